"""The gates of the basis of anyons: S as a dense matrix, and diagonals from tables of angles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.anyons.theory import Anyons
from .dense import Dense
from .phase import FINE
from .polynomial import Poly
from .routine import Step

_NOISE = 2**8  # in units of 1 / FINE: a coefficient this near a whole turn is rounding


@dataclass(frozen=True)
class ModularS(Dense):
    """A theory's S, and the identity on the padding."""

    theory: Anyons

    @property
    def width(self) -> int:
        return self.theory.num_wires

    def build(self) -> NDArray[np.complex128]:
        matrix = np.eye(2**self.width, dtype=complex)
        count = self.theory.dimension
        matrix[:count, :count] = self.theory.S
        return matrix


def change_basis(theory: Anyons, register: Sequence[int], to_dual: bool) -> list[Step]:
    """S† takes a state into the dual basis, and S takes it back. One anyon has only one basis."""
    return [ModularS(theory).on(*register, adjoint=to_dual)] if register else []


class Spectrum(NamedTuple):
    """The eigenvalues of a loop, as a sum of two unitaries.

    On each anyon it is ``bound`` times the mean of e(centre + spread) and e(centre − spread), where
    e(x) = exp(2πi x).
    """

    bound: float
    centres: tuple[float, ...]
    spreads: tuple[float, ...]

    @classmethod
    def of_anyon(cls, theory: Anyons, anyon: int) -> Spectrum:
        """The eigenvalue on b is S_ab / S_0b, which is bound · u cos φ for some |u| = 1."""
        eigenvalues = theory.S[anyon] / theory.S[0]
        bound = float(np.abs(eigenvalues).max())
        if np.abs(eigenvalues.imag).max() < 1e-13 * bound:  # u = 1 saves gates
            centres = np.zeros(len(eigenvalues))
            cosines = eigenvalues.real / bound
        else:
            centres = np.angle(eigenvalues) / math.tau
            cosines = np.abs(eigenvalues) / bound
        cosines = np.where(np.abs(cosines) > 1 - 1e-14, np.sign(cosines), cosines)
        return cls(bound, tuple(centres), tuple(np.arccos(cosines) / math.tau))

    @property
    def is_unitary(self) -> bool:
        """Whether the two unitaries are the same, as for an abelian anyon."""
        return all(2 * spread % 1 == 0 for spread in self.spreads)

    def angles(self, register: Sequence[int], ancilla: int | None, is_reversed: bool) -> Poly:
        """The ancilla picks one of the two unitaries. A loop run backwards has the conjugates."""
        sign = 1 if ancilla is None else 1 - 2 * Poly.all_of([ancilla])
        centres = lookup(register, self.centres)
        return sign * lookup(register, self.spreads) + (-centres if is_reversed else centres)


def twist_angles(theory: Anyons, register: Sequence[int], power: int) -> Poly:
    """The angles of ρ(T)^power."""
    period = theory._period
    return lookup(register, power % period * theory._exponents % period / period)


def lookup(register: Sequence[int], turns: Sequence[float] | NDArray[np.float64]) -> Poly:
    """An angle for each anyon, in units of 1 / FINE of a turn."""
    angles = Poly.lookup(register, [round(float(turn) * FINE) for turn in turns])
    kept = {mask: c for mask, c in angles.terms.items() if (c + _NOISE) % FINE > 2 * _NOISE}
    return Poly(kept)
