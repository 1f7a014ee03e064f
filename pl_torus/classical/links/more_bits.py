"""Redo a link's sum at its one root, in as many bits as it needs.

Double-doubles are tried first, and then balls. A ball's radius bounds its error, and falls by half
with each further bit. So one sum, or a few of its slices, show how many bits will do. Python runs
the balls' arithmetic one call at a time, so the cores get their slices as processes.
"""

import cmath
import logging
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from fractions import Fraction
from functools import partial, reduce
from typing import NamedTuple

from flint import acb, arb

from ..._support import timings
from ..._support.limits import Cost, LimitError, Limits, in_force, limited_by
from ..._support.processes import in_processes, may_start_processes
from ..._support.progress import share_bar
from ..._support.threads import cores, precision
from ..._support.tolerance import ROUNDOFF
from ...algebra.theory import SpinTheory
from ..numbers.accuracy import Scaled, describe_cancellation
from ..numbers.balls import Headway, as_scaled, bits_of_size
from .balls import LinkBalls, entry_bytes
from .choice import cheapest_sum
from .double_double import ERROR_RATIO, plan_double_double_sum, sum_double_doubles
from .plan import Price
from .problem import NO_LEVEL, ColouredSum
from .summation import Summation

type PackedBall = tuple[tuple[int, int], ...]  # FLINT's own cannot be pickled

_ADVICE = "try a smaller N"
_MEMORY = 2**29  # bytes that the slices aim at. Larger ones would only delay the bar and Ctrl-C
_WORTH_PROCESSES = 2 * 10**9  # nanoseconds
_SAMPLES = 4  # slices that are summed first, to choose the bits
_SPARE_BITS = 40
_BATCHES = 64

_logger = logging.getLogger(__name__)


class Accuracy(NamedTuple):
    """An error of at most 2^−bits · max(|value|, 2^floor)."""

    bits: int = 50
    floor: float = 0

    def missing_bits(self, value: acb) -> float:
        size = max(bits_of_size(value.abs_lower()), self.floor)
        return bits_of_size(value.rad()) - (size - self.bits)


class Budget:
    """All the tries of one task together must stay within ``limits.seconds``."""

    def __init__(self, task: str) -> None:
        self.task, self._spent = task, 0

    def require(self, summations: Sequence[Summation], bits: int) -> None:
        cost = sum((summation.cost for summation in summations), Cost(self._spent, 0))
        cost.require(f"{self.task} in {bits} bits", _ADVICE)

    def spend(self, summations: Sequence[Summation], bits: int) -> None:
        self.require(summations, bits)
        self._spent += sum(summation.cost.nanoseconds for summation in summations)


def repaired(
    result: Scaled,
    theory: SpinTheory,
    problems: Sequence[ColouredSum],
    factor: Scaled,
    floor: float,
    task: str,
) -> Scaled:
    """``result`` is the factor times the sums, in floats. Where they fell short, it is redone."""
    if result.is_accurate(floor):
        return result.without_noise()
    accuracy, budget = Accuracy(floor=floor - factor.bits), Budget("redoing it")
    try:
        # Where floats have no right digit, far more than 104 bits have usually cancelled.
        if result.without_noise()._replace(error=result.error * ERROR_RATIO).is_accurate(floor):
            refined = _refine(result, theory, problems, factor, budget)
            if refined.is_accurate(floor):
                return refined.without_noise()
        _logger.debug("redoing %s in balls", task)
        total = as_scaled(product_in_more_bits(theory, problems, _one, accuracy, budget))
    except LimitError as refusal:
        raise LimitError(f"{describe_cancellation(result, task)}; {refusal}") from None
    return total.times(factor).without_noise()


def _refine(
    result: Scaled,
    theory: SpinTheory,
    problems: Sequence[ColouredSum],
    factor: Scaled,
    budget: Budget,
) -> Scaled:
    """Redo a result in double-doubles. Its error is estimated from that of the floats."""
    plans = [(plan_double_double_sum(x), times) for x, times in _distinct(problems)]
    budget.spend([summation for summation, _ in plans], 104)
    total = factor
    for summation, times in plans:
        total = reduce(
            Scaled.times, [sum_double_doubles(theory, summation, budget.task)] * times, total
        )
    inherited = Scaled(0j, result.error * ERROR_RATIO, result.exponent)
    if not cmath.isfinite(total.value):
        return result
    if inherited.bits > total.bits + 900:  # the value is 0, or far below its error
        return inherited
    error = 2.0 ** (inherited.bits - total.exponent) + 4 * len(problems) * ROUNDOFF * abs(
        total.value
    )
    return total._replace(error=total.error + error).with_underflow()


def product_in_more_bits(
    theory: SpinTheory,
    problems: Sequence[ColouredSum],
    factor: Callable[[], acb],
    accuracy: Accuracy,
    budget: Budget,
    offset: Fraction = Fraction(0),
) -> acb:
    """A ball that holds the factor times the sums. Each try is priced first."""
    bits, headway = _first_bits(problems, accuracy, offset), Headway()
    summations = _summations(problems, bits)
    if len(problems) == 1 and summations[0].cost.nanoseconds > _WORTH_PROCESSES:
        budget.require(summations, bits)
        needed = _from_samples(theory, summations[0], bits, offset, accuracy)
        if needed > bits:
            bits, summations = needed, _summations(problems, needed)
    while True:
        total = _one_try(theory, problems, summations, factor, bits, offset, budget)
        with precision(bits):
            missing = accuracy.missing_bits(total) if total.is_finite() else bits
        if missing <= 0:
            return total
        headway.note(total)
        bits += _SPARE_BITS + math.ceil(missing)
        summations = _summations(problems, bits)


