"""Sums in more bits: python benchmarks/large_levels.py [commands] [weeks] …

Each time is that of a whole command, run once. Values are checked against the reference. The parts
`weeks`, `4_1` and `5_2` look for the largest N within ten minutes.
"""

import json
import sys
from functools import partial

from measure import TREE, Finished, command, duration, report

REFERENCE = json.loads((TREE / "tests/data/large_levels.json").read_text())
WEEKS = "L5a1(-5,1)(-5,2)"


def tau(name: str, N: int, *options: object) -> Finished:
    line = "wrt", name, "--theory", "so3", "-N", N, "--root", 2, "--json"
    run = command(*line, *options)
    if "warning" not in run.errors and run.output:
        found = json.loads(run.output)["tau"]
        value = complex(found["re"], found["im"])
        if name == "m003(-3,1)":
            name, value = WEEKS, value.conjugate()  # it is the mirror image
        for row in REFERENCE:
            if (row.get("manifold"), row["N"]) == (name, N):
                assert abs(value / complex(*row["tau"]) - 1) < 1e-9
    return run


def commands() -> None:
    kashaev = command("jones", "5_2", "-N", 200, "--colour", 199, "--json")
    [expected] = (
        x["kashaev_modulus"] for x in REFERENCE if (x.get("knot"), x["N"]) == ("5_2", 200)
    )
    found = json.loads(kashaev.output)
    assert abs(abs(complex(found["re"], found["im"])) / expected - 1) < 1e-9
    for what, run in (
        ("4_1(6,1) at N = 501", tau("4_1(6,1)", 501)),
        ("m003(-3,1) at N = 151", tau("m003(-3,1)", 151)),
        ("Kashaev's invariant of 5_2 at N = 200", kashaev),
    ):
        assert not run.errors, run.errors
        is_met = run.seconds < 120 and run.megabytes < 2000
        report(what, f"{duration(run.seconds)}, {run.megabytes:.0f} MB", "2 min, 2 GB", is_met)


def reach(name: str, N: int, power: float) -> None:
    """From the time at one N, we guess the N that takes about eight minutes, and run that."""
    first = tau(name, N)
    report(f"{name} at N = {N}", f"{duration(first.seconds)}, {first.megabytes:.0f} MB")
    larger = int(N * (480 / first.seconds) ** (1 / power)) | 1
    run = tau(name, larger)
    result = run.errors or f"{duration(run.seconds)}, {run.megabytes:.0f} MB"
    report(f"{name} at N = {larger}", result, "501 in 10 min", larger >= 501 and run.seconds < 600)


if __name__ == "__main__":
    parts = {
        "commands": commands,
        "weeks": partial(reach, WEEKS, 151, 3.3),
        "4_1": partial(reach, "4_1(6,1)", 501, 4.5),
        "5_2": partial(reach, "5_2(5,1)", 501, 4.5),
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
