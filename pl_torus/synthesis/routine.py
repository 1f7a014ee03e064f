"""Circuits as nested, hashable values.

One description of a circuit serves three readers: PennyLane's decomposition, the gate count, and
the simulator. Equal routines are expanded and counted once, which keeps N ≈ 2⁶⁴ within reach.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple

import pennylane as qml
from numpy.typing import NDArray

from .statevector import Labels, State


class Step(NamedTuple):
    """A routine, or its adjoint, on some wires."""

    routine: Routine
    wires: tuple[Any, ...]
    adjoint: bool = False


class Tally(NamedTuple):
    """Gate counts. The depth is an upper bound, since steps are scheduled as solid blocks.

    Attributes:
        rotations: those outside Toffolis that are not Clifford gates.
        t_angles: the rotations by an odd multiple of π/4, each of which is one T gate. Those in
            Toffolis count too.
        other_angles: the rotations that T gates can only approximate.
    """

    cnots: int
    toffolis: int
    rotations: int
    depth: int
    t_angles: int = 0
    other_angles: int = 0


class Routine:
    """A unitary on the wires 0 … width − 1, followed by ``work`` wires that return to |0⟩."""

    @property
    def width(self) -> int:
        raise NotImplementedError

    @property
    def work(self) -> int:
        return 0

    @property
    def label(self) -> str:
        return type(self).__name__

    def steps(self) -> Iterable[Step]:
        raise NotImplementedError

    def operation(self, wires: Labels, adjoint: bool) -> Any:
        """The PennyLane operation that shows this routine, or None for a plain block."""
        return None

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        """Apply the routine in one go and return True, or return False if that cannot be done."""
        return False

    def tally(self, exact: bool, adjoint: bool = False) -> Tally:
        """The gate counts. Unless ``exact``, dense synthesis is not run but bounded."""
        return _tally(self, exact, exact and adjoint)  # only synthesis can tell an adjoint apart

    def on(self, *wires: Hashable, adjoint: bool = False) -> Step:
        return Step(self, wires, adjoint)


class Leaf(Routine):
    """A routine that is a single operation of PennyLane's own."""

    def matrix(self) -> NDArray:
        raise NotImplementedError

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        state.transform(wires, self.matrix().conj().T if adjoint else self.matrix())
        return True


@dataclass(frozen=True)
class Gate(Leaf):
    """A named gate. Those without an angle are their own inverses."""

    name: str
    angle: float | None = None

    # wires, CNOTs, Toffolis, rotations and depth in PennyLane's decomposition
    _SHAPES: ClassVar = {
        "GlobalPhase": (0, 0, 0, 0, 0),
        "Hadamard": (1, 0, 0, 0, 1),
        "PauliX": (1, 0, 0, 0, 1),
        "PhaseShift": (1, 0, 0, 1, 1),
        "RX": (1, 0, 0, 1, 1),
        "RY": (1, 0, 0, 1, 1),
        "RZ": (1, 0, 0, 1, 1),
        "CNOT": (2, 1, 0, 0, 1),
        "ControlledPhaseShift": (2, 2, 0, 3, 5),
        "SWAP": (2, 3, 0, 0, 3),
        "Toffoli": (3, 6, 1, 0, 12),
    }

    @property
    def width(self) -> int:
        return self._SHAPES[self.name][0]

    def operation(self, wires: Labels, adjoint: bool) -> Any:
        angles = () if self.angle is None else (-self.angle if adjoint else self.angle,)
        return getattr(qml, self.name)(*angles, wires=list(wires))

    def matrix(self) -> NDArray:
        return _gate_matrix(self)

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        if self.angle is not None or self.name == "Hadamard":
            return super().act(state, wires, adjoint)
        state.permute(wires, self.matrix().argmax(1))
        return True

    @property
    def angles(self) -> list[float]:
        """Of the rotations that it is made of, up to their signs. A control halves the angle."""
        return [(self.angle or 0) / max(self.width, 1)] * self._SHAPES[self.name][3]

    def tally(self, exact: bool, adjoint: bool = False) -> Tally:
        _, cnots, toffolis, _, depth = self._SHAPES[self.name]
        if self.angle is None:
            return Tally(cnots, toffolis, 0, depth, t_angles=7 * toffolis)
        return rotation_tally(self.angles, 1e-14 * abs(self.angle))._replace(
            cnots=cnots, depth=depth
        )


