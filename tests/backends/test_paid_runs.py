"""Whatever happens to a paid run, on each provider's own SDK. docs/runs.md has the promises.

Set PL_TORUS_SEQUENCES for a longer search.
"""

import csv
import json
import logging
import os
import re
import shutil
import tempfile
import warnings
from contextlib import chdir, suppress
from pathlib import Path
from typing import NamedTuple

import clouds
import pytest
import urllib3
from dense import DATA
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import pl_torus as pt
from pl_torus.backends import clock, labels
from pl_torus.backends.failures import JobCancelledError

pytestmark = pytest.mark.usefixtures("offline")

# Mirror images: the same files, the same shots, and another value.
OURS, OTHER = (pt.jones_test(pt.SO3(5), pt.Link.from_braid([x] * 3)) for x in (1, -1))
SHOTS = 1200  # in six circuits
PLUGINS = {
    clouds.IonQ: "pennylane_ionq",
    clouds.IBM: "pennylane_qiskit",
    clouds.Braket: "braket.pennylane_plugin",
}
FILES = st.sampled_from(["counts.csv", "run.json", "journal.jsonl", "real.qasm", "run.json", "all"])
SENDS = st.integers(1, 2)


class Killed(BaseException):
    pass


@pytest.fixture(params=PLUGINS, ids=lambda kind: kind.__name__)
def cloud(request, offline, monkeypatch):
    pytest.importorskip(PLUGINS[request.param])
    return request.param(monkeypatch)


def estimate(cloud, folder="run", test=OURS):
    backend = pt.Backend(cloud.profile, max_circuits=2, mitigation="readout")
    return test.estimate(backend, shots=SHOTS, record=folder)


def rows_of(folder):
    return list(csv.DictReader(Path(folder, "counts.csv").read_text().splitlines()))


def contents(folder):
    return {x.name: x.read_bytes() for x in Path(folder).glob("[!.]*") if x.is_file()}


class Fixed(NamedTuple):
    """A call to repeat. ``sample`` is an earlier release's folder to start from, if any."""

    test: pt.HadamardTest
    options: dict
    limits: dict
    sample: Path | None = None
    changes_directory: bool = False  # each call has its own working directory, and no record=


def calls_for(cloud):
    limits = {"max_circuits": 2, "mitigation": "readout"}
    sampled = pt.jones_test(pt.SO3(5), pt.Link.from_braid([1, 1, 1]), mixed_state="sampled")
    yield Fixed(OURS, {"shots": SHOTS}, limits)
    # It has no seed, and its later stages depend on its counts.
    yield Fixed(sampled, {"epsilon": 1.2}, limits | {"max_circuits": 8})
    yield Fixed(OURS, {"shots": SHOTS}, limits | {"max_circuits": 3}, changes_directory=True)
    for release in (
        ("18a35e0", "109ac11", "50dbf2d", "47c3899") if isinstance(cloud, clouds.IonQ) else ()
    ):
        [folder] = (DATA / release / "pl-torus-runs").iterdir()
        yield Fixed(pt.trace_test(pt.SU2(5), "RL", [(1, 0)]), {"shots": 24_000}, {}, folder)


