"""Gates that depend on a table: for each value of some wires, an angle, a state or a unitary.

A table need not have every value. Those that it lacks never occur, and we fill them in so as to
save gates. In a key, the bit of place i is that of the i-th wire.
"""

import cmath
import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .phase import FINE, phase
from .polynomial import Poly
from .routine import CNOT, Gate, H, Step, X, undone

type Wires = Sequence[int]
type Unitary = NDArray[np.complex128]

_NOISE = 2**10  # in units of 1 / FINE of a turn: so small a difference is rounding
_TINY = 1e-13


def fitted(wires: Wires, table: Mapping[int, int], period: int, noise: int = 0) -> Poly:
    """A polynomial with few terms that has these values, modulo the period."""

    def reduced(value: int) -> int:
        value = (value + period // 2) % period - period // 2
        return value if abs(value) > noise else 0

    needed = list(range(len(wires)))
    for place in reversed(range(len(wires))):
        merged: dict[int, int] = {}
        mask = ~(1 << place)
        if not any(reduced(merged.setdefault(x & mask, y) - y) for x, y in table.items()):
            table = merged
            needed.remove(place)

    def interpolated(values: Mapping[int, int], count: int) -> tuple[dict[int, int], list[int]]:
        """The terms on so many of the needed wires, and every value that they give."""
        if not values or not count:
            constant = reduced(values.get(0, 0))
            return {0: constant}, [constant] * 2**count
        bit, wire = 1 << count - 1, 1 << wires[needed[count - 1]]
        terms, low = interpolated({x: y for x, y in values.items() if x < bit}, count - 1)
        rest = {x - bit: y - low[x - bit] for x, y in values.items() if x >= bit}
        more, high = interpolated(rest, count - 1)
        terms |= {mask | wire: c for mask, c in more.items() if c}
        return terms, low + [a + b for a, b in zip(low, high, strict=True)]

    packed = {sum((x >> p & 1) << i for i, p in enumerate(needed)): y for x, y in table.items()}
    return Poly(interpolated(packed, len(needed))[0])


def angles(wires: Wires, radians: Mapping[int, float], turns: int = 1) -> Poly:
    """In units of 1 / FINE of a turn, modulo so many turns."""
    table = {x: round(angle / math.tau * FINE) for x, angle in radians.items()}
    return fitted(wires, table, turns * FINE, _NOISE)


def rotation(angle: Poly, target: int) -> list[Step]:
    """RY by an angle that depends on other wires. It is RZ, which is diagonal, in another basis."""
    if not angle.wires:
        return [Gate("RY", math.tau * angle.terms[0] / FINE).on(target)] if angle else []
    basis = [Gate("RX", math.pi / 2).on(target)]
    return basis + phase(angle * (2 * Poly.all_of([target]) - 1), 2 * FINE) + undone(basis)


def flip(condition: Poly, target: int) -> list[Step]:
    """X on the target where the polynomial is odd."""
    condition = condition.without_multiples(2)
    linear = Poly({mask: 1 for mask in condition.terms if mask.bit_count() == 1})
    higher = Poly({mask: 1 for mask in condition.terms if mask.bit_count() > 1})
    steps = [X.on(target)] if 0 in condition.terms else []
    steps += [CNOT.on(wire, target) for wire in linear.wires]
    if higher:
        steps += [H.on(target), *phase(higher * Poly.all_of([target]), 2), H.on(target)]
    return steps


def state_angles(
    controls: Wires, targets: Wires, states: Mapping[int, NDArray[np.float64]]
) -> list[tuple[Poly, int]]:
    """The rotations that take |0⟩ to each real state, with their targets: the highest bit first."""
    found = []
    for place in reversed(range(len(targets))):
        table = {}
        for x, state in states.items():
            halves = state.reshape(-1, 2, 2**place)
            sizes = np.linalg.norm(halves, axis=2) if place else halves[:, :, 0]  # signs come last
            for higher, (zero, one) in enumerate(sizes):
                if math.hypot(zero, one) > _TINY:
                    table[x | higher << len(controls)] = 2 * math.atan2(one, zero)
        found.append((angles([*controls, *targets[place + 1 :]], table, turns=2), targets[place]))
    return found


def diagonalised(
    controls: Wires, targets: Wires, unitaries: Mapping[int, Unitary]
) -> tuple[list[Step], Poly]:
    """V and the angles of D, for which each unitary is V D V†."""
    bases, phases = {}, {}
    for x, unitary in unitaries.items():
        eigenvalues = np.diag(unitary)
        # Every basis suits a multiple of the identity, so that needs no entry in the table of V.
        if np.abs(unitary - unitary[0, 0] * np.eye(len(unitary))).max() > _TINY:
            eigenvalues, bases[x] = _eigenvectors(unitary)
        for value, eigenvalue in enumerate(eigenvalues):
            phases[x | value << len(controls)] = cmath.phase(eigenvalue)
    basis = multiplex_unitaries(controls, targets, bases, up_to_phases=True) if bases else []
    return basis, angles([*controls, *targets], phases)


def _eigenvectors(unitary: Unitary) -> tuple[Unitary, Unitary]:
    """As near the identity as an order and phases can bring them, so that like blocks agree."""
    from scipy.optimize import linear_sum_assignment

    triangle, vectors = linalg.schur(unitary, output="complex")
    eigenvalues = np.diag(triangle)
    ties = 1e-9 * np.outer(np.arange(len(vectors)), np.angle(eigenvalues * cmath.exp(0.1j)))
    _, order = linear_sum_assignment(np.abs(vectors) ** 2 + ties, maximize=True)
    vectors = vectors[:, order]
    return eigenvalues[order], vectors * np.exp(-1j * np.angle(np.diag(vectors)))


def multiplex_unitaries(
    controls: Wires, targets: Wires, table: Mapping[int, Unitary], up_to_phases: bool
) -> list[Step]:
    """By the cosine-sine decomposition (Shende, Bullock and Markov, quant-ph/0406176).

    If ``up_to_phases``, the diagonal that would act first is left out.
    """
    if len(targets) == 1:
        return _on_one_qubit(controls, targets[0], table, up_to_phases)
    *lower, top = targets
    half, first, last = 2 ** len(lower), {}, {}
    middle: dict[int, float] = {}
    for x, matrix in table.items():
        lefts, thetas, rights = linalg.cossin(matrix, p=half, q=half, separate=True)
        for bit in (0, 1):
            first[x | bit << len(controls)], last[x | bit << len(controls)] = (
                rights[bit],
                lefts[bit],
            )
        middle |= {x | value << len(controls): 2 * theta for value, theta in enumerate(thetas)}
    return [
        *multiplex_unitaries([*controls, top], lower, first, up_to_phases),
        *rotation(angles([*controls, *lower], middle, turns=2), top),
        *multiplex_unitaries([*controls, top], lower, last, up_to_phases=False),
    ]


def _on_one_qubit(
    controls: Wires, target: int, table: Mapping[int, Unitary], up_to_phases: bool
) -> list[Step]:
    """Each matrix is diag(1, e^iα) · RY(β) · a diagonal. A real one has α = 0."""
    alphas, betas = {}, {}
    phases: dict[int, float] = {}
    for x, matrix in table.items():
        top, bottom = matrix[:, 0]
        alpha, beta = cmath.phase(bottom * top.conjugate()), 2 * math.atan2(abs(bottom), abs(top))
        if min(abs(top), abs(bottom)) < _TINY:
            alpha = 0
        elif math.cos(alpha + 1e-6) < 0:
            alpha, beta = alpha - math.copysign(math.pi, alpha), -beta
        cosine, sine = math.cos(beta / 2), math.sin(beta / 2)
        rest = np.array([[cosine, sine], [-sine, cosine]]) * [1, cmath.exp(-1j * alpha)] @ matrix
        alphas[x], betas[x] = alpha, beta
        phases |= {x | bit << len(controls): cmath.phase(rest[bit, bit]) for bit in (0, 1)}
    return [
        *([] if up_to_phases else phase(angles([*controls, target], phases), FINE)),
        *rotation(angles(controls, betas, turns=2), target),
        *phase(angles(controls, alphas) * Poly.all_of([target]), FINE),
    ]
