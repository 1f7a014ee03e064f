"""Read the name of an anyon theory, as people type it or paste it from a paper."""

import re
import unicodedata
from typing import NamedTuple

from ..._support.checks import shown
from ..notation import read_digits
from .cartan import LieGroup, read_group

_OTHERS = {
    "FIBONACCI": "Fibonacci",
    "ISING": "Ising",
    "SEMION": "semion",
    "TORICCODE": "toric code",
}
CONJUGATE = (
    "for a theory a, build its conjugate with "
    "Anyons.from_modular_data(a.S.conj(), a.twists.conj(), -a.central_charge)"
)
_PRODUCT = (
    "for theories a and b, build their product with Anyons.from_modular_data(np.kron(a.S, b.S), "
    "np.kron(a.twists, b.twists), a.central_charge + b.central_charge)"
)
_SUBSCRIPTS, _SUPERSCRIPTS = "₀-₉₋", "⁰¹²³⁴-⁹⁻"
_FONTS = r"\\(?:math[a-z]+|text[a-z]*|operatorname|widehat|hat|rm|left|right)(?![a-z])|\\[,;! ]"
_LEVEL = r"(?:(?:[_,]?(?:K=|LEVEL=?)|_|(?<=\)))(-?\d+))?"
# A group is written SU(3), G2 or G_2, or with brackets round it. In SU2_3 a level must follow.
_GROUP = re.compile(rf"(?:\(([A-G]_?\d+)\)|([A-G]_?\d+|[A-Z]+\(\d+\))){_LEVEL}")


class Name(NamedTuple):
    """A theory's name, taken apart. A Lie group's level may still be open."""

    text: str  # without the level
    group: LieGroup | None = None
    level: int | None = None

    def __str__(self) -> str:
        return self.text if self.level is None else f"{self.text}_{shown(self.level)}"


class UnknownTheoryError(ValueError):
    """The text is like no name that we know."""


def read_name(text: str) -> Name:
    squeezed = _squeezed(text)
    if other := _OTHERS.get(re.sub("[-_]", "", squeezed)):
        return Name(other)
    _refuse_what_a_constructor_builds(text, squeezed)
    match = _GROUP.fullmatch(re.sub(r"^(SU|SO|SPIN|SP)_?(\d+)(?=[_,KL])", r"\1(\2)", squeezed))
    group = None if match is None else read_group(match[1] or match[2])
    if match is None or group is None:
        raise UnknownTheoryError(
            f"we do not know the theory {shown(text)}; try one like SU(3)_2, Spin(7)_1, Sp(4)_3, "
            f"G2_1, {', '.join(_OTHERS.values())}, or Anyons.from_modular_data"
        )
    written = (match[1] or match[2]).replace("_", "").replace("SPIN", "Spin").replace("SP", "Sp")
    return Name(written, group, None if match[3] is None else read_digits(match[3]))


def _squeezed(text: str) -> str:
    """Upper case, with no spaces or TeX. Digits that stood apart are never run together."""
    plain = re.sub(f"_?([{_SUBSCRIPTS}]+)", r"_\1 ", text)
    plain = re.sub(f"[{_SUPERSCRIPTS}]+", r"^\g<0>", plain)
    plain = unicodedata.normalize("NFKC", plain).replace("−", "-")
    plain = re.sub(r"[{}$\\]", " ", re.sub(_FONTS, " ", plain))
    return re.sub(r"\s", "", re.sub(r"(?<=\d)\s+(?=\d)", "?", plain)).upper()


def _refuse_what_a_constructor_builds(text: str, squeezed: str) -> None:
    advice = None
    if match := re.fullmatch(rf"U(?:\(1\)|1){_LEVEL}", squeezed):
        advice = f"build it with Anyons.from_k_matrix([[{match[1] or 'k'}]]), for an even level"
    elif re.search("TORIC|GAUGE|^D\\(Z", squeezed) and (match := re.search(r"Z_?(\d+)", squeezed)):
        advice = f"build it with Anyons.from_k_matrix([[0, {match[1]}], [{match[1]}, 0]])"
    elif re.search(r"[×⊗⊠]|TIMES|DOUBLE|\^\d|.\*.|(?<=[\d)GINE])X(?=[A-Z(])", squeezed):
        advice = _PRODUCT
    elif re.search("BAR|OVERLINE|CONJ|ANTI|\\*$|\\^-1$|^-|[\u0304\u0305]", squeezed):
        advice = CONJUGATE
    if advice is not None:
        raise ValueError(f"{shown(text)} has no name here; {advice}")
