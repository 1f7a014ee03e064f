"""Sweeps of links: python benchmarks/link_sweeps.py [slopes] [census] [regina] [streaming]"""

import csv
import itertools
import math
import random
import sys
import tempfile
from functools import partial
from pathlib import Path

import regina
import snappy
from measure import command, duration, report, seconds

import pl_torus as pt
from pl_torus.classical.links import remembered

CENSUS = snappy.OrientableClosedCensus


def slopes() -> None:
    def swept(names: list[str]) -> list[complex]:
        remembered.forget()
        return [row.value for row in pt.sweep(names, [61], theory="so3").rows]

    names = [f"L6a4(3,1)(5,2)({p},101)" for p in range(1, 101)]
    assert abs(swept(names)[-1] / swept(names[-1:])[0] - 1) < 1e-9
    many, one = seconds(partial(swept, names), partial(swept, names[:1]), repeats=2)
    result = f"{duration(many)} / {duration(one)} = {many / one:.2g}x"
    report("100 slopes on L6a4 in SO3(61) / one", result, "<= 5x", many <= 5 * one)


def swept_census(folder: str, name: str, *options: object) -> tuple[float, list]:
    """The time of the whole command, once, and its rows."""
    table, output = Path(folder, "census.txt"), Path(folder, name)
    table.write_text("".join(f"{manifold}\n" for manifold in CENSUS))
    run = command("sweep", table, *options, "-o", output)
    assert "error" not in run.errors, run.errors
    return run.seconds, list(csv.DictReader(output.read_text("utf-8-sig").splitlines()))


def census() -> None:
    options = "--theory", "so3", "-N", 31
    with tempfile.TemporaryDirectory() as folder:
        command("wrt", "m003(-3,1)", *options)  # compiles the kernels
        first, _ = swept_census(folder, "values.csv", *options)
        again, _ = swept_census(folder, "values.csv", *options)
    report("the closed census in SO3(31)", f"{duration(first)}; resumed in {duration(again)}")


def against_regina() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _, rows = swept_census(folder, "values.csv", "-N", 5)
    agree = nonzero = 0
    for row in rows:
        closed = snappy.Triangulation(row["name"]).filled_triangulation()
        theirs = regina.Triangulation3(closed._to_string())
        theirs.simplify()
        square = float(row["re"]) ** 2 + float(row["im"]) ** 2
        agree += math.isclose(square, theirs.turaevViroApprox(5), abs_tol=1e-9)
        nonzero += square > 1e-9
    result = f"{agree} of {len(CENSUS)}, and {nonzero} are not 0"
    report("|Z|² in SU2(5) agrees with Regina", result, "all", agree == len(CENSUS))


def write_knots(path: Path, column: str, row_count: int) -> None:
    """Write closed 4-strand braids of 11 or 13 crossings, as braid words or as PD codes."""
    rng = random.Random(1)
    words = (rng.choices([-3, -2, -1, 1, 2, 3], k=rng.choice([11, 13])) for _ in itertools.count())
    knots = (word for word in words if pt.Link.from_braid(word).num_components == 1)
    cells = [
        word if column == "braid" else pt.Link.from_braid(word).pd_code
        for word in itertools.islice(knots, 3000)
    ]
    with path.open("w", newline="") as file:
        rows = ((f"k{i}", cells[i % len(cells)]) for i in range(row_count))
        csv.writer(file).writerows(itertools.chain([("name", column)], rows))


def run_plain_loop(table: Path, output: Path) -> None:
    with table.open(newline="") as source, output.open("w", newline="") as target:
        rows = itertools.islice(csv.reader(source), 1, None)
        csv.writer(target).writerows((name, pt.jones_polynomial(code)) for name, code in rows)


def measure_streaming() -> None:
    """Time whole commands, once each, with one worker."""
    megabytes = []
    for column, row_count in [("braid", 60_000), ("pd", 600_000), ("pd", 60_000)]:
        with tempfile.TemporaryDirectory() as directory:
            table, output, plain = (Path(directory, f"{x}.csv") for x in ("in", "out", "plain"))
            write_knots(table, column, 100)
            command("sweep", table, "--polynomial")  # compiles the kernels
            write_knots(table, column, row_count)
            arguments = "sweep", table, "--polynomial", "--workers", 1, "-o", output
            fresh, resumed = command(*arguments), command(*arguments)
            assert fresh.output == resumed.output == f"{row_count} rows in {output}\n"
            result = f"{duration(fresh.seconds)}, {fresh.megabytes:.0f} MB"
            report(f"{row_count:,} knots from the column {column}", result)
            ratio = resumed.seconds / fresh.seconds
            result = f"{duration(resumed.seconds)}, {resumed.megabytes:.0f} MB; {ratio:.2f} of that"
            report("  resuming it", result, "<= 0.2", ratio <= 0.2)
            megabytes.append(fresh.megabytes)
            if len(megabytes) == 3:
                [loop] = seconds(partial(run_plain_loop, table, plain), repeats=0)
                report("  a loop over pt.jones_polynomial, which cannot resume", duration(loop))
                ours, theirs = (csv.reader(x.read_text().splitlines()) for x in (output, plain))
                assert [row[-1].lstrip("'") for row in ours][1:] == [row[-1] for row in theirs]
    growth = megabytes[1] / megabytes[2]
    report("memory of 600,000 rows / 60,000", f"{growth:.2f}x", "<= 1.1x", growth <= 1.1)


if __name__ == "__main__":
    parts = {"slopes": slopes, "census": census, "regina": against_regina}
    parts["streaming"] = measure_streaming
    for part in sys.argv[1:] or parts:
        parts[part]()
