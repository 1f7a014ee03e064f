"""Mapping classes: python benchmarks/surfaces.py [dense] [reach] [regina] [circuits] [CENSUS]

CENSUS is the path of censuses/S_2_0.txt in a checkout of github.com/MarkCBell/bundles.
"""

import math
import multiprocessing
import random
import statistics
import sys
import tempfile
import time
from functools import partial, reduce
from pathlib import Path

import numpy as np
import regina
from measure import command, duration, report, seconds, speedup
from snappy.twister import Surface

import pl_torus as pt

WORD = "aBcBcDeDcB"
# Ten evenly spaced lines of that census, which is sorted by volume; and its first line.
SAMPLED_WORDS = [
    *["aabcDDDee", "aaBCCBDE", "aabCddCe", "aabcccDeDe", "aaabbCddEd"],
    *["aaBBccBDE", "abAbCCCdEd", "abbacBBDcD", "aaaaBBcBcD", "aBacBBDDce"],
]
SMALLEST_WORD = "aabcdE"
REGINA_TIMEOUT = 10  # seconds


def compare_with_dense_products() -> None:
    """The baseline keeps each twist's matrix, scales columns for a diagonal one, and replaces its
    last product with an elementwise sum."""
    f = pt.MappingClass("S_2", WORD)

    def trace_dense(factors: list[np.ndarray]) -> complex:
        *others, last = factors
        others[1] = others[0][:, None] * others[1]
        product = reduce(lambda x, y: x * y if y.ndim == 1 else x @ y, others[1:])
        return complex((product * last.T).sum())

    for N, target in ((15, 5), (31, 20)):
        theory, manifold, factors = pt.SO3(N), pt.Manifold(f), []
        for letter in WORD:
            matrix = pt.compute_representation(theory, pt.MappingClass("S_2", letter))
            factors.append(matrix.diagonal().copy() if letter in "aAeE" else matrix)
        baseline, ours = partial(trace_dense, factors), partial(pt.wrt, theory, manifold)
        assert math.isclose(abs(baseline()), abs(ours()), rel_tol=1e-9)
        times = seconds(baseline, ours, repeats=20 if N == 15 else 2)
        speedup(f"{WORD} in {theory}: dense products / ours", *times, target)


def measure_large_levels() -> None:
    command("wrt", f"Bundle(S_2, {WORD})", "--theory", "so3", "-N", 5)  # compiles the kernel
    for kind, N in (("Bundle", 61), ("Splitting", 101)):
        run = command("wrt", f"{kind}(S_2, {WORD})", "--theory", "so3", "-N", N)
        assert "tau" in run.output, run.errors
        result = f"{duration(run.seconds)}, {run.megabytes:.0f} MB"
        is_met = run.seconds < 30 and run.megabytes < 2000
        report(f"{kind}(S_2, {WORD}) in SO3({N})", result, "30 s, 2 GB", is_met)


def time_regina(signature: str) -> tuple[float, float]:
    triangulation, start = regina.Triangulation3(signature), time.perf_counter()
    return triangulation.turaevViroApprox(7, 1), time.perf_counter() - start


def compare_with_regina() -> None:
    """Regina gets the narrowest of ten simplified triangulations, whose making is not timed. Our
    time includes parsing the word, with the twists already built. A timeout is a lower bound."""
    theory, ratios = pt.SU2(7), []
    for word in [*SAMPLED_WORDS, SMALLEST_WORD]:
        bundle, candidates = Surface("S_2").bundle("*".join(word)), []
        for _ in range(10):
            bundle.randomize()
            candidates.append(regina.Triangulation3(bundle.filled_triangulation()._to_string()))
            candidates[-1].simplify()
        best = min(candidates, key=lambda x: (x.niceTreeDecomposition().width(), x.size()))
        ours, label = partial(pt.turaev_viro, theory, f"S_2: {word}"), "Regina"
        with multiprocessing.get_context("fork").Pool(1) as pool:
            try:
                value, baseline = pool.apply_async(time_regina, [best.isoSig()]).get(REGINA_TIMEOUT)
                assert math.isclose(value, ours(), rel_tol=1e-6, abs_tol=1e-6)
            except multiprocessing.TimeoutError:
                baseline, label = REGINA_TIMEOUT, "Regina's timeout"
        [elapsed] = seconds(ours)
        speedup(f"{word}, {best.size()} tetrahedra: {label} / ours", baseline, elapsed)
        ratios.append(baseline / elapsed)
    median = statistics.median(ratios[:-1])
    report("|Z|² in SU2(7), median of the ten", f">= {median:.3g}x", ">= 1000x", median >= 1000)


def count_gates() -> None:
    theory, rng = pt.SO3(5), random.Random(0)
    counts = pt.trace_test(theory, f"S_2: {WORD}", mixed_state="sampled").resources()
    is_met = counts.qubits <= 4 and counts.cnots <= 54
    report(
        f"trace test of {WORD}", f"{counts.qubits} qubits, {counts.cnots} CNOTs", "4, 54", is_met
    )

    curves = [f"{kind}{i + 1}" for kind in "mlc" for i in range(20 - (kind == "c"))]
    f = pt.MappingClass(20)
    while len(f.twists) < 500:
        f @= f"{rng.choice(curves)}^{rng.choice([-1, 1])}"
    test = pt.manifold_test(theory, pt.Manifold.from_heegaard_splitting(f))
    with tempfile.TemporaryDirectory() as directory:
        [elapsed] = seconds(lambda: (test.resources(), test.export(directory)), repeats=0)
    counts = test.resources()
    result = f"{counts.qubits} qubits, {counts.cnots / 500:.1f} CNOTs a twist, {duration(elapsed)}"
    is_met = counts.qubits <= 60 and counts.cnots <= 20 * 500
    report("splitting of genus 20 with 500 twists m, l and c", result, "60, 20", is_met)


def sweep_census(path: str) -> None:
    with tempfile.TemporaryDirectory() as directory:
        options = "--surface", "S_2", "--theory", "so3", "-N", "5:15", "--workers", 2
        run = command("sweep", Path(path).resolve(), *options, "-o", Path(directory, "out.csv"))
    assert run.output.startswith(f"{6 * len(Path(path).read_text().splitlines())} rows"), run.errors
    result = f"{duration(run.seconds)}, {run.megabytes:.0f} MB"
    report("the census in SO3(5) to SO3(15)", result, "2 min", run.seconds < 120)


if __name__ == "__main__":
    PARTS = {
        "dense": compare_with_dense_products,
        "reach": measure_large_levels,
        "regina": compare_with_regina,
        "circuits": count_gates,
    }
    for name in sys.argv[1:] or PARTS:
        PARTS.get(name, partial(sweep_census, name))()
