"""The sum in one pass against the planner's, and the drawings that a sum may choose among."""

import itertools
import math
import random
import signal
import threading

import numpy as np
import pytest
from dense import close
from shadow import LINKS, naive_j, random_braid, random_slope

import pl_torus as pt
from pl_torus._support import timings
from pl_torus._support.threads import precision
from pl_torus.classical.links import (
    arithmetic,
    floats,
    interpolation,
    one_pass,
    polynomial,
    surgery,
)
from pl_torus.classical.links import small_polynomial as small
from pl_torus.classical.links.balls import LinkBalls
from pl_torus.classical.links.bounds import degrees_in_t
from pl_torus.classical.links.contraction import Contraction
from pl_torus.classical.links.kernels import modular, order, tabled, terms
from pl_torus.classical.links.kernels.rings import ResidueRing
from pl_torus.classical.links.more_bits import Accuracy, first_cost
from pl_torus.classical.links.plan import plan_for
from pl_torus.classical.links.problem import NO_LEVEL, ColouredSum, sums_for
from pl_torus.classical.links.residues import residues_at
from pl_torus.classical.links.small_polynomial import small_polynomial
from pl_torus.classical.links.term_list import terms_of
from pl_torus.topology.links.codes import pd_code
from pl_torus.topology.links.redrawing import cut_at_sums, redrawings

braid = pt.Link.from_braid
THEORIES = [pt.SU2(5), pt.SU2(8, root=3), pt.SO3(7), pt.SO3(11, root=2), pt.SU2(4)]


def both_ways(problem):
    listed = terms_of(problem.diagram, problem.colours, problem.level, problem.open_count, 10**6)
    planned = Contraction(plan_for(problem, floats.FLOAT_PRICE, 0, math.inf))
    return one_pass.OnePass(problem, listed, floats.FLOAT_PRICE, 0), planned


def connected(rng, length=8):
    """With kinks and crossings that cancel, so that a face may meet a crossing twice."""
    word = [1, 2, 3, *random_braid(rng, 4, rng.randint(0, length))]
    rng.shuffle(word)
    return braid(word)


def fixed(link, colours, level):
    return ColouredSum(link._diagram, [range(c, c + 1, 2) for c in colours], level)


def test_floats_against_the_naive_sum():
    rng = random.Random(0)
    for _ in range(40):
        link, theory = connected(rng, 4), rng.choice([pt.SU2(5), pt.SU2(6, root=5), pt.SU2(4)])
        colours = [rng.randrange(1, theory.N - 1) for _ in range(link.num_components)]
        listed, _ = both_ways(fixed(link, colours, theory.N - 2))
        expected = naive_j(link.pd_code, colours, theory.N, theory.root)
        assert complex(floats.in_floats(theory, listed, "")) == close(expected)


@pytest.mark.parametrize("is_open", [False, True])
def test_surgeries_and_open_tables(is_open, monkeypatch):
    monkeypatch.setattr(one_pass, "_WORK_AT_ONCE", 10**5)  # so that it goes in stages
    rng, largest = random.Random(1), 0
    for _ in range(60):
        link, theory = connected(rng), rng.choice(THEORIES)
        [piece] = link.surgery(*(random_slope(rng) for _ in range(link.num_components)))._pieces
        if not hasattr(piece, "diagram") or not (parts := surgery._as_a_sum(theory, piece)):
            continue
        count = rng.randint(1, link.num_components) if is_open else 0
        problem = parts.problem._replace(open_count=count, columns=parts.problem.columns[count:])
        tables = (floats.float_table(parts.theory, x, "") for x in both_ways(problem))
        found, expected = (x.values[0] * 2.0**x.exponent for x in tables)
        assert np.allclose(found, expected, atol=1e-8, rtol=1e-8)
        largest = max(largest, np.abs(expected).max())
    assert largest > 1


def test_residues_degrees_and_balls():
    rng = random.Random(2)
    points = [interpolation.points_at(prime, 5) for prime in interpolation.primes_for(40)]
    for _ in range(30):
        link = connected(rng)
        ways = both_ways(fixed(link, rng.choices([1, 2, 3], k=link.num_components), NO_LEVEL))
        found, expected = (residues_at(way, points, "") for way in ways)
        assert np.array_equal(found, expected) and np.all(expected)
        colours = [own[0] for own in ways[0].problem.colours]
        lowest, coefficients = polynomial._in_factors(link._diagram, colours)
        powers, (least, most) = nonzero(lowest, coefficients), degrees_in_t(ways[0], "")
        assert least <= min(powers) and max(powers) <= most
        with precision(100):
            numbers = (LinkBalls(pt.SU2(101, root=7), way.largest_colour, 0) for way in ways)
            balls = [sum(way.parts(x, "")[0].values) for way, x in zip(ways, numbers, strict=True)]
            assert balls[0].overlaps(balls[1]) and balls[0].rel_accuracy_bits() > 50


