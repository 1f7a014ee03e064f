"""IonQ's real plugin, over a stand-in for its service."""

import dataclasses
import json
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pennylane as qml
import pytest
import requests
import torch
from clouds import circuits_of
from dense import DATA

import pl_torus as pt
from pl_torus.backends.ionq import IonQ
from pl_torus.backends.profiles import shipped
from pl_torus.cli import main

pytestmark = pytest.mark.usefixtures("offline")

CASE = pt.SU2(4), "RL", [(1, 0)]
TEST, Z = pt.trace_test(*CASE), pt.wrt(*CASE)
IONQ = shipped()["ionq"]
COMMAND = ["wrt", "RL", "-N", "4", "--loop", "1,0", "--device", str(IONQ), "--shots", "30000"]


def estimate(**options):
    return TEST.estimate(IONQ, shots=30_000, **options)


def test_the_plan_is_what_ionq_gets(service, capsys):
    test = pt.trace_test(*CASE, mixed_state="sampled")
    plan, est = test.plan(IONQ, shots=45_001), test.estimate(IONQ, shots=45_001)
    assert service.bill == plan == pt.Plan(90, 45_000, 5)
    assert est.shots == plan.shots and abs(est.value - Z) <= est.error < 0.4
    assert service.jobs[0].request["backend"] == "qpu.forte-1"
    assert service.jobs[0].request["settings"] == {"error_mitigation": {"debiasing": False}}
    [folder] = Path("pl-torus-runs").iterdir()
    assert f"recorded in {folder}" in capsys.readouterr().err and pt.score(folder) == est
    assert "job-4" in (folder / "counts.csv").read_text()
    with pytest.warns(UserWarning, match="not paid for again"):
        assert test.estimate(IONQ, shots=45_001) == est and service.bill == plan


KNOT = pt.Link.from_braid([1, -2, 3, -2, 1, -2, 3, 3])


def queued_in(release, service, place="."):
    """Each release left one job done, one queued and one unsent. The service gets the two."""
    shutil.copytree(DATA / release / place / "pl-torus-runs", "pl-torus-runs")
    shutil.copyfile(DATA / release / "ionq.toml", "ionq.toml")
    [folder] = Path("pl-torus-runs").iterdir()
    service.take_over(folder)
    if place == ".":
        return pt.trace_test(pt.SU2(5), "RL", [(1, 0)]), folder
    return pt.jones_test(pt.SO3(5), KNOT), folder


@pytest.mark.parametrize("place", ["paid_knot", "."])
@pytest.mark.parametrize("release", ["109ac11", "50dbf2d", "47c3899"])
def test_queued_runs_are_finished_with_their_own_circuits(release, place, service, monkeypatch):
    test, folder = queued_in(release, service, place)
    monkeypatch.setattr(pt.Link, "__repr__", lambda link: f"Link( {link} )")
    est = test.estimate("ionq.toml", shots=24_000)
    assert est.complete and service.bill == pt.Plan(18, 24_000, 3)
    assert abs(est.value - test.estimate().value) < est.error and pt.score(folder) == est
    sent = circuits_of(service.jobs[2].request)[0]
    cnots = (folder / "real_3.qasm").read_text().count("cx")
    assert sum(gate["gate"] == "cnot" for gate in sent) == cnots
    with pytest.warns(UserWarning, match="not paid for again"):
        assert test.estimate("ionq.toml", shots=24_000) == est
    assert list(Path("pl-torus-runs").iterdir()) == [folder]


@pytest.mark.parametrize("release", ["18a35e0", "109ac11", "50dbf2d", "47c3899"])
def test_an_old_record_that_is_restored_finds_the_jobs_since(release, service):
    test, folder = queued_in(release, service)
    est = test.estimate("ionq.toml", shots=24_000)
    shutil.copytree(DATA / release / folder, folder, dirs_exist_ok=True)
    assert test.estimate("ionq.toml", shots=24_000) == est and service.bill.shots == 24_000


