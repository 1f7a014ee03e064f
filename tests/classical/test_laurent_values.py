"""A polynomial's values at the numbers of each library, against exact arithmetic."""

import cmath
import math
import random
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pennylane as qml
import pytest
import sympy
import torch

import pl_torus as pt
from pl_torus.classical.laurent import values

# Its coefficients pass 2⁸⁰, and it is 1 at q = 1, where its slope is 3.
STEEP = pt.Laurent("q - 1") ** 90 * pt.Laurent("q^-40") + pt.Laurent("q^3")


@pytest.mark.parametrize(
    "one",
    [
        *(1, 1.0, 1 + 0j, np.float32(1), np.complex64(1), np.longdouble(1), Decimal(1)),
        *(mpmath.mpf(1), mpmath.mpc(1), sympy.Float(1), sympy.Integer(1)),
        *(
            np.ones((2, 3)),
            np.ones(2, np.float32),
            np.ones((0, 2)),
            np.ma.masked_equal([1.0, 0], 0),
        ),
        *(pd.Series([1.0], index=["a"]), pd.Series([1]), pd.DataFrame({"x": [1.0, 1.0]})),
        *(torch.ones(2, 2, dtype=torch.float64), torch.tensor(1.0), torch.tensor([1])),
        qml.numpy.ones(2),
    ],
    ids=lambda one: type(one).__name__,
)
def test_the_value_has_the_kind_of_the_argument(one):
    found = STEEP(one)
    assert type(found) is type(one)
    assert getattr(found, "shape", None) == getattr(one, "shape", None)
    assert getattr(found, "dtype", None) == getattr(one, "dtype", None)
    is_equal = found == one  # pandas compares the labels too
    assert np.all(is_equal.numpy() if isinstance(one, torch.Tensor) else is_equal)


def test_floats_against_many_digits():
    rng = random.Random(0)
    for _ in range(30):
        step = Fraction(1, rng.choice([1, 1, 2, 4]))
        terms = {rng.randint(-40, 40) * step: rng.randint(-(10**6), 10**6) for _ in range(20)}
        polynomial = pt.Laurent(terms) * pt.Laurent("q - 1") ** rng.choice([0, 9])
        points = np.array([complex(rng.gauss(1, 0.5), rng.gauss(0, 0.3)) for _ in range(8)])
        for own in (points, points.real, -points.real):
            with mpmath.workdps(80):
                each = [(mpmath.mpf(float(x)), c) for x, c in polynomial.terms.items()]
                true = [complex(sum(c * mpmath.mpc(q) ** x for x, c in each)) for q in own]
            assert polynomial(own) == pytest.approx(true, rel=2e-14, abs=0)


def test_only_the_entries_that_cancel_get_more_bits(monkeypatch):
    points, call = [], values.InBalls.__call__
    monkeypatch.setattr(values.InBalls, "__call__", lambda *x: points.append(x[1]) or call(*x))
    STEEP(np.array([-2.0, 1.0, -0.5]))
    assert points == [1]


def test_whole_numbers_never_overflow():
    exact = [STEEP(3), STEEP(1)]
    assert list(STEEP(pd.Series([3, 1]))) == list(STEEP(np.array([3, 1], np.uint8))) == exact
    assert STEEP(torch.tensor([3, 1])).tolist() == list(map(float, exact))
    assert STEEP(torch.tensor(-9.0)).item() == pytest.approx(float(STEEP(-9)), rel=1e-6)
    assert STEEP - np.uint8(2) == STEEP - 2 == -(np.uint8(2) - STEEP)
    with pytest.raises(OverflowError, match="range of a float"):
        STEEP(1e300)


def test_many_digits():
    with mpmath.workdps(60):
        exact = STEEP(Fraction(9, 8))
        error = STEEP(mpmath.mpf(9) / 8) - mpmath.mpf(exact.numerator) / exact.denominator
        assert abs(error) < 1e-59
    assert abs(STEEP(sympy.Float("1.125", 60)) - sympy.Rational(exact)) < 1e-59
    assert abs(Fraction(STEEP(Decimal("1.125"))) - exact) < 1e-26


def test_tensors_keep_their_gradients():
    q = torch.tensor(1.0, dtype=torch.float64, requires_grad=True)
    STEEP(q).backward()
    assert q.grad == 3 and torch.func.hessian(STEEP)(q) == 6
    root = pt.Laurent("q^(-1/2) - 2*q^3")
    for point in (torch.tensor([0.7 + 0.2j], dtype=torch.complex128), -1.3 * q.detach()):
        assert torch.autograd.gradcheck(root, point.requires_grad_(), check_forward_ad=True)
    assert qml.grad(STEEP)(qml.numpy.array(1.0)) == 3


def test_jax():
    jax = pytest.importorskip("jax")
    ones = jax.numpy.ones(2)
    assert isinstance(STEEP(ones), jax.Array) and STEEP(ones).tolist() == [1, 1]
    assert jax.jit(jax.vmap(jax.grad(jax.grad(STEEP))))(ones).tolist() == [6, 6]


def test_a_rounded_argument_is_refused():
    polynomial = pt.jones_polynomial(pt.Link.from_braid([1, -2] * 4), 20)
    root = cmath.exp(2j * math.pi / 23)
    for point in (root, np.array([1, root]), torch.tensor(root), mpmath.mpc(root)):
        with pytest.raises(pt.AccuracyError, match=r"rounding of q.*jones"):
            polynomial(point)
    assert polynomial(1.0) == 1


def test_missing_and_bad_points():
    assert np.isnan(STEEP(pd.Series([1.0, None]))).tolist() == [False, True]
    with pytest.raises(ZeroDivisionError):
        STEEP(np.array([1.0, 0.0]))
    for bad in (math.inf, math.nan, np.array([math.inf]), mpmath.inf):
        with pytest.raises(ValueError, match="finite"):
            STEEP(bad)
