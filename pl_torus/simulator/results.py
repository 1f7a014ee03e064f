"""The results of a tape, as ``default.qubit`` would give them."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import default_qubit, preprocess
from pennylane.devices.qubit import measure_final_state
from pennylane.measurements import ClassicalShadowMP, ShadowExpvalMP
from pennylane.operation import Operator
from pennylane.ops import Conditional, MidMeasure
from pennylane.tape import QuantumScript
from pennylane.typing import Result

from .._support.limits import LimitError
from ..synthesis.statevector import State, reserve
from .simulate import apply_all, final_state, is_ours

SHADOWS = ClassicalShadowMP | ShadowExpvalMP


def run(tape: QuantumScript, rng: np.random.Generator, fills_shots: bool = False) -> Result:
    """Simulate a tape. A batch goes through together, unless only one by one can it be held.

    ``fills_shots`` keeps every shot under postselection, where hardware would lose some.
    """
    if any(isinstance(op, MidMeasure) for op in tape.operations):
        return _shot_by_shot(tape, rng)
    if tape.batch_size is None:
        return _postselected(tape, final_state(tape), rng, fills_shots)
    is_mixed = any(isinstance(op, qml.Projector) for op in tape.operations) and tape.shots
    if not is_mixed and not any(
        isinstance(mp, SHADOWS) or getattr(mp.obs, "batch_size", 0) for mp in tape.measurements
    ):
        try:
            return _measure(tape, final_state(tape), rng)
        except LimitError:
            pass
    singles, stack = qml.transforms.broadcast_expand(tape)
    return stack([run(single, rng, fills_shots) for single in singles])


def _postselected(
    tape: QuantumScript, state: State, rng: np.random.Generator, fills_shots: bool
) -> Result:
    """The results of the shots that pass the postselections."""
    if state.survival is None or not tape.shots or qml.math.is_abstract(state.survival):
        return _measure(tape, state, rng)
    chance = min(float(np.nan_to_num(qml.math.toarray(state.survival)).item()), 1.0)
    if fills_shots and not chance:
        raise RuntimeError("postselect_mode='fill-shots' has an outcome whose probability is 0")
    if fills_shots:
        return _measure(tape, state, rng)
    results = []
    for shots in tape.shots:
        kept = int(rng.binomial(shots, chance))
        results.append(_measure(tape.copy(shots=kept), state, rng) if kept else _of_no_shots(tape))
    return tuple(results) if tape.shots.has_partitioned_shots else results[0]


def _of_no_shots(tape: QuantumScript) -> Result:
    def empty(mp: qml.measurements.MeasurementProcess) -> Result:
        width = len(mp.wires) or len(tape.wires)
        if isinstance(mp, qml.measurements.CountsMP):
            return {}
        if isinstance(mp, qml.measurements.SampleMP):
            return np.zeros((0, width), int) if mp.obs is None else np.zeros(0)
        return np.full(mp.shape(1, width), np.nan)[()]

    results = tuple(map(empty, tape.measurements))
    return results[0] if len(results) == 1 else results


def _shot_by_shot(tape: QuantumScript, rng: np.random.Generator) -> Result:
    """One result for each shot, in the form that ``qml.dynamic_one_shot`` gathers.

    Shots that have had the same outcomes so far share one state.
    """
    ops, results = tape.operations, []
    start = next(i for i, op in enumerate(ops) if isinstance(op, MidMeasure))
    first = final_state(QuantumScript(ops[:start]))
    first.arranged(())
    branches: list[tuple[State, int, int, dict[MidMeasure, int]]] = [
        (first, start, tape.shots.total_shots, {})
    ]
    while branches:
        state, position, shots, outcomes = branches.pop()
        for op in ops[position:]:
            position += 1
            if isinstance(op, MidMeasure):
                for outcome, count, part in _split(state, op, shots, rng):
                    branches.append((part, position, count, outcomes | {op: outcome}))
                break
            if not isinstance(op, Conditional):
                apply_all([op], state)
            elif op.meas_val.concretize(outcomes):
                apply_all([op.base], state)
        else:
            # The last measurements of the tape ask for the outcomes, which we know.
            count = len(tape.measurements) - len(outcomes)
            known = tuple(outcomes[mp.mv.measurements[0]] for mp in tape.measurements[count:])
            results += [(*x, *known) for x in _each_shot(tape, count, shots, state, rng)]
    shuffled = (results[i] for i in rng.permutation(len(results)))
    return tuple(result[0] if len(result) == 1 else result for result in shuffled)


def _split(
    state: State, op: MidMeasure, shots: int, rng: np.random.Generator
) -> list[tuple[int, int, State]]:
    """Each outcome that occurs, its shots, and the state after it."""
    array = np.asarray(state.arranged(op.wires))
    weights = np.linalg.norm(array[0, :, :, 0], axis=1) ** 2
    ones = int(rng.binomial(shots, weights[1] / weights.sum()))
    branches = []
    for outcome, count in enumerate((shots - ones, ones)):
        if count:
            after = np.zeros_like(array)
            after[:, 0 if op.reset else outcome] = array[:, outcome] / np.sqrt(weights[outcome])
            part = State(state.amplitudes, state.axes)
            part.update(after)
            branches.append((outcome, count, part))
    return branches


def _each_shot(
    tape: QuantumScript, count: int, shots: int, state: State, rng: np.random.Generator
) -> list[tuple[Result, ...]]:
    """The results of the tape's first so many measurements, for each of these shots."""
    if not count:
        return [()] * shots
    found = _measure(
        tape.copy(measurements=tape.measurements[:count], shots=[1] * shots), state, rng
    )
    each = found if shots > 1 else [found]
    return [result if count > 1 else (result,) for result in each]


