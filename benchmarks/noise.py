"""Mitigation on a noise model of IBM Marrakesh, and what the device benchmark measures.

python benchmarks/noise.py [bias] [random] [fit] [drift] [shots] [harm]
"""

import random
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from measure import TREE, report

import pl_torus as pt
from pl_torus.estimation import means, mitigation

METHODS = "mirror", "verified"


def bias() -> None:
    backend = pt.Backend("ibm_fake", max_shots=10**6)
    for theory, target in [(pt.SU2(4), 0.05), (pt.SO3(5), 0.05), (pt.SU2(5), 0.03)]:
        case = theory, "RL", [(1, 0)]
        test, truth = pt.trace_test(*case), pt.wrt(*case)
        runs = [test.estimate(backend, shots=8 * 10**6, seed=k, progress=False) for k in range(5)]
        raw, mitigated = (
            np.array([getattr(x, key) / truth - 1 for x in runs]) for key in ("raw", "value")
        )
        result = (
            f"raw {abs(raw.mean()):.1%}, mitigated {abs(mitigated.mean()):.1%} "
            f"(seeds {abs(mitigated).min():.1%} to {abs(mitigated).max():.1%}, "
            f"shot noise of one {mitigated.std(ddof=1):.1%})"
        )
        label = f"{theory}, {test.resources(device=backend).two_qubit_gates} two-qubit gates"
        report(label, result, f"<= {target:.0%}", abs(mitigated.mean()) <= target)


def random_instances() -> None:
    """One loop, a short word, and a value that is not small."""
    backend, rng, errors = pt.Backend("ibm_fake", max_shots=10**6), random.Random(0), []
    theories = [pt.SU2(N) for N in range(4, 10)] + [pt.SO3(N) for N in range(5, 16, 2)]
    while len(errors) < 10:
        theory = pt.SO3(15) if not errors else rng.choice(theories)
        word = "".join(rng.choices("RL", k=rng.randint(2, 5)))
        case = theory, word, [rng.choice([(1, 0), (0, 1), (1, 1), (1, 2), (2, 1)])]
        test, truth = pt.trace_test(*case), pt.wrt(*case)
        if abs(truth) < 0.9:
            continue
        run = test.estimate(backend, shots=4 * 10**6, seed=0, progress=False)
        raw, mitigated = (abs(value / truth - 1) for value in (run.raw, run.value))
        errors.append(mitigated)
        gates = test.resources(device=backend).two_qubit_gates
        result = f"raw {raw:.1%}, mitigated {mitigated:.1%} ± {run.error / abs(truth):.1%}"
        report(f"{theory}, {word}, {case[2][0]}, {gates} two-qubit gates", result)
    report("ten random instances", f"median {np.median(errors):.1%}, worst {max(errors):.1%}")


def braid_test(word: list[int]) -> tuple[pt.HadamardTest, complex]:
    link = pt.Link.from_braid(word)
    return pt.jones_test(pt.SO3(5), link, mixed_state="sampled"), pt.jones(pt.SO3(5), link)


def side_by_side() -> None:
    """Exact expectations on the profile `noisy`, so that what is left is all bias."""
    words = (
        [1, 3, -2, 4, -1, 3, -2, -4, 1, -3],
        [1, 3, -5, 2, -4, -1, -3, -5, 2, 4, -1, 3, -5, -2, 4],
    )
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder, "drifting.toml")
        for drift in (0, 0.01):
            profile.write_text(f"{(TREE / 'devices/noisy.toml').read_text()}drift = {drift}\n")
            for word in words:
                test, truth = braid_test(word)
                mirror, verified = (test.estimate(profile, mitigation=x) for x in METHODS)
                errors = (abs(x / truth - 1) for x in (mirror.raw, mirror.value, verified.value))
                result = "raw {:.1%}, mirror {:.1%}, verified {:.1%}".format(*errors)
                report(f"{len(word)} crossings, drift {drift}", result)


def shots_saved() -> None:
    """The stated errors for equal shots, whose ratio squared is that of the shots for one error."""
    for strands in (7, 8, 9):
        rng = random.Random(strands)
        rows = (range(1 + layer % 2, strands, 2) for layer in range(6))
        test, truth = braid_test([rng.choice([i, -i]) for row in rows for i in row])
        for device in ("lightning.qubit", "ibm_fake"):
            what = f"{strands} strands on {device}"
            options = {"shots": 200_000, "seed": 0, "progress": False}
            verified = test.estimate(device, mitigation="verified", **options)
            with tempfile.TemporaryDirectory() as folder:
                mirror = test.estimate(device, mitigation="mirror", record=folder, **options)
                tighter = with_either_bound(folder)
            runs = mirror, verified
            result = ", ".join(f"off by {abs(x.value - truth):.2f} ± {x.error:.2f}" for x in runs)
            report(f"{what}: mirror, verified", result)
            for name, rival in (("as it is", mirror), ("with either bound", tighter)):
                ratio = (verified.error / rival.error) ** 2
                report(f"  of the mirror's shots, {name}", f"{ratio:.2f}", "<= 0.6", ratio <= 0.6)


def with_either_bound(folder: str) -> pt.Estimate:
    """A mirror's run, where each kind of circuit may have the bound that "verified" has.

    That bound gains from a mean near ±1, as a calibration's is, even if no shot counts as 0.
    """

    def error_of(parts: list[means.Mean], delta: float) -> float:
        signs = [x._replace(square=1, weight=1 / x.shots) for x in parts]
        return min(means.error_of(parts, delta), means.error_of(signs, delta))

    with mock.patch.object(mitigation, "error_of", error_of):
        return pt.score(folder)


def harm() -> None:
    case = pt.SU2(6), "RL", [(1, 0)]
    found, truth = pt.trace_test(*case).estimate("noisy"), pt.wrt(*case)
    result = f"raw {found.raw / truth:.2f}, mitigated {found.value / truth:.2f}"
    report(
        "SU2(6) on noisy, over the truth", f"{result}, damping {abs(found.raw / found.value):.2f}"
    )


def fitted_errors() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for rate in (0.0003, 0.001, 0.003):
            (path := Path(folder, "noise.toml")).write_text(
                f'device = "default.mixed"\nnoise.two_qubit = {rate}'
            )
            fit = pt.benchmark(
                path, rungs=5, shots=4 * 10**6, mitigation="none", progress=False
            ).error_per_gate
            report(
                f"depolarising {rate} on each wire of a CNOT", "fitted {:.2e} ± {:.1e}".format(*fit)
            )


if __name__ == "__main__":
    parts = {"bias": bias, "random": random_instances, "fit": fitted_errors}
    parts |= {"drift": side_by_side, "shots": shots_saved, "harm": harm}
    for part in sys.argv[1:] or parts:
        parts[part]()
