"""A bundle's Z in floats, by the fastest method."""

import logging

from .._support.limits import fastest
from ..algebra.parity import is_forbidden
from ..algebra.skein import Insertion
from ..algebra.theory import RegisterTheory
from ..topology.manifold import Framed
from .costs import wrt_costs
from .gauss.closed_form import closed_form_cost, trace_sums
from .numbers.accuracy import Scaled, describe_cancellation

_SMALL_N = 2**64

_logger = logging.getLogger(__name__)


def bundle_value(
    theory: RegisterTheory,
    bundle: Framed,
    insertions: list[Insertion],
    method: str,
    floor: float = 0,
) -> Scaled:
    """Z to within the tolerance of max(|Z|, 2^floor)."""
    if not insertions and method != "dp" and theory.N < _SMALL_N:  # no choice to make or to price
        result = trace_sums(theory, bundle, []).in_floats()
        if result.is_accurate(floor):
            return result
    costs = wrt_costs(theory, insertions, method)
    engine = fastest(costs)
    task = f"Z for {theory} with {len(insertions)} loops"
    advice = "try a smaller N or fewer loops, method='auto', or an estimate from sample_wrt"
    costs[engine].require(task, advice)
    _logger.debug("%s: %s, %s", task, engine, costs[engine])

    if engine == "gauss":
        result = trace_sums(theory, bundle, insertions).in_floats()
    else:
        from .dp.monodromy_matrix import monodromy_matrix
        from .dp.trace import by_dp

        result = by_dp(theory, monodromy_matrix(theory, bundle.g), insertions, engine)
        result = result._replace(value=result.value * complex(bundle.phase)).with_underflow()
    if result.is_accurate(floor):
        return result
    if is_forbidden(theory, bundle.g, insertions):
        return Scaled(0j, 0)

    sums = trace_sums(theory, bundle, insertions)
    repair = closed_form_cost(sums.space, insertions, precise=True)
    repair.require(f"{describe_cancellation(result, task)}; redoing it in more bits", advice)
    return sums.in_more_bits(floor)
