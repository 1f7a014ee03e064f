"""What is to be summed: Σ_c J(L; c) Π_i column_i(c_i), for a connected diagram."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..._support import timings
from ..._support.limits import Cost
from ...topology.links.colours import coloured_parts
from ...topology.links.diagram import Diagram
from ...topology.links.redrawing import cut_at_sums
from ...topology.links.width import widths
from ..numbers.entries import Entries

NO_LEVEL = 2**40  # where t is no root of unity, no colour is too large
NARROWER = "try a smaller N, smaller colours or a narrower diagram"

_WORTH_A_LOOK = 2000  # crossings, from which planning a sum that is too wide would be slow


class ColouredSum(NamedTuple):
    """The sum over the colours of a diagram's faces and components.

    Attributes:
        colours: those that each component may have.
        level: the largest colour of all, which is N − 2.
        columns: for each component that is not open, its weights up to their common factor; or
            else all are 1.
        open_count: each choice of colours for the first so many components is wanted by itself.
    """

    diagram: Diagram
    colours: Sequence[range]
    level: int
    columns: Sequence[Entries] = ()
    open_count: int = 0

    @property
    def largest_colour(self) -> int:
        """Of a component."""
        return max(own[-1] for own in self.colours)

    def table_cost(self, lanes: int = 2) -> Cost:
        """Of its weights. A face's colour is at most this, unless the diagram is very deep."""
        depth = math.isqrt(len(self.diagram.signs)) + 1
        return table_cost(self.diagram, min(self.level + 2, depth * self.largest_colour), lanes)

    def refuse_if_plainly_too_large(self, task: str) -> None:
        self.table_cost().require(task, NARROWER)

    def refuse_if_too_wide(self) -> None:
        """From what is known before a plan is made, in a time linear in the crossings."""
        crossings = len(self.diagram.signs)
        if crossings < _WORTH_A_LOOK:
            return
        task = f"the sum over a diagram with {crossings} crossings"
        growth = min(_growth(own, self.level) for own in self.colours)
        for strands in widths(self.diagram) if growth > 1.001 else ():
            entries = int(growth ** min(strands, 600 / math.log(growth)))
            Cost(entries * timings.LINK_TERM, 0).require(f"a part of {task}", NARROWER)
        Cost(crossings * timings.LINK_PLAN, crossings * 5000).require(f"planning {task}", NARROWER)


class Factors(NamedTuple):
    """J is the product of the sums, over the product of [c + 1] for each colour that was cut.

    Attributes:
        sums: each with how often it occurs. A link may have thousands of parts, most of them alike.
        is_split: whether the link itself falls into several parts.
    """

    sums: Counter[ColouredSum]
    cut_colours: list[int]
    is_split: bool


def table_cost(diagram: Diagram, colours: int, lanes: int = 2) -> Cost:
    """Of the weights, with this many colours."""
    entries = colours * (len(diagram.components) + min(len(diagram.signs) + 2, 20) + 6)
    return Cost(entries * (timings.LINK_COLOUR + 10 * lanes), entries * (100 + 40 * lanes))


def sums_for(diagram: Diagram, colours: Sequence[int], level: int) -> list[ColouredSum]:
    """One for each split part of a coloured link. J is their product."""
    return [
        ColouredSum(own.with_kinks(), tuple(range(c, c + 1, 2) for c in each), level)
        for own, each in coloured_parts(diagram, colours)
    ]


def factors_of(diagram: Diagram, colours: Sequence[int], level: int, task: str) -> Factors:
    """Its split parts, and the summands of those that are connected sums."""
    waiting, cut_colours = sums_for(diagram, colours, level), []
    sums: Counter[ColouredSum] = Counter()
    while waiting:
        problem = waiting.pop()
        circles, owners = cut_at_sums(problem.diagram)
        if len(problem.diagram.signs) == 1 or circles is problem.diagram:
            sums[problem] += 1
            continue
        each = [problem.colours[owner][0] for owner in owners]
        cut_colours += [each[i] for i in range(1, len(owners)) if owners[i] == owners[i - 1]]
        waiting += sums_for(circles, each, level)
    for problem in sums:
        problem.refuse_if_plainly_too_large(task)
    Cost(len(sums) * timings.LINK_PART, 0).require(f"planning {task}", NARROWER)
    return Factors(sums, cut_colours, sums.total() > len(cut_colours) + 1)


def _growth(colours: range, level: int) -> float:
    """One more strand multiplies the admissible colourings by its [c + 1] at the first root."""
    colour, angle = min(colours[len(colours) // 2], 1000), math.pi / (min(level, NO_LEVEL) + 2)
    return abs(math.sin((colour + 1) * angle) / math.sin(angle))
