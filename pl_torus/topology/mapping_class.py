"""Surfaces of any genus, their named curves, and words in the Dehn twists about those curves."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .._support.checks import Whole, in_full, ordered, shown, whole
from .._support.limits import require
from ..algebra.base import Theory
from ..algebra.notation import read_digits, tidy
from ..algebra.theory import SpinTheory, Weyl, WrongTheoryError, as_theory
from ..stored.pickles import Recipe, recipe
from .links.colours import require_colour

type Twists = tuple[tuple[str, int], ...]  # (curve, power), multiplied from left to right
type SurfaceLoop = tuple[str, Whole]  # (curve, colour)

_MAX_GENUS, _MAX_NESTING = 10_000, 100
_MAX_REPEATS = 9  # a higher power of one of Twister's letters is printed with an exponent
_TWIST_BYTES = 200
_TWISTER_CURVES = {  # those of the letters a, b, c, …
    "S_1": "m1 l1",
    "S_2": "m1 l1 c1 l2 m2",
    "S_3": "l1 c1 l2 c2 l3 m3 m2",
    "S_1_1": "m1 l1",
    "S_2_1": "l1 c1 l2 n2 m2 m1",
    "S_3_1": "l1 c1 l2 c2 l3 n3 m3 m2",
    "S_4_1": "l1 c1 l2 c2 l3 c3 l4 n4 m4 m3",
    "S_5_1": "l1 c1 l2 c2 l3 c3 l4 c4 l5 n5 m5 m4",
}
_LETTERS = {
    surface: dict(zip("abcdefghijkl", curves.split(), strict=False))
    for surface, curves in _TWISTER_CURVES.items()
}
_TOKEN = re.compile(
    r"(?:([A-Za-z](?:_?[0-9]+)?)|(\)))(?: ?(?:\^|\*\*) ?(?:([-+]?\d+)|[({]([-+]?\d+)[)}]))?"
    r"|(\()|[\s*]+"
)


class Surface(NamedTuple):
    genus: int
    has_puncture: bool = False

    def __str__(self) -> str:
        return f"S_{self.genus}" + "_1" * self.has_puncture

    @property
    def letters(self) -> dict[str, str]:
        """The curve of each of Twister's letters. Empty if Twister has no such surface."""
        return _LETTERS.get(str(self), {})

    def parse_curve(self, name: object) -> str:
        """Return the standard name of a curve, which may be given as one of Twister's letters."""
        if not isinstance(name, str):
            raise TypeError(f"a curve on {self} is a name such as 'l1'; got {shown(name)}")
        if name.lower() in self.letters:
            return self.letters[name.lower()]
        match = re.fullmatch(r"([mnlcs])_?([1-9][0-9]{0,5})", name)
        if match and int(match[2]) <= self.genus - (match[1] in "cs"):
            return match[1] + match[2]
        known = f"m, n and l with an index from 1 to {self.genus}"
        if self.genus > 1:
            known += f", and c and s with an index from 1 to {self.genus - 1}"
        if self.letters:
            known += f"; or Twister's letters a to {max(self.letters)}"
        raise ValueError(f"{self} has no curve {shown(name)}; its curves are {known}")

    def parse_loop(self, loop: object) -> tuple[str, int]:
        entries = ordered(loop, f"a loop on {self}", "a pair (curve, colour) such as ('l1', 2)")
        if len(entries) != 2:
            raise ValueError(f"a loop on {self} is a pair (curve, colour); got {shown(loop)}")
        return self.parse_curve(entries[0]), whole(entries[1], "a loop's colour")

    def parse_loops(self, theory: SpinTheory, loops: Iterable[object]) -> Twists:
        """Return each loop as (curve, colour), if the theory has that colour."""
        parsed = tuple(map(self.parse_loop, loops))
        for _, colour in parsed:
            require_colour(theory, colour)
        return parsed


