"""The gluing map of a torus bundle."""

import math
import operator
from collections.abc import Iterable
from functools import cached_property

from .._support.checks import Whole, in_full, ordered, shown, whole
from .._support.limits import LimitError
from ..stored.pickles import Recipe, recipe
from .notation import parse_monodromy, written_group
from .words import (
    IDENTITY,
    LETTERS,
    Group,
    Matrix,
    Word,
    euclidean_word,
    inverse,
    product,
    reduced,
    spell,
)

_MAX_DIGITS = 100_000


class Monodromy:
    """An element of SL₂(ℤ), with the word that it was given as.

    Args:
        g: a 2 × 2 matrix of whole numbers (lists, an array, a tensor, or text such as
            ``"2 1; 1 1"``), a word in S, T, R and L such as ``"(RL)^3"``, or a name from Regina
            (``"T x I / [ 2,1 | 1,1 ]"``) or SnapPy (``"b+-RRL"``).

    Raises:
        ValueError: if the text cannot be read, or the matrix does not have the determinant 1.

    ``g @ h`` (or ``g * h``) multiplies and ``g ** n`` takes a power. Monodromies are equal when
    their matrices are.

    >>> g = pt.Monodromy("b+-RL")
    >>> g.matrix, g.geometry, g.homology
    (((-2, -1), (-1, -1)), 'Sol', 'Z + Z_5')
    >>> pt.Monodromy([[2, 1], [1, 1]]).word
    'T^2 S T'
    """

    _typed: Word | None  # None if only the matrix was given
    _word_is_chosen: bool  # whether some part of the word is ours rather than the user's

    def __init__(self, g: MonodromyLike) -> None:
        if isinstance(g, Monodromy):
            vars(self).update(vars(g))
            return
        source = parse_monodromy(g) if isinstance(g, str) else _rows(g)
        self._typed = source if isinstance(source, tuple) else None
        self._word_is_chosen = self._typed is None
        if isinstance(source, list):
            self._entries = _unimodular(source)

    @cached_property
    def _entries(self) -> Matrix:
        return Group(IDENTITY, LETTERS, _bounded_product, inverse).evaluate(self._factors)

    @cached_property
    def _factors(self) -> Word:
        return euclidean_word(self._entries) if self._typed is None else self._typed

    def _modulo(self, modulus: int) -> Matrix:
        """The matrix modulo a number, even where the matrix itself is too large to hold."""
        if self._typed is None:
            return reduced(self._entries, modulus)
        group = Group(IDENTITY, LETTERS, lambda g, h: reduced(product(g, h), modulus), inverse)
        return group.evaluate(self._typed)

    @property
    def matrix(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """The rows ((a, b), (c, d))."""
        a, b, c, d = self._entries
        return (a, b), (c, d)

    @property
    def word(self) -> str:
        """The word as given, or the Euclidean word of a matrix."""
        return spell(self._factors)

    @property
    def trace(self) -> int:
        """a + d."""
        return self._entries[0] + self._entries[3]

    @property
    def geometry(self) -> str:
        """The bundle's Thurston geometry, which is ``"Euclidean"``, ``"Nil"`` or ``"Sol"``."""
        if abs(self.trace) > 2:
            return "Sol"
        return "Nil" if abs(self.trace) == 2 and any(self._entries[1:3]) else "Euclidean"

    @property
    def homology(self) -> str:
        """The bundle's first homology, ℤ ⊕ coker(g − 1), written as Regina writes it."""
        return written_group(self._torsion, rank=1)

    @property
    def _torsion(self) -> tuple[int, int]:
        """The orders of the two cyclic groups whose sum is coker(g − 1); 0 stands for ℤ."""
        a, b, c, d = self._entries
        first = math.gcd(a - 1, b, c, d - 1)
        return first, abs(2 - self.trace) // first if first else 0

    def inverse(self) -> Monodromy:
        """The inverse matrix, with the word reversed.

        Returns:
            The monodromy of the same bundle with the opposite orientation.

        >>> pt.Monodromy("RL").inverse()
        Monodromy('L^-1 R^-1')
        """
        return self._with_word(tuple((base, -power) for base, power in reversed(self._factors)))

    def _with_word(self, word: Word, *others: Monodromy) -> Monodromy:
        result = object.__new__(Monodromy)
        result._typed = word
        result._word_is_chosen = any(g._word_is_chosen for g in (self, *others))
        return result

    def __matmul__(self, other: MonodromyLike) -> Monodromy:
        right = Monodromy(other)
        return self._with_word(self._factors + right._factors, right)

    __mul__ = __matmul__

    def __pow__(self, exponent: int) -> Monodromy:
        return self._with_word(((self._factors, whole(exponent, "the exponent")),))

    def __reduce__(self) -> Recipe:
        if self._typed is None:
            return recipe(type(self), self.matrix)
        # If a part of the word is ours, a matrix among the factors makes Weyl warn of that again.
        return (
            (operator.matmul, (Monodromy(IDENTITY), self.word))
            if self._word_is_chosen
            else recipe(type(self), self.word)
        )

    def __eq__(self, other: object) -> bool:
        return self._entries == other._entries if isinstance(other, Monodromy) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._entries)

    def __str__(self) -> str:
        if self._typed is not None:
            return self.word
        return "[[{}, {}], [{}, {}]]".format(*map(in_full, self._entries))

    def __repr__(self) -> str:
        return f"Monodromy({self})" if self._typed is None else f"Monodromy({self.word!r})"


type MonodromyLike = Monodromy | str | Iterable[Iterable[Whole]] | Iterable[Whole]


def _rows(g: MonodromyLike) -> list[list[int]]:
    expected = "a 2 x 2 matrix, a word or a name"
    rows = ordered(g, "monodromy", expected)
    if len(rows) == 4:
        rows = [rows]
    return [
        [whole(entry, "each entry of a monodromy") for entry in ordered(row, "monodromy", expected)]
        for row in rows
    ]


def _unimodular(rows: list[list[int]]) -> Matrix:
    if [len(row) for row in rows] not in ([2, 2], [4]):
        raise ValueError(f"a monodromy is a 2 x 2 matrix; got {shown(rows)}")
    a, b, c, d = (entry for row in rows for entry in row)
    if (determinant := a * d - b * c) != 1:
        raise ValueError(
            f"monodromy {shown([[a, b], [c, d]])} has determinant {shown(determinant)}; "
            "an orientable torus bundle needs determinant 1"
        )
    return a, b, c, d


def _bounded_product(g: Matrix, h: Matrix) -> Matrix:
    result = product(g, h)
    if max(map(int.bit_length, result)) * math.log10(2) > _MAX_DIGITS:
        raise LimitError(
            f"the matrix of this word has entries of more than {_MAX_DIGITS} digits; "
            "invariants and circuits do not need it, and still work"
        )
    return result
