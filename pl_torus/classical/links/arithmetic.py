"""The seam between a link's sum and the kind of number that it is done in.

The sum needs little of its numbers: the powers of i and of t^½, the brackets [n], and products. A
crossing is made in two steps. Its *series* depends only on which of its six colours are free, and
so serves many crossings. *Dressing* it adds the arcs and the weights that this crossing owns.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..numbers.entries import Entries
from .kernels import crossing, rings, sparse
from .kernels.crossing import Colourings
from .kernels.rings import Integers, Reals
from .kernels.sparse import Moves
from .kernels.terms import carry
from .term_list import TermList


class SparseTensor(NamedTuple):
    """Each key has the colours of an entry packed into one word, and each has a row of values."""

    keys: Integers
    values: NDArray


class Series(NamedTuple):
    """Each admissible colouring of a crossing, with the value of its sum over z."""

    colourings: Colourings
    values: NDArray


class LinkArithmetic(ABC):
    """For colours up to a given one. An array of its numbers may have *lanes* as its last axis.

    Attributes:
        brackets: [n], from n = 0.
        entry_bytes: what one entry of a tensor takes.
    """

    brackets: NDArray
    entry_bytes: int

    @abstractmethod
    def monomials(self, quarters: Integers, halves: Integers) -> NDArray:
        """i^quarters · t^(halves / 2), entry by entry."""

    @abstractmethod
    def column(self, entries: Entries) -> NDArray:
        """ζ^plus − ζ^minus, where ζ is the theory's t at its first root."""

    @abstractmethod
    def times(self, left: NDArray, right: NDArray) -> NDArray:
        """Entry by entry."""

    @abstractmethod
    def series(self, slots: Integers, level: int, most: int) -> Series:
        """Raises a ``MemoryError`` if it has more than ``most`` entries, as a product does."""

    @abstractmethod
    def series_at(self, found: Colourings, level: int) -> Series:
        """For these colourings alone."""

    @abstractmethod
    def carried(
        self,
        terms: TermList,
        entries: NDArray,
        weights: NDArray,
        stages: int,
        progress: Callable[[float], None],
    ) -> tuple[NDArray, int]:
        """The values of the last states of one pass, and the power of two that was taken out."""

    @abstractmethod
    def dressed(self, series: Series, slots: Integers, weights: NDArray) -> SparseTensor:
        """The crossing's tensor. The series is left as it is."""

    @abstractmethod
    def product(
        self, left: SparseTensor, right: SparseTensor, moves: Moves, salt: int, most: int
    ) -> SparseTensor:
        """Summed over the indices that the ``moves`` drop. ``salt`` differs between products."""

    def absorbed(
        self, left: SparseTensor, right: SparseTensor, moves: Moves, salt: int, most: int
    ) -> SparseTensor:
        """The same, where the left tensor has every index of the right."""
        return self.product(left, right, moves, salt, most)

    def settle(self, values: NDArray) -> int:
        """Make a new tensor fit for more products. Return the power of two that was taken out."""
        return 0


class CompiledArithmetic(LinkArithmetic):
    """Numbers that are machine floats, and so go through :mod:`kernels`.

    Attributes:
        ring: tells the kernel how they add and multiply.
        tables: of factorials, as the kernel names them.
    """

    ring: rings.Ring
    tables: NDArray

    def get_one(self) -> float | list[float]:
        """Return the lanes of the number 1."""
        return 0.0 if rings.zero(self.ring) else 1.0

    def noise(self, salt: int) -> Reals:
        """Only twins are disturbed."""
        return np.empty(0)

    def settle(self, values: NDArray) -> int:
        return rings.settle_tensor(values, self.ring)

    def series(self, slots: Integers, level: int, most: int) -> Series:
        return self.series_at(crossing.colourings(slots, level, most), level)

    def carried(
        self,
        terms: TermList,
        entries: NDArray,
        weights: NDArray,
        stages: int,
        progress: Callable[[float], None],
    ) -> tuple[NDArray, int]:
        work = np.empty((2, terms.widest, entries.shape[1]), entries.dtype)
        work[0, 0], rows = self.get_one(), np.arange(len(entries))
        given = terms.terms, terms.weighings, rows, entries, weights, self.ring, self.noise(0), work
        exponent, runs = 0, terms.stages(stages)
        for start, stop in runs:
            exponent += carry(terms.steps, start, stop, *given)
            progress(1 / len(runs))
        return work[(len(terms.steps) - 1) % 2, : len(terms.keys)], exponent

    def series_at(self, found: Colourings, level: int) -> Series:
        noise = self.noise(len(found))
        return Series(found, crossing.series(found, level, self.tables, self.ring, noise))

    def dressed(self, series: Series, slots: Integers, weights: NDArray) -> SparseTensor:
        values = crossing.dressed(*series, slots, self.tables, weights, self.ring)
        return SparseTensor(crossing.packed(series.colourings, slots), values)

    def product(
        self, left: SparseTensor, right: SparseTensor, moves: Moves, salt: int, most: int
    ) -> SparseTensor:
        rows = sparse.pattern(left.keys, right.keys, moves, most)
        noise = self.noise(salt)
        return SparseTensor(*sparse.product(left.values, right.values, *rows, self.ring, noise))

    def absorbed(
        self, left: SparseTensor, right: SparseTensor, moves: Moves, salt: int, most: int
    ) -> SparseTensor:
        return SparseTensor(*sparse.absorbed(*left, *right, moves, self.ring, self.noise(salt)))
