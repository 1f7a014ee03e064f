"""A quick look at how wide a large diagram is, before any time is spent on planning its sum.

A diagram is at least as wide as any patch of it. So we cut out a few patches of bounded size, and
see how many strands must be held at once to sum over one of them.
"""

from collections.abc import Iterator

from ..tensor_order import neighbours_met
from .diagram import Diagram

_PATCH = 20_000  # crossings
_PATCHES = 3
_SLACK = 2  # the best order may hold this many times fewer strands than our quick one


def widths(diagram: Diagram) -> Iterator[int]:
    """Growing numbers of strands that the sum must hold at once. Stop at the first too large."""
    count, widest = len(diagram.signs), 0
    after, before = diagram.neighbouring_passes
    for start in range(count // (2 * _PATCHES), count, max(count // _PATCHES, 1)):
        patch, seen = [start], {start}
        for crossing in patch:  # it grows as we go
            passes = 2 * crossing, 2 * crossing + 1
            nearby = {links[each] >> 1 for links in (after, before) for each in passes} - seen
            if len(patch) < _PATCH:
                seen |= nearby
                patch += sorted(nearby)
        # An arc is known by the pass at which it starts.
        arcs = [(2 * x, 2 * x + 1, before[2 * x], before[2 * x + 1]) for x in patch]
        for strands in neighbours_met(arcs):
            if strands // _SLACK > widest:
                widest = strands // _SLACK
                yield widest
        if len(patch) == count:
            return
