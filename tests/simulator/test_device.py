"""``torus.qubit`` against ``default.qubit``."""

import random
import subprocess
import sys
import tracemalloc

import numpy as np
import pennylane as qml
import pytest
import torch
from dense import close

import pl_torus as pt

THEORIES = [pt.SU2(3), pt.SU2(4), pt.SO3(5), pt.SO3(17), pt.Weyl(3)]


def ours(rng, theory, ancilla, data, work):
    curve = rng.randint(-9, 9), rng.randint(-9, 9)
    return rng.choice(
        [
            lambda: pt.WeylShift(theory, curve, data, work),
            lambda: pt.SymplecticPhase(theory, curve, data, work),
            lambda: pt.WeilS(theory, data, work),
            lambda: pt.WeilT(theory, data, rng.randint(-3, 3), work),
            lambda: pt.SkeinLCU(theory, curve, [ancilla, *data], work),
        ]
    )()


def flat_result(tape, name, wires=None):
    [result] = qml.execute([tape], qml.device(name, wires=wires))
    return np.hstack(result if isinstance(result, tuple) else [result])


def ordinary(rng, wires):
    a, b, c = rng.sample(wires, 3)
    angle = rng.uniform(0, 6)
    gates = [qml.H(a), qml.RY(angle, a), qml.CRX(angle, [a, b]), qml.Toffoli([a, b, c]), qml.T(a)]
    return rng.choice([*gates, qml.GlobalPhase(angle), qml.QFT([a, b, c]), qml.SWAP([a, b])])


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
@pytest.mark.parametrize("padding", [False, True], ids=["used states", "any state"])
def test_random_circuits(theory, padding, decomposition_mode):
    rng = random.Random(f"{theory} {padding}")
    data, free = list(range(theory.num_wires)), ["a", "b", "c"]
    work = [] if padding else ["w", "v"]
    for _ in range(4):
        ops = [qml.H(wire) for wire in free]
        for _ in range(6):
            op = ours(rng, theory, "a", data, work)
            op = rng.choice([op, op, qml.adjoint(op), qml.pow(op, rng.choice([-1, 2]))])
            controls = ["b", "c"][: rng.randrange(2 if work else 3)]
            values = [rng.randrange(2) for _ in controls]
            ops += [qml.ctrl(op, controls, values) if controls else op]
            ops += [ordinary(rng, free + data * padding)]
        measurements = [qml.state(), qml.probs([0, "b"]), qml.var(qml.X(1) @ qml.Y("a"))]
        for chosen in (measurements, measurements[1:], [qml.expval(qml.Y("a"))]):
            tape, wires = qml.tape.QuantumScript(ops, chosen), data + free + work
            assert flat_result(tape, "torus.qubit", wires) == close(
                flat_result(tape, "default.qubit", wires)
            )


def test_dirty_work_wires_are_simulated_truly():
    ops = [qml.H("w"), qml.H(0), qml.X(1), pt.WeylShift(pt.SO3(17), (0, 5), range(5), ["w", "v"])]
    tape = qml.tape.QuantumScript(ops, [qml.state()])
    wires = [*range(5), "w", "v"]
    assert flat_result(tape, "torus.qubit", wires) == close(
        flat_result(tape, "default.qubit", wires)
    )


def test_work_wires_take_no_memory():
    theory = pt.SO3(4099)
    data, work = range(13), range(13, 70)

    @qml.qnode(qml.device("torus.qubit", wires=71))
    def circuit():
        qml.X(70)
        pt.WeylShift(theory, (0, 5), data, work)
        qml.ctrl(pt.WeilS(theory, data, work), 70)
        pt.WeilS(theory, data, work)
        return qml.probs(data)

    pt.limits.memory = 2**22
    assert circuit()[4099 - 5] == close(1)


def test_the_papers_showcase_size():
    loops = [(1, 2), (3, 1), (2, -1), (1, 3)]
    table = pt.coefficient_table(pt.Weyl(127), loops)  # the product, applied to |0, 0⟩
    r, u = np.indices(table.shape)
    expected = np.sum(table * np.exp(4j * np.pi * (r * 7 - u * 5) / 127)) / 127
    test = pt.matrix_element_test(pt.Weyl(127), "S", loops, (5, 7), (0, 0))
    assert test.estimate("torus.qubit").value == close(expected)


def test_a_purified_weyl_trace_stays_sparse():
    case = pt.Weyl(127), "T^2 S T", [(1, 2), (3, 1)]
    assert len((test := pt.trace_test(*case)).wires) > 30
    assert test.estimate("torus.qubit").value == close(pt.wrt(*case))


def test_autograd():
    def circuit(angle):
        qml.RY(angle, 2)
        pt.WeilS(pt.SO3(5), range(3))
        pt.WeylShift(pt.SO3(5), (0, 2), range(3))
        return qml.expval(qml.X(2))

    got, expected = (
        qml.grad(qml.QNode(circuit, qml.device(name)))(qml.numpy.array(0.3))
        for name in ("torus.qubit", "default.qubit")
    )
    assert got == close(expected) and abs(expected) > 0.01


