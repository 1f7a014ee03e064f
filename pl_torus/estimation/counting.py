"""The gates of a test's circuits, for sampling or for amplitude estimation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from .._support.checks import positive
from .._support.limits import Cost, LimitError
from ..circuits.resources import classical_cost
from ..circuits.t_count import t_gates, t_gates_within
from ..synthesis.routine import Step, Tally, total


@dataclass(frozen=True)
class Repeated:
    """A circuit: its start, and then the same steps so many times."""

    start: list[Step]
    again: list[Step]
    times: int

    @cached_property
    def tally(self) -> Tally:
        pairs = zip(total(self.start, exact=True), total(self.again, exact=True), strict=True)
        return Tally(*(once + self.times * each for once, each in pairs))

    def t_count(self, precision: float | None, synthesis_error: float | None) -> int | None:
        if precision is not None and synthesis_error is not None:
            raise ValueError(
                "give precision, which is for each rotation, or synthesis_error, which is for the "
                "whole circuit; not both"
            )
        if precision is not None:
            precision = positive(precision, "precision", below=1)
            return t_gates(self.tally.t_angles, self.tally.other_angles, precision)
        if synthesis_error is None:
            return None
        pieces = [(self.start, 1), (self.again, self.times)]
        return t_gates_within(pieces, positive(synthesis_error, "synthesis_error", below=1))

    def totals(self, queries: int, t_count: int | None) -> dict[str, int]:
        """Each query is charged as one of this circuit's is. An iteration holds two."""
        gates, own = self.tally, 2 * self.times + 1
        counts = {"cnots": gates.cnots, "toffolis": gates.toffolis, "rotations": gates.rotations}
        counts |= {} if t_count is None else {"t_gates": t_count}
        return {name: count * queries // own for name, count in counts.items()}


def classical_line(costs: Callable[[], dict[str, Cost]] | None) -> str | None:
    """A circuit can be counted where its classical sum cannot even be planned."""
    try:
        return None if costs is None else classical_cost(costs())
    except LimitError as refusal:
        return f"out of reach: {str(refusal).partition(';')[0]}"
