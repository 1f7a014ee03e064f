"""Assign a role to each input column. The choice depends on the table and on ``column`` alone."""

import difflib
import re
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from .._support.checks import plain
from .._support.notices import handled_by, warn
from ..topology.links.notations import is_marked, name_in
from ..topology.links.pd_codes import plain_arcs
from ..topology.manifold import is_a_link
from ..topology.names import is_filled, parse, starts_like_a_name
from ..topology.snappy.spelling import LINK_NAME
from ..topology.spaces import parse_subject

type Cells = dict[str, Any]  # the non-empty cells of a record, by role

UNNAMED = "(input)"  # the column of a list that has no header
WORD_COLUMNS = ("word", "words", "mapping class", "monodromy", "manifold")  # with a surface
NUMBERED_COLUMN = "column {}"  # in a census of words that has no header

_SUFFIX = r"(?:[ _-]?(?:code|notation|word)s?)?"
_ROLE_PATTERNS = {
    "input": re.escape(UNNAMED),
    "monodromy": "monodrom(?:y|ies)",
    "manifold": "manifolds?",
    "loops": r"loops?(?:[\s_.#-]*\d+)?",
    "colours": "colou?rs?",
    "slopes": r"slopes?|(?:dehn[ _])?(?:surgery|surgeries|fillings?)",
    "strands": r"(?:(?:n|num)[ _]?)?strands",
    "N": "n",
    **{role: role for role in ("level", "theory", "root", "framing", *"abcd")},
    "link": "links?",
    "pd": f"pd{_SUFFIX}",
    "knot": "knots?",
    "braid": f"braids?{_SUFFIX}",
    "sig": "(?:knot|link)[ _-]?sig(?:nature)?s?|sigs?",  # KnotInfo's `signature` is a number
    "dt": rf"(?:alpha(?:betical)?[ _-]?)?(?:dt|dowker(?:\W*thistlethwaite)?){_SUFFIX}",
    "gauss": f"(?:(?:signed|oriented)[ _-]?)?gauss{_SUFFIX}",
    "name": "names?",
}
_LINK_ROLES = ("link", "pd", "knot", "braid", "sig", "dt", "gauss", "name")  # by priority
LABEL_ROLES = ("knot", "link", "name")  # which may hold names instead of codes
_SPACE_ROLES = ("monodromy", "manifold", *"abcd")
PREFIXES = {"braid": "braid:", "sig": "sig:", "dt": "DT:"}
_LOOP_LIKE_NAME = re.compile(r"loop|curve|insertion|skein|wilson|^[ps][\s_]*\d*$|^\(?p\W+s\)?$")
_INTEGER = re.compile(r"-?\d+")
_PAIR = r"\s*[-+−]?\d+\s*[,\s]\s*[-+−]?\d+\s*"
_BRACKETED_PAIRS = re.compile(rf"\[?(?:[\s,;]*[(\[]{_PAIR}[)\]])+\]?")
_BARE_PAIRS = re.compile(rf"{_PAIR}(?:;{_PAIR})*")
_QUOTING_HINT = "put quotes around a cell that contains the delimiter"


