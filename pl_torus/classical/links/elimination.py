"""Small surgeries from crossing tensors that each theory keeps, as a census of them needs.

:mod:`kernels.elimination` has the method. It is for floats, in a theory whose brackets are all
positive, which is at the first root and its conjugate.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support import timings
from ..._support.caches import Cache
from ..._support.limits import Cost
from ...algebra.theory import SpinTheory
from ..numbers.accuracy import Scaled
from ..numbers.twins import estimate_error
from .crossings import SYMMETRIES
from .floats import TwinFloats
from .kernels import elimination
from .kernels.rings import Integers, Reals
from .problem import ColouredSum

_MAX_CROSSINGS = 30  # so that the indices fit in a mask, and no product passes the range of a float
_MAX_COLOURS = 64
_ENTRY_BYTES = 8  # for each colouring of a crossing, of which under half are admissible and stored
_SYMMETRIES = np.array(SYMMETRIES)


class _Tensors(NamedTuple):
    """A theory's crossings so far, one after another. It is replaced, and never changed."""

    first_bands: dict[int, int]  # by the key of the pattern
    bands: NDArray[np.int32]
    values: Reals


_NO_TENSORS = _Tensors({}, np.empty((0, 3), np.int32), np.empty((0, 2)))
_TENSORS: Cache[SpinTheory, _Tensors] = Cache(2**29)


class Elimination(NamedTuple):
    """``cost`` is that of the sum, and ``setup`` that of the tensors which the theory lacks."""

    theory: SpinTheory
    problem: ColouredSum
    at: Integers
    rank_of: Integers
    keys: list[int]
    stored_entries: int
    cost: Cost
    setup: Cost

    def evaluate(self) -> Scaled:
        theory, problem, at, rank_of, keys, *_ = self
        numbers, turns = _get_constants(theory)
        tensors = _get_tensors(theory, keys)
        columns = np.array([column[:2] for column in problem.columns]) * (
            len(turns) // theory.order
        )
        weights = np.ones((rank_of.max() + 1, theory.dimension, 2), complex)
        own = (
            np.array(problem.diagram.writhes),
            columns,
            theory._spin_step,
            theory.root % len(turns),
        )
        elimination.compute_weights(at, rank_of, *own, turns, numbers.brackets, weights)
        first_bands = np.array([tensors.first_bands[key] for key in keys])
        work = np.empty((self.stored_entries, 2), complex)
        value, twin = elimination.eliminate(
            at, rank_of, first_bands, *tensors[1:], weights, numbers.noise(0), work
        )
        return Scaled(value, estimate_error(value, twin)).with_underflow()


def plan_elimination(theory: SpinTheory, problem: ColouredSum) -> Elimination | None:
    """Return a plan, or None if the method does not apply or its tensors could not be kept."""
    diagram, size = problem.diagram, theory.dimension
    crossings = len(diagram.signs)
    if crossings > _MAX_CROSSINGS or size > _MAX_COLOURS or not all(diagram.components):
        return None
    if theory.root % (2 * theory.N) not in (1, 2 * theory.N - 1):
        return None
    at, keys = np.empty((crossings, 6), np.int64), np.empty(crossings, np.int64)
    rank_of = np.empty(len(diagram.components) + crossings + 2, np.int64)
    products, entries = elimination.plan_order(np.array(diagram.packed), size, at, rank_of)
    if not entries < 2**24:
        return None
    elimination.find_patterns(at, rank_of, _SYMMETRIES, keys)
    tensors = _TENSORS.find(theory) or _NO_TENSORS
    missing = set(keys.tolist()).difference(tensors.first_bands)
    colourings = sum(size ** max(_get_axes(key)) for key in missing)
    if _count_bytes(tensors) + _ENTRY_BYTES * colourings > _TENSORS.max_bytes:
        return None
    cost = Cost(timings.LINK_STEP + int(products * timings.LINK_ELIMINATED), 32 * int(entries))
    setup = Cost(timings.LINK_TABULATED * colourings, 60 * colourings)
    return Elimination(theory, problem, at, rank_of, keys.tolist(), int(entries), cost, setup)


def _get_axes(key: int) -> list[int]:
    """For each of the six colours, 1 + its axis, or 0 for the outer face."""
    return [key >> 3 * row & 7 for row in range(6)]


@lru_cache(maxsize=128)
def _get_constants(theory: SpinTheory) -> tuple[TwinFloats, NDArray]:
    numbers, order = TwinFloats(theory, theory.N - 2), 8 * theory.N
    powers = (np.arange(order) + order // 2) % order - order // 2
    return numbers, numbers.twins(np.exp(2j * np.pi / order * powers))


def _get_tensors(theory: SpinTheory, keys: list[int]) -> _Tensors:
    tensors = _TENSORS.find(theory) or _NO_TENSORS
    if missing := sorted(set(keys).difference(tensors.first_bands)):
        first_bands, bands, values = dict(tensors.first_bands), [tensors.bands], [tensors.values]
        for key in missing:
            first_bands[key] = sum(map(len, bands))
            own_bands, own_values = _make_tensor(theory, key, sum(map(len, values)))
            bands.append(own_bands)
            values.append(own_values)
        tensors = _Tensors(first_bands, np.concatenate(bands), np.concatenate(values))
        _TENSORS.put(theory, tensors, _count_bytes(tensors))
    return tensors


def _count_bytes(tensors: _Tensors) -> int:
    return 1000 + tensors.bands.nbytes + tensors.values.nbytes


def _make_tensor(theory: SpinTheory, key: int, first_value: int) -> tuple[NDArray[np.int32], Reals]:
    """Return its bands and its values, which will be stored from ``first_value`` on."""
    axes, size, step, level = _get_axes(key), theory.dimension, theory._spin_step, theory.N - 2
    slots = [
        (0, step * (size - 1) if axis else 0, step, axes.index(axis) if axis in axes[:row] else -1)
        for row, axis in enumerate(axes)
    ]
    colourings, series = _get_constants(theory)[0].series(np.array(slots), level, 2**30)
    units = [size ** (x - 1) if x and x not in axes[:row] else 0 for row, x in enumerate(axes)]
    rows, columns = np.divmod(colourings @ np.array(units) // step, size)
    starts, stops = np.full((2, size ** (max(axes) - 1)), [[size], [0]])
    np.minimum.at(starts, rows, columns)
    np.maximum.at(stops, rows, columns + 1)
    ends = np.cumsum(np.maximum(stops - starts, 0))
    values = np.zeros((ends[-1], 2))
    values[(ends - stops)[rows] + columns] = series
    return np.column_stack([first_value + ends - stops, starts, stops]).astype(np.int32), values
