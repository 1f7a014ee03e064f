"""Operations and tests in the basis of anyons."""

import pickle
import random

import anyon_oracle as oracle
import numpy as np
import pennylane as qml
import pytest
from dense import close
from gates import elementary
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import pl_torus as pt

A = pt.Anyons
THEORIES = [A(x) for x in ("Fibonacci", "Ising", "toric code", "SU(3)_1", "SU(3)_2", "E8_1")]


@pytest.mark.parametrize("theory", [*THEORIES[:5], pt.SU2(5).anyons, A("SU(4)_1")], ids=repr)
def test_operations_and_their_native_gates(theory, decomposition_mode):
    count, size, data = theory.dimension, 2**theory.num_wires, list(range(theory.num_wires))
    bound = np.abs(theory.S[1] / theory.S[0]).max()
    cases = [
        (pt.WeilS(theory, data), theory.S),
        (qml.adjoint(pt.WeilS(theory, data)), theory.S.conj()),
        (pt.WeilT(theory, data, -2), oracle.rho(theory, "T^-2")),
    ]
    for curve in ((1, 0), (0, -1), (2, -3)):
        op = pt.SkeinLCU(theory, (*curve, 1), ["a", *data])
        cases.append((op, oracle.wilson(theory, *curve, 1) / bound))
    for op, expected in cases:
        wires = ["c", "a", *data]
        plain, controlled = (
            qml.matrix(qml.tape.QuantumScript(elementary([x])), wire_order=wires)
            for x in (op, qml.ctrl(op, "c"))
        )
        assert plain[:count, :count] == close(expected) and controlled[:count, :count] == close(
            np.eye(count)
        )
        assert controlled[2 * size :, 2 * size :][:count, :count] == close(expected)
        assert pickle.loads(pickle.dumps(op)) == op
    qml.ops.functions.assert_valid(cases[-1][0], skip_differentiation=True, skip_capture=True)


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
def test_tests_against_dense_matrices(theory):
    rng = random.Random(repr(theory))
    for options in [
        {},
        {},
        {"compiled": False},
        {"mixed_state": "sampled"},
        {"ancillas": "counter"},
    ] * 3:
        word, loops = oracle.short_word(rng), oracle.random_loops(rng, theory, 3)
        device = rng.choice(["lightning.qubit", "torus.qubit", "default.qubit"])
        test = pt.trace_test(theory, pt.Monodromy(word), loops, **options)
        assert test.estimate(device).value == close(np.trace(oracle.operator(theory, word, loops)))
        lens = rng.choice(["L(7,2)", "-L(8,3)", "S3", "S2 x S1", "L(5,-1)"])
        found = pt.manifold_test(theory, lens, loops, **options).estimate(device).value
        assert found == close(pt.wrt(theory, lens, loops))


@pytest.mark.parametrize(
    "theory",
    [pt.SO3(3), pt.SU2(3), pt.SU2(6), pt.SO3(9), pt.SU2(5, root=3), pt.SO3(7, root=2)],
    ids=repr,
)
def test_both_bases_have_one_value_and_scale(theory):
    rng = random.Random(repr(theory))
    for i in range(10):
        loops = [(rng.randint(-3, 3), rng.randint(-3, 3)) for _ in range(rng.randint(0, 3))]
        subject = pt.Monodromy(oracle.short_word(rng)) if i % 3 else "L(7,3)"
        options = {"ancillas": rng.choice(["each", "counter"])}
        auto, *tests = (
            pt.manifold_test(theory, subject, loops, basis=basis, **options)
            for basis in ("auto", "register", "anyon")
        )
        expected = pt.wrt(theory, subject, loops, framing="canonical")
        assert [test.estimate().value for test in tests] == close([expected] * 2)
        assert tests[0].scale == tests[1].scale
        assert auto.resources().cnots == min(test.resources().cnots for test in tests)


@pytest.mark.parametrize(
    ("theory", "most"), [(pt.SO3(5), 12), (pt.SU2(5), 24), (pt.SU2(9), 80)], ids=repr
)
def test_the_gate_counts(theory, most):
    test = pt.trace_test(theory, "RL", [(1, 0)])
    circuit = qasm2.loads(test.to_qasm("imag")).remove_final_measurements(inplace=False)
    assert circuit.count_ops()["cx"] == test.resources().cnots <= most
    mean = Statevector(circuit).probabilities([0]) @ [1, -1]
    assert test.scale * mean == close(pt.wrt(theory, "RL", [(1, 0)]).imag)


@pytest.mark.parametrize("device", ["aer", "cirq", "noisy", "ibm_fake"])
def test_other_back_ends(device):
    case = A("Fibonacci"), "RL", [(1, 0, 1)]
    test = pt.trace_test(*case)
    est = test.estimate(device, shots=40_000, seed=0, progress=False)
    assert len(test.wires) == 4 and abs(est.value - pt.wrt(*case)) < est.error + 0.05 < 0.2


def test_amplitude_estimation():
    case = A("SU(3)_1"), "RRL", [(1, 1, 1)]
    est = pt.trace_test(*case).estimate(epsilon=0.05, method="qae", seed=0)
    assert abs(est.value - pt.wrt(*case)) <= est.error <= 0.05


@pytest.mark.parametrize(
    ("theory", "loops", "options", "message"),
    [
        (pt.Weyl(3), [], {"basis": "anyon"}, "has none"),
        (pt.SU2(5), [], {"basis": "anyon", "compiled": False}, "pass theory.anyons"),
        (pt.SU2(5), [pt.Skein({(1, 0): 2})], {"basis": "anyon"}, "curves alone"),
        (THEORIES[0], [], {"basis": "register"}, "its basis is 'anyon'"),
    ],
)
def test_a_basis_that_cannot_be(theory, loops, options, message):
    with pytest.raises(ValueError, match=message):
        pt.trace_test(theory, "T", loops, **options)
