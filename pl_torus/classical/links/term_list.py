"""The terms of a sum in one pass, as arrays."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...topology.links.diagram import Diagram
from .kernels.rings import Integers
from .kernels.terms import FITS, NEEDS_ROOM, STATES, TERMS_END, Rows, list_terms

TERM_BYTES = 130  # while they are listed

_FIRST_ROOM, _GROWTH = 800, 8  # terms
_HIGHEST_LEVEL = 2**20  # any higher one forbids none of the colours that one pass can hold


class TermList(NamedTuple):
    """The arguments and the results of :func:`kernels.terms.list_terms`."""

    steps: Integers
    terms: Rows
    weighings: Rows
    entries: Rows
    keys: Integers
    shifts: Integers
    largest_colour: int
    widest: int
    bits: int

    @property
    def count(self) -> int:  # type: ignore[override]
        return int(self.steps[-1, TERMS_END])

    @property
    def own_bytes(self) -> int:
        return 2000 + self.steps.nbytes + 72 * len(self.terms)

    def stages(self, count: int) -> list[tuple[int, int]]:
        """The steps, in at most so many runs with about equal work."""
        ends = self.steps[:, TERMS_END]
        cuts = np.searchsorted(ends, np.arange(1, count) * (self.count / count)).tolist()
        bounds = sorted({0, *cuts, len(ends) - 1})
        return list(itertools.pairwise(bounds))


def terms_of(
    diagram: Diagram, colours: Sequence[range], level: int, open_count: int, most: float
) -> TermList | None:
    """None if there are more than ``most``, or if the diagram is not connected.

    >>> trefoil = pt.Link.from_braid([1, 1, 1])._diagram
    >>> terms_of(trefoil, [range(1, 2, 2)], level=3, open_count=0, most=100).count
    6
    """
    if not all(diagram.components):  # a circle with no crossing
        return None
    if most < len(diagram.signs) or max(own[-1] for own in colours) > _HIGHEST_LEVEL:
        return None
    ranges = np.array([(own[0], own[-1], own.step) for own in colours])
    return packed_terms(np.array(diagram.packed), ranges, level, open_count, most)


def packed_terms(
    packed: Integers, ranges: Integers, level: int, open_count: int, most: float
) -> TermList | None:
    crossings = int(packed[0])
    steps, shifts = np.empty((crossings + 1, 3), np.int64), np.empty(len(ranges), np.int64)
    problem = packed, ranges, min(level, _HIGHEST_LEVEL), open_count, float(most)
    room = _FIRST_ROOM + 16 * crossings
    while True:
        room = int(min(room, most))
        terms, weighings = np.empty((room, 3), np.int32), np.empty((2 * room + 6, 3), np.int32)
        entries, keys = np.empty((room, 7), np.int32), np.empty(room + 1, np.int64)
        arrays = steps, terms, weighings, entries, keys, shifts
        outcome, count, largest, widest, bits = list_terms(*problem + arrays)
        if outcome == FITS:
            entries, keys = entries[:count], keys[: steps[-1, STATES]]
            return TermList(steps, terms, weighings, entries, keys, shifts, largest, widest, bits)
        if outcome != NEEDS_ROOM or room + 1 > most:
            return None
        room = count if count else room * _GROWTH
