"""The coloured Jones value of a link, at a root of unity."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce

from ..._support import timings
from ..._support.limits import Cost, LimitError, in_force, limited_by
from ...algebra.gauss import bracket
from ...algebra.theory import SpinTheory
from ...topology.links.colours import jones_factor
from ...topology.links.diagram import Diagram
from ..numbers.accuracy import Scaled
from .closed_braids import BraidTrace
from .floats import float_sum, in_floats
from .kashaev import kashaev_value
from .more_bits import repaired
from .problem import NARROWER, ColouredSum, Factors, factors_of
from .summation import Summation

type Plans = tuple[Factors, dict[ColouredSum, Summation], Cost]

# The trace kernel is compiled on first use. A call is charged this many nanoseconds for that, so
# that a small link does not wait for it, unless hundreds of its kind have gone before.
_KERNEL_START_TIME = 30_000_000
_MIN_PLANNED_PATHS = 64  # with fewer, a braid is summed in one pass and needs no slow planning
_ONE_PASS_TIME = 10_000  # nanoseconds for each crossing, which the pass's own cost leaves out

_logger = logging.getLogger(__name__)


def jones_value(
    theory: SpinTheory,
    diagram: Diagram,
    colours: Sequence[int],
    floor: float = 0,
    *,
    braid: Sequence[int] | None = None,
) -> Scaled:
    """J(L; c) with the phase of the linking numbers, over the first component's [c + 1].

    If the diagram is the closure of ``braid``, the trace kernel is used where it is cheaper.
    """
    if colours[0] == theory.N - 1:
        return kashaev_value(theory, diagram, colours, floor)
    task = f"the Jones value of a link with {len(diagram.signs)} crossings in {theory}"
    trace = None
    if braid and colours[0] and len(set(colours)) == 1:
        trace = BraidTrace(theory, braid, len(colours), colours[0], task)
    if trace is None or not trace.cost.allowed:
        return _sum_colours(theory, diagram, colours, floor, task)

    time = trace.cost.nanoseconds + (0 if trace.is_repeated else _KERNEL_START_TIME)
    is_planning_slow = trace.path_count >= _MIN_PLANNED_PATHS
    crossing_time = timings.LINK_PLANNED if is_planning_slow else _ONE_PASS_TIME
    if time > len(diagram.signs) * crossing_time:
        # The planner searches for a share of the time limit, which here is the kernel's time.
        timeout = min(math.ceil(time / 10**9), in_force().seconds)
        with suppress(LimitError):
            with limited_by(replace(in_force(), seconds=timeout)):
                plans = _plan_sums(theory, diagram, colours, task)
            if plans[2].allowed and plans[2].nanoseconds <= time:
                return _sum_colours(theory, diagram, colours, floor, task, plans)
    _logger.debug("%s goes to the trace kernel, at %s", task, trace.cost)
    if (result := trace.compute_in_floats(floor)).is_accurate(floor):
        return result.without_noise()
    # In more bits the kernel's blocks are dense, so the planner's sparse sums come first.
    try:
        return _sum_colours(theory, diagram, colours, floor, task)
    except LimitError:
        return trace.compute_accurately(floor)


def _plan_sums(theory: SpinTheory, diagram: Diagram, colours: Sequence[int], task: str) -> Plans:
    factors = factors_of(diagram, colours, theory.N - 2, task)
    sums = {problem: float_sum(problem) for problem in factors.sums}
    return factors, sums, sum((each.cost for each in sums.values()), Cost(0, 0))


def _sum_colours(
    theory: SpinTheory,
    diagram: Diagram,
    colours: Sequence[int],
    floor: float,
    task: str,
    plans: Plans | None = None,
) -> Scaled:
    factors, sums, cost = plans or _plan_sums(theory, diagram, colours, task)
    cost.require(task, NARROWER)
    values = {problem: in_floats(theory, each, task) for problem, each in sums.items()}
    size, exponent = jones_factor(theory, diagram, colours)
    factor, parts = Scaled(size, 0, exponent), list(factors.sums.elements())
    for colour in factors.cut_colours:
        unknot, exponent = bracket(colour + 1, theory.root, theory.N)
        factor = factor.times(Scaled(1 / unknot, 0, -exponent))
    result = reduce(Scaled.times, (values[part] for part in parts), factor)
    return repaired(result, theory, parts, factor, floor, task)


def jones_cost(theory: SpinTheory, diagram: Diagram, colours: Sequence[int]) -> Cost:
    return _plan_sums(theory, diagram, colours, "its Jones value")[2]
