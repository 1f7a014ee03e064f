"""A run as a folder: recorded, exported and scored."""

import csv
import io
import json
import os
import pickle
import random
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Statevector

import pl_torus as pt
from pl_torus.backends import job_store
from pl_torus.backends.job_store import CircuitResult
from pl_torus.cli import main
from pl_torus.estimation.mitigation import sampled_estimate
from pl_torus.estimation.runs.estimate_record import EstimateRecord, Scoring
from pl_torus.synthesis.routine import Gate

pytestmark = pytest.mark.usefixtures("offline")

CASE = pt.SU2(4), "RL", [(1, 0)]
TEST, Z = pt.trace_test(*CASE), pt.wrt(*CASE)
SAMPLED = pt.trace_test(*CASE, mixed_state="sampled")
REQUESTS = [
    (TEST, {"shots": 4001}),
    (SAMPLED, {"shots": 6000, "mitigation": "mirror"}),
    (TEST, {"epsilon": 0.5, "mitigation": "readout"}),
    (TEST, {"epsilon": 0.2, "method": "qae"}),
]


def rows_of(folder):
    return list(csv.DictReader(Path(folder, "counts.csv").read_text().splitlines()))


def counts_by_qiskit(folder):
    rng, counts = np.random.default_rng(0), {}
    for row in rows_of(folder):
        circuit = qasm2.load(Path(folder, row["file"])).remove_final_measurements(inplace=False)
        ones = rng.binomial(int(row["shots"]), min(Statevector(circuit).probabilities([0])[1], 1))
        counts[row["file"]] = {"0": int(row["shots"]) - ones, "1": ones}
    return counts


@pytest.mark.parametrize(("test", "options"), REQUESTS)
def test_an_interrupted_run_resumes_to_the_same_estimate(test, options, monkeypatch):
    backend, jobs = pt.Backend("default.qubit", max_circuits=2), []
    whole = test.estimate(backend, seed=1, **options)
    execute = qml.devices.DefaultQubit.execute

    def interrupted_once(self, tapes, execution_config):
        jobs.append(sum(tape.shots.total_shots for tape in tapes))
        if len(jobs) == 2:
            raise KeyboardInterrupt
        return execute(self, tapes, execution_config)

    monkeypatch.setattr(qml.devices.DefaultQubit, "execute", interrupted_once)
    with pytest.warns(RuntimeWarning) as caught:
        part = test.estimate(backend, seed=1, record="run", **options)
        assert pt.score("run") == part
    assert not part.complete and any("resumes from run" in str(x.message) for x in caught)
    for _ in range(2):
        assert test.estimate(backend, seed=1, record="run", **options) == whole == pt.score("run")
        assert sum(jobs) - jobs[1] == whole.shots


@pytest.mark.parametrize(("test", "options"), REQUESTS[:3])
def test_exported_circuits_score_to_the_truth(test, options):
    plan = test.export("run", **options)
    assert Path("run/counts.csv").read_text().startswith("file,shots,zeros,ones,job\n")
    est = pt.score("run", counts_by_qiskit("run"))
    assert est.complete and est.shots == plan.shots and len(rows_of("run")) == plan.circuits
    assert abs(est.value - Z) <= est.error <= options.get("epsilon", 0.8)
    assert test.estimate(record="run", **options).shots == plan.shots


def test_the_files_of_amplitude_estimation_are_its_circuits():
    TEST.estimate(epsilon=0.5, method="qae", seed=0, record="run")
    again = counts_by_qiskit("run")
    assert max(abs(int(row["ones"]) - again[row["file"]]["1"]) for row in rows_of("run")) < 16


