"""Which driver a device gets, by the start of its name."""

import pennylane as qml

from .._support.checks import MissingDependencyError, shown
from ..simulator import lightning
from . import simulators
from .braket import Braket
from .driver import Driver
from .ibm import IBM
from .ionq import IonQ
from .profiles import Profile
from .unknown import Unknown

DRIVERS: list[type[Driver]] = [
    simulators.Simulator,
    simulators.TensorNetwork,
    simulators.LightningTensor,
    simulators.DefaultQubit,
    simulators.DefaultMixed,
    simulators.Lightning,
    simulators.LightningGPU,
    simulators.LightningKokkos,
    simulators.Torus,
    simulators.Cirq,
    simulators.CirqVector,
    simulators.CirqMixed,
    simulators.BraketLocal,
    simulators.Qiskit,
    simulators.Aer,
    IBM,
    IonQ,
    Braket,
]


class MissingPluginError(MissingDependencyError, ValueError):
    """A device's plugin is not installed."""


def driver_of(profile: Profile) -> Driver:
    """The driver for a profile, whether or not its plugin is installed."""
    kind, _ = _match(profile.device_name)
    for other in DRIVERS:
        key = other.profile_key
        if key and getattr(profile, key) is not None and other is not kind:
            raise ValueError(f'in a profile, {key} needs device = "{other.prefixes[0]}"')
    return kind(profile)


def missing_package(name: str) -> str | None:
    """The package that would bring this device, if it is one we know and is not installed."""
    if name == "lightning.qubit" and not lightning.HAS_BINARIES:
        return "pennylane-lightning under Python 3.14"
    kind, prefix = _match(name)
    if any(installed.startswith(prefix) for installed in qml.plugin_devices):
        return None
    return kind.package


def require_installed(name: str) -> None:
    if name == "lightning.qubit" and not lightning.HAS_BINARIES:
        raise MissingPluginError(
            "lightning.qubit has no binaries for this version of Python; install pl-torus under "
            "Python 3.14, or use torus.qubit"
        )
    if name in qml.plugin_devices:
        return
    if package := missing_package(name):
        raise MissingPluginError(f"the device {name} needs a plugin: pip install {package}")
    raise ValueError(
        f"unknown device {shown(name)}; give a profile that `pl-torus devices` lists, the path of "
        f"your own, or one of {', '.join(sorted(qml.plugin_devices))}"
    )


def _match(name: str) -> tuple[type[Driver], str]:
    """The driver with the longest prefix of the name, and that prefix."""
    matches = [(kind, x) for kind in DRIVERS for x in kind.prefixes if name.startswith(x)]
    return max(matches, key=lambda match: len(match[1]), default=(Unknown, name))
