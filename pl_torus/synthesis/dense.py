"""Unitaries that are left to PennyLane's dense synthesis, which takes about 4ⁿ / 2 CNOTs."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pennylane as qml
from numpy.typing import NDArray

from .._support import timings
from .._support.checks import shown
from .._support.limits import Cost, require
from ..algebra.register import bits_for
from .routine import Leaf, Routine, Tally, rotation_tally, simulate
from .statevector import Labels, State

ELEMENTARY = {"CNOT", "RX", "RY", "RZ", "GlobalPhase"}
PORTABLE = ELEMENTARY | {"Hadamard", "PauliX", "PhaseShift"}  # the gates that we export


class Dense(Leaf):
    """A routine that is given by its matrix."""

    def build(self) -> NDArray:
        raise NotImplementedError

    def matrix(self) -> NDArray:
        require("memory", 100 << 2 * self.width, self._task, "allow more work wires")
        return _matrix(self)

    def operation(self, wires: Labels, adjoint: bool) -> Any:
        return qml.QubitUnitary(self.matrix().conj().T if adjoint else self.matrix(), list(wires))

    def tally(self, exact: bool, adjoint: bool = False) -> Tally:
        # The quantum Shannon decomposition: c(2) = 3 and c(n) = 4 c(n − 1) + 3 · 2^(n − 1).
        bound = max(9 * 4**self.width // 16 - 3 * 2**self.width // 2, 0)  # one qubit needs none
        if not exact:
            return Tally(bound, 0, 5 * bound, 4 * bound)
        Cost(bound * timings.SYNTHESIS_CNOT, 0).require(self._task, "allow more work wires")
        return _synthesised(self, adjoint)

    @property
    def _task(self) -> str:
        return f"dense synthesis on {shown(self.width)} qubits"


@dataclass(frozen=True)
class DenseFourier(Dense):
    """Σ exp(2πi kx / M) |x⟩ / √M ↦ |k⟩, and the identity on the padding."""

    modulus: int

    @property
    def width(self) -> int:
        return bits_for(self.modulus)

    def build(self) -> NDArray:
        matrix = np.eye(2**self.width, dtype=complex)
        matrix[: self.modulus, : self.modulus] = np.fft.fft(np.eye(self.modulus), norm="ortho")
        return matrix


@dataclass(frozen=True)
class Fused(Dense):
    """Another routine, as one matrix."""

    routine: Routine

    @property
    def width(self) -> int:
        return self.routine.width

    def build(self) -> NDArray:
        return matrix_of(self.routine)


@lru_cache(maxsize=32)
def matrix_of(routine: Routine) -> NDArray:
    """The matrix of the decomposition, on all states: padding and work wires included."""
    size = routine.width + routine.work
    columns = State(np.eye(2**size, dtype=complex), [tuple(range(size))])  # one basis state each
    simulate([routine.on(*range(size))], columns)
    return np.ascontiguousarray(columns.arranged(range(size))[..., 0, 0].T)


@lru_cache(maxsize=16)
def _matrix(dense: Dense) -> NDArray:
    return dense.build()


@lru_cache(maxsize=64)
def _synthesised(dense: Dense, adjoint: bool) -> Tally:
    with qml.QueuingManager.stop_recording():
        tape = qml.tape.QuantumScript([dense.operation(range(dense.width), adjoint)])
        [tape], _ = qml.transforms.decompose(tape, gate_set=PORTABLE)
    gates = [op for op in tape.operations if op.name != "GlobalPhase"]
    cnots = sum(op.name == "CNOT" for op in gates)
    rotations = rotation_tally((float(op.data[0]) for op in gates if op.data), 1e-12)
    return rotations._replace(cnots=cnots, depth=qml.tape.QuantumScript(gates).graph.get_depth())
