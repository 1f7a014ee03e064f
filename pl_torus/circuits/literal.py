"""The paper's circuits, from the five operations: a ``SkeinLCU`` for each loop, then the word.

Nothing is merged or reordered. These are the oracle for the compiler, and its baseline.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import pennylane as qml

from .._support import timings
from .._support.checks import Pair
from .._support.limits import Cost
from ..algebra.anyons.theory import Anyons
from ..algebra.base import Theory
from ..algebra.monodromy import Monodromy
from ..algebra.register import bits_for
from ..algebra.skein import Insertion, is_one_curve
from ..algebra.theory import SO3, RegisterTheory, SpinTheory, Weyl
from ..algebra.words import Word, length, letters
from ..classical.numbers.estimates import as_float, scale_of
from ..ops.base import TorusOperation, with_controls
from ..ops.skein_lcu import SkeinLCU
from ..ops.weil_s import WeilS
from ..ops.weil_t import WeilT
from ..synthesis.anyons import Spectrum
from ..synthesis.phase import phase
from ..synthesis.polynomial import Poly
from ..synthesis.routine import H, Routine, Step, fewest_cnots
from ..synthesis.statevector import Labels
from ..synthesis.translation import translate, useful_work_wires
from .preparation import all_states, bra_or_ket, odd_reference_bits, odd_states, vacuum
from .program import CONTROL, ON, Mixture, Program, WireCounter, pure

Curves = Sequence[tuple[int, ...]]  # each is (p, s), or in Anyons (p, s, anyon)


@dataclass(frozen=True)
class Controlled(Routine):
    """One of the five operations under a control, which PennyLane shows as ``qml.ctrl`` of it."""

    kind: type[TorusOperation]
    base: Routine

    @property
    def width(self) -> int:
        return 1 + self.base.width

    @property
    def work(self) -> int:
        return self.base.work

    def steps(self) -> list[Step]:
        return [with_controls(self.base.on(*range(1, self.width + self.work)), [0])]

    def operation(self, wires: Labels, adjoint: bool) -> qml.operation.Operator:
        return qml.ctrl(self.kind._of(self.base.on(*wires[1:], adjoint=adjoint)), wires[0])


def trace(
    theory: Theory, word: Word, curves: Curves, sampled: bool, max_work_wires: int | None
) -> Program:
    """Algorithm 2."""
    circuit, values = _LiteralCircuit(max_work_wires), theory._values
    registers = circuit.registers(theory)
    purifying = odd_reference_bits(values) if isinstance(theory, SpinTheory) else theory.num_wires
    reference = circuit.wires.take(0 if sampled else purifying)
    body = circuit.block(theory, registers, word, curves)
    if isinstance(theory, SpinTheory):
        work = circuit.work(max(useful_work_wires(values)))
        to_zero = translate(values, registers[0], [Poly(-(values // 2))], work)
        mixture = odd_states(registers[0], reference, values, sampled, to_zero)
    else:
        mixture = all_states(registers, reference, values, sampled)
    return circuit.finish(mixture, body, theory.dimension * _scale(theory, curves), len(reference))


def element(
    theory: Theory,
    word: Word,
    curves: list[Pair],
    bra: Sequence[int],
    ket: Sequence[int],
    max_work_wires: int | None,
) -> Program:
    """The Hadamard test for a matrix element, as in the paper's Proposition 6."""
    circuit = _LiteralCircuit(max_work_wires)
    registers = circuit.registers(theory)
    body = circuit.block(theory, registers, word, curves)
    return circuit.finish(_arms(registers, bra, ket), body, 2 ** len(curves))


def vacuum_element(
    theory: Theory, word: Word, curves: Curves, max_work_wires: int | None
) -> Program:
    """The same test with the vacuum for bra and ket."""
    circuit = _LiteralCircuit(max_work_wires)
    registers = circuit.registers(theory)
    body = circuit.block(theory, registers, word, curves)
    state = pure([H.on(CONTROL)])  # the anyon 0
    if isinstance(theory, SpinTheory):
        state = vacuum(registers[0], theory.modulus, 0, theory._vacuum)
    return circuit.finish(state, body, _scale(theory, curves))


def signed_sum(a: list[int], z: int) -> Program:
    """c(z) = ⟨z, 0| ∏ B(aᵢ, 0) |0, 0⟩, in the least ``Weyl`` that Lemma 3 keeps from wrapping."""
    theory = Weyl(_odd_above(sum(map(abs, a)) + abs(z)))
    return element(theory, (), [(x, 0) for x in a], (z % theory.N, 0), (0, 0), None)


