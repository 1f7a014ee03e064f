"""Quadratic Gauss sums in one and two variables, without factoring the modulus.

Both are means over the integers of e(x) = exp(2πi x) at a quadratic polynomial divided by q. The
quadratic part fixes the size and an eighth root of unity. The linear part, which is given later,
decides whether the mean vanishes, and otherwise contributes a q-th root of unity.
"""

import cmath
import math
from collections.abc import Callable
from typing import NamedTuple


class ClosedForm(NamedTuple):
    """x ↦ √square / divisor · e(phase / 24) · t^exponent(*x), or 0 where ``exponent`` gives None.

    A trace Tr(ρ(g) e(w)) is a sum of these in w, and so is an entry ⟨bra| ρ(g) |x⟩ in x.
    """

    square: int
    divisor: int
    phase: int
    exponent: Callable[..., int | None]

    @property
    def bits(self) -> float:
        """log₂ of its size, where it is not 0."""
        return math.log2(self.square) / 2 - math.log2(self.divisor)

    def turned(self, by: Turn) -> ClosedForm:
        def exponent(*x: int) -> int | None:
            found = self.exponent(*x)
            return None if found is None else found + by.power

        return self._replace(phase=self.phase + by.phase, exponent=exponent) if by else self


class Turn(NamedTuple):
    """The root of unity e(phase / 24) · e(power / order). It is false if it is plainly 1."""

    phase: int = 0
    power: int = 0
    order: int = 1

    def __bool__(self) -> bool:
        return bool(self.phase or self.power)

    def __complex__(self) -> complex:
        return turn(self.phase * self.order + 24 * self.power, 24 * self.order)


def turn(numerator: int, denominator: int) -> complex:
    """exp(2πi · numerator / denominator), reduced as integers, and exact at quarter turns."""
    quarters, rest = divmod(4 * numerator % (4 * denominator), denominator)
    return (1, 1j, -1, -1j)[quarters] * cmath.exp(0.5j * math.pi * (rest / denominator))


def sine(k: int, N: int) -> float:
    """sin(πk / N), from an angle near 0 so that it has all its digits."""
    halves, rest = divmod(k + N // 2, N)
    return (-1) ** (halves % 2) * math.sin(math.pi * ((rest - N // 2) / N))


def bracket(n: int, root: int, N: int) -> tuple[float, int]:
    """[n] = sin(π · root · n / N) / sin(π · root / N), as x and k with [n] = x · 2^k.

    Past N = 10³⁰⁸ either sine may be too small for a float.
    """
    (top, i), (bottom, j) = (_scaled_sine(root * k, N) for k in (n, 1))
    return top / bottom, i - j


def _scaled_sine(k: int, N: int) -> tuple[float, int]:
    nearest = (k + N // 2) % N - N // 2
    spare = max(N.bit_length() - nearest.bit_length() - 100, 0)
    # Below 2⁻¹⁰⁰, the sine of an angle is the angle to all our digits.
    return sine(k - nearest + (nearest << spare), N), -spare


def jacobi(a: int, n: int) -> int:
    """The Jacobi symbol (a / n), for odd n > 0 and a coprime to it."""
    sign = 1
    while n > 1:
        a %= n
        twos = (a & -a).bit_length() - 1
        a >>= twos
        if (twos & 1 and n & 7 in (3, 5)) != (a & n & 3 == 3):
            sign = -sign
        a, n = n, a
    return sign


class GaussSum:
    """The mean over x of e((a x² + b x) / q), as a function of b.

    It vanishes unless b = offset + step · n, and is then
    e(eighths / 8) · e(curvature · n² / q) / √thinning.
    """

    def __init__(self, a: int, q: int) -> None:
        self.q = q
        self.offset = 0
        if q // math.gcd(a, q) % 4 == 2:  # x² ≡ x mod 2 moves this part into the linear term
            self.offset = q // 2
            a += q // 2
        common = math.gcd(a, q)
        a, q = a % q // common, q // common
        if q % 2:
            self.step, self.thinning = common, q
            self.curvature = -common * pow(4 * a, -1, q)
            self.eighths = (2 if q % 4 == 3 else 0) + (4 if jacobi(a, q) < 0 else 0)
        else:
            self.step, self.thinning = 2 * common, q // 2
            self.curvature = -common * pow(a, -1, q)
            self.eighths = (-1 if a % 4 == 3 else 1) + (4 if jacobi(q, a) < 0 else 0)

    def exponent(self, b: int) -> int | None:
        """The power of e(1 / q) at this linear coefficient, or None where the mean vanishes."""
        n, rest = divmod((b - self.offset) % self.q, self.step)
        return None if rest else self.curvature * n * n % self.q


class DoubleGaussSum:
    """The mean over x and y of e((a x² + b x y + c y² + u x + v y) / q), as a function of u, v.

    The mean over x survives on a progression y = y₀ + stride · z, along which it is a quadratic
    phase in z. What is left is a sum in one variable.
    """

    def __init__(self, a: int, b: int, c: int, q: int) -> None:
        self._b, self._c = b, c
        self._inner = inner = GaussSum(a, q)
        self._common = math.gcd(b, inner.step)
        self._stride = inner.step // self._common
        self._slope = b // self._common
        self._inverse = pow(self._slope, -1, self._stride)
        self._outer = GaussSum(c * self._stride**2 + inner.curvature * self._slope**2, q)
        self.thinning = inner.thinning * self._outer.thinning * self._stride**2
        self.eighths = inner.eighths + self._outer.eighths

    def exponent(self, u: int, v: int) -> int | None:
        """As :meth:`GaussSum.exponent`."""
        inner = self._inner
        gap, rest = divmod(inner.offset - u, self._common)
        if rest:
            return None
        y = gap * self._inverse % self._stride
        n = (self._b * y + u - inner.offset) // inner.step
        linear = (2 * self._c * y + v) * self._stride + 2 * inner.curvature * n * self._slope
        outer = self._outer.exponent(linear)
        if outer is None:
            return None
        return (outer + (self._c * y + v) * y + inner.curvature * n * n) % inner.q
