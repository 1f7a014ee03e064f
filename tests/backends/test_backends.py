"""Profiles, other plugins, noise and its mitigation. Nothing here leaves the machine."""

from pathlib import Path

import pennylane as qml
import pytest
from dense import close
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import pl_torus as pt
from pl_torus.backends.ibm_models import noise_model
from pl_torus.backends.profiles import load_profile

DEVICES = Path(__file__).parents[2] / "devices"
TEST = pt.trace_test(pt.SU2(4), "RL", [(1, 0)])
Z = 0.5411961001 - 1.3065629649j


@pytest.mark.parametrize("name", ["lightning", "torus", "aer", "cirq"])
def test_noiseless_profiles(name):
    path, case = DEVICES / f"{name}.toml", (pt.SO3(5), "RRL", [(1, 1), (0, 1)])
    test = pt.trace_test(*case)
    est, again = (test.estimate(given, shots=20000, seed=1) for given in (path, str(path)))
    assert est == again and abs(est.value - pt.wrt(*case)) <= est.error
    strong = TEST.estimate(path, shots=60000, seed=1)  # whose error is small beside its value
    assert abs(strong.value - Z) <= strong.error < 0.07 * abs(Z)
    x, y = TEST.qnode(path, shots=20000, seed=1)()
    assert abs(TEST.scale * complex(x, y) - Z) < 0.2


def test_exact_expectations_where_a_plugin_has_them():
    assert TEST.estimate("cirq.simulator").value == close(Z)
    with pytest.raises(ValueError, match="can only sample; give epsilon or shots"):
        TEST.estimate("qiskit.aer")


def test_each_mitigation_improves_on_the_last():
    path = DEVICES / "noisy.toml"
    runs = [TEST.estimate(path, mitigation=name) for name in ("none", "readout", "mirror")]
    none, readout, mirror = (abs(run.value - Z) / abs(Z) for run in runs)
    assert none > 0.1 and none > readout > mirror and mirror < 0.05
    assert TEST.estimate(path) == runs[2] and runs[0].raw is None
    x, y = TEST.qnode(path)()
    assert TEST.scale * complex(x, y) == close(runs[0].value, 0.01)
    sampled = TEST.estimate(path, shots=40000, seed=0)
    assert abs(sampled.value - runs[2].value) <= sampled.error


def test_mitigation_changes_nothing_without_noise():
    case = pt.Weyl(3), "T S", [(1, 0)]
    z, test = pt.wrt(*case), pt.trace_test(*case, mixed_state="sampled")
    assert abs(z) > 1 and test.estimate(mitigation="mirror").value == close(z)


def test_calibration_with_no_signal(tmp_path):
    (path := tmp_path / "bad.toml").write_text('device = "default.mixed"\nnoise.two_qubit = 0.5')
    with pytest.warns(RuntimeWarning, match="no signal"):
        est = TEST.estimate(path, shots=400, seed=0, mitigation="mirror")
    assert est.value == est.raw and abs(est.value - Z) <= est.error


def test_the_model_of_an_ibm_processor(capsys):
    est = TEST.estimate(DEVICES / "ibm_fake.toml", shots=100000, seed=0)
    assert "fake_marrakesh: 100000 shots of 10 circuits" in capsys.readouterr().err
    assert abs(est.value - Z) < 0.15 * abs(Z)
    assert abs(est.raw) < 0.95 * abs(est.value)  # the compiler did not cancel the mirror circuit


def test_circuits_of_one_aer_job_are_independent():
    runs = [
        pt.trace_test(pt.SO3(3), "I", [(1, 0)]).estimate("qiskit.aer", shots=4000, seed=k)
        for k in range(2)
    ]
    zero = pt.matrix_element_test(pt.SO3(3), "I", [], 0, 1).estimate(
        "qiskit.aer", shots=4000, seed=0
    )
    assert runs[0] != runs[1] and zero.value.real != zero.value.imag


def test_our_noise_model_is_that_of_qiskit():
    backend = FakeManilaV2()
    assert noise_model(backend.target, set(range(5))) == NoiseModel.from_backend(backend)


def test_ibms_limit_on_shots_is_not_the_one_that_a_back_end_declares():
    backend = FakeManilaV2()
    device = qml.device("qiskit.remote", wires=5, backend=backend)
    assert pt.Backend(device).max_shots == 10**7 > backend.configuration().max_shots


@pytest.mark.parametrize(
    ("name", "package"),
    [
        ("ionq", "pennylane-ionq"),
        ("braket", "amazon-braket"),
        ("lightning_gpu", "pennylane-lightning-gpu"),
    ],
)
def test_a_missing_plugin_gives_the_install_command(name, package, monkeypatch):
    monkeypatch.setattr(qml, "plugin_devices", {"lightning.qubit": None})
    with pytest.raises(ValueError, match=f"pip install {package}"):
        pt.Backend(DEVICES / "templates" / f"{name}.toml")


def test_templates_load_and_say_that_they_were_not_run():
    paths = list((DEVICES / "templates").glob("*.toml"))
    assert len(paths) == 4
    for path in paths:
        assert load_profile(path).device and path.read_text().startswith("# NOT RUN HERE")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_profile_saved_on_windows(encoding, tmp_path):
    text = ("# Café\n" + (DEVICES / "noisy.toml").read_text()).replace("\n", "\r\n")
    (path := tmp_path / "NOISY.TOML").write_bytes(text.encode(encoding))
    assert pt.Backend(str(path))._profile == load_profile(DEVICES / "noisy.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_shot = 5", "unknown key 'max_shot'; did you mean max_shots"),
        ("max_shots = 0", "max_shots must be at least 1"),
        ("max_qubits = 3", "needs 6 wires"),
        ("format = 2", "reads format 1"),
        ('format = "1"', "without quotes"),
        ("mitigation = 'magic'", "mitigation must be one of"),
        ("noise.two_qubits = 0.1", "unknown key 'noise.two_qubits'"),
        ("noise.two_qubit = 3", "must be a probability"),
        ("options = 3", "options must be a table"),
        ("options.api_key = 'hunter2'", "looks like a secret"),
        ("options.shots = 5", "set for each run"),
        ("options.colour = 5", "cannot make default.mixed.*colour"),
        ("ibm_backend = 'fake_fez'", "needs device"),
        ("oops", "line 2"),
        ("paid = 1", "paid must be true or false"),
    ],
)
def test_bad_profiles(text, message, tmp_path):
    (path := tmp_path / "bad.toml").write_text(f'device = "default.mixed"\n{text}\n')
    with pytest.raises(ValueError, match=message) as caught:
        TEST.estimate(path, shots=10)
    assert "hunter2" not in str(caught.value)


def test_a_profile_that_is_not_there():
    with pytest.raises(ValueError, match=r"cannot read the profile nowhere\.toml"):
        TEST.qnode("nowhere.toml")


@pytest.mark.parametrize(
    "options",
    [
        {"backend": "aer_simulator_statevector"},
        {"method": "statevector"},
    ],
)
def test_aers_state_vector_is_exact(options, tmp_path):
    test, z = pt.trace_test(pt.SU2(4), "RL", [(1, 0)]), pt.wrt(pt.SU2(4), "RL", [(1, 0)])
    [(key, value)] = options.items()
    (tmp_path / "aer.toml").write_text(f'device = "qiskit.aer"\n[options]\n{key} = "{value}"\n')
    for device in (qml.device("qiskit.aer", wires=6, **options), tmp_path / "aer.toml"):
        assert abs(test.estimate(device).value - z) < 1e-9
        assert 1e-6 < abs(test.estimate(device, shots=2000).value - z) < 1
