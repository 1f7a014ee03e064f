"""What a record describes, how it is parsed, and how it is computed.

To add a kind of subject, subclass :class:`Subject`, register its parser in :data:`PARSERS`, and let
``columns.ColumnLayout`` select that kind.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from .._support import timings
from .._support.checks import MissingDependencyError, ordered, pair, plain, shown, whole
from .._support.limits import least
from .._support.notices import warn
from ..algebra.base import Theory
from ..algebra.monodromy import Monodromy
from ..algebra.notation import WrittenLoop, parse_loops, parse_numbers, tidy, written_loops
from ..algebra.theory import SU2, RegisterTheory, Weyl
from ..classical.costs import FEW_ANYONS, value_costs
from ..classical.invariant import rough_value, wrt
from ..classical.jones import jones
from ..classical.turaev_viro import turaev_viro
from ..topology.cusped import Cusped, PuncturedBundle, closed_or_cusped
from ..topology.links.codes import written_code
from ..topology.links.colours import KASHAEV, is_kashaevs
from ..topology.links.link import Link
from ..topology.links.notations import is_marked, name_in
from ..topology.links.numbered_knots import knot_as_written
from ..topology.manifold import Manifold
from ..topology.mapping_class import MappingClass, parse_surface_loops
from ..topology.names import could_also_be_a_name, needing_a_search
from ..topology.pieces import Surgery
from ..topology.snappy.drilling import signature
from ..topology.snappy.fillings import fillings_of, is_from_snappy
from ..topology.snappy.spelling import FILLINGS, read_fillings, written_fillings
from ..topology.spaces import (
    GivenSpace,
    as_subject,
    is_canonical,
    other_manifold_named,
    parse_subject,
)
from .columns import Cells
from .levels import Level

type RowColours = int | tuple[int, ...] | str  # one for all components, one for each, or N-1

_MAYBE_AMBIGUOUS = re.compile(r"[-$\s]*(?:10|K?3a|Plumbing|[ST]\s*[\^*³]|b[-+on][-+])", re.I)
_TWIST_ROW_TIME = 300_000  # nanoseconds
_MAX_SMALL_CODE = 300  # characters, which is about 20 crossings


@dataclass
class Subject(ABC):
    """``text`` identifies it in the output. A ``source`` that is text is resolved by a worker."""

    source: Any
    text: str

    @abstractmethod
    def compute_value(self, theory: Theory, log: bool) -> tuple[complex, float]:
        """Return the value, and its error if the theory's data has few digits."""

    @abstractmethod
    def estimate_nanoseconds(self, level: Level | None) -> int: ...

    @abstractmethod
    def resolve(self) -> Self:
        """Return an equal subject that needs none of SnapPy's tables."""

    def get_family(self) -> Hashable:
        """Return a value that is equal for subjects that share work, or None."""
        return None

    def format_insertions(self) -> str:
        """Return the cell that follows ``text`` in the output: the loops or the colours."""
        return ""

    def format_settings(self, root: str) -> str:
        """Return the part of the column ``method`` that names what else changes the value."""
        return root


@dataclass
class SpaceSubject(Subject):
    """A torus bundle or a closed manifold, for Z."""

    loops: tuple[WrittenLoop, ...] = ()
    is_canonical: bool = True

    def compute_value(self, theory: Theory, log: bool) -> tuple[complex, float]:
        space = self.resolve().source
        if theory._is_rough:
            return rough_value(theory, GivenSpace(space, self.is_canonical), list(self.loops))
        framing = "canonical" if self.is_canonical else None
        return wrt(theory, space, self.loops, framing=framing, log=log), 0.0

    def estimate_nanoseconds(self, level: Level | None) -> int:
        assert level is not None
        if not level.has_registers:
            return timings.SWEEP_ANYON_ROW
        if isinstance(self.source, Monodromy):
            costs = value_costs(level.make(), list(self.loops), is_trace=True)
            return timings.SWEEP_ROW + least(costs).nanoseconds
        if isinstance(self.source, Manifold) and (gluing := self.source._gluing):
            return _estimate_twist_time(gluing.mapping_class, level, gluing.is_splitting)
        if self.get_family() is not None:  # planning would take as long as a small sum does
            return timings.SWEEP_LINK_ROW + timings.SWEEP_LINK_LEVEL * min(level.N, 10**6) ** 4
        is_small = self.source._tree is not None and level.N <= FEW_ANYONS
        size = 0 if is_small else min(level.N, 10**6)
        return timings.SWEEP_ROW + timings.SWEEP_MANIFOLD_LEVEL * size

    def resolve(self) -> Self:
        return replace(self, source=Manifold(self.source)) if isinstance(self.source, str) else self

    def get_family(self) -> Hashable:
        if isinstance(self.source, str):
            return self.source.lstrip("-").partition("(")[0]
        pieces = self.source._pieces if isinstance(self.source, Manifold) else []
        return next((piece.diagram for piece in pieces if isinstance(piece, Surgery)), None)

    def format_insertions(self) -> str:
        return written_loops(self.loops)

    def format_settings(self, root: str) -> str:
        return f"{root} framing=canonical" if self.is_canonical else root


