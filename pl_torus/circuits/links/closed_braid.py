"""The Hadamard test of a closed braid, with a path drawn for each circuit.

    jones = Σ_paths weight · ⟨path| U |path⟩

The control prepares the path on one arm, and leaves |0 … 0⟩ on the other. The crossings only turn
that idle state, so they need next to no control. Then the path is unprepared again. This is the
circuit of Laakkonen and others (arXiv:2503.05625), for any theory and colour.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from ...algebra.theory import SpinTheory
from ...classical.numbers.estimates import as_float
from ...synthesis import tables
from ...synthesis.links.amplitudes import require_unitary
from ...synthesis.links.crossing import Crossings, IdleGates, named
from ...synthesis.links.paths import Paths, twist_power
from ...synthesis.phase import FINE, angle, phase
from ...synthesis.routine import CNOT, H, Step, undone
from ..program import CONTROL, ON, Mixture, Program, Stratum
from .compiler import NARROWER

_FIRST_WIRE = CONTROL + 1


class ClosedBraid:
    """Its width is known at once, and its gates are made by :meth:`build`."""

    def __init__(self, theory: SpinTheory, word: Sequence[int], colour: int) -> None:
        require_unitary(theory)
        self._theory, self._word, self._colour = theory, word, colour
        self._paths = Paths(theory, max(map(abs, word), default=0) + 1, colour)
        self._paths.require_gates(word)
        self.width = _FIRST_WIRE + self._paths.width

    def build(self) -> Program:
        @cache
        def gates(row: Crossings) -> IdleGates:
            return row.beside_idle(ON)

        paths, theory = self._paths, self._theory
        scale = as_float(abs(paths.total_weight))
        rows = list(map(gates, paths.crossings(self._word, _FIRST_WIRE)))
        turn = angle(theory.root * twist_power(self._word, self._colour), 4 * theory.N)
        turn += math.pi * (paths.total_weight < 0) + math.fsum(row.idle_phase for row in rows)
        body = phase(ON * tables.angles([], {0: turn}), FINE)
        body += [step for row in rows for step in row.steps]

        strata = tuple(
            Stratum(count, float(count * Fraction(abs(paths.weight(last))) / Fraction(scale)))
            for last, count in paths.counts[-1].items()
        )
        strata = strata if len(strata) > 1 else ()
        mixture = Mixture(paths.size, self._prepare, paths.size - 1, self._unprepare, strata)
        return Program(
            mixture, tuple(body), self.width, 0, 0, scale, narrower=NARROWER, idles_at_zero=True
        )

    def _prepare(self, path: int) -> list[Step]:
        return [H.on(CONTROL), *self._copies(path)]

    def _unprepare(self, path: int) -> list[Step]:
        return undone(self._copies(path))

    def _copies(self, path: int) -> list[Step]:
        """Each 1 is copied from the one before it, so that the CNOTs stay near each other."""
        ones = [CONTROL, *(_FIRST_WIRE + wire for wire in self._paths.ones(path))]
        return named("Path", [CNOT.on(*wires) for wires in itertools.pairwise(ones)])
