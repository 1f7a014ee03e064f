"""The matrix of a mapping class in a quantum representation."""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import cast

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray
from scipy import sparse

from ..._support.checks import Whole, shown, whole
from ..._support.limits import Cost, FloatRangeError, require
from ..._support.threads import precision
from ..._support.tolerance import ROUNDOFF, TOLERANCE
from ...algebra.base import Theory
from ...algebra.monodromy import Monodromy, MonodromyLike
from ...algebra.words import Matrix
from ...topology.links.colours import require_colour
from ...topology.mapping_class import MappingClass, parse_printed_mapping_class, require_spin_theory
from ..kernel.operators import OperatorTable, SparseOperator
from ..numbers.entries import Spins
from . import operators
from .blocks import FLOAT_BITS
from .operators import Factor
from .states import ADVICE, StateSpace, estimate_state_count


def compute_representation(
    theory: Theory, f: MappingClass | MonodromyLike, *, puncture_colour: Whole = 0
) -> NDArray[np.complex128]:
    """The matrix ρ(f) on the state space of a surface, at any root.

    For a mapping class it is the product of its twists, with the eigenvalues θ_c and no framing
    factor, in the basis of :func:`list_surface_states`. It is unitary where the root is ±1 modulo
    N. For a monodromy it is the linear representation of SL₂(ℤ) on the anyons.

    Args:
        theory: ``SU2(N)`` or ``SO3(N)``.
        f: a :class:`MappingClass`, or anything that :class:`Monodromy` accepts.
        puncture_colour: twice the spin at the puncture, if the surface has one.

    Returns:
        The square matrix. Each entry is within 1e-9 · max(1, the largest entry of its column).

    Raises:
        TypeError: if the theory is ``Weyl`` or an ``Anyons``.
        ValueError: if ``f`` cannot be read, or ``puncture_colour`` is out of range.
        LimitError: if the work would pass :data:`limits`.
        OverflowError: if an entry is beyond the range of a float.

    >>> matrix = pt.compute_representation(pt.SO3(5), pt.MappingClass("S_2", "aBc"))
    >>> print(matrix.shape, f"{abs(matrix.trace()):.6f}")
    (5, 5) 0.820830
    """
    if isinstance(f, str):
        f = parse_printed_mapping_class(f) or f
    is_torus = not isinstance(f, MappingClass)
    space = make_state_space(theory, f if isinstance(f, MappingClass) else 1, puncture_colour)
    size = estimate_state_count(space)
    task = f"a matrix on {shown(size)} states"
    require("memory", (120 if is_torus else 64) * size**2, task, ADVICE)
    if not isinstance(f, MappingClass):
        spins = Spins(space.theory)
        g = cast("Matrix", Monodromy(f))  # which is reduced as a word, so its matrix may be huge
        entries = spins.entries(g, spins.labels[:, None], spins.labels[None, :])
        return entries.as_complex(space.theory.order)
    if not size:
        return np.zeros((0, 0), complex)
    factors = operators.list_factors(space, f.twists)
    time = 6 * len(factors) * size**2 * int(operators.estimate_row_length(space, factors) + 2)
    (Cost(time, 64 * size**2) + operators.estimate_table_cost(space, factors)).require(task, ADVICE)
    matrix = _multiply_floats(space, factors)
    return _multiply_balls(space, factors, task) if matrix is None else matrix


def list_surface_states(
    theory: Theory, surface: Whole | str | MappingClass, *, puncture_colour: Whole = 0
) -> NDArray[np.int32]:
    """The basis of :func:`compute_representation`: the admissible colourings of a surface's spine.

    Args:
        theory: ``SU2(N)`` or ``SO3(N)``.
        surface: a genus, a name such as ``"S_2_1"``, or a :class:`MappingClass` on that surface.
        puncture_colour: twice the spin at the puncture, if the surface has one.

    Returns:
        A row for each state, in lexicographic order. It has twice the spin on each of the edges
        m1, n1, s1, m2, n2, s2, … mg, ng.

    Raises:
        TypeError: if the theory is ``Weyl`` or an ``Anyons``.
        ValueError: if the surface is unknown, or ``puncture_colour`` is out of range.
        LimitError: if the list would pass :data:`limits`.

    >>> pt.list_surface_states(pt.SO3(5), 2).tolist()[-2:]
    [[2, 2, 0, 2, 2], [2, 2, 2, 2, 2]]
    """
    space = make_state_space(theory, surface, puncture_colour)
    operators.estimate_table_cost(space, []).require("listing the states", ADVICE)
    return space.list_states()[:, 1:-1]


