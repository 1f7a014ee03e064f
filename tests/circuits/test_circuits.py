"""The three Hadamard tests: their values, their sizes and their export."""

import pickle
import random

import numpy as np
import pennylane as qml
import pytest
from dense import REFERENCE, Dense, close, random_loops, random_word, reference_case, skeins
from gates import cnots
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import pl_torus as pt

THEORIES = [*map(pt.SU2, (3, 4, 5, 6)), *map(pt.SO3, (3, 5, 9)), pt.Weyl(3), pt.Weyl(5)]
LOOPS = [(1, 2), (3, 1), (2, -1)]


def value(test, device="lightning.qubit"):
    node = test.qnode(device)
    assert isinstance(node, qml.QNode)
    x, y = node()
    return test.scale * complex(x, y)


def operations(test):
    return qml.workflow.construct_tape(test.qnode("torus.qubit"), level=0)().operations


@pytest.mark.parametrize(
    ("device", "most"), [("default.qubit", 16), ("lightning.qubit", 19), ("torus.qubit", 23)]
)
def test_reference_values(device, most):
    checked = 0
    for theory, g, loops, z in map(reference_case, REFERENCE):
        if len((test := pt.trace_test(theory, g, loops)).wires) <= most:
            assert value(test, device) == close(z)
            checked += 1
    assert checked >= 55


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
@pytest.mark.parametrize("mixed_state", ["purified", "sampled"])
@pytest.mark.parametrize("ancillas", ["each", "counter"])
def test_traces_against_dense_matrices(theory, mixed_state, ancillas):
    rng, dense = random.Random(f"{theory} {mixed_state} {ancillas}"), Dense(theory)
    for _ in range(6):
        word, loops = random_word(rng, theory.N), random_loops(rng, theory.N, 3)
        test = pt.trace_test(
            theory, word, skeins(loops), mixed_state=mixed_state, ancillas=ancillas
        )
        expected = close(dense.z(word, loops))
        assert test.estimate().value == expected
        assert value(test, "torus.qubit") == expected


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
@pytest.mark.parametrize("ancillas", ["each", "counter"])
def test_matrix_elements_against_dense_matrices(theory, ancillas):
    rng, dense = random.Random(f"{theory} {ancillas}"), Dense(theory)
    for _ in range(10):
        word, loops = random_word(rng, theory.N), random_loops(rng, theory.N, 3)
        matrix = dense.operator(word, loops)
        bra, ket = dense.random_entry(rng, matrix)
        states = map(dense.label, (bra, ket))
        test = pt.matrix_element_test(theory, word, skeins(loops), *states, ancillas=ancillas)
        assert test.estimate().value == close(matrix[bra, ket])


@pytest.mark.parametrize("ancillas", ["each", "counter"])
def test_coefficients(ancillas):
    rng = random.Random(0)
    for _ in range(20):
        a = [rng.randint(-6, 6) for _ in range(rng.randrange(7))]
        z = rng.choice([sum(x * rng.choice([1, -1]) for x in a), rng.randint(-40, 40)])
        test = pt.coefficient_test(a, z, ancillas=ancillas)
        assert test.scale == 2 ** len(a)
        assert value(test) == close(pt.coefficient(a, z))


@pytest.mark.parametrize("theory", [pt.SO3(5), pt.SU2(3), pt.Weyl(3)], ids=repr)
def test_tests_built_on_the_scalable_arithmetic(theory, force_scalable):
    for word in ("T^2 S T", "T^2 T", f"T^2 S T^{theory.N} S T^2 S"):
        test = pt.trace_test(theory, word, [(1, 2), (1, 1)])
        expected = close(Dense(theory).z(word, [(1, 2), (1, 1)]))
        assert test._program.work >= 2
        assert test.estimate().value == expected
        assert test.estimate("torus.qubit").value == expected


