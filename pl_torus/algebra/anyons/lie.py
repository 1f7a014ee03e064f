"""The modular data of a simple Lie group at a level, by Kac and Peterson's formulas.

With δ the Weyl vector and N the level plus the dual Coxeter number,

    S_λμ ∝ Σ_w det(w) exp(−2πi ⟨w(λ + δ), μ + δ⟩ / N),      h_λ = ⟨λ, λ + 2δ⟩ / 2N.

The sum over the Weyl group is never walked. For the types A to D it is a determinant, or two. An
exceptional group has a subsystem of those types with the same rank, and few cosets of its group.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..._support import timings
from .cartan import LieGroup
from .modular import Array, ModularData, require_room

Labels = NDArray[np.int64]  # the last axis runs over the simple roots

# Each part of the subsystem, and its simple roots. Those of the group count from 1, and 0 stands
# for the negative of its highest root.
_SUBSYSTEMS: dict[LieGroup, list[tuple[str, tuple[int, ...]]]] = {
    LieGroup("G", 2): [("A", (0, 2))],
    LieGroup("F", 4): [("B", (0, 1, 2, 3))],
    LieGroup("E", 6): [("A", (1, 3, 4, 5, 6)), ("A", (0,))],
    LieGroup("E", 7): [("A", (0, 1, 3, 4, 5, 6, 7))],
    LieGroup("E", 8): [("D", (0, 8, 7, 6, 5, 4, 3, 2))],
}
_COSETS = {2: 2, 4: 3, 6: 36, 7: 72, 8: 135}  # by rank
_RUN = 2**18  # entries of the small matrices that are held at a time


def require_size(group: LieGroup, level: int, name: str) -> None:
    """Refuse a theory that is too large, before its anyons are listed."""
    task = f"building {name}"
    require_room(max(group.rank, level // 2), task)  # which keeps the counting itself short
    anyons, side = group.count_weights(level), group.rank + 1
    if group.family == "A":
        side = min(side, level)
    cosets = _COSETS[group.rank] if group in _SUBSYSTEMS else 1
    determinant = timings.LIE_MATRIX_ENTRY * side**2 + side**3 // timings.LIE_ELIMINATIONS_IN_ONE
    require_room(anyons, task, cosets * anyons**2 * (timings.LIE_ENTRY + determinant))


@lru_cache(maxsize=4)
def lie_data(group: LieGroup, level: int) -> ModularData:
    N = level + group.dual_coxeter_number
    weights = group.weights(level)
    shifted = np.array(weights) + 1
    S = np.empty((len(weights), len(weights)), complex)
    side = min(group.rank + 1, level) if group.family == "A" else group.rank
    size = max(_RUN // (len(weights) * side**2), 1)
    for start in range(0, len(weights), size):  # S is symmetric, so half of it is enough
        rows = slice(start, start + size)
        S[rows, start:] = _weyl_sums(group, shifted[rows], shifted[start:], N)
        S[start:, rows] = S[rows, start:].T.copy()
    S *= math.sqrt(len(S)) / np.linalg.norm(S) * abs(S[0].sum()) / S[0].sum()
    S[0] = S[:, 0] = S[0].real

    # ⟨λ, μ⟩ = Σ λᵢ (A⁻¹)ᵢⱼ μⱼ (αⱼ² / 2). The inverse has a denominator that divides this index.
    index = group.rank + 1 if group.family == "A" else 12
    form = np.rint(np.linalg.inv(group.cartan_matrix) * index).astype(np.int64) * group.sixths
    denominator = 2 * N * 6 * index
    spins = np.sum((shifted - 1) @ form * (shifted + 1), axis=1) % denominator
    return ModularData(
        S, spins, denominator, Fraction(level * group.dimension, N), weights
    ).measured()


def _weyl_sums(group: LieGroup, left: Labels, right: Labels, N: int) -> Array:
    """The sum over the Weyl group for each pair, up to one constant."""
    if group not in _SUBSYSTEMS:
        if group.family == "A" and 2 * (group.rank + 1) > N:
            return _by_holes(left, right, N)
        return _classical(group.family, left, right, N)
    total = np.zeros((len(left), len(right)), complex)
    to_subsystem = _extended_coroots(group)
    for sign, w in _cosets(group):
        moved, fixed = left @ w @ to_subsystem, right @ to_subsystem
        term = np.full(total.shape, sign, complex)
        for family, roots in _SUBSYSTEMS[group]:
            term *= _classical(family, moved[:, roots], fixed[:, roots], N)
        total += term
    return total


def _classical(family: str, left: Labels, right: Labels, N: int) -> Array:
    """The Weyl group permutes coordinates and changes their signs, so its sum is a determinant."""
    x, y = _coordinates(family, left), _coordinates(family, right)
    products = x[:, None, :, None] * y[None, :, None, :]
    if family == "A":  # the coordinates should have the sum 0, which a phase makes up for
        sums = np.outer(x.sum(1), y.sum(1)) % (x.shape[1] * N)
        waves = np.exp(-2j * np.pi * np.arange(N) / N) / math.sqrt(N)
        return np.linalg.det(waves[products % N]) * np.exp(2j * np.pi * sums / (x.shape[1] * N))
    period = 2 * N if family == "C" else 4 * N
    # This factor keeps the determinant near 1 at any rank.
    angles = 2 * np.pi * np.arange(period) / period
    scale = 2 / math.sqrt(2 * N if family == "C" else N)
    products %= period
    sums = (-1j) ** (x.shape[1] % 4) * np.linalg.det((scale * np.sin(angles))[products])
    if family == "D":  # it changes an even number of signs
        sums += np.linalg.det((scale * np.cos(angles))[products])
    return sums


def _coordinates(family: str, labels: Labels) -> Labels:
    """In the usual orthogonal basis; doubled for B and D, where they may be halves."""
    steps = labels.copy()
    if family == "A":
        steps = np.pad(labels, ((0, 0), (0, 1)))
    if family in "BD":
        steps[:, :-1] *= 2
    if family == "D":
        steps[:, -1] -= labels[:, -2]
    return np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]


def _by_holes(left: Labels, right: Labels, N: int) -> Array:
    """For SU(n) at a level k below n, by a determinant of size k in place of n.

    Our determinant is a minor of the Fourier matrix. As that is unitary, the minor is the conjugate
    of the complementary one, times a sign and a constant (Jacobi).
    """
    x, y = _coordinates("A", left), _coordinates("A", right)
    holes_x, holes_y = (np.array([np.setdiff1d(np.arange(N), row) for row in z]) for z in (x, y))
    waves = np.exp(2j * np.pi * np.arange(N) / N) / math.sqrt(N)
    minors = np.linalg.det(waves[holes_x[:, None, :, None] * holes_y[None, :, None, :] % N])
    signs = 1 - 2 * (np.add.outer(x.sum(1), y.sum(1)) % 2)
    sums = np.outer(x.sum(1), y.sum(1)) % (x.shape[1] * N)
    return minors * signs * np.exp(2j * np.pi * sums / (x.shape[1] * N))


def _extended_coroots(group: LieGroup) -> Labels:
    """The matrix that adds, before a weight's labels, its label for minus the highest root."""
    return np.column_stack([-np.array(group.comarks), np.eye(group.rank, dtype=np.int64)])


