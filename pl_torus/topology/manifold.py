"""Closed oriented 3-manifolds, and the pieces that their values are computed from."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol, TypeGuard, assert_never

from .._support.checks import Whole, shown, whole
from .._support.limits import LimitError
from ..algebra.base import Theory
from ..algebra.gauss import Turn
from ..algebra.monodromy import Monodromy, MonodromyLike
from ..algebra.notation import written_group
from ..stored.pickles import Recipe, RecipeWithState, recipe
from . import names
from .framing import bundle_framing, rademacher
from .graphs import EdgesLike, PerVertex, WeightsLike, as_graph
from .homology import invariant_factors
from .mapping_class import MappingClass, require_spin_theory
from .pieces import Bundle, Lens, Piece, Plumbing, Surgery
from .snappy.drilling import signature
from .snappy.fillings import fillings_of, is_from_snappy, surgery_of
from .snappy.regina import convert_regina_triangulation, is_regina_triangulation
from .snappy.tables import SnapPyManifold
from .surface_gluing import SurfaceGluing
from .trees import small_tree


class Manifold:
    """A closed oriented 3-manifold. :meth:`Link.surgery` makes one too.

    Args:
        name: as Regina prints it, such as ``"L(8,3)"``, ``"S3/P120"`` or
            ``"SFS [S2: (2,1) (3,1) (5,-4)]"``; or ``"Sigma(2,3,7)"``; or for a mapping class,
            ``"Bundle(S_2, aBc)"`` or ``"Splitting(S_2, aBc)"``. A minus reverses the
            orientation, and ``#`` joins summands. The name is read literally: Regina's own names
            do not keep track of the orientation. One of Regina's manifold objects will do too.
            With the ``snappy`` extra, so will SnapPy's names, such as ``"m003(-3,1)"``, and its
            manifolds, with SnapPy's orientation, and Regina's triangulations.

    Raises:
        ValueError: if the name is unknown, or is that of an orbifold, or of a manifold that is
            non-orientable or not closed; or if we find no link for one of SnapPy's manifolds.
        ImportError: for one of SnapPy's names, without SnapPy.

    ``-M`` is the mirror image, and ``str(M)`` is a name that reads back. Manifolds are equal when
    those names are, so homeomorphic ones may differ.

    >>> space = pt.Manifold("L(4,1) # Sigma(2,3,7)")
    >>> print(-space, "has the homology", space.homology)
    -L(4,1) # -Sigma(2,3,7) has the homology Z_4
    """

    def __init__(
        self, name: str | Manifold | MappingClass | ReginaManifold | SnapPyManifold
    ) -> None:
        if isinstance(name, MappingClass):
            name = self.bundle(name)
        if is_regina_triangulation(name):
            name = convert_regina_triangulation(name)
        if is_from_snappy(name):
            self._set((_from_snappy(name),))
            return
        if is_a_link(name):
            raise no_manifold(name)
        if is_from_regina(name):
            name = _name_in_regina(name)
        if not isinstance(name, str | Manifold):
            raise TypeError(f"a manifold's name is text; got {shown(name)}. Try Manifold.bundle")
        self._set(name._summands if isinstance(name, Manifold) else names.parse_printed(name))

    @classmethod
    def _of(cls, *summands: names.Summand) -> Manifold:
        result = object.__new__(cls)
        result._set(summands)
        return result

    def _set(self, summands: tuple[names.Summand, ...]) -> None:
        self._summands = summands
        first, *others = self._pieces
        self._tree = None if others else small_tree(first)

    @classmethod
    def lens(cls, p: Whole, q: Whole) -> Manifold:
        """The lens space L(p, q), which is −p/q surgery on the unknot.

        Args:
            p: the order of its first homology; 0 gives S² × S¹.
            q: a whole number prime to p.

        Returns:
            The manifold, which takes loops on its Heegaard torus.

        Raises:
            ValueError: if p and q share a factor.

        >>> pt.Manifold.lens(2, 1)
        Manifold('RP3')
        """
        return cls._of(names.lens(whole(p, "p"), whole(q, "q")))

    @classmethod
    def seifert(cls, fibres: Iterable[Iterable[Whole]], genus: Whole = 0) -> Manifold:
        """The Seifert space with the fibres (α, β), whose Euler number is −Σ β / α.

        Args:
            fibres: pairs (α, β) of coprime whole numbers, with α not 0.
            genus: that of the base surface. A negative genus counts the cross-caps of a
                non-orientable one.

        Returns:
            The manifold.

        Raises:
            ValueError: if a fibre is no such pair.

        >>> pt.Manifold.seifert([(2, 1), (3, 1), (5, -4)])  # the Poincaré sphere
        Manifold('SFS [S2: (2,1) (3,1) (5,-4)]')
        """
        return cls._of(names.seifert(fibres, whole(genus, "genus")))

    @classmethod
    def plumbing(
        cls, weights: WeightsLike, edges: EdgesLike | None = None, genera: PerVertex | None = None
    ) -> Manifold:
        """The boundary of a plumbing of disc bundles, in Neumann's conventions.

        Args:
            weights: the Euler number of each vertex, as a list or as a mapping from the vertices'
                names. Or, with no ``edges``, the intersection matrix: the weights are on its
                diagonal, and an entry ±k elsewhere stands for k edges of that sign.
            edges: pairs of vertices, which a list of weights numbers from 0. A third entry −1
                makes an edge negative, which matters only on a cycle. The edges of a graph in
                networkx or Sage will do.
            genera: the genus of each vertex's surface, as a list or a mapping; by default 0. A
                negative genus counts cross-caps.

        Returns:
            The manifold. A graph that is not connected gives the connected sum of its parts.

        Raises:
            ValueError: if an edge names a vertex that has no weight, every edge is listed in both
                directions, or a matrix is unsymmetric.

        >>> pt.Manifold.plumbing([[-2, 1], [1, -3]])
        Manifold('Plumbing([-2,-3], [(0,1)])')
        """
        graph = as_graph(weights, edges, genera)
        graph.require_one_direction()
        return cls._of(names.plumbing(graph))

    @classmethod
    def bundle(cls, g: MonodromyLike | MappingClass) -> Manifold:
        """The mapping torus of this monodromy.

        Args:
            g: anything that :class:`Monodromy` accepts, or a :class:`MappingClass`.

        Returns:
            The manifold. Unlike the monodromy itself, it has the canonical framing.

        Raises:
            ValueError: if ``g`` cannot be read, its determinant is not 1, or it has a puncture.

        >>> pt.Manifold.bundle("RL")
        Manifold('T x I / [ 2,1 | 1,1 ]')
        """
        if isinstance(g, MappingClass):
            return cls._of(names.make_gluing_summand(SurfaceGluing(g)))
        return cls._of(names.bundle(Monodromy(g)))

    @classmethod
    def from_heegaard_splitting(cls, f: MappingClass | str) -> Manifold:
        """Two handlebodies glued by a mapping class. The curves m bound discs in each.

        Args:
            f: a :class:`MappingClass` of a closed surface, or the text that it prints as.

        Returns:
            The manifold, which takes loops on its Heegaard surface.

        Raises:
            ValueError: if ``f`` cannot be read, or its surface has a puncture.

        >>> pt.Manifold.from_heegaard_splitting(pt.MappingClass(2, "l1^-3 l2")).homology
        'Z_3'
        """
        if not isinstance(f, MappingClass | str):
            raise TypeError(f"f must be a MappingClass; got {shown(f)}")
        mapping_class = MappingClass(f) if isinstance(f, str) else f
        return cls._of(names.make_gluing_summand(SurfaceGluing(mapping_class, is_splitting=True)))

    @property
    def homology(self) -> str:
        """The first homology group, written as Regina writes it."""
        orders, rank = [], 0
        for piece in self._pieces:
            own, free = piece.homology()
            orders += [order for order in own if order]
            rank += free + own.count(0)
        return written_group(invariant_factors(orders), rank)

    @property
    def _pieces(self) -> list[Piece]:
        return [piece for summand in self._summands for piece in summand.pieces]

    @property
    def _has_links(self) -> bool:
        return any(isinstance(piece, Surgery) for piece in self._pieces)

    @property
    def _gluing(self) -> SurfaceGluing | None:
        """Its only piece, if that is made from a mapping class."""
        first, *others = self._pieces
        return first if isinstance(first, SurfaceGluing) and not others else None

    def __neg__(self) -> Manifold:
        return self._of(*(summand.mirrored() for summand in self._summands))

    def __eq__(self, other: object) -> bool:
        return str(self) == str(other) if isinstance(other, Manifold) else NotImplemented

    def __hash__(self) -> int:
        return hash(str(self))

    def __reduce__(self) -> Recipe | RecipeWithState:
        """One of SnapPy's names is stored with its surgery, so that it loads without SnapPy."""
        texts = [summand.without_snappy() for summand in self._summands]
        own = [summand.name for summand in self._summands]
        made = recipe(type(self), " # ".join(texts))
        sources = [summand.source for summand in self._summands]
        if texts == own and not any(sources):
            return made
        return (*made, {"names": own, "sources": sources})

    def __setstate__(self, state: dict[str, list]) -> None:
        if "names" not in state:  # release 96b52f3 stored the attributes
            vars(self).update(state)
            return
        sources = state.get("sources") or [None] * len(self._summands)
        each = zip(self._summands, state["names"], sources, strict=True)
        self._summands = tuple(x._replace(name=name, source=source) for x, name, source in each)

    def __str__(self) -> str:
        return " # ".join(summand.name for summand in self._summands)

    def __repr__(self) -> str:
        return f"Manifold({str(self)!r})"


