"""The coloured sum: against reference values, naive sums, and the moves that must not change it."""

import cmath
import itertools
import math
import random
import signal
import threading
from fractions import Fraction

import numpy as np
import pytest
from dense import close
from shadow import (
    LINKS,
    REFERENCE,
    kauffman_jones,
    naive_j,
    random_braid,
    random_slope,
    theory_of,
)

import pl_torus as pt
from pl_torus.classical.links import floats, jones_value, plan, remembered, surgery
from pl_torus.classical.links.arithmetic import SparseTensor
from pl_torus.classical.links.bounds import bits_at_roots
from pl_torus.classical.links.contraction import Contraction
from pl_torus.classical.links.exact import _interpolation_bits, exact_sum_of
from pl_torus.classical.links.kernels import crossing
from pl_torus.classical.links.residues import residue_sum
from pl_torus.classical.links.summation import Summation
from pl_torus.topology.forms import brown_invariant
from pl_torus.topology.links.diagram import Diagram

braid = pt.Link.from_braid
THEORIES = [
    *(pt.SU2(N, root=root) for N in (3, 4, 5, 6, 7, 9) for root in (1, 11, 13, -1, 23, 17)),
    *(pt.SO3(N, root=root) for N in (3, 5, 7, 9) for root in (1, 2, 4, 11)),
]


@pytest.fixture
def as_drawn(monkeypatch):
    """Sum each diagram with its kinks and all its crossings."""
    monkeypatch.setattr(Diagram, "simplified", lambda self: self)


def tau(theory, manifold):
    return pt.wrt(theory, manifold) / pt.wrt(theory, "S3")


def test_the_reference_values():
    for row in REFERENCE["jones"]:
        found = pt.jones(theory_of(row), LINKS[row["link"]], row["colours"])
        assert found == close(complex(*row["value"]))
    for row in REFERENCE["surgeries"]:
        manifold = LINKS[row["link"]].surgery(*row["slopes"])
        assert pt.wrt(theory_of(row), manifold) == close(complex(*row["Z"]))
        assert complex(pt.wrt_exact(theory_of(row), manifold)) == close(complex(*row["Z"]))


@pytest.mark.parametrize("row", REFERENCE["figure_eight"], ids=lambda row: str(theory_of(row)))
def test_large_levels_and_the_root_of_the_volume_conjecture(row):
    found = tau(theory_of(row), LINKS["4_1"].surgery(row["slope"]))
    assert found == pytest.approx(complex(*row["tau"]), rel=1e-9)


def test_against_kauffmans_bracket():
    rng = random.Random(0)
    for _ in range(40):
        word = random_braid(rng, 4, rng.randint(1, 8))
        N, root = rng.choice([(4, 1), (5, 3), (8, 5), (101, 1), (10**6, 7), (2**70, 1)])
        assert pt.jones(pt.SU2(N, root=root), braid(word)) == close(kauffman_jones(word, N, root))


def test_against_the_naive_sum():
    rng = random.Random(1)
    for name in ["K3a1", "4_1", "5_2", "L4a1", "L5a1", "L6a4", "L6n1"] * 3:
        link, theory = LINKS[name], rng.choice([x for x in THEORIES if 3 < x.N < 9])
        N, root, step = theory.N, theory.root, 1 + isinstance(theory, pt.SO3)
        colours = [rng.randrange(0, N - 1, step) for _ in range(link.num_components)]
        power = sum(c * (c + 2) * sum(x) for c, x in zip(colours, link.linking_matrix, strict=True))
        unknot = math.sin(math.pi * root * (colours[0] + 1) / N) / math.sin(math.pi * root / N)
        phase = cmath.exp(-2j * math.pi * root * power / (4 * N))
        expected = naive_j(link.pd_code, colours, N, root) * phase / unknot
        assert pt.jones(theory, link, colours) == close(expected)


