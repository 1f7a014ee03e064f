"""Laurent polynomials, against SymPy."""

import copy
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

import pl_torus as pt


def random_polynomial(rng):
    denominator = rng.choice([1, 1, 2, 4])
    sizes = [1, -1, 2, -17, 10**30]
    terms = range(rng.randrange(5))
    return pt.Laurent({Fraction(rng.randint(-9, 9), denominator): rng.choice(sizes) for _ in terms})


def test_arithmetic_text_and_pickles():
    rng = random.Random(0)
    for _ in range(60):
        a, b = random_polynomial(rng), random_polynomial(rng)
        x, y = sympy.sympify(a), sympy.sympify(str(b))
        assert sympy.sympify(3 - a * b + 2 * a**2 - b) == sympy.expand(3 - x * y + 2 * x**2 - y)
        assert pt.Laurent(str(a)) == eval(f"pt.{a!r}") == pickle.loads(pickle.dumps(a)) == a
        assert hash(copy.deepcopy(a)) == hash(a) and 0 not in a.terms.values()
        for point in (2, -1.5, 0.6 + 0.8j):
            expected = complex(x.subs("q", sympy.nsimplify(point)).evalf(40))
            assert a(point) == pytest.approx(expected, rel=1e-12)


def test_values_are_exact_where_they_can_be():
    found = pt.Laurent("q^-1 + 3")
    assert found(2) == Fraction(7, 2) and type(found(1)) is int
    assert list(found(np.array([1.0, 2.0]))) == [4, 3.5]
    assert (pt.Laurent("q - 1") ** 60)(1.5) == 0.5**60  # its terms reach 10²²
    with pytest.raises(ZeroDivisionError):
        found(0)


def test_how_it_shows():
    found = pt.Laurent({-2: -1, 0: 5, 1: 1, Fraction(5, 2): -3, Fraction(4, 1): 0})
    assert str(found) == "-q^-2 + 5 + q - 3*q^(5/2)"
    assert found._repr_latex_() == "$-q^{-2} + 5 + q - 3 q^{5/2}$"
    assert [type(x) for x in found.terms] == [int, int, int, Fraction]
    assert len(pt.Laurent(dict.fromkeys(range(10**4), 1))._repr_latex_()) < 2000
    huge = pt.Laurent({1: 10**5000})
    assert pt.Laurent(str(huge)) == huge


@pytest.mark.parametrize("bad", ["", "q^", "2 3", "q 2", "1.5*q", "xy", {0.3: 1}, {1: 0.5}, [1]])
def test_what_is_no_polynomial(bad):
    with pytest.raises((ValueError, TypeError)):
        pt.Laurent(bad)


def test_it_cannot_be_changed():
    found = pt.Laurent("q")
    found.terms[2] = 1
    with pytest.raises(AttributeError):
        found._terms = ()
    assert str(found) == "q" and {pt.Laurent("3"), 3} == {3}
