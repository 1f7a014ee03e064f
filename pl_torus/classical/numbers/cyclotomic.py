"""Numbers in cyclotomic fields, in a canonical form."""

from __future__ import annotations  # inspect.signature must not evaluate TYPE_CHECKING names

import itertools
import math
import numbers
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, SupportsIndex

from flint import acb, arb, fmpq, fmpq_poly, fmpz, fmpz_poly

from ..._support import timings
from ..._support.checks import optional, rational, shown, whole
from ..._support.limits import Cost, FloatRangeError
from ..._support.threads import precision
from ...algebra.skein import written_sum
from ...algebra.words import Group
from ...stored.pickles import Recipe, recipe
from .balls import ball_turn

if TYPE_CHECKING:
    from sympy import Expr

type Operand = Cyclotomic | Fraction | SupportsIndex

_LATEX = {
    r"\^(\d+)": r"^{\1}",
    r"ζ(\d+)": r"\\zeta_{\1}",
    r"√(\d+)": r"\\sqrt{\1}",
    r"(\d+)/(\d+)": r"\\frac{\1}{\2}",
}


class Cyclotomic:
    """The exact number Σ c_k ζ^k, with ζ = exp(2πi / order) and rational c_k.

    Args:
        order: the order of ζ.
        coefficients: a mapping from k to an int or a fraction.

    It is stored in the smallest cyclotomic field that holds it, reduced by the cyclotomic
    polynomial. So ``==``, ``hash`` and ``bool`` are exact, across fields and with ints and
    fractions. ``+``, ``-``, ``*``, ``/`` and ``**`` work, and ``complex()`` rounds.

    Raises:
        TypeError: if a coefficient is no int or fraction.
        LimitError: if the field is too large for :data:`limits`.

    >>> golden = pt.Cyclotomic(10, {1: 1, -1: 1})
    >>> golden**2 == golden + 1
    True
    >>> print(golden, "=", golden.digits(20))
    -ζ5^2 - ζ5^3 = 1.6180339887498948482 + 0i
    """

    def __init__(self, order: int, coefficients: Mapping[int, int | Fraction]) -> None:
        order = whole(order, "order", least=1)
        if not isinstance(coefficients, Mapping):
            raise TypeError(
                "coefficients must map powers of ζ to numbers, as {0: 1, 2: -1} does; "
                f"got {shown(coefficients)}"
            )
        require_field(order)
        dense = [fmpq(0)] * order
        for power, value in coefficients.items():
            if (exact := rational(value)) is None:
                raise TypeError(f"a coefficient must be an int or a Fraction; got {shown(value)}")
            dense[whole(power, "a power") % order] += fmpq(*exact.as_integer_ratio())
        self._order, self._poly = _canonical(order, fmpq_poly(dense))

    @classmethod
    def _of(cls, order: int, poly: Any) -> Cyclotomic:
        result = object.__new__(cls)
        result._order, result._poly = _canonical(order, fmpq_poly(poly))
        return result

    @property
    def order(self) -> int:
        """The least n for which the number lies in ℚ(exp(2πi / n))."""
        return self._order

    @property
    def coefficients(self) -> dict[int, Fraction]:
        """The non-zero c_k of the canonical form, in which k < φ(order)."""
        terms = enumerate(self._poly.coeffs())
        return {k: Fraction(int(c.p), int(c.q)) for k, c in terms if c}

    def conjugate(self) -> Cyclotomic:
        """The complex conjugate.

        Returns:
            The number with ζ replaced by 1 / ζ.

        >>> print(pt.Cyclotomic(5, {1: 1}).conjugate())
        ζ5^4
        """
        return self.galois(-1)

    def galois(self, k: int) -> Cyclotomic:
        """The Galois conjugate in which ζ becomes ζ^k.

        Args:
            k: a whole number that is prime to :attr:`order`.

        Returns:
            The same sum, with each power of ζ multiplied by k.

        Raises:
            ValueError: if k shares a factor with the order.

        >>> print(pt.Cyclotomic(5, {1: 1, 0: 2}).galois(3))
        2 + ζ5^3
        """
        if math.gcd(k := whole(k, "k"), self._order) != 1:
            raise ValueError(f"k must be prime to the order {self._order}; got {shown(k)}")
        dense = [0] * self._order
        for power, c in enumerate(self._poly.numer().coeffs()):
            dense[power * k % self._order] = c
        return self._of(self._order, fmpq_poly(dense, self._poly.denom()))

    def to_sympy(self) -> Expr:
        """The same number as a SymPy expression, in the form in which it prints.

        Returns:
            A sum of exponentials, perhaps times a square root.

        Raises:
            ImportError: without the ``sympy`` extra.

        >>> pt.Cyclotomic(8, {1: 1, -1: 1, 2: 3}).to_sympy().expand(complex=True)
        sqrt(2) + 3*I
        """
        sympy = optional("sympy", "sympy", "to_sympy")
        terms, order, radicand = self._shortest_form()
        turn = 2 * sympy.pi * sympy.I / order
        parts = (sympy.Rational(int(c.p), int(c.q)) * sympy.exp(k * turn) for k, c in terms)
        return sympy.sqrt(radicand) * sympy.Add(*parts)

    def digits(self, count: int) -> str:
        """The real and imaginary parts, to any number of digits.

        Args:
            count: the significant digits of each part.

        Returns:
            Text of the form ``a + bi``, however large the number is.

        Raises:
            ValueError: if ``count`` is below 1.
            LimitError: if the work would pass :data:`limits`.

        >>> print(pt.Cyclotomic(8, {1: 1}).digits(8))
        0.70710678 + 0.70710678i
        """
        count = whole(count, "the number of digits", least=1)
        each = timings.DIGIT * count * count.bit_length() ** 2
        cost = Cost(len(self.coefficients) * each, 50 * count)
        cost.require(f"a value with {shown(count)} digits", "ask for fewer")
        parts = self._parts(math.ceil(count * math.log2(10)) + 20)
        real, imag = (part.str(count, radius=False) for part in parts)
        return f"{real} + {imag}i".replace("+ -", "- ")

    def _parts(self, bits: int) -> Iterator[Any]:
        """The real and imaginary parts as balls with at least this relative accuracy."""
        conjugate, coefficients = self.conjugate(), self.coefficients
        for part, vanishes in (("real", self == -conjugate), ("imag", self == conjugate)):
            value, working = arb(0), bits + 30
            while not vanishes and (value.is_zero() or value.rel_accuracy_bits() < bits):
                with precision(working):
                    total = acb(0)
                    for k in coefficients:
                        total += ball_turn(k, self._order) * arb(self._poly[k])
                    value, working = getattr(total, part), 2 * working
            yield value

    def _ball(self, bits: int) -> acb:
        real, imag = self._parts(bits)
        return acb(real, imag)

    def __complex__(self) -> complex:
        real, imag = map(float, self._parts(70))
        if math.isinf(real) or math.isinf(imag):
            raise FloatRangeError("this number is beyond the range of a float; use .digits(n)")
        return complex(real, imag)

    def _combine(self, other: Operand, operation: Any) -> Cyclotomic:
        if (exact := rational(other)) is not None:
            other = Cyclotomic(1, {0: exact})
        if not isinstance(other, Cyclotomic):
            return NotImplemented
        order = math.lcm(self._order, other._order)
        require_field(order, self._bits + other._bits)
        left, right = (inflated(x._poly, order // x._order) for x in (self, other))
        return self._of(order, operation(left, right))

    def __add__(self, other: Operand) -> Cyclotomic:
        return self._combine(other, lambda left, right: left + right)

    def __sub__(self, other: Operand) -> Cyclotomic:
        return self._combine(other, lambda left, right: left - right)

    def __mul__(self, other: Operand) -> Cyclotomic:
        return self._combine(other, lambda left, right: left * right)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Operand) -> Cyclotomic:
        return -self + other

    def __neg__(self) -> Cyclotomic:
        return self._of(self._order, -self._poly)

    def __truediv__(self, other: Operand) -> Cyclotomic:
        if (exact := rational(other)) is not None:
            return self * (1 / exact)
        return self * other**-1 if isinstance(other, Cyclotomic) else NotImplemented

    def __rtruediv__(self, other: Operand) -> Cyclotomic:
        return self**-1 * other

    def __pow__(self, exponent: int) -> Cyclotomic:
        exponent = whole(exponent, "the exponent")
        base = self._inverse() if exponent < 0 else self
        exponent = abs(exponent)
        if exponent > 64 and base:
            # An algebraic integer of size 1 in a cyclotomic field is a root of unity (Kronecker).
            if base._poly.denom() == 1 and base * base.conjugate() == 1:
                exponent %= 2 * base._order
            else:
                require_field(base._order, (base**16)._bits * exponent // 16)
        numbers = Group(Cyclotomic(1, {0: 1}), {}, Cyclotomic.__mul__, Cyclotomic._inverse)
        return numbers.power(base, exponent)

    @property
    def _bits(self) -> int:
        """The length of the longest coefficient."""
        return int(self._poly.numer().height_bits() + self._poly.denom().bit_length() - 1)

    def _inverse(self) -> Cyclotomic:
        if not self:
            raise ZeroDivisionError("division by a cyclotomic zero")
        if self._order == 1:
            return self._of(1, [1 / self._poly[0]])
        if (square := self * self.conjugate())._order == 1:
            return self.conjugate() * square._inverse()
        minimal = fmpq_poly(fmpz_poly.cyclotomic(self._order))
        require_field(self._order, minimal.degree() * (self._bits + 1))  # the norm's length
        return self._of(self._order, self._poly.xgcd(minimal)[1])

    def __bool__(self) -> bool:
        return not self._poly.is_zero()

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Cyclotomic):
            return self._order == other._order and self._poly == other._poly
        if (exact := rational(other)) is not None or isinstance(other, numbers.Real):
            return self._order == 1 and self.coefficients.get(0, 0) == (
                other if exact is None else exact
            )
        return NotImplemented

    def __hash__(self) -> int:
        if self._order == 1:
            return hash(self.coefficients.get(0, 0))
        return hash((self._order, *self.coefficients.items()))

    def __reduce__(self) -> Recipe:
        return recipe(Cyclotomic, self._order, self.coefficients)

    def __repr__(self) -> str:
        terms = ", ".join(
            f"{k}: {c if c.q == 1 else f'Fraction({c.p}, {c.q})'}" for k, c in self._short_form()
        )
        return f"Cyclotomic({self._order}, {{{terms}}})"

    def __str__(self) -> str:
        """A short sum of roots of unity, perhaps times a square root. Equal numbers print alike."""
        terms, order, radicand = self._shortest_form()
        root = "i" if order == 4 else f"ζ{order}"
        powers = {0: "", 1: root}
        text = written_sum(((c, powers.get(k, f"{root}^{k}")) for k, c in terms), "·")
        if radicand == 1:
            return text
        factor = f"({text})·" if terms[1:] else {"1": "", "-1": "-"}.get(text, f"{text}·")
        return f"{factor}√{radicand}"

    def _repr_latex_(self) -> str:
        """What a notebook typesets."""
        text = str(self).replace("·", " ")
        for pattern, latex in _LATEX.items():
            text = re.sub(pattern, latex, text)
        return f"${text}$"

    def _shortest_form(self) -> tuple[list[tuple[int, Any]], int, int]:
        """(terms, order, r), for which the number is √r · Σ c ζ^k over the terms (k, c)."""
        terms, number, radicand = self._short_form(), self, 1
        if len(terms) > max(2, self._order // 100):  # as long as a Gauss sum might be
            for r in _squarefree_divisors(self._order)[1:]:
                field = math.lcm(4 * r, 8)
                other = self * self._of(field, square_root(r, field)) / r
                if len(shorter := other._short_form()) < len(terms):
                    terms, number, radicand = shorter, other, r
        return terms, number._order, radicand

    def _short_form(self) -> list[tuple[int, Any]]:
        """An equal sum with few terms, found by adding multiples of Σ_i ζ^(k + i·order/p) = 0.

        Clearing one fixed term of each such sum gives the basis in which a root of unity is a
        product over the primes. From there, taking off the commonest coefficient undoes each.
        """
        order, zero = self._order, fmpq(0)
        half = order if order % 2 else order // 2  # for an even order, ζ^(k + half) = −ζ^k
        dense = self._poly.coeffs()
        dense += [zero] * (half - len(dense))
        factors = [(int(p), int(p**e)) for p, e in fmpz(order).factor() if p > 2]
        for shortening, (prime, power) in itertools.product((False, True), factors):
            for start in range(half // prime):
                coset = sorted(range(start, order, order // prime), key=lambda k: k % power)
                values = [dense[k] if k < half else -dense[k - half] for k in coset]
                common = values[-1]
                if shortening:
                    common = Counter(values).most_common(1)[0][0]
                    common = common if values.count(common) > values.count(zero) else zero
                for k in coset if common else ():
                    dense[k % half] -= common if k < half else -common
        return [(k, c) for k, c in enumerate(dense) if c]


def require_field(order: int, bits: int = 0) -> None:
    """Refuse a number in this field, with coefficients of this many bits, if it is too large."""
    Cost(
        order * (timings.FIELD_COEFFICIENT + timings.FIELD_BIT * bits), order * (200 + bits)
    ).require(
        f"a number in the cyclotomic field of order {shown(order)}",
        "try a smaller field or power, or floats from complex()",
    )


def inflated(poly: Any, factor: int) -> Any:
    """poly(x^factor)."""
    return fmpq_poly(poly.numer().inflate(factor), poly.denom())


def folded(poly: Any, order: int) -> Any:
    """poly modulo x^order − 1."""
    while poly.degree() >= order:
        poly = poly.truncate(order) + poly.right_shift(order)
    return poly


def square_root(square: int, field: int) -> Any:
    """√square as a polynomial in exp(2πi / field), from Σ e(x² / 4r) = (1 + i) √r over x mod 2r."""
    free = math.prod(int(prime) for prime, power in fmpz(square).factor() if power % 2)
    dense = [0] * field
    for x in range(2 * free):
        dense[x * x * (field // (4 * free)) % field] += 1
    gauss = fmpq_poly(fmpz_poly(dense))
    return folded(gauss - gauss.left_shift(field // 4), field) * math.isqrt(square // free) / 2


def _squarefree_divisors(n: int) -> list[int]:
    return sorted(map(math.prod, itertools.product(*((1, prime) for prime in _primes(n)))))


def _primes(n: int) -> list[int]:
    return [int(prime) for prime, _ in fmpz(n).factor()]


def _reduced(poly: Any, order: int) -> Any:
    return fmpq_poly(poly.numer() % fmpz_poly.cyclotomic(order), poly.denom())


def _canonical(order: int, poly: Any) -> tuple[int, Any]:
    poly = _reduced(poly, order)
    for prime in _primes(order):
        while order % prime == 0 and (lower := _descend(poly, order, prime)) is not None:
            order, poly = order // prime, lower
    return order, poly


def _descend(poly: Any, order: int, prime: int) -> Any:
    """The same number in the field of order / prime, or None if it does not lie there."""
    rest, coefficients = order // prime, poly.numer().coeffs()
    if rest % prime == 0:  # then Φ_order(x) = Φ_rest(x^prime)
        if any(c for k, c in enumerate(coefficients) if k % prime):
            return None
        return fmpq_poly(coefficients[::prime], poly.denom())

    # ζ^k = ζ_prime^a · ζ_rest^b, where a depends on k mod prime alone. The only relation between
    # the powers of ζ_prime is that they sum to zero.
    scale = pow(prime, -1, rest)

    def component(start: int) -> Any:
        dense = [0] * rest
        for k in range(start, len(coefficients), prime):
            dense[k * scale % rest] = coefficients[k]
        return _reduced(fmpq_poly(dense, poly.denom()), rest)

    common = component(1)
    if any(component(start) != common for start in range(2, prime)):
        return None
    return component(0) - common
