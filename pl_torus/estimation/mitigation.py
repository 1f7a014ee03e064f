"""From the counts of a sampled run to its estimate, with noise divided out."""

import cmath
import math
from typing import NamedTuple

from .._support.notices import warn
from .._support.tolerance import AccuracyError
from ..backends.job_store import CircuitResult
from ..backends.profiles import MIRRORS
from ..classical.numbers.estimates import Estimate, beyond_tolerance
from .means import Mean, error_of, means_of
from .prefix_mirrors import may_have_wrapped
from .runs.estimate_record import EstimateRecord, Scoring

QUERIES = {"real": 1, "imag": 1, "mirror": 2, "mirror_imag": 2}
TRIES = 3  # of the trial, each with four times the shots of the last
# Under mitigation, the shares of delta for the trial, the calibration and the test.
TRIAL, CALIBRATION, TEST = 0.1, 0.3, 0.6


class Damping(NamedTuple):
    """The factor by which noise shrinks and turns the signal.

    Attributes:
        value: its size, which is at least ``low``.
        error: a bound on its distance from the true factor.
        is_ambiguous: whether ``phase`` may be off by π, as the branch of a square root is unknown.
    """

    low: float
    value: float
    error: float
    phase: float = 0.0
    is_ambiguous: bool = False

    def require_branch(self) -> None:
        if self.is_ambiguous:
            raise AccuracyError(
                "a phase drift may have turned the mirror circuit by more than 2π/3, so the sign "
                "of the mitigated value is unknown; use a shorter circuit or more shots, or "
                "mitigation='readout' for the value with its drift"
            )


class Evidence:
    """What some stages of a run show. Each kind of circuit counts in its last stage with counts.

    Args:
        rounding: for exact expectations, their error.
    """

    def __init__(
        self, scoring: Scoring, stages: list[list[CircuitResult]], rounding: float | None = None
    ) -> None:
        self._scoring, self._rounding = scoring, rounding
        self._means: dict[str, Mean] = {}
        self._prefixes = [x for stage in stages for x in stage if x.kind.startswith("prefix")]
        for stage in stages:
            self._means |= means_of([x for x in stage if not x.kind.startswith("prefix")], scoring)

    @property
    def raw(self) -> complex:
        """value / scale, before mitigation."""
        values = [self._means.get(part, Mean()).value for part in self._scoring.parts]
        return complex(*values) if len(values) == 2 else values[0]

    def width(self, kinds: tuple[str, ...], delta: float) -> float:
        if self._rounding is not None:
            return self._rounding
        return error_of([self._means.get(kind, Mean()) for kind in kinds], delta)

    def damping(self, delta: float) -> Damping:
        """The test passes through its gates once: between "blank" and "mirror", geometrically."""
        if "mirror_imag" in self._means:
            return self._with_a_phase(delta)
        kinds = [kind for kind in self._scoring.calibrations if kind != "mirror_imag"]
        low = value = high = 1.0
        for kind in kinds:
            mean = self._means.get(kind, Mean()).value
            width = self.width((kind,), delta / len(kinds))
            low *= max(mean - width, 0)
            value *= max(mean, 0)
            high *= max(mean + width, 0)
        low, value, high = (product ** (1 / len(kinds)) for product in (low, value, high))
        return Damping(low, value, max(value - low, high - value))

    def _with_a_phase(self, delta: float) -> Damping:
        """√(blank · mirror), where the mirror is complex and lies in a disc."""
        blank, *parts = (self._means.get(kind, Mean()).value for kind in ("blank", *MIRRORS))
        size, phase = cmath.polar(complex(*parts))
        blank_width, width = self.width(("blank",), delta / 2), self.width(MIRRORS, delta / 2)
        value = math.sqrt(max(blank, 0) * size)
        if blank <= blank_width or size <= width:
            return Damping(0, value, 1)
        # |√(1 + x) − 1| ≤ 1 − √(1 − |x|) for any complex x in the unit disc
        first, second = (1 - math.sqrt(1 - x) for x in (blank_width / blank, width / size))
        low, error = value * (1 - first) * (1 - second), value * (first + second + first * second)
        is_ambiguous = may_have_wrapped(complex(*parts), width, self._prefixes, self._scoring)
        if len(self._scoring.parts) == 1:  # a real signal is only shrunk, by the root's real part
            real = value * math.cos(phase / 2)
            return Damping(max(real - error, 0), real, error, 0, is_ambiguous)
        return Damping(low, value, error, phase / 2, is_ambiguous)

    def spread(self, kinds: tuple[str, ...], delta: float) -> float:
        """A bound on the variance of one shot of these circuits."""
        return max(self._means.get(kind, Mean()).spread(delta) for kind in kinds)


