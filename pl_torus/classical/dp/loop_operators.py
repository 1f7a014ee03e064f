"""The loops and monodromies of torus bundles, as the trace kernel's operators and boundaries."""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from ..._support.checks import Pair
from ..._support.limits import require
from ..._support.tolerance import ROUNDOFF
from ...algebra.anyons.layers import with_first_column
from ...algebra.anyons.theory import AnyonLoop, Anyons
from ...algebra.gauss import Turn
from ...algebra.monodromy import Monodromy
from ...algebra.monomial import Monomial
from ...algebra.theory import RegisterTheory
from ...algebra.weil import projective_shears
from ...algebra.words import Matrix
from ...topology.manifold import Framed
from ..kernel.operators import ENTRY_BYTES, Boundary, OperatorTable, SparseOperator
from ..numbers.balls import ball_turn
from .monodromy_matrix import (
    FLOATS,
    NumberKind,
    convert_monomial,
    convert_weil,
    roots,
    row_update,
    sector,
)

_ADVICE = "try a smaller theory or fewer loops"
_MATRIX_ENTRY_BYTES = 160  # with the temporary arrays that make it

_BALLS = NumberKind(
    lambda order: np.array([ball_turn(power, order) for power in range(order)]),
    partial(np.apply_along_axis, lambda row: np.array([*acb.dft(list(map(acb, row)))]), -1),
)


def build_curve_table(theory: RegisterTheory, curves: Sequence[Pair]) -> OperatorTable:
    """B(v) for each curve, with one block for each parity sector that the trace runs over."""
    modulus, order = theory.modulus, theory.order
    memory = (2 * ENTRY_BYTES * len(curves) + _MATRIX_ENTRY_BYTES * modulus) * modulus // 2
    require("memory", len(theory._parities) * memory, f"the operators of {theory}", _ADVICE)
    sectors = [sector(modulus, parity) for parity in theory._parities]
    float_roots = roots(2 * order)

    def list_entries(curve: Pair, table: NDArray) -> SparseOperator:
        # The arithmetic is at the first root, where the curve (root · p, s) does the same.
        p, s, parts, first = theory.root * curve[0] % order, curve[1] % order, [], 0
        for parity, labels in zip(theory._parities, sectors, strict=True):
            for sign in (1, -1):
                sources, factors = row_update(parity, modulus, table, sign * p, sign * s, 0)
                is_kept = (labels.start <= sources) & (sources < labels.stop)
                rows = np.flatnonzero(is_kept[labels.start : labels.stop]) + labels.start
                offset = first - labels.start
                parts.append((rows + offset, sources[rows] + offset, factors[rows]))
            first += len(labels)
        return SparseOperator(*map(np.concatenate, zip(*parts, strict=True)))

    ball_roots: dict[int, NDArray] = {}  # for the latest precision

    def compute_balls(index: int) -> list[acb]:
        if ctx.prec not in ball_roots:
            ball_roots.clear()
            ball_roots[ctx.prec] = _BALLS.make_roots(2 * order)
        return list(list_entries(curves[index], ball_roots[ctx.prec]).values)

    operators = [list_entries(curve, float_roots) for curve in curves]
    return OperatorTable(operators, list(map(len, sectors)), compute_balls=compute_balls)


def build_anyon_table(theory: Anyons, loops: Sequence[AnyonLoop]) -> OperatorTable:
    """W(hv) = ρ(h) W(v) ρ(h)⁻¹ for each loop, where W(1, 0) is diagonal."""
    size, S = theory.dimension, theory.S
    memory = (ENTRY_BYTES * len(loops) + _MATRIX_ENTRY_BYTES) * size**2
    require("memory", memory, f"the operators of {theory}", _ADVICE)
    eigenvalues = S[[loop.anyon for loop in loops]] / S[0]
    # Each entry of S is off by about roundoff / √size, and dividing by S₀ₐ magnifies that.
    magnification = ((1 + np.abs(eigenvalues)) / np.abs(S[0])).max(initial=0) / math.sqrt(size)

    @cache
    def list_entries(loop: AnyonLoop) -> SparseOperator:
        [rho] = _represent_anyons(theory, [with_first_column(loop[:2])])
        matrix = rho * (S[loop.anyon] / S[0]) @ rho.conj().T
        rows, columns = np.nonzero(np.abs(matrix) > ROUNDOFF * magnification)
        return SparseOperator(rows, columns, matrix[rows, columns])

    error = theory._roundoff * magnification
    norm = np.abs(eigenvalues).max(initial=1) + size * error
    return OperatorTable(list(map(list_entries, loops)), [size], norm=norm, absolute_error=error)


def build_monodromy_boundary(
    theory: RegisterTheory | Anyons, table: OperatorTable, bundles: Sequence[Framed]
) -> Boundary:
    """X = ρ(g) times the framing's phase, for each bundle."""
    phases = np.array([complex(bundle.phase) for bundle in bundles])[:, None, None]
    if isinstance(theory, Anyons):
        matrices = _represent_anyons(theory, [g._modulo(theory._period) for g, _ in bundles])
        error = 2 * theory._roundoff / math.sqrt(theory.dimension)
        return Boundary.from_matrices(table, [phases * matrices], absolute_error=error)

    def compute_balls(sample: int) -> list[list[list[acb]]]:
        g, phase = bundles[sample]
        blocks = _compute_blocks(theory, [g], _BALLS)
        return [(block[0] * _convert_phase(phase)).tolist() for block in blocks]

    blocks = [phases * block for block in _compute_blocks(theory, [g for g, _ in bundles], FLOATS)]
    # An entry that should be 0 keeps the error of the Fourier transform that made it.
    error = ROUNDOFF * max(1, *(float(np.abs(block).max()) for block in blocks))
    return Boundary.from_matrices(table, blocks, absolute_error=error, compute_balls=compute_balls)


def _convert_phase(phase: Turn) -> acb:
    return ball_turn(phase.phase, 24) * ball_turn(phase.power, phase.order)


def _compute_blocks(
    theory: RegisterTheory, monodromies: Sequence[Monodromy], numbers: NumberKind
) -> list[NDArray]:
    """For each sector, the blocks of all the monodromies."""
    rhos = [theory._rho(g) for g in monodromies]
    t = numbers.make_roots(theory.order)
    blocks = []
    for parity in theory._parities:
        if isinstance(rhos[0], Monomial):
            get_columns = cache(
                lambda rho, parity=parity: convert_monomial(theory, rho, numbers).compute_columns(
                    parity, t
                )
            )
            columns = np.stack(list(map(get_columns, rhos)))
        else:
            columns = convert_weil(theory, rhos, numbers).compute_columns(parity, t)  # type: ignore[arg-type]
        labels = sector(theory.modulus, parity)
        blocks.append(columns[:, labels.start : labels.stop])
    return blocks


def _represent_anyons(theory: Anyons, matrices: Sequence[Matrix]) -> NDArray[np.complex128]:
    """ρ(g) for each g ≡ L^w T^x L^y T^z modulo the period, where ρ(L^y) = S ρ(T)^−y S†."""
    period, S = theory._period, theory.S
    powers = [projective_shears(tuple(x % period for x in g), period) for g in matrices]  # type: ignore[arg-type]
    exponents = np.array(powers).T[..., None, None] * theory._exponents % period
    w, x, y, z = np.exp(2j * np.pi / period * exponents)
    return (S * w.conj() @ S.conj() * x) @ (S * y.conj() @ S.conj() * z)
