"""Surgeries and links: python benchmarks/links.py [dense] [regina] [large] [braids] [refusals]

It needs SnapPy, Regina and opt_einsum. Nothing about a link is kept between calls. The
times leave out the search for a manifold's link, which is given on its own line.
"""

import math
import random
import statistics
import sys
import time
from functools import cache, partial

import regina
import snappy
from dense_links import dense_z
from measure import duration, peak_megabytes, report, seconds, speedup

import pl_torus as pt
from pl_torus.classical.links import choice, remembered
from pl_torus.topology import names
from pl_torus.topology.links import network
from pl_torus.topology.snappy import drilling

CENSUS = snappy.OrientableClosedCensus
NAMES = [str(CENSUS[i]) for i in range(0, 11000, 110)]


def ours(theory: pt.Theory, manifold: pt.Manifold) -> complex:
    network._share.cache_clear()
    remembered.forget()
    choice.forget()
    return pt.wrt(theory, manifold)


def searched(name: str) -> pt.Manifold:
    drilling.forget()
    names._parsed.cache_clear()
    return pt.Manifold(name)


@cache
def hundred() -> list[pt.Manifold]:
    searched(NAMES[0])  # opens SnapPy's tables
    manifolds, times = [], []
    for name in NAMES:
        start = time.perf_counter()
        manifolds.append(searched(name))
        times.append(time.perf_counter() - start)
    result = f"median {duration(statistics.median(times))}, worst {duration(max(times))}"
    report("finding a link, with nothing remembered", result)
    return manifolds


def ratios(what: str, pairs: list[list[float]], target: float = 0) -> None:
    each = sorted(theirs / own for theirs, own in pairs)
    theirs, own = map(statistics.median, zip(*pairs, strict=True))
    median = statistics.median(each)
    result = f"median {median:.3g}x ({duration(theirs)} / {duration(own)}), worst {each[0]:.3g}x"
    report(
        f"{what}, {len(pairs)} with Z not 0",
        result,
        f">= {target}x" if target else "",
        median >= target,
    )


def dense() -> None:
    """Both sides get the same link, and keep what they have made for a theory.

    They are warmed on a hundred other manifolds. Each manifold is then timed at its first call, so
    any crossing or slope that is new to a side is paid for.
    """
    others = [pt.Manifold(str(CENSUS[i])) for i in range(55, 11000, 110)]
    for theory in (pt.SO3(15), pt.SU2(16), pt.SO3(31), pt.SU2(32), pt.SO3(61)):
        times, kept = [], {}
        for manifold in others:
            seconds(
                partial(dense_z, theory, manifold, kept), partial(ours, theory, manifold), repeats=0
            )
        for manifold in hundred():
            calls = partial(dense_z, theory, manifold, kept), partial(ours, theory, manifold)
            pair = seconds(*calls, repeats=0)
            expected, z = (call() for call in calls)
            assert abs(expected - z) < 1e-7
            if abs(z) > 1e-6:  # we know some zeros with no sum at all
                times.append(pair)
        ratios(f"{theory}: dense / ours", times, 2)


def triangulation(name: str) -> regina.Triangulation3:
    """The smallest of a few tries, since Regina's time depends on it so much."""
    tries = []
    for _ in range(5):
        manifold = snappy.Triangulation(name)
        manifold.randomize()
        tries.append(regina.Triangulation3(manifold.filled_triangulation()._to_string()))
        tries[-1].simplify()
    return min(tries, key=lambda each: (each.niceTreeDecomposition().width(), each.size()))


def against_regina() -> None:
    theory, times = pt.SU2(11), []
    nonzero = [M for M in hundred() if abs(ours(theory, M)) > 1e-6]
    for manifold in nonzero[:10]:  # those of least volume, on which Regina does best
        closed, start = triangulation(str(manifold)), time.perf_counter()
        theirs = closed.turaevViroApprox(theory.N)
        taken = time.perf_counter() - start
        assert math.isclose(theirs, abs(ours(theory, manifold)) ** 2, abs_tol=1e-7)
        times.append([taken, *seconds(partial(ours, theory, manifold), repeats=3)])
        speedup(f"  {manifold}, {closed.size()} tetrahedra", *times[-1])
    ratios("SU2(11): Regina / ours", times, 100)


def large() -> None:
    setup = "import pl_torus as pt; weeks = pt.Manifold('m003(-3,1)'); pt.wrt(pt.SU2(5), weeks)"
    for N in (101, 100):
        _, peak = peak_megabytes(setup, f"pt.wrt(pt.SU2({N}), weeks)")
        [taken] = seconds(partial(ours, pt.SU2(N), pt.Manifold("m003(-3,1)")), repeats=3)
        report(
            f"the Weeks manifold in SU2({N})",
            f"{duration(taken)}, {peak:.0f} MB",
            "< 1 GB",
            peak < 1000,
        )


def braids() -> None:
    for theory, colour in ((pt.SU2(7), 1), (pt.SU2(21), 5)):
        times = {}
        for length in (100, 1000):
            times[length] = []
            for seed in range(5):
                rng = random.Random(seed)
                link = pt.Link.from_braid(rng.choices([1, -2, 3], k=length))  # nothing cancels
                assert abs(pt.jones(theory, link, colour)) > 0
                times[length] += seconds(partial(pt.jones, theory, link, colour), repeats=3)
        each = sorted(long / short for short, long in zip(*times.values(), strict=True))
        short, long = map(statistics.median, times.values())
        result = (
            f"{duration(long)} / {duration(short)}: median {each[2]:.1f}x, worst {each[-1]:.1f}x"
        )
        report(f"four strands, 1,000 / 100 crossings, {theory}, colour {colour}", result)


def refusals() -> None:
    """From a braid's letters to the answer or the refusal, once."""
    rng = random.Random(0)
    letters = [*range(1, 100), *range(-99, 0)]
    cases = {f"100 strands, {n:,} crossings": rng.choices(letters, k=n) for n in (10**5, 10**6)}
    cases |= {f"[1, -2] * {n}": [1, -2] * n for n in (5000, 50_000)}
    for what, word in cases.items():
        start = time.perf_counter()
        try:
            outcome = f"{pt.jones(pt.SU2(5), pt.Link.from_braid(word)):.6g}"
        except pt.LimitError:
            outcome = "refused"
        report(what, f"{outcome} after {duration(time.perf_counter() - start)}")


if __name__ == "__main__":
    parts = {
        "dense": dense,
        "regina": against_regina,
        "large": large,
        "braids": braids,
        "refusals": refusals,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
