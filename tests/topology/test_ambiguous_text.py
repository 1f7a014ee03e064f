"""Text with two readings raises, and each spelling that the error gives has the value it claims."""

import pickle
import random
import re

import pytest
import snappy
from dense import close

import pl_torus as pt
from pl_torus.algebra.notation import AmbiguousInputError
from pl_torus.cli import main
from pl_torus.topology.cusped import closed_or_cusped

THEORY = pt.SU2(7)
braid, V = pt.Link.from_braid, pt.jones_polynomial


def get_spellings(function, *arguments):
    """The two spellings in 'write A for …, or B for …'."""
    with pytest.raises(AmbiguousInputError, match="ambiguous") as caught:
        function(*arguments)
    return re.search(
        r"(?:such as|write(?! a PD)) (.+?) (?:for|if) .*?, or (.+?) (?:for|if|with) ",
        str(caught.value),
    ).groups()


@pytest.mark.parametrize("text", ["S^3", "s^{3}", "S**3", "T³", "T^3"])
def test_cube_of_a_generator_is_ambiguous(text):
    for function in (pt.wrt, pt.wrt_exact, pt.trace_test, pt.turaev_viro, pt.manifold_test):
        name, power = get_spellings(function, THEORY, text)
    assert pt.wrt(THEORY, name) == close(pt.wrt(THEORY, pt.Manifold(text)))
    expected = pt.wrt(THEORY, pt.Monodromy(text))
    assert pt.wrt(THEORY, power) == expected == pt.wrt(THEORY, text, framing="representation")
    assert pt.wrt(pt.Weyl(5), text) == pt.wrt(pt.Weyl(5), power)
    assert closed_or_cusped(text, "monodromy") == pt.Monodromy(text)
    assert closed_or_cusped(text, "manifold") == pt.Manifold(text)
    assert main(["wrt", text, "-N", "5"]) == 2


@pytest.mark.parametrize("name", ["T x I / [ 1,1 | 0,1 ]", "b++RRL", "b+-RLLL(0,0)", "b++RL"])
def test_name_of_a_mapping_torus_has_the_canonical_framing(name, capsys):
    g, expected = pt.Monodromy(name), pt.wrt(THEORY, pt.Manifold(name), [(1, 0)])
    assert pt.wrt(THEORY, name, [(1, 0)]) == close(expected)
    assert complex(pt.wrt_exact(THEORY, name, [(1, 0)])) == close(expected)
    test = pickle.loads(pickle.dumps(pt.trace_test(THEORY, name, [(1, 0)])))
    x, y = test.qnode("default.qubit")()
    assert test.scale * (x + 1j * y) == close(expected)
    assert pt.wrt(THEORY, name, framing="representation") == pt.wrt(THEORY, g)
    assert pt.wrt(THEORY, g.word, [(1, 0)]) == pt.wrt(THEORY, g, [(1, 0)])
    assert (pt.wrt(THEORY, g, [(1, 0)]) == close(expected)) == (name == "b++RL")
    assert main(["wrt", name, "-N", "7"]) == 0
    assert re.search("framing +canonical", capsys.readouterr().out)


def test_punctured_bundle_is_ambiguous_for_turaev_viro():
    punctured, closed = get_spellings(pt.turaev_viro, THEORY, "b++RL")
    assert pt.turaev_viro(THEORY, punctured) == close(pt.turaev_viro(THEORY, "4_1"))
    assert pt.turaev_viro(THEORY, closed) == close(abs(pt.wrt(THEORY, "b++RL")) ** 2)


@pytest.mark.parametrize("name", ["10_83", "10_86", "10_162", "10_163", "10_164", "10_165"])
def test_name_that_knotinfo_gives_another_knot_is_ambiguous(name):
    in_snappy, in_knotinfo = get_spellings(pt.Link, f"-{name}")
    assert V(in_snappy) == V(snappy.Link(name)) not in (V(in_knotinfo), V(in_knotinfo).mirror())
    assert get_spellings(pt.turaev_viro, THEORY, name) == (in_snappy, in_knotinfo)
    filled, _ = get_spellings(pt.wrt, THEORY, f"{name}(5,2)")
    manifold = pt.Manifold(snappy.Manifold(f"{name}(5,2)"))
    assert pt.wrt(THEORY, filled) == close(pt.wrt(THEORY, str(manifold)))


@pytest.mark.parametrize("text", ["K3a1(5,1)", "3a_1(5)", "3a1(5,1)"])
def test_filling_of_k3a1_is_ambiguous(text):
    on_link, on_manifold = get_spellings(pt.wrt, THEORY, text)
    assert pt.wrt(THEORY, on_link) == close(pt.wrt(THEORY, pt.Link("K3a1").surgery(5)))
    assert pt.wrt(THEORY, on_manifold) == close(pt.wrt(THEORY, snappy.Manifold("K3a1(5,1)")))
    assert pt.turaev_viro(THEORY, "K3a1(0,0)") == close(pt.turaev_viro(THEORY, "3_1"))


