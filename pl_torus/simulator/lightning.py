"""Ordinary gates on a large NumPy state, by lightning's compiled kernels.

They change the state in place, where a matrix product in NumPy must first move it.
"""

from collections.abc import Hashable, Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from ..synthesis.statevector import State

# On a Python for which lightning has no build, pip installs it with no compiled module.
HAS_BINARIES = find_spec("pennylane_lightning.lightning_qubit_ops") is not None
DEFAULT_SIMULATOR = "lightning.qubit" if HAS_BINARIES else "torus.qubit"

_FEWEST_AMPLITUDES = 2**10
_FEWEST_GATES = 3  # to pay for copying the state in and out

# The gates whose kernels take their parameters as they stand.
_NAMED = frozenset(
    [
        "PauliX",
        "PauliY",
        "PauliZ",
        "Hadamard",
        "S",
        "T",
        "RX",
        "RY",
        "RZ",
        "Rot",
        "PhaseShift",
        "CNOT",
        "CY",
        "CZ",
        "SWAP",
        "CSWAP",
        "Toffoli",
        "CRX",
        "CRY",
        "CRZ",
        "CRot",
        "ControlledPhaseShift",
        "IsingXX",
        "IsingXY",
        "IsingYY",
        "IsingZZ",
        "MultiRZ",
    ]
)


def is_worth_it(gates: int, state: State) -> bool:
    return HAS_BINARIES and gates >= _FEWEST_GATES and 2 ** len(state.wires) >= _FEWEST_AMPLITUDES


def apply(gates: Sequence[Operator], state: State) -> None:
    """Any of the gates may hold a batch of parameters."""
    from pennylane_lightning.lightning_qubit_ops import StateVectorC128

    known = set(state.wires)
    fresh = dict.fromkeys(wire for gate in gates for wire in gate.wires if wire not in known)
    before = state.as_qubits(list(fresh))
    axes = {wire: axis for axis, wire in enumerate(state.wires)}
    batch = max(len(before), *(gate.batch_size or 1 for gate in gates))
    after = state.with_batch(batch).reshape(batch, -1)
    kernels = StateVectorC128(len(axes))
    for sample, amplitudes in enumerate(after):
        kernels.updateData(amplitudes)
        for gate in gates:
            _apply_gate(kernels, gate, axes, sample)
        kernels.getState(amplitudes)


def _apply_gate(kernels: Any, gate: Operator, axes: Mapping[Hashable, int], sample: int) -> None:
    """Apply a gate, or one sample of a batch of them."""
    wires, inverse = [axes[wire] for wire in gate.wires], False
    if _has_a_kernel(gate):
        getattr(kernels, gate.name)(wires, inverse, _angles(gate, sample))
    elif isinstance(gate, qml.ops.Controlled) and type(gate.base) is qml.PhaseShift:
        values = list(map(bool, gate.control_values))
        kernels.PhaseShift(wires[:-1], values, wires[-1:], inverse, _angles(gate, sample))
    else:
        matrix = gate.matrix()
        if matrix.ndim == 3:
            matrix = matrix[sample % len(matrix)]
        kernels.applyMatrix(np.ascontiguousarray(matrix, complex), wires, inverse)


def _has_a_kernel(gate: Operator) -> bool:
    return gate.name in _NAMED and type(gate) is getattr(qml, gate.name)  # and is no subclass


def _angles(gate: Operator, sample: int) -> list[float]:
    if gate.batch_size is None:
        return list(map(float, gate.data))
    return [float(np.ravel(angle)[sample % np.size(angle)]) for angle in gate.data]
