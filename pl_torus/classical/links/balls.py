"""A link's sum in FLINT's balls, with as many bits as its present precision.

Each operation is a call from Python, so the series of a crossing is not summed term by term. With
five of its six colours fixed it obeys a three-term recurrence in the sixth, as every 6j symbol does
(Schulten and Gordon, J. Math. Phys. 16, 1961).
"""

import itertools
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import acb, arb, ctx, fmpq
from numpy.typing import NDArray

from ...algebra.theory import SpinTheory
from ..numbers.balls import ball_turn
from ..numbers.entries import Entries
from .arithmetic import LinkArithmetic, Series, SparseTensor
from .kernels import crossing, sparse
from .kernels.crossing import OWNS_ARC, SAME_AS, TRIPLES, WEIGHT, Colourings
from .kernels.rings import Integers
from .kernels.sparse import Moves
from .kernels.terms import STATES, TERMS_END, WEIGHINGS_END
from .problem import NO_LEVEL
from .term_list import TermList

Balls = NDArray[np.object_]

_OPPOSITE = (1, 0, 4, 5, 2, 3)  # for each row, the one that shares no arc with it
_TERMS_AT_ONCE = 2**16


class LinkBalls(LinkArithmetic):
    """At the theory's t, turned further by π · ``offset``."""

    def __init__(self, theory: SpinTheory, largest_colour: int, offset: Fraction) -> None:
        self._theory, self.entry_bytes = theory, entry_bytes(ctx.prec)
        self._angle = angle_of_t(theory, offset)
        size = crossing.table_size(largest_colour, NO_LEVEL) + 1  # the recurrence takes one more
        sines = _balls([arb.sin_pi_fmpq(2 * n * self._angle) for n in range(size)])
        self.brackets = sines / sines[1]
        usable = size if offset else min(size, theory.N)  # at the root itself, [N] is 0
        self._factorials = np.multiply.accumulate(_balls([arb(1), *self.brackets[1:usable]]))
        self._inverses = 1 / self._factorials
        signs = crossing.alternating(usable)[:, 0].astype(int).astype(object)
        self._signed, self._signed_inverses = signs * self._factorials, signs * self._inverses

    def monomials(self, quarters: Integers, halves: Integers) -> Balls:
        pairs = zip(quarters.tolist(), halves.tolist(), strict=True)
        angles = (fmpq(quarter, 2) + half * self._angle / 2 for quarter, half in pairs)
        return _balls([acb(*reversed(arb.sin_cos_pi_fmpq(angle))) for angle in angles])

    def column(self, entries: Entries) -> Balls:
        def power(exponent: int) -> acb:
            return ball_turn(exponent, self._theory.order) if exponent >= 0 else acb(0)

        pairs = zip(entries.plus.tolist(), entries.minus.tolist(), strict=True)
        return _balls([power(plus) - power(minus) for plus, minus in pairs])

    def times(self, left: Balls, right: Balls) -> Balls:
        return left * right

    def series(self, slots: Integers, level: int, most: int) -> Series:
        found = crossing.colourings(slots, level, most)
        free = [row for row in range(6) if slots[row, SAME_AS] < 0 and row not in slots[:, SAME_AS]]
        if not free or len(found) < 3:
            return Series(found, self._term_by_term(found, level))
        row = max(free, key=lambda each: np.ptp(found[:, each]))
        others = [each for each in range(6) if each != row]
        found = found[np.lexsort(found[:, [row, *others]].T)]

        # A *line* is a run of colourings that differ in that row alone.
        is_first = np.r_[True, (found[1:, others] != found[:-1, others]).any(axis=1)]
        firsts = np.flatnonzero(is_first)
        lengths = np.diff(np.r_[firsts, len(found)])
        values = np.empty(len(found), object)
        starts = np.r_[firsts, firsts[lengths > 1] + 1]
        values[starts] = self._term_by_term(found[starts], level)
        inner = np.flatnonzero(~is_first & ~np.r_[is_first[1:], True])
        if not len(inner):
            return Series(found, values)
        step = self._recurrence(found, inner, row)
        for place in range(1, lengths.max() - 1):
            here = firsts[lengths > place + 1] + place
            values[here + 1] = step(here, values[here], values[here - 1])
        return Series(found, values)

    def series_at(self, found: Colourings, level: int) -> Series:
        return Series(found, self._term_by_term(found, level))

    def carried(
        self,
        terms: TermList,
        entries: Balls,
        weights: Balls,
        stages: int,
        progress: Callable[[float], None],
    ) -> tuple[Balls, int]:
        """As :func:`kernels.terms.carry`."""
        values, factors, tables = [acb(1)], entries.tolist(), weights.tolist()
        for before, after in itertools.pairwise(terms.steps.tolist()):
            old, values = values, [acb(0)] * after[STATES]
            for source, target, entry in terms.terms[before[TERMS_END] : after[TERMS_END]].tolist():
                values[target] += old[source] * factors[entry]
            weighings = terms.weighings[before[WEIGHINGS_END] : after[WEIGHINGS_END]]
            for state, table, colour in weighings.tolist():
                values[state] *= tables[table][colour]
        progress(1)
        return _balls(values), 0

    def dressed(self, series: Series, slots: Integers, weights: Balls) -> SparseTensor:
        found, values = series
        for row in range(6):
            if slots[row, OWNS_ARC]:
                (a, b, c), places = _distinct(found[:, TRIPLES[row]])
                m, factorial = (a + b + c) // 2, self._factorials
                tops = factorial[m - a] * factorial[m - b] * factorial[m - c]
                values = values * (tops * self._signed_inverses[m + 1])[places]
        for row in range(6):  # these come last, since they are complex
            if slots[row, WEIGHT] >= 0:
                values = weights[slots[row, WEIGHT], found[:, row]] * values
        return SparseTensor(crossing.packed(found, slots), values)

    def product(
        self, left: SparseTensor, right: SparseTensor, moves: Moves, salt: int, most: int
    ) -> SparseTensor:
        pattern = sparse.pattern(left.keys, right.keys, moves, most)
        row_keys, by_row, row_starts, wanted, by_shared, starts, column_at, column_keys, _ = pattern
        rows = np.repeat(np.arange(len(row_keys)), np.diff(row_starts[: len(row_keys) + 1]))
        has_terms = wanted[by_row] >= 0
        rows, by_row = rows[has_terms], by_row[has_terms]
        firsts = starts[wanted[by_row]].astype(np.int64)
        counts = starts[wanted[by_row] + 1] - firsts
        cuts = np.searchsorted(np.cumsum(counts), np.arange(0, counts.sum(), _TERMS_AT_ONCE)[1:])
        pieces = []
        for own in np.split(np.arange(len(rows)), cuts):
            which = np.repeat(own, counts[own])
            within = np.arange(len(which)) - np.repeat(
                np.cumsum(counts[own]) - counts[own], counts[own]
            )
            j = firsts[which] + within
            keys = row_keys[rows[which]] | column_keys[column_at[j]]
            pieces.append(
                _merged(keys, _products(left.values[by_row[which]], right.values[by_shared[j]]))
            )
        return _merged(*map(np.concatenate, zip(*pieces, strict=True)))

    def _term_by_term(self, found: Colourings, level: int) -> Balls:
        u, o, f0, f1, f2, f3 = found.T.astype(np.int64)
        lows = np.array([found[:, rows].sum(axis=1) // 2 for rows in TRIPLES])
        highs = np.array([u + o + f0 + f2, u + o + f1 + f3, f0 + f1 + f2 + f3]) // 2
        z, last = lows.max(axis=0), np.minimum(highs.min(axis=0), level)
        values, live = np.full(len(found), arb(0)), np.arange(len(found))
        while len(live):
            terms = self._signed[z + 1]
            for n in (*(z - lows[:, live]), *(highs[:, live] - z)):
                matters = n > 1  # [0]! = [1]! = 1
                terms[matters] *= self._inverses[n[matters]]
            values[live] += terms
            goes_on = z < last[live]
            z, live = z[goes_on] + 1, live[goes_on]
        return values

    def _recurrence(
        self, found: Colourings, inner: Integers, row: int
    ) -> Callable[[Integers, Balls, Balls], Balls]:
        """From the series at some of the inner entries, and at those before, to the next ones.

        The colour x meets (a, b) along one arc and (c, d) along another. The opposite colour y
        meets (a, d) and (b, c). With each colour's half as its spin j, α, β, γ, δ or η,

            up · S(j + 1) + down · S(j − 1) = (middle + [η][η + 1]) · S(j).

        ``middle`` follows from η = α + δ, where each series has one term.
        """
        y = _OPPOSITE[row]
        (a, b), (c, d) = ([r for r in arc if r != row] for arc in TRIPLES if row in arc)
        if not any({y, a, d} == set(arc) for arc in TRIPLES):
            c, d = d, c
        (x, a, b, c, d), where = _distinct(found[inner][:, [row, a, b, c, d]])

        def bracket(*doubled: Integers) -> Balls:
            return np.prod([self.brackets[n // 2] for n in doubled], axis=0)

        over_up, over_down = (1 / bracket(2 * x + 2, 2 * x + more) for more in (4, 0))
        up = bracket(x + 2 + a - b, x + 2 - a + b, x + 2 + c - d, x + 2 - c + d) * over_up
        down = bracket(a + b + 2 - x, a + b + 2 + x, c + d + 2 - x, c + d + 2 + x) * over_down
        middle = bracket(x + 2 - a + b, x + 2 + c - d, c + d - x, a + b - x) * over_up
        middle += bracket(a + b + 2 + x, c + d + 2 + x, x + a - b, x + d - c) * over_down
        casimirs = self._casimirs
        middle -= casimirs[a + d]
        inverse_up, places = 1 / up, np.zeros(len(found), np.int64)
        places[inner] = where

        def step(here: Integers, present: Balls, previous: Balls) -> Balls:
            own = places[here]
            factor = middle[own] + casimirs[found[here, y]]
            return (factor * present - down[own] * previous) * inverse_up[own]

        return step

    @cached_property
    def _casimirs(self) -> Balls:
        """[η][η + 1] for each colour 2η."""
        halves = _balls([arb.sin_pi_fmpq(n * self._angle) for n in range(len(self.brackets))])
        return halves[:-2] * halves[2:] / arb.sin_pi_fmpq(2 * self._angle) ** 2


def angle_of_t(theory: SpinTheory, offset: Fraction) -> fmpq:
    """In units of π."""
    return fmpq(*(Fraction(theory.root, 2 * theory.N) + offset).as_integer_ratio())


def entry_bytes(bits: int) -> int:
    """Of a complex ball."""
    return 170 + bits // 4


def _balls(numbers: list[arb] | list[acb]) -> Balls:
    return np.array(numbers, object)


def _products(left: Balls, right: Balls) -> Balls:
    """A complex ball goes first, since a real one would try the product and hand it on."""
    return right * left if len(left) and isinstance(left[0], arb) else left * right


def _distinct(rows: Colourings) -> tuple[Integers, Integers]:
    """The distinct rows as columns, and the place of each row among them."""
    low = rows.min(axis=0, initial=2**30)
    keys = np.zeros(len(rows), np.int64)
    for column in (rows - low).T:
        if keys.max(initial=0) >= 2**31:  # number them afresh, so that no key overflows
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * (int(column.max(initial=0)) + 1) + column
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return rows[firsts].T.astype(np.int64), places


def _merged(keys: Integers, values: Balls) -> SparseTensor:
    """With the values of equal keys added up."""
    if not len(keys):
        return SparseTensor(keys, values)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    firsts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
    return SparseTensor(keys[firsts], np.add.reduceat(values[order], firsts))
