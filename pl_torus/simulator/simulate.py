"""The final state of a tape. Wires enter the state when they are first acted on or measured."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator

from ..ops.base import TorusOperation, with_controls
from ..synthesis.block import RoutineOperation
from ..synthesis.routine import Circuit, X, simulate
from ..synthesis.statevector import State, reserve
from . import fusion, lightning
from .sparse import SparseState

_SMALL = 3  # wires of a gate that is applied as its matrix
_SHORT_REGISTER = 6  # wires, up to which a matrix product beats an FFT


def is_ours(op: Any) -> bool:
    if isinstance(op, qml.ops.Pow):  # where there is a matrix, it defines the power
        return not op.has_matrix and op.has_decomposition and is_ours(op.base)
    if isinstance(op, qml.ops.Controlled | qml.ops.Adjoint):
        return is_ours(op.base)
    return isinstance(op, RoutineOperation)


def final_state(tape: Any) -> State:
    """The state stays in NumPy up to the first operation that holds a framework's tensor."""
    state = SparseState(len(tape.wires))
    ops = [  # a basis state is made by flips, so that idle wires stay out of the state
        part
        for op in tape.operations
        for part in (op.decomposition() if isinstance(op, qml.BasisState) else [op])
    ]
    first = next((i for i, op in enumerate(ops) if any(map(_is_tensor, op.data))), len(ops))
    apply_all(ops[:first], state)
    if tensors := [x for x in tape.get_parameters(trainable_only=False) if _is_tensor(x)]:
        state.arranged(())
        state.script = iter(_rehearsal(ops[first:], state))
        interface = qml.math.get_interface(*tensors)
        state.amplitudes = qml.math.asarray(state.amplitudes, like=interface)
        if state.survival is not None:
            state.survival = qml.math.asarray(state.survival, like=interface)
        apply_all(ops[first:], state)
    return state


def _rehearsal(ops: Sequence[Any], state: State) -> list[bool]:
    """Which of our operations will meet empty padding and clean work wires.

    The tensors cannot tell: an amplitude of zero may have a derivative, and under ``jit`` or
    ``vmap`` it has no value. So the same gates are first applied in NumPy, with random parameters.
    What vanishes there vanishes for all parameters, and so do its derivatives.
    """
    last = max((i for i, op in enumerate(ops) if is_ours(op)), default=-1)
    rng = np.random.default_rng(0)
    twin = State(state.amplitudes.copy(), state.axes)

    def generic(value: Any, ndim: int) -> Any:
        if not _is_tensor(value):
            return value
        if ndim and not qml.math.requires_grad(value) and not qml.math.is_abstract(value):
            try:
                return qml.math.toarray(value)  # a fixed vector or matrix keeps its zeros
            except RuntimeError:
                pass  # torch.vmap holds it
        return rng.uniform(0.2, 1.2, value.shape[len(value.shape) - ndim :])

    def in_numpy(op: Operator) -> Operator:
        if not any(map(_is_tensor, op.data)):
            return op
        return qml.ops.functions.bind_new_parameters(
            op, list(map(generic, op.data, _ranks(op), strict=True))
        )

    apply_all([in_numpy(op) for op in ops[: last + 1]], twin)
    return twin.answers


def _ranks(op: Any) -> Sequence[int]:
    """The number of axes of each parameter, not counting that of a batch."""
    if op.batch_size is None or len(op.ndim_params) != len(op.data):
        return [qml.math.ndim(value) for value in op.data]
    return op.ndim_params


def _is_tensor(value: Any) -> bool:
    return qml.math.get_interface(value) not in ("numpy", "scipy")


def apply_all(ops: Sequence[Any], state: State) -> None:
    for are_gates, run in itertools.groupby(ops, _is_small_gate):
        if are_gates:
            _apply_gates(list(run), state)
            continue
        for op in run:
            _apply(op, state)
            if isinstance(op, qml.Projector):
                _renormalise(state)


def _is_small_gate(op: Operator) -> bool:
    if is_ours(op) or isinstance(op, qml.Projector | qml.operation.StatePrepBase):
        return False
    return op.has_matrix and 0 < len(op.wires) <= _SMALL


