"""How many threads to use, and taking turns where a library keeps state for the whole process.

PennyLane does so with the circuit that is being built, and FLINT with its working precision.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec

Arguments = ParamSpec("Arguments")

_PENNYLANE, _FLINT = threading.RLock(), threading.RLock()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_turn[**Arguments, Result](
    function: Callable[Arguments, Result],
) -> Callable[Arguments, Result]:
    """Make the function wait until no other of our threads is in PennyLane."""

    @wraps(function)
    def waiting(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with _PENNYLANE:
            return function(*args, **kwargs)

    return waiting


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back one Ctrl-C until the block ends. A second one interrupts at once."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not callable(signal.getsignal(signal.SIGINT)):
        yield  # Ctrl-C is not ours to handle here
        return
    pressed = False

    def note(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    try:
        with keeping_ctrl_c():
            signal.signal(signal.SIGINT, note)
            yield
    finally:
        if pressed:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def keeping_ctrl_c() -> Iterator[None]:
    """Afterwards, Ctrl-C does what it did before.

    SnapPy and Sage handle it in two halves, one in Python and one in C, and the first does nothing
    without the second. ``signal`` knows of the first alone.
    """
    in_python = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or in_python is None:
        yield
        return
    from ctypes import PYFUNCTYPE, c_int, c_void_p, pythonapi

    in_c = PYFUNCTYPE(c_void_p, c_int)(("PyOS_getsig", pythonapi))(signal.SIGINT)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, in_python)
        PYFUNCTYPE(c_void_p, c_int, c_void_p)(("PyOS_setsig", pythonapi))(signal.SIGINT, in_c)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Have FLINT's balls computed with this many bits."""
    from flint import ctx

    with _FLINT, ctx.workprec(bits):
        yield
