"""Build diagrams from other packages' objects, and read and write codes and surgery slopes."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Protocol, runtime_checkable

from ..._support.checks import Pair, Whole, in_full, pair, plain, rational, shown, whole
from ...algebra.notation import parse_integer
from .diagram import Diagram, Pass
from .pd_codes import NOT_PLANAR, from_pd

type Slope = Whole | Fraction | str | Iterable[Whole]
type SignedPass = tuple[int, bool, int]  # the crossing's label, whether it is over, and its sign


@runtime_checkable
class SpherogramLink(Protocol):
    """A link of Spherogram's, which is also ``snappy.Link``."""

    unlinked_unknot_components: int

    def PD_code(self) -> list[tuple[int, int, int, int]]: ...


class _Crossing(Protocol):
    def index(self) -> int: ...

    def sign(self) -> int: ...


class _Strand(Protocol):
    def crossing(self) -> _Crossing: ...

    def strand(self) -> int: ...

    def next(self) -> _Strand: ...


@runtime_checkable
class ReginaLink(Protocol):
    """A link of Regina's."""

    def components(self) -> Sequence[_Strand]: ...

    def crossings(self) -> Sequence[_Crossing]: ...


def from_passes(components: Sequence[Sequence[SignedPass]]) -> Diagram:
    """The diagram of a signed Gauss code. Crossings are numbered in the order of their labels."""
    visits: dict[int, list[tuple[bool, int]]] = {}
    for passes in components:
        for label, is_over, sign in passes:
            visits.setdefault(label, []).append((is_over, sign))
    signs = {label: visits[label][0][1] for label in sorted(visits)}
    for label, sign in signs.items():
        if sorted(visits[label]) != [(False, sign), (True, sign)]:
            raise ValueError(
                f"crossing {shown(label)} must be passed once over and once under, with one sign"
            )
    indices = {label: index for index, label in enumerate(signs)}
    rows = (tuple(Pass(indices[x], is_over) for x, is_over, _ in row) for row in components)
    return _planar(Diagram(tuple(rows), tuple(signs.values())))


def from_spherogram(link: SpherogramLink) -> Diagram:
    """Spherogram only counts the components that have no crossing, so they come last."""
    code = link.PD_code()
    crossed = from_pd(code) if code else Diagram((), ())
    free = ((),) * link.unlinked_unknot_components
    return _planar(Diagram(crossed.components + free, crossed.signs))


def from_regina(link: ReginaLink) -> Diagram:
    components = []
    for strand in link.components():
        passes: list[Pass] = []
        while strand:  # it is false for a component with no crossing
            each = Pass(strand.crossing().index(), strand.strand() == 1)
            if passes and each == passes[0]:
                break
            passes.append(each)
            strand = strand.next()
        components.append(tuple(passes))
    return _planar(Diagram(tuple(components), tuple(x.sign() for x in link.crossings())))


def pd_code(diagram: Diagram) -> list[list[int]]:
    """With arcs from 1."""
    return [[arc + 1 for arc in arcs] for arcs in diagram.with_kinks().arcs]


def written_code(diagram: Diagram) -> str:
    return str(pd_code(diagram)).replace(" ", "")


def as_slopes(slopes: Sequence[Slope], diagram: Diagram) -> tuple[Pair, ...]:
    count = len(diagram.components)
    if len(slopes) != count:
        raise ValueError(
            f"a surgery needs one slope for each component, and this link has {count}; "
            f"got {len(slopes)}"
        )
    return tuple(map(as_slope, slopes))


def as_slope(slope: Slope) -> Pair:
    """(p, q), with q > 0 or else (1, 0)."""
    if isinstance(slope, str):
        numerator, bar, denominator = slope.partition("/")
        try:
            p, q = parse_integer(numerator), parse_integer(denominator) if bar else 1
        except ValueError:
            raise ValueError(f"a slope is written as 5 or -5/2; got {shown(slope)}") from None
    elif (number := rational(slope)) is not None:
        p, q = number.as_integer_ratio()
    elif isinstance(plain(slope), Iterable):
        p, q = pair(slope, "a slope")
    else:
        p, q = whole(slope, "a slope that is not a pair, a Fraction or text such as '5/2'"), 1
    if p == q == 0:
        raise ValueError("the slope (0,0) leaves a cusp unfilled, and we need a closed manifold")
    if math.gcd(p, q) != 1:
        raise ValueError(
            f"the slope {shown((p, q))} is not coprime, so it gives an orbifold and no manifold"
        )
    return (p, q) if (q, p) > (0, 0) else (-p, -q)


def written_slope(slope: Pair) -> str:
    p, q = slope
    return in_full(p) if q == 1 else f"{in_full(p)}/{in_full(q)}"


def _planar(diagram: Diagram) -> Diagram:
    if not diagram.components:
        raise ValueError("a link needs at least one component; got the empty link")
    if not diagram.is_planar:
        raise ValueError(NOT_PLANAR)
    return diagram