def test_reidemeister_moves(monkeypatch):
    rng, cases = random.Random(2), []
    for _ in range(40):
        word, theory = [1, 2, 3, *random_braid(rng, 4, 4)], rng.choice(THEORIES[6:36])
        i, j, sign = rng.randrange(8), rng.randint(1, 2), rng.choice([1, -1])
        second = [*word[:i], j, -j, *word[i:]]
        third = [*word[:i], j, j + 1, j, -j - 1, -j, -j - 1, *word[i:]]
        colours = [rng.randrange(theory.N - 1) for _ in range(braid(word).num_components)]
        expected = pt.jones(theory, braid(word), colours)
        cases += [(theory, x, colours, expected) for x in (second, third, [*word, 4 * sign])]
    monkeypatch.setattr(Diagram, "simplified", lambda self: self)
    for theory, word, colours, expected in cases:
        assert pt.jones(theory, braid(word), colours) == close(expected)


@pytest.mark.parametrize("theory", THEORIES, ids=str)
def test_surgeries_that_are_glued_from_tori(theory, as_drawn):
    """Those on a torus knot are Seifert spaces (Moser), and those on a chain are plumbings."""
    trefoil, rng = braid([1, 1, 1]), random.Random(str(theory))
    known = {1: "-Sigma(2,3,5)", -1: "Sigma(2,3,7)", "-1/2": "Sigma(2,3,13)", 5: "L(5,1)"}
    pairs = [(trefoil.surgery(slope), name) for slope, name in known.items()]
    pairs += [(trefoil.surgery(7), "-L(7,2)"), (trefoil.surgery("1/0"), "S3")]
    slope = random_slope(rng, 30)
    p, q = slope.as_integer_ratio()
    pairs.append((braid([-1]).surgery(slope), pt.Manifold.lens(-p, q)))
    if p != 10 * q:
        fibres = [(2, -1), (5, 2), (10 * q - p, q)]
        pairs.append((braid([1] * 5).surgery(slope), -pt.Manifold.seifert(fibres)))
    for weights in ([rng.randint(-3, 3) for _ in range(3)], [0, 1, 0], [2, 1, 2]):
        chain = pt.Manifold.plumbing(weights, [(0, 1), (1, 2)])
        pairs.append((braid([1, 1, -2, -2]).surgery(*weights), chain))
    for filled, other in pairs:
        assert pt.wrt(theory, filled) == close(pt.wrt(theory, other))
        assert filled.homology == pt.Manifold(other).homology
    for filled, other in rng.sample(pairs, 3):
        assert pt.wrt_exact(theory, filled) == pt.wrt_exact(theory, other)


def test_kirby_moves():
    """Blowing down an unknot around two strands gives them a full twist (Fenn and Rourke)."""
    rng = random.Random(3)
    for _ in range(40):
        word, theory, sign = random_braid(rng, 3, 5), rng.choice(THEORIES), rng.choice([1, -1])
        before = braid([*word, 3, 2, 2, 3, 1, -1])  # the fourth strand goes round two others
        after = braid([*word, -2 * sign, -2 * sign, 1, -1])
        slopes = [random_slope(rng) for _ in range(after.num_components)]
        linked = before.linking_matrix[-1]
        moved = [slope - sign * lk**2 for slope, lk in zip(slopes, linked, strict=False)]
        first, second = before.surgery(*slopes, sign), after.surgery(*moved)
        assert pt.wrt(theory, first) == close(pt.wrt(theory, second))
        assert first.homology == second.homology


def test_split_links_and_huge_slopes():
    theory, word = pt.SU2(6), [1, 1, 1, 4, -5, 4, -5]
    parts = braid([1, 1, 1]), pt.Link([]), LINKS["4_1"]
    total = " # ".join(str(x.surgery(slope)) for x, slope in zip(parts, (1, 0, 3), strict=True))
    assert pt.wrt(theory, braid(word).surgery(1, 0, 3)) == close(pt.wrt(theory, total))
    expected = pt.jones(theory, parts[0], 1) * 2 * 3**0.5 * pt.jones(theory, parts[2], 3)
    assert pt.jones(theory, braid(word), [1, 2, 3]) == close(expected)
    # A slope 1/n twists n times, and each twist of a surgery is a root of unity.
    huge = LINKS["4_1"].surgery(Fraction(1, 1 + 48 * 10**30))
    assert pt.wrt(theory, huge) == close(pt.wrt(theory, LINKS["4_1"].surgery(1)))


