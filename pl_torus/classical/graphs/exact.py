"""The state sum with no rounding."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import fmpz_poly
from numpy.typing import NDArray

from ..._support import timings
from ..._support.limits import Cost
from ...algebra.gauss import Turn
from ...algebra.theory import SpinTheory
from ...algebra.words import LETTERS, Group, Matrix
from ...topology.pieces import Plumbing
from ..numbers.cyclotomic import Cyclotomic, folded, require_field
from ..numbers.entries import Entries, as_cyclotomic
from .order import Workload, cheapest
from .spins import SpinArithmetic
from .state_sum import state_sum


def plumbing_exact(theory: SpinTheory, graph: Plumbing) -> Cyclotomic:
    order, cost = cheapest(graph, theory.dimension, partial(_cost, theory, graph))
    cost.require(
        f"the exact Z of a plumbing with {len(graph.nodes)} nodes in {theory}",
        "try wrt for a float, a smaller N, a smaller genus, or a graph with fewer cycles",
    )
    numbers = _Polynomials(theory)
    return numbers.number(state_sum(graph, order, numbers), theory._kappa(graph.framing))


def _cost(theory: SpinTheory, graph: Plumbing, work: Workload) -> Cost:
    anyons, order = theory.dimension, theory.order
    bits = (2 * sum(map(abs, graph.genera)) + 2 * len(graph.chains)) * order.bit_length()
    entry = order * (8 + bits // 8)  # bytes
    products = anyons * work.vectors + work.terms
    sums = anyons**2 * (work.applications + work.matrices)
    time = products * (timings.EXACT_PRODUCT + timings.EXACT_PRODUCT_BYTE * entry)
    time += sums * (timings.EXACT_SUM + entry)
    return Cost(time, ((6 + len(graph.nodes)) * anyons + 4 * work.largest) * entry)


def inverse_of_sphere(theory: SpinTheory) -> Cyclotomic:
    """1 / Z(S³), without the cost of a general division."""
    require_field(24 * theory.order)
    numbers = _Polynomials(theory)
    return numbers.number(numbers.sines(-1, count=1), Turn())


class _Exact(NamedTuple):
    """√square · e(phase / 24) times polynomials in t. Equal steps give equal factors.

    The polynomials of a tensor are listed row by row.
    """

    polynomials: list[fmpz_poly]
    square: Fraction
    phase: int


class _Polynomials(SpinArithmetic[_Exact]):
    def number(self, scalar: _Exact, turn: Turn) -> Cyclotomic:
        [polynomial], square, phase = scalar
        return as_cyclotomic(self.theory, polynomial, square, phase, turn)

    def tensor(self, entries: Entries) -> _Exact:
        one = fmpz_poly([1])
        pairs = zip(entries.plus.ravel().tolist(), entries.minus.ravel().tolist(), strict=True)
        polynomials = [_shifted(one, plus) - _shifted(one, minus) for plus, minus in pairs]
        return _Exact(polynomials, Fraction(1, entries.thinning), entries.phase)

    def sines(self, exponent: int, count: int | None = None) -> _Exact:
        entries = self.entries(LETTERS["S"], self.labels[:count], self.labels[:1])
        order, base = self.theory.order, self.tensor(entries)
        if exponent < 0:  # for w ≠ 1 with w^n = 1, Σ k w^k over k < n is n / (w − 1)
            inverses = []
            for plus, minus in zip(entries.plus.tolist(), entries.minus.tolist(), strict=True):
                dense = [0] * order
                for k in range(order):
                    dense[(k * (plus - minus) - minus) % order] += k
                inverses.append(fmpz_poly(dense))
            base = _Exact(inverses, 1 / (base.square * order**2), -base.phase)
        one = _Exact([fmpz_poly([1])] * len(base.polynomials), Fraction(1), 0)
        return Group(one, {}, self.times, lambda x: x).power(base, abs(exponent))

    def apply(self, matrix: Matrix, vector: _Exact) -> _Exact:
        rows = []
        for label in self.labels[:, None]:
            plus, minus, thinning, phase = self.entries(matrix, label, self.labels)
            row = fmpz_poly()
            for polynomial, a, b in zip(
                vector.polynomials, plus.tolist(), minus.tolist(), strict=True
            ):
                row += _shifted(polynomial, a) - _shifted(polynomial, b)
            rows.append(folded(row, self.theory.order))
        return _Exact(rows, vector.square / thinning, vector.phase + phase)

    def times(self, left: _Exact, right: _Exact) -> _Exact:
        pairs = zip(left.polynomials, right.polynomials, strict=True)
        products = [folded(a * b, self.theory.order) for a, b in pairs]
        return _Exact(products, left.square * right.square, left.phase + right.phase)

    def plus(self, left: _Exact, right: _Exact) -> _Exact:
        return left._replace(polynomials=[left.polynomials[0] + right.polynomials[0]])

    def total(self, vector: _Exact, anyon: int | None = None) -> _Exact:
        entry = sum(vector.polynomials) if anyon is None else vector.polynomials[anyon]
        return vector._replace(polynomials=[entry])

    def contract(self, subscripts: str, left: _Exact, right: _Exact) -> _Exact:
        inputs, _, kept = subscripts.partition("->")
        arrays = (
            np.fromiter(tensor.polynomials, object).reshape([len(self.labels)] * len(axes))
            for tensor, axes in zip((left, right), inputs.split(","), strict=True)
        )
        result = np.einsum(subscripts, *arrays)
        entries = [
            folded(entry, self.theory.order) for entry in (result.flat if kept else [result])
        ]
        return _Exact(entries, left.square * right.square, left.phase + right.phase)

    def signed(self, vector: _Exact, signs: NDArray) -> _Exact:
        pairs = zip(vector.polynomials, signs.tolist(), strict=True)
        return vector._replace(polynomials=[polynomial * sign for polynomial, sign in pairs])


def _shifted(polynomial: fmpz_poly, exponent: int) -> fmpz_poly:
    return polynomial.left_shift(exponent) if exponent >= 0 else fmpz_poly()
