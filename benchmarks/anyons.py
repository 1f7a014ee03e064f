"""Large Lie theories, and circuits in the basis of anyons: python benchmarks/anyons.py"""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
from measure import duration, report, seconds, speedup
from rivals import dense_tree_sum, rooted

import pl_torus as pt

BRIESKORN = "Sigma(2,3,7)"


def unitary_group(n: int, level: int) -> tuple[np.ndarray, np.ndarray]:
    """S and the twists of SU(n), by Kac and Peterson's sum over its Weyl group, of n! terms."""
    height = level + n
    rows = np.array([(0, *x) for x in itertools.combinations(range(1, height), n - 1)])
    weights = rows - rows.mean(1, keepdims=True)  # each is λ + ρ
    # exp(−2πi wλ·μ / height) is a product over coordinates, so each factor is worked out once.
    factors = np.exp(-2j * np.pi * weights.T[:, None, :, None] * weights.T[:, None] / height)
    S = np.zeros((len(rows), len(rows)), complex)
    for order in itertools.permutations(range(n)):
        inversions = sum(a > b for a, b in itertools.combinations(order, 2))
        S += (-1) ** inversions * factors[order, range(n)].prod(0)
    S /= np.linalg.norm(S[0]) * S[0, 0] / abs(S[0, 0])
    squares = (weights**2).sum(1)
    return S, np.exp(1j * np.pi * (squares - squares[0]) / height)


def by_the_weyl_sum(n: int, level: int) -> complex:
    S, twists = unitary_group(n, level)
    return dense_tree_sum(S, twists, rooted(pt.Manifold(BRIESKORN)))


def from_nothing(name: str) -> tuple[float, complex]:
    """The time to build a theory and find Z, in a fresh process that has imported NumPy."""
    code = (
        "import time, numpy, pl_torus as pt; start = time.perf_counter(); "
        f"z = pt.wrt(pt.Anyons({name!r}), {BRIESKORN!r}); print(time.perf_counter() - start, z)"
    )
    out = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent)
    time, z = out.decode().split()
    return float(time), complex(z)


def large_theories() -> None:
    for name in ("SU(3)_40", "SU(10)_3", "E8_5"):
        time, _ = min((from_nothing(name) for _ in range(3)), key=lambda run: run[0])
        label = f"{name}, {pt.Anyons(name).dimension} anyons: built, with Σ(2,3,7)"
        report(label, duration(time), "<= 2 s", time <= 2)
    for n, level in [(3, 40), (7, 3)]:  # SU(10) has 720 times the terms of SU(7), and E8 138,240
        time, z = from_nothing(f"SU({n})_{level}")
        values = []
        [theirs] = seconds(lambda: values.append(by_the_weyl_sum(n, level)), repeats=0)  # noqa: B023
        assert abs(z) > 1e-6 and np.isclose(values[0], z)
        speedup(f"SU({n})_{level}: the sum over the Weyl group / ours", theirs, time)


def circuits() -> None:
    for theory, target in [(pt.SO3(5), 12), (pt.SU2(5), 24), (pt.SU2(9), 80)]:
        ours, register = (
            pt.trace_test(theory, "RL", [(1, 0)], basis=basis).resources().cnots
            for basis in ("auto", "register")
        )
        result = f"{ours}, against {register} on the register"
        report(f"{theory}, RL, loop (1,0): CNOTs", result, f"<= {target}", ours <= target)


if __name__ == "__main__":
    large_theories()
    circuits()
