"""The private members of device plugins that we use, where they have no public way.

tests/test_foreign.py has a test for each, which fails if that library changes.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from braket.aws import AwsDevice
    from braket.tasks import QuantumTask
    from pennylane.devices import Device
    from pennylane.tape import QuantumScript
    from qiskit_ibm_runtime import QiskitRuntimeService
    from requests import Session


def qiskit_transpiler_options(plugin: Device) -> dict[str, object]:
    """The arguments of a ``qiskit.remote`` device that are meant for ``transpile``."""
    return dict(plugin._transpile_args)


def qiskit_sampler_options(plugin: Device) -> dict[str, object]:
    """Its other arguments, less the shots, which we give with each circuit."""
    return {name: value for name, value in plugin._kwargs.items() if name != "default_shots"}


def ibm_instance_of(backend: object) -> str | None:
    """The instance in which the account's service found this back end."""
    return getattr(backend, "_instance", None)


@contextmanager
def ibm_instance(service: QiskitRuntimeService, instance: str | None) -> Iterator[None]:
    """Have the service use this instance, and afterwards the one that it used before.

    It sends each job to whichever is active, and changes that by itself, as after a 404.
    """
    before = service._active_api_client
    try:
        if instance is not None:
            service._get_or_create_cloud_client(instance)
        yield
    finally:
        service._active_api_client = before


def ibm_session(service: QiskitRuntimeService) -> Session:
    """The HTTP session through which the service sends its next job."""
    return service._active_api_client._session


def cirq_precision(device: Device) -> str:
    """The name of the type of a Cirq simulator's amplitudes."""
    simulator = getattr(device.target_device, "_simulator", None)
    return str(getattr(simulator, "_dtype", "complex64"))


def cirq_has_noise(device: Device | None) -> bool:
    import cirq

    simulator = getattr(getattr(device, "target_device", None), "_simulator", None)
    return getattr(simulator, "noise", cirq.NO_NOISE) != cirq.NO_NOISE


def braket_device(plugin: Device) -> AwsDevice | None:
    """The SDK's device behind the plugin's."""
    return getattr(plugin, "_device", None)


def braket_task(plugin: Device, tape: QuantumScript) -> Callable[[], QuantumTask]:
    """A call that sends one circuit with all of the plugin's settings, and does not wait."""
    circuit = plugin._pl_to_braket_circuit(tape)
    return partial(plugin._run_task, circuit, shots=tape.shots.total_shots)


def braket_polling(plugin: Device) -> dict[str, float]:
    """How the plugin was told to wait for a task."""
    names = "poll_timeout_seconds", "poll_interval_seconds"
    given = {name: getattr(plugin, f"_{name}") for name in names}
    return {name: seconds for name, seconds in given.items() if seconds is not None}


def braket_settings(plugin: Device) -> dict[str, object]:
    """What the plugin adds to each task, less whatever is left at its default."""
    plugin = getattr(plugin, "target_device", plugin)
    settings = dict(getattr(plugin, "_run_kwargs", {}))
    if getattr(plugin, "_verbatim", False):
        settings["verbatim"] = True
    if (model := getattr(plugin, "_noise_model", None)) is not None:
        settings["noise_model"] = [_in_order(x.to_dict()) for x in model.instructions]
    return settings


def _in_order(value: object) -> object:
    """Braket lists the gates and qubits of a noise in the order of a set, which varies."""
    if isinstance(value, dict):
        return {
            key: sorted(x, key=str)
            if key in ("gates", "qubits", "observables") and x
            else _in_order(x)
            for key, x in value.items()
        }
    return value
