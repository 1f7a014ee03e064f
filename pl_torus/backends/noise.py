"""A simple noise model for ``default.mixed``."""

from dataclasses import dataclass
from typing import Any

import pennylane as qml

from ..circuits.export import first


@dataclass(frozen=True)
class Noise:
    """Error probabilities: depolarising on each wire of a gate, and misreading a 0 or a 1.

    Attributes:
        drift: the angle of an RZ on both wires after each two-qubit gate.
    """

    one_qubit: float = 0.0
    two_qubit: float = 0.0
    readout_0: float = 0.0
    readout_1: float = 0.0
    drift: float = 0.0


@qml.transform
def noisy(tape: Any, noise: Noise) -> tuple[list[Any], Any]:
    """Add the channels to a tape of one- and two-qubit gates that measures in the Z basis."""
    operations = []
    for op in tape.operations:
        p = noise.one_qubit if len(op.wires) == 1 else noise.two_qubit
        operations += [op, *(qml.DepolarizingChannel(p, wire) for wire in op.wires if p)]
        if noise.drift and len(op.wires) == 2:
            operations += [qml.RZ(noise.drift, wire) for wire in op.wires]
    if noise.readout_0 or noise.readout_1:
        # Resetting to |1⟩ and to |0⟩ with these probabilities is the same as misreading.
        measured = qml.wires.Wires.all_wires([mp.wires for mp in tape.measurements])
        operations += [qml.ResetError(noise.readout_1, noise.readout_0, w) for w in measured]
    return [tape.copy(operations=operations)], first
