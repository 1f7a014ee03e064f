"""A crossing in three CNOTs, where a face is one qubit.

In ``SO3(5)`` no two faces side by side have the colour 0. So if a face at the side is 0, the middle
one must be 1, and a crossing only turns it by a phase. Only in the *corner* where both sides are 1
is there a whole 2 × 2 block B. Call the sides l and r. A CNOT between one-qubit gates is a
controlled reflection, so for reflections P and Q and a diagonal D, we can afford

    W(l, r) = e^(i(al + br)) · D · P^l Z^r P^l           three CNOTs, or
    W(l, r) = e^(i(al + br)) · D · P^l Q^r P^l Q^r       four.

Outside the corner the reflections cancel, and W is diagonal. The three phases there and the
determinant of B are four linear equations for a, b and the angles of D. What is left of B must then
be PZP, which is any reflection, or (PQ)², which is any rotation. So four CNOTs always do, and three
do if it happens to be a reflection, as it is for one crossing in ``SO3(5)``. With one side, one
CNOT always does. That three can do was first found by a numerical search; Laakkonen and others
(arXiv:2503.05625) use three ZZ rotations.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..routine import CNOT, Gate, Step, X
from ..tables import Unitary

type Axis = NDArray[np.float64]  # a unit vector n, for the reflection n · σ

_TOLERANCE = 1e-12
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_X_AXIS, _Y_AXIS, _Z_AXIS = np.eye(3)


class Block(NamedTuple):
    """A unitary on the middle face, of which only these columns matter."""

    matrix: Unitary
    columns: list[int]

    @property
    def is_a_phase(self) -> bool:
        first, *others = self.columns
        return not others and abs(abs(self.matrix[first, first]) - 1) < _TOLERANCE


class CornerGates(NamedTuple):
    """The steps, times e^(i · phase), have the blocks.

    Attributes:
        turn_of_zeros: the phase that the steps alone give to |0 … 0⟩; None if they move it.
        unitaries: the whole blocks that they have, for every value of the sides.
    """

    steps: list[Step]
    phase: float
    turn_of_zeros: float | None
    unitaries: dict[int, Unitary]


class _Solution(NamedTuple):
    """The reflections with the side that controls each, in their order; and the diagonals."""

    reflections: list[tuple[int, Axis]]
    middle: Sequence[float]
    sides: Sequence[float]

    def at(self, key: int) -> Unitary:
        """W, for these values of the sides."""
        product = np.eye(2, dtype=complex)
        for side, axis in self.reflections:
            if key >> side & 1:
                product = np.tensordot(axis, _PAULIS, 1) @ product
        angle = sum(x for side, x in enumerate(self.sides) if key >> side & 1)
        return np.exp(1j * (np.array(self.middle) + angle))[:, None] * product


def corner_gates(
    sides: Sequence[int], targets: Sequence[int], blocks: Mapping[int, Block]
) -> CornerGates | None:
    """None unless there is one corner. In a key, the bit of place i is that of the i-th side."""
    corners = [key for key, block in blocks.items() if not block.is_a_phase]
    if len(targets) != 1 or len(corners) != 1 or len(sides) not in (1, 2):
        return None
    flipped = corners[0] ^ (2 ** len(sides) - 1)  # these sides get an X, to put the corner at 1, 1
    moved = {key ^ flipped: block for key, block in blocks.items()}
    found = _with_one_side(moved) if len(sides) == 1 else _with_two_sides(moved)
    if found is None:
        return None

    flips = [X.on(side) for i, side in enumerate(sides) if flipped >> i & 1]
    steps, phase = _gates(found, sides, targets[0])
    unitaries = {key: found.at(key ^ flipped) for key in range(2 ** len(sides))}
    turn = cmath.phase(unitaries[0][0, 0]) - phase if corners[0] else None
    return CornerGates([*flips, *steps, *flips], phase, turn, unitaries)


def _with_one_side(blocks: Mapping[int, Block]) -> _Solution:
    """Every unitary is a diagonal times a reflection, whose first entry is real."""
    corner = blocks[1].matrix
    top, beside = corner[0]
    first = cmath.phase(top if abs(top) > _TOLERANCE else beside)
    angles = np.array([first, cmath.phase(-np.linalg.det(corner)) - first])
    side = 0.0
    if 0 in blocks:
        [entry] = blocks[0].columns
        side = angles[entry] - cmath.phase(blocks[0].matrix[entry, entry])
    reflection = np.exp(-1j * angles)[:, None] * corner
    return _Solution([(0, _vector(reflection).real)], list(angles - side), [side])


def _with_two_sides(blocks: Mapping[int, Block]) -> _Solution | None:
    if rest := _without_diagonals(blocks, has_z=True):
        block, angles = rest
        if abs(np.trace(block)) < _TOLERANCE:  # with the determinant −1, it is then a reflection
            halfway = _direction(_vector(block).real + _Z_AXIS)
            return _Solution([(0, halfway), (1, _Z_AXIS), (0, halfway)], angles[:2], angles[2:])
    if rest := _without_diagonals(blocks, has_z=False):
        block, angles = rest
        # The block is exp(iγ n · σ). So is (PQ)², if p is across n, and q is p turned by γ / 2.
        scaled = _vector(block).imag
        n, gamma = _direction(scaled), math.atan2(np.linalg.norm(scaled), np.trace(block).real / 2)
        p = _direction(np.cross(n, _Z_AXIS if abs(n[2]) < 0.9 else _Y_AXIS))
        q = math.cos(gamma / 2) * p + math.sin(gamma / 2) * np.cross(n, p)
        return _Solution([(1, q), (0, p), (1, q), (0, p)], angles[:2], angles[2:])
    return None


def _without_diagonals(
    blocks: Mapping[int, Block], has_z: bool
) -> tuple[Unitary, list[float]] | None:
    """What is left of the corner's block, and the angles: the two of D, and then a and b."""
    corner = blocks[3].matrix
    equations = [[1, 1, 2, 2]]
    phases = [cmath.phase(np.linalg.det(corner)) + math.pi * has_z]
    for key, (matrix, [entry, *_]) in blocks.items():
        if key != 3:
            left, right = key & 1, key >> 1
            equations.append([1 - entry, entry, left, right])
            phases.append(cmath.phase(matrix[entry, entry]) + math.pi * has_z * right * entry)
    if np.linalg.matrix_rank(equations) < len(equations):
        return None
    angles = np.linalg.pinv(equations) @ phases
    return np.exp(-1j * (angles[:2] + angles[2:].sum()))[:, None] * corner, list(angles)


