"""Iterative amplitude estimation of ⟨X⟩ and ⟨Y⟩ on the control.

Write the mean as cos φ, with φ in [0, π], so that its sign needs no separate step. After k Grover
iterations the mean is cos((2k + 1) φ). As in Grinko, Gacon, Zoufal and Woerner (arXiv:1912.05559),
each round picks the largest k for which the current interval for φ maps into one half-turn.
"""

import math
from dataclasses import replace
from fractions import Fraction

import pennylane as qml
from pennylane.operation import Operator
from scipy.special import betaincinv

from ..backends.driver import Driver
from ..backends.job_store import CircuitResult
from ..circuits.export import QasmGate, exported, exported_operations
from ..circuits.program import CONTROL, Program
from ..classical.numbers.estimates import Estimate, as_float, require_shots
from ..synthesis.primitives import ZeroPhase
from ..synthesis.routine import Gate, H, Step, X, undone
from .jobs import BASES
from .runs.estimate_record import EstimateRecord, Scoring
from .runs.run import Run

_FEW, _WIDE = 6, 32  # wires. One more would double the memory of a test that can be simulated
_SHOTS = 64  # in a round; deeper circuits buy more than further shots


def expected_queries(epsilon: float, delta: float, scale: float, parts: int) -> int:
    """A generous estimate, fitted to runs: the count itself depends on the outcomes."""
    each = Fraction(14 * math.sqrt(parts) * math.log(8 * parts / delta))
    return parts * (math.ceil(each * Fraction(scale) / Fraction(epsilon)) + 12 * _SHOTS)


