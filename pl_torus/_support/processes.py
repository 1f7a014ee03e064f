"""Local worker processes, which exit when their parent does."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager

from .limits import WorkStoppedError

QUEUE_DEPTH = 4  # batches in flight for each worker


def may_start_processes() -> bool:
    """A worker may not: whoever started it has filled the cores already."""
    return multiprocessing.current_process().name == "MainProcess"


def in_processes[Batch, Result](
    function: Callable[[Batch], Result], batches: Iterable[Batch], workers: int
) -> Generator[Result]:
    """Yield ``function(batch)`` for each batch, in order."""
    try:
        with local_pool(workers) as executor:
            # loky's own ``map`` has no ``buffersize``.
            yield from Executor.map(executor, function, batches, buffersize=QUEUE_DEPTH * workers)
    except BrokenExecutor as error:
        raise lost_worker(error, "the same command tries again") from error


def lost_worker(error: Exception, advice: str) -> WorkStoppedError:
    return WorkStoppedError(
        f"a worker was lost ({type(error).__name__}), perhaps for lack of memory; {advice}"
    )


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    # Unlike the standard pool, loky neither forks our threads nor needs a __main__ guard.
    from loky import ProcessPoolExecutor, set_loky_pickler
    from loky.backend.reduction import get_loky_pickler_name

    # loky defaults to cloudpickle. Braket's SDK pins cloudpickle 2.2.1, which recurses without end
    # on Python 3.14. The setting is global, so the caller's value is restored.
    previous_pickler = get_loky_pickler_name()
    set_loky_pickler("pickle")
    executor = ProcessPoolExecutor(workers, initializer=_die_with, initargs=(os.getpid(),))
    try:
        yield executor
    finally:
        executor.shutdown(kill_workers=True)
        set_loky_pickler(previous_pickler)


def _die_with(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive one that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
