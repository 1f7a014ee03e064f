"""A long sweep streams in blocks, and resumes from its checkpoint or by key."""

import random
import re
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from shadow import random_braid

import pl_torus as pt
from pl_torus.classical.laurent import polynomial
from pl_torus.cli import main
from pl_torus.sweeps import subjects, tasks, workers
from pl_torus.topology.links.numbered_knots import knot_as_written

TREFOIL = "[[1,5,2,4],[3,1,4,6],[5,3,6,2]]"
VIRTUAL = "[[1,4,2,5],[3,1,4,6],[5,3,6,2]]"


def codes(count):
    rng = random.Random(0)
    return [
        pt.Link.from_braid(random_braid(rng, 3, rng.randint(3, 9))).pd_code for _ in range(count)
    ]


@pytest.fixture
def swept(tmp_path):
    table, out = tmp_path / "knots.csv", tmp_path / "out.csv"
    table.write_text("name,link\n" + "".join(f'k{i},"{x}"\n' for i, x in enumerate(codes(30))))
    return table, out, pt.sweep(table, output=out, polynomial=True)


def test_a_text_found_without_the_diagram_is_the_links_own():
    rng, found = random.Random(1), 0
    for code in codes(600):
        count, turn, first = 2 * len(code), rng.randrange(9), rng.randrange(3)
        code = [[(arc + turn) % count + first for arc in arcs] for arcs in code]
        rng.shuffle(code)
        if rng.random() < 0.2:
            rng.shuffle(code[0])
        if (text := knot_as_written(str(code))) is not None:
            found += 1
            try:
                assert text == str(pt.Link(code))
            except ValueError as error:
                assert "not planar" in str(error)
    assert found > 50


def test_a_code_that_waited_for_its_worker_is_still_refused():
    assert knot_as_written(VIRTUAL)
    found = pt.sweep([TREFOIL, VIRTUAL, TREFOIL], polynomial=True)
    assert len(found.rows) == 2 and re.match(r"bundles\[1\]: .* not planar", found.problems[0])


def test_resuming_parses_no_polynomial(swept, monkeypatch):
    table, out, expected = swept
    with monkeypatch.context() as patch:
        patch.setattr(polynomial, "_own_terms", None)
        found = pt.sweep(table, output=out, polynomial=True)
    assert found.rows == expected.rows
    assert [row.polynomial for row in found.rows] == list(map(pt.jones_polynomial, codes(30)))


def test_damage_after_whole_lines(swept):
    table, out, expected = swept
    whole = out.read_bytes()
    header, *lines = whole.splitlines(keepends=True)
    start = header + b"".join(lines[20:])
    out.write_bytes(start + lines[3][:-2] + b"77\n" + lines[1] + lines[0][:-3])
    with pytest.warns(UserWarning, match="1 polynomials .* were cut or changed"):
        assert pt.sweep(table, output=out, polynomial=True).rows == expected.rows
    assert out.read_bytes() == whole
    out.write_bytes(start + lines[25])
    with pytest.raises(ValueError, match="line 12 is not one of its rows"):
        pt.sweep(table, output=out, polynomial=True)
    assert out.read_bytes() == start + lines[25]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(tasks, "_MAX_BLOCK_RECORDS", 4)
    monkeypatch.setattr(tasks, "SAMPLE_SIZE", 3)


def write_words(path, words):
    path.write_text("name,monodromy\n" + "".join(f"n{len(x)},{x}\n" for x in words))
    return path


def make_words(rng, count):
    return ["".join(rng.choices("RL", k=rng.randint(1, 3))) for _ in range(count)]


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("worker_count", [1, 2])
def test_command_reads_a_bounded_distance_ahead(worker_count, tmp_path, monkeypatch):
    table, out = write_words(tmp_path / "t.csv", ["RL"] * 400), tmp_path / "out.csv"
    backlogs, parse_block = [], tasks.TaskPlanner.parse_block

    def record_backlog(planner, block):
        backlogs.append(block.start - (out.read_text().count("\n") if out.exists() else 0))
        return parse_block(planner, block)

    monkeypatch.setattr(tasks.TaskPlanner, "parse_block", record_backlog)
    arguments = ["sweep", str(table), "-N", "5", "-o", str(out), "--workers", str(worker_count)]
    assert main(arguments) == 0
    assert len(backlogs) > 100 and max(backlogs) < 50


