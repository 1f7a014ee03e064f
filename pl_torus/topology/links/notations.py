"""The table of notations for a link, each with a recogniser and a parser."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ..._support.checks import shown
from ..._support.limits import LimitError
from ...algebra.notation import AmbiguousInputError, read_digits
from ..snappy.dowker import from_dt
from ..snappy.fillings import is_from_snappy
from ..snappy.outsides import get_link_in_cusp_order, link_with_outside
from ..snappy.regina import convert_regina_triangulation, is_regina_triangulation
from ..snappy.signatures import has_signature_length
from ..snappy.spelling import CENSUS_NAME, LINK_NAME, TORUS_LINK, require_unambiguous, spelt
from ..snappy.tables import get_torus_braid, link_in_tables, manifold_named, reading_tables
from .braids import braid_letters, from_braid
from .codes import ReginaLink, SpherogramLink, from_regina, from_spherogram
from .diagram import Diagram
from .gauss_codes import parse_oriented_gauss, parse_signed_gauss
from .pd_codes import UNSIGNED_GAUSS, NotALinkError, from_pd
from .signatures import has_knot_signature_length, parse_signature

_BRAID_PREFIX = re.compile(r"(?i)\s*(?:braid\s*:?|BR(?=\s*\[)|(?=[(\[{]\s*\d+\s*[,;]\s*[(\[{]))")
_DT_PREFIX = re.compile(r"(?i)\s*(?:DT|Dowker)(?:[ _]?Code)?\s*(?::|(?=[\s\d(\[{]))")
_SIGNATURE_PREFIX = re.compile(r"(?i)\s*sig\s*:")
_PD_START = re.compile(
    r"(?i)\s*(?:[(\[{](?![\s(\[{'\"]*(?:[OU]\d|[-+−][<>]))|PD|X\s*[_<\d(\[{]|Loop"
    r"|[-+−]?\d+[\s,;]+[-+−]?\d)"
)
_GAUSS_PREFIX = r"(?i)\s*(?:Gauss(?:[ _]?Code)?\s*:?)?"
_BRACKETS = r"[\s(\[{'\"]*"
_NAME = re.compile(rf"(?i)(-*)({LINK_NAME}|\d+[an]\d+|{TORUS_LINK}|{CENSUS_NAME})(!?)")


class ReadLink(NamedTuple):
    diagram: Diagram
    braid: tuple[int, ...] | None = None  # a word whose closure it is

    def mirrored(self) -> ReadLink:
        return ReadLink(self.diagram.mirrored(), self.braid and tuple(-x for x in self.braid))


class Notation(NamedTuple):
    """``recognise`` tests the form of the input cheaply, and ``parse`` does the validation."""

    name: str
    recognise: Callable[[Any], object]
    parse: Callable[[Any], Diagram | ReadLink]


def read_link(source: object) -> ReadLink:
    if isinstance(source, str):
        source = source.removeprefix("\ufeff")  # the byte order mark of a file
    notation = _find_notation(source)
    try:
        link = notation.parse(source)
    except (ValueError, TypeError) as error:
        if isinstance(error, AmbiguousInputError | LimitError | ImportError):
            raise
        kind = NotALinkError if isinstance(error, TypeError) else ValueError
        raise kind(f"cannot read {shown(source)} as {notation.name}: {error}") from None
    return link if isinstance(link, ReadLink) else ReadLink(link)


def name_in(text: str) -> str | None:
    """The name under which a sweep stores this link, or None if it stores the PD code.

    That is so for every code, and for the names that had another orientation or order of
    components in earlier releases. No table is opened. Text in no notation is refused.
    """
    if _find_notation(text) is not _TABLE_NAME:
        return None
    name, is_mirrored = _split_name(text)
    return None if "^" in name or _get_torus_link(name) else "-" * is_mirrored + name


def looks_like_a_code(text: str) -> bool:
    """Whether it starts as a PD code or a Gauss code does."""
    return any(notation.recognise(text) for notation in (_PD_CODE, *_GAUSS_CODES))


def is_marked(text: str) -> bool:
    """Whether a prefix such as ``braid:`` selects its notation."""
    return any(prefix.match(text) for prefix in (_BRAID_PREFIX, _DT_PREFIX, _SIGNATURE_PREFIX))


def _find_notation(source: object) -> Notation:
    for notation in _TEXT_NOTATIONS if isinstance(source, str) else _OBJECT_NOTATIONS:
        if notation.recognise(source):
            return notation
    hint = "For a braid, use Link.from_braid (--braid). Mark a DT code as in DT:bca"
    word = _compact(str(source))
    if match := re.fullmatch(rf"(?i)({LINK_NAME})\{{[01,;]*\}}", word):
        hint = (
            f"It resembles LinkInfo's name for an oriented link. SnapPy's {match[1]} may be its "
            "mirror image, or have other orientations, so give the PD code that LinkInfo lists"
        )
    elif re.fullmatch("[A-Za-z]+", word) and has_signature_length(word):
        hint = "It resembles a triangulation's signature: pass snappy.Manifold of it"
    elif re.fullmatch("[A-Za-z]{1,60}", word):
        hint = f"It resembles an alphabetic braid word or DT code: write braid:{word} or DT:{word}"
    raise ValueError(
        "a link is a PD code, or a name such as 4_1, K12n242, L5a1 or T(3,4); got "
        f"{shown(source)}. {hint}"
    )


def _compact(text: str) -> str:
    return "".join(text.replace("−", "-").split())


def _split_name(text: str) -> tuple[str, bool]:
    """The name in SnapPy's spelling, and whether ``-`` or ``!`` mirrors it."""
    minus_signs, name, suffix = _NAME.fullmatch(_compact(text)).groups()  # type: ignore[union-attr]
    require_unambiguous(name := spelt(name))
    return name, len(minus_signs + suffix) % 2 == 1


