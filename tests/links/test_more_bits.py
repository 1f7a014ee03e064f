"""Sums that cancel, redone in balls; and Kashaev's invariant."""

import cmath
import json
import math
import os
import random

import flint
import pytest
from dense import DATA, close
from shadow import LINKS, random_braid, random_slope

import pl_torus as pt
from pl_torus._support.limits import WorkStoppedError
from pl_torus._support.processes import in_processes
from pl_torus.classical.links import kashaev, more_bits
from pl_torus.classical.links.balls import LinkBalls
from pl_torus.classical.links.more_bits import Accuracy
from pl_torus.classical.links.plan import plan_for
from pl_torus.classical.links.problem import ColouredSum, sums_for
from pl_torus.classical.links.surgery import surgery_ball, surgery_exact

pytestmark = pytest.mark.filterwarnings("error::pl_torus.AccuracyWarning")
braid = pt.Link.from_braid
LARGE = json.loads((DATA / "large_levels.json").read_text())
QUICK = {"4_1(6,1)": 201, "5_2(5,1)": 101, "L5a1(-5,1)(-5,2)": 51}


@pytest.mark.parametrize("row", [x for x in LARGE if x["N"] <= QUICK.get(x.get("manifold"), 0)])
def test_the_root_of_the_volume_conjecture(row):
    theory = pt.SO3(row["N"], root=2)
    tau = pt.wrt(theory, row["manifold"]) / pt.wrt(theory, "S3")
    assert tau == pytest.approx(complex(*row["tau"]), rel=1e-9)


def test_balls_hold_the_exact_value():
    rng = random.Random(0)
    for _ in range(25):
        link = braid([1, 2, *random_braid(rng, 3, rng.randint(2, 8))])
        theory = rng.choice([pt.SO3(11, root=2), pt.SO3(13, root=5), pt.SU2(8, root=3), pt.SU2(9)])
        [piece] = link.surgery(*(random_slope(rng) for _ in range(link.num_components)))._pieces
        found = surgery_ball(theory, piece, Accuracy(bits=150))
        assert found.overlaps(surgery_exact(theory, piece)._ball(300))
        assert found.rad() < 2.0**-149 * max(abs(complex(found)), 1)


def test_too_few_bits_are_noticed(monkeypatch):
    monkeypatch.setattr(more_bits, "_first_bits", lambda *_: 53)
    [row] = (x for x in LARGE if x.get("manifold") == "4_1(6,1)" and x["N"] == 101)
    test_the_root_of_the_volume_conjecture(row)


