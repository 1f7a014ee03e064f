"""The drivers of simulators on this machine."""

import re
from collections.abc import Sequence
from functools import lru_cache
from importlib import import_module
from typing import ClassVar

import numpy as np
import pennylane as qml
from pennylane.devices import Device, ExecutionConfig
from pennylane.operation import Operator
from pennylane.tape import QuantumScript
from pennylane.typing import PostprocessingFn, ResultBatch

from ..circuits.export import first
from ..circuits.program import Program
from ..synthesis.block import TorusBlock, operations
from ..synthesis.phase import Phase, angle
from ..synthesis.polynomial import set_bits
from ..synthesis.routine import Leaf, Step, children
from ..synthesis.translation import closed
from .driver import Driver, Tapes, TapeTransform
from .foreign import braket_settings, cirq_has_noise, cirq_precision
from .settings import aer_noise_of

_NOISE_SETTING = re.compile("noise|readout|transform|class")  # a subclass may add anything


class Simulator(Driver):
    """A state vector on this machine, which runs the gates that it is given."""

    prefixes: ClassVar[tuple[str, ...]] = ("default.", "reference.", "null.")
    is_exact = True
    is_paid = False
    keeps_barriers = True

    @property
    def is_noiseless(self) -> bool:
        return (
            not (self.profile.noise and any(vars(self.profile.noise).values())) and self._is_plain
        )

    @property
    def may_drift(self) -> bool:
        return bool(self.profile.noise and self.profile.noise.drift) or not self._is_plain

    @property
    def _is_plain(self) -> bool:
        """Whether the device itself adds no error to the gates that it is given."""
        is_approximate = self.name.endswith(".tensor") or self.name.startswith("null.")
        return not is_approximate and not any(map(_NOISE_SETTING.search, self.job_settings()))

    def log_amplitudes(self, qubits: int) -> int:
        return qubits


class TensorNetwork(Simulator):
    prefixes = ("default.tensor",)

    def log_amplitudes(self, qubits: int) -> int:
        return 0


class LightningTensor(TensorNetwork):
    prefixes = ("lightning.tensor",)
    package = "pennylane-lightning-tensor"


class Native(Simulator):
    """One of PennyLane's main simulators, which take a seed and any gate."""

    takes_any_gate = True
    most_circuits = 32  # a long simulation then shows progress, and can stop

    def options(self, seed: int) -> dict[str, object]:
        return {"seed": seed}


class DefaultQubit(Native):
    prefixes = ("default.qubit",)
    batches_parameters = True


class DefaultMixed(Native):
    prefixes = ("default.mixed",)
    profile_key = "noise"

    def log_amplitudes(self, qubits: int) -> int:
        return 2 * qubits


class Direct(Native):
    """A simulator for which we lower our steps so well that they need no preprocessing."""

    def execute(self, tapes: Tapes, program: Program, seed: int) -> ResultBatch:
        if self.given_device is not None:
            return super().execute(tapes, program, seed)
        # PennyLane's checks would take longer than a small circuit does.
        return self.open(program.width, seed).execute(tuple(tapes))


class Lightning(Direct):
    prefixes: ClassVar[tuple[str, ...]] = ("lightning.qubit",)

    def lower(self, steps: Sequence[Step]) -> list[Operator]:
        return [op for step in steps for op in _for_lightning(step)]


class LightningGPU(Lightning):
    prefixes = ("lightning.gpu",)
    package = "pennylane-lightning-gpu"


class LightningKokkos(Lightning):
    prefixes = ("lightning.kokkos", "lightning.amdgpu")
    package = "pennylane-lightning-kokkos"


class Torus(Direct):
    """Our own simulator, which takes our steps whole."""

    prefixes = ("torus.qubit",)
    batches_parameters = True
    differentiates_matrices = True

    def qubits_held(self, program: Program) -> int:
        return program.spread

    def smaller(self, narrower: str) -> str:
        return narrower

    def lower(self, steps: Sequence[Step]) -> list[Operator]:
        return [_whole(step) for step in steps]

    def transforms(self, width: int) -> list[TapeTransform]:
        return [_with_clean_work_wires, *super().transforms(width)]


