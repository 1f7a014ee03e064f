"""A link's Jones value in balls: to many digits, or a little off the root."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from flint import acb, arb

from ..._support.threads import precision
from ...algebra.theory import SpinTheory
from ...topology.links.colours import linking_power
from ...topology.links.diagram import Diagram
from .balls import angle_of_t
from .more_bits import Accuracy, Budget, product_in_more_bits
from .problem import NO_LEVEL, Factors, factors_of


def jones_ball(theory: SpinTheory, diagram: Diagram, colours: Sequence[int], bits: int) -> acb:
    """With a radius that bounds its error, and is about 2^−bits · max(|value|, 1)."""
    task = f"the Jones value of a link with {len(diagram.signs)} crossings in {theory}"
    is_kashaevs = colours[0] == theory.N - 1
    factors = factors_of(diagram, colours, NO_LEVEL if is_kashaevs else theory.N - 2, task)
    offset = Fraction(0)
    if is_kashaevs:
        offset = Fraction(1, 2 ** (bits + _steepness(diagram, colours[0])))
    value = off_the_root(theory, diagram, colours, factors, Accuracy(bits), Budget(task), offset)
    with precision(bits + 20):
        moved = arb(0, (1, -bits)) if is_kashaevs else arb(0)
        return value + acb(moved, moved)


def off_the_root(
    theory: SpinTheory,
    diagram: Diagram,
    colours: Sequence[int],
    factors: Factors,
    accuracy: Accuracy,
    budget: Budget,
    offset: Fraction,
) -> acb:
    """The value where t is turned further by π · ``offset``."""
    factor = partial(_factor, theory, diagram, colours, factors.cut_colours, offset)
    problems = list(factors.sums.elements())
    return product_in_more_bits(theory, problems, factor, accuracy, budget, offset)


def _factor(
    theory: SpinTheory, diagram: Diagram, colours: Sequence[int], cut: list[int], offset: Fraction
) -> acb:
    """That of ``jones_factor``, and 1 / [c + 1] for each cut."""
    angle = angle_of_t(theory, offset)
    sine, cosine = arb.sin_cos_pi_fmpq(linking_power(diagram, colours) * angle)
    sines = (arb.sin_pi_fmpq(2 * (colour + 1) * angle) for colour in (colours[0], *cut))
    unknots = (each / arb.sin_pi_fmpq(2 * angle) for each in sines)
    return acb(cosine, sine) / math.prod(unknots, start=arb(1))


def _steepness(diagram: Diagram, colour: int) -> int:
    """Bits that bound the derivative of the Jones value by the offset.

    By Bernstein's inequality that is at most π times its degree in t times its largest size on the
    unit circle. In the state sum of the R-matrix, each component starts in one of c + 1 weights,
    and the coefficients of a crossing's entries add up to at most Σ_n (c choose n) 2^n = 3^c.
    """
    crossings, components = len(diagram.signs), len(diagram.components)
    degree = 20 * (crossings + components) * (colour + 2) ** 2  # which is very generous
    size = crossings * colour * math.log2(3) + components * math.log2(colour + 1)
    return math.ceil(size + math.log2(math.pi * degree)) + 1
