"""The integer work of the DP, done once for all its columns: which row is added to which.

A loop sends row j to α · (row j − s) + β · (row j + s), with α and β roots of unity. Each stored
row carries a root of unity of its own, as an integer (its gauge). Then α only changes the gauge,
and what is left is a + φ · b. Along the orbit j, j + 2s, j + 4s, … the b of one row is the a of
the next. So each new row takes the place of its a, and a loop reads and writes every row once.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..costs import SCHEDULE_BYTES
from .insertions import InsertionArrays
from .kernel import compiled, empty_block, follow, load_columns, wrap
from .monodromy_matrix import MonodromyMatrix, sector

_ZERO = 0  # the slot of every row outside the sector, which stays zero


class _Rows(NamedTuple):
    """Row j is block[slot[j]] · table[gauge[j]]."""

    slot: NDArray
    gauge: NDArray  # kept for j and for −j, so that the sign of ψ(−j) needs no branch
    pending: NDArray  # the slots of an insertion that is partly summed
    free: NDArray  # a stack of unused slots, with its height first


class _Part(NamedTuple):
    slots: NDArray
    factors: NDArray
    live: NDArray
    rows: _Rows


class Schedule:
    """All insertions in one sector, in parts. They are kept if they fit, or else made anew."""

    def __init__(self, parity: int, modulus: int, arrays: InsertionArrays, table: NDArray) -> None:
        self._parity, self._modulus, self._arrays, self._table = parity, modulus, arrays, table
        self._count = modulus // 2 + 1
        self._sector = sector(modulus, parity)
        fits = 48 * self._count * len(arrays.terms) <= SCHEDULE_BYTES
        self._kept = list(self._parts()) if fits else None

    def trace(self, K: MonodromyMatrix, columns: range) -> list[tuple[complex, int]]:
        """The diagonal of (product · K) summed over each block, as (mantissa, power of two)."""
        block = empty_block(self._count)
        rows = (self._sector.start, self._sector.stop)
        width, sums = block.shape[1] // 2, []
        for start in range(0, len(columns), width):
            j = np.array(columns[start : start + width])
            load_columns(block, j, rows, self._parity, K.b, K.d, K.profiles, K.weights, self._table)
            diagonal, exponent = self._follow(block, j, np.arange(len(j)))
            sums.append((complex(diagonal.sum()), exponent))
        return sums

    def evolve(self, vector: NDArray) -> tuple[NDArray, int]:
        """All insertions applied to one column, and the power of two taken out of the result."""
        block = empty_block(self._count)
        block[1 : len(vector) + 1, :: block.shape[1] // 2] = vector.view(float)
        result, exponent = self._follow(block, np.arange(len(vector)), 0)
        return result[:, None], exponent

    def _follow(self, block: NDArray, j: NDArray, column: NDArray | int) -> tuple[NDArray, int]:
        exponent = 0
        for part in self._kept or self._parts():
            exponent += follow(block, part.slots, part.factors, part.live)
        slot, gauge = part.rows.slot[j], part.rows.gauge[j]
        real, imag = block[slot, column], block[slot, column + block.shape[1] // 2]
        return (real + 1j * imag) * self._table[gauge], exponent

    def _parts(self) -> Iterator[_Part]:
        count = self._count
        terms = len(self._arrays.terms)
        turn = len(self._table)
        slot = np.zeros(count, np.int64)
        slot[self._sector.start : self._sector.stop] = np.array(self._sector) + 1
        gauge = np.zeros(self._modulus + 1, np.int64)
        gauge[count:] = _mirror_gauge(self._parity, turn)
        unused = np.arange(2 * count + 1, count, -1)
        free = np.concatenate([[len(unused)], unused, np.zeros(count, np.int64)])
        rows = _Rows(slot, gauge, np.zeros(count, np.int64), free)
        length = min(max(2**19 // count, 2), 256)  # few enough terms for no float to overflow
        for start in range(0, terms or 1, length):
            span = start, min(start + length, terms)
            slots, factors = _plan(rows, span, self._parity, self._arrays, self._table)
            yield _Part(slots, factors, np.union1d(rows.slot, rows.pending), rows)


@compiled
def _plan(
    rows: _Rows, span: tuple[int, int], parity: int, arrays: InsertionArrays, table: NDArray
) -> tuple[NDArray, NDArray]:
    """The steps for these terms, as ``kernel.follow`` reads them. ``rows`` is updated."""
    starts, terms, weights = arrays
    most = 2 * len(rows.slot) * (span[1] - span[0])
    slots = np.empty((most, 2), np.int32)
    factors = np.empty(most, np.complex128)
    done = 0
    for n in range(*span):
        i = np.searchsorted(starts, n, "right")
        start, stop = starts[i - 1], starts[i]
        if not _is_loop(terms[start:stop], weights[start:stop], len(table) // 2):
            ends = n == start, n == stop - 1
            done += _term(
                rows, terms[n], weights[n], ends, parity, table, slots[done:], factors[done:]
            )
        elif n == start:
            done += _loop(rows, terms[n], parity, table, slots[done:], factors[done:])
    return slots[:done].copy(), factors[:done].copy()


@compiled
def _is_loop(terms: NDArray, weights: NDArray, order: int) -> bool:
    """Whether an insertion is B(v), up to a power of t."""
    return (
        len(terms) == 2
        and weights[0] == weights[1] == 1
        and (terms[0, 0] + terms[1, 0]) % order == (terms[0, 1] + terms[1, 1]) % order == 0
        and terms[0, 2] == terms[1, 2]
    )


@compiled
def _loop(
    rows: _Rows, term: NDArray, parity: int, table: NDArray, slots: NDArray, factors: NDArray
) -> int:
    """Plan new[j] = α · (old[j − s] + (β / α) · old[j + s]) for every row, and count the steps.

    Throughout, ``uses[k]`` is the number of new rows still to come that read the old row k. Its
    slot is overwritten or released only once that is 0.
    """
    p, s, power = term
    turn = len(table)
    modulus = len(rows.gauge) - 1
    old_slot = rows.slot.copy()
    old_gauge = rows.gauge.copy()
    shift = s % modulus
    mirror = _mirror_gauge(parity, turn)
    uses = _count_uses(old_slot, shift, modulus)
    _release_unread(rows.free, old_slot, uses)

    # These two are closures, since numba would count references to arrays that were passed.
    def slot_holding(row: int, done: int) -> tuple[int, int]:
        """A slot that holds this old row and may be overwritten, and the new count of steps.

        It is the row's own if nothing else will read that, and otherwise a copy.
        """
        uses[row] -= 1
        out = old_slot[row]
        if uses[row] or out == _ZERO:
            out = _take(rows.free)
            slots[done, 0], slots[done, 1] = ~out, old_slot[row]  # ~ marks a copy
            done += 1
        return out, done

    def finish_reading(row: int) -> None:
        uses[row] -= 1
        if not uses[row] and old_slot[row] != _ZERO:
            _release(rows.free, old_slot[row])

    # In powers of table[1], α = t^(2pj − ps + power) and β / α = t^(−4pj). So along an orbit, where
    # j grows by 2s, each grows by a constant.
    alpha_step, ratio_step = 8 * p * shift % turn, -16 * p * shift % turn
    seen, done = np.zeros(len(old_slot), np.bool_), 0
    for j in _orbit_starts(shift, modulus):
        if seen[_folded(j, modulus)]:
            continue
        alpha, ratio = 2 * (p * (2 * j - s) + power) % turn, -8 * p * j % turn
        a = (j - shift) % modulus
        while not seen[_folded(j, modulus)]:
            row, b = _folded(j, modulus), wrap(j + shift, modulus)
            seen[row] = True
            if old_slot[row] != _ZERO:  # the row is in the sector
                first, second = _folded(a, modulus), _folded(b, modulus)
                out, done = slot_holding(first, done)

                # With the gauge of a taken out, b keeps the difference of the two gauges.
                with_b = wrap(ratio + old_gauge[b], turn)
                slots[done, 0], slots[done, 1] = out, old_slot[second]
                factors[done] = table[wrap(with_b + turn - old_gauge[a], turn)]
                done += 1
                finish_reading(second)

                # The slot holds the row at j, which is the mirror image of ``row`` if j is large.
                gauge = wrap(alpha + old_gauge[a], turn)
                rows.slot[row] = out
                rows.gauge[modulus - j] = wrap(gauge + mirror, turn)
                rows.gauge[j] = gauge
            alpha = wrap(alpha + alpha_step, turn)
            ratio = wrap(ratio + ratio_step, turn)
            a, j = b, wrap(b + shift, modulus)  # this row's b is the next one's a
    return done


@compiled
def _count_uses(slot: NDArray, shift: int, modulus: int) -> NDArray:
    """How many new rows read each old one. Row j reads the rows j − s and j + s."""
    uses = np.zeros(len(slot), np.int64)
    for j in range(len(slot)):
        if slot[j] != _ZERO:
            uses[_folded(wrap(j + modulus - shift, modulus), modulus)] += 1
            uses[_folded(wrap(j + shift, modulus), modulus)] += 1
    return uses


@compiled
def _release_unread(free: NDArray, slot: NDArray, uses: NDArray) -> None:
    for j in range(len(slot)):
        if slot[j] != _ZERO and not uses[j]:
            _release(free, slot[j])


@compiled
def _orbit_starts(shift: int, modulus: int) -> NDArray:
    """Every row, after the four points where an orbit can meet its own mirror image.

    Such an orbit is a path and not a cycle, and entered at its end it needs no copy.
    """
    half = modulus // 2
    ends = np.array([0, shift, half, (half + shift) % modulus])
    return np.concatenate((ends, np.arange(half + 1)))


@compiled
def _term(
    rows: _Rows,
    term: NDArray,
    weight: complex,
    ends: tuple[bool, bool],
    parity: int,
    table: NDArray,
    slots: NDArray,
    factors: NDArray,
) -> int:
    """One term of any other insertion. The first opens new rows, and the last closes the old."""
    (p, s, power), (is_first, is_last) = term, ends
    turn = len(table)
    modulus = len(rows.gauge) - 1
    count = len(rows.slot)
    done = 0
    for j in np.flatnonzero(rows.slot):
        if is_first:
            rows.pending[j] = _take(rows.free)
            slots[done, 0], slots[done, 1] = ~rows.pending[j], _ZERO
            done += 1
        a = (j - s) % modulus
        slots[done, 0], slots[done, 1] = rows.pending[j], rows.slot[_folded(a, modulus)]
        factors[done] = weight * table[(2 * (p * (2 * j - s) + power) + rows.gauge[a]) % turn]
        done += 1
    if is_last:
        for j in np.flatnonzero(rows.slot):
            _release(rows.free, rows.slot[j])
        rows.slot[:] = rows.pending
        rows.pending[:] = _ZERO
        rows.gauge[:count] = 0
        rows.gauge[count:] = _mirror_gauge(parity, turn)
    return done


@compiled
def _mirror_gauge(parity: int, turn: int) -> int:
    """ψ(−j) = parity · ψ(j), and −1 is half a turn."""
    return turn // 2 if parity < 0 else 0


@compiled
def _folded(j: int, modulus: int) -> int:
    """The one of j and −j that is stored."""
    return min(j, modulus - j)


@compiled
def _take(free: NDArray) -> int:
    free[0] -= 1
    return free[free[0] + 1]


@compiled
def _release(free: NDArray, slot: int) -> None:
    free[0] += 1
    free[free[0]] = slot
