"""How far a weighted mean of results −1, 0 and 1 can be from the truth, if many of them are 0.

The bounds hold for any number of independent shots, whose means may differ, and are tight as the
shots grow. docs/internals/error-bounds.md derives them.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

Reals = NDArray[np.float64]

_BERRY_ESSEEN = 0.56  # its constant for unequal terms (Shevtsova, Dokl. Math. 82, 2010)
_POINTS = 1024  # at which a tail is bounded
# The true variance lies between two neighbours among these shares of its bound.
_SHARES = np.array([*0.8 ** np.arange(12), 1e-100])[:, None]


def spread_bound(square: float, mean: float, weight: float, delta: float) -> float:
    """A bound on the variance of one result, from the weighted means of x² and of x.

    No result has more than this weight. Each of the two steps is Hoeffding's inequality.
    """
    slack = math.sqrt(2 * weight * math.log(2 / delta))
    return max(min(square + slack / 2, 1) - max(abs(mean) - slack, 0) ** 2, 0)


def radius_by_spread(spreads: Sequence[float], weight: float, delta: float) -> float:
    """The radius for one part, or for two independent ones, from such a bound for each."""
    variances, step = [spread * weight for spread in spreads], 2 * weight
    # By Bernstein's inequality, no part passes this on either side but for its share of delta.
    log = math.log(2 * len(spreads) / delta)
    most = math.sqrt(2 * max(variances) * log) + 2 * step * log / 3
    # Their squares are evenly spaced, so that a sum of two squares is a convolution.
    radii = most * np.sqrt(np.linspace(0, len(spreads), _POINTS + 1))
    beyond, *others = (_either_way(radii, variance, step) for variance in variances)
    for other in others:
        chances = -np.diff(other, prepend=1)  # of each radius, with the other part rounded up
        beyond = other + np.convolve(chances, beyond)[: len(radii)]
    return float(radii[beyond <= delta].min(initial=radii[-1]))


def _either_way(radii: Reals, variance: float, step: float) -> Reals:
    """Bounds on the chance that the error passes each radius, from 0 upwards. They never rise."""
    return np.minimum.accumulate(np.r_[1, 2 * tail_bound(radii[1:], variance, step)])


def tail_bound(x: Reals, variance: float, step: float) -> Reals:
    """Bounds on P(S > x), for a sum S of independent terms with the mean 0.

    Args:
        variance: a bound on that of S.
        step: each term lies in an interval of this length.
    """
    high, low = variance * _SHARES[:-1], variance * _SHARES[1:]
    bernstein = np.exp(-(x**2) / (2 * high + 2 * step * x / 3))
    return np.max(bernstein * dropped_factor(x, low, high, step), axis=0)


def dropped_factor(x: Reals, low: Reals, high: Reals, step: float) -> Reals:
    """Bernstein's inequality weights each outcome by exp(θ S), and then drops a factor.

    This bounds that factor by the theorem of Berry and Esseen, for a variance within these two.
    """
    kept = np.maximum(1 - step * x / low, 1e-100)  # the weights leave this share of the variance
    if_normal = erfcx(kept * x / np.sqrt(2 * high)) / 2
    return np.minimum(if_normal + 2 * _BERRY_ESSEEN * step / np.sqrt(low * kept), 1)
