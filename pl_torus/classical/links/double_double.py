"""A link's sum in about 104 bits, which is the first repair where floats fall short.

It has no measure of error of its own. The sum in floats has measured how far rounding errors are
amplified, and that factor holds at any precision.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

import numpy as np
from flint import acb
from numpy.typing import NDArray

from ..._support.threads import precision
from ...algebra.theory import SpinTheory
from ..numbers.accuracy import Scaled
from ..numbers.entries import Entries
from .arithmetic import CompiledArithmetic
from .balls import LinkBalls
from .choice import cheapest_sum
from .floats import FLOAT_PRICE, compute_tables
from .kernels import crossing, rings
from .kernels.rings import Integers
from .problem import ColouredSum
from .summation import SlicePart, Summation

ERROR_RATIO = 2.0**-46  # to the error in floats: 51 more bits, less 5 for the longer operations

_TABLE_BITS = 160
_PRICE = FLOAT_PRICE._replace(
    crossing_entry=3 * FLOAT_PRICE.crossing_entry,
    series_term=3 * FLOAT_PRICE.series_term,
    product_term=2 * FLOAT_PRICE.product_term,
)


class DoubleDoubles(CompiledArithmetic):
    """Its tables are scaled as those of floats are, and are rounded from balls."""

    ring, entry_bytes = rings.DoubleRing(), 32

    def __init__(self, theory: SpinTheory, largest_colour: int) -> None:
        size = crossing.table_size(largest_colour, theory.N - 2)
        with precision(_TABLE_BITS):
            self._balls = LinkBalls(theory, largest_colour, Fraction(0))
            brackets = self._balls.brackets[:size]
            self.brackets = _round_balls(brackets)
            self.tables = _round_balls(compute_tables(brackets[:, None])[..., 0])[..., :1].copy()

    def get_one(self) -> list[float]:
        return [1, 0]

    def monomials(self, quarters: Integers, halves: Integers) -> NDArray[np.complex128]:
        with precision(_TABLE_BITS):
            return _round_balls(self._balls.monomials(quarters, halves))

    def column(self, entries: Entries) -> NDArray[np.complex128]:
        with precision(_TABLE_BITS):
            return _round_balls(self._balls.column(entries))

    def times(self, left: NDArray, right: NDArray) -> NDArray:
        left, right = (np.array(x, order="C") for x in np.broadcast_arrays(left, right))
        rings.scale_rows(left.reshape(-1, 2), right.reshape(-1, 2), self.ring)
        return left


def plan_double_double_sum(problem: ColouredSum) -> Summation:
    return cheapest_sum(problem, _PRICE)


def sum_double_doubles(theory: SpinTheory, summation: Summation, task: str) -> Scaled:
    """Return the sum as a float, with no error. For an open sum it is Σ |entry|²."""
    numbers = DoubleDoubles(theory, summation.largest_colour)
    if not summation.problem.open_count:
        entries, exponent = _add_parts(summation.parts(numbers, task))
        return Scaled(sum(entries, 0j), 0, exponent)
    groups = summation.of_each_group(_add_parts, numbers, task)
    top = max((exponent for entries, exponent in groups if any(entries)), default=0)
    squares = (math.ldexp(abs(x) ** 2, 2 * (exponent - top)) for xs, exponent in groups for x in xs)
    return Scaled(math.fsum(squares), 0, 2 * top)


def _add_parts(parts: Iterable[SlicePart]) -> tuple[list[complex], int]:
    """Add up the rows of each entry with one rounding, in units of a power of two."""
    parts = [part for part in parts if part.values.any()]
    top = max((part.exponent for part in parts), default=0)
    terms: dict[int, list[float]] = defaultdict(list)  # the real high and low, and the imaginary
    for indices, values, exponent in parts:
        rows = np.ldexp(np.ascontiguousarray(values).view(float), max(exponent - top, -5000))
        for index, row in zip(indices.tolist(), rows.tolist(), strict=True):
            terms[index] += row
    return [
        complex(math.fsum(x[::4] + x[1::4]), math.fsum(x[2::4] + x[3::4])) for x in terms.values()
    ], top


def _round_balls(balls: NDArray) -> NDArray[np.complex128]:
    """Return them with a last axis of two lanes: the real and the imaginary part."""
    numbers = list(map(acb, balls.flat))
    highs = list(map(complex, numbers))
    lows = [complex((x - high).mid()) for x, high in zip(numbers, highs, strict=True)]
    high, low = np.array(highs, complex), np.array(lows, complex)
    parts = np.stack([high.real, low.real, high.imag, low.imag], axis=-1)
    return parts.view(complex).reshape(*balls.shape, 2)