def test_browns_invariant_against_its_sum():
    rng = random.Random(4)
    for _ in range(300):
        size = rng.randint(0, 6)
        form = {v: {} for v in range(size)}
        for v, w in itertools.combinations_with_replacement(range(size), 2):
            form[v][w] = form[w][v] = rng.choice([0, 0, 2, -2, 1, -1, 4])
        total = sum(
            1j ** (sum(s[v] * x * s[w] for v in form for w, x in form[v].items()) % 4)
            for s in itertools.product((0, 1), repeat=size)
        )
        found = brown_invariant(form)
        expected = found and 2 ** ((size + found[1]) / 2) * cmath.exp(1j * math.pi * found[0] / 4)
        assert total == close(expected or 0)


def test_the_error_covers_the_truth():
    rng, largest = random.Random(5), 0
    for _ in range(60):
        link = braid([1, 2, *random_braid(rng, 3, rng.randint(3, 30))])
        theory = rng.choice([pt.SO3(11, root=2), pt.SO3(13, root=5), pt.SU2(8, root=3), pt.SU2(4)])
        manifold = link.surgery(*(random_slope(rng) for _ in range(link.num_components)))
        for piece in manifold._pieces[0].simplest:
            if hasattr(piece, "diagram"):
                if (parts := surgery._as_a_sum(theory, piece)) is None:
                    continue
                rough = floats.in_floats(parts.theory, floats.float_sum(parts.problem), "")
                rough = rough.times(parts.factor)
                exact = complex(surgery.surgery_exact(theory, piece))
                error = math.ldexp(rough.error, rough.exponent)
                assert abs(complex(rough) - exact) <= error + 1e-15 * abs(exact)
                largest = max(largest, error)
    assert largest > 1e-9


def test_a_product_disturbs_the_twin_as_much_as_it_rounds():
    """The factors' twins are equal, and 0.1 · 3 − 0.3 · 1 is all rounding."""
    keys, none, shared = np.arange(2), np.zeros((0, 3), int), np.array([[0, 1, 0]])
    left, right = (np.array([x, x], complex).T.copy() for x in ([0.1, 0.3], [3, -1]))
    numbers = floats.TwinFloats(pt.SU2(5), 1)
    tensors = SparseTensor(keys, left), SparseTensor(keys, right)
    [[value, twin]] = numbers.product(*tensors, (none, shared, shared, none), 0, 10).values
    assert 0 < abs(value) < 1e-16 and abs(twin - value) > abs(value)


def test_the_bound_holds_for_the_exact_sums_coefficients():
    rng = random.Random(8)
    for _ in range(30):
        link = braid([1, 2, *random_braid(rng, 3, rng.randint(3, 60))])
        theory = rng.choice([pt.SO3(7), pt.SO3(15), pt.SU2(8), pt.SU2(6, root=5)])
        [piece] = link.surgery(*(random_slope(rng) for _ in range(link.num_components)))._pieces
        problem = surgery._as_a_sum(theory, piece).problem
        units = [k for k in range(theory.N) if math.gcd(k, theory.N) == 1]
        bits = bits_at_roots(residue_sum(problem), units, 8, "")
        found = exact_sum_of(theory, problem, "")
        assert found.height_bits() <= bits + _interpolation_bits(theory.order)


def test_an_exact_value_with_many_primes():
    """Its conjugates are far larger than itself, so its coefficients are too."""
    manifold = braid([1, -2] * 200).surgery(3)
    exact = pt.wrt_exact(pt.SO3(7), manifold)
    assert complex(exact) == close(pt.wrt(pt.SO3(7), manifold)) and len(str(exact)) > 200


def test_many_slopes_share_one_table(monkeypatch):
    theory, slopes = pt.SO3(15), [Fraction(p, 7) for p in range(1, 7)] * 4
    expected = []
    for slope in slopes:
        remembered.forget()
        expected.append(pt.wrt(theory, LINKS["L6a4"].surgery(3, "5/2", slope)))
    sums, parts = [], Summation.parts
    monkeypatch.setattr(Summation, "parts", lambda *x: [sums.append(1), parts(*x)][1])
    found = [pt.wrt(theory, LINKS["L6a4"].surgery(3, "5/2", slope)) for slope in slopes]
    assert found == close(expected) and len(sums) < 4


