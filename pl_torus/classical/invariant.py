"""Z and matrix elements as complex numbers."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache, partial, reduce
from typing import TYPE_CHECKING, assert_never, cast

from .._support.checks import Whole, one_of
from .._support.limits import FloatRangeError, least
from .._support.notices import handled_by
from .._support.tolerance import TOLERANCE
from ..algebra.base import Theory
from ..algebra.monodromy import Monodromy, MonodromyLike
from ..algebra.skein import Insertion, Loop, as_insertions, at_first_root, listed_loops
from ..algebra.theory import RegisterTheory, SpinTheory, as_theory, on_a_register
from ..topology.manifold import Manifold, ManifoldLike, framed, pieces_of
from ..topology.mapping_class import SurfaceLoop, Twists
from ..topology.pieces import Bundle, Lens, Piece, Plumbing, Surgery
from ..topology.spaces import GivenSpace, read_space
from ..topology.surface_gluing import SurfaceGluing
from .costs import FEW_ANYONS, wrt_costs
from .gauss.closed_form import GaussSums, closed_form_cost, vacuum_sums
from .gauss.expansion import states
from .numbers.accuracy import Scaled, divide_tolerance
from .numbers.logarithm import compute_logarithm
from .traces import bundle_value

if TYPE_CHECKING:  # the closed forms need no NumPy, and start sooner without it
    from ..algebra.anyons.theory import Anyons

PieceValue = Callable[[Piece, float], Scaled]  # Z, to the tolerance of max(|Z|, 2^floor)

_METHODS = ("auto", "dp", "gauss")
_MOST_GENUS = 10**12


def wrt(
    theory: Theory,
    g: ManifoldLike,
    loops: Iterable[Loop | SurfaceLoop] = (),
    *,
    method: str = "auto",
    framing: str | None = None,
    log: bool = False,
) -> complex:
    """The invariant Z of a manifold. For a torus bundle, Z = Tr(ρ(g) · B(v_m) ⋯ B(v_1)).

    Args:
        theory: ``SU2(N)``, ``SO3(N)``, ``Weyl(N)``, or any :class:`Anyons`.
        g: a torus bundle's monodromy, as anything that :class:`Monodromy` accepts; a
            :class:`MappingClass`, for its mapping torus; or a :class:`Manifold` or its name.
        loops: what is drawn in a bundle's fibre, or on a lens space's Heegaard torus;
            ``loops[0]`` acts first. Each is a curve (p, s) or a :class:`Skein`, and in ``Anyons``
            it is (p, s, anyon). With a mapping class it is (curve, colour), such as ``("l1", 2)``.
        method: for a bundle with m loops. ``"dp"`` takes time m·N², and ``"gauss"`` takes time
            min(2^m, m·N²) · polylog N. ``"auto"`` picks by estimated cost, and is the only one for
            ``Anyons``.
        framing: ``"canonical"`` is the phase that the literature uses, and the only one for a
            manifold. ``"representation"``, the default for a monodromy, is the plain trace.
        log: whether to give the natural logarithm of Z, to within 1e-9 and at any size. It is −∞
            only if Z is proven to be 0.

    Returns:
        Z to within 1e-9 · max(1, |Z|). For a manifold this holds of τ = Z / Z(S³), which is
        stricter. If a theory's data has few digits, an :class:`AccuracyWarning` gives the error.

    Raises:
        TypeError: for a mapping class, if the theory is ``Weyl`` or an ``Anyons``.
        ValueError: if ``g`` or a loop cannot be read, or the manifold has no place for loops.
        LimitError: if the work would pass :data:`limits`.
        AccuracyError: if the terms cancel too far for ``Anyons``, which has floats alone.
        OverflowError: if Z is beyond the range of a float; ``log=True`` has no such limit.

    >>> print(f"{pt.wrt(pt.SU2(5), 'RL', [(1, 0)]):.6f}")
    0.951057-0.309017j
    >>> print(f"{pt.wrt(pt.SU2(5), 'Sigma(2,3,5)') / pt.wrt(pt.SU2(5), 'S3'):.6f}")
    -0.809017+2.489898j
    """
    theory = as_theory(theory)
    space, loops = read_space(theory, g, framing), listed_loops(cast("Iterable[Loop]", loops))
    _check_method(theory, method)
    subject = space.subject
    if log:
        return compute_logarithm(
            partial(scaled_value, theory, space, loops, method),
            partial(is_value_zero, theory, space, loops),
        )
    if isinstance(subject, Manifold):
        if subject._tree is not None and not loops and theory.dimension <= FEW_ANYONS:
            z = _small_value()(theory, subject._tree)
            if z is not None:
                return z
        return as_complex(*manifold_value(theory, subject, loops, method))
    return complex(scaled_value(theory, space, loops, method, floor=0))


def scaled_value(
    theory: Theory, space: GivenSpace, loops: list[Loop], method: str, floor: float
) -> Scaled:
    """Z to within the tolerance of max(|Z|, 2^floor)."""
    if isinstance(space.subject, Manifold):
        return manifold_value(theory, space.subject, loops, method, floor)[0]
    bundle = space.as_bundle(theory, True)
    if isinstance(theory, RegisterTheory):
        insertions = _bundle_insertions(theory, loops, method)
        return bundle_value(theory, bundle, insertions, method, floor)
    from .dense.values import trace_value

    anyons = cast("Anyons", theory)
    return trace_value(anyons, bundle, anyons._loops(loops), floor)


def is_value_zero(theory: Theory, space: GivenSpace, loops: list[Loop]) -> bool:
    """Decide it exactly. A float in a skein counts as the binary fraction that it holds."""
    from .exact import compute_exact_value

    register = on_a_register(theory, "a proof that Z is 0")
    return not compute_exact_value(register, space, loops, accept_rounded=True)


def rough_value(theory: Theory, space: GivenSpace, loops: list[Loop]) -> tuple[complex, float]:
    """Z in an anyon theory whose data has few digits, and its error in place of a warning."""
    with handled_by(lambda warning: None):
        z = scaled_value(theory, space, loops, "auto", floor=0)
    return complex(z), complex(z._replace(value=z.error)).real


def manifold_value(
    theory: Theory, manifold: Manifold, loops: list[Loop], method: str = "auto", floor: float = 0
) -> tuple[Scaled, Scaled]:
    """Z and τ, either of which may be beyond the range of a float. The floor is that of τ."""
    _check_method(theory, method)
    pieces = pieces_of(manifold, bool(loops))
    graphs = [piece for piece in pieces if isinstance(piece, Plumbing)]
    if any(sum(map(abs, graph.genera)) > _MOST_GENUS for graph in graphs):
        raise FloatRangeError(
            f"Z grows exponentially with the genus, and past a genus of {_MOST_GENUS:.0e} even its "
            "exponent would not be right"
        )
    if isinstance(theory, SpinTheory):
        sphere = sphere_of(theory)
        value = _with_spins(theory, pieces[0], loops, method)
    else:
        from .dense.values import piece_value, sphere_value

        anyons = cast("Anyons", theory)
        sphere = sphere_value(anyons)
        value = partial(piece_value, anyons, anyons._loops(loops))

    def factors(floor: float) -> list[Scaled]:
        return [value(piece, floor).times(sphere.inverse()) for piece in pieces]

    # A connected sum multiplies τ, so a large summand magnifies the error of a small one.
    tau = reduce(Scaled.times, taus := factors(sphere.bits + floor))
    if len(pieces) > 1 and not tau.is_accurate(floor):
        magnified = sum(max(each.bits, 0) for each in taus) + math.log2(2 * len(pieces))
        with divide_tolerance(2 * len(pieces)):
            tau = reduce(Scaled.times, factors(sphere.bits + floor - magnified))
    return tau.times(sphere), tau


def as_complex(z: Scaled, tau: Scaled) -> complex:
    """Z as a float, unless rounding it to 0 would lose a τ that is not 0."""
    if z.bits < -1020 and tau.value and tau.bits > math.log2(TOLERANCE):
        raise FloatRangeError(
            f"|Z| is about 1e{z.bits * math.log10(2):.0f}, below the range of a float; τ is {tau}"
            ", and log=True (--log) gives the logarithm of Z"
        )
    return complex(z)


def _check_method(theory: Theory, method: str) -> None:
    if method != "auto":
        on_a_register(theory, f"method={one_of(method, 'method', _METHODS)!r}")


@lru_cache(maxsize=1)  # an import statement would take a tenth of the time of a small tree
def _small_value() -> Callable[..., complex | None]:
    from .graphs.small import small_value

    return small_value


@lru_cache(maxsize=64)
def sphere_of(theory: SpinTheory) -> Scaled:
    """Z(S³) to all the digits of a float. At every root it is more than N^(−3/2)."""
    sums = vacuum_sums(theory, framed(theory, Lens(1, 0)), [])
    return sums.in_more_bits(-1.5 * math.log2(theory.N))


def _with_spins(theory: SpinTheory, first: Piece, loops: list[Loop], method: str) -> PieceValue:
    """The loops belong to the first piece, which is then the only one."""
    insertions: list[Insertion] = []
    surface_loops: Twists = ()
    match first:
        case Bundle():
            insertions = _bundle_insertions(theory, loops, method)
        case Lens() | Plumbing() | Surgery():
            cost = partial(closed_form_cost, states(theory, (theory._vacuum,)))
            insertions = at_first_root(theory, as_insertions(loops, cost))
        case SurfaceGluing():
            surface_loops = first.mapping_class._surface.parse_loops(theory, loops)
        case _:
            assert_never(first)

    def value(piece: Piece, floor: float) -> Scaled:
        match piece:
            case Bundle():
                return bundle_value(theory, framed(theory, piece), insertions, method, floor)
            case Lens():
                task = f"Z of a lens space in {theory} with {len(insertions)} loops"
                sums = vacuum_sums(theory, framed(theory, piece), insertions)
                return sums.value(task, "try a smaller N or fewer loops", floor)
            case Plumbing():
                from .graphs.values import plumbing_value

                return plumbing_value(theory, piece, floor)
            case Surgery():
                from .links.surgery import surgery_value

                return surgery_value(theory, piece, floor)
            case SurfaceGluing():
                from .surfaces.values import compute_gluing_value

                return compute_gluing_value(theory, piece, surface_loops, floor)
            case _:
                assert_never(piece)

    return value


def _bundle_insertions(theory: RegisterTheory, loops: list[Loop], method: str) -> list[Insertion]:
    insertions = as_insertions(loops, lambda start: least(wrt_costs(theory, start, method)))
    return at_first_root(theory, insertions)


def matrix_element(
    theory: Theory,
    g: MonodromyLike,
    loops: Iterable[Loop],
    bra: Whole | Iterable[Whole],
    ket: Whole | Iterable[Whole],
) -> complex:
    """⟨bra| ρ(g) B(v_m) ⋯ B(v_1) |ket⟩ on the whole register, computed classically.

    The m loops reach at most 2^m basis states, and each entry of ρ(g) is a Gauss sum. So N can be
    of any size.

    Args:
        theory: ``SU2(N)``, ``SO3(N)`` or ``Weyl(N)``.
        g: a monodromy, as anything that :class:`Monodromy` accepts.
        loops: curves (p, s) or :class:`Skein` elements; ``loops[0]`` acts first.
        bra: a basis state: a number j below ``theory.modulus``, or for ``Weyl`` a pair (r, u).
        ket: another, on which the loops act.

    Returns:
        The entry, to within 1e-9 · max(1, its size).

    Raises:
        TypeError: if the theory is an ``Anyons``.
        ValueError: if ``g`` or a loop cannot be read, or a state is out of range.
        LimitError: if the work would pass :data:`limits`.

    >>> print(f"{pt.matrix_element(pt.SU2(4), 'S', [(0, 1)], 1, 0):.6f}")
    0.000000+0.500000j
    """
    theory, g = on_a_register(theory, "matrix_element"), Monodromy(g)
    row = theory._state_at_first_root(theory._basis_state(bra, "bra"))
    space = states(theory, theory._state_at_first_root(theory._basis_state(ket, "ket")))
    insertions = at_first_root(theory, as_insertions(loops, partial(closed_form_cost, space)))
    sums = GaussSums(space, [theory._rho(g).row(theory, row)], insertions)
    task = f"a matrix element in {theory} with {len(insertions)} loops"
    return complex(sums.value(task, "try a smaller N or fewer loops"))
