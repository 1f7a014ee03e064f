"""The Hadamard tests of a mapping torus and of a Heegaard splitting.

The first is the one-clean-qubit circuit of Jordan and Alagic (arXiv:1105.5100), and the second that
of Alagic, Jordan, König and Reichardt (arXiv:1003.0923).
"""

import itertools
import math
from functools import cache, cached_property

import numpy as np

from ..algebra.gauss import Turn
from ..algebra.theory import SpinTheory
from ..classical.invariant import sphere_of
from ..classical.numbers.estimates import as_float
from ..synthesis import tables
from ..synthesis.links.crossing import named
from ..synthesis.links.faces import require_tables
from ..synthesis.routine import CNOT, H, Step, X
from ..synthesis.twists import NARROWER, SurfaceRegisters, compute_loop_norm
from ..topology.links.colours import third_colours
from ..topology.mapping_class import Twists
from ..topology.surface_gluing import SurfaceGluing
from .program import CONTROL, ON, Mixture, Program, pure


class SurfaceCircuit:
    """The wires are the control, the registers, their purifying copy, and one for each loop."""

    def __init__(
        self, theory: SpinTheory, gluing: SurfaceGluing, loops: Twists, is_sampled: bool
    ) -> None:
        self._theory, self._gluing, self._is_sampled = theory, gluing, is_sampled
        self._loops = [(curve, colour) for curve, colour in loops if colour]
        self._genus = gluing.mapping_class.genus
        self._registers = registers = SurfaceRegisters(theory, self._genus, CONTROL + 1)
        registers.require_gates([curve for curve, _ in gluing.mapping_class.twists + loops])
        if not gluing.is_splitting:
            require_tables(self._genus * theory.dimension**3, NARROWER)
        self._reference_width = 0 if is_sampled or gluing.is_splitting else registers.width
        self.width = 1 + registers.width + self._reference_width + len(self._loops)

    def build(self) -> Program:
        theory, registers, gluing = self._theory, self._registers, self._gluing
        body = []
        for ancilla, (curve, colour) in enumerate(self._loops, self.width - len(self._loops)):
            body += registers.build_loop(curve, colour, ON, ancilla)
        get_twist = cache(lambda curve, power: registers.build_twist(curve, power, ON))
        for curve, power in reversed(gluing.mapping_class.twists):
            body += get_twist(curve, power)

        factors = [compute_loop_norm(theory, colour) for _, colour in self._loops]
        if gluing.is_splitting:
            mixture = pure([H.on(CONTROL)])
            factors += [1 / complex(sphere_of(theory)).real] * (self._genus - 1)
        else:
            count = self._completion_counts[0][0, 0]
            mixture = Mixture(count, self._prepare_state) if self._is_sampled else self._purify()
            factors.append(as_float(count))
        scale, turn = math.prod(factors), theory._kappa(gluing.framing)
        program = Program(
            mixture,
            tuple(body),
            self.width,
            0,
            self._reference_width,
            as_float(abs(scale)),
            narrower=NARROWER + ", or mixed_state='sampled'" * bool(self._reference_width),
            idles_at_zero=gluing.is_splitting,
        )
        return program.turned(Turn(turn.phase + 12 * (scale < 0), turn.power, turn.order))

    def _list_choices(self, edge: int, previous: tuple[int, int]) -> range:
        """The colours that an edge can have, given those of the two edges before it."""
        a, b = previous
        if edge % 3 == 1:
            return self._registers.space.colours
        low, high = third_colours(a, a, b, b, self._theory.N - 2)
        return range(low, (0 if edge == 3 * self._genus else high) + 1, 2)

    @cached_property
    def _completion_counts(self) -> list[dict[tuple[int, int], int]]:
        """For each edge, and the colours of the one before it and of itself: the states from there.

        The states are a Markov chain along the edges, so they are drawn one edge at a time.
        """
        colours = self._registers.space.colours
        pairs = list(itertools.product(colours, colours))
        counts = [dict.fromkeys(pairs, 1)]
        for edge in range(3 * self._genus, 0, -1):
            later = counts[-1]
            counts.append(
                {x: sum(later[x[1], c] for c in self._list_choices(edge, x)) for x in pairs}
            )
        return counts[::-1]

    def _prepare_state(self, index: int) -> list[Step]:
        """The state with this index in the lexicographic order."""
        steps, previous = [H.on(CONTROL)], (0, 0)
        for edge in range(1, 3 * self._genus):
            for colour in self._list_choices(edge, previous):
                if index < (count := self._completion_counts[edge][previous[1], colour]):
                    break
                index -= count
            anyon, previous = colour // self._theory._spin_step, (previous[1], colour)
            wires = self._registers.get_wires(edge)
            steps += [X.on(wire) for bit, wire in enumerate(wires) if anyon >> bit & 1]
        return steps

    def _purify(self) -> Mixture:
        """The uniform superposition of the states, copied to the reference wires."""
        registers, steps = self._registers, []
        for edge in registers.edges:
            earlier = [registers.space.resolve_edge(x) for x in (edge - 2, edge - 1)]
            controls, settings = registers.iterate_settings(earlier)
            targets, states = registers.get_wires(edge), {}
            for value, (a, b) in settings:
                if total := self._completion_counts[edge - 1][a, b]:
                    state = states[value] = np.zeros(2 ** len(targets))
                    for colour in self._list_choices(edge, (a, b)):
                        probability = self._completion_counts[edge][b, colour] / total
                        state[colour // self._theory._spin_step] = math.sqrt(probability)
            for angles, wire in tables.state_angles(controls, targets, states):
                steps += tables.rotation(angles, wire)
        steps += [CNOT.on(wire, wire + registers.width) for wire in range(1, registers.width + 1)]
        return pure([H.on(CONTROL), *named("Mixed", steps)])
