"""Z of manifolds against outside truth, a naive sum, and the moves that must not change it."""

import cmath
import gc
import json
import math
import random
import tracemalloc
from fractions import Fraction

import mpmath
import pytest
import torch
from anyons import plumbing_sum, random_graph
from dense import DATA, close, matrix_of, random_loops, random_word

import pl_torus as pt
from pl_torus._support.limits import Cost
from pl_torus.classical.graphs import small, values
from pl_torus.classical.graphs.exact import plumbing_exact
from pl_torus.classical.graphs.order import cheapest
from pl_torus.classical.graphs.small import small_value
from pl_torus.classical.graphs.state_sum import state_sum
from pl_torus.classical.invariant import manifold_value
from pl_torus.topology.framing import bundle_framing, rademacher

THEORIES = [*map(pt.SU2, (3, 4, 5, 6, 8)), *map(pt.SO3, (5, 7, 9))]
M = pt.Manifold


def e(x):
    return cmath.exp(2j * cmath.pi * x)


def tau(theory, manifold, loops=()):
    return pt.wrt(theory, manifold, loops) / pt.wrt(theory, "S3")


def dedekind(q, p):
    return sum(Fraction(k, p) * (Fraction(k * q % p, p) - Fraction(1, 2)) for k in range(1, p))


def test_reference_values():
    for case in json.loads((DATA / "graph_manifolds.json").read_text()):
        problem = getattr(pt, case["theory"])(case["N"]), M(case["name"]), case["loops"]
        expected = close(complex(case["re"], case["im"]))
        assert pt.wrt(*problem) == expected and complex(pt.wrt_exact(*problem)) == expected


def jeffrey(N, p, q):
    """Theorem 3.4 of Jeffrey (1992), in enough digits for any N."""
    with mpmath.workdps(300):

        def turn(x):
            return mpmath.expjpi(2 * mpmath.mpf(x.numerator) / x.denominator)

        terms = (
            sign * turn(Fraction(sign, 2 * N * p) + Fraction(q * N * n * n + n * (q + sign), p))
            for sign in (1, -1)
            for n in range(1, p + 1)
        )
        return complex(
            -1j / mpmath.sqrt(2 * N * p) * turn(12 * dedekind(q, p) / Fraction(4 * N)) * sum(terms)
        )


@pytest.mark.parametrize("N", [3, 4, 5, 8, 11, 10**6, 10**100, 10**100 + 3])
def test_jeffreys_formula_for_lens_spaces(N):
    sphere = jeffrey(N, 1, 0)
    for p, q in [(a, b) for a in range(1, 14) for b in range(a) if math.gcd(a, b) == 1]:
        assert tau(pt.SU2(N), M.lens(p, q)) == close(jeffrey(N, p, q) / sphere, 1e-9)


@pytest.mark.parametrize("N", [3, 5, 6, 12, 25])
def test_habiros_series_for_the_poincare_sphere(N):
    q = e(1 / N)
    series = sum(q**n * math.prod(1 - q**k for k in range(n + 1, 2 * n + 2)) for n in range(N))
    for name in ("Σ(2,3,5)", "S3/P120", "SFS [S2: (2,1) (3,1) (5,-4)]"):
        assert tau(pt.SU2(N), name) == close(series / (1 - q))


@pytest.mark.parametrize(("p", "q"), [(2, 3), (3, 2), (2, 5), (3, 4), (3, 5)])
def test_reginas_jones_polynomials_of_torus_knots(p, q):
    jones = pytest.importorskip("regina").ExampleLink.torus(p, q).jones()
    for N in (5, 8, 13, 10**9):
        powers = range(jones.minExp(), jones.maxExp() + 1)  # of the square root of its variable
        value = sum(int(str(jones[k])) * e(-k / (2 * N)) for k in powers)
        expected = 2 * math.cos(math.pi / N) * e(3 * p * q / (4 * N)) * value
        assert tau(pt.SU2(N), "S3", [(p, q)]) == close(expected)


