"""Circuit sizes, and error against queries: python benchmarks/circuits.py [picture.png]"""

import sys
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from measure import duration, report, seconds

import pl_torus as pt

KINDS = (pt.SU2, pt.SO3, pt.Weyl)
LOOPS = [(1, 1), (1, 2), (2, 1)]


def cnots(theory: pt.Theory, word: str, loops: list = LOOPS, compiled: bool = True) -> int:
    return pt.trace_test(theory, word, loops, compiled=compiled).resources().cnots


def sizes() -> None:
    for kind in KINDS:
        small, large = cnots(kind(2**16 - 15), "RL"), cnots(kind(2**32 - 5), "RL")
        result = f"{large} / {small} = {large / small:.2f}"
        report(
            f"{kind.__name__}: CNOTs at 2^32 - 5 over 2^16 - 15", result, "<= 6", large <= 6 * small
        )
    count = cnots(pt.SU2(4), "RL", [(1, 0)])
    report("SU2(4), RL, loop (1,0): CNOTs", str(count), "<= 100", count <= 100)
    for theory in (kind(N) for kind in KINDS for N in (5, 31, 127)):
        ours, literal = (cnots(theory, "T^2 S T", compiled=compiled) for compiled in (True, False))
        report(
            f"{theory}: CNOTs, literal over compiled", f"{literal} / {ours} = {literal / ours:.1f}"
        )
    for kind in KINDS[:2]:
        levels = [N for N in range(3, 33) if N % 2 or kind is pt.SU2] + [127, 2**16 - 15]
        ratio, N = max((cnots(kind(N), "(RL)^500") / cnots(kind(N), "RL"), N) for N in levels)
        result = f"{ratio:.2f} at N = {N}"
        report(f"{kind.__name__}: (RL)^500 over RL, at worst", result, "<= 4", ratio <= 4)
    for kind in KINDS:
        test = pt.trace_test(kind(2**64 - 59), "RL", LOOPS)
        [time], found = seconds(test.resources, repeats=0), test.resources()
        result = f"{found.qubits} qubits, {found.cnots} CNOTs, depth <= {found.depth}"
        report(f"{kind.__name__}(2^64 - 59), counted in {duration(time)}", result)


def few_ancillas() -> None:
    loops = [(k % 3, k % 5 - 2) for k in range(20)]
    tests = {
        "SU2(4), 20 loops": pt.trace_test(pt.SU2(4), "RL", loops, ancillas="counter"),
        "c(0), 20 entries": pt.coefficient_test([*range(1, 11)] * 2, 0, ancillas="counter"),
    }
    for name, test in tests.items():
        [time] = seconds(test.estimate, repeats=0)
        report(
            f"{name}, with a counter, on lightning", f"{len(test.wires)} qubits, {duration(time)}"
        )


def error_against_queries(path: str) -> None:
    case = pt.SO3(7), "RL", [(1, 0), (0, 1)]
    test, truth = pt.trace_test(*case), pt.wrt(*case)
    methods = {
        "sampling": (partial(test.estimate, progress=False), [3, 1, 0.3, 0.1]),
        "amplitude estimation": (
            partial(test.estimate, method="qae", progress=False),
            [3, 1, 0.3, 0.1, 0.03],
        ),
        "classical sampling": (partial(pt.sample_wrt, *case), [3, 1, 0.3, 0.1, 0.03]),
    }
    figure, axes = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    for name, (estimate, epsilons) in methods.items():
        runs = [
            [estimate(epsilon=epsilon, seed=seed) for seed in range(12)] for epsilon in epsilons
        ]
        queries = [np.mean([run.queries for run in row]) for row in runs]
        errors = [np.sqrt(np.mean([abs(run.value - truth) ** 2 for run in row])) for row in runs]
        slope = np.polyfit(np.log(queries), np.log(errors), 1)[0]
        report(f"{name}: error against queries", f"slope {slope:.2f}")
        axes.loglog(queries, errors, "o-", label=f"{name}, slope {slope:.2f}")
    axes.set(xlabel="queries (classical: samples)", ylabel="root-mean-square error in Z")
    axes.set_title("SO3(7), RL, 2 loops; 12 seeds a point")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)
    report("picture", path)


if __name__ == "__main__":
    sizes()
    few_ancillas()
    error_against_queries(sys.argv[1] if sys.argv[1:] else "error_against_queries.png")
