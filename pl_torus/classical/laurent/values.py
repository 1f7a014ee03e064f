"""A polynomial's value at a point, to a given number of bits however much its terms cancel."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, cast

import numpy as np
from flint import acb, arb, fmpq, fmpz_poly
from numpy.typing import NDArray

from ..._support.limits import FloatRangeError, require
from ..._support.threads import precision
from ..._support.tolerance import TOLERANCE, AccuracyError
from ..numbers.balls import Headway, bits_of_size

type Rational = int | Fraction
type Terms = Sequence[tuple[Rational, Rational]]  # exponent and coefficient, by exponent

_WIDE = np.finfo(np.longdouble)  # 64 bits on x86, and at least those of a float anywhere
_LOST_BITS = 6  # a value may be wrong in so many of its last bits
_LONGEST_GAP = 16
_TINY = -1100  # log₂ of a size that counts as 0, which has no relative accuracy


class Point(NamedTuple):
    """A complex number, exactly as its digits stand."""

    real: Fraction
    imag: Fraction


def denominator_of(terms: Terms) -> int:
    return math.lcm(*(exponent.denominator for exponent, _ in terms))


def derivative(terms: Terms) -> Terms:
    return [(exponent - 1, exponent * c) for exponent, c in terms if exponent]


def at_zero(terms: Terms) -> Rational:
    if terms and terms[0][0] < 0:
        raise ZeroDivisionError("it has negative powers of q, so it has no value at 0")
    return dict(terms).get(0, 0)


def exactly(terms: Terms, q: Fraction) -> Rational:
    """All the exponents are whole."""
    if not q or not terms:
        return at_zero(terms)
    bits = max(-terms[0][0], terms[-1][0]) * (abs(q.numerator * q.denominator).bit_length() - 1)
    require("memory", int(bits), "this exact value", "evaluate it at a float")
    value = sum((c * q ** int(exponent) for exponent, c in terms), Fraction(0))
    return value.numerator if value.denominator == 1 else value


class InBalls:
    """A polynomial that is ready to be evaluated in FLINT's balls."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._root = terms, denominator_of(terms)
        self._divisor = math.lcm(*(c.denominator for _, c in terms))
        # FLINT evaluates each run of powers that lie close together in one call.
        runs: list[tuple[int, list[int]]] = []
        for exponent, c in terms:
            power = int(exponent * self._root)
            if not runs or power - runs[-1][0] - len(runs[-1][1]) > _LONGEST_GAP:
                runs.append((power, []))
            lowest, coefficients = runs[-1]
            coefficients += [0] * (power - lowest - len(coefficients))
            coefficients.append(int(c * self._divisor))
        self._runs = [(lowest, fmpz_poly(coefficients)) for lowest, coefficients in runs]

    def __call__(self, q: Point | complex, bits: int) -> acb:
        """With a relative error below 2^−bits, or else as 0."""
        working, headway = 2 * bits + 64, Headway()
        while True:
            with precision(working):
                point = acb(_ball(q.real), _ball(q.imag)) if isinstance(q, Point) else acb(q)
                if point.is_zero():
                    return acb(_ball(at_zero(self._terms)))
                root = point.root(self._root)  # the principal one
                parts = (run(root) * root**lowest for lowest, run in self._runs)
                total = sum(parts, acb(0)) / self._divisor
            if total.rel_accuracy_bits() > bits:
                return total
            if total.is_finite() and bits_of_size(total.abs_upper()) < _TINY - bits:
                return acb(0)
            headway.note(total)
            working *= 2


def at_floats(terms: Terms, points: NDArray) -> NDArray:
    """At an array of real or complex floats. A point that is NaN gives NaN.

    The result has the points' type, or a wider one if it is complex or too large for theirs.
    """
    if np.isinf(points).any():
        raise ValueError("q must be finite; got an infinite number")
    flat, bits = points.ravel(), np.finfo(points.dtype).nmant
    values, errors = _by_horner(terms, flat)
    is_sure = np.isfinite(values) & (errors <= 2.0 ** (_LOST_BITS - bits) * np.abs(values))
    in_balls = InBalls(terms)
    for i in np.flatnonzero(~is_sure & ~np.isnan(flat)):
        if bits <= 52:
            value = complex(in_balls(complex(flat[i]), bits + 2))
        else:
            ball = in_balls(exact_point(flat[i]), bits + 2)
            value = cast(complex, _wide(ball.real) + 1j * _wide(ball.imag))
        values[i] = value if np.iscomplexobj(values) else value.real
    values[np.isnan(flat)] = np.nan
    own = np.result_type(points.dtype, np.complex64) if np.iscomplexobj(values) else points.dtype
    for kind in (own, np.result_type(own, np.float64)):
        with np.errstate(all="ignore"):
            rounded = values.astype(kind) + 0  # adding 0 turns −0 into 0
        if (np.isfinite(rounded) | np.isnan(flat)).all():
            return rounded.reshape(points.shape)
    raise FloatRangeError("the value is beyond the range of a float; a Fraction gives it exactly")


