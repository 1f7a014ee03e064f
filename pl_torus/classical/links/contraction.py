"""Carry out a plan of tensor products in any kind of number, slice by slice."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._support.caches import Cache
from ..._support.limits import LimitError, in_bytes, in_force
from ...topology.tensor_order import Indices
from .arithmetic import LinkArithmetic, Series, SparseTensor
from .crossings import CrossingSlots
from .kernels.crossing import HIGH, LOW, SAME_AS
from .kernels.rings import Integers
from .kernels.sparse import Moves
from .plan import SHARED_SERIES, SumPlan, bits_of
from .summation import Progress, SlicePart, Summation


class _Multiplication(NamedTuple):
    """Of two tensors, by their numbers. The left one ``absorbs`` if it has all the indices."""

    left: int
    right: int
    moves: Moves
    absorbs: bool


class Contraction(Summation):
    """A plan as the kernels' arguments. Those are worked out only once it is carried out."""

    def __init__(self, plan: SumPlan) -> None:
        self.plan, self.problem = plan, plan.problem
        self.cost, self.workers = plan.cost, plan.workers
        colours = plan.network.colours
        self.largest_colour = max(own[-1] for own in colours.values())
        self.slice_count = math.prod(len(colours[index]) for index in plan.sliced)
        if open_count := plan.problem.open_count:
            summed = (index for index in plan.sliced if index >= open_count)
            self.group_size = math.prod(len(colours[index]) for index in summed)
        self._axes = [tuple(i for i in axes if i not in plan.sliced) for axes in plan.axes]
        self._bits = {index: bits_of(own) for index, own in colours.items()}

    @property
    def own_bytes(self) -> int:
        return 10_000 + 8000 * len(self.problem.diagram.signs)

    @cached_property
    def _slots(self) -> CrossingSlots:
        return CrossingSlots(self.plan)

    @cached_property
    def _crossings(self) -> list[tuple[Indices, Integers]]:
        numbers = range(len(self.plan.network.crossings))
        return [self._slots.of(i, self._shifts(self._axes[i])) for i in numbers]

    @cached_property
    def _products(self) -> list[_Multiplication]:
        return [self._product(*each) for each in self.plan.products]

    def _fixed_in(self, number: int) -> dict[int, int]:
        """The colours of the sliced indices in this slice."""
        fixed = {}
        for index in reversed(self.plan.sliced):
            colours = self.plan.network.colours[index]
            number, place = divmod(number, len(colours))
            fixed[index] = colours[place]
        return fixed

    def slice_in(self, numbers: LinkArithmetic) -> Callable[[int, Progress], SlicePart]:
        plan, weights = self.plan, self._weights(numbers, self._slots.gleams)
        crossings, products = self._crossings, self._products
        most = int(min(in_force().memory / plan.workers / (numbers.entry_bytes + 8), 2**30))
        shared: Cache[bytes, Series] = Cache(SHARED_SERIES)

        def crossing(number: int, fixed: dict[int, int]) -> SparseTensor:
            indices, slots = crossings[number]
            if not fixed.keys().isdisjoint(indices):
                slots = slots.copy()
                for row, index in enumerate(indices):
                    if index in fixed:
                        slots[row, [LOW, HIGH]] = fixed[index]
            series = shared.get(
                slots[:, : SAME_AS + 1].tobytes(),
                lambda: numbers.series(slots, self.level, most),
                lambda found: 500 + len(found.values) * (numbers.entry_bytes + 24),
            )
            return numbers.dressed(series, slots, weights)

        def one(number: int, progress: Progress) -> SlicePart:
            fixed = self._fixed_in(number)
            made: dict[int, SparseTensor] = {}
            exponents: list[int] = []

            def settled(tensor: SparseTensor) -> SparseTensor:
                exponents.append(numbers.settle(tensor.values))
                progress(1 / len(self._axes))
                return tensor

            def taken(i: int) -> SparseTensor:
                return made.pop(i) if i in made else settled(crossing(i, fixed))

            with _naming_the_limit():
                for i, (left, right, moves, absorbs) in enumerate(products):
                    multiply = numbers.absorbed if absorbs else numbers.product
                    made[len(crossings) + i] = settled(
                        multiply(taken(left), taken(right), moves, number + 3 * i, most)
                    )
                keys, values = taken(len(self._axes) - 1)
            return SlicePart(self._places(keys, fixed), values, sum(exponents))

        return one

    def _places(self, keys: Integers, fixed: dict[int, int]) -> Integers:
        problem, shifts = self.plan.problem, self._shifts(self._axes[-1])
        places = np.zeros(len(keys), np.int64)
        for index, colours in enumerate(problem.colours[: problem.open_count]):
            places *= len(colours)
            if index in fixed:
                places += colours.index(fixed[index])
            elif index in shifts:
                places += keys >> shifts[index] & 2 ** self._bits[index] - 1
        return places

    def _shifts(self, axes: Indices) -> dict[int, int]:
        """Where each index starts in a key."""
        starts = itertools.accumulate((self._bits[index] for index in axes), initial=0)
        return dict(zip(axes, starts, strict=False))

    def _product(self, left: int, right: int, kept: Indices) -> _Multiplication:
        if set(self._axes[left]) < set(self._axes[right]):
            left, right = right, left
        absorbs = set(self._axes[right]) <= set(self._axes[left])
        return _Multiplication(left, right, self._moves_of(left, right, kept), absorbs)

    def _moves_of(self, left: int, right: int, kept: Indices) -> Moves:
        first, second = self._shifts(self._axes[left]), self._shifts(self._axes[right])
        result = self._shifts(tuple(i for i in kept if i not in self.plan.sliced))
        shared = self._shifts(tuple(i for i in first if i in second))

        def moves(source: dict[int, int], target: dict[int, int]) -> Integers:
            rows = [(source[i], 2 ** self._bits[i] - 1, target[i]) for i in source if i in target]
            return np.array(rows, np.int64).reshape(-1, 3)

        own = {index: shift for index, shift in second.items() if index not in first}
        return moves(first, result), moves(first, shared), moves(second, shared), moves(own, result)


@contextmanager
def _naming_the_limit() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise LimitError(
            "a tensor of this link's sum is larger than was estimated, and would pass the limit of "
            f"{in_bytes(in_force().memory)}; try a smaller N, or raise pl_torus.limits.memory "
            "(--max-memory)"
        ) from None