@pytest.mark.parametrize("old_format", [1, 2])
def test_an_object_of_snappys_is_not_known_by_the_link_that_we_find(
    old_format, service, monkeypatch
):
    def call():
        manifold = pytest.importorskip("snappy").Manifold("m003(-3,1)")
        manifold.reverse_orientation()
        return pt.manifold_test(pt.SO3(5), manifold).estimate(IONQ, shots=6000)

    first = call()
    other = pt.Link("L5a1").surgery(-5, "-5/2")._pieces[0]
    other = dataclasses.replace(other, slopes=other.slopes[::-1])
    monkeypatch.setattr("pl_torus.topology.manifold.surgery_of", lambda _: (None, other))
    with pytest.warns(UserWarning, match="not paid for again"):
        assert call() == first
    # Earlier releases named the folder by that link.
    [folder] = Path("pl-torus-runs").iterdir()
    folder = folder.rename(folder.with_name("ionq.qpu-" + "0" * 16))
    record = json.loads((folder / "run.json").read_text())
    del record["call"]["key"]
    names = "Z of 'Surgery([[1,...' in SO3(5), circuit 0", "manifold_test(SO3(5), Surgery("
    record["call"]["test"] = names[old_format - 1]
    (folder / "run.json").write_text(json.dumps(record))
    with pytest.raises(ValueError, match="cannot tell"), warnings.catch_warnings(action="error"):
        monkeypatch.setattr("pl_torus.estimation.runs.upgrade.recognition._MAX_QUBITS", 0)
        call()
    assert service.bill.shots == 6000


def test_an_old_folder_that_may_be_this_calls_stops_it(service):
    test, folder = queued_in("109ac11", service, "paid_knot")
    pt.jones_test(pt.SO3(5), -KNOT).estimate("ionq.toml", shots=24_000)  # plainly another's
    for path in folder.glob("*.qasm"):  # the same value from another state
        text = re.sub(r"qreg q\[(\d+)", lambda x: f"qreg q[{int(x[1]) + 1}", path.read_text())
        path.write_text(text)
    with pytest.raises(ValueError, match=r"cannot tell.*write test-") as stop:
        test.estimate("ionq.toml", shots=24_000)
    assert len(service.jobs) == 5
    (folder / "confirmed.txt").write_text(re.search(r"test-\w+", str(stop.value))[0])
    assert test.estimate("ionq.toml", shots=24_000).complete and len(service.jobs) == 6


@pytest.mark.parametrize(("more", "delta"), [("", 0.05), ("timeout = 30", 0.05), ("", 0.01)])
def test_a_released_folder_is_found_and_nothing_is_paid_twice(more, delta, service):
    test, folder = queued_in("18a35e0", service)
    Path("ionq.toml").write_text(Path("ionq.toml").read_text() + more)
    est = test.estimate("ionq.toml", shots=24_000, delta=delta)
    assert est.delta == delta
    assert est.complete and service.bill == pt.Plan(18, 24_000, 3)
    assert abs(est.value - test.estimate().value) < est.error and pt.score(folder) == est
    assert list(Path("pl-torus-runs").iterdir()) == [folder]


@pytest.mark.parametrize("kept", [0, 7])
def test_a_released_folder_that_lost_rows_is_not_paid_again(kept, service):
    test, folder = queued_in("18a35e0", service)
    counts = folder / "counts.csv"
    counts.write_text("".join(counts.read_text().splitlines(keepends=True)[:kept]))
    with pytest.raises(ValueError, match="may have been paid for"):
        test.estimate("ionq.toml", shots=24_000)
    assert len(service.jobs) == 2


