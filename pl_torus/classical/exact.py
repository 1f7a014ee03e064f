"""Z as an exact cyclotomic number."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import assert_never, cast

from ..algebra.base import Theory
from ..algebra.monodromy import Monodromy
from ..algebra.skein import Insertion, Loop, as_insertions, at_first_root, is_plain, listed_loops
from ..algebra.theory import RegisterTheory, SpinTheory, on_a_register
from ..topology.manifold import Manifold, ManifoldLike, framed, pieces_of
from ..topology.mapping_class import SurfaceLoop
from ..topology.pieces import Bundle, Lens, Piece, Plumbing, Surgery
from ..topology.spaces import GivenSpace, read_space
from ..topology.surface_gluing import SurfaceGluing
from .gauss.closed_form import trace_sums, vacuum_sums
from .gauss.exact import exact_cost, exact_sum
from .gauss.expansion import operators, states
from .numbers.cyclotomic import Cyclotomic


def wrt_exact(
    theory: Theory,
    g: ManifoldLike,
    loops: Iterable[Loop | SurfaceLoop] = (),
    *,
    framing: str | None = None,
) -> Cyclotomic:
    """The value of :func:`wrt` with no rounding.

    Args:
        theory: ``SU2(N)``, ``SO3(N)`` or ``Weyl(N)``.
        g: a torus bundle's monodromy, as anything that :class:`Monodromy` accepts; a
            :class:`MappingClass`, for its mapping torus; or a :class:`Manifold` or its name.
        loops: curves (p, s) or :class:`Skein` elements; ``loops[0]`` acts first. A skein's
            coefficients must be exact: ints, fractions, or floats and complex numbers that hold
            exactly what they print, such as 0.5 and 2j. With a mapping class, each loop is
            (curve, colour).
        framing: ``"canonical"`` for the literature's phase, or ``"representation"`` for the plain
            trace, which is the default for a monodromy.

    Returns:
        Z as a sum of roots of unity with rational coefficients.

    Raises:
        TypeError: if the theory is an ``Anyons``.
        ValueError: if ``g`` or a loop cannot be read, or a coefficient is not exact.
        LimitError: if the work would pass :data:`limits`.

    >>> print(pt.wrt_exact(pt.SU2(5), "RL", [(1, 0)]))
    -ζ20^9
    >>> pt.wrt_exact(pt.SU2(3), "I", [(1, 0)] * 200) == 2
    True
    """
    theory = on_a_register(theory, "wrt_exact")
    space = read_space(theory, g, framing)
    return compute_exact_value(theory, space, cast("Iterable[Loop]", loops), accept_rounded=False)


def compute_exact_value(
    theory: RegisterTheory, given: GivenSpace, loops: Iterable[Loop], *, accept_rounded: bool
) -> Cyclotomic:
    subject = given.subject
    if isinstance(subject, Manifold) and (gluing := subject._gluing):
        from .surfaces.values import compute_exact_gluing_value

        assert isinstance(theory, SpinTheory)
        surface_loops = gluing.mapping_class._surface.parse_loops(theory, listed_loops(loops))
        return compute_exact_gluing_value(theory, gluing, surface_loops)
    space = operators(theory)
    if isinstance(subject, Manifold) and not isinstance(subject._pieces[0], Bundle):
        space = states(theory, (cast(SpinTheory, theory)._vacuum,))
    insertions = at_first_root(
        theory, as_insertions(loops, partial(exact_cost, space, ring=theory.order))
    )
    weights = (term.weight for each in insertions if not is_plain(each) for term in each)
    rounded = next((weight for weight in weights if getattr(weight, "rounded", False)), None)
    if rounded is not None and not accept_rounded:
        raise ValueError(
            f"the skein coefficient {rounded} comes from a rounded float; "
            "an exact value needs an int or a fractions.Fraction"
        )
    task = f"the exact Z for {theory} with {len(insertions)} loops"
    if isinstance(subject, Monodromy):
        return exact_sum(trace_sums(theory, given.as_bundle(theory, True), insertions), task)

    spins = cast(SpinTheory, theory)  # Weyl takes no manifold
    pieces = pieces_of(subject, bool(insertions))
    first, *others = (piece_exact(spins, piece, insertions) for piece in pieces)
    return math.prod((exact_tau(spins, z) for z in others), start=first)  # type: ignore[call-overload]


def piece_exact(theory: SpinTheory, piece: Piece, loops: Sequence[Insertion] = ()) -> Cyclotomic:
    task = f"the exact Z for {theory} with {len(loops)} loops"
    match piece:
        case Bundle():
            return exact_sum(trace_sums(theory, framed(theory, piece), list(loops)), task)
        case Lens():
            return exact_sum(vacuum_sums(theory, framed(theory, piece), list(loops)), task)
        case Plumbing():
            from .graphs.exact import plumbing_exact

            return plumbing_exact(theory, piece)
        case Surgery():
            from .links.surgery import surgery_exact

            return surgery_exact(theory, piece)
        case SurfaceGluing():
            from .surfaces.values import compute_exact_gluing_value

            return compute_exact_gluing_value(theory, piece, ())
        case _:
            assert_never(piece)


def exact_tau(theory: SpinTheory, z: Cyclotomic) -> Cyclotomic:
    """Z / Z(S³)."""
    from .graphs.exact import inverse_of_sphere

    return z * inverse_of_sphere(theory)
