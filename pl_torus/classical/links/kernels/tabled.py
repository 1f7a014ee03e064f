"""A polynomial in one call, where every entry of a crossing can be looked up in a ready table."""

import numpy as np

from ....topology.links.colours import kink_factor
from ...numbers.tiered import compiled, inlined
from ..degrees import powers_of_t
from ..problem import NO_LEVEL
from ..term_list import TermList, packed_terms
from .crossing import HIGH, LOW, STEP
from .modular import interpolate, power
from .rings import DegreeRing, Integers, Reals, ResidueRing, times
from .terms import POSITIVE, STATES, TERMS_END, Rows, carry

# What came of a call. Coefficients are LARGE if the first two primes do not fix them.
DONE, LARGE, NEEDS_A_LARGER_TABLE, TOO_COSTLY = range(4)

_LANES_IN_A_STEP = 8  # that the processor takes together
_MOST_TERMS, _MOST_WORK, _MOST_STATES = 2**18, 8 * 10**7, 2**22  # the last two count each lane
_TERMS_FOR_A_CROSSING = 3000  # with more, the planner may well do better

_kink_factor, _powers_of_t = inlined(kink_factor), inlined(powers_of_t)
_packed_terms = compiled(packed_terms)


@inlined
def place_in_table(entries: Rows, i: int, colour: int) -> int:
    """An entry is known by its sign, by f₀, and by three differences of its faces' colours."""
    f0, f1, f2, f3 = entries[i, 2], entries[i, 3], entries[i, 4], entries[i, 5]
    place = 2 * f0 + entries[i, POSITIVE]
    for difference in (f1 - f0, f2 - f1, f3 - f0):
        place = place * (colour + 1) + (difference + colour) // 2
    return place


@compiled
def number_the_rows(entries: Rows, colour: int, row_at: Integers) -> None:
    for i in range(len(entries)):
        row_at[place_in_table(entries, i, colour)] = i


@compiled
def polynomial(
    packed: Integers,
    colour: int,
    writhe: int,
    power_modulo_four: int,
    row_at: Integers,
    entry_degrees: Reals,
    face_degrees: Reals,
    primes: Integers,
    entries: Reals,
    faces: Reals,
    factors: Reals,
    found: Integers,
) -> tuple[int, int, int, int]:
    """J, which is t^lowest times a polynomial in t⁴.

    Args:
        writhe: the sum of those of the components.
        found: gets that polynomial's coefficients in its first row, and their residues in a row for
            each prime after it. A spare point gives one more, which must be 0.

    Returns:
        What came of it, the largest colour of a face, lowest, and the number of coefficients.
    """
    crossings, components = packed[0], packed[1]
    ranges = np.empty((components, 3), np.int64)
    ranges[:, LOW], ranges[:, HIGH], ranges[:, STEP] = colour, colour, 2
    most = min(_TERMS_FOR_A_CROSSING * crossings, _MOST_TERMS)
    listed = _packed_terms(packed, ranges, NO_LEVEL, 0, most)
    if listed is None:
        return TOO_COSTLY, 0, 0, 0
    largest = listed.largest_colour
    if largest >= face_degrees.shape[1]:
        return NEEDS_A_LARGER_TABLE, largest, 0, 0

    rows = np.empty(len(listed.entries), np.int64)
    for i in range(len(rows)):
        rows[i] = row_at[place_in_table(listed.entries, i, colour)]
    minus_ones, kinks = _kink_factor(colour, writhe)
    minus_ones += colour * (components - 1)  # each component has a 1 beside its writhe
    highest, negated = _degrees(listed, rows, entry_degrees, face_degrees)
    lowest, length = _powers_of_t(power_modulo_four, kinks - negated // 2, kinks + highest // 2)

    lanes = (length // _LANES_IN_A_STEP + 1) * _LANES_IN_A_STEP
    work = len(primes) * lanes * (listed.steps[-1, TERMS_END] + lanes)
    if work > _MOST_WORK or listed.widest * lanes > _MOST_STATES:
        return TOO_COSTLY, 0, 0, 0
    if lanes > found.shape[1]:
        return NEEDS_A_LARGER_TABLE, largest, 0, length
    sign, residues = 1 - 2 * (minus_ones % 2), found[1:]
    _residues(listed, rows, primes, entries, faces, factors, lowest - kinks, sign, lanes, residues)
    outcome = DONE if _lift(residues, primes, found[0, :lanes]) else LARGE
    return outcome, largest, lowest, length


@compiled
def _degrees(listed: TermList, rows: Integers, entries: Reals, faces: Reals) -> tuple[int, int]:
    """Bounds on the bracket's degrees in t^½ and in its inverse."""
    steps, terms, weighings = listed.steps, listed.terms, listed.weighings
    count, work = len(steps) - 1, np.empty((2, listed.widest, 2))
    ring, no_noise = DegreeRing(0.0), np.empty(0)
    work[0, 0] = 0
    carry(steps, 0, count, terms, weighings, rows, entries, faces, ring, no_noise, work)
    last = work[count % 2, : steps[count, STATES]]
    return int(last[:, 0].max()), int(last[:, 1].max())


@compiled
def _residues(
    listed: TermList,
    rows: Integers,
    primes: Integers,
    entries: Reals,
    faces: Reals,
    factors: Reals,
    lowest: int,
    sign: int,
    lanes: int,
    residues: Integers,
) -> None:
    """Fill in the coefficients of sign · bracket / t^lowest, with a row for each prime."""
    steps, terms, weighings = listed.steps, listed.terms, listed.weighings
    count, work = len(steps) - 1, np.empty((2, listed.widest, lanes))
    total, no_noise = np.empty(lanes), np.empty(0)
    for i, prime in enumerate(primes):
        ring, work[0, 0] = ResidueRing(float(prime)), 1
        carry(steps, 0, count, terms, weighings, rows, entries[i], faces[i], ring, no_noise, work)
        # The k-th point has t^½ = 2^(k + 1).
        ratio = times(float(power(2, -2 * lowest % (prime - 1), prime)), 1.0, ring)
        shift = sign * ratio
        for lane in range(lanes):
            value = 0.0
            for state in range(steps[count, STATES]):
                value += work[count % 2, state, lane]
            total[lane] = times(times(value, 1.0, ring), shift, ring)
            shift = times(shift, ratio, ring)
        interpolate(total, factors[i], ring)
        for lane in range(lanes):
            residues[i, lane] = total[lane]


@compiled
def _lift(residues: Integers, primes: Integers, small: Integers) -> bool:
    """Fill in the least numbers that fit the first two primes. Return whether they fit them all."""
    lanes = len(small)
    for lane in range(lanes):
        small[lane] = residues[0, lane]
    if len(primes) > 1:
        ring = ResidueRing(float(primes[1]))
        inverse = times(float(power(primes[0] % primes[1], primes[1] - 2, primes[1])), 1.0, ring)
        for lane in range(lanes):
            gap = times(float(residues[1, lane] - residues[0, lane]), 1.0, ring)
            small[lane] += primes[0] * int(times(gap, inverse, ring).real)
    for i in range(2, len(primes)):
        for lane in range(lanes):
            if small[lane] != residues[i, lane] and (small[lane] - residues[i, lane]) % primes[i]:
                return False
    return True
