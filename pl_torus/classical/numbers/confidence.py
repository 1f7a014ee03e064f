"""How far a mean of values in [−1, 1] can be from the truth, in one real part or in two.

All the bounds hold for every true value and every number of samples.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from statistics import NormalDist


def radius(shots: int, delta: float, parts: int) -> float:
    """The bound for independent results ±1, this many for each part. It is tight as they grow.

    By Zubkov and Serov (arXiv:1207.3838) and Pinsker's inequality, the error of each part is
    stochastically below |G| / √n + 2 / n for a standard normal G. By Hoeffding (1956), that still
    holds when the shots have different means, as those of different initial states do.
    """
    tight = _normal(delta, parts) / math.sqrt(shots) + 2 * math.sqrt(parts) / shots
    return min(tight, general_radius(1 / shots, delta, parts))


def general_radius(variance: float, delta: float, parts: int) -> float:
    """The bound for any error that is sub-Gaussian with this variance in every direction.

    For n independent samples in the unit disc, the variance is 1 / n. In two parts, Chernoff's
    bound on the squared error u · variance is (u / 2) exp(1 − u / 2).
    """
    if parts == 1:
        return math.sqrt(2 * variance * math.log(2 / delta))
    half = 2 * (1 - math.log(delta))
    for _ in range(30):  # from above, to the root of w = 1 − ln δ + ln w
        half = 1 - math.log(delta) + math.log(half)
    return math.sqrt(2 * half * variance)


def shots_for(
    epsilon: float | Fraction, delta: float, scale: float, parts: int, general: bool = False
) -> int:
    """The samples for each part that bring scale · radius within epsilon."""
    ratio = Fraction(scale) / Fraction(epsilon) * (1 + Fraction(1, 10**12))  # spared for rounding
    count = (Fraction(general_radius(1, delta, parts)) * ratio) ** 2
    if not general:  # a / √n + b / n ≤ 1 / ratio, once n ≥ (a · ratio)² + 2b · ratio
        a = Fraction(_normal(delta, parts))
        b = Fraction(2 * math.sqrt(parts))
        count = min(count, (a * ratio) ** 2 + 2 * b * ratio)
    return max(math.ceil(count), 1)


def unevenness(shots: Sequence[int], shares: Sequence[float]) -> float | None:
    """What :func:`radius` must grow by, where strata's means are added up with these shares.

    That sum differs from the plain mean of all the shots by the gaps between each stratum's share
    and its share of the shots, times errors of at most 2. None if the general bound is as good.
    """
    total = sum(shots)
    gap = math.fsum(abs(share - own / total) for own, share in zip(shots, shares, strict=True))
    return 2 * gap if gap * math.sqrt(total) < 0.25 else None


def _normal(delta: float, parts: int) -> float:
    """The length that a standard normal vector passes with probability delta."""
    return -NormalDist().inv_cdf(delta / 2) if parts == 1 else math.sqrt(-2 * math.log(delta))