class PaidRun(RuleBasedStateMachine):
    """Every rule but the last two is a call that is cut short, so there is always more to do."""

    def __init__(self, cloud, log, fixed, tally):
        super().__init__()
        self.cloud, self.log, self.fixed, self.tally = cloud, log, fixed, tally
        self.root = Path.cwd()
        self.folder = Path(tempfile.mkdtemp(dir=self.root))
        os.environ["PL_TORUS_STATE_DIR"] = tempfile.mkdtemp(dir=self.root)
        if fixed.changes_directory:
            cloud.trouble = lambda is_send, answer: (403, {}) if is_send else answer()
            with suppress(Exception):
                self.call()
            [entry] = Path(os.environ["PL_TORUS_STATE_DIR"], "index").glob("[!.]*")
            self.folder = Path(json.loads(entry.read_text())["directory"])
        cloud.jobs[:] = [job for job in cloud.jobs if job.owner == "other"]
        cloud.lag, cloud.trouble, cloud.fates = 0.9 * labels.LIST_LAG, None, []
        if fixed.sample:
            shutil.copytree(fixed.sample, self.folder, dirs_exist_ok=True)
            cloud.take_over(self.folder)
        self.billed_before, self.is_finished = cloud.bill.shots, False
        self.history = [contents(self.folder)]  # the folder as it was at each request
        log.clear()

    def call(self):
        backend = pt.Backend(self.cloud.profile, **self.fixed.limits)
        record = None if self.fixed.changes_directory else self.folder
        with chdir(tempfile.mkdtemp(dir=self.root)):
            return self.fixed.test.estimate(backend, record=record, **self.fixed.options)

    def is_complete(self):
        return pt.score(self.folder).complete

    def attempt(self, trouble=None, fates=()):
        """``trouble`` is given the number of the sends so far, and of the requests since."""
        sends, since = 0, 0

        def numbered(is_send, answer):
            nonlocal sends, since
            self.history.append(contents(self.folder))
            sends, since = (sends + 1, 0) if is_send else (sends, since + 1)
            return trouble(sends, since, answer) if trouble else answer()

        self.cloud.trouble, self.cloud.fates = numbered, list(fates)
        found = None
        try:
            with suppress(Exception, KeyboardInterrupt):
                found = self.call()
        finally:
            self.tally.append(sends)
        self.is_finished = found is not None and self.is_complete()
        return found

    @property
    def has_files(self):
        return self.cloud.bill.shots > self.billed_before

    def put(self, files, name):
        for each in files if name == "all" else files.keys() & {name}:
            (self.folder / each).write_bytes(files[each])

    @precondition(lambda self: not self.is_finished)
    @rule(at=st.tuples(SENDS, st.integers(0, 2)), is_heard=st.booleans(), is_a_kill=st.booleans())
    def interrupt_or_kill(self, at, is_heard, is_a_kill):
        def trouble(sends, since, answer):
            if (sends, since) != at:
                return answer()
            if is_heard:
                answer()
            raise Killed if is_a_kill else KeyboardInterrupt

        try:
            self.attempt(trouble)
        except Killed:  # undo what was tidied on the way out
            shutil.rmtree(self.folder)
            self.folder.mkdir()
            self.put(self.history[-1], "all")

    @precondition(lambda self: not self.is_finished)
    @rule(
        at=SENDS,
        is_heard=st.sampled_from([True, True, False]),
        seconds=st.sampled_from([0, 61, 900]),
        how=st.sampled_from([504, 500, "reset"]),
        after=st.sampled_from(["well", "the same", "429", "offline", "well"]),
    )
    def lose_a_request_or_its_answer(self, at, is_heard, seconds, how, after):
        def trouble(sends, since, answer):
            if (sends, since) < (at, 0):
                return answer()
            if (sends, since) > (at, 0):
                if after == "offline":
                    clouds.offline_error()
                if since or (after == "well" and sends == at + 1):
                    return answer()
                if after != "the same" or sends > at + 1:
                    return (429 if after == "429" else 403), {}
            clock.sleep(seconds)
            if is_heard:
                answer()
            if how == "reset":
                raise urllib3.exceptions.ProtocolError("Connection reset")
            return how, {}

        self.attempt(trouble)

    @precondition(lambda self: not self.is_finished)
    @rule(fates=st.lists(st.sampled_from(["done", "failed", "partial", "partial"]), max_size=3))
    def fail_and_cancel(self, fates):
        self.attempt(fates=[*fates, "cancelled"])

    @precondition(lambda self: self.has_files)
    @rule(age=st.floats(0, 0.999), name=FILES)
    def restore_an_old_file(self, age, name):
        self.put(self.history[int(age * len(self.history))], name)
        self.is_finished = False

    @precondition(lambda self: self.has_files)
    @rule(name=FILES)
    def copy_in_another_runs_file(self, name):
        before, bill = contents(self.folder), self.cloud.bill
        if self.fixed.sample and b'"format": 4' not in before["run.json"]:
            return  # in release 18a35e0, counts.csv was the record
        self.put(contents("other"), name)
        if name in ("run.json", "all"):  # the record itself is gone, so the user must bring it back
            assert self.attempt() is None and self.cloud.bill == bill
            self.put(before, "all")

    @invariant()
    def no_more_is_billed_than_was_announced(self):
        announced = re.findall(r"(\d+) shots (?:of|are sent again)", self.log.text)
        assert self.cloud.bill.shots - self.billed_before <= sum(map(int, announced))

    def teardown(self):
        self.cloud.trouble, self.cloud.fates = None, []
        for _ in self.cloud.jobs:  # each cancelled job that it comes upon may stop one call
            with suppress(JobCancelledError):
                if self.call().complete:
                    break
        found = self.call()
        assert found.complete and pt.score(self.folder) == found
        self.no_more_is_billed_than_was_announced()
        ones = {}
        for row in rows_of(self.folder):
            ones.setdefault(row["job"], []).append(int(row["ones"]))
        # Each job that was paid for is used once, with its own counts, and no other is.
        ours = (job for job in self.cloud.jobs if job.owner == "ours")
        assert ones == {job.name: job.finished_ones for job in ours if job.finished_ones}


