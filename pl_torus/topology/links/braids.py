"""Read a braid word, and draw its closure."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from ..._support.checks import Whole, plain, shown, whole, whole_numbers
from ..._support.limits import require
from ...algebra.notation import AmbiguousInputError, row_of_numbers
from .diagram import Diagram, Pass

_STRAND = 1000  # bytes for one strand of a braid
_MAX_NESTING = 100
_ALPHABETIC = re.compile(r"\s*([A-Za-z]+)\s*")
_PRINTED_ARRAY = re.compile(
    r"\s*(?:\w+\.)?(?:array|tensor)\((.*\])(?:,\s*dtype=[\w.]+)?\)\s*", re.S
)
_UNBRACKETED_COUNT = re.compile(r"\s*(\d+)\s*[,;]\s*([(\[{][^()\[\]{}]*[)\]}])\s*")


def braid_letters(word: Iterable[Whole] | str, strands: Whole | None = None) -> tuple[int, ...]:
    """The letters, followed by a pair that cancels if the word omits the last generator.

    That pair makes the word alone fix the number of strands, in circuits and in stored files.
    """
    items: Any = _parse_text(word) if isinstance(word, str) else word
    if hasattr(items, "dtype"):
        items = plain(items)
    if type(items) in (list, tuple):
        for _ in range(_MAX_NESTING):
            if len(items) != 1 or not _is_list(items[0]):
                break
            items = plain(items[0])
        if len(items) == 2 and _is_list(items[1]) and not _is_list(items[0]):  # as in LinkInfo
            if strands is not None and strands != items[0]:
                raise ValueError(f"strands={shown(strands)}, but the word gives {shown(items[0])}")
            strands, items = items
        elif set(map(type, items)) != {int} and any(map(_is_list, items)):
            raise ValueError(
                f"a braid is one list of letters, and {shown(items)} holds several; give one, or "
                "use pt.sweep for all of them"
            )
    letters = whole_numbers(items, "a braid")
    if 0 in letters:
        raise ValueError(
            "a braid's letters start from 1: the letter i crosses the strands i and i + 1, and -i "
            "crosses them the other way; got 0"
        )
    if strands is not None:
        count, min_count = whole(strands, "strands"), max(map(abs, letters), default=0) + 1
        if count < min_count:
            raise ValueError(
                f"the braid {shown(letters)} needs {min_count} strands; got strands={shown(count)}"
            )
        if count > min_count:
            letters += count - 1, 1 - count
    return tuple(letters)


def _parse_text(text: str) -> Sequence[object]:
    if match := _ALPHABETIC.fullmatch(text):  # A is 1, and a is −1
        return [ord(x) - ord("A") + 1 if x.isupper() else ord("a") - ord(x) - 1 for x in match[1]]
    if match := _PRINTED_ARRAY.fullmatch(text):
        text = match[1]
    items = row_of_numbers(text, "a braid")
    if match := _UNBRACKETED_COUNT.fullmatch(text):
        count, *letters = whole_numbers(items, "a braid")
        if count > max(map(abs, letters), default=0):
            raise AmbiguousInputError(
                f"{shown(text)} is ambiguous: write {{{match[1]},{match[2]}}} if {count} is "
                f"the number of strands, or {items} if it is a letter"
            )
    return items


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def from_braid(letters: Sequence[int]) -> Diagram:
    """The closure of a braid that runs upwards. At a positive letter the left strand goes over."""
    count = max(map(abs, letters), default=0) + 1
    require("memory", _STRAND * count, f"a braid of {shown(count)} strands", "use fewer")
    strand_at = list(range(count))
    passes: list[list[Pass]] = [[] for _ in strand_at]
    for crossing, letter in enumerate(letters):
        i = abs(letter)
        left, right = strand_at[i - 1], strand_at[i]
        passes[left].append(Pass(crossing, letter > 0))
        passes[right].append(Pass(crossing, letter < 0))
        strand_at[i - 1], strand_at[i] = right, left
    following = {strand: position for position, strand in enumerate(strand_at)}
    components = []
    for strand in range(count):
        if strand in following:
            component: list[Pass] = []
            while strand in following:
                component += passes[strand]
                strand = following.pop(strand)
            components.append(tuple(component))
    return Diagram(tuple(components), tuple(1 if letter > 0 else -1 for letter in letters))