@dataclass
class LinkSubject(Subject):
    """A link, for its Jones value or polynomial. Without ``colours``, the sweep's apply."""

    colours: Any = None

    def compute_value(self, theory: Theory, log: bool) -> tuple[complex, float]:
        return jones(theory, Link(self.source), self.colours, log=log), 0.0

    def estimate_nanoseconds(self, level: Level | None) -> int:
        is_short_code = self.text.startswith("[") and len(self.text) < _MAX_SMALL_CODE
        is_small = level is None and self.colours in (1, 2, 3) and is_short_code
        return timings.SWEEP_SMALL_POLYNOMIAL if is_small else timings.SWEEP_LINK_ROW

    def resolve(self) -> Self:
        return self if self.text.startswith("[") else replace(self, source=Link(self.source))

    def format_insertions(self) -> str:
        return format_colours(self.colours)


@dataclass
class CuspedSubject(Subject):
    """A manifold that may have cusps, or a link's exterior, for the Turaev–Viro invariant."""

    def compute_value(self, theory: Theory, log: bool) -> tuple[complex, float]:
        return complex(turaev_viro(theory, self.source, log=log)), 0.0

    def estimate_nanoseconds(self, level: Level | None) -> int:
        assert level is not None
        if isinstance(self.source, PuncturedBundle):
            return level.N * _estimate_twist_time(self.source.mapping_class, level)
        if isinstance(self.source, Manifold) and (gluing := self.source._gluing):
            return _estimate_twist_time(gluing.mapping_class, level, gluing.is_splitting)
        return timings.SWEEP_SEARCH + timings.SWEEP_LINK_LEVEL * min(level.N, 10**6) ** 4

    def resolve(self) -> Self:
        return replace(self, source=closed_or_cusped(self.source))

    def get_family(self) -> Hashable:
        return self.text

    def format_settings(self, root: str) -> str:
        return f" turaev-viro{root}"


class ParseContext(NamedTuple):
    """The options that apply to one record. A polynomial has no ``theory``."""

    theory: Any
    framing: str | None
    turaev_viro: bool
    prefers_manifold: bool
    surface: str | None = None


def parse_space(cells: Cells, context: ParseContext) -> tuple[Subject, str]:
    """Return the subject, and the name of a row that has none. So do the other parsers."""
    _reject_columns(cells, ("colours", "slopes", "strands"), "a manifold or a monodromy")
    role, given = _choose_space_cell(cells, context)
    if context.surface is not None and isinstance(given, str):
        f = MappingClass(context.surface, given)
        remaining = {key: cells[key] for key in ("loops", "framing") if key in cells}
        return parse_space(remaining | {"input": f}, context)[0], given
    if context.turaev_viro:
        _reject_columns(cells, ("loops", "framing"), "the Turaev–Viro invariant")
        return (cusped := _make_cusped(given, role)), given if isinstance(
            given, str
        ) else cusped.text
    space = _read_space(given, role, context)
    framing = context.framing or ("canonical" if role == "manifold" else None)
    # A name whose surgery description must be searched for stays text, and is canonical.
    stand_in = Manifold("S3") if isinstance(space, str) else space
    canonical = is_canonical(context.theory, stand_in, framing)
    if isinstance(context.theory, Weyl) and isinstance(space, Monodromy):
        context.theory._rho(space)  # warns here, once for all levels, if a matrix has no word
    loops: tuple[WrittenLoop, ...] = ()
    if "loops" in cells and isinstance(space, Manifold) and (gluing := space._gluing):
        loops = _parse_curve_loops(cells["loops"], gluing.mapping_class)
    elif "loops" in cells:
        loops = _parse_loops(cells["loops"], context.theory)
    subject = SpaceSubject(space, str(space), loops, canonical)
    if not isinstance(given, str):
        return subject, subject.text
    return subject, "S3" if role == "manifold" and given in ("S^3", "S³") else given


