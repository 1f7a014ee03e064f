"""Ordinary gates on a framework's tensor, in as few of its operations as we can.

Each costs far more in bookkeeping than in arithmetic, both forwards and backwards. So the gates are
sorted into stages. The one-qubit gates of a stage become a few matrices, and its CNOTs become one
permutation.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import lru_cache, reduce
from typing import Literal

import numpy as np
import pennylane as qml
from numpy.typing import NDArray
from pennylane.operation import Operator
from pennylane.typing import TensorLike

from ..synthesis.statevector import State

Kind = Literal["one qubit", "permutation", "other"]

_GROUP = 4  # wires whose one-qubit gates are joined into one matrix
_MOST_PERMUTED = 22  # wires; each of their states has an index
_PERMUTATIONS = (qml.CNOT, qml.SWAP, qml.Toffoli, qml.CSWAP)
# The matrices of these depend on their angles alone, which may come as a batch.
_ROTATIONS = (qml.RX, qml.RY, qml.RZ, qml.Rot, qml.PhaseShift, qml.U3)


def apply(gates: Sequence[Operator], state: State) -> None:
    for kind, stage in _stages(gates):
        if kind == "one qubit":
            _apply_one_qubit_gates(stage, state)
        elif kind == "permutation":
            _apply_permutations(stage, state)
        else:
            for gate in stage:
                state.transform(gate.wires, gate.matrix())


def _stages(gates: Sequence[Operator]) -> list[tuple[Kind, list[Operator]]]:
    """Each gate joins the first stage of its kind that no earlier gate on its wires comes after."""
    stages: list[tuple[Kind, list[Operator]]] = []
    latest: dict[Hashable, int] = defaultdict(int)
    for gate in gates:
        kind: Kind = "other"
        if len(gate.wires) == 1:
            kind = "one qubit"
        elif type(gate) in _PERMUTATIONS:
            kind = "permutation"
        position = max(latest[wire] for wire in gate.wires)
        while position < len(stages) and stages[position][0] != kind:
            position += 1
        if position == len(stages):
            stages.append((kind, []))
        stages[position][1].append(gate)
        latest.update(dict.fromkeys(gate.wires, position))
    return stages


def _apply_one_qubit_gates(gates: Sequence[Operator], state: State) -> None:
    products: dict[Hashable, TensorLike] = {}
    for gate, matrix in zip(gates, _matrices(gates, state), strict=True):
        [wire] = gate.wires
        products[wire] = qml.math.matmul(matrix, products[wire]) if wire in products else matrix
    wires = [wire for wire in dict.fromkeys([*state.wires, *products]) if wire in products]
    for start in range(0, len(wires), _GROUP):
        group = wires[start : start + _GROUP]
        state.transform(group, reduce(_kronecker, (products[wire] for wire in group)))


def _matrices(gates: Sequence[Operator], state: State) -> list[TensorLike]:
    """The matrix of each gate. Rotations of one type get theirs together, as a batch."""
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for position, gate in enumerate(gates):
        kinds = {f"{type(angle)} {getattr(angle, 'dtype', '')}" for angle in gate.data}
        if type(gate) in _ROTATIONS and gate.batch_size is None and len(kinds) == 1:
            alike[gate.name, kinds.pop()].append(position)
    found: dict[int, TensorLike] = {}
    for positions in alike.values():
        angles = map(qml.math.stack, zip(*(gates[i].data for i in positions), strict=True))
        batch = state.constant(gates[positions[0]].compute_matrix(*angles))
        found.update(zip(positions, batch, strict=True))
    return [
        found[position] if position in found else state.constant(gate.matrix())
        for position, gate in enumerate(gates)
    ]


def _kronecker(left: TensorLike, right: TensorLike) -> TensorLike:
    """Either may be a batch."""
    product = left[..., :, None, :, None] * right[..., None, :, None, :]
    size = left.shape[-1] * right.shape[-1]
    return qml.math.reshape(product, (*product.shape[:-4], size, size))


def _apply_permutations(gates: Sequence[Operator], state: State) -> None:
    touched = dict.fromkeys(wire for gate in gates for wire in gate.wires)
    if len(touched) > _MOST_PERMUTED:
        _apply_permutations(gates[: len(gates) // 2], state)
        _apply_permutations(gates[len(gates) // 2 :], state)
        return
    wires = list(touched)
    pattern = tuple((gate.name, tuple(map(wires.index, gate.wires))) for gate in gates)
    state.permute(wires, _sources(pattern, len(wires)))


@lru_cache(maxsize=8)  # training meets the same layers at every step
def _sources(pattern: tuple[tuple[str, tuple[int, ...]], ...], width: int) -> NDArray:
    """For each basis state, the one whose amplitude it gets: the gates, applied to the indices."""
    indices = State(np.arange(2**width)[None], [tuple(range(width))])
    for name, wires in pattern:
        indices.permute(wires, getattr(qml, name).compute_matrix().argmax(1))
    return indices.arranged(range(width)).ravel()
