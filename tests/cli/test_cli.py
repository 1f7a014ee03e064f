import json
import shlex
import subprocess
import sys

import pytest
from dense import close

import pl_torus as pt
from pl_torus.cli import main
from pl_torus.cli.arguments import parser


@pytest.fixture
def run(capsys):
    def run(line):
        assert main(shlex.split(line)) == 0
        out = capsys.readouterr().out
        return json.loads(out) if "--json" in line else out

    return run


def value(fields):
    return complex(fields["re"], fields["im"])


def test_the_main_job(run):
    line = "wrt RL -N 5 --loop 1,0 --device lightning.qubit --epsilon 0.1 --seed 1"
    text = run(line)
    for fact in (
        "[[2, 1], [1, 1]]",
        "Sol",
        "homology Z",
        "0.951057 - 0.309017i",
        "± 0.1",
        "6 qubits",
    ):
        assert fact in text
    fields = run(f"{line} --json")
    assert abs(value(fields["estimate"]) - value(fields)) <= fields["estimate"]["error"] <= 0.1


@pytest.mark.parametrize(
    "line",
    [
        "wrt b+-RL -N 7 --loop -1,2 --loop '(1, 0)'",
        "wrt -2,-1,-1,-1 --level 5 --loop=-1,2 --loop 1,0 --method dp",
        "wrt --loop '(−1,2) (1,0)' --theory SU2 -N 2^3-1 -2 -1 -1 -1 --exact",
        "wrt 'T x I / [ -2,-1 | -1,-1 ]' -N7 --loop '-1,2; 1,0'",
    ],
)
def test_ways_to_ask(line, run):
    assert value(run(f"{line} --json")) == close(pt.wrt(pt.SU2(7), "S^2 RL", [(-1, 2), (1, 0)]))


def test_values_of_any_size(run):
    assert "too large to write out" in run("wrt (RL)^1000000000000 -N 10^100")
    fields = run("wrt I -N 3 --exact --json" + " --loop 0,0" * 1100)
    assert (fields["re"], fields["exact"]) == (None, str(2**1101))


def test_count(run):
    assert run("count 3 5 7 9 --target 0").split() == ["c(0)", "2"]
    fields = run("count 3,5 -7 9 --target -4 --witness --device torus.qubit --json")
    assert (fields["re"], fields["witness"]) == (1, [1, -1, -1, -1])
    assert fields["estimate"]["re"] == close(1)


def test_help(run):
    assert all(name in run("") for name in ("usage: pl-torus", "wrt", "benchmark"))
    [commands] = [action for action in parser()._actions if action.dest == "command"]
    for command in commands.choices.values():
        assert [action.dest for action in command._actions if not action.help] == []


def test_resources_on_a_device(run):
    fields = run(
        "resources RL -N 4 --loop 1,0 --device ibm_fake --precision 1e-9 --json --basis register"
    )
    assert fields["two_qubit_gates"] > fields["cnots"]
    assert fields["t_gates"] == 44 * 15 + 18


def test_manifolds(run):
    text = run("wrt 'SFS [S2: (2,1) (3,1) (5,-4)]' -N 5 --exact")
    assert all(x in text for x in ("homology 0", "canonical", "-0.809017 + 2.489898i"))
    fields = run("wrt '-L(8,3)' -N 5 --device lightning.qubit --epsilon 0.05 --seed 0 --json")
    assert value(fields) == close(0.133071104 - 0.840177885j) and fields["homology"] == "Z_8"
    assert abs(value(fields["estimate"]) - value(fields)) < 0.05
    assert value(run("wrt S3 -N 10^400 --json")["tau"]) == close(1)
    fields = run("wrt RRL -N 5 --root 3 --framing canonical --device torus.qubit --json")
    expected = pt.wrt(pt.SU2(5, root=3), pt.Manifold.bundle("RRL"))
    assert [value(fields), value(fields["estimate"])] == close([expected] * 2)
    assert run("wrt RRL -N 5 --json")["framing"] == "representation"


def test_count_curves(run):
    fields = run("count 1,0 0,1 --target 1,-1 -N 5 --theory so3 --literal --json")
    assert fields["exact"] == "ζ5" and value(fields["estimate"]) == close(value(fields))


def test_the_literal_circuit(run):
    expected = pt.trace_test(pt.SU2(4), "RL", [(1, 0)], compiled=False).resources().cnots
    assert run("resources RL -N 4 --loop 1,0 --literal --json")["cnots"] == expected > 31
    fields = run("wrt RL -N 4 --loop 1,0 --literal --json")
    assert value(fields["estimate"]) == close(value(fields))


