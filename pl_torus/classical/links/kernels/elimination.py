"""A small surgery's sum in twin floats, by eliminating one index at a time.

All the factors that have an index are multiplied and summed over it in one loop, so no product of
two crossings is ever stored. Indices are numbered in the order of their elimination, and a tensor's
lowest index varies fastest. The inner loop is then contiguous in every factor.

A crossing's tensor is real, and is stored as *bands*: for each row, the interval of its lowest
index in which the colours are admissible. A set of indices is a bit mask.
"""

import numpy as np
from numpy.typing import NDArray

from ....topology.links.colours import kink_factor
from ...numbers.tiered import compiled, compiled_in_place, inlined
from .order import indices_at
from .rings import NOISE_POOL, Integers, Reals

OUTER = -1  # in place of an index: the outer face, whose colour is 0
OFFSET, START, STOP = range(3)  # of a band. Its entry x is the value at OFFSET + x

_kink_factor = inlined(kink_factor)


@inlined
def _count_bits(mask: int) -> int:
    count = 0
    while mask:
        mask, count = mask & (mask - 1), count + 1
    return count


@compiled
def plan_order(packed: Integers, size: int, at: Integers, rank_of: Integers) -> tuple[float, float]:
    """Choose the outer face and a greedy order, where each index has ``size`` colours.

    Args:
        at: gets the six indices of each crossing: its components and faces, as in ``indices_at``.
        rank_of: gets the rank of each of those in the order, or OUTER. A face beside the outer one
            has the rank of the component between them.

    Returns:
        The products of factors that it takes if all colours are admissible, and the entries that
        it stores.
    """
    own, _, count = indices_at(packed)
    crossings, components = len(at), packed[1]
    if count != len(rank_of):  # by Euler's formula, it is not connected
        return np.inf, np.inf
    for crossing in range(crossings):
        for row in range(6):
            at[crossing, row] = own[crossing, row]
    merged, ranks = np.empty(count, np.int64), np.empty(count, np.int64)
    masks, powers = np.empty(crossings, np.int64), np.ones(count + 1)
    for i in range(count):
        powers[i + 1] = powers[i] * size
    min_work = stored = np.inf
    for outer in range(components, count):
        for index in range(count):
            merged[index] = index
        merged[outer] = OUTER
        for corner in range(4 * crossings):
            crossing, side = corner >> 2, corner & 3
            if at[crossing, 2 + side] == outer:
                merged[at[crossing, 2 + (side - 1 & 3)]] = at[crossing, side & 1]
        remaining = 0
        for crossing in range(crossings):
            masks[crossing] = 0
            for row in range(6):
                if merged[at[crossing, row]] != OUTER:
                    masks[crossing] |= 1 << merged[at[crossing, row]]
            remaining |= masks[crossing]
        work, entries, rank = 0.0, 0.0, 0
        while remaining and work < min_work:
            best, best_union, best_width, best_count = 0, 0, count + 1, 0
            for index in range(count - 1, -1, -1):  # among equals, faces go before components
                union = factor_count = 0
                for crossing in range(crossings):
                    if masks[crossing] >> index & 1:
                        union, factor_count = union | masks[crossing], factor_count + 1
                if union and _count_bits(union) < best_width:
                    best, best_union, best_width = index, union, _count_bits(union)
                    best_count = factor_count
            work += powers[best_width] * (best_count + 1)
            entries += powers[best_width - 1]
            kept = best_union & ~(1 << best)
            for crossing in range(crossings):
                if masks[crossing] >> best & 1:
                    masks[crossing], kept = kept, 0
            ranks[best], rank, remaining = rank, rank + 1, remaining & ~(1 << best)
        if not remaining and work < min_work:
            min_work, stored = work, entries
            for index in range(count):
                rank_of[index] = OUTER if merged[index] == OUTER else ranks[merged[index]]
    return min_work, stored


@compiled_in_place
def find_patterns(at: Integers, rank_of: Integers, symmetries: Integers, keys: Integers) -> None:
    """Give each crossing six octal digits: for each colour, 1 + its tensor's axis, or 0 if OUTER.

    The key is the least over the symmetries of the tetrahedron, which keep the tensor.
    """
    for crossing in range(len(at)):
        mask = digits = 0
        for row in range(6):
            if rank_of[at[crossing, row]] != OUTER:
                mask |= 1 << rank_of[at[crossing, row]]
        for row in range(6):
            if rank_of[at[crossing, row]] != OUTER:
                digits |= _count_bits(mask & (2 << rank_of[at[crossing, row]]) - 1) << 3 * row
        keys[crossing] = digits
        for i in range(len(symmetries)):
            key = 0
            for row in range(6):
                key |= (digits >> 3 * symmetries[i, row] & 7) << 3 * row
            keys[crossing] = min(keys[crossing], key)


