"""The names that SnapPy reads, the ways in which people write them, and those that mislead."""

import re
from collections.abc import Sequence

from ..._support.checks import Pair, in_full, shown
from ...algebra.notation import AmbiguousInputError, parse_loops
from ..links.codes import as_slope
from .signatures import has_signature_length

# Hoste and Thistlethwaite's, as SnapPy and as KnotInfo write them; Rolfsen's; and torus links.
LINK_NAME = r"[KL]\d+[an]_?\d+|\d+[an]_\d+|\d+(?:\^\d+)?_\d+(?:\^\d+)?"
TORUS_LINK = r"T\(-?\d+,-?\d+\)"
# Its censuses of manifolds with cusps, its census of knots among those, and its punctured bundles.
CENSUS_NAME = r"[msvt]\d{3,5}|o\d+_\d+|[KL]\d+_\d+"
NAME = rf"{LINK_NAME}|{CENSUS_NAME}|b[-+on][-+][LR]+"
FILLINGS = r"(?:\([^()]*\))*"
FILLED_NAME = re.compile(rf"({NAME}|{TORUS_LINK}(?=\())({FILLINGS})", re.IGNORECASE)

_TWISTS = r"\[[abcABC_\d!*,]*\]"
# These it reads with no table, and so never takes for the name of a file.
CODE = re.compile(
    r"DT:?\[[-\d,()]+\](?:,\[[01,]+\])?|DT:[a-zA-Z]+(?:\.[01]+)?|DT\[[a-zA-Z]+(?:\.[01]+)?\]"
    r"|[Bb]raid:?\[[-\d,]+\]|b[-+on][-+][LR]+|\d+[an]\d+"
    rf"|Bundle\(S_\{{\d+,\d+\}},{_TWISTS}\)|Splitting\(S_\{{\d+,\d+\}},{_TWISTS},{_TWISTS}\)"
)
OTHER_TABLES = r"[on](?:tet|oct|cube|dode|ico)[a-z]*\d+_\d+|[xy]\d{3}|ribbon_\w+|[lL]\d{5,6}"
_SIGNATURE = r"([a-zA-Z][a-zA-Z\d+-]+)(?:_[a-zA-Z\d+-]*)?"

# For each of these, a name of the knot that SnapPy means, and then SnapPy's for KnotInfo's knot.
_OTHER_IN_KNOTINFO = {
    "10_83": ("K10a84", "K10a87"),
    "10_86": ("-K10a87", "K10a84"),
    "10_162": ("K10n31", "K10n40"),
    "10_163": ("K10n40", "K10n35"),
    "10_164": ("K10n35", "K10n38"),
    "10_165": ("K10n38", "K10n37"),
}


def spelt(name: str) -> str:
    """A name of ``NAME`` or ``TORUS_LINK``, as SnapPy's tables have it."""
    if re.match(r"b", name, re.IGNORECASE):
        return name[:3].lower() + name[3:].upper()
    name = name.lower()
    if match := re.fullmatch(r"([kl]?)(\d+[an])_?0*(\d+)", name):
        return f"{match[1].upper() or 'K'}{match[2]}{match[3]}"
    if match := re.fullmatch(r"0*(\d+)(\^\d+)?_0*(\d+)(\^\d+)?", name):
        components = match[2] or match[4] or ""
        if components == "^1":
            components = ""
        return f"{match[1]}{components}_{match[3]}"
    return name.capitalize() if re.match(r"[kl]|t\(", name) else name


def other_name(text: str) -> tuple[str, str] | None:
    """The name and the fillings, if SnapPy reads the text and ``FILLED_NAME`` does not match it."""
    text = "".join(re.sub(r"(?<=\d)\s+(?=[-+]?\d)", ",", text).split())
    if match := re.fullmatch(rf"({CODE.pattern}|{OTHER_TABLES})({FILLINGS})", text):
        return None if re.match("b[-+on][-+]", text) else (match[1], match[2])
    match = re.fullmatch(rf"({_SIGNATURE})({FILLINGS})", text)
    return (match[1], match[3]) if match and has_signature_length(match[2]) else None


def read_fillings(text: str) -> list[Pair]:
    """From (5,2)(3,1), as SnapPy has them, or from slopes such as (5/2)(3)."""
    fillings = []
    for inside in re.findall(r"\(([^()]*)\)", text):
        if "," not in inside:
            fillings.append(as_slope(inside))
            continue
        filling, *others = parse_loops(inside)
        p, q, *rest = filling
        if others or rest or not (isinstance(p, int) and isinstance(q, int)):
            raise ValueError(f"a filling is a pair of whole numbers; got {shown(filling)}")
        fillings.append((p, q))
    return fillings


def written_fillings(fillings: Sequence[Pair]) -> str:
    return "".join(f"({in_full(p)},{in_full(q)})" for p, q in fillings)


def require_unambiguous(name: str, fillings: Sequence[Pair] = ()) -> None:
    """Raise if ``name``, in SnapPy's spelling, has two meanings with these fillings."""

    def spell(other: str) -> str:
        """A leading minus mirrors the filled manifold, which negates the slopes."""
        sign = -1 if other.startswith("-") else 1
        return other + written_fillings([(sign * p, q) for p, q in fillings])

    if name in _OTHER_IN_KNOTINFO:
        in_snappy, in_knotinfo = map(spell, _OTHER_IN_KNOTINFO[name])
        raise AmbiguousInputError(
            f"{spell(name)} is ambiguous: write {in_snappy} for SnapPy's knot of that name, or "
            f"{in_knotinfo} for KnotInfo's and KnotAtlas's, whose handedness their PD code fixes"
        )
    if name in ("K3a1", "3a1") and any(map(any, fillings)):
        raise AmbiguousInputError(
            f"{spell(name)} is ambiguous: write {spell('T(2,3)')} for Dehn surgery on SnapPy's "
            f"Link K3a1, the right-handed trefoil, or {spell('3_1')} for its left-handed Manifold"
        )


def is_ambiguous(name: str) -> bool:
    """Whether :func:`require_unambiguous` rejects ``name`` when it has a filling."""
    return name in (*_OTHER_IN_KNOTINFO, "K3a1", "3a1")
