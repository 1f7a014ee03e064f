"""Our warnings. Python's filters belong to the process, so a thread redirects them here instead."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from importlib.util import find_spec

type Handler = Callable[[Warning], None]

_handlers: ContextVar[tuple[Handler, ...]] = ContextVar("handlers", default=())


class AccuracyWarning(RuntimeWarning):
    """The user's own data has few digits, which limits the result. The message says how far."""


class RoughDataWarning(AccuracyWarning):
    """The cause is a theory that was given with few digits."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first caller outside this package."""
    if not _is_handled(category(message)):
        warnings.warn(message, category, skip_file_prefixes=_get_library_prefixes())


def warn_each_time(message: str, category: type[Warning] = UserWarning) -> None:
    """A warning about money. Python would show it only once for a line that runs in a loop."""
    with warnings.catch_warnings():  # entering resets the registry of warnings already shown
        warn(message, category)


@functools.cache
def _get_library_prefixes() -> tuple[str, ...]:
    """The paths of this package, and of the libraries that call it on the user's behalf."""
    names = "pl_torus", "contextlib", "functools", "pennylane", "torch", "tqdm"
    origins = (spec.origin for name in names if (spec := find_spec(name)) and spec.origin)
    return tuple(x.removesuffix(".py").removesuffix("__init__") for x in origins)


@contextlib.contextmanager
def handled_by(handler: Handler) -> Iterator[None]:
    """Pass this thread's warnings to a function, which may raise them or warn in its turn."""
    with _with_handlers((*_handlers.get(), handler)):
        yield


@contextlib.contextmanager
def _with_handlers(handlers: tuple[Handler, ...]) -> Iterator[None]:
    token = _handlers.set(handlers)
    try:
        yield
    finally:
        _handlers.reset(token)


def _is_handled(warning: Warning) -> bool:
    handlers = _handlers.get()
    if handlers:
        with _with_handlers(handlers[:-1]):
            handlers[-1](warning)
    return bool(handlers)
