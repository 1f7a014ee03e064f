"""No pickle, run file, repr or error message contains a credential."""

import copy
import pickle
import traceback
from pathlib import Path

import cloudpickle
import clouds
import pennylane as qml
import pytest

import pl_torus as pt
from pl_torus.backends import ibm_models

pytestmark = pytest.mark.usefixtures("offline")

TEST = pt.trace_test(pt.SO3(3), "T", [(1, 0)])
KEY = "stand-in-4f9a27"


def create_ionq_device(api_key=KEY, **options):
    return qml.device("ionq.qpu", wires=4, backend="forte-1", api_key=api_key, **options)


class ThirdPartyDevice(qml.devices.DefaultQubit):
    name = "acme.qpu"

    def __init__(self, **attributes):
        super().__init__()
        vars(self).update(attributes)


def test_pickled_ionq_backend_reads_key_from_environment(service):
    device = create_ionq_device()
    data = pickle.dumps(pt.Backend(device, max_shots=500))
    assert KEY.encode() not in data and device.target_device.api_key == KEY
    assert TEST.estimate(pickle.loads(data), shots=1000).complete
    assert [(job.account, job.request["backend"]) for job in service.jobs] == [
        ("", "qpu.forte-1")
    ] * 2


@pytest.mark.parametrize("copy_backend", [copy.copy, copy.deepcopy])
def test_copied_backend_keeps_its_key(copy_backend, service):
    TEST.estimate(copy_backend(pt.Backend(create_ionq_device())), shots=100)
    assert service.jobs[0].account == KEY.removeprefix("stand-in")


@pytest.mark.parametrize(
    "create_backend",
    [
        lambda: pt.Backend(ThirdPartyDevice(login=KEY)),
        lambda: pt.Backend(ThirdPartyDevice(headers={"Authorization": KEY}), paid=False),
        lambda: pt.Backend(ThirdPartyDevice(url=f"https://me:{KEY}@acme.invalid"), paid=False),
        lambda: pt.Backend(create_ionq_device(metadata={"access_token": KEY})),
    ],
)
def test_pickle_omits_device_that_may_hold_credentials(create_backend):
    data = pickle.dumps(create_backend())
    assert KEY.encode() not in data
    with pytest.raises(ValueError, match=r"pickled without its .* create the device again"):
        TEST.estimate(pickle.loads(pickle.dumps(pickle.loads(data))), shots=100)


def test_pickle_omits_ibm_service(monkeypatch):
    clouds.IBM(monkeypatch)
    device = qml.device("qiskit.remote", wires=4, backend=ibm_models.ibm_backend("ibmq_manila"))
    data = pickle.dumps(pt.Backend(device))
    assert b"stand-in" not in data and b"QiskitRuntimeService" not in data


@pytest.mark.parametrize("device", [qml.device("default.mixed"), ThirdPartyDevice()])
def test_pickle_keeps_free_device(device):
    backend = pickle.loads(pickle.dumps(pt.Backend(device, paid=False, exact=True)))
    assert abs(TEST.estimate(backend).value - TEST.estimate().value) < 1e-9


def test_qnode_with_key_cannot_be_pickled():
    with pytest.raises(TypeError, match="may hold credentials"):
        cloudpickle.dumps(TEST.qnode(create_ionq_device(), shots=100))


@pytest.mark.filterwarnings("ignore:no counts came back")
def test_files_and_messages_contain_no_key(service, capsys, tmp_path):
    TEST.estimate(backend := pt.Backend(create_ionq_device(f"{KEY}\n")), shots=100)
    texts = [repr(backend), *(x.read_text() for x in tmp_path.rglob("*") if x.is_file())]
    for device in (create_ionq_device(f"{KEY}\nsecond line"), {"api_key": KEY}):
        with pytest.raises((ValueError, TypeError)) as caught:
            TEST.estimate(device, shots=200)
        texts += traceback.format_exception(caught.value)
    assert not any(KEY in text for text in (*texts, *capsys.readouterr()))


@pytest.mark.parametrize(
    "line",
    [
        f'accounts = [{{ token = "{KEY}" }}]',
        f'headers.Authorization = "{KEY}"',
        f'credentials.id = "{KEY}"',
        f'key = "{KEY}"',
        f'proxy = "https://me:{KEY}@acme.invalid"',
    ],
)
def test_profile_rejects_credentials(line):
    Path("profile.toml").write_text(f'device = "ionq.qpu"\n[options]\n{line}')
    with pytest.raises(ValueError, match="looks like a secret") as caught:
        pt.Backend("profile.toml")
    assert KEY not in str(caught.value)
