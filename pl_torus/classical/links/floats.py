"""A link's sum in floats. Each number has a twin, disturbed as rounding would disturb it."""

import math
from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ..._support import timings
from ...algebra.gauss import bracket
from ...algebra.theory import SpinTheory
from ..numbers.accuracy import Scaled
from ..numbers.dither import Dither
from ..numbers.entries import Entries
from ..numbers.twins import Twins
from .arithmetic import CompiledArithmetic
from .choice import cheapest_sum
from .kernels import crossing, rings
from .kernels.rings import NOISE_POOL, Integers, Reals
from .plan import Price
from .problem import ColouredSum
from .summation import SlicePart, Summation

FLOAT_PRICE = Price(
    timings.LINK_DRESS,
    timings.LINK_CROSSING,
    timings.LINK_SERIES,
    timings.LINK_ENTRY,
    timings.LINK_TERM,
    32,
)
_NOTHING = SlicePart(np.zeros(0, np.int64), np.zeros((0, 2), complex), 0)
_NOISE = Dither().noise((2 * NOISE_POOL,))
_REAL_NOISE = np.ascontiguousarray(_NOISE.real)


def compute_tables(brackets: NDArray) -> NDArray:
    """Return the kernel's tables of factorials, from floats or balls with a column for each lane.

    A series takes the root of |D| for each arc. At the first root, that keeps entries near 1.

    The factorials are those of λ[n]. A series has one more factor above the line than below, and
    each D has one fewer. There are two arcs for each crossing, so λ cancels if the series is
    multiplied by it.
    """
    # With this λ the last factorial is 1, which keeps the others as near 1 as they can be.
    scale = float(np.exp(-np.log(np.abs(brackets[1:, 0].astype(float))).mean()))
    factors = scale * brackets
    factors[0] = brackets[1]  # which is 1
    factorials = np.cumprod(factors, axis=0)
    roots, signed = np.sqrt(np.abs(factorials)), crossing.alternating(len(brackets)) * factorials
    signs = np.sign(factorials), np.sign(signed)
    return np.stack([scale * signed, 1 / factorials, *signs, roots, 1 / roots])


