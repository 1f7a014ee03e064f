"""Runs of ordinary gates, on lightning's kernels and fused, against ``default.qubit``."""

import random

import numpy as np
import pennylane as qml
import pytest
import torch
from dense import close

import pl_torus as pt
from pl_torus.simulator import lightning

WIRES = [*range(9), "a", "b"]
KINDS = [getattr(qml, name) for name in sorted(lightning._NAMED)] + [qml.U3, qml.SX, qml.ISWAP]


def circuit(angles, seed):
    rng, unused = random.Random(seed), iter(angles)
    for wire in WIRES:
        qml.RY(rng.uniform(1, 2), wire)
    for turn, kind in enumerate(rng.sample(KINDS, len(KINDS)) + [qml.CNOT, qml.Rot] * 5):
        parameters = [next(unused) for _ in range(kind.num_params)]
        if turn % 5 == 4 or kind is qml.IsingXY:  # PennyLane cannot train a batch of that one
            parameters = [rng.uniform(0, 6) for _ in parameters]
        kind(*parameters, wires=rng.sample(WIRES, kind.num_wires or 3))
        if turn % 15 == 7:
            pt.SkeinLCU(pt.SO3(5), (1, 2), rng.sample(WIRES, 4))
            qml.ctrl(qml.PhaseShift(next(unused), "a"), [0, 1], [False, True])
            qml.adjoint(qml.CRY(next(unused), ["b", 3]))
            qml.CNOT([2, "late"])
    return qml.state()


def nodes():
    names = "torus.qubit", "default.qubit"
    return [qml.QNode(circuit, qml.device(name, wires=[*WIRES, "late"])) for name in names]


@pytest.mark.parametrize("batch", [(), (1,), (3,)])
@pytest.mark.parametrize("seed", range(3))
def test_states_in_numpy(seed, batch, monkeypatch):
    runs, apply = [], lightning.apply
    monkeypatch.setattr(lightning, "apply", lambda *args: runs.append(apply(*args)))
    rng = np.random.default_rng(seed)
    angles = [rng.uniform(0, 6, batch if i % 3 else ()) for i in range(60)]
    ours, theirs = (node(angles, seed) for node in nodes())
    assert runs and ours.shape == theirs.shape and ours == close(theirs)


@pytest.mark.parametrize("batch", [(), (2,)])
@pytest.mark.parametrize("seed", range(3))
def test_states_and_gradients_in_torch(seed, batch):
    torch.manual_seed(seed)
    weights = torch.rand(60, *batch, dtype=torch.float64, requires_grad=True)
    probe, found = torch.randn(2**12, dtype=torch.cdouble), []
    for node in nodes():
        state = node(6 * weights, seed)
        [gradient] = torch.autograd.grad((state @ probe).real.sum(), weights)
        found.append(np.append(state.detach(), gradient))
    assert np.abs(gradient.numpy()).max() > 0.1 and found[0] == close(found[1], 1e-6)


def test_a_rotation_with_fixed_and_trained_angles():
    def turned(angle):
        qml.Rot(angle, 0.3, angle, 0)
        qml.Rot(angle, 0.4, angle, 1)
        return qml.state()

    angle = torch.tensor(0.7, dtype=torch.float64)
    ours, theirs = (
        qml.QNode(turned, qml.device(x))(angle) for x in ("torus.qubit", "default.qubit")
    )
    assert ours.numpy() == close(theirs.numpy(), 1e-6)
