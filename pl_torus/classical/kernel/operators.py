"""The kernel's inputs: a table of sparse operators, and the matrix X that closes a trace."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._support.tolerance import ROUNDOFF
from ..numbers.dither import Dither

if TYPE_CHECKING:
    from flint import acb

LANE_COUNT = 8  # columns in one tile on the CPU, and random probes in the rounding check
MAX_MERGED_ROWS = 32  # of a tile that holds several narrow blocks
ENTRY_BYTES = 150  # for one entry of a table, once all four compressed forms exist

_HASH_MULTIPLIERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F], np.uint64)
_HASH_BITS = 12


class SparseOperator(NamedTuple):
    """Entry n is ``values[n]`` at ``(rows[n], columns[n])``. Entries at one position add up."""

    rows: NDArray[np.integer]
    columns: NDArray[np.integer]
    values: NDArray[np.complex128]


class CompressedRows(NamedTuple):
    """All operators as one CSR matrix. Row r of operator k is row ``k * row_count + r``."""

    starts: NDArray[np.int64]
    sources: NDArray[np.int32]
    factors: NDArray[np.complex128]


class OperatorTable:
    """Sparse operators that share one block-diagonal structure.

    Args:
        operators: their entries, each right to a few units in the last place.
        block_sizes: the sizes of the diagonal blocks, in row order. One size means no structure.
        norm: an upper bound on every operator's spectral norm, such as 1 if all are unitary. The
            default comes from the row and column sums. A tight one lets more words skip the
            perturbed run.
        absolute_error: a further error in each entry, for entries that come from a cancelling sum.
        compute_balls: maps an operator's index to its ``values`` as balls, at FLINT's working
            precision. Without it, a result that misses its tolerance raises ``AccuracyError``.
    """

    def __init__(
        self,
        operators: Sequence[SparseOperator],
        block_sizes: Sequence[int],
        *,
        norm: float | None = None,
        absolute_error: float = 0,
        compute_balls: Callable[[int], Sequence[acb]] | None = None,
    ) -> None:
        self.operators, self.block_sizes = operators, [int(size) for size in block_sizes]
        self.absolute_error, self.compute_balls = absolute_error, compute_balls
        self.block_starts = list(itertools.accumulate(self.block_sizes, initial=0))
        self.row_count = self.block_starts[-1]
        first_rows = np.repeat(np.array(self.block_starts[:-1], np.int64), self.block_sizes)
        self.block_columns = np.arange(self.row_count) - first_rows  # each row's index in its block
        self.entry_counts = np.array([len(each.values) for each in operators], np.int64)
        self.mean_row_length = int(self.entry_counts.sum()) / (len(operators) * self.row_count or 1)
        self.max_row_length, self.absolute_norm = 1, 1.0  # the identity pads integer words
        for index, (rows, columns, values) in enumerate(operators):
            both = np.concatenate([rows, columns])
            is_in_range = not len(both) or 0 <= both.min() <= both.max() < self.row_count
            if not is_in_range or (first_rows[rows] != first_rows[columns]).any():
                raise ValueError(f"operator {index} has an entry outside the diagonal blocks")
            sizes = np.abs(values) + absolute_error
            sums = (float(np.bincount(each, sizes, 1).max()) for each in (rows, columns))
            self.absolute_norm = max(self.absolute_norm, math.sqrt(math.prod(sums)))
            lengths = (int(np.bincount(each, minlength=1).max()) for each in (rows, columns))
            self.max_row_length = max(self.max_row_length, *lengths)
        self.norm = self.absolute_norm if norm is None else max(norm, 1)
        self._compressed: dict[tuple[bool, bool], CompressedRows] = {}

    @property
    def byte_count(self) -> int:
        """An upper estimate of its memory."""
        return (
            ENTRY_BYTES * int(self.entry_counts.sum())
            + 32 * len(self.operators) * self.row_count
            + 2000
        )

    def get_rows(self, *, is_transposed: bool, is_perturbed: bool) -> CompressedRows:
        if (key := (is_transposed, is_perturbed)) not in self._compressed:
            rows, columns, values = (
                np.concatenate([np.zeros(0, kind), *(each[field] for each in self.operators)])
                for field, kind in enumerate((np.int64, np.int32, complex))
            )
            if is_transposed:
                rows, columns = columns, rows
            if is_perturbed:
                values = perturb_entries(values, self.absolute_error)
            offsets = self.row_count * np.arange(len(self.operators))
            rows = rows + np.repeat(offsets, self.entry_counts)
            order = np.argsort(rows, kind="stable")
            lengths = np.bincount(rows + 1, minlength=len(offsets) * self.row_count + 1)
            sources = columns[order].astype(np.int32)
            self._compressed[key] = CompressedRows(lengths.cumsum(), sources, values[order])
        return self._compressed[key]


def perturb_entries(values: NDArray, absolute_error: float) -> NDArray:
    """Apply errors like those of rounding, but ``DITHER / ROUNDOFF`` times as large.

    One part is independent for each entry, as in arithmetic. The other is a hash of the value,
    since equal entries were rounded alike and their errors add up coherently.
    """
    dither = Dither()
    words = np.ascontiguousarray(values)[..., None].view(np.uint64) * _HASH_MULTIPLIERS
    hashes = (words[..., 0] + words[..., 1]) >> np.uint64(64 - _HASH_BITS)
    noise = dither.noise((2**_HASH_BITS,))[hashes] + dither.noise(values.shape)
    return values + noise * (np.abs(values) + absolute_error / ROUNDOFF) / 2


@dataclass(frozen=True, eq=False)
class Boundary:
    """The matrix X = start · endᵀ in Tr(product · X), block by block.

    Attributes:
        block_sizes: those of the table.
        start: the columns that the product acts on, as (1 or samples, rows, columns). A row holds
            its own block's columns alone. With two axes, it holds the diagonal of a square matrix.
        end: the same for the columns that the results are paired with, shared by all samples.
        column_counts: the number of columns in each block.
        absolute_error: of each entry of ``start``, besides a few units in the last place.
        compute_balls: maps a sample to its ``start``, flattened, as balls.
    """

    block_sizes: Sequence[int]
    start: NDArray[np.complex128]
    end: NDArray[np.complex128]
    column_counts: Sequence[int]
    absolute_error: float = 0
    compute_balls: Callable[[int], Sequence[acb]] | None = None

    @classmethod
    def from_identity(cls, table: OperatorTable) -> Self:
        """The plain trace."""
        ones = [1] * table.row_count
        return cls.from_diagonal(table, ones, compute_balls=lambda: ones)

    @classmethod
    def from_diagonal(
        cls,
        table: OperatorTable,
        diagonal: ArrayLike,
        *,
        compute_balls: Callable[[], Sequence[acb]] | None = None,
    ) -> Self:
        """X = diag(diagonal). ``compute_balls`` returns the diagonal as balls."""
        start = np.array(diagonal, complex).reshape(1, table.row_count)
        for_sample = None if compute_balls is None else lambda sample: compute_balls()
        return cls(table.block_sizes, start, np.ones_like(start), table.block_sizes, 0, for_sample)

    @classmethod
    def from_matrices(
        cls,
        table: OperatorTable,
        blocks: Sequence[NDArray],
        *,
        absolute_error: float = 0,
        compute_balls: Callable[[int], Sequence[Sequence[Sequence[acb]]]] | None = None,
    ) -> Self:
        """X from its diagonal blocks, each of shape (size, size) or (samples, size, size).

        ``compute_balls`` maps a sample to its blocks, each as a list of rows of balls.
        """
        sizes, width = table.block_sizes, max(table.block_sizes)
        start = np.zeros((math.prod(blocks[0].shape[:-2]), table.row_count, width), complex)
        for first, size, block in zip(table.block_starts, sizes, blocks, strict=False):
            start[:, first : first + size, :size] = block

        def flatten_balls(sample: int) -> list[acb]:
            assert compute_balls is not None
            rows = itertools.chain.from_iterable(compute_balls(sample))
            return [entry for row in rows for entry in (*row, *[0] * (width - len(row)))]

        end = np.ones((1, table.row_count), complex)
        return cls(sizes, start, end, sizes, absolute_error, compute_balls and flatten_balls)

    @classmethod
    def from_entry(cls, table: OperatorTable, row: int, column: int) -> Self:
        """X = |column⟩⟨row|, for ⟨row| product |column⟩ at the cost of one column."""
        start, end = np.zeros((2, 1, table.row_count, 1), complex)
        start[0, column], end[0, row] = 1, 1
        counts = [int(low <= column < high) for low, high in itertools.pairwise(table.block_starts)]
        entries = start.real.ravel().tolist()
        return cls(table.block_sizes, start, end, counts, 0, lambda sample: entries)

    def list_tiles(self, lane_count: int) -> NDArray[np.int64]:
        """(first row, stop row, first column) of each tile. Narrow neighbours share one tile."""
        tiles: list[list[int]] = []
        first, may_merge = 0, False
        for size, count in zip(self.block_sizes, self.column_counts, strict=True):
            is_narrow = 0 < count <= lane_count
            if is_narrow and may_merge and first + size - tiles[-1][0] <= MAX_MERGED_ROWS:
                tiles[-1][1] += size
            else:
                tiles += [[first, first + size, column] for column in range(0, count, lane_count)]
            first, may_merge = first + size, is_narrow
        return np.array(tiles, np.int64).reshape(-1, 3)

    @cached_property
    def tiles(self) -> NDArray[np.int64]:
        return self.list_tiles(LANE_COUNT)

    @cached_property
    def column_norm_sum(self) -> float:
        """An upper bound on Σ ‖column‖ over ``start`` in any sample. Those of ``end`` are 1."""
        sizes = np.abs(self.start) + self.absolute_error
        if sizes.ndim == 2:
            return float(sizes.sum())
        blocks = np.split(sizes, np.cumsum(self.block_sizes)[:-1], axis=1)
        return float(sum(np.linalg.norm(each, axis=1).sum(1).max(initial=0) for each in blocks))

    @cached_property
    def perturbed(self) -> Self:
        return replace(self, start=perturb_entries(self.start, self.absolute_error))

    @cached_property
    def probes(self) -> tuple[Boundary, Boundary]:
        """X V V† for a few columns V of random phases: plain, and with X perturbed.

        The mean of V V† is a multiple of the identity. So an error E in the product moves this
        trace by about Tr(E X), and by the Frobenius norm of E X as well (Hutchinson's estimator).
        """
        shape = sum(self.block_sizes), LANE_COUNT
        phases: NDArray = np.exp(2j * np.pi * np.random.default_rng(0).random(shape))
        cuts = np.cumsum(self.block_sizes)[:-1]

        def make_probe(start: NDArray) -> Boundary:
            if start.ndim == 2:
                start = start[..., None] * phases
            else:
                pairs = zip(np.split(start, cuts, 1), np.split(phases, cuts), strict=True)
                start = np.concatenate([x[..., : len(v)] @ v for x, v in pairs], 1)
            end = phases.conj()[None] / math.sqrt(LANE_COUNT)
            counts = [LANE_COUNT] * len(self.block_sizes)
            return replace(self, start=start, end=end, column_counts=counts)

        return make_probe(self.start), make_probe(self.perturbed.start)
