"""For the sum in one pass: a diagram's faces, their colours, and an order of its crossings.

The next crossing is always one with the most arcs into the part that is done. We try that from
several starts, each with one of the largest faces outside, while trying may repay its time.

An *index* is a component or a face, with the components first. A *corner* is 4 · crossing + place.
"""

import numpy as np

from ...numbers.tiered import compiled, inlined
from .crossing import HIGH, LOW, STEP, compiled_third_colours
from .rings import Integers, Reals

_MOST_OUTSIDE_FACES = 6
_MOST_TRIES = 200
_HOPELESS = 4  # times too many terms, after two tries with each outside face
_TERMS_FOR_A_TRY = 12  # for each crossing. A try is made while the best order has so many more


@compiled
def indices_at(packed: Integers) -> tuple[Integers, Integers, int]:
    """Each crossing's six indices, each corner's other end, and the number of indices.

    ``packed`` is that of a ``Diagram``.
    """
    crossings, components = packed[0], packed[1]
    signs, lengths = packed[2:], packed[2 + crossings :]
    passes = packed[2 + crossings + components :]
    at, other_end = np.full((crossings, 6), -1), np.empty(4 * crossings, np.int64)
    first = 0
    for component in range(components):
        for i in range(lengths[component]):
            this, following = passes[first + i], passes[first + (i + 1) % lengths[component]]
            at[this >> 1, this & 1] = component
            leaves, enters = _entrance(this, signs) ^ 2, _entrance(following, signs)
            other_end[leaves], other_end[enters] = enters, leaves
        first += lengths[component]
    count = components
    for start in range(4 * crossings):
        corner = start
        if at[corner >> 2, 2 + (corner & 3)] < 0:
            while at[corner >> 2, 2 + (corner & 3)] < 0:
                at[corner >> 2, 2 + (corner & 3)] = count
                corner = other_end[corner & ~3 | (corner + 1) & 3]
            count += 1
    return at, other_end, count


@inlined
def _entrance(each_pass: int, signs: Integers) -> int:
    """The corner at whose arc a pass comes in."""
    crossing = each_pass >> 1
    if not each_pass & 1:
        return 4 * crossing
    return 4 * crossing + (3 if signs[crossing] > 0 else 1)


