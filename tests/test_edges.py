"""Threads, limits, and input that is ordinary though unusual."""

import itertools
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import flint
import pytest
import sympy
import torch
from dense import close

import pl_torus as pt
from pl_torus.algebra.skein import as_insertions
from pl_torus.classical.costs import wrt_costs
from pl_torus.classical.gauss.expansion import expand, integer_operators, operators, states
from pl_torus.classical.gauss.expansion_size import expansion_size


@pytest.fixture
def in_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as pool:
        yield lambda function, cases: list(pool.map(function, cases))
    sys.setswitchinterval(interval)


def test_balls_in_threads(in_threads):
    def value(m):
        return pt.wrt(pt.SU2(8), "RL", [(1, 0)] * m, method="gauss"), pt.wrt_exact(
            pt.SU2(8), "T", [(1, 0)] * m
        ).digits(m)

    cases, before = [30, 400] * 8, flint.ctx.prec
    assert in_threads(value, cases) == list(map(value, cases)) and flint.ctx.prec == before


def test_circuits_and_layers_in_threads(in_threads):
    def value(k):
        z = pt.nn.wrt(
            pt.SO3(3), "T", [[(k, 1)]], torch.ones(1, 1).double(), qdevice="lightning.qubit"
        )
        assert torch.get_default_dtype() == torch.float32
        return z.item(), pt.trace_test(pt.SO3(3), "T", [(k, 1)]).estimate("cirq.simulator").value

    for k, values in enumerate(in_threads(value, range(8))):
        assert list(values) == close([pt.wrt(pt.SO3(3), "T", [(k, 1)])] * 2, 1e-12)


@pytest.mark.parametrize(
    "device", ["qiskit.aer", "devices/ibm_fake.toml", "cirq.simulator", "lightning.qubit"]
)
def test_a_seed_fixes_the_sequence_of_calls(device):
    def calls(seed):
        node = pt.coefficient_test([1], 0).qnode(device, shots=500, seed=seed)
        return [tuple(map(float, node())) for _ in range(3)]

    first = calls(1)
    assert first == calls(1) and len(set(first)) == 3 == len(set(calls(None)))
    assert any(x != y for x, y in first)


def test_the_samples_of_a_batch_are_independent():
    z = pt.nn.wrt(
        pt.SO3(3), "T", [[(1, 0)]], torch.ones(3, 1, 1), qdevice="qiskit.aer", shots=500, seed=0
    )
    assert len(set(z.tolist())) == 3


@pytest.mark.parametrize(
    "call",
    [
        lambda: pt.Cyclotomic(100003, {1: 1}) + pt.Cyclotomic(100019, {1: 1}),
        lambda: pt.Cyclotomic(5, {0: 2, 1: 1}) ** 10**12,
        lambda: 1 / pt.Cyclotomic(100003, {0: 2, 1: 1, 5: 1}),
        lambda: pt.trace_test(pt.SU2(10**1000), "RL").resources(),
        lambda: pt.trace_test(pt.SU2(10**100), "RL").estimate(),
        lambda: pt.WeilT(pt.SU2(10**1000), range(3323)).decomposition(),
        lambda: pt.Skein((1, 0)) ** 10**6,
        lambda: (pt.Skein((1, 0)) + pt.Skein((0, 1))).threaded(1000),
        lambda: pt.Skein((0, 0)) ** 10**15,
        lambda: pt.coefficient(range(10**12), 0),
        lambda: pt.coefficient(range(10**30), 0),
        lambda: pt.wrt(pt.SU2(5), "RL", itertools.repeat((1, 0))),
        lambda: pt.wrt(pt.SU2(10**100), "RL", [(1, 0), (0, 1)] * 500_000),
    ],
)
def test_work_past_a_limit_is_refused(call):
    with pytest.raises(pt.LimitError, match="would take about"):
        call()


def test_large_work_that_is_easy_is_done():
    assert pt.Cyclotomic(5, {1: -1}) ** (10**30 + 1) == pt.Cyclotomic(5, {1: -1})
    theory, loops = pt.SU2(10**100), [(k, 2 * k) for k in range(1, 101)]
    moved = pt.wrt(theory, "L^-2 RL L^2", [(k, 0) for k in range(1, 101)])
    assert pt.wrt(theory, "RL", loops) == close(moved)
    costs = wrt_costs(pt.SU2(10000), as_insertions(loops[:40]))
    assert min(costs, key=costs.get) == "gauss"


def test_the_bound_on_the_expansion_holds_and_sees_any_lattice():
    rng = random.Random(0)
    for _ in range(150):
        theory, (a, b, c, d) = (
            pt.SU2(rng.choice([3, 8, 10**20])),
            (rng.randint(-(10**6), 10**6) for _ in "abcd"),
        )
        small = [(rng.randint(-2, 2), rng.randint(0, 1)) for _ in range(rng.choice([3, 9, 14]))]
        insertions = as_insertions([(a * x + b * y, c * x + d * y) for x, y in small])
        for space in (operators(theory), states(theory, (1,)), integer_operators(5)):
            terms, _ = expansion_size(space, insertions)
            assert len(expand(space, insertions, int, lambda value, _: value)) <= terms
        assert terms <= 2 * 29 * 15


def test_exact_number_types():
    expected = pt.wrt_exact(pt.SU2(5), "RL", [(1, 0), (2, 3)]) / 3
    for whole, third in [(sympy.Integer, sympy.Rational(1, 3)), (flint.fmpz, flint.fmpq(1, 3))]:
        loops = [pt.Skein({(whole(1), whole(0)): third}), sympy.Matrix([2, 3])]
        assert pt.wrt_exact(pt.SU2(whole(5)), sympy.Matrix([[2, 1], [1, 1]]), loops) == expected
        assert pt.Cyclotomic(
            whole(3), {0: third}
        ) == third and expected / third == expected * whole(3)
    assert (
        pt.wrt_exact(
            pt.SU2(Decimal(5)), flint.fmpz_mat([[2, 1], [1, 1]]), sympy.Matrix([[1, 0], [2, 3]])
        )
        == 3 * expected
    )
    assert (
        pt.wrt_exact(pt.SU2(3), "I", [pt.Skein({(0, 0): sympy.I / 3})])
        == pt.Cyclotomic(4, {1: 4}) / 3
    )
    assert pt.wrt(pt.SU2(3), "I", [pt.Skein({(0, 0): sympy.sqrt(2)})]) == close(4 * 2**0.5)
    assert pt.coefficient(sympy.Matrix([3, 5, 7, 9]), sympy.Integer(0)) == 2
    assert pt.sample_coefficient([1], 1, epsilon=sympy.Rational(1, 4)).error <= 0.25


@pytest.mark.parametrize("name", ["b++RL(0,0)", "bo+RL", "T x I / [ 2,1 | 1,1 ] : #1"])
def test_names_as_they_are_printed(name):
    assert pt.Monodromy(name) == pt.Monodromy("RL")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pt.Monodromy("b++RL(1,2)"), "Dehn filling"),
        (lambda: pt.Monodromy("bn+LRLR"), "non-orientable"),
        (lambda: pt.SU2(sympy.Rational(11, 2)), "must be a whole number"),
        (lambda: pt.sample_coefficient([1], 1, epsilon=1, delta=5e-324), "delta must be at least"),
        (lambda: pt.Cyclotomic(5, []), "must map powers"),
        (lambda: pt.plot.sweep([]), "what pl_torus.sweep returned"),
    ],
)
def test_clear_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
