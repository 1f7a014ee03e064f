"""Read monodromies and loops as people type or paste them, and write homology groups."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from .._support.checks import in_full, shown
from .words import Word

type WrittenLoop = tuple[int | str | tuple[int, ...], ...]

type Nested = int | list[Nested]

_HAS_LABEL = -(2**63)  # stands for an anyon's label while the numbers around it are read
_WORD_LABEL = r""",\s*['"]?([$\\]*[^\W\d_]+\$?)['"]?(?=\s*(?:$|[;)\]]))"""
_DYNKIN_LABEL = r"(?<=\d)\s*,\s*[(\[]([-+\d,\s]+)[)\]]"
_MAX_NESTING = 100
_MAX_BITS = 10**6
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
_PLAIN = str.maketrans(_SUPERSCRIPTS + "−–·⋅×", "0123456789-+" + "--**x", "\ufeff\u200b")
_CLOSING = {"(": ")", "[": "]", "{": "}"}

_INTEGER = r"[+-]?\s*\d+"
_POWER = re.compile(
    rf"\s*(?:\^|\*\*)\s*(?:({_INTEGER})|\(\s*({_INTEGER})\s*\)|\{{\s*({_INTEGER})\s*\}})"
)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,4})?(?:/[1-9]\d*)?")
_REGINA = re.compile(r"T\s*x\s*(?:I|S1)\s*(?:/(.*))?", re.IGNORECASE | re.DOTALL)
# After the b: + or o for an orientable bundle, - or n for another; the sign of the trace; the word.
_SNAPPY = re.compile(r"b([-+on])([+-])(.*?)\s*(\(\s*[-+.\d][^()]*\))?", re.IGNORECASE | re.DOTALL)
_CENSUS_NUMBER = re.compile(r"\s*:\s*#\s*\d+$")
_PRINTED_ARRAY = re.compile(r"(?:\w+\.)?(?:array|tensor|matrix)\s*\((.*)\)", re.I | re.DOTALL)


class AmbiguousInputError(ValueError):
    """The input has two readings. The message gives a spelling for each."""


def tidy(text: str) -> str:
    """The text with plain signs and powers, and without the number that a census gives a name."""
    plain = re.sub(f"[{_SUPERSCRIPTS}]+", r"^\g<0>", text).translate(_PLAIN).strip()
    if "np." in plain:  # as a list of NumPy integers prints
        plain = re.sub(r"np\.u?int\d*\((-?\d+)\)", r"\1", plain)
    return _CENSUS_NUMBER.sub("", single_spaced(plain))


def single_spaced(text: str) -> str:
    """Each run of white space as one space or one line break.

    A pattern that may start with white space tries each place in a run, which is quadratic work.
    """
    return re.sub(r"\s{2,}", lambda run: "\n" if "\n" in run[0] else " ", text)


def parse_monodromy(text: str) -> Word | list[list[int]]:
    """The word that ``text`` spells, or the rows of the matrix that it lists."""
    body = tidy(text)
    if match := _REGINA.fullmatch(body):
        return [[1, 0], [0, 1]] if match[1] is None else _rows(match[1], "monodromy")
    if match := _SNAPPY.fullmatch(body):
        if match[4] and re.search("[1-9]", match[4]):
            raise ValueError(
                f"{shown(text)} is a Dehn filling of a punctured bundle, and so has no monodromy; "
                "Manifold takes it. With (0,0) or no slope, we take the closed bundle"
            )
        if match[1] in "-nN":
            raise ValueError(
                f"monodromy {shown(text)} is non-orientable, with determinant -1; "
                "an orientable torus bundle needs determinant 1"
            )
        return ((("S", 2),) if match[2] == "-" else ()) + _word(match[3], text)
    if match := _PRINTED_ARRAY.fullmatch(body):
        return _rows(match[1], "monodromy")
    if re.match(r"[\s(\[{]*[-+.\d]", body):
        return _rows(body, "monodromy")
    return _word(body, text)


