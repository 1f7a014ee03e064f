"""A manifold with cusps, as a link with slopes on only some of its components."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from .._support.checks import MissingDependencyError, Pair, shown
from .._support.deadlines import timed
from .._support.limits import LimitError
from ..algebra.monodromy import Monodromy
from ..algebra.notation import AmbiguousInputError, tidy
from .links.codes import as_slope
from .links.diagram import Diagram
from .links.link import Link, LinkLike
from .links.notations import is_marked, looks_like_a_code
from .links.pd_codes import plain_arcs
from .manifold import Manifold, ManifoldLike, NotAManifoldError
from .mapping_class import MappingClass, parse_printed_mapping_class
from .snappy.drilling import Description, cheapest_description, named_description, own_description
from .snappy.fillings import fillings_of, is_from_snappy
from .snappy.regina import convert_regina_triangulation, is_regina_triangulation
from .snappy.spelling import (
    FILLED_NAME,
    LINK_NAME,
    TORUS_LINK,
    other_name,
    read_fillings,
    require_unambiguous,
    spelt,
)
from .snappy.tables import (
    SnapPyManifold,
    fill_cusps,
    link_in_tables,
    manifold_named,
    reading_tables,
)
from .spaces import as_subject, other_manifold_named, parse_subject
from .surface_gluing import SurfaceGluing, parse_gluing

OPEN = (0, 0)  # as SnapPy writes a cusp that is not filled


@dataclass(frozen=True)
class Cusped:
    """The components that stay open come first, and the others have these slopes."""

    diagram: Diagram
    slopes: tuple[Pair, ...] = ()

    @property
    def open_count(self) -> int:
        return len(self.diagram.components) - len(self.slopes)

    def parts(self) -> list[Cusped]:
        """The summands that have connected diagrams. Some may be closed."""
        slopes = [OPEN] * self.open_count + list(self.slopes)
        kept = [i for i, slope in enumerate(slopes) if slope == OPEN or slope[1]]
        parts = self.diagram.split(kept)
        return [_with_slopes(own.with_kinks(), [slopes[i] for i in part]) for part, own in parts]


@dataclass(frozen=True)
class PuncturedBundle:
    """The mapping torus of a surface with one puncture."""

    mapping_class: MappingClass
    open_count = 1

    def __str__(self) -> str:
        return str(SurfaceGluing(self.mapping_class))


def closed_or_cusped(
    given: ManifoldLike | LinkLike | Cusped | PuncturedBundle,
    column: Literal["monodromy", "manifold"] | None = None,
) -> Monodromy | Manifold | Cusped | PuncturedBundle:
    """Read the argument of ``turaev_viro``. A table's ``column`` decides what ``S^3`` means."""
    if isinstance(given, Cusped | PuncturedBundle):
        return given
    if f := _find_mapping_class(given):
        return PuncturedBundle(f) if f._surface.has_puncture else Manifold.bundle(f)
    if column == "monodromy" and isinstance(given, str):
        with suppress(ValueError):
            return Monodromy(given)
    try:
        if cusped := _cusped(given):
            return cusped
        if column is None:
            return as_subject(given, framing="canonical")  # type: ignore[arg-type]
        subject = parse_subject(given)  # type: ignore[arg-type]
        if isinstance(given, str) and isinstance(subject, Monodromy):
            return other_manifold_named(given, subject) or subject
        return subject
    except NotAManifoldError:
        return Cusped(Link(given)._diagram)  # type: ignore[arg-type]
    except ValueError as error:
        if isinstance(error, LimitError | MissingDependencyError):
            raise
        if re.search("non-orientable|found no link", str(error)):
            raise ValueError(f"{error}. If it is closed, Regina's turaevViro takes it") from None
        raise


def _find_mapping_class(given: object) -> MappingClass | None:
    """Return the mapping class of a mapping torus, unless it is the mirror of a closed one."""
    if not isinstance(given, str):
        return given if isinstance(given, MappingClass) else None
    name = tidy(given)
    gluing = None if "#" in name else parse_gluing(name.lstrip("-"))
    if gluing is None or gluing.is_splitting:
        return parse_printed_mapping_class(name)
    f = gluing.mapping_class
    return f if f._surface.has_puncture or not name.startswith("-") else None


