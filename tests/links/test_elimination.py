"""Surgeries from a theory's kept crossings, and sums in double-doubles, against exact values."""

import logging
import random
from fractions import Fraction

import pytest
from dense import close
from shadow import LINKS

import pl_torus as pt
from pl_torus.classical.links import double_double, elimination, floats, more_bits, remembered
from pl_torus.classical.links.more_bits import Accuracy, Budget
from pl_torus.classical.links.surgery import _as_a_sum, surgery_exact

THEORIES = [pt.SU2(4), pt.SU2(8), pt.SU2(6, root=11), pt.SU2(6, root=13), pt.SO3(7), pt.SO3(11)]


def draw_surgery(rng):
    while True:
        link = pt.Link.from_braid(rng.choices([1, -2, 3, 2, -1], k=rng.randint(4, 12)))
        slopes = [
            Fraction(rng.randint(-7, 7), rng.randint(1, 3)) for _ in range(link.num_components)
        ]
        for piece in link.surgery(*slopes)._pieces[0].simplest:
            if hasattr(piece, "diagram"):
                return piece


@pytest.mark.parametrize("theory", THEORIES, ids=str)
def test_elimination_matches_exact_value(theory):
    rng = random.Random(theory.N)
    for _ in range(12):
        surgery = draw_surgery(rng)
        parts = _as_a_sum(theory, surgery)
        result = elimination.plan_elimination(theory, parts.problem).evaluate().times(parts.factor)
        error = abs(complex(result) - complex(surgery_exact(theory, surgery)))
        assert error <= 1e-14 + result.error * 2.0**result.exponent < 1e-10


def test_elimination_declines_negative_brackets_and_large_tensors():
    [surgery] = LINKS["5_2"].surgery(3)._pieces
    for theory in (pt.SO3(7, root=2), pt.SU2(8, root=7)):
        assert elimination.plan_elimination(theory, _as_a_sum(theory, surgery).problem) is None
    problem = _as_a_sum(pt.SO3(127), surgery).problem
    assert elimination.plan_elimination(pt.SO3(127), problem) is not None
    pt.limits.memory = 2**20
    assert elimination.plan_elimination(pt.SO3(127), problem) is None


def test_large_crossings_are_kept_only_once_they_would_have_paid(caplog, monkeypatch):
    monkeypatch.setattr("pl_torus._support.timings.LINK_TABULATED", 400)
    theory, methods = pt.SO3(55), []
    caplog.set_level(logging.DEBUG, "pl_torus")
    for _ in range(25):
        remembered.forget()
        caplog.clear()
        pt.wrt(theory, pt.Link.from_braid([1, 1, 1, -2, 1, -2]).surgery(5))
        methods.append("Elimination" in caplog.text)
    assert not methods[0] and methods[-1]


@pytest.mark.parametrize("uses_planner", [False, True])
@pytest.mark.parametrize("theory", [pt.SO3(21, root=2), pt.SU2(20, root=3), pt.SO3(25)], ids=str)
def test_double_doubles_keep_their_estimated_error(theory, uses_planner, request):
    if uses_planner:
        request.getfixturevalue("planned")
    for name, slopes in [("4_1", [6]), ("5_2", [5]), ("L5a1", [-5, 2])]:
        problem = _as_a_sum(theory, LINKS[name].surgery(*slopes)._pieces[0]).problem
        summation = double_double.plan_double_double_sum(problem)
        numbers = double_double.DoubleDoubles(theory, summation.largest_colour)
        real = sum(
            Fraction(x) * Fraction(2) ** part.exponent
            for part in summation.parts(numbers, "")
            for x in [*part.values[:, 0].real, *part.values[:, 0].imag]
        )
        ball = more_bits.product_in_more_bits(
            theory, [problem], more_bits._one, Accuracy(150), Budget("")
        )
        mantissa, exponent = map(int, ball.real.mid().man_exp())
        rough = floats.in_floats(theory, floats.float_sum(problem), "")
        allowed = rough.error * 2.0**rough.exponent * double_double.ERROR_RATIO
        assert abs(real - mantissa * Fraction(2) ** exponent) <= allowed / 10


def test_double_doubles_repair_without_balls(monkeypatch):
    cases = [
        lambda: pt.turaev_viro(pt.SO3(21, root=2), LINKS["L6a4"]),
        lambda: pt.wrt(pt.SO3(51, root=2), LINKS["4_1"].surgery(6)),
        lambda: pt.jones(pt.SO3(61, root=2), LINKS["4_1"], 40),
    ]
    with monkeypatch.context() as patch:
        patch.setattr(more_bits, "ERROR_RATIO", 1)
        expected = [case() for case in cases]
    monkeypatch.setattr(more_bits, "product_in_more_bits", None)
    assert [case() for case in cases] == [close(x, 1e-9) for x in expected]


def test_kept_plan_counts_against_the_cache_bound():
    remembered.forget()
    pt.wrt(pt.SO3(7, root=2), LINKS["5_2"].surgery(3))
    [(history, byte_count)] = remembered._HISTORIES._entries.values()
    assert byte_count == 1000 + history.closed.own_bytes