def _measure(tape: QuantumScript, state: State, rng: np.random.Generator) -> Result:
    measured = list(dict.fromkeys(wire for mp in tape.measurements for wire in mp.wires))
    if not all(len(mp.wires) for mp in tape.measurements):  # no wires stands for all of them
        measured = _all_wires(tape)
        state.forget([wire for wire in state.wires if wire not in measured])
    survival, batched = state.survival, tape.batch_size is not None
    state = state.purification(measured)
    if survival is None and not tape.shots and all(map(_is_pauli_mean, tape.measurements)):
        means = [_pauli_mean(mp.obs, state) for mp in tape.measurements]
        means = means if batched else [mean[0] for mean in means]
        return means[0] if len(means) == 1 else tuple(means)
    qubits = state.as_qubits(measured)
    if survival is not None:  # NaN after an outcome that cannot occur, and otherwise no change
        qubits = qubits * state.constant(
            qml.math.reshape(1 + 0 * survival, (-1, *[1] * len(state.wires)))
        )
    axes = {wire: axis for axis, wire in enumerate(state.wires)}
    # The identities tell PennyLane of every wire, which a sparse observable needs.
    readout = QuantumScript(
        [qml.I(axis) for axis in axes.values()],
        [_on_axes(mp, axes) for mp in tape.measurements],
        tape.shots,
    )
    return measure_final_state(readout, qubits if batched else qubits[0], batched, rng=rng)


def _on_axes(
    mp: qml.measurements.MeasurementProcess, axes: dict[Hashable, int]
) -> qml.measurements.MeasurementProcess:
    if not isinstance(mp, ShadowExpvalMP):
        return mp.map_wires(axes)
    if isinstance(mp.H, Sequence):  # its own map_wires leaves the observables behind
        return ShadowExpvalMP([H.map_wires(axes) for H in mp.H], seed=mp.seed, k=mp.k)
    return ShadowExpvalMP(mp.H.map_wires(axes), seed=mp.seed, k=mp.k)


def _all_wires(tape: QuantumScript) -> list[Hashable]:
    """The wires that ``default.qubit`` has for this tape, in its order.

    It decomposes our larger operations, so it never sees a wire that their gates leave alone.
    """
    ops: Sequence[Operator] = tape.operations
    if any(is_ours(op) and not default_qubit.stopping_condition(op) for op in ops):
        reserve(
            2
            ** len(
                {
                    wire
                    for op in ops
                    for wire in op.wires
                    if wire not in getattr(op, "work_wires", ())
                }
            )
        )
        [flat], _ = preprocess.decompose(
            tape, default_qubit.stopping_condition, target_gates=default_qubit.ALL_DQ_GATES_PLUS_MCM
        )
        ops = flat.operations
    acted_on = list(dict.fromkeys(wire for op in ops for wire in op.wires))
    measured = {wire for mp in tape.measurements for wire in mp.wires}
    wires = acted_on + list(measured - set(acted_on))
    work = {wire for op in ops for wire in getattr(op, "work_wires", ())} - set(wires)
    groups = (acted_on, wires, [*wires, *work])
    is_standard = all(set(group) == set(range(len(group))) for group in groups)
    return sorted(wires) if is_standard else wires


def _is_pauli_mean(mp: Any) -> bool:
    named = isinstance(mp.obs, qml.X | qml.Y | qml.Z)
    return named and isinstance(mp, qml.measurements.ExpectationMP)


def _pauli_mean(observable: Any, state: State) -> Any:
    """From the two halves of the state, with no copy of it."""
    array = state.arranged(observable.wires)
    zero, one = array[:, 0, :, 0], array[:, 1, :, 0]

    def overlap(bra: Any, ket: Any) -> Any:
        if state.in_numpy:
            return np.vecdot(bra, ket)
        # torch's own conjugate is a view, which it cannot batch in forward mode.
        conjugate = qml.math.real(bra) - 1j * qml.math.imag(bra)
        return qml.math.sum(conjugate * ket, axis=1)

    if isinstance(observable, qml.Z):
        return qml.math.real(overlap(zero, zero) - overlap(one, one))
    part = qml.math.real if isinstance(observable, qml.X) else qml.math.imag
    return 2 * part(overlap(zero, one))
