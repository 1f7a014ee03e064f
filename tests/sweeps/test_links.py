"""Sweeps of links: values, polynomials and surgeries, and their files."""

import csv
import json
import pickle
import random

import pytest
from dense import close

import pl_torus as pt
from pl_torus.cli import main
from pl_torus.sweeps import subjects, workers
from pl_torus.sweeps.workers import import_distributed
from pl_torus.topology import names
from pl_torus.topology.snappy import fillings

TREFOIL, HOPF = "[[3,1,4,6],[1,5,2,4],[5,3,6,2]]", "[[3,2,4,1],[2,3,1,4]]"
TABLE = f'name,link,colours\neight,4_1,\nleft,-K3a1,\n,"{TREFOIL}",\nhopf,"{HOPF}","1,2"\n'
EXPECTED = [(link, c) for link in ("4_1", "-K3a1", TREFOIL) for c in (1, 2)] + [(HOPF, [1, 2])]


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "links.csv").write_text(TABLE)
    return path


def polynomials(*arguments, **options):
    found = pt.sweep(*arguments, polynomial=True, colours=[1, 2], **options)
    assert not found.problems
    return [row.polynomial for row in found.rows]


def expected_polynomials():
    return [pt.jones_polynomial(*each) for each in EXPECTED]


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        TABLE.replace("name,link,colours", "Knot, PD Notation,Colors"),
        TABLE.replace(f'"{TREFOIL}"', "PD[X[3,1,4,6],X[1,5,2,4],X[5,3,6,2]]"),
        TABLE.replace(f'"{TREFOIL}"', TREFOIL.replace("[", "{").replace("]", "}")),
        TABLE.replace('"1,2"', "[1,2]").replace("\n", "\r\n"),
        f"# my knots\nlinks;colour\n4_1\n-K3a1\n{TREFOIL};\n{HOPF};1 2\n",
    ],
)
def test_tables_as_people_save_them(table, text):
    table.write_text(text)
    assert polynomials(table) == expected_polynomials()


def test_plain_lists(table):
    expected = expected_polynomials()[:6]
    for header in ("", "name\n", "knot\n"):
        table.write_text(f"{header}4_1\n-K3a1\n{TREFOIL}\n")
        assert polynomials(table) == expected
    assert polynomials(["4_1", pt.Link("-K3a1"), json.loads(TREFOIL)]) == expected
    assert polynomials([{"k": "4_1"}], column="k") == expected[:2]
    [row] = pt.sweep([pt.Link("4_1")], [7], theory="so3").rows
    assert row.value == close(pt.jones(pt.SO3(7), "4_1")) and row.colours == "2"


def test_a_table_of_manifolds_may_still_speak_of_links(table):
    expected = pt.wrt(pt.SU2(5), "4_1(5,1)")
    for text in ("# knots\n4_1(5,1)\n", "knot\n4_1(5,1)\n"):
        table.write_text(text)
        assert pt.sweep(table, [5]).rows[0].value == close(expected)
    table.write_text('manifold,link\n"4_1(5,1)",see the paper\n')
    with pytest.warns(UserWarning, match="ignored: 'link'"):
        assert pt.sweep(table, [5]).rows[0].value == close(expected)


