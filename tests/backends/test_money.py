"""A paid run guesses neither whose counts it has, nor whether a job was sent."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pennylane as qml
import pytest
from dense import DATA

import pl_torus as pt
from pl_torus.backends.profiles import shipped
from pl_torus.cli import main

pytestmark = pytest.mark.usefixtures("offline")

CASE = pt.SO3(3), "T", [(1, 0)]
TEST = pt.trace_test(*CASE)
IONQ = shipped()["ionq"]
SHOTS = 12_000  # in two jobs
COUNTS = Path("run/counts.csv")


def estimate(device=IONQ, **options):
    return TEST.estimate(device, shots=SHOTS, **options)


def sweep(rows=("T", "S", "RL"), output="out.csv", **options):
    return pt.sweep(
        rows, [3], output, **{"device": IONQ, "shots": SHOTS, "theory": "so3"} | options
    )


def qpu(**options):
    return qml.device("ionq.qpu", wires=8, **{"backend": "forte-enterprise-1"} | options)


def test_devices_that_get_different_jobs_share_nothing(service):
    settings = [{}, {"backend": "forte-1"}, *({"compilation": {"opt": x}} for x in (0, 3))]
    for options in settings:
        assert "replayed" not in str(estimate(qpu(**options)))
    assert len(service.jobs) == len(list(Path("pl-torus-runs").iterdir())) == len(settings)
    estimate(qpu(), record="run")
    with pytest.raises(ValueError, match="its counts are from"):
        estimate(qpu(backend="forte-1"), record="run")
    pt.benchmark(qpu(), rungs=1, output="out.csv", progress=False)
    with pytest.raises(ValueError, match="its method is"):
        pt.benchmark(qpu(backend="forte-1"), rungs=1, output="out.csv", progress=False)

    stored = Path("out.csv").read_text()  # and as release 18a35e0 wrote it
    Path("out.csv").write_text(stored.replace(stored[stored.index("#") :][:9], ""))
    with pytest.raises(ValueError, match="may not be this device's") as caught:
        pt.benchmark(qpu(), rungs=1, output="out.csv")
    assert re.search("set method to '(.*)'", str(caught.value))[1] in stored


def test_what_changes_no_job_changes_no_folder(service):
    service.upsets = {1: KeyboardInterrupt()}
    with pytest.warns(RuntimeWarning):
        estimate()
    service.upsets = {}
    Path("slow.toml").write_text(IONQ.read_text() + 'timeout = 5\njob_name = "mine"\n')
    est = estimate("slow.toml", delta=0.01)
    assert est.complete and est.delta == 0.01 and service.bill.shots == SHOTS


@pytest.mark.parametrize("status", [504, 524, 500, 408, 202])
def test_a_send_that_was_not_refused_is_looked_up(status, service):
    service.answer_sends_with(status, status, is_made=True)
    assert estimate(record="run").complete and service.bill.shots == SHOTS


def test_a_refused_send_leaves_no_doubt(service):
    service.answer_sends_with(402, is_made=False)
    with pytest.warns(RuntimeWarning, match="run$"), pytest.raises(Exception, match="trouble"):
        estimate(record="run")
    assert estimate(record="run").complete and service.bill.shots == SHOTS


def test_qnode_retry_adopts_job_whose_response_was_lost(service, monkeypatch):
    service.answer_sends_with(504, is_made=True)
    with monkeypatch.context() as outage:
        outage.setattr("requests.get", None)
        with pytest.warns(RuntimeWarning, match="same call"), pytest.raises(Exception):  # noqa: B017
            TEST.qnode(IONQ, shots=100)()
    TEST.qnode(IONQ, shots=100)()
    assert service.sends == 1


def test_an_id_that_cannot_be_written_is_printed(service, monkeypatch, capsys):
    def full(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as disk, pytest.warns(RuntimeWarning, match="No space"):
        service.after_each_send(lambda: disk.setattr(os, "fsync", full))
        assert estimate(record="run").shots == SHOTS / 2
    assert "job job-0 is not on record" in capsys.readouterr().err and len(service.jobs) == 1


def test_nothing_is_sent_that_could_not_be_recorded(service, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("pl_torus.backends.job_store.append_durably", full)
    with pytest.warns(RuntimeWarning), pytest.raises(OSError, match="No space"):
        estimate()
    assert service.jobs == []


def test_an_emptied_cell_causes_no_send(service):
    service.upsets = {1: 404}
    with pytest.warns(RuntimeWarning, match="confirmed.txt"):
        assert not estimate(record="run").complete
    COUNTS.write_text(COUNTS.read_text().replace("job-1", ""))
    with pytest.warns(RuntimeWarning), pytest.warns(UserWarning, match="restored from run.json"):
        assert not estimate(record="run").complete and len(service.jobs) == 2


@pytest.mark.filterwarnings("ignore:this call has run before")
@pytest.mark.parametrize("device", [IONQ, "lightning.qubit"])
def test_another_runs_counts_change_nothing(device, service):
    ours, _ = estimate(device, record="run", seed=1), estimate(device, record="other", seed=2)
    theirs, bill = Path("other/counts.csv").read_text(), service.bill
    COUNTS.write_text(theirs)
    with pytest.warns(UserWarning, match="the record stands"):
        assert pt.score("run") == ours
    with pytest.warns(UserWarning, match="kept in"), pytest.warns(match="the record stands"):
        assert estimate(device, record="run", seed=1) == ours and service.bill == bill
    assert Path("run/counts.saved1.csv").read_text() == theirs
    COUNTS.unlink()
    assert pt.score("run") == ours


def test_typed_counts_beside_a_contradiction_stop_the_call(service):
    TEST.export("run", shots=SHOTS)
    header, _, imag = COUNTS.read_text().splitlines()
    COUNTS.write_text(f"{header}\nreal.qasm,6000,1,5999,\n{imag}")
    TEST.export("run", shots=SHOTS)
    COUNTS.write_text(f"{header}\nreal.qasm,6000,2,5998,\nimag.qasm,6000,3,5997,")
    with pytest.raises(ValueError, match="cannot tell whether its counts for imag"):
        estimate(record="run", mitigation="none")
    assert service.jobs == []


@pytest.mark.parametrize(
    "edit",
    [
        lambda lines: None,
        lambda lines: [],
        lambda lines: lines[:3] + lines[8:],
        lambda lines: [line.rpartition(",")[0] for line in lines],
        lambda lines: [lines[0], lines[1].split(",")[0], *lines[2:]],
    ],
)
def test_what_was_deleted_is_not_paid_for_again(edit, service):
    service.upsets = {1: KeyboardInterrupt()}
    with pytest.warns(RuntimeWarning):
        estimate(record="run")
    service.upsets, lines = {}, edit(COUNTS.read_text().splitlines())
    COUNTS.unlink()
    if lines is not None:
        COUNTS.write_text("".join(f"{line}\n" for line in lines))
    with pytest.warns(UserWarning, match="restored from run.json"):
        assert estimate(record="run").complete and service.bill.shots == SHOTS


def test_each_replay_says_so(service):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        lines = [str(estimate()) for _ in range(5)]
    assert ["replayed" in line for line in lines] == [False, True, True, True, True]
    assert len(caught) == 4 and {x.filename for x in caught} == {__file__}
    assert service.bill.shots == SHOTS
    assert "replayed" not in str(pt.benchmark(IONQ, rungs=1))
    with pytest.warns(UserWarning, match="not paid for again"):
        assert "replayed" in str(pt.benchmark(IONQ, rungs=1))


def test_identical_rows_are_paid_once_and_say_so(service, capsys):
    with pytest.warns(UserWarning, match=r"bundles\[[12]\], N = 3: .*not paid for again"):
        rows = sweep(["T"] * 3).rows
    assert [row.method.endswith(" replayed") for row in rows] == [False, True, True]
    assert f"take {SHOTS} shots" in capsys.readouterr().err and service.bill.shots == SHOTS
    assert sweep(["T"] * 3).rows == rows


def test_ctrl_c_in_a_sweeps_send_keeps_the_id(service):
    service.after_each_send(lambda: os.kill(os.getpid(), signal.SIGINT))
    with pytest.warns(RuntimeWarning, match="job-0"), pytest.raises(KeyboardInterrupt):
        sweep(workers=2)
    service.trouble = None
    assert len(sweep(workers=2).rows) == 3 and service.bill.shots == 3 * SHOTS


def test_ctrl_c_is_held_back_where_snappy_handles_it():
    code = """if True:
        import os, signal, time, snappy
        from pl_torus._support.threads import uninterrupted
        for block in (uninterrupted, open(os.devnull).__enter__):
            try:
                with block():
                    os.kill(os.getpid(), signal.SIGINT)
                    time.sleep(0.2)
                    print("held")
            except KeyboardInterrupt:
                print("raised")
    """
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert out.split() == ["held", "raised", "raised"]


@pytest.mark.filterwarnings("ignore:.*(lost work|no counts came back)")
@pytest.mark.parametrize(("fates", "sent"), [({2: "cancelled"}, 3), ({3: "cancelled"}, 4)])
def test_a_cancelled_job_stops_a_sweep(fates, sent, service, capsys):
    service.upsets = fates
    Path("t.csv").write_text("T\nS\nRL\n")
    command = f"sweep t.csv -N 3 --theory so3 -o out.csv --device {IONQ} --shots {SHOTS}".split()
    assert main(command) == 3 and len(service.jobs) == sent
    assert "line 3, N = 3: not sent" in capsys.readouterr().err
    assert main(command) == 0 and len(service.jobs) == 7


def test_a_sweep_passes_on_its_rows_warnings(service):
    service.upsets = {0: 500}
    with pytest.warns(RuntimeWarning, match="N = 3: .*still queued: job-0"):
        assert len(sweep().problems) == 3 and len(service.jobs) == 1
    service.upsets = {}
    assert len(sweep().rows) == 3
    for workers in (1, 2):
        with pytest.warns(RuntimeWarning, match="N = 3: the calibration circuits show no signal"):
            sweep(["T"], None, device="noisy", shots=8, workers=workers)


def test_a_sweep_resumes_from_another_directory(service, monkeypatch, tmp_path):
    service.upsets = {1: KeyboardInterrupt()}
    with pytest.warns(RuntimeWarning), pytest.raises(KeyboardInterrupt):
        sweep(seed=1)
    service.upsets = {}
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert len(sweep(output=tmp_path / "out.csv", seed=1, delta=0.1).rows) == 3
    assert service.bill.shots == 3 * SHOTS and not list(Path().iterdir())


def test_a_paid_sweep_of_release_18a35e0_resumes(service):
    """It stored the row T, and left the first job of the row S done and the second queued."""
    shutil.copytree(DATA / "18a35e0" / "paid_sweep", ".", dirs_exist_ok=True)
    for number, path in enumerate(sorted(Path("service").iterdir())):
        service.run(f"job-{number}", json.loads(path.read_text()))
    stored = Path("out.csv").read_text()
    with pytest.warns(UserWarning, match="do not say which basis"):
        assert len(sweep(seed=1).rows) == 3
    assert service.bill.shots == 3 * SHOTS and Path("out.csv").read_text().startswith(stored)


def test_index_is_in_the_platforms_state_directory(service, monkeypatch, tmp_path):
    monkeypatch.delenv("PL_TORUS_STATE_DIR")
    monkeypatch.setattr("platformdirs.user_state_path", lambda name: tmp_path / "state" / name)
    Path("state").touch()
    with pytest.raises(ValueError, match="set PL_TORUS_STATE_DIR"):
        estimate()
    assert service.sends == 0
    Path("state").unlink()
    estimate()
    [entry], [directory] = Path("state/pl-torus/index").iterdir(), Path("pl-torus-runs").iterdir()
    assert json.loads(entry.read_text())["directory"] == str(directory.resolve())