def _get_torus_link(name: str) -> tuple[int, int] | None:
    """(p, q), if it names a torus link with linked components."""
    if not name.startswith("T("):
        return None
    p, q = map(read_digits, name[2:-1].split(","))
    return (p, q) if p and q and math.gcd(p, q) > 1 else None


@reading_tables()
def _parse_name(text: str) -> ReadLink:
    name, is_mirrored = _split_name(text)
    if re.fullmatch(CENSUS_NAME, name):
        link = ReadLink(link_with_outside(manifold_named(name)))
    elif parameters := _get_torus_link(name):
        link = _close_braid(get_torus_braid(*parameters))
    else:
        link = ReadLink(get_link_in_cusp_order(name) if "^" in name else link_in_tables(name))
    return link.mirrored() if is_mirrored else link


def _close_braid(letters: tuple[int, ...]) -> ReadLink:
    return ReadLink(from_braid(letters), letters)


def _is_link_signature(text: str) -> bool:
    match = re.fullmatch(r"\s*([d-zA-Z\d][a-zA-Z\d+-]{8,})\s*", text, re.ASCII)
    return match is not None and has_knot_signature_length(match[1])


def _is_veering_signature(text: str) -> bool:
    match = re.fullmatch(r"\s*([a-zA-Z][a-zA-Z\d+-]+)_[012]+\s*", text, re.ASCII)
    return match is not None and has_signature_length(match[1])


def _reject_unsigned_gauss(_: str) -> Diagram:
    raise ValueError(UNSIGNED_GAUSS)


def _with_prefix(
    name: str, prefix: re.Pattern[str] | str, parse: Callable[[str], Diagram | ReadLink]
) -> Notation:
    """A notation whose parser gets the text after the match of ``prefix``."""
    pattern = re.compile(prefix)
    return Notation(name, pattern.match, lambda text: parse(pattern.sub("", text, count=1)))


_PD_CODE = Notation("a PD code", _PD_START.match, from_pd)
_TABLE_NAME = Notation("a name", lambda text: _NAME.fullmatch(_compact(text)), _parse_name)
_GAUSS_CODES = (
    _with_prefix(
        "a signed Gauss code", rf"{_GAUSS_PREFIX}(?={_BRACKETS}[OU]\d+[-+−])", parse_signed_gauss
    ),
    _with_prefix(
        "an oriented Gauss code", rf"{_GAUSS_PREFIX}(?={_BRACKETS}[-+−][<>])", parse_oriented_gauss
    ),
    _with_prefix(
        "a Gauss code", rf"(?i)\s*Gauss|{_BRACKETS}[OU]\d+[,\s]*[OU]\d", _reject_unsigned_gauss
    ),
)

# The first notation that recognises the input reads it.
_TEXT_NOTATIONS = (
    _with_prefix("a braid word", _BRAID_PREFIX, lambda text: _close_braid(braid_letters(text))),
    _PD_CODE,
    _with_prefix("a DT code", _DT_PREFIX, from_dt),
    _with_prefix("Regina's link signature", _SIGNATURE_PREFIX, parse_signature),
    *_GAUSS_CODES,
    _TABLE_NAME,
    Notation("Regina's link signature", _is_link_signature, parse_signature),
    Notation(
        "a veering signature",
        _is_veering_signature,
        lambda text: link_with_outside(manifold_named(text.strip())),
    ),
)
_OBJECT_NOTATIONS = (
    Notation("a PD code", lambda x: isinstance(x, list | tuple), from_pd),  # before the slow tests
    Notation("a link exterior", is_from_snappy, link_with_outside),
    Notation(
        "a link exterior",
        is_regina_triangulation,
        lambda x: link_with_outside(convert_regina_triangulation(x)),
    ),
    Notation("Spherogram's link", lambda x: isinstance(x, SpherogramLink), from_spherogram),
    Notation("Regina's link", lambda x: isinstance(x, ReginaLink), from_regina),
    Notation("a PD code", lambda _: True, from_pd),  # an array, or any other iterable
)