def parse_loops(text: str, of_anyons: bool = False) -> list[WrittenLoop]:
    """Read ``1,0``, ``(1, 0)``, ``1,0; 0,1``, ``(1,0) (0,1)`` or ``[[1, 0], [0, 1]]``.

    A third entry is an anyon, by its position or by a label such as ``tau``. In a theory of anyons
    the label may be a tuple, as in ``1,0,(1,0)``; in any other that text is two curves.
    """
    labels: list[str | tuple[int, ...]] = []

    def set_aside(match: re.Match[str]) -> str:
        labels.append(match[1] or tuple(parse_numbers(match[2], "an anyon's label")))
        return f",{_HAS_LABEL}"

    pattern = f"{_WORD_LABEL}|{_DYNKIN_LABEL}" if of_anyons else _WORD_LABEL
    rows = _rows(re.sub(pattern, set_aside, tidy(text)), "loop")
    if any(len(row) not in (2, 3) for row in rows):
        raise ValueError(
            "a loop is a pair of whole numbers, such as 1,0, or in an anyon theory a pair and an "
            f"anyon, such as 1,0,1; got {shown(text)}"
        )
    in_turn = iter(labels)
    return [(*row[:2], next(in_turn)) if row[2:] == [_HAS_LABEL] else tuple(row) for row in rows]


def written_loops(loops: Iterable[WrittenLoop]) -> str:
    """Text that :func:`parse_loops` reads back."""
    return " ".join(map(_written, loops))


def _written(part: int | str | WrittenLoop) -> str:
    if isinstance(part, tuple):
        return f"({','.join(map(_written, part))})"
    return part if isinstance(part, str) else in_full(part)


def parse_numbers(text: str, name: str) -> list[int]:
    """Read whole numbers that are separated by commas or spaces."""
    items = row_of_numbers(text, name)
    while len(items) == 1 and isinstance(items[0], list):
        items = items[0]
    numbers = [item for item in items if isinstance(item, int)]
    if len(numbers) < len(items):
        raise ValueError(f"{name} must be one list of whole numbers; got {shown(text)}")
    return numbers


def row_of_numbers(text: str, name: str) -> list[Nested]:
    """As :func:`nested_numbers`, where brackets may group a row, as in (1,-2)(1,-2) or 1,(2,3).

    Lists with commas between them, or in brackets of their own, stay apart.
    """
    body = tidy(text)
    items = nested_numbers(body, name)
    groups = [item if isinstance(item, list) else [item] for item in items]
    are_listed = all(isinstance(x, list) for x in items) and re.search(r"[)\]}]\s*[,;|]", body)
    if len(items) == 1 or are_listed:
        return items
    return [entry for group in groups for entry in group]


def nested_numbers(text: str, name: str) -> list[Nested]:
    """The numbers and lists that stand side by side in the text. No bracket is dropped."""
    if re.search(r"(?:^|[(\[{,])\s*,", text):
        raise ValueError(f"{name} {shown(text)} has an empty entry")
    each = f"each entry of {name} {shown(text)}"
    items: list[Nested] = []
    enclosing: list[tuple[str, list[Nested]]] = []
    for token in re.findall(r"[()\[\]{}]|[^\s,;|()\[\]{}]+", re.sub(r"([+-])\s+", r"\1", text)):
        if token in _CLOSING:
            if len(enclosing) == _MAX_NESTING:
                raise ValueError(f"the brackets of {name} nest more than {_MAX_NESTING} deep")
            enclosing.append((_CLOSING[token], items))
            items = []
        elif token not in _CLOSING.values():
            items.append(_entry(token, each))
        elif enclosing and token == enclosing[-1][0]:
            inner, items = items, enclosing.pop()[1]
            items.append(inner)
        else:
            break
    else:
        if not enclosing:
            return items
    raise ValueError(f"{name} {shown(text)} has unbalanced brackets")


def read_digits(text: str) -> int:
    """``int`` refuses more than a few thousand digits."""
    return int(Decimal(text))


