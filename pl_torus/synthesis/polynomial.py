"""Integer polynomials in the bits that wires hold."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.limits import require


def set_bits(mask: int) -> Iterator[int]:
    """The positions of the ones in ``mask``, from the lowest."""
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


class Poly:
    """Σ coefficient · ∏ bits. ``terms`` maps each set of wires, as a bit mask, to its coefficient.

    Coefficients are not reduced on the way: c·s − 2·c·a·s turns into half as many parities as it
    would with unrelated representatives of s and −2s.
    """

    __slots__ = ("terms",)

    def __init__(self, terms: Mapping[int, int] | int = 0) -> None:
        items = [(0, terms)] if isinstance(terms, int) else terms.items()
        self.terms = {mask: coefficient for mask, coefficient in items if coefficient}

    @classmethod
    def all_of(cls, wires: Iterable[int]) -> Poly:
        """1 where all these wires are 1."""
        return cls({sum(1 << wire for wire in wires): 1})

    @classmethod
    def value_of(cls, register: Sequence[int]) -> Poly:
        """The number that a big-endian register holds."""
        return cls({1 << wire: 1 << place for place, wire in enumerate(reversed(register))})

    @classmethod
    def lookup(cls, register: Sequence[int], values: Sequence[int]) -> Poly:
        """values[x], where the register holds x; 0 past the end of ``values``."""
        table = [*values, *[0] * (2 ** len(register) - len(values))]
        masks = [0]
        for place, wire in enumerate(reversed(register)):  # Möbius inversion
            table = [v - table[x - 2**place] if x >> place & 1 else v for x, v in enumerate(table)]
            masks += [mask | 1 << wire for mask in masks]
        return cls(dict(zip(masks, table, strict=True)))

    @property
    def wires(self) -> list[int]:
        used = 0
        for mask in self.terms:
            used |= mask
        return list(set_bits(used))

    def renamed(self, names: Mapping[int, int] | Sequence[int]) -> Poly:
        return Poly({sum(1 << names[w] for w in set_bits(m)): c for m, c in self.terms.items()})

    def without_multiples(self, modulus: int) -> Poly:
        return Poly({mask: c for mask, c in self.terms.items() if c % modulus})

    def residue(self, modulus: int) -> Poly:
        """The polynomial whose values are these values mod ``modulus``. For few wires only."""
        wires = self.wires
        local = self.renamed({wire: i for i, wire in enumerate(wires)})
        values = local.table(len(wires), lambda c: c, object)
        return Poly.lookup(wires, [value % modulus for value in values])

    def table(self, width: int, convert: Callable[[int], Any], dtype: Any) -> NDArray:
        """The values on wires 0 … width − 1, after converting each coefficient."""
        values = np.zeros(2**width, dtype)
        for mask, coefficient in self.terms.items():
            values[int(f"{mask:0{width}b}"[::-1], 2)] = convert(coefficient)
        for wire in range(width):
            halves = values.reshape(2**wire, 2, -1)
            halves[:, 1] += halves[:, 0]
        return values

    def __add__(self, other: Poly | int) -> Poly:
        terms = dict(self.terms)
        for mask, coefficient in _lift(other).terms.items():
            terms[mask] = terms.get(mask, 0) + coefficient
        return Poly(terms)

    def __mul__(self, other: Poly | int) -> Poly:
        terms: dict[int, int] = defaultdict(int)
        if (count := len(self.terms) * len(_lift(other).terms)) > 10**4:
            size = count * (1000 + max(self.terms).bit_length())  # its gates take most of that
            require("memory", size, "a diagonal on this many qubits", "try a smaller N")
        for right, b in _lift(other).terms.items():
            for left, a in self.terms.items():
                terms[left | right] += a * b
        return Poly(terms)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Poly:
        return self * -1

    def __sub__(self, other: Poly | int) -> Poly:
        return self + -other

    def __rsub__(self, other: int) -> Poly:
        return -self + other

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Poly) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __repr__(self) -> str:
        return f"Poly({dict(sorted(self.terms.items()))})"


def _lift(value: Poly | int) -> Poly:
    return value if isinstance(value, Poly) else Poly(value)


ZERO, ONE = Poly(0), Poly(1)
