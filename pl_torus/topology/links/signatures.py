"""Decode Regina's link signatures. Regina's own decoder can crash the interpreter on a typo.

A connected diagram is its crossing count n, the crossings along each component with n between two
components, a bit for each pass that is over, and a bit for each pass at a positive crossing.
"""

import itertools
import math
import string
from collections.abc import Iterator

from .codes import from_passes
from .diagram import Diagram

DIGITS = string.ascii_lowercase + string.ascii_uppercase + string.digits + "+-"


def has_knot_signature_length(text: str) -> bool:
    """Whether it is long enough for the number of crossings that its first digit gives."""
    pass_count = 2 * DIGITS.index(text[0])
    return len(text) >= 1 + pass_count + 2 * math.ceil(pass_count / 6)


def parse_signature(text: str) -> Diagram:
    digits, offset = iter(text.strip()), 0
    components: list[list[tuple[int, bool, int]]] = []
    for first in digits:  # each connected part of the diagram
        count, width = decode_size(itertools.chain(first, digits))
        rows: list[list[int]] = [[]]
        remaining = 2 * count
        while remaining:
            [crossing] = decode_integers(digits, 1, width)
            if crossing > count or (crossing == count and not rows[-1]):
                raise ValueError(f"it has {count} crossings, and refers to crossing {crossing}")
            if crossing == count:
                rows.append([])
            else:
                rows[-1].append(offset + crossing)
                remaining -= 1
        is_over = iter(decode_bits(digits, 2 * count))
        is_positive = iter(decode_bits(digits, 2 * count))
        for row in rows:
            components.append([(x, next(is_over), 1 if next(is_positive) else -1) for x in row])
        offset += count
    return from_passes(components)


def decode_size(digits: Iterator[str]) -> tuple[int, int]:
    """The count that starts a signature, and the number of digits in each later index."""
    [count] = decode_integers(digits, 1, 1)
    if count < len(DIGITS) - 1:
        return count, 1
    [width] = decode_integers(digits, 1, 1)
    return decode_integers(digits, 1, width)[0], width


def decode_integers(digits: Iterator[str], count: int, width: int) -> list[int]:
    """Read ``count`` little-endian base-64 integers of ``width`` digits each."""
    numbers = []
    for _ in range(count):
        values = [DIGITS.find(digit) for digit in itertools.islice(digits, width)]
        if len(values) < width or -1 in values:
            raise ValueError("it is truncated, or has a character outside a-z, A-Z, 0-9, + and -")
        numbers.append(sum(value << 6 * i for i, value in enumerate(values)))
    return numbers


def decode_bits(digits: Iterator[str], count: int) -> list[bool]:
    """Read ``count`` bits, six from each digit. The unused bits of the last digit must be 0."""
    values = decode_integers(digits, -(-count // 6), 1)
    bits = [value >> i & 1 == 1 for value in values for i in range(6)]
    if any(bits[count:]):
        raise ValueError("its padding bits are not 0")
    return bits[:count]