def _vector(matrix: Unitary) -> NDArray[np.complex128]:
    """Its coefficients of X, Y and Z."""
    return np.einsum("kij,ji->k", _PAULIS, matrix) / 2


def _direction(vector: Axis) -> Axis:
    length = np.linalg.norm(vector)
    return vector / length if length > _TOLERANCE else _X_AXIS


def _gates(found: _Solution, sides: Sequence[int], target: int) -> tuple[list[Step], float]:
    """Each reflection is A X A†. The one-qubit gates between two CNOTs are multiplied together."""
    steps = [Gate("PhaseShift", x).on(side) for x, side in zip(found.sides, sides, strict=True)]
    phase, previous = 0.0, np.eye(2, dtype=complex)
    for side, axis in found.reflections:
        change = _from_x_to(axis)
        rotations, own = _rotations(change.conj().T @ previous, target)
        steps += [*rotations, CNOT.on(sides[side], target)]
        phase, previous = phase + own, change
    rotations, own = _rotations(np.exp(1j * np.array(found.middle))[:, None] * previous, target)
    return steps + rotations, phase + own


def _from_x_to(axis: Axis) -> Unitary:
    """RZ(longitude) RY(−latitude)."""
    x, y, z = axis
    half = math.atan2(z, math.hypot(x, y)) / 2
    tilt = np.array([[math.cos(half), math.sin(half)], [-math.sin(half), math.cos(half)]])
    return np.exp(0.5j * math.atan2(y, x) * np.array([[-1], [1]])) * tilt


def _rotations(unitary: Unitary, wire: int) -> tuple[list[Step], float]:
    """Euler's angles: it is e^(i · phase) RZ(α) RY(β) RZ(γ)."""
    phase = cmath.phase(np.linalg.det(unitary)) / 2
    below, corner = unitary[1] * cmath.exp(-1j * phase)
    mean, gap = (cmath.phase(x) if abs(x) > _TOLERANCE else 0 for x in (corner, below))
    angles = [
        ("RZ", mean - gap),
        ("RY", 2 * math.atan2(abs(below), abs(corner))),
        ("RZ", mean + gap),
    ]
    return [Gate(name, float(x)).on(wire) for name, x in angles if abs(x) > _TOLERANCE / 100], phase
