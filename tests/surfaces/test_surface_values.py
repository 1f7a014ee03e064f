"""Classical values, against dense products and against methods that share no formula with them."""

import cmath
import json
import math
import random
from pathlib import Path

import numpy as np
import pytest
from triangulations import turaev_viro_sum

import pl_torus as pt
from pl_torus.classical.surfaces import operators
from pl_torus.classical.surfaces.blocks import BlockKey, get_float_block
from pl_torus.classical.surfaces.states import StateSpace, estimate_state_count

REFERENCES = json.loads((Path(__file__).parents[1] / "data" / "surfaces.json").read_text())
THEORIES = [
    pt.SO3(3),
    pt.SU2(3),
    pt.SO3(7),
    pt.SO3(9, root=2),
    pt.SU2(6, root=5),
    pt.SU2(5, root=7),
]
split = pt.Manifold.from_heegaard_splitting


def approx(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("case", REFERENCES, ids=lambda x: f"{x['theory']}{x['N']}-g{x['genus']}")
def test_values_match_dense_products(case):
    theory, f = getattr(pt, case["theory"])(case["N"]), pt.MappingClass(case["genus"], case["word"])
    for manifold, expected in ((pt.Manifold(f), case["bundle"]), (split(f), case["splitting"])):
        assert pt.wrt(theory, manifold, case["loops"]) == approx(complex(*expected))
        assert pt.wrt(theory, -manifold, case["loops"]) == approx(complex(*expected).conjugate())
        if case["genus"] <= 2 and case["N"] <= 7:
            assert complex(pt.wrt_exact(theory, manifold, case["loops"])) == approx(
                complex(*expected)
            )
    punctured = pt.MappingClass(f"S_{f.genus}_1", case["word"])
    for key, root in (("turaev_viro_with_a_puncture", 1), ("the_same_at_root_2", 2)):
        if key in case:
            assert pt.turaev_viro(type(theory)(theory.N, root=root), punctured) == approx(case[key])


@pytest.mark.parametrize("theory", [*THEORIES, pt.SO3(41, root=2), pt.SU2(40)], ids=str)
def test_genus_one_matches_torus_bundles_and_lens_spaces(theory):
    rng, colour = random.Random(3), 1 + isinstance(theory, pt.SO3)
    for _ in range(3):
        powers = [(rng.randint(-4, 4), rng.randint(-4, 4)) for _ in range(3)]
        f = pt.MappingClass(1, " ".join(f"m1^{r} l1^{-s}" for r, s in powers))
        torus_bundle = pt.Manifold.bundle(" ".join(f"R^{r} L^{s}" for r, s in powers))
        assert pt.wrt(theory, f) == approx(pt.wrt(theory, torus_bundle))
        if theory.N < 10:
            assert pt.wrt_exact(theory, f) == pt.wrt_exact(theory, torus_bundle)
        if isinstance(theory, pt.SU2):
            expected = pt.wrt(theory, torus_bundle, [(1, 0), (0, 1)])
            assert pt.wrt(theory, f, [("m1", colour), ("l1", colour)]) == approx(expected)
    lens_space = pt.Manifold.lens(10**20 + 3, 1)
    assert pt.wrt(theory, split(f"S_1: l1^-{10**20 + 3}")) == approx(pt.wrt(theory, lens_space))


@pytest.mark.parametrize("theory", THEORIES, ids=str)
def test_splittings_match_connected_sums(theory):
    for word, name in [("l1 l2 l3", "S3"), ("l1^-3 l2^5", "L(3,1) # -L(5,1) # S2 x S1")]:
        manifold = split(pt.MappingClass(3, word))
        assert pt.wrt(theory, manifold) == approx(pt.wrt(theory, name))
    name = "Splitting(S_2, l1^-3 l2) # -Bundle(S_1, m1^2 l1^-1) # RP3"
    expected = pt.wrt_exact(theory, "L(3,1) # -T x I / RRL # RP3")
    assert pt.wrt_exact(theory, name) == expected
    assert pt.wrt(theory, name) == approx(complex(expected))


@pytest.mark.parametrize("theory", THEORIES, ids=str)
@pytest.mark.parametrize(
    ("word", "braid"),
    [("m1 l1 c1 l2", [1] * 5), ("m1 l1^-1", [1, -2, 1, -2]), ("m1 l1 c1 l2 c2 l3", [1] * 7)],
)
def test_fibred_knots_match_surgeries_and_exteriors(theory, word, braid):
    genus, knot = len(word.split()) // 2, pt.Link.from_braid(braid)
    expected = pt.wrt(theory, knot.surgery(0))
    assert pt.wrt(theory, pt.MappingClass(genus, word)) == approx(expected)
    exterior = pt.turaev_viro(theory, knot)
    assert pt.turaev_viro(theory, f"Bundle(S_{genus}_1, {word})") == approx(exterior)


@pytest.mark.parametrize(
    ("surface", "word"),
    [
        ("S_1_1", "aaB"),
        ("S_2_1", "abcDef"),
        ("S_3_1", "abcdeGh"),
        ("S_4_1", "abcdefgIj"),
        ("S_5_1", "abcdefghiKl"),
    ],  # with J in place of K, the value differs
)
def test_twister_letters_match_state_sum_on_cusped_bundles(surface, word):
    bundle = pytest.importorskip("snappy.twister").Surface(surface).bundle("*".join(word))
    bundle.simplify()
    expected = turaev_viro_sum(bundle, 5, 2, 2)
    assert pt.turaev_viro(pt.SO3(5, root=2), pt.MappingClass(surface, word)) == approx(expected)


@pytest.mark.parametrize(
    ("surface", "word", "is_splitting"),
    [
        ("S_2", "abcdE", False),
        ("S_2", "aaabCDCE", False),
        ("S_3", "abcDEFg", False),
        ("S_2", "bbCbDDaBc", True),
    ],
)
def test_closed_manifolds_match_regina(surface, word, is_splitting):
    twister, regina = pytest.importorskip("snappy.twister"), pytest.importorskip("regina")
    source, letters, f = twister.Surface(surface), "*".join(word), pt.MappingClass(surface, word)
    built = source.splitting(letters, "a*e*A*E") if is_splitting else source.bundle(letters)
    triangulation = regina.Triangulation3(built.filled_triangulation()._to_string())
    triangulation.simplify()
    for root in (1, 3):
        value = pt.turaev_viro(pt.SU2(5, root=root), split(f) if is_splitting else f)
        assert value == approx(triangulation.turaevViroApprox(5, root))


@pytest.mark.parametrize("theory", THEORIES[1:], ids=str)
def test_representation_obeys_relations(theory):
    def compute(word):
        f = pt.MappingClass("S_2_1", word)
        return pt.compute_representation(theory, f, puncture_colour=2 * (theory.N > 3))

    for left, right in [("l2 c1 l2", "c1 l2 c1"), ("l2 n2 l2", "n2 l2 n2"), ("l1 l2", "l2 l1")]:
        assert compute(left) == approx(compute(right))
    assert compute("c1 l2^2") == approx(compute("c1") @ compute("l2") @ compute("l2"))
    ratio = compute("(m1 l1)^6 s1^-1")
    assert ratio == approx(ratio[0, 0] * np.eye(len(ratio)))


@pytest.mark.parametrize("theory", [pt.SO3(7), pt.SO3(7, root=6), pt.SU2(6, root=7)], ids=str)
def test_representation_is_unitary_and_indexed_by_states(theory):
    matrix = pt.compute_representation(theory, pt.MappingClass(3, "l2 c1^-1 l1 c2 n2"))
    assert np.allclose(matrix @ matrix.conj().T, np.eye(len(matrix)), rtol=0, atol=1e-12)
    colours = pt.list_surface_states(theory, 3)[:, 4]
    twists = np.exp(2j * np.pi * theory.root * colours * (colours + 2) / (4 * theory.N))
    assert pt.compute_representation(theory, "S_3: n2").diagonal() == approx(twists)


@pytest.mark.parametrize("theory", THEORIES, ids=str)
def test_monodromy_representation_has_the_plain_trace(theory):
    matrix = pt.compute_representation(theory, "RRL")
    assert matrix.trace() == approx(pt.wrt(theory, "RRL"))
    r, s = (pt.compute_representation(theory, letter) for letter in "RL")
    assert matrix == approx(r @ r @ s)
    huge = "(RL)^100000000"
    assert pt.compute_representation(theory, huge).trace() == approx(pt.wrt(theory, huge))


def test_large_block_is_recomputed_in_more_bits():
    """Small colours at a large N cluster the nodes, so the first precision is too low."""
    block = get_float_block(BlockKey(pt.SO3(2001), (60, 60, 60, 60), "forward"))
    assert np.allclose(block @ block.T, np.eye(61), rtol=0, atol=1e-14)


def test_state_count_matches_list():
    for theory, genus, colour in [(pt.SO3(5), 4, 0), (pt.SU2(8), 2, 4), (pt.SO3(11), 1, 8)]:
        space = StateSpace(theory, genus, colour)
        assert estimate_state_count(space) == len(space.list_states())
    assert estimate_state_count(StateSpace(pt.SO3(61), 2)) == (61**3 - 61) // 24


def test_cancelling_products_keep_the_tolerance():
    """At this root the conjugator's entries reach 10²⁰, so floats alone lose every digit."""
    theory, conjugator = pt.SO3(7, root=2), pt.MappingClass("S_2", "(aBcDe)^12")
    f = pt.MappingClass("S_2", "aBBc")
    conjugate = conjugator @ f @ conjugator.inverse()
    assert pt.wrt(theory, conjugate) == approx(pt.wrt(theory, f))
    relator = conjugator @ "aba(bab)^-1" @ conjugator.inverse()
    assert pt.compute_representation(theory, relator) == approx(np.eye(14))
    assert pt.wrt(theory, split(relator)) == approx(pt.wrt(theory, "S2 x S1 # S2 x S1"))


def test_logarithms():
    theory, f = pt.SO3(7, root=2), pt.MappingClass("S_2", "aBcBcDeDcB")
    assert pt.wrt(theory, f, log=True) == approx(cmath.log(pt.wrt(theory, f)))
    assert pt.wrt(pt.SU2(5), "Splitting(S_2, l1^2 l2)", log=True) == -math.inf
    huge = pt.MappingClass("S_1_1", "(aB)^900")
    assert pt.turaev_viro(theory, huge, log=True) > 710
    with pytest.raises(OverflowError):
        pt.turaev_viro(theory, huge)


@pytest.mark.parametrize("theory", [pt.Weyl(5), pt.Anyons("Fibonacci")], ids=str)
@pytest.mark.parametrize("function", [pt.wrt, pt.turaev_viro, pt.compute_representation])
def test_other_theories_are_rejected(theory, function):
    with pytest.raises(TypeError, match=r"mapping classes take SU2 or SO3.*(invariant|6j)"):
        function(theory, pt.MappingClass("S_2", "aB"))


@pytest.mark.parametrize(
    ("loop", "message"),
    [(("l3", 2), "no curve"), (("l1", 1), "an even number"), ((1, 0), "a name such as")],
)
def test_invalid_loops_are_rejected(loop, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pt.wrt(pt.SO3(5), pt.MappingClass("S_2", "aB"), [loop])


@pytest.mark.parametrize(
    ("N", "genus"), [(2**64 - 59, 2), (1001, 2), (5, 40), (5, 9000), (9001, 1)]
)
def test_oversized_work_is_rejected_before_listing_states(N, genus, monkeypatch):
    monkeypatch.delattr(StateSpace, "list_states")
    theory, f = pt.SO3(N), pt.MappingClass(genus, "l1 m1")
    for function in (pt.wrt, pt.wrt_exact, pt.compute_representation):
        with pytest.raises(pt.LimitError):
            function(theory, f)
    for manifold in (split(f), pt.MappingClass(f"S_{genus}_1", f.word)):
        with pytest.raises(pt.LimitError):
            pt.turaev_viro(theory, manifold)


def test_words_share_one_table(monkeypatch):
    theory = pt.SO3(13)
    expected = pt.wrt(theory, "S_2: Bca")
    pt.wrt(theory, "S_2: De")
    monkeypatch.delattr(operators, "build_table")
    assert pt.wrt(theory, "S_2: aBc") == approx(expected)
