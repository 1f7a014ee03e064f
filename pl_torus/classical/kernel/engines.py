"""What runs the inner loops. The CPU's engine is here, and ``nn`` adds one for CUDA."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._support.limits import Cost
from ..._support.progress import share_bar
from ..._support.threads import cores
from .operators import LANE_COUNT, MAX_MERGED_ROWS, Boundary, OperatorTable

type Array = Any  # a NumPy array, or a torch tensor on the engine's device

RESCALE_INTERVAL = 8  # steps
MIN_EXPONENT = -1000  # of a power of two that is factored out, so that its inverse is finite
# A perturbed run adds this to its states at each rescaling. It exceeds what underflow has taken
# since the last one, 2⁻¹⁰⁷⁴ times the growth, if no step grows a state by more than 2⁵⁹.
UNDERFLOW_EXPONENT = -600
UNDERFLOW = 2.0**UNDERFLOW_EXPONENT

# In nanoseconds on one core, for all the lanes of a tile.
_ENTRY_TIME, _ROW_TIME, _STEP_TIME, _CALL_TIME = 2.0, 2.0, 20, 100_000
_MIN_THREADED_TIME = 1_500_000
_CHUNK_TIME = 10**8  # between two updates of the progress bar, and two chances for Ctrl-C
_MIN_JOB_COUNT = 16


class WordBatch(NamedTuple):
    """Validated words.

    Attributes:
        words: operator indices as int64, of shape (1 or samples, steps, terms).
        weights: complex128 of shape (samples, steps, terms), or None for integer words.
        task: names the work in a progress bar or an error.
    """

    words: Array
    weights: Array | None
    sample_count: int
    with_gradients: bool
    task: str


class PartialSums(NamedTuple):
    """Each has the axes (samples, parts). ``gradients`` also has (steps, terms), or is None.

    The exponents are whole numbers in float64, which both kinds of array raise 2 to alike.
    """

    mantissas: Array
    exponents: Array
    gradients: Array | None


class Engine(Protocol):
    xp: Any  # the module of its arrays: numpy or torch

    def to_numpy(self, array: Array) -> NDArray: ...

    def estimate_cost(self, table: OperatorTable, boundary: Boundary, batch: WordBatch) -> Cost: ...

    def run(
        self, table: OperatorTable, boundary: Boundary, batch: WordBatch, is_perturbed: bool
    ) -> PartialSums: ...


def estimate_cost(
    block_sizes: list[int],
    entries_per_row: float,
    step_count: int,
    *,
    column_counts: list[int] | None = None,
    term_count: int = 1,
    sample_count: int = 1,
    with_gradients: bool = False,
    thread_count: int | None = None,
) -> Cost:
    """The cost of one run on the CPU, from sizes alone. The table's own memory is left out.

    ``column_counts`` has the columns of each block that are needed, which by default are all.
    """
    tile_counts = [-(-count // LANE_COUNT) for count in column_counts or block_sizes]
    tile_rows = sum(map(math.prod, zip(block_sizes, tile_counts, strict=True)))
    thread_count = max(min(thread_count or cores(), sample_count * sum(tile_counts)), 1)
    row_time = math.ceil(_ENTRY_TIME * entries_per_row + _ROW_TIME)
    pass_time = (step_count * term_count + 2) * (row_time * tile_rows + _STEP_TIME)
    time = sample_count * pass_time * (3 if with_gradients else 1) // thread_count
    slot_count = step_count + 3 if with_gradients else 2
    states = 16 * LANE_COUNT * max(MAX_MERGED_ROWS, *block_sizes) * slot_count
    return Cost(_CALL_TIME + time, thread_count * (states + 32 * step_count * term_count))


class CpuEngine:
    """Runs the numba kernel in up to ``thread_count`` threads, which by default is every core."""

    xp: Any = np

    def __init__(self, thread_count: int | None = None) -> None:
        self._thread_count = thread_count or cores()

    def to_numpy(self, array: NDArray) -> NDArray:
        return array

    def estimate_cost(
        self, table: OperatorTable, boundary: Boundary, batch: WordBatch, thread_count: int = 0
    ) -> Cost:
        _, step_count, term_count = batch.words.shape
        return estimate_cost(
            table.block_sizes,
            table.mean_row_length,
            step_count,
            column_counts=list(boundary.column_counts),
            term_count=term_count,
            sample_count=batch.sample_count,
            with_gradients=batch.with_gradients,
            thread_count=thread_count or self._thread_count,
        )

    def run(
        self, table: OperatorTable, boundary: Boundary, batch: WordBatch, is_perturbed: bool
    ) -> PartialSums:
        from .tiles import run_jobs

        words, weights, sample_count, with_gradients, task = batch
        _, step_count, term_count = words.shape
        tiles, time = boundary.tiles, self.estimate_cost(table, boundary, batch, 1).nanoseconds
        # The parts do not depend on the threads, so neither does the order of any sum.
        min_job_count = 1 if time < _MIN_THREADED_TIME else max(_MIN_JOB_COUNT, time // _CHUNK_TIME)
        shape = sample_count, max(min(len(tiles), -(-min_job_count // max(sample_count, 1))), 1)
        gradient_shape = (*shape, step_count, term_count) if with_gradients else (0, 0, 0, 0)
        results = np.zeros(shape, complex), np.zeros(shape), np.zeros(gradient_shape, complex)
        panels = boundary.start, boundary.end
        arguments = (
            table.get_rows(is_transposed=False, is_perturbed=is_perturbed),
            table.get_rows(is_transposed=with_gradients, is_perturbed=is_perturbed),
            words,
            np.zeros((0, 0, 0), complex) if weights is None else weights,
            tiles,
            table.block_columns,
            tuple(panel[..., None] if panel.ndim == 2 else panel for panel in panels),
            tuple(panel.ndim == 2 for panel in panels),
            UNDERFLOW if is_perturbed else 0.0,
        )
        height = int((tiles[:, 1] - tiles[:, 0]).max(initial=0))

        def run_chunk(jobs: tuple[int, int]) -> int:
            states = _allocate_states(height * (step_count + 3 if with_gradients else 2))
            normalised = np.empty((step_count, term_count), complex)
            scratch = states, normalised, np.empty(step_count, int), np.empty(step_count, int)
            run_jobs(jobs, *arguments, scratch, results)  # type: ignore[arg-type,call-arg]
            return jobs[1] - jobs[0]

        job_count = math.prod(shape)
        if time < _MIN_THREADED_TIME:
            run_chunk((0, job_count))
        else:
            size = -(-job_count // (self._thread_count * -(-time // _CHUNK_TIME)))
            chunks = [(first, min(first + size, job_count)) for first in range(0, job_count, size)]
            with (
                share_bar(time // self._thread_count, task) as advance,
                ThreadPoolExecutor(self._thread_count) as pool,
            ):
                for count in (pool.map if self._thread_count > 1 else map)(run_chunk, chunks):
                    advance(count / job_count)
        return PartialSums(*results[:2], results[2] if with_gradients else None)


def _allocate_states(row_count: int) -> NDArray[np.float64]:
    """Uninitialised rows that start on a cache line."""
    size = 2 * LANE_COUNT * row_count
    raw = np.empty(size + 8)
    return raw[-raw.ctypes.data // 8 % 8 :][:size].reshape(row_count, 2, LANE_COUNT)
