"""Kernels that Python interprets until compiling them has become worth its time.

Compiling a link's kernels takes about 20 s on a new machine, and loading them takes about a second
in each process. Interpreted, the same source is some 200 times slower, which for a small input is
still quicker. So a process interprets until it has used up a budget of time. A call that passes
the budget starts again in compiled code, where that kernel then stays.

The two tiers give the same bits: nothing here lets the compiler reorder or fuse float operations.
"""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from types import FunctionType
from typing import Any, cast

import numpy as np

from .kernel_cache import compute_source_digest, get_cache_directory

_COLD_BUDGET, _WARM_BUDGET = 1.5, 0.25  # seconds, without and with the kernel in the disk cache
_MAX_ARGUMENT_BYTES = 2**22  # larger arguments would take too long to copy, let alone to process

_logger = logging.getLogger(__name__)


class _BudgetExceededError(Exception):
    pass


class _Interpreter:
    """The state of this process. A race between threads can only move the time of the switch."""

    is_enabled = True
    spent_seconds = 0.0
    deadline = math.inf


def disable_interpreter() -> None:
    """Run compiled code from now on, as a benchmark or a long job needs."""
    _Interpreter.is_enabled = False


class TieredKernel:
    """A function in numba's subset of Python. Kernels call each other within their tier."""

    def __init__(self, function: FunctionType, options: dict[str, bool]) -> None:
        update_wrapper(self, function)
        self._function, self._options, self._is_compiled = function, options, False

    def __call__(self, *args: Any) -> Any:
        if self._is_compiled or not _Interpreter.is_enabled:
            return self.dispatcher(*args)
        return self._try_interpreting(args)

    @cached_property
    def dispatcher(self) -> Any:
        from .compiling import make_dispatcher

        return make_dispatcher(self._function, **self._options)

    @property
    def _numba_type_(self) -> Any:
        """How numba types this object, where another kernel calls it."""
        return self.dispatcher._numba_type_

    @cached_property
    def interpreted(self) -> Callable[..., Any]:
        """A copy whose loops watch the budget, and which calls such copies of other kernels."""
        function = self._function
        used = {x: function.__globals__.get(x) for x in function.__code__.co_names}
        callees = {name: x.interpreted for name, x in used.items() if isinstance(x, TieredKernel)}
        return FunctionType(
            function.__code__, function.__globals__ | callees | {"range": _make_watched_range}
        )

    def _try_interpreting(self, args: tuple[Any, ...]) -> Any:
        arrays = [x for x in args if isinstance(x, np.ndarray) and x.flags.writeable]
        if sum(array.nbytes for array in arrays) <= _MAX_ARGUMENT_BYTES:
            snapshots, start = [array.copy() for array in arrays], time.perf_counter()
            _Interpreter.deadline = start + _get_budget(self._function) - _Interpreter.spent_seconds
            try:
                with np.errstate(all="ignore"):  # hashes wrap around, as they do in compiled code
                    return _to_python(self.interpreted(*args))
            except _BudgetExceededError:
                for array, snapshot in zip(arrays, snapshots, strict=True):
                    array[...] = snapshot
            finally:
                _Interpreter.spent_seconds += time.perf_counter() - start
        _logger.debug("switching %s to compiled code", self._function.__name__)
        self._is_compiled = True
        return self.dispatcher(*args)


def _make_watched_range(*bounds: Any) -> range:
    if time.perf_counter() > _Interpreter.deadline:
        raise _BudgetExceededError
    return range(*bounds)


@cache
def _get_budget(function: FunctionType) -> float:
    pattern = f"{function.__module__.rpartition('.')[2]}.{function.__name__}-*.nbi"
    with suppress(OSError):
        if any(
            compute_source_digest() in x.read_bytes() for x in get_cache_directory().glob(pattern)
        ):
            return _WARM_BUDGET
    return _COLD_BUDGET


def _to_python(result: Any) -> Any:
    """Return scalars as compiled code does."""
    if type(result) is tuple:
        return tuple(map(_to_python, result))
    return result.item() if isinstance(result, np.generic) else result


def _make_kernel[Function](function: Function, **options: bool) -> Function:
    return cast(Function, TieredKernel(cast(FunctionType, function), options))


def compiled[Function: Callable[..., object]](function: Function) -> Function:
    return _make_kernel(function, may_allocate=True)


def compiled_in_place[Function: Callable[..., object]](function: Function) -> Function:
    """A kernel that makes no array. See :func:`compiling.make_dispatcher`."""
    return _make_kernel(function, may_allocate=False)


def inlined[Function: Callable[..., object]](function: Function) -> Function:
    """A small function that makes no array, and becomes part of the kernels that call it."""
    return _make_kernel(function, may_allocate=False, is_inlined=True)


class RingOperation:
    """Stands for the static method of this name, in the class of the last argument.

    Compiled code looks the method up once for each class, and inlines it.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, *args: Any) -> Any:
        return getattr(args[-1], self._name)(*args)

    @cached_property
    def _numba_type_(self) -> Any:
        from .compiling import register_method_call

        return register_method_call(self._name)
