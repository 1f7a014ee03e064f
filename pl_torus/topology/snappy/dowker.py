"""Read a Dowker–Thistlethwaite (DT) code, with the handedness that SnapPy gives it."""

import re
from importlib import import_module

from ..._support.checks import shown, whole_numbers
from ...algebra.notation import AmbiguousInputError, nested_numbers, tidy
from ..links.codes import written_code
from ..links.diagram import Diagram
from ..links.pd_codes import from_pd
from ..links.redrawing import cut_at_sums
from .tables import snappy


def from_dt(text: str) -> Diagram:
    """After its mark: numbers or letters, and perhaps SnapPy's flips, which fix the drawing."""
    components, flips = _parts(tidy(text))
    numbers = [abs(number) for component in components for number in component]
    if not numbers:
        return from_pd([])
    if sorted(numbers) != list(range(2, 2 * len(numbers) + 1, 2)):
        raise ValueError(
            f"a DT code has each even number up to twice its length once; got {shown(text)}"
        )
    snappy()
    try:
        codec = import_module("spherogram.codecs").DTcodec(list(map(tuple, components)), flips)
        diagram = from_pd(codec.PD_code())
    except Exception:  # it has no one kind of error
        raise ValueError(
            f"SnapPy cannot draw the DT code {shown(text)} in the plane; it needs a prime diagram "
            "with no kink"
        ) from None
    if flips is None:
        _require_prime(diagram, text)
    return diagram


def _require_prime(diagram: Diagram, text: str) -> None:
    """Each summand of a composite diagram can be reflected without a change to its DT code."""
    circles, _ = cut_at_sums(diagram)
    summands = [part for part in circles.parts if circles.only(part).simplified().signs]
    if len(summands) > 1:
        reflected = {each.crossing for i in summands[-1] for each in circles.components[i]}
        signs = tuple(-x if i in reflected else x for i, x in enumerate(diagram.signs))
        raise AmbiguousInputError(
            f"the composite DT code {shown(text)} is ambiguous, since it does not fix the "
            f"handedness of each of its {len(summands)} summands: write a PD code, such as "
            f"{written_code(diagram)} for SnapPy's choice, or "
            f"{written_code(Diagram(diagram.components, signs))} with one summand mirrored"
        )


def _parts(text: str) -> tuple[list[list[int]], list[int] | None]:
    if match := re.fullmatch(r"\[?([a-zA-Z]+)(?:\.([01]+))?\]?", text):
        return _from_letters(match[1]), None if match[2] is None else list(map(int, match[2]))
    items, flips = nested_numbers(text, "the DT code"), None
    if len(items) == 2 and isinstance(last := items[1], list) and all(x in (0, 1) for x in last):
        items, flips = items[:1], whole_numbers(last, "the flips")
    while len(items) == 1 and isinstance(items[0], list):
        items = items[0]
    rows = items if all(isinstance(item, list) for item in items) else [items]
    return [whole_numbers(row, "a DT code's component") for row in rows], flips


def _from_letters(letters: str) -> list[list[int]]:
    """a, b, … are 2, 4, …, and capitals are negative.

    SnapPy first counts the crossings, the components and the crossings of each. Regina does not.
    """
    values = [ord(x) - ord("a") + 1 if x.islower() else ord("A") - ord(x) - 1 for x in letters]
    lengths = [len(values)]
    if len(set(letters.lower())) < len(letters):  # its count of crossings stands twice
        count = values[1]
        if count > 0 and sum(values[2 : 2 + count]) == values[0] == len(values) - 2 - count:
            lengths, values = values[2 : 2 + count], values[2 + count :]
    in_turn = iter(values)
    return [[2 * x for _, x in zip(range(n), in_turn, strict=False)] for n in lengths]
