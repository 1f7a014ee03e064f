"""The states of a braid whose strands all have one colour c.

Number the faces from the left: f₀ = 0 lies outside, f₁ = c, and f_n lies past the last strand. A
*path* is a choice of colours for them in which each two neighbours are admissible with c. The faces
f₂ … f_n have registers, unless they can have one colour only.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache, cached_property

from ..._support.limits import require
from ...algebra.register import bits_for
from ...algebra.theory import SpinTheory
from ...topology.links.colours import colours_across
from .amplitudes import Amplitudes
from .crossing import Crossings
from .faces import ColourRegister, Stage, require_tables

_ADVICE = "try a smaller N, a smaller colour or fewer strands"


class Paths:
    """They are numbered by their last face first, so that equal weights lie together.

    Attributes:
        faces: the colours that each can have.
    """

    def __init__(self, theory: SpinTheory, strands: int, colour: int) -> None:
        require("memory", 500 * strands, "a braid with this many strands", _ADVICE)
        self._theory, self._colour = theory, colour
        self.faces = [range(0, 1, 2)]
        for _ in range(strands):
            self.faces.append(self._beyond(self.faces[-1]))
        self._bits = [bits_for((face[-1] - face[0]) // 2 + 1) for face in self.faces]
        self._starts = list(itertools.accumulate(self._bits, initial=0))

    @property
    def width(self) -> int:
        return self._starts[-1]

    @cached_property
    def counts(self) -> list[dict[int, int]]:
        """For each face and each of its colours, how many paths lead there."""
        steps = sum(2**bits for bits in self._bits) * (self._colour + 1)
        require_tables(steps // 10, _ADVICE)
        counts = [{0: 1}]
        for face in self.faces[1:]:
            counts.append({f: sum(counts[-1].get(g, 0) for g in self._around(f)) for f in face})
        return counts

    @property
    def size(self) -> int:
        return sum(self.counts[-1].values())

    def weight(self, last: int) -> float:
        """[f_n + 1] / [c + 1]. All paths have one sign."""
        return self._amplitudes.dimension(last) / self._amplitudes.dimension(self._colour)

    @property
    def total_weight(self) -> float:
        """[c + 1]^(n − 1), which is infinite past the range of a float."""
        return math.prod([self._amplitudes.dimension(self._colour)] * (len(self.faces) - 2))

    def ones(self, number: int) -> list[int]:
        """The wires that are 1 in the path of this number, counted from 0."""
        wires, choices = [], self.faces[-1]
        for k in reversed(range(1, len(self.faces))):
            for colour in choices:
                if number < (count := self.counts[k].get(colour, 0)):
                    break
                number -= count
            position = self.faces[k].index(colour)
            wires += [w for place, w in enumerate(self._wires(k, 0)) if position >> place & 1]
            choices = self._around(colour)
        return wires[::-1]

    def require_gates(self, word: Sequence[int], controls: int = 0) -> None:
        """Refuse a word whose gates are too many. A unitary on k wires takes 2^k tables."""
        entries = self.faces[-1][-1] + self._colour
        for i, _ in set(_rows(word)):
            left, middle, right = self._bits[i - 1 : i + 2]
            entries += 2 ** (controls + left + 2 * middle + right + 1)
        require_tables(entries, _ADVICE)

    def crossings(self, word: Sequence[int], first_wire: int) -> list[Crossings]:
        """One for each run of equal letters. Equal runs share one object."""
        strand = ColourRegister((), 0, ((0, (self._colour,)),))

        @cache
        def row(i: int, power: int) -> Crossings:
            left, middle, right = (self._register(k, first_wire) for k in (i - 1, i, i + 1))
            stage = Stage(left, right, middle, middle, strand, strand, (strand,), middle.wires)
            return Crossings(stage, power, self._amplitudes)

        return [row(*each) for each in _rows(word)]

    @cached_property
    def _amplitudes(self) -> Amplitudes:
        largest = max(face[-1] for face in self.faces)
        require_tables(largest, _ADVICE)
        return Amplitudes(self._theory, largest)

    def _register(self, k: int, first_wire: int) -> ColourRegister:
        return ColourRegister(self._wires(k, first_wire), 0, ((0, tuple(self.faces[k])),))

    def _wires(self, k: int, first_wire: int) -> tuple[int, ...]:
        """Lowest bit first, which is the last of the face's wires."""
        return tuple(first_wire + w for w in reversed(range(*self._starts[k : k + 2])))

    def _beyond(self, face: range) -> range:
        strand = range(self._colour, self._colour + 1, 2)
        return colours_across(face, strand, self._theory.N - 2)

    def _around(self, colour: int) -> range:
        return self._beyond(range(colour, colour + 1))


def twist_power(word: Sequence[int], colour: int) -> int:
    """The power of t in θ^(−writhe), which makes the product of crossings blind to kinks."""
    return -sum(1 if letter > 0 else -1 for letter in word) * colour * (colour + 2)


def _rows(word: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The left strand and the power of each run of equal letters."""
    for letter, run in itertools.groupby(word):
        count = len(list(run))
        yield abs(letter), count if letter > 0 else -count
