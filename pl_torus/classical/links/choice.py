"""Which drawing of a link is summed, and in which of the two ways. No clock has a say in that."""

import math

from ..._support import timings
from ..._support.caches import Cache
from ..._support.limits import in_force
from ...topology.links.diagram import Diagram
from ...topology.links.redrawing import redrawings
from .contraction import Contraction
from .one_pass import OnePass
from .plan import Price, plan_for, rough_time
from .problem import ColouredSum
from .summation import Summation
from .term_list import TERM_BYTES, terms_of

_MOST_TERMS = 2**22  # more would take too long to list, with no bar and no Ctrl-C
_SEARCH_SHARE = 0.1  # of a sum's time, that may go into looking for a better way
_MOST_DRAWINGS = 200

_DRAWINGS: Cache[tuple[object, ...], Diagram] = Cache(2**23)


def cheapest_sum(
    problem: ColouredSum,
    price: Price,
    copies: int = 0,
    memory: float = math.inf,
    repeats: float = 1,
) -> Summation:
    """``copies`` and ``memory`` are as in ``plan_for``. The sum will be done ``repeats`` times."""
    crossings = len(problem.diagram.signs)
    planning = crossings * timings.LINK_PLANNED
    least_if_planned = planning + repeats * 2 * crossings * price.step

    def in_one_pass(problem: ColouredSum, time: float, listing: float) -> OnePass | None:
        """If its terms could take less than this time, and listing them less than that."""
        each = timings.LINK_LISTED + repeats * price.product_term
        room = min(memory, in_force().memory) / (2 * TERM_BYTES)
        most = min(time / each, listing / timings.LINK_LISTED, room, _MOST_TERMS + 20 * crossings)
        terms = terms_of(problem.diagram, problem.colours, problem.level, problem.open_count, most)
        found = None if terms is None else OnePass(problem, terms, price, copies)
        return found if found and found.cost.memory <= min(memory, in_force().memory) else None

    listing = planning / 3
    quick = in_one_pass(problem, least_if_planned, listing)
    if quick is not None and repeats * quick.cost.nanoseconds <= least_if_planned:
        return quick

    problem.refuse_if_too_wide()
    planned = Contraction(plan_for(problem, price, copies, memory, time_to_beat=0))
    drawing = _cheapest_drawing(problem, price, repeats * planned.cost.nanoseconds)
    if _SEARCH_SHARE * planned.cost.nanoseconds > planning / 2 or drawing != problem.diagram:
        time_to_beat = math.inf
        for each in dict.fromkeys([drawing, problem.diagram]):
            plan = plan_for(problem._replace(diagram=each), price, copies, memory, time_to_beat)
            planned = min(planned, Contraction(plan), key=_expense)
            time_to_beat = min(planned.cost.nanoseconds, 1e300)
    time = repeats * min(planned.cost.nanoseconds, 1e200)
    if _SEARCH_SHARE * time > 2 * listing and (quick is None or drawing != problem.diagram):
        quick = in_one_pass(planned.problem, time, _SEARCH_SHARE * time) or quick
    return planned if quick is None else min(planned, quick, key=_expense)


def _expense(summation: Summation) -> tuple[bool, int]:
    return not summation.cost.allowed, summation.cost.nanoseconds


def _cheapest_drawing(problem: ColouredSum, price: Price, time: float) -> Diagram:
    """Try other drawings, while that is a small share of the time that the best would take."""
    each = timings.LINK_PLANNED / 2 * len(problem.diagram.signs)
    most = min(_SEARCH_SHARE * min(time, in_force().seconds * 10**9), timings.LINK_REDRAWING)
    if most < 8 * each:
        return problem.diagram

    def search() -> Diagram:
        best = problem.diagram
        least = first = rough_time(problem, price)
        for tried, drawing in enumerate(redrawings(problem.diagram), 2):
            if (found := rough_time(problem._replace(diagram=drawing), price)) < 0.95 * least:
                best, least = drawing, found
            if tried * each > min(most, _SEARCH_SHARE * time * least / first):
                break
            if tried == _MOST_DRAWINGS:
                break
        return best

    key = problem.diagram, tuple(problem.colours), problem.level, problem.open_count, price, most
    return _DRAWINGS.get(key, search, lambda found: 4000 * len(found.signs))


def forget() -> None:
    _DRAWINGS.clear()
