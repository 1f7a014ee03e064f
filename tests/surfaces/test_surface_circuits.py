"""DehnTwist and the two Hadamard tests."""

import pickle
import random

import numpy as np
import pennylane as qml
import pytest

import pl_torus as pt

split = pt.Manifold.from_heegaard_splitting


def list_basis_indices(theory, genus):
    states = np.delete(pt.list_surface_states(theory, genus), [1, -1], axis=1)
    bit_count = (theory.dimension - 1).bit_length()
    anyons = states // (1 + isinstance(theory, pt.SO3))
    return anyons @ 2 ** (bit_count * np.arange(anyons.shape[1])[::-1]), bit_count * anyons.shape[1]


@pytest.mark.parametrize(
    ("theory", "genus"),
    [
        (pt.SO3(5), 1),
        (pt.SO3(5), 2),
        (pt.SO3(5, root=4), 3),
        (pt.SU2(3), 3),
        (pt.SO3(7), 2),
        (pt.SU2(5, root=9), 2),
        (pt.SU2(9), 1),
    ],
    ids=str,
)
def test_twist_matrix_matches_representation(theory, genus):
    indices, width = list_basis_indices(theory, genus)
    for curve in [f"{x}{i + 1}" for x in "mnlcs" for i in range(genus - (x in "cs"))]:
        matrix = qml.matrix(pt.DehnTwist(theory, genus, curve, range(width), power=-2))
        expected = pt.compute_representation(theory, pt.MappingClass(genus, f"{curve}^-2"))
        assert np.allclose(matrix[np.ix_(indices, indices)], expected, rtol=0, atol=1e-11), curve


@pytest.mark.parametrize("curve", ["m2", "l1", "c1"])
def test_twist_is_a_valid_operation(curve):
    op = pt.DehnTwist(pt.SO3(5), 2, curve, ["a", "b", "c"], power=3)
    qml.ops.functions.assert_valid(op, skip_differentiation=True)
    matrix = qml.matrix(op)
    assert np.allclose(qml.matrix(op.adjoint()), matrix.conj().T)
    assert np.allclose(qml.matrix(op.pow(2)[0]), matrix @ matrix)
    assert qml.equal(pickle.loads(pickle.dumps(op)), op)
    assert qml.equal(eval(repr(op), {"DehnTwist": pt.DehnTwist, "SO3": pt.SO3}), op)

    gate_set = {"CNOT", "RY", "RX", "RZ", "Hadamard", "PhaseShift", "GlobalPhase"}
    tape = qml.tape.QuantumScript([qml.ctrl(op, "control")])
    [tape], _ = qml.transforms.decompose(tape, gate_set=gate_set)
    controlled = qml.matrix(tape, wire_order=["control", "a", "b", "c"])
    assert np.allclose(controlled, qml.math.block_diag([np.eye(8), matrix]))
    assert sum(x.name == "CNOT" for x in tape.operations) <= {"m": 2, "l": 4, "c": 8}[curve[0]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((pt.SO3(7, root=2), 2, "l1", range(6)), "not unitary"),
        ((pt.SO3(5), 2, "l1", range(4)), "needs 3 wires"),
        ((pt.SO3(5), 2, "c2", range(3)), "no curve"),
        ((pt.SO3(5), 2, "b", range(3)), "curve='l1' and power=-1"),
        ((pt.Weyl(5), 2, "l1", range(3)), "take SU2 or SO3"),
        ((pt.SO3(10**9 + 1), 2, "c1", range(87)), "would take about"),
    ],
)
def test_invalid_twist_is_rejected(arguments, message):
    with pytest.raises(ValueError, match=message):
        pt.DehnTwist(*arguments)