def _apply_gates(gates: list[Operator], state: State) -> None:
    if not state.in_numpy:
        fusion.apply(gates, state)
        return
    for done, gate in enumerate(gates):
        if not state.is_sparse and lightning.is_worth_it(len(gates) - done, state):
            lightning.apply(gates[done:], state)
            return
        state.transform(gate.wires, gate.matrix())


def _renormalise(state: State) -> None:
    """After a postselection. An outcome that cannot occur makes the results NaN."""
    if state.is_sparse and np.linalg.norm(state.amplitudes) > 1e-8:
        chance = np.array([np.linalg.norm(state.amplitudes) ** 2])
        state.amplitudes = state.amplitudes / np.sqrt(chance)
        state.survival = chance if state.survival is None else chance * state.survival
        return
    array = state.arranged(())
    chance = qml.math.sum(qml.math.real(qml.math.conj(array) * array), axis=(1, 2, 3))
    is_possible = chance > 1e-16
    norm = qml.math.sqrt(qml.math.where(is_possible, chance, qml.math.ones_like(chance)))
    state.update(array / qml.math.reshape(norm, (-1, 1, 1, 1)))
    chance = qml.math.where(is_possible, chance, qml.math.ones_like(chance) * np.nan)
    state.survival = chance if state.survival is None else chance * state.survival


def _apply(op: Any, state: State) -> None:
    if isinstance(op, RoutineOperation):
        if _is_faster_as_a_matrix(op, state):
            state.transform(op.wires, op.matrix())
        else:
            simulate([op._step], state)
    elif is_ours(op) and isinstance(op, qml.ops.Controlled):
        _apply_controlled(op, state)
    elif is_ours(op):  # an adjoint or a power
        for factor in op.decomposition():
            _apply(factor, state)
    elif isinstance(op, qml.operation.StatePrepBase):  # preprocessing leaves one only at the start
        vector = op.state_vector()
        vector = vector.toarray() if hasattr(vector, "toarray") else vector
        state.prepare(op.wires, qml.math.reshape(vector, (-1, 2 ** len(op.wires))))
    elif op.has_matrix and (0 < len(op.wires) <= _SMALL or isinstance(op, qml.QubitUnitary)):
        state.transform(op.wires, op.matrix())
    else:
        qubits = state.as_qubits(op.wires)
        reserve((op.batch_size or 1) << len(state.axes))
        mapped = op.map_wires({wire: axis for axis, wire in enumerate(state.wires)})
        batched = qubits.shape[0] > 1
        result = apply_operation(mapped, qubits if batched else qubits[0], batched)
        state.amplitudes = qml.math.reshape(result, (-1, *qubits.shape[1:]))


def _is_faster_as_a_matrix(op: RoutineOperation, state: State) -> bool:
    if not op.has_matrix:
        return False
    if isinstance(op, TorusOperation):
        return len(op.wires) <= _SHORT_REGISTER and not state.is_sparse
    return isinstance(op._step.routine, Circuit)  # one product beats its gates


def _apply_controlled(op: Any, state: State) -> None:
    controls, base = list(op.control_wires), op.base
    if isinstance(base, qml.ops.Adjoint) and isinstance(base.base, TorusOperation):
        base = base.base.adjoint()
    if isinstance(base, TorusOperation) and len(controls) <= _SMALL and _is_valid(base, state):
        flips = [X.on(wire) for wire, on in zip(controls, op.control_values, strict=True) if not on]
        simulate([*flips, with_controls(base._step, controls), *flips], state)
        return
    # Otherwise the operation acts on the part of the state where the controls have their values.
    chosen = np.zeros(2 ** len(controls))
    chosen[int("".join(str(int(value)) for value in op.control_values), 2)] = 1
    state.arranged(controls)
    part = State(state.amplitudes * 1, state.axes)
    part.answers, part.script = state.answers, state.script
    part.multiply(controls, chosen)
    _apply(base, part)
    state.multiply(controls, 1 - chosen)
    wires = part.wires
    state.update(state.arranged(wires) + part.arranged(wires))


def _is_valid(op: TorusOperation, state: State) -> bool:
    routine, wires, _ = op._step
    registers = ([wires[i] for i in register] for register in routine.registers)  # type: ignore[attr-defined]
    return all(state.is_valid(each, op.theory._values, op.work_wires) for each in registers)