def parse_link(cells: Cells, context: ParseContext) -> tuple[Subject, str]:
    _reject_columns(cells, ("loops", "slopes", "framing"), "the invariant of a link")
    given = _get_link_cell(cells)
    source = knot_as_written(given) or (isinstance(given, str) and name_in(given)) or Link(given)
    name = given if isinstance(given, str) else str(source)
    if context.turaev_viro:
        _reject_columns(cells, ("colours",), "the Turaev–Viro invariant")
        return _make_cusped(source), name
    colours = parse_colours(cells["colours"]) if "colours" in cells else None
    return LinkSubject(source, str(source), colours), name


def parse_surgery(cells: Cells, context: ParseContext) -> tuple[Subject, str]:
    _reject_columns(cells, ("colours", "loops"), "a Dehn surgery")
    given = _get_link_cell(cells)
    if "slopes" not in cells:
        raise ValueError("the column 'slopes' is empty, but is set in other rows")
    manifold = Link(given).surgery(*_parse_slopes(cells["slopes"]))
    name = text = str(manifold)
    if isinstance(given, str):
        name = f"{given} {text.rpartition(' ')[2].removesuffix(')')}"  # the link and its slopes
    if context.turaev_viro:
        return _make_cusped(manifold), name
    canonical = is_canonical(context.theory, manifold, context.framing)
    return SpaceSubject(manifold, text, (), canonical), name


PARSERS: dict[str, Callable[[Cells, ParseContext], tuple[Subject, str]]] = {
    "space": parse_space,
    "link": parse_link,
    "surgery": parse_surgery,
}


def parse_colours(cell: Any) -> RowColours:
    if is_kashaevs(cell):
        return KASHAEV
    cell = parse_numbers(cell, "colours") if isinstance(cell, str) else plain(cell)
    items = ordered(cell, "colours", "a list") if isinstance(cell, Iterable) else [cell]
    colours = tuple(whole(colour, "a colour", least=0) for colour in items)
    if not colours:
        raise ValueError("the list of colours is empty")
    return colours[0] if len(colours) == 1 else colours


def format_colours(colours: RowColours) -> str:
    """A list has brackets, or a spreadsheet could read 1,2 as a number."""
    return f"[{','.join(map(str, colours))}]" if isinstance(colours, tuple) else str(colours)


def parse_integer_cell(cell: Any, column: str) -> int:
    """Accept plain digits alone: 1E+15 may be rounded, 1.000 may be 1000, and (2) may be −2."""
    if not isinstance(cell, str):
        return whole(cell, f"column {column}")
    if not (digits := re.fullmatch(r"([-+−]?\d+)(?:[.,](?!000$)0*)?", cell)):
        raise ValueError(f"column {column} must hold an integer in plain digits; got {cell!r}")
    return parse_numbers(digits[1], f"column {column}")[0]


def _reject_columns(cells: Cells, roles: Iterable[str], subject: str) -> None:
    for role in roles:
        if role in cells:
            raise ValueError(
                f"the column {role!r} holds {shown(cells[role])}, but {subject} takes no {role}; "
                "clear the cell, or rename the column"
            )


def _choose_space_cell(cells: Cells, context: ParseContext) -> tuple[str, Any]:
    """Return the role and the cell that give the space, after checking that all others agree."""
    if "input" in cells:
        return "input", cells["input"]
    monodromy, manifold = cells.get("monodromy"), cells.get("manifold")
    if not cells.keys().isdisjoint("abcd"):
        matrix = [parse_integer_cell(cells.get(column, ""), column) for column in "abcd"]
        if monodromy is None:
            monodromy = matrix
        elif Monodromy(monodromy) != Monodromy(matrix):
            raise ValueError(
                f"the monodromy {shown(monodromy)} is not the a, b, c, d of {shown(matrix)}"
            )
    if monodromy is None and manifold is None:
        raise ValueError("the row has no monodromy and no manifold")
    if monodromy is not None and manifold is not None:
        _check_same_space(manifold, monodromy, context)
    if monodromy is None or (manifold is not None and context.prefers_manifold):
        return "manifold", manifold
    return "monodromy", monodromy


def _check_same_space(manifold: Any, monodromy: Any, context: ParseContext) -> None:
    """Compare invariants, since one bundle has many names and many conjugate monodromies."""
    try:
        named = _read_space(manifold, "manifold", context)
    except MissingDependencyError:
        raise
    except ValueError, TypeError:
        warn("where the column 'manifold' is not a closed manifold's name, it is only a label")
        return
    spaces = (Manifold(named) if isinstance(named, str) else named), Monodromy(monodromy)
    values = ([wrt(SU2(N), x, framing="canonical") for x in spaces] for N in (5, 7, 8, 9))
    if spaces[0].homology != spaces[1].homology or any(abs(x - y) > 1e-6 for x, y in values):
        raise ValueError(
            f"the manifold {shown(manifold)} is not the oriented mapping torus of the monodromy "
            f"{shown(monodromy)}; give only one of them"
        )


