"""Runs the trace kernel on a CUDA device. Tables are copied there once, and results stay there."""

import math
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from .._support.limits import Cost, in_force
from .._support.progress import share_bar
from ..classical.kernel.engines import UNDERFLOW_EXPONENT, CpuEngine, PartialSums, WordBatch
from ..classical.kernel.operators import LANE_COUNT, Boundary, OperatorTable
from .triton_kernel import run_jobs

_SPEEDUP = 50  # over one CPU core, for estimates of time
_LAUNCH_TIME = 5 * 10**9  # nanoseconds between two updates of the bar, and two chances for Ctrl-C
_MAX_WARP_COUNT = 4224  # resident at once: 32 on each multiprocessor of an H100
_MIN_JOB_COUNT = 4096
_MAX_SCRATCH_BYTES = 2**32
_ZERO_EXPONENT = -2000  # 2 to this power is 0

_COPIES: WeakKeyDictionary[object, dict[Hashable, Any]] = WeakKeyDictionary()


class LaunchShape(NamedTuple):
    """One program handles ``row_count`` rows of ``lane_count`` columns at a time."""

    row_count: int
    lane_count: int
    warp_count: int


def choose_shape(boundary: Boundary, sample_count: int) -> LaunchShape:
    """Wide tiles share their table reads. Narrow ones make more jobs, if there would be few."""
    wide_count = sample_count * sum(-(-count // 16) for count in boundary.column_counts)
    lane_count = min(_round_up(max(boundary.column_counts)), 16) if wide_count >= 256 else 4
    lane_count = max(lane_count, 4)
    row_count = min(max(_round_up(max(boundary.block_sizes)), 8), 1024 // lane_count)
    return LaunchShape(row_count, lane_count, max(row_count * lane_count // 128, 1))


class TritonEngine:
    """With ``TRITON_INTERPRET=1`` the device may be the CPU."""

    xp: Any = torch

    def __init__(self, device: torch.device) -> None:
        self._device = device

    def to_numpy(self, array: Tensor) -> NDArray:
        return array.numpy(force=True)

    def estimate_cost(self, table: OperatorTable, boundary: Boundary, batch: WordBatch) -> Cost:
        """The memory is that of one program. More run at once if the limit has room for them."""
        cost = CpuEngine(1).estimate_cost(table, boundary, batch)
        return Cost(cost.nanoseconds // _SPEEDUP, cost.memory * 16 // LANE_COUNT)

    def run(
        self, table: OperatorTable, boundary: Boundary, batch: WordBatch, is_perturbed: bool
    ) -> PartialSums:
        words, weights, sample_count, with_gradients, task = batch
        _, step_count, term_count = words.shape
        shape = choose_shape(boundary, sample_count)
        tiles, height = self._get_copy(boundary, shape.lane_count, self._copy_tiles)
        start, end = self._get_copy(boundary, None, self._copy_panels)
        part_count = max(min(len(tiles), -(-_MIN_JOB_COUNT // sample_count)), 1)
        job_count = sample_count * part_count
        state_size = 2 * shape.lane_count * height * (step_count + 3 if with_gradients else 2)
        capacity = int(min(in_force().memory, _MAX_SCRATCH_BYTES)) // (8 * state_size + 1)
        program_count = max(min(job_count, _MAX_WARP_COUNT // shape.warp_count, capacity), 1)

        mantissas = self._allocate(sample_count, part_count, 2)
        exponents = self._allocate(sample_count, part_count)
        gradients = mantissas  # any pointer will do where none is read
        if with_gradients:
            gradients = self._allocate(sample_count, part_count, step_count, term_count, 2).zero_()
        arrays = (
            self._get_copy(table, (False, is_perturbed), self._copy_rows),
            self._get_copy(table, (with_gradients, is_perturbed), self._copy_rows),
            words,
            mantissas if weights is None else torch.view_as_real(weights),
            tiles,
            self._get_copy(table, None, lambda table, _: self._copy(table.block_columns)),
            start,
            end,
            self._allocate(program_count * state_size),
            self._allocate(program_count * step_count, dtype=torch.int64),
            mantissas,
            exponents,
            gradients,
        )
        sizes = (
            *(part_count, len(tiles), step_count, term_count, table.row_count),
            *(each.stride(0) if len(each) > 1 else 0 for each in (words, start)),
            *(each.shape[2] if each.ndim == 4 else 0 for each in (start, end)),
            state_size,
            UNDERFLOW_EXPONENT if is_perturbed else _ZERO_EXPONENT,
        )
        constants = weights is not None, with_gradients, *shape[:2], _round_up(term_count)
        time = self.estimate_cost(table, boundary, batch).nanoseconds
        launch_size = program_count * -(-job_count // (program_count * (time // _LAUNCH_TIME + 1)))
        is_cuda = self._device.type == "cuda"
        with (
            torch.cuda.device(self._device) if is_cuda else nullcontext(),
            share_bar(time, task) as advance,
        ):
            for first in range(0, job_count, launch_size):
                jobs = first, min(first + launch_size, job_count)
                launch = run_jobs[(program_count,)]
                launch(*arrays, *jobs, *sizes, *constants, num_warps=shape.warp_count)
                if is_cuda and launch_size < job_count:
                    torch.cuda.synchronize()
                    advance((jobs[1] - first) / job_count)
        return PartialSums(
            torch.view_as_complex(mantissas),
            exponents,
            torch.view_as_complex(gradients) if with_gradients else None,
        )

    def _allocate(self, *shape: int, dtype: torch.dtype = torch.float64) -> Tensor:
        return torch.empty(shape, dtype=dtype, device=self._device)

    def _get_copy(self, owner: object, variant: Hashable, make: Callable[[Any, Any], Any]) -> Any:
        copies, key = _COPIES.setdefault(owner, {}), (self._device, variant)
        if key not in copies:
            copies[key] = make(owner, variant)
        return copies[key]

    def _copy(self, array: NDArray) -> Tensor:
        tensor = torch.as_tensor(array, device=self._device).contiguous()
        return torch.view_as_real(tensor) if tensor.is_complex() else tensor

    def _copy_rows(self, table: OperatorTable, variant: tuple[bool, bool]) -> tuple[Tensor, ...]:
        rows = table.get_rows(is_transposed=variant[0], is_perturbed=variant[1])
        max_lengths = np.diff(rows.starts).reshape(-1, table.row_count).max(1).astype(np.int32)
        arrays: list[NDArray] = [rows.starts, rows.sources, rows.factors, max_lengths]
        return tuple(map(self._copy, arrays))

    def _copy_tiles(self, boundary: Boundary, lane_count: int) -> tuple[Tensor, int]:
        """The tallest come first, so that the last programs to start have the least to do."""
        tiles = boundary.list_tiles(lane_count)
        heights = tiles[:, 1] - tiles[:, 0]
        return self._copy(tiles[np.argsort(-heights, kind="stable")]), int(heights.max())

    def _copy_panels(self, boundary: Boundary, _: None) -> tuple[Tensor, Tensor]:
        return self._copy(boundary.start), self._copy(boundary.end)


def _round_up(count: int) -> int:
    """To a power of two."""
    return 2 ** math.ceil(math.log2(max(count, 1)))