def check_rounded_floats(terms: Terms, points: NDArray, values: NDArray) -> None:
    """:func:`check_rounded_point`, for the entries at which a quick bound leaves a doubt."""
    bits, flat = np.finfo(points.dtype).nmant + 1, points.ravel()
    slopes, errors = _by_horner([(exponent, exponent * c) for exponent, c in terms], flat)
    with np.errstate(all="ignore"):
        shifts = 2.0**-bits * (np.abs(slopes) + errors) / np.maximum(np.abs(values.ravel()), 1)
    for i in np.flatnonzero(~(shifts <= 2.0 ** _tolerated(bits)) & ~np.isnan(flat)):
        size = float(np.log2(np.maximum(np.abs(values.flat[i]), 1)))
        check_rounded_point(terms, exact_point(flat[i]), bits, size)


def check_rounded_point(terms: Terms, q: Point, bits: int, size: float) -> None:
    """Raise ``AccuracyError`` if the last bit of q matters to a value of 2^size.

    To first order, a relative change δ in q changes P(q) by δ · q P′(q). A number such as 1.5,
    whose second half of bits is 0, is taken to be exact.
    """
    odd_parts = (x.numerator // (x.numerator & -x.numerator) for x in q if x)
    if all(part.bit_length() <= bits // 2 for part in odd_parts):
        return
    slope = InBalls([(exponent, exponent * c) for exponent, c in terms])(q, 8)
    shift = bits_of_size(slope.abs_upper()) - bits
    if shift - max(size, 0) <= _tolerated(bits):
        return
    raise AccuracyError(
        f"q has {bits} bits, and the rounding of q alone can change the polynomial's value by "
        f"about 1e{shift * math.log10(2):.0f}. At a root of unity use pl_torus.jones; elsewhere, "
        "give q as a Fraction, or with more digits in mpmath"
    )


def exact_point(number: complex) -> Point:
    return Point(*(Fraction(*part.as_integer_ratio()) for part in (number.real, number.imag)))


def _tolerated(bits: int) -> float:
    """log₂ of the relative change that passes in silence: half the bits, or for floats 1e-9."""
    return math.log2(TOLERANCE) if 53 <= bits < 60 else -bits / 2


def _by_horner(terms: Terms, points: NDArray) -> tuple[NDArray, NDArray]:
    """In the widest floats, with a bound on each error. Past their range, that is not finite."""
    denominator = denominator_of(terms)
    is_complex = np.iscomplexobj(points) or (denominator > 1 and (points < 0).any())
    root = points.astype(np.clongdouble if is_complex else np.longdouble) + 0
    values, errors = np.zeros_like(root), np.zeros(len(root), np.longdouble)
    powers = [(int(exponent * denominator), c) for exponent, c in reversed(terms)]
    if any(abs(power) > 2**20 or abs(c.numerator) > 2**1000 for power, c in powers):
        return values, errors + np.inf
    with np.errstate(all="ignore"):
        if denominator > 1:
            root = root ** (np.longdouble(1) / denominator)
        size, last = np.abs(root), powers[0][0] if powers else 0
        # A factor of q costs under 2 roundings. A root brings its own error to each factor.
        per_factor = 2 + (denominator > 1) * (4 + np.abs(np.log(size)))
        for power, c in [*powers, (0, 0)]:
            gap, last = last - power, power
            coefficient = np.longdouble(c.numerator) / np.longdouble(c.denominator)
            product = values * _power(root, gap)
            values = product + coefficient
            errors *= _power(size, gap)
            errors += abs(gap) * per_factor * np.abs(product) + np.abs(values) + abs(coefficient)
        return values, errors * _WIDE.eps


def _power(base: NDArray, exponent: int) -> NDArray:
    """By squaring, whose rounding is known, as that of a library's ``pow`` is not."""
    if exponent < 0:
        return 1 / _power(base, -exponent)
    if exponent < 2:
        return base if exponent else np.ones_like(base)
    half = _power(base * base, exponent // 2)
    return half * base if exponent % 2 else half


def _ball(number: Rational) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def _wide(number: arb) -> np.longdouble:
    mantissa, exponent = map(int, number.mid().man_exp())
    spare = max(mantissa.bit_length() - 120, 0)
    exponent = min(max(exponent + spare, -(2**20)), 2**20)  # past that it is 0 or infinite anyway
    with np.errstate(all="ignore"):
        return np.ldexp(np.longdouble(mantissa >> spare), exponent)
