"""torus.qubit against lightning in a user's own circuit: python benchmarks/mixed_circuits.py"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pennylane as qml
import torch
from measure import seconds, speedup

import pl_torus as pt

NAMES = ("lightning.qubit", "torus.qubit")
BLOCKS, LAYERS = 3, 2


def circuit(weights: np.ndarray | torch.Tensor, theory: pt.Theory | None) -> object:
    """Layers on every wire, which leave amplitude on the padding, with our operations between."""
    width = weights.shape[2]
    for block in weights:
        qml.StronglyEntanglingLayers(block, range(width))
        if theory is not None:
            data = range(1, 1 + theory.num_wires)
            pt.SkeinLCU(theory, (1, 2), [0, *data])
            pt.WeilS(theory, data)
            pt.WeilT(theory, data)
    return qml.expval(qml.Z(0) + qml.X(1) @ qml.Z(width - 1))


def value(node: Callable, weights: np.ndarray, theory: pt.Theory | None) -> float:
    return node(weights, theory)


def gradient(node: Callable, weights: np.ndarray, theory: pt.Theory | None) -> np.ndarray:
    """By each device's own best method: adjoint on lightning, and backpropagation on ours."""
    tensor = torch.tensor(weights, requires_grad=True)
    node(tensor, theory).backward()
    return tensor.grad.numpy()


def compare(work: Callable, width: int, theory: pt.Theory | None, target: float) -> None:
    weights = np.random.default_rng(0).uniform(0, 1, (BLOCKS, LAYERS, width, 3))
    nodes = [qml.QNode(circuit, qml.device(name, wires=width)) for name in NAMES]
    calls = [partial(work, node, weights, theory) for node in nodes]
    theirs, ours = (call() for call in calls)
    assert np.abs(theirs).max() > 1e-5
    np.testing.assert_allclose(ours, theirs, atol=1e-10)
    label = f"{theory or 'ordinary gates alone'}, {width} qubits, {work.__name__}"
    speedup(f"{label}: lightning / torus", *seconds(*calls, repeats=7 if width < 18 else 2), target)


if __name__ == "__main__":
    for theory in (pt.SU2(5), pt.SU2(16), pt.SU2(100), pt.SU2(1000)):
        compare(value, 16, theory, 1)
        compare(value, 20, theory, 1)
        compare(gradient, 16, theory, 1)
    compare(value, 16, None, 0.7)
    compare(value, 20, None, 0.7)
    compare(gradient, 16, None, 0.7)