class Cirq(Simulator):
    """Cirq's simulators hold single precision, unless they are told otherwise."""

    prefixes = ("cirq.",)
    package = "pennylane-cirq"

    @property
    def _is_plain(self) -> bool:
        return super()._is_plain and not cirq_has_noise(self.given_device)

    @property
    def has_single_precision(self) -> bool:
        return self.given_device is None or "complex64" in cirq_precision(self.given_device)


class CirqVector(Cirq):
    prefixes = ("cirq.simulator",)

    @property
    def has_single_precision(self) -> bool:
        return self.given_device is not None and super().has_single_precision

    def options(self, seed: int) -> dict[str, object]:
        return {"simulator": import_module("cirq").Simulator(seed=seed, dtype=np.complex128)}


class CirqMixed(Cirq):
    prefixes = ("cirq.mixedsimulator",)

    def log_amplitudes(self, qubits: int) -> int:
        return 2 * qubits


class BraketLocal(Simulator):
    prefixes = ("braket.local",)
    package = "amazon-braket-pennylane-plugin"

    def job_settings(self) -> dict[str, object]:
        own = {} if self.given_device is None else braket_settings(self.given_device)
        return super().job_settings() | own


class Qiskit(Simulator):
    """Most of Qiskit's simulators sample, even when they are given no shots."""

    prefixes = ("qiskit.",)
    package = "pennylane-qiskit"
    is_exact = False

    @property
    def max_shots(self) -> int:
        backend = getattr(self.given_device, "backend", None)
        if not hasattr(backend, "configuration"):
            return super().max_shots
        return min(super().max_shots, backend.configuration().max_shots)  # type: ignore[union-attr]

    def outward_settings(self) -> dict[str, object]:
        return super().outward_settings() | aer_noise_of(self.given_device)


class Aer(Qiskit):
    prefixes = ("qiskit.aer",)

    @property
    def exact(self) -> bool:
        """With no noise and no shots, its methods that hold the whole state give expectations."""
        if self.profile.exact is not None:
            return self.profile.exact
        options = self.profile.options
        if self.given_device is not None:
            backend = self.given_device.backend
            options = {"backend": backend.name, **dict(backend.options.items())}
        way = f"{options.get('backend')} {options.get('method')}"
        return ("statevector" in way or "unitary" in way) and not options.get("noise_model")

    def options(self, seed: int) -> dict[str, object]:
        return {"seed_simulator": seed}

    def execute_prepared(
        self, device: Device, tapes: Tapes, config: ExecutionConfig, program: Program, seed: int
    ) -> ResultBatch:
        """Aer restarts its generator for each job, so each needs a device with a new seed."""
        return self.open(program.width, seed).execute(tuple(tapes), config)


@lru_cache(maxsize=512)
def _for_lightning(step: Step) -> tuple[Operator, ...]:
    """Lightning applies a phase with any controls as one gate, on a fraction of the state."""
    routine, wires, adjoint = step
    if isinstance(routine, Leaf):
        return tuple(operations([step]))
    if not isinstance(routine, Phase):
        return tuple(op for child in children(step) for op in _for_lightning(child))
    ops = []
    for mask, coefficient in routine.poly.terms.items():
        if not mask:
            continue  # a global phase changes no result
        *controls, target = (wires[i] for i in set_bits(mask))
        theta = angle(-coefficient if adjoint else coefficient, routine.denominator)
        shift = qml.PhaseShift(theta, target)
        ops.append(qml.ctrl(shift, controls) if controls else shift)
    return tuple(ops)


@lru_cache(maxsize=512)
def _whole(step: Step) -> Operator:
    """Restoring a test's last V† costs gates, but lets a shift be simulated as a roll."""
    [op] = operations([closed(step)])
    return op


@qml.transform
def _with_clean_work_wires(tape: QuantumScript) -> tuple[Tapes, PostprocessingFn]:
    with qml.QueuingManager.stop_recording():
        ops = [_whole(op._step) if type(op) is TorusBlock else op for op in tape.operations]
    return [tape.copy(operations=ops)], first
