"""Graph manifolds against Regina and NumPy, and at large N: python benchmarks/manifolds.py"""

from functools import partial

import numpy as np
import regina
from measure import duration, report, seconds, speedup
from rivals import by_einsum, dense_tree_sum, rooted, su2

import pl_torus as pt

BRIESKORN = "SFS [S2: (2,1) (3,1) (7,-6)]"  # Regina's name for Σ(2,3,7)


def against_regina() -> None:
    space = regina.SFSpace()
    for fibre in [(2, 1), (3, 1), (7, -6)]:
        space.insertFibre(*fibre)
    built, minimal, simplified = (space.construct() for _ in range(3))
    simplified.simplify()
    while minimal.size() > 7:  # as in Regina's census
        minimal.simplifyExhaustive(4)

    def ours() -> complex:  # from the fibres, so that nothing about the manifold is remembered
        return pt.wrt(pt.SU2(21), pt.Manifold.seifert([(2, 1), (3, 1), (7, -6)]))

    [time] = seconds(ours, repeats=200)
    tree = rooted(pt.Manifold(BRIESKORN))

    def dense() -> complex:  # makes its S, but is given the graph and its signature
        return dense_tree_sum(*su2(21), tree)

    assert abs(ours()) > 0.01 and np.isclose(dense(), ours())
    speedup("Σ(2,3,7), N = 21; the dense sum in NumPy", *seconds(dense, ours, repeats=200))
    # Regina's time depends on the triangulation, and the smallest is not the quickest.
    for kind, triangulation in [
        ("minimal", minimal),
        ("as built", built),
        ("simplified", simplified),
    ]:
        theirs = partial(triangulation.turaevViroApprox, 21, 1)
        label = f"Σ(2,3,7), N = 21; Regina, {kind}, {triangulation.size()} tetrahedra"
        speedup(label, seconds(theirs, repeats=0)[0], time, 1000)
        assert np.isclose(theirs(), abs(ours()) ** 2)


def with_cycles() -> None:
    chain = [(v, v + 1) for v in range(31)] + [(v, v + 1) for v in range(0, 32, 2)]
    ladder = [(v, v + 2) for v in range(38)] + [(v, v + 1) for v in range(0, 40, 2)]
    for label, N, count, edges in [
        ("32 vertices, 16 doubled edges", 5, 32, chain),
        ("a ladder of 20 rungs", 7, 40, ladder),
    ]:
        weights = [-3] * count
        calls = partial(by_einsum, N, weights, edges), partial(from_the_graph, N, weights, edges)
        theirs, ours = (call() for call in calls)
        assert abs(ours) > 0.01 and np.isclose(theirs, ours)
        speedup(f"{label}, N = {N}: einsum / ours", *seconds(*calls))


def from_the_graph(N: int, weights: list[int], edges: list[tuple[int, int]]) -> complex:
    return pt.wrt(pt.SU2(N), pt.Manifold.plumbing(weights, edges))


def growth() -> None:
    pair = "SFS [D: (2,1) (3,1)] U/m SFS [D: (2,1) (5,2)], m = [ 1,2 | 1,1 ]"
    for label, name in [("Σ(2,3,7)", BRIESKORN), ("two Seifert pieces", pair)]:
        small, large = seconds(
            *(partial(pt.wrt, pt.SU2(N), name) for N in (10**5, 10**6)), repeats=2
        )
        result = f"{duration(large)} / {duration(small)} = {large / small:.1f}x"
        report(f"{label}, N = 10^6 over N = 10^5", result, "<= 15x", large <= 15 * small)
    spaces = [pt.Manifold.seifert([(2, 1), (3, 1), (alpha, 5)]) for alpha in (7, 10**18 + 9)]
    small, large = seconds(*(partial(pt.wrt, pt.SU2(10**5), M) for M in spaces))
    report("the fibre (10^18 + 9, 5) over (7, 5), N = 10^5", f"{large / small:.2f}x")
    [time] = seconds(partial(pt.wrt, pt.SU2(10**100), pt.Manifold.lens(3**200, 2**300)))
    report("L(3^200, 2^300), N = 10^100", duration(time))


if __name__ == "__main__":
    against_regina()
    with_cycles()
    growth()
