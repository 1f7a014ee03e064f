"""Recover a link from its exterior, which is given as a SnapPy manifold.

A knot is determined by its exterior (Gordon and Luecke). A link is not: twisting along an unknotted
component changes the link and keeps its exterior.
"""

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import suppress

from ..._support.checks import shown
from ..._support.deadlines import check_the_time, timed
from ..links.diagram import Diagram
from .drilling import (
    SEARCHES,
    Description,
    as_exterior,
    named_description,
    own_description,
    signature,
)
from .spelling import LINK_NAME
from .tables import SnapPyManifold, link_in_tables, reading_tables, snappy

_LONGEST_MERIDIAN = 3  # in the shortest basis of its cusp
# A homeomorphism of a non-hyperbolic exterior may move the meridians, and then it says nothing
# about the order of the cusps. Of Rolfsen's links where the one that we find does so, these alone
# are out of order. The tests compare Dehn surgeries on every link of the table.
_CUSP_ORDERS = {
    "10^3_66": (1, 0, 2),
    "10^3_71": (1, 0, 2),
    "10^4_16": (2, 1, 3, 0),
    "10^4_18": (2, 1, 3, 0),
}
_ADVICE = "give the link itself, by its name or its code"


@reading_tables()
@timed("the search for a link", _ADVICE)
def link_with_outside(manifold: SnapPyManifold) -> Diagram:
    """With the orientation of the manifold, so that its mirror image gives the mirror image."""
    what = shown(manifold)
    if not manifold.is_orientable():
        raise ValueError(f"{what} is non-orientable, and so is not the exterior of a link")
    if not manifold.num_cusps() or any(any(cusp.filling) for cusp in manifold.cusp_info()):
        raise ValueError(f"{what} is filled, and the exterior of a link has all its cusps open")
    found = own_description(manifold)
    if manifold.num_cusps() > 1:
        if found is None or any(c for _, _, c, _ in found.matrices):  # a meridian has moved
            raise ValueError(
                f"{what} has {manifold.num_cusps()} cusps, and different links can have one "
                f"exterior; {_ADVICE}"
            )
    elif found is None:
        with SEARCHES:
            found = next(filter(None, _knots_with_outside(signature(manifold))), None)
    if found is None:
        raise ValueError(f"we found no knot in the 3-sphere whose exterior is {what}")
    diagram = found.diagram.only(found.images)  # components in the order of the cusps
    return diagram.mirrored() if found.is_mirrored else diagram


@reading_tables()
def get_link_in_cusp_order(name: str) -> Diagram:
    """A link of Rolfsen's table, with its components in the order of SnapPy's cusps."""
    diagram = link_in_tables(name)
    if name in _CUSP_ORDERS:
        return diagram.only(_CUSP_ORDERS[name])
    description = named_description(name)
    if description is None or not set(description.matrices) <= {(1, 0, 0, 1), (-1, 0, 0, -1)}:
        return diagram
    return diagram.only(description.images)


def _knots_with_outside(key: str) -> Iterator[Description | None]:
    """From the tables, or else as SnapPy draws it. Each is then matched against the manifold."""
    snappy().set_rand_seed(0)
    manifold = snappy().Manifold(key)
    if manifold.homology().elementary_divisors() != [0]:
        return
    with suppress(RuntimeError, ValueError):
        for known in manifold.identify():
            if re.fullmatch(LINK_NAME, known.name()):
                yield as_exterior(key, snappy().Link(known.name()))
    with suppress(RuntimeError, ValueError):  # it may not be hyperbolic
        manifold.set_peripheral_curves("shortest")
    sizes = range(-_LONGEST_MERIDIAN, _LONGEST_MERIDIAN + 1)
    for slope in itertools.product(sizes, sizes):
        check_the_time()
        if math.gcd(*slope) == 1 and slope > (0, 0):
            filled = manifold.copy()
            filled.dehn_fill(slope)
            if not filled.fundamental_group().num_generators():  # then it is the 3-sphere
                filled.set_peripheral_curves("fillings")
                filled.dehn_fill((0, 0))
                with suppress(RuntimeError, ValueError):
                    yield as_exterior(key, filled.exterior_to_link(seed=1))
