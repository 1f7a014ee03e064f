"""Measure the constants behind our estimates of time again: python benchmarks/timings.py

Each job is dominated by one group of the constants in pl_torus/_support/timings.py. If its time is
far from its estimate, multiply that group by the factor shown.
"""

import random
import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

from measure import duration, random_loops, report

import pl_torus as pt
from pl_torus._support.limits import Cost

Job = Callable[[], object]


def jobs(size: int) -> dict[str, Job]:
    """``size`` is 0 for a warm-up and 1 for the run, so that nothing is found in a cache."""
    rng, N = random.Random(size), 1001 + 2 * size
    small = [rng.randint(1, 1000) for _ in range(1000)]
    large = [rng.getrandbits(60) for _ in range(40)]
    loops, su2 = random_loops(200, N), pt.SU2(N)
    anyons = pt.Anyons("SU(3)_30")
    surgery = pt.Link.from_braid([1, -2] * 3).surgery(1, 2, 3)
    pair = "SFS [D: (2,1) (3,1)] U/m SFS [D: (2,1) (5,2)], m = [ 1,2 | 1,1 ]"
    return {
        "NUMPY_*": partial(pt.wrt, pt.SU2(61 + size), "RL", loops[:20], method="dp"),
        "NUMBA_*": partial(pt.wrt, su2, "RL", loops, method="dp"),
        "GAUSS_*": partial(pt.wrt, pt.SU2(10**18 + size), "RL", random_loops(14, 10**18)),
        "GRAPH_*": partial(pt.wrt, pt.SU2(200 * N), pair),
        "DENSE_*": partial(pt.wrt, anyons, "RL", [(1, 2, 1), (2, 1 + 2 * size, 2)] * 3),
        "EXACT_ARRAY_*": partial(pt.wrt_exact, pt.SU2(100 + size), "RRL", loops[:50]),
        "EXACT_PRODUCT*, EXACT_SUM": partial(pt.wrt_exact, pt.SU2(99 + size), pair),
        "LINK_CROSSING, LINK_SERIES": partial(pt.wrt, pt.SO3(35 + 2 * size), surgery),
        "LINK_LANE": partial(pt.wrt_exact, pt.SO3(21 + 2 * size), surgery),
        "MEET_*": partial(pt.coefficient, large, sum(large[::2]) - sum(large[1::2])),
        "LIMBS_*": partial(pt.coefficient, small, sum(small) % 2),
        "COEFFICIENT_*": partial(pt.coefficient_table, pt.Weyl(N), loops[:10]),
        "SAMPLE*": partial(pt.sample_wrt, su2, "RL", loops[:20], shots=200_000, seed=size),
        "BUILD_STEP": lambda: pt.trace_test(pt.SU2(2**64 + size), "RL", loops[:3]).wires,
        "BUILD_ANYON_ENTRY": lambda: pt.trace_test(anyons, "RL", [(1, 2, 1 + size)] * 3).wires,
    }


def estimate_and_time(job: Job) -> tuple[float, float]:
    """The largest estimate that the job checks against the limit, and what it then takes."""
    with patch.object(Cost, "require", autospec=True) as require:
        start = time.perf_counter()
        job()
        taken = time.perf_counter() - start
    return max(call.args[0].nanoseconds for call in require.call_args_list) / 1e9, taken


if __name__ == "__main__":
    for (group, job), warm_up in zip(jobs(1).items(), jobs(0).values(), strict=True):
        warm_up()
        estimated, taken = estimate_and_time(job)
        result = f"{duration(taken)}, estimated as {duration(estimated)}"
        report(group, f"{result}: factor {taken / estimated:.2g}")