class ColumnLayout:
    """The role of each column, as decided from the names and a sample of the first records.

    Attributes:
        kind: what a record describes: ``"space"``, ``"link"`` or ``"surgery"``.
        roles: parallel to ``names``. An ignored column has the role ``""``.
    """

    def __init__(
        self, names: list[str], sample: Sequence[list[Any]], column: str | None, links: bool
    ) -> None:
        self.names, self._sample, self.prefix = names, sample, ""
        self.roles = roles = list(map(get_role, names))
        if not set("abcd") <= set(roles):
            roles[:] = ["" if role in set("abcd") else role for role in roles]
        index = self._choose_link_column() if column is None else _find_column(names, column)
        if index is None:
            items = self._get_sample("input")
            is_link = "input" in roles and (links or (bool(items) and all(map(is_a_link, items))))
        else:
            first_cell = next(iter(self._get_sample(index)), "")
            is_named = roles[index] in (_LINK_ROLES if column is None else _LINK_ROLES[:-1])
            is_link = links or is_a_link(first_cell)
            is_link = is_link or (is_named and not is_manifold_name(str(first_cell)))
        if links and not is_link and any(role in _SPACE_ROLES for role in roles):
            raise ValueError(
                "polynomials and colours need links, but the table has a column of manifolds or "
                "monodromies; name the column of links with --column"
            )
        self._assign_roles(index, is_link, is_explicit=column is not None)
        has_slopes = is_link and not links and self._get_sample("slopes")
        self.kind = "surgery" if has_slopes else "link" if is_link else "space"
        self._index_columns(first_new=0)

    def _choose_link_column(self) -> int | None:
        """Prefer manifolds and monodromies (None), then a code, then a link's name."""
        candidates = [i for x in _LINK_ROLES for i, role in enumerate(self.roles) if role == x]
        if "manifold" in self.roles or "a" in self.roles or not candidates:
            return None
        # KnotInfo's column 'monodromy' holds mapping classes, which do not parse.
        if any(_try_parse(parse_subject, cell) for cell in self._get_sample("monodromy")[:50]):
            return None
        for index in candidates:
            role, cells = self.roles[index], self._get_sample(index)[:50]
            if role in ("link", "knot") and any(map(_is_code, cells)):
                return index
            # A column of plain integers is a braid index or a signature, whatever its name.
            if role not in LABEL_ROLES and not all(_INTEGER.fullmatch(str(x)) for x in cells):
                return index
        for index in candidates:
            if any(_try_parse(name_in, cell) for cell in self._get_sample(index)[:50]):
                return index
        return None if "monodromy" in self.roles else candidates[0]

    def _assign_roles(self, index: int | None, is_link: bool, is_explicit: bool) -> None:
        original = self.roles.copy()
        unused = (*_LINK_ROLES[:-1], *(_SPACE_ROLES if is_link else ()))
        for i, role in enumerate(original):
            if role in unused or (role == "manifold" and is_explicit):
                self.roles[i] = ""
            elif role == "input" and is_link:
                self.roles[i] = "link"
        if index is not None:
            self.prefix = PREFIXES.get(original[index], "") if is_link else ""
            is_monodromy = original[index] == "monodromy"
            self.roles[index] = "link" if is_link else "monodromy" if is_monodromy else "manifold"
        for i in (original.index(role) for role in LABEL_ROLES if role in original):
            is_label = not self.roles[i] and not any(map(_is_code, self._get_sample(i)[:1]))
            if is_link and is_label and "name" not in self.roles:
                self.roles[i] = "name"

    def _get_sample(self, column: int | str) -> list[Any]:
        """Return the non-empty sampled cells of a column, given by index or by role."""
        index = self.roles.index(column) if column in self.roles else column
        if isinstance(index, str):
            return []
        cells = (convert_cell(row[index]) for row in self._sample if index < len(row))
        return [cell for cell in cells if cell is not None]

    def _index_columns(self, first_new: int) -> None:
        """Validate the columns from ``first_new`` on, and report those that are ignored."""
        numbers = [re.search(r"\d+$", _normalize_name(name)) for name in self.names]
        keys = [
            (role, int(number[0]) if number else -1 if name != UNNAMED else -2)
            for role, number, name in zip(self.roles, numbers, self.names, strict=True)
        ]
        self._read = sorted((i for i, role in enumerate(self.roles) if role), key=keys.__getitem__)
        self._ignored = [i for i, role in enumerate(self.roles) if not role]
        if repeated := [i for i in self._read if keys.count(keys[i]) > 1]:
            raise ValueError(f"the column {self.names[repeated[0]]!r} appears twice")
        ignored = [self.names[i] for i in self._ignored if i >= first_new and self.names[i]]
        ignored = [x for x in ignored if not re.fullmatch(NUMBERED_COLUMN.format(r"\d+"), x)]
        for name in map(str.casefold, ignored if self.kind == "space" else ()):
            if _LOOP_LIKE_NAME.search(name) or difflib.get_close_matches(name, ["loops"], 1, 0.8):
                raise ValueError(
                    f"the column {name!r} may hold loops. If it does, call it 'loops' and write "
                    "them as (p,s); if not, give it a name that does not suggest them"
                )
        if ignored:
            choices = [shlex.quote(x) for x in ignored if get_role(x) in _LINK_ROLES]
            warn(
                f"these columns are ignored: {', '.join(map(repr, ignored))}; to read the "
                f"manifolds or links from one, pass --column {choices[0] if choices else 'NAME'}"
            )

    def add_new_columns(self) -> None:
        """Give a role to each key that a stream of mappings has added to ``names``."""
        if (known_count := len(self.roles)) < len(self.names):
            unused = _LINK_ROLES[:-1] + (() if self.kind == "space" else ("input", *_SPACE_ROLES))
            new_roles = map(get_role, self.names[known_count:])
            self.roles += ["" if role in unused else role for role in new_roles]
            self._index_columns(known_count)

    def get_cells(self, row: list[Any], as_text: bool) -> Cells:
        cells: Cells = {}
        for index in self._read:
            if index < len(row) and (cell := convert_cell(row[index], as_text)) is not None:
                role = self.roles[index]
                cells[role] = f"{cells[role]}; {cell}" if role in cells else cell
        return cells

    def check_alignment(self, row: list[Any]) -> None:
        """Reject a CSV record in which an unquoted delimiter has shifted a cell."""
        width = len(self.names)
        while not self.names[width - 1]:
            width -= 1
        if extra := next(filter(None, row[width:]), ""):
            raise ValueError(
                f"there are more cells than columns, from {extra[:40]!r} on; {_QUOTING_HINT}"
            )
        for index in self._ignored if self.kind == "space" else ():
            cell = row[index] if index < len(row) else ""
            follows_loops = index > 0 and self.roles[index - 1] == "loops"
            if _BRACKETED_PAIRS.fullmatch(cell) or (follows_loops and _BARE_PAIRS.fullmatch(cell)):
                raise ValueError(
                    f"{cell[:40]!r} looks like a loop, but is under {self.names[index]!r}; "
                    + _QUOTING_HINT
                )

    def add_prefix(self, cell: Any) -> Any:
        """Mark a cell with its column's notation. A name or a PD code keeps its own meaning."""
        if not self.prefix or not isinstance(cell := plain(cell), str | list | tuple):
            return cell
        text = str(cell)
        is_complete = is_marked(text) or text.startswith("PD[") or re.fullmatch(LINK_NAME, text)
        return text if is_complete or plain_arcs(text) else self.prefix + text


