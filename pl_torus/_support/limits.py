"""The adjustable limits past which work is refused before it starts."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


class LimitError(ValueError):
    """The request needs more memory, time or shots than ``pl_torus.limits`` allows."""


class WorkStoppedError(RuntimeError):
    """A worker or a provider failed, through no fault of the input. Trying again may work."""


class RunStoppedError(WorkStoppedError):
    """A paid run has stopped, and nothing more is to be sent until the user has seen why."""


class FloatRangeError(OverflowError, ValueError):
    """A value does not fit in a float."""


@dataclass(slots=True)
class Limits:
    """The limits past which work is refused. Assign to one to change it; ``math.inf`` lifts it.

    Attributes:
        memory: bytes that one computation or simulation may take.
        seconds: estimated running time of one classical computation.
        shots: shots, or amplitude-estimation queries, that one estimate may use.
    """

    memory: float = 4 * 2**30
    seconds: float = 3600
    shots: float = 10**8

    def __setattr__(self, name: str, value: float) -> None:
        if isinstance(value, bool | str) or not hasattr(value, "__float__"):
            raise TypeError(f"limits.{name} must be a number; got {value!r}")
        if not value > 0:
            raise ValueError(f"limits.{name} must be positive; got {value!r}")
        object.__setattr__(self, name, value if isinstance(value, int) else float(value))


limits = Limits()
_in_force = ContextVar("limits", default=limits)


def in_force() -> Limits:
    """The limits that this thread works under."""
    return _in_force.get()


@contextmanager
def limited_by(own: Limits) -> Iterator[None]:
    """Work under other limits, in this thread alone."""
    token = _in_force.set(own)
    try:
        yield
    finally:
        _in_force.reset(token)


@dataclass(frozen=True, order=True)
class Cost:
    """What a method is expected to take. Ints, since either can pass the range of a float."""

    nanoseconds: int
    memory: int

    def __add__(self, other: Cost) -> Cost:
        return Cost(self.nanoseconds + other.nanoseconds, self.memory + other.memory)

    @property
    def allowed(self) -> bool:
        most = in_force()
        return self.memory <= most.memory and self.nanoseconds <= most.seconds * 10**9

    def require(self, task: str, advice: str) -> None:
        require("memory", self.memory, task, advice)
        require("seconds", -(-self.nanoseconds // 10**9), task, advice)


def fastest(costs: dict[str, Cost]) -> str:
    """The fastest method within the limits, or the fastest of all if none is."""
    return min(costs, key=lambda method: (not costs[method].allowed, costs[method]))


def least(costs: dict[str, Cost]) -> Cost:
    return costs[fastest(costs)]


def rounded(number: float) -> str:
    """Three significant digits of a number of any size."""
    if number < 1e300 or number == math.inf:
        return f"{number:.3g}"
    exponent, rest = divmod(math.log10(number), 1)
    return f"{10**rest:.3g}e+{exponent:.0f}"


def in_bytes(size: float) -> str:
    power = min(max(int(size).bit_length() - 1, 0) // 10, 4)
    value = size / 1024**power if size < 1e300 else int(size) >> 10 * power
    digits = f"{value:.0f}" if 1000 <= value < 1024 else rounded(value)
    return f"{digits} {('B', 'KiB', 'MiB', 'GiB', 'TiB')[power]}"


def require(limit: str, needed: float, task: str, advice: str) -> None:
    """Refuse ``task`` if it needs more than the named limit allows."""
    allowed = getattr(in_force(), limit)
    if needed > allowed:
        show = in_bytes if limit == "memory" else rounded
        unit = "of memory" if limit == "memory" else limit
        raise LimitError(
            f"{task} would take about {show(needed)} {unit}, and the limit is {show(allowed)}; "
            f"{advice}, or raise pl_torus.limits.{limit} (--max-{limit})"
        )