def test_a_released_folder_that_does_not_name_its_processor(service):
    test, folder = queued_in("18a35e0", service)
    manifest = folder / "run.json"
    manifest.write_text(manifest.read_text().replace("ionq.qpu#4bc4a800", "ionq.qpu"))
    device = qml.device("ionq.qpu", wires=6, backend="forte-1")
    backend = pt.Backend(device, mitigation="readout", max_shots=10_000)
    with pytest.raises(ValueError, match=r"did not note which ionq\.qpu") as caught:
        test.estimate(backend, shots=24_000)
    assert len(service.jobs) == 2
    (folder / "confirmed.txt").write_text(re.search(r"device-\w+", str(caught.value))[0])
    est = test.estimate(backend, shots=24_000)
    with pytest.warns(UserWarning, match="not paid for again"):
        assert test.estimate(backend, shots=24_000) == est and service.bill.shots == 24_000


@pytest.mark.parametrize("gives_urls", [False, True])
@pytest.mark.parametrize("most", [1, 6])
def test_both_forms_of_the_results(gives_urls, most, service):
    service.gives_urls = gives_urls
    est = TEST.estimate(pt.Backend(IONQ, max_circuits=most), shots=30_000)
    assert abs(est.value - Z) <= est.error < 0.3


def test_ionqs_own_limits(service, monkeypatch):
    roomy = pt.Backend(IONQ, mitigation="none", max_shots=10**7, max_circuits=10**5)
    count = pt.coefficient_test([1], 1)
    assert count.estimate(roomy, shots=3 * 10**6).complete and len(service.jobs) == 3
    with pytest.warns(UserWarning, match="circuits of about"):
        many = pt.trace_test(pt.Weyl(63), "I", mixed_state="sampled").plan(roomy, shots=8000)
    assert many.circuits / many.jobs <= 5000 < many.circuits
    long = pt.trace_test(pt.SU2(2**15), "RL", [(1, 0)] * 8, mixed_state="sampled")
    plan = long.plan(roomy, shots=160)
    assert long.estimate(roomy, shots=160).complete and 1 < plan.jobs == len(service.jobs) - 3
    monkeypatch.setattr(IonQ, "most_gates", 100)
    with pytest.raises(ValueError, match="holds at most 100 gates"):
        long.plan(roomy, shots=100)


def test_another_key_sees_none_of_the_runs_jobs(service, monkeypatch):
    service.upsets = {1: "cancelled"}
    with pytest.warns(RuntimeWarning):
        estimate(record="run")
    monkeypatch.setenv("IONQ_API_KEY", "stand-in of a colleague")
    with pytest.warns(RuntimeWarning, match="lists none of the jobs") as caught:
        assert not estimate(record="run").complete and len(service.jobs) == 2
    Path("run/confirmed.txt").write_text(re.search(r"write (\S+)", str(caught[0].message))[1])
    assert estimate(record="run").complete


def test_the_ideal_simulator_is_sampled(service):
    backend = pt.Backend("ionq.simulator", max_shots=4)
    first, second = (TEST.estimate(backend, shots=200, seed=seed) for seed in (1, 2))
    assert first.value != second.value
    assert all(abs(est.value - Z) < min(est.error, abs(Z)) for est in (first, second))
    assert TEST.estimate(backend, shots=200, seed=1, record="again") == first


def test_a_failed_job_is_sent_again(service):
    service.upsets = {1: "failed"}
    est = estimate()
    assert est.complete and est.shots == 30_000 and len(service.jobs) == 5


@pytest.mark.parametrize("trouble", [KeyboardInterrupt(), requests.ConnectionError("asleep")])
def test_a_queued_job_is_fetched_and_not_sent_again(trouble, service):
    service.upsets = {1: trouble}
    with pytest.warns(RuntimeWarning, match="still queued: job-1"):
        partial = estimate(record="run")
    assert (partial.shots, partial.complete, len(service.jobs)) == (7500, False, 2)
    service.upsets = {}
    est = estimate(record="run")
    assert est.complete and service.bill == TEST.plan(IONQ, shots=30_000)
    assert abs(est.value - Z) <= est.error < partial.error