class Amplifier:
    """Chooses the circuits of one amplitude estimation as it goes, and says what each is."""

    def __init__(
        self, program: Program, parts: tuple[str, ...], driver: Driver, epsilon: float, delta: float
    ) -> None:
        if driver.most_gates is not None:  # the deepest circuit must fit before any is billed
            start, iteration, count = deepest_circuit(program, epsilon, len(parts))
            gate_count = len(exported(start)) + count * len(exported(iteration))
            driver = driver.restrict_limits(program, gate_count + program.width)
        else:
            driver = driver.restrict_limits(program, 0)
        self._driver = driver
        self._shots = min(max(_SHOTS, driver.min_shots), driver.max_shots)
        queries = expected_queries(epsilon, delta, program.scale, len(parts))
        self._queries = queries * max(self._shots, _SHOTS) // _SHOTS  # more in a round buy little
        require_shots(
            self._queries, program.scale, "try a larger epsilon, or fewer loops or strands"
        )
        self.scoring = Scoring("qae", parts, "none", 1, as_float(program.scale), delta, epsilon)

    def spend(self, run: Run) -> None:
        """Have the run measure all that the estimate needs."""
        searches = _searches(run.record.scoring)
        together = self._driver.job_size(self._shots, gates=0)
        run.announce(f"amplitude estimation, about {self._queries} queries")
        while going := [part for part, search in searches.items() if not search.done]:
            going.sort(key=lambda part: -searches[part].radius)
            planned = [
                CircuitResult(x, searches[x].advance(), self._shots) for x in going[:together]
            ]
            if self._driver.most_gates is not None:
                gates = max(len(self.gates(reading, run.program)) for reading in planned)
                del planned[self._driver.job_size(self._shots, gates) :]
            stage = run.begin_stage(run.assign_seeds(planned), self)
            run.measure(stage, self)
            if not all(reading.has_counts for reading in stage):
                return
            for reading in stage:
                searches[reading.kind].take(reading)

    def operations(self, reading: CircuitResult, program: Program) -> list[Operator]:
        start, back, forth = map(self._driver.lower, _grover(reading.kind, program))
        iteration = [*back, *_reflection(program), *forth]
        return start + iteration * (reading.variant // 2)

    def gates(self, reading: CircuitResult, program: Program) -> list[QasmGate]:
        start, back, forth = map(exported, _grover(reading.kind, program))
        iteration = [*back, *exported_operations(_reflection(program)), *forth]
        return start + iteration * (reading.variant // 2)


def amplified(program: Program) -> Program:
    """The test with its work wires returned to |0⟩. A wide one gets such a wire if it has none."""
    if program.work or program.width <= _WIDE:
        return program.closed()
    return replace(program.closed(), width=program.width + 1, work=1)


def _grover(part: str, program: Program) -> tuple[list[Step], list[Step], list[Step]]:
    """The test A; and the iteration A S₀ A† Z, before and after the gate of :func:`_reflection`."""
    test = program.steps() + BASES[part]
    back = [Gate("PhaseShift", math.pi).on(CONTROL), *undone(test)]
    reflected = program.width - program.work
    if _has_a_linear_reflection(program):
        return test, [*back, ZeroPhase(reflected, math.pi).on(*range(reflected + 1))], test
    around = [X.on(CONTROL), H.on(CONTROL)]
    return test, [*back, *around], [*undone(around), *test]


def _has_a_linear_reflection(program: Program) -> bool:
    """With no work wire, the gates of S₀ grow far faster than its wires."""
    return program.work > 0 and program.width - program.work > _FEW


def _reflection(program: Program) -> list[Operator]:
    """The many controls of S₀, where those are left to PennyLane."""
    if _has_a_linear_reflection(program):
        return []
    others = range(CONTROL + 1, program.width - program.work)
    return [qml.MultiControlledX([*others, CONTROL], control_values=[0] * len(others))]


def deepest_circuit(
    program: Program, epsilon: float, parts: int
) -> tuple[list[Step], list[Step], int]:
    """Its start, one Grover iteration, and how often that is repeated."""
    start, back, forth = _grover("real", program)
    reflection = [gate.as_step() for gate in exported_operations(_reflection(program))]
    deepest = _deepest(_goal(epsilon, program.scale, parts))
    return start, [*back, *reflection, *forth], (deepest - 1) // 2


def _goal(epsilon: float, scale: float, parts: int) -> float:
    """A little is kept back, so that rounding cannot lift the reported error above epsilon."""
    return min(epsilon / (as_float(scale) or 1) / math.sqrt(parts) * (1 - 1e-9), 0.99)


def _deepest(goal: float) -> int:
    """One or two rounds at this multiple reach the goal."""
    return math.ceil(0.3 / goal)


def amplitude_estimate(ledger: EstimateRecord) -> Estimate:
    """Replay the counts. Each circuit was chosen from those before it, so a gap ends its part."""
    scoring, searches = ledger.scoring, _searches(ledger.scoring)
    ended: set[str] = set()
    for reading in ledger:
        if not reading.has_counts:
            ended.add(reading.kind)
        if reading.kind not in ended:
            searches[reading.kind].take(reading)
    centres = [search.centre for search in searches.values()]
    mean = complex(*centres) if len(centres) == 2 else centres[0]
    return Estimate(
        value=scoring.scale * mean,
        error=scoring.scale * math.hypot(*(search.radius for search in searches.values())),
        normalized=mean,
        shots=ledger.shots,
        queries=sum(reading.measured_shots * reading.variant for reading in ledger),
        delta=scoring.delta,
        complete=all(search.done for search in searches.values()),
        noiseless=ledger.is_noiseless,
    )


def _searches(scoring: Scoring) -> dict[str, _Search]:
    assert scoring.epsilon is not None
    count = len(scoring.parts)
    goal = _goal(scoring.epsilon, scoring.scale, count)
    return {part: _Search(goal, scoring.delta / count) for part in scoring.parts}


class _Search:
    """A shrinking interval for φ, all of whose stages hold together with probability 1 − delta."""

    def __init__(self, goal: float, delta: float) -> None:
        self._goal, self._delta = goal, delta
        self._low, self._high = 0.0, math.pi
        self._deepest = _deepest(goal)
        self._begin(1)

    def _begin(self, multiple: int) -> None:
        self.multiple, self._zeros, self._shots, self._looks = multiple, 0, 0, 0
        self._half_turn = math.floor(multiple * (self._low + self._high) / 2 / math.pi)

    @property
    def centre(self) -> float:
        return (math.cos(self._low) + math.cos(self._high)) / 2

    @property
    def radius(self) -> float:
        return (math.cos(self._low) - math.cos(self._high)) / 2

    @property
    def done(self) -> bool:
        return self.radius <= self._goal

    def advance(self) -> int:
        """Move to the largest odd multiple that is unambiguous and at least twice the last."""
        largest = min(int(math.pi / (self._high - self._low)), self._deepest)
        for multiple in range(largest - 1 + largest % 2, 2 * self.multiple, -2):
            if multiple * self._high / math.pi <= math.floor(multiple * self._low / math.pi) + 1:
                self._begin(multiple)
                break
        return self.multiple

    def take(self, reading: CircuitResult) -> None:
        if self.advance() != reading.variant:
            raise ValueError(
                f"{reading.file} is not the circuit that the counts before it call for; the counts "
                "of amplitude estimation cannot be changed"
            )
        self.update(int(reading.zeros), reading.measured_shots)

    def update(self, zeros: int, shots: int) -> None:
        self._zeros, self._shots = self._zeros + zeros, self._shots + shots
        self._looks += 1
        # The multiples at least double, so their shares sum to 1 at most, as do those of the looks.
        share = self.multiple / (2 * self._deepest) / (self._looks * (self._looks + 1))
        tail, ones = self._delta * share / 2, self._shots - self._zeros
        least = betaincinv(self._zeros, ones + 1, tail) if self._zeros else 0.0  # Clopper–Pearson
        most = 1 - betaincinv(ones, self._zeros + 1, tail) if ones else 1.0
        angles = math.acos(2 * most - 1), math.acos(2 * least - 1)
        if self._half_turn % 2:
            angles = math.pi - angles[1], math.pi - angles[0]
        self._low, self._high = ((self._half_turn * math.pi + a) / self.multiple for a in angles)
