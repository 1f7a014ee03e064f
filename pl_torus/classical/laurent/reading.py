"""Read a polynomial as KnotInfo, Mathematica, Sage or SymPy prints it. Nothing is evaluated."""

import re
from collections import defaultdict
from fractions import Fraction
from importlib import import_module
from typing import Protocol, runtime_checkable

from ..._support.checks import shown
from ...algebra.notation import read_digits, tidy
from .polynomial import Exponent, Laurent

_TOKEN = re.compile(r"\d+|\*\*|[^\W\d]\w*|\S")
_VARIABLE = re.compile(r"[^\W\d_](?:_\d+)?")  # one letter, or a word such as nan could pass
_SCIENTIFIC = re.compile(r"(?<![\d^])(\d+)([eE])([-+])(\d+)")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_MOST_NESTING = 50


@runtime_checkable
class Symbolic(Protocol):
    """An expression or a polynomial of SymPy's."""

    free_symbols: set[object]

    def as_expr(self) -> Symbolic: ...

    def xreplace(self, rule: dict[object, object]) -> Symbolic: ...


def from_sympy(expression: Symbolic) -> Laurent:
    expression = expression.as_expr()
    if len(expression.free_symbols) > 1:
        raise _several(*sorted(map(str, expression.free_symbols))[:2])
    q = import_module("sympy").Symbol("q")
    return from_text(str(expression.xreplace(dict.fromkeys(expression.free_symbols, q))))


def from_text(text: str) -> Laurent:
    """
    >>> from_text("(1 - 2 t + t^2) / t")
    Laurent('q^-1 - 2 + q')
    """
    reader = _Reader(text)
    found = reader.sum(depth=0)
    reader.expect("")
    return found


def _several(first: str, second: str) -> ValueError:
    return ValueError(
        f"a Laurent polynomial has one variable, and this has both {first} and {second}; "
        "substitute for one of them first"
    )


class _Reader:
    """Each method reads what it is named after, and moves on."""

    def __init__(self, text: str) -> None:
        self._text, self._variable = text, ""
        body = tidy(text).removeprefix("'").strip("$")  # as in a sweep's file, and in TeX
        if match := _SCIENTIFIC.search(body):
            mantissa, letter, sign, digits = match.groups()
            raise ValueError(
                f"{shown(match[0])} may be a number in scientific notation or a polynomial in "
                f"{letter}; write {mantissa}*10^{sign.strip('+')}{digits} for the number, or "
                f"{mantissa}*{letter} {sign} {digits} for the polynomial"
            )
        self._left = ["", *reversed(_TOKEN.findall(body))]

    def sum(self, depth: int) -> Laurent:
        total: dict[Exponent, int] = defaultdict(int)
        while True:
            sign = self._sign()
            for exponent, coefficient in self._product(depth).terms.items():
                total[exponent] += sign * coefficient
            if self._left[-1] not in ("+", "-"):
                return Laurent(total)

    def expect(self, token: str) -> None:
        if not self._takes(token):
            raise self._unreadable()

    def _product(self, depth: int) -> Laurent:
        found = self._power(depth)
        while True:
            if self._takes("/"):
                divisor = self._power(depth)
                if divisor.terms.keys() <= {0}:  # 2 q^3/2 could be meant in two ways
                    raise self._unreadable("a fractional exponent needs brackets, as in q^(3/2)")
                found /= divisor
            elif self._takes("*") or self._left[-1] in _CLOSING or self._left[-1][:1].isalpha():
                found *= self._power(depth)
            else:
                return found

    def _power(self, depth: int) -> Laurent:
        base = self._base(depth)
        if not (self._takes("^") or self._takes("**")):
            return base
        closing = _CLOSING[self._left.pop()] if self._left[-1] in _CLOSING else ""
        exponent = Fraction(self._sign() * self._number())
        if closing:
            if self._takes("/"):
                if not (denominator := self._number()):
                    raise self._unreadable("an exponent is divided by 0")
                exponent /= denominator
            self.expect(closing)
        return base**exponent

    def _base(self, depth: int) -> Laurent:
        is_a_root = self._takes("sqrt") or self._takes("Sqrt")
        token = self._left[-1]
        if token in _CLOSING and depth < _MOST_NESTING:
            self._left.pop()
            inside = self.sum(depth + 1)
            self.expect(_CLOSING[token])
            return inside ** Fraction(1, 2) if is_a_root else inside
        if is_a_root:
            raise self._unreadable()
        if not _VARIABLE.fullmatch(token):
            return Laurent({0: self._number()})
        if self._variable not in ("", token):
            raise _several(self._variable, token)
        self._variable = self._left.pop()
        return Laurent({1: 1})

    def _sign(self) -> int:
        sign = 1
        while self._left[-1] in ("+", "-"):
            sign = -sign if self._left.pop() == "-" else sign
        return sign

    def _number(self) -> int:
        if not self._left[-1].isdecimal():
            raise self._unreadable()
        return read_digits(self._left.pop())

    def _takes(self, token: str) -> bool:
        if self._left[-1] != token:
            return False
        self._left.pop()
        return True

    def _unreadable(self, cause: str = "") -> ValueError:
        rest = "".join(reversed(self._left[-12:]))
        place = f"we cannot read it from {shown(rest)} on" if rest else "it ends too soon"
        return ValueError(
            "a polynomial has whole coefficients and one letter as its variable, as in "
            f"q^-2 - 3*q + q^(5/2); got {shown(self._text)}, and {cause or place}"
        )