def test_reginas_turaev_viro_values_at_several_roots():
    regina, rng = pytest.importorskip("regina"), random.Random(0)
    for _ in range(12):
        space = regina.SFSpace()
        for alpha in rng.choices([2, 3, 4, 5], k=3):
            space.insertFibre(alpha, rng.choice([1, -1, alpha + 1]))
        triangulation = space.construct()
        triangulation.simplify()
        ours = M(space.structure())
        assert ours.homology == str(triangulation.homology()) == M(space.name()).homology
        for N, root in [(5, 1), (5, 3), (6, 5), (7, 9)]:
            for manifold in (ours, space.name()):
                value = abs(pt.wrt(pt.SU2(N, root=root), manifold)) ** 2
                assert value == close(triangulation.turaevViroApprox(N, root))
        factor = 2 ** (triangulation.homologyH2Z2() - 1)
        for N, root in [(5, 2), (7, 2), (7, 4)]:
            value = factor * abs(pt.wrt(pt.SO3(N, root=root), ours)) ** 2
            assert value == close(triangulation.turaevViroApprox(N, root))


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
def test_every_arithmetic_agrees_with_the_naive_sum(theory):
    rng = random.Random(repr(theory))
    for _ in range(25):
        graph = random_graph(rng)
        manifold, expected = M.plumbing(*graph), plumbing_sum(theory, *graph)
        [piece] = manifold._pieces
        assert pt.wrt(theory, manifold) == close(expected)
        assert pt.wrt(theory, -manifold) == close(expected.conjugate())
        assert complex(plumbing_exact(theory, piece)) == close(expected)
        order, _ = cheapest(piece, theory.dimension, lambda work: Cost(work.vectors, 0))
        ball = state_sum(piece, order, values._Balls(theory))[0]
        assert complex(ball) * complex(theory._kappa(piece.framing)) == close(expected)


def moved(rng, weights, edges, genera):
    """One move of Neumann's calculus."""
    weights, edges, new = list(weights), list(edges), len(weights)
    v, unit = rng.randrange(new), rng.choice([1, -1])
    move = rng.choice(["leaf", "flip", "chain", "handle", *["edge"] * bool(edges)])
    if move == "leaf":  # blow up a point
        weights[v] += unit
        return [*weights, unit], [*edges, (v, new, 1)], [*genera, 0]
    if move == "edge":  # blow up a crossing
        u, v, sign = edges.pop(rng.randrange(len(edges)))
        weights[u] += unit
        weights[v] += unit
        return [*weights, unit], [*edges, (u, new, 1), (new, v, -unit * sign)], [*genera, 0]
    if move == "flip":  # reverse one fibre
        return weights, [(a, b, -s if (a == v) != (b == v) else s) for a, b, s in edges], genera
    if move == "chain":  # a vertex of weight 0 joins its two neighbours into one
        weights[v] -= 2
        return [*weights, 0, 2], [*edges, (v, new, 1), (new, new + 1, 1)], [*genera, 0, 0]
    if genera[v] <= 0:
        return weights, edges, genera
    genera = [g - (i == v) for i, g in enumerate(genera)]  # a handle is a cycle through a 0
    return [*weights, 0], [*edges, (v, new, 1), (v, new, -1)], [*genera, 0]


@pytest.mark.parametrize("theory", [pt.SU2(5), pt.SU2(8), pt.SO3(7, root=2)], ids=repr)
def test_the_moves_of_plumbing_calculus(theory):
    rng = random.Random(1)
    for _ in range(60):
        before = M.plumbing(*(graph := random_graph(rng)))
        for _ in range(4):
            graph = moved(rng, *graph)
        after = M.plumbing(*graph)
        assert after.homology == before.homology
        assert pt.wrt(theory, after) == close(pt.wrt(theory, before))


