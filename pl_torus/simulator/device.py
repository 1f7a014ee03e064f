"""``torus.qubit``: a state-vector simulator that applies our operations register by register."""

from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import ExecutionConfig, MCMConfig, default_qubit, preprocess
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.exceptions import DeviceError
from pennylane.tape import QuantumScript

from ..synthesis.block import RoutineOperation
from .results import SHADOWS, run
from .simulate import is_ours


def _supported(op: Any) -> bool:
    return is_ours(op) or default_qubit.stopping_condition(op)


def _observable(obs: Any) -> bool:
    """Whether it can be measured. Our operations are not Hermitian, so they cannot."""
    parts = getattr(obs, "operands", None) or ([obs.base] if hasattr(obs, "base") else [])
    return not isinstance(obs, RoutineOperation) and all(map(_observable, parts))


@simulator_tracking
@single_tape_support
class TorusQubit(qml.devices.Device):
    """A simulator for any circuit, which applies our operations as rolls, phases and FFTs.

    Their work wires take no memory. On a state with amplitude on the padding or on a work wire, an
    operation is decomposed instead, to give the result of its gates. Under a control, that result
    is unspecified if the operation uses work wires.

    Args:
        wires: as for ``default.qubit``, and optional.
        seed: for sampling. By default it is drawn from NumPy's global generator.

    >>> qml.device("torus.qubit").name
    'torus.qubit'
    """

    name = "torus.qubit"

    def __init__(self, wires: Any = None, shots: Any = None, seed: Any = "global") -> None:
        super().__init__(wires=wires, shots=shots)
        from_global = isinstance(seed, str) and seed == "global"
        self._rng = np.random.default_rng(np.random.randint(2**31) if from_global else seed)

    def supports_derivatives(self, execution_config: Any = None, circuit: Any = None) -> bool:
        method = "best" if execution_config is None else execution_config.gradient_method
        return method in ("best", "backprop") and not (circuit is not None and circuit.shots)

    def setup_execution_config(self, config: Any = None, circuit: Any = None) -> Any:
        config = config or ExecutionConfig()
        if config.gradient_method == "best":
            config = replace(config, gradient_method="backprop")
        backprop = config.gradient_method == "backprop"
        return replace(
            config,
            use_device_gradient=backprop,
            grad_on_execution=False,
            convert_to_numpy=not backprop,
            mcm_config=_mid_circuit_method(config.mcm_config, circuit),
        )

    def preprocess_transforms(self, execution_config: Any = None) -> Any:
        pipeline = qml.CompilePipeline()
        mid_circuit = (execution_config or ExecutionConfig()).mcm_config
        shot_by_shot = mid_circuit.mcm_method == "one-shot"
        if not shot_by_shot:
            pipeline.add_transform(qml.defer_measurements)
        pipeline.add_transform(
            preprocess.decompose,
            stopping_condition=_supported,
            target_gates=default_qubit.ALL_DQ_GATES_PLUS_MCM,
            device_wires=self.wires,
            name=self.name,
        )
        pipeline.add_transform(preprocess.device_resolve_dynamic_wires, self.wires, shot_by_shot)
        pipeline.add_transform(preprocess.validate_device_wires, self.wires, name=self.name)
        pipeline.add_transform(
            preprocess.validate_measurements,
            sample_measurements=_can_be_sampled,
            name=self.name,
        )
        pipeline.add_transform(preprocess.validate_observables, _observable, name=self.name)
        if shot_by_shot:
            pipeline.add_transform(
                qml.dynamic_one_shot, postselect_mode=mid_circuit.postselect_mode
            )
        return pipeline

    def execute(self, circuits: Any, execution_config: Any = None) -> Any:
        mode = (execution_config or ExecutionConfig()).mcm_config.postselect_mode
        with qml.QueuingManager.stop_recording():
            return tuple(run(tape, self._rng, mode == "fill-shots") for tape in circuits)


def _can_be_sampled(measurement: qml.measurements.MeasurementProcess) -> bool:
    return isinstance(measurement, qml.measurements.SampleMeasurement | SHADOWS)


def _mid_circuit_method(asked: MCMConfig, tape: QuantumScript | None) -> MCMConfig:
    """As on ``default.qubit``, a circuit with shots measures as it goes unless told otherwise."""
    method, fills = asked.mcm_method, asked.postselect_mode == "fill-shots"
    if method in (None, "device", "tree-traversal"):  # these differ in their speed alone
        method = "one-shot" if tape is not None and tape.shots and not fills else "deferred"
    if method not in ("one-shot", "deferred"):
        raise DeviceError(f"torus.qubit does not support mcm_method={method}")
    if fills and method != "deferred":
        raise DeviceError(
            "on torus.qubit, postselect_mode='fill-shots' needs mcm_method='deferred'"
        )
    return replace(asked, mcm_method=method)