def test_a_killed_process_is_resumed(service, tmp_path):
    code = f"""if True:
        import os, pathlib, pickle, signal, sys, pytest
        sys.path.insert(0, {str(Path(__file__).parents[1])!r})
        import clouds
        from pl_torus.cli import main
        clouds.clock.sleep = lambda seconds: None
        service = clouds.IonQ(pytest.MonkeyPatch())

        def kill():
            if len(service.jobs) == 2:
                pathlib.Path("jobs").write_bytes(pickle.dumps(service.jobs))
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

        service.after_each_send(kill)
        main({COMMAND!r})
    """
    assert subprocess.run([sys.executable, "-c", code]).returncode not in (0, 1)
    service.jobs = pickle.loads(Path("jobs").read_bytes())
    assert len(service.jobs) == 2
    assert main(COMMAND) == 0 and service.bill == TEST.plan(IONQ, shots=30_000)


def test_ctrl_c_waits_until_the_id_is_written(service):
    service.after_each_send(lambda: os.kill(os.getpid(), signal.SIGINT))
    with pytest.warns(RuntimeWarning, match="job-0"), pytest.raises(KeyboardInterrupt):
        estimate(record="run")
    service.trouble = None
    assert estimate(record="run").complete and service.bill.shots == 30_000


@pytest.mark.filterwarnings("ignore:the run lost work")
@pytest.mark.parametrize(
    ("fates", "status", "sent"),
    [
        ({1: "cancelled"}, 3, 2),
        ({1: "failed", 2: "failed"}, 3, 5),
        ({1: KeyboardInterrupt()}, 130, 2),
    ],
)
def test_a_run_that_lost_jobs_does_not_exit_with_0(fates, status, sent, service, capsys):
    service.upsets = fates
    assert main([*COMMAND, "--json"]) == status and len(service.jobs) == sent
    assert not json.loads(capsys.readouterr().out)["estimate"]["complete"]
    service.upsets = {}
    assert main(COMMAND) == 0


def test_a_wide_circuit_needs_no_array(service):
    test = pt.trace_test(pt.SU2(2**15), "T", [(1, 0)])
    assert len(test.wires) >= 32
    est = test.estimate(IONQ, shots=1000, mitigation="none")
    assert est.normalized == 0.5 + 0.5j == complex(*test.qnode(IONQ, shots=100)())


def test_what_cannot_work_is_named(service):
    Path("dry.toml").write_text('device = "ionq.qpu"\noptions.dry_run = true')
    with pytest.raises(ValueError, match="with dry_run"):
        TEST.estimate("dry.toml", shots=100)
    with pytest.warns(UserWarning, match="5766 circuits of about 1 shot"):
        pt.trace_test(pt.Weyl(31), "T", mixed_state="sampled").plan(IONQ, shots=10_000)
    assert service.jobs == []
    with pytest.warns(UserWarning, match="not known to keep barriers"):
        TEST.estimate(IONQ, shots=8000, mitigation="mirror")


def test_a_layer_states_its_cost_and_keeps_to_the_limits(service, capsys):
    layer = pt.nn.WRTLayer(1, pt.SO3(3), "T", [[(1, 0), (0, 1)]], qdevice=IONQ, shots=4000)
    layer(torch.ones(2, 1)).sum().backward()
    assert f"{service.bill.shots} shots for one step" in capsys.readouterr().err
    assert max(job.shots * len(job.ones) for job in service.jobs) <= 10_000 < service.bill.shots


def test_a_job_with_too_few_circuits_gives_no_counts(service, monkeypatch):
    fetch = IonQ.fetch
    monkeypatch.setattr(IonQ, "fetch", lambda *arguments: fetch(*arguments)[:-1])
    with pytest.warns(RuntimeWarning), pytest.raises(RuntimeError, match="5 circuits; expected 6"):
        TEST.estimate(IONQ, shots=4000)
    assert len(service.jobs) == 1


