"""Words in S, T, R and L, kept as trees so that a power is never expanded."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from .._support.checks import in_full

type Matrix = tuple[int, int, int, int]
type Word = tuple[tuple["str | Word", int], ...]  # factors (base, power), left to right

IDENTITY: Matrix = (1, 0, 0, 1)
LETTERS: dict[str, Matrix] = {
    "S": (0, -1, 1, 0),
    "T": (1, 1, 0, 1),
    "R": (1, 1, 0, 1),
    "L": (1, 0, 1, 1),
}


@dataclass(frozen=True)
class Group[Element]:
    """A group in which words can be evaluated."""

    identity: Element
    letters: Mapping[str, Element]
    multiply: Callable[[Element, Element], Element]
    invert: Callable[[Element], Element]

    def power(self, base: Element, exponent: int) -> Element:
        if exponent == 0:
            return self.identity
        result = base = self.invert(base) if exponent < 0 else base
        for bit in f"{abs(exponent):b}"[1:]:
            result = self.multiply(result, result)
            if bit == "1":
                result = self.multiply(result, base)
        return result

    def evaluate(self, word: Word) -> Element:
        result = self.identity
        for base, exponent in word:
            value = self.letters[base] if isinstance(base, str) else self.evaluate(base)
            result = self.multiply(result, self.power(value, exponent))
        return result


def product(g: Matrix, h: Matrix) -> Matrix:
    a, b, c, d = g
    p, q, r, s = h
    return a * p + b * r, a * q + b * s, c * p + d * r, c * q + d * s


def inverse(g: Matrix) -> Matrix:
    a, b, c, d = g
    return d, -b, -c, a


def transposed(g: Matrix) -> Matrix:
    """The word of g read backwards. Its ρ is the transpose, as ρ(S) and ρ(T) are symmetric."""
    a, b, c, d = g
    return d, b, c, a


def reduced(g: Matrix, modulus: int) -> Matrix:
    a, b, c, d = g
    return a % modulus, b % modulus, c % modulus, d % modulus


def euclidean_word(g: Matrix) -> Word:
    """The word of the Euclidean algorithm with floor division.

    The quotient −2 can repeat as often as an entry is large (L^−n gives n of them), so a run of
    it is emitted as one power.
    """
    a, b, c, d = g
    factors: list[tuple[str | Word, int]] = []
    while c:
        q = a // c
        if q == -2 and (run := abs(c) // abs(a + c)) > 1:
            # Each step takes |a| − |c| off both |a| and |c|, and flips their signs.
            factors.append(((("T", -2), ("S", 1)), run))
            sign = -1 if run % 2 else 1
            a, b, c, d = product(
                (sign * (1 - run), -sign * run, sign * run, sign * (1 + run)), (a, b, c, d)
            )
        else:
            factors += [("T", q), ("S", 1)]
            a, b, c, d = c, d, q * c - a, q * d - b
    factors += [("T", b)] if a == 1 else [("S", 2), ("T", -b)]
    return tuple(factor for factor in factors if factor[1])


def letters(word: Word) -> Iterator[tuple[str, int]]:
    """The word as powers of single letters, with its brackets multiplied out."""
    for base, exponent in word:
        if exponent and isinstance(base, str):
            yield base, exponent
        elif exponent and not isinstance(base, str):
            inner = list(letters(base))
            if exponent < 0:
                inner = [(letter, -power) for letter, power in reversed(inner)]
            for _ in range(abs(exponent) if inner else 0):
                yield from inner


def length(word: Word) -> int:
    """How many powers of letters :func:`letters` gives."""
    return sum(bool(k) if isinstance(base, str) else abs(k) * length(base) for base, k in word)


def spell(word: Word) -> str:
    """The word as text that parses back to it."""
    parts = []
    for base, exponent in word:
        text = base if isinstance(base, str) else f"({spell(base)})"
        parts.append(text if exponent == 1 else f"{text}^{in_full(exponent)}")
    return " ".join(parts) or "I"
