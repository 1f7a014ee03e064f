"""``limits.seconds`` for a search, whose length cannot be known before it starts."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .limits import LimitError, in_force, rounded

_deadline = ContextVar("deadline", default=math.inf)


class _OutOfTimeError(Exception):
    """No ``ValueError``, since a search passes over the steps that fail with one."""


@contextmanager
def timed(task: str, advice: str) -> Iterator[None]:
    """Let :func:`check_the_time` end this block once the limit has passed."""
    seconds = in_force().seconds
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        yield
    except _OutOfTimeError:
        raise LimitError(
            f"{task} was stopped at the limit of {rounded(seconds)} seconds; {advice}, or raise "
            "pl_torus.limits.seconds (--max-seconds)"
        ) from None
    finally:
        _deadline.reset(token)


def check_the_time() -> None:
    if time.monotonic() > _deadline.get():
        raise _OutOfTimeError
