"""A sum of Gauss sums with no rounding."""

import math
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from ..._support import timings
from ..._support.limits import Cost, fastest, least
from ...algebra.skein import Insertion, is_plain, norm
from ..numbers.accuracy import growth
from ..numbers.cyclotomic import Cyclotomic, folded, inflated, square_root
from .closed_form import GaussSums
from .exact_table import MOST_WEIGHT, ExactTable
from .expansion import Space, expand
from .expansion_size import expansion_size


class CyclicRing(NamedTuple):
    """ℚ[x] / (x^size − 1), which holds t, and i where a weight needs it."""

    size: int
    order: int

    def lift(self, weight: Any) -> Any:
        real, imag = (fmpq(*part.as_integer_ratio()) for part in _parts(weight))
        return fmpq_poly([real]) + fmpq_poly([imag]).left_shift(self.size // 4)

    def twist(self, value: Any, k: int) -> Any:
        """value · t^k."""
        return folded(value.left_shift(k * self.size // self.order), self.size)


def exact_sum(sums: GaussSums, task: str) -> Cyclotomic:
    space, forms, insertions = sums
    parts = [_parts(term.weight) for each in insertions if not is_plain(each) for term in each]
    ring = CyclicRing(
        math.lcm(space.order, 4 if any(imag for _, imag in parts) else 1), space.order
    )
    costs = exact_costs(
        space, insertions, ring.size, math.lcm(*(x.denominator for pair in parts for x in pair))
    )
    method = fastest(costs)
    costs[method].require(task, "try wrt for a float, a smaller N or fewer loops")
    if method == "arrays":
        arrays = ExactTable(space, insertions, ring.size)
        totals = [fmpq_poly(arrays.total(form)) / arrays.denominator for form in forms]
    else:
        table = expand(space, insertions, ring.lift, ring.twist)
        totals = [
            sum((ring.twist(*x) for x in sums.surviving(table, form)), fmpq_poly())
            for form in forms
        ]
    field = math.lcm(ring.size, 24, 4 * (space.modulus or 1))
    total = fmpq_poly()
    for form, summed in zip(forms, totals, strict=True):
        factor = square_root(form.square, field).left_shift(form.phase % 24 * field // 24)
        total += folded(inflated(summed, field // ring.size) * factor, field) / form.divisor
    return Cyclotomic._of(field, total)


def exact_cost(space: Space, insertions: list[Insertion], ring: int) -> Cost:
    return least(exact_costs(space, insertions, ring, 1))


def exact_costs(
    space: Space, insertions: list[Insertion], ring: int, denominator: int
) -> dict[str, Cost]:
    """What the expansion takes as one polynomial for each point, and as arrays where those fit."""
    terms, updates = expansion_size(space, insertions)
    bits = int(growth(insertions)) + len(insertions) * (denominator.bit_length() - 1)
    entry = 8 if bits < 62 else 48 + bits // 8  # bytes of one integer, and about its nanoseconds
    # Until two terms meet, each is a constant and an exponent.
    merged = terms < math.prod(map(len, insertions[:99]))
    last = Cost(timings.EXACT_REDUCE_BYTE * entry * ring, 500 * entry * ring)
    polynomial = entry * ring if merged else 0  # bytes
    time = updates * (timings.EXACT_UPDATE + polynomial // 2) + terms * entry * ring
    costs = {"polynomials": last + Cost(time, terms * (600 + 2 * polynomial))}
    small = all(is_plain(each) or 2 * denominator * norm(each) < MOST_WEIGHT for each in insertions)
    if merged and small and space.modulus and all(insertions):
        row = (1 + bits // 32) * (ring if ring % 2 else ring // 2)
        time = timings.EXACT_ARRAY_LOOP * len(insertions) + timings.EXACT_ARRAY_TERM * terms
        time += updates * (timings.EXACT_ARRAY_UPDATE + timings.EXACT_ARRAY_WORD * row)
        costs["arrays"] = last + Cost(time, terms * (50 * row + 60 * max(map(len, insertions))))
    return costs


def _parts(weight: Any) -> tuple[Any, Any]:
    return weight.real, weight.imag
