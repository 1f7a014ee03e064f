"""The coefficient table of Algorithm 1."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..._support import timings
from ..._support.limits import Cost, FloatRangeError
from ..._support.tolerance import ROUNDOFF, TOLERANCE, AccuracyError
from ...algebra.base import Theory
from ...algebra.gauss import turn
from ...algebra.skein import Insertion, Loop, as_insertions, in_floats
from ...algebra.theory import RegisterTheory, on_a_register
from ..numbers.accuracy import growth
from ..numbers.dither import DITHER, Dither
from .monodromy_matrix import roots


def coefficient_table(theory: Theory, loops: Iterable[Loop]) -> NDArray[np.complex128]:
    """The paper's table C: B(v_m) ⋯ B(v_1) = Σ C[p, s] e(p, s), over 0 ≤ p, s < theory.modulus.

    Args:
        theory: ``SU2(N)``, ``SO3(N)`` or ``Weyl(N)``.
        loops: curves (p, s) or :class:`Skein` elements; ``loops[0]`` acts first.

    Returns:
        A square complex array. Each entry is right to 1e-9 · max(1, the largest entry).

    Raises:
        TypeError: if the theory is an ``Anyons``.
        ValueError: if a loop cannot be read, or an entry is beyond the range of a float.
        AccuracyError: if terms cancel beyond that tolerance.
        LimitError: if the work would pass :data:`limits`.

    >>> pt.coefficient_table(pt.Weyl(3), [(1, 0), (1, 0)]).real
    array([[2., 0., 0.],
           [1., 0., 0.],
           [1., 0., 0.]])
    """
    theory = on_a_register(theory, "coefficient_table")
    size = theory.modulus**2

    def cost(insertions: list[Insertion]) -> Cost:
        each_term = timings.COEFFICIENT_ENTRY * size + timings.COEFFICIENT_TERM
        return Cost(each_term * sum(map(len, insertions)), 80 * size)

    insertions = as_insertions(loops, cost)
    cost(insertions).require(
        f"the coefficient table of {theory}", "wrt needs no table; try that, or a smaller N"
    )
    table, exponent = _multiply_loops(theory, insertions, None)
    allowed_bits = math.log2(TOLERANCE) + max(exponent - 1 if table.any() else 0, 0)
    unit = (sum(map(len, insertions)) + 4) * 4 * ROUNDOFF
    if growth(insertions) + math.log2(unit) > allowed_bits:
        moved, moved_exponent = _multiply_loops(theory, insertions, Dither())
        top = max(exponent, moved_exponent)
        gap = _times_two_to(table, exponent - top) - _times_two_to(moved, moved_exponent - top)
        error = 4 * ROUNDOFF / DITHER * np.abs(gap).max()
        if error and math.log2(error) + top > allowed_bits:
            raise AccuracyError(
                "the terms of the coefficient table cancel beyond double precision; wrt and "
                "wrt_exact do not need the table"
            )
    if exponent > 1024 and table.any():
        raise FloatRangeError(
            "the coefficient table passes the range of a float; wrt and wrt_exact do not need it"
        )
    return _times_two_to(table, exponent)


def _multiply_loops(
    theory: RegisterTheory, insertions: list[Insertion], dither: Dither | None
) -> tuple[NDArray[np.complex128], int]:
    """The table, and the power of two that was taken out of it. ``dither`` perturbs each term."""
    table = np.zeros((theory.modulus, theory.modulus), complex)
    table[0, 0] = 1
    exponent = 0
    for insertion in insertions:
        weights, excess = in_floats(insertion)
        before = table
        table = np.zeros_like(table)
        for (p, s, power, _), weight in zip(insertion, weights, strict=True):
            shift, phases = table_update(theory, p, s)
            factors = phases * (weight * turn(power * theory.root, theory.order))
            if dither is not None:
                factors = factors * (1 + dither.noise(table.shape))
            table += np.roll(before, shift, (0, 1)) * factors
        top = math.frexp(np.abs(table).max())[1]
        table = _times_two_to(table, -top)
        exponent = exponent + excess + top
    return table, exponent


def _times_two_to(table: NDArray, exponent: int) -> NDArray:
    return np.ldexp(table.view(float), max(min(exponent, 4000), -4000)).view(complex)


def table_update(theory: RegisterTheory, p: int, s: int) -> tuple[tuple[int, int], NDArray]:
    """Left multiplication by e(p, s), as a roll of the table and the phases that follow it."""
    modulus, order = theory.modulus, theory.order
    p, s = p % order, s % order
    a, b = np.ogrid[:modulus, :modulus]
    r, u = (a - p) % modulus, (b - s) % modulus
    # e(p, s) e(r, u) = t^(pu − sr) e(p + r, s + u), and e(a + iM, b + jM) = t^(M (ib + ja)) e(a, b)
    exponent = p * u - s * r + (p + r - a) * b + (s + u - b) * a
    return (p % modulus, s % modulus), roots(order)[
        exponent % order * (theory.root % order) % order
    ]
