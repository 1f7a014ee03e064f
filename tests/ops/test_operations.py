"""The five operations against the dense definitions, through PennyLane's own machinery."""

import pickle

import numpy as np
import pennylane as qml
import pytest
from dense import Dense
from gates import assert_acts_as, cnots, elementary
from scipy.linalg import block_diag

import pl_torus as pt

NAMES = ["WeylShift", "SymplecticPhase", "WeilS", "WeilT", "SkeinLCU"]
CURVE = (2 + 10**30, -7)


def case(name, theory, spare=0):
    """(operation, its matrix on the used states, those states, its wires, its work wires)"""
    dense, work = Dense(theory), [f"w{i}" for i in range(spare)]
    wires = [f"q{i}" if i % 2 else 99 - i for i in range(theory.num_wires + (name == "SkeinLCU"))]
    used = dense.used
    if name == "WeilS":
        op, matrix = pt.WeilS(theory, wires, work_wires=work), dense.S
    elif name == "WeilT":
        op, matrix = pt.WeilT(theory, wires, power=-2, work_wires=work), dense.rho("T^-2")
    else:
        op = getattr(pt, name)(theory, CURVE, wires, work_wires=work)
        matrix = (dense.shift if name == "WeylShift" else dense.phase)(*CURVE)
    if name == "SkeinLCU":
        plus, minus = dense.e(*CURVE), dense.e(-CURVE[0], -CURVE[1])
        matrix = np.block([[plus + minus, plus - minus], [plus - minus, plus + minus]]) / 2
        used = np.concatenate([used, used + 2**theory.num_wires])
    return op, matrix, used, wires, work


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("theory", "spare"),
    [
        *((pt.SU2(N), 0) for N in (3, 4, 5, 6, 7)),
        *((pt.SO3(N), 0) for N in (3, 5, 9, 15)),
        *((pt.Weyl(3), 0), (pt.Weyl(5), 1), (pt.Weyl(17), 2), (pt.SO3(17), 2), (pt.SU2(19), 2)),
    ],
    ids=str,
)
def test_decomposition_to_cnots_and_rotations(name, theory, spare):
    op, matrix, used, wires, work = case(name, theory, spare)
    assert_acts_as(elementary([op]), matrix, used, wires, work)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("theory", "spare"), [(pt.SU2(3), 0), (pt.SO3(3), 2), (pt.Weyl(3), 0)], ids=str
)
def test_controls_adjoints_and_powers(name, theory, spare, decomposition_mode):
    op, matrix, used, wires, work = case(name, theory, spare)
    for z in (-1, 0, 2, -3, 101):
        power = np.linalg.matrix_power(matrix, z % (24 * theory.order))
        assert_acts_as(elementary([qml.pow(op, z)]), power, used, wires, work)
    assert_acts_as(elementary([qml.adjoint(op)]), matrix.conj().T, used, wires, work)
    for base, block, values in [
        (op, matrix, [1]),
        (qml.adjoint(op), matrix.conj().T, [0]),
        (op, matrix, [1, 0]),
    ]:
        controls, blocks = ["c", "d"][: len(values)], [np.eye(len(used))] * 2 ** len(values)
        blocks[int("".join(map(str, values)), 2)] = block
        states = np.concatenate([used + (i << len(wires)) for i in range(len(blocks))])
        controlled = qml.ctrl(base, controls, control_values=values)
        for ops in ([controlled], elementary([controlled])):
            assert_acts_as(ops, block_diag(*blocks), states, controls + wires, work)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("theory", "spare"),
    [(pt.SU2(3), 0), (pt.SU2(4), 0), (pt.SO3(5), 0), (pt.Weyl(3), 0), (pt.SO3(17), 2)],
    ids=str,
)
def test_pennylane_protocols(name, theory, spare):
    op, matrix, used, wires, work = case(name, theory, spare)
    numbers = {wire: i for i, wire in enumerate(op.wires)}  # on these, capture is checked too
    qml.ops.functions.assert_valid(op.map_wires(numbers))
    rows = used << spare
    np.testing.assert_allclose(qml.matrix(op)[np.ix_(rows, rows)], matrix, atol=1e-10)
    assert_acts_as([op], matrix, used, wires, work, "default.qubit")

    numbers = {wire: i for i, wire in enumerate(op.wires)}
    moved = qml.map_wires(pickle.loads(pickle.dumps(op)), numbers)
    assert type(moved) is type(op) and moved != op and moved.theory == theory
    assert_acts_as([moved], matrix, used, range(len(wires)), list(moved.work_wires))

    @qml.qnode(qml.device("default.qubit"))
    def circuit():
        qml.apply(op)
        return qml.state()

    assert name in qml.draw(circuit)()
    assert qml.specs(circuit, level=0)().resources.gate_types == {name: 1}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("spare", [0, 2])