def after_trial(scoring: Scoring, trial: list[CircuitResult]) -> tuple[Damping, float]:
    """The damping that a trial shows, and a bound on |value / scale|."""
    evidence = Evidence(scoring, [trial])
    delta = TRIAL * scoring.delta / 2 / TRIES
    damping = evidence.damping(delta)
    if not damping.low:
        return damping, 1.0
    reach = abs(evidence.raw) + evidence.width(scoring.parts, delta)
    return damping, min(reach / damping.low, 1.0)


def is_trial(stage: list[CircuitResult], scoring: Scoring) -> bool:
    """Of the stages of a run that adapts, the trials alone hold every kind of circuit."""
    kinds = {circuit.kind for circuit in stage}
    return scoring.epsilon is not None and kinds == {*scoring.parts, *scoring.calibrations}


def sampled_estimate(
    record: EstimateRecord, rounding: float | None = None, is_strict: bool = True
) -> Estimate:
    """With the damping D, the error is (that of the test + |value| · that of D) / D.

    If a complete run leaves the sign of D open and ``is_strict``, this raises. Otherwise the error
    covers both signs.
    """
    scoring = record.scoring
    evidence = Evidence(scoring, record.stages, rounding)
    scale = scoring.scale
    delta = scoring.delta
    raw = mean = evidence.raw
    if not scoring.calibrations:
        error = evidence.width(scoring.parts, delta)
    else:
        error = evidence.width(scoring.parts, TEST * delta)
        damping = evidence.damping(CALIBRATION * delta)
        if damping.low > 0:
            trials = [stage for stage in record.stages if is_trial(stage, scoring)]
            bound = after_trial(scoring, trials[-1])[1] if trials else 1.0
            size = min(bound, (abs(raw) + error) / damping.low)
            mean, error = raw / damping.value, (error + size * damping.error) / damping.value
            if damping.phase:
                mean *= cmath.exp(-1j * damping.phase)
            if is_strict and record.is_complete:
                damping.require_branch()
            error += 2 * abs(mean) * damping.is_ambiguous
        elif rounding is not None:
            raise AccuracyError(
                "the calibration circuits show no signal, so mitigation is impossible; use a "
                "smaller circuit, or mitigation='none' for the noisy expectation value"
            )
        else:
            warn(
                "the calibration circuits show no signal, so the estimate is not rescaled and "
                "its error is the trivial bound; use more shots or a smaller circuit",
                RuntimeWarning,
            )
            error = 1 + abs(raw)
    if not record.is_complete:
        error = min(error, 1 + abs(mean))  # the truth lies in the unit disc
    is_short = scale * error > (scoring.epsilon or math.inf)
    return Estimate(
        value=scale * mean,
        error=scale * error if rounding is None else beyond_tolerance(scale * error, scale * mean),
        normalized=mean,
        shots=record.shots,
        queries=sum(QUERIES.get(circuit.kind, 0) * circuit.measured_shots for circuit in record),
        delta=delta,
        raw=scale * raw if scoring.calibrations else None,
        complete=record.is_complete and not is_short,
        noiseless=record.is_noiseless,
    )
