"""Coloured Jones polynomials: against Regina, closed formulas, values at roots, and the moves."""

import cmath
import math
import random
from fractions import Fraction

import pytest
from shadow import LINKS, random_braid

import pl_torus as pt
from pl_torus.classical.links import polynomial
from pl_torus.classical.links.kernels import crossing
from pl_torus.classical.links.problem import NO_LEVEL, sums_for
from pl_torus.topology.links.diagram import Diagram

braid = pt.Link.from_braid
HALF = Fraction(1, 2)


def q(power):
    return pt.Laurent({power: 1})


def gap(n):
    return q(n * HALF) - q(-n * HALF)


def mirrored(found):
    return pt.Laurent({-power: c for power, c in found.terms.items()})


def test_the_conventions():
    trefoil, hopf = braid([1, 1, 1]), braid([1, 1])
    assert str(pt.jones_polynomial(trefoil, 2)) == "q^2 + q^5 - q^7 + q^8 - q^9 - q^10 + q^11"
    assert str(pt.jones_polynomial(hopf)) == "-q^(1/2) - q^(5/2)"
    assert str(pt.jones_polynomial(hopf, [1, 2])) == "q^(3/4) + q^(11/4) + q^(19/4)"


def test_against_regina():
    regina, rng = pytest.importorskip("regina"), random.Random(0)
    for length in [*range(4, 30), 120]:
        link = braid([1, 1, 2, 2, 3, 3, *random_braid(rng, 4, length)])
        theirs = regina.Link.fromPD(link.pd_code).jones()  # in the root of q
        powers = range(theirs.minExp(), theirs.maxExp() + 1)
        assert pt.jones_polynomial(link) == pt.Laurent(
            {x * HALF: int(str(theirs[x])) for x in powers}
        )


def test_against_the_values_at_roots():
    rng = random.Random(1)
    for _ in range(40):
        link = braid(random_braid(rng, 4, rng.randint(1, 9)))
        colours = [rng.randrange(4) for _ in range(link.num_components)]
        N, root = rng.choice([(5, 1), (7, 3), (12, 7), (101, 1)])
        terms = pt.jones_polynomial(link, colours).terms.items()
        value = sum(c * cmath.exp(-2j * math.pi * root * x / N) for x, c in terms)
        expected = pt.jones(pt.SU2(N, root=root), link, colours)
        assert value * (-1) ** sum(colours[1:]) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("colour", [0, 1, 2, 5, 12])
def test_the_figure_eight_knot_against_habiros_formula(colour):
    n = colour + 1
    terms = (math.prod(gap(n + j) * gap(n - j) for j in range(1, k + 1)) for k in range(n))
    assert pt.jones_polynomial(LINKS["4_1"], colour) == sum(terms)


@pytest.mark.parametrize(("a", "b", "colour"), [(2, 3, 9), (2, 7, 4), (3, 4, 3), (4, 5, 2)])
def test_torus_knots_against_mortons_formula(a, b, colour):
    n = colour + 1
    total = 0
    for k in (Fraction(i, 2) for i in range(-colour, colour + 1, 2)):
        total += q(a * b * k**2 + (a + b) * k + HALF) - q(a * b * k**2 + (a - b) * k - HALF)
    found = pt.jones_polynomial(braid([*range(1, a)] * b), colour)
    assert mirrored(found) * gap(n) == q(Fraction(a * b * (1 - n**2), 4)) * total


@pytest.mark.parametrize(("a", "b"), [(0, 3), (1, 1), (2, 5), (7, 4)])
def test_the_hopf_link(a, b):
    framing = q(Fraction(a * (a + 2) + b * (b + 2), 4))
    found = pt.jones_polynomial(braid([1, 1]), [a, b])
    assert found * gap(a + 1) == (-1) ** b * framing * gap((a + 1) * (b + 1))


def test_moves_mirrors_and_connected_sums(monkeypatch):
    monkeypatch.setattr(Diagram, "simplified", lambda self: self)
    rng = random.Random(2)
    for _ in range(15):
        word, colour = [1, 2, *random_braid(rng, 3, 4)], rng.randint(1, 3)
        i, sign = rng.randrange(7), rng.choice([1, -1])
        expected = pt.jones_polynomial(braid(word), colour)
        for extra in ([2, -2], [1, 2, 1, -2, -1, -2], [3 * sign]):
            assert pt.jones_polynomial(braid([*word[:i], *extra, *word[i:]]), colour) == expected
        assert pt.jones_polynomial(-braid(word), colour) == mirrored(expected)
        both = pt.jones_polynomial(braid([*word, 3, -4, 3, -4]), colour)
        assert both == expected * pt.jones_polynomial(LINKS["4_1"], colour)


def test_split_links_kinks_and_the_colour_0():
    trefoil = pt.jones_polynomial(braid([1, 1, 1]), 2)
    assert pt.jones_polynomial([], 7) == pt.jones_polynomial(braid([1, -2]), 3) == 1
    assert pt.jones_polynomial(braid([1, 1, 1, 3]), [2, 1]) == -trefoil * (q(HALF) + q(-HALF))
    assert pt.jones_polynomial(braid([1, 1, 1, 3]), [2, 0]) == trefoil
    assert pt.jones_polynomial(braid([1, 1, 1, 3]), [0, 2]) == q(1) + 1 + q(-1)


def test_the_bounds_hold_and_large_coefficients_are_right():
    rng = random.Random(3)
    cases = [(random_braid(rng, 4, 12), rng.randint(1, 3)) for _ in range(10)]
    for word, colour in [*cases, ([1, -2] * 100, 1)]:
        link = braid(word)
        for problem in sums_for(link._diagram, [colour] * link.num_components, NO_LEVEL):
            outline = polynomial._outline(problem, "")
            found = polynomial._coefficients(outline, "")
            roomy = outline._replace(
                lowest=outline.lowest - 20, length=outline.length + 10, bits=outline.bits + 60
            )
            assert polynomial._coefficients(roomy, "") == found.left_shift(5)
    lucas = 2, 1
    for _ in range(200):
        lucas = lucas[1], sum(lucas)
    assert abs(pt.jones_polynomial(link)(-1)) == lucas[0] - 2 > 2**100  # the determinant


@pytest.mark.parametrize("change", [{"lowest": 1}, {"lowest": 8}, {"length": -3}])
def test_a_spare_point_shows_wrong_degrees(change):
    [problem] = sums_for(LINKS["4_1"]._diagram, [2], NO_LEVEL)
    outline = polynomial._outline(problem, "")
    wrong = outline._replace(**{key: getattr(outline, key) + x for key, x in change.items()})
    with pytest.raises(ArithmeticError, match="spare point"):
        polynomial._coefficients(wrong, "")


def test_thousands_of_split_parts():
    assert pt.jones_polynomial(braid([3000])) == -((q(HALF) + q(-HALF)) ** 2999)
    assert pt.jones(pt.SU2(3), braid([20000])) == pytest.approx(1)
    pt.limits.seconds = 1
    with pytest.raises(pt.LimitError):
        pt.jones_polynomial(braid([20000]))


def test_bad_colours_and_too_much_work(monkeypatch):
    with pytest.raises(ValueError, match="at least 0"):
        pt.jones_polynomial(LINKS["4_1"], -1)
    monkeypatch.setattr(crossing, "colourings", None)
    for colour in (10**4, 10**30):
        with pytest.raises(pt.LimitError, match="would take about"):
            pt.jones_polynomial(LINKS["4_1"], colour)
