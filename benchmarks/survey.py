"""Each feature and interface, beside its best rival: python benchmarks/survey.py [warm] [cold]

No other benchmark uses these inputs. The ratios are printed worst first, and below 1 we lose.
"""

import inspect
import itertools
import json
import math
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial, reduce
from pathlib import Path

import numpy as np
import regina
import snappy
import torch
from classical import anyon_matrices
from dense_links import dense_z
from links import ours as compute_surgery
from links import triangulation
from measure import command, duration, report, seconds, speedup
from rivals import by_einsum, dense_tree_sum, rooted, su2

import pl_torus as pt

type Case = tuple[str, Callable[[], object], Callable[[], object]]  # a label, the rival, and ours

RNG = random.Random(2027)
README_COMMANDS = [
    "wrt RL -N 5 --loop 1,0",
    "wrt RL -N 5 --loop 1,0 --epsilon 0.1",
    "jones --braid 1,1,1 --polynomial",
    "jones --braid 1,-2,1,-2 --polynomial",
    "jones --braid 1,-2,1,-2 -N 5",
    "wrt Surgery([[4,2,5,1],[8,6,1,5],[6,3,7,4],[2,7,3,8]],[5]) -N 7",
]


def run_python(*arguments: str) -> str:
    return subprocess.check_output([sys.executable, *arguments], text=True)


def run_script(imports: str, function: Callable[..., object], *arguments: object) -> complex:
    source = f"{imports}\n{inspect.getsource(function)}print({function.__name__}(*{arguments}))"
    return complex(run_python("-c", source))


def run_command(*words: object) -> complex:
    fields = json.loads(run_python("-m", "pl_torus", *map(str, words), "--json"))
    return (
        complex(fields["re"], fields["im"])
        if "re" in fields
        else pt.Laurent(fields["polynomial"])(-1)
    )


