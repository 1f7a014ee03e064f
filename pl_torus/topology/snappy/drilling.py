"""Find a manifold with cusps as a link's exterior, with some of the link's components filled.

We drill out short curves until SnapPy finds what is left in its tables of links. Every match is an
isometry that SnapPy has found, and never a guess from a volume.
"""

import itertools
import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple, Protocol, Self

from ..._support.caches import Cache
from ..._support.checks import Pair
from ..._support.deadlines import check_the_time
from ...algebra.words import Matrix
from ..links.codes import SpherogramLink, as_slope, from_spherogram
from ..links.diagram import Diagram
from ..links.network import difficulty
from ..pieces import Surgery
from .tables import Isometry, SnapPyManifold, manifold_named, snappy

_KEPT = 6  # at each step, we drill further in so many manifolds, those of least volume
_KEPT_FOR_ALL = 2  # or in so many, where we want every link that we meet
_WIDER = 40  # and in so many, if that finds nothing
_SHUFFLES = 300  # of two triangulations, to find them equal
_MOST_CUSPS = 6
_STEPS_AFTER_A_MATCH = 2  # a link with more components is often much cheaper
_CHEAP_ENOUGH = 4 * 10**5  # as a difficulty. Such a sum has about N⁴ terms
_LOOKED_UP = 3  # times as many are looked up in the tables
_MOST_CANDIDATES = 20  # with one volume, from each table
_MOST_LINKS = 2  # with one exterior, from each table
SEARCHES = threading.RLock()  # SnapPy has one source of random numbers, which we seed


class _Hyperbolic(SnapPyManifold, Protocol):
    def volume(self) -> float: ...

    def solution_type(self, enum: bool) -> int: ...

    def dual_curves(self) -> list[object]: ...

    def drill(self, curve: object) -> Self: ...

    def is_isometric_to(self, other: Self, return_isometries: bool) -> list[Isometry]: ...


class _SnapPyLink(SpherogramLink, Protocol):
    def exterior(self, with_hyperbolic_structure: bool) -> SnapPyManifold: ...


class Description(NamedTuple):
    """For each cusp, the component that it becomes and the matrix that carries its slopes there.

    The manifold's own cusps come first. The others were drilled, and the slope (1, 0) undoes that.
    """

    diagram: Diagram
    images: tuple[int, ...]
    matrices: tuple[Matrix, ...]

    def on_the_link(self, fillings: Sequence[Pair]) -> list[Pair]:
        """For each component. A cusp that is not filled keeps its (0, 0)."""
        slopes = {}
        fillings = [*fillings, *[(1, 0)] * (len(self.images) - len(fillings))]
        for image, (a, b, c, d), (p, q) in zip(self.images, self.matrices, fillings, strict=True):
            slopes[image] = a * p + b * q, c * p + d * q
        return [slopes[i] for i in sorted(slopes)]

    def filled(self, fillings: Sequence[Pair]) -> Surgery:
        surgery = Surgery(self.diagram, tuple(map(as_slope, self.on_the_link(fillings))))
        return surgery.mirrored() if self.is_mirrored else surgery

    @property
    def is_mirrored(self) -> bool:
        a, b, c, d = self.matrices[0]
        return a * d - b * c < 0


class _TableLink(NamedTuple):
    diagram: Diagram
    exterior: str  # as a signature, which SnapPy reads back
    difficulty: float


_DESCRIPTIONS: Cache[str, Description | None] = Cache(2**25)
_ALL_DESCRIPTIONS: Cache[str, list[Description]] = Cache(2**24)
_LINKS: Cache[str, _TableLink] = Cache(2**24)


def signature(manifold: SnapPyManifold) -> str:
    """Its triangulation, with the orientation and the basis of each cusp, but with no filling."""
    return manifold.triangulation_isosig(ignore_orientation=False).partition("(")[0]


def cheapest_description(manifold: SnapPyManifold) -> Description | None:
    return describe_signature(signature(manifold))


def describe_signature(key: str) -> Description | None:
    return _DESCRIPTIONS.get(key, lambda: _search(key, _KEPT) or _search(key, _WIDER), _size)


