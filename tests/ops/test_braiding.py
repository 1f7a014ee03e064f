"""Braiding: against Jones values, its eigenvalues, the braid relations, and PennyLane's checks."""

import cmath
import math
import pickle
import random

import numpy as np
import pennylane as qml
import pytest
from dense import close
from gates import elementary
from shadow import random_braid

import pl_torus as pt
from pl_torus.synthesis.links import crossing
from pl_torus.synthesis.links.amplitudes import Amplitudes
from pl_torus.synthesis.routine import expanded

FIBONACCI = pt.SO3(5)
CASES = [
    *((pt.SO3(5, root=root), 2) for root in (1, -1, 4, 6)),
    *((pt.SU2(5, root=root), colour) for root in (1, 9) for colour in (1, 2, 3)),
    *((pt.SU2(4, root=root), 1) for root in (1, 3)),
    *((pt.SU2(3), 1), (pt.SU2(6), 0), (pt.SU2(7), 2), (pt.SO3(7), 4), (pt.SU2(2**70), 1)),
]


def braiding(theory, word, strands, colour=None):
    width = len(next(iter(pt.Braiding.paths(theory, strands, colour))))
    return pt.Braiding(theory, word, range(width), strands, colour)


def matrix(ops, wires):
    return qml.matrix(qml.tape.QuantumScript([*ops, qml.I("pad")]), [*wires, "pad"])[::2, ::2]


def on_paths(op, ops=None):
    """The matrix of its native gates, on the paths alone."""
    paths = pt.Braiding.paths(op.theory, *map(op.hyperparameters.get, ("strands", "colour")))
    states = [int("".join(map(str, (0, *bits))), 2) for bits in paths]
    return matrix(elementary(ops or [op]), op.wires)[np.ix_(states, states)]


def cnots(op):
    return sum(gate.name == "CNOT" for gate in elementary([op]))


@pytest.mark.parametrize(("theory", "colour"), CASES, ids=str)
def test_the_weighted_trace_is_the_jones_value(theory, colour):
    rng = random.Random(str(theory))
    for strands in (2, 3, 4):
        word = [strands - 1, *random_braid(rng, strands, 5), 1, 1]
        found = on_paths(braiding(theory, word, strands, colour))
        weights = list(pt.Braiding.paths(theory, strands, colour).values())
        assert np.diag(found) @ weights == close(pt.jones(theory, pt.Link.from_braid(word), colour))
        assert found @ found.conj().T == pytest.approx(np.eye(len(found)), abs=1e-12)