class ReginaManifold(Protocol):
    """One of Regina's objects for a manifold, such as ``regina.LensSpace(8, 3)``."""

    def name(self) -> str: ...


type ManifoldLike = Manifold | MonodromyLike | MappingClass | ReginaManifold | SnapPyManifold


class NotAManifoldError(TypeError, ValueError):
    """A link was given where a manifold is needed."""


class Framed(NamedTuple):
    """A gluing map, and the phase by which the framing multiplies what is computed from ρ(g)."""

    g: Monodromy
    phase: Turn


def is_a_link(g: object) -> bool:
    """Ours, Spherogram's or Regina's."""
    return any(hasattr(type(g), name) for name in ("surgery", "exterior", "pdData"))


def no_manifold(link: object) -> NotAManifoldError:
    return NotAManifoldError(
        f"{shown(link)} is a link, and Z needs a closed manifold. Give it a slope for each "
        "component, as in Link(...).surgery(5) or Surgery(PD code, [5]); or use jones for the "
        "link's own invariant, or turaev_viro for that of its exterior"
    )


def _from_snappy(manifold: SnapPyManifold) -> names.Summand:
    try:
        name, piece = surgery_of(manifold)
    except ValueError as error:
        if isinstance(error, LimitError):
            raise
        raise ValueError(f"SnapPy's manifold {shown(manifold)}: {error}") from None
    if name is None:
        return names.surgery(piece)._replace(source=(signature(manifold), fillings_of(manifold)))
    return names.Summand(name, (piece,))