@pytest.mark.usefixtures("small_blocks")
def test_slow_row_bounds_the_blocks_that_wait_behind_it(monkeypatch):
    started, overtaken_counts = [], []

    def delay_first_row(*_, **__):
        started.append(True)
        if not overtaken_counts:
            overtaken_counts.append(0)
            time.sleep(0.5)
            overtaken_counts.append(len(started))
        return 0j

    monkeypatch.setattr(workers, "local_pool", ThreadPoolExecutor)
    monkeypatch.setattr(subjects, "wrt", delay_first_row)
    assert len(pt.sweep(["RL"] * 400, [5], workers=2).rows) == 400
    assert overtaken_counts[-1] < 50


@pytest.mark.usefixtures("small_blocks")
def test_checkpoint_resumes_without_parsing(tmp_path, monkeypatch):
    table = write_words(tmp_path / "t.csv", make_words(random.Random(0), 30))
    expected = pt.sweep(table, [5, 7], out := tmp_path / "out.csv")
    data, parsed = out.read_bytes(), []
    parse = subjects.PARSERS["space"]
    monkeypatch.setitem(subjects.PARSERS, "space", lambda *x: parsed.append(x) or parse(*x))
    monkeypatch.setattr(subjects, "wrt", None)
    result = pt.sweep(table, [5, 7], out)
    assert result == expected and result.to_dataframe().equals(expected.to_dataframe())
    assert len(parsed) == 1 and out.read_bytes() == data
    (tmp_path / ".out.csv.checkpoint").write_text("[1]\n")
    assert pt.sweep(table, [5, 7], out) == expected and len(parsed) == 32


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("change", ["input", "output", "option", "shorter"])
def test_checkpoint_does_not_hide_a_change(change, tmp_path):
    table = write_words(tmp_path / "t.csv", ["RL"] * 9 + ["RR"] * 9)
    pt.sweep(table, [5], out := tmp_path / "out.csv")
    if change in ("input", "shorter"):
        write_words(table, ["RL"] * 9 + ["LL"] * 9 if change == "input" else ["RL"] * 8)
    if change == "output":
        out.write_text(out.read_text().replace("R R", "L L", 1))
    before = out.read_bytes()
    with pytest.raises(ValueError, match="does not belong to this sweep"):
        pt.sweep(table, [5], out, root=3 if change == "option" else 1)
    assert out.read_bytes() == before


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("seed", range(25))
def test_random_interruptions_and_insertions_match_a_fresh_sweep(seed, tmp_path, monkeypatch):
    rng, out, levels = random.Random(seed), tmp_path / "out.csv", [5]
    words, calls, wrt = make_words(rng, 14), [], subjects.wrt
    monkeypatch.setattr(workers, "_BATCH_NANOSECONDS", rng.choice([1, 10**8]))

    def interrupt_randomly(*arguments, **options):
        calls.append(arguments)
        if rng.random() < probability:
            raise KeyboardInterrupt
        return wrt(*arguments, **options)

    monkeypatch.setattr(subjects, "wrt", interrupt_randomly)
    for probability in [0.05, 0.1, 0, 0.1, 0]:
        if rng.random() < 0.5:
            words.insert(rng.randrange(len(words)), rng.choice(["RL", "RX", "LLL"]))
        if rng.random() < 0.3:
            levels.insert(rng.randrange(2), 5 + len(levels))
        if out.exists() and rng.random() < 0.3:
            out.write_bytes(out.read_bytes()[: -rng.randrange(1, 200)])
        table = write_words(tmp_path / "t.csv", words)
        stored_count = out.read_text().count("classical\n") if out.exists() else 0
        calls.clear()
        try:
            with warnings.catch_warnings(action="error"):
                result = pt.sweep(table, levels, out, workers=1)
        except KeyboardInterrupt:
            assert probability
    expected = [(f"n{len(x)}", N, wrt(pt.SU2(N), x)) for x in words if x != "RX" for N in levels]
    assert [(row.name, row.N, row.value) for row in result.rows] == expected
    assert len(calls) <= len(expected) - stored_count
    pt.sweep(table, levels, fresh := tmp_path / "fresh.csv", workers=1)
    assert out.read_bytes() == fresh.read_bytes()
