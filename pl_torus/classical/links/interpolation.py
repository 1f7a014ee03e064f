"""The primes and the points at which a polynomial is found, and the way back to its coefficients.

The k-th point has t^½ = 2^(k + 1), so the values of t⁴ are r, r², r³, … with r = 2⁸.
"""

import itertools
import math
from functools import lru_cache

import numpy as np
from flint import fmpz, nmod_poly

from .kernels import modular
from .kernels.rings import Integers, ResidueRing
from .residues import LARGEST_PRIME, Points

_RATIO = 2**8


def primes_for(bits: float) -> list[int]:
    primes, prime = [], LARGEST_PRIME + 5
    while bits > 0:
        prime = _prime_below(prime)
        primes.append(prime)
        bits -= math.log2(prime)
    return primes


@lru_cache(maxsize=1024)
def _prime_below(last: int) -> int:
    """The next prime 4ℓ + 1, with ℓ prime too.

    Then 2^ℓ is a root of −1. And 2⁸ has the order ℓ, so our points differ and no [n] is 0 there.
    """
    candidates = itertools.count(last - 8, -8)
    return next(x for x in candidates if fmpz(x).is_prime() and fmpz(x // 4).is_prime())


def powers(base: int, exponents: Integers, prime: int) -> Integers:
    found = modular.powers(
        np.array([float(base)]), exponents % (prime - 1), ResidueRing(float(prime))
    )
    return found[:, 0].astype(np.int64) % prime


def points_at(prime: int, count: int) -> Points:
    i = np.full(count, pow(2, prime // 4, prime))
    return Points(prime, powers(2, np.arange(1, count + 1), prime), i, i)  # no ζ is needed


def interpolation_factors(prime: int, count: int) -> Integers:
    """The four rows that :func:`interpolated` multiplies by. Fewer points take the start of each.

    Let u_k = Π_(j ≤ k) (r^j − 1) and w_k = r^(k (k − 1) / 2). The rows are 1 / u_k, u_k / w_k,
    r^−k / u_k, and the series Σ (−x)^k w_k / u_k.
    """
    k = np.arange(count)
    gaps = (powers(_RATIO, k, prime) - 1 + prime // 2) % prime - prime // 2
    both = modular.factorials(gaps[:, None].astype(float), ResidueRing(float(prime)))
    u, over_u = (x[:, 0].astype(np.int64) % prime for x in both)
    w, over_w = (powers(_RATIO, sign * k * (k - 1) // 2, prime) for sign in (1, -1))
    rows = over_u, u * over_w, powers(_RATIO, -k, prime) * over_u, w * over_u * (1 - 2 * (k % 2))
    return np.array(rows) % prime


def interpolated(values: Integers, prime: int) -> Integers:
    """The coefficients of the polynomial that has these values at our points, modulo the prime.

    By two products, as in Bostan and Schost (J. Complexity 21, 2005). The first gives the
    coefficients in Newton's basis, and the second expands that basis by the q-binomial theorem.
    """
    count = len(values)
    before, between, after, terms = interpolation_factors(prime, count)
    series = nmod_poly(terms.tolist(), prime)

    def times_the_series(coefficients: Integers) -> Integers:
        product = nmod_poly((coefficients % prime).tolist(), prime).mul_low(series, count)
        return np.array([int(product[i]) for i in range(count)])

    newton = times_the_series(values * before) * between
    return times_the_series(newton[::-1])[::-1] * after % prime


def without_spare_points(coefficients: list[int], length: int) -> list[int]:
    """We take more points than the coefficients need, so those past the length must be 0.

    If the degrees were wrong they would not be, but for a chance of about one in 10⁸.
    """
    if any(coefficients[length:]):
        raise ArithmeticError("a polynomial failed its check at a spare point; please report this")
    return coefficients[:length]
