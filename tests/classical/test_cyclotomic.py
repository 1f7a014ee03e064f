import cmath
import pickle
import random
from fractions import Fraction

import pytest
from dense import close, random_loops, skeins

import pl_torus as pt
from pl_torus import Cyclotomic


def random_number(rng):
    order = rng.choice([1, 2, 3, 4, 6, 8, 9, 10, 12, 15, 20, 36])
    terms = {rng.randrange(order): Fraction(rng.randint(-3, 3), rng.randint(1, 2)) for _ in "abc"}
    value = sum(c * cmath.exp(2j * cmath.pi * k / order) for k, c in terms.items())
    return order, terms, value


def test_arithmetic_follows_complex_numbers():
    rng = random.Random(0)
    for _ in range(100):
        (*first, a), (*second, b) = random_number(rng), random_number(rng)
        x, y = Cyclotomic(*first), Cyclotomic(*second)
        assert complex(1 - x * y.conjugate() + x**2) == close(1 - a * b.conjugate() + a**2)
        assert bool(y) == (abs(b) > 1e-9)
        if y:
            assert x / y * y == x


def test_the_form_is_canonical_across_fields():
    rng = random.Random(1)
    for _ in range(100):
        order, terms, _ = random_number(rng)
        n = rng.choice([2, 3, 5, 6, 7])
        x, y = Cyclotomic(order, terms), Cyclotomic(n * order, {n * k: c for k, c in terms.items()})
        assert (x, hash(x), str(x), x.order) == (y, hash(y), str(y), y.order)
        assert x == pickle.loads(pickle.dumps(x)) == eval(repr(x))
    assert {Cyclotomic(7, dict.fromkeys(range(1, 7), 1)), -1} == {-1}


def test_printing():
    assert str(Cyclotomic(5, {4: 3})) == "3·ζ5^4"
    assert str(Cyclotomic(8, {0: Fraction(1, 2), 6: 1})) == "1/2 - i"
    assert str(pt.wrt_exact(pt.Weyl(5), "T^2 S T")) == "√5"
    assert str(pt.wrt_exact(pt.Weyl(1003), "T S")) == "-i·√1003"  # (3 | 1003) = -1
    assert str(pt.wrt_exact(pt.SU2(455), "RL", [(1, 2), (3, 1)])).count("ζ") <= 8
    assert str(pt.wrt_exact(pt.SU2(4), "RL")) == "0"


def test_digits_survive_cancellation():
    root_two = Cyclotomic(8, {1: 1, -1: 1})
    assert root_two.digits(40) == "1.414213562373095048801688724209698078570 + 0i"
    assert complex((root_two - 1) ** 200).real == pytest.approx(
        (2**0.5 - 1) ** 200, rel=1e-12, abs=0
    )
    with pytest.raises(OverflowError, match="digits"):
        complex(root_two**3000)


@pytest.mark.parametrize(("theory", "count"), [(pt.SU2(24), 50), (pt.SO3(9999), 3)], ids=str)
def test_exact_values_at_size(theory, count):
    rng = random.Random(2)
    loops = [(rng.randrange(99), rng.randrange(99)) for _ in range(count)]
    assert complex(pt.wrt_exact(theory, "RRL", loops)) == close(pt.wrt(theory, "RRL", loops))


@pytest.mark.parametrize(
    "theory", [pt.SU2(3), pt.SU2(6), pt.SO3(9), pt.Weyl(5), pt.SU2(5, root=3)], ids=repr
)
def test_arrays_of_limbs_against_polynomials(theory, monkeypatch):
    rng, weights = random.Random(repr(theory)), (1, -3, Fraction(5, 3), 1 + 2j, 10**6)
    for most in (3, 10, 40, 150, 150):
        loops = skeins(random_loops(rng, theory.N, most, rng.choice([(), weights])))
        g = rng.choice(["RRL", "L(7,2)"][: 2 // theory.registers])
        found = []
        for pick in (min, max):  # "arrays", where they are offered, and "polynomials"
            monkeypatch.setattr("pl_torus.classical.gauss.exact.fastest", pick)
            found.append(pt.wrt_exact(theory, g, loops))
        assert found[0] == found[1]
