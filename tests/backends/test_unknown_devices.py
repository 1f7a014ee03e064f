"""A paid device with no driver of its own: nothing is paid twice, and no counts are mixed up."""

import re
from pathlib import Path

import pennylane as qml
import pytest

import pl_torus as pt

pytestmark = pytest.mark.usefixtures("offline")

TEST = pt.trace_test(pt.SO3(3), "T", [(1, 0)])


class AcmeDevice(qml.devices.DefaultQubit):
    name = "acme.qpu"

    def __init__(self, failing_call=None):
        super().__init__(seed=0)
        self.call_count, self.failing_call = 0, failing_call

    def execute(self, circuits, execution_config=None):
        self.call_count += 1
        if self.call_count == self.failing_call:
            raise ConnectionError("connection reset")
        return super().execute(circuits, execution_config)


def follow_instructions(error):
    word, path = re.search(r"write (\S+) in (\S+confirmed\.txt)", str(error)).groups()
    Path(path).write_text(word)


@pytest.mark.filterwarnings("ignore:(the run lost work|the QNode stopped)")
@pytest.mark.parametrize("is_qnode", [False, True])
def test_job_in_doubt_is_not_sent_again_until_confirmed(is_qnode):
    device = AcmeDevice(failing_call=2)
    backend = pt.Backend(device, paid=True, max_circuits=1)
    call = TEST.qnode(backend, shots=100) if is_qnode else lambda: TEST.estimate(backend, shots=200)
    if is_qnode:
        with pytest.raises(ConnectionError):
            call()
    else:
        assert not call().complete
    for _ in range(2):
        with pytest.raises(RuntimeError, match="may have been billed") as caught:
            call()
    assert device.call_count == 2
    follow_instructions(caught.value)
    call()
    assert device.call_count == 3


@pytest.mark.filterwarnings("ignore:we do not know")
@pytest.mark.parametrize("paid", [None, True])
def test_call_without_shots_sends_no_probe(paid):
    backend = pt.Backend(device := AcmeDevice(), paid=paid)
    for call in (lambda: TEST.estimate(backend), TEST.qnode(backend)):
        with pytest.raises(ValueError, match="exact=True"):
            call()
    assert device.call_count == 0


@pytest.mark.filterwarnings("ignore:this call has run before")
@pytest.mark.parametrize("record", [None, "run"])
def test_second_object_does_not_replay_counts_until_confirmed(record):
    def estimate(device):
        return TEST.estimate(pt.Backend(device, paid=True), shots=200, record=record)

    first, second, third = (AcmeDevice() for _ in range(3))
    expected = estimate(first)
    assert estimate(first) == expected
    with pytest.raises(ValueError, match=r"cannot tell one acme\.qpu") as caught:
        estimate(second)
    follow_instructions(caught.value)
    assert estimate(second) == expected
    with pytest.raises(ValueError, match=r"cannot tell one acme\.qpu"):
        estimate(third)
    assert [x.call_count for x in (first, second, third)] == [1, 0, 0]
