"""The gates of a cup and of a cap. Those of a crossing are in ``synthesis/links``.

A cup splits one face into three: the same colour f on both sides, and a new colour g inside. Its
state has the amplitude √([g + 1] / ([f + 1] [c + 1])) for each admissible g, up to a sign (Kauffman
and Lins, chapter 9). With f = c = 1 and [2] = φ, as in ``SU2(5)``, that is

    |1⟩  ↦  |1⟩ (|0⟩ / φ + |2⟩ / √φ) |1⟩.

So a cup copies a register and prepares another, and a cap undoes both.

On the idle arm of the Hadamard test every wire stays 0. So a gate needs the control only to cancel
what it would do to that one state, which takes a few terms in one diagonal.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...synthesis import tables
from ...synthesis.links.amplitudes import Amplitudes
from ...synthesis.links.crossing import unless_idle
from ...synthesis.links.faces import ColourRegister, Stage, Wires, gathered
from ...synthesis.phase import FINE, phase
from ...synthesis.routine import CNOT, Step, undone
from ..program import ON


def prepared(
    controls: Wires, targets: Wires, states: Mapping[int, NDArray[np.float64]]
) -> list[Step]:
    rotations = tables.state_angles(controls, targets, states)
    turned = (tables.rotation(unless_idle(angle, ON), wire) for angle, wire in rotations)
    return [step for steps in turned for step in steps]


def cup(stage: Stage, amplitudes: Amplitudes) -> list[Step]:
    copies = [CNOT.on(*wires) for wires in zip(stage.left.wires, stage.right.wires, strict=True)]
    return copies + _inside(stage, stage.above, amplitudes)


def cap(stage: Stage, amplitudes: Amplitudes) -> list[Step]:
    """It takes to |0⟩ just what a cup would make of the face that goes on."""
    left, right = stage.left, stage.right
    controls = stage.colour_wires + left.wires
    positions = {
        gathered(bits, controls): right.colours(bits).index(f)
        for setting, _, _ in stage.settings()
        for bits, f in left.states(setting)
        if f in right.colours(bits)
    }
    steps = []
    for place, wire in enumerate(right.wires):
        table = {x: position >> place & 1 for x, position in positions.items()}
        steps += tables.flip(unless_idle(tables.fitted(controls, table, period=2), ON), wire)
    return steps + undone(_inside(stage, stage.below, amplitudes))


def _inside(stage: Stage, inner: ColourRegister, amplitudes: Amplitudes) -> list[Step]:
    """From |0⟩ to a cup's state of the inner face.

    At a cap, the faces may be unable to have some of that state's colours. What is missing from its
    norm then goes to a position that no colour has, so that it adds nothing to the overlap.
    """
    controls, states = stage.colour_wires + stage.left.wires, {}
    for setting, colour, _ in stage.settings():
        for bits, outer in stage.left.states(setting):
            wanted, colours = amplitudes.cup(outer, colour), inner.colours(bits)
            can_match = outer in stage.right.colours(bits)
            state = [wanted.pop(f, 0) if can_match else 0 for f in colours]
            if wanted:
                state.append(math.hypot(*wanted.values()))
            padding = 2 ** len(stage.targets) - len(state)
            states[gathered(bits, controls)] = np.pad(state, (0, padding))
    if not stage.targets:  # then the amplitude is a sign
        signs = {x: math.pi * (state[0] < 0) for x, state in states.items()}
        return phase(unless_idle(tables.angles(controls, signs), ON), FINE)
    return prepared(controls, stage.targets, states)