def curve_product(theory: RegisterTheory, curves: list[Pair], target: Pair) -> Program:
    """The coefficient of e(target) in a product of curves, with indices that do not wrap.

    The theory's registers gather the powers of t, but wrap. So each curve has a second
    ``SkeinLCU``, which adds p + Ks on a register that is too large to wrap. The two share an
    ancilla: the Hadamard gates between them cancel, and one sign serves both.
    """
    K = sum(abs(p) for p, _ in (*curves, target)) + 1
    *packed, goal = (p + K * s for p, s in (*curves, target))
    counter = SO3(_odd_above(sum(map(abs, packed)) + abs(goal)))
    circuit = _LiteralCircuit(None)
    own, sums = circuit.registers(theory), circuit.registers(counter)
    body = []
    for ancilla, curve, x in zip(circuit.wires.take(len(curves)), curves, packed, strict=True):
        body.append(circuit.controlled(SkeinLCU, theory, [[ancilla], *own], curve))
        body.append(circuit.controlled(SkeinLCU, counter, [[ancilla], *sums], (0, x)))
    # e(target) itself takes |0⟩ to the bra times a power of t, and that phase is taken off.
    shift = theory._shift(*target)
    slopes, constant = theory._phase(*target)
    body += phase(
        -sum(map(int.__mul__, slopes, shift, strict=False), constant) * theory.root * ON,
        theory.order,
    )
    bra = [*(x % theory.modulus for x in shift), goal % counter.N]
    return circuit.finish(_arms(own + sums, bra, [0] * len(bra)), body, 2 ** len(curves))


def word_of(g: Monodromy) -> Word:
    """The word, unless it is too long to write out."""
    count = length(g._factors)
    Cost(count * timings.BUILD_LETTER, count * 10**4).require(
        "writing out this word letter by letter", "use compiled=True, which never expands a power"
    )
    return g._factors


def curves_of(insertions: list[Insertion]) -> list[Pair]:
    """The v of each insertion, all of which must be a plain B(v)."""
    for i, insertion in enumerate(insertions):
        if not is_one_curve(insertion):
            raise ValueError(
                f"loops[{i}] is a Skein other than one curve, which has no literal form, as a "
                "SkeinLCU takes one curve; use the compiled circuit"
            )
    return [(insertion[0].p, insertion[0].s) for insertion in insertions]


def _scale(theory: Theory, curves: Curves) -> float:
    """By how much the ``SkeinLCU`` shrink the loops, in all."""
    if not isinstance(theory, Anyons):
        return 2 ** len(curves)
    bounds = (Spectrum.of_anyon(theory, anyon).bound for _, _, anyon in curves)
    return as_float(scale_of(map(Fraction, bounds)))


class _LiteralCircuit:
    """Lays out the wires: control, registers, reference, ancillas, and then work wires."""

    def __init__(self, max_work_wires: int | None) -> None:
        self.wires, self._most = WireCounter(), max_work_wires

    def registers(self, theory: Theory) -> list[range]:
        return [self.wires.take(bits_for(theory._values)) for _ in range(theory.registers)]

    def work(self, count: int) -> range:
        return range(self.wires.used, self.wires.used + count)[: self._most]

    def block(
        self, theory: Theory, registers: list[range], word: Word, curves: Curves
    ) -> list[Step]:
        """ρ(word) B(v_m) ⋯ B(v_1) / 2^m where the control is 1, on ancillas that end in |0⟩."""
        pairs = zip(self.wires.take(len(curves)), curves, strict=True)
        steps = [self.controlled(SkeinLCU, theory, [[a], *registers], v) for a, v in pairs]
        return steps + [
            self.controlled(kind, theory, registers, power=power)
            for kind, power in reversed(list(_generators(word)))  # the last letter acts first
        ]

    def controlled(
        self,
        kind: type[TorusOperation],
        theory: Theory,
        groups: Sequence[Sequence[int]],
        curve: tuple[int, ...] = (0, 0),
        power: int = 1,
    ) -> Step:
        """An operation, with as many work wires as lower its count of CNOTs."""
        wires = tuple(wire for group in groups for wire in group)
        counts = [0] if isinstance(theory, Anyons) else useful_work_wires(theory.modulus)
        works = tuple(self.work(count) for count in counts)
        return _controlled(kind, theory, wires, curve, power, works)  # type: ignore[arg-type]

    def finish(
        self, mixture: Mixture, body: list[Step], scale: float, reference: int = 0
    ) -> Program:
        work = self.wires.beyond([*mixture.prepare(0), *body])
        return Program(mixture, tuple(body), self.wires.used + work, work, reference, scale)


@lru_cache(maxsize=64)  # a word repeats its letters
def _controlled(
    kind: type[TorusOperation],
    theory: Theory,
    wires: tuple[int, ...],
    curve: tuple[int, ...],
    power: int,
    works: tuple[range, ...],
) -> Step:
    options = (
        kind._step_for(wires, theory, power, work, curve=curve) for work in dict.fromkeys(works)
    )
    return fewest_cnots(
        Controlled(kind, routine).on(CONTROL, *own, adjoint=adjoint)
        for routine, own, adjoint in options
    )


def _generators(word: Word) -> Iterator[tuple[type[TorusOperation], int]]:
    """The word in S^±1 and powers of T, with R = T and L = S T⁻¹ S⁻¹."""
    for letter, power in letters(word):
        if letter == "S":
            if power % 4 == 3:  # since S⁴ = 1
                yield WeilS, -1
            else:
                yield from [(WeilS, 1)] * (power % 4)
        elif letter == "L":
            yield from [(WeilS, 1), (WeilT, -power), (WeilS, -1)]
        else:
            yield WeilT, power


def _arms(registers: list[range], bra: Sequence[int], ket: Sequence[int]) -> Mixture:
    triples = zip(registers, bra, ket, strict=True)
    return pure([H.on(CONTROL), *(step for triple in triples for step in bra_or_ket(*triple))])


def _odd_above(bound: int) -> int:
    return max(bound + 1 | 1, 3)
