"""What each crossing of a plan is to the kernel: its six colours, and the factors that it owns.

A crossing's series is a quantum 6j symbol, so it has the 24 symmetries of a tetrahedron whose edges
carry those colours. Each crossing is turned to a standard position, and most then share a series.
"""

import itertools
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...topology.links.diagram import Diagram
from .kernels.crossing import HIGH, LOW, OWNS_ARC, SAME_AS, SHIFT, STEP, TRIPLES, WEIGHT
from .kernels.rings import Integers
from .plan import SumPlan

SYMMETRIES = [
    order
    for order in itertools.permutations(range(6))
    if {frozenset(order[row] for row in arc) for arc in TRIPLES} == set(map(frozenset, TRIPLES))
]


class _Position(NamedTuple):
    """Which of a crossing's rows goes in each row, and which of its arcs becomes each arc."""

    rows: tuple[int, ...]
    arcs: tuple[int, ...]


class CrossingSlots:
    """A factor that belongs to an arc or a face goes to the smallest crossing that can take it.

    Attributes:
        gleams: the distinct ones. A face's gleam counts its corners f₀ and f₂, less its corners f₁
            and f₃. The tables of weights are those of the components, and then one for each gleam.
    """

    def __init__(self, plan: SumPlan) -> None:
        self._plan, diagram = plan, plan.network.diagram
        self.gleams, self._weight_at = _weight_tables(diagram, plan.entries)

    def of(self, crossing: int, shifts: Mapping[int, int]) -> tuple[tuple[int, ...], Integers]:
        """Its indices in the standard position, and a row for each, as the kernel reads them."""
        network = self._plan.network
        own = network.crossings[crossing]
        kinds = tuple(self._kind(index) for index in own)
        turn = _standard_position(kinds, tuple(map(own.index, own)))
        indices = tuple(own[row] for row in turn.rows)
        slots = []
        for row, index in enumerate(indices):
            colours, first = network.colours[index], indices.index(index)
            cells = {
                LOW: colours[0],
                HIGH: colours[-1],
                STEP: colours.step,
                SAME_AS: first if first < row else -1,
                SHIFT: shifts.get(index, -1),
                WEIGHT: self._weight_at.get((crossing, turn.rows[row]), -1),
                OWNS_ARC: row < len(TRIPLES) and self._owns(crossing, turn.arcs[row]),
            }
            slots.append(list(cells.values()))
        return indices, np.array(slots)

    def _kind(self, index: int) -> tuple[int, ...]:
        """Those with the fewest colours go first, so that the inner loops are the long ones."""
        colours = self._plan.network.colours[index]
        if index in self._plan.sliced:
            return 1, -1, index
        return len(colours), colours[0], colours.step

    def _owns(self, crossing: int, place: int) -> bool:
        other_end = self._plan.network.diagram.other_end[crossing, place]
        entries = self._plan.entries
        return (entries[crossing], crossing, place) < (entries[other_end[0]], *other_end)


@lru_cache(maxsize=4096)
def _standard_position(kinds: tuple[tuple[int, ...], ...], twins: tuple[int, ...]) -> _Position:
    def looks(order: tuple[int, ...]) -> tuple[object, ...]:
        same = [twins[row] for row in order]
        return [kinds[row] for row in order], list(map(same.index, same))

    rows = min(SYMMETRIES, key=looks)
    arcs = [set(arc) for arc in TRIPLES]
    return _Position(rows, tuple(arcs.index({rows[row] for row in arc}) for arc in TRIPLES))


def _weight_tables(
    diagram: Diagram, entries: list[float]
) -> tuple[list[int], dict[tuple[int, int], int]]:
    """The distinct gleams, and which table of weights is applied in which row of which crossing."""
    at = {}
    for component, passes in enumerate(diagram.components):
        crossing, is_over = min(passes, key=lambda each: entries[each.crossing])
        at[crossing, int(is_over)] = component
    gleams: dict[int, int] = {}
    for corners in diagram.faces:
        gleam = sum(-1 if place % 2 else 1 for _, place in corners)
        crossing, place = min(corners, key=lambda corner: entries[corner[0]])
        at[crossing, 2 + place] = gleams.setdefault(gleam, len(diagram.components) + len(gleams))
    return list(gleams), at
