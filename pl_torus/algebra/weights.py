"""The coefficients of skein elements. Arithmetic on them never rounds and never overflows."""

import cmath
import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, SupportsComplex, SupportsFloat

from .._support.checks import plain, rational, shown


@dataclass(frozen=True, slots=True, eq=False)
class ExactComplex:
    """(re + i · im) / denominator: a complex rational. It holds floats, and their sums, exactly.

    A power of a skein element has large coefficients that cancel in Z, so 53 bits are not enough.

    Attributes:
        rounded: whether some float in it did not hold what it printed, as 0.1 does not.
    """

    re: int
    im: int
    denominator: int
    rounded: bool = False

    @classmethod
    def of(cls, real: Any, imag: Any = 0, rounded: bool = False) -> ExactComplex:
        (a, b), (c, d) = real.as_integer_ratio(), imag.as_integer_ratio()
        common = math.lcm(b, d)
        return cls(a * (common // b), c * (common // d), common, rounded)

    @property
    def real(self) -> Fraction:
        return Fraction(self.re, self.denominator)

    @property
    def imag(self) -> Fraction:
        return Fraction(self.im, self.denominator)

    def __add__(self, other: Weight) -> ExactComplex:
        other = _as_complex(other)
        same = self.denominator == other.denominator
        common = self.denominator if same else math.lcm(self.denominator, other.denominator)
        a, b = (1, 1) if same else (common // self.denominator, common // other.denominator)
        parts = a * self.re + b * other.re, a * self.im + b * other.im
        return ExactComplex(*parts, common, self.rounded or other.rounded)

    def __mul__(self, other: Weight) -> ExactComplex:
        other = _as_complex(other)
        parts = self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
        return ExactComplex(
            *parts, self.denominator * other.denominator, self.rounded or other.rounded
        )

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: Weight) -> ExactComplex:
        if not (square := self.re**2 + self.im**2):
            raise ZeroDivisionError("division of a skein element by zero")
        parts = self.re * self.denominator, -self.im * self.denominator
        return ExactComplex(*parts, square, self.rounded) * other

    def __abs__(self) -> Fraction:
        """The size, to 64 bits."""
        return Fraction(math.isqrt(self.re**2 + self.im**2 << 128), self.denominator << 64)

    def __complex__(self) -> complex:
        return complex(self.re / self.denominator, self.im / self.denominator)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, int | Fraction | ExactComplex):
            return NotImplemented
        other = _as_complex(other)
        a, b = other.denominator, self.denominator
        return (a * self.re, a * self.im) == (b * other.re, b * other.im)

    def __hash__(self) -> int:
        return hash((self.real, self.imag) if self.im else self.real)

    def __repr__(self) -> str:
        tens = math.floor(log2(abs(self)) * math.log10(2))
        if abs(tens) > 300:
            return f"{self * Fraction(10) ** -tens!r}e{tens:+}"
        return repr(complex(self) if self.im else complex(self).real)


type Weight = int | Fraction | ExactComplex
type Scalar = complex | SupportsComplex | SupportsFloat  # what a caller may give


def as_exact_parts(weight: Weight) -> tuple[int | Fraction] | tuple[Fraction, Fraction, bool]:
    """The weight in Python's own types, for a pickle."""
    if isinstance(weight, ExactComplex):
        return weight.real, weight.imag, weight.rounded
    return (weight,)


def from_exact_parts(real: Fraction, imag: Fraction | None = None, rounded: bool = False) -> Weight:
    return real if imag is None else ExactComplex.of(real, imag, rounded)


def as_weight(value: Any) -> Weight:
    """A caller's number, of any numeric type."""
    if type(value) is int or isinstance(value, ExactComplex):
        return value
    if (exact := rational(value)) is not None:
        return exact.numerator if exact.denominator == 1 else exact
    value = plain(value)
    if getattr(value, "is_number", False):  # SymPy's, which may be as exact as 1 + I/3
        real, imag = map(rational, value.as_real_imag())
        if real is not None and imag is not None:
            return ExactComplex.of(real, imag)
    try:
        if isinstance(value, bool | str):
            raise TypeError
        number = complex(value)
    except TypeError:
        raise TypeError(f"a skein coefficient must be a number; got {shown(value)}") from None
    if not cmath.isfinite(number) or (value and not number):
        raise ValueError(f"a skein coefficient must be finite, or else exact; got {shown(value)}")
    printed = all(Fraction(x) == Fraction(repr(x)) for x in (number.real, number.imag))
    return ExactComplex.of(number.real, number.imag, not printed)


def log2(size: Any) -> float:
    """log₂ of a positive int, float or fraction of any size; 0 for 0."""
    numerator, denominator = size.as_integer_ratio()
    return math.log2(numerator) - math.log2(denominator) if numerator else 0.0


def bits(weight: Weight) -> int:
    """About how many bits it takes to store."""
    weight = _as_complex(weight)
    return weight.re.bit_length() + weight.im.bit_length() + weight.denominator.bit_length() - 2


def _as_complex(weight: Weight) -> ExactComplex:
    if isinstance(weight, ExactComplex):
        return weight
    return ExactComplex(weight.numerator, 0, weight.denominator)