def parse_integer(text: str) -> int:
    """Read one whole number, which may be written as 2^64-59."""
    text = text.replace("−", "-")
    if power := re.fullmatch(r"(\d+)(?:\^|\*\*)(\d+)([+-]\d+)?", text.replace(" ", "")):
        base, exponent, offset = (read_digits(part or "0") for part in power.groups())
        if base.bit_length() * exponent > _MAX_BITS:
            raise ValueError(f"{text} has more than {_MAX_BITS} bits")
        return int(base**exponent + offset)
    numbers = parse_numbers(text, "the value")
    if len(numbers) != 1:
        raise ValueError(f"expected one whole number; got {text!r}")
    return numbers[0]


def written_group(orders: Iterable[int], rank: int = 0) -> str:
    """ℤ^rank and cyclic groups of these orders, as Regina writes their sum."""
    counts = Counter({0: rank} if rank else {})
    counts.update(order for order in orders if order != 1)
    parts = (
        (f"{in_full(count)} " if count > 1 else "") + (f"Z_{in_full(order)}" if order else "Z")
        for order, count in sorted(counts.items())
    )
    return " + ".join(parts) or "0"


def _rows(text: str, name: str) -> list[list[int]]:
    if any(map(_holds_several_tables, nested_numbers(text, name))):
        raise ValueError(f"{name} {shown(text)} holds several lists of lists; give one of them")
    rows, each = [], f"each entry of {name} {shown(text)}"
    for row in re.split(r"[;|\n()\[\]{}]", text):
        entries = re.sub(r"([+-])\s+", r"\1", row).replace(",", " ").split()
        if entries:
            rows.append([_entry(entry, each) for entry in entries])
    return rows


def _holds_several_tables(item: Nested) -> bool:
    if isinstance(item, int):
        return False
    if len(item) == 1:
        return _holds_several_tables(item[0])
    rows = (row for row in item if isinstance(row, list))
    return any(isinstance(entry, list) for row in rows for entry in row)


def _entry(entry: str, name: str) -> int:
    if len(entry) < 19 and entry.isascii() and entry.removeprefix("-").isdigit():
        return int(entry)  # a braid may have a million of these
    if _NUMBER.fullmatch(entry):
        numerator, _, denominator = entry.partition("/")
        number = Fraction(Decimal(numerator)) / read_digits(denominator or "1")
        if number.denominator == 1:
            return number.numerator
    raise ValueError(f"{name} must be a whole number; got {shown(entry)}")


def _word(body: str, text: str) -> Word:
    def malformed(cause: str) -> ValueError:
        return ValueError(
            f"malformed monodromy word {shown(text)}: {cause}; "
            "write the letters S, T, R, L with powers, as in (RL)^3 or S T^-2"
        )

    if not body.strip():
        raise malformed("it is empty (the identity is I)")
    if re.search(r"(?:^|[(\[{])\s*\*|\*\s*(?:$|[)\]}])|[(\[{]\s*[)\]}]", body):
        raise malformed("a factor is missing")
    factors: list[tuple[str | Word, int]] = []
    enclosing: list[tuple[str, list[tuple[str | Word, int]]]] = []
    position = 0
    while position < len(body):
        symbol = body[position].upper()
        position += 1
        if symbol.isspace() or (symbol == "*" and not body.startswith("*", position)):
            continue
        if symbol in _CLOSING:
            if len(enclosing) == _MAX_NESTING:
                raise malformed(f"brackets nest more than {_MAX_NESTING} deep")
            enclosing.append((_CLOSING[symbol], factors))
            factors = []
            continue
        base: str | Word
        if enclosing and symbol == enclosing[-1][0]:
            base, factors = tuple(factors), enclosing.pop()[1]
        elif symbol in ("S", "T", "R", "L", "I"):
            base = () if symbol == "I" else symbol
        elif symbol in "^*.":
            raise malformed("a power must be one whole number after a letter or a bracket")
        else:
            raise malformed(f"unexpected {body[position - 1]!r}")
        exponent = 1
        if power := _POWER.match(body, position):
            exponent = read_digits("".join(filter(None, power.groups())).replace(" ", ""))
            position = power.end()
        if base:
            factors.append((base, exponent))
    if enclosing:
        raise malformed(f"{enclosing[-1][0]!r} is missing")
    return tuple(factors)
