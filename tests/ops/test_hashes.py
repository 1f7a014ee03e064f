"""PennyLane takes operations with one hash for the same, so only equal ones may share it."""

import dataclasses
import random

import numpy as np
import pennylane as qml
import pytest

import pl_torus as pt
from pl_torus.synthesis.block import TorusBlock
from pl_torus.synthesis.phase import Phase
from pl_torus.synthesis.polynomial import Poly
from pl_torus.synthesis.primitives import AddConstant
from pl_torus.synthesis.routine import Circuit, Gate, Routine

COLLIDING = [-1, -2, 0, 1, 2**61 - 1, 2**61]  # as Python hashes them


def random_operation(rng):
    theory = rng.choice([pt.SO3(5), pt.SO3(5, root=-1), pt.SO3(5, root=-2), pt.SU2(3)])
    wires = rng.choice([[-1, -2, 0], [-2, -1, 0]])
    a, b = rng.choice(COLLIDING), rng.choice(COLLIDING)
    word = [rng.choice([-1, -2, 1]) for _ in range(2)]
    rotation = Circuit("turn", 3, (Gate("RX", float(a)).on(0),))
    makers = [
        lambda: pt.WeylShift(theory, (a, b), wires),
        lambda: pt.SymplecticPhase(theory, (a, b), wires),
        lambda: pt.SkeinLCU(theory, (a, b), [1, *wires]),
        lambda: pt.WeilT(theory, wires, a),
        lambda: pt.WeilS(theory, wires).pow(a % 3 - 2)[0],
        lambda: pt.Braiding(pt.SO3(5), word, wires, strands=4),
        lambda: TorusBlock(wires, AddConstant(3, a)),
        lambda: TorusBlock(wires, rotation, inverted=b == 0),
        lambda: TorusBlock(wires, Circuit("phase", 3, (Phase(Poly({1: a or 3}), 7).on(0),))),
    ]
    return rng.choice(makers)()


def test_equal_hashes_mean_equal_matrices():
    rng, first, repeats = random.Random(0), {}, 0
    for _ in range(700):
        op = random_operation(rng)
        other = first.setdefault(op.hash, op)
        assert hash(op) == op.hash
        if other is not op:
            repeats += 1
            matrices = (qml.matrix(x, wire_order=[-2, -1, 0, 1]) for x in (op, other))
            assert np.allclose(*matrices), (op, other)
    assert repeats > 100 and len({type(op) for op in first.values()}) == 7


def test_equal_operations_have_one_hash():
    first = pt.WeylShift(pt.SU2(5), (1, 2), range(4))
    assert first.hash == pt.WeylShift(pt.SU2(5), np.array([1, 2]), list(np.arange(4))).hash


def test_every_routine_has_all_its_data_in_fields():
    def kinds(base):
        return [y for x in base.__subclasses__() for y in kinds(x)] or [base]

    assert pt.trace_test and pt.jones_test  # which loads them all
    assert all(map(dataclasses.is_dataclass, kinds(Routine)))


@pytest.mark.parametrize("curves", [[(-1, -1), (-2, -2)], [(0, 1), (0, 2**61)]])
@pytest.mark.parametrize("kind", [pt.WeylShift, pt.SymplecticPhase])
def test_simplify_keeps_both_factors(kind, curves):
    a, b = (kind(pt.SU2(5), curve, range(4)) for curve in curves)
    found = qml.matrix(qml.simplify(a @ b), wire_order=range(4))
    assert np.allclose(found[:10, :10], (a.matrix() @ b.matrix())[:10, :10])


def test_the_cache_of_results_tells_braids_apart():
    def tape(word):
        braid = pt.Braiding(pt.SO3(5), word, [0, 1])
        return qml.tape.QuantumScript([qml.X(0), qml.X(1), braid], [qml.state()])

    tapes = [tape([1, -2, 1, -2]), tape([1, -1, 1, -2])]
    states = qml.execute(tapes, qml.device("default.qubit"), cache=True)
    for state, each in zip(states, tapes, strict=True):
        assert np.allclose(state, each.operations[-1].matrix()[:, 3])
