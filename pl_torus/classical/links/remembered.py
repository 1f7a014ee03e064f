"""How a surgery is summed in floats, with what earlier surgeries have left in the caches.

Two tables serve many surgeries: a theory's crossings, and a link's J, which does not depend on the
slopes. Either may cost far more than one sum. So it is made only once the sums that it would have
spared have taken about as long as it will.
"""

import logging
import math
from dataclasses import dataclass
from functools import cache

from ..._support import timings
from ..._support.caches import Cache
from ..._support.limits import Cost
from ...algebra.theory import SpinTheory
from ...topology.links.diagram import Diagram
from ..numbers.accuracy import Scaled
from ..numbers.twins import Twins
from . import choice
from .elimination import Elimination, plan_elimination
from .floats import float_sum, float_table, in_floats, weighted
from .problem import NARROWER, ColouredSum
from .summation import Summation


@dataclass
class _History:
    """For one link in one theory. ``spent`` is the nanoseconds of its closed sums so far."""

    closed: Summation | None = None
    open_cost: Cost | None = None
    spent: int = 0


_ENTRY_BYTES = 32
_PLANNING_FACTOR = 4  # an elimination within so many times the time of planning is not compared
_TABLES: Cache[tuple[Diagram, SpinTheory], Twins] = Cache(2**29)
_HISTORIES: Cache[tuple[Diagram, SpinTheory, float], _History] = Cache(2**25)
_LOST_TIME: Cache[SpinTheory, int] = Cache(2**20)  # nanoseconds, for lack of a theory's crossings

_logger = logging.getLogger(__name__)


def surgery_sum(theory: SpinTheory, problem: ColouredSum, task: str) -> Scaled:
    """The sum in floats, with its rounding error."""
    key, crossings = (problem.diagram, theory), len(problem.diagram.signs)
    if (table := _TABLES.find(key)) is not None:
        return weighted(theory, table, problem.columns)
    history_key = *key, _TABLES.max_bytes
    history = _HISTORIES.find(history_key) or _History()
    planning = crossings * timings.LINK_PLANNED
    method = _choose_method(theory, problem, history, planning)
    _HISTORIES.put(history_key, history, 1000 + (history.closed.own_bytes if history.closed else 0))
    method.cost.require(task, NARROWER)
    is_recurring = history.spent > planning
    history.spent += method.cost.nanoseconds
    if (
        is_recurring
        and _ENTRY_BYTES * math.prod(map(len, problem.colours)) <= _TABLES.max_bytes / 2
    ):
        opened = cache(
            lambda: float_sum(problem._replace(columns=(), open_count=len(problem.colours)))
        )
        cost = history.open_cost = history.open_cost or opened().cost
        if cost.allowed and cost.nanoseconds <= 2 * history.spent:
            table = _TABLES.get(
                key, lambda: float_table(theory, opened(), task), lambda x: 1000 + x.values.nbytes
            )
            return weighted(theory, table, problem.columns)
    if isinstance(method, Elimination):
        _logger.debug("%s: Elimination, %s", task, method.cost)
        return method.evaluate()
    return in_floats(theory, method.with_columns(problem.columns), task)


def _choose_method(
    theory: SpinTheory, problem: ColouredSum, history: _History, planning: int
) -> Elimination | Summation:
    direct = plan_elimination(theory, problem)
    if direct is not None and not (direct.cost + direct.setup).allowed:
        direct = None
    lost_time = _LOST_TIME.find(theory) or 0
    is_ready = direct is not None and direct.setup.nanoseconds <= planning + lost_time
    if direct is not None and is_ready and direct.cost.nanoseconds <= _PLANNING_FACTOR * planning:
        return direct
    if history.closed is None or not history.closed.cost.allowed:  # the limits may have changed
        history.closed = float_sum(problem)
    if direct is None or direct.cost >= history.closed.cost:
        return history.closed
    if is_ready:
        return direct
    _LOST_TIME.put(
        theory, lost_time + history.closed.cost.nanoseconds - direct.cost.nanoseconds, 1000
    )
    return history.closed


def forget() -> None:
    """Clear all that is kept of links. What is kept of theories stays."""
    _TABLES.clear()
    _HISTORIES.clear()
    choice.forget()
