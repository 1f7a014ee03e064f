"""The three tests, compiled: the paper's Algorithm 2 and its section 5, in fewer gates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from .._support.checks import Pair
from ..algebra.monomial import Monomial
from ..algebra.register import bits_for
from ..algebra.theory import RegisterTheory, SpinTheory, Weyl
from ..algebra.weil import Shears, Weil, negated, shears, simplest_conjugate
from ..algebra.words import IDENTITY, Matrix, product
from ..synthesis.phase import phase
from ..synthesis.polynomial import Poly
from ..synthesis.primitives import Swap
from ..synthesis.routine import H, X, as_block
from .builder import Builder, Frame
from .lcu import Selector
from .preparation import all_states, bra_or_ket, odd_reference_bits, odd_states, uniform, vacuum
from .program import CONTROL, ON, Program, pure


class Layout(NamedTuple):
    """The caller's choices of how qubits are spent."""

    counter: bool
    max_work_wires: int | None
    sampled: bool = False

    def builder(self, frame: Frame, selectors: Sequence[Selector], reference: int = 0) -> Builder:
        return Builder(
            frame,
            selectors,
            counter=self.counter,
            reference=0 if self.sampled else reference,
            max_work_wires=self.max_work_wires,
        )


def trace(
    theory: RegisterTheory, rho: Weil | Monomial, selectors: list[Selector], layout: Layout
) -> Program:
    """Z of a bundle, from the theory's normal form of ρ(g)."""
    if isinstance(theory, Weyl):
        return weyl_trace(theory, cast(Monomial, rho), selectors, layout)
    return odd_trace(theory, cast(Weil, rho), selectors, layout)


def element(
    theory: RegisterTheory,
    rho: Weil | Monomial,
    selectors: list[Selector],
    bra: Sequence[int],
    ket: Sequence[int],
    layout: Layout,
) -> Program:
    """A matrix element, between the basis states whose registers hold these values."""
    if isinstance(theory, Weyl):
        return weyl_element(theory, cast(Monomial, rho), selectors, bra, ket, layout)
    return register_element(theory, cast(Weil, rho), selectors, bra[0], ket[0], layout)


def odd_trace(
    theory: RegisterTheory, g: Matrix, selectors: list[Selector], layout: Layout
) -> Program:
    """Z in ``SU2`` and ``SO3``."""
    modulus = theory.modulus
    h, rho = simplest_conjugate(theory, g)
    builder = _odd_builder(
        theory, _after_first_shear(selectors, rho, h), layout, odd_reference_bits(modulus)
    )
    _apply_shears(builder, rho, builder.values[0])
    mixture = odd_states(builder.registers[0], builder.reference, modulus, layout.sampled)
    return builder.finish(mixture, theory.dimension)


def vacuum_element(
    theory: SpinTheory, g: Matrix, selectors: list[Selector], layout: Layout
) -> Program:
    """⟨vacuum| ρ(g) B ⋯ B |vacuum⟩. On an odd state ρ(−g) does as well, and a chirp is a phase."""
    rho = min((shears(theory, h) for h in (g, negated(g))), key=lambda x: x.fourier_transforms)
    builder = _odd_builder(theory, _after_first_shear(selectors, rho, IDENTITY), layout, 0)
    j = Poly(theory._vacuum)
    _apply_shears(builder, rho, builder.values[0] if rho.w else j, j)
    state = vacuum(builder.registers[0], theory.modulus, builder.frame.origin, theory._vacuum)
    return builder.finish(state, 1)


def register_element(
    theory: RegisterTheory, g: Matrix, selectors: list[Selector], bra: int, ket: int, layout: Layout
) -> Program:
    """A matrix element in ``SU2`` and ``SO3``."""
    rho, opposite = shears(theory, g), shears(theory, negated(g))
    if opposite.fourier_transforms < rho.fourier_transforms:  # ρ(g) = −Π ρ(−g)
        rho = replace(opposite, phase=opposite.phase + 12)
        bra = -bra % theory.modulus
    frame = Frame(theory.modulus, theory.order, (2,), (1,))
    builder = layout.builder(frame, _after_first_shear(selectors, rho, IDENTITY))
    # If T^x comes last, it meets the bra, which is an eigenvector of it.
    _apply_shears(builder, rho, builder.values[0] if rho.w else Poly(bra))
    return builder.finish(pure([H.on(CONTROL), *bra_or_ket(builder.registers[0], bra, ket)]), 1)


def weyl_trace(
    theory: RegisterTheory, rho: Monomial, selectors: list[Selector], layout: Layout
) -> Program:
    """Z in ``Weyl``. A trace is the same in every basis, so it is taken where ρ is monomial."""
    if layout.sampled and layout.max_work_wires is None:  # to stay near the paper's qubit count
        layout = layout._replace(max_work_wires=2)
    builder = _weyl_builder(theory, rho, selectors, layout, theory.num_wires)
    mixture = all_states(builder.registers, builder.reference, theory.N, layout.sampled)
    return builder.finish(mixture, theory.dimension)