def test_many_loops():
    rng = random.Random(1)
    loops = [(rng.randrange(8), rng.choice([1, 3, 5])) for _ in range(20)]
    test = pt.trace_test(pt.SU2(4), "RL", loops, ancillas="counter")
    assert len(test.wires) <= 6 + 5 + 2
    assert value(test) == close(pt.wrt(pt.SU2(4), "RL", loops), 1e-6)
    assert value(pt.trace_test(pt.SO3(5), "RL", loops[:9])) == close(
        pt.wrt(pt.SO3(5), "RL", loops[:9])
    )
    a = [rng.randint(1, 9) for _ in range(20)]
    test = pt.coefficient_test(a, sum(a) % 2, ancillas="counter")
    assert value(test) == close(pt.coefficient(a, sum(a) % 2))


def test_the_zero_skein():
    test = pt.trace_test(pt.SU2(4), "RL", [(1, 0), pt.Skein({})])
    assert test.estimate(epsilon=0.1).value == test.estimate(epsilon=0.1, method="qae").value == 0


@pytest.mark.parametrize("N", [3, 7, 127, 2**32 - 5])
def test_the_papers_qubit_count_and_scale(N):
    test = pt.trace_test(pt.Weyl(N), "T^2 S T", LOOPS, mixed_state="sampled")
    assert 0 <= len(test.wires) - (2 * N.bit_length() + 3 + 1) <= 2
    assert test.scale == 2**3 * N**2


def test_the_number_of_fourier_transforms():
    def transforms(test):  # at these sizes each is one dense unitary
        specs = qml.specs(test.qnode("lightning.qubit"), level="device")()
        return specs.resources.gate_types.get("QubitUnitary", 0)

    rng, seen = random.Random(2), set()
    for theory in (pt.SU2(6), pt.SO3(15), pt.SO3(7)):
        for _ in range(25):
            g = pt.Monodromy(random_word(rng, theory.N))
            seen.add(count := transforms(pt.matrix_element_test(theory, g, [], 0, 0)))
            if np.gcd(g.matrix[1][0], theory.modulus) == 1:
                assert count == 1
            assert transforms(pt.trace_test(theory, g, basis="register")) <= 1
    assert seen == {0, 1}
    # Modulo 7 this is diagonal and not ±1, which no three shears are.
    assert transforms(pt.matrix_element_test(pt.SO3(7), [[2, 7], [7, 25]], [], 0, 0)) == 3
    assert transforms(pt.trace_test(pt.SO3(7), "(RL)^501", LOOPS, basis="register")) == 1


@pytest.mark.parametrize("compiled", [True, False])
def test_depth_is_linear_in_the_word_and_the_loops_and_quadratic_in_log_n(compiled):
    def depth(bits, letters, loops):
        case = pt.SO3(2**bits - 3), f"(T^2 S)^{letters}", [(3**k, 5**k) for k in range(loops)]
        return pt.trace_test(*case, compiled=compiled).resources().depth

    base = depth(8, 2, 16)
    assert base < depth(16, 2, 16) <= 4 * base
    assert base < depth(8, 2, 64) < depth(8, 2, 128) <= 2.2 * depth(8, 2, 64)
    assert depth(8, 8, 16) <= (1.1 if compiled else 4) * base


def test_the_scalable_fourier_transform_where_it_is_chosen_unforced():
    case = pt.SO3(33), "T^2 S T", [(1, 2)], 5, 7
    test = pt.matrix_element_test(*case)
    assert "OddFourier" in {
        op.label() for top in operations(test)[-1:] for op in top.decomposition()
    }
    assert test.estimate("lightning.qubit").value == close(
        Dense(case[0]).operator(*case[1:3])[5, 7]
    )