class TwinFloats(CompiledArithmetic):
    ring, entry_bytes = rings.TwinRing(), 32

    def __init__(self, theory: SpinTheory, largest_colour: int) -> None:
        self._theory, self._used = theory, 0
        size = crossing.table_size(largest_colour, theory.N - 2)
        brackets = [math.ldexp(*bracket(n, theory.root, theory.N)) for n in range(size)]
        self.brackets = self.twins(np.array(brackets))
        with np.errstate(all="ignore"):  # past the range of a float, the sum's error says so
            self.tables = compute_tables(self.brackets)
            rounded = [crossing.TOP, crossing.INVERSE, crossing.ROOT, crossing.INVERSE_ROOT]
            self.tables[rounded, :, 1] *= 1 + self._disturbances((len(rounded), size)).real

    def monomials(self, quarters: Integers, halves: Integers) -> NDArray[np.complex128]:
        N, root = self._theory.N, self._theory.root
        order = 8 * N  # t^½ is the root-th power of exp(2πi / 8N)
        if order >= 2**31:  # a product could pass a machine word
            quarters, halves = quarters.astype(object), halves.astype(object)
        powers = 2 * N * (quarters % 4) + root % order * (halves % order)
        turns = ((powers + order // 2) % order - order // 2) / order
        return self.twins(np.exp(2j * np.pi * turns.astype(float)))

    def column(self, entries: Entries) -> NDArray[np.complex128]:
        return self.twins(entries.differences(self._theory.order))

    def times(self, left: NDArray, right: NDArray) -> NDArray:
        return left * right

    def noise(self, salt: int) -> Reals:
        start = salt * 1237 % NOISE_POOL
        return _REAL_NOISE[start : start + NOISE_POOL]

    def twins(self, values: NDArray) -> NDArray:
        noise = self._disturbances(values.shape)
        disturbed = values * (1 + (noise if np.iscomplexobj(values) else noise.real))
        return np.stack([values, disturbed], axis=-1)

    def _disturbances(self, shape: tuple[int, ...]) -> NDArray[np.complex128]:
        start, self._used = self._used, self._used + math.prod(shape)
        return _NOISE.take(np.arange(start, self._used), mode="wrap").reshape(shape)


def float_sum(problem: ColouredSum) -> Summation:
    return cheapest_sum(problem, FLOAT_PRICE)


def in_floats(theory: SpinTheory, summation: Summation, task: str) -> Scaled:
    """The sum and its rounding error, which is infinite if the terms pass the range of a float.

    For an open sum it is Σ |entry|² over its table, which is never held whole.
    """
    if not summation.problem.open_count:
        return as_number(float_table(theory, summation, task))
    numbers = TwinFloats(theory, summation.largest_colour)
    if not np.isfinite(numbers.tables).all():
        return Scaled(0j, math.inf)
    return as_number(_added(summation.of_each_group(_squared, numbers, task), shape=[]))


def _squared(parts: Iterable[SlicePart]) -> SlicePart:
    """Its twin is as far off as the entries' twins could take it, since their signs are chance."""
    _, values, exponent = reduce(_merged, parts, _NOTHING)
    with np.errstate(all="ignore"):
        excess = math.frexp(np.abs(values).max(initial=0))[1]
        plain, disturbed = values.T * np.float64(2) ** -excess
        sizes, gaps = np.abs(plain), np.abs(disturbed - plain)
        squares = np.array([[sizes @ sizes, (sizes + gaps) @ (sizes + gaps)]], complex)
    return SlicePart(np.zeros(1, np.int64), squares, 2 * (exponent + excess))


def _merged(first: SlicePart, second: SlicePart) -> SlicePart:
    """With one row for each place."""
    places, rows = np.unique(np.r_[first.places, second.places], return_inverse=True)
    own = np.split(rows, [len(first.places)])
    total = _added([first._replace(places=own[0]), second._replace(places=own[1])], [len(places)])
    return SlicePart(places, total.values.T, total.exponent)


def float_table(theory: SpinTheory, summation: Summation, task: str) -> Twins:
    """With an axis for each component of an open sum, after that of the twins."""
    numbers, problem = TwinFloats(theory, summation.largest_colour), summation.problem
    shape = [len(own) for own in problem.colours[: problem.open_count]]
    if not np.isfinite(numbers.tables).all():
        return Twins(np.full((2, *shape), np.nan, complex))
    return _added(summation.parts(numbers, task), shape)


def weighted(theory: SpinTheory, table: Twins, columns: Sequence[Entries]) -> Scaled:
    """Close an open sum with a column of weights for each component."""
    numbers = TwinFloats(theory, 1)
    plain, disturbed = table.values
    with np.errstate(all="ignore"):
        for entries in reversed(columns):
            column = numbers.column(entries)
            # An entry rounds in proportion to its terms.
            sizes = np.sqrt(np.abs(plain) ** 2 @ np.abs(column[:, 0]) ** 2)
            plain, disturbed = plain @ column[:, 0], disturbed @ column[:, 1]
            disturbed = disturbed + numbers.twins(sizes + 0j) @ [-1, 1]
    return as_number(Twins(np.array([plain, disturbed]), table.exponent))


def as_number(total: Twins) -> Scaled:
    if not np.isfinite(total.values).all():
        return Scaled(0j, math.inf)
    return total._replace(values=total.values.reshape(2, 1)).number().with_underflow()


def _added(parts: list[SlicePart], shape: list[int]) -> Twins:
    top = max((part.exponent for part in parts if part.values.any()), default=0)
    total = np.zeros((math.prod(shape), 2), complex)
    for places, values, exponent in parts:
        np.add.at(total, places, values * math.ldexp(1, min(exponent - top, 0)))
    return Twins(np.ascontiguousarray(total.T).reshape(2, *shape), top)
