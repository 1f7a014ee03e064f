"""The Hadamard test of Σ_c Π_i weight_i(c_i) · J(L; c), for a link in split parts.

Each component's colour is a register that is prepared from its weights, and unprepared at the end,
as in a linear combination of unitaries. With one colour it needs no wire.
"""

import cmath
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple, assert_never

import numpy as np

from ...algebra.gauss import turn
from ...algebra.theory import SpinTheory
from ...algebra.words import LETTERS, Matrix
from ...classical.numbers.entries import Spins
from ...classical.numbers.estimates import as_float
from ...synthesis import tables
from ...synthesis.links.amplitudes import Amplitudes, require_unitary
from ...synthesis.links.crossing import Crossings, IdleGates, named, unless_idle
from ...synthesis.links.faces import ColourRegister, Stage, require_tables
from ...synthesis.phase import FINE, phase
from ...synthesis.routine import H, Step, undone
from ...topology.links.colours import coloured_parts, jones_factor, kink_factor
from ...topology.links.diagram import Diagram
from ...topology.links.plat import Cap, Cup, Move, Twist, plat_of
from ...topology.pieces import Surgery
from ..program import CONTROL, ON, Program, pure
from . import gates
from .layout import FaceLayout

NARROWER = "try a smaller N, smaller colours or a link with fewer strands"

ColourWeights = Mapping[int, complex]  # for each colour that a component can have


class _Component(NamedTuple):
    register: ColourRegister
    weights: ColourWeights
    cups: int
    writhe: int


class LinkCircuit:
    """Its wires are laid out at once, and its gates are made by :meth:`build`."""

    def __init__(
        self,
        theory: SpinTheory,
        parts: Sequence[tuple[Diagram, Sequence[ColourWeights]]],
        factor: complex,
    ) -> None:
        self._theory, self._factor = theory, factor
        self._layout, self._components = FaceLayout(theory.N - 2), []
        for diagram, weights in parts:
            plat = plat_of(diagram)
            registers = [self._layout.component(list(own)) for own in weights]
            self._layout.add(plat, registers)
            cups = Counter(move.component for move in plat if isinstance(move, Cup))
            for i, writhe in enumerate(diagram.writhes):
                self._components.append(_Component(registers[i], weights[i], cups[i], writhe))

    @property
    def width(self) -> int:
        return self._layout.wires.used

    @property
    def expense(self) -> float:
        """To compare circuits by: the logarithm of their shots times their gates, about."""
        sizes = (np.abs(self._all_weights(each)).sum() for each in self._components)
        log_scale = math.log(abs(self._factor)) + sum(map(math.log, sizes))
        return 2 * log_scale + math.log(self._layout.entries + 1)

    def build(self) -> Program:
        @cache
        def block(move: Move, stage: Stage) -> IdleGates:
            match move:
                case Cup():
                    return IdleGates(named("Cup", gates.cup(stage, self._amplitudes)))
                case Twist(_, power):
                    return Crossings(stage, power, self._amplitudes).beside_idle(ON)
                case Cap():
                    return IdleGates(named("Cap", gates.cap(stage, self._amplitudes)))
                case _:
                    assert_never(move)

        blocks = [block(move, stage) for move, stage in self._layout.stages]
        idle_phase = math.fsum(each.idle_phase for each in blocks)
        angles = tables.angles([], {0: cmath.phase(self._factor) + idle_phase})
        choose: list[Step] = []
        scale = abs(self._factor)
        for component in self._components:
            weights, wires = self._all_weights(component), component.register.wires
            total = float(np.abs(weights).sum())
            state = np.sqrt(np.pad(np.abs(weights) / total, (0, 2 ** len(wires) - len(weights))))
            choose += named("Colours", gates.prepared((), wires, {0: state}))
            angles += tables.angles(wires, dict(enumerate(np.angle(weights))))
            scale *= total
        body = [
            *choose,
            *named("Weights", phase(unless_idle(angles, ON), FINE)),
            *(step for each in blocks for step in each.steps),
            *undone(choose),
        ]
        start, size = pure([H.on(CONTROL)]), as_float(scale)
        return Program(
            start, tuple(body), self.width, 0, 0, size, narrower=NARROWER, idles_at_zero=True
        )

    @cached_property
    def _amplitudes(self) -> Amplitudes:
        return Amplitudes(self._theory, self._layout.largest_colour)

    def _all_weights(self, component: _Component) -> list[complex]:
        """With (−1)^(c (1 + w)) θ^(−w), which turns the bracket into J, and the cups' factors."""
        N, root = self._theory.N, self._theory.root
        weights = []
        for colour, weight in component.weights.items():
            minus_ones, power_of_t = kink_factor(colour, component.writhe)
            kinks = turn(2 * N * minus_ones + root * power_of_t, 4 * N)
            weights.append(weight * self._amplitudes.loop(colour) ** component.cups * kinks)
        return weights


def for_jones(theory: SpinTheory, diagram: Diagram, colours: Sequence[int]) -> LinkCircuit:
    require_unitary(theory)
    parts = [(own, [{c: 1} for c in each]) for own, each in coloured_parts(diagram, colours)]
    factor, exponent = jones_factor(theory, diagram, colours)
    return LinkCircuit(theory, parts, factor * 2.0**exponent)


def for_surgeries(theory: SpinTheory, surgeries: Sequence[Surgery]) -> LinkCircuit:
    """Their connected sum, which is a surgery on the split link of them all."""
    require_unitary(theory)
    require_tables(theory.N * sum(len(each.slopes) for each in surgeries), "try a smaller N")
    spins = Spins(theory)
    parts = [(each.diagram, [_column(spins, x) for x in each.gluings]) for each in surgeries]
    framing = complex(theory._kappa(sum(each.framing for each in surgeries)))
    return LinkCircuit(theory, parts, framing * _column(spins, LETTERS["S"])[0])


def _column(spins: Spins, matrix: Matrix) -> ColourWeights:
    """The entries of ρ(matrix) |vacuum⟩ that are not 0."""
    theory = spins.theory
    entries = spins.entries(matrix, spins.labels, spins.labels[:1])
    values = enumerate(entries.as_complex(theory.order).tolist())
    return {i * theory._spin_step: value for i, value in values if value}
