"""Coefficients of products of curves that are not colinear."""

import itertools
import random

import pytest
from dense import close

import pl_torus as pt

THEORIES = [pt.SU2(3), pt.SU2(4), pt.SO3(5), pt.Weyl(3)]


def by_enumeration(theory, curves, target):
    powers = {}
    for signs in itertools.product((1, -1), repeat=len(curves)):
        vectors = [(e * p, e * s) for e, (p, s) in zip(signs, curves, strict=True)]
        if (sum(p for p, _ in vectors), sum(s for _, s in vectors)) == target:
            k = sum(p * u - s * r for (r, u), (p, s) in itertools.combinations(vectors, 2))
            powers[k] = powers.get(k, 0) + 1
    return pt.Cyclotomic(theory.order, powers)


def random_product(rng, most, size):
    curves = [(rng.randint(-size, size), rng.randint(-size, size)) for _ in range(most)]
    curves = curves[: rng.randint(0, most)]
    signs = [rng.choice([1, -1]) for _ in curves]
    p, s = (sum(e * v[axis] for e, v in zip(signs, curves, strict=True)) for axis in (0, 1))
    return curves, rng.choice([(p, s), (p, s), (p, s), (p + 12, s), (p, s - 8)])


@pytest.mark.parametrize("theory", [*THEORIES, pt.SU2(101)], ids=repr)
@pytest.mark.parametrize("size", [2, 10**30])
def test_against_enumeration(theory, size):
    rng = random.Random(f"{theory} {size}")
    for _ in range(30):
        case = random_product(rng, 9, size)
        assert pt.coefficient(*case, theory=theory) == by_enumeration(theory, *case)


def test_colinear_curves_give_the_count():
    assert pt.coefficient([3, 5, 7, 9], 0, theory=pt.SU2(5)) == 2
    assert pt.coefficient([(2 * k, 3 * k) for k in (3, 5, 7, 9)], (0, 0), theory=pt.SU2(5)) == 2


def test_the_halves_meet():
    rng, theory = random.Random(0), pt.SU2(5)
    curves = [(rng.getrandbits(40), rng.getrandbits(40)) for _ in range(30)]
    target = sum(p for p, _ in curves), sum(s for _, s in curves)
    k = sum(p * u - s * r for (r, u), (p, s) in itertools.combinations(curves, 2))
    pt.limits.seconds = 10  # far too little for 2^30 steps
    assert pt.coefficient(curves, target, theory=theory) == pt.Cyclotomic(20, {k: 1})


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
@pytest.mark.parametrize("options", [{}, {"ancillas": "counter"}, {"compiled": False}], ids=str)
def test_the_circuits(theory, options):
    rng = random.Random(f"{theory} {options}")
    for _ in range(8):
        case = random_product(rng, 4, 2)
        test = pt.coefficient_test(*case, theory=theory, **options)
        assert test.scale == 2 ** len(case[0])
        expected = close(complex(by_enumeration(theory, *case)))
        assert test.estimate("torus.qubit").value == expected
        assert len(test.wires) > 16 or test.estimate().value == expected


@pytest.mark.parametrize("unit", [1, 10**30 + 1])
def test_sampling(unit):
    curves = [(unit * p, s) for p, s in [(1, 0), (0, 1), (1, 1), (1, -1), (2, 1)]]
    case, theory = (curves, (unit, 0)), pt.SO3(7)
    truth = complex(by_enumeration(theory, *case))
    est = pt.sample_coefficient(*case, theory=theory, epsilon=0.3, seed=0)
    assert abs(est.value - truth) <= est.error <= 0.3 < abs(truth.imag)


def test_refusals():
    with pytest.raises(TypeError, match="needs theory="):
        pt.coefficient([(1, 0)], (1, 0))
    with pytest.raises(ValueError, match="modulus does not go with theory"):
        pt.coefficient([(1, 0)], (1, 0), modulus=5, theory=pt.SU2(5))
    with pytest.raises(pt.LimitError, match="80 curves"):
        pt.coefficient([(3**k, 5**k) for k in range(80)], (0, 0), theory=pt.SU2(5))
