"""The bound between shots and error, by exact sums over the binomial laws."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom

import pl_torus as pt
from pl_torus.classical.numbers.confidence import general_radius, radius, shots_for

MEANS = [0, 1e-3, 0.01, 0.1, 0.25, 1 / 3, 0.5, 0.75, 0.9, 0.99, 1]


def misses(n, width, x, y=None):
    """The chance that the means of n results ±1 are further than ``width`` from (x, y)."""
    errors, law = 2 * np.arange(n + 1) / n - 1 - x, binom.pmf(np.arange(n + 1), n, (1 + x) / 2)
    near = abs(errors) <= width
    if y is None:
        return 1 - law[near].sum()
    room, other = np.sqrt(width**2 - errors[near] ** 2), binom(n, (1 + y) / 2)
    inside = other.cdf(np.floor(n * (1 + y + room) / 2)) - other.cdf(
        np.ceil(n * (1 + y - room) / 2) - 1
    )
    return 1 - law[near] @ inside


@pytest.mark.parametrize("n", [1, 2, 5, 17, 100, 1001, 38798])
@pytest.mark.parametrize("delta", [0.5, 0.05, 1e-4])
def test_coverage_on_a_grid(n, delta):
    single = max(misses(n, radius(n, delta, 1), x) for x in MEANS)
    pairs = itertools.combinations_with_replacement(MEANS, 2)
    double = max(misses(n, radius(n, delta, 2), x, y) for x, y in pairs)
    assert max(single, double) <= delta
    assert n < 10**4 or min(single, double) > 0.85 * delta
    assert misses(n, general_radius(1 / n, delta, 2), 0, 0) <= delta


def test_the_shots_reach_epsilon_with_few_to_spare():
    for epsilon, parts in itertools.product((3, 0.3, 0.01, 1e-4), (1, 2)):
        n = shots_for(epsilon, 0.05, 8, parts)
        assert 8 * radius(n, 0.05, parts) <= epsilon < 8 * radius(int(0.8 * n), 0.05, parts)
    assert pt.trace_test(pt.SU2(5), "RL", [(1, 0)]).plan(epsilon=0.1).shots < 78_000
