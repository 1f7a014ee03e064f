"""Bounds on a link's sum, from the same sum with nothing allowed to cancel.

Both work on logarithms, so a product is a sum. For a size, the logarithm of a sum follows from
those of its terms. For a degree, it is at most the largest of theirs.
"""

from collections.abc import Sequence

import numpy as np

from ..numbers.entries import Entries
from .arithmetic import CompiledArithmetic
from .kernels import rings
from .kernels.rings import Integers, Reals
from .summation import Summation


class _Logarithms(CompiledArithmetic):
    def __init__(self, brackets: Reals) -> None:
        """The row for [0] is never used."""
        brackets[0] = 0
        self.brackets, self.entry_bytes = brackets, 8 * brackets.shape[1]
        factorials = np.cumsum(brackets, axis=0)
        self.tables = np.stack([factorials, -factorials, factorials, -factorials])

    def times(self, left: Reals, right: Reals) -> Reals:
        return left + right

    def column(self, entries: Entries) -> Reals:
        """Two roots of unity differ by at most 2."""
        sizes = np.where(entries.plus == entries.minus, -np.inf, 1.0)
        return np.outer(sizes, np.ones(self.brackets.shape[1]))


class _Sizes(_Logarithms):
    """log₂ of absolute values, with t = exp(2πi r / 4N) for one r in each lane."""

    ring = rings.SizeRing()

    def __init__(self, N: int, roots: Sequence[int], size: int) -> None:
        sines = np.abs(np.sin(np.pi / N * (np.outer(np.arange(1, size), roots) % N)))
        super().__init__(np.log2(np.concatenate([sines[:1], sines]) / sines[0]))

    def monomials(self, quarters: Integers, halves: Integers) -> Reals:
        return np.zeros((len(halves), self.brackets.shape[1]))


class Degrees(_Logarithms):
    """The degrees of rational functions in t^½: one lane for t, and one for 1 / t."""

    ring = rings.DegreeRing()

    def __init__(self, size: int) -> None:
        super().__init__(np.outer(4.0 * (np.arange(size) - 1), [1, 1]))  # [n] = t^(2n − 2) + …

    def monomials(self, quarters: Integers, halves: Integers) -> Reals:
        return np.outer(halves, [1.0, -1.0])


def bits_at_roots(summation: Summation, roots: Sequence[int], lanes: int, task: str) -> float:
    """log₂ of a bound on the sum's absolute value, at each of these roots of its theory."""
    N = summation.problem.level + 2
    size = summation.table_size
    # The roots ±r have the same |[n]|.
    distinct = sorted({min(root % N, -root % N) for root in roots})
    groups = [distinct[start : start + lanes] for start in range(0, len(distinct), lanes)]
    makers = [lambda group=group: _Sizes(N, group, size) for group in groups]
    found = summation.values_in_each(makers, task)
    largest = max(np.logaddexp2.reduce(rows, axis=0, initial=-np.inf).max() for rows in found)
    return max(float(largest), 0) * (1 + 1e-9) + 1  # which covers the logarithms' own rounding


def degrees_in_t(summation: Summation, task: str) -> tuple[int, int]:
    """Bounds on the least and the greatest power of t in the sum, where t is a variable."""
    size = summation.table_size
    [rows] = summation.values_in_each([lambda: Degrees(size)], task)
    highest, negated_lowest = map(int, rows.max(axis=0))
    return -(negated_lowest // 2), highest // 2
