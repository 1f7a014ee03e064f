"""Laurent polynomials in q with whole coefficients, such as the coloured Jones polynomial."""

from __future__ import annotations  # inspect.signature must not evaluate TYPE_CHECKING names

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, overload

from ..._support.checks import Whole, in_full, rational, shown, whole
from ..._support.limits import require
from ...algebra.notation import read_digits
from ...stored.pickles import Recipe, recipe

if TYPE_CHECKING:
    from flint import fmpz_poly
    from sympy import Expr

type Exponent = int | Fraction

_WORKSPACE_FACTOR = 12  # FLINT multiplies by FFT, in this many times the size of the result
_MOST_SHOWN = 120  # terms in a notebook, whose typesetting would hang on thousands


class Laurent:
    """An exact polynomial in q and 1/q, whose exponents may be fractions.

    Args:
        terms: a mapping from exponents to whole coefficients, or text as ``str``, KnotInfo,
            Mathematica or Sage gives it, in any one letter; or an expression of SymPy's.

    Raises:
        ValueError: if the text cannot be read or has two variables, or a coefficient is not whole.

    It is immutable and hashable. ``+``, ``-``, ``*``, ``/`` and ``**`` are exact, and raise a
    ``ValueError`` if the result is no such polynomial. ``sympy.sympify`` takes both the polynomial
    and its text.

    Call it to evaluate it. A number or an array of any library gives a value of its own kind and
    shape, and a tensor keeps its gradient. Whole numbers and fractions give exact values if all the
    exponents are whole. Any other value is right to its last few bits, however much the terms
    cancel. If the rounding of the argument itself matters, it raises :class:`AccuracyError`. A
    fractional power takes the principal branch. Another polynomial is substituted for q.

    >>> trefoil = pt.Laurent("q + q^3 - q^4")
    >>> trefoil.terms, trefoil(2)
    ({1: 1, 3: 1, 4: -1}, -6)
    >>> print(trefoil * pt.Laurent({-1: 2}))
    2 + 2*q^2 - 2*q^3
    """

    __slots__ = ("_known",)
    _known: tuple[tuple[Exponent, int], ...] | str  # its terms, or its text until they are needed

    def __init__(self, terms: Mapping[Exponent, Whole] | str | Laurent | Expr) -> None:
        pairs = terms.items() if isinstance(terms, Mapping) else _read(terms)._terms
        total: dict[Exponent, int] = defaultdict(int)
        for exponent, coefficient in pairs:
            total[_exponent(exponent)] += whole(coefficient, "a coefficient")
        object.__setattr__(self, "_known", tuple(sorted(x for x in total.items() if x[1])))

    @classmethod
    def _of(cls, coefficients: Sequence[int], lowest: Exponent, step: Exponent = 1) -> Laurent:
        """Σ coefficient_k · q^(lowest + k · step), for a step above 0."""
        exponents: Iterable[Exponent]
        if type(lowest) is int and type(step) is int:
            exponents = range(lowest, lowest + len(coefficients) * step, step)
        else:  # adding fractions is slow, so we count their numerators
            below = math.lcm(lowest.denominator, step.denominator)
            numerators = itertools.count(int(lowest * below), int(step * below))
            exponents = (Fraction(n, below) if n % below else n // below for n in numerators)
        result = object.__new__(cls)
        terms = itertools.compress(zip(exponents, coefficients, strict=False), coefficients)
        object.__setattr__(result, "_known", tuple(terms))
        return result

    @classmethod
    def _unread(cls, text: str) -> Laurent:
        """From text that ``str`` gave. A table may hold a million that nobody looks at."""
        result = object.__new__(cls)
        object.__setattr__(result, "_known", text)
        return result

    @property
    def _terms(self) -> tuple[tuple[Exponent, int], ...]:
        known = self._known
        if isinstance(known, str):
            known = tuple(_own_terms(known))
            object.__setattr__(self, "_known", known)
        return known

    def _passing_terms(self) -> Iterable[tuple[Exponent, int]]:
        """Text stays text, which takes a tenth of the memory."""
        return _own_terms(self._known) if isinstance(self._known, str) else self._known

    @property
    def terms(self) -> dict[Exponent, int]:
        """The coefficients that are not 0, by increasing exponent: an int, or a ``Fraction``."""
        return dict(self._terms)

    @property
    def degrees(self) -> tuple[Exponent, Exponent]:
        """The lowest and the highest exponent. The polynomial 0 has none, and raises."""
        if not self:
            raise ValueError("the polynomial 0 has no degrees")
        return self._terms[0][0], self._terms[-1][0]

    @property
    def coefficients(self) -> list[int]:
        """From the lowest degree to the highest, in steps of 1, with any zeros."""
        if _common_step(self).denominator > 1:
            raise ValueError("its exponents are not whole steps apart; use .terms")
        return _listed(self._dense(Fraction(1))) if self else []

    def mirror(self) -> Laurent:
        """Put 1/q for q.

        Returns:
            The polynomial of the link's mirror image.

        >>> pt.Laurent("t + t^3 - t^4").mirror()
        Laurent('-q^-4 + q^-3 + q^-1')
        """
        return Laurent({-exponent: coefficient for exponent, coefficient in self._terms})

    @overload
    def __call__(self, q: complex | Fraction) -> complex | Fraction: ...

    @overload
    def __call__[Symbolic](self, q: Symbolic) -> Symbolic: ...

    def __call__(self, q: object) -> object:
        from .kinds import value_at

        if not isinstance(q, Laurent):
            return value_at(self._terms, q)
        total: dict[Exponent, int] = defaultdict(int)
        for exponent, coefficient in self._terms:
            for power, factor in (q**exponent)._terms:
                total[power] += coefficient * factor
        return Laurent(total)

    def __add__(self, other: Laurent | int) -> Laurent:
        if (second := _as_laurent(other)) is None:
            return NotImplemented
        total = defaultdict(int, self._terms)
        for exponent, coefficient in second._terms:
            total[exponent] += coefficient
        return Laurent(total)

    def __mul__(self, other: Laurent | int) -> Laurent:
        if (second := _as_laurent(other)) is None:
            return NotImplemented
        if not self or not second:
            return Laurent({})
        if len(self._terms) == 1 or len(second._terms) == 1:
            return Laurent({a + b: x * y for a, x in self._terms for b, y in second._terms})
        step = _common_step(self, second)
        lowest = self._terms[0][0] + second._terms[0][0]
        left, right = self._dense(step), second._dense(step)
        _require_memory(len(left) + len(right), left.height_bits() + right.height_bits(), "product")
        return Laurent._of(_listed(left * right), lowest, step)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Laurent | int) -> Laurent:
        if (divisor := _as_laurent(other)) is None:
            return NotImplemented
        if not divisor:
            raise ValueError("a polynomial cannot be divided by 0")
        if not self:
            return self
        step = _common_step(self, divisor)
        quotient = _divide_exactly(self._dense(step), divisor._dense(step))
        if quotient is None:
            raise ValueError(f"{shown(str(divisor))} does not divide {shown(str(self))}")
        return Laurent._of(_listed(quotient), self.degrees[0] - divisor.degrees[0], step)

    def __rtruediv__(self, other: int) -> Laurent:
        first = _as_laurent(other)
        return NotImplemented if first is None else first / self

    def __pow__(self, exponent: Exponent) -> Laurent:
        if isinstance(exponent, Fraction):
            power = _exponent(exponent)
        else:
            power = whole(exponent, "the exponent")
        if len(self._terms) == 1:
            [(degree, coefficient)] = self._terms
            if coefficient == 1 or (coefficient == -1 and isinstance(power, int)):
                return Laurent({degree * power: coefficient if power % 2 else 1})
        if not isinstance(power, int) or power < 0:
            raise ValueError(
                f"the power {shown(str(power))} of {shown(str(self))} is no Laurent polynomial "
                "with whole coefficients; only a power of q has every such power"
            )
        if not self:
            return Laurent({0: 0**power})
        step = _common_step(self)
        dense = self._dense(step)
        bits = power * (dense.height_bits() + len(self._terms).bit_length())
        _require_memory(power * dense.degree() + 1, bits, "power")
        return Laurent._of(_listed(dense**power), power * self._terms[0][0], step)

    def __neg__(self) -> Laurent:
        return Laurent({exponent: -coefficient for exponent, coefficient in self._terms})

    def __sub__(self, other: Laurent | int) -> Laurent:
        second = _as_laurent(other)
        return NotImplemented if second is None else self + -second

    def __rsub__(self, other: int) -> Laurent:
        first = _as_laurent(other)
        return NotImplemented if first is None else first + -self

    def _dense(self, step: Fraction) -> fmpz_poly:
        from flint import fmpz_poly

        lowest = self._terms[0][0]
        length = int((self._terms[-1][0] - lowest) / step) + 1
        require(
            "memory",
            100 * length,
            "this polynomial, written out",
            "try exponents that lie closer together",
        )
        coefficients = [0] * length
        for exponent, coefficient in self._terms:
            coefficients[int((exponent - lowest) / step)] = coefficient
        return fmpz_poly(coefficients)

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __eq__(self, other: object) -> bool:
        second = _as_laurent(other)
        return NotImplemented if second is None else self._terms == second._terms

    def __hash__(self) -> int:
        is_constant = all(exponent == 0 for exponent, _ in self._terms)
        return hash(self.terms.get(0, 0) if is_constant else self._terms)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Laurent polynomial cannot be changed")

    def __reduce__(self) -> Recipe:
        return recipe(type(self), self.terms)

    def __str__(self) -> str:
        if isinstance(self._known, str):
            return self._known
        return _written(self._terms, "*", "^%s", "^(%s)")

    def __repr__(self) -> str:
        return f"Laurent({str(self)!r})"

    def _repr_latex_(self) -> str:
        ends = [self._terms]
        if len(self._terms) > _MOST_SHOWN:
            ends = [self._terms[: _MOST_SHOWN // 2], self._terms[-_MOST_SHOWN // 2 :]]
        formula = r" + \cdots + ".join(_written(end, " ", "^{%s}", "^{%s}") for end in ends)
        return f"${formula.replace('+ -', '- ')}$"

    def _sympy_(self) -> Expr:
        import sympy

        q = sympy.Symbol("q")
        return sympy.Add(*(c * q ** sympy.Rational(exponent) for exponent, c in self._terms))


def _read(given: object) -> Laurent:
    from . import reading

    if isinstance(given, Laurent):
        return given
    if isinstance(given, str):
        return reading.from_text(given)
    if isinstance(given, reading.Symbolic):
        return reading.from_sympy(given)
    raise TypeError(f"terms must map exponents to coefficients; got {shown(given)}")


def _require_memory(length: int, coefficient_bits: int, operation: str) -> None:
    """FLINT pads every coefficient to the longest, and aborts the process if memory runs out."""
    size = _WORKSPACE_FACTOR * length * (coefficient_bits + 64) // 8
    require("memory", size, f"this {operation}", "try smaller exponents or coefficients")


def _divide_exactly(dividend: fmpz_poly, divisor: fmpz_poly) -> fmpz_poly | None:
    """Return the quotient, or None if there is a remainder.

    Where there is one, the coefficients of a long division grow exponentially with the degree. So
    the division is tried modulo a prime first, which must not divide the leading coefficient.
    """
    from flint import fmpz, nmod_poly

    _require_memory(len(dividend), dividend.height_bits() + divisor.height_bits(), "quotient")
    candidates = itertools.count(2**62 + 1, 2)
    prime = next(x for x in candidates if fmpz(x).is_prime() and divisor[divisor.degree()] % x)
    if nmod_poly(dividend, prime) % nmod_poly(divisor, prime):
        return None
    quotient, remainder = divmod(dividend, divisor)
    return None if remainder else quotient


def _listed(dense: fmpz_poly) -> list[int]:
    return [int(x) for x in dense.coeffs()]


def _exponent(value: object) -> Exponent:
    """An int where it can be."""
    if type(value) is int:
        return value
    if (number := rational(value)) is None:
        raise TypeError(f"an exponent is an int or a Fraction; got {shown(value)}")
    return number.numerator if number.denominator == 1 else number


def _as_laurent(value: object) -> Laurent | None:
    if isinstance(value, Laurent):
        return value
    number = rational(value)
    return Laurent({0: number.numerator}) if number is not None and number % 1 == 0 else None


def _common_step(*polynomials: Laurent) -> Fraction:
    """The largest of which the gaps between each one's exponents are all multiples."""
    gaps = [power - each._terms[0][0] for each in polynomials for power, _ in each._terms]
    denominator = math.lcm(*(gap.denominator for gap in gaps))
    return Fraction(math.gcd(*(int(gap * denominator) for gap in gaps)) or 1, denominator)


def _written(terms: Iterable[tuple[Exponent, int]], times: str, power: str, root: str) -> str:
    """``power`` and ``root`` are the formats of a whole and of a fractional exponent."""
    parts = []
    for exponent, coefficient in terms:
        sign, size = ("-", -coefficient) if coefficient < 0 else ("+", coefficient)
        digits = size if size < 10**18 else in_full(size)
        if exponent == 0:
            parts.append(f"{sign} {digits}")
            continue
        raised = "" if exponent == 1 else (power if type(exponent) is int else root) % exponent
        parts.append(f"{sign} q{raised}" if size == 1 else f"{sign} {digits}{times}q{raised}")
    text = " ".join(parts) or "+ 0"
    return text[2:] if text.startswith("+") else f"-{text[2:]}"


def _own_terms(text: str) -> Iterator[tuple[Exponent, int]]:
    """Of text that ``str`` gave, which needs no checks."""
    for term in text.replace("+ ", "").replace("- ", "-").split():
        factor, variable, power = term.partition("q")
        factor, power = factor.removesuffix("*"), power.strip("^()")
        digits = f"{factor}1" if factor in ("", "-") else factor
        exponent = Fraction(power) if "/" in power else int(power or bool(variable))
        if digits != "0":
            yield exponent, int(digits) if len(digits) < 100 else read_digits(digits)
