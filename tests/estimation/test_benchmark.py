import csv
import json
import random
import re

import numpy as np
import pennylane as qml
import pytest
from dense import DATA, close
from qiskit import qasm2, transpile
from qiskit.quantum_info import Statevector
from scipy.stats import unitary_group

import pl_torus as pt
from pl_torus.cli import main
from pl_torus.estimation.benchmark.braids import conjugate_braid, generate_braid_rungs
from pl_torus.estimation.benchmark.ladder import ladder


def noisy(folder, rate):
    (path := folder / f"{rate}.toml").write_text(
        f'device = "default.mixed"\nnoise.two_qubit = {rate}'
    )
    return path


@pytest.mark.parametrize("seed", range(4))
def test_each_rung_has_different_circuits_for_one_large_answer(seed):
    for rung in ladder(7, seed):
        assert len({test._program.body for test in rung.tests}) == 3
        for test in rung.tests:
            assert test.estimate("torus.qubit").value == close(rung.exact)
            assert abs(rung.exact) >= 0.15 * test.scale


def test_a_noiseless_simulator_passes_every_rung(tmp_path, capsys):
    assert main(["benchmark", "-o", str(tmp_path / "b.csv"), "--plot", "--json"]) == 0
    out, err = capsys.readouterr()
    report = json.loads(out)
    assert [row["verdict"] for row in report["rows"]] == ["pass"] * 6 and report[
        "largest_passed"
    ] == 6
    assert f"at most {sum(row['shots'] for row in report['rows'])} shots" in err.splitlines()[0]
    assert sum(row["raw"] for row in report["rows"]) / 6 == pytest.approx(1, abs=0.05)
    assert abs(report["error_per_gate"][0]) <= report["error_per_gate"][1]
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")


def test_the_fitted_error_follows_the_noise(tmp_path):
    options = {"rungs": 3, "shots": 4 * 10**6, "mitigation": "none", "progress": False}
    low, high = (
        pt.benchmark(pt.Backend(noisy(tmp_path, rate), max_shots=10**7), **options).error_per_gate[
            0
        ]
        for rate in (0.001, 0.01)
    )
    assert 0.0003 < low < 0.003 and 7 < high / low < 13


def test_the_climb_ends_with_the_signal_or_the_device(tmp_path):
    with pytest.warns(UserWarning, match="even a perfect device may be inconclusive"):
        report = pt.benchmark(noisy(tmp_path, 0.4), shots=6000, progress=False)
    assert [row.verdict for row in report.rows] == ["gone"] and "passed: none" in str(report)
    (small := tmp_path / "small.toml").write_text('device = "torus.qubit"\nmax_qubits = 6')
    with pytest.warns(UserWarning, match="ends below rung 4"):
        assert pt.benchmark(small, progress=False).largest_passed.rung == 3


def test_resuming(tmp_path):
    out, options = tmp_path / "b.csv", {"rungs": 3, "progress": False}
    report, whole = pt.benchmark("torus", output=out, **options), out.read_bytes()
    for length in (10, whole.index(b"\n2,") + 20, len(whole) - 1, len(whole)):
        out.write_bytes(whole[:length])
        assert pt.benchmark("torus", output=out, **options) == report and out.read_bytes() == whole
    with pytest.raises(ValueError, match="was not written by this benchmark"):
        pt.benchmark("torus", output=out, seed=1, **options)
    assert out.read_bytes() == whole


def test_exported_circuits_give_their_answers(tmp_path):
    assert main(["benchmark", "--export", str(tmp_path), "--rungs", "2"]) == 0
    rows = list(csv.DictReader((tmp_path / "answers.csv").read_text().splitlines()))
    assert len(rows) == 12
    for row in rows:
        circuit = qasm2.load(tmp_path / row["file"]).remove_final_measurements(inplace=False)
        assert Statevector(circuit).probabilities([0]) @ [1, -1] == close(float(row["expected"]))


