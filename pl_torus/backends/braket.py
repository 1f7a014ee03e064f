"""Amazon Braket. Each circuit goes as one task, with its angles written in.

The plugin's own way to run a circuit hides the task's id until it ends, and fails for a circuit
with no angles on a device that takes program sets.
"""

import copy
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import pennylane as qml
from pennylane.devices import Device
from pennylane.exceptions import DeviceError
from pennylane.tape import QuantumScript

from ..circuits.program import CONTROL, Program
from .driver import Counts, Send, Tapes
from .failures import JobCancelledError, JobLostError, JobNotFoundError, track_requests
from .foreign import braket_device, braket_polling, braket_settings, braket_task
from .labels import CLOCK_SKEW, JobInfo, Label, find_label
from .profiles import Profile
from .provider import Provider

if TYPE_CHECKING:
    from botocore.client import BaseClient
    from braket.aws import AwsDevice
    from braket.tasks import QuantumTask

_LABEL_KEY = "pl-torus"  # among a task's tags
_MAX_IONQ_GATE_SHOTS = 10**6  # gates × shots in one task


class Braket(Provider):
    prefixes = ("braket.aws",)
    package = "amazon-braket-pennylane-plugin"
    most_circuits = 1  # Braket charges for each task
    idle_options = (
        *Provider.idle_options,
        "poll_timeout_seconds",
        "poll_interval_seconds",
        "s3_destination_folder",
        "max_connections",
        "max_parallel",
        "parallel",
        "parametrize_differentiable",
        "tags",
    )

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        # An object that only wraps the plugin gives out no tasks, and is run like any other device.
        self.has_queue = self.given_device is None or braket_device(self.given_device) is not None
        self._arn = getattr(
            braket_device(self.given_device), "arn", profile.options.get("device_arn")
        )
        self.most_gates = _MAX_IONQ_GATE_SHOTS if "/qpu/ionq/" in str(self._arn) else None

    @property
    def is_noiseless(self) -> bool:
        return "/quantum-simulator/" in str(self._arn) and "noise_model" not in self.job_settings()

    def restrict_limits(self, program: Program, gate_count: int) -> Braket:
        low, high = self.profile.min_shots, self.profile.max_shots
        if self.has_queue and not (low and high):
            device_low, device_high = self._processor(program).properties.service.shotsRange
            low, high = low or max(device_low, 1), high or device_high
        if self.most_gates is not None:
            self._check_gate_shots(gate_count, low or 1)
            high = min(high or self.max_shots, self.most_gates // max(gate_count, 1))
        restricted = copy.copy(self)
        restricted.profile = replace(self.profile, min_shots=low, max_shots=high)
        return restricted

    def validate(self, tapes: Iterable[QuantumScript], program: Program) -> None:
        if not self.has_queue:
            return
        properties = self._processor(program).properties
        (low, high), qubit_count = properties.service.shotsRange, properties.paradigm.qubitCount
        if program.width > qubit_count:
            raise ValueError(
                f"the test needs {program.width} wires, and {self._arn} has {qubit_count}; "
                f"{program.narrower}"
            )
        for tape in tapes:
            if not low <= (shots := tape.shots.total_shots) <= high:
                raise ValueError(
                    f"{self._arn} takes {low} to {high} shots in a task; got {shots}. Set "
                    "min_shots and max_shots to that range"
                )
            self._check_gate_shots(len(self._translate(tape, program).operations), shots)

    def _check_gate_shots(self, gate_count: int, shots: int) -> None:
        if self.most_gates is not None and gate_count * shots > self.most_gates:
            raise ValueError(
                f"{self._arn} takes at most {self.most_gates} gates × shots in a task; got "
                f"{gate_count} × {shots}. Use fewer shots for each circuit, or a smaller test"
            )

    def _translate(self, tape: QuantumScript, program: Program) -> QuantumScript:
        """Give idle wires an RZ(0). The plugin would give them an ``i``, which IonQ rejects."""
        plugin = self.open(program.width, seed=0)
        try:
            [tape] = self.in_own_gates([tape], program.width)
            active = {wire for op in tape.operations for wire in op.wires}
            with qml.QueuingManager.stop_recording():
                padding = [qml.RZ(0.0, wire) for wire in plugin.wires if wire not in active]
            return tape.copy(operations=tape.operations + padding)
        except (DeviceError, RecursionError) as error:
            raise ValueError(f"{self._arn} does not support a gate of this test: {error}") from None

    def outward_settings(self) -> dict[str, object]:
        return super().outward_settings() | {"device_arn": self._arn}

    def job_settings(self) -> dict[str, object]:
        if self.given_device is None or not self.knows_its_jobs:
            return super().job_settings()
        own = braket_settings(self.given_device)
        kept = {key: value for key, value in own.items() if key not in self.idle_options}
        return kept | {"device_arn": self._arn}

    @property
    def knows_its_jobs(self) -> bool:
        return self.has_queue

    def qnode_shots(self, device: Device) -> qml.measurements.Shots | None:
        return None  # even the caller's own object has 1000 shots that nobody asked for

    def prepare(self, tapes: Tapes, program: Program, seed: int, label: Label) -> Send:
        if not self.has_queue:
            return super().prepare(tapes, program, seed, label)
        [tape] = tapes
        start = braket_task(self.open(program.width, seed), self._translate(tape, program))
        client = self._processor(program).aws_session.braket_client

        def send() -> str:
            with _labelling(client, label):
                return str(start().id)

        return send

    def list_jobs(self, run: str, since: float, program: Program) -> list[JobInfo]:
        processor = self._processor(program)
        start = datetime.fromtimestamp(max(since - CLOCK_SKEW, 0), UTC)
        filters = [  # Braket cannot search by tag
            {"name": "deviceArn", "operator": "EQUAL", "values": [processor.arn]},
            {"name": "createdAt", "operator": "GTE", "values": [f"{start:%Y-%m-%dT%H:%M:%SZ}"]},
        ]
        search = processor.aws_session.braket_client.get_paginator("search_quantum_tasks")
        pages = search.paginate(filters=filters)
        tasks = (_listed(task) for page in pages for task in page["quantumTasks"])
        return [task for task in tasks if task.label is not None and task.label.run == run]

    def describe_job(self, job: str, program: Program) -> JobInfo:
        try:
            return _listed(self._task(job, program).metadata())
        except Exception as error:
            if _answer(error).get("Error", {}).get("Code") == "ResourceNotFoundException":
                raise JobNotFoundError(f"Braket knows no task {job} (404)") from error
            raise

    def fetch(self, job: str, shots: int, program: Program, seed: int) -> list[Counts]:
        if not self.has_queue:
            return super().fetch(job, shots, program, seed)
        task = self._task(job, program)
        try:
            result = task.result()
        except Exception as error:
            if _answer(error).get("Error", {}).get("Code") in ("NoSuchKey", "NoSuchBucket"):
                raise JobNotFoundError(f"the result of task {job} is gone from S3") from error
            raise
        if result is None:
            state = task.state()
            if state == "CANCELLED":
                raise JobCancelledError(f"task {job} was cancelled at Braket")
            if state == "FAILED":
                reason = (task.metadata() or {}).get("failureReason", "it gives no reason")
                raise JobLostError(f"task {job} failed at Braket: {reason}")
            raise TimeoutError(f"task {job} is still {state} after poll_timeout_seconds")
        measured = result.measured_qubits  # which leaves out a wire that has no gate
        read = [wire for wire in program.wires_read if wire == CONTROL or wire in measured]
        return [Counts.of_bits(result.measurements[:, list(map(measured.index, read))])]

    def cancel(self, job: str, program: Program) -> bool:
        self._task(job, program).cancel()
        return True

    def _task(self, job: str, program: Program) -> QuantumTask:
        from braket.aws import AwsQuantumTask

        polling = braket_polling(self.open(program.width, seed=0))
        return AwsQuantumTask(job, aws_session=self._processor(program).aws_session, **polling)

    def _processor(self, program: Program) -> AwsDevice:
        processor = braket_device(self.open(program.width, seed=0))
        assert processor is not None
        return processor


@contextmanager
def _labelling(client: BaseClient, label: Label) -> Iterator[None]:
    """Put the label in each request for a task, and follow botocore's tries.

    Braket makes one task for all requests with one ``clientToken``, so those tries are harmless.
    """
    with track_requests() as requests:

        def add_label(params: dict, **_: object) -> None:
            params["clientToken"] = str(label)
            params["tags"] = {**params.get("tags", {}), _LABEL_KEY: str(label)}

        def leaves(**_: object) -> None:
            requests.note_sent()

        def ends(response_dict: dict | None, exception: Exception | None, **_: object) -> None:
            if exception is not None:
                requests.note_error(exception)
            elif response_dict is not None:
                requests.note_response(response_dict["status_code"])

        hooks = {
            "provide-client-params.braket.CreateQuantumTask": add_label,
            "before-send.braket.CreateQuantumTask": leaves,
            "response-received.braket.CreateQuantumTask": ends,
        }
        for event, hook in hooks.items():
            client.meta.events.register(event, hook)
        try:
            yield
        finally:
            for event, hook in hooks.items():
                client.meta.events.unregister(event, hook)


def _listed(task: Mapping) -> JobInfo:
    label = find_label([task.get("tags", {}).get(_LABEL_KEY)])
    return JobInfo(task["quantumTaskArn"], label, task.get("shots"))


def _answer(error: Exception) -> dict[str, dict[str, object]]:
    """What AWS answered, if the error is botocore's report of an answer."""
    response = getattr(error, "response", None)
    return response if isinstance(response, dict) else {}