def all_descriptions(manifold: SnapPyManifold) -> list[Description]:
    """Each that the search meets, where it does not stop at one that is easy to sum."""

    def search() -> list[Description]:
        with SEARCHES:
            return [found[0] for found in _matches(key, _KEPT_FOR_ALL, lambda _: True) if found]

    key = signature(manifold)
    return _ALL_DESCRIPTIONS.get(key, search, lambda found: 1000 + sum(map(_size, found)))


def closed_description(manifold: SnapPyManifold) -> Description | None:
    """Of the filled manifold, for when its own cusps lead nowhere. Every cusp is a drilled one."""
    with SEARCHES, suppress(RuntimeError, ValueError):
        snappy().set_rand_seed(0)
        closed = snappy().Manifold(manifold.triangulation_isosig(ignore_orientation=False))
        for _ in range(_SHUFFLES):
            if is_hyperbolic(closed):
                break
            check_the_time()
            # SnapPy finds a closed manifold's geometry around a curve, and this picks another.
            triangulation = closed.filled_triangulation()
            triangulation.randomize()
            closed = triangulation.with_hyperbolic_structure()
        for curve in closed.dual_curves()[:_KEPT] if is_hyperbolic(closed) else ():
            with suppress(RuntimeError, ValueError):
                if found := cheapest_description(closed.drill(curve).filled_triangulation()):
                    return found
    return None


def own_description(manifold: SnapPyManifold) -> Description | None:
    """From the link that the object remembers, if it is still that link's exterior."""
    with SEARCHES, suppress(ValueError, AttributeError, RuntimeError):
        return as_exterior(signature(manifold), manifold.link())  # type: ignore[attr-defined]
    return None


def named_description(name: str) -> Description | None:
    """From the link of that name.

    In Rolfsen's table, SnapPy's manifold and its link of one name may number the components
    differently. So a filling is a slope only once the cusps have been matched.
    """

    def matched() -> Description | None:
        with SEARCHES:
            return as_exterior(signature(manifold_named(name)), snappy().Link(name))

    return _DESCRIPTIONS.get(name, matched, _size)


def as_exterior(key: str, link: _SnapPyLink) -> Description | None:
    """By an isometry. A torus knot has no hyperbolic geometry, and needs equal triangulations."""
    snappy().set_rand_seed(0)
    diagram, theirs = from_spherogram(link), link.exterior(with_hyperbolic_structure=False)
    ours = snappy().Triangulation(key)
    geometric = snappy().Manifold(key), snappy().Manifold(signature(theirs))
    if all(map(is_hyperbolic, geometric)) and (found := _isometries(*geometric)):
        return _plainest(diagram, found)
    for _ in range(_SHUFFLES):
        if found := ours.isomorphisms_to(theirs):
            return _plainest(diagram, found)
        check_the_time()
        ours.randomize()
        theirs.randomize()
    return None


def forget() -> None:
    _DESCRIPTIONS.clear()
    _ALL_DESCRIPTIONS.clear()
    _LINKS.clear()
    _find_exteriors.cache_clear()


def _size(found: Description | _TableLink | None) -> int:
    return 1000 + (0 if found is None else 2000 * len(found.diagram.signs))


def _search(key: str, kept: int) -> Description | None:
    with SEARCHES:
        best, least = None, math.inf

        def is_better(link: _TableLink) -> bool:
            return link.difficulty < least

        for found in _matches(key, kept, is_better):
            if found is not None:
                best, least = found[0], found[1].difficulty
            elif least < _CHEAP_ENOUGH:
                break
        return best


def _matches(
    key: str, kept: int, is_wanted: Callable[[_TableLink], bool]
) -> Iterator[tuple[Description, _TableLink] | None]:
    """The links that are found as we drill on, and None after each manifold that is looked up."""
    snappy().set_rand_seed(0)  # it simplifies triangulations by random moves
    layer: list[_Hyperbolic] = [snappy().Manifold(key)]
    steps_left = math.inf
    while layer:
        for manifold in layer[: _LOOKED_UP * kept]:
            check_the_time()
            for name in _link_names(manifold):
                link = _LINKS.get(name, partial(_link, name), _size)
                snappy().set_rand_seed(0)  # whether or not that link was known already
                if is_wanted(link) and (found := _matched(manifold, link)):
                    yield found, link
                    steps_left = min(steps_left, _STEPS_AFTER_A_MATCH)
            yield None
        steps_left -= 1
        may_go_on = steps_left >= 0 and layer[0].num_cusps() < _MOST_CUSPS
        layer = _drilled(layer[:kept], _LOOKED_UP * kept) if may_go_on else []


