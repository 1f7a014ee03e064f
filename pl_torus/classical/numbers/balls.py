"""Arbitrary precision, in FLINT's balls: a midpoint, and a radius that bounds its error.

Every result is judged by its radius, so it is right even if other code changes FLINT's precision.
"""

import math
from collections.abc import Callable

from flint import acb, arb, fmpq

from ..._support.limits import WorkStoppedError
from ..._support.threads import precision
from ...algebra.weights import Weight
from .accuracy import Scaled


class Headway:
    """Watches tries in ever more bits, whose radii must shrink."""

    _MOST_STALLS = 4

    def __init__(self) -> None:
        self._least, self._stalls = math.inf, 0

    def note(self, ball: acb) -> None:
        radius = bits_of_size(ball.rad()) if ball.is_finite() else math.inf
        if radius < self._least - 10:
            self._least, self._stalls = radius, 0
            return
        self._stalls += 1
        if self._stalls == self._MOST_STALLS:
            raise WorkStoppedError(
                "more bits do not make this sum more accurate, so another thread must be setting "
                "FLINT's precision; run that work in a process of its own"
            )


def evaluate(
    ball: Callable[[], acb],
    bits: int,
    floor: float = 0,
    require_bits: Callable[[int], None] = lambda bits: None,
) -> Scaled:
    """The value to within 2⁻⁶⁰ · max(|value|, 2^floor), where about this many bits cancel.

    ``require_bits`` is given each working precision first, and raises if it passes the limits.
    """
    working, headway = max(bits - int(floor), 0) + 100, Headway()
    while True:
        require_bits(working)
        with precision(working):
            value = ball()
            size = abs(value.mid()).mid().max(arb(2) ** int(floor))
            if value.rad() < arb(2) ** -60 * size:
                return as_scaled(value, size)
        headway.note(value)
        working *= 2


def as_scaled(value: acb, size: arb | None = None) -> Scaled:
    """The ball as a float, in units of about its own size, or of the given one."""
    size = abs(value.mid()).mid() if size is None else size
    mantissa, exponent = size.max(value.rad()).mid().man_exp()
    scale = int(exponent) + mantissa.bit_length()
    parts = (part.mid().man_exp() for part in (value.real, value.imag))
    scaled = complex(*(_float(int(m), int(e) - scale) for m, e in parts))
    return Scaled(scaled, 2.0**-52 + float(value.rad() / arb(2) ** scale), scale)


def bits_of_size(size: arb) -> float:
    """log₂ of a number that is not negative, to within 1."""
    mantissa, exponent = size.mid().man_exp()
    return int(exponent) + mantissa.bit_length() if mantissa else -math.inf


def _float(mantissa: int, exponent: int) -> float:
    if mantissa.bit_length() + exponent < -1100:
        return 0.0
    return mantissa / (1 << -exponent) if exponent < 0 else float(mantissa << exponent)


def ball_number(number: Weight) -> acb:
    return acb(*(arb(fmpq(*part.as_integer_ratio())) for part in (number.real, number.imag)))


def ball_root(square: int) -> arb:
    return arb(square).sqrt()


def ball_turn(k: int, order: int) -> acb:
    """exp(2πi k / order)."""
    sine, cosine = arb.sin_cos_pi_fmpq(fmpq(2 * k, order))
    return acb(cosine, sine)
