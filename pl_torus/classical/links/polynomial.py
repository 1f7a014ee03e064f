"""The coloured Jones polynomial, from its values modulo primes.

J(L; c) is a power of t times a polynomial in t⁴. One cheap sum bounds its degrees, and so the
number of points. A second formula for J bounds its coefficients, and so the number of primes.
"""

import math
import operator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpz_poly

from ..._support import timings
from ..._support.limits import Cost
from ...topology.links.colours import linking_power
from ...topology.links.diagram import Diagram
from ...topology.links.pd_codes import plain_arcs
from ..laurent.polynomial import Laurent
from .bounds import degrees_in_t
from .coefficient_bound import coefficient_bits
from .degrees import power_modulo_four, powers_of_t
from .interpolation import interpolated, points_at, powers, primes_for, without_spare_points
from .problem import NO_LEVEL, ColouredSum, factors_of
from .residues import LARGEST_PRIME, MOST_LANES, lifted, residue_cost, residue_sum, residues_at
from .small_polynomial import small_knot, small_polynomial
from .summation import Summation

_ADVICE = "try smaller colours, or a narrower diagram"


class _Outline(NamedTuple):
    """J is t^lowest times a polynomial in t⁴ with this many coefficients, of so many bits each."""

    summation: Summation
    lowest: int
    length: int
    bits: float

    @property
    def cost(self) -> Cost:
        return _cost(self.summation, self.length, self.bits)


def polynomial_of(diagram: Diagram, colours: list[int]) -> Laurent:
    lowest, coefficients = small_polynomial(diagram, colours) or _in_factors(diagram, colours)
    if sum(colours[1:]) % 2:
        coefficients = [-coefficient for coefficient in coefficients]
    phase = linking_power(diagram, colours) if len(colours) > 1 else 0
    return _over_the_unknot(lowest + phase, coefficients, colours[0])


def polynomial_of_a_code(code: object, colour: int) -> Laurent | None:
    """The same for the plain code of a small knot, with no ``Link`` made of it; or else None."""
    arcs = plain_arcs(code)
    found = small_knot(arcs, colour) if arcs else None
    return None if found is None else _over_the_unknot(*found, colour)


def _over_the_unknot(lowest: int, coefficients: list[int], colour: int) -> Laurent:
    # [c + 1] = t^(−2c) (1 + t⁴ + … + t^(4c))
    quotient = _over_a_run_of_ones(coefficients, colour + 1)
    highest = lowest + 2 * colour + 4 * (len(quotient) - 1)  # and q = 1 / t⁴
    return Laurent._of(quotient[::-1], Fraction(-highest, 4) if highest % 4 else -highest // 4)


def _over_a_run_of_ones(coefficients: list[int], count: int) -> list[int]:
    """Divide by 1 + x + … + x^(count − 1), which is (1 − x^count) / (1 − x)."""
    found = list(map(operator.sub, [*coefficients, 0], [0, *coefficients], strict=True))
    for k in range(count, len(found)):
        found[k] += found[k - count]
    assert not any(found[-count:])
    return found[:-count]


def _in_factors(diagram: Diagram, colours: list[int]) -> tuple[int, list[int]]:
    """J for any link: the least power of t, and the coefficients in t⁴."""
    task = f"the Jones polynomial of a link with {len(diagram.signs)} crossings"
    factors = factors_of(diagram, colours, NO_LEVEL, task)
    distinct = {problem: _outline(problem, task) for problem in factors.sums}
    outlines = [distinct[problem] for problem in factors.sums.elements()]
    size = sum(x.length for x in outlines) * int(sum(x.bits for x in outlines) / 8 + 1)
    joining = Cost(size * (timings.DIGIT + len(factors.cut_colours)), 4 * size)
    sum((each.cost for each in distinct.values()), joining).require(task, _ADVICE)
    each = (_coefficients(distinct[x], task) ** times for x, times in factors.sums.items())
    coefficients = [int(x) for x in math.prod(each, start=fmpz_poly([1])).coeffs()]
    lowest = sum(outline.lowest for outline in outlines)
    for colour in factors.cut_colours:
        lowest, coefficients = lowest + 2 * colour, _over_a_run_of_ones(coefficients, colour + 1)
    return lowest, coefficients


def _outline(problem: ColouredSum, task: str) -> _Outline:
    # About n c² / 2 points, and a prime for each 27 of about n c bits.
    size = len(problem.diagram.signs) * problem.largest_colour
    groups = size * (problem.largest_colour + 1) / 2 / MOST_LANES * (1 + size / 20)
    summation = residue_sum(problem, groups=groups)
    residue_cost(summation, problem.largest_colour + 1, primes=1).require(task, _ADVICE)
    diagram, colours = summation.problem.diagram, [own[0] for own in problem.colours]
    bounds = degrees_in_t(summation, f"the degrees of {task}")
    lowest, length = powers_of_t(power_modulo_four(diagram.linking, colours), *bounds)
    _cost(summation, length, bits=1).require(task, _ADVICE)
    return _Outline(summation, lowest, length, coefficient_bits(diagram, colours, length))


def _cost(summation: Summation, length: int, bits: float) -> Cost:
    primes = math.ceil(bits / math.log2(LARGEST_PRIME))
    interpolation = Cost(timings.LINK_POINT * length * primes, 100 * length * primes)
    return residue_cost(summation, length, primes) + interpolation


def _coefficients(outline: _Outline, task: str) -> fmpz_poly:
    primes, count = primes_for(outline.bits), outline.length + 1
    points = [points_at(prime, count) for prime in primes]
    residues = []
    for prime, values in zip(primes, residues_at(outline.summation, points, task), strict=True):
        shifts = powers(2, -2 * outline.lowest % (prime - 1) * np.arange(1, count + 1), prime)
        coefficients = interpolated(values * shifts % prime, prime).tolist()
        residues.append(without_spare_points(coefficients, outline.length))
    return lifted(residues, primes)