SEIFERT_BUNDLES = [
    *(f"SFS [{base}: (1,{b})]" for base in ("T", "KB/n2") for b in (-3, -1, 0, 2)),
    *(
        f"{sign}SFS [S2: {fibres}]"
        for sign in ("", "-")
        for fibres in (
            "(2,1) (2,1) (2,-1) (2,-1)",
            "(3,1) (3,1) (3,-2)",
            "(2,1) (4,1) (4,-3)",
            "(2,1) (3,1) (6,-5)",
        )
    ),
    "SFS [A: (1,2)] / [ 2,3 | 1,1 ]",
]


@pytest.mark.parametrize("name", SEIFERT_BUNDLES)
def test_a_bundle_equals_its_seifert_form(name):
    [graph] = M(name)._pieces
    g = graph.simplest.g
    assert g.homology == M(name).homology
    for theory in (pt.SU2(5), pt.SU2(8), pt.SU2(12), pt.SO3(7), pt.SO3(9)):
        assert plumbing_exact(theory, graph) == pt.wrt_exact(theory, g, framing="canonical")
    assert pt.wrt(pt.SU2(10**50), name) == close(pt.wrt(pt.SU2(10**50), g, framing="canonical"))


def test_a_random_bundle_equals_its_plumbing():
    rng = random.Random(2)
    for _ in range(60):
        (a, b), (c, d) = matrix_of(random_word(rng, 5))
        [graph] = M(f"A x S1 / [ {a},{-b} | {c},{-d} ]")._pieces
        theory = rng.choice(THEORIES)
        assert plumbing_exact(theory, graph) == pt.wrt_exact(theory, M.bundle(graph.simplest.g))


def test_rademachers_function():
    rng = random.Random(3)
    for _ in range(100):
        word = " ".join(f"{rng.choice('STRL')}^{rng.randint(-3, 3)}" for _ in range(6))
        (a, b), (c, d) = (g := pt.Monodromy(word)).matrix
        expected = (
            Fraction(a + d, c) - 12 * (1 if c > 0 else -1) * dedekind(d, abs(c)) if c else b * d
        )
        assert rademacher(g) == rademacher(pt.Monodromy(g.matrix)) == expected
    n = 10**18
    words = {"RL": 0, "RRL": 1, "T": -2, f"(RRL)^{n}": n, f"S (RRRL)^{n} (RLL)^{n} R S^-1": n + 1}
    assert {word: bundle_framing(pt.Monodromy(word)) for word in words} == words


@pytest.mark.parametrize("theory", [pt.SU2(5), pt.SO3(7, root=3)], ids=repr)
def test_the_canonical_framing_reaches_every_method(theory):
    case, options = (theory, "R^3 L", [(1, 0)]), {"framing": "canonical"}
    z = pt.wrt(theory, M.bundle("R^3 L"), [(1, 0)])
    assert abs(z - pt.wrt(*case)) > 0.2 and pt.wrt(*case, framing="representation") == pt.wrt(*case)
    layer = pt.nn.WRTLayer(1, theory, "R^3 L", [[(1, 0)]], **options).double()
    torch.nn.init.ones_(layer.linear.bias)
    table = [{"monodromy": "R^3 L", "loops": "1,0"}]
    found = [
        *(pt.wrt(*case, method=method, **options) for method in ("dp", "gauss")),
        complex(pt.wrt_exact(*case, **options)),
        *(pt.trace_test(*case, compiled=c, **options).estimate().value for c in (True, False)),
        pt.manifold_test(*case).estimate().value,
        complex(*layer(torch.zeros(1).double()).tolist()),
        pt.nn.wrt(
            theory, "R^3 L", [[(1, 0)]], torch.ones(1, 1).double(), qdevice="torus.qubit", **options
        ).item(),
        *(
            pt.sweep(
                table, [theory.N], theory=type(theory), root=theory.root, device=device, **options
            )
            .rows[0]
            .value
            for device in (None, "torus.qubit")
        ),
    ]
    assert found == close([z] * len(found))
    assert abs(pt.sample_wrt(*case, epsilon=0.1, seed=0, **options).value - z) < 0.1


