"""IBM's plugin and Sampler on an offline model, and over a stand-in for its service."""

import csv
import re
from pathlib import Path

import clouds
import pennylane as qml
import pytest
import qiskit_ibm_runtime
import torch

import pl_torus as pt
from pl_torus.backends import ibm_models
from pl_torus.backends.backend import driver_for
from pl_torus.backends.identity import identity_of
from pl_torus.cli import main

pytestmark = pytest.mark.usefixtures("offline")

CASE = pt.SU2(4), "RL", [(1, 0)]
Z = pt.wrt(*CASE)
SMALL = pt.trace_test(pt.SO3(3), "T", [(1, 0)])


@pytest.fixture
def ibm_jobs(monkeypatch):
    jobs, run = [], qiskit_ibm_runtime.SamplerV2.run

    def recording(self, pubs):
        jobs.append(pubs)
        return run(self, pubs)

    monkeypatch.setattr(qiskit_ibm_runtime.SamplerV2, "run", recording)
    monkeypatch.setattr(qiskit_ibm_runtime.EstimatorV2, "run", None)
    return jobs


@pytest.fixture
def cloud(offline, monkeypatch):
    return clouds.IBM(monkeypatch)


@pytest.mark.parametrize("mixed_state", ["purified", "sampled"])
def test_ibm_gets_one_job_that_reads_one_qubit(mixed_state, ibm_jobs):
    test = pt.trace_test(*CASE, mixed_state=mixed_state, basis="register")  # with noise to mitigate
    plan, est = test.plan("ibm_fake", shots=96_000), test.estimate("ibm_fake", shots=96_000, seed=0)
    [pubs] = ibm_jobs
    assert pt.Plan(len(pubs), sum(shots for *_, shots in pubs), 1) == plan
    read = {c.find_bit(x.qubits[0]).index for c, *_ in pubs for x in c.data if x.name == "measure"}
    sizes = {circuit.count_ops().get("cz", 0) for circuit, *_ in pubs}
    routed = test.resources(device="ibm_fake").two_qubit_gates
    assert len(read) == 1 and {0, routed} < sizes
    assert max(sizes) >= 2 * routed > 2 * test.resources().cnots
    assert abs(est.value - Z) < 0.12 * abs(Z) and abs(est.value - Z) < 0.7 * abs(est.raw - Z)


def test_qnodes_and_layers_use_ibms_sampler(ibm_jobs):
    x, y = pt.trace_test(*CASE).qnode("ibm_fake", shots=20_000, seed=0)()
    weights = torch.ones(2, 1, 1)
    z = pt.nn.wrt(pt.SO3(3), "T", [[(1, 0)]], weights, qdevice="ibm_fake", shots=4000, seed=0)
    assert [len(pubs) for pubs in ibm_jobs] == [2, 4]
    assert abs(6 * complex(x, y) - Z) < 0.4
    assert abs(z - pt.wrt(pt.SO3(3), "T", [(1, 0)])).max() < 0.4


def test_the_template_replaces_a_failed_job(cloud):
    assert SMALL.plan(cloud.profile, shots=8_000_000).jobs == 1
    cloud.fates = ["failed"]
    est = SMALL.estimate(cloud.profile, shots=8000)
    assert est.complete and len(cloud.jobs) == 2
    assert abs(est.value - SMALL.estimate().value) < est.error


def test_a_providers_error_is_one_line(monkeypatch, capsys):
    def refuse(*_, **__):
        raise RuntimeError("quota\nexceeded")

    monkeypatch.setattr(qiskit_ibm_runtime.SamplerV2, "run", refuse)
    assert main(["wrt", "RL", "-N", "3", "--device", "ibm_fake", "--shots", "80"]) == 3
    assert capsys.readouterr().err.endswith(
        "error: fake_marrakesh failed with RuntimeError: quota exceeded\n"
    )


def test_the_sdk_does_not_repeat_a_send(cloud):
    cloud.answer_sends_with(*[504] * 9, is_made=True)
    assert SMALL.estimate(cloud.profile, shots=8000).complete and cloud.sends == 1


def test_a_failed_question_about_usage_leaves_no_doubt(cloud):
    about = cloud.handle
    cloud.handle = lambda *x: (500, {}) if x[1].endswith("usage") else about(*x)
    with pytest.warns(RuntimeWarning, match="run$"), pytest.raises(Exception, match="made no job"):
        SMALL.estimate(cloud.profile, shots=8000, record="run")
    assert cloud.sends == 0


def test_a_job_that_ran_too_long_is_not_sent_again_with_that_limit(cloud):
    cloud.fates = ["too long"]
    for _ in range(2):
        with pytest.warns(RuntimeWarning), pytest.raises(RuntimeError, match="max_execution_time"):
            SMALL.estimate(cloud.profile, shots=8000)
    assert len(cloud.jobs) == 1
    Path("longer.toml").write_text(cloud.profile.read_text() + "max_execution_time = 900")
    assert SMALL.estimate("longer.toml", shots=8000).complete
    assert cloud.jobs[1].request["cost"] == 900