def test_operations_can_be_inspected(name, spare):
    theory = pt.SO3(17)
    op, matrix, used, wires, work = case(name, theory, spare)
    arguments = {"WeilS": {}, "WeilT": {"power": -2}}.get(name, {"curve": CURVE})
    assert op.hyperparameters == {
        "theory": theory,
        "work_wires": qml.wires.Wires(work),
        **arguments,
    }
    assert all(getattr(op, key) == value for key, value in op.hyperparameters.items())
    assert (
        type(op)(wires=wires, **op.hyperparameters)
        == op
        == eval(repr(op), {name: type(op), "SO3": pt.SO3})
    )
    for given in (wires, op.wires):
        assert (
            type(op).compute_decomposition(wires=given, **op.hyperparameters) == op.decomposition()
        )
    assert op.adjoint().power == -op.power and op.adjoint().adjoint() == op
    inverse = eval(repr(op.adjoint()), {name: type(op), "SO3": pt.SO3})
    assert_acts_as([inverse], matrix.conj().T, used, wires, work)


def test_reprs():
    assert (
        repr(pt.WeilT(pt.SO3(3), [0, 1], 3, "a"))
        == "WeilT(SO3(3), wires=[0, 1], power=3, work_wires=['a'])"
    )
    assert (
        repr(pt.WeylShift(pt.SO3(3), (1, 2), [0, 1])) == "WeylShift(SO3(3), (1, 2), wires=[0, 1])"
    )


def test_shifts_and_phases_stay_small_with_work_wires():
    def count(N):
        theory = pt.SO3(N)
        op = pt.SkeinLCU(theory, (3, 5), range(theory.num_wires + 1), work_wires=["a", "b"])
        assert not op.has_matrix
        return cnots([op])

    assert count(2**16 - 15) < 4 * count(2**8 - 5)


@pytest.mark.parametrize("name", ["WeylShift", "SkeinLCU", "WeilS"])
def test_a_control_is_cheap(name, decomposition_mode):
    op = case(name, pt.SU2(15), spare=2)[0]
    assert cnots([qml.ctrl(op, "c")]) < 1.7 * cnots([op])


def test_dense_synthesis_past_the_limit_asks_for_work_wires():
    with pytest.raises(pt.LimitError, match="allow more work wires"):
        elementary([pt.WeilS(pt.SO3(2**20 + 1), range(21))])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pt.WeilS(pt.SU2(5), range(3)), r"WeilS for SU2\(5\) needs 4 wires; got 3"),
        (lambda: pt.SkeinLCU(pt.SO3(5), (1, 0), range(3)), "needs 4 wires, the ancilla first"),
        (lambda: pt.WeilS(pt.SO3(3), [0, 0]), "must not overlap"),
        (lambda: pt.WeilT(pt.SO3(3), [0, 1], work_wires=[1]), r"overlap; \[1\] appear twice"),
        (lambda: pt.WeilT(pt.SO3(3), [0, 1], power=0.5), "power must be a whole number"),
        (lambda: pt.WeylShift(pt.SO3(3), (1, 0.5), [0, 1]), "whole number"),
        (lambda: pt.WeylShift(3, (1, 0), [0, 1]), "theory must be"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