def test_a_long_braid():
    word = random_braid(random.Random(6), 4, 500)
    conjugate = [*word, 1, -2, 1, -2, 3, *(-letter for letter in reversed(word))]
    expected = pt.jones(pt.SU2(7), LINKS["4_1"], 2)
    assert pt.jones(pt.SU2(7), braid(conjugate), 2) == close(expected)
    assert abs(pt.jones(pt.SU2(7), braid(word), 2)) > 1e-3
    assert pt.jones(pt.SU2(7), braid(word[250:] + word[:250]), 2) == close(
        pt.jones(pt.SU2(7), braid(word), 2)
    )


def test_long_rows_of_crossings_keep_a_narrow_plan():
    """The faces beside them have many corners, which a greedy order may leave until too late."""
    rng = random.Random(3)
    word = [x for x in rng.choices([1, -2, 3], k=100) for _ in range(rng.randint(1, 20))]
    link = braid(word)
    cost = jones_value.jones_cost(pt.SU2(21), link._diagram, [5] * link.num_components)
    assert cost.memory < 10**7


@pytest.fixture
def plans(monkeypatch, planned):
    """Those that are carried out."""
    found, start = [], Contraction.slice_in
    monkeypatch.setattr(Contraction, "slice_in", lambda x, y: found.append(x.plan) or start(x, y))
    return found


@pytest.mark.parametrize("cores", [1, 2])
def test_slices_give_the_same_sum(cores, monkeypatch, plans):
    manifold, theory = LINKS["L6a4"].surgery(2, "3/2", -4), pt.SU2(16)
    expected, exact = pt.wrt(theory, manifold), pt.wrt_exact(theory, manifold)
    monkeypatch.setattr(plan, "cores", lambda: cores)
    monkeypatch.setattr(plan, "WORTH_SHARING", 0)
    remembered.forget()
    assert pt.wrt(theory, manifold) == close(expected) and abs(expected) > 0.01
    pt.limits.memory = 200_000
    remembered.forget()
    assert pt.wrt(theory, manifold) == close(expected) and plans[-1].sliced
    pt.limits.memory = 900_000
    assert pt.wrt_exact(theory, manifold) == exact and plans[-1].sliced


def test_colours_that_would_overflow_a_key_are_sliced(monkeypatch, plans):
    link, theory = braid([1, -2, 3] * 4), pt.SU2(12)
    expected = pt.jones(theory, link, 4)
    assert not plans[-1].sliced and plan.KEY_BITS < 64
    monkeypatch.setattr(plan, "KEY_BITS", 7)
    assert pt.jones(theory, link, 4) == close(expected)
    colours, sliced = plans[-1].network.colours, plans[-1].sliced
    for axes in plans[-1].axes:
        assert sum(plan.bits_of(colours[i]) for i in axes if i not in sliced) <= 7


def test_a_huge_braid_is_refused_with_no_plan(monkeypatch):
    monkeypatch.setattr(plan, "_starts", None)
    wide = braid(random_braid(random.Random(7), 100, 30_000))
    for work in (lambda: pt.jones(pt.SO3(5), wide), lambda: pt.jones_polynomial(wide)):
        with pytest.raises(pt.LimitError, match="a part of"):
            work()


def test_work_past_a_limit_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(crossing, "colourings", None)
    wide = braid(random_braid(random.Random(7), 30, 2000))
    for work in (
        lambda: pt.wrt(pt.SU2(2001), LINKS["L6a4"].surgery(1, 1, 1)),
        lambda: pt.wrt(pt.SU2(10**30), LINKS["4_1"].surgery(1)),
        lambda: pt.wrt_exact(pt.SU2(1000), LINKS["4_1"].surgery(1)),
        lambda: pt.jones(pt.SU2(10**30), LINKS["4_1"], 10**20),
        lambda: pt.jones(pt.SO3(5), wide),
    ):
        with pytest.raises(pt.LimitError, match="would take about"):
            work()


def test_ctrl_c_ends_a_long_sum(monkeypatch):
    series, calls, threads = crossing.series, itertools.count(), threading.active_count()

    def interrupted(*arguments):
        if next(calls) == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return series(*arguments)

    monkeypatch.setattr(crossing, "series", interrupted)
    with pytest.raises(KeyboardInterrupt):
        pt.wrt(pt.SO3(151), LINKS["L5a1"].surgery(-5, "-5/2"))
    assert next(calls) < 50 and threading.active_count() <= threads + 1  # tqdm keeps one
