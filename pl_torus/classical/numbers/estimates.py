"""Statistical estimates, and the checks that every estimator shares."""

import math
import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..._support.checks import positive, shown, whole
from ..._support.display import as_printed
from ..._support.limits import FloatRangeError, require
from ..._support.tolerance import TOLERANCE
from ...stored.pickles import ByFields


@dataclass(frozen=True)
class Estimate(ByFields):
    """A value that lies within ``error`` of the truth with probability at least 1 − ``delta``.

    Attributes:
        value: the estimate of Z, of a matrix element, or of c(z).
        error: the bound on |value − truth|, if ``noiseless``; otherwise it is shot noise alone. For
            an expectation value it is 0, unless rounding may pass 1e-9 · max(1, |value|): it is
            then the size of that rounding.
        normalized: value / scale, the mean that was measured.
        shots: the measurements, or random samples, that were used in all.
        queries: the applications of the controlled block, summed over the shots.
        delta: the probability that ``error`` is exceeded.
        raw: the value before error mitigation, or None if there was none.
        complete: False if the run was interrupted or lost a job, so that ``error`` is wider than
            was planned.
        noiseless: False unless the device is known to be a noiseless simulator. Noise, and any
            bias that mitigation leaves, may then move ``value`` by more than ``error``.

    >>> est = pt.trace_test(pt.SU2(4), "RL", [(1, 0)]).estimate(shots=10_000, seed=1)
    >>> est.shots, est.complete, abs(est.value - (0.5412 - 1.3066j)) < est.error
    (10000, True, True)
    """

    value: complex
    error: float
    normalized: complex
    shots: int
    queries: int
    delta: float
    raw: complex | None = None
    complete: bool = True
    _is_replay: bool = field(default=False, repr=False, compare=False)  # no shot of it is new
    noiseless: bool = field(default=True, compare=False)

    _repr_pretty_ = as_printed

    def __str__(self) -> str:
        remarks = [self._value_and_error]
        if self.raw is not None:
            remarks.append("mitigated")
        if not self.noiseless:
            caveat = "the error bar is shot noise alone" if self.shots else "noise may bias it"
            remarks.append(caveat)
        if self._is_replay:
            remarks.append("replayed from its record, with no new shots")
        return "; ".join(remarks)

    @property
    def _value_and_error(self) -> str:
        if not self.shots and self.error:
            return f"{written(self.value)} ± {self.error:.3g} (expectation, limited by rounding)"
        if not self.shots:
            kind = "exact expectation" if self.noiseless else "expectation on this device"
            return f"{written(self.value)} ({kind})"
        confidence = f"{100 * (1 - self.delta):.10g}% confidence"
        return f"{written(self.value)} ± {self.error:.3g} ({confidence}, {self.shots} shots)"


def written(value: complex) -> str:
    """A value with six decimals, or in exponent form if it is large."""
    style = "z.6f" if max(abs(value.real), abs(value.imag)) < 1e12 else "z.9e"
    if not isinstance(value, complex):
        return f"{value:{style}}"
    return f"{value.real:{style}} + {value.imag:{style}}i".replace("+ -", "- ")


def checked_request(
    epsilon: Any, delta: Any, shots: Any, seed: Any
) -> tuple[float | None, float, int | None, int | None]:
    """The arguments that every estimator shares."""
    if epsilon is not None and shots is not None:
        raise ValueError("give epsilon or shots, not both: each determines the other")
    return (
        None if epsilon is None else positive(epsilon, "epsilon"),
        checked_delta(delta),
        None if shots is None else whole(shots, "shots", least=1),
        None if seed is None else whole(seed, "seed", least=0),
    )


def checked_delta(delta: Any) -> float:
    if (number := positive(delta, "delta", below=1)) < 1e-200:
        raise ValueError(f"delta must be at least 1e-200; got {shown(delta)}")
    return number


def require_shots(shots: int, scale: Any, advice: str) -> None:
    size = shown(scale if isinstance(scale, int) else float(f"{float(scale):.4g}"))
    require("shots", shots, f"this estimate, whose scale is {size},", advice)


def as_float(scale: Any) -> float:
    if scale > sys.float_info.max:
        raise FloatRangeError(
            "the scale of this estimate is beyond the range of a float; "
            "use fewer loops, or wrt_exact or coefficient"
        )
    return float(scale)


def scale_of(factors: Iterable[Any], last: Any = 1) -> int | Fraction:
    """A product that neither overflows nor underflows on the way."""
    return math.prod((factor**count for factor, count in Counter(factors).items()), start=last)


def beyond_tolerance(error: float, value: complex) -> float:
    """A rounding error, or 0 if it is within the tolerance."""
    return error if error > TOLERANCE * max(abs(value), 1) else 0.0
