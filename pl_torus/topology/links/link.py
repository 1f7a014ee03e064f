"""The public class for links."""

from collections.abc import Iterable
from typing import Self

from ..._support.checks import Whole
from ...stored.pickles import Recipe, RecipeWithState, recipe
from .. import names
from ..manifold import Manifold
from ..pieces import Surgery
from ..snappy.tables import SnapPyManifold
from . import codes
from .braids import braid_letters, from_braid
from .codes import ReginaLink, Slope, SpherogramLink
from .diagram import Diagram
from .notations import ReadLink, read_link
from .pd_codes import Code


class Link:
    """An oriented knot or link in the 3-sphere, given by a diagram.

    Args:
        source: a PD code, as lists or as text such as ``"PD[X[1,5,2,4], …]"``; a link of
            Spherogram's or Regina's; or, with the ``snappy`` extra, one of SnapPy's names, such as
            ``"4_1"``, ``"11n_34"`` or ``"L5a1"``. A PD code lists the four arcs of each crossing
            anticlockwise, from the one that comes in underneath. An empty code is the unknot.
            It also takes a signed or oriented Gauss code; a DT code or a braid word with its
            prefix, as in ``"DT:bca"`` or ``"braid:AAA"``; Regina's link signature; and a knot
            exterior, as SnapPy's object or by a name such as ``"m004"``.

    Raises:
        ValueError: if the code is invalid or not planar, or the text is unknown or ambiguous.
        ImportError: for a name, without SnapPy.

    ``-link`` is the mirror image. Links are equal when their codes are, so two diagrams of one link
    may differ.

    >>> trefoil = pt.Link([[3, 1, 4, 6], [1, 5, 2, 4], [5, 3, 6, 2]])  # the right-handed one
    >>> -trefoil
    Link([[6,3,1,4],[4,1,5,2],[2,5,3,6]])
    """

    _diagram: Diagram
    _braid: tuple[int, ...] | None = None  # the word that it is the closure of, if we know one

    def __init__(self, source: LinkLike) -> None:
        if isinstance(source, Link):
            self._diagram, self._braid = source._diagram, source._braid
        else:
            self._diagram, self._braid = read_link(source)

    @classmethod
    def _of(cls, diagram: Diagram, braid: tuple[int, ...] | None) -> Self:
        link = object.__new__(cls)
        link._diagram, link._braid = diagram, braid
        return link

    @classmethod
    def from_braid(cls, word: Iterable[Whole] | str, strands: Whole | None = None) -> Self:
        """The closure of a braid, which joins the end of each strand to the start below it.

        Args:
            word: the letter i is a positive crossing of the strands i and i + 1, and −i is a
                negative one. In text such as ``"AAABaB"``, A is 1 and a is −1.
            strands: the number of strands. Those that the word does not touch close to unknots.
                By default it is one more than the largest letter, unless the word starts with it,
                as in LinkInfo's ``"{3, {1, -2}}"``.

        Returns:
            The link, which remembers the word. Its components go in the order of their first
            strands.

        Raises:
            ValueError: if a letter is 0 or not an integer, ``strands`` is too small for the word,
                or there are several words.

        >>> pt.Link.from_braid([1, -2, 1, -2]).num_components  # the figure-eight knot
        1
        >>> pt.Link.from_braid([1, 1, 1], strands=4).num_components  # a trefoil and two unknots
        3
        """
        letters = braid_letters(word, strands)
        return cls._of(from_braid(letters), letters)

    @property
    def pd_code(self) -> list[list[int]]:
        """With arcs from 1. A component with no crossing gets a kink, since a code needs one."""
        return codes.pd_code(self._diagram)

    @property
    def num_components(self) -> int:
        """How many circles it has. They go in the order of their least arcs."""
        return len(self._diagram.components)

    @property
    def linking_matrix(self) -> list[list[int]]:
        """The linking number of each two components, with 0 on the diagonal."""
        everyone = range(self.num_components)
        return [[row.get(other, 0) for other in everyone] for row in self._diagram.linking]

    def surgery(self, *slopes: Slope) -> Manifold:
        """Dehn surgery: replace a tubular neighbourhood of each component along its slope.

        Args:
            *slopes: one for each component, as p, (p, q), a ``Fraction`` or text such as ``"5/2"``.
                The slope p/q means that p meridians and q longitudes bound the new disc. So
                ``"1/0"`` removes the component.

        Returns:
            The closed manifold.

        Raises:
            ValueError: if there is not one slope for each component, or p and q share a factor.

        >>> space = pt.Link.from_braid([1, 1]).surgery(2, "-3/2")
        >>> print(space, "has the homology", space.homology)
        Surgery([[3,2,4,1],[2,3,1,4]], [2,-3/2]) has the homology Z_8
        """
        piece = Surgery(self._diagram, codes.as_slopes(slopes, self._diagram))
        return Manifold._of(names.surgery(piece))

    def __neg__(self) -> Self:
        return self._of(*ReadLink(self._diagram, self._braid).mirrored())

    def __eq__(self, other: object) -> bool:
        return self.pd_code == other.pd_code if isinstance(other, Link) else NotImplemented

    def __hash__(self) -> int:
        return hash(str(self))

    def __reduce__(self) -> Recipe | RecipeWithState:
        made = recipe(type(self), self.pd_code)
        return made if self._braid is None else (*made, {"braid": list(self._braid)})

    def __setstate__(self, state: dict[str, list[int]]) -> None:
        self._braid = tuple(state["braid"])

    def __str__(self) -> str:
        return codes.written_code(self._diagram)

    def __repr__(self) -> str:
        return f"Link({self})"


type LinkLike = Link | str | Code | SpherogramLink | ReginaLink | SnapPyManifold
