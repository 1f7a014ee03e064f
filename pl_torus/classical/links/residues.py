"""A link's sum modulo a prime, at many values of t at once: one in each lane."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import fmpz, fmpz_poly
from numpy.typing import NDArray

from ..._support import timings
from ..._support.limits import Cost
from ..._support.threads import cores
from ..numbers.entries import Entries
from .arithmetic import CompiledArithmetic
from .choice import cheapest_sum
from .kernels import crossing, modular, rings
from .kernels.rings import Integers, Reals
from .plan import Price
from .problem import ColouredSum
from .summation import Summation

LARGEST_PRIME = 2**27  # so that the product of two residues, each within ± half of it, is exact
MOST_LANES = 256


class Points(NamedTuple):
    """For each lane, the residues that stand for t^½, for i and, at a root of unity, for ζ."""

    prime: int
    half_t: Integers
    i: Integers
    zeta: Integers

    def only(self, lanes: Integers) -> Points:
        return Points(self.prime, self.half_t[lanes], self.i[lanes], self.zeta[lanes])


class Residues(CompiledArithmetic):
    """The crossing that owns an arc takes all of its D."""

    ring: rings.ResidueRing

    def __init__(self, points: Points, size: int) -> None:
        """[n] is needed below ``size``, and there it must not be 0 at any point."""
        self._points, self.ring = points, rings.ResidueRing(float(points.prime))
        self.entry_bytes = 8 * len(points.half_t)
        n = np.arange(size)
        sines = self._powers(points.half_t, 4 * n) - self._powers(points.half_t, -4 * n)
        self.brackets = self.times(sines, self._powers(sines[1], np.array([-1])))
        factorials, inverses = modular.factorials(self.brackets, self.ring)
        signs = crossing.alternating(size)
        self.tables = np.stack([signs * factorials, inverses, factorials, signs * inverses])

    def monomials(self, quarters: Integers, halves: Integers) -> Reals:
        turns = self._powers(self._points.i, np.arange(4))[quarters % 4]
        return self.times(turns, self._powers(self._points.half_t, halves))

    def column(self, entries: Entries) -> Reals:
        plus, minus = (
            self._powers(self._points.zeta, powers) * (powers >= 0)[:, None]
            for powers in (entries.plus, entries.minus)
        )
        return plus - minus

    def times(self, left: Reals, right: Reals) -> Reals:
        return self._reduced(self._reduced(left) * self._reduced(right))

    def _powers(self, bases: NDArray, exponents: Integers) -> Reals:
        reduced = exponents % (self._points.prime - 1)  # by Fermat's little theorem
        return modular.powers(self._reduced(bases.astype(float)), reduced, self.ring)

    def _reduced(self, values: Reals) -> Reals:
        return values - self.ring.prime * np.rint(values / self.ring.prime)


def residue_sum(problem: ColouredSum, points: int = MOST_LANES, groups: float = 1) -> Summation:
    """For one of about so many groups of lanes, on one core. The cores share the groups."""
    lanes = _lanes(points)
    each = timings.LINK_LANE * lanes
    price = Price(
        timings.LINK_DRESS + 6 * each,
        timings.LINK_CROSSING + 2 * each,
        timings.LINK_SERIES + 8 * each,
        timings.LINK_ENTRY + 4 * each,
        timings.LINK_TERM + 2 * each,
        8 * lanes,
    )
    return cheapest_sum(problem, price, copies=cores(), repeats=groups)


def residue_cost(summation: Summation, points: int, primes: int) -> Cost:
    once = summation.cost + summation.problem.table_cost(_lanes(points))
    sums = primes * -(-points // MOST_LANES)
    return Cost(sums * once.nanoseconds // min(sums, cores()), once.memory + 50 * points * primes)


def residues_at(summation: Summation, points: Sequence[Points], task: str) -> list[Integers]:
    """For each prime, the sum at each of its points."""
    count = len(points[0].half_t)
    groups = np.array_split(np.arange(count), -(-count // MOST_LANES))
    size = summation.table_size
    makers: list[Callable[[], Residues]] = [
        partial(Residues, each.only(lanes), size) for each in points for lanes in groups
    ]
    in_turn = iter(summation.values_in_each(makers, task))
    return [
        np.concatenate([next(in_turn).sum(axis=0) for _ in groups]).astype(np.int64) % each.prime
        for each in points
    ]


def lifted(residues: Sequence[Sequence[int]], primes: Sequence[int]) -> fmpz_poly:
    """By the Chinese remainder theorem, the polynomial with these coefficients modulo each prime.

    Each coefficient is taken between ± half of the primes' product.
    """
    polynomial, modulus = _joined(residues, primes)
    half = modulus // 2
    return fmpz_poly([(coefficient + half) % modulus - half for coefficient in polynomial.coeffs()])


def _joined(residues: Sequence[Sequence[int]], primes: Sequence[int]) -> tuple[fmpz_poly, fmpz]:
    if len(primes) == 1:
        return fmpz_poly(list(residues[0])), fmpz(primes[0])
    middle = len(primes) // 2
    first, m = _joined(residues[:middle], primes[:middle])
    second, n = _joined(residues[middle:], primes[middle:])
    joined = first + (second - first) * (m * pow(int(m), -1, int(n)))
    return fmpz_poly([coefficient % (m * n) for coefficient in joined.coeffs()]), m * n


def _lanes(points: int) -> int:
    return -(-points // -(-points // MOST_LANES))
