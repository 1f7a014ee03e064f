"""What holds on every back end that has limits or a price."""

import re

import numpy as np
import pennylane as qml
import pytest
import torch
from dense import close

import pl_torus as pt
from pl_torus.backends.profiles import shipped
from pl_torus.cli import main

pytestmark = pytest.mark.usefixtures("offline")

CASE = pt.SU2(4), "RL", [(1, 0)]
Z = pt.wrt(*CASE)
SAMPLED = pt.trace_test(*CASE, mixed_state="sampled", basis="register")


class Forte(qml.devices.DefaultQubit):
    """A paid device that we do not know, with 100 to 5000 shots a circuit."""

    name = "acme.forte"

    def __init__(self, failing=()):
        super().__init__(seed=0)
        self.tasks, self.failing = [], failing

    def execute(self, circuits, execution_config=None):
        for tape in circuits:
            assert 100 <= tape.shots.total_shots <= 5000
            self.tasks.append(tape.shots.total_shots)
            if len(self.tasks) in self.failing:
                raise RuntimeError("the task failed")
        return super().execute(circuits, execution_config)


def forte(**options):
    device = Forte(**options)
    return device, pt.Backend(
        device,
        min_shots=100,
        max_shots=5000,
        max_circuits=1,
        mitigation="readout",
        paid=True,
        exact=False,
    )


@pytest.mark.parametrize(
    ("test", "options"),
    [
        (SAMPLED, {"shots": 50_000}),
        (SAMPLED, {"shots": 700}),
        (SAMPLED, {"epsilon": 0.5, "mitigation": "none"}),
        (pt.trace_test(pt.Weyl(5), "T", [(0, 1)], mixed_state="sampled"), {"shots": 3000}),
    ],
)
@pytest.mark.filterwarnings("ignore:the calibration circuits show no signal")  # with 700 shots
def test_every_task_has_shots_that_the_device_takes(test, options):
    device, backend = forte()
    est, plan = test.estimate(backend, seed=0, **options), test.plan(backend, **options)
    assert pt.Plan(len(device.tasks), sum(device.tasks), len(device.tasks)) == plan
    assert est.complete and abs(est.value - test.estimate().value) <= est.error


def test_min_shots_holds_everywhere():
    device, backend = forte()
    est = pt.trace_test(*CASE).estimate(backend, epsilon=0.5, method="qae", mitigation="none")
    assert est.complete and abs(est.value - Z) <= 0.5 and set(device.tasks) == {100}
    SAMPLED.qnode(backend, shots=250, seed=0)()
    weights, before = torch.ones(1, 1), len(device.tasks)
    for call, message in [
        (SAMPLED.qnode(backend), "can only sample; give shots"),
        (SAMPLED.qnode(backend, shots=99), "at least 100"),
        (lambda: SAMPLED.estimate(backend, shots=299), "at least 300"),
        (lambda: pt.nn.wrt(pt.SO3(3), "T", [[(1, 0)]], weights, qdevice=backend), "give shots"),
        (
            lambda: pt.nn.wrt(pt.SO3(3), "T", [[(1, 0)]], weights, qdevice=backend, shots=9),
            "at least 100",
        ),
        (lambda: pt.Backend(device, min_shots=10, max_shots=5), "above max_shots"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    assert len(device.tasks) == before


def test_the_circuits_before_a_failure_are_kept_without_bias():
    runs = []
    for seed in range(60):
        backend = forte(failing=range(5, 99))[1]
        with pytest.warns(RuntimeWarning, match="keeps the 4000 shots"):
            runs.append(
                SAMPLED.estimate(backend, shots=6000, seed=seed, mitigation="none", progress=False)
            )
    values = np.array([run.value for run in runs])
    assert all(abs(run.value - Z) <= run.error for run in runs)
    assert abs(values.mean() - Z) < 3 * values.std() / 60**0.5 < 0.5


@pytest.mark.parametrize("mitigation", ["readout", "mirror"])
def test_epsilon_is_kept_under_mitigation(mitigation):
    test = pt.trace_test(pt.SO3(3), "RL", [(1, 0)])
    exact, z = test.estimate("noisy", mitigation=mitigation), pt.wrt(pt.SO3(3), "RL", [(1, 0)])
    mean = exact.value
    assert abs(mean - z) < 0.7 * abs(exact.raw - z)
    for seed in range(3):
        est = test.estimate("noisy", epsilon=0.05, mitigation=mitigation, seed=seed)
        assert est.complete and abs(est.value - mean) <= est.error <= 0.05 < 1.5 * est.error
    plan = test.plan("noisy", epsilon=0.05, mitigation=mitigation)
    assert str(plan).startswith("at least") and plan.shots < est.shots
    pt.limits.shots = 1.2 * plan.shots
    with pytest.raises(pt.LimitError, match="reaching epsilon under this noise"):
        test.estimate("noisy", epsilon=0.05, mitigation=mitigation, seed=0)


def test_shipped_profiles_by_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert pt.trace_test(*CASE).estimate("torus").value == close(Z)
    for name in ("ibm", "ionq", "braket"):
        with pytest.raises(ValueError, match="paid service, so it is used only by its path"):
            pt.Backend(name)
    assert main(["devices"]) == 0
    out = capsys.readouterr().out
    assert all(name in out for name in (*shipped(), "torus.qubit")) and out.count("paid") == 3


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("theory", [pt.SU2(4), pt.SO3(5), pt.SU2(6), pt.Weyl(3)], ids=repr)
def test_t_gates_are_those_of_the_exported_circuit(theory, compiled):
    test = pt.trace_test(theory, "T^2 S", [(1, 0), (1, 1)], compiled=compiled)
    eighths = np.array(re.findall(r"\((.*)\)", test.to_qasm()), float) / (np.pi / 4)
    is_whole = abs(eighths - eighths.round()) < 1e-9
    others, odd = np.sum(~is_whole), np.sum(eighths[is_whole].round() % 2)
    for precision, each in ((1e-3, 21), (1e-9, 44)):
        assert test.resources(precision=precision).t_gates == each * others + odd
    assert test.resources().t_gates is None
    assert test.resources(device="torus").two_qubit_gates == test.to_qasm().count("cx")
