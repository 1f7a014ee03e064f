"""Coloured Jones polynomials: python benchmarks/polynomials.py [spherogram] [regina] [knots]

The first rival is on Spherogram's master branch, which must not replace the Spherogram that SnapPy
came with. So give it an environment of its own, and name that one's Python:

    python3 -m venv rival
    rival/bin/pip install opt_einsum numpy git+https://github.com/3-manifolds/Spherogram
    RIVAL_PYTHON=rival/bin/python python benchmarks/polynomials.py

Without it, that part is skipped. The parts `regina` and `knots` need the package snappy_15_knots.
Nothing about a link is remembered between calls. Both rivals use one core, so on Linux we hold
ourselves to one while we are timed against them.
"""

import csv
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import regina
import snappy
from measure import command, duration, report, seconds, speedup
from spherogram.codecs import DTcodec

import pl_torus as pt
from pl_torus.classical.links import choice
from pl_torus.topology.links import network

# It takes the colours 2 and 3, and the first two for which one call takes over half a second.
RIVAL = """
import json, sys, time, spherogram
code, slow = json.loads(sys.argv[1]), 0
spherogram.Link("4_1").colored_jones_polynomial(2)
for colour in range(1, 40):
    times = []
    while len(times) < 3 and sum(times) < 5:
        link, start = spherogram.Link(code), time.perf_counter()
        found = link.colored_jones_polynomial(colour)
        times.append(time.perf_counter() - start)
    if colour in (2, 3) or min(times) > 0.5:
        print(json.dumps([colour, min(times), str(found)]), flush=True)
    slow += min(times) > 0.5
    if slow == 2 or min(times) > 8:
        break
"""
KNOTS = "5_2 6_2 7_4 8_18 8_19 9_40 9_42 10_123 10_132 K11a266 K11n34 K12a1019 K12n242"
KNOTS += " K13a1786 K13n1234 K14a12345 K14n12345"


def ours(code: list[list[int]], colour: int) -> pt.Laurent:
    network._share.cache_clear()
    choice.forget()
    return pt.jones_polynomial(code, colour)


@contextmanager
def on_one_core() -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@on_one_core()
def spherogram() -> None:
    if not (python := os.environ.get("RIVAL_PYTHON")):
        report("Spherogram's master", "skipped: see this script's first lines")
        return
    ratios, small = [], {2: [], 3: []}
    for name in KNOTS.split():
        code = pt.Link(name).pd_code
        lines = subprocess.check_output([python, "-c", RIVAL, json.dumps(code)], text=True)
        for colour, taken, text in map(json.loads, lines.splitlines()):
            assert ours(code, colour) == pt.Laurent(text) != 0
            [own] = seconds(partial(ours, code, colour), repeats=3)
            speedup(f"  {name}, colour {colour}", taken, own)
            small.get(colour, ratios).append(taken / own)
    for colour, each in small.items():
        result = f"median {statistics.median(each):.3g}x, worst {min(each):.3g}x"
        report(f"Spherogram / ours, colour {colour}", result)
    median, worst = statistics.median(ratios), min(ratios)
    result = f"median {median:.3g}x, worst {worst:.3g}x; {sum(x < 20 for x in ratios)} below 20"
    report(f"Spherogram / ours, {len(ratios)} cases", result, ">= 20x", worst >= 20)


def theirs(code: list[list[int]]) -> regina.Laurent:
    return regina.Link.fromPD(code).jones()  # a new link, since each remembers its polynomial


def prime_knots(crossings: int) -> Iterable[snappy.Manifold]:
    """Those of 15 crossings need the package snappy_15_knots."""
    return snappy.HTLinkExteriors(cusps=1, crossings=crossings)


def code_of(knot: snappy.Manifold) -> list[list[int]]:
    return [list(arcs) for arcs in DTcodec(knot.DT_code()).PD_code()]


def alternating_braid(strands: int, crossings: int, seed: int) -> list[list[int]]:
    letters = [i if i % 2 else -i for i in range(1, strands)]
    others = random.Random(seed).choices(letters, k=crossings - 2 * len(letters))
    return pt.Link.from_braid(letters * 2 + others).pd_code


@on_one_core()
def against_regina() -> None:
    """Knots from the tables, and closed braids in which no crossing cancels."""
    cases = {}
    for crossings in (10, 12, 14, 15):
        table = prime_knots(crossings)
        chosen = random.Random(0).sample(range(len(table)), 60)
        cases[f"60 knots of {crossings} crossings"] = [code_of(table[i]) for i in chosen]
    for strands, crossings in ((3, 10), (4, 20), (4, 50), (8, 50), (4, 200)):
        codes = [alternating_braid(strands, crossings, seed) for seed in range(5)]
        cases[f"{crossings} crossings on {strands} strands"] = codes
    for what, codes in cases.items():
        pairs = []
        for code in codes:
            found = theirs(code)
            coefficients = (int(str(found[i])) for i in range(found.minExp(), found.maxExp() + 1))
            assert list(filter(None, coefficients)) == list(ours(code, 1).terms.values())
            pairs.append(seconds(partial(theirs, code), partial(ours, code, 1), repeats=3))
        each = [rival / own for rival, own in pairs]
        rival, own, median = map(statistics.median, (*zip(*pairs, strict=True), each))
        result = (
            f"{duration(rival)} / {duration(own)}: median {median:.3g}x, worst {min(each):.3g}x"
        )
        report(f"Regina / ours, {what}", result, ">= 1x", median >= 1)


def knots() -> None:
    """The whole command, once for each number of workers. KNOTS_CSV may name a ready table."""
    with tempfile.TemporaryDirectory() as folder:
        table = Path(os.environ.get("KNOTS_CSV") or Path(folder, "knots.csv"))
        if not table.exists():
            found = (knot for crossings in range(3, 16) for knot in prime_knots(crossings))
            with table.open("w", newline="") as file:
                csv.writer(file).writerows(
                    [("name", "link"), *((x.name(), code_of(x)) for x in found)]
                )
        count = len(table.read_bytes().splitlines()) - 1
        outputs = {workers: Path(folder, f"{workers}.csv") for workers in (2, 1)}
        line = "sweep", table, "--polynomial", "--colour", 2
        command("jones", "4_1", "--colour", 2)  # compiles the kernels
        for workers, output in outputs.items():
            run = command(*line, "-o", output, "--workers", workers)
            assert run.output.startswith(f"{count} rows"), run.errors
            rate = f"{count / run.seconds:.0f} a second"
            result = f"{duration(run.seconds)}, {run.megabytes:.0f} MB, {rate}"
            report(f"{count:,} knots, colour 2, {workers} worker(s)", result)
        assert outputs[1].read_bytes() == outputs[2].read_bytes()
        again, size = command(*line, "-o", outputs[1]), outputs[1].stat().st_size
        result = f"{duration(again.seconds)}, {again.megabytes:.0f} MB; the file has {size:,} bytes"
        report("  resuming it", result)


if __name__ == "__main__":
    parts = {"spherogram": spherogram, "regina": against_regina, "knots": knots}
    for part in sys.argv[1:] or parts:
        parts[part]()
