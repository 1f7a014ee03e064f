"""A census, for agreement with Regina and for speed: python benchmarks/census.py FILE.rga

Regina ships its closed orientable census as closed-or-census.rga. Each label is a manifold's name.
"""

import gc
import math
import sys
import time

import numpy as np
import regina
from measure import duration, report, speedup
from rivals import RememberingSum, rooted, su2

import pl_torus as pt

THEORIES = [pt.SU2(4), pt.SU2(5), pt.SU2(7), pt.SU2(5, root=3)]


def against_numpy(names: list[str]) -> None:
    """Each manifold is parsed beforehand, and seen once at each N. Both sides remember legs.

    NumPy is also given S, and checks no error.
    """
    pairs = [(M, tree) for M in map(pt.Manifold, names) if (tree := rooted(M)) and M._tree]
    roots = [(M._tree.root, tree.signature) for M, tree in pairs]
    pt.wrt(pt.SU2(4), pairs[0][0])  # loads our modules
    gc.freeze()  # or a collection of the census would be charged to whoever is running
    ratios = {}
    for N in range(5, 301):
        (S, twists), theory = su2(N), pt.SU2(N)
        start = time.perf_counter()
        baseline = RememberingSum(S, twists)
        theirs = [baseline(root, signature) for root, signature in roots]
        middle = time.perf_counter()
        ours = [pt.wrt(theory, M) for M, _ in pairs]
        end = time.perf_counter()
        assert np.count_nonzero(np.abs(ours) > 1e-3) > len(ours) / 2
        np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-7)
        label = f"{len(pairs)} trees at N = {N}, each: NumPy / ours"
        ratios[N] = (middle - start) / (end - middle)
        if N in (5, 31, 101, 299, 300):
            speedup(label, (middle - start) / len(pairs), (end - middle) / len(pairs))
    worst = min(ratios, key=ratios.get)
    result = (
        f"median {np.median(list(ratios.values())):.2f}x, worst {ratios[worst]:.2f}x at N = {worst}"
    )
    report("every N from 5 to 300", result)


def main(path: str) -> int:
    census, triangulations = regina.open(path), {}
    for packet in census.descendants():
        if packet.type() == regina.PacketType.Triangulation3:
            triangulations.setdefault(packet.label().partition(" : #")[0], packet)
    hyperbolic = [name for name in triangulations if name.startswith("Hyp")]
    against_numpy([name for name in triangulations if name not in hyperbolic])
    agree, differ, slowest = 0, [], (0.0, "")
    for i, (name, triangulation) in enumerate(triangulations.items()):
        if name in hyperbolic:
            continue
        M = pt.Manifold(triangulation.label())
        same = M.homology == str(triangulation.homology()) and all(
            math.isclose(
                abs(pt.wrt(x, M)) ** 2, triangulation.turaevViroApprox(x.N, x.root), abs_tol=1e-8
            )
            for x in THEORIES
        )
        if same:
            agree += 1
        else:
            differ.append(name)
        if i % 20 == 0 or "U/n" in name:
            start = time.perf_counter()
            pt.wrt_exact(pt.SU2(100 - i % 2), M)
            slowest = max(slowest, (time.perf_counter() - start, name))
    report("graph manifolds that agree", f"{agree} of {agree + len(differ)}")
    report("slowest exact value at N = 99 or 100", f"{duration(slowest[0])}, {slowest[1]}")
    print(*differ, sep="\n")
    return bool(differ)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