def test_an_empty_result_is_named_and_its_job_kept(cloud):
    cloud.fates = ["empty"]
    with pytest.warns(RuntimeWarning), pytest.raises(RuntimeError, match="gives no result"):
        SMALL.estimate(cloud.profile, shots=8000)
    cloud.jobs[0].fate = "done"
    assert SMALL.estimate(cloud.profile, shots=8000).complete and len(cloud.jobs) == 1


def test_the_samplers_options_are_part_of_the_device():
    backend = ibm_models.ibm_backend("fake_manila")
    plain, slow, decoupled = (
        identity_of(driver_for(qml.device("qiskit.remote", wires=3, backend=backend, **options)))
        for options in ({}, {"max_execution_time": 9}, {"dynamical_decoupling": {"enable": True}})
    )
    assert plain == slow != decoupled


def test_a_404_leaves_the_instance_as_it_was(cloud):
    cloud.upsets = {0: 404}
    with pytest.warns(RuntimeWarning), pytest.raises(RuntimeError, match="knows no job"):
        SMALL.estimate(cloud.profile, shots=8000)
    service = cloud._processors[cloud.FREE].service
    assert service.active_instance() == cloud.FREE
    with pytest.raises(Exception, match="not found"):
        service.job("the user's own question")
    SMALL.estimate(cloud.profile, shots=8002)
    assert [job.account for job in cloud.jobs] == [cloud.FREE] * 2
    service.backend("ibmq_manila", instance=cloud.FREE)


@pytest.mark.filterwarnings("ignore:the calibration circuits show no signal")
def test_a_run_moves_to_another_instance_only_when_told(cloud):
    def estimate():
        return SMALL.estimate(pt.Backend(cloud.profile, max_circuits=2), shots=8000, record="run")

    cloud.after_each_send(lambda: cloud.spent.add(cloud.FREE))
    with pytest.warns(RuntimeWarning, match="usage is spent"):
        assert not estimate().complete and cloud.sends == 2  # a 409 is no lost answer
    before, cloud.instance = Path("run/run.json").read_bytes(), cloud.PAYING
    with pytest.warns(RuntimeWarning, match="would now bill the instance"):
        assert not estimate().complete and len(cloud.jobs) == 1
    Path("run/confirmed.txt").write_text(cloud.PAYING)
    whole = estimate()
    assert whole.complete and cloud.jobs[-1].account == cloud.PAYING
    Path("run/run.json").write_bytes(before)
    Path("run/counts.csv").unlink()
    cloud.instance, cloud.spent = cloud.FREE, set()
    with pytest.warns(UserWarning, match="restored from"):
        assert estimate() == whole and cloud.bill.shots == 8000


def test_five_jobs_a_minute(cloud):
    backend = pt.Backend(cloud.profile, max_circuits=1)
    assert SMALL.estimate(backend, shots=8000).complete
    assert len(cloud.jobs) == cloud.sends - 1 > 5


def test_too_many_tags_are_refused_before_a_send(cloud):
    tags = f"environment = {{ job_tags = {list('abcdefg')} }}"
    Path("own.toml").write_text(cloud.profile.read_text() + tags)
    with pytest.raises(ValueError, match="at most 6 job_tags"):
        SMALL.estimate("own.toml", shots=8000)
    assert cloud.sends == 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_twirled_shots_are_announced_and_accepted(cloud, capsys):
    Path("own.toml").write_text(cloud.profile.read_text() + "twirling = { enable_gates = true }")
    request = {"shots": 2000, "mitigation": "none"}
    estimate = SMALL.estimate("own.toml", record="run", **request)
    assert estimate.complete and estimate.shots == 2048 and pt.score("run") == estimate
    assert cloud.bill == SMALL.plan("own.toml", **request) == pt.Plan(2, 2048, 1)
    assert "2048 shots of 2 circuits" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="not paid for again"):
        assert SMALL.estimate("own.toml", record="run", **request) == estimate
    value = SMALL.scale * complex(*SMALL.qnode("own.toml", shots=1000)())
    assert abs(value - SMALL.estimate().value) < 0.3 and len(cloud.jobs) == 2


def test_prefix_mirrors_are_routed_with_the_test(cloud):
    link = pt.Link.from_braid([1, -2, 3, -2, 1])
    test = pt.jones_test(pt.SO3(5), link, mixed_state="sampled")
    result = test.estimate(cloud.profile, epsilon=1.5, record="run")
    assert result.complete and abs(result.value - pt.jones(pt.SO3(5), link)) <= result.error
    rows = csv.DictReader(Path("run/counts.csv").read_text().splitlines())
    unflipped = [row for row in rows if re.fullmatch(r"prefix\d(_\d+)?\.qasm", row["file"])]
    assert unflipped and all(row["ones"] == "0" for row in unflipped)