@pytest.mark.parametrize("seed", range(3))
def test_the_upper_rungs_feel_errors_on_the_register(seed):
    for rung in list(ladder(6, seed))[3:]:
        test, rng = rung.tests[0], np.random.default_rng(seed)
        clean = qml.workflow.construct_tape(test.qnode("torus.qubit"), level="top")()
        gates = clean.operations
        middle = max(i for i, op in enumerate(gates) if "WeilS" in op.name)
        register, signals = gates[middle].base.wires[: rung.theory.num_wires], []
        for letters in rng.choice([qml.I, qml.X, qml.Y, qml.Z], (12, len(register))):
            errors = [pauli(wire) for pauli, wire in zip(letters, register, strict=True)]
            tape = clean.copy(operations=gates[:middle] + errors + gates[middle:])
            [(x, y)] = qml.execute([tape], qml.device("lightning.qubit"))
            signals.append((test.scale * complex(x, y) / rung.exact).real)
        assert np.mean(signals) < 2 / 3


@qml.transform
def turned(tape, angle):
    """The control turns by an angle just before it is read, which readout mitigation cannot see."""
    last = max(i for i, op in enumerate(tape.operations) if op.name == "Hadamard")
    place = last if len(tape.operations) > 3 else 0
    ops = [*tape.operations[:place], qml.RZ(angle, 0), *tape.operations[place:]]
    return [tape.copy(operations=ops)], lambda results: results[0]


@qml.transform
def overrotated(tape):
    ops = [
        type(op)(1.1 * op.data[0], op.wires) if op.name in ("PhaseShift", "RY", "RZ") else op
        for op in tape.operations
    ]
    return [tape.copy(operations=ops)], lambda results: results[0]


def test_a_signal_with_the_wrong_phase_fails():
    for angle, shown in ((np.pi, -1), (0.7, np.exp(0.7j))):
        device = turned(qml.device("default.qubit", seed=0), angle)
        report = pt.benchmark(device, rungs=2, progress=False)
        assert [row.verdict for row in report.rows] == ["fail", "fail"]
        row = report.rows[0]
        assert abs(complex(row.mitigated, row.mitigated_imag) - shown) <= row.mitigated_error
        assert f"{row.mitigated_imag:+.3f}i" in str(report)


def test_too_few_shots_are_inconclusive_and_warned_of():
    with pytest.warns(UserWarning, match="even a perfect device may be inconclusive"):
        report = pt.benchmark(shots=1500, rungs=3, progress=False)
    assert {row.verdict for row in report.rows} == {"inconclusive"}


def test_the_headline_is_the_unbroken_run_of_passes():
    report = pt.benchmark(overrotated(qml.device("default.qubit", seed=0)), rungs=2, progress=False)
    assert report.rows[0].verdict != "pass" and report.largest_passed is None
    first, second = pt.benchmark("torus", rungs=2, progress=False).rows
    report = type(report)([first._replace(verdict="fail"), second])
    assert report.largest_passed is None and "passed: none; a pass above" in str(report)


def test_a_noisy_object_does_not_resume_a_clean_ones_file(tmp_path):
    options = {"rungs": 1, "output": tmp_path / "b.csv", "progress": False}
    report = pt.benchmark(qml.device("default.mixed"), **options)
    assert pt.benchmark(qml.device("default.mixed"), **options) == report
    with pytest.raises(ValueError, match=r"its method is 'default\.mixed mitigation"):
        pt.benchmark(qml.noise.insert(qml.device("default.mixed"), qml.BitFlip, 0.2), **options)


def test_a_file_that_a_spreadsheet_saved_resumes(tmp_path):
    out, options = tmp_path / "b.csv", {"rungs": 2, "progress": False}
    report, ours = pt.benchmark("torus", output=out, **options), out.read_text()
    header, *rows = csv.reader(ours.splitlines())
    rows = [[x if " " in x else x.replace(".", ",") for x in row] for row in rows]
    lines = ["sep=;", *(";".join(reversed(row)) for row in (header, *reversed(rows))), ";;"]
    out.write_bytes("\r\n".join(lines).encode("utf-16"))
    assert pt.benchmark("torus", output=out, **options) == report and out.read_text() == ours

    out.write_text(re.sub(r"(\d\.\d\d)\d+", r"\1", ours))
    with pytest.warns(UserWarning, match="fewer digits"):
        rounded = pt.benchmark("torus", output=out, **options)
    assert rounded.rows[0].raw_error > report.rows[0].raw_error
    assert pt.benchmark("torus", output=out, **options) == rounded


