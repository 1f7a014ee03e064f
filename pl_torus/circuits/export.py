"""Circuits in the few gates that every back end and OpenQASM know."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.typing import PostprocessingFn, Result, ResultBatch

from .._support.caches import Cache
from .._support.checks import shown, whole
from ..synthesis.block import operations
from ..synthesis.dense import PORTABLE
from ..synthesis.routine import Gate, Routine, Step, leaves
from .program import CONTROL

QASM_NAMES = {
    "CNOT": "cx",
    "Hadamard": "h",
    "PauliX": "x",
    "PhaseShift": "u1",
    "RX": "rx",
    "RY": "ry",
    "RZ": "rz",
}
_OWN_NAMES = {written: name for name, written in QASM_NAMES.items()}
_LINE = re.compile(r"(\w+)(?:\((.*)\))? (q\[\d+\](?:,q\[\d+\])*);")


@qml.transform
def portable(tape: QuantumScript) -> tuple[list[QuantumScript], PostprocessingFn]:
    """Decompose to CNOTs and one-qubit gates, and only then drop the global phase."""
    [tape], _ = qml.transforms.decompose(tape, gate_set={*PORTABLE, "Barrier"})
    kept = [op for op in tape.operations if op.name != "GlobalPhase"]
    return [tape.copy(operations=kept)], first


def first(results: ResultBatch) -> Result:
    return results[0]


class QasmGate(NamedTuple):
    """One gate of an exported circuit. Those with no angle are their own inverses."""

    name: str
    angle: float | None
    wires: tuple[int, ...]

    def inverse(self) -> QasmGate:
        return self if self.angle is None else self._replace(angle=-self.angle)

    def as_step(self) -> Step:
        return Gate(_OWN_NAMES[self.name], self.angle).on(*self.wires)

    def __str__(self) -> str:
        angle = "" if self.angle is None else f"({self.angle:.16e})"
        return f"{self.name}{angle} {','.join(f'q[{wire}]' for wire in self.wires)};"


def exported(steps: Iterable[Step]) -> list[QasmGate]:
    return [gate for step in steps for gate in _exported(step)]


def mirrored(gates: list[QasmGate], width: int) -> list[QasmGate]:
    """The gates and then their inverse, behind a barrier that keeps them from being cancelled."""
    barrier = QasmGate("barrier", None, tuple(range(width)))
    return [*gates, barrier, *(gate.inverse() for gate in reversed(gates))]


def check_qasm_version(version: int) -> int:
    if whole(version, "the OpenQASM version") not in (2, 3):
        raise ValueError(f"the OpenQASM version must be 2 or 3; got {shown(version)}")
    return int(version)


def qasm(
    gates: Iterable[QasmGate], width: int, read: Sequence[int] = (CONTROL,), version: int = 2
) -> str:
    """OpenQASM that measures the wires in ``read``. Both versions' libraries define our gates."""
    if version == 2:
        head = ['include "qelib1.inc";', f"qreg q[{width}];", f"creg c[{len(read)}];"]
        measurements = [f"measure q[{wire}] -> c[{bit}];" for bit, wire in enumerate(read)]
    else:
        head = ['include "stdgates.inc";', f"qubit[{width}] q;", f"bit[{len(read)}] c;"]
        measurements = [f"c[{bit}] = measure q[{wire}];" for bit, wire in enumerate(read)]
    return "\n".join([f"OPENQASM {version}.0;", *head, *map(str, gates), *measurements, ""])


def read_qasm(text: str) -> tuple[list[QasmGate], int]:
    """The gates and the width, from what :func:`qasm` wrote."""
    lines = text.splitlines()
    width = re.match(r"(?:qreg q|qubit)\[(\d+)\]", lines[2]) if len(lines) > 4 else None
    if width is None:
        raise ValueError("it is not as we wrote it")
    gates = []
    for line in itertools.takewhile(lambda line: "measure" not in line, lines[4:-1]):
        match = _LINE.fullmatch(line)
        if match is None or match[1] not in (*_OWN_NAMES, "barrier"):
            raise ValueError(f"we did not write its line {line[:60]!r}")
        angle = None if match[2] is None else float(match[2])
        gates.append(QasmGate(match[1], angle, tuple(map(int, re.findall(r"\d+", match[3])))))
    return gates, int(width[1])


def _exported(step: Step) -> list[QasmGate]:
    routine, wires, adjoint = step
    local = _on_own_wires(routine, len(wires), adjoint)
    return [QasmGate(name, angle, tuple(wires[i] for i in own)) for name, angle, own in local]


_ROUTINES: Cache[tuple[Routine, bool], tuple[QasmGate, ...]] = Cache()


def _on_own_wires(routine: Routine, width: int, adjoint: bool) -> tuple[QasmGate, ...]:
    """A circuit repeats its routines, and the circuits of a run share most of theirs."""

    @qml.QueuingManager.stop_recording()
    def make() -> tuple[QasmGate, ...]:
        return exported_operations(operations(leaves([routine.on(*range(width), adjoint=adjoint)])))

    return _ROUTINES.get((routine, adjoint), make, lambda gates: 1000 + 300 * len(gates))


def exported_operations(ops: Iterable[Operator]) -> tuple[QasmGate, ...]:
    [tape], _ = portable(QuantumScript(ops))
    return tuple(
        QasmGate(QASM_NAMES[op.name], float(op.data[0]) if op.data else None, tuple(op.wires))
        for op in tape.operations
    )