def list_bundle_cases() -> Iterator[Case]:
    for N, count in ((23, 2), (701, 40)):
        loops = [(RNG.randrange(N), RNG.randrange(N)) for _ in range(count // 2)] * 2
        label = f"Z of a bundle, N = {N}, {count} loops"
        rival = partial(anyon_matrices, N, loops)
        yield f"{label}: function / NumPy", rival, partial(pt.wrt, pt.SU2(N), "RL", loops)
        script = partial(run_script, "import numpy as np", anyon_matrices, N, loops)
        words = "wrt", "RL", "-N", N, *(f"--loop={p},{s}" for p, s in loops)
        yield f"{label}: command / NumPy", script, partial(run_command, *words)
    for levels in (range(5, 25), range(5, 600)):
        yield (
            f"Z of a bundle at {len(levels)} levels: sweep / NumPy",
            lambda levels=levels: [anyon_matrices(N, []) for N in levels],
            lambda levels=levels: [row.value for row in pt.sweep(["RL"], levels).rows],
        )


def list_graph_cases() -> Iterator[Case]:
    manifold = pt.Manifold.seifert([(3, 1), (5, 2), (7, 3), (11, -9)])
    tree = rooted(manifold)
    for N in (19, 1201):
        yield (
            f"Z of a Seifert space, N = {N}: function / NumPy",
            lambda N=N: dense_tree_sum(*su2(N), tree),
            partial(pt.wrt, pt.SU2(N), manifold),
        )
    for N, side in ((6, 3), (10, 5)):
        weights = [RNG.randint(-5, -2) for _ in range(side**2)]
        edges = [(v, v + 1) for v in range(side**2) if (v + 1) % side]
        edges += [(v, v + side) for v in range(side**2 - side)]
        yield (
            f"Z of a {side} × {side} grid, N = {N}: function / einsum",
            partial(by_einsum, N, weights, edges),
            lambda N=N, graph=(weights, edges): pt.wrt(pt.SU2(N), pt.Manifold.plumbing(*graph)),
        )


def list_surgery_cases() -> Iterator[Case]:
    for name, N in (("m016(-3,2)", 11), ("v1539(5,1)", 45)):
        problem = pt.SO3(N), pt.Manifold(name)
        label = f"Z of {name}, N = {N}: function / opt_einsum"
        yield label, partial(dense_z, *problem, {}), partial(compute_surgery, *problem)
    closed = triangulation("m007(3,2)")
    for N in (4, 9):
        yield (
            f"Turaev–Viro of m007(3,2), N = {N}: function / Regina",
            partial(closed.turaevViroApprox, N),
            lambda N=N: abs(compute_surgery(pt.SU2(N), pt.Manifold("m007(3,2)"))) ** 2,
        )
    for N in (5, 7):
        yield (
            f"the same exactly, N = {N}: function / Regina",
            lambda N=N: regina.Triangulation3(closed, False).turaevViro(N).evaluate(),
            lambda N=N: abs(complex(pt.wrt_exact(pt.SU2(N), "m007(3,2)"))) ** 2,
        )


@cache
def make_crossings(N: int, strands: int) -> list[tuple[float, np.ndarray]]:
    """For each block of paths, its weight and the matrices of the letters 1 − strands and on."""
    bracket = np.sin(np.pi * np.arange(1, N) / N) / math.sin(math.pi / N)
    walks = (np.cumsum([0, *steps]) for steps in itertools.product((1, -1), repeat=strands))
    paths = [tuple(walk) for walk in walks if walk.min() >= 0 and walk.max() <= N - 2]
    t, blocks = np.exp(0.5j * np.pi / N), []
    for end in {path[-1] for path in paths}:
        own = [path for path in paths if path[-1] == end]
        letters = np.tile(np.eye(len(own), dtype=complex), (2 * strands - 1, 1, 1))
        for i in range(1, strands):
            cup_cap = np.array([
                [
                    (x[:i] + x[i + 1 :] == y[:i] + y[i + 1 :] and x[i - 1] == x[i + 1])
                    * math.sqrt(bracket[x[i]] * bracket[y[i]]) / bracket[x[i - 1]]
                    for x in own
                ]
                for y in own
            ])  # fmt: skip
            positive = np.eye(len(own)) / t**2 - cup_cap / t**4
            letters[strands - 1 + i], letters[strands - 1 - i] = positive, positive.conj().T
        blocks.append((bracket[end] / bracket[1], letters))
    return blocks


def multiply_blocks(N: int, strands: int, words: np.ndarray) -> np.ndarray:
    """The Jones values of closed braids, from dense products of each block."""
    total = 0
    for weight, letters in make_crossings(N, strands):
        product = reduce(np.matmul, (letters[column + strands - 1] for column in words.T))
        total += weight * np.trace(product, axis1=-2, axis2=-1)
    return total


def draw_braid(strands: int, length: int) -> list[int]:
    """Alternating, so that no letter cancels, and with every generator."""
    letters = [i if i % 2 else -i for i in range(1, strands)]
    return letters + RNG.choices(letters, k=length - len(letters))


def list_braid_cases() -> Iterator[Case]:
    for strands, length, batch in ((4, 20, 64), (9, 90, 64)):
        words = np.array([draw_braid(strands, length) for _ in range(batch)])
        theory, word, label = pt.SU2(9), words[0].tolist(), f"Jones value, {strands} strands"
        yield (
            f"{label}: function / NumPy",
            partial(multiply_blocks, 9, strands, words[0]),
            lambda word=word: pt.jones(pt.SU2(9), pt.Link.from_braid(word)),
        )
        rival = partial(multiply_blocks, 9, strands, words)
        ours = partial(pt.nn.jones, theory, torch.tensor(words), strands=strands)
        yield f"{label}, {batch} braids: torch / NumPy", rival, ours
        texts = [f"braid:{word}" for word in words.tolist()]
        yield (
            f"{label}, {batch} braids: sweep / NumPy",
            rival,
            lambda texts=texts: [row.value for row in pt.sweep(texts, [9], colours=1).rows],
        )


def compute_determinant(code: list[list[int]]) -> int:
    """V(−1) of a knot, from Regina's polynomial in the root of q."""
    polynomial = regina.Link.fromPD(code).jones()
    powers = range(polynomial.minExp(), polynomial.maxExp() + 1, 2)
    return sum(polynomial[k].pythonValue() * (-1) ** (k // 2 % 2) for k in powers)


def list_polynomial_cases() -> Iterator[Case]:
    for name in ("K11a17", "T(5,13)"):
        code = pt.Link(name).pd_code
        label = f"Jones polynomial of {name}"
        yield (
            f"{label}: function / Regina",
            partial(compute_determinant, code),
            lambda code=code: sum(
                c * (-1) ** (k % 2) for k, c in pt.jones_polynomial(code).terms.items()
            ),
        )
        script = partial(run_script, "import regina", compute_determinant, code)
        ours = partial(run_command, "jones", code, "--polynomial")
        yield f"{label}: command / Regina", script, ours
    knots = snappy.HTLinkExteriors(crossings=13, num_cusps=1)
    for count in (30, 3000):
        codes = [pt.Link(knot.link()).pd_code for knot in knots[:count]]

        def sweep_determinants(codes: list = codes) -> np.ndarray:
            exponents, array = pt.sweep(list(map(str, codes)), polynomial=True).coefficient_array()
            return array @ (1 - 2 * (exponents % 2))

        rival = partial(lambda codes: list(map(compute_determinant, codes)), codes)
        yield f"Jones polynomials of {count} knots: sweep / Regina", rival, sweep_determinants


def multiply_twists(N: int, word: str) -> complex:
    return abs(reduce(np.matmul, (get_twist(N, letter) for letter in word)).trace())


@cache
def get_twist(N: int, letter: str) -> np.ndarray:
    return pt.compute_representation(pt.SO3(N), pt.MappingClass("S_2", letter))


def count_by_shifts(entries: list[int]) -> int:
    """c(0), with the polynomial's coefficients packed into one integer."""
    bits, packed = len(entries) + 1, 1
    for entry in entries:
        packed += packed << bits * entry
    return packed >> bits * (sum(entries) // 2) & 2**bits - 1


def list_other_cases() -> Iterator[Case]:
    for N in (7, 25):
        yield (
            f"a bundle of genus 2, N = {N}: function / NumPy",
            partial(multiply_twists, N, "abCdEcBd"),
            lambda N=N: abs(pt.wrt(pt.SO3(N), pt.MappingClass("S_2", "abCdEcBd"))),
        )
    for count in (14, 300):
        entries = [RNG.randint(1, count) for _ in range(count // 2)] * 2
        label = f"c(0) of {count} entries: function / Python's integers"
        yield label, partial(count_by_shifts, entries), partial(pt.coefficient, entries, 0)
    for N in (6, 48):
        test = pt.trace_test(pt.SU2(N), "RRL", [(1, 1), (1, 1)], max_work_wires=0)
        node = test.qnode("lightning.qubit")
        yield (
            f"a trace test, N = {N}: torus.qubit / lightning's QNode",
            lambda test=test, node=node: test.scale * complex(*node()),
            lambda test=test: test.estimate("torus.qubit").value,
        )


def survey_warm() -> None:
    rows = []
    groups = [list_bundle_cases, list_graph_cases, list_surgery_cases, list_braid_cases]
    for list_cases in (*groups, list_polynomial_cases, list_other_cases):
        for label, rival, ours in list_cases():
            expected, result = (np.asarray(call(), complex) for call in (rival, ours))
            np.testing.assert_allclose(result, expected, rtol=1e-7, atol=1e-7, err_msg=label)
            [once] = seconds(ours, repeats=0)
            rows.append((label, *seconds(rival, ours, repeats=30 if once < 0.01 else 3)))
    for row in sorted(rows, key=lambda row: row[1] / row[2]):
        speedup(*row)


def survey_cold() -> None:
    """Each command has an empty kernel cache."""
    for line in README_COMMANDS:
        with tempfile.TemporaryDirectory() as directory:
            os.environ["NUMBA_CACHE_DIR"] = directory
            run = command(*line.split())
            assert run.output and not any(Path(directory).iterdir()), run.errors
        report(line[:56], duration(run.seconds), "3 s", run.seconds <= 3)


if __name__ == "__main__":
    parts = {"warm": survey_warm, "cold": survey_cold}
    for part in sys.argv[1:] or parts:
        parts[part]()