def test_sums_multiply_tau():
    theory, names = pt.SU2(7), ["L(5,2)", "-Sigma(2,3,7)", "T x I / [ 3,2 | 1,1 ]"]
    assert tau(theory, " # ".join(names)) == close(
        math.prod(tau(theory, M(name)) for name in names)
    )
    assert complex(pt.wrt_exact(theory, " # ".join(names))) == close(
        pt.wrt(theory, " # ".join(names))
    )
    assert pt.wrt_exact(pt.SU2(8), "RP3 # RP3") == pt.wrt_exact(pt.SU2(8), "RP2/n2 x~ S1")
    assert pt.wrt(theory, M.plumbing([-5, 3], [])) == close(pt.wrt(theory, "L(5,1) # -L(3,1)"))
    assert abs(tau(pt.SU2(10**30 + 1), "RP3 # T x S1")) < 1e-9


def test_brieskorn_manifolds_are_oriented_as_links():
    theory = pt.SU2(8)
    for name, same in [
        ("Σ(2,2,5)", "L(5,4)"),
        ("Σ(2,3,4)", "S3/P24"),
        ("Σ(2,3,3)", "S3/Q8"),
        ("Σ(2,3,6)", "SFS [T: (1,1)]"),
        ("Σ(2,3,7)", "-SFS [S2: (2,1) (3,1) (7,-6)]"),
    ]:
        assert (
            pt.wrt_exact(theory, name) == pt.wrt_exact(theory, same)
            and M(name).homology == M(same).homology
        )


def test_floats_know_their_error_and_repair_it(monkeypatch):
    rng = random.Random(4)
    for _ in range(12):
        theory, [graph] = (
            pt.SU2(rng.choice([30, 31, 64])),
            M.plumbing(*random_graph(rng, 0))._pieces,
        )
        found, exact = values._in_floats(theory, graph, "Z"), plumbing_exact(theory, graph)
        error = abs(complex(found) * complex(theory._kappa(graph.framing)) - complex(exact))
        assert error <= (found.error + 4e-16 * abs(found.value)) * 2.0**found.exponent
    theory, zero = pt.SU2(48), M.seifert([(5, 1), (6, 1), (6, 1)], genus=3)
    assert pt.wrt_exact(theory, zero) == 0 == round(abs(tau(theory, zero)), 9)
    price = values._cost
    slow = values.Cost(10**9 * (pt.limits.seconds + 1), 0)
    monkeypatch.setattr(values, "_cost", lambda *x: slow if x[2] else price(*x))
    with pytest.raises(pt.LimitError, match="cancel"):
        pt.wrt(theory, zero)


def test_large_levels_and_fibres():
    N, big = 10**4 + 1, 10**18 + 9
    chain = M.seifert([(big, 5), (7, 3)])
    [graph] = chain._pieces
    by_sum = values.plumbing_value(pt.SU2(N), graph, -20)
    assert complex(by_sum) / pt.wrt(pt.SU2(N), "S3") == close(tau(pt.SU2(N), chain))
    assert len(graph.weights) < 9 and chain.homology == f"Z_{35 + 3 * big}"


def test_work_past_a_limit_is_refused():
    complete = M.plumbing([1] * 9, [(u, v) for u in range(9) for v in range(u)])
    for call in (pt.wrt, pt.wrt_exact):
        for theory, manifold in [(pt.SU2(100), complete), (pt.SU2(10**100), "Σ(2,3,7)")]:
            with pytest.raises(pt.LimitError, match="would take about"):
                call(theory, manifold)
    with pytest.raises(OverflowError, match="below the range"):
        pt.wrt(pt.SU2(10**400), "S3")


