"""T gates for a budget, and the circuits of amplitude estimation, against the exported gates."""

import json
import math

import pytest

import pl_torus as pt
from pl_torus.circuits.export import read_qasm

TEST = pt.trace_test(pt.SU2(4), "RL", [(1, 0)])


def by_hand(gates, budget):
    angles = [gate.angle for gate in gates if gate.angle is not None]
    gaps = [abs(math.remainder(angle, math.pi / 4)) for angle in angles]
    share = budget / sum(gap > 1e-12 for gap in gaps)
    each = round(1.149 * math.log2(1 / share) + 9.2)
    odd = (round(angle / (math.pi / 4)) % 2 for angle in angles)
    return sum(each if gap > share else t for gap, t in zip(gaps, odd, strict=True))


@pytest.mark.parametrize("N", [4, 7, 2**10])
@pytest.mark.parametrize("budget", [0.9, 1e-3, 1e-7])
def test_a_budget_for_the_whole_circuit(N, budget):
    test = pt.trace_test(pt.SU2(N), "RL", [(1, 0)])
    gates, _ = read_qasm(test.to_qasm())
    assert test.resources(synthesis_error=budget).t_gates == by_hand(gates, budget) > 0


@pytest.mark.parametrize("basis", ["anyon", "register"])
def test_the_deepest_circuit_is_as_those_that_are_run(basis, tmp_path):
    test = pt.trace_test(pt.SU2(5), "RL", [(1, 0)], basis=basis)
    epsilon = test.scale / 40
    run = test.estimate(epsilon=epsilon, method="qae", seed=0, record=tmp_path)
    assert abs(run.value - pt.wrt(pt.SU2(5), "RL", [(1, 0)])) <= run.error
    stages = json.loads((tmp_path / "run.json").read_text())["estimates"][""]["stages"]
    files = {row[2]: row[0] for stage in stages for row in stage if row[1] == "real"}
    (start, width), (longest, _) = (
        read_qasm((tmp_path / files[x]).read_text()) for x in (1, max(files))
    )
    iteration = longest[len(start) :][: (len(longest) - len(start)) // (max(files) // 2)]
    gates = start + 8 * iteration  # it holds the test 0.3 · √2 · 40 = 17 times
    found = test.resources(epsilon=epsilon, method="qae", synthesis_error=0.01)
    assert (found.qubits, found.cnots) == (width, sum(gate.name == "cx" for gate in gates))
    assert found.t_gates == by_hand(gates, 0.01) and "in all" in str(found) and 1 < max(files) <= 17
    assert found.totals["cnots"] == found.cnots * found.queries // 17


def test_a_wide_reflection_takes_one_qubit_and_few_gates():
    test = pt.trace_test(pt.SU2(2**64), "RL", [(1, 0)])
    once, found = test.resources(), test.resources(epsilon=test.scale / 40, method="qae")
    assert found.qubits == once.qubits + 1 and 17 * once.cnots < found.cnots < 30 * once.cnots


def test_what_cannot_be_counted():
    sampled = pt.trace_test(pt.SU2(4), "RL", mixed_state="sampled")
    assert sampled.resources(epsilon=0.1).queries is None
    for test, options, cause in (
        (sampled, {"epsilon": 0.1, "method": "qae"}, "purified"),
        (TEST, {"method": "qae"}, "needs epsilon"),
        (TEST, {"precision": 0.1, "synthesis_error": 0.1}, "not both"),
    ):
        with pytest.raises(ValueError, match=cause):
            test.resources(**options)


def test_a_circuit_is_counted_where_its_classical_sum_is_out_of_reach():
    wall = [i if i % 2 else -i for layer in range(100) for i in range(1 + layer % 2, 100, 2)]
    test = pt.jones_test(pt.SO3(5), pt.Link.from_braid(wall), mixed_state="sampled")
    found = test.resources()
    assert found.qubits == 100 and found.classical.startswith("out of reach")


def test_the_routed_test_is_not_passed_off_as_the_deepest_circuit():
    pytest.importorskip("pennylane_qiskit")
    test = pt.trace_test(pt.SO3(5), "RL", [(1, 0)])
    with pytest.raises(ValueError, match="do not route"):
        test.resources(epsilon=0.1, method="qae", device="ibm_fake")