@pytest.mark.parametrize(
    ("cells", "verdict"),
    [
        ("-1.02,0.0499801983352,-1.02,0.0828064204984,gone", "fail"),
        ("0.01,0.0499801983352,0.01,0.0828064204984,gone", "gone"),
        ("1.01,0.2299801983352,1.01,0.3828064204984,fail", "inconclusive"),
    ],
)
def test_a_wrong_verdict_in_format_1_is_corrected(cells, verdict, tmp_path):
    header, row, _ = (DATA / "96b52f3" / "benchmark.csv").read_text().splitlines()
    (out := tmp_path / "b.csv").write_text(f"{header}\n{re.sub('0[.]99297.*pass', cells, row)}\n")
    assert pt.benchmark(rungs=1, output=out).rows[0].verdict == verdict


@pytest.mark.parametrize("seed", range(2))
def test_braid_answers_match_their_circuits(seed):
    for rung in generate_braid_rungs(4, seed):
        for test in rung.tests:
            assert test.estimate("torus.qubit").value == close(rung.exact)
            assert abs(rung.exact) >= 0.3 * test.scale and len(test.wires) == rung.number + 3


def test_wide_braid_answers_are_far_from_zero():
    *_, rung = generate_braid_rungs(57, 0)
    assert abs(rung.exact) >= 0.3 * rung.tests[0].scale


@pytest.mark.parametrize("seed", range(3))
def test_compiler_cannot_cancel_the_conjugation(seed):
    def count_cnots(word):
        test = pt.jones_test(pt.SO3(5), pt.Link.from_braid(word), mixed_state="sampled")
        circuit = qasm2.loads(test.to_qasm(state=0))
        return transpile(circuit, basis_gates=["cx", "u"], optimization_level=3).count_ops()["cx"]

    core = [1, 1, -2]
    word = conjugate_braid(core, 7, random.Random(seed))
    conjugator = word[: (len(word) - len(core)) // 2]
    for index, letter in enumerate(conjugator):  # some crossing between the two does not commute
        assert any(abs(abs(x) - abs(letter)) == 1 for x in word[index + 1 : -index - 1])
    assert count_cnots(word) >= count_cnots(conjugator) + count_cnots(core) + len(conjugator)


@qml.transform
def scrambled(tape):
    """A Haar-random unitary on all the wires replaces the circuit."""
    wires = range(4)
    matrix = unitary_group.rvs(2 ** len(wires), random_state=len(tape.operations))
    return [tape.copy(operations=[qml.QubitUnitary(matrix, wires)])], lambda results: results[0]


def test_braid_benchmark_passes_a_simulator_and_fails_a_random_device(tmp_path, capsys):
    output = tmp_path / "b.csv"
    assert main(["benchmark", "--family", "braid", "--rungs", "2", "-o", str(output)]) == 0
    assert "largest rung passed: 2 (5 qubits" in capsys.readouterr().out
    with pytest.raises(ValueError, match="family=braid"):
        pt.benchmark(rungs=2, output=output)
    device = scrambled(qml.device("default.qubit", seed=0))
    for seed in range(2):
        [row] = pt.benchmark(device, rungs=1, family="braid", seed=seed, mitigation="none").rows
        assert row.verdict in ("gone", "fail")


def test_braid_benchmark_export_is_scored(tmp_path):
    pt.benchmark(None, rungs=1, family="braid", export=tmp_path, version=3)
    assert (tmp_path / "rung1_circuit1_real.qasm").read_text().startswith("OPENQASM 3")
    report = pt.benchmark("torus", rungs=1, family="braid", record=tmp_path, progress=False)
    assert report == pt.score(tmp_path) and report.largest_passed.rung == 1
