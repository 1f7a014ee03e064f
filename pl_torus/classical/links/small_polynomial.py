"""J of a narrow diagram with one low colour, which is the job of a table of knots.

Setting up a sum would then take a hundred times as long as doing it. But in one pass, a crossing's
entry depends only on its sign and its six colours. So the entries of all crossings of all links are
made once, at every point and prime, and a link is one call of a kernel.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..._support.caches import Cache
from ..._support.limits import in_force
from ...topology.links.diagram import Diagram
from .arithmetic import LinkArithmetic
from .bounds import Degrees
from .coefficient_bound import bits_by_kinds
from .degrees import power_modulo_four
from .interpolation import interpolation_factors, points_at, primes_for, without_spare_points
from .kernels import crossing, tabled
from .kernels.order import pack_knot
from .kernels.rings import Integers, Reals
from .kernels.terms import Rows
from .one_pass import entries_in
from .problem import NO_LEVEL
from .residues import Residues, lifted

_TABLE_BYTES = 2**24  # a larger one would take longer to make than most callers' whole job
_HIGHEST_COLOUR = 4  # past it, no table is that small
_MOST_CROSSINGS = 1000
_ROOM = 2**28  # bytes, and a second, that the limits must allow. No table or sum here takes more
_TYPICAL_DEPTH = 3  # strands between a face and the outside, each of which may add its colour
_POINTS_AT_ONCE = 32  # by which tables differ in size


class _Size(NamedTuple):
    """Of a table. Its faces have colours up to ``largest``."""

    colour: int
    largest: int
    points: int
    primes: tuple[int, ...]


class _Table(NamedTuple):
    """All the entries that a crossing can have, and the weights of the faces.

    Attributes:
        row_at: where each entry lies, by :func:`kernels.tabled.place_in_table`.
        entries: their residues, by prime, row and point. So are those of the ``faces``.
        factors: for each prime, those that interpolate.
    """

    row_at: Integers
    entry_degrees: Reals
    face_degrees: Reals
    primes: Integers
    entries: Reals
    faces: Reals
    factors: Reals


_TABLES: Cache[_Size, _Table] = Cache(2**27)


def small_polynomial(diagram: Diagram, colours: list[int]) -> tuple[int, list[int]] | None:
    """The least power of t in J and the coefficients in t⁴; or None, if this is not the way.

    >>> small_polynomial(pt.Link.from_braid([1, 1, 1])._diagram, [1])
    (-18, [-1, 0, 1, 1, 1])
    """
    colour = colours[0]
    if colours.count(colour) < len(colours) or not all(diagram.components):
        return None
    if not _is_small(len(diagram.signs), colour):
        return None
    power = power_modulo_four(diagram.linking, colours)
    return _from_a_table(np.array(diagram.packed), colour, sum(diagram.writhes), power)


def small_knot(arcs: list[int], colour: int) -> tuple[int, list[int]] | None:
    """The same from a PD code's arcs. If anything is wrong with them, the usual way says what."""
    crossings = len(arcs) // 4
    if not _is_small(crossings, colour):
        return None
    packed = np.empty(3 * crossings + 3, np.int64)
    try:
        is_a_knot, writhe = pack_knot(np.array(arcs, np.int64), packed)
    except OverflowError:
        return None
    power = 2 * colour  # as in ``power_modulo_four``, for a knot has no linking numbers
    return _from_a_table(packed, colour, writhe, power) if is_a_knot else None


def _is_small(crossings: int, colour: int) -> bool:
    limits = in_force()
    has_room = limits.memory >= _ROOM and limits.seconds >= 1
    return has_room and 0 < colour <= _HIGHEST_COLOUR and crossings <= _MOST_CROSSINGS


def _from_a_table(
    packed: Integers, colour: int, writhe: int, power: int
) -> tuple[int, list[int]] | None:
    """We try the table that serves most diagrams of this size. The kernel says if it needs more."""
    crossings, components = packed.item(0), packed.item(1)
    largest, length = _TYPICAL_DEPTH * colour, _typical_length(colour, crossings, components)
    while (size := _size_for(colour, crossings, components, largest, length)) is not None:
        table = _TABLES.get(size, partial(_table, size), _bytes_of)
        found = np.empty((1 + len(size.primes), size.points), np.int64)
        outcome, largest, lowest, needed = tabled.polynomial(
            packed, colour, writhe, power, *table, found
        )
        if outcome == tabled.TOO_COSTLY:
            break
        if outcome == tabled.DONE:
            return lowest, without_spare_points(found[0, : needed + 1].tolist(), needed)
        if outcome == tabled.LARGE:
            whole = lifted(found[1:, : needed + 1].tolist(), size.primes)
            return lowest, without_spare_points([int(x) for x in whole.coeffs()], needed)
        length = max(length, needed)
    return None


def _typical_length(colour: int, crossings: int, components: int) -> int:
    """The number of coefficients of an alternating link, with a little to spare."""
    return crossings * colour * (colour + 1) // 2 + components * (colour + 1)


@lru_cache(maxsize=1024)
def _size_for(
    colour: int, crossings: int, components: int, largest: int, length: int
) -> _Size | None:
    """Enough for so many coefficients and a spare point; or None, if that is too large."""
    largest = _rounded_up(largest, max(colour, 4 // colour))
    points = _rounded_up(length + 1, _POINTS_AT_ONCE)
    kinds = (((colour, colour), crossings),)
    primes = tuple(primes_for(bits_by_kinds(kinds, [colour] * components, points)))
    if 8 * len(_rows(colour, largest)) * points * len(primes) > _TABLE_BYTES:
        return None
    return _Size(colour, largest, points, primes)


def _rounded_up(number: int, step: int) -> int:
    return -(-number // step) * step


def _bytes_of(table: _Table) -> int:
    return 1000 + sum(each.nbytes for each in table)


def _rows(colour: int, largest: int) -> Rows:
    """The six colours and the sign of each entry."""
    step = 1 if colour % 2 else 2  # an even colour leaves every face even
    slots = np.array([[colour, colour, 2, -1]] * 2 + [[0, largest, step, -1]] * 4)
    found = crossing.colourings(slots, 4 * largest, 2**30)
    signs = np.repeat(np.array([0, 1], np.int32), len(found))
    return np.column_stack([np.concatenate([found, found]), signs])


def _table(size: _Size) -> _Table:
    colour, largest, points, primes = size
    rows, row_at = _rows(colour, largest), np.zeros(2 * (largest + 1) * (colour + 1) ** 3, np.int64)
    tabled.number_the_rows(rows, colour, row_at)
    factorials = crossing.table_size(largest, NO_LEVEL)
    degrees = _tables_in(Degrees(factorials), rows, largest)
    each = []
    for prime in primes:
        tables = _tables_in(Residues(points_at(prime, points), factorials), rows, largest)
        factors = (interpolation_factors(prime, points) + prime // 2) % prime - prime // 2
        each.append((*tables, factors.astype(float)))
    return _Table(row_at, *degrees, np.array(primes), *map(np.stack, zip(*each, strict=True)))


def _tables_in(numbers: LinkArithmetic, rows: Rows, largest: int) -> tuple[Reals, Reals]:
    """The entries, and the weight (−1)^f [f + 1] of a face."""
    colours = np.arange(largest + 1)
    faces = numbers.times(
        numbers.monomials(2 * colours, 0 * colours), numbers.brackets[colours + 1]
    )
    return entries_in(numbers, rows, largest, 4 * largest), faces[None]
