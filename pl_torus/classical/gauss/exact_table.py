"""The expansion with exact coefficients, as arrays of machine integers.

Each point holds x^k · Σ cᵢ x^(step · i), where x is a root of unity of order ``size``. Multiplying
by x only changes k. Where two terms meet, one of them is rotated, which is a slice of its row
written out twice. The step is as large as those rotations allow: in ``SU2`` it is usually 4.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...algebra.gauss import ClosedForm
from ...algebra.skein import Insertion
from ..numbers import limbs
from .expansion import Space

MOST_WEIGHT = 2 ** (limbs.ROOM - limbs.BITS - 1)  # for the sum of an insertion's whole weights


def whole_terms(insertion: Insertion, size: int, order: int) -> tuple[list[tuple[int, ...]], int]:
    """Terms (p, s, power of x, whole weight), and the denominator that was taken out."""
    parts = [
        (p, s, (power * size // order + quarter * size // 4) % size, Fraction(part))
        for p, s, power, weight in insertion
        for quarter, part in enumerate((weight.real, weight.imag))
        if part
    ]
    denominator = math.lcm(*(part.denominator for *_, part in parts))
    return [(p, s, k, int(part * denominator)) for p, s, k, part in parts], denominator


class ExactTable:
    """The insertions applied to ``space.start``, times :attr:`denominator`."""

    def __init__(self, space: Space, insertions: list[Insertion], size: int) -> None:
        self._space, self._size, self.denominator = space, size, 1
        self._period = size if size % 2 else size // 2  # x^period is 1 or −1
        self._points = np.array(space.start)[:, None]
        self._powers = np.zeros(1, np.int64)
        self._rows = np.ones((1, 1, 1), np.int32)  # by limb, point and i; short words while they do
        bound = 1  # on the entries of any limb
        for insertion in insertions:
            terms, denominator = whole_terms(insertion, size, space.order)
            growth = sum(abs(term[3]) for term in terms)
            if bound * growth >= 2 ** (8 * self._rows.itemsize - 2):
                bound = max(int(self._rows.max()), -int(self._rows.min()))
            if bound * growth >> 30:
                self._rows = self._rows.astype(np.int64, copy=False)
            if bound * growth >> limbs.ROOM:
                self._rows, bound = limbs.carried(self._rows), 2**limbs.BITS
            self._multiply(terms)
            bound, self.denominator = bound * growth, self.denominator * denominator

    def total(self, form: ClosedForm) -> list[Any]:
        """The coefficients of the powers of x in Σ t^exponent(point) · entry."""
        exponents = [form.exponent(*point) for point in self._points.T.tolist()]
        alive = np.flatnonzero([exponent is not None for exponent in exponents])
        turns = np.array([x for x in exponents if x is not None], np.int64)
        powers = (self._powers[alive] + turns * (self._size // self._space.order)) % self._size
        rows = limbs.carried(self._rows[:, alive].astype(np.int64))
        places = (powers[:, None] + self._step * np.arange(rows.shape[2])).ravel() % self._size
        sums = np.zeros((len(rows), self._size), np.int64)
        for limb, row in zip(sums, rows, strict=True):
            np.add.at(limb, places, row.ravel())
        return limbs.integers(sums).tolist()

    @property
    def _step(self) -> int:
        return self._period // self._rows.shape[2]

    def _multiply(self, terms: list[tuple[int, ...]]) -> None:
        space, size = self._space, self._size
        shape = (space.modulus or 0,) * len(self._points)
        moved = [space.move(p, s, [tuple(self._points)])[0] for p, s, _, _ in terms]
        # Asking for the indices too selects a merge sort, which suits these nearly sorted keys.
        keys, _, places = np.unique(
            [np.ravel_multi_index(x, shape) for x, _ in moved],
            return_index=True,
            return_inverse=True,
        )
        powers = [
            (self._powers + term[2] + turned % space.order * (size // space.order)) % size
            for term, (_, turned) in zip(terms, moved, strict=True)
        ]
        self._points = np.array(np.unravel_index(keys, shape))
        self._powers = np.empty_like(keys)
        for place, power in zip(places, powers, strict=True):
            self._powers[place] = power
        rotations = (np.array(powers) - self._powers[places]) % size
        step = math.gcd(self._step, int(np.gcd.reduce(rotations, None)))
        old = self._rows
        length = self._period // step

        # x^(step · r) times a row is the window at −r of the row, continued by x^period = ±1.
        laps = size // self._period
        written = np.zeros((len(old), old.shape[1] + 1, laps + 1, length), old.dtype)
        for lap in range(laps + 1):
            sign = -1 if laps == 2 and lap == 1 else 1
            np.multiply(old, sign, out=written[:, :-1, lap, :: length // old.shape[2]])
        windows = sliding_window_view(written.reshape(*written.shape[:2], -1), length, 2)
        for i, (place, rotation, term) in enumerate(zip(places, rotations, terms, strict=True)):
            sources, starts = np.full(len(keys), -1), np.zeros(len(keys), np.int64)  # −1: zeros
            sources[place], starts[place] = np.arange(len(place)), -rotation % size // step
            part = windows[:, sources, starts]
            if term[3] != 1:
                part *= term[3]
            self._rows = np.add(self._rows, part, out=self._rows) if i else part
