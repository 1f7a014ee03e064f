"""The Seifert invariants of manifolds that are known by other names."""

import itertools
import math
from fractions import Fraction

from .._support.checks import Pair
from .._support.limits import require


def brieskorn(powers: list[int]) -> tuple[list[Pair], int]:
    """The fibres and the genus of Σ(a₁, …, aₙ), as the link of its singularity.

    The formulas are Neumann and Raymond's. The aᵢ need not be coprime.
    """
    whole, lcm = math.prod(powers), math.lcm(*powers)
    fibres, orbits = [], 0
    for i, a in enumerate(powers):
        others = math.lcm(*powers[:i], *powers[i + 1 :])
        alpha, copies = lcm // others, whole // a // others
        orbits += copies
        if alpha > 1:
            require("memory", 2000 * copies, "this Brieskorn manifold", "try smaller powers")
            fibres += [(alpha, pow(lcm // a, -1, alpha))] * copies
    twists = Fraction(whole, lcm**2) - sum(Fraction(beta, alpha) for alpha, beta in fibres)
    return [*fibres, (1, int(twists))], (2 + (len(powers) - 2) * whole // lcm - orbits) // 2


def spherical(family: str, order: int, cyclic: int) -> list[Pair] | None:
    """The fibres of S³ / (group × ℤ_cyclic), oriented as a link, if there is such a manifold.

    Each group belongs to three orders α and a whole number m, with Σ β / α = m / lcm(α) but for
    the prisms, where it is m / n (Orlik, Seifert Manifolds, section 6.2).
    """
    if order < 8 or cyclic < 1 or math.gcd(order, cyclic) != 1:
        return None
    twos = order & -order
    threes = math.gcd(order, 3 ** order.bit_length())
    if family == "Q" and order % 4 == 0:
        return _with_sum((2, 2, order // 4), Fraction(cyclic, order // 4))
    if family == "D" and twos >= 8 and order > twos:
        return _with_sum((2, 2, order // twos), Fraction(cyclic * twos // 4, order // twos))
    if family == "P'" and order == 8 * threes > 8:
        return _with_sum((2, 3, 3), Fraction(cyclic * threes // 3, 6))
    last = {24: 3, 48: 4, 120: 5}.get(order) if family == "P" else None
    return _with_sum((2, 3, last), Fraction(cyclic, order // 4)) if last else None


def _with_sum(alphas: tuple[int, int, int], total: Fraction) -> list[Pair] | None:
    first, second, last = alphas
    for betas in itertools.product(range(1, first), range(1, second)):
        rest = total - Fraction(betas[0], first) - Fraction(betas[1], second)
        if rest.denominator == last:
            return [(first, betas[0]), (second, betas[1]), (last, rest.numerator)]
    return None
