"""Kashaev's invariant: the Jones value with every colour N − 1.

At the root itself the sum is 0 / 0. But the value is a polynomial in t, so we take it a little off
the root, in more bits. Two such values differ by about as much as each is wrong.
"""

from collections.abc import Sequence
from fractions import Fraction

from ..._support.limits import Cost
from ..._support.threads import precision
from ...algebra.theory import SpinTheory
from ...topology.links.diagram import Diagram
from ..numbers.accuracy import Scaled
from ..numbers.balls import as_scaled, bits_of_size
from .jones_balls import off_the_root
from .more_bits import Accuracy, Budget, first_cost
from .problem import NO_LEVEL, factors_of

_BITS = 56
_FIRST_DISTANCE = 90  # bits


def kashaev_value(
    theory: SpinTheory, diagram: Diagram, colours: Sequence[int], floor: float
) -> Scaled:
    task = f"Kashaev's invariant of a link with {len(diagram.signs)} crossings in {theory}"
    factors = factors_of(diagram, colours, NO_LEVEL, task)
    if factors.is_split:  # then it has a factor [N] to spare, which is 0
        return Scaled(0j, 0)
    problems = list(factors.sums.elements())

    accuracy = Accuracy(_BITS, floor)
    distance, budget = _FIRST_DISTANCE - int(floor), Budget(task)
    while True:
        offsets = [Fraction(1, 2**distance), Fraction(2, 2**distance)]
        once = first_cost(problems, accuracy, offsets[0])
        (once + Cost(once.nanoseconds, 0)).require(task, "try a smaller N")
        near, far = (
            off_the_root(theory, diagram, colours, factors, accuracy, budget, x) for x in offsets
        )
        with precision(100):
            size = max(bits_of_size(abs(near)), floor)
            missing = bits_of_size(abs(near - far)) - (size - _BITS + 4)
        if missing <= 0:
            return _with_error(as_scaled(near), size - _BITS + 8).without_noise()
        distance += int(missing) + _FIRST_DISTANCE // 2


def _with_error(value: Scaled, bits: float) -> Scaled:
    if value.bits < bits:
        return Scaled(0j, 1, int(bits))
    return value._replace(error=value.error + 2.0 ** (bits - value.exponent))
