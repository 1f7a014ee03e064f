"""The circuits and shots of an estimate by sampling, with optional error mitigation."""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from pennylane.operation import Operator

from .._support.limits import require
from .._support.notices import warn
from .._support.tolerance import AccuracyError
from ..backends.driver import Driver
from ..backends.job_store import CircuitResult
from ..backends.profiles import MITIGATIONS
from ..circuits.export import QasmGate, exported, mirrored
from ..circuits.program import CONTROL, Program
from ..classical.numbers.confidence import radius
from ..classical.numbers.estimates import as_float, require_shots
from ..synthesis.routine import Gate, H, Step, X
from .jobs import BASES, Plan
from .means import shots_by_spread
from .mitigation import CALIBRATION, TEST, TRIAL, TRIES, Evidence, after_trial
from .prefix_mirrors import count_prefixes, get_prefix_steps, plan_prefixes
from .rounds import Round, Variants, rounds_for, rounds_within
from .runs.estimate_record import Scoring
from .runs.run import Run, get_max_gates

_CIRCUIT_BYTES = 400  # bytes
_MIRRORED = ("mirror", "prefix")
_MANY_CIRCUITS, _FEW_SHOTS = 500, 10


class Request(NamedTuple):
    """What the caller asked for. With neither ``epsilon`` nor ``shots``, exact expectations."""

    epsilon: float | None
    delta: float
    shots: int | None
    mitigation: str