@pytest.mark.parametrize("source", ["[1,1,2,2]", "(1,2,2,1)", "1 1 2 2", [1, 1, 2, 2]])
def test_one_kink_is_ambiguous(source):
    code, word = get_spellings(pt.Link, source)
    assert (pt.Link(code).num_components, pt.Link(word).num_components) == (1, 3)


def test_unbracketed_strand_count_is_ambiguous():
    with_count, letters = get_spellings(braid, "3, {1, -2}")
    assert (braid(with_count), braid(letters)) == (braid([1, -2]), braid([3, 1, -2]))


def test_composite_dt_code_is_ambiguous():
    trefoil = V("K3a1")
    codes = get_spellings(pt.Link, "DT:[4,6,2,10,12,8]")
    assert trefoil * trefoil.mirror() in map(V, codes)
    assert {trefoil**2, trefoil.mirror() ** 2} & set(map(V, codes))
    assert get_spellings(pt.Manifold, "DT:[(4,6,2,10,12,8)](5,1)") == codes
    square = snappy.Link(braid([1, 1, 1, -2, -2, -2]).pd_code)
    assert V(f"DT:{square.DT_code(DT_alpha=True, flips=True)[3:-1]}") == trefoil * trefoil.mirror()


def test_edges_in_both_directions_are_ambiguous():
    spellings = get_spellings(pt.Manifold.plumbing, [-2, -3], [[0, 1], [1, 0]])
    assert [pt.Manifold(name).homology for name in spellings] == ["Z_5", "Z + Z_2"]
    printed = "Plumbing([-2,-3], [(0,1),(1,0)])"
    assert get_spellings(pt.wrt, THEORY, printed) == spellings
    assert get_spellings(pt.Manifold, "Plumbing([-2, -3], [(0, 1), (1, 0)])") == spellings
    # Release 47c3899 pickled such a manifold as a call of Manifold on the printed name.
    stored = pickle.loads(pickle.dumps(pt.Manifold(printed)))
    assert pt.wrt(THEORY, stored) == close(pt.wrt(THEORY, spellings[1]))


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("T(2,4)", [1] * 4),
        ("T(4,-2)", [-1] * 4),
        ("-T(3,3)", [-1, -2] * 3),
        ("T(-6,-4)", [1, 2, 3] * 6),
    ],
)
def test_torus_link_is_the_closure_of_its_braid(name, word):
    assert pt.Link(name) == braid(word)
    slopes = [3, 5, -2][: braid(word).num_components]
    sign = -1 if name.startswith("-") else 1
    filled = name + "".join(f"({sign * slope},1)" for slope in slopes)
    assert pt.wrt(THEORY, filled) == close(pt.wrt(THEORY, braid(word).surgery(*slopes)))


def test_components_are_in_the_order_of_snappys_cusps():
    rng, theory = random.Random(0), pt.SO3(5)
    for name in (x.name() for x in snappy.LinkExteriors if x.num_cusps() > 1):
        link = pt.Link(name)
        slopes = rng.sample([-9, -7, -3, 1, 2, 4, 5, 8], link.num_components)
        surgery = link.surgery(*slopes)
        filled = name + "".join(f"({slope},1)" for slope in slopes)
        assert surgery.homology == pt.Manifold(filled).homology, name
        assert pt.wrt(theory, surgery) == close(pt.wrt(theory, filled)), name


@pytest.mark.parametrize("name", ["8^2_14", "7^2_5", "8^3_2"])
def test_components_of_an_exterior_are_in_the_order_of_its_cusps(name):
    exterior = snappy.Link(name).exterior()
    exterior._reindex_cusps([*range(1, exterior.num_cusps()), 0])
    slopes = [3, 5, -2][: exterior.num_cusps()]
    surgery = pt.Link(exterior).surgery(*slopes)
    exterior.dehn_fill([(slope, 1) for slope in slopes])
    assert pt.wrt(THEORY, surgery) == close(pt.wrt(THEORY, exterior))


@pytest.mark.parametrize(
    "items", [["RL", "RRL"], ("RL",), [[[2, 1], [1, 1]]] * 2, [pt.Manifold("S3"), "RL"]]
)
def test_list_of_subjects_points_to_sweep(items):
    with pytest.raises(TypeError, match=r"pt\.sweep"):
        pt.wrt(THEORY, items)
    with pytest.raises(TypeError, match=r"pt\.sweep"):
        pt.jones(THEORY, ["3_1", "4_1"])
