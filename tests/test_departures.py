"""The numerical points of docs/paper.md and docs/paper.md."""

import itertools

import numpy as np
import pennylane as qml
from dense import Dense, close

import pl_torus as pt
from pl_torus.classical.gauss.expansion import operators

THEORY = pt.Weyl(3)
DATA = range(1, 5)
USED = Dense(THEORY).used


def test_the_printed_generators_are_no_representation():
    dense = Dense(pt.Weyl(5))
    assert dense.rho("S^2") == close(np.eye(25))
    assert dense.rho("T S T S") == close(dense.rho("S T S T"))
    relation = dense.rho("S T " * 6)  # the identity in SL₂(ℤ), so a scalar if ρ were projective
    assert abs(np.trace(relation)) < 24
    assert [dense.z("T S T^-1 S^-1"), dense.z("T^2 S T")] == close([5, 5**0.5])


def test_su2_and_so3_are_true_representations():
    for theory in (pt.SU2(4), pt.SU2(5), pt.SO3(5), pt.SO3(7)):
        dense = Dense(theory)
        minus_parity = 2 * dense.projector - np.eye(dense.M)
        assert dense.rho("S^2") == close(minus_parity) == dense.rho("S T " * 3)
        assert dense.rho("T^2 S T") @ dense.e(1, 2) == close(dense.e(4, 3) @ dense.rho("T^2 S T"))


def hadamard_test(block, state, last=None):
    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.BasisState(state, DATA)
        qml.Hadamard(0)
        qml.ctrl(block, 0)()
        if last:
            last(0)
        qml.Hadamard(0)
        return qml.expval(qml.Z(0))

    return circuit()


def mean(block, states=USED, last=None):
    return np.mean([hadamard_test(block, int(state), last) for state in states])


def twist():
    pt.WeilT(THEORY, DATA)


def test_a_global_phase_changes_the_trace():
    def turned():
        twist()
        qml.GlobalPhase(np.pi)

    assert mean(turned) == close(-mean(twist)) and abs(mean(twist)) > 0.01


def test_each_loop_halves_the_signal():
    def block():
        pt.SkeinLCU(THEORY, (1, 0), ["a", *DATA])
        twist()

    assert mean(block) == close(pt.wrt(THEORY, "T", [(1, 0)]).real / (2 * 9)) != close(0)
    shots = [pt.trace_test(THEORY, "T", [(1, 0)] * m).plan(epsilon=0.03).shots for m in (1, 2)]
    assert shots[1] / shots[0] == close(4, 1e-3)


def test_the_padding_must_stay_out_of_the_trace():
    z = pt.wrt(THEORY, "T").real
    assert 9 * mean(twist) == close(z) != 16 * mean(twist, range(16))


def test_s_dagger_gives_the_imaginary_part():
    def block():
        twist()
        pt.WeilS(THEORY, DATA)
        twist()
        pt.WeilS(THEORY, DATA)

    z = pt.wrt(THEORY, "S T S T")
    assert abs(z.imag) > 1
    assert 9 * mean(block, last=qml.adjoint(qml.S)) == close(z.imag) == -9 * mean(block, last=qml.S)


def test_the_commutation_rule():
    dense = Dense(pt.Weyl(5))
    longitude, meridian = dense.e(1, 0), dense.e(0, 1)
    assert longitude @ meridian == close(dense.t(1) * dense.e(1, 1))
    assert longitude @ meridian == close(dense.t(2) * meridian @ longitude)
    assert meridian @ longitude != close(dense.t(2) * longitude @ meridian)


def test_the_weyl_basis_multiplies_with_one_term():
    space = operators(pt.Weyl(5))
    for p, s, r, u in itertools.product(range(5), repeat=4):
        [(point, power)] = space.move(p, s, [(r, u)])
        assert (point, power % 5) == (((p + r) % 5, (s + u) % 5), (p * u - s * r) % 5)


def test_the_control_reads_the_normalised_trace():
    test, dense = pt.trace_test(THEORY, "S T S T", compiled=False), Dense(THEORY)
    expected = np.trace(dense.rho("S T S T")) / 9
    assert complex(*test.qnode()()) == close(expected) == test.estimate().normalized
    assert abs(test.estimate(shots=10**5, seed=0).normalized - expected) < 0.02 < abs(expected.imag)


def test_the_sum_over_signs_is_twice_the_product():
    a = [3, 5, 7, 9]
    product = np.prod([pt.Skein((x, 0)) for x in a])
    signed = itertools.product(*[(x, -x) for x in a])
    assert sum(pt.Skein((sum(terms), 0)) for terms in signed) == 2 * product
    table = pt.coefficient_table(pt.Weyl(51), [(x, 0) for x in a])
    assert table[:25, 0] == close([pt.coefficient(a, z) for z in range(25)])


def test_a_word_is_short_only_with_powers():
    assert pt.Monodromy([[1, 10**9], [0, 1]]).word == "T^1000000000"


def test_random_signs_need_no_more_shots_than_the_circuit():
    a = [3, 5, 7, 9]
    for epsilon in (1, 0.1):
        classical = pt.sample_coefficient(a, 0, epsilon=epsilon).shots
        assert classical <= pt.coefficient_test(a, 0).plan(epsilon=epsilon).shots


def test_few_loops_need_no_table():
    pt.limits.memory = 10**5
    theory = pt.SO3(10**100 + 1)
    assert (
        pt.wrt(theory, "RL", [(1, 0)]) == close(pt.wrt(theory, "S RL S^-1", [(0, 1)])) != close(0)
    )


def test_the_symmetric_subspace():
    curves = itertools.product(range(5), repeat=2)
    tables = [pt.coefficient_table(pt.Weyl(5), [curve]).ravel() for curve in curves]
    assert np.linalg.matrix_rank(tables) == (5**2 + 1) // 2


def test_when_sums_wrap():
    a, z = [3, 5, 7], 1
    assert pt.coefficient(a, z, modulus=17) == pt.coefficient(a, z) == 1
    assert pt.coefficient(a, z, modulus=16) == 2  # −15 ≡ 1
    for compiled in (True, False):  # so both circuits must take a modulus above 16
        assert pt.coefficient_test(a, z, compiled=compiled).estimate("torus.qubit").value == close(
            1
        )