def test_ordinary_features():
    def circuit(angles):
        qml.StatePrep(np.array([0.6, 0.8j]), "b")
        qml.RX(angles, "a")
        qml.cond(qml.measure("a"), qml.X)("c")
        qml.BasisState(np.array([0, 1]), ["e", "f"])
        qml.CRY(0.8, ["b", "e"])
        qml.measure("e", postselect=0)
        qml.MultiControlledX(["a", "b", "c", "d"], [1, 0, 1])
        return (
            qml.expval(0.5 * qml.Z("d") + qml.X("a") @ qml.Y("b")),
            qml.density_matrix(["d", "b"]),
            qml.vn_entropy("b"),
            qml.probs(["idle", "c"]),
        )

    got, expected = (
        qml.QNode(circuit, qml.device(name))(np.array([0.3, 1.2]))
        for name in ("torus.qubit", "default.qubit")
    )
    for mine, theirs in zip(got, expected, strict=True):
        assert mine == close(theirs)


def test_shots_and_seeds():
    def run(seed):
        @qml.set_shots([100, 2000])
        @qml.qnode(qml.device("torus.qubit", wires=4, seed=seed))
        def circuit():
            qml.H(3)
            qml.ctrl(pt.WeylShift(pt.SO3(5), (0, 3), range(3)), 3)
            return qml.counts(), qml.sample(wires=[1]), qml.expval(qml.Z(3))

        return circuit()

    (few, _, _), (counts, samples, mean) = run(1)
    assert set(counts) == {"0000", "0111"} and sum(few.values()) == 100
    assert samples.shape == (2000, 1) and abs(mean) < 0.1
    assert run(1)[1][0] == counts != run(2)[1][0]


@pytest.mark.parametrize("start", [0.0, 0.4])
def test_torch_backpropagation(start):
    theory, data = pt.SO3(5), [1, 2, 3]

    def circuit(x):
        qml.RY(x[0], 3)
        qml.RX(x[1], 0)
        pt.WeilS(theory, data, [5, 6])
        pt.SkeinLCU(theory, (1, 2), [0, *data], [5, 6])
        qml.RY(x[2], 4)
        qml.ctrl(qml.adjoint(pt.WeilS(theory, data)), 4)
        pt.WeilT(theory, data)
        return qml.expval(qml.X(3) @ qml.Z(0)) if start else qml.expval(qml.X(3))

    x = torch.tensor([start, 0.7, -0.9], dtype=torch.float64)
    got, expected = (
        torch.autograd.functional.jacobian(
            qml.QNode(circuit, qml.device(name), diff_method="backprop"), x
        )
        for name in ("torus.qubit", "default.qubit")
    )
    assert expected.abs().max() > 0.01 and got.numpy() == close(expected.numpy())


@pytest.mark.parametrize("dirty", ["padding", "work wire"])
@pytest.mark.parametrize("framework", ["torch", "autograd"])
def test_an_amplitude_of_zero_keeps_its_derivative(dirty, framework):
    def circuit(a):
        qml.X(0)
        if dirty == "padding":
            qml.RY(a, 1)
            pt.WeilS(pt.SO3(3), [0, 1])
            qml.H(1)
            return qml.expval(qml.Z(1))
        qml.RY(a, "w")
        pt.WeylShift(pt.SO3(17), (0, 5), range(5), ["w", "v"])
        return qml.expval(qml.X("w"))

    def slope(name):
        node = qml.QNode(circuit, qml.device(name))
        if framework == "torch":
            return torch.autograd.functional.jacobian(node, torch.tensor(0.0).double()).item()
        return qml.grad(node)(qml.numpy.array(0.0))

    assert slope("torus.qubit") == close(slope("default.qubit"))
    assert dirty != "padding" or slope("torus.qubit") == close(0.5)


def test_work_wires_stay_free_under_gradients():
    @qml.qnode(qml.device("torus.qubit"))
    def circuit(a):
        qml.RY(a, 12)
        pt.WeylShift(pt.SO3(4099), (0, 6), range(13), range(13, 40))
        return qml.expval(qml.X(12))

    pt.limits.memory = 2**22
    assert torch.autograd.functional.jacobian(circuit, torch.tensor(0.0).double()).item() == close(
        1
    )


def test_an_operation_is_no_observable():
    tape = qml.tape.QuantumScript([], [qml.expval(qml.X(2) @ pt.WeilS(pt.SO3(3), [0, 1]))])
    with pytest.raises(qml.exceptions.DeviceError, match=r"WeilS.*not supported on torus\.qubit"):
        qml.execute([tape], qml.device("torus.qubit"))