class PaidQNode(PaidRun):
    """The same failures under a QNode. Every finished circuit goes into exactly one result."""

    has_files = False
    SHOTS_PER_CALL = 2 * (152 + 247)  # 400 for each basis, shared by weight between two paths

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.folder, self.results = Path(os.environ["PL_TORUS_STATE_DIR"], "unused"), []
        self.folder.mkdir()

    def call(self):
        qnode = self.fixed.test.qnode(
            pt.Backend(self.cloud.profile, **self.fixed.limits), shots=400
        )
        self.results.append(qnode())
        return self.results[-1]

    def is_complete(self):
        return False  # a further call sends new shots

    @invariant()
    def no_more_is_billed_than_was_announced(self):
        assert self.count_finished_shots() <= self.SHOTS_PER_CALL * (len(self.results) + 1)

    def count_finished_shots(self):
        return sum(x.shots * len(x.finished_ones) for x in self.cloud.jobs if x.owner == "ours")

    def teardown(self):
        self.cloud.trouble, self.cloud.fates, result_count = None, [], len(self.results)
        for _ in range(len(self.cloud.jobs) + 1):
            with suppress(JobCancelledError):
                self.call()
                break
        assert len(self.results) > result_count
        assert self.count_finished_shots() == self.SHOTS_PER_CALL * len(self.results)


def run_the_other(cloud):
    cloud.owner = "other"
    estimate(cloud, "other", OTHER)
    cloud.owner = "ours"