def _read_space(given: Any, role: str, context: ParseContext) -> Monodromy | Manifold | str:
    """Text such as T^3 has two readings. A named column selects one."""
    is_text = isinstance(given, str)
    if is_text and "(" in given and (name := needing_a_search(given)):
        return name
    if role == "input":
        return as_subject(given, context.theory, context.framing)
    space = parse_subject(given)
    is_in_doubt = role == "manifold" and is_text and isinstance(space, Monodromy)
    return (other_manifold_named(given, space) if is_in_doubt else None) or space  # type: ignore[arg-type]


def _make_cusped(given: Any, role: Any = "input") -> CuspedSubject:
    """Text is left to a worker, unless it may be ambiguous and so unfit as the row's key."""
    text = " ".join(given.split()) if isinstance(given, str) else ""
    if text and not _MAYBE_AMBIGUOUS.match(text):
        return CuspedSubject(given, text)
    space = closed_or_cusped(given, None if role == "input" else role)
    if is_from_snappy(given):  # a mirrored object keeps its name, so that does not identify it
        text = signature(given) + written_fillings(fillings_of(given))
    elif not text or (isinstance(space, Manifold) and could_also_be_a_name(text)):
        text = written_code(space.diagram) if isinstance(space, Cusped) else str(space)
    return CuspedSubject(space, text)


def _get_link_cell(cells: Cells) -> Any:
    if "link" not in cells:
        raise ValueError("the row has no link")
    if "strands" not in cells:
        return cells["link"]
    if not (isinstance(word := cells["link"], str) and is_marked(word)):
        raise ValueError(f"the column 'strands' applies to braids alone; got {shown(word)}")
    strands = parse_integer_cell(cells["strands"], "strands")
    return Link.from_braid(word.removeprefix("braid:"), strands=strands)


def _parse_loops(cell: Any, theory: Theory) -> tuple[WrittenLoop, ...]:
    """An anyon's label is kept as given, since its index may change with the level."""
    has_anyons = not isinstance(theory, RegisterTheory)
    items = parse_loops(cell, of_anyons=has_anyons) if isinstance(cell, str) else cell
    loops: list[WrittenLoop] = []
    for loop in ordered(items, "loops", "a list of pairs"):
        if not has_anyons:
            loops.append(pair(loop, "a loop"))
            continue
        if len(entries := ordered(loop, "a loop", "(p, s, anyon)")) != 3:
            raise ValueError(f"a loop in an anyon theory is (p, s, anyon); got {shown(loop)}")
        if isinstance(anyon := entries[2], list | tuple):
            anyon = tuple(whole(entry, "each entry of a label") for entry in anyon)
        elif not isinstance(anyon, str):
            anyon = whole(anyon, "an anyon")
        loops.append((*pair(entries[:2], "the curve of a loop"), anyon))
    return tuple(loops)


def _parse_curve_loops(cell: Any, f: MappingClass) -> tuple[WrittenLoop, ...]:
    items = parse_surface_loops(cell) if isinstance(cell, str) else cell
    return tuple(map(f._surface.parse_loop, ordered(items, "loops", "a list of pairs")))


def _estimate_twist_time(f: MappingClass, level: Level, is_splitting: bool = False) -> int:
    """In nanoseconds, from about N^(3g−3) / 16^(g−1) states. It only sizes the batches."""
    N = min(level.N or 3, 10**4)
    state_count = max(N**3 // 16, 4) ** min(f.genus - 1, 10) + N
    column_count = 8 if is_splitting else state_count
    return _TWIST_ROW_TIME + len(f.twists) * state_count * column_count * N // 16


def _parse_slopes(cell: Any) -> list[Any]:
    if not isinstance(cell, str):
        return ordered(cell, "slopes", "a list") if isinstance(plain(cell), Iterable) else [cell]
    text = re.sub(r"\s*/\s*", "/", tidy(cell)).removeprefix("'")
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1].strip()
    if re.fullmatch(FILLINGS, fillings := re.sub(r"\)[\s,;]*\(", ")(", text)):
        return list(read_fillings(fillings))
    if "(" in text:
        raise ValueError(f"slopes are written as 5, -5/2 or as (5,1)(-5,2); got {shown(cell)}")
    return re.split(r"\s*[,;]\s*|\s+", text)
