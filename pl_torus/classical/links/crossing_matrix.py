"""The entries of a crossing on paths, in the basis that is orthonormal wherever one exists.

Each end of a face has the square root of its weight (−1)^f [f + 1], and each end of an arc that of
D. A crossing changes the colour of the face between its strands, from ``below`` to ``above``.
"""

import math

from flint import arb, fmpq

from ...algebra.theory import SpinTheory


class CrossingSeries:
    """For one theory, at FLINT's working precision. The series cancels, so it needs extra bits.

    Attributes:
        brackets: the quantum integers [n].
        sign_exponent: p, for which a face's square root has the phase i^(p · f) at a unitary root.
    """

    def __init__(self, theory: SpinTheory, largest_colour: int) -> None:
        self._theory = theory
        size = min(theory.N, 2 * largest_colour + 3)
        sines = [arb.sin_pi_fmpq(fmpq(theory.root * n, theory.N)) for n in range(max(size, 3))]
        self.brackets = [sine / sines[1] for sine in sines]
        self._factorials = [arb(1)]
        for bracket in self.brackets[1:size]:
            self._factorials.append(self._factorials[-1] * bracket)
        # At a unitary root, either every [n] is positive, or every (−1)^f [f + 1] is.
        self.sign_exponent = 1 if self.brackets[2] > 0 else 0

    @staticmethod
    def choose_bits(theory: SpinTheory, largest_colour: int) -> int:
        """A precision at which the entries have all the digits of a float."""
        return 100 + min(theory.N, 2 * largest_colour + 3)

    def compute_entry(
        self, left: int, first: int, second: int, right: int, below: int, above: int, sign: int
    ) -> tuple[arb, int]:
        """(x, k) for the entry x · √|[below + 1] [above + 1]| · exp(2πi k / 8N)."""
        factorial, N = self._factorials, self._theory.N
        arcs = (
            (first, left, below),
            (second, below, right),
            (second, left, above),
            (first, above, right),
        )
        lows = [sum(arc) // 2 for arc in arcs]
        pairs = first + second, left + right, below + above
        highs = [(sum(pairs) - pair) // 2 for pair in pairs]
        size = arb(0)
        for z in range(max(lows), min(*highs, N - 2) + 1):
            factors = [*(z - low for low in lows), *(high - z for high in highs)]
            size += (-1) ** z * factorial[z + 1] / math.prod(factorial[n] for n in factors)
        quarters = sum(lows) + left + right - below - above
        for arc, m in zip(arcs, lows, strict=True):
            delta = math.prod(factorial[m - colour] for colour in arc) / factorial[m + 1]
            size, quarters = size * abs(delta).sqrt(), quarters + bool(delta < 0)
        for face in (below, above):
            remainder = (-1) ** (face * (1 - self.sign_exponent)) * self.brackets[face + 1]
            quarters += self.sign_exponent * face + bool(remainder < 0)
        # With the left strand over, the faces at the sides are f₀ and f₂.
        twists = sum(f * (f + 2) for f in (left, right)) - sum(f * (f + 2) for f in (below, above))
        return size, 2 * N * quarters + sign * self._theory.root * twists
