"""Modular data from a name, from a K matrix, or from one of our theories of spins."""

import itertools
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._support.checks import Whole, ordered, shown, whole_numbers
from ..gauss import Turn
from ..register import order_of_t
from .cartan import LieGroup
from .lie import lie_data, require_size
from .modular import ModularData, require_room
from .names import CONJUGATE, Name


def named_data(name: Name) -> ModularData:
    if name.group is not None:
        if name.level is not None and name.level < 0:
            positive = name._replace(level=-name.level)
            raise ValueError(f"{name} is the conjugate of {positive}; {CONJUGATE}")
        if not name.level:
            raise ValueError(f"{name.text} needs a level of at least 1, as in {name.text}_2")
        require_size(name.group, name.level, str(name))
        return lie_data(name.group, name.level)
    if name.text == "Fibonacci":
        return lie_data(LieGroup("G", 2), 1)._replace(labels=("1", "tau"))
    if name.text == "Ising":
        S = lie_data(LieGroup("A", 1), 2).S
        return ModularData(S, np.array([0, 1, 8]), 16, Fraction(1, 2), ("1", "sigma", "psi"))
    if name.text == "semion":
        return abelian_data([[2]])._replace(labels=("1", "s"))
    return abelian_data([[0, 2], [2, 0]])._replace(labels=("1", "e", "m", "f"))


def read_k_matrix(K: Iterable[Iterable[Whole]]) -> list[list[int]]:
    rows = [whole_numbers(row, "each row of K") for row in ordered(K, "K", "a square matrix")]
    if not rows or [list(column) for column in zip(*rows, strict=False)] != rows:
        raise ValueError(f"K must be square and symmetric; got {shown(rows)}")
    if any(row[i] % 2 for i, row in enumerate(rows)):
        raise ValueError(
            f"K must be even on its diagonal; {shown(rows)} has fermions, whose invariant would "
            "need a spin structure"
        )
    return rows


def abelian_data(K: list[list[int]]) -> ModularData:
    """The anyons are ℤⁿ / Kℤⁿ, with θ_a = e(a K⁻¹ a / 2) and S_ab = e(−a K⁻¹ b) / √|det K|."""
    from flint import fmpz_mat

    matrix = fmpz_mat(K)
    count = abs(int(matrix.det()))
    if not count:
        raise ValueError(f"K must be invertible; {shown(K)} has the determinant 0")
    require_room(count, f"building the {shown(count)} anyons of this K matrix")
    # The rows of a triangular basis of Kℤⁿ reduce each coordinate in turn.
    triangle = matrix.hnf()
    labels = list(itertools.product(*(range(int(triangle[i, i])) for i in range(len(K)))))
    scaled_inverse = (matrix.inv() * count).tolist()
    form = np.array([[int(entry.p) % (2 * count) for entry in row] for row in scaled_inverse])
    vectors = np.array(labels)
    products = (vectors @ form % (2 * count)) @ vectors.T
    S = np.exp(-2j * np.pi * (products % count) / count) / math.sqrt(count)
    # All the roots of the characteristic polynomial are real, so Descartes's rule counts them.
    signs = [coefficient > 0 for coefficient in matrix.charpoly().coeffs() if coefficient]
    positive = sum(a != b for a, b in itertools.pairwise(signs))
    spins = products.diagonal() % (2 * count)
    return ModularData(S, spins, 2 * count, Fraction(2 * positive - len(K)), labels)


class SpinData(NamedTuple):
    """The numbers that fix ``SU2`` or ``SO3``. ``vacuum`` is the j of the vacuum's state."""

    twice_spins: range
    vacuum: int
    modulus: int
    root: int
    kappa: Turn


def spin_data(theory: SpinData) -> ModularData:
    """ρ(S) and ρ(T) between the odd states |j⟩ − |−j⟩, for j = (twice the spin + 1) · vacuum."""
    twice_spins, vacuum, modulus, root, kappa = theory
    order = order_of_t(modulus)
    j = (np.array(twice_spins) + 1) * vacuum % modulus
    spins = root * ((j * j - j[0] * j[0]) % order) % order
    # sin(4π · root · jk / order), as the sine of an angle near 0 so that it has all its digits.
    halves, rest = np.divmod(4 * root * np.arange(modulus) % (2 * order) + order // 2, order)
    sines = (1 - 2 * (halves % 2)) * np.sin(np.pi * (rest - order // 2) / order)
    S = (2 / math.sqrt(modulus) * sines)[np.outer(j, j) % modulus]
    charge = (kappa.phase + Fraction(24 * kappa.power, kappa.order)) % 24
    data = ModularData(S.astype(complex), spins, order, charge, [(a,) for a in twice_spins])
    # The sign of S is the one for which Σ S₀ₐ² θ_a = κ³ S₀₀.
    is_negated = (S[0] ** 2 @ data.twists / complex(kappa) ** 3 / S[0, 0]).real < 0
    return data._replace(S=-data.S) if is_negated else data
