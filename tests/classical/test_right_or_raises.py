"""A call with default settings returns the right value, or raises."""

import cmath
import itertools
import math
import random
from fractions import Fraction

import pytest
from dense import close

import pl_torus as pt
from pl_torus.classical.links.cusped import is_cusped_value_zero
from pl_torus.classical.links.exact import is_jones_value_zero
from pl_torus.classical.numbers.accuracy import Scaled, divide_tolerance
from pl_torus.classical.numbers.logarithm import compute_logarithm
from pl_torus.classical.numbers.twins import Twins
from pl_torus.cli import main
from pl_torus.topology import tensor_order
from pl_torus.topology.cusped import closed_or_cusped


def test_cancellation_in_anyons_raises():
    manifold = pt.Manifold.seifert([(5, 1), (6, 1), (6, 1)], genus=10)
    for function in (pt.wrt, pt.turaev_viro):
        with pytest.raises(pt.AccuracyError, match="double precision"):
            function(pt.Anyons("SU(2)_46"), manifold)
        assert abs(function(pt.SU2(48), manifold)) < 1e-9
        assert function(pt.SU2(48), manifold, log=True) == -math.inf


@pytest.mark.parametrize("method", ["dp", "gauss"])
@pytest.mark.parametrize(("weight", "count"), [(0.001, 40), (1e-200, 8), (Fraction(1, 7**99), 30)])
def test_logarithm_of_small_value(method, weight, count):
    loops = [pt.Skein({(1, 0): weight})] * count
    unweighted = complex(pt.wrt_exact(pt.SU2(5), "RL", [(1, 0)] * count))
    result = pt.wrt(pt.SU2(5), "RL", loops, method=method, log=True)
    assert cmath.exp(result - count * math.log(weight)) == close(unweighted)


def test_logarithm_is_infinite_exactly_at_zeros():
    rng, zero_count = random.Random(0), 0
    for _ in range(60):
        theory = rng.choice([pt.SU2(4), pt.SU2(6), pt.SO3(5), pt.SO3(9)])
        space = rng.choice(["RL", "T", "RRL", "L(4,1)", "L(5,2)", "L(6,1)"])
        curves = [(rng.randint(0, 2), rng.randint(0, 2)) for _ in range(rng.randint(0, 3))]
        exact = pt.wrt_exact(theory, space, curves)
        result = pt.wrt(theory, space, [pt.Skein({v: 1e-90}) for v in curves], log=True)
        assert (result == -math.inf) == (exact == 0)
        assert cmath.exp(result + len(curves) * 90 * math.log(10)) == close(complex(exact))
        zero_count += exact == 0
    assert 5 < zero_count < 50


def test_unproven_zero_has_no_logarithm():
    def refuse():
        raise pt.LimitError("too large")

    with pytest.raises(pt.LimitError, match="whether it is 0; too large"):
        compute_logarithm(lambda floor: Scaled(0j, 1, int(floor) - 60), refuse)
    with pytest.raises(pt.AccuracyError):
        pt.wrt(pt.Anyons("Fibonacci"), "L(5,2)", log=True)
    rough = pt.Anyons.from_modular_data([[1, 1.618], [1.618, -1]], [1, -0.809 + 0.5878j])
    with pytest.warns(pt.AccuracyWarning), pytest.raises(pt.AccuracyError, match="told from 0"):
        pt.wrt(rough, "L(5,2)", log=True)


def test_exact_zero_tests_agree_with_floats():
    outcomes = set()
    for N, word in itertools.product((4, 6), ([1, 1], [1, 1, 1], [1, 1, 2, 2], [1, -2] * 3)):
        link = pt.Link.from_braid(word)
        for colour in (1, 2, N - 1):
            colours = [colour] * link.num_components
            is_zero = is_jones_value_zero(pt.SU2(N), link._diagram, colours)
            assert is_zero == (abs(pt.jones(pt.SU2(N), link, colours)) < 1e-7)
            outcomes.add(is_zero)
    assert outcomes == {False, True}


