"""A closed manifold of SnapPy's, by its name or as an object, as a surgery on a link."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TypeGuard

from ..._support.checks import Pair
from ..._support.deadlines import timed
from ..links.codes import as_slope
from ..pieces import Surgery
from .drilling import (
    Description,
    all_descriptions,
    cheapest_description,
    closed_description,
    describe_signature,
    named_description,
    own_description,
    signature,
)
from .retriangulating import retriangulated_surgery
from .spelling import (
    LINK_NAME,
    NAME,
    TORUS_LINK,
    is_ambiguous,
    read_fillings,
    require_unambiguous,
    spelt,
    written_fillings,
)
from .tables import (
    MissingSnapPyError,
    SnapPyManifold,
    fill_cusps,
    link_in_tables,
    manifold_named,
    reading_tables,
)

_CUSP_LEFT = "it has a cusp that is not filled, and we need a closed manifold"
_NON_ORIENTABLE = "it is non-orientable, and we need an oriented manifold"


def is_from_snappy(value: object) -> TypeGuard[SnapPyManifold]:
    return hasattr(value, "dehn_fill") and hasattr(value, "triangulation_isosig")


@reading_tables()
def named_surgery(name: str, written: str) -> tuple[str, Surgery]:
    """For a name and its fillings as text: the name as SnapPy prints it, and the surgery."""
    name, fillings = spelt(name), read_fillings(written)
    require_unambiguous(name, fillings)
    if re.match("b[-n]", name):
        raise ValueError(_NON_ORIENTABLE)
    _check(name, fillings, cusps=max(len(fillings), 1))
    if re.fullmatch(f"{LINK_NAME}|{TORUS_LINK}", name):
        diagram = link_in_tables(name)
        _check(name, fillings, len(diagram.components))
        if "^" in name:  # a link of Rolfsen's with several components
            surgery = _filled(named_description(name), fillings)
        else:
            surgery = Surgery(diagram, tuple(map(as_slope, fillings)))
    else:
        surgery = _of_filled(name, fillings)
    return name + written_fillings(fillings), surgery


def more_surgeries(name: str, written: str) -> list[Surgery]:
    """Other links for a name that we have read, unless it is a link's own or SnapPy is not here."""
    name, fillings = spelt(name), read_fillings(written)
    if re.fullmatch(f"{LINK_NAME}|{TORUS_LINK}", name):
        return []
    searching = timed("the search for a link", "give one with Link(...).surgery(...)")
    with suppress(MissingSnapPyError, RuntimeError), reading_tables(), searching:
        return [each.filled(fillings) for each in all_descriptions(manifold_named(name))]
    return []


def name_before_a_search(name: str, written: str) -> str | None:
    """What :func:`named_surgery` gives as the name, if all that is left is to look for a link."""
    with suppress(ValueError):
        name, fillings = spelt(name), read_fillings(written)
        if not re.fullmatch(f"{LINK_NAME}|{TORUS_LINK}", name):
            _check(name, fillings, _cusps(name))
            return name + written_fillings(fillings)
    return None


@lru_cache(maxsize=4096)
@reading_tables()
def _cusps(name: str) -> int:
    manifold = manifold_named(name)
    if not manifold.is_orientable():
        raise ValueError(_NON_ORIENTABLE)
    return manifold.num_cusps()


@reading_tables()
def other_surgery(name: str, written: str) -> tuple[str, Surgery]:
    """The same for any other text that SnapPy reads, such as a DT code or a signature."""
    fillings = read_fillings(written)
    require_unambiguous(name, fillings)
    return name + written_fillings(fillings), _of_filled(name, fillings)


def _of_filled(name: str, fillings: list[Pair]) -> Surgery:
    cusp_count = _cusps(name)
    fillings = fillings or fillings_of(manifold_named(name))  # a closed manifold has its own
    _check(name, fillings, cusp_count)
    with timed("the search for a link", "give one with Link(...).surgery(...)"):
        if (description := describe_signature(_get_signature(name))) is not None:
            return description.filled(fillings)
        return _found(manifold_named(name), fillings)


@lru_cache(maxsize=4096)  # a census has many fillings of each manifold
def _get_signature(name: str) -> str:
    return signature(manifold_named(name))


def fillings_of(manifold: SnapPyManifold) -> list[Pair]:
    fillings = []
    for cusp in manifold.cusp_info():
        p, q = map(float, cusp.filling)
        if p % 1 or q % 1:
            raise ValueError(f"the filling ({p:g},{q:g}) is not whole, so it gives no manifold")
        fillings.append((int(p), int(q)))
    return fillings


@reading_tables()
def surgery_of(manifold: SnapPyManifold) -> tuple[str | None, Surgery]:
    """An object keeps its name when it is mirrored or given other bases. Then we do not use it."""
    if not manifold.is_orientable():
        raise ValueError(_NON_ORIENTABLE)
    fillings = fillings_of(manifold)
    if not fillings:
        # A closed triangulation. SnapPy drills a curve in it when it looks for the geometry.
        return surgery_of(manifold.with_hyperbolic_structure())  # type: ignore[attr-defined]
    name = manifold.name()
    _check(name, fillings, len(fillings))
    if not _is_as_named(manifold, name):
        return None, _found(manifold, fillings)
    # SnapPy's manifold K3a1 is the mirror image of the exterior of its link K3a1.
    description = named_description(name) if re.fullmatch(LINK_NAME, name) else None
    if description is not None and (description.is_mirrored or is_ambiguous(name)):
        return None, description.filled(fillings)
    return named_surgery(name, written_fillings(fillings))


def _is_as_named(manifold: SnapPyManifold, name: str) -> bool:
    try:
        return bool(re.fullmatch(NAME, name)) and (
            signature(manifold_named(name)) == signature(manifold)
        )
    except ValueError:
        return False


def _check(name: str, fillings: Sequence[Pair], cusps: int) -> None:
    if len(fillings) > cusps:
        raise ValueError(f"it has {len(fillings)} fillings, and {name} takes {cusps}")
    if len(fillings) < cusps or (0, 0) in fillings:
        raise ValueError(
            f"{_CUSP_LEFT}; give each cusp a slope, as in m003(-3,1). With cusps, it has a "
            "Turaev-Viro invariant: see turaev_viro (pl-torus turaev-viro)"
        )
    for filling in fillings:
        as_slope(filling)  # which refuses an orbifold


@timed("the search for a link", "give one with Link(...).surgery(...)")
def _found(manifold: SnapPyManifold, fillings: Sequence[Pair]) -> Surgery:
    description = cheapest_description(manifold) or own_description(manifold)
    if description is not None:
        return description.filled(fillings)
    closed = fill_cusps(manifold, fillings)
    if (description := closed_description(closed)) is not None:
        return description.filled(())
    return retriangulated_surgery(closed) or _filled(None, ())


def _filled(description: Description | None, fillings: Sequence[Pair]) -> Surgery:
    if description is None:
        raise ValueError(
            "we found no link in SnapPy's tables on which it is a surgery. If you know one, use "
            "Link(...).surgery(...). A Seifert space or a graph manifold can be given by its name, "
            "such as L(5,1), Sigma(2,3,7) or SFS [S2: (2,1) (3,1) (5,-4)]"
        )
    return description.filled(fillings)