@pytest.mark.parametrize("N", [10**24 + 8, 10**40 + 8, 10**400 + 8])
def test_two_wrong_sums_that_agree_are_not_taken_as_right(N):
    unknot = braid([2, 1, -2, 1, 2, -1])
    assert pt.jones(pt.SU2(N, root=N // 2 + 1), unknot, 2) == close(1)
    assert pt.jones(pt.SU2(N), braid([1, 1, 1])) == close(1)


def test_the_ball_of_a_long_diagram_holds_its_exact_value():
    theory, [piece] = pt.SO3(7), braid([1, -2] * 100).surgery(3)._pieces
    found = surgery_ball(theory, piece, Accuracy())
    assert found.contains(surgery_exact(theory, piece)._ball(900)) and found.rad() < 1e-15


def test_another_thread_that_keeps_setting_the_precision(monkeypatch):
    def disturbed(*arguments):
        flint.ctx.prec = 53
        return LinkBalls(*arguments)

    monkeypatch.setattr(more_bits, "LinkBalls", disturbed)
    with pytest.raises(RuntimeError, match="another thread"):
        pt.jones(pt.SU2(20), LINKS["4_1"], 19)


def test_all_tries_together_keep_the_limit():
    plans = more_bits._summations(sums_for(LINKS["4_1"]._diagram, [2], 5), 100)
    pt.limits.seconds, budget = 1, more_bits.Budget("it")
    with pytest.raises(pt.LimitError, match="it in 100 bits"):
        for _ in range(10**9 // plans[0].cost.nanoseconds + 1):
            budget.spend(plans, 100)


def test_a_killed_worker_is_reported_as_one():
    with pytest.raises(WorkStoppedError, match="a worker was lost"):
        list(in_processes(os._exit, [1], 1))


def test_processes_give_the_same_sum(monkeypatch):
    monkeypatch.setattr(more_bits, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(more_bits, "cores", lambda: 2)
    [row] = (x for x in LARGE if x.get("manifold") == "4_1(6,1)" and x["N"] == 101)
    test_the_root_of_the_volume_conjecture(row)


def test_a_jones_value_that_cancels_against_habiros_sum():
    N, colour = 151, 100
    q = cmath.exp(2j * math.pi * 2 / N)
    factors = [2 * (q ** (colour + 1)).real - 2 * (q**k).real for k in range(1, colour + 1)]
    expected = sum(math.prod(factors[:k]) for k in range(N - colour - 1))
    assert pt.jones(pt.SO3(N, root=2), LINKS["4_1"], colour) == pytest.approx(expected, rel=1e-7)


def test_the_users_limit_decides_and_the_error_says_how():
    theory, manifold = pt.SO3(101, root=2), LINKS["L5a1"].surgery(-5, "-5/2")
    pt.limits.seconds = 3
    with pytest.raises(pt.LimitError, match=r"bits would take about .*limits\.seconds"):
        pt.wrt(theory, manifold)


@pytest.mark.parametrize("N", [3, 4, 5, 8, 31, 60])
def test_kashaevs_invariant_against_his_sums(N):
    q = cmath.exp(2j * math.pi / N)
    factorials = [math.prod(1 - q**j for j in range(1, k + 1)) for k in range(N)]
    expected = sum(abs(x) ** 2 for x in factorials)
    assert pt.jones(pt.SU2(N), LINKS["4_1"], N - 1) == pytest.approx(expected, rel=1e-10)
    if N < 10:  # Kashaev's sum for 5_2 cancels in floats
        terms = (
            factorials[m] ** 2 / factorials[k].conjugate() * q ** (-k * (m + 1))
            for m in range(N)
            for k in range(m + 1)
        )
        assert abs(pt.jones(pt.SU2(N), LINKS["5_2"], N - 1)) == close(abs(sum(terms)))


def test_kashaevs_invariant_goes_nearer_the_root_if_it_must(monkeypatch):
    monkeypatch.setattr(kashaev, "_FIRST_DISTANCE", 16)
    assert pt.jones(pt.SU2(5), LINKS["4_1"], 4) == close(50.47213595499959)


def test_the_reference_values_of_kashaevs_invariant():
    for row in (x for x in LARGE if "knot" in x and x["N"] > 2):
        found = pt.jones(pt.SU2(row["N"]), LINKS[row["knot"]], row["N"] - 1)
        assert abs(found) == pytest.approx(row["kashaev_modulus"], rel=1e-10)


def test_kashaevs_invariant_is_the_polynomials_value():
    rng = random.Random(1)
    for _ in range(20):
        link = braid(random_braid(rng, 3, rng.randint(1, 7)))
        N, root = rng.choice([(3, 1), (4, 1), (5, 3), (6, 1), (7, 9)])
        terms = pt.jones_polynomial(link, N - 1).terms.items()
        expected = sum(c * cmath.exp(-2j * math.pi * root * x / N) for x, c in terms)
        sign = (-1) ** ((N - 1) * (link.num_components - 1))
        assert pt.jones(pt.SU2(N, root=root), link, N - 1) == close(sign * expected)


def test_other_large_colours_point_to_the_polynomial():
    for colours in (5, [4, 1]):
        with pytest.raises(ValueError, match="jones_polynomial"):
            pt.jones(pt.SU2(5), LINKS["L5a1"], colours)
    with pytest.raises(ValueError, match="from 0 to 3"):
        pt.jones_test(pt.SU2(5), LINKS["4_1"], 4)


def test_a_face_is_sliced_to_keep_a_limit_and_not_to_reach_an_aim():
    diagram = LINKS["5_2"]._diagram
    problem, price = ColouredSum(diagram, [range(0, 300, 2)], 299), more_bits._price(1000)
    free = plan_for(problem, price)
    assert free.sliced == (0,)  # the knot's own colour
    assert plan_for(problem, price, memory=free.cost.memory / 2).cost == free.cost
    assert len(plan_for(problem, price, memory=free.cost.memory / 5).sliced) > 1
    pt.limits.memory = free.cost.memory // 2
    assert plan_for(problem, price).cost.allowed
