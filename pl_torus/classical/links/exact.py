"""A surgery's sum with no rounding.

It is a polynomial with whole coefficients in ζ = exp(2πi / order). We find it from its values
modulo primes, at each of the primitive roots of unity of that order. A bound on the coefficients
says beforehand how many primes that takes.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpz, fmpz_poly, nmod_poly

from ..._support import timings
from ..._support.limits import Cost, LimitError
from ...algebra.theory import SpinTheory
from ...topology.links.diagram import Diagram
from .bounds import bits_at_roots
from .kernels.rings import Integers
from .polynomial import polynomial_of
from .problem import ColouredSum, factors_of
from .residues import (
    LARGEST_PRIME,
    MOST_LANES,
    Points,
    lifted,
    residue_cost,
    residue_sum,
    residues_at,
)
from .summation import Summation

_ADVICE = "try wrt for a float, a smaller N, or a narrower diagram"
_FEWEST_PRIMES = 2  # the bound itself takes about as long as these


def least_exact_cost(theory: SpinTheory, problem: ColouredSum) -> Cost:
    return _cost(theory, _summation(theory, problem), _FEWEST_PRIMES)


def is_jones_value_zero(theory: SpinTheory, diagram: Diagram, colours: Sequence[int]) -> bool:
    """Decide it exactly, from the sums of the link's factors or else from its polynomial."""
    if colours[0] == theory.N - 1:  # each sum is 0 / 0 at the root
        # Every power of q^¼ is one of a primitive root of this order.
        order = 4 * theory.N // math.gcd(4 * theory.N, theory.root)
        coefficients = [0] * order
        for exponent, coefficient in polynomial_of(diagram, list(colours)).terms.items():
            coefficients[int(4 * exponent) % order] += coefficient
        return not fmpz_poly(coefficients) % fmpz_poly.cyclotomic(order)
    task = f"the exact Jones value in {theory}"
    sums = factors_of(diagram, colours, theory.N - 2, task).sums
    return not all(exact_sum_of(theory, problem, task) for problem in sums)


def exact_sum_of(theory: SpinTheory, problem: ColouredSum, task: str) -> fmpz_poly:
    """The polynomial, whose degree is below that of the cyclotomic one."""
    summation = _summation(theory, problem)
    _cost(theory, summation, _FEWEST_PRIMES).require(task, _ADVICE)
    order = theory.order
    # ω ↦ ω^k takes ζ to ζ^k, for ω = exp(2πi / 8N). That needs an odd k, and in SO3 k + N will do.
    units = np.array(
        [k if k % 2 else k + theory.N for k in range(order) if math.gcd(k, order) == 1]
    )
    size = bits_at_roots(summation, units.tolist(), MOST_LANES // 2, f"a bound for {task}")
    bits = size + _interpolation_bits(order) + 1  # one more for the sign
    _cost(theory, summation, math.ceil(bits / math.log2(LARGEST_PRIME))).require(task, _ADVICE)

    roots = list(_roots_modulo_primes(8 * theory.N, bits, task))
    exponents = theory.root % (8 * theory.N), 2 * theory.N, 8 * theory.N // order
    points = [
        Points(prime, *(powers[units * exponent % len(powers)] for exponent in exponents))
        for prime, powers in roots
    ]
    coefficients = [
        _interpolated(values, units, prime, powers, order)
        for values, (prime, powers) in zip(residues_at(summation, points, task), roots, strict=True)
    ]
    return lifted(coefficients, [prime for prime, _ in roots])


def _summation(theory: SpinTheory, problem: ColouredSum) -> Summation:
    degree = _degree(theory)
    return residue_sum(problem, degree, groups=2 * _FEWEST_PRIMES * -(-degree // MOST_LANES))


def _degree(theory: SpinTheory) -> int:
    return int(fmpz(theory.order).euler_phi()) if theory.order < 2**60 else theory.order


def _cost(theory: SpinTheory, summation: Summation, primes: int) -> Cost:
    degree = _degree(theory)
    interpolation = timings.LINK_INTERPOLATION * degree * theory.order
    others = Cost(primes * interpolation, (400 + 64 * primes) * theory.order)
    return residue_cost(summation, degree, primes) + others


def _interpolation_bits(order: int) -> float:
    """log₂ of how much larger a coefficient can be than the largest value.

    By Lagrange, the polynomial is Σ value(z) · Φ(x) / ((x − z) Φ′(z)) over the roots z of Φ. Each
    coefficient of Φ(x) / (x − z) is at most Φ's sum of absolute coefficients, ‖Φ‖. With
    ΦΨ = x^order − 1, we have 1 / |Φ′(z)| = |Ψ(z)| / order ≤ ‖Ψ‖ / order.
    """
    phi = fmpz_poly.cyclotomic(order)
    psi = (fmpz_poly([1]).left_shift(order) - 1) // phi
    return sum(math.log2(int(sum(map(abs, each.coeffs())))) for each in (phi, psi))


def _roots_modulo_primes(order: int, bits: float, task: str) -> Iterator[tuple[int, Integers]]:
    """Primes whose product has so many bits, each with the powers of a root of that order."""
    factors = [int(factor) for factor, _ in fmpz(order).factor()]
    candidates = range((LARGEST_PRIME - 2) // order * order + 1, order, -order)
    for prime in (number for number in candidates if fmpz(number).is_prime()):
        roots = (pow(base, (prime - 1) // order, prime) for base in itertools.count(2))
        root = next(x for x in roots if all(pow(x, order // f, prime) != 1 for f in factors))
        powers = np.ones(1, np.int64)
        while len(powers) < order:
            powers = np.concatenate([powers, powers * pow(root, len(powers), prime) % prime])
        yield prime, powers[:order]
        bits -= math.log2(prime)
        if bits <= 0:
            return
    raise LimitError(f"{task} needs more primes than there are below 2^27; {_ADVICE}")


def _interpolated(
    values: Integers, units: Integers, prime: int, powers: Integers, order: int
) -> list[int]:
    """The coefficients modulo the prime of the shortest polynomial with these values at each ζ^k.

    An inverse Fourier transform gives one that is also 0 at the roots that are not primitive. Its
    remainder by the cyclotomic polynomial has the same values at those that are.
    """
    zetas = powers[:: len(powers) // order]
    total, degrees = np.zeros(order, np.int64), np.arange(order)
    for k, value in zip(units, values, strict=True):
        total = (total + value * zetas[-k * degrees % order]) % prime
    cyclotomic = nmod_poly(fmpz_poly.cyclotomic(order), prime)
    remainder = nmod_poly(total.tolist(), prime) * pow(order, -1, prime) % cyclotomic
    return [int(coefficient) for coefficient in remainder.coeffs()]
