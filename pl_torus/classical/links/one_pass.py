"""A narrow diagram's sum, crossing by crossing. :mod:`kernels.terms` has the method."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ..._support import timings
from ..._support.limits import Cost
from .arithmetic import LinkArithmetic, Series
from .kernels.crossing import OWNS_ARC, SHIFT, WEIGHT
from .kernels.rings import Integers
from .kernels.terms import POSITIVE, STATES, TERMS_END, WEIGHINGS_END, Rows
from .plan import Price
from .problem import ColouredSum
from .summation import Progress, SlicePart, Summation
from .term_list import TermList

_WORK_AT_ONCE = 10**8  # nanoseconds between two looks at the bar and at Ctrl-C


class OnePass(Summation):
    def __init__(self, problem: ColouredSum, terms: TermList, price: Price, copies: int) -> None:
        self.problem, self._terms, self.largest_colour = problem, terms, terms.largest_colour
        steps, entries = terms.steps, len(terms.entries)
        products = int(steps[-1, TERMS_END] + steps[-1, WEIGHINGS_END] + steps[:, STATES].sum())
        length = 1 + problem.largest_colour / 12  # of a series
        each_entry = 2 * price.crossing_entry + price.series_entry + price.series_term * length
        time = timings.LINK_PASS_CALLS * price.step + products * price.product_term
        memory = price.bytes * (4 * entries + 2 * terms.widest) * max(copies, 1)
        self.cost = Cost(int(time + entries * each_entry), memory + self.own_bytes)

    @property
    def own_bytes(self) -> int:
        return self._terms.own_bytes

    def slice_in(self, numbers: LinkArithmetic) -> Callable[[int, Progress], SlicePart]:
        def whole(_: int, progress: Progress) -> SlicePart:
            terms, weights = self._terms, self._weights(numbers, gleams=[0])
            entries = entries_in(numbers, terms.entries, self.largest_colour, self.level)
            stages = math.ceil(self.cost.nanoseconds / _WORK_AT_ONCE)
            values, exponent = numbers.carried(terms, entries, weights, stages, progress)
            colours = enumerate(self.problem.colours)
            constants = (weights[i, own[0] : own[0] + 1] for i, own in colours if len(own) == 1)
            return SlicePart(self._places(), reduce(numbers.times, constants, values), exponent)

        return whole

    def _places(self) -> Integers:
        terms = self._terms
        places = np.zeros(len(terms.keys), np.int64)
        opened = self.problem.colours[: self.problem.open_count]
        for colours, shift in zip(opened, terms.shifts, strict=False):
            if len(colours) > 1:
                places = places * len(colours) + (terms.keys >> shift & 2**terms.bits - 1)
        return places


def entries_in(numbers: LinkArithmetic, entries: Rows, largest_colour: int, level: int) -> NDArray:
    """Each crossing owns the two arcs that come in, so it depends on its sign and colours alone."""
    found = np.ascontiguousarray(entries[:, :POSITIVE])
    series = numbers.series_at(found, level).values
    # f₀ and f₂ each bring i^f θ_f^½ to the phase, and f₁ and f₃ the inverse of that.
    colours = np.arange(largest_colour + 1)
    halves = colours * (colours + 2)
    flat = numbers.monomials(np.concatenate([colours, -colours]), np.concatenate([halves, -halves]))
    phases = flat.reshape(2, len(colours), *flat.shape[1:])
    values = np.empty((len(series), *phases.shape[2:]), phases.dtype)
    for is_positive, slots in enumerate(_SLOTS):
        own = np.flatnonzero(entries[:, POSITIVE] == is_positive)
        values[own] = numbers.dressed(Series(found[own], series[own]), slots, phases).values
    return values


def _slots_of(over_comes_in_at: int) -> Integers:
    slots = np.zeros((6, OWNS_ARC + 1), np.int64)
    slots[:, SHIFT] = -1
    slots[:, WEIGHT] = -1, -1, 0, 1, 0, 1
    slots[[0, over_comes_in_at], OWNS_ARC] = 1
    return slots


_SLOTS = _slots_of(1), _slots_of(3)  # for a negative crossing, and for a positive one
