"""The circuits of links: python benchmarks/link_circuits.py [PART …], with the parts at the end."""

import itertools
import json
import os
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

from measure import TREE, duration, report

import pl_torus as pt
from pl_torus._support.limits import rounded

THEORY = pt.SO3(5)


def random_braid(strands: int, length: int, seed: int = 0) -> pt.Link:
    """Each letter has one sign, so that the diagram is alternating and no crossing cancels."""
    letters = [i if i % 2 else -i for i in range(1, strands)]
    return pt.Link.from_braid(random.Random(seed).choices(letters, k=length))


def table() -> None:
    """Braids with 2 · strands² crossings, which is long enough to need all their width."""
    print("| strands | crossings | qubits | CNOTs | scale | shots | median value | classical |")
    pt.limits.seconds = 20  # past that, we give the estimate
    pt.jones(THEORY, random_braid(3, 10))
    for strands in (3, 4, 6, 8, 12, 16, 20, 30):
        length = 2 * strands**2
        links = [random_braid(strands, length, seed) for seed in range(5 if strands < 16 else 1)]
        test = pt.jones_test(THEORY, links[0])
        found = test.resources(epsilon=0.1)
        try:
            start = time.perf_counter()
            first = pt.jones(THEORY, links[0])
            taken = duration(time.perf_counter() - start)
            sizes = [abs(first), *(abs(pt.jones(THEORY, link)) for link in links[1:])]
            size = f"{statistics.median(sizes):.2g}"
        except pt.LimitError:
            size, taken = "", f"not run: {found.classical}"
        cells = (
            strands,
            length,
            found.qubits,
            found.cnots,
            rounded(test.scale),
            rounded(found.shots),
        )
        print("|", *(f"{cell} |" for cell in (*cells, size, taken)), flush=True)


def scaling() -> None:
    pt.jones_test(THEORY, random_braid(4, 20)).resources()  # loads our modules
    for length in (200, 2000):
        link, times = random_braid(30, length), [time.perf_counter()]
        test = pt.jones_test(THEORY, link)
        width = len(test.wires)
        times.append(time.perf_counter())
        cnots = test.to_qasm().count("cx ")
        times.append(time.perf_counter())
        assert test.resources().cnots == cnots
        times.append(time.perf_counter())
        built, exported, counted = (duration(b - a) for a, b in itertools.pairwise(times))
        result = (
            f"{width} qubits, {cnots} CNOTs; built {built}, exported {exported}, counted {counted}"
        )
        report(f"30 strands, {length} crossings", result)


def noise() -> None:
    figure_eight = pt.Link.from_braid([1, -2, 1, -2])
    weeks = pt.Manifold("L5a1(-5,1)(-5,2)")
    for name, test, truth, most in (
        (
            "figure-eight knot",
            pt.jones_test(pt.SU2(5), figure_eight),
            pt.jones(pt.SU2(5), figure_eight),
            20,
        ),
        ("Weeks manifold", pt.manifold_test(THEORY, weeks), pt.wrt(THEORY, weeks), 100),
    ):
        found = test.resources(device="ibm_fake")
        size = f"{found.qubits} qubits, {found.cnots} CNOTs, {found.two_qubit_gates} once routed"
        report(name, f"{size}, scale {test.scale:.3g}", f"<= {most} CNOTs", found.cnots <= most)
        on_the_model(test, truth, seeds=10, shots=100_000)


def on_the_model(test: pt.HadamardTest, truth: complex, seeds: int, shots: int) -> None:
    runs = [test.estimate("ibm_fake", shots=shots, seed=x, progress=False) for x in range(seeds)]
    raw = statistics.median(abs(run.raw - truth) for run in runs)
    mitigated = statistics.median(abs(run.value - truth) for run in runs)
    covered = sum(abs(run.value - truth) <= run.error for run in runs)
    bar = statistics.median(run.error for run in runs)
    result = f"raw {raw:.3f}, mitigated {mitigated:.3f}; the bar {bar:.3f} covers {covered}/{seeds}"
    report(f"  median error on the Marrakesh model, {shots:,} shots", result)


def brick_wall(strands: int, layers: int) -> pt.Link:
    rows = (range(1 + layer % 2, strands, 2) for layer in range(layers))
    return pt.Link.from_braid([i if i % 2 else -i for row in rows for i in row])


def both_circuits(link: pt.Link) -> dict[str, pt.HadamardTest]:
    return {
        "default": pt.jones_test(THEORY, link),
        "sampled": pt.jones_test(THEORY, link, mixed_state="sampled"),
    }


def quantinuum() -> None:
    """QUANTINUUM_BRAID is the path of data/device_run/b_n15_l15.json in CQCL/jones-polynomial."""
    if not (path := os.environ.get("QUANTINUUM_BRAID")):
        report("Quantinuum's braid", "skipped: set QUANTINUUM_BRAID to the path of its file")
        return
    theirs = json.loads(Path(path).read_text())
    link = pt.Link.from_braid(theirs["optimized"]["word"])
    value, expected = pt.jones(THEORY, link), complex(*theirs["jones"])
    report("Quantinuum's braid: its value, ours and theirs", f"{value:.6f}, {expected:.6f}")
    assert abs(value / expected - 1) < 1e-9
    for name, test in both_circuits(link).items():
        found = test.resources()
        result = f"{found.qubits} qubits, {found.cnots} CNOTs, scale {test.scale:.4g}"
        report(f"  {name}", result)


def braid_noise() -> None:
    link = brick_wall(5, 6)
    truth = pt.jones(THEORY, link)
    report("5 strands, 12 crossings: the value", f"{truth:.4f}")
    for name, test in both_circuits(link).items():
        found = test.resources(device="ibm_fake")
        size = f"{found.qubits} qubits, {found.cnots} CNOTs, {found.two_qubit_gates} once routed"
        report(f"  {name}", size)
        on_the_model(test, truth, seeds=5, shots=400_000)


def fusing() -> None:
    """On two wires, Qiskit multiplies a whole circuit into one gate, unless it is told not to."""
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder, "apart.toml")
        text = (TREE / "devices/ibm_fake.toml").read_text()
        profile.write_text(text.replace("optimization_level = 3", "optimization_level = 1"))
        for length in (200, 1000):
            test = pt.jones_test(THEORY, random_braid(3, length))
            fused, apart = (test.resources(device=x).two_qubit_gates for x in ("ibm_fake", profile))
            result = (
                f"{test.resources().cnots} CNOTs; routed {fused} at level 3, {apart} at level 1"
            )
            report(f"3 strands, {length} crossings", result)


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (table, scaling, quantinuum, noise, braid_noise, fusing)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