@pytest.mark.parametrize(
    "theory", [pt.SU2(4), pt.SU2(5, root=3), pt.SO3(5), pt.SO3(9, root=2)], ids=repr
)
@pytest.mark.parametrize("options", [{}, {"ancillas": "counter"}, {"compiled": False}], ids=str)
def test_circuits_for_lens_spaces(theory, options):
    rng = random.Random(f"{theory} {options}")
    for p, q in [(1, 0), (0, 1), (8, 3), (-5, 7), (20, 3), (9, 2)]:
        loops = random_loops(rng, theory.N, 3, weights=())
        test = pt.manifold_test(theory, M.lens(p, q), loops, **options)
        assert (
            test.scale == 2 ** len(loops) and len(test.wires) <= theory.num_wires + len(loops) + 3
        )
        assert test.estimate().value == close(pt.wrt(theory, M.lens(p, q), loops))


@pytest.mark.parametrize("theory", [*THEORIES, pt.SU2(7, root=3), pt.SU2(300)], ids=repr)
def test_small_trees_keep_the_promise_on_tau_whatever_came_before(theory):
    rng, sphere, answered = random.Random(0), abs(pt.wrt(theory, "S3")), 0
    for _ in range(40):
        count = rng.randint(1, 14)
        weights = [rng.randint(-4, 3) for _ in range(count)]
        edges = [(rng.randrange(v), v, rng.choice([1, -1])) for v in range(1, count)]
        space = M.plumbing(weights, edges, [rng.choice([0] * 9 + [1, -1, -2]) for _ in weights])
        expected = complex(manifold_value(theory, space, [])[0])
        z = None if space._tree is None else small_value(theory, space._tree)
        if z is not None:
            answered += 1
            assert abs(z - expected) <= 1e-9 * max(abs(expected), sphere)
            small._TABLES.clear()
            assert z == pt.wrt(theory, space)  # which now remembers no leg
    assert answered >= 20


@pytest.mark.parametrize("root", [1, 3])
def test_a_small_tree_whose_sum_cancels_to_zero(root):
    space = M("SFS [D: (2,1) (2,1)] U/m SFS [D: (2,1) (2,1) (2,1)], m = [ -1,2 | 0,1 ]")
    assert pt.wrt_exact(pt.SU2(101, root=root), space) == 0 != pt.wrt_exact(pt.SO3(101), space)
    assert abs(small_value(pt.SU2(101, root=root), space._tree)) < 1e-12
    assert pt.wrt(pt.SO3(101), space) == close(complex(pt.wrt_exact(pt.SO3(101), space)))


def test_only_an_odd_level_has_a_factor_from_the_first():
    space = M("SFS [Or, g=3: (4,-1) (6,1) (8,1) (6,1)]")
    exact = complex(pt.wrt_exact(pt.SU2(48), space))
    assert pt.wrt_exact(pt.SU2(3), space) == 0 and abs(exact) > 1e-3
    assert pt.wrt(pt.SU2(48), space) == close(exact)


def test_an_exact_zero_is_returned_as_zero():
    zeros = 0
    for name in ["RP3", "L(6,1)", "L(10,3)", "RP3 # L(5,2)", "SFS [S2: (2,1) (2,1) (3,-2)]"]:
        for theory in [*map(pt.SU2, (*range(3, 20), 403)), pt.SO3(5), pt.SO3(15)]:
            is_zero = pt.wrt_exact(theory, name) == 0
            assert (pt.wrt(theory, name) == 0) == is_zero, (name, theory)
            zeros += is_zero
    assert zeros > 30 and repr(pt.wrt(pt.SU2(5), "RP3")) == "0j"


def test_the_tables_of_small_trees_keep_to_the_memory_limit(monkeypatch):
    monkeypatch.setattr(pt.limits, "memory", 60e6)
    small._TABLES.clear()
    gc.disable()  # a table in a cycle of references would then stay
    tracemalloc.start()
    try:
        for N in range(381, 401):
            pt.wrt(pt.SU2(N), "Sigma(2,3,7)")
        held, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held < 15e6 and peak < 60e6
