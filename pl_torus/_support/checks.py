"""Turn what a caller passed into plain integers, or say why that cannot be done."""

import importlib
import itertools
import math
import numbers
import operator
import reprlib
import sys
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from decimal import Decimal
from fractions import Fraction
from typing import Any, SupportsIndex, SupportsInt, TypeGuard

from .limits import require

type Pair = tuple[int, int]
# What a caller may give. A whole number may be of any numeric type, such as NumPy's or SymPy's.
type Whole = SupportsIndex | SupportsInt
type Curve = Iterable[Whole]

_ITEM = 400  # bytes that one item of a caller's list comes to, once we have worked on it


def shown(value: object, depth: int = 6) -> str:
    """A repr that is short enough for a one-line message."""
    if isinstance(value, int) and value.bit_length() > 130:
        sign = "-" if value < 0 else ""
        return f"about {sign}1e{math.log10(abs(value)):.0f}"
    if isinstance(value, list):
        items = [shown(item, depth - 1) for item in value[:8]] if depth else []
        if len(items) < len(value):
            items.append("...")
        return f"[{', '.join(items)}]"
    if type(value) is tuple:
        inner = shown(list(value[:9]), depth)[1:-1]
        return f"({inner},)" if len(value) == 1 else f"({inner})"
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 70
    return " ".join(brief.repr(value).split())


def in_full(number: int) -> str:
    """All the digits. ``str`` refuses more than a few thousand."""
    return str(Decimal(number))


def plain(value: Any) -> Any:
    """Arrays, tensors and their scalars as Python lists and numbers; anything else unchanged."""
    return value.tolist() if hasattr(value, "tolist") else value


def rational(value: Any) -> Fraction | None:
    """The value of an exact real type, be it Python's, NumPy's, SymPy's, Sage's or FLINT's."""
    value = plain(value)
    if isinstance(value, bool):
        return None
    if isinstance(value, Decimal):
        return Fraction(value) if value.is_finite() and abs(value.adjusted()) < 10**6 else None
    if hasattr(value, "numerator") and hasattr(value, "denominator"):
        parts = [
            part() if callable(part) else part for part in (value.numerator, value.denominator)
        ]
    else:
        parts = [value, 1]
    try:
        return Fraction(*map(operator.index, parts))
    except TypeError:
        return None


def whole(value: Any, name: str, *, least: int | None = None) -> int:
    """``value`` as an int. A float passes only if it is whole and cannot have been rounded."""
    if type(value) is not int:
        number = rational(value)
        if number is None and (isinstance(plain(value), bool) or not _is_real(plain(value))):
            raise TypeError(f"{name} must be a whole number; got {shown(plain(value))}")
        if number is None and math.isfinite(value):
            # A float of any precision holds every integer up to x if x + 1 is still exact in it.
            size = abs(value)
            if float(size) >= 2**53 or (size % 1 == 0 and float(size + 1 - size) != 1):
                raise ValueError(
                    f"{name} {shown(plain(value))} is too large to be exact as a float; pass an int"
                )
            number = Fraction(int(value)) if not float(value - int(value)) else None
        if number is None or number.denominator != 1:
            raise ValueError(f"{name} must be a whole number; got {shown(plain(value))}")
        value = number.numerator
    if least is not None and value < least:
        raise ValueError(f"{name} must be at least {least}; got {shown(value)}")
    return value


def _is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) or bool(getattr(value, "is_Float", False))  # SymPy's


def ordered(value: Any, name: str, expected: str) -> list[Any]:
    """The items of an ordered collection; for a matrix, its rows."""
    if type(value) not in (list, tuple):
        if hasattr(value, "tolist") and not hasattr(value, "dtype"):  # SymPy's would give entries
            value = value.tolist()
        unordered = isinstance(value, str | bytes | Mapping | Set)
        iterable = isinstance(value, Iterable) or hasattr(value, "__len__")
        if unordered or not iterable or getattr(value, "ndim", 1) == 0:
            raise TypeError(f"{name} must be {expected}; got {shown(value)}")
    try:
        count = operator.length_hint(value)
    except OverflowError:
        count = sys.maxsize
    if count > 1000:
        require("memory", _ITEM * count, f"reading {name}", "give fewer items")
    if count or isinstance(value, Sized):
        return list(value)
    items: list[Any] = []  # an iterator, which may have no end
    source = iter(value)
    while more := list(itertools.islice(source, 2**16)):
        items += more
        require("memory", _ITEM * len(items), f"reading {name}", "give fewer items")
    return items


def vector(value: Any, name: str, expected: str) -> list[Any]:
    """As :func:`ordered`, where a symbolic matrix of one row or one column gives its entries."""
    symbolic = not hasattr(value, "dtype") and 1 in getattr(value, "shape", ())
    return ordered(list(value) if symbolic else value, name, expected)


def is_pair(value: object) -> TypeGuard[Pair]:
    """Whether it is a pair of ints already."""
    return type(value) is tuple and len(value) == 2 and type(value[0]) is type(value[1]) is int


def pair(value: Any, name: str) -> Pair:
    """``value`` as a pair of ints."""
    entries = vector(value, name, "a pair of whole numbers")
    if len(entries) != 2:
        raise ValueError(f"{name} must be a pair of whole numbers; got {shown(value)}")
    return whole(entries[0], f"each entry of {name}"), whole(entries[1], f"each entry of {name}")


def whole_numbers(value: Any, name: str) -> list[int]:
    """``value`` as a list of ints."""
    entries = vector(value, name, "a list of whole numbers")
    each = f"each entry of {name}"
    return [entry if type(entry) is int else whole(entry, each) for entry in entries]


def positive(value: Any, name: str, *, below: float = math.inf) -> float:
    """``value`` as a number strictly between 0 and ``below``."""
    value, exact = plain(value), rational(value)
    if exact is None and (isinstance(value, bool) or not _is_real(value)):
        raise TypeError(f"{name} must be a number; got {shown(value)}")
    is_whole = exact is not None and (exact.denominator == 1 or abs(exact) > 2**53)
    number = int(exact or 0) if is_whole else float(exact or value)
    if not 0 < number < below:
        bound = "finite" if below == math.inf else f"below {below}"
        raise ValueError(f"{name} must be positive and {bound}; got {shown(value)}")
    return number


def one_of(value: object, name: str, choices: Sequence[str]) -> str:
    """``value``, if it is among ``choices``."""
    if not isinstance(value, str) or value not in choices:
        expected = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {expected}; got {shown(value)}")
    return value


class MissingDependencyError(ImportError):
    """An optional package is not installed. The message gives the command that installs it."""


def optional(module: str, extra: str, purpose: str) -> Any:
    """A module that comes with one of our extras."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingDependencyError(
            f"{purpose} needs {module.partition('.')[0]}, which the extra pl-torus[{extra}] "
            f"brings: in the checkout, run pip install '.[{extra}]'"
        ) from error
