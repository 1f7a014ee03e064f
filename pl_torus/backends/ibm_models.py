"""IBM processors and their offline models, for ``qiskit.remote``."""

from functools import lru_cache
from typing import Any

from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, device
from qiskit_ibm_runtime import QiskitRuntimeService, fake_provider

from .._support.checks import shown


@lru_cache(maxsize=4)
def ibm_backend(name: str) -> Any:
    """An offline model for a name like ``fake_fez``; otherwise a processor of your account."""
    if not name.startswith("fake_"):
        return QiskitRuntimeService().backend(name)
    fakes = vars(fake_provider).values()
    known = {fake.backend_name: fake for fake in fakes if getattr(fake, "backend_name", None)}
    if name not in known:
        raise ValueError(f"unknown IBM model {shown(name)}; try one of {', '.join(sorted(known))}")
    return type(known[name].__name__, (_LocalNoise, known[name]), {})()


class _LocalNoise:
    """Builds the noise model for the qubits that a circuit uses, and for no others.

    The result is the same, since Aer drops idle qubits. But a model of a whole processor takes
    seconds to build, copy and serialise, for every circuit.
    """

    target: Target

    def run(self, circuits: Any, **options: Any) -> Any:
        circuits = circuits if isinstance(circuits, list) else [circuits]
        used = {
            circuit.find_bit(qubit).index
            for circuit in circuits
            for instruction in circuit.data
            for qubit in instruction.qubits
        }
        return AerSimulator(noise_model=noise_model(self.target, used)).run(circuits, **options)

    def __deepcopy__(self, _: object) -> _LocalNoise:
        return self  # the runtime copies its back end for each job, and ours never changes


def noise_model(target: Target, qubits: set[int]) -> NoiseModel:
    """The gate and readout errors that ``NoiseModel.from_backend`` gives these qubits."""
    part = Target(num_qubits=target.num_qubits, qubit_properties=target.qubit_properties)
    for name, sites in target.items():
        if kept := {site: data for site, data in sites.items() if site and qubits >= set(site)}:
            part.add_instruction(target.operation_from_name(name), kept)
    model = NoiseModel(basis_gates=list(target.operation_names))
    for site, error in device.basic_device_readout_errors(target=part):
        model.add_readout_error(error, site)
    for name, site, error in device.basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, site)
    return model