def weyl_element(
    theory: RegisterTheory,
    rho: Monomial,
    selectors: list[Selector],
    bra: Sequence[int],
    ket: Sequence[int],
    layout: Layout,
) -> Program:
    """A matrix element in ``Weyl``, where |r, u⟩ = N^(−1/2) Σ_k t^(2kr) |k, u)."""
    builder = _weyl_builder(theory, rho, selectors, layout)
    k, u = builder.registers
    r = bra[0] + (ket[0] - bra[0]) * ON
    wave = [*uniform(k, theory.N), *phase(2 * r * Poly.value_of(k), theory.N)]
    arms = [H.on(CONTROL), as_block("Wave", wave), *bra_or_ket(u, bra[1], ket[1])]
    return builder.finish(pure(arms), 1)


def signed_sum(a: list[int], z: int, layout: Layout) -> Program:
    """c(z), as ⟨z| ∏ (X^a + X^−a) |0⟩ on one register.

    Any modulus above Σ|aᵢ| + |z| keeps the sums from wrapping (the paper's lemma on integer-to-
    modular equivalence). We take a power of two, and stay in its Fourier basis, where |0⟩ is
    |+ … +⟩ and every shift is a diagonal.
    """
    modulus = 2 ** max(bits_for(sum(map(abs, a)) + abs(z) + 1), 1)
    selectors = [Selector(((entry, 0),), (1,)) for entry in a]
    builder = layout.builder(Frame(modulus, modulus, (1,), (0,)), selectors)
    builder.multiply(-z * ON * builder.values[0])
    builder.insert_all()
    return builder.finish(pure([H.on(wire) for wire in (CONTROL, *builder.registers[0])]), 1)


def curve_product(
    theory: RegisterTheory, curves: list[Pair], target: Pair, layout: Layout
) -> Program:
    """The coefficient of e(target) in a product of curves, with indices that do not wrap.

    One register holds Σ ±sᵢ, on which e(p, s) has the phase t^(2pj + ps). The other checks Σ ±pᵢ
    as in :func:`signed_sum`, by the phase exp(2πi pk / Q). Both have a modulus Q that is a power
    of two and too large to wrap, so the phases are in units of 1 / (Q · the order of t).
    """
    reach = max(sum(abs(v[axis]) for v in (*curves, target)) for axis in (0, 1))
    size = 2 ** bits_for(2 * reach + 2)
    order = theory.order
    p, s = target
    twist = size * theory.root  # t in those units
    frame = Frame(size, size * order, (order, 2 * twist), (0, 1), origin=size // 2, twist=twist)
    builder = layout.builder(frame, [Selector((curve,), (1,)) for curve in curves])
    k, j = builder.registers
    # e(p, s) itself takes |k, 0⟩ to exp(2πi pk / Q) t^(ps) |k, s⟩, and that phase is taken off.
    builder.multiply(-p * ON * (order * builder.values[0] + twist * s))
    builder.insert_all()
    arms = bra_or_ket(j, frame.origin + s, frame.origin)
    return builder.finish(pure([*(H.on(wire) for wire in (CONTROL, *k)), *arms]), 1)


def _after_first_shear(selectors: list[Selector], rho: Shears, h: Matrix) -> list[Selector]:
    """The loops moved by T^z h, since T^z e(v) = e(T^z v) T^z lets T^z join the first diagonal."""
    return [selector.moved(*product((1, rho.z, 0, 1), h)) for selector in selectors]


def _odd_builder(
    theory: RegisterTheory, selectors: list[Selector], layout: Layout, reference: int
) -> Builder:
    if selectors:  # all else commutes with Π, so on odd states e(v) and e(−v) contribute alike
        selectors = [replace(selectors[0], signed=False), *selectors[1:]]
    frame = Frame(theory.modulus, theory.order, (2,), (1,), origin=theory.modulus // 2)
    return layout.builder(frame, selectors, reference)


def _apply_shears(
    builder: Builder, rho: Shears, outgoing: Poly, incoming: Poly | None = None
) -> None:
    """The loops and ρ. The two chirps T^x and T^z read j, or a constant where j is known."""
    j = incoming or builder.values[0]
    builder.multiply(rho.z * ON * j * j, rho.phase)
    builder.insert_all()
    builder.shear(rho.y)
    builder.multiply(rho.x * ON * outgoing * outgoing)
    builder.shear(rho.w)


def _weyl_builder(
    theory: RegisterTheory,
    rho: Monomial,
    selectors: list[Selector],
    layout: Layout,
    reference: int = 0,
) -> Builder:
    """ρ† on the idle arm, and then the insertions on the other, so that the shifts come last."""
    frame = Frame(theory.N, theory.N, (2, 1), ((theory.N + 1) // 2, 1))
    builder = layout.builder(frame, selectors, reference)
    k, u = builder.registers
    if rho.swaps:
        builder.append([X.on(CONTROL), Swap(1, len(k)).on(CONTROL, *k, *u), X.on(CONTROL)])
    builder.multiply((ON - 1) * rho.exponent(*builder.values))
    builder.insert_all()
    return builder