def test_it_is_found_without_an_import_and_leaves_pennylane_alone(tmp_path):
    code = (
        "import pennylane as qml, sys; qml.device('torus.qubit');"
        "assert not qml.decomposition.enabled_graph() and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)


def test_a_large_register_takes_its_own_length():
    case = pt.SU2(300), "RL", [(1, 1), (1, 2), (2, 1)]
    tracemalloc.start()
    value = pt.trace_test(*case).estimate("torus.qubit").value
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value == close(pt.wrt(*case)) and peak < 1.3 * 16 * (2 * 4 * 512 * 600)


def test_a_batch_too_large_to_hold_goes_one_by_one():
    def circuit(angles):
        pt.WeilS(pt.SU2(64), range(7))
        qml.RY(angles, 0)
        return qml.expval(qml.Z(0))

    node, angles = qml.QNode(circuit, qml.device("torus.qubit")), np.linspace(0, 1, 200)
    together, pt.limits.memory = node(angles), 10**6
    assert node(angles) == close(together) and together == close(-np.sin(angles))


def on_both(circuit, shots=None, **options):
    devices = (qml.device(name, seed=1) for name in ("torus.qubit", "default.qubit"))
    return [qml.QNode(circuit, device, shots=shots, **options)() for device in devices]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("shots", [None, 10])
def test_an_impossible_postselection_gives_nan(shots):
    def circuit():
        qml.measure(0, postselect=1)
        pt.WeilS(pt.SO3(3), [1, 2])
        return qml.expval(qml.Z(1)), qml.var(qml.Z(2)) if shots else qml.probs([1, 2])

    for method in ("deferred", None):
        for mean, probabilities in on_both(circuit, shots, mcm_method=method):
            assert np.isnan(mean) and np.isnan(probabilities).all()


@pytest.mark.parametrize("method", ["one-shot", "deferred", None])
def test_postselection_loses_shots_as_hardware_does(method):
    def circuit():
        qml.RY(2.0, 0)
        qml.H(1)
        qml.measure(0, postselect=0)
        flag = qml.measure(1, reset=True)
        qml.cond(flag, pt.WeylShift)(pt.SO3(3), (0, 2), [2, 3])
        return qml.sample(wires=[1, 2]), qml.expval(flag), qml.expval(qml.Z(2))

    for samples, flag, mean in on_both(circuit, 400, mcm_method=method, postselect_mode="hw-like"):
        assert 85 < len(samples) < 150 and not samples[:, 0].any()
        assert 0.35 < flag < 0.65 and mean == close(1 - 2 * flag, 0.3)
        assert 0 < samples[:20, 1].sum() < 20  # the shots come in no order
    filled = on_both(circuit, 50, mcm_method="deferred", postselect_mode="fill-shots")
    assert [len(samples) for samples, *_ in filled] == [50, 50]


def test_resets_take_no_qubits():
    @qml.qnode(qml.device("torus.qubit", wires=1, seed=0), shots=50, mcm_method="one-shot")
    def circuit():
        for _ in range(30):
            qml.H(0)
            last = qml.measure(0, reset=True)
        return qml.expval(qml.Z(0)), qml.expval(last)

    mean, last = circuit()
    assert mean == 1 and 0.25 < last < 0.75


def test_shadows():
    def circuit(measurement):
        qml.X(2)
        qml.H(0)
        pt.WeylShift(pt.SO3(3), (0, 1), [1, 3])
        return measurement()

    for bits, recipes in on_both(lambda: circuit(lambda: qml.classical_shadow([2, 0], seed=3)), 60):
        assert bits[recipes[:, 0] == 2, 0].all() and not bits[recipes[:, 1] == 0, 1].any()
    device = qml.device("torus.qubit", seed=0)
    node = qml.QNode(circuit, device, shots=3000)
    assert node(lambda: qml.shadow_expval([qml.Z(2), qml.X(0) @ qml.Z(3)])) == close([-1, -1], 0.25)


def test_with_no_wires_the_order_is_that_of_default_qubit():
    rng = random.Random(0)
    for _ in range(40):
        wires = rng.sample(range(rng.choice([7, 9])), 7)
        ops = [qml.X(wires[0]), qml.I(wires[1]), qml.RY(0.4, wires[1])][: rng.randint(2, 3)]
        if rng.random() < 0.6:
            ops.append(ours(rng, pt.SO3(3), wires[0], wires[2:4], wires[4:6][: rng.choice([0, 2])]))
        for other in ([], [qml.probs(wires[6])], [qml.probs(wires[2])]):
            tape = qml.tape.QuantumScript(ops, [qml.probs(), *other])
            assert flat_result(tape, "torus.qubit") == close(flat_result(tape, "default.qubit"))
    tape = qml.tape.QuantumScript([qml.X(2), qml.I(0)], [qml.probs(), qml.probs(1)])
    assert flat_result(tape, "torus.qubit").argmax() == 4