def test_a_closed_braid_is_paid_for_once(service):
    link = pt.Link.from_braid([1, -2, 3, 3, -2])
    test = pt.jones_test(pt.SO3(5), link, mixed_state="sampled")
    service.upsets = {1: KeyboardInterrupt()}
    with pytest.warns(RuntimeWarning):
        assert not test.estimate(IONQ, shots=40_000).complete
    service.upsets = {}
    found = test.estimate(IONQ, shots=40_000)
    assert found.complete and abs(found.value - pt.jones(pt.SO3(5), link)) < found.error < 0.5
    assert service.bill.shots == found.shots == test.plan(IONQ, shots=40_000).shots


def test_a_qnode_cancels_a_job_that_it_stops_waiting_for(service):
    def interrupt_once(is_send, answer):
        if is_send:
            return answer()
        service.trouble = None
        raise KeyboardInterrupt

    service.trouble = interrupt_once
    with pytest.raises(KeyboardInterrupt):
        TEST.qnode(IONQ, shots=1000)()
    assert service.jobs[0].fate == "cancelled"


def test_a_sweep_states_its_cost_and_stops_at_ctrl_c(service, capsys):
    options = {"device": IONQ, "shots": 30_000, "workers": 1}
    service.upsets = {5: KeyboardInterrupt()}
    with pytest.warns(RuntimeWarning, match="N = 4: .*job-5"), pytest.raises(KeyboardInterrupt):
        pt.sweep(["RL"], [3, 4, 5], "out.csv", **options)
    assert "3 rows take 90000 shots of 72 circuits, in 12 job(s)" in capsys.readouterr().err
    assert len(service.jobs) == 6 and Path("out.csv").read_text().count("\n") == 2
    service.upsets = {}
    rows = pt.sweep(["RL"], [3, 4, 5], "out.csv", **options).rows
    assert [row.shots for row in rows] == [30_000] * 3 and service.bill.shots == 90_000


def test_a_benchmark_resumes_within_a_rung(service):
    service.upsets = {1: KeyboardInterrupt()}
    with pytest.warns(RuntimeWarning), pytest.raises(KeyboardInterrupt):
        pt.benchmark(IONQ, rungs=1)
    service.upsets = {}
    report = pt.benchmark(IONQ, rungs=1)
    assert report.rows[0].verdict == "pass" and service.bill.shots == report.rows[0].shots
    assert pt.score(next(Path("pl-torus-runs").iterdir())) == report


def test_sharpen_is_rejected_before_a_send(service):
    device = qml.device("ionq.qpu", wires=6, backend="forte-1", sharpen=True)
    for call in (lambda: TEST.estimate(device, shots=1000), TEST.qnode(device, shots=1000)):
        with pytest.raises(ValueError, match="sharpen=True"):
            call()
    assert service.sends == 0


@pytest.mark.parametrize("debiasing", [None, False, True])
def test_debiasing_is_off_unless_set(debiasing, service):
    mitigation = None if debiasing is None else {"debiasing": debiasing}
    options = {"backend": "forte-1", "error_mitigation": mitigation, "compilation": {"opt": 0}}
    TEST.estimate(qml.device("ionq.qpu", wires=6, **options), shots=2000)
    [job] = service.jobs
    assert service.is_debiased(job) == bool(debiasing)
    assert job.request["settings"]["compilation"] == {"opt": 0}


def test_processor_must_be_named(service):
    for device in ("ionq.qpu", qml.device("ionq.qpu", wires=6)):
        with pytest.raises(ValueError, match="name an IonQ processor"):
            TEST.estimate(device, shots=100)
        with pytest.raises(ValueError, match="name an IonQ processor"):
            TEST.qnode(device, shots=100)()
    assert service.sends == 0


@pytest.mark.parametrize("gives_urls", [False, True])
def test_finished_child_jobs_are_kept(gives_urls, service, capsys):
    service.fates, service.gives_urls = ["partial"], gives_urls
    result = TEST.estimate(IONQ, shots=6000, record="run")
    assert result.complete and abs(result.value - Z) <= result.error
    assert [len(job.ones) for job in service.jobs] == [6, 3] and pt.score("run") == result
    assert "3000 shots are sent again" in capsys.readouterr().err
