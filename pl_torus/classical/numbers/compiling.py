"""How our kernels are compiled: once for each machine, and free to run in threads."""

import math
import multiprocessing
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any

import numba
from numba.core import caching, event
from numba.core.registry import cpu_target
from numba.extending import intrinsic, overload

from .kernel_cache import compute_source_digest, get_cache_directory


class _Notice(event.Listener):
    """Says once that our kernels are being compiled, which numba does only if none is cached."""

    has_spoken = False

    def on_start(self, compiling: event.Event) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        is_main = multiprocessing.current_process().name == "MainProcess"
        if module.startswith("pl_torus.") and is_main and not self.has_spoken:
            self.has_spoken = True
            message = "compiling kernels for this machine; this takes some seconds, once"
            print(f"pl-torus: {message}", file=sys.stderr)

    def on_end(self, compiling: event.Event) -> None:
        pass


NOTICE = _Notice()
event.register("numba:compile", NOTICE)


class _Locator(caching._CacheLocator):
    def __init__(self, function: FunctionType, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: FunctionType, file: str) -> _Locator | None:
        locator = cls(function, file)
        try:
            locator.ensure_cache_path()
        except OSError:
            return None
        return locator

    def get_cache_path(self) -> str:
        return str(get_cache_directory())

    def get_disambiguator(self) -> str:
        return str(self._line)

    def get_source_stamp(self) -> bytes:
        return compute_source_digest()


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _KernelCache(caching.FunctionCache):
    """A cache that never stops a computation: at worst the kernel is compiled again."""

    _impl_class = _Storage

    def load_overload(self, signature: object, target_context: object) -> object:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):  # the disk is full, or the index is damaged and read-only
            super().save_overload(signature, result)


def make_dispatcher(
    function: Callable[..., object],
    *,
    may_allocate: bool,
    is_inlined: bool = False,
    may_fuse: bool = False,
) -> Any:
    """Return numba's version of the function, which compiles it at its first call.

    Args:
        may_allocate: if False, numba counts no references to arrays. Each count is an atomic
            operation, and in an inner loop those can take twice as long as the work.
        may_fuse: whether a product and a sum may be rounded once, as one instruction.
    """
    options = {
        "_nrt": may_allocate,
        "error_model": "numpy",
        "fastmath": {"contract"} if may_fuse else False,
    }
    if is_inlined:
        return numba.njit(forceinline=True, **options)(function)
    dispatcher = numba.njit(nogil=True, **options)(function)
    with suppress(RuntimeError, OSError):  # with no directory to write to, each process compiles it
        dispatcher._cache = _KernelCache(function)
    return dispatcher


def compiled[Function: Callable[..., object]](function: Function) -> Function:
    return make_dispatcher(function, may_allocate=True, may_fuse=True)


def compiled_in_place[Function: Callable[..., object]](function: Function) -> Function:
    """A kernel that makes no array, and writes into those that it is given."""
    return make_dispatcher(function, may_allocate=False, may_fuse=True)


def inlined[Function: Callable[..., object]](function: Function) -> Function:
    """A small function that makes no array, and becomes part of the kernels that call it."""
    return make_dispatcher(function, may_allocate=False, is_inlined=True, may_fuse=True)


def register_method_call(name: str) -> Any:
    """Return numba's type of a function that calls this static method of its last argument."""

    def call_method(*args: Any) -> None:
        """Stands for the method in numba's registry."""

    def get_method(*argument_types: Any) -> Any:
        return getattr(argument_types[-1].instance_class, name)

    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    overload(call_method, jit_options=options, strict=False)(get_method)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(call_method)


@intrinsic
def _fma(_: object, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.fma(*operands)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


@overload(math.fma)
def _overload_fma(a, b, c) -> Callable:  # type: ignore[no-untyped-def]  # noqa: ANN001
    return lambda a, b, c: _fma(a, b, c)
