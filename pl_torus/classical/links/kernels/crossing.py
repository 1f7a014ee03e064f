r"""The entries of one crossing, in Kirillov and Reshetikhin's shadow sum.

Each face of the diagram has a colour, and so has each strand. Six colours meet at a crossing: u on
the strand that passes under, o on the one that passes over, and one on each face::

           arc 2
        f₂   │   f₁
             │
    arc 3 ─────── o ─── arc 1
             │
        f₃   │ u   f₀
             ↑
           arc 0

Along each arc, the strand and its two faces must be admissible. The entry is a quantum 6j symbol,
which is a *series* over z, times a phase. docs/conventions.md has the formula.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ....topology.links.colours import third_colours
from ...numbers.tiered import compiled, inlined
from .rings import NOISE_POOL, Integers, Reals, Ring, count_lanes, one, plus, scale_row, times, zero

Colourings = NDArray[np.int32]  # a row of six colours for each entry of a crossing

_RUN = 256  # entries that go through several passes together, so that they stay in cache

# A crossing is described by a row for each of u, o, f₀, f₁, f₂ and f₃, with these columns. The
# first four fix its series. Row k also says whether it owns the arc k.
LOW, HIGH, STEP, SAME_AS, SHIFT, WEIGHT, OWNS_ARC = range(7)
TRIPLES = ((0, 5, 2), (1, 2, 3), (0, 3, 4), (1, 4, 5))  # the rows that meet along each arc
# The tables of factorials. An arc's owner takes three of ARC_TOP and one ARC_BOTTOM. In floats
# those are signs alone, and each series takes the root of |D| from the last two.
TOP, INVERSE, ARC_TOP, ARC_BOTTOM, ROOT, INVERSE_ROOT = range(6)

compiled_third_colours = inlined(third_colours)


def table_size(largest_colour: int, level: int) -> int:
    """[n]! is needed for n below this: z + 1 is at most half of four colours and 1, or N − 1."""
    return min(level + 2, 2 * largest_colour + 2)


def alternating(size: int) -> Reals:
    """(−1)^(n − 1), which is the sign of z or of m in the table entry [z + 1]! or [m + 1]!."""
    return (np.arange(size) % 2 * 2.0 - 1)[:, None]


@inlined
def _bounds(slots: Integers, row: int, chosen: Integers) -> tuple[int, int]:
    if slots[row, SAME_AS] >= 0:
        return chosen[slots[row, SAME_AS]], chosen[slots[row, SAME_AS]]
    return slots[row, LOW], slots[row, HIGH]


@inlined
def _beside(a: int, b: int, low: int, high: int, level: int) -> tuple[int, int]:
    """The least and the most that is admissible with a and b, within bounds. Steps are of 2."""
    least, most = compiled_third_colours(a, a, b, b, level)
    start = max(least, low)
    return start + (start + a + b & 1), min(most, high)


@compiled
def colourings(slots: Integers, level: int, most: int) -> Colourings:
    """The admissible ones of a crossing.

    Here both strands have the colour 1, and f₀ is the outside:

    >>> ranges = [[1, 1], [1, 1], [0, 0], [0, 9], [0, 9], [0, 9]]
    >>> colourings(np.array([[*each, 1, -1] for each in ranges]), 9, 100).tolist()
    [[1, 1, 0, 1, 0, 1], [1, 1, 0, 1, 2, 1]]
    """
    chosen = np.zeros(6, np.int64)
    count = list_colourings(slots, level, chosen, np.empty((0, 6), np.int32))
    if count > most:
        raise MemoryError
    found = np.empty((count, 6), np.int32)
    list_colourings(slots, level, chosen, found)
    return found


@inlined
def list_colourings(slots: Integers, level: int, x: Integers, found: Colourings) -> int:
    """Write as many as fit, and return how many there are. ``x`` is room for six colours."""
    count = 0
    for u in range(slots[0, LOW], slots[0, HIGH] + 1, slots[0, STEP]):
        x[0] = u
        low, high = _bounds(slots, 1, x)
        for o in range(low, high + 1, slots[1, STEP]):
            x[1] = o
            low, high = _bounds(slots, 2, x)
            for f0 in range(low, high + 1, slots[2, STEP]):
                x[2] = f0
                low, high = _bounds(slots, 3, x)
                low, high = _beside(o, f0, low, high, level)
                for f1 in range(low, high + 1, 2):
                    x[3] = f1
                    low, high = _bounds(slots, 4, x)
                    low, high = _beside(u, f1, low, high, level)
                    for f2 in range(low, high + 1, 2):
                        x[4] = f2
                        low, high = _bounds(slots, 5, x)
                        if (o + f2 + u + f0) & 1:
                            continue
                        low, high = _beside(o, f2, low, high, level)
                        low, high = _beside(u, f0, low, high, level)
                        more = max((high - low) // 2 + 1, 0)
                        if count + more <= len(found):
                            for i in range(more):
                                for row, colour in enumerate((u, o, f0, f1, f2, low + 2 * i)):
                                    found[count + i, row] = colour
                        count += more
    return count


@inlined
def _arc(found: Colourings, entry: int, arc: int) -> tuple[np.uint64, ...]:
    """m + 1, m − a, m − b and m − c, whose factorials make up D(a, b, c)."""
    rows = TRIPLES[arc]
    a, b, c = found[entry, rows[0]], found[entry, rows[1]], found[entry, rows[2]]
    m = (a + b + c) >> 1
    return np.uint64(m + 1), np.uint64(m - a), np.uint64(m - b), np.uint64(m - c)


@compiled
def series(found: Colourings, level: int, tables: Reals, ring: Ring, noise: Reals) -> Reals:
    """The sum over z for each colouring. In floats it has the root of |D| for each arc too."""
    lanes = count_lanes(tables, ring)
    values = np.full((len(found), lanes), zero(ring), tables.dtype)
    top, inverse = tables[TOP], tables[INVERSE]
    for entry in range(len(found)):
        u, o, f0 = found[entry, 0], found[entry, 1], found[entry, 2]
        f1, f2, f3 = found[entry, 3], found[entry, 4], found[entry, 5]
        a0, a1 = (u + f3 + f0) >> 1, (o + f0 + f1) >> 1
        a2, a3 = (u + f1 + f2) >> 1, (o + f2 + f3) >> 1
        b0, b1, b2 = (u + o + f0 + f2) >> 1, (u + o + f1 + f3) >> 1, (f0 + f1 + f2 + f3) >> 1
        start, stop, size = max(a0, a1, a2, a3), min(b0, b1, b2, level) + 1, 0.0
        for z in range(start, stop):
            n, i0, i1 = np.uint64(z + 1), np.uint64(z - a0), np.uint64(z - a1)
            i2, i3 = np.uint64(z - a2), np.uint64(z - a3)
            j0, j1, j2 = np.uint64(b0 - z), np.uint64(b1 - z), np.uint64(b2 - z)
            for lane in range(lanes):
                first = times(inverse[i0, lane], inverse[i1, lane], ring)
                second = times(inverse[i2, lane], inverse[i3, lane], ring)
                third = times(inverse[j0, lane], inverse[j1, lane], ring)
                fourth = times(inverse[j2, lane], top[n, lane], ring)
                term = times(times(first, second, ring), times(third, fourth, ring), ring)
                values[entry, lane] = plus(values[entry, lane], term, ring)
                if len(noise):
                    size += abs(term.real)
        if len(noise):  # a twin's series rounds in proportion to its terms, not to their sum
            disturbance = noise[np.uint64(entry) % np.uint64(NOISE_POOL)]
            values[entry, 1] += size / math.sqrt(stop - start) * disturbance
        if len(tables) > ROOT:
            for arc in range(4):
                n, i0, i1, i2 = _arc(found, entry, arc)
                for lane in range(lanes):
                    first = times(tables[ROOT, i0, lane], tables[ROOT, i1, lane], ring)
                    second = times(tables[ROOT, i2, lane], tables[INVERSE_ROOT, n, lane], ring)
                    factor = times(first, second, ring)
                    values[entry, lane] = times(values[entry, lane], factor, ring)
    return values


@compiled
def dressed(
    found: Colourings, bare: Reals, slots: Integers, tables: Reals, weights: NDArray, ring: Ring
) -> NDArray:
    """The series, times D for each arc that the crossing owns, and times its weights."""
    lanes = count_lanes(bare, ring)
    values = np.empty((len(found), weights.shape[2]), weights.dtype)
    values[:, lanes:] = 0  # the imaginary part, where that is a lane
    top, bottom = tables[ARC_TOP], tables[ARC_BOTTOM]
    for start in range(0, len(found), _RUN):
        first_entry, stop = np.uint64(start), np.uint64(min(start + _RUN, len(found)))
        for entry in range(first_entry, stop):
            for lane in range(lanes):
                values[entry, lane] = times(bare[entry, lane], one(ring), ring)  # reduces a residue
        for row in range(len(TRIPLES)):
            if slots[row, OWNS_ARC]:
                for entry in range(first_entry, stop):
                    n, i0, i1, i2 = _arc(found, entry, row)
                    for lane in range(lanes):
                        first = times(top[i0, lane], top[i1, lane], ring)
                        second = times(top[i2, lane], bottom[n, lane], ring)
                        factor = times(first, second, ring)
                        values[entry, lane] = times(values[entry, lane], factor, ring)
        for row in range(6):  # these come last, since they are complex
            if slots[row, WEIGHT] >= 0:
                table = weights[slots[row, WEIGHT]]
                for entry in range(first_entry, stop):
                    scale_row(values, np.uint64(entry), table, np.uint64(found[entry, row]), ring)
    return values


@compiled
def packed(found: Colourings, slots: Integers) -> Integers:
    """The key of each colouring. An index has its position among its colours, from its shift on."""
    keys = np.zeros(len(found), np.int64)
    for start in range(0, len(found), _RUN):
        for row in range(6):
            low, halving, shift = slots[row, LOW], slots[row, STEP] - 1, slots[row, SHIFT]
            if shift >= 0 and slots[row, SAME_AS] < 0:
                for entry in range(np.uint64(start), np.uint64(min(start + _RUN, len(found)))):
                    keys[entry] |= (found[entry, row] - low) >> halving << shift
    return keys