def test_the_command_and_its_file(table, tmp_path, capsys, monkeypatch):
    out = tmp_path / "out.csv"
    line = ["sweep", str(table), "--polynomial", "--colour", "1:2"]
    assert main([*line, "-o", str(out)]) == 0
    with out.open() as file:
        cells = [row["polynomial"] for row in csv.DictReader(file)]
    assert [pt.Laurent(cell.lstrip("'")) for cell in cells] == expected_polynomials()
    assert cells[2].startswith("'-")
    capsys.readouterr()
    assert main(line) == 0 and capsys.readouterr().out == out.read_text()
    monkeypatch.setattr(workers, "jones_polynomial", None)
    assert main([*line, "-o", str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["rows"][0]["polynomial"] == cells[0]


def test_a_kill_at_any_byte(table, tmp_path):
    polynomials(table, output=(out := tmp_path / "out.csv"))
    whole = out.read_bytes()
    for length in [*random.Random(0).sample(range(len(whole)), 40), len(whole) - 2]:
        out.write_bytes(whole[:length])
        polynomials(table, output=out)
        assert out.read_bytes() == whole


@pytest.mark.parametrize(
    "damage",
    [
        lambda cell: cell[:-6],
        lambda cell: f"{cell[:9]}\n{cell[9:]}",
        lambda cell: cell.lstrip("'-"),
        lambda cell: "#NAME?",
        lambda cell: "",
    ],
)
def test_what_a_spreadsheet_did_to_a_polynomial(table, tmp_path, damage):
    polynomials(table, output=(out := tmp_path / "out.csv"))
    whole = out.read_text()
    cell = whole.splitlines()[3].rpartition(",")[2]
    out.write_text(whole.replace(cell, damage(cell)))
    with pytest.warns(UserWarning, match="1 polynomials of .* computed again"):
        assert polynomials(table, output=out) == expected_polynomials()
    assert out.read_text() == whole


def test_very_long_cells_resume(tmp_path, monkeypatch):
    huge, out = pt.Laurent(dict.fromkeys(range(20_000), -12345)), tmp_path / "out.csv"
    link = pt.Link.from_braid([1] * 2001)
    monkeypatch.setattr(workers, "jones_polynomial", lambda *_: huge)
    polynomials([link], output=out)
    monkeypatch.setattr(workers, "jones_polynomial", None)
    assert polynomials([link], output=out) == [huge] * 2
    assert out.read_text().splitlines()[1].index("-12345") < 500


def test_another_sweeps_file_is_never_touched(table, tmp_path):
    polynomials(table, output=(first := tmp_path / "first.csv"))
    pt.sweep(table, [7], second := tmp_path / "second.csv")
    for out, options in [
        (first, {"polynomial": True, "colours": 3}),
        (first, {"levels": [7]}),
        (second, {"polynomial": True}),
        (second, {"levels": [7], "root": 3}),
    ]:
        before = out.read_bytes()
        with pytest.raises(ValueError, match="does not belong"):
            pt.sweep(table, output=out, **options)
        assert out.read_bytes() == before


def test_jones_values(table, tmp_path, monkeypatch):
    found = pt.sweep(table, [4, 6], out := tmp_path / "out.csv", colours=[1, 3, 4])
    for row in found.rows:
        assert row.value == close(pt.jones(pt.SU2(row.N), row.link, json.loads(row.colours)))
    asked = [(row.colours, row.N) for row in found.rows if row.name == "eight"]
    assert asked == [("1", 4), ("1", 6), ("3", 4), ("3", 6), ("4", 6)] and not found.problems
    assert "Jones value" in repr(found) and pt.plot.sweep(found).axes[0].get_ylabel() == "Re J"
    monkeypatch.setattr(subjects, "jones", None)
    assert pt.sweep(table, [4, 6], out, colours=[1, 3, 4]) == found
    assert pickle.loads(pickle.dumps(found)).rows[0].link == "4_1"


def test_on_a_device(table, monkeypatch):
    expected = pt.sweep(table, [5]).rows
    monkeypatch.setattr(subjects, "jones", None)
    found = pt.sweep(table, [5], device="lightning.qubit", epsilon=0.1, seed=1, workers=1).rows
    for row, exact in zip(found, expected, strict=True):
        assert row.shots and 0 < abs(row.value - exact.value) < row.error <= 0.1


def test_workers_and_dask(table):
    names = ["m003(-3,1)", "-m004(5,1)", "m003(-2,3)"]
    expected = close([pt.wrt(pt.SU2(6), name) for name in names])
    assert polynomials(table, workers=2) == expected_polynomials()
    assert [row.value for row in pt.sweep(names * 9, [6], workers=2).rows[:3]] == expected
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    options |= {"processes": False, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with import_distributed().LocalCluster(n_workers=1, **options) as cluster:
        assert polynomials(table, scheduler=cluster.scheduler_address) == expected_polynomials()
        rows = pt.sweep(names, [6], scheduler=cluster.scheduler_address).rows
        assert [row.value for row in rows] == expected


def test_slopes(table):
    cells = ["-5, -5/2", "[-5,-5/2]", "(-5,1)(-5,2)", "-5 -5/2", "(-5,1), (5,-2)", "5", ""]
    table.write_text("link,slopes\n" + "".join(f'L5a1,"{cell}"\n' for cell in cells))
    found = pt.sweep(table, [7])
    assert [row.value for row in found.rows] == close([pt.wrt(pt.SU2(7), "-m003(-3,1)")] * 5)
    assert found.rows[0].name == "L5a1 [-5,-5/2]"
    assert "one slope for each" in found.problems[0] and "is empty" in found.problems[1]


def test_a_row_has_slopes_or_colours():
    rows = [{"link": TREFOIL, "slopes": 1}, {"link": TREFOIL, "slopes": 1, "colours": 2}]
    [problem] = pt.sweep(rows, [5]).problems
    assert problem.startswith("bundles[1]") and "takes no colours" in problem


def test_the_surgeries_on_one_link_go_to_one_worker(monkeypatch):
    batches = []
    monkeypatch.setattr(workers.BlockScheduler, "_submit_batch", lambda *x: batches.append(x[2]))
    monkeypatch.setattr(workers.BlockScheduler, "_drain_blocks", lambda *_: ())
    pt.sweep([f"{x}({p},1)" for p in range(5, 40) for x in ("4_1", "m004")], [31], workers=2)
    assert [len(batch) for batch in batches] == [35, 35]
    assert len({task.subject.get_family() for task in batches[0]}) == 1


def test_a_finished_sweep_looks_for_no_link(tmp_path, monkeypatch):
    table, out = ["M003(-3, 1)", "-m004(5)", "m999(1,2)"], tmp_path / "out.csv"
    found = pt.sweep(table, [5], out)
    assert [row.monodromy for row in found.rows] == [str(pt.Manifold(x)) for x in table[:2]]
    assert found.problems[0].startswith("bundles[2]: ")
    names._parsed.cache_clear()
    monkeypatch.setattr(fillings, "_found", None)
    assert pt.sweep(table, [5], out) == found


def test_bad_rows_and_bad_options(table):
    table.write_text("link,colours\n4_1,1\nK99a1,1\n4_1,-1\n4_1,[1,2]\nRL,1\n")
    found = pt.sweep(table, polynomial=True)
    assert len(found.rows) == 1 and pickle.loads(pickle.dumps(found)) == found
    assert sorted(problem[:6] for problem in found.problems) == [f"line {i}" for i in range(3, 7)]
    assert "q^-2" in repr(found)
    for options, cause in [
        ({"polynomial": True, "levels": [5]}, "holds for every N"),
        ({"polynomial": True, "device": "lightning.qubit"}, "holds for every N"),
        ({"levels": [5], "framing": "canonical"}, "no choice of framing"),
        ({"levels": [5], "theory": "weyl"}, "SU2 or SO3"),
        ({"polynomial": True, "colours": []}, "empty"),
    ]:
        with pytest.raises((ValueError, TypeError), match=cause):
            pt.sweep(table, **options)
    with pytest.raises(ValueError, match="no values to draw"):
        pt.plot.sweep(found)