class MappingClass:
    """A product of Dehn twists on an oriented surface, which is closed or has one puncture.

    Args:
        surface: the genus of a closed surface; or a name, which is ``"S_2"`` for the closed surface
            of genus 2 and ``"S_2_1"`` for that with a puncture. Without ``word``, it may be the
            text that a mapping class prints as, such as ``"S_2: aBc"``.
        word: twists, multiplied from left to right, with powers and brackets. Each is a curve, as
            in ``"(m1 l1^-1)^3 c1"``, or one of Twister's letters, as in ``"aBc"`` or ``"a*B*c"``. A
            capital letter is the power +1, and a small one is −1. ``"1"`` is the identity.

    Raises:
        ValueError: if the surface or a curve is unknown, or the word is malformed.
        LimitError: if the expanded word would pass :data:`limits`.

    ``f @ h`` (or ``f * h``) multiplies and ``f ** n`` takes a power. Neighbouring twists about one
    curve are merged. Mapping classes are equal when their words then are, so isotopic ones may
    differ. Where a manifold is expected, a mapping class stands for its mapping torus.

    >>> f = pt.MappingClass("S_2", "aBc")
    >>> print(f, "is", f.twists)
    S_2: aBc is (('m1', -1), ('l1', 1), ('c1', -1))
    >>> pt.MappingClass(2, "m1 l1^-1") ** -2
    MappingClass('S_2', 'l1 m1^-1 l1 m1^-1')
    """

    _surface: Surface
    _twists: Twists
    _uses_letters: bool  # whether it prints in Twister's letters

    def __init__(self, surface: Whole | str | MappingClass, word: str = "") -> None:
        if not isinstance(word, str):
            raise TypeError(f"word must be text, such as 'm1 l1^-1' or 'aBc'; got {shown(word)}")
        if isinstance(surface, str | MappingClass) and not word:
            surface, _, word = str(surface).partition(":")
        self._surface = parse_surface(surface)
        self._twists, self._uses_letters = _parse_word(self._surface, word)

    @property
    def genus(self) -> int:
        """The genus of the surface."""
        return self._surface.genus

    @property
    def surface(self) -> str:
        """The name of the surface, such as ``"S_2"`` or ``"S_2_1"``."""
        return str(self._surface)

    @property
    def twists(self) -> Twists:
        """The pairs (curve, power), from left to right."""
        return self._twists

    @property
    def word(self) -> str:
        """The word as text, in Twister's letters if it was given in those alone."""
        if not self._uses_letters:
            parts = [x if power == 1 else f"{x}^{in_full(power)}" for x, power in self._twists]
            return " ".join(parts) or "1"
        letters = {curve: letter for letter, curve in self._surface.letters.items()}
        parts = []
        for curve, power in self._twists:
            letter, count = letters[curve].upper() if power > 0 else letters[curve], abs(power)
            parts.append(letter * count if count <= _MAX_REPEATS else f"{letter}^{in_full(count)}")
        return "".join(parts) or "1"

    def inverse(self) -> MappingClass:
        """The inverse, whose word is reversed and has the opposite powers.

        Returns:
            The monodromy of the same bundle with the opposite orientation.

        >>> pt.MappingClass("S_2", "aBc").inverse()
        MappingClass('S_2', 'CbA')
        """
        return self**-1

    def _with_twists(self, twists: Twists) -> MappingClass:
        result = object.__new__(type(self))
        vars(result).update(vars(self), _twists=twists)
        return result

    def __matmul__(self, other: MappingClass | str) -> MappingClass:
        right = MappingClass(self.surface, other) if isinstance(other, str) else other
        if not isinstance(right, MappingClass):
            return NotImplemented
        if right._surface != self._surface:
            raise ValueError(f"the factors are on two surfaces, {self.surface} and {right.surface}")
        product = self._with_twists(_merge_twists(self._twists + right._twists))
        product._uses_letters &= right._uses_letters
        return product

    __mul__ = __matmul__

    def __pow__(self, exponent: Whole) -> MappingClass:
        return self._with_twists(_raise_twists(self._twists, whole(exponent, "the exponent")))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MappingClass):
            return NotImplemented
        return (self._surface, self._twists) == (other._surface, other._twists)

    def __hash__(self) -> int:
        return hash((self._surface, self._twists))

    def __reduce__(self) -> Recipe:
        return recipe(type(self), self.surface, self.word)

    def __str__(self) -> str:
        return f"{self.surface}: {self.word}"

    def __repr__(self) -> str:
        return f"MappingClass({self.surface!r}, {self.word!r})"


