"""The sum in one pass: take the crossings one at a time, and keep a value for each state.

A *state* is a colouring of the indices that both a crossing that is done and one that is not have,
packed into a word. A crossing extends each state by the admissible colours of its new indices.
Those that no later crossing has then leave the word, and equal words merge.

Each extension is a *term*: new state += old state · the crossing's entry. The list of terms does
not depend on the numbers. So it is made once, serves every ring, and gives the exact cost.
"""

import numpy as np
from numpy.typing import NDArray

from ...numbers.tiered import compiled, compiled_in_place, inlined
from .crossing import HIGH, LOW, SAME_AS, STEP, list_colourings
from .order import best_order, indices_at, last_uses
from .rings import Integers, Reals, Ring, add_term, scale_row, settle, zero

Rows = NDArray[np.int32]

FITS, NEEDS_ROOM, UNSUITED = range(3)  # what came of listing the terms
TERMS_END, WEIGHINGS_END, STATES = range(3)  # the columns for each step. Step 0 has one state
FACES = -1  # among the tables of weights, the last is that of a face
POSITIVE = 6  # an entry has its six colours, and then whether its crossing is positive

_KEY_BITS = 62
_COLOUR_BITS = 10  # so that an entry's colours fit one word too
# With fixed colours, an order's estimate can be far above its true terms. In a surgery it is near.
_GENEROSITY, _CAUTION = 60, 1.4


@compiled
def list_terms(
    packed: Integers,
    colours: Integers,
    level: int,
    open_count: int,
    most: float,
    steps: Integers,
    terms: Rows,
    weighings: Rows,
    entries: Rows,
    keys: Integers,
    shifts: Integers,
) -> tuple[int, int, int, int, int]:
    """Fill in the arrays, from ``steps`` on. No array is returned, so Ctrl-C is safe here.

    Args:
        colours: LOW, HIGH and STEP for each component.
        most: it is UNSUITED if there are plainly more terms than this.
        terms: the old state, the new state and the entry of each. A step numbers its states from 0.
        weighings: a state, a table of weights and a colour: for each index, as it comes into play.
        entries: the distinct ones.
        keys: the words of the last step's states, from the start.
        shifts: where each component's colour stands in those.

    Returns:
        What came of it; the number of entries, or of the terms that seem to need room; the largest
        colour; the most states of a step; and the bits that a colour takes in a word.
    """
    at, other_end, count = indices_at(packed)
    components = len(colours)
    if count != components + len(at) + 2:  # by Euler's formula, it is not connected
        return UNSUITED, 0, 0, 0, 0
    is_fixed = (colours[:, LOW] == colours[:, HIGH]).all()
    share = 1 / _GENEROSITY if is_fixed else _CAUTION
    order, ranges, estimates = best_order(
        at, other_end, count, colours, level, open_count, most / share
    )
    last = last_uses(order, at, count, open_count)
    halving, bits = colours[0, STEP] - 1, 1
    for index in range(count):
        while (ranges[index, HIGH] - ranges[index, LOW]) >> halving >> bits:
            bits += 1
    likely = share * estimates.sum()
    if ranges[:, HIGH].max() >> _COLOUR_BITS or likely > most:
        return UNSUITED, 0, 0, 0, 0
    if likely > len(terms) + 1:
        return NEEDS_ROOM, int(likely), 0, 0, 0

    size = 1 << _bits_for(2 * len(terms))
    entry_at, entry_keys = np.full(size, -1, np.int32), np.empty(len(terms), np.int64)
    state_at = np.full(size, -1, np.int32)
    shift_of, is_new = np.full(count, -1), np.ones(count, np.bool_)
    slots, chosen = np.empty((6, 4), np.int64), np.empty(6, np.int64)
    found = np.empty((len(terms), 6), np.int32)
    indices, rows, old_shifts = np.empty(6, np.int64), np.empty(6, np.int64), np.empty(6, np.int64)
    new_shifts, opens = np.empty(6, np.int64), np.empty(6, np.bool_)
    mask, taken, leaving = (1 << bits) - 1, 0, 0
    term_count = weighing_count = entry_count = largest = widest = 0
    steps[0, TERMS_END], steps[0, WEIGHINGS_END], steps[0, STATES] = 0, 0, 1
    keys[0], old_first, first, end = 0, 0, 1, 1
    last_looked_at = 32  # terms

    for position in range(len(order)):
        crossing = order[position]
        # Turn the crossing until f₀ is known, so that each loop over a face is a short one.
        turn = 0
        while turn < 3 and is_new[at[crossing, 2 + turn]] and ranges[at[crossing, 2 + turn], HIGH]:
            turn += 1
        for row in range(6):
            rows[row] = (row + turn) & 1 if row < 2 else 2 + (row - 2 + turn & 3)
            index = indices[row] = at[crossing, rows[row]]
            old_shifts[row], slots[row, SAME_AS] = shift_of[index], -1
            for column in range(3):
                slots[row, column] = ranges[index, column]
            for earlier in range(row):
                if indices[earlier] == index:
                    slots[row, SAME_AS] = earlier
            if shift_of[index] >= 0 and last[index] == position:
                leaving |= mask << shift_of[index]

        # A new index stays for one step at least, so that the state can take its weight.
        taken &= ~leaving
        kept, leaving = taken, 0
        for row in range(6):
            index = indices[row]
            opens[row], new_shifts[row], is_new[index] = is_new[index], -1, False
            if opens[row] and ranges[index, HIGH] > ranges[index, LOW]:
                shift = 0
                while taken >> shift & 1:
                    shift += bits
                if shift + bits > _KEY_BITS:
                    return UNSUITED, 0, 0, 0, 0
                taken |= mask << shift
                shift_of[index] = new_shifts[row] = shift
                if last[index] == position:
                    leaving |= mask << shift
            elif opens[row]:  # the weight of a fixed component is a constant, and the outside's 1
                opens[row] = index >= components and ranges[index, LOW] > 0

        is_positive = packed[2 + crossing] > 0
        for state in range(old_first, first):
            key = keys[state]
            for row in range(6):
                if old_shifts[row] >= 0:
                    place = key >> old_shifts[row] & mask
                    slots[row, LOW] = slots[row, HIGH] = ranges[indices[row], LOW] + (
                        place << halving
                    )
            extensions = list_colourings(slots, level, chosen, found)
            if term_count + extensions > len(terms) or end + extensions > len(keys):
                return NEEDS_ROOM, 0, 0, 0, 0
            for i in range(extensions):
                new_key, entry_key = key & kept, np.int64(is_positive) << 6 * _COLOUR_BITS
                for row in range(6):
                    colour = np.int64(found[i, row])
                    entry_key |= colour << rows[row] * _COLOUR_BITS
                    if new_shifts[row] >= 0:
                        new_key |= colour - slots[row, LOW] >> halving << new_shifts[row]

                place = _place_of(entry_key, entry_at, entry_keys, 0)
                if entry_at[place] < 0:
                    entry_at[place], entry_keys[entry_count] = entry_count, entry_key
                    entries[entry_count, POSITIVE] = is_positive
                    for row in range(6):
                        entries[entry_count, rows[row]] = found[i, row]
                        largest = max(largest, found[i, row])
                    entry_count += 1
                terms[term_count, 0], terms[term_count, 2] = state - old_first, entry_at[place]

                place = _place_of(new_key, state_at, keys, first)
                if state_at[place] < first:
                    if weighing_count + 6 > len(weighings):
                        return NEEDS_ROOM, 0, 0, 0, 0
                    state_at[place], keys[end] = end, new_key
                    for row in range(6):
                        if opens[row]:
                            table = indices[row] if indices[row] < components else FACES
                            weighings[weighing_count, 0] = end - first
                            weighings[weighing_count, 1] = table
                            weighings[weighing_count, 2] = found[i, row]
                            weighing_count += 1
                    end += 1
                terms[term_count, 1] = state_at[place] - first
                term_count += 1
        steps[position + 1, TERMS_END] = term_count
        steps[position + 1, WEIGHINGS_END] = weighing_count
        steps[position + 1, STATES] = end - first
        widest, old_first, first = max(widest, end - first), first, end

        # Each time that the steps have doubled, look ahead. Later ones that are estimated to be as
        # large will hardly have fewer terms, so most lists that are too long end early.
        in_this_step = term_count - steps[position, TERMS_END]
        if in_this_step > 2 * last_looked_at:
            last_looked_at = in_this_step
            as_large = (estimates[position + 1 :] >= estimates[position]).sum()
            if term_count + as_large * in_this_step > most:
                return UNSUITED, 0, 0, 0, 0

    for state in range(old_first, first):
        keys[state - old_first] = keys[state]
    for component in range(components):
        shifts[component] = shift_of[component]
    return FITS, entry_count, largest, max(widest, 1), bits


