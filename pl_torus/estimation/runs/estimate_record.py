"""One estimate's circuits and counts: all that is needed to score it, whoever ran them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ...backends.job_store import CircuitResult
from ...backends.profiles import MITIGATIONS
from ...circuits.program import Stratum


class Scoring(NamedTuple):
    """The parameters that turn counts into an estimate.

    Attributes:
        method: ``"sampling"`` or ``"qae"``.
        states: how many initial states the test averages over.
        epsilon: the target error of an adaptive run, or None.
        strata: the states' weights, unless they are all equal.
        reads_phase: whether a mirror's imaginary part is measured. Stored runs may lack it.
        prefix_count: how many prefixes of the test are mirrored too, to check that phase.
    """

    method: str
    parts: tuple[str, ...]
    mitigation: str
    states: int
    scale: float
    delta: float
    epsilon: float | None
    strata: tuple[Stratum, ...] = ()
    reads_phase: bool = False
    prefix_count: int = 0

    @property
    def calibrations(self) -> tuple[str, ...]:
        kinds = MITIGATIONS[self.mitigation]
        return kinds if self.reads_phase else tuple(x for x in kinds if x != "mirror_imag")

    @property
    def prefix_kinds(self) -> tuple[str, ...]:
        """``prefix<k>`` mirrors the first 1/2^k of the test."""
        levels = range(1, self.prefix_count + 1)
        return tuple(f"prefix{level}{suffix}" for level in levels for suffix in ("", "_imag"))

    @property
    def reads_all(self) -> bool:
        """Whether every qubit is measured."""
        return self.mitigation == "verified"

    @property
    def flips(self) -> int:
        """Under mitigation, half the circuits flip the control before they measure it."""
        return 2 if self.calibrations else 1

    def get_initial_state(self, circuit: CircuitResult) -> int:
        return 0 if self.method == "qae" else circuit.variant // self.flips


@dataclass
class EstimateRecord:
    """Circuits in stages. Each stage may depend on the counts of those before it.

    Attributes:
        digests: for each initial state, the digest of the test's gates in the run's files.
        is_noiseless: whether all counts are known to come from a noiseless simulator.
    """

    scoring: Scoring
    stages: list[list[CircuitResult]] = field(default_factory=list)
    digests: dict[int, str] = field(default_factory=dict)
    is_noiseless: bool = False

    def __iter__(self) -> Iterator[CircuitResult]:
        return (circuit for stage in self.stages for circuit in stage)

    @property
    def shots(self) -> int:
        return sum(circuit.measured_shots for circuit in self)

    @property
    def is_complete(self) -> bool:
        return all(x.has_counts and x.measured_shots >= x.shots for x in self)