@pytest.mark.parametrize(
    ("theory", "genus"),
    [
        (pt.SO3(3), 2),
        (pt.SO3(5), 3),
        (pt.SO3(5, root=4), 2),
        (pt.SU2(4, root=3), 2),
        (pt.SO3(9), 1),
        (pt.SU2(3), 2),
        (pt.SO3(7, root=6), 2),
    ],
    ids=str,
)
def test_circuits_measure_the_classical_value(theory, genus):
    rng = random.Random(genus)
    curves = [f"{x}{i + 1}" for x in "mnlcs" for i in range(genus - (x in "cs"))]
    word = " ".join(
        f"{x}^{rng.choice([-1, 1, 2])}" for x in rng.sample(2 * curves, 2 * len(curves))
    )
    f, colours = (
        pt.MappingClass(genus, word),
        range(0, theory.N - 1, 1 + isinstance(theory, pt.SO3)),
    )
    loops = [(f"l{min(genus, 2)}", colours[-1]), ("m1", colours[len(colours) > 1])]
    for mixed_state in ("purified", "sampled"):
        value = pt.trace_test(theory, f, loops, mixed_state=mixed_state).estimate().value
        assert value == pytest.approx(pt.wrt(theory, f, loops), abs=1e-9)
    value = pt.manifold_test(theory, -split(f), loops).estimate().value
    assert value == pytest.approx(pt.wrt(theory, -split(f), loops), abs=1e-9)


def test_inner_twist_on_wider_registers():
    manifold = split(pt.MappingClass(3, "l1 l2 l3 c1^2 c2^-1 n2 l2^-1 m2^2 c1 l2 l1 l3"))
    for theory in (pt.SO3(7), pt.SU2(4)):
        value = pt.manifold_test(theory, manifold).estimate().value
        assert value == pytest.approx(pt.wrt(theory, manifold), abs=1e-9)


def test_gate_counts():
    f = pt.MappingClass("S_2", "aBcBcDeDcB")
    test = pt.trace_test(pt.SO3(5), f, mixed_state="sampled")
    assert (test.resources().qubits, test.scale) == (4, 5)
    assert test.resources().cnots == test.to_qasm(state=0).count("cx ") <= 54
    large = pt.manifold_test(pt.SO3(5), split(pt.MappingClass(20, "l10 c10 n10")))
    assert large.resources().qubits == 58 and large.resources().cnots <= 20 + 34 + 2


def test_sampling_mitigation_export_and_pickle(tmp_path):
    theory, f = pt.SO3(5), pt.MappingClass("S_2", "aBcDDe")
    trace = pt.trace_test(theory, f, mixed_state="sampled")
    splitting = pt.manifold_test(theory, split(f), [("l1", 2)])
    for test, expected, options in [
        (trace, pt.wrt(theory, f), {"mitigation": "mirror"}),
        (pt.trace_test(theory, f), pt.wrt(theory, f), {"method": "qae"}),
        (splitting, pt.wrt(theory, split(f), [("l1", 2)]), {"mitigation": "verified"}),
    ]:
        copy = pickle.loads(pickle.dumps(test))
        estimate = copy.estimate(epsilon=0.3, seed=1, **options)
        assert abs(estimate.value - expected) <= estimate.error <= 0.3
        assert copy._key() == test._key()
    assert trace.export(tmp_path / "run", shots=1000).circuits == 10
    in_curves = pt.MappingClass(2, "m1^-1 l1 c1^-1 l2^2 m2^-1")
    assert pt.manifold_test(theory, in_curves, mixed_state="sampled")._key() == trace._key()
    assert pt.manifold_test(theory, split(f))._key() != pt.manifold_test(theory, f)._key()


def test_unsupported_requests_are_rejected():
    theory, f = pt.SO3(5), pt.MappingClass("S_2", "aB")
    for options in ({"compiled": False}, {"basis": "register"}, {"ancillas": "counter"}):
        with pytest.raises(ValueError, match="has one circuit"):
            pt.trace_test(theory, f, **options)
    with pytest.raises(ValueError, match="manifold_test takes"):
        pt.trace_test(theory, split(f))
    with pytest.raises(ValueError, match="no circuit"):
        pt.manifold_test(theory, "Bundle(S_2, aB) # L(3,1)")
