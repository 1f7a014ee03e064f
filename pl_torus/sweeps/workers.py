"""Compute the tasks of a stream of blocks: in this process, in a local pool, or on Dask."""

import math
import sys
import time
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

from .._support.checks import optional
from .._support.limits import Limits, RunStoppedError, in_force, limited_by
from .._support.notices import handled_by, warn, warn_each_time
from .._support.processes import QUEUE_DEPTH, local_pool, lost_worker
from .._support.threads import cores
from ..classical.jones import jones_polynomial
from .results import ResultRow, encode_row
from .subjects import LinkSubject
from .tasks import Failure, Task, TaskBlock

if TYPE_CHECKING:
    from .on_device import DeviceRows

_BATCH_NANOSECONDS = 50_000_000  # of work, which make a message to a worker worth sending
_POOL_START = 20 * _BATCH_NANOSECONDS
_POOL_START_FOR_LINKS = 100 * _BATCH_NANOSECONDS  # each worker loads the kernels, and often SnapPy


@dataclass
class BatchResult:
    """``is_stopped`` means that a paid run has stopped, and that nothing more may be sent."""

    lines: dict[int, bytes] = field(default_factory=dict)
    failures: dict[int, Failure] = field(default_factory=dict)
    warnings: list[tuple[str, Warning]] = field(default_factory=list)
    is_stopped: bool = False


@dataclass(frozen=True)
class BatchWorker:
    """Computes batches under the limits that were active when it was created."""

    device: DeviceRows | None
    log: bool
    limits: Limits = field(default_factory=lambda: replace(in_force()))

    def __call__(self, tasks: list[Task], timeout: float = math.inf) -> BatchResult:
        """Compute the tasks in order, and start no further one after ``timeout`` seconds."""
        result, deadline = BatchResult(), time.monotonic() + timeout
        is_paid = self.device is not None and self.device.is_paid

        def record_warning(warning: Warning) -> None:
            if is_paid:  # it may name a queued job, and Ctrl-C would discard the result
                warn_each_time(task.format_message(warning), type(warning))
            else:
                result.warnings.append((task.format_message(warning), warning))

        with limited_by(self.limits), handled_by(record_warning):
            for task in tasks:
                try:
                    result.lines[task.id] = encode_row(self._compute_row(task))
                except Exception as error:  # one row must not abort the others
                    result.failures[task.id] = Failure(task.template, task.format_message(error))
                    result.is_stopped |= isinstance(error, RunStoppedError)
                if time.monotonic() >= deadline:
                    break
        return result

    def _compute_row(self, task: Task) -> ResultRow:
        subject = task.subject
        if self.device is not None:
            return self.device.estimate_row(task)
        if task.level is None:
            assert isinstance(subject, LinkSubject)
            polynomial = jones_polynomial(subject.source, subject.colours)
            return task.template.with_polynomial(str(polynomial))
        value, error = subject.compute_value(task.level.make(), self.log)
        return task.template._replace(re=value.real + 0.0, im=value.imag + 0.0, error=error)


