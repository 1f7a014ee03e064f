"""What the two ways to order a link's sum share: its weights, its slices, the cores and a bar."""

import copy
import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._support.limits import Cost
from ..._support.progress import share_bar
from ..._support.threads import cores
from ...topology.links.colours import kink_factor
from ..numbers.entries import Entries
from ..numbers.tiered import disable_interpreter
from .arithmetic import LinkArithmetic
from .kernels.crossing import table_size
from .kernels.rings import Integers
from .problem import ColouredSum

Progress = Callable[[float], None]  # is told each share of a slice that is done, and may raise

WORTH_SHARING = 10**7  # nanoseconds, from which more than one core is used

_logger = logging.getLogger(__name__)


class SlicePart(NamedTuple):
    """Rows of values that are to be added up, times 2^exponent.

    Attributes:
        places: for each row, where it belongs in an open sum's table; otherwise 0.
    """

    places: Integers
    values: NDArray
    exponent: int


class Summation(ABC):
    """A sum, with an order to do it in. It knows no kind of number.

    Attributes:
        cost: of all its slices, in the kind of number that it was chosen for.
        largest_colour: of any component or face.
        group_size: so many slices in a row, and no others, add to the same entries of an open sum.
    """

    problem: ColouredSum
    cost: Cost
    largest_colour: int
    slice_count = group_size = workers = 1

    @abstractmethod
    def slice_in(self, numbers: LinkArithmetic) -> Callable[[int, Progress], SlicePart]:
        """A function from a slice's number to its part of the sum."""

    @property
    @abstractmethod
    def own_bytes(self) -> int:
        """What it takes to keep it."""

    @property
    def table_size(self) -> int:
        return table_size(self.largest_colour, self.problem.level)

    @property
    def level(self) -> int:
        """The problem's, or a lower one that forbids no more, so that it fits a machine word."""
        return min(self.problem.level, 4 * self.largest_colour)

    def with_columns(self, columns: Sequence[Entries]) -> Self:
        other = copy.copy(self)
        other.problem = self.problem._replace(columns=columns)
        return other

    def parts(self, numbers: LinkArithmetic, task: str) -> list[SlicePart]:
        """One for each slice. The cores share them."""
        _logger.debug(
            "%s: %s in %s, %s", task, type(self).__name__, type(numbers).__name__, self.cost
        )
        one, count = self.slice_in(numbers), self.slice_count
        return _in_threads(one, count, 1 / count, self.workers, self.cost.nanoseconds, task)

    def of_each_group[Result](
        self, function: Callable[[Iterable[SlicePart]], Result], numbers: LinkArithmetic, task: str
    ) -> list[Result]:
        _logger.debug(
            "%s: %s in %s, %s", task, type(self).__name__, type(numbers).__name__, self.cost
        )
        one = self.slice_in(numbers)

        def group(number: int, progress: Progress) -> Result:
            return function(one(i, progress) for i in self.group(number))

        share, time = 1 / self.slice_count, self.cost.nanoseconds
        return _in_threads(group, self.group_count, share, self.workers, time, task)

    @property
    def group_count(self) -> int:
        return self.slice_count // self.group_size

    def group(self, number: int) -> range:
        return range(number * self.group_size, (number + 1) * self.group_size)

    def values_in_each(
        self, makers: Sequence[Callable[[], LinkArithmetic]], task: str
    ) -> list[NDArray]:
        """For each arithmetic, the rows that add up to the sum. The cores share the arithmetics."""

        def whole(number: int, progress: Progress) -> NDArray:
            one = self.slice_in(makers[number]())
            return np.concatenate([one(i, progress).values for i in range(self.slice_count)])

        _logger.debug("%s: %s %d times, %s", task, type(self).__name__, len(makers), self.cost)
        time = len(makers) * self.cost.nanoseconds
        workers = cores() if time > WORTH_SHARING else 1
        share = 1 / (len(makers) * self.slice_count)
        return _in_threads(whole, len(makers), share, workers, time, task)

    def _weights(self, numbers: LinkArithmetic, gleams: Sequence[int]) -> NDArray:
        """For each component and then for each gleam, a weight for every colour."""
        problem, colours = self.problem, np.arange(self.largest_colour + 1)
        quarters, halves = [], []
        for writhe in problem.diagram.writhes:
            minus_ones, power_of_t = kink_factor(colours, writhe)
            quarters.append(2 * minus_ones)
            halves.append(2 * power_of_t)
        for gleam in gleams:  # (−1)^f, and i^f θ_f^½ to the power of the gleam
            quarters.append((2 + gleam) * colours)
            halves.append(gleam * colours * (colours + 2))
        flat = numbers.monomials(np.concatenate(quarters), np.concatenate(halves))
        weights = flat.reshape(len(halves), len(colours), *flat.shape[1:])
        faces = slice(len(problem.colours), None)
        weights[faces] = numbers.times(weights[faces], numbers.brackets[1 : len(colours) + 1])
        for i, entries in enumerate(problem.columns, problem.open_count):
            own = slice(0, problem.colours[i].stop, problem.colours[i].step)
            weights[i, own] = numbers.times(weights[i, own], numbers.column(entries))
        return weights


def _in_threads[Result](
    work: Callable[[int, Progress], Result],
    count: int,
    share_of_a_slice: float,
    workers: int,
    nanoseconds: int,
    task: str,
) -> list[Result]:
    """This thread only waits, so that Ctrl-C reaches it at once. A short sum needs no others."""
    if nanoseconds <= WORTH_SHARING:
        try:
            return [work(number, lambda share: None) for number in range(count)]
        except SystemError as error:  # what Ctrl-C becomes on the way out of a kernel
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__ or cause.__context__
            raise cause or error from None
    disable_interpreter()
    stop, context = threading.Event(), copy_context()
    with share_bar(nanoseconds, task) as advance, ThreadPoolExecutor(workers) as pool:

        def progress(share: float) -> None:
            if stop.is_set():
                raise InterruptedError
            advance(share * share_of_a_slice)

        def run(number: int) -> Result:
            return context.copy().run(work, number, progress)

        try:
            return list(pool.map(run, range(count), buffersize=2 * workers))
        finally:  # after Ctrl-C or an error, the other threads end with their steps
            stop.set()
