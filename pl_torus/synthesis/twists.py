"""Dehn twists and loops on a closed surface, as gates.

Each free edge of the spine is a register that holds its anyon's index. A twist is V† · phase · V,
where V is one or two multiplexed moves, so only the phase needs a control.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

from .._support.checks import in_full, shown
from ..algebra.gauss import sine
from ..algebra.register import bits_for
from ..algebra.theory import SpinTheory
from ..classical.surfaces.blocks import BlockKey, get_float_block
from ..classical.surfaces.operators import is_unitary
from ..classical.surfaces.states import BasisMove, StateSpace, list_move_colours
from . import tables
from .links.crossing import named
from .links.faces import require_tables
from .phase import FINE, phase
from .polynomial import Poly
from .routine import CNOT, Gate, H, Step, undone

NARROWER = "try a smaller N or a lower genus"


class SurfaceRegisters:
    """The registers of m₁, s₁, m₂, n₂, s₂, … m_g in that order, each with its highest bit first."""

    def __init__(self, theory: SpinTheory, genus: int, first_wire: int = 0) -> None:
        self.space = space = StateSpace(theory, genus)
        if not is_unitary(space):
            raise ValueError(
                f"Dehn twists are not unitary at the root {shown(theory.root)} of "
                f"{type(theory).__name__}({shown(theory.N)}), so there is no circuit; the root "
                "must be 1 or -1 modulo N. wrt and compute_representation take every root"
            )
        self.bit_count = bits_for(theory.dimension)
        self.edges = [edge for edge in range(1, 3 * genus) if space.resolve_edge(edge) == edge]
        self.width = self.bit_count * len(self.edges)
        self._first_wires = {x: first_wire + i * self.bit_count for i, x in enumerate(self.edges)}
        self._get_basis = cache(self._build_basis)

    def get_wires(self, edge: int) -> tuple[int, ...]:
        """Lowest bit first. An edge at either end has the colour 0, and no wires."""
        first = self._first_wires.get(edge)
        return () if first is None else tuple(reversed(range(first, first + self.bit_count)))

    def require_gates(self, curves: Sequence[str], control_count: int = 1) -> None:
        """Refuse curves whose tables of angles would pass the limits."""
        entries = len(curves) + 2 ** (self.bit_count + control_count)
        for curve in set(curves):
            for move in self.space.list_moves(curve)[0]:
                entries += 2 ** (self.bit_count * (len(self._list_controls(move.controls)) + 2))
        require_tables(entries, NARROWER)

    def build_twist(self, curve: str, power: int, control: Poly) -> list[Step]:
        """The twist, global phase included, wherever the polynomial ``control`` is 1."""
        theory, (basis, wires) = self.space.theory, self._get_basis(curve)
        exponents = [theory.root * power * c * (c + 2) % (4 * theory.N) for c in self.space.colours]
        angles = tables.fitted(wires, dict(enumerate(exponents)), 4 * theory.N)
        diagonal = phase(control * angles, 4 * theory.N)
        name = f"Twist({curve})" + f"^{in_full(power)}" * (power != 1)
        return named(name, basis + diagonal + undone(basis)) if diagonal else []

    def build_loop(self, curve: str, colour: int, control: Poly, ancilla: int) -> list[Step]:
        """A block encoding of the loop divided by :func:`compute_loop_norm`."""
        theory, (basis, wires) = self.space.theory, self._get_basis(curve)
        [eigenvalues] = get_float_block(BlockKey(theory, (), "loop", colour)).real
        radians = 2 * np.arccos(np.clip(eigenvalues / compute_loop_norm(theory, colour), -1, 1))
        angles = control * tables.angles(wires, dict(enumerate(radians)), turns=2)
        return named(f"Loop({curve})", basis + tables.rotation(angles, ancilla) + undone(basis))

    def iterate_settings(
        self, edges: Sequence[int]
    ) -> tuple[list[int], Iterator[tuple[int, tuple[int, ...]]]]:
        """Return the edges' distinct wires, and each value of those with the edges' colours."""
        free, step = self._list_controls(edges), self.space.theory._spin_step

        def iterate() -> Iterator[tuple[int, tuple[int, ...]]]:
            for indices in itertools.product(range(self.space.theory.dimension), repeat=len(free)):
                value = sum(index << self.bit_count * i for i, index in enumerate(indices))
                by_edge = dict(zip(free, indices, strict=True))
                yield value, tuple(step * by_edge.get(edge, 0) for edge in edges)

        return [wire for edge in free for wire in self.get_wires(edge)], iterate()

    def _list_controls(self, edges: Sequence[int]) -> list[int]:
        return sorted(set(edges) & self._first_wires.keys())

    def _build_basis(self, curve: str) -> tuple[list[Step], tuple[int, ...]]:
        """Return V, and the wires that then hold the colour through the curve."""
        moves, edge = self.space.list_moves(curve)
        steps = [step for move in moves for step in self._build_move(move, move is moves[-1])]
        return steps, self.get_wires(edge)

    def _build_move(self, move: BasisMove, is_last: bool) -> list[Step]:
        """After the last move, a diagonal cancels against that of the inverse."""
        theory, targets = self.space.theory, self.get_wires(move.target)
        controls, settings = self.iterate_settings(move.controls)
        size, matrices = 2 ** len(targets), {}
        for value, colours in settings if targets else ():
            before, after = (
                [c // theory._spin_step for c in each]
                for each in list_move_colours(theory, colours)
            )
            if before:
                matrix = matrices[value] = np.zeros((size, size))
                matrix[np.ix_(after, before)] = get_float_block(
                    BlockKey(theory, colours, "forward")
                ).real
                matrix[tuple(np.setdiff1d(range(size), each) for each in (after, before))] = 1
        if len(targets) <= 1:
            return _multiplex_rotations(controls, targets[0], matrices) if targets else []
        inverses = {value: matrix.T.astype(complex) for value, matrix in matrices.items()}
        return undone(tables.multiplex_unitaries(controls, targets, inverses, is_last))


def compute_loop_norm(theory: SpinTheory, colour: int) -> float:
    """[k + 1] at the first root, which is the loop's largest absolute eigenvalue."""
    return sine(colour + 1, theory.N) / sine(1, theory.N)


def _multiplex_rotations(
    controls: Sequence[int], target: int, matrices: Mapping[int, NDArray]
) -> list[Step]:
    """Each real orthogonal 2 × 2 matrix up to the sign of its row 1, in 2^k − 1 CNOTs.

    This is the Gray code of Möttönen and others (quant-ph/0407010) with CZ gates, less its last.
    The sign is harmless after an F-move too: with two anyons, a stem of index 1 fixes its circle's
    colour, so the S-move that follows is diagonal.
    """
    radians = {x: 2 * math.atan2(-matrix[0, 1], matrix[0, 0]) for x, matrix in matrices.items()}
    angles = tables.angles(controls, radians, turns=2)
    if not angles:
        return []
    wires = angles.wires[::-1]  # lowest bit of a table's index first
    local = angles.renamed({wire: i for i, wire in enumerate(angles.wires)})
    values = local.table(len(wires), lambda units: math.tau * units / FINE, float)
    coefficients, steps = hadamard(len(values)) @ values / len(values), []
    for i in range(len(values)):
        steps += [CNOT.on(wires[(i & -i).bit_length() - 1], target)] if i else []
        steps.append(Gate("RY", -float(coefficients[i ^ i >> 1])).on(target))
    return [H.on(target), *steps, H.on(target)]
