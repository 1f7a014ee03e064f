"""Our circuits on an IBM processor's qubits: one layout for a test and its calibrations."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import pennylane as qml
from pennylane.operation import Operator
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.providers import BackendV2

from .._support.checks import whole
from ..circuits.export import QASM_NAMES, portable
from ..circuits.program import CONTROL

_TRIALS = 8

Gates = tuple[tuple[str, tuple[float, ...], tuple[int, ...]], ...]  # name, angles, wires


class Routed(NamedTuple):
    """A circuit on the processor's qubits, and where each wire is before and after it."""

    circuit: QuantumCircuit
    start: tuple[int, ...]
    end: tuple[int, ...]

    @property
    def two_qubit_gates(self) -> int:
        return sum(len(gate.qubits) == 2 for gate in self.circuit.data)


class Router:
    """Lays a test out where it has the fewest errors, and keeps other circuits on those qubits."""

    def __init__(
        self, backend: BackendV2, settings: dict[str, object], test: Gates, width: int
    ) -> None:
        self._backend, self._settings, self._width = backend, settings, width
        self._routes = lru_cache(maxsize=256)(self._route)
        self._undone = lru_cache(maxsize=256)(self._undo)
        self._native = lru_cache(maxsize=16)(self._translate)
        self._walks = lru_cache(maxsize=16)(self._walk)
        seed = whole(settings.get("seed_transpiler") or 0, "seed_transpiler")
        self.test = min((self._trial(test, seed + i) for i in range(_TRIALS)), key=self._errors)
        self._gates = test

    def circuit(
        self, operations: Sequence[Operator], read: Sequence[int] = (CONTROL,)
    ) -> QuantumCircuit:
        """The gates on the processor, with the control read on the qubit where the test ends.

        A barrier ends the part that is to be routed. A mirror has a second one, after that part has
        been undone gate for gate. Any other wire is read wherever it has got to, into its own bit.
        """
        first, *rest = _between_barriers(_as_gates(operations))
        readout = self.test.end[CONTROL]
        if len(rest) < 2 and all(wires == (CONTROL,) for *_, wires in first):
            result, places = self._native(first, readout).copy(), self.test.end
        else:
            routed = self._routes(first)
            result, places = routed.circuit.copy(), routed.end
        if len(rest) == 2:
            result.barrier(self._routes(first).end)
            result.compose(self._undone(first), inplace=True)
            places = self._routes(first).start
        path, swaps = self._walks(places[CONTROL], readout)
        result.compose(swaps, inplace=True)
        moved = dict(zip(path, path[-1:] + path[:-1], strict=True))  # the others each step back
        result.compose(self._native(rest[-1] if rest else (), readout), inplace=True)
        result.add_register(ClassicalRegister(len(read), "c"))
        for bit, wire in enumerate(read):
            result.measure(moved.get(places[wire], places[wire]), bit)
        return result

    def _trial(self, gates: Gates, seed: int) -> Routed:
        circuit = _as_circuit(gates, self._width)
        circuit.add_register(ClassicalRegister(1))
        circuit.measure(CONTROL, 0)  # so that the choice of qubits weighs their readout too
        routed = self._transpiled(circuit, seed_transpiler=seed)
        return self._transpiled(
            _as_circuit(gates, self._width), seed_transpiler=seed, initial_layout=list(routed.start)
        )

    def _route(self, gates: Gates) -> Routed:
        if gates == self._gates:
            return self.test
        return self._transpiled(
            _as_circuit(gates, self._width), initial_layout=list(self.test.start)
        )

    def _walk(self, here: int, there: int) -> tuple[list[int], QuantumCircuit]:
        """The qubits on the control's way to its readout, and the swaps that take it there."""
        circuit, path = QuantumCircuit(self._backend.num_qubits), []
        if here != there:
            path = list(self._backend.coupling_map.shortest_undirected_path(here, there))
            for a, b in itertools.pairwise(path):
                circuit.swap(a, b)
        return path, self._in_place(circuit)

    def _undo(self, gates: Gates) -> QuantumCircuit:
        return self._in_place(self._routes(gates).circuit.inverse())

    def _translate(self, gates: Gates, qubit: int) -> QuantumCircuit:
        """Gates of the control alone, on one qubit."""
        circuit = QuantumCircuit(self._backend.num_qubits)
        return self._in_place(circuit.compose(_as_circuit(gates, 1), [qubit]))

    def _in_place(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """A circuit that is on the processor's qubits already, in the processor's own gates."""
        layout = list(range(circuit.num_qubits))
        return transpile(circuit, self._backend, optimization_level=1, initial_layout=layout)

    def _transpiled(self, circuit: QuantumCircuit, **overrides: object) -> Routed:
        settings = {"seed_transpiler": 0} | self._settings | overrides
        result = transpile(circuit, self._backend, **settings | {"qubits_initially_zero": False})
        if result.layout is None:  # any qubit can meet any other
            return Routed(result, tuple(range(self._width)), tuple(range(self._width)))
        start = result.layout.initial_index_layout(filter_ancillas=True)
        return Routed(result, tuple(start), tuple(result.layout.final_index_layout()))

    def _errors(self, routed: Routed) -> float:
        """The expected number of errors, from the back end's calibration data."""
        circuit, target = routed.circuit, self._backend.target
        uses = [(x.name, tuple(circuit.find_bit(q).index for q in x.qubits)) for x in circuit.data]
        found = (
            target[name].get(qubits)
            for name, qubits in [*uses, ("measure", (routed.end[CONTROL],))]
            if name in target
        )
        return sum(
            -math.log(max(1 - (getattr(x, "error", 0) or 0), 1e-9)) for x in found
        ) + 1e-9 * len(uses)


def router_for(
    backend: BackendV2, settings: dict[str, object], test: Sequence[Operator], width: int
) -> Router:
    """The router for a test. It is remembered from job to job."""
    gates = _as_gates(test)
    key = backend, repr(settings), gates, width
    if key not in _routers:
        if len(_routers) > 32:
            _routers.clear()
        _routers[key] = Router(backend, settings, gates, width)
    return _routers[key]


_routers: dict[tuple[BackendV2, str, Gates, int], Router] = {}


@qml.QueuingManager.stop_recording()
def _as_gates(operations: Sequence[Operator]) -> Gates:
    [tape], _ = portable(qml.tape.QuantumScript(operations))
    return tuple((op.name, tuple(map(float, op.data)), tuple(op.wires)) for op in tape.operations)


def _between_barriers(gates: Gates) -> list[Gates]:
    cuts = [-1, *(i for i, (name, *_) in enumerate(gates) if name == "Barrier"), len(gates)]
    return [gates[start + 1 : stop] for start, stop in itertools.pairwise(cuts)]


def _as_circuit(gates: Gates, width: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for name, angles, wires in gates:
        getattr(circuit, QASM_NAMES[name].replace("u1", "p"))(*angles, *wires)
    return circuit
