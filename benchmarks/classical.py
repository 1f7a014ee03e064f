"""The classical engines against Regina and NumPy: python benchmarks/classical.py"""

import random
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import regina
from measure import duration, peak_megabytes, random_loops, report, seconds, speedup

import pl_torus as pt

CAT = [[2, 1], [1, 1]]


def anyon_matrices(N: int, loops: list[tuple[int, int]]) -> complex:
    """Z of RL in SU2(N), as a physicist would write it: dense S and T, and two bands a loop."""
    j = np.arange(1, N)
    S = (np.sqrt(2 / N) * np.sin(np.pi * np.arange(2 * N) / N))[np.outer(j, j) % (2 * N)]
    T = np.exp(2j * np.pi * (j * j / (4 * N) - 1 / 8))
    if not loops:
        return T @ ((S * S) @ T.conj())  # the trace needs no product
    product = S * T.real @ S - 1j * (S * T.imag @ S)  # S T⁻¹ S⁻¹, as two real products
    product *= T[:, None]
    for p, s in loops:
        total = np.zeros_like(product)
        for sign in (1, -1):  # row j comes from row j ∓ s, reflected into 1 … N − 1
            k = (j - sign * s) % (2 * N)
            phases = (
                np.sign(N - k)
                * (k > 0)
                * np.exp(0.5j * np.pi * ((2 * sign * p * j - p * s) % (4 * N)) / N)
            )
            total += phases[:, None] * product[np.minimum(k, 2 * N - k) % N - 1]
        product = total
    return product.trace()


def algorithm_1(N: int, loops: list[tuple[int, int]]) -> complex:
    """Z of the identity in Weyl(N), from the paper's table. It is even, so half of it is kept."""
    t, index, half = np.exp(2j * np.pi * np.arange(N) / N), np.arange(N), np.arange(N // 2 + 1)
    table = np.zeros((len(half), N), complex)
    table[0, 0] = 1

    def moved(p: int, s: int) -> np.ndarray:
        rows = (half - p) % N
        is_reflected = rows > N // 2
        found = np.empty_like(table)
        found[~is_reflected] = np.roll(table[rows[~is_reflected]], s, 1)
        found[is_reflected] = np.roll(table[N - rows[is_reflected], ::-1], s + 1, 1)
        return found

    for p, s in loops:
        phase = np.outer(t[-s * half % N], t[p * index % N])
        table = phase * moved(p, s) + phase.conj() * moved(-p, -s)
    return N**2 * table[0, 0]


def against_numpy() -> None:
    cases = [(pt.SU2(N), "RL", m, anyon_matrices) for N, m in [(15, 0), (1003, 0), (1001, 100)]]
    for theory, g, m, rival in [*cases, (pt.Weyl(1001), "I", 100, algorithm_1)]:
        loops = random_loops(m, theory.N)
        calls = partial(rival, theory.N, loops), partial(pt.wrt, theory, g, loops)
        theirs, ours = (call() for call in calls)
        assert abs(ours) > 0.1 and np.isclose(theirs, ours), (theory, m, ours)
        times = seconds(*calls, repeats=3 if m else 30)
        speedup(f"{theory}, {g}, {m} loops: {rival.__name__} / ours", *times)


def closed_form() -> None:
    manifold = regina.Triangulation3("hvLPQkcedfgfggnnkqqeiw")  # T x I / [ 2,1 | 1,1 ]
    square = abs(pt.wrt(pt.SU2(15), CAT)) ** 2
    assert square > 0.1 and np.isclose(manifold.turaevViroApprox(15, 1), square)

    def gauss(N: int, g: object = CAT, loops: object = ()) -> float:
        return seconds(partial(pt.wrt, pt.SU2(N), g, loops, method="gauss"), repeats=20)[0]

    [baseline] = seconds(lambda: manifold.turaevViroApprox(15, 1), repeats=2)
    speedup("SU2(15), RL: Regina / ours", baseline, gauss(15), 1000)
    for name, g in [("RL", CAT), ("100-digit entries", pt.Monodromy("(RRL)^175").matrix)]:
        ratio = gauss(10**100, g) / gauss(1001, g)
        report(f"N = 10^100 over N = 1001, {name}", f"{ratio:.1f}x", "<= 20x", ratio <= 20)
    time = gauss(10**18 + 9, CAT, random_loops(12, 10**18))
    report("N = 10^18 + 9 with 12 loops", duration(time), "<= 1 s", time <= 1)


def dp() -> None:
    matrix = np.random.default_rng(0).random((2000, 2000))
    peak = 2 * 2000**3 / seconds(lambda: matrix @ matrix)[0]
    for kind, N, m in [
        ("SU2", 1001, 100),
        ("SU2", 1001, 1000),
        ("SU2", 5001, 100),
        ("SO3", 10001, 100),
    ]:
        call = f"pt.wrt(pt.{kind}({N}), 'RL', random_loops({m}, {N}), method='dp')"
        [time] = seconds(partial(eval, call, globals()), repeats=3)
        rate = 8 * m * getattr(pt, kind)(N).dimension ** 2 / time  # 8 operations an entry
        _, memory = peak_megabytes("import pl_torus as pt; from measure import *", call)
        share = f"{rate / 1e9:.0f} of {peak / 1e9:.0f} Gflop/s ({rate / peak:.0%})"
        result = f"{duration(time)}, {memory:.0f} MB, {share}"
        report(f"DP, {kind}({N}), {m} loops", result, "<= 500 MB", memory <= 500)


def start_up() -> None:
    command = [Path(sys.executable).with_name("pl-torus"), "wrt", "RL", "-N", "5", "--loop", "1,0"]
    numpy, ours = seconds(
        partial(subprocess.check_output, [sys.executable, "-c", "import numpy"]),
        partial(subprocess.check_output, command),
    )
    result = f"{duration(ours)} / {duration(numpy)} = {ours / numpy:.2f}x"
    report("a small command over importing NumPy", result, "<= 3x", ours <= 3 * numpy)


def exact_values_and_counting() -> None:
    rng = random.Random(0)
    small = [rng.randint(-1000, 1000) for _ in range(1000)]
    large = [rng.getrandbits(60) for _ in range(44)]
    cases = {
        f"exact, {theory}, {m} loops": partial(pt.wrt_exact, theory, "RRL", random_loops(m, 10**4))
        for theory, m in [(pt.SU2(100), 50), (pt.SO3(99), 50), (pt.SU2(9973), 8)]
    }
    cases["c(z), 1000 entries up to 1000"] = partial(pt.coefficient, small, sum(small) % 2)
    cases["c(z), 44 entries of 60 bits"] = partial(
        pt.coefficient, large, sum(large[::2]) - sum(large[1::2])
    )
    curves = [(rng.getrandbits(40), rng.getrandbits(40)) for _ in range(30)]
    target = tuple(map(sum, zip(*curves, strict=True)))
    cases["a coefficient of 30 curves of 40 bits"] = partial(
        pt.coefficient, curves, target, theory=pt.SU2(5)
    )
    for name, call in cases.items():
        report(name, duration(seconds(call, repeats=1)[0]))


if __name__ == "__main__":
    against_numpy()
    closed_form()
    dp()
    start_up()
    exact_values_and_counting()