def _one_try(
    theory: SpinTheory,
    problems: Sequence[ColouredSum],
    summations: Sequence[Summation],
    factor: Callable[[], acb],
    bits: int,
    offset: Fraction,
    budget: Budget,
) -> acb:
    budget.spend(summations, bits)
    task = f"{budget.task} in {bits} bits"
    sums = [_whole_sum(theory, summation, bits, offset, task) for summation in summations]
    with precision(bits):
        powers = (x**times for x, (_, times) in zip(sums, _distinct(problems), strict=True))
        return math.prod(powers, start=factor())


def _summations(problems: Sequence[ColouredSum], bits: int) -> list[Summation]:
    price = _price(64 * math.ceil(bits / 64))  # nearby precisions then share a cached drawing
    return [  # with no level, it is summed at two points off the root
        cheapest_sum(x, price, memory=_MEMORY, repeats=2 if x.level == NO_LEVEL else 1)
        for x, _ in _distinct(problems)
    ]


def _distinct(problems: Sequence[ColouredSum]) -> list[tuple[ColouredSum, int]]:
    """Each with how often it occurs. A surgery has one, whose weights cannot be compared."""
    return [(problems[0], 1)] if len(problems) == 1 else list(Counter(problems).items())


def _one() -> acb:
    return acb(1)


def first_cost(problems: Sequence[ColouredSum], accuracy: Accuracy, offset: Fraction) -> Cost:
    summations = _summations(problems, _first_bits(problems, accuracy, offset))
    return sum((summation.cost for summation in summations), Cost(0, 0))


def _first_bits(problems: Sequence[ColouredSum], accuracy: Accuracy, offset: Fraction) -> int:
    """A guess. The loss grows with the colours, and with how near a root the point is."""
    largest = max((problem.largest_colour for problem in problems), default=0)
    return accuracy.bits + _SPARE_BITS + 2 * largest + 3 * offset.denominator.bit_length()


def _price(bits: int) -> Price:
    """A product of two real balls is the unit."""
    each = timings.LINK_BALL + timings.LINK_BALL_WORD * (bits / 64) ** 1.6
    return Price(
        5 * each, 0, 5 * each, each, 4 * each, entry_bytes(bits), timings.LINK_BALL_STEP, True
    )


def _from_samples(
    theory: SpinTheory, summation: Summation, bits: int, offset: Fraction, accuracy: Accuracy
) -> int:
    """The bits with which the error of a few slices, and of as many more, would be small enough."""
    count = summation.group_count
    if count < 8 * _SAMPLES:
        return bits
    numbers = [count * (2 * i + 1) // (2 * _SAMPLES) for i in range(_SAMPLES)]
    sample = _unpacked(_some_slices(theory, summation, bits, offset, in_force(), numbers))
    if not sample.rad():  # they happen to be empty
        return bits
    size = accuracy.floor
    if summation.problem.open_count:  # squares do not cancel, so the whole is at least this
        size = max(size, bits_of_size(sample.abs_lower()))
    missing = bits_of_size(sample.rad()) - (size - accuracy.bits)
    needed = bits + math.ceil(missing)
    return max(needed + needed // 6 + _SPARE_BITS, bits)  # the worst slice may lie between them


def _whole_sum(
    theory: SpinTheory, summation: Summation, bits: int, offset: Fraction, task: str
) -> acb:
    count = summation.group_count
    time = summation.cost.nanoseconds
    total = acb(0)
    with share_bar(time, task) as advance:
        if count > 1 and cores() > 1 and time > _WORTH_PROCESSES and may_start_processes():
            batches = [range(start, count, _BATCHES) for start in range(min(count, _BATCHES))]
            work = partial(_some_slices, theory, summation, bits, offset, in_force())
            parts = (_unpacked(x) for x in in_processes(work, batches, cores()))
            share = 1 / len(batches)
        else:
            parts, share = _slices(theory, summation, bits, offset, range(count)), 1 / count
        with closing(parts):
            for part in parts:
                with precision(bits):
                    total += part
                advance(share)
    return total


def _slices(
    theory: SpinTheory, summation: Summation, bits: int, offset: Fraction, numbers: Sequence[int]
) -> Generator[acb]:
    """What each group of slices adds. An open sum adds up |entry|², as it does in floats."""
    with precision(bits):
        one = summation.slice_in(LinkBalls(theory, summation.largest_colour, offset))
    for number in numbers:
        with precision(bits):
            entries: dict[int, acb] = defaultdict(acb)
            for places, values, _ in (one(i, lambda share: None) for i in summation.group(number)):
                for place, value in zip(places.tolist(), values, strict=True):
                    entries[place] += value
            if summation.problem.open_count:
                part = sum((x * x.conjugate() for x in entries.values()), acb(0))
            else:
                part = entries[0]
        yield part


def _some_slices(
    theory: SpinTheory,
    summation: Summation,
    bits: int,
    offset: Fraction,
    limits: Limits,
    numbers: Sequence[int],
) -> PackedBall:
    with limited_by(limits), precision(bits):
        total = sum(_slices(theory, summation, bits, offset, numbers), acb(0))
        parts = (x for part in (total.real, total.imag) for x in (part.mid(), part.rad()))
        return tuple(
            (int(mantissa), int(power)) for mantissa, power in (x.man_exp() for x in parts)
        )


def _unpacked(packed: PackedBall) -> acb:
    with precision(max(mantissa.bit_length() for mantissa, _ in packed) + 64):
        return acb(arb(*packed[:2]), arb(*packed[2:]))