def test_the_ready_tables_against_the_planner(planned):
    rng, done = random.Random(3), 0
    cases = [(connected(rng, 14), rng.randint(1, 4)) for _ in range(60)]
    for link, colour in [*cases, (braid([1, -2] * 55), 1)]:  # whose coefficients pass 64 bits
        colours = [colour] * link.num_components
        if found := small_polynomial(link._diagram, colours):
            expected = polynomial._in_factors(link._diagram, colours)
            assert nonzero(*found) == nonzero(*expected)
            done += 1
    assert done > 50 and max(found[1]) > 2**63


def test_a_diagram_that_needs_a_larger_table_gets_one(planned, monkeypatch):
    outcomes, kernel = [], tabled.polynomial

    def watched(*arguments):
        outcomes.append(found := kernel(*arguments))
        return found

    monkeypatch.setattr(tabled, "polynomial", watched)
    monkeypatch.setattr(small, "_TYPICAL_DEPTH", 1)
    monkeypatch.setattr(small, "_typical_length", lambda *_: 1)
    diagram = LINKS["5_2"]._diagram
    assert nonzero(*small_polynomial(diagram, [4])) == nonzero(
        *polynomial._in_factors(diagram, [4])
    )
    too_small = tabled.NEEDS_A_LARGER_TABLE
    assert [found[0] for found in outcomes] == [too_small, too_small, tabled.DONE]


def test_the_ready_tables_leave_long_work_to_a_sum_that_is_priced(monkeypatch):
    wide = braid([1, -2, 3, -4] * 90)._diagram
    assert small_polynomial(wide, [1] * len(wide.components)) is None
    monkeypatch.setattr(small, "_table", None)  # the next would be too large to make
    assert small_polynomial(braid([1] * 301)._diagram, [4]) is None


@pytest.mark.parametrize("limit", [{"seconds": 1e-9}, {"memory": 100}])
def test_low_limits_hold_for_a_small_knot_too(limit):
    code = LINKS["4_1"].pd_code
    for name, value in limit.items():
        setattr(pt.limits, name, value)
    with pytest.raises(pt.LimitError):
        pt.jones_polynomial(code, 2)


def test_a_spare_point_checks_the_ready_tables_too(monkeypatch):
    monkeypatch.setattr(small, "power_modulo_four", lambda *_: 0)
    with pytest.raises(ArithmeticError, match="spare point"):
        small_polynomial(LINKS["4_1"]._diagram, [1])


def test_a_code_that_goes_straight_to_the_kernel_is_read_as_a_link_is():
    rng, straight = random.Random(6), 0
    for _ in range(400):
        code = connected(rng).pd_code
        row = rng.choice(code)
        if (change := rng.randrange(4)) == 0:
            rng.shuffle(row)
        elif change == 1:
            row[rng.randrange(4)] = rng.choice([0, 1, 2, -1, 99, 2**70])
        found = polynomial.polynomial_of_a_code(code, 2)
        if found is not None:
            assert found == pt.jones_polynomial(pt.Link(code), 2)  # which refuses a bad one
            straight += 1
    assert straight > 30


def nonzero(lowest, coefficients):
    return {lowest + 4 * k: x for k, x in enumerate(coefficients) if x}


def test_a_circle_beside_a_knot_is_not_one_diagram():
    for word in ([2, 2, 2], [1, 1, 1, 3, 3, 3]):
        assert terms_of(braid(word)._diagram, [range(1, 2, 2)] * 2, NO_LEVEL, 0, 1e4) is None


def wall(strands):
    rows = (range(1 + row % 2, strands, 2) for row in range(strands))
    return braid([(-1) ** i * i for row in rows for i in row])._diagram


def test_a_list_that_would_be_too_long_ends_early(monkeypatch):
    listed, diagram, most = [], wall(16), 600_000

    def watched(*arguments):
        steps = arguments[5]
        steps[:] = 0
        found = terms.list_terms(*arguments)
        listed.append(steps[:, terms.TERMS_END].max())
        return found

    monkeypatch.setattr("pl_torus.classical.links.term_list.list_terms", watched)
    assert terms_of(diagram, [range(1, 2, 2)] * len(diagram.components), 7, 0, most) is None
    assert 0 < sum(listed) < most / 4


def test_the_search_for_an_order_is_given_up_where_it_is_hopeless():
    rng, saved = random.Random(7), 0
    for _ in range(10):
        diagram = braid(random_braid(rng, 8, 60))._diagram.with_kinks()
        colours = np.array([[0, 12, 2]] * len(diagram.components))
        if len(diagram.parts) == 1:
            given = *order.indices_at(np.array(diagram.packed)), colours, 13, 0
            short, long = (order.best_order(*given, most)[2].sum() for most in (1.0, math.inf))
            assert long <= short
            saved += long < short
    assert saved


