"""Compiled tests in the basis of anyons. docs/internals/compiler.md says why they are right.

The circuit applies diagonals and S in turn. Only the diagonals have the control: where that is 0,
each S undoes the one before. ρ(g) is never formed as one matrix, which would be to compute the
answer.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from .._support import timings
from .._support.checks import Pair
from .._support.limits import Cost
from ..algebra.anyons.layers import Layer, Layering
from ..algebra.anyons.theory import AnyonLoop, Anyons
from ..algebra.register import bits_for
from ..algebra.theory import SpinTheory
from ..algebra.weil import period
from ..algebra.words import Matrix
from ..classical.numbers.estimates import as_float, scale_of
from ..synthesis.anyons import Spectrum, change_basis, twist_angles
from ..synthesis.phase import FINE, phase, relative_phase
from ..synthesis.polynomial import Poly
from ..synthesis.routine import H, Step
from .compiler import Layout
from .preparation import all_states
from .program import CONTROL, ON, Mixture, Program, WireCounter, pure


class Problem(NamedTuple):
    """ρ(g) W(v_m) ⋯ W(v_1), with primitive curves. g is known modulo the period of the layering."""

    theory: Anyons
    layering: Layering
    g: Matrix
    curves: list[Pair]
    spectra: list[Spectrum]


def of_anyons(theory: Anyons, g: Matrix, loops: Sequence[AnyonLoop]) -> Problem:
    spectra = {anyon: Spectrum.of_anyon(theory, anyon) for anyon in {x.anyon for x in loops}}
    curves = [(x.p, x.s) for x in loops]
    return Problem(theory, theory._layering, g, curves, [spectra[x.anyon] for x in loops])


def of_spins(theory: SpinTheory, g: Matrix, curves: Sequence[Pair]) -> Problem:
    """For g and curves at the first root. B(nv) is t^(2nj) + t^(−2nj) where B(v) is diagonal."""
    anyons = type(theory)(theory.N).anyons
    labels = [(1 + a * theory._spin_step) * theory._vacuum for a in range(theory.dimension)]
    primitives, spectra = [], []
    for p, s in curves:
        n = math.gcd(p, s)
        primitives.append((p // n, s // n) if n else (1, 0))
        spreads = tuple(2 * n * j % theory.order / theory.order for j in labels)
        spectra.append(Spectrum(2, (0.0,) * len(labels), spreads))
    return Problem(
        anyons, Layering(math.gcd(anyons._period, period(theory)), True), g, primitives, spectra
    )


def require_size(anyons: int, loops: int) -> None:
    """Refuse a circuit too large to build. Each loop brings a few tables over the anyons."""
    entries = (loops + 1) * 2 ** bits_for(anyons)
    Cost(timings.BUILD_ANYON_ENTRY * entries, 2000 * entries + 200 * anyons**2).require(
        "building this circuit", "try fewer anyons or fewer loops"
    )


def trace(problem: Problem, layout: Layout) -> Program:
    """The first layer needs no change of basis, since the mixed state is the same in all."""
    theory = problem.theory
    layers = problem.layering.of_trace(problem.g, problem.curves)
    circuit = _AnyonCircuit(problem, layout, reference=0 if layout.sampled else theory.num_wires)
    for i, layer in enumerate(layers):
        if i:
            circuit.body += change_basis(theory, circuit.register, layer.is_dual)
        # A unitary that both arms start or end with changes no trace.
        circuit.apply(layer, circuit.register, is_outermost=i in (0, len(layers) - 1))
    mixture = all_states([circuit.register], circuit.reference, theory.dimension, layout.sampled)
    return circuit.finish(mixture, theory.dimension)


def vacuum_element(problem: Problem, layout: Layout) -> Program:
    """⟨vacuum| X |vacuum⟩. A layer that meets the vacuum is one number, and needs no register."""
    theory = problem.theory
    layers = problem.layering.of_product(problem.g, problem.curves)
    circuit = _AnyonCircuit(problem, layout, reference=0)
    for end in (0, -1):
        if layers and not layers[end].is_dual:
            circuit.apply(layers.pop(end), None, is_outermost=False)
    for i, layer in enumerate(layers):
        circuit.body += change_basis(theory, circuit.register, layer.is_dual)
        circuit.apply(layer, circuit.register, is_outermost=i == len(layers) - 1)
    return circuit.finish(pure([H.on(CONTROL)]), 1)


class _AnyonCircuit:
    """Lays out the wires: control, register, reference, ancillas and counter."""

    def __init__(self, problem: Problem, layout: Layout, reference: int) -> None:
        self._problem, self._wires = problem, WireCounter()
        self.register = self._wires.take(problem.theory.num_wires)
        self.reference = self._wires.take(reference)
        needy = [i for i, spectrum in enumerate(problem.spectra) if not spectrum.is_unitary]
        self._counter = range(0)
        if layout.counter and len(needy) > 1:
            self._ancillas = dict.fromkeys(needy, self._wires.take(1)[0])
            self._counter = self._wires.take(bits_for(len(needy)))
        else:
            self._ancillas = dict(zip(needy, self._wires.take(len(needy)), strict=True))
        self.body = [H.on(wire) for wire in (*sorted(set(self._ancillas.values())), *self._counter)]
        self._is_ancilla_used = False

    def apply(self, layer: Layer, register: range | None, is_outermost: bool) -> None:
        """A layer on the controlled arm; with no register, its entry for the vacuum."""
        synthesis = relative_phase if is_outermost and not self._counter else phase
        angles = twist_angles(self._problem.theory, self.register, layer.twist)

        def emit() -> list[Step]:
            on_register = sum(1 << wire for wire in self.register) if register is None else 0
            kept = Poly({mask: c for mask, c in angles.terms.items() if not mask & on_register})
            return synthesis(ON * kept, FINE)

        for number, is_reversed in layer.loops:
            ancilla = self._ancillas.get(number)
            if ancilla is not None and self._counter and self._is_ancilla_used:
                self.body += emit() + self._count_failure(ancilla)
                angles = Poly()
            self._is_ancilla_used |= ancilla is not None
            angles += self._problem.spectra[number].angles(self.register, ancilla, is_reversed)
        self.body += emit()

    def _count_failure(self, ancilla: int) -> list[Step]:
        """Add 1 to the counter if the ancilla has left |+⟩, as ``Builder`` does."""
        increment = Poly.all_of([ancilla]) * Poly.value_of(self._counter)
        return [H.on(ancilla), *phase(increment, 2 ** len(self._counter)), H.on(ancilla)]

    def finish(self, mixture: Mixture, states: int) -> Program:
        exact = scale_of((Fraction(spectrum.bound) for spectrum in self._problem.spectra), states)
        is_whole = all(spectrum.bound % 1 == 0 for spectrum in self._problem.spectra)
        scale = int(exact) if is_whole else as_float(exact)
        return Program(mixture, tuple(self.body), self._wires.used, 0, len(self.reference), scale)
