"""A row of crossings of two strands, as gates. It is the package's one crossing.

It changes only the face between the strands. For each choice of colours for the faces at the sides
it is a small unitary, which we call a *block*. In general the gates are V D V†, with a diagonal D.
Where there is just one block that is more than a phase, :mod:`corner` is shorter.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .. import tables
from ..phase import FINE, phase
from ..polynomial import ONE, Poly
from ..routine import Gate, Step, as_block, total, undone
from .amplitudes import Amplitudes, between
from .corner import Block, corner_gates
from .faces import Bits, Stage, Wires, gathered


class IdleGates(NamedTuple):
    """Gates for a Hadamard test, which only turn the state |0 … 0⟩, by so many radians."""

    steps: list[Step]
    idle_phase: float = 0


class Crossings:
    """The row with this power. If that is positive, the left strand goes over."""

    def __init__(self, stage: Stage, power: int, amplitudes: Amplitudes) -> None:
        self._targets, self._name = stage.targets, f"Cross({power})"
        self._controls = stage.colour_wires + stage.left.wires + stage.right.wires
        self._blocks = _blocks(stage, self._controls, power, amplitudes)
        unitaries = {x: block.matrix for x, block in self._blocks.items()}
        self._basis, self._angles = tables.diagonalised(self._controls, self._targets, unitaries)

    def where(self, control: Poly) -> list[Step]:
        """The unitary, global phase included, wherever the polynomial is 1."""
        corner = corner_gates(self._controls, self._targets, self._blocks)
        if corner is None or _cnots(corner.steps) >= _cnots(self._around(self._angles)):
            return named(self._name, self._around(control * self._angles))
        if control == ONE:
            return named(self._name, [Gate("GlobalPhase", -corner.phase).on(), *corner.steps])
        # The very same unitary, also on the states that are no paths.
        basis, angles = tables.diagonalised(self._controls, self._targets, corner.unitaries)
        return named(self._name, undone(basis) + phase(control * angles, FINE) + basis)

    def beside_idle(self, on: Poly) -> IdleGates:
        """For a test, whose wires are all 0 wherever its control ``on`` is."""
        constant = self._angles.terms.get(0, 0)
        # With no V, the idle state stays where it is, and needs no help from the control.
        moved = self._targets if self._basis else ()
        steps = self._around(unless_idle(self._angles - constant, on, moved))
        options = [(steps, math.tau * constant / FINE, 0.0)]
        corner = corner_gates(self._controls, self._targets, self._blocks)
        if corner and corner.turn_of_zeros is not None:
            options.append((corner.steps, corner.phase, corner.turn_of_zeros))
        steps, left_out, turn = min(options, key=lambda option: _cnots(option[0]))
        return IdleGates(named(self._name, steps), left_out + turn)

    def _around(self, angles: Poly) -> list[Step]:
        return undone(self._basis) + phase(angles, FINE) + self._basis


def unless_idle(poly: Poly, on: Poly, targets: Sequence[int] = ()) -> Poly:
    """The same where ``on`` is 1. Where it is 0 and only the targets are not, this is 0."""
    others = ~sum(1 << wire for wire in targets)
    idle = Poly({mask: c for mask, c in poly.terms.items() if not mask & others})
    return poly - idle + on * idle


def named(name: str, steps: list[Step]) -> list[Step]:
    """One block, unless the steps have no wire and so are a global phase."""
    return [as_block(name, steps)] if any(step.wires for step in steps) else steps


def _cnots(steps: list[Step]) -> int:
    return total(steps, exact=False).cnots


def _blocks(
    stage: Stage, controls: Wires, power: int, amplitudes: Amplitudes
) -> Mapping[int, Block]:
    found = {}
    for setting, first, second in stage.settings():
        for with_left, left in stage.left.states(setting):
            for bits, right in stage.right.states(with_left):
                block = _block(stage, bits, (left, first, second, right), power, amplitudes)
                if block is not None:
                    found[gathered(bits, controls)] = block
    return found


def _block(
    stage: Stage, bits: Bits, colours: tuple[int, int, int, int], power: int, amplitudes: Amplitudes
) -> Block | None:
    """The row as a unitary on its targets, or None if these colours never occur."""
    left, first, second, right = colours
    below = between(*colours, amplitudes.level)
    above = between(left, second, first, right, amplitudes.level) if power % 2 else below
    sources = {i: below.index(f) for i, f in enumerate(stage.below.colours(bits)) if f in below}
    if not sources:
        return None
    places = [stage.above.colours(bits).index(f) for f in above]
    size = 2 ** len(stage.targets)
    block = np.zeros((size, size), complex)
    matrix = amplitudes.row(*colours, power)
    block[np.ix_(places, list(sources))] = matrix[:, list(sources.values())]
    unused = [i for i in range(size) if i not in sources]
    if len(places) == 1 and places == list(sources):  # a multiple of the identity needs no V
        return Block(block[places[0], places[0]] * np.eye(size), places)
    # The columns that nothing reaches are completed so as to change as little as they can.
    free = np.eye(size) - block @ block.conj().T
    for column in unused:
        lengths = np.linalg.norm(free, axis=0).round(9)
        best = column if lengths[column] >= lengths.max() / 2 else int(lengths.argmax())
        block[:, column] = free[:, best] / np.linalg.norm(free[:, best])
        free -= np.outer(block[:, column], block[:, column].conj())
    return Block(block, list(sources))
