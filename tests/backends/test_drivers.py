"""Devices that we do not know, what tells devices apart, and QNodes under limits."""

from pathlib import Path

import pennylane as qml
import pytest
import torch
from dense import close
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeLimaV2, FakeManilaV2

import pl_torus as pt
from pl_torus.backends.backend import driver_for
from pl_torus.backends.identity import identity_of

pytestmark = pytest.mark.usefixtures("offline")

CASE = pt.SU2(4), "RL", [(1, 0)]
TEST, Z = pt.trace_test(*CASE), pt.wrt(*CASE)


class Stranger(qml.devices.DefaultQubit):
    name = "acme.simulator"


class SamplesInSilence(Stranger):
    def execute(self, circuits, execution_config=None):
        return super().execute([x.copy(shots=x.shots or 100) for x in circuits], execution_config)


class NeedsShots(Stranger):
    def preprocess_transforms(self, execution_config=None):
        return super().preprocess_transforms(execution_config) + qml.devices.preprocess.no_analytic


class Declared(Stranger):
    capabilities = qml.devices.DeviceCapabilities(measurement_processes={"StateMP": []})


@pytest.mark.filterwarnings("ignore:we do not know")
@pytest.mark.parametrize("kind", [SamplesInSilence, NeedsShots])
def test_an_unknown_sampler_is_not_taken_for_exact(kind):
    with pytest.raises(ValueError, match="can only sample; give epsilon or shots"):
        TEST.estimate(pt.Backend(kind(), paid=False))
    est = TEST.estimate(kind(seed=0), shots=4000)
    assert abs(est.value - Z) <= est.error


def test_an_unknown_simulator_still_works():
    result = TEST.estimate(pt.Backend(Stranger(), paid=False))
    assert result.value == close(Z) and "exact" not in str(result)
    with pytest.warns(UserWarning, match="costs money"):
        runs = {TEST.estimate(Stranger(), shots=10**5) for _ in range(3)}
    assert {pt.score(folder) for folder in Path("pl-torus-runs").iterdir()} == runs
    assert len(runs) == 3


@pytest.mark.filterwarnings("error")
def test_a_device_or_a_profile_may_say_what_it_is():
    for device in (Declared(), pt.Backend(Stranger(), exact=True, paid=False), "reference.qubit"):
        assert TEST.estimate(device).value == close(Z)
        assert TEST.estimate(device, shots=100).shots == 100
    assert not Path("pl-torus-runs").exists()
    Path("p.toml").write_text('device = "lightning.qubit"\nexact = false\npaid = true')
    with pytest.raises(ValueError, match="can only sample"):
        TEST.estimate("p.toml")
    assert TEST.estimate("p.toml", shots=100) == pt.score(next(Path("pl-torus-runs").iterdir()))


def devices():
    def aer(p):
        model = NoiseModel()
        model.add_all_qubit_quantum_error(depolarizing_error(p, 2), "cx")
        return qml.device("qiskit.aer", wires=3, noise_model=model)

    def added(p):
        noise = {qml.noise.op_eq("CNOT"): lambda op, **_: qml.BitFlip(p, op.wires[0])}
        return qml.add_noise(qml.device("default.mixed"), qml.NoiseModel(noise))

    yield qml.device("default.mixed")
    yield qml.device("qiskit.aer", wires=3)
    for p in (0.1, 0.2):
        yield from (aer(p), added(p), qml.device("default.mixed", wires=3, readout_prob=p))
        yield qml.noise.insert(qml.device("default.mixed"), qml.BitFlip, p)
    for backend in (FakeLimaV2(), FakeManilaV2()):
        yield qml.device("qiskit.remote", wires=3, backend=backend)


def test_noise_is_part_of_a_devices_identity():
    first, again = ([identity_of(driver_for(device)) for device in devices()] for _ in range(2))
    assert first == again and len(set(first)) == len(first)
    for name in ("default.qubit", "default.mixed", "lightning.qubit", "torus.qubit", "qiskit.aer"):
        device = qml.device(name, wires=6)
        TEST.estimate(device, shots=10)
        assert identity_of(driver_for(device)) == name


@pytest.mark.parametrize("name", ["default.qubit", "lightning.qubit"])
def test_qnodes_and_backward_passes_keep_to_the_limits(name):
    device, jobs = qml.device(name, wires=6, seed=0), []
    execute = device.execute

    def watched(tapes, config):
        jobs.append([len(tape.measurements) * tape.shots.total_shots for tape in tapes])
        return execute(tapes, config)

    device.execute = watched
    backend = pt.Backend(device, max_shots=10_000, max_circuits=3)
    assert abs(6 * complex(*TEST.qnode(backend, shots=80_000)()) - Z) < 0.1
    assert sum(map(sum, jobs)) == 160_000
    weights = torch.ones(2, 1, 1, requires_grad=True)
    z = pt.nn.wrt(pt.SO3(3), "T", [[(1, 0)]], weights, qdevice=backend, shots=3000)
    z.real.sum().backward()
    assert abs(weights.grad - pt.wrt(pt.SO3(3), "T", [(1, 0)]).real).max() < 0.3
    assert max(map(sum, jobs)) == 10_000 and 1 < max(map(len, jobs)) <= 3
