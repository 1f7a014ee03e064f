"""The Jones value of a closed braid of one colour c, as a trace for the kernel.

    jones = Σ_paths [f_n + 1] / [c + 1] · ⟨path| U |path⟩

A path is the colours f₀ = 0, f₁ … f_n of the faces between the strands, with each two neighbours
admissible with c. No crossing changes f_n, so U has one block for each value of it.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, cached_property, lru_cache

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from ..._support.limits import Cost
from ..._support.threads import precision
from ...algebra.theory import SpinTheory
from ...topology.links.colours import colours_across
from ..kernel.engines import CpuEngine, WordBatch, estimate_cost
from ..kernel.operators import ENTRY_BYTES, Boundary, OperatorTable, SparseOperator
from ..kernel.traces import compute_traces, estimate_traces
from ..numbers.accuracy import Scaled
from ..numbers.balls import ball_turn
from .crossing_matrix import CrossingSeries

ADVICE = "try a smaller N, a smaller colour or fewer strands"

_MAX_COUNTING_STEPS = 10**6
_MIN_REPEAT_COUNT = 200  # braids, which take the planner about as long as loading the kernel does
_MAX_SHARED_COST = Cost(10**8, 2**21)  # of a table that is kept for them
_MAX_PATH_COUNT = 2**31  # the kernel's row indices have 32 bits
# In nanoseconds: one operator, one of its entries, and one distinct entry with one of its terms.
_OPERATOR_TIME, _ENTRY_TIME, _SERIES_TIME, _TERM_TIME = 200_000, 300, 40_000, 5000


class BraidPaths:
    """The paths of a braid, ordered by f_n, then f_(n−1), and so on. They are counted, not listed.

    Attributes:
        block_sizes: the number of paths for each last face. It is empty if there are too many.
    """

    def __init__(self, theory: SpinTheory, strand_count: int, colour: int) -> None:
        self._theory, self._strand_count, self._colour = theory, strand_count, colour
        self._counts, step_count = [{0: 1}], 0  # for each face and colour, the paths that end there
        self.block_sizes: list[int] = []
        for _ in range(strand_count):
            step_count += len(self._counts[-1]) * (colour + 1) + 10
            if step_count > _MAX_COUNTING_STEPS:
                return
            counts: dict[int, int] = {}
            for face, count in self._counts[-1].items():
                for following in self._list_neighbours(face):
                    counts[following] = counts.get(following, 0) + count
            if sum(counts.values()) >= _MAX_PATH_COUNT:
                return
            self._counts.append(dict(sorted(counts.items())))
        self.block_sizes = list(self._counts[-1].values())

    def estimate_table_cost(self, letter_count: int) -> Cost:
        """Of :meth:`build_operators` for this many distinct letters."""
        path_count = sum(self.block_sizes) or _MAX_PATH_COUNT
        entry_count = math.ceil(letter_count * path_count * self._mean_row_length)
        face_count = max(map(max, self._counts)) // self._theory._spin_step + 1
        distinct_count = min(entry_count, face_count * (self._colour + 1) ** 3)
        time = letter_count * _OPERATOR_TIME + entry_count * _ENTRY_TIME
        time += distinct_count * (_SERIES_TIME + _TERM_TIME * self._colour)
        time += path_count * self._strand_count**2  # listing the paths
        offset_count = 2 * face_count * (self._colour + 1)
        memory = ENTRY_BYTES * entry_count + 16 * (path_count + offset_count) * self._strand_count
        return Cost(time, memory)

    def estimate_trace_cost(self, length: int) -> Cost:
        """Of one word with this many letters."""
        return estimate_cost(self.block_sizes or [_MAX_PATH_COUNT], self._mean_row_length, length)

    def build_operators(self, letters: Iterable[int]) -> tuple[OperatorTable, Boundary]:
        """One operator for each letter, where 0 is the identity, and the weights of the paths."""
        theory, colour, last_faces = self._theory, self._colour, list(self._counts[-1])
        largest_face = max(map(max, self._counts))
        faces, offsets = self._list_paths(largest_face)
        get_entry, get_weight = _cache_by_precision(theory, colour, largest_face)
        find_moves = cache(lambda position: self._find_moves(faces, offsets, position))
        letters, operators, max_radius = list(letters), [], 0.0

        def compute_distinct(letter: int) -> list[acb]:
            if not letter:
                return [acb(1)]
            sign = 1 if letter > 0 else -1
            return [get_entry(*key, sign) for key in find_moves(abs(letter))[3]]

        def compute_balls(index: int) -> list[acb]:
            distinct = compute_distinct(letters[index])
            return [distinct[kind] for kind in find_moves(abs(letters[index]))[2].tolist()]

        def compute_weights() -> list[acb]:
            return [get_weight(face) for face in faces[-1].tolist()]

        with precision(CrossingSeries.choose_bits(theory, largest_face)):
            for letter in letters:
                rows, columns, kinds, _ = find_moves(abs(letter))
                distinct = compute_distinct(letter)
                max_radius = max(max_radius, *(float(ball.rad()) for ball in distinct))
                values = np.array(list(map(complex, distinct)))
                operators.append(SparseOperator(rows, columns, values[kinds]))
            weights = [complex(get_weight(face)) for face in last_faces]
        is_unitary = theory.root % theory.N in (1, theory.N - 1)
        table = OperatorTable(
            operators,
            self.block_sizes,
            norm=1 if is_unitary else None,
            absolute_error=max_radius,
            compute_balls=compute_balls,
        )
        diagonal = np.repeat(weights, self.block_sizes)
        return table, Boundary.from_diagonal(table, diagonal, compute_balls=compute_weights)

    @cached_property
    def all_operators(self) -> tuple[OperatorTable, Boundary]:
        """Those of the letters 1 − n … n − 1."""
        return self.build_operators(range(1 - self._strand_count, self._strand_count))

    @cached_property
    def is_small(self) -> bool:
        cost, limit = self.estimate_table_cost(2 * self._strand_count - 1), _MAX_SHARED_COST
        return cost.nanoseconds <= limit.nanoseconds and cost.memory <= limit.memory

    @property
    def _mean_row_length(self) -> float:
        """An estimate: a face between two strands can have from 1 to c + 1 colours."""
        return 1 + min(self._colour, self._theory.N - 2 - self._colour) / 2

    def _list_neighbours(self, face: int) -> range:
        strand = range(self._colour, self._colour + 1, 2)
        return colours_across(range(face, face + 1), strand, self._theory.N - 2)

    def _list_paths(self, largest_face: int) -> tuple[NDArray, list[NDArray]]:
        """The faces as (face, path), and the tables that give a path's index in its block.

        That index is Σ_k offsets[k][f_(k+1), (f_k − f_(k+1) + c) / 2]. An offset is −1 where no
        path has those two faces.
        """
        colour, offsets = self._colour, []
        faces = np.array([list(self._counts[-1])], np.int64)
        for counts, following in zip(self._counts[-2::-1], self._counts[:0:-1], strict=True):
            table = np.full((largest_face + 1, colour + 1), -1)
            for face in following:
                total = 0
                for previous in self._list_neighbours(face):
                    if previous in counts:
                        table[face, (previous - face + colour) // 2] = total
                        total += counts[previous]
            offsets.append(table)
            parents, steps = np.nonzero(table[faces[0]] >= 0)
            faces = np.vstack([faces[0, parents] + 2 * steps - colour, faces[:, parents]])
        return faces, offsets[::-1]

    def _find_moves(
        self, faces: NDArray, offsets: list[NDArray], position: int
    ) -> tuple[NDArray, NDArray, NDArray, list[list[int]]]:
        """The rows and columns of a crossing's entries, and which distinct entry each one is.

        The last result lists the (left, right, below, above) of each distinct entry.
        """
        colour, paths = self._colour, np.arange(faces.shape[1])
        if not position:
            return paths, paths, np.zeros_like(paths), []
        inner, outer = offsets[position - 1 : position + 1]
        columns, steps = np.nonzero(outer[faces[position + 1]] >= 0)
        left, below, right = faces[position - 1 : position + 2, columns]
        above = right + 2 * steps - colour
        is_near = np.abs(left - above) <= colour
        is_kept = is_near & (inner[above, np.where(is_near, left - above + colour, 0) // 2] >= 0)
        columns, left, below, right, above = (
            each[is_kept] for each in (columns, left, below, right, above)
        )

        def get_offset(middle: NDArray) -> NDArray:
            inside = inner[middle, (left - middle + colour) // 2]
            return inside + outer[right, (middle - right + colour) // 2]

        keys = np.stack([left, right, below, above])
        codes = np.ravel_multi_index(tuple(keys), (len(inner),) * 4)
        _, firsts, kinds = np.unique(codes, return_index=True, return_inverse=True)
        rows = columns + get_offset(above) - get_offset(below)
        return rows, columns, kinds, keys[:, firsts].T.tolist()


class BraidTrace:
    """One closed braid with this many components. Nothing is listed until a value is asked for.

    Attributes:
        is_repeated: whether so many braids have had these paths that they now share one table.
    """

    def __init__(
        self, theory: SpinTheory, word: Sequence[int], component_count: int, colour: int, task: str
    ) -> None:
        self._word, self._task = word, task
        self._strand_count = _count_strands(word, component_count)
        self._paths, call_counter = _get_paths(theory, self._strand_count, colour)
        self.path_count = sum(self._paths.block_sizes)
        self.is_repeated = next(call_counter) >= _MIN_REPEAT_COUNT and self._paths.is_small
        self.cost = self._paths.estimate_trace_cost(len(word))
        if not self.is_repeated:
            self.cost += self._paths.estimate_table_cost(len(set(word)))

    def compute_in_floats(self, floor: float) -> Scaled:
        """The value with its error, which may pass the tolerance."""
        return estimate_traces(*self._problem, floor=floor).get_scaled(0)

    def compute_accurately(self, floor: float) -> Scaled:
        return compute_traces(*self._problem, floor=floor).get_scaled(0)

    @cached_property
    def _problem(self) -> tuple[CpuEngine, OperatorTable, Boundary, WordBatch]:
        if self.is_repeated:
            operators = self._paths.all_operators
            indices = np.array(self._word) + (self._strand_count - 1)
        else:
            letters, indices = np.unique(self._word, return_inverse=True)
            operators = self._paths.build_operators(letters.tolist())
        batch = WordBatch(indices.reshape(1, -1, 1), None, 1, False, self._task)
        return CpuEngine(), *operators, batch


@lru_cache(maxsize=16)
def _get_paths(
    theory: SpinTheory, strand_count: int, colour: int
) -> tuple[BraidPaths, Iterator[int]]:
    return BraidPaths(theory, strand_count, colour), itertools.count()


def _cache_by_precision(
    theory: SpinTheory, colour: int, largest_face: int
) -> tuple[Callable[..., acb], Callable[[int], acb]]:
    """Functions for a crossing's entry and a path's weight, at FLINT's precision when called."""

    @lru_cache(maxsize=1)
    def get_series(bits: int) -> tuple[CrossingSeries, dict[tuple[int, ...], acb]]:
        return CrossingSeries(theory, largest_face), {}

    def get_entry(left: int, right: int, below: int, above: int, sign: int) -> acb:
        series, entries = get_series(ctx.prec)
        key = left, right, min(below, above), max(below, above), sign  # the matrix is symmetric
        if key not in entries:
            size, power = series.compute_entry(left, colour, colour, right, below, above, sign)
            size *= abs(series.brackets[below + 1] * series.brackets[above + 1]).sqrt()
            power -= 2 * sign * theory.root * colour * (colour + 2)  # θ^(−writhe)
            entries[key] = size * ball_turn(power % (8 * theory.N), 8 * theory.N)
        return entries[key]

    def get_weight(last_face: int) -> acb:
        brackets = get_series(ctx.prec)[0].brackets
        return acb(brackets[last_face + 1] / brackets[colour + 1])

    return get_entry, get_weight


def _count_strands(word: Sequence[int], component_count: int) -> int:
    """Of a closed braid, whose strands past its largest letter are components by themselves."""
    successors = list(range(max(map(abs, word), default=0) + 1))
    for position in map(abs, word):
        successors[position - 1 : position + 1] = successors[position], successors[position - 1]
    unvisited, cycle_count = set(successors), 0
    while unvisited:
        strand, cycle_count = unvisited.pop(), cycle_count + 1
        while (strand := successors[strand]) in unvisited:
            unvisited.remove(strand)
    return len(successors) + component_count - cycle_count
