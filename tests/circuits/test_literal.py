"""The paper's own circuits: what they show, and that the compiler agrees with them."""

import random

import pennylane as qml
import pytest
from dense import Dense, close, random_loops, random_word

import pl_torus as pt

THEORIES = [*map(pt.SU2, (3, 4, 5)), *map(pt.SO3, (3, 5, 9)), pt.Weyl(3)]


def random_case(rng, theory):
    word = rng.choice([random_word(rng, theory.N), "R L^2", "(R^2 S)^-2 L^-1"])
    return theory, word, random_loops(rng, theory.N, 2, weights=())


def by_qnode(test, device):
    return test.scale * complex(*test.qnode(device)())


def test_the_circuit_is_the_five_operations_under_one_control():
    test = pt.trace_test(pt.SU2(5), "T^2 S L", [(1, 0), (2, 3)], compiled=False)
    node = test.qnode("default.qubit")
    block = qml.workflow.construct_tape(node, level=0)().operations[2:]
    assert all(op.control_wires.tolist() == [0] for op in block)
    assert [type(op.base) for op in block] == [
        *[pt.SkeinLCU] * 2,
        *[pt.WeilS, pt.WeilT, pt.WeilS, pt.WeilS, pt.WeilT],
    ]
    assert [op.base.power for op in block[2:]] == [-1, -1, 1, 1, 2]
    assert [abs(op.base.curve[1]) for op in block[:2]] == [0, 3]
    assert qml.specs(node, level=0)().resources.gate_types["C(SkeinLCU)"] == 2
    assert all(name in qml.draw(node)() for name in ("SkeinLCU(2,3)", "WeilS†", "WeilT^2"))


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
@pytest.mark.parametrize("mixed_state", ["purified", "sampled"])
def test_the_compiler_agrees_on_traces(theory, mixed_state):
    rng = random.Random(f"{theory} {mixed_state}")
    for _ in range(5):
        case = random_case(rng, theory)
        literal = pt.trace_test(*case, mixed_state=mixed_state, compiled=False)
        compiled = pt.trace_test(*case, mixed_state=mixed_state)
        assert literal.scale == compiled.scale
        assert literal.estimate().value == close(compiled.estimate().value)
        assert by_qnode(literal, "torus.qubit") == close(pt.wrt(*case))


@pytest.mark.parametrize("theory", [*THEORIES, pt.SO3(67), pt.Weyl(17)], ids=repr)
def test_the_compiler_agrees_on_matrix_elements(theory):
    rng, dense = random.Random(repr(theory)), Dense(theory)
    for _ in range(5):
        case = random_case(rng, theory)
        states = [*map(dense.label, dense.random_entry(rng, dense.operator("T S", case[2])))]
        values = [
            pt.matrix_element_test(*case, *states, compiled=compiled).estimate("torus.qubit").value
            for compiled in (False, True)
        ]
        assert values == close([pt.matrix_element(*case, *states)] * 2)


def test_the_compiler_agrees_on_coefficients():
    rng = random.Random(0)
    for _ in range(10):
        a = [rng.randint(-3, 3) for _ in range(rng.randrange(4))]
        z = rng.choice([sum(x * rng.choice([1, -1]) for x in a), rng.randint(-9, 9)])
        values = [pt.coefficient_test(a, z, compiled=c).estimate().value for c in (False, True)]
        assert values == close([pt.coefficient(a, z)] * 2)


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit", "cirq.simulator"])
def test_it_is_an_ordinary_test(device, decomposition_mode):
    case = pt.SU2(4), "RL", [(1, 0)]
    test, z = pt.trace_test(*case, compiled=False), pt.wrt(*case)
    assert by_qnode(test, device) == close(z, 1e-6)
    for options in ({"method": "qae"}, {"mitigation": "mirror"}):
        est = test.estimate(epsilon=0.5, seed=0, **options)
        assert abs(est.value - z) <= est.error < 1


def test_the_papers_qubit_count():
    options = {"mixed_state": "sampled", "max_work_wires": 0, "compiled": False}
    test = pt.trace_test(pt.Weyl(127), "T^2 S T", [(1, 2), (3, 1), (2, 1)], **options)
    assert len(test.wires) == 2 * 7 + 3 + 1


@pytest.mark.parametrize(
    ("g", "loops", "options", "message"),
    [
        ("RL", [], {"ancillas": "counter"}, "ancillas='counter' has no literal form"),
        ("RL", [(1, 0), 2 * pt.Skein((1, 0))], {}, r"loops\[1\] is a Skein.*no literal form"),
        ("(RL)^1000000000000", [], {}, "letter by letter"),
    ],
)
def test_what_has_no_literal_form_is_refused_by_name(g, loops, options, message):
    with pytest.raises(ValueError, match=message):
        pt.trace_test(pt.SU2(5), g, loops, compiled=False, **options)