@pytest.mark.parametrize("start", range(-1, 7))  # -1 is a QNode, and the others index calls_for
def test_any_sequence_of_mishaps(cloud, start, caplog):
    calls, tally = list(calls_for(cloud)), []
    if start >= len(calls):
        pytest.skip("the folders that the releases stored are IonQ's")
    machine_class = PaidRun if start >= 0 else PaidQNode
    fixed = calls[start] if start >= 0 else calls[1]._replace(limits={"max_circuits": 2})
    caplog.set_level(logging.INFO, "pl_torus")
    run_the_other(cloud)
    options = settings(
        max_examples=int(os.environ.get("PL_TORUS_SEQUENCES", {-1: 3, 0: 16, 2: 4}.get(start, 8))),
        stateful_step_count=6,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # shrinking a failure would take many minutes
        suppress_health_check=list(HealthCheck),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        machine = seed(31)(lambda: machine_class(cloud, caplog, fixed, tally))
        run_state_machine_as_test(machine, settings=options)
    assert sum(map(bool, tally)) >= len(tally) / 3  # the others fetch, list or replay


@pytest.mark.parametrize("seconds", [0, 61, 900])
@pytest.mark.parametrize("is_made", [True, False])
def test_a_lost_answer_needs_no_person(cloud, is_made, seconds):
    cloud.lag = labels.LIST_LAG / 2
    statuses = [504] * (5 if isinstance(cloud, clouds.Braket) else 1)
    cloud.answer_sends_with(*statuses, is_made=is_made, after=seconds)
    found = estimate(cloud)
    assert found.complete and cloud.bill.shots == SHOTS
    assert abs(found.value - OURS.estimate().value) < found.error


def test_a_job_that_failed_is_announced_before_it_is_sent_again(cloud, capsys):
    cloud.fates = ["failed"]
    assert estimate(cloud).complete
    [again] = re.findall(r"(\d+) shots are sent again", capsys.readouterr().err)
    assert cloud.bill.shots == SHOTS + int(again)


def first_record_of(cloud, call):
    """Make the call, and then put back its run.json as it was at its first request."""
    records = []

    def trouble(is_send, answer):
        records.extend(x.read_bytes() for x in Path().glob("run/run.json"))
        return answer()

    cloud.trouble = trouble
    found = call()
    Path("run/run.json").write_bytes(records[0])
    Path("run/counts.csv").unlink()
    return found


def test_a_restored_record_finds_the_later_stages_of_a_run_with_no_seed(cloud):
    def call():
        backend = pt.Backend(cloud.profile, **fixed.limits)
        return fixed.test.estimate(backend, record="run", **fixed.options)

    fixed, cloud.lag = list(calls_for(cloud))[1], 0.9 * labels.LIST_LAG
    found = first_record_of(cloud, call)
    assert call() == found and cloud.bill.shots == found.shots


def test_a_job_that_cannot_be_placed_stops_the_call(cloud):
    first_record_of(cloud, lambda: estimate(cloud))
    job = cloud.jobs[0]
    job.request = json.loads(re.sub(r"-[0-9a-f]{8}-1", "-00000000-1", json.dumps(job.request)))
    for _ in range(2):
        with pytest.warns(RuntimeWarning, match="matches no circuits in its record"):
            assert not estimate(cloud).complete and cloud.bill.shots == SHOTS
    Path("run/confirmed.txt").write_text(job.name)
    assert estimate(cloud).complete


def test_a_result_that_is_gone_is_given_up_by_the_user_alone(cloud):
    cloud.fates = ["expired"]
    for _ in range(2):
        with pytest.warns(RuntimeWarning), pytest.raises(RuntimeError, match=r"confirmed\.txt"):
            estimate(cloud)
    Path("run/confirmed.txt").write_text(cloud.jobs[0].name)
    assert len(cloud.jobs) == 1 and estimate(cloud).complete


@pytest.mark.parametrize("status", [401, 403, 429, "offline"])
def test_what_made_no_job_leaves_no_doubt(cloud, status):
    def trouble(is_send, answer):
        if not is_send:
            return answer()
        return clouds.offline_error() if status == "offline" else (status, {})

    cloud.trouble = trouble
    with pytest.warns(RuntimeWarning, match="run$"), pytest.raises(Exception, match="made no job"):
        estimate(cloud)
    assert not any(row["job"] for row in rows_of("run"))


def test_the_id_of_another_runs_job_is_not_accepted(cloud):
    run_the_other(cloud)
    theirs = cloud.jobs[0].name

    def die(is_send, answer):
        if is_send:
            raise Killed
        return answer()

    cloud.trouble = die
    with pytest.raises(Killed):
        estimate(cloud)
    cloud.trouble, counts = None, Path("run/counts.csv")
    counts.write_text(counts.read_text().replace("sending", theirs))
    with pytest.warns(UserWarning, match="has label .*; expected"):
        found = estimate(cloud)
    assert abs(found.value - OURS.estimate().value) < found.error and cloud.bill.shots == SHOTS


def test_a_job_with_other_shots_is_not_used(cloud):
    def doubled(is_send, answer):
        if not is_send:
            return answer()
        handle = cloud.handle
        cloud.handle = lambda *request: handle(*request[:-1], with_more_shots(request[-1]))
        return answer()

    def with_more_shots(body):
        for pub in (body or {}).get("params", {}).get("pubs", ()):
            pub[2] = 400
        return body and body | {"shots": 400}

    cloud.trouble = doubled
    if isinstance(cloud, clouds.IBM):  # which reports no shots for a job, and may round them up
        assert estimate(cloud).shots == cloud.bill.shots == 2 * SHOTS
        return
    with pytest.warns(RuntimeWarning), pytest.raises(RuntimeError, match="400 shots a circuit"):
        estimate(cloud)
    assert len(cloud.jobs) == 1 and not any(row["ones"] for row in rows_of("run"))


@pytest.mark.filterwarnings("ignore:.*restored from run.json")
def test_a_job_that_the_provider_does_not_know_is_given_up_by_the_user_alone(cloud):
    def forget(is_send, answer):
        answered, cloud.trouble = answer(), None if is_send else forget
        if is_send:
            cloud.jobs[0].name += "gone"
            cloud.jobs[0].made = float("inf")
        return answered

    cloud.trouble = forget
    for _ in range(2):
        with pytest.warns(RuntimeWarning), pytest.raises(RuntimeError, match=r"confirmed\.txt"):
            estimate(cloud)
        Path("run/counts.csv").unlink()
    assert len(cloud.jobs) == 1
    Path("run/confirmed.txt").write_text(cloud.jobs[0].name.removesuffix("gone"))
    with pytest.warns(UserWarning, match="restored from run.json"):
        assert estimate(cloud).complete


def test_the_users_own_names_and_tags_are_kept(cloud):
    own = {
        clouds.IonQ: 'job_name = "mine"\nmetadata = { grant = "mine too" }',
        clouds.IBM: 'environment = { job_tags = ["mine", "mine too"] }',
        clouds.Braket: 'tags = { name = "mine", grant = "mine too" }',
    }
    Path("own.toml").write_text(f"{cloud.profile.read_text()}\n{own[type(cloud)]}")
    cloud.profile = Path("own.toml")
    estimate(cloud)
    sent = [repr(job.request) for job in cloud.jobs]
    assert all("'mine'" in x and "'mine too'" in x for x in sent)
    found = [set(re.findall(r"pl-torus-\w+-\w+-\d+", x)) for x in sent]
    assert all(len(x) == 1 for x in found) and len(set().union(*found)) == len(sent)


def test_a_qnode_looks_up_a_lost_answer(cloud):
    cloud.lag, statuses = 2, [504] * (5 if isinstance(cloud, clouds.Braket) else 1)
    cloud.answer_sends_with(*statuses, is_made=True, after=61)
    value = OURS.scale * complex(*OURS.qnode(cloud.profile, shots=2000)())
    assert abs(value - OURS.estimate().value) < 0.2 and cloud.bill.shots == 4000


@pytest.mark.filterwarnings("ignore:.*not known to keep barriers")
def test_every_qubit_is_read_in_the_providers_order(cloud):
    link = pt.Link.from_braid([1, -2, 1, -2])
    test, truth = pt.jones_test(pt.SO3(5), link, mixed_state="sampled"), pt.jones(pt.SO3(5), link)
    found = test.estimate(cloud.profile, shots=30_000, mitigation="verified", record="run")
    assert abs(found.value - truth) <= found.error < abs(truth) / 4
    assert pt.score("run").value == found.value
    others = {row["file"]: int(row["others"]) for row in rows_of("run")}
    assert sum(others.values()) > 300 and others["mirror.qasm"] == others["blank.qasm"] == 0


def start_outage_after(cloud, job_count):
    """Make the service unreachable once it has accepted so many jobs."""
    cloud.trouble = lambda _, answer: (
        clouds.offline_error() if len(cloud.jobs) >= job_count else answer()
    )


@pytest.mark.parametrize("is_deleted", [False, True])
def test_same_call_from_another_directory_adopts_jobs(cloud, is_deleted, monkeypatch, tmp_path):
    start_outage_after(cloud, 2)
    with pytest.warns(RuntimeWarning, match="still queued"):
        estimate(cloud, None)
    cloud.trouble = None
    if is_deleted:
        shutil.rmtree("pl-torus-runs")
    monkeypatch.chdir(tempfile.mkdtemp(dir=tmp_path))
    assert estimate(cloud, None).complete and cloud.bill.shots == SHOTS
    assert Path("pl-torus-runs").exists() == is_deleted


@pytest.mark.parametrize("mixed_state", ["purified", "sampled"])
def test_retried_qnode_adopts_jobs_and_later_call_sends_new_shots(cloud, mixed_state):
    test = pt.jones_test(pt.SO3(5), pt.Link.from_braid([1, -2, 3, -2]), mixed_state=mixed_state)
    backend = pt.Backend(cloud.profile, max_circuits=1, min_shots=100)
    start_outage_after(cloud, 2)
    with pytest.warns(RuntimeWarning, match="same call"), pytest.raises(Exception):  # noqa: B017
        test.qnode(backend, shots=300)()
    cloud.trouble = None
    qnode = test.qnode(backend, shots=300)
    qnode()
    assert cloud.bill.shots == 600
    assert not [x for x in Path(os.environ["PL_TORUS_STATE_DIR"]).rglob("*") if x.is_file()]
    qnode()
    assert cloud.bill.shots == 1200