def parse_surface(surface: object) -> Surface:
    if not isinstance(surface, str):
        genus, punctures = whole(surface, "the genus"), 0
    elif match := re.fullmatch(r"\s*(?:S_?)?(\d{1,9})(?:_(\d{1,9}))?\s*", surface, re.IGNORECASE):
        genus, punctures = int(match[1]), int(match[2] or 0)
    else:
        raise ValueError(f"surface must be a genus, or a name such as S_2; got {shown(surface)}")
    if not 1 <= genus <= _MAX_GENUS or punctures > 1:
        raise ValueError(
            f"a surface has a genus from 1 to {_MAX_GENUS}, and at most one puncture; "
            f"got {shown(surface)}"
        )
    return Surface(genus, bool(punctures))


def parse_printed_mapping_class(text: str) -> MappingClass | None:
    """Read text such as ``S_2: aBc``. Return None if it does not start like that."""
    return MappingClass(text) if re.match(r"\s*S_\d+(?:_\d+)?\s*:", text) else None


def parse_surface_loops(text: str) -> list[tuple[str, int]]:
    """Read loops such as ``l1,2`` or ``(l1, 2) (m2, 4)``."""
    pattern = r"""['"]?([A-Za-z]\w*)['"]?\s*,\s*(\d+)\b"""
    if re.sub(pattern, "", text).strip("()[],; \t\n"):
        raise ValueError(f"a loop on a surface is CURVE,COLOUR, such as l1,2; got {shown(text)}")
    return [(curve, read_digits(colour)) for curve, colour in re.findall(pattern, text)]


def require_spin_theory(theory: Theory) -> SpinTheory:
    """Return the theory, if it has a representation in every genus."""
    if isinstance(theory := as_theory(theory), SpinTheory):
        return theory
    raise make_theory_error(theory)


def make_theory_error(theory: Theory) -> WrongTheoryError:
    cause = "it is no invariant" if isinstance(theory, Weyl) else "S and T do not fix 6j symbols"
    return WrongTheoryError(f"mapping classes take SU2 or SO3; got {theory}, and {cause}")


def _parse_word(surface: Surface, word: str) -> tuple[Twists, bool]:
    """Return the twists, and whether all are spelt in Twister's letters."""
    text, position, uses_letters = tidy(word), 0, bool(surface.letters)
    groups: list[list[tuple[str, int]]] = [[]]  # one for each open bracket
    while position < len(text) and text != "1":
        match = _TOKEN.match(text, position)
        if match is None or (match[2] and len(groups) == 1):
            raise ValueError(
                f"malformed word {shown(word)}: unexpected {text[position]!r}; write twists with "
                "powers, as in 'm1 l1^-2', or Twister's letters, as in 'aBc'"
            )
        name, closing, plain_power, bracketed_power, opening = match.groups()
        power, position = read_digits(plain_power or bracketed_power or "1"), match.end()
        if name:
            uses_letters &= len(name) == 1
            sign = -1 if len(name) == 1 and name.islower() else 1
            groups[-1].append((surface.parse_curve(name), sign * power))
        elif opening:
            if len(groups) > _MAX_NESTING:
                raise ValueError(f"brackets in {shown(word)} nest more than {_MAX_NESTING} deep")
            groups.append([])
        elif closing:
            inner = _merge_twists(groups.pop())
            groups[-1] += _raise_twists(inner, power, sum(map(len, groups)))
    if len(groups) > 1:
        raise ValueError(f"malformed word {shown(word)}: ')' is missing")
    return _merge_twists(groups[0]), uses_letters


def _merge_twists(twists: Iterable[tuple[str, int]]) -> Twists:
    merged: list[tuple[str, int]] = []
    for curve, power in twists:
        total = power + (merged.pop()[1] if merged and merged[-1][0] == curve else 0)
        if total:
            merged.append((curve, total))
    return tuple(merged)


def _raise_twists(twists: Twists, exponent: int, preceding_count: int = 0) -> Twists:
    if len(twists) <= 1:
        return _merge_twists((curve, power * exponent) for curve, power in twists)
    size = _TWIST_BYTES * (preceding_count + len(twists) * abs(exponent))
    require("memory", size, f"a word to the power {shown(exponent)}", "try a smaller power")
    if exponent < 0:
        twists = tuple((curve, -power) for curve, power in reversed(twists))
    return _merge_twists(twists * abs(exponent))