@pytest.mark.parametrize(
    ("separator", "encoding", "title"),
    [(",", "utf-8", ""), (";", "utf-8-sig", "Run of 3 May\r\n"), ("\t", "utf-16", "")],
)
def test_counts_that_a_spreadsheet_saved(separator, encoding, title, capsys):
    assert main(["wrt", "RL", "-N", "4", "--loop", "1,0", "--export", "run"]) == 0
    counts, text = counts_by_qiskit("run"), io.StringIO(title)
    expected = pt.score("run", counts)
    text.write(title)
    rows = [
        (x["1"], f" {file}", f"{x['0']}.00", 5000, "ok") for file, x in reversed(counts.items())
    ]
    csv.writer(text, delimiter=separator).writerows(
        [("Ones", "File", "zeros", "shots", "by"), *rows]
    )
    Path("run/counts.csv").write_bytes(text.getvalue().encode(encoding))
    assert pt.score("run") == expected
    assert main(["score", "run"]) == 0 and str(expected) in capsys.readouterr().out
    with pytest.warns(UserWarning, match="kept in"):
        assert TEST.estimate(shots=10_000, record="run") == expected
    assert Path("run/counts.saved1.csv").read_bytes() == text.getvalue().encode(encoding)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("imag.qasm,500,400,101,", "more than its 500 shots"),
        ("imag.qasm,500,-1,501,", "not negative"),
        ("imag.qasm,500,0.6,0.4,", "whole number"),
        ("imag.qasm,5000,1.000,4.000,", "separator of thousands"),
        ("imag.qasm,500,300,,", "both zeros and ones"),
        ("real.qasm,500,1,499,", "line 2 has that file too"),
        ("other.qasm,500,1,499,", "no circuit of that name"),
    ],
)
def test_impossible_counts_are_refused_by_row(row, message):
    TEST.export("run", shots=1000)
    Path("run/counts.csv").write_text(f"file,shots,zeros,ones,job\nreal.qasm,500,250,250,\n{row}")
    with pytest.raises(ValueError, match=f"line 3 .*{message}"):
        pt.score("run")


def test_counts_that_are_passed_are_checked_too():
    TEST.export("run", shots=1000)
    for outcomes in ({"00": 500}, {"0": 0.5}, {"0": -1}, {"0": 501}, [250, 250]):
        with pytest.raises(ValueError, match=r"counts\['real.qasm'\]"):
            pt.score("run", {"real.qasm": outcomes})
    with pytest.raises(ValueError, match="no counts yet"):
        pt.score("run")
    with pytest.raises(ValueError, match="not a run directory"):
        pt.score(".")
    Path("run/run.json").write_text('{"format": 5}')
    with pytest.raises(ValueError, match="has format 5"):
        pt.score("run")