class Sampler:
    """Plans one sampled estimate, and says what each of its circuits is.

    Args:
        may_adapt: with epsilon and mitigation, whether the run may size itself by its own
            calibration. If not, it is sized for a device with no noise.
    """

    def __init__(
        self,
        program: Program,
        parts: tuple[str, ...],
        driver: Driver,
        request: Request,
        may_adapt: bool = True,
    ) -> None:
        epsilon, self._delta, _, self._mitigation = self._request = request
        if self._mitigation == "verified" and not program.idles_at_zero:
            raise ValueError(
                "mitigation='verified' counts a shot as 0 if another qubit reads 1. That keeps the "
                "value only in the tests of links and surgeries, and here the other qubits do not "
                "return to 0; use mitigation='mirror'"
            )
        self._max_gates = get_max_gates(driver, program, self._mitigation)
        self._program, self._parts = program, parts
        self._driver = driver.restrict_limits(program, self._max_gates)
        self._flips, self._may_adapt = 2 if MITIGATIONS[self._mitigation] else 1, may_adapt
        self._variants = Variants.of(program.mixture, self._flips)
        self._epsilon = epsilon if self._flips == 2 and may_adapt else None
        calibrations = MITIGATIONS[self._mitigation]
        needs_prefixes = "mirror" in calibrations and driver.may_drift
        self._plan_with(calibrations, count_prefixes(program) if needs_prefixes else 0)
        advice = (
            "try a larger epsilon, fewer loops or strands, method='qae', or the exact expectation"
        )
        require_shots(sum(x.total for x in self._rounds), program.scale, advice)

    def _plan_with(self, calibrations: tuple[str, ...], prefix_count: int) -> None:
        self._calibrations, self._prefix_count = calibrations, prefix_count
        epsilon, _, shots, _ = self._request
        if epsilon is not None:
            self._goal = _goal(epsilon, self._program.scale)
            self._rounds = self._add_prefixes(self._first_rounds(self._may_adapt))
            return
        kinds, prefixes = self._parts + calibrations, self._plan_prefixes(shots or 0)
        reserved = sum(each.total for each in prefixes)
        if reserved and (shots or 0) < 2 * reserved:
            raise ValueError(
                f"shots must be at least {2 * reserved} for mitigation={self._mitigation!r}, since "
                f"{reserved} go into checking the mirror's phase; or use mitigation='readout'"
            )
        rounds = rounds_within((shots or 0) - reserved, kinds, self._variants, self._driver)
        self._rounds = rounds + prefixes

    def _plan_prefixes(self, run_shots: int) -> list[Round]:
        return plan_prefixes(self.scoring.prefix_kinds, run_shots, self._variants, self._driver)

    def _add_prefixes(self, rounds: list[Round]) -> list[Round]:
        return rounds + self._plan_prefixes(sum(each.total for each in rounds))

    def _follow(self, run: Run) -> None:
        """A stored run goes on with the kinds of circuit that it began with."""
        stored = run.record.scoring.calibrations, run.record.scoring.prefix_count
        if stored != (self._calibrations, self._prefix_count):
            self._plan_with(*stored)

    @property
    def scoring(self) -> Scoring:
        mixture, scale = self._program.mixture, as_float(self._program.scale)
        settings = self._parts, self._mitigation, mixture.size, scale, self._delta, self._epsilon
        reads_phase = "mirror_imag" in self._calibrations
        return Scoring("sampling", *settings, mixture.strata, reads_phase, self._prefix_count)

    def plan(self) -> Plan:
        circuits = shots = jobs = 0
        for each in self._rounds:
            count = len(each.kinds) * each.circuits
            circuits += each.repeats * count
            shots += each.repeats * count * self._driver.get_billed_shots(each.shots)
            jobs += each.repeats * -(-count // self._driver.job_size(each.shots, self._max_gates))
        return Plan(circuits, shots, jobs, self._epsilon is not None)

    def caution(self) -> None:
        """Warn of a plan whose count of jobs hides its price."""
        plan = self.plan()
        is_thin = plan.circuits >= _MANY_CIRCUITS and 0 < plan.shots < _FEW_SHOTS * plan.circuits
        if is_thin and not self._driver.takes_any_gate:
            warn(
                f"this run has {plan.circuits} circuits of about {plan.shots // plan.circuits} "
                "shot(s) each, and a provider loads, and may charge for, each circuit; use "
                "mixed_state='purified', or raise min_shots"
            )

    def spend(self, run: Run) -> None:
        """Have the run measure all that the estimate needs."""
        self._follow(run)
        if run.record.scoring.epsilon is None:
            self._measure(run, self._rounds)
        else:
            self._adaptively(run)

    def plan_circuits(self, run: Run, rounds: list[Round] | None = None) -> list[CircuitResult]:
        """The circuits of the rounds, which by default are those of the plan."""
        self._follow(run)
        rounds = self._rounds if rounds is None else rounds
        count = sum(each.repeats * len(each.kinds) * each.circuits for each in rounds)
        task = f"a run of {count} circuits"
        require("memory", _CIRCUIT_BYTES * count, task, "use mixed_state='purified' or fewer shots")
        repeats = [each for each in rounds for _ in range(each.repeats)]
        circuits = []
        for batch, each in enumerate(repeats):
            variants = each.variants(self._variants, run.rng)
            own = [
                CircuitResult(kind, x, each.shots, not each.is_pass, batch) for kind, x in variants
            ]
            circuits += run.assign_seeds(own)
        return circuits

    def operations(self, circuit: CircuitResult, program: Program) -> list[Operator]:
        driver, (middle, end) = self._driver, self._steps(circuit, program)
        if circuit.kind.startswith(_MIRRORED):
            start = driver.mirrored(middle, program.width)
        else:
            start = driver.lower(middle)
        return start + driver.before_readout() + driver.lower(end)

    def gates(self, circuit: CircuitResult, program: Program) -> list[QasmGate]:
        middle, end = self._steps(circuit, program)
        if circuit.kind.startswith(_MIRRORED):
            return mirrored(exported(middle), program.width) + exported(end)
        return exported(middle + end)

    def _steps(self, circuit: CircuitResult, program: Program) -> tuple[list[Step], list[Step]]:
        """A circuit, and the gates that prepare its readout.

        Without noise, a calibration gives 1 + 0i whatever the test's value is.
        """
        state, is_flipped = divmod(circuit.variant, self._flips)
        flip = [X.on(CONTROL)] if is_flipped else []
        if circuit.kind == "blank":
            return [H.on(CONTROL)], BASES["real"] + flip
        steps = program.steps(state)
        if circuit.kind.startswith("prefix"):
            steps = get_prefix_steps(steps, circuit.kind)
        if not circuit.kind.startswith(_MIRRORED):
            return steps, BASES[circuit.kind] + flip
        # Once undone, a mirror ends where it began, in |0⟩. H S† H gives ⟨Y⟩ before its last H.
        is_imaginary = circuit.kind.endswith("_imag")
        return steps, [Gate("RX", -math.pi / 2).on(CONTROL)] * is_imaginary + flip

    def _first_rounds(self, may_adapt: bool) -> list[Round]:
        """The rounds for epsilon; for a run that adapts, the least that it can take."""
        if not self._calibrations:
            return self._rounds_for(self._goal, self._delta, self._parts)
        if may_adapt:
            test = self._rounds_for(self._goal, self._delta, self._parts, spread=1 / 2)
            return self._trial(0) + self._calibration(1, 0, spread=0) + test
        # With no noise the damping is 1, and its calibration takes half of the error.
        test = self._rounds_for(self._goal / 2, TEST * self._delta, self._parts, spread=1)
        return test + self._calibration(1, 1, spread=1)

    def _adaptively(self, run: Run) -> None:
        """A small trial sizes the calibration, and the calibration sizes the test.

        Each stage has its own shots and its own share of delta, so the bound survives the choices.
        A stage starts only once the last is whole, so a resumed run makes the same choices.
        """
        scoring = run.record.scoring
        if run.program is not self._program:  # the folder's circuits may have another scale
            self._goal = _goal(scoring.epsilon or 1, scoring.scale)
        for attempt in range(TRIES):
            trial = self._measure(run, self._trial(attempt))
            if not all(circuit.has_counts for circuit in trial):
                return
            damping, size = after_trial(scoring, trial)
            if damping.low > damping.value / 2:
                break
        if not damping.low:
            raise AccuracyError(
                f"the calibration circuits show no signal after {run.planned_shots} shots, so "
                "epsilon cannot be reached on this device; try a smaller circuit"
            )

        spread_of = partial(Evidence(scoring, [trial]).spread, delta=TRIAL * self._delta)
        rounds = self._calibration(damping.low, size, spread_of(self._calibrations))
        calibration = self._measure_within_limit(run, self._add_prefixes(rounds))
        if not all(circuit.has_counts for circuit in calibration):
            return
        damping = Evidence(scoring, [trial, calibration]).damping(CALIBRATION * self._delta)
        damping.require_branch()
        allowed = float(self._goal) * (damping.value or 1)
        width = max(allowed - size * damping.error, allowed / 4)
        rounds = self._rounds_for(
            width, TEST * self._delta, self._parts, spread=spread_of(self._parts)
        )
        self._measure_within_limit(run, rounds)

    def _measure_within_limit(self, run: Run, rounds: list[Round]) -> list[CircuitResult]:
        if not run.has_stored_stage:
            shots = run.planned_shots + sum(each.total for each in rounds)
            require("shots", shots, "reaching epsilon under this noise", "try a larger epsilon")
        return self._measure(run, rounds)

    def _trial(self, attempt: int) -> list[Round]:
        """About a tenth of the shots that the test would need with no noise."""
        width = min(5 * self._goal, Fraction(1, 8)) / 2**attempt
        kinds = self._parts + self._calibrations
        return self._rounds_for(width, TRIAL * self._delta, kinds, 1)

    def _calibration(self, damping: float, size: float, spread: float) -> list[Round]:
        """Enough for its share of the error: the share with which the shots in all are fewest."""
        # An error w in the mirror's mean, which is about D², is an error w / 2D in D.
        slope = max(size, 1e-9) * (1 if len(self._calibrations) == 1 else (1 + 1 / damping) / 2)
        share = 1 / (1 + slope ** (-2 / 3))
        width = min(self._goal * Fraction(share * damping / slope), Fraction(damping**2 / 10))
        delta = CALIBRATION * self._delta / min(len(self._calibrations), 2)
        parts = 2 if "mirror_imag" in self._calibrations else 1
        return self._rounds_for(width, delta, self._calibrations, parts, spread)

    def _rounds_for(
        self,
        width: float | Fraction,
        delta: float,
        kinds: tuple[str, ...],
        parts: int = 0,
        spread: float | None = None,
    ) -> list[Round]:
        """Where every qubit is read, they are sized for this variance of one shot."""
        parts = parts or len(kinds)
        rounds = rounds_for(width, delta, parts, kinds, self._variants, self._driver)
        if spread is None or self._mitigation != "verified" or width < 1e-7:
            return rounds
        as_wide = radius(shots_by_spread(float(width), spread, delta, parts), delta, parts)
        fewer = rounds_for(as_wide, delta, parts, kinds, self._variants, self._driver)
        are_independent = all(each.is_pass or each.shots == 1 for each in fewer)
        return fewer if are_independent else rounds

    def _measure(self, run: Run, rounds: list[Round]) -> list[CircuitResult]:
        stage = run.begin_stage(self.plan_circuits(run, rounds), self)
        run.announce_stage(stage)
        run.measure(stage, self)
        return stage


def _goal(epsilon: float, scale: float | Fraction) -> Fraction:
    """The error that is allowed in value / scale."""
    return min(Fraction(epsilon) / Fraction(scale or epsilon), Fraction(2))
