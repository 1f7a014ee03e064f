"""The public ways to make a Hadamard test."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import assert_never, cast

from .._support.checks import Curve, Whole, one_of, pair, shown, whole
from ..algebra.base import Theory
from ..algebra.gauss import Turn
from ..algebra.monodromy import Monodromy, MonodromyLike
from ..algebra.skein import Loop, Skein, as_insertions, listed_loops
from ..algebra.theory import SpinTheory, as_theory, on_a_register
from ..circuits import compiler, literal
from ..circuits.choice import BASES, Choices, circuit_for, own_ancillas, selectors_of
from ..circuits.compiler import Layout
from ..circuits.program import Program, require_size
from ..classical.costs import element_costs, value_costs
from ..classical.counting.curves import as_colinear, as_curve_product
from ..classical.counting.signed_sums import count_costs
from ..stored.pickles import recipe
from ..topology.manifold import Manifold, ManifoldLike, framed, pieces_of
from ..topology.mapping_class import SurfaceLoop
from ..topology.pieces import Bundle, Lens, Piece, Plumbing, Surgery
from ..topology.spaces import read_space
from ..topology.surface_gluing import SurfaceGluing
from ..topology.surgeries import is_a_surgery
from .hadamard import HadamardTest
from .links import surgery_test
from .runs.key import build_test_key
from .surfaces import make_surface_test


def trace_test(
    theory: Theory,
    g: ManifoldLike,
    loops: Iterable[Loop | SurfaceLoop] = (),
    *,
    mixed_state: str = "purified",
    ancillas: str = "each",
    max_work_wires: int | None = None,
    compiled: bool = True,
    framing: str | None = None,
    basis: str = "auto",
) -> HadamardTest:
    """The circuit that measures Z of a mapping torus. In genus 1 it is the paper's Algorithm 2.

    It is a Hadamard test whose data start in a random basis state, so that the control's mean is a
    trace. That is known as the one-clean-qubit model, or DQC1.

    For a :class:`MappingClass` it has one :class:`DehnTwist` for each twist, and needs ``SU2`` or
    ``SO3`` at a root that is 1 or −1 modulo N. Each loop is then (curve, colour), the framing is
    canonical, and ``mixed_state`` is the only option.

    Args:
        theory: ``SU2(N)``, ``SO3(N)``, ``Weyl(N)``, or any :class:`Anyons`.
        g: the monodromy, as anything that :class:`Monodromy` accepts; a :class:`MappingClass`; or
            a :class:`Manifold` that is a mapping torus.
        loops: curves (p, s) or :class:`Skein` elements, and in ``Anyons`` triples (p, s, anyon);
            ``loops[0]`` acts first.
        mixed_state: how the random state is made. ``"purified"`` entangles the data with as many
            more qubits, in one circuit. ``"sampled"`` needs none, and draws a state for each
            circuit.
        ancillas: ``"each"`` gives every loop its own helper qubit. ``"counter"`` shares one among
            the m loops, and counts its failures in ⌈log₂ m⌉ more.
        max_work_wires: the most spare qubits to use. By default, as many as lower the CNOT count;
            for ``Weyl`` with ``"sampled"``, at most two.
        compiled: False gives the paper's own circuit: one ``SkeinLCU`` for each loop, then
            ``WeilS`` and ``WeilT`` letter by letter, each under the control.
        framing: ``"representation"``, the default for a monodromy, or ``"canonical"``.
        basis: for a compiled test in ``SU2`` or ``SO3``. ``"register"`` holds a number modulo M,
            and suits a large N. ``"anyon"`` holds an anyon's position, and suits a small N.
            ``"auto"`` picks the one with fewer CNOTs. The value and the scale are the same.

    Returns:
        The test, which can be drawn, counted, exported and run.

    Raises:
        ValueError: if ``g`` is no mapping torus, or the options do not go together.
        LimitError: if building the circuit would pass :data:`limits`.

    >>> test = pt.trace_test(pt.SU2(5), "RL", [(1, 0)])
    >>> x, y = test.qnode("lightning.qubit")()
    >>> print(f"{test.scale * (x + 1j * y):.6f}")
    0.951057-0.309017j
    """
    theory, loops = as_theory(theory), listed_loops(cast("Iterable[Loop]", loops))
    space = read_space(theory, g, framing)
    choices = _choices(mixed_state, ancillas, max_work_wires, compiled, basis)
    gluing = space.subject._gluing if isinstance(space.subject, Manifold) else None
    if gluing and not gluing.is_splitting:
        return make_surface_test(theory, gluing, loops, choices, manifold_test)
    monodromy, phase = space.as_bundle(theory, bool(loops))
    circuit = circuit_for(theory, monodromy, loops, choices, is_trace=True)
    options = _options(choices) | {"framing": framing}
    return HadamardTest(
        f"Z in {theory} with {len(loops)} loops",
        partial(_turned, circuit.build, phase),
        partial(value_costs, theory, circuit.loops, is_trace=True),
        _least_qubits=circuit.least_qubits,
        _recipe=recipe(trace_test, theory, space.subject, circuit.loops, **options),
        _key=partial(
            build_test_key,
            "trace_test",
            theory,
            g=space.subject,
            loops=circuit.loops,
            canonical=space.is_canonical,
            **_options(choices),
        ),
    )


def manifold_test(
    theory: Theory,
    M: ManifoldLike,
    loops: Iterable[Loop | SurfaceLoop] = (),
    *,
    mixed_state: str = "purified",
    ancillas: str = "each",
    max_work_wires: int | None = None,
    compiled: bool = True,
    basis: str = "auto",
) -> HadamardTest:
    """The circuit that measures the canonical Z of a lens space, bundle, splitting or surgery.

    For a lens space it is a Hadamard test on the vacuum. That takes about log₂ N qubits, and with m
    loops its scale is 2^m, with no factor of N. For a bundle it is :func:`trace_test`. For a
    Heegaard splitting of genus g it is a Hadamard test on the state whose colours are all 0, with
    one :class:`DehnTwist` for each twist, the scale S₀₀^(1−g), and loops as (curve, colour).

    For a surgery on a link, and so for SnapPy's names, it is the circuit of :func:`jones_test` with
    a register for each component's colour. That takes ``SU2`` or ``SO3``, at a root that is 1 or −1
    modulo N. It has no loops, and none of the options below applies to it. A plumbing of spheres on
    a tree is a surgery too, so Seifert spaces such as ``"Sigma(2,3,5)"`` take this route, and so do
    connected sums. For one of SnapPy's names, the link is chosen by the cost of its circuit.

    Args:
        theory: ``SU2(N)``, ``SO3(N)``, or any :class:`Anyons`.
        M: a :class:`Manifold`, its name, a monodromy or a :class:`MappingClass`.
        loops: in the bundle's fibre, or on the lens space's Heegaard torus. Each is a curve (p, s)
            or a :class:`Skein`, and in ``Anyons`` it is (p, s, anyon); ``loops[0]`` acts first.
        mixed_state: for a bundle, ``"purified"`` makes the random state with more qubits, and
            ``"sampled"`` with more circuits.
        ancillas: ``"each"`` gives every loop its own helper qubit, and ``"counter"`` shares one.
        max_work_wires: the most spare qubits to use; by default, as many as lower the CNOT count.
        compiled: False gives the paper's own circuit, made of the five operations.
        basis: ``"register"``, ``"anyon"``, or ``"auto"`` for the one with fewer CNOTs.

    Returns:
        The test, which can be drawn, counted, exported and run.

    Raises:
        ValueError: for any other manifold, for ``Weyl``, or if the options do not go together.
        LimitError: if building the circuit would pass :data:`limits`.

    >>> print(pt.manifold_test(pt.SU2(5), "L(8,3)").estimate())
    0.133071 + 0.840178i (exact expectation)
    """
    theory, loops = as_theory(theory), listed_loops(cast("Iterable[Loop]", loops))
    subject = read_space(theory, M, "canonical").subject
    choices = _choices(mixed_state, ancillas, max_work_wires, compiled, basis)
    pieces: list[Piece] = (
        pieces_of(subject, bool(loops)) if isinstance(subject, Manifold) else [Bundle(subject)]
    )
    if isinstance(subject, Manifold) and _takes_the_route_of_links(theory, subject, pieces):
        if not compiled or basis == "register":
            raise ValueError(
                "a surgery has one circuit, which holds the colours of a diagram's faces; "
                "leave out compiled=False (--literal) and basis='register'"
            )
        return surgery_test(theory, subject, recipe(manifold_test, theory, subject))
    no_circuit = ValueError(
        f"there is no circuit for {shown(str(subject))} in {theory}. There is one for a lens "
        "space and for a torus bundle; and in SU2 and SO3, for one mapping torus or Heegaard "
        "splitting, and for connected sums of surgeries and of plumbings of spheres on trees, such "
        "as Seifert spaces over the sphere. wrt gives its value"
    )
    piece, *others = pieces
    if others:
        raise no_circuit
    match piece:
        case Bundle():
            return trace_test(
                theory,
                subject,
                loops,
                mixed_state=mixed_state,
                ancillas=ancillas,
                max_work_wires=max_work_wires,
                compiled=compiled,
                framing="canonical",
                basis=basis,
            )
        case Lens():
            gluing, phase = framed(theory, piece)
        case SurfaceGluing():
            return make_surface_test(theory, piece, loops, choices, manifold_test)
        case Plumbing() | Surgery():
            raise no_circuit
        case _:
            assert_never(piece)
    circuit = circuit_for(theory, gluing, loops, choices, is_trace=False)
    return HadamardTest(
        f"Z of {shown(str(subject))} in {theory} with {len(loops)} loops",
        partial(_turned, circuit.build, phase),
        partial(value_costs, theory, circuit.loops, is_trace=False),
        _least_qubits=circuit.least_qubits,
        _recipe=recipe(manifold_test, theory, subject, circuit.loops, **_options(choices)),
        _key=partial(
            build_test_key,
            "manifold_test",
            theory,
            M=subject,
            loops=circuit.loops,
            **_options(choices),
        ),
    )


def matrix_element_test(
    theory: Theory,
    g: MonodromyLike,
    loops: Iterable[Loop],
    bra: Whole | Iterable[Whole],
    ket: Whole | Iterable[Whole],
    *,
    ancillas: str = "each",
    max_work_wires: int | None = None,
    compiled: bool = True,
) -> HadamardTest:
    """The circuit that measures ⟨bra| ρ(g) B(v_m) ⋯ B(v_1) |ket⟩ on the whole register.

    Args:
        theory: ``SU2(N)``, ``SO3(N)`` or ``Weyl(N)``.
        g: a monodromy, as anything that :class:`Monodromy` accepts.
        loops: curves (p, s) or :class:`Skein` elements; ``loops[0]`` acts first.
        bra: a basis state: a number j below ``theory.modulus``, or for ``Weyl`` a pair (r, u).
        ket: another, on which the loops act.
        ancillas: ``"each"`` gives every loop its own helper qubit, and ``"counter"`` shares one.
        max_work_wires: the most spare qubits to use; by default, as many as lower the CNOT count.
        compiled: False gives the paper's own circuit, made of the five operations.

    Returns:
        The test, whose value is that of :func:`matrix_element`.

    Raises:
        TypeError: if the theory is an ``Anyons``.
        ValueError: if a state is out of range, or the options do not go together.
        LimitError: if building the circuit would pass :data:`limits`.

    >>> test = pt.matrix_element_test(pt.Weyl(5), "S", [], (0, 0), (1, 2))
    >>> print(test.estimate())
    0.200000 + 0.000000i (exact expectation)
    """
    theory = on_a_register(theory, "matrix_element_test")
    g = Monodromy(g)
    layout = _layout(ancillas, max_work_wires, compiled)
    loops = listed_loops(loops)
    require_size(theory.modulus, len(loops), own_ancillas(loops, layout))
    insertions, rho = as_insertions(loops), theory._rho(g)
    row = theory._basis_state(bra, "bra")
    column = theory._basis_state(ket, "ket")
    if compiled:
        ends = theory._state_at_first_root(row), theory._state_at_first_root(column)
        selectors = selectors_of(theory, insertions)
        build = partial(compiler.element, theory, rho, selectors, *ends, layout)
    else:
        word, curves = literal.word_of(g), literal.curves_of(insertions)
        build = partial(literal.element, theory, word, curves, row, column, layout.max_work_wires)
    labels = (row, column) if len(row) > 1 else (row[0], column[0])
    options = {
        "ancillas": ancillas,
        "max_work_wires": layout.max_work_wires,
        "compiled": bool(compiled),
    }
    return HadamardTest(
        f"a matrix element in {theory} with {len(insertions)} loops",
        build,
        partial(element_costs, theory, insertions, column),
        _least_qubits=theory.num_wires + own_ancillas([x for x in insertions if x], layout),
        _recipe=recipe(matrix_element_test, theory, g, loops, *labels, **options),
        _key=partial(
            build_test_key,
            "matrix_element_test",
            theory,
            g=g,
            loops=[x if isinstance(x, Skein) else pair(x, "a loop") for x in loops],
            bra=labels[0],
            ket=labels[1],
            **options,
        ),
    )


def coefficient_test(
    a: Iterable[Whole | Curve],
    z: Whole | Curve,
    *,
    theory: Theory | None = None,
    ancillas: str = "each",
    compiled: bool = True,
) -> HadamardTest:
    """The circuit that counts the choices of sign with Σ ±aᵢ = z: the paper's section 5.

    Args:
        a: whole numbers; with a theory, they may be curves (p, s).
        z: the target, of the same kind.
        theory: ``SU2(N)``, ``SO3(N)`` or ``Weyl(N)``, to count curves with powers of its t.
        ancillas: ``"each"`` gives every entry its own helper qubit, and ``"counter"`` shares one.
        compiled: False gives the paper's own circuit, made of ``SkeinLCU``.

    Returns:
        The test, whose value is that of :func:`coefficient`.

    Raises:
        TypeError: if there are curves and no theory, or the theory is an ``Anyons``.
        LimitError: if building the circuit would pass :data:`limits`.

    >>> print(pt.coefficient_test([3, 5, 7, 9], 0).estimate())
    2.000000 (exact expectation)
    """
    layout = _layout(ancillas, 0, compiled)
    options = {"theory": theory, "ancillas": ancillas, "compiled": compiled}
    key = partial(
        build_test_key, "coefficient_test", theory, ancillas=ancillas, compiled=bool(compiled)
    )
    if theory is not None:
        product = as_curve_product(a, z, theory)
        count = len(product.curves)
        own = own_ancillas(product.curves, layout)
        reach = sum(abs(p) + abs(s) for p, s in (*product.curves, product.target)) + 1
        require_size(reach, count, own)
        build = partial(compiler.curve_product, *product, layout)
        return HadamardTest(
            f"a coefficient in {theory} with {count} curves",
            build if compiled else partial(literal.curve_product, *product),
            product.costs,
            _least_qubits=reach.bit_length() + own,
            _recipe=recipe(coefficient_test, product.curves, product.target, **options),
            _key=partial(key, a=product.curves, z=product.target),
        )
    entries, target = as_colinear(a, z)
    modulus = sum(map(abs, entries)) + abs(target) + 1
    own = own_ancillas(entries, layout)
    if compiled:  # it has no arithmetic: one layer of gates for each entry
        require_size(2, len(entries) * (1 + modulus.bit_length() // 8), own)
        build = partial(compiler.signed_sum, entries, target, layout)
    else:
        require_size(modulus, len(entries), own)
        build = partial(literal.signed_sum, entries, target)
    return HadamardTest(
        f"c({shown(target)}) with {len(entries)} entries",
        build,
        partial(count_costs, sorted(abs(entry) for entry in entries if entry), None),
        real=True,
        _least_qubits=modulus.bit_length() + own,
        _recipe=recipe(coefficient_test, entries, target, **options),
        _key=partial(key, a=entries, z=target),
    )


def _takes_the_route_of_links(theory: Theory, manifold: Manifold, pieces: list[Piece]) -> bool:
    """One lens space or one bundle has a shorter circuit of its own."""
    if len(pieces) == 1 and isinstance(pieces[0], Lens | Bundle):
        return False
    has_crossings = isinstance(theory, SpinTheory) or manifold._has_links  # or else it is refused
    return has_crossings and all(map(is_a_surgery, manifold._pieces))


def _turned(build: Callable[[], Program], phase: Turn) -> Program:
    return build().turned(phase)


def _choices(
    mixed_state: str, ancillas: str, max_work_wires: int | None, compiled: bool, basis: str
) -> Choices:
    sampled = one_of(mixed_state, "mixed_state", ("purified", "sampled")) == "sampled"
    layout = _layout(ancillas, max_work_wires, compiled)._replace(sampled=sampled)
    return Choices(layout, compiled, one_of(basis, "basis", BASES))


def _options(choices: Choices) -> dict[str, str | int | None]:
    """The keyword arguments that make these choices."""
    return {
        "mixed_state": "sampled" if choices.layout.sampled else "purified",
        "ancillas": "counter" if choices.layout.counter else "each",
        "max_work_wires": choices.layout.max_work_wires,
        "compiled": bool(choices.compiled),
        "basis": choices.basis,
    }


def _layout(ancillas: str, max_work_wires: int | None, compiled: bool) -> Layout:
    counter = one_of(ancillas, "ancillas", ("each", "counter")) == "counter"
    if compiled not in (True, False):
        raise TypeError(f"compiled must be True or False; got {shown(compiled)}")
    if counter and not compiled:
        raise ValueError(
            "ancillas='counter' has no literal form, as the paper gives each loop its own ancilla; "
            "leave it out, or use the compiled circuit"
        )
    if max_work_wires is None:
        return Layout(counter, None)
    return Layout(counter, whole(max_work_wires, "max_work_wires", least=0))