def find_word_column(names: list[str]) -> str | None:
    """Return the name of the column that holds words in Dehn twists, or None for a bare list."""
    normalized = list(map(_normalize_name, names))
    for name in (*WORD_COLUMNS, NUMBERED_COLUMN.format(1)):
        if name in normalized:
            return names[normalized.index(name)]
    if names and UNNAMED not in names:
        raise ValueError("the table has no column 'word'; name the column of words with --column")
    return None


def score_header(cells: list[str], column: str | None) -> tuple[int, ...]:
    """Rank a line as a header. The score is empty if it names no column of subjects."""
    if any(cell.startswith(("[", "(", "{")) and cell[1:2].isdigit() for cell in cells):
        return ()
    roles = set(map(get_role, cells)) - {"", "input"}
    has_spaces = bool(roles & {"monodromy", "manifold"}) or roles >= set("abcd")
    roles -= {"N", *"abcd"} if not has_spaces else set()  # single letters are common as data
    is_comment = bool(cells) and cells[0].startswith("#")
    if column is not None:
        is_header = _normalize_name(column) in map(_normalize_name, cells)
    else:
        is_remark = is_comment and len(cells) == 1 and not roles & PREFIXES.keys()
        is_header = has_spaces or (bool(roles.intersection(_LINK_ROLES)) and not is_remark)
    return (not is_comment, len(roles), has_spaces, len(cells)) if is_header else ()


def convert_cell(value: Any, as_text: bool = False) -> Any:
    """Return None for an empty cell. ``as_text`` formats numbers and lists as in a CSV file."""
    if isinstance(value, str):
        return value.strip() or None
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, float) and value != value:
        return None
    if not as_text:
        return value
    value = _convert_arrays(value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))  # pandas stores a column of integers with a gap as floats
    if isinstance(value, list | tuple):
        return text if re.fullmatch(r"[-\d, ()\[\]]*", text := str(value)) else value
    return str(value) if isinstance(value, int | float) else value


def is_manifold_name(text: str) -> bool:
    return starts_like_a_name(text) and (is_filled(text) or _try_parse(parse, text))


def _convert_arrays(value: Any) -> Any:
    """pandas reads a nested list from Parquet as an array of arrays."""
    value = plain(value)
    is_nested = isinstance(value, list) and value and hasattr(value[0], "tolist")
    return list(map(plain, value)) if is_nested else value


def _find_column(names: list[str], column: str) -> int:
    """LinkInfo has PD Notation (vector) and PD Notation (KnotTheory), so an exact name wins."""
    for normalize in (lambda name: name.strip().casefold(), _normalize_name):
        if normalize(column) in (normalized := list(map(normalize, names))):
            return normalized.index(normalize(column))
    raise LookupError(column)


def _is_code(cell: Any) -> bool:
    if not isinstance(cell, str):
        return not isinstance(plain(cell), int | float)
    is_name = re.match(rf"-?(?:{LINK_NAME}|T\()", cell)  # name_in gives None for a few names too
    return not is_name and _try_parse(lambda text: name_in(text) is None, cell)


def _try_parse(parse_cell: Callable[[Any], object], cell: Any) -> bool:
    with suppress(ValueError, TypeError, AttributeError), handled_by(lambda _: None):
        return parse_cell(cell) not in (None, False)
    return False


def _normalize_name(name: str) -> str:
    """Remove letter case, a leading # and a bracketed remark such as (p,s)."""
    name = name[:100].strip().strip('"').lstrip("# ").casefold()
    name = re.sub(r"(?<=loop)s?\s*[(\[](\d+)[)\]]", r" \1", name).replace("(s)", "s")
    remark = r"\W*p\W+s\W*" if name.startswith("loop") else "[^()]*"
    return re.sub(rf"(?<=\w\w)\s*[(\[]{remark}[)\]]$|(?<=\d)\s*\({remark}\)$", "", name)


@lru_cache(maxsize=256)
def get_role(name: str) -> str:
    name = _normalize_name(name)
    return next((role for role, x in _ROLE_PATTERNS.items() if re.fullmatch(x, name)), "")