def test_resources(run):
    fields = run("resources RL -N 4 --loop 1,0 --epsilon 0.1 --json")
    expected = pt.trace_test(pt.SU2(4), "RL", [(1, 0)]).resources(epsilon=0.1)
    assert (fields["cnots"], fields["shots"]) == (expected.cnots, expected.shots)
    assert "classical  exact by gauss" in run("resources RL -N 101 --theory so3")


def test_a_warning_is_one_line():
    command = [sys.executable, "-m", "pl_torus", "wrt", "2 1; 1 1", "-N5", "--theory", "weyl"]
    [line] = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    assert line.startswith("pl-torus: warning: the Weyl theory depends on the word")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("wrt '2 1; 1 2' -N 5", "determinant 3"),
        ("wrt RL -N 4 --theory so3", "odd N"),
        ("wrt RL -N 2", "at least 3"),
        ("wrt RL --level 0", "at least 1"),
        ("wrt RL -N 5.5", "whole number"),
        ("wrt RL", "-N --level is required"),
        ("wrt RL -N 5 --level 3", "not allowed"),
        ("wrt RXL -N 5", "malformed"),
        ("wrt RL -N 5 --loop 1", "pair"),
        ("wrt RL -N 5 --device nowhere", "unknown device"),
        ("wrt RL -N 5 --epsilon -1", "positive"),
        ("wrt RL -N 5 --epsilon 1e-6", "--max-shots"),
        ("wrt RL -N 5 --epsilon 0.1 --max-shots 100", "the limit is 100"),
        ("wrt RL -N 5 --device lightning.qubit --max-memory 1K", "the limit is 1 KiB"),
        ("wrt RL -N 10^9 --method dp", "--max-memory"),
        ("count 1,0 0,1 --target 1,1", "needs -N"),
        ("count 1 2.5", "whole number"),
        ("sweep missing.csv -N 3:5", "cannot read"),
        ("sweep missing.csv -N 5:3", "increasing"),
        ("--json", "required"),
    ],
)
def test_bad_input_is_one_line_and_status_2(line, cause, capsys):
    assert main(shlex.split(line)) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and cause in err


def test_a_classical_answer_imports_nothing_heavy():
    code = """if True:
        import sys
        from pl_torus.cli import main
        for options in ("--loop 1,0", "--method dp", "--exact"):
            assert main(f"wrt RL -N 5 {options}".split()) == 0
        assert main(["count", "1", "1"]) == 0
        assert not {"pennylane", "torch", "numba"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_polynomials_and_kashaevs_invariant(run, capsys):
    assert "polynomial q^-2 - q^-1 + 1 - q + q^2" in run("jones 4_1 --polynomial")
    fields = run("jones --braid 1,1 --polynomial --colour 1,2 --json")
    assert fields["terms"] == {"3/4": 1, "11/4": 1, "19/4": 1}
    assert pt.Laurent(fields["polynomial"]) == pt.jones_polynomial(fields["pd_code"], [1, 2])
    assert value(run("jones 4_1 -N 5 --colour 4 --json")) == close(50.47213595499959)
    for extra in ("-N 5", "--theory so3", "--shots 10"):
        assert main(shlex.split(f"jones 4_1 --polynomial {extra}")) == 2
        assert "holds for every N" in capsys.readouterr().err


def test_digits_of_a_surgery_with_no_exact_value(run, monkeypatch):
    line = "wrt '4_1(6,1) # L(5,2)' --theory so3 -N 21 --root 2 --digits 60 --json"
    exact = run(line)
    monkeypatch.setattr("pl_torus.classical.digits.is_exact_value_quick", lambda *_: False)
    found = run(line)
    assert found["exact"] is None and exact["exact"] and value(found) == close(value(exact))
    for ours, theirs in ((found, exact), (found["tau"], exact["tau"])):
        assert ours["digits"][:55] == theirs["digits"][:55]
        assert ours["digits"].split()[-1][:55] == theirs["digits"].split()[-1][:55]


def test_strands_option_adds_unknots(capsys):
    assert main(["jones", "--braid", "1,1,1", "--strands", "3", "-N", "7", "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    expected = pt.jones(pt.SU2(7), pt.Link.from_braid([1, 1, 1, 2, -2]).pd_code)
    assert fields["components"] == 2 and abs(complex(fields["re"], fields["im"]) - expected) < 1e-9
