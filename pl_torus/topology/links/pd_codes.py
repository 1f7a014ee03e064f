"""Read a planar diagram (PD) code. Text is parsed to lists, so both forms share one reader."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ..._support.checks import Whole, ordered, plain, shown, whole_numbers
from ...algebra.notation import AmbiguousInputError, Nested, nested_numbers, read_digits, tidy
from .diagram import Diagram, Pass

type Code = Iterable[Iterable[Whole]]

UNKNOT = Diagram(((),), ())
UNSIGNED_GAUSS = (
    "an unsigned Gauss code does not distinguish a link from its mirror image; give the PD code, "
    "or a signed Gauss code such as O1+U2+O3+U1+O2+U3+"
)
NOT_PLANAR = (
    "the diagram is not planar, so it is at best a virtual link; in a PD code, check that each "
    "crossing lists its four arcs anticlockwise"
)

_MAX_NESTING = 100
_FOUR = r"[0-9]{1,9}(?:, ?[0-9]{1,9}){3}"
_CROSSING = rf"(?:\[{_FOUR}\]|\({_FOUR}\)|\{{{_FOUR}\}})"
_CROSSINGS = rf"{_CROSSING}(?:, ?{_CROSSING})*+"
_PLAIN_CODE = re.compile(rf"\[{_CROSSINGS}\]|\({_CROSSINGS}\)|\{{{_CROSSINGS}\}}")
_WITHOUT_BRACKETS = str.maketrans("", "", "[](){} ")
_LISTS = {list, tuple}


class NotALinkError(TypeError, ValueError):
    """The input has the wrong structure. It is the same error for text and for lists."""


def from_pd(code: Code | str) -> Diagram:
    """The diagram of a PD code. An empty code is the unknot, as in KnotInfo."""
    if (arcs := plain_arcs(code)) is not None:
        return _from_arcs(arcs)
    rows = _validate_rows(_parse_text(code) if isinstance(code, str) else code)
    diagram = _from_arcs([arc for row in rows for arc in row[:4]])
    if rows and len(rows[0]) == 5:
        # A component that never passes underneath may run either way, and that changes no value.
        oriented = {under for under, _ in diagram.strands}
        for row, sign, (_, over) in zip(rows, diagram.signs, diagram.strands, strict=True):
            if row[4] != sign and over in oriented:
                raise ValueError(f"the crossing {shown(row)} has the sign {sign} by its arcs")
    return diagram


def plain_arcs(code: object) -> list[int] | None:
    """The fast path: all the arcs of a code as programs print it, or None for any other input."""
    if type(code) is str:
        if not (numbers := plain_numbers(code)):
            return None
        arcs = list(map(int, numbers))
    elif type(code) is list or type(code) is tuple:
        arcs = []
        for crossing in code:
            if type(crossing) not in _LISTS or len(crossing) != 4:
                return None
            arcs += crossing
        if set(map(type, arcs)) != {int}:
            return None
    else:
        return None
    return arcs if 2 * len(set(arcs)) == len(arcs) else None


def plain_numbers(text: str) -> list[str]:
    """The arcs of such a code, as strings; or an empty list for any other text."""
    return text.translate(_WITHOUT_BRACKETS).split(",") if _PLAIN_CODE.fullmatch(text) else []


def _parse_text(text: str) -> list[Nested]:
    """Parse [[1,5,2,4],…], PD[X[1,5,2,4],…], X1524 X3146 …, or one crossing on each line."""
    text = tidy(text)
    body = re.sub(r"</?sub>|^PD(?:[ _]?CODE)?\s*:?", "", text, flags=re.IGNORECASE).strip()
    if re.search("PD", body, re.IGNORECASE):
        raise NotALinkError("it holds several PD codes; give one of them")
    has_outer_brackets = body.startswith(("[", "(", "{"))
    if "\n" in body and not re.search(r"[A-Za-z()\[\]{}]", body):
        body = "".join(f"[{line}]" for line in body.splitlines())
    # KnotTheory writes Loop[k] for a component with no crossing. It becomes a kink.
    unused_arcs = itertools.count(1 + max(map(read_digits, re.findall(r"\d+", body)), default=0))
    body = re.sub(
        r"(?i)Loop\s*[(\[]\s*(\d+)\s*[)\]]",
        lambda loop: "[{0},{0},{1},{1}]".format(loop[1], next(unused_arcs)),
        body.replace(";", ","),
    )
    # KnotAtlas omits a crossing's brackets, and the commas between single digits.
    body = re.sub(r"[Xx]_?", "", re.sub(r"[Xx]_?\s*(\d+(?:[,\s]+\d+)*)", r"[\1]", body))
    body = re.sub(r"(?<=[(\[{])\s*(\d{4})\s*(?=[)\]}])", lambda x: ",".join(x[1]), body)
    items = nested_numbers(body, "the PD code")
    if has_outer_brackets and len(items) == 1 and isinstance(inner := items[0], list):
        is_one_marked_crossing = text[0] in "Pp" and _is_kink(inner)
        return items if is_one_marked_crossing else inner
    return items


def _validate_rows(code: Iterable[object]) -> list[list[int]]:
    """Return the crossings, each with four arcs and perhaps a sign."""
    rows = list(map(plain, ordered(code, "a link", "a PD code")))
    for _ in range(_MAX_NESTING):
        is_nested = all(type(row) in _LISTS for row in rows) and any(
            type(entry) in _LISTS for row in rows for entry in row
        )
        if len(rows) > 1 and (is_nested or all(isinstance(row, str) for row in rows)):
            raise NotALinkError(
                f"it holds {len(rows)} codes or names; give one, or use pt.sweep for all of them"
            )
        if not is_nested:
            break
        rows = list(map(plain, rows[0]))
    is_flat = any(type(row) is int for row in rows)
    crossings = [whole_numbers(row, "a crossing") for row in ([rows] if is_flat else rows)]
    _reject_other_notations([number for row in crossings for number in row], is_flat)
    has_signs = all(row[4:] in ([1], [-1]) for row in crossings)
    for row in crossings:
        if len(row) != 4 + has_signs:
            raise ValueError(
                f"each crossing has four arcs, then a sign ±1 in all or in none; got {shown(row)}"
            )
    return crossings


def _reject_other_notations(numbers: list[int], is_flat: bool) -> None:
    """Each arc occurs twice in a PD code, so a valid code resembles none of these."""
    count = len(numbers)
    if count > 1 and sorted(map(abs, numbers)) == list(range(2, 2 * count + 1, 2)):
        raise NotALinkError(
            "it resembles a Dowker-Thistlethwaite (DT) code; mark it as in 'DT:[4,6,2]', or as in "
            "'braid:[4,6,2]' if it is a braid word (Link.from_braid)"
        )
    if count > 1 and sorted(numbers) == [*range(-count // 2, 0), *range(1, count // 2 + 1)]:
        raise NotALinkError(f"it resembles a Gauss code, and {UNSIGNED_GAUSS}")
    if is_flat and _is_kink(numbers):
        raise AmbiguousInputError(
            f"{shown(numbers)} is ambiguous: write [{shown(numbers)}] for a PD code with one "
            f"crossing, or braid:{shown(numbers)} for a braid word (Link.from_braid)"
        )
    if is_flat:
        raise NotALinkError(
            "expected a list of crossings with four arcs each. It resembles a braid word: use "
            "Link.from_braid (--braid), or mark it as in 'braid:[1,-2]'"
        )


def _is_kink(arcs: Sequence[object]) -> bool:
    """A kink joins the first arc of its crossing to the second, or to the fourth."""
    if len(arcs) != 4 or not all(isinstance(arc, int) for arc in arcs):
        return False
    a, b, c, d = arcs
    return a != c and ((a, c) == (b, d) or (a, c) == (d, b))


def _from_arcs(arcs: list[int]) -> Diagram:
    """``arcs`` has four entries for each crossing, so a position is 4 · crossing + index."""
    if not arcs:
        return UNKNOT
    by_arc, other_end = sorted(range(len(arcs)), key=arcs.__getitem__), [0] * len(arcs)
    ends = list(zip(by_arc[::2], by_arc[1::2], strict=True))
    for here, there in ends:
        if arcs[here] != arcs[there]:
            raise _make_unpaired_error(arcs)
        other_end[here], other_end[there] = there, here
    if len(set(arcs)) < len(ends):
        raise _make_unpaired_error(arcs)

    components, signs, is_walked = [], [0] * (len(arcs) // 4), bytearray(len(arcs))
    for here, there in ends:
        if is_walked[here] or is_walked[there]:
            continue
        # A strand goes under from the first arc to the third. If it never goes under, the numbers
        # of its arcs give its direction.
        if arcs[there ^ 2] < arcs[here ^ 2]:
            here, there = there, here
        entrances = _list_entrances(here, other_end) or _list_entrances(there, other_end)
        if not entrances:
            return _from_unoriented_arcs(arcs, ends, other_end)
        for position in entrances:
            is_walked[position] = True
            if position & 1:
                signs[position >> 2] = 1 if position & 2 else -1
        components.append(tuple(map(_get_pass, entrances)))
    diagram = Diagram(tuple(components), tuple(signs))
    # By Euler's formula, a connected diagram on the sphere has 2 more faces than crossings.
    parts = len(diagram.parts) if len(components) > 1 else 1
    if _count_faces(other_end) != len(signs) + 2 * parts:
        raise ValueError(NOT_PLANAR)
    return diagram


def _from_unoriented_arcs(
    arcs: list[int], ends: list[tuple[int, int]], other_end: list[int]
) -> Diagram:
    """For a code in which some crossings start with the arc that leaves underneath.

    Consecutive arc numbers orient a component. Otherwise its orientation is open, which matters
    only if it has a nonzero linking number.
    """
    walks: list[list[int]] = []
    open_components, visited = [], set()
    for start, _ in ends:
        if arcs[start] in visited:
            continue
        walk = [start]
        while (position := other_end[walk[-1] ^ 2]) != start:
            walk.append(position)
        labels = [arcs[position] for position in walk]
        visited.update(labels)
        consecutive = list(range(labels[0] + 1, labels[0] + len(labels)))
        if len(labels) == 2 or labels[1:] not in (consecutive, consecutive[::-1]):
            open_components.append(len(walks))
        walks.append(walk if labels[1:] == consecutive else [position ^ 2 for position in walk])

    def rotate_crossings() -> list[list[int]]:
        rotated = {position >> 2 for walk in walks for position in walk if position & 3 == 2}
        rows = enumerate(itertools.batched(arcs, 4, strict=True))
        return [[c, d, a, b] if i in rotated else [a, b, c, d] for i, (a, b, c, d) in rows]

    code = rotate_crossings()
    diagram = from_pd(code)
    for component in open_components:
        if diagram.linking[component]:
            walks[component] = [position ^ 2 for position in walks[component]]
            raise AmbiguousInputError(
                "the crossings of this PD code do not all start with the incoming under-arc, and "
                f"its arc numbers leave the orientation of component {component} open: write "
                f"{code} for one orientation, or {rotate_crossings()} for the other"
            )
    return diagram


def _list_entrances(start: int, other_end: list[int]) -> list[int]:
    """The positions at which a component enters its crossings; empty if this direction is wrong."""
    entrances, position = [], start
    while position & 3 != 2:
        entrances.append(position)
        position = other_end[position ^ 2]  # it leaves by the opposite position
        if position == start:
            return entrances
    return []


@lru_cache(maxsize=1024)
def _get_pass(position: int) -> Pass:
    return Pass(position >> 2, position & 1 == 1)


def _count_faces(other_end: list[int]) -> int:
    following = other_end[1:] + other_end[:1]  # round each face, a corner leads to the next index
    following[3::4] = other_end[::4]
    count = 0
    for corner, after in enumerate(following):
        if after >= 0:
            count += 1
            while after >= 0:
                following[corner], corner = -1, after
                after = following[corner]
    return count


def _make_unpaired_error(arcs: list[int]) -> ValueError:
    arc, count = min(each for each in Counter(arcs).items() if each[1] != 2)
    times = "once" if count == 1 else f"{count} times"
    return ValueError(
        f"the arcs do not pair up: each has two ends, and {shown(arc)} appears {times}"
    )