H, X, CNOT, SWAP, TOFFOLI = map(Gate, ("Hadamard", "PauliX", "CNOT", "SWAP", "Toffoli"))


@dataclass(frozen=True)
class Circuit(Routine):
    """A given list of steps."""

    name: str
    size: int
    body: tuple[Step, ...]

    @property
    def width(self) -> int:
        return self.size

    @property
    def label(self) -> str:
        return self.name

    def steps(self) -> Iterable[Step]:
        return self.body


def as_block(name: str, steps: Iterable[Step]) -> Step:
    """The steps as one named step, on the wires that they use."""
    steps = list(steps)
    wires = sorted({wire for step in steps for wire in step.wires})
    local = placed(steps, {wire: i for i, wire in enumerate(wires)})
    return Circuit(name, len(wires), tuple(local)).on(*wires)


def placed(steps: Iterable[Step], wires: Any) -> list[Step]:
    """The steps with each wire w replaced by wires[w]."""
    return [Step(routine, tuple(wires[w] for w in own), adjoint) for routine, own, adjoint in steps]


def undone(steps: Sequence[Step]) -> list[Step]:
    return [Step(routine, wires, not adjoint) for routine, wires, adjoint in reversed(steps)]


def children(step: Step) -> list[Step]:
    """One level of decomposition."""
    steps = placed(expanded(step.routine), step.wires)
    return undone(steps) if step.adjoint else steps


def leaves(steps: Iterable[Step]) -> Iterator[Step]:
    """The whole decomposition."""
    for step in steps:
        yield from [step] if isinstance(step.routine, Leaf) else leaves(children(step))


def simulate(steps: Iterable[Step], state: State) -> None:
    """Apply the steps, decomposing only those that cannot act on this state in one go."""
    for step in steps:
        if not step.routine.act(state, step.wires, step.adjoint):
            simulate(children(step), state)


def fewest_cnots(options: Iterable[Step]) -> Step:
    """The option with the fewest CNOTs, and then the fewest wires."""
    steps = list(options)
    if len(steps) == 1:
        return steps[0]
    return min(steps, key=lambda step: (step.routine.tally(exact=False).cnots, len(step.wires)))


def total(steps: Iterable[Step], exact: bool) -> Tally:
    cnots = toffolis = rotations = t_angles = other_angles = 0
    busy: dict[Hashable, int] = {}
    for routine, wires, adjoint in steps:
        counts = routine.tally(exact, adjoint)
        cnots, toffolis = cnots + counts.cnots, toffolis + counts.toffolis
        rotations += counts.rotations
        t_angles += counts.t_angles
        other_angles += counts.other_angles
        end = max([busy.get(wire, 0) for wire in wires], default=0) + counts.depth
        for wire in wires:
            busy[wire] = end
    return Tally(cnots, toffolis, rotations, max(busy.values(), default=0), t_angles, other_angles)


def rotation_tally(angles: Iterable[float], tolerance: float) -> Tally:
    """The counts of one-qubit rotations by these angles."""
    t_angles = other_angles = 0
    for angle in angles:
        if abs(math.remainder(angle, math.pi / 4)) > tolerance:
            other_angles += 1
        elif abs(math.remainder(angle, math.pi / 2)) > tolerance:
            t_angles += 1
    return Tally(0, 0, t_angles + other_angles, 0, t_angles, other_angles)


@lru_cache(maxsize=256)
def expanded(routine: Routine) -> tuple[Step, ...]:
    return tuple(routine.steps())


@lru_cache(maxsize=4096)
def _tally(routine: Routine, exact: bool, adjoint: bool) -> Tally:
    return total(undone(expanded(routine)) if adjoint else expanded(routine), exact)


@lru_cache(maxsize=1024)
def _gate_matrix(gate: Gate) -> NDArray:
    angles = () if gate.angle is None else (gate.angle,)
    return getattr(qml, gate.name).compute_matrix(*angles)[: 2**gate.width, : 2**gate.width]