def test_sizes_stay_within_their_targets():
    def count(theory, word, loops=LOOPS):
        return pt.trace_test(theory, word, loops).resources().cnots

    assert count(pt.SU2(4), "RL", [(1, 0)]) <= 35
    for kind in (pt.SO3, pt.SU2, pt.Weyl):
        assert count(kind(2**32 - 5), "RL") <= 6 * count(kind(2**16 - 15), "RL")
    for theory in (pt.SU2(4), pt.SU2(5), pt.SO3(5), pt.SO3(127)):
        assert count(theory, "(RL)^500") <= 4 * count(theory, "RL")


CASES = {
    "SU2": lambda: pt.trace_test(pt.SU2(5), "T^5 S T^2 S", LOOPS),
    "SO3": lambda: pt.trace_test(pt.SO3(15), "RL", LOOPS[:2], ancillas="counter"),
    "Weyl": lambda: pt.trace_test(pt.Weyl(3), "T^2 S T", [pt.Skein({(1, 0): 1j, (1, 1): 2})]),
    "element": lambda: pt.matrix_element_test(pt.Weyl(17), "S T", LOOPS[:1], (1, 2), (3, 4)),
    "literal": lambda: pt.trace_test(pt.SO3(5), "RL", LOOPS[:1], compiled=False),
    "curves": lambda: pt.coefficient_test([(1, 0), (1, 1)], (0, 1), theory=pt.SU2(3)),
    "coefficient": lambda: pt.coefficient_test([1, 2, 3], 0, ancillas="counter"),
}


@pytest.mark.parametrize("name", CASES)
def test_resources_count_the_real_circuit(name):
    test = CASES[name]()
    resources = test.resources()
    assert (resources.cnots, resources.qubits) == (cnots(operations(test)), len(test.wires))
    circuit = qasm2.loads(test.to_qasm())
    assert circuit.count_ops()["cx"] == resources.cnots
    assert circuit.depth() <= resources.depth + 2  # the change of basis and the measurement


@pytest.mark.parametrize("name", CASES)
def test_qasm_reproduces_the_value(name, decomposition_mode):
    test = pickle.loads(pickle.dumps(CASES[name]()))
    parts = []
    for part in ("real", "imag"):
        circuit = qasm2.loads(test.to_qasm(part)).remove_final_measurements(inplace=False)
        parts.append(Statevector(circuit).probabilities([0]) @ [1, -1])
    assert test.scale * complex(*parts) == close(value(test))


def test_resources_at_64_bits():
    test = pt.trace_test(pt.SO3(2**64 - 59), "RL", LOOPS)
    resources = test.resources(epsilon=test.scale / 100)
    assert 10**5 < resources.cnots < 50 * 64**2
    assert resources.queries < resources.shots < 10**6
    assert "gauss" in resources.classical


def test_a_device_with_its_own_wire_labels():
    test = pt.trace_test(pt.SU2(4), "RL", [(1, 0)])
    device = qml.device("default.qubit", wires=list("hgfedcba"))
    assert [value(test, device), test.estimate(device).value] == close(
        [0.5411961 - 1.306562965j] * 2
    )


SMALL = pt.SU2(4), "RL", [(1, 0)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pt.trace_test(*SMALL, mixed_state="pure"), "mixed_state must be one of"),
        (lambda: pt.trace_test(*SMALL, ancillas=1), "ancillas must be one of"),
        (lambda: pt.matrix_element_test(*SMALL, 8, 0), "bra must lie in 0 … 7"),
        (lambda: pt.matrix_element_test(pt.Weyl(3), "S", [], (0, 0), 1), "ket must be a pair"),
        (
            lambda: pt.trace_test(*SMALL).qnode(qml.device("default.qubit", wires=3)),
            "needs 6 wires",
        ),
        (lambda: pt.trace_test(*SMALL).qnode("lighting.qubit"), "unknown device"),
        (lambda: pt.trace_test(*SMALL).qnode(5), "device must be"),
        (lambda: pt.trace_test(*SMALL, mixed_state="sampled").to_qasm(), "state must name"),
        (lambda: pt.trace_test(pt.Weyl(1001), "S").estimate(), "simulating 41 qubits.*try"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
