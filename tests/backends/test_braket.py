"""Braket's real plugin, over a stand-in for a processor that takes program sets.

Braket's SDK cannot be installed beside Dask, so scripts/test runs this file in its own environment.
"""

import clouds
import pennylane as qml
import pytest

import pl_torus as pt
from pl_torus.backends.backend import driver_for
from pl_torus.backends.foreign import braket_device, braket_polling
from pl_torus.backends.identity import identity_of
from pl_torus.cli import main

pytest.importorskip("braket.pennylane_plugin.braket_device")
pytestmark = pytest.mark.usefixtures("offline")

CASE = pt.SU2(4), "RL", [(1, 0)]
TEST, Z = pt.trace_test(*CASE), pt.wrt(*CASE)


@pytest.fixture
def cloud(offline, monkeypatch):
    return clouds.Braket(monkeypatch)


def interrupt_the_wait_for(cloud, number):
    def trouble(is_send, answer):
        if not is_send and len(cloud.jobs) > number:
            cloud.trouble = None
            raise KeyboardInterrupt
        return answer()

    cloud.trouble = trouble


def test_the_private_members_that_we_use(cloud):
    device = qml.device("braket.aws.qubit", wires=1, device_arn=cloud.ARN, poll_timeout_seconds=7)
    assert braket_device(device).arn == cloud.ARN
    assert braket_polling(device)["poll_timeout_seconds"] == 7


def test_the_template_calibrates(cloud):
    est = TEST.estimate(cloud.profile, shots=40_000)
    assert est.complete and abs(est.value - Z) < 1.5 * est.error < 0.3
    assert cloud.bill == TEST.plan(cloud.profile, shots=40_000)


def test_one_lost_task_of_six(cloud):
    cloud.fates = ["done", "done", "failed"]
    assert TEST.estimate(cloud.profile, shots=30_000, record="a").complete and len(cloud.jobs) == 7
    cloud.fates = ["done", "done", "failed", "failed"]
    with pytest.warns(RuntimeWarning, match="the ions escaped"):
        est = TEST.estimate(cloud.profile, shots=30_000, record="b")
    assert est.shots == 25_000 and abs(est.value - Z) <= est.error < 0.45


def test_a_list_that_lags_for_an_hour_still_makes_no_second_task(cloud):
    cloud.lag = 3600  # so we send again, under the same label, which is the request's token
    cloud.answer_sends_with(*[504] * 5, is_made=True)
    assert TEST.estimate(cloud.profile, shots=30_000, record="a").complete
    assert cloud.bill.shots == 30_000


def test_a_queued_task_is_fetched_by_its_arn_and_waited_for_as_asked(cloud):
    polling = "poll_timeout_seconds = 0.05\npoll_interval_seconds = 0.01"
    cloud.profile.write_text(cloud.profile.read_text() + polling)
    cloud.fates = ["queued"]
    for _ in range(2):
        with pytest.warns(match="queued: arn:.*task/0"), pytest.raises(TimeoutError):
            TEST.estimate(cloud.profile, shots=6000)
    cloud.jobs[0].fate = "done"
    assert TEST.estimate(cloud.profile, shots=6000).complete and cloud.bill == pt.Plan(6, 6000, 6)


def test_a_failed_task_names_its_cause(cloud, capsys):
    cloud.fates = ["failed"] * 9
    assert main(["wrt", "RL", "-N", "3", "--device", str(cloud.profile), "--shots", "600"]) == 3
    assert capsys.readouterr().err.endswith("failed at Braket: the ions escaped\n")


def test_a_qnode(cloud):
    with pytest.raises(ValueError, match="give shots"):
        TEST.qnode(qml.device("braket.aws.qubit", wires=6, device_arn=cloud.ARN))()
    assert abs(6 * complex(*TEST.qnode(cloud.profile, shots=5000)()) - Z) < 0.5
    interrupt_the_wait_for(cloud, 2)
    with pytest.raises(KeyboardInterrupt):
        TEST.qnode(cloud.profile, shots=100)()
    assert cloud.jobs[2].fate == "cancelled"


def noise_model(p):
    from braket.circuits import Gate, Noise
    from braket.circuits.noise_model import GateCriteria, NoiseModel

    return NoiseModel().add_noise(Noise.BitFlip(p), GateCriteria([Gate.H, Gate.X, Gate.Rz]))


@pytest.mark.parametrize("name", ["braket.aws.qubit", "braket.local.qubit"])
def test_a_device_is_what_is_sent_to_it(name, cloud):
    cloud.simulator = "braket_dm"  # which takes noise

    def identity(**options):
        own = {"device_arn": cloud.ARN} if "aws" in name else {"backend": "braket_dm"}
        return identity_of(driver_for(qml.device(name, wires=6, **own | options)))

    changes = [{}, *({"noise_model": noise_model(p)} for p in (0.1, 0.2)), {"attempts": 2}]
    first, again = ([identity(**options) for options in changes] for _ in range(2))
    assert first == again and len(set(first)) == len(changes)
    if "aws" in name:
        assert (
            identity(poll_timeout_seconds=1.5) == first[0] != identity(device_arn=cloud.ARN + "2")
        )


def test_tasks_stay_within_gate_shot_limit(cloud):
    test = pt.trace_test(pt.SU2(7), "RRL", [(1, 0), (1, 1)], basis="register")
    assert test.to_qasm().count(";") > 10**6 / 5000
    assert test.estimate(cloud.profile, shots=30_000).complete
    assert cloud.bill == test.plan(cloud.profile, shots=30_000) and cloud.sends == len(cloud.jobs)


def test_circuit_past_a_limit_is_rejected_before_first_send(cloud):
    test = pt.trace_test(pt.SU2(7), "RRL", [(1, 0), (1, 1)], basis="register")
    test.export("run", shots=30_000, mitigation="readout")
    wide = pt.jones_test(pt.SO3(5), pt.Link.from_braid(range(1, 40)), mixed_state="sampled")
    for call, message in [
        (lambda: test.estimate(cloud.profile, shots=30_000, record="run"), "gates × shots"),
        (test.qnode(cloud.profile, shots=5000), "gates × shots"),
        (
            lambda: TEST.estimate(cloud.profile, epsilon=0.005, method="qae", mitigation="none"),
            "gates × shots",
        ),
        (lambda: wide.estimate(cloud.profile, shots=600), "has 36"),
        (lambda: TEST.estimate(pt.Backend(cloud.profile, min_shots=10), shots=60), "100 to 5000"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert cloud.sends == 0


def test_unsupported_gate_in_a_later_circuit_prevents_all_sends(cloud):
    cloud.GATES = cloud.GATES.replace("x y", "y").replace(" rx ", " ")  # nothing flips a qubit
    with pytest.raises(ValueError, match="does not support"):
        pt.coefficient_test([1, 1], 0).estimate(cloud.profile, shots=4000)
    assert cloud.sends == 0


def test_device_object_gets_shot_range_from_capabilities(cloud):
    device = qml.device("braket.aws.qubit", wires=6, device_arn=cloud.ARN)
    assert TEST.estimate(device, shots=20_000).complete and cloud.bill == pt.Plan(4, 20_000, 4)
