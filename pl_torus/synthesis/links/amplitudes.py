"""What a cup and a row of crossings do to the colour of the face between their two strands.

Each end of a face has the root of its weight (−1)^f [f + 1], and each end of an arc the root of D.
"""

import cmath
import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import shown
from ..._support.threads import precision
from ...algebra.gauss import turn
from ...algebra.theory import SpinTheory
from ...classical.links.crossing_matrix import CrossingSeries
from ...topology.links.colours import third_colours


def between(left: int, first: int, second: int, right: int, level: int) -> range:
    """The colours of a face between two strands, given the faces on their other sides."""
    if (left + first + second + right) % 2:
        return range(0)
    low, high = third_colours(left, left, first, first, level)
    other_low, other_high = third_colours(right, right, second, second, level)
    return range(max(low, other_low), min(high, other_high) + 1, 2)


def require_unitary(theory: SpinTheory) -> None:
    """At these roots every [n] has the size that it has at the first."""
    if theory.root % theory.N not in (1, theory.N - 1):
        raise ValueError(
            f"crossings are not unitary at the root {shown(theory.root)} of "
            f"{type(theory).__name__}({shown(theory.N)}), so there is no circuit; the root must be "
            "1 or -1 modulo N. jones and wrt take every root"
        )


class Amplitudes:
    """For one theory. The series of a crossing cancels, so it is summed in more bits."""

    def __init__(self, theory: SpinTheory, largest_colour: int) -> None:
        self._theory, self.level = theory, theory.N - 2
        self._bits = CrossingSeries.choose_bits(theory, largest_colour)
        with precision(self._bits):
            self._series = CrossingSeries(theory, largest_colour)
        self._brackets = [float(bracket) for bracket in self._series.brackets]
        self._crossing = cache(self._one_crossing)

    def dimension(self, colour: int) -> float:
        """[c + 1]."""
        return self._brackets[colour + 1]

    def loop(self, colour: int) -> float:
        """(−1)^c [c + 1], which a cup and a cap have beyond their two states of norm 1."""
        return (-1) ** colour * self._brackets[colour + 1]

    def cup(self, outer: int, colour: int) -> dict[int, float]:
        """The amplitude of each colour inside the cup."""
        sizes = abs(self._brackets[outer + 1] * self._brackets[colour + 1])
        return {
            inner: (-1) ** (self._series.sign_exponent * (inner - outer - colour) // 2 % 2)
            * math.sqrt(abs(self._brackets[inner + 1]) / sizes)
            for inner in between(outer, colour, colour, outer, self.level)
        }

    def row(
        self, left: int, first: int, second: int, right: int, power: int
    ) -> NDArray[np.complex128]:
        """From the colours :func:`between` the strands below the row to those above it."""
        sign = 1 if power > 0 else -1
        there = self._crossing(left, first, second, right, sign)
        if abs(power) == 1:
            return there
        twice = self._crossing(left, second, first, right, sign) @ there
        matrix = np.linalg.matrix_power(twice, abs(power) // 2)
        return there @ matrix if power % 2 else matrix

    def _one_crossing(
        self, left: int, first: int, second: int, right: int, sign: int
    ) -> NDArray[np.complex128]:
        below = between(left, first, second, right, self.level)
        above = between(left, second, first, right, self.level)
        with precision(self._bits):
            rows = [
                [self._entry(left, first, second, right, f, g, sign) for f in below] for g in above
            ]
        return np.array(rows)

    def _entry(
        self, left: int, first: int, second: int, right: int, below: int, above: int, sign: int
    ) -> complex:
        size, power = self._series.compute_entry(left, first, second, right, below, above, sign)
        faces = cmath.sqrt(abs(self._brackets[below + 1] * self._brackets[above + 1]))
        return float(size) * faces * turn(power, 8 * self._theory.N)