@compiled
def best_order(
    at: Integers,
    other_end: Integers,
    count: int,
    colours: Integers,
    level: int,
    open_count: int,
    most: float,
) -> tuple[Integers, Integers, Reals]:
    """The order, each index's range of colours, and a generous estimate of each step's terms.

    An order whose estimate is above ``most`` is of no use, so far above it the search is given up.
    """
    crossings, components = len(at), len(colours)
    sizes, corner_of = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for corner in range(4 * crossings):
        face = at[corner >> 2, 2 + (corner & 3)]
        sizes[face] += 1
        corner_of[face] = corner
    faces = min(_MOST_OUTSIDE_FACES, count - components)
    outsides, ranges = np.empty(faces, np.int64), np.empty((faces, count, 3), np.int64)
    choices = np.empty((faces, count))
    best, order = np.empty(crossings, np.int64), np.empty(crossings, np.int64)
    best_estimates, estimates = np.empty(crossings), np.empty(crossings)
    least, best_face = np.inf, 0
    for attempt in range(_MOST_TRIES):
        if attempt * crossings * _TERMS_FOR_A_TRY > least or attempt * crossings > 10**6:
            break
        if attempt >= 2 * faces and least > _HOPELESS * most:
            break
        i = attempt % faces
        if attempt < faces:
            outsides[i] = np.argmax(sizes)
            sizes[outsides[i]] = 0
            _colours_from(
                outsides[i], corner_of, at, other_end, colours, level, ranges[i], choices[i]
            )
        start = corner_of[outsides[i]]
        corner_of[outsides[i]] = other_end[start & ~3 | (start + 1) & 3]  # for the next try
        _greedy(start >> 2, other_end, attempt // faces, order)
        _estimate(order, at, choices[i], open_count, estimates)
        terms = estimates.sum()
        if terms < least or attempt == 0:
            least, best_face = terms, i
            best, order = order, best
            best_estimates, estimates = estimates, best_estimates
    return best, ranges[best_face], best_estimates


@compiled
def _colours_from(
    outside: int,
    corner_of: Integers,
    at: Integers,
    other_end: Integers,
    colours: Integers,
    level: int,
    ranges: Integers,
    choices: Reals,
) -> None:
    """Fill in each index's range, and about how many colours it has once its neighbours do."""
    components, step = len(colours), colours[0, STEP]
    ranges[:, STEP], choices[:] = 0, 1
    for i in range(components):
        for column in range(3):
            ranges[i, column] = colours[i, column]
        choices[i] = (colours[i, HIGH] - colours[i, LOW]) // step + 1
    ranges[outside, LOW], ranges[outside, HIGH], ranges[outside, STEP] = 0, 0, step
    queue, done, found = np.empty(len(ranges), np.int64), 0, 1
    queue[0] = outside
    while done < found:
        face = queue[done]
        done += 1
        corner = corner_of[face]
        while True:
            crossing, place = corner >> 2, corner & 3
            beyond, strand = at[crossing, 2 + (place - 1 & 3)], at[crossing, place & 1]
            own, its = ranges[face], ranges[strand]
            low, high = compiled_third_colours(own[LOW], own[HIGH], its[LOW], its[HIGH], level)
            high = min(high, level)
            if step == 2:
                low += low + own[LOW] + its[LOW] & 1
                high -= high - low & 1
            if not ranges[beyond, STEP]:
                queue[found] = beyond
                found += 1
                ranges[beyond, LOW], ranges[beyond, HIGH], ranges[beyond, STEP] = low, high, step
                if face != outside:  # or else it has the colour of the strand
                    choices[beyond] = min((high - low) // step + 1, its[HIGH] + 1)
                    if choices[strand] > 1:  # then a part of those is not admissible
                        choices[beyond] = max(choices[beyond] * step / 4, 1)
            corner = other_end[corner & ~3 | (corner + 1) & 3]
            if corner == corner_of[face]:
                break


@compiled
def _greedy(start: int, other_end: Integers, turn: int, order: Integers) -> None:
    """Among equals, turn 0 takes the oldest, 1 the newest, and the others one at random."""
    crossings = len(order)
    arcs_in = np.zeros(crossings, np.int64)  # into the part that is done; −1 once it is done too
    waiting = np.empty((5, crossings), np.int64)  # by that number. Some have moved on since
    firsts, ends = np.zeros(5, np.int64), np.zeros(5, np.int64)
    waiting[0, 0], ends[0], chance = start, 1, turn
    for position in range(crossings):
        crossing, arcs = -1, 4
        while crossing < 0:
            while firsts[arcs] == ends[arcs]:
                arcs -= 1
            chance = (chance * 1103515245 + 12345) % 2**31
            if turn == 1 or (turn > 1 and chance >> 16 & 1):
                ends[arcs] -= 1
                crossing = waiting[arcs, ends[arcs]]
            else:
                crossing = waiting[arcs, firsts[arcs]]
                firsts[arcs] += 1
            if arcs_in[crossing] != arcs:
                crossing = -1
        order[position], arcs_in[crossing] = crossing, -1
        for corner in range(4 * crossing, 4 * crossing + 4):
            neighbour = other_end[corner] >> 2
            if arcs_in[neighbour] >= 0:
                arcs_in[neighbour] += 1
                waiting[arcs_in[neighbour], ends[arcs_in[neighbour]]] = neighbour
                ends[arcs_in[neighbour]] += 1


@compiled
def last_uses(order: Integers, at: Integers, count: int, kept_open: int) -> Integers:
    """For each index, the last step that needs it. The first few may stay open to the end."""
    last = np.empty(count, np.int64)
    for position in range(len(order)):
        for row in range(6):
            last[at[order[position], row]] = position
    last[:kept_open] = len(order)
    return last


@compiled
def _estimate(order: Integers, at: Integers, choices: Reals, kept_open: int, terms: Reals) -> None:
    last = last_uses(order, at, len(choices), kept_open)
    is_in_play = np.zeros(len(choices), np.bool_)
    states = 1.0
    for position in range(len(order)):
        indices = at[order[position]]
        for index in indices:
            if not is_in_play[index]:
                is_in_play[index] = True
                states *= choices[index]
        terms[position] = states
        for index in indices:
            if is_in_play[index] and last[index] == position:
                is_in_play[index] = False
                states /= choices[index]


@compiled
def pack_knot(arcs: Integers, packed: Integers) -> tuple[bool, int]:
    """Fill in ``Diagram.packed`` from the arcs of a PD code.

    Returns whether they are those of one knot, and its writhe. It may yet prove not to be planar.
    """
    crossings = len(arcs) // 4
    by_arc, other_end = np.full(2 * crossings + 1, -1), np.full(len(arcs), -1)
    for corner, arc in enumerate(arcs):
        if not 0 <= arc <= 2 * crossings or by_arc[arc] == -2:
            return False, 0
        if by_arc[arc] < 0:
            by_arc[arc] = corner
        else:
            other_end[corner], other_end[by_arc[arc]], by_arc[arc] = by_arc[arc], corner, -2
    packed[0], packed[1], packed[2 + crossings] = crossings, 1, 2 * crossings
    corner = writhe = 0
    for i in range(2 * crossings):
        if corner < 0 or corner & 3 == 2 or (corner == 0 and i > 0):
            return False, 0
        packed[3 + crossings + i] = 2 * (corner >> 2) + (corner & 1)
        if corner & 1:
            packed[2 + (corner >> 2)] = sign = 1 if corner & 2 else -1
            writhe += sign
        corner = other_end[corner ^ 2]
    return corner == 0, writhe