@inlined
def _bits_for(count: int) -> int:
    bits = 4
    while 1 << bits < count:
        bits += 1
    return bits


@inlined
def _place_of(key: int | np.int64, table: Rows, keys: Integers, first: int) -> np.uint64:
    """In a hash table of positions among the keys. Those before the first count as gone."""
    mask = np.uint64(len(table) - 1)
    place = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(36) & mask
    while table[place] >= first and keys[np.uint32(table[place])] != key:
        place = (place + np.uint64(1)) & mask
    return place


@compiled_in_place
def carry(
    steps: Integers,
    start: int,
    stop: int,
    terms: Rows,
    weighings: Rows,
    rows: Integers,
    entries: NDArray,
    weights: NDArray,
    ring: Ring,
    noise: Reals,
    work: NDArray,
) -> int:
    """Do these steps, and return the power of two that was taken out.

    The states after k steps are in ``work[k % 2]``, whose lanes are the first of the tables'. The
    caller sets the one state before step 1. The entry e is in the row ``rows[e]`` of its table.
    """
    exponent, lanes = 0, work.shape[2]
    for step in range(start + 1, stop + 1):
        old, new = work[1 - step % 2], work[step % 2, : steps[step, STATES]]
        for i in range(len(new)):
            for lane in range(lanes):
                new[i, lane] = zero(ring)
        for i in range(steps[step - 1, TERMS_END], steps[step, TERMS_END]):
            source, target = np.uint64(terms[i, 0]), np.uint64(terms[i, 1])
            row = np.uint64(rows[np.uint32(terms[i, 2])])
            add_term(new, target, old, source, entries, row, noise, ring)
        exponent += settle(new, ring)
        for i in range(steps[step - 1, WEIGHINGS_END], steps[step, WEIGHINGS_END]):
            state, colour = np.uint64(weighings[i, 0]), np.uint64(weighings[i, 2])
            scale_row(new, state, weights[weighings[i, 1]], colour, ring)
    return exponent