def test_exact_zero_test_of_cusped_manifolds():
    outcomes = set()
    for N, slope in itertools.product((3, 4), ("(2,1)", "(4,1)", "(1,1)")):
        manifold = closed_or_cusped(f"L5a1(0,0){slope}")
        is_zero = is_cusped_value_zero(pt.SU2(N), manifold)
        assert is_zero == (pt.turaev_viro(pt.SU2(N), f"L5a1(0,0){slope}") < 1e-7)
        outcomes.add(is_zero)
    assert outcomes == {False, True}


def test_divide_tolerance():
    value = Scaled(1, 6e-10)
    with divide_tolerance(3):
        assert not value.is_accurate()
    assert value.is_accurate()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1E+15", r"1\*10\^15 for the number, or 1\*E \+ 15"),
        ("q + 2e-3", "scientific notation"),
        ("(1-q^400000)/(3-q)", "does not divide"),
        ("2^9999999999", "memory"),
        ("(2^1000000+q+q^1000000)(1+q)", "memory"),
    ],
)
def test_laurent_rejects_text(text, message):
    with pytest.raises(ValueError, match=message):
        pt.Laurent(text)


def test_laurent_divides_by_leading_coefficient_of_any_size():
    divisor = pt.Laurent({0: 1, 1: 2**62 + 135})  # the first prime that the division tries
    assert divisor * pt.Laurent("1 - q^9") / divisor == pt.Laurent("1 - q^9")
    assert pt.Laurent("1*E + 15") == pt.Laurent("q + 15")


def test_slow_order_search_is_skipped(monkeypatch):
    monkeypatch.setattr(tensor_order, "_greedy", lambda *_: pytest.fail("the search started"))
    tensors = [(0, i, i + 1) for i in range(1, 600)]
    pt.limits.seconds = 1
    assert len(tensor_order.products(tensors, dict.fromkeys(range(601), 5), attempt=1)) == 598


def test_flag_with_two_values_is_an_error(capsys):
    assert main(["wrt", "RL", "-N", "5", "-N", "7"]) == 2
    assert "either -N 5 or -N 7; `pl-torus sweep TABLE -N 5,7`" in capsys.readouterr().err
    assert main(["wrt", "RL", "-N", "5", "-N", "5"]) == 0


@pytest.mark.parametrize("method", ["dp", "gauss"])
def test_term_below_float_range_is_not_a_proven_zero(method):
    tiny = Fraction(1, 10**400)
    loops = [pt.Skein({(0, 0): 1, (12, 0): -1, (1, 0): tiny})]  # the first two terms cancel
    exact = pt.wrt_exact(pt.SU2(3), "RL", loops)
    assert exact != 0 and pt.wrt(pt.SU2(3), "RL", loops, method=method, log=True).real > -2000


def test_product_of_values_divides_the_tolerance(monkeypatch):
    """Each factor's error alone is within the tolerance, and that of the product is not."""
    theory, value = pt.Anyons("Fibonacci"), Scaled(4, 3e-9)
    monkeypatch.setattr(Twins, "number", lambda *_: value)
    assert abs(pt.wrt(theory, "RL")) == close(4)
    with pytest.raises(pt.AccuracyError):
        pt.turaev_viro(theory, "RL")
    with pytest.raises(pt.AccuracyError):
        pt.wrt(theory, "L(2,1) # L(3,1)", log=True)


def test_zero_from_floats_is_not_taken_as_proven(monkeypatch):
    expected = pt.wrt(pt.SU2(5), "RL", [(1, 0)], log=True)
    monkeypatch.setattr("pl_torus.classical.dp.trace.by_dp", lambda *_: Scaled(0j, 0))
    assert pt.wrt(pt.SU2(5), "RL", [(1, 0)], method="dp", log=True) == close(expected)
