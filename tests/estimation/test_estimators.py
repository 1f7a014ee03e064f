"""Sampling and amplitude estimation: their error bounds, their costs, and failed jobs."""

import math

import numpy as np
import pennylane as qml
import pytest
from dense import close

import pl_torus as pt
from pl_torus.estimation.amplitude import _Search, expected_queries

CASE = pt.SU2(4), "RL", [(1, 0)]
Z = 0.5411961001 - 1.3065629649j


@pytest.mark.parametrize("mixed_state", ["purified", "sampled"])
def test_the_error_covers_the_truth_as_often_as_promised(mixed_state):
    test = pt.trace_test(*CASE, mixed_state=mixed_state)
    runs = [test.estimate("torus.qubit", epsilon=0.5, delta=0.2, seed=i) for i in range(100)]
    assert all(run.error <= 0.5 and run.shots == run.queries for run in runs)
    misses = np.array([abs(run.value - Z) for run in runs]) / runs[0].error
    assert np.mean(misses > 1) <= 0.2 and misses.mean() > 0.4  # valid, and nearly tight
    assert abs(np.mean([run.value for run in runs]) - Z) < runs[0].error / 6


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", "torus.qubit"])
def test_seeds_and_shots(device):
    test = pt.trace_test(*CASE, mixed_state="sampled")
    first, again, other = (test.estimate(device, shots=4001, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert first.shots == 4001 and first.normalized == close(first.value / test.scale)
    assert abs(first.value - Z) <= first.error
    x, y = test.qnode(device, shots=20000, seed=1)()
    assert abs(test.scale * complex(x, y) - Z) < 0.2


def test_the_plan_is_what_the_device_sees():
    device, test = qml.device("default.qubit"), pt.trace_test(*CASE)
    backend = pt.Backend(device, max_shots=1000)
    with qml.Tracker(device) as tracker:
        est = test.estimate(backend, shots=4500)
    plan = test.plan(backend, shots=4500)
    assert (plan.shots, plan.circuits, plan.jobs) == (est.shots, 10, 5)
    assert [tracker.totals[key] for key in ("shots", "executions", "batches")] == [4500, 10, 5]
    assert test.resources(epsilon=0.5).shots == test.estimate(epsilon=0.5).shots


def test_a_limit_on_circuits():
    device = qml.device("default.qubit", seed=0)
    test = pt.trace_test(pt.Weyl(3), "T S", mixed_state="sampled")
    for limit in (1, 6):
        with qml.Tracker(device) as tracker:
            assert test.estimate(pt.Backend(device, max_circuits=limit), shots=30).shots == 30
        assert tracker.totals["executions"] <= limit * tracker.totals["batches"]


def test_the_run_is_announced_first(capsys):
    pt.trace_test(*CASE).estimate(shots=100, progress=True)
    assert "100 shots of 2 circuits" in capsys.readouterr().err


class Flaky(qml.devices.DefaultQubit):
    """Raises ``error`` on the jobs whose numbers are given."""

    def __init__(self, error, failing):
        super().__init__(seed=0)
        self.error, self.failing, self.jobs = error, failing, 0

    def execute(self, circuits, execution_config=None):
        self.jobs += 1
        if self.jobs in self.failing:
            raise self.error
        return super().execute(circuits, execution_config)


@pytest.mark.parametrize(
    ("error", "failing", "kept"),
    [
        (OSError("lost"), [1, 2, 5, 6], 8000),
        (OSError("down"), range(3, 99), 2000),
        (KeyboardInterrupt(), [4], 3000),
    ],
)
def test_a_failed_job_keeps_the_shots_already_paid_for(error, failing, kept):
    test = pt.trace_test(*CASE)
    with pytest.warns(RuntimeWarning, match=f"keeps the {kept} shots"):
        est = test.estimate(pt.Backend(Flaky(error, failing), max_shots=1000), shots=10000)
    assert (est.shots, est.complete) == (kept, False)
    assert abs(est.value - Z) <= est.error == close(test.estimate(shots=kept).error)


@pytest.mark.parametrize("error", [OSError("lost"), KeyboardInterrupt()])
def test_a_pass_over_the_states_that_fails_midway_keeps_its_circuits(error):
    case = pt.Weyl(5), "T", [(0, 1)]
    test = pt.trace_test(*case, mixed_state="sampled")
    assert test.plan(shots=2000) == pt.Plan(50, 2000, 2)  # 32 circuits, and then 18
    with pytest.warns(RuntimeWarning, match="keeps the 1280 shots"):
        est = test.estimate(Flaky(error, [2, 3]), shots=2000, seed=0)
    assert not est.complete and abs(est.value - pt.wrt(*case)) <= est.error < 0.7 * test.scale


def test_a_run_with_nothing_to_keep_raises():
    with pytest.raises(OSError, match="down"):
        pt.trace_test(*CASE).estimate(Flaky(OSError("down"), range(99)), shots=100)


def test_interrupted_amplitude_estimation():
    with pytest.warns(RuntimeWarning, match="lost work"):
        est = pt.trace_test(*CASE).estimate(
            Flaky(KeyboardInterrupt(), [3]), epsilon=0.01, method="qae"
        )
    assert not est.complete and est.error > 0.01 and abs(est.value - Z) <= est.error


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit", "torus.qubit"])
def test_amplitude_estimation_recovers_signs(device):
    element = pt.matrix_element_test(pt.SO3(5), "T S", [(1, 1)], 2, 1)
    for test, epsilon in [
        (pt.trace_test(*CASE), 0.1),
        (element, 0.05),
        (pt.coefficient_test([1, 2, 3], 0), 0.2),
    ]:
        est = test.estimate(device, epsilon=epsilon, method="qae", seed=1)
        assert abs(est.value - test.estimate().value) <= est.error <= epsilon
        assert est.shots < est.queries < test.resources(epsilon=epsilon).shots


def test_amplitude_estimation_through_the_scalable_transform(force_scalable):
    test = pt.trace_test(pt.SO3(3), "RL", [(1, 1)])
    est = test.estimate(epsilon=0.1, method="qae", seed=0)
    assert abs(est.value - pt.wrt(pt.SO3(3), "RL", [(1, 1)])) <= est.error <= 0.1


@pytest.mark.parametrize("goal", [0.1, 0.01, 1e-3, 1e-4])
def test_the_amplitude_search_is_valid_and_takes_linear_queries(goal):
    rng, misses, costs = np.random.default_rng(0), 0, []
    for mean in [-1, -0.5, 0, 0.5, 1, *rng.uniform(-1, 1, 195)]:
        search, queries = _Search(goal, 0.1), 0
        while not search.done:
            multiple = search.advance()
            search.update(rng.binomial(64, math.cos(multiple * math.acos(mean) / 2) ** 2), 64)
            queries += 64 * multiple
        misses += abs(search.centre - mean) > search.radius + 1e-15
        costs.append(queries)
    assert misses <= 0.1 * 200
    assert 0.3 < np.quantile(costs, 0.9) / expected_queries(goal, 0.1, 1, 1) < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"epsilon": 1e-5}, r"scale is 6, would take about 4.31e\+12 shots.*try a larger epsilon"),
        ({"epsilon": 1e-300, "method": "qae"}, "would take about"),
        ({"epsilon": 0}, "epsilon must be positive"),
        ({"epsilon": float("nan")}, "epsilon must be positive"),
        ({"epsilon": 0.1, "delta": 1}, "delta must be positive and below 1"),
        ({"epsilon": 0.1, "shots": 10}, "not both"),
        ({"shots": 1}, "shots must be at least 2"),
        ({"shots": 10.5}, "shots must be a whole number"),
        ({"method": "qae"}, "needs epsilon"),
        ({"method": "mle"}, "method must be one of"),
        ({"mitigation": "zne"}, "mitigation must be one of"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        pt.trace_test(*CASE).estimate(**options)