def test_both_interpolations_undo_evaluation():
    rng, [prime] = random.Random(4), interpolation.primes_for(1)
    for count in (1, 2, 7, 64):
        expected = [rng.randrange(prime) for _ in range(count)]
        points = [pow(2, 8 * (k + 1), prime) for k in range(count)]
        values = np.array([sum(c * x**j for j, c in enumerate(expected)) % prime for x in points])
        assert interpolation.interpolated(values, prime).tolist() == expected
        factors = interpolation.interpolation_factors(prime, count + 3)
        values, factors = ((x + prime // 2) % prime - prime // 2.0 for x in (values, factors))
        modular.interpolate(values, factors, ResidueRing(float(prime)))
        assert (values % prime).tolist() == expected


def test_the_cheaper_way_is_chosen():
    [narrow] = sums_for(braid([1, -2] * 500)._diagram, [1], 3)
    [high] = sums_for(LINKS["5_2"]._diagram, [150], 500)
    assert isinstance(floats.float_sum(narrow), one_pass.OnePass)
    assert isinstance(floats.float_sum(high), Contraction)


def test_ctrl_c_ends_a_long_pass(monkeypatch):
    carry, calls = terms.carry, itertools.count()

    def interrupted(*arguments):
        if next(calls) == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            threading.Event().wait(0.3)
        return carry(*arguments)

    monkeypatch.setattr(arithmetic, "carry", interrupted)
    monkeypatch.setattr(timings, "LINK_PASS_CALLS", 10**6)
    monkeypatch.setattr(timings, "LINK_PLANNED", 10**10)
    pt.limits.seconds = 10**6
    with pytest.raises(KeyboardInterrupt):
        pt.jones(pt.SU2(5), braid([1, -2] * 500).pd_code)  # a braid would go to the trace kernel
    assert next(calls) < 10


def test_every_drawing_is_of_the_same_link():
    rng, count = random.Random(5), 0
    for _ in range(40):
        link, theory = connected(rng, 14), pt.SU2(11, root=3)
        colours = [1 + i % 3 for i in range(link.num_components)]
        problem = fixed(link, colours, 9)
        expected = complex(floats.in_floats(theory, both_ways(problem)[1], ""))
        for drawing in itertools.islice(redrawings(link._diagram), 6):
            assert drawing.is_planar and pt.Link(pd_code(drawing)).num_components == len(colours)
            other = both_ways(problem._replace(diagram=drawing))[1]
            assert complex(floats.in_floats(theory, other, "")) == close(expected)
            count += 1
    assert count > 100


@pytest.mark.parametrize(
    "names",
    [("8_19", "K8n3"), ("8_20", "K8n1"), ("8_21", "K8n2"), ("9_44", "K9n1"), ("9_48", "K9n6")],
)
def test_the_price_does_not_depend_on_the_table(names):
    pytest.importorskip("snappy")
    problems = (sums_for(pt.Link(name)._diagram, [99], NO_LEVEL) for name in names)
    times = [first_cost(each, Accuracy(), 0).nanoseconds for each in problems]
    assert max(times) < 3 * min(times)


def test_eight_figure_eight_knots_in_a_row():
    row = braid([x + 2 * i * (1 if x > 0 else -1) for i in range(8) for x in (1, -2, 1, -2)])
    assert len(cut_at_sums(row._diagram)[1]) == 8
    eight, theory = LINKS["4_1"], pt.SU2(51)
    for colour in (25, 50):
        expected = pt.jones(theory, eight, colour) ** 8
        assert pt.jones(theory, row, colour) == pytest.approx(expected, rel=1e-9)
    assert pt.jones_polynomial(row, 10) == pt.jones_polynomial(eight, 10) ** 8
    two = braid([1, -2, 1, -2, 3, -4, 3, -4]).surgery(1)
    assert pt.wrt(pt.SO3(7), two) == close(complex(pt.wrt_exact(pt.SO3(7), two)))
    assert abs(pt.wrt(pt.SO3(31), row.surgery(1))) > 0


def test_a_sum_of_links_is_cut_on_the_right_component(planned):
    chain = braid([1, 1, 2, 2, 2, 3, 3])  # a trefoil, with a ring on each side
    for colours in ([1, 2, 3], [2, 1, 1]):
        problem = fixed(chain, colours, 9)
        whole = floats.in_floats(pt.SU2(11), both_ways(problem)[1], "")
        unknot = math.sin(math.pi * (colours[0] + 1) / 11) / math.sin(math.pi / 11)
        assert abs(pt.jones(pt.SU2(11), chain, colours)) == close(abs(complex(whole)) / unknot)
