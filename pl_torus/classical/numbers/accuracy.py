"""Values that may pass the range of a float on the way, and the accuracy asked of them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from typing import NamedTuple

from ..._support.limits import FloatRangeError
from ..._support.notices import RoughDataWarning, warn
from ..._support.tolerance import TOLERANCE
from ...algebra.skein import Insertion, is_plain, norm
from ...algebra.weights import log2
from .estimates import written

_MIN_TOLERANCE = 1e-14  # a ball that is rounded to a float still meets it
_tolerance = ContextVar("tolerance", default=TOLERANCE)


class Scaled(NamedTuple):
    """(value ± error) · 2^exponent. A value of 0 with an error of 0 is a proven zero."""

    value: complex
    error: float
    exponent: int = 0

    def is_accurate(self, floor: float = 0) -> bool:
        """Whether the error is within the tolerance of |value|, or of 2^floor if that is more."""
        unit = 2.0 ** min(floor - self.exponent, 1000)
        return self.error <= _tolerance.get() * max(abs(self.value), unit)

    @property
    def bits(self) -> float:
        """log₂ of a bound on its size."""
        size = abs(self.value) + self.error
        return math.log2(size) + self.exponent if size else -math.inf

    def without_noise(self) -> Scaled:
        """0 in place of a value that is all rounding error, and whose phase so means nothing."""
        return self._replace(value=0j) if abs(self.value) <= self.error else self

    def with_underflow(self) -> Scaled:
        """Count what floats may have lost below their range, so that 0 is not taken as proven."""
        return self._replace(error=self.error + 2.0**-1000)

    def times(self, other: Scaled) -> Scaled:
        (a, da, i), (b, db, j) = self._near_one(), other._near_one()
        return Scaled(a * b, abs(a) * db + abs(b) * da + da * db, i + j)

    def squared(self) -> Scaled:
        """|value|²."""
        return self.times(self._replace(value=self.value.conjugate()))

    def inverse(self) -> Scaled:
        value, error, exponent = self._near_one()
        return Scaled(1 / value, error / abs(value) ** 2, -exponent)

    def in_tens(self) -> tuple[complex, int]:
        """(m, k) for a value m · 10^k that is not 0, with 1 ≤ |m| < 10."""
        log = Decimal(abs(self.value)).log10() + self.exponent * Decimal(2).log10()
        tens = math.floor(log)
        return self.value / abs(self.value) * 10 ** float(log - tens), tens

    def __str__(self) -> str:
        if not self.value:
            return written(0j)
        mantissa, tens = self.in_tens()
        return f"({written(mantissa)}) e{tens:+}"

    def _near_one(self) -> Scaled:
        excess = math.frexp(abs(self.value) + self.error)[1]
        parts = times_power_of_two(self.value, -excess), math.ldexp(self.error, -excess)
        return Scaled(*parts, self.exponent + excess)

    def __complex__(self) -> complex:
        try:
            return times_power_of_two(self.value, self.exponent)
        except OverflowError:
            raise FloatRangeError(
                f"|Z| is about 1e{self.bits * math.log10(2):.0f}, beyond the range of a float; "
                "ask for its logarithm with log=True (--log), or use wrt_exact (--exact)"
            ) from None


@contextmanager
def divide_tolerance(divisor: float) -> Iterator[None]:
    """Tighten :meth:`Scaled.is_accurate`, for values whose relative errors will add up."""
    token = _tolerance.set(max(_tolerance.get() / divisor, _MIN_TOLERANCE))
    try:
        yield
    finally:
        _tolerance.reset(token)


def describe_cancellation(result: Scaled, task: str) -> str:
    if not math.isfinite(result.error):
        return f"the terms of {task} pass the range of a float"
    return f"the terms of {task} cancel, leaving a rounding error of about {_error(result)}"


def warn_of_rough_data(result: Scaled, task: str) -> None:
    message = f"{task} has an error of up to {_error(result)}; its data has too few digits"
    warn(message, RoughDataWarning)


def _error(result: Scaled) -> str:
    return f"1e{math.ceil(math.log10(result.error) + result.exponent * math.log10(2))}"


def times_power_of_two(value: complex, exponent: int) -> complex:
    return complex(math.ldexp(value.real, exponent), math.ldexp(value.imag, exponent))


def growth(insertions: list[Insertion]) -> float:
    """log₂ of a bound on the norm of any product of some of the insertions."""
    return sum(1 if is_plain(each) else max(log2(norm(each)), 0) for each in insertions)
