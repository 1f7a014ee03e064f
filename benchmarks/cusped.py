"""Turaev–Viro invariants with cusps: python benchmarks/cusped.py [eight] [loop] [census] [reach]"""

import itertools
import json
import math
import sys
import tempfile
from functools import partial
from pathlib import Path

import snappy
from measure import Finished, command, duration, report, seconds, speedup

import pl_torus as pt


def at_the_second_root(name: str, N: int) -> Finished:
    run = command("turaev-viro", name, "--theory", "so3", "-N", N, "--root", 2, "--log", "--json")
    assert "warning" not in run.errors and json.loads(run.output)["re"] > 0, run.errors
    return run


def eight() -> None:
    at_the_second_root("m004", 101)  # compiles the kernels
    run = at_the_second_root("m004", 501)
    result = f"{duration(run.seconds)}, {run.megabytes:.0f} MB"
    report("m004 at N = 501", result, "2 min, 2 GB", run.seconds < 120 and run.megabytes < 2000)


def loop() -> None:
    """The loop uses that the three Borromean rings are alike, and so takes each multiset once."""
    theory, link = pt.SO3(21, root=2), pt.Link("L6a4")

    def by_each_colouring() -> float:
        total, angle = 0.0, 2 * math.pi / theory.N
        for colours in itertools.combinations_with_replacement(range(0, theory.N - 1, 2), 3):
            unknot = math.sin((colours[0] + 1) * angle) / math.sin(angle)
            orders = len(set(itertools.permutations(colours)))
            total += orders * abs(unknot * pt.jones(theory, link, colours)) ** 2
        return total * abs(pt.wrt(theory, "S3")) ** 2

    ours = partial(pt.turaev_viro, theory, link)
    assert math.isclose(by_each_colouring(), ours(), rel_tol=1e-8) and ours() > 1
    speedup("L6a4 at N = 21: a loop over jones / ours", *seconds(by_each_colouring, ours), 10)


def census() -> None:
    tables = (snappy.OrientableCuspedCensus(num_tets=count) for count in range(2, 8))
    names = [manifold.name() for table in tables for manifold in table]
    with tempfile.TemporaryDirectory() as folder:
        table, output = Path(folder, "census.txt"), Path(folder, "values.csv")
        table.write_text("\n".join(names))
        run = command("sweep", table, "--turaev-viro", "--theory", "so3", "-N", 31, "-o", output)
    report(f"{len(names):,} manifolds in SO3(31)", f"{duration(run.seconds)}, {run.output}")
    print(run.errors)


def reach() -> None:
    """From the time at one N, we guess the N that takes 50 s, and run that."""
    for name, N, power in (("m015", 401, 2.9), ("m129", 131, 4), ("L6a4", 31, 5.5)):
        start = at_the_second_root(name, 11).seconds
        first = at_the_second_root(name, N).seconds
        larger = int(N * (50 / max(first - start, 1)) ** (1 / power)) | 1
        run = at_the_second_root(name, larger)
        result = f"{duration(first)} at N = {N}; {duration(run.seconds)} at N = {larger}"
        report(name, f"{result}, in {run.megabytes:.0f} MB")


if __name__ == "__main__":
    parts = {"eight": eight, "loop": loop, "census": census, "reach": reach}
    for part in sys.argv[1:] or parts:
        parts[part]()
