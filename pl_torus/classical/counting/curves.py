"""The coefficient of e(w) in a product of curves that need not be colinear.

The paper leaves this open in its conclusion. A choice of signs contributes t^Σ εᵢ εⱼ det(vⱼ, vᵢ),
over i < j, which couples every pair of curves. Yet the two halves of the product meet at a single
phase, e(w − x) e(x) = t^det(w, x) e(w). So each half is expanded alone, in about 2^(m/2) steps.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

from flint import fmpq_poly

from ..._support.checks import (
    Curve,
    Pair,
    Whole,
    is_pair,
    ordered,
    pair,
    shown,
    vector,
    whole,
    whole_numbers,
)
from ..._support.limits import Cost
from ...algebra.base import Theory
from ...algebra.skein import as_insertions
from ...algebra.theory import RegisterTheory, on_a_register
from ..gauss.exact import CyclicRing, exact_cost
from ..gauss.expansion import expand, integer_operators
from ..numbers.cyclotomic import Cyclotomic, folded


class CurveProduct(NamedTuple):
    """The question of the coefficient of e(target) in B(curves[−1]) ⋯ B(curves[0])."""

    theory: RegisterTheory
    curves: list[Pair]
    target: Pair

    def coefficient(self) -> Cyclotomic:
        order, (p, s) = self.theory.order, self.target
        self.costs()["meet"].require(
            f"the coefficient of a product of {len(self.curves)} curves in {self.theory}",
            "try fewer curves, a smaller N, or an estimate from sample_coefficient",
        )
        ring = CyclicRing(order, order)
        first, second = (
            expand(integer_operators(order), half, ring.lift, ring.twist) for half in self._halves()
        )
        total = fmpq_poly()
        for (r, u), (k, value) in first.items():
            if (partner := second.get((p - r, s - u))) is not None:
                power = (k + partner[0] + p * u - s * r) % order
                total += ring.twist(folded(value * partner[1], order), power)
        return Cyclotomic._of(order, total).galois(self.theory.root)

    def costs(self) -> dict[str, Cost]:
        space = integer_operators(self.theory.order)
        halves = [exact_cost(space, half, space.order) for half in self._halves()]
        return {"meet": halves[0] + halves[1]}

    def _halves(self) -> list[Any]:
        middle = len(self.curves) // 2
        cost = partial(exact_cost, integer_operators(self.theory.order), ring=self.theory.order)
        return [as_insertions(half, cost) for half in (self.curves[:middle], self.curves[middle:])]


def as_curve_product(a: Iterable[Whole | Curve], z: Whole | Curve, theory: Theory) -> CurveProduct:
    """A caller's arguments, in which a whole number x stands for the curve (x, 0)."""
    entries = ordered(a, "a", "a list of pairs")
    curves = [x if is_pair(x) else _curve(x, f"a[{i}]") for i, x in enumerate(entries)]
    return CurveProduct(on_a_register(theory, "counting"), curves, _curve(z, "z"))


def as_colinear(a: Iterable[Whole | Curve], z: Whole | Curve) -> tuple[list[int], int]:
    """A caller's arguments where no theory was given."""
    entries = vector(a, "a", "a list of whole numbers")
    for entry in (*entries[:1], z):
        if _is_sequence(entry):
            raise TypeError(
                f"a curve such as {shown(entry)} brings powers of t, so it needs theory=; "
                "without one, a and z must be whole numbers"
            )
    return whole_numbers(entries, "a"), whole(z, "z")


def _curve(value: Any, name: str) -> Pair:
    return pair(value, name) if _is_sequence(value) else (whole(value, name), 0)


def _is_sequence(value: Any) -> bool:
    return (
        hasattr(value, "__len__") and getattr(value, "ndim", 1) > 0 and not isinstance(value, str)
    )