@lru_cache
def _cosets(group: LieGroup) -> list[tuple[int, Labels]]:
    """From each coset the w that makes δ dominant for the subsystem, with det(w).

    Those chambers fill a convex cone, so each is reached from any other by crossing walls.
    """
    cartan = group.cartan_matrix
    identity = np.eye(group.rank, dtype=np.int64)
    roots = [root for _, part in _SUBSYSTEMS[group] for root in part]
    coroots = _extended_coroots(group)
    highest = np.array(group.comarks) * 6 // group.sixths @ cartan
    vectors = np.vstack([-highest, cartan])
    reflections = [identity - np.outer(coroots[:, i], vectors[i]) for i in range(group.rank + 1)]

    def walls_crossed(w: Labels) -> list[int]:
        labels = w.sum(0) @ coroots  # those of w(δ)
        return [root for root in roots if labels[root] < 0]

    sign, w = 1, identity
    while crossed := walls_crossed(w):
        sign, w = -sign, w @ reflections[crossed[0]]
    cosets, seen = [(sign, w)], {w.tobytes()}
    for sign, w in cosets:  # the list grows as it is read
        for neighbour in (reflection @ w for reflection in reflections[1:]):
            if neighbour.tobytes() not in seen and not walls_crossed(neighbour):
                seen.add(neighbour.tobytes())
                cosets.append((-sign, neighbour))
    return cosets
