"""Powers, factorials and interpolation of residues."""

import numpy as np

from ...numbers.tiered import compiled, inlined
from .rings import Integers, Reals, ResidueRing, times


@compiled
def powers(bases: Reals, exponents: Integers, ring: ResidueRing) -> Reals:
    """A row of residues for each exponent, which is not negative."""
    values, squares = np.ones((len(exponents), len(bases))), bases.copy()
    for bit in range(32):
        for row in range(len(exponents)):
            if exponents[row] >> bit & 1:
                for lane in range(len(bases)):
                    values[row, lane] = times(values[row, lane], squares[lane], ring)
        for lane in range(len(bases)):
            squares[lane] = times(squares[lane], squares[lane], ring)
    return values


@compiled
def factorials(factors: Reals, ring: ResidueRing) -> tuple[Reals, Reals]:
    """The running products of the rows from the second on, and their inverses."""
    products, inverses = np.ones_like(factors), np.ones_like(factors)
    for n in range(1, len(factors)):
        for lane in range(factors.shape[1]):
            products[n, lane] = times(products[n - 1, lane], factors[n, lane], ring)
    last = powers(products[-1], np.array([np.int64(ring.prime) - 2]), ring)
    for lane in range(factors.shape[1]):
        inverses[-1, lane] = last[0, lane]
    for n in range(len(factors) - 1, 0, -1):
        for lane in range(factors.shape[1]):
            inverses[n - 1, lane] = times(inverses[n, lane], factors[n, lane], ring)
    return products, inverses


@inlined
def power(base: int, exponent: int, prime: int) -> int:
    result = 1
    while exponent:
        if exponent & 1:
            result = result * base % prime
        base, exponent = base * base % prime, exponent >> 1
    return result


@compiled
def interpolate(values: Reals, factors: Reals, ring: ResidueRing) -> None:
    """Turn values into coefficients, as ``interpolation.interpolated`` does a long polynomial."""
    count, series = len(values), factors[3]
    sums = np.zeros(count)
    for k in range(count):
        term, later = times(values[k], factors[0, k], ring), sums[k:]
        for j in range(len(later)):
            later[j] += times(term, series[j], ring)
    for k in range(count):  # the second product runs backwards
        values[count - 1 - k] = times(times(sums[k], 1.0, ring), factors[1, k], ring)
        sums[k] = 0
    for k in range(count):
        term, later = values[k], sums[k:]
        for j in range(len(later)):
            later[j] += times(term, series[j], ring)
    for k in range(count):
        values[k] = times(times(sums[count - 1 - k], 1.0, ring), factors[2, k], ring)
