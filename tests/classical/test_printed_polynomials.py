"""Polynomials as other programs print them, and what one can do with them."""

import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
import torch

import pl_torus as pt
from pl_torus import Laurent

q = Laurent("q")


def random_polynomial(rng, denominator=1):
    offset = Fraction(rng.randrange(denominator), denominator)
    sizes = [0, 1, -1, 7, -12, 10**30]
    return Laurent({offset + k: rng.choice(sizes) for k in range(rng.randint(-6, 1), 4)})


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("t^(-2)-t^(-1)+ 1-t+ t^2", {-2: 1, -1: -1, 0: 1, 1: -1, 2: 1}),
        ("1 + 1/q^2 - 3/q - 2 q", {-2: 1, -1: -3, 0: 1, 1: -2}),
        ("(1 - x + 2*x^3)/x^2", {-2: 1, -1: -1, 1: 2}),
        ("-(1/Sqrt[q]) - q^(-5/2)", {Fraction(-1, 2): -1, Fraction(-5, 2): -1}),
        ("'-q^-4 + q", {-4: -1, 1: 1}),
        ("$-A^{-4} + 3A$", {-4: -1, 1: 3}),
        ("t⁻² − 2t", {-2: 1, 1: -2}),
        ("q (1 + q)^2", {1: 1, 2: 2, 3: 1}),
    ],
)
def test_printed_forms(text, terms):
    assert Laurent(text).terms == terms


@pytest.mark.parametrize(
    "text",
    ["", "nan", "t2", "1.5*q", "2 3", "2 q^3/2", "q/(2 q)", "1/(1+q)", "q^(1/0)", "(q", "(" * 999],
)
def test_other_text_is_refused(text):
    with pytest.raises(ValueError):
        Laurent(text)


def test_text_is_never_evaluated(tmp_path):
    with pytest.raises(ValueError, match="cannot read"):
        Laurent(f"open('{tmp_path}/x', 'w')")
    assert not list(tmp_path.iterdir())
    with pytest.raises(pt.LimitError):
        Laurent("(1 + q)^99999999999")


def test_two_variables():
    for given in ("q + t", sympy.sympify("alpha * mu")):
        with pytest.raises(ValueError, match="one variable, and this has both"):
            Laurent(given)


def test_every_way_out_reads_back():
    rng, x = random.Random(0), sympy.Symbol("mu", positive=True)
    for _ in range(40):
        found = random_polynomial(rng, rng.choice([1, 2, 4]))
        expression = sympy.sympify(found)
        for form in (str(found), expression.subs("q", x), sympy.together(expression)):
            assert Laurent(form) == found
        assert Laurent(sympy.mathematica_code(expression)) == found == Laurent._unread(str(found))
    assert Laurent(sympy.Poly(x**2 - 1)) == q**2 - 1


def test_division_mirrors_and_substitution():
    rng = random.Random(1)
    for _ in range(60):
        a, b = (random_polynomial(rng, rng.choice([1, 2, 4])) for _ in range(2))
        if b:
            assert a * b / b == a
        assert a(Laurent("q^-1")) == a.mirror() and a(q**4)(Fraction(1, 2)) == a.mirror()(q**4)(2)
    assert (-q) ** -3 == -1 / q**3 == Laurent({-3: -1}) and (q**2 + q)(1 + q) == (1 + q) * (2 + q)
    for bad in (
        lambda: q / 2,
        lambda: q / 0,
        lambda: (q + 1) / (2 * q + 2),
        lambda: (1 / q)(1 + q),
    ):
        with pytest.raises(ValueError):
            bad()


def test_degrees_and_coefficients():
    hopf = Laurent("-q^(1/2) - q^(5/2)")
    assert hopf.degrees == (Fraction(1, 2), Fraction(5, 2)) and hopf.coefficients == [-1, 0, -1]
    assert Laurent(" 0").coefficients == [] and Laurent("q^-2 + 3 q^2").coefficients == [
        1,
        0,
        0,
        0,
        3,
    ]
    with pytest.raises(ValueError, match="whole steps"):
        _ = (hopf + 1).coefficients
    with pytest.raises(ValueError, match="no degrees"):
        _ = Laurent({}).degrees


def test_the_array_of_a_sweep():
    found = pt.sweep(["braid:1,1,1", "braid:1,1", "braid:1,-2,1,-2"], polynomial=True)
    exponents, array = found.coefficient_array()
    assert torch.from_numpy(array).dtype == torch.int64 and set(np.diff(exponents)) == {0.5}
    for row, own in zip(found.rows, array, strict=True):
        assert Laurent(dict(zip(map(Fraction, exponents), own, strict=True))) == row.polynomial
    large = pt.sweep(["[]", pt.Link.from_braid([1, -2] * 56)], polynomial=True)
    with pytest.warns(UserWarning, match="64 bits"):
        assert list(large.coefficient_array()[1][1]) == large.rows[1].polynomial.coefficients
    with pytest.raises(ValueError, match="polynomial=True"):
        pt.sweep(["RL"], [5]).coefficient_array()
