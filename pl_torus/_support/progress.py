"""Progress bars. Unless one is asked for, it shows only in a terminal or a notebook."""

import builtins
import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tqdm import tqdm

type Advance = Callable[[float], None]  # adds a share of the work to a bar

_WORTH_A_BAR = 5 * 10**8  # nanoseconds
_is_hushed = ContextVar("is_hushed", default=False)


def is_watched() -> bool:
    """Whether a person sees what this thread writes to stderr as it is written."""
    if _is_hushed.get() or multiprocessing.current_process().name != "MainProcess":
        return False
    in_a_notebook = hasattr(builtins, "__IPYTHON__")
    return in_a_notebook or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def hushed(is_hushed: bool = True) -> Iterator[None]:
    """No bar is shown by the work in this block."""
    token = _is_hushed.set(is_hushed or _is_hushed.get())
    try:
        yield
    finally:
        _is_hushed.reset(token)


@contextmanager
def share_bar(nanoseconds: int, task: str) -> Iterator[Advance]:
    """A bar from 0 to 100%, for work that is estimated to take this long."""
    if nanoseconds < _WORTH_A_BAR or not is_watched():
        yield lambda share: None
        return
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    lock = threading.Lock()
    with tqdm(desc=task, total=1, delay=2, leave=False, bar_format=layout) as bar:

        def advance(share: float) -> None:
            with lock:
                bar.update(min(share, 1 - bar.n))

        yield advance