def make_state_space(
    theory: Theory, surface: Whole | str | MappingClass, colour: Whole
) -> StateSpace:
    spins, colour = require_spin_theory(theory), whole(colour, "puncture_colour")
    parsed = MappingClass(surface)._surface
    require_colour(spins, colour)
    if colour and not parsed.has_puncture:
        raise ValueError(f"puncture_colour is {colour}, but {parsed} has no puncture")
    return StateSpace(spins, parsed.genus, colour)


def build_twist_table(
    space: StateSpace, twists: Sequence[tuple[str, int]], task: str
) -> OperatorTable:
    """One operator for each twist, transposed so that the kernel multiplies from left to right."""
    size, words = estimate_state_count(space), [operators.list_factors(space, (x,)) for x in twists]
    cost = operators.estimate_table_cost(space, [factor for word in words for factor in word])
    product_entries = size * space.theory.dimension**2 // 4 * sum(len(x) > 1 for x in words)
    (cost + Cost(200 * product_entries, 120 * product_entries)).require(task, ADVICE)
    states, transposed, error = space.list_states(), [], 2.0**-FLOAT_BITS
    for word in words:
        factors = [operators.build_operator(space, states, factor) for factor in reversed(word)]
        # The product of these has every entry that may be nonzero, and bounds its terms.
        bounds = [
            x._replace(values=np.array(abs(x.values) + 2.0**-FLOAT_BITS, complex)) for x in factors
        ]
        product, bound = (
            reduce(operator.matmul, (_convert_to_csr(factor, size) for factor in each))
            for each in (factors, bounds)
        )
        rows, columns = bound.nonzero()
        transposed.append(SparseOperator(columns, rows, product[rows, columns]))
        if len(word) > 1:
            error = max(error, (2 * space.theory.dimension + 8) * ROUNDOFF * abs(bound).max())

    def compute_balls(index: int) -> list[acb]:
        operators.estimate_ball_cost(space, words[index], size, ctx.prec).require(task, ADVICE)
        columns = [x for _, x in operators.multiply_balls(space, words[index], size, ctx.prec)]
        return [columns[i][j] for i, j in zip(*transposed[index][:2], strict=True)]

    norm = 1 if operators.is_unitary(space) else None
    return OperatorTable(
        transposed, [size], norm=norm, absolute_error=error, compute_balls=compute_balls
    )


def _convert_to_csr(matrix: SparseOperator, size: int) -> sparse.csr_array:
    return sparse.csr_array((matrix.values, (matrix.rows, matrix.columns)), (size, size))


@np.errstate(all="ignore")
def _multiply_floats(space: StateSpace, factors: list[Factor]) -> NDArray | None:
    """Return None if a first-order bound on the rounding error misses the tolerance."""
    indexed = operators.find_table(space, factors) or operators.build_table(space, factors)
    table, size = indexed.table, indexed.table.row_count
    matrices = {factor: _convert_to_csr(indexed.operators[factor], size) for factor in set(factors)}
    step_error = (table.max_row_length + 8) * (ROUNDOFF + 2.0**-FLOAT_BITS)
    product = np.eye(size, dtype=complex)
    magnitudes = None if operators.is_unitary(space) else np.eye(size)
    for factor in factors:
        product = matrices[factor] @ product
        if magnitudes is not None:
            magnitudes = abs(matrices[factor]) @ magnitudes
    growth = table.absolute_norm if magnitudes is None else magnitudes.max(0)
    allowed = TOLERANCE * np.maximum(abs(product).max(0), 1)
    is_accurate = (len(factors) * step_error * growth <= allowed) & (allowed < np.inf)
    return product if is_accurate.all() else None


def _multiply_balls(space: StateSpace, factors: list[Factor], task: str) -> NDArray:
    size, bits = estimate_state_count(space), 128 + len(factors)
    matrix = np.empty((size, size), complex)
    while True:
        cost = operators.estimate_ball_cost(space, factors, size, bits)
        cost.require(f"{task}, in {bits} bits,", ADVICE)
        with precision(bits):
            for index, column in operators.multiply_balls(space, factors, size, bits):
                matrix[:, index] = list(map(complex, column))
                allowed = 2.0**-53 * max(np.nan_to_num(abs(matrix[:, index])).max(), 1)
                if not sum(column, acb(0)).rad() < allowed:
                    break
                if not np.isfinite(matrix[:, index]).all():
                    raise FloatRangeError(f"{task} has an entry beyond the range of a float")
            else:
                return matrix
        bits *= 2
