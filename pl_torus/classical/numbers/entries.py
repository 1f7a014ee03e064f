"""The entries of ρ between the anyons of ``SU2`` or ``SO3``: each is two Gauss sums."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq_poly, fmpz_poly
from numpy.typing import NDArray

from ...algebra.gauss import GaussSum, Turn, turn
from ...algebra.monodromy import Monodromy
from ...algebra.theory import SpinTheory
from ...algebra.weil import Weil, kernel
from ...algebra.words import Matrix
from .cyclotomic import Cyclotomic, folded, inflated, square_root

Labels = NDArray[np.int64]


class Entries(NamedTuple):
    """Entries of ρ between odd states: e(phase / 24) (t^plus − t^minus) / √thinning.

    An exponent of −1 stands for a term that is absent.
    """

    plus: NDArray[np.int64]
    minus: NDArray[np.int64]
    thinning: int
    phase: int

    def differences(self, order: int) -> NDArray[np.complex128]:
        """t^plus − t^minus, for a t of this order at its first root."""
        plus, minus = self.plus, self.minus
        # t^a − t^b = 2i sin(π (a − b) / order) t^((a + b) / 2), which has all its digits.
        gap = (plus - minus + order // 2) % order - order // 2
        sizes, turns = 2j * np.sin(np.pi / order * gap), 2 * minus + gap
        if (alone := (plus < 0) | (minus < 0)).any():
            sizes[alone] = (np.sign(plus + 1) - np.sign(minus + 1))[alone]
            turns[alone] = 2 * np.maximum(plus, minus)[alone]
        return sizes * np.exp(1j * np.pi / order * turns)

    def as_complex(self, order: int) -> NDArray[np.complex128]:
        return self.differences(order) * (turn(self.phase, 24) / math.sqrt(self.thinning))


class Spins:
    """``labels`` has the j of each anyon, whose state is |j⟩ − |−j⟩."""

    def __init__(self, theory: SpinTheory) -> None:
        self.theory = theory
        twice_spins = np.arange(0, theory.N - 1, theory._spin_step)
        self.labels = (twice_spins + 1) * theory._vacuum % theory.modulus
        self.indicators = 1 - 2 * (twice_spins % 2)

    def rho(self, matrix: Matrix) -> Weil:
        return self.theory._rho(Monodromy(matrix))

    def entries(self, matrix: Matrix, rows: Labels, columns: Labels) -> Entries:
        """⟨j| ρ |n⟩ − ⟨−j| ρ |n⟩ for arrays of j and n, by the formula of ``Weil.row``."""
        order = self.theory.order
        k, x, eta, z, phase = kernel(self.theory, self.rho(matrix))
        total = GaussSum(z + eta, order)
        chirp = (x + eta) % order * (rows * rows % order) - k * (columns * columns % order)
        moved = 2 * eta % order * rows
        start = 2 * columns - total.offset
        linear = np.array([start - moved, start + moved]) % order  # for ⟨j|, and for ⟨−j|
        n, rest = np.divmod(linear, total.step)
        exponents = (total.curvature % order * (n * n % order) + chirp) % order
        exponents[rest != 0] = -1
        return Entries(exponents[0], exponents[1], total.thinning, phase + 3 * total.eighths)


def as_cyclotomic(
    theory: SpinTheory, polynomial: fmpz_poly, square: Fraction, phase: int, turn: Turn
) -> Cyclotomic:
    """A polynomial in t, times √square · e(phase / 24) and a further root of unity."""
    order = theory.order
    field = math.lcm(order, 24, 4 * theory.modulus)
    root = square_root(square.numerator * square.denominator, field) / square.denominator
    shift = ((phase + turn.phase) * (field // 24) + turn.power * (field // order)) % field
    value = inflated(fmpq_poly(polynomial), field // order) * root
    return Cyclotomic._of(field, folded(value.left_shift(shift), field))