def is_from_regina(value: object) -> TypeGuard[ReginaManifold]:
    return type(value).__module__.startswith("regina")


def _name_in_regina(value: object) -> str:
    if not hasattr(value, "isHyperbolic") or not hasattr(value, "name"):
        raise TypeError(
            f"expected one of Regina's manifolds or a Triangulation3; got a {type(value).__name__}"
        )
    return str(value.name())


def pieces_of(manifold: Manifold, has_loops: bool) -> list[Piece]:
    """The pieces in their simplest forms. Loops need a surface whose basis the name has fixed."""
    pieces = manifold._pieces
    if has_loops and (len(pieces) > 1 or not isinstance(pieces[0], Lens | Bundle | SurfaceGluing)):
        raise ValueError(
            "loops go in the fibre of a bundle, or on the Heegaard surface of a lens space or a "
            f"splitting, and {shown(str(manifold))} is not given as either"
        )
    return [simple for piece in pieces for simple in _simplest(piece)]


def require_supported_theory(theory: Theory, manifold: Manifold) -> None:
    """Refuse a theory that lacks the data for a mapping class among the pieces."""
    if any(isinstance(piece, SurfaceGluing) for piece in manifold._pieces):
        require_spin_theory(theory)


def _simplest(piece: Piece) -> Sequence[Piece]:
    match piece:
        case Lens() | Bundle() | SurfaceGluing():
            return [piece]
        case Plumbing():
            return [piece.simplest]
        case Surgery():
            return piece.simplest
        case _:
            assert_never(piece)


def framed(theory: Theory, piece: Lens | Bundle) -> Framed:
    """The piece's gluing map, with the phase of the canonical framing."""
    match piece:
        case Lens():
            gluing = piece.gluing
            return Framed(gluing, theory._kappa(rademacher(gluing)))
        case Bundle():
            return Framed(piece.g, theory._kappa(bundle_framing(piece.g)))
        case _:
            assert_never(piece)
