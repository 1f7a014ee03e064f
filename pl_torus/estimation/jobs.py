"""The gates that read the control, and the plan of a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import pennylane as qml
from pennylane.measurements import ExpectationMP

from .._support.display import as_printed
from ..circuits.program import CONTROL
from ..stored.pickles import ByFields
from ..synthesis.routine import Gate, H, Step

# What turns ⟨X⟩ and ⟨Y⟩ of the control into ⟨Z⟩. The second needs S†; S would give −⟨Y⟩.
BASES: dict[str, list[Step]] = {
    "real": [H.on(CONTROL)],
    "imag": [Gate("PhaseShift", -math.pi / 2).on(CONTROL), H.on(CONTROL)],
}


def readout() -> tuple[ExpectationMP, ExpectationMP]:
    """⟨X⟩ and ⟨Y⟩ of the control, measured directly."""
    return qml.expval(qml.X(CONTROL)), qml.expval(qml.Y(CONTROL))


@dataclass(frozen=True)
class Plan(ByFields):
    """What a sampled estimate will send to the device.

    With both ``epsilon`` and mitigation, the run is sized by its own calibration. The plan is then
    that for a device with no noise, and says "at least".

    Attributes:
        circuits: in all.
        shots: in all.
        jobs: what the provider queues and charges for. The circuits of one job have equal shots.

    >>> plan = pt.trace_test(pt.SU2(4), "RL").plan(shots=1000)
    >>> plan.circuits, plan.shots, plan.jobs
    (2, 1000, 1)
    """

    circuits: int
    shots: int
    jobs: int
    _at_least: bool = field(default=False, repr=False)

    _repr_pretty_ = as_printed

    def __str__(self) -> str:
        text = f"{self.shots} shots of {self.circuits} circuits, in {self.jobs} job(s)"
        return f"at least {text}" if self._at_least else text


def total_of(plans: Sequence[Plan]) -> Plan:
    return Plan(
        sum(plan.circuits for plan in plans),
        sum(plan.shots for plan in plans),
        sum(plan.jobs for plan in plans),
        any(plan._at_least for plan in plans),
    )