def test_another_run_is_never_written_over():
    TEST.estimate(shots=100, record="run")
    before = {path.name: path.read_bytes() for path in Path("run").iterdir()}
    assert sorted(before) == ["counts.csv", "imag.qasm", "real.qasm", "run.json"]
    for call, cause in [
        (lambda: TEST.estimate(shots=200, record="run"), "its shots is 100"),
        (lambda: TEST.estimate("torus", shots=100, record="run"), "from lightning.qubit"),
        (lambda: pt.trace_test(pt.SU2(4), "RRL", [(1, 0)]).export("run", shots=100), "its test"),
        (lambda: pt.benchmark(rungs=1, record="run", progress=False), "its kind is estimate"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    assert {path.name: path.read_bytes() for path in Path("run").iterdir()} == before


def test_one_missing_row_of_six_widens_the_error_a_little():
    TEST.export("run", shots=30_000, mitigation="readout")
    counts = counts_by_qiskit("run")
    whole = pt.score("run", counts)
    for lost in counts:
        with pytest.warns(RuntimeWarning, match=f"the first is {lost}"):
            est = pt.score("run", {file: x for file, x in counts.items() if file != lost})
        assert not est.complete and abs(est.value - Z) <= est.error
        assert whole.error < est.error < 2.5 * whole.error


@pytest.mark.filterwarnings("ignore:the calibration circuits show no signal")
@pytest.mark.parametrize("states", [1, 3, 60])
@pytest.mark.parametrize("mitigation", ["none", "readout"])
def test_the_error_of_a_partial_run_covers_the_truth(states, mitigation):
    """The states differ as much as they can, and the readout is far from fair."""
    rng, draw, misses, errors = np.random.default_rng(0), random.Random(0), 0, []
    scoring = Scoring("sampling", ("real",), mitigation, states, 1.0, 0.1, None)
    damping, bias = (0.8, 0.15) if scoring.calibrations else (1, 0)
    for _ in range(200):
        means, stage = rng.choice([-1, 0.3, 1], states), []
        for kind in ("real", *scoring.calibrations):
            for variant in range(states * scoring.flips):
                state, is_flipped = divmod(variant, scoring.flips)
                mean = damping * (means[state] if kind == "real" else 1) * (-1) ** is_flipped + bias
                shots = draw.choice([0, 1000, 4000, 4000])
                zeros = rng.binomial(shots, (1 + mean) / 2)
                stage.append(CircuitResult(kind, variant, 4000, zeros=zeros, ones=shots - zeros))
        est = sampled_estimate(EstimateRecord(scoring, [stage]))
        misses += abs(est.value - means.mean()) > est.error
        errors.append(est.error)
    assert misses <= 0.1 * 200 and np.median(errors) < 0.6


def test_the_benchmark_is_exported_and_scored(capsys):
    assert main(["benchmark", "--export", "run", "--rungs", "2"]) == 0
    counts = counts_by_qiskit("run")
    assert len(counts) == 36 and pt.score("run", counts).largest_passed.rung == 2
    some = {file: x for file, x in counts.items() if not file.startswith("rung1_circuit1")}
    with pytest.warns(RuntimeWarning, match="6 of the 36"):
        assert [row.verdict for row in pt.score("run", some).rows] == ["inconclusive", "pass"]
    report = pt.benchmark("torus", rungs=2, record="run", progress=False)
    assert pt.score("run") == report
    assert main(["score", "run"]) == 0 and str(report) in capsys.readouterr().out


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.mark.parametrize("how", ["export", "estimate"])
def test_an_earlier_export_is_moved_aside_whole(how):
    TEST.export("run", shots=1000, mitigation="readout")
    before, other = contents("run"), pt.trace_test(pt.SU2(4), "RRL", [(1, 0)])
    with pytest.warns(UserWarning, match="now in run.earlier-1"):
        other.export("run") if how == "export" else TEST.estimate(shots=200, record="run")
    assert contents("run/earlier-1") == before and len(rows_of("run")) == 2
    found = pt.score("run/earlier-1", counts_by_qiskit("run/earlier-1"))
    assert abs(found.value - Z) < found.error and not Path("run/blank.qasm").exists()


def test_an_export_with_counts_is_never_replaced():
    TEST.export("run", shots=1000)
    Path("run/counts.csv").write_text("file,shots,zeros,ones,job\nreal.qasm,500,250,250,")
    before = contents("run")
    with pytest.raises(ValueError, match="holds another run"):
        TEST.export("run", shots=2000)
    assert contents("run") == before


@pytest.mark.parametrize("name", ["real.qasm", "imag.qasm", "answers.csv", "counts.csv"])
def test_a_users_own_file_is_never_written_over(name):
    Path("run").mkdir()
    Path("run", name).write_text("mine")
    with pytest.raises(ValueError, match=f"has a {name} that is not"):
        if name == "answers.csv":
            pt.benchmark(None, rungs=1, export="run")
        TEST.export("run")
    assert contents("run") == {name: b"mine"}


def test_a_call_that_sent_nothing_gives_way_and_spares_other_files(monkeypatch):
    with monkeypatch.context() as broken, pytest.raises(TypeError):
        broken.setattr(qml.devices.DefaultQubit, "execute", None)
        TEST.estimate("default.qubit", shots=60, mitigation="readout", record="run")
    Path("run/mine.qasm").write_text("mine")
    with pytest.warns(UserWarning, match="replaces it"):
        TEST.estimate(shots=100, record="run")
    assert sorted(contents("run")) == [
        *("counts.csv", "imag.qasm", "mine.qasm", "real.qasm", "run.json")
    ]


@pytest.mark.filterwarnings("ignore:.*the record stands")
def test_any_edit_of_the_manifest_is_scored_or_refused_with_a_cause():
    def edits(node):
        for key in list(node) if isinstance(node, dict) else range(min(len(node), 6)):
            kept = node[key]
            for wrong in ("x", None, -1, []):
                node[key] = wrong
                yield
            if isinstance(node, dict):
                del node[key]
                yield
                node["renamed"] = kept
                yield
                del node["renamed"]
            node[key] = kept
            if isinstance(kept, dict | list):
                yield from edits(kept)

    TEST.estimate(shots=100, record="run")
    pt.benchmark(rungs=1, mitigation="none", record="ladder", progress=False)
    for folder in ("run", "ladder"):
        path, refused = Path(folder, "run.json"), 0
        manifest = json.loads(path.read_text())
        for _ in edits(manifest):
            path.write_text(json.dumps(manifest))
            try:
                str(pt.score(folder))
            except ValueError as error:
                assert folder in str(error)
                refused += 1
        assert refused > 100


def test_a_formula_in_the_job_column_is_guarded():
    TEST.export("run", shots=20)
    Path("run/counts.csv").write_text("file,shots,zeros,ones,job\nreal.qasm,10,4,6,=1+1\n")
    for _ in range(2):
        TEST.estimate(shots=20, record="run")
        assert rows_of("run")[0]["job"] == "'=1+1"


def test_hexadecimal_outcomes():
    TEST.export("run", shots=1000)
    counts = counts_by_qiskit("run")
    raw = {file: {hex(int(bit)): n for bit, n in each.items()} for file, each in counts.items()}
    assert pt.score("run", raw) == pt.score("run", counts)


def test_noisy_estimate_says_that_its_bar_is_shot_noise(capsys):
    small = pt.trace_test(pt.SO3(3), "T", [(1, 0)])
    flipping = qml.noise.insert(qml.device("default.mixed"), qml.BitFlip, 0.01)
    for device in ("noisy", flipping):
        assert "shot noise alone" in str(small.estimate(device, shots=800, mitigation="none"))
        assert "exact" not in str(small.estimate(device, mitigation="none"))
    for device in ("default.mixed", qml.device("default.qubit"), "torus"):
        assert str(small.estimate(device, shots=800)).endswith("800 shots)")
    for device, is_noiseless in (("noisy", False), ("torus", True)):
        command = f"wrt T --theory so3 -N 3 --device {device} --shots 800 --record {device} --json"
        assert main(command.split()) == 0
        fields = json.loads(capsys.readouterr().out)["estimate"]
        assert (fields["error_covers"] != "shot noise alone") == is_noiseless
        assert pt.score(device).noiseless == fields["noiseless"] == is_noiseless


@pytest.mark.parametrize(
    "create_test",
    [
        lambda: pt.trace_test(*CASE),
        lambda: pt.trace_test(
            pt.SU2(5), "RRRL", [(1, 0)], framing="canonical", mixed_state="sampled"
        ),
        lambda: pt.manifold_test(pt.SU2(5), "L(7,2)"),
        lambda: pt.manifold_test(pt.SO3(5), pt.Link.from_braid([1, 1, 1]).surgery(2)),
        lambda: pt.jones_test(pt.SU2(7), pt.Link.from_braid([1, 1, 1]), 2),
        lambda: pt.matrix_element_test(pt.Weyl(3), "S", [(1, 0)], (0, 1), (1, 2)),
        lambda: pt.coefficient_test([1, 1, 2], 0),
        lambda: pt.trace_test(pt.SO3(5), pt.MappingClass(2, "m1 l1^-1 c1")),
        lambda: pt.coefficient_test([(1, 0), (0, 1)], (1, 1), theory=pt.SO3(5)),
    ],
)
def test_export_writes_the_classical_value(create_test):
    (test := create_test()).export("run")
    [row] = csv.DictReader(Path("run/answers.csv").read_text().splitlines())
    value = complex(float(row["re"]), float(row["im"]))
    assert abs(value) > 0.1 and abs(value - test.estimate().value) < 1e-9


def test_export_omits_a_classical_value_past_the_limits():
    link = pt.Link.from_braid([x * (-1) ** x for _ in range(40) for x in range(1, 50)])
    pt.jones_test(pt.SO3(5), link, mixed_state="sampled").export("run", shots=2)
    assert Path("run/real.qasm").exists() and not Path("run/answers.csv").exists()


def test_openqasm_3_is_read_by_qiskit():
    def load(text):
        return Statevector(qasm3.loads(text).remove_final_measurements(inplace=False))

    for part, expected in (("real", Z.real), ("imag", Z.imag)):
        mean = load(TEST.to_qasm(part, version=3)).probabilities([0]) @ [1, -1]
        assert abs(TEST.scale * mean - expected) < 1e-9
    test, options = pt.jones_test(pt.SO3(5), "[[1,5,2,4],[3,1,4,6],[5,3,6,2]]"), {"shots": 5000}
    test.export("run", mitigation="verified", **options)
    states = {
        path: Statevector(qasm2.load(path).remove_final_measurements(inplace=False))
        for path in Path("run").glob("*.qasm")
    }
    test.export("run", mitigation="verified", version=3, **options)
    for path, state in states.items():
        assert path.read_text().startswith("OPENQASM 3") and load(path.read_text()).equiv(state)
    result = recompiled(test).estimate(record="run", mitigation="verified", **options)
    assert abs(result.value - test.estimate().value) <= result.error
    with pytest.raises(ValueError, match="must be 2 or 3"):
        TEST.to_qasm(version=4)


@pytest.mark.parametrize(
    "link", [["--braid", "1,-2,1,-2"], ["[[4,2,5,1],[8,6,1,5],[6,3,7,4],[2,7,3,8]]"], ["4_1"]]
)
def test_resources_command_takes_a_link(link, capsys):
    if link == ["4_1"]:
        pytest.importorskip("snappy")
    assert main(["resources", *link, "-N", "7", "--colour", "2", "--json"]) == 0
    fields = json.loads(capsys.readouterr().out)
    test = pt.jones_test(pt.SU2(7), pt.Link(fields["pd_code"]), 2)
    assert fields["qubits"] == len(test.wires) and fields["scale"] == test.scale
    assert main(["resources", *link, "-N", "7"]) == 0
    assert main(["resources", *link, "-N", "7", "--loop", "1,0"]) == 2


def test_the_bytes_written_grow_as_the_jobs_do(monkeypatch):
    written, whole = [], job_store.write_whole

    def counted(path, data, **options):
        written.append(len(data))
        whole(path, data, **options)

    monkeypatch.setattr(job_store, "write_whole", counted)
    monkeypatch.setattr(os, "fsync", lambda _: None)
    test, totals = pt.coefficient_test([1], 1), []
    for jobs in (60, 600):
        test.estimate(pt.Backend("torus", max_shots=1), shots=jobs, record=f"run{jobs}")
        totals.append(sum(written))
        assert sum(bool(row["job"]) for row in rows_of(f"run{jobs}")) == jobs
        written.clear()
    assert totals[1] < 15 * totals[0]


def test_what_a_kill_leaves_is_used_and_tidied(monkeypatch):
    """The run is large, so its last counts are in the journal alone."""
    test, backend = pt.coefficient_test([1, 1], 0), pt.Backend("torus", max_shots=1)
    with monkeypatch.context() as killed:
        killed.setattr("pl_torus.estimation.runs.opening._compact", lambda _: None)
        whole = test.estimate(backend, shots=201, record="run")
    assert not rows_of("run")[-1]["zeros"]
    with Path("run/journal.jsonl").open("a") as journal:
        journal.write('\n{"real.qasm": ["loc')
    for name in (".counts.csv.77.tmp", ".run.json.77.tmp", ".real.qasm.7.tmp", ".mine.7.tmp"):
        Path("run", name).touch()
    assert pt.score("run") == whole == test.estimate(backend, shots=201, record="run")
    others = [name for name in contents("run") if not name.endswith(".qasm")]
    assert sorted(others) == [".mine.7.tmp", "counts.csv", "run.json"]


def recompiled(test):
    """The same call, as another compiler might build it: wider, and with other gates."""
    twin, program = pickle.loads(pickle.dumps(test)), test._program
    body = (*program.body, Gate("RY", 0.3).on(program.width))
    vars(twin)["_program"] = replace(program, body=body, width=program.width + 1, work=0)
    return twin


@pytest.mark.parametrize(("test", "options"), REQUESTS)
def test_a_run_is_resumed_with_the_circuits_of_its_folder(test, options, monkeypatch):
    backend, wires = pt.Backend("default.qubit", max_circuits=1, paid=True), []
    execute = qml.devices.DefaultQubit.execute

    def interrupted_once(self, tapes, execution_config):
        wires.append(len(self.wires))
        if len(wires) == 2:
            raise KeyboardInterrupt
        return execute(self, tapes, execution_config)

    monkeypatch.setattr(qml.devices.DefaultQubit, "execute", interrupted_once)
    with pytest.warns(RuntimeWarning):
        test.estimate(backend, seed=1, **options)
        [directory] = Path("pl-torus-runs").iterdir()
        labels = re.findall(r"pl-torus-[\w-]+", (directory / "run.json").read_text())
        (directory / "confirmed.txt").write_text("\n".join(labels))
        found = recompiled(test).estimate(backend, seed=1, **options)
    assert found.complete and abs(found.value - Z) < found.error
    assert set(wires) == {len(test.wires)} and len(list(Path("pl-torus-runs").iterdir())) == 1


def test_circuits_that_were_changed_are_not_sent():
    TEST.export("run", shots=100)
    for path in Path("run").glob("*.qasm"):
        path.write_text(
            path.read_text().replace("cx q[0]", "cx q[5]", 1).replace("\nh ", "\nx ", 1)
        )
    with pytest.raises(ValueError, match="they have been changed"):
        recompiled(TEST).estimate(shots=100, record="run")


def test_the_journal_of_another_run_or_version_is_passed_over(tmp_path):
    expected = pt.trace_test(pt.SU2(4), "RL", [(1, 0)]).estimate(shots=200, seed=0, record=tmp_path)
    manifest = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "counts.csv").unlink()
    change = {"real.qasm": ["done", "job", "", 0, 100, 0]}
    for run, version in (("0" * 12, manifest["version"]), (manifest["run"], 0)):
        (tmp_path / "journal.jsonl").write_text(json.dumps([run, version, change]))
        assert pt.score(tmp_path).value == expected.value
