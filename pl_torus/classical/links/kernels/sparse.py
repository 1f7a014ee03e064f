"""The product of two sparse tensors. Each entry has its colours packed in a key, and a value."""

import numpy as np
from numpy.typing import NDArray

from ...numbers.tiered import compiled
from .rings import Integers, Reals, Ring, add_term, count_lanes, zero

Places = NDArray[np.uint32]
type Moves = tuple[Integers, Integers, Integers, Integers]


@compiled
def repacked(keys: Integers, moves: Integers) -> Integers:
    """New keys. Each move takes the bits under a mask from one shift to another."""
    result = np.zeros(len(keys), np.int64)
    for i in range(len(moves)):
        source, mask, target = moves[i, 0], moves[i, 1], moves[i, 2]
        for entry in range(len(keys)):
            result[entry] |= (keys[entry] >> source & mask) << target
    return result


@compiled
def _numbered(keys: Integers, others: Integers) -> tuple[Integers, Integers]:
    """Replace each key by a number from 0, and return the distinct keys. A hash table finds them.

    The ``others`` get the same numbers, or −1 where they are none of the keys.
    """
    largest = 0
    for key in keys:
        largest |= key
    bits = 4
    while 1 << bits < (largest + 1 if largest < 8 * len(keys) + 4096 else 2 * len(keys)):
        bits += 1
    is_direct, mask = largest < 1 << bits, np.uint64((1 << bits) - 1)
    table, distinct, count = np.full(1 << bits, -1, np.int32), np.empty(len(keys), np.int64), 0
    for may_add, each in ((True, keys), (False, others)):
        for i in range(len(each)):
            key = each[i]
            if is_direct:
                if key > largest:
                    each[i] = -1
                    continue
                place = np.uint64(key)
            else:
                place = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - bits)
                while table[place] >= 0 and distinct[np.uint32(table[place])] != key:
                    place = (place + np.uint64(1)) & mask
            if table[place] < 0 and may_add:
                table[place], distinct[count] = count, key
                count += 1
            each[i] = table[place]
    return keys, distinct[:count]


@compiled
def _grouped(numbers: Integers, count: int) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """The positions in the order of their numbers, and where each number starts among them."""
    starts = np.zeros(count + 2, np.uint32)
    for number in numbers:
        starts[np.uint64(number + 2)] += 1
    for i in range(count):
        starts[i + 2] += starts[i + 1]
    order = np.empty(len(numbers), np.uint32)
    for i in range(len(numbers)):
        place = np.uint64(numbers[i] + 1)
        order[starts[place]] = i
        starts[place] += 1
    return order, starts


@compiled
def pattern(
    left_keys: Integers, right_keys: Integers, moves: Moves, most: int
) -> tuple[Integers, Places, Places, Integers, Places, Places, Places, Integers, int]:
    """Two tensors as sparse matrices, and the number of entries of their product.

    The four ``moves`` give the left's part of the new key, the indices that both tensors have as
    the left has them, the same as the right has them, and the right's part of the new key.
    """
    nothing = np.empty(0, np.int64)
    rows, row_keys = _numbered(repacked(left_keys, moves[0]), nothing)
    wanted = repacked(left_keys, moves[1])
    offered, shared = _numbered(repacked(right_keys, moves[2]), wanted)
    columns, column_keys = _numbered(repacked(right_keys, moves[3]), nothing)
    by_row, row_starts = _grouped(rows, len(row_keys))
    by_shared, starts = _grouped(offered, len(shared))
    column_at = np.empty(len(by_shared), np.uint32)
    for j in range(len(by_shared)):
        column_at[j] = columns[by_shared[j]]

    count, last_row = 0, np.full(len(column_keys), -1, np.int64)
    for row in range(len(row_keys)):
        full = count + len(column_keys)
        for place in range(row_starts[row], row_starts[row + 1]):
            group = wanted[by_row[place]]
            if group >= 0 and count < full:
                for j in range(np.uint64(starts[group]), np.uint64(starts[group + 1])):
                    count += last_row[column_at[j]] != row
                    last_row[column_at[j]] = row
        if count > most:
            raise MemoryError
    return row_keys, by_row, row_starts, wanted, by_shared, starts, column_at, column_keys, count


@compiled
def product(
    left: NDArray,
    right: NDArray,
    row_keys: Integers,
    by_row: Places,
    row_starts: Places,
    wanted: Integers,
    by_shared: Places,
    starts: Places,
    column_at: Places,
    column_keys: Integers,
    count: int,
    ring: Ring,
    noise: Reals,
) -> tuple[Integers, NDArray]:
    """Row by row, which is Gustavson's method. The other arguments are from :func:`pattern`."""
    lanes = count_lanes(left, ring)
    keys, values = np.empty(count, np.int64), np.full((count, lanes), zero(ring), left.dtype)
    count, places = 0, np.full(len(column_keys), -1, np.int64)
    for row in range(len(row_keys)):
        first = count
        for position in range(row_starts[row], row_starts[row + 1]):
            i = np.uint64(by_row[position])
            if wanted[i] < 0:
                continue
            for j in range(np.uint64(starts[wanted[i]]), np.uint64(starts[wanted[i] + 1])):
                column, other = column_at[j], np.uint64(by_shared[j])
                if places[column] < first:
                    places[column], keys[count] = count, row_keys[row] | column_keys[column]
                    count += 1
                add_term(values, np.uint64(places[column]), left, i, right, other, noise, ring)
    return keys, values


@compiled
def absorbed(
    left_keys: Integers,
    left: NDArray,
    right_keys: Integers,
    right: NDArray,
    moves: Moves,
    ring: Ring,
    noise: Reals,
) -> tuple[Integers, NDArray]:
    """The product where the left tensor has every index of the right, so each entry meets one."""
    partners, rows = repacked(left_keys, moves[1]), repacked(left_keys, moves[0])
    _numbered(repacked(right_keys, moves[2]), partners)
    count = 0
    for i in range(len(rows)):
        rows[np.uint64(count)] = rows[i]
        count += partners[i] >= 0
    places, keys = _numbered(rows[:count], np.empty(0, np.int64))
    lanes = count_lanes(left, ring)
    values, count = np.full((len(keys), lanes), zero(ring), left.dtype), 0
    for i in range(len(partners)):
        if partners[i] >= 0:
            place, other = np.uint64(places[np.uint64(count)]), np.uint64(partners[i])
            add_term(values, place, left, np.uint64(i), right, other, noise, ring)
            count += 1
    return keys.copy(), values