@pytest.mark.parametrize("colour", [1, 2, 3])
def test_the_eigenvalues(colour):
    t = cmath.exp(2j * math.pi / 36)
    expected = [
        (-1) ** (colour - f // 2) * t ** (f * (f + 2) // 2 - 2 * colour * (colour + 2))
        for f in range(0, 2 * colour + 1, 2)
    ]
    assert on_paths(braiding(pt.SU2(9), [1], 2, colour)) == close(np.diag(expected))


@pytest.mark.parametrize("theory", [FIBONACCI, pt.SU2(5), pt.SU2(6)], ids=str)
def test_the_braid_relations_and_the_order_of_letters(theory):
    one, two, three = (on_paths(braiding(theory, [i], 5)) for i in (2, 3, 4))
    assert one @ two @ one == close(two @ one @ two) and one @ three == close(three @ one)
    assert on_paths(braiding(theory, [2, -3], 5)) == close(two.conj().T @ one)


@pytest.mark.parametrize("theory", [pt.SO3(5, root=root) for root in (1, -1, 4, 6)], ids=str)
def test_three_cnots_a_crossing_to_twelve_digits(theory, monkeypatch):
    words = [[sign * i] * power for i in (1, 2, 3) for sign in (1, -1) for power in range(1, 11)]
    short = [braiding(theory, word, 4) for word in words]
    for word, op in zip(words, short, strict=True):
        assert cnots(op) <= [0, 0, 1, 3 if len(word) == 1 else 4][abs(word[0])]
    found = list(map(on_paths, short))
    monkeypatch.setattr(crossing, "corner_gates", lambda *_: None)
    expanded.cache_clear()
    assert cnots(braiding(theory, [3], 4)) > 3
    for op, ours in zip(short, found, strict=True):
        assert np.abs(on_paths(op) - ours).max() < 1e-12
    expanded.cache_clear()


def test_amplitudes_whose_series_cancels():
    """In 53 bits, this crossing would be wrong from its ninth digit on."""
    found = Amplitudes(pt.SU2(401), 240).row(120, 120, 120, 120, 1)
    assert np.abs(found @ found.conj().T - np.eye(len(found))).max() < 1e-13


@pytest.mark.parametrize("theory", [FIBONACCI, pt.SU2(6)], ids=str)
def test_controls_adjoints_and_powers(theory, decomposition_mode):
    op = braiding(theory, [1, -2, 3, 3], 4)
    plain = on_paths(op)
    assert on_paths(op, [qml.adjoint(op)]) == close(plain.conj().T)
    assert on_paths(op, [qml.pow(op, -11)]) == close(np.linalg.matrix_power(plain, -11))
    controlled = elementary([qml.ctrl(op, "c")])
    whole, half = matrix(controlled, ["c", *op.wires]), 2 ** len(op.wires)
    assert whole[:half, :half] == close(np.eye(half))
    assert whole[half:, half:] == close(qml.matrix(op))  # on the states that are no paths too


@pytest.mark.parametrize("theory", [FIBONACCI, pt.SU2(6)], ids=str)
def test_pennylanes_own_checks(theory, decomposition_mode):
    op = braiding(theory, [1, -2, 3, 3], 4)
    for each in (op, op.adjoint()):
        qml.ops.functions.assert_valid(each)
        qml.assert_equal(pickle.loads(pickle.dumps(each)), each)


def test_it_draws_and_counts_by_its_name_and_goes_row_by_row():
    op = pt.Braiding(FIBONACCI, [1, -2] * 50 + [2, 2], wires=["a", "b"])
    node = qml.QNode(lambda: [qml.apply(op), qml.probs()][1], qml.device("default.qubit"))
    assert "Braiding" in qml.draw(node)()
    assert qml.specs(node, level=0)().resources.gate_types == {"Braiding": 1}
    labels = [each.label() for each in op.decomposition() if each.wires]
    assert labels == ["Cross(1)", "Cross(-1)"] * 50 + ["Cross(2)"]
    assert repr(op.adjoint()).endswith("wires=['a', 'b'], strands=3, colour=2)**-1")


def model(device, interface):
    @qml.qnode(qml.device(device, wires=4), interface=interface)
    def circuit(x):
        for wire in (1, 2, 3):
            qml.X(wire)
        qml.RY(x, 2)
        qml.H(0)
        qml.ctrl(pt.Braiding(FIBONACCI, [3, -2, 1], [1, 2, 3]), 0)
        pt.Braiding(FIBONACCI, [3, 3, -2], [1, 2, 3])
        return qml.expval(qml.X(0) @ qml.Z(2))

    return circuit


@pytest.mark.parametrize("device", ["lightning.qubit", "torus.qubit", "default.qubit"])
def test_torch_and_jax_differentiate_around_it(device):
    import jax
    import torch

    plain = model("default.qubit", None)
    expected = (plain(0.3 + math.pi / 2) - plain(0.3 - math.pi / 2)) / 2
    x = torch.tensor(0.3, dtype=torch.float64, requires_grad=True)
    model(device, "torch")(x).backward()
    assert x.grad.item() == close(expected) and abs(expected) > 0.01
    assert jax.grad(model(device, "jax"))(0.3) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("device", ["qiskit.aer", "cirq.simulator"])
def test_through_other_plugins(device):
    node = qml.set_shots(model(device, None), 20_000)
    assert node(0.3) == pytest.approx(model("default.qubit", None)(0.3), abs=0.04)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: pt.Braiding(FIBONACCI, [1, 2], [0]), "needs 2 wires"),
        (lambda: pt.Braiding(FIBONACCI, [1, 2], [0], strands=2), "needs 3 strands"),
        (lambda: pt.Braiding(FIBONACCI, [0], [0]), "start from 1"),
        (lambda: pt.Braiding(FIBONACCI, [1], [0], colour=1), "an even number"),
        (lambda: pt.Braiding(pt.SO3(5, root=2), [1], [0]), "not unitary"),
        (lambda: pt.Braiding(pt.Weyl(5), [1], [0]), "SU2 or SO3"),
        (lambda: pt.Braiding(pt.SU2(10**20), [3], [0], colour=10**9), "would take about"),
        (lambda: pt.Braiding(FIBONACCI, [10**12], [0]), "would take about"),
        (lambda: pt.Braiding.paths(FIBONACCI, 100), "draws them with no list"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        make()