def _cusped(given: object) -> Cusped | None:
    """None if it is closed, or is nothing that we know."""
    if is_regina_triangulation(given):
        given = convert_regina_triangulation(given)
    if is_from_snappy(given):
        return _of_snappys(given, fillings_of(given))
    if isinstance(given, str) and (found := _name_and_fillings(given)):
        return _of_a_name(*found)
    is_link = len(plain_arcs(given) or ()) > 4  # four numbers are a monodromy
    if isinstance(given, str):  # a matrix or a word starts with a bracket or a number too
        has_mark = re.search(r"(?i)PD|[X<>]|[OU]\d", given) and looks_like_a_code(given)
        is_link |= bool(has_mark) or is_marked(given) or given.rstrip().endswith("!")
    return Cusped(Link(given)._diagram) if is_link else None  # type: ignore[arg-type]


def _name_and_fillings(text: str) -> tuple[str, list[Pair]] | None:
    text = tidy(text).lstrip("-")  # a mirror image has the same invariant
    compact = "".join(re.sub(r"(?<=\d)\s+(?=[-+]?\d)", ",", text).split())
    if re.fullmatch(TORUS_LINK, compact, re.IGNORECASE):
        return spelt(compact), []
    if match := FILLED_NAME.fullmatch(compact):
        name = spelt(match[1])
        if re.match("b[+o]", name) and not match[2]:
            raise AmbiguousInputError(
                f"{name} is ambiguous: write {name}(0,0) for SnapPy's punctured torus bundle, or "
                f"{Monodromy(name).word.replace(' ', '')} for the closed mapping torus"
            )
        return name, read_fillings(match[2])
    if re.fullmatch("[-RLSTI]+", compact, re.IGNORECASE):  # a monodromy, and no signature
        return None
    found = other_name(text)
    return found and (found[0], read_fillings(found[1]))


@reading_tables()
def _of_a_name(name: str, fillings: list[Pair]) -> Cusped | None:
    require_unambiguous(name, fillings)
    if not re.fullmatch(f"{LINK_NAME}|{TORUS_LINK}", name):
        manifold = manifold_named(name)
        return _of_snappys(manifold, fillings or fillings_of(manifold))
    diagram = link_in_tables(name)
    padded = _padded(fillings, len(diagram.components))
    if OPEN not in padded:
        return None
    if "^" in name and fillings:  # its manifold may number the cusps otherwise
        return _described(named_description(name), padded, name)
    return _with_slopes(diagram, padded)


@reading_tables()
@timed("the search for a link", "give the Link itself")
def _of_snappys(manifold: SnapPyManifold, fillings: list[Pair]) -> Cusped | None:
    if not manifold.is_orientable():
        raise ValueError(f"{manifold.name()} is non-orientable, and we need an orientable manifold")
    fillings = _padded(fillings, manifold.num_cusps())
    if OPEN not in fillings:
        return None
    filled = [as_slope(each) for each in fillings if each != OPEN]  # which refuses an orbifold
    found = cheapest_description(manifold) or own_description(manifold)
    if found is None and filled:  # with fewer cusps, the search starts from elsewhere
        smaller = fill_cusps(manifold, fillings)
        return _of_snappys(smaller.filled_triangulation(), [])  # type: ignore[attr-defined]
    return _described(found, fillings, manifold.name())


def _padded(fillings: list[Pair], cusps: int) -> list[Pair]:
    if len(fillings) > cusps:
        raise ValueError(f"it has {len(fillings)} fillings, and takes at most {cusps}")
    return fillings + [OPEN] * (cusps - len(fillings))


def _described(found: Description | None, fillings: list[Pair], name: str) -> Cusped:
    if found is None:
        raise ValueError(
            f"we found no link in SnapPy's tables from which {shown(name)} is made; if it is the "
            "exterior of one that you know, give that Link"
        )
    return _with_slopes(found.diagram, found.on_the_link(fillings))


def _with_slopes(diagram: Diagram, slopes: list[Pair]) -> Cusped:
    order = sorted(range(len(slopes)), key=lambda i: slopes[i] != OPEN)
    components = tuple(diagram.components[i] for i in order)
    filled = tuple(as_slope(slope) for slope in slopes if slope != OPEN)
    return Cusped(Diagram(components, diagram.signs), filled)