@dataclass
class BlockScheduler:
    """``on_result`` receives each batch as it finishes, in any order."""

    worker: BatchWorker
    worker_count: int | None
    dask_address: str | None
    on_result: Callable[[TaskBlock, BatchResult], None]
    is_stopped: bool = False
    _executor: Executor | None = None
    _capacity: int = 0  # of batches in flight
    _running: dict[Future[BatchResult], TaskBlock] = field(default_factory=dict)

    def compute_blocks(self, blocks: Iterable[TaskBlock]) -> Generator[TaskBlock]:
        """Yield the finished blocks in order. Only a bounded number of them are in memory."""
        device = self.worker.device
        if device is not None and device.is_paid:
            yield from self._compute_paid_blocks(list(blocks), device)
            return
        pending: deque[TaskBlock] = deque()
        total_nanoseconds = 0
        with ExitStack() as stack:
            for block in blocks:
                pending.append(block)
                if device is not None and block.tasks and not total_nanoseconds:
                    device.announce(block.tasks)
                batches, nanoseconds = self._make_batches(self._resolve_tasks(block))
                total_nanoseconds += nanoseconds
                if self._executor is None and batches:
                    self._start_executor(stack, block, len(batches), total_nanoseconds)
                for batch in batches:
                    self._submit_batch(block, batch)
                yield from self._drain_blocks(pending, self._capacity)
            yield from self._drain_blocks(pending, 0)

    def _compute_paid_blocks(
        self, blocks: list[TaskBlock], device: DeviceRows
    ) -> Iterator[TaskBlock]:
        """A killed worker could lose a job's id, and would not see the other workers stop."""
        if self.dask_address is not None:
            warn("a paid device gets its rows from this process, so the scheduler is not used")
        if tasks := [task for block in blocks for task in block.tasks]:
            device.announce(tasks)
        for block in blocks:
            for task in block.tasks:
                message = task.format_message("not sent, since the sweep stopped")
                unsent = BatchResult(failures={task.id: Failure(task.template, message)})
                self._record_result(block, unsent if self.is_stopped else self.worker([task]))
            yield block

    def _resolve_tasks(self, block: TaskBlock) -> list[Task]:
        """A Dask worker may lack SnapPy, so its tables are read in this process."""
        if self.dask_address is None:
            return block.tasks
        tasks, result = [], BatchResult()
        for task in block.tasks:
            try:
                tasks.append(task._replace(subject=task.subject.resolve()))
            except ValueError as error:
                result.failures[task.id] = Failure(task.template, task.format_message(error))
        self._record_result(block, result)
        return tasks

    def _make_batches(self, tasks: list[Task]) -> tuple[list[list[Task]], int]:
        """Group the tasks into batches, and estimate their total time.

        They go by level, so that a theory's tables are built once. A family is never split.
        """
        families: dict[tuple[int, Hashable], list[Task]] = defaultdict(list)
        for task in tasks:
            family = None if self.worker.device else task.subject.get_family()
            families[task.level.N if task.level else 0, family or task.id].append(task)
        is_serial = self.worker_count == 1 and self.dask_address is None
        fixed_cost = 2 * _BATCH_NANOSECONDS if self.worker.device else int(is_serial)
        batches: list[list[Task]] = []
        total, load = 0, _BATCH_NANOSECONDS
        for _, members in sorted(families.items(), key=lambda item: item[0][0]):
            if load >= _BATCH_NANOSECONDS:
                batches.append([])
                load = 0
            batches[-1] += members
            for task in members:
                cost = fixed_cost or task.subject.estimate_nanoseconds(task.level)
                total, load = total + cost, load + cost
        return batches, total

    def _start_executor(
        self, stack: ExitStack, block: TaskBlock, batch_count: int, total_nanoseconds: int
    ) -> None:
        """By default, a pool starts once the work so far outweighs its start-up time."""
        if self.dask_address is not None:
            self._executor, count = _connect_to_dask(stack, self.dask_address)
        else:
            subjects = (task.subject for task in block.tasks)
            has_links = any(isinstance(x, LinkSubject) or x.get_family() for x in subjects)
            is_long = total_nanoseconds > (_POOL_START_FOR_LINKS if has_links else _POOL_START)
            count = self.worker_count or (cores() if is_long else 1)
            count = count if block.is_full else min(count, batch_count)
            if count == 1 and (self.worker_count or 1) == 1:
                return
            self._executor = stack.enter_context(local_pool(count))
        self._capacity = QUEUE_DEPTH * count

    def _submit_batch(self, block: TaskBlock, batch: list[Task]) -> None:
        if self._executor is None:
            while batch:  # the timeout keeps slow rows from waiting for the rest of their batch
                self._record_result(block, result := self.worker(batch, timeout=0.1))
                batch = batch[len(result.lines) + len(result.failures) :]
            return
        while len(self._running) >= self._capacity:
            self._collect_results()
        with _report_lost_workers():
            self._running[self._executor.submit(self.worker, batch)] = block

    def _drain_blocks(self, pending: deque[TaskBlock], max_pending: int) -> Iterator[TaskBlock]:
        while pending:
            if len(pending[0].lines) + len(pending[0].failures) == pending[0].row_count:
                yield pending.popleft()
            elif len(pending) > max_pending:
                self._collect_results()
            else:
                return

    def _collect_results(self) -> None:
        done, _ = wait(self._running, return_when=FIRST_COMPLETED)
        # Results are recorded before any error is raised, and in the order of their submission.
        futures = [future for future in self._running if future in done]
        for future in sorted(futures, key=lambda future: future.exception() is not None):
            with _report_lost_workers():
                result = future.result()
            self._record_result(self._running.pop(future), result)

    def _record_result(self, block: TaskBlock, result: BatchResult) -> None:
        block.lines |= result.lines
        block.failures |= result.failures
        self.is_stopped |= result.is_stopped
        self.on_result(block, result)


@contextmanager
def _report_lost_workers() -> Iterator[None]:
    """A batch catches its own errors, so any that arrives here is the worker's or the cluster's."""
    try:
        yield
    except Exception as error:
        hint = "the rows in the output file are kept, and the same command resumes"
        raise lost_worker(error, hint) from error


def _connect_to_dask(stack: ExitStack, address: str) -> tuple[Executor, int]:
    distributed = import_distributed()
    try:
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
    except OSError as error:
        raise ValueError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    return client.get_executor(pure=False), max(sum(client.nthreads().values()), 8)


def import_distributed() -> ModuleType:
    """Dask takes any module called snappy for a compressor, and fails to load if it is SnapPy."""
    hides_snappy = find_spec("spherogram") is not None  # which comes with SnapPy
    loaded = sys.modules.get("snappy")
    if hides_snappy:
        sys.modules["snappy"] = None  # type: ignore[assignment]  # makes its import fail
    try:
        return optional("distributed", "dask", "a sweep on a scheduler")
    finally:
        if loaded is not None:
            sys.modules["snappy"] = loaded
        elif hides_snappy:
            del sys.modules["snappy"]
