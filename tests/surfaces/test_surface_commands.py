"""Mapping classes in commands and sweeps."""

import json
import shlex

import pytest

import pl_torus as pt
from pl_torus.cli import main

WORDS = ["aabcdE", "aaabcd", "aBCDe"]


def run_json(line, capsys):
    assert main([*shlex.split(line), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def get_values(sweep):
    assert not sweep.problems
    return pytest.approx([complex(row.re, row.im) for row in sweep.rows], abs=1e-9)


def test_commands_accept_names_and_words(capsys):
    expected = pt.wrt(pt.SO3(7), "S_2: aBc", [("l1", 2), ("m2", 4)])
    for subject in ("--surface S_2 aBc", "'Bundle(S_2, aBc)'", "--surface 2 m1^-1 l1 c1^-1"):
        fields = run_json(f"wrt {subject} --theory so3 -N 7 --loop l1,2 --loop '(m2, 4)'", capsys)
        assert complex(fields["re"], fields["im"]) == pytest.approx(expected)
    fields = run_json("turaev-viro --surface S_1_1 aB --theory so3 -N 11 --root 2", capsys)
    assert (fields["cusps"], fields["re"]) == (1, pytest.approx(31.412624))


def test_circuit_runs_where_classical_value_is_out_of_reach(capsys, tmp_path):
    line = f"wrt 'Splitting(S_20, l3 c4)' --theory so3 -N 5 --export {tmp_path / 'run'}"
    fields = run_json(line, capsys)
    assert fields["re"] is None and fields["export"]["circuits"] == 2


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("", "{}\t2.78\tZ/3 + Z\r\n"),
        ("# a census, by volume\n", "{}\t2,78\t[0, 3, 3]\n"),
        ("", "{},2.78,Z\n"),
        ("", "{}\n"),
        ("Word\n", "{}\n"),
        ("name;monodromy\n", "K3a1;{}\n"),
    ],
)
def test_census_sweeps_as_saved(header, line, tmp_path):
    (census := tmp_path / "census.txt").write_text(header + "".join(map(line.format, WORDS)))
    expected = [pt.wrt(pt.SO3(N), f"S_2: {word}") for word in WORDS for N in (5, 7)]
    for _ in range(2):  # the second call resumes
        sweep = pt.sweep(census, [5, 7], tmp_path / "out.csv", theory="so3", surface="S_2")
        assert expected == get_values(sweep)
    with pytest.raises(ValueError, match="not one of its rows"):
        pt.sweep(census, [5, 7], tmp_path / "out.csv", theory="so3", surface="S_3")


def test_words_may_be_in_a_later_column(tmp_path):
    (census := tmp_path / "census.txt").write_text("m004\taB\n")
    sweep = pt.sweep(census, [5], surface="S_1", column="column 2")
    assert [pt.wrt(pt.SU2(5), "S_1: aB")] == get_values(sweep)


def test_sweep_takes_objects_loops_cusps_and_devices():
    theory, f = pt.SO3(5), pt.MappingClass("S_2", "aBc")
    splitting = pt.Manifold.from_heegaard_splitting(f)
    table = [{"manifold": f, "loops": "l1,2; b,2"}, {"manifold": splitting, "loops": [("c1", 2)]}]
    expected = [pt.wrt(theory, f, [("l1", 2)] * 2), pt.wrt(theory, splitting, [("c1", 2)])]
    assert expected == get_values(pt.sweep(table, [5], theory="so3"))
    assert expected == get_values(pt.sweep(table, [5], theory="so3", device="lightning.qubit"))
    cusped = pt.sweep(["aB"], [11], theory="so3", root=2, surface="S_1_1", turaev_viro=True)
    assert cusped.rows[0].re == pytest.approx(31.412624)


def test_sweep_reports_invalid_words():
    sweep = pt.sweep(["aB", "aZ"], [5], surface=2)
    assert len(sweep.rows) == 1 and "no curve 'Z'" in sweep.problems[0]
    with pytest.raises(ValueError, match="no column 'word'"):
        pt.sweep([{"twists": "aB"}], [5], surface=2)
    with pytest.raises(ValueError, match="need links"):
        pt.sweep(["aB"], surface=2, polynomial=True)
