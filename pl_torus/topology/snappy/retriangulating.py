"""A link for a closed manifold that has no hyperbolic geometry, and so no short curve to drill.

When SnapPy reads a closed triangulation it drills one of the edges, and fills the new cusp with the
slope that undoes that. Other triangulations give other curves. We try some, until what is left is
hyperbolic, a solid torus, or the exterior of a small torus knot.
"""

from contextlib import suppress
from typing import Protocol

from ..._support.checks import Pair
from ..._support.deadlines import check_the_time
from ..links.pd_codes import UNKNOT
from ..pieces import Lens, Surgery
from .drilling import SEARCHES, Description, as_exterior, cheapest_description, signature
from .tables import SnapPyManifold, snappy

_TRIANGULATIONS = 60
_TORUS_KNOTS = ("T(2,3)", "T(2,5)", "T(3,4)", "T(3,5)")


class _Presentation(Protocol):
    def num_generators(self) -> int: ...

    def num_relators(self) -> int: ...

    def peripheral_curves(self) -> list[tuple[str, str]]: ...


class _Exterior(SnapPyManifold, Protocol):
    def fundamental_group(self) -> _Presentation: ...


def retriangulated_surgery(filled: SnapPyManifold) -> Surgery | None:
    with SEARCHES:
        snappy().set_rand_seed(0)
        text = filled.triangulation_isosig(ignore_orientation=False)
        closed = snappy().Triangulation(text).filled_triangulation()
        tried: dict[str, Pair] = {}
        for attempt in range(_TRIANGULATIONS):
            check_the_time()
            other = closed.copy()
            other.randomize(blowup_multiple=4 + attempt)
            drilled = snappy().Triangulation(other)
            p, q = map(int, drilled.cusp_info()[0].filling)
            tried[signature(drilled)] = p, q
        for describe in (_as_unknot, cheapest_description, _as_torus_knot):
            for key, filling in tried.items():
                with suppress(RuntimeError, ValueError):
                    if description := describe(snappy().Triangulation(key)):
                        return description.filled([filling])
    return None


def _as_unknot(exterior: _Exterior) -> Description | None:
    """With one torus for its boundary and ℤ for its group, it is a solid torus."""
    group = exterior.fundamental_group()
    if (group.num_generators(), group.num_relators()) != (1, 0):
        return None
    [words] = group.peripheral_curves()
    meridian, longitude = (word.count("a") - word.count("A") for word in words)
    p, q = longitude, -meridian  # this curve bounds a disc, as the unknot's longitude (0, 1) does
    a, b, _, _ = Lens(p, q).gluing._entries  # aq − bp = 1
    return Description(UNKNOT, (0,), ((q, -p, -b, a),))


def _as_torus_knot(exterior: _Exterior) -> Description | None:
    group = exterior.fundamental_group()
    if (group.num_generators(), group.num_relators()) != (2, 1):
        return None
    matches = (as_exterior(signature(exterior), snappy().Link(name)) for name in _TORUS_KNOTS)
    return next(filter(None, matches), None)