@compiled
def compute_weights(
    at: Integers,
    rank_of: Integers,
    writhes: Integers,
    columns: Integers,
    step: int,
    root: int,
    turns: NDArray,
    brackets: Reals,
    weights: NDArray,
) -> None:
    """Multiply the weights of each rank's colours by all that depends on that index alone.

    All brackets are positive, so the sign of D(a, b, c) is i^(a + b + c), and splits over indices.

    Args:
        columns: for each component, the two powers of ``turns`` in its column, or negative numbers.
        turns: twins of the powers of exp(2πi / 8N), of which t^½ is the ``root``-th.
    """
    order, components = len(turns), len(writhes)
    arcs, gleams = np.zeros(len(rank_of), np.int64), np.zeros(len(rank_of), np.int64)
    for crossing in range(len(at)):
        for row in range(6):
            arcs[at[crossing, row]] += 1
            gleams[at[crossing, row]] += 1 - 2 * (row & 1)
    for index in range(len(rank_of)):
        if rank_of[index] == OUTER:
            continue
        for i in range(weights.shape[1]):
            colour = step * i
            quarters, halves = (2 + gleams[index]) * colour, gleams[index] * colour * (colour + 2)
            if index < components:
                minus_ones, power_of_t = _kink_factor(colour, writhes[index])
                quarters, halves = 2 * minus_ones, 2 * power_of_t
            power = ((quarters + arcs[index] * colour) * (order // 4) + root * halves) % order
            for lane in range(2):
                factor = brackets[colour + 1, lane] + 0j
                if index < components:
                    plus, minus = columns[index, 0, i], columns[index, 1, i]
                    factor = turns[plus, lane] if plus >= 0 else 0j
                    factor -= turns[minus, lane] if minus >= 0 else 0j
                weights[rank_of[index], i, lane] *= factor * turns[power, lane]


@compiled
def eliminate(
    at: Integers,
    rank_of: Integers,
    first_bands: Integers,
    bands: NDArray[np.int32],
    values: Reals,
    weights: NDArray,
    noise: Reals,
    work: NDArray,
) -> tuple[complex, complex]:
    """Return the sum and its twin. ``work`` has room for the entries that the plan stores."""
    crossings, size = len(at), weights.shape[1]
    masks = np.zeros(
        crossings + len(weights), np.int64
    )  # of the crossings, and then of each result
    firsts = np.empty(len(masks), np.int64)  # its first band, or its first row in ``work``
    for crossing in range(crossings):
        firsts[crossing] = first_bands[crossing]
        for row in range(6):
            if rank_of[at[crossing, row]] != OUTER:
                masks[crossing] |= 1 << rank_of[at[crossing, row]]
    cursors, offsets = np.empty(len(masks), np.int64), np.empty(len(masks), np.int64)
    strides, digits = (
        np.empty((len(weights), len(masks)), np.int64),
        np.empty(len(weights), np.int64),
    )
    total, twin, first = 1 + 0j, 1 + 0j, 0
    for rank in range(len(weights)):
        kept = real_count = count = 0
        for i in range(len(masks)):
            if masks[i] >> rank & 1:
                masks[i] &= ~(1 << rank)
                kept |= masks[i]
                cursors[count], offsets[count] = firsts[i], i
                real_count, count = real_count + (i < crossings), count + 1
        axis_count, length = 0, 1
        for other in range(rank + 1, len(weights)):
            if kept >> other & 1:
                for k in range(count):
                    mask, unit = masks[offsets[k]], 1 if k < real_count else size
                    below = _count_bits(mask & (1 << other) - 1)
                    strides[axis_count, k] = (mask >> other & 1) * unit * size**below
                digits[axis_count], axis_count, length = 0, axis_count + 1, length * size
        for k in range(count):
            masks[offsets[k]] = 0
        masks[crossings + rank], firsts[crossings + rank] = kept, first
        factors = cursors[:count], real_count, strides[:axis_count], digits, offsets
        _sum_out(*factors, bands, values, weights[rank], noise, work, first, length)
        if not kept:
            total, twin = total * work[first, 0], twin * work[first, 1]
        first += length
    return total, twin


@compiled_in_place
def _sum_out(
    cursors: Integers,
    real_count: int,
    strides: Integers,
    digits: Integers,
    offsets: Integers,
    bands: NDArray[np.int32],
    values: Reals,
    weights: NDArray,
    noise: Reals,
    work: NDArray,
    first: int,
    length: int,
) -> None:
    """Fill in ``length`` rows of ``work``. The first ``real_count`` factors are crossings."""
    size = len(weights)
    for row in range(first, first + length):
        start, stop = 0, size
        for k in range(np.uint64(real_count)):
            band = np.uint64(cursors[k])
            offsets[k] = bands[band, OFFSET]
            start, stop = max(start, bands[band, START]), min(stop, bands[band, STOP])
        total = twin = 0j
        for x in range(start, stop):
            # A sum rounds in proportion to its terms, so each of the twin's has its own noise.
            real, real_twin = 1.0, 1.0 + noise[np.uint64(61 * row + x) % np.uint64(NOISE_POOL)]
            for k in range(np.uint64(real_count)):
                real *= values[np.uint64(offsets[k] + x), 0]
                real_twin *= values[np.uint64(offsets[k] + x), 1]
            term, term_twin = weights[np.uint64(x), 0], weights[np.uint64(x), 1]
            for k in range(np.uint64(real_count), np.uint64(len(cursors))):
                term *= work[np.uint64(cursors[k] + x), 0]
                term_twin *= work[np.uint64(cursors[k] + x), 1]
            total += complex(real * term.real, real * term.imag)
            twin += complex(real_twin * term_twin.real, real_twin * term_twin.imag)
        work[np.uint64(row), 0], work[np.uint64(row), 1] = total, twin
        for axis in range(np.uint64(len(strides))):
            digits[axis] += 1
            move = 1 if digits[axis] < size else 1 - size
            for k in range(np.uint64(len(cursors))):
                cursors[k] += move * strides[axis, k]
            if digits[axis] < size:
                break
            digits[axis] = 0