def _drilled(manifolds: list[_Hyperbolic], count: int) -> list[_Hyperbolic]:
    """The ``count`` of least volume that one more curve gives. Of those alike, one is kept."""
    by_volume: dict[float, list[_Hyperbolic]] = defaultdict(list)
    for manifold in manifolds:
        with suppress(RuntimeError, ValueError):
            for curve in manifold.dual_curves():
                check_the_time()
                with suppress(RuntimeError, ValueError):
                    drilled = manifold.drill(curve)
                    if is_hyperbolic(drilled):
                        by_volume[round(float(drilled.volume()), 7)].append(drilled)
    result: list[_Hyperbolic] = []
    for volume in sorted(by_volume):
        if len(result) >= count:
            break
        alike = by_volume[volume]
        by_shapes = {_get_cusp_shapes(x) if len(alike) > 1 else (): x for x in reversed(alike)}
        result += [by_shapes[shapes] for shapes in sorted(by_shapes)]
    return result


def _get_cusp_shapes(manifold: _Hyperbolic) -> tuple[float, ...]:
    """They tell the Whitehead link from its sister, which has the same volume."""
    with suppress(RuntimeError, ValueError):
        return tuple(sorted(round(complex(cusp.modulus).imag, 5) for cusp in manifold.cusp_info()))
    return ()


def is_hyperbolic(manifold: _Hyperbolic) -> bool:
    """Whether SnapPy has found its geometry. No hyperbolic manifold has a volume below 0.94."""
    return manifold.solution_type(enum=True) in (1, 2) and manifold.volume() > 0.9


def _link_names(manifold: _Hyperbolic) -> list[str]:
    """Links with this exterior.

    Twisting around an unknotted component gives many links with one exterior. We take the smallest.
    """
    if not is_hyperbolic(manifold):
        return []
    names: list[str] = []
    for candidates in _find_exteriors(manifold.num_cusps(), round(float(manifold.volume()), 7)):
        matches = (each.name() for each in candidates if _isometries(manifold, each))
        names += itertools.islice(matches, _MOST_LINKS)
    return names


@lru_cache(maxsize=4096)  # the searches of a census meet the same few volumes
def _find_exteriors(cusp_count: int, volume: float) -> list[list[_Hyperbolic]]:
    near = f"cusps={cusp_count} and volume between {volume - 1e-6} and {volume + 1e-6}"
    tables = snappy().LinkExteriors, snappy().HTLinkExteriors
    return [table.find(where=near, limit=_MOST_CANDIDATES) for table in tables]


def _isometries(manifold: _Hyperbolic, other: _Hyperbolic) -> list[Isometry]:
    try:
        return manifold.is_isometric_to(other, return_isometries=True)
    except RuntimeError, ValueError:  # SnapPy could not decide
        return []


def _link(name: str) -> _TableLink:
    snappy().set_rand_seed(0)
    link = snappy().Link(name)
    diagram = from_spherogram(link)
    exterior = signature(link.exterior(with_hyperbolic_structure=False))
    return _TableLink(diagram, exterior, difficulty(diagram))


def _matched(manifold: _Hyperbolic, link: _TableLink) -> Description | None:
    isometries = _isometries(manifold, snappy().Manifold(link.exterior))
    return _plainest(link.diagram, isometries) if isometries else None


def _plainest(diagram: Diagram, isometries: list[Isometry]) -> Description:
    """Always the same one of them: if it can be, the one that changes no slope and no order."""

    def described(isometry: Isometry) -> Description:
        maps = isometry.cusp_maps()
        matrices = ((int(m[0, 0]), int(m[0, 1]), int(m[1, 0]), int(m[1, 1])) for m in maps)
        return Description(diagram, tuple(isometry.cusp_images()), tuple(matrices))

    def changes(description: Description) -> tuple[object, ...]:
        sizes = [abs(b) + abs(c) + abs(a - d) for a, b, c, d in description.matrices]
        return sum(sizes), description.images, description.matrices

    return min(map(described, isometries), key=changes)
