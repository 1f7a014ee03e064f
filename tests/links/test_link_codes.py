"""Unoriented PD codes, Gauss codes, braid words and the other codes of public data sets."""

import pickle
import random
import re

import numpy as np
import pytest
from dense import close
from shadow import random_braid

import pl_torus as pt

braid, V = pt.Link.from_braid, pt.jones_polynomial
RIGHT_TREFOIL = "q + q^3 - q^4"


@pytest.mark.parametrize(
    ("source", "expected"),
    [  # from Regina 7.4.1's Link.jones()
        ([[1, 5, 2, 4], [4, 6, 3, 1], [5, 3, 6, 2]], RIGHT_TREFOIL),
        ("O2+U1+O3+U2+O1+U3+", RIGHT_TREFOIL),
        ("O2-U1-O3-U2-O1-U3-", "-q^-4 + q^-3 + q^-1"),
        ("Gauss: o2+, u1+, o3+, u2+, o1+, u3+", RIGHT_TREFOIL),
        ("['O2+', 'U1+', 'O3+', 'U2+', 'O1+', 'U3+']", RIGHT_TREFOIL),
        ("O1+U2+ | U1+O2+", "-q^(1/2) - q^(5/2)"),
        ("+<2 ->1 +<3 ->2 +<1 ->3", RIGHT_TREFOIL),
        ("braid:AAABaB", "q - q^2 + 2*q^3 - q^4 + q^5 - q^6"),
        ("0\t4\t1\t3\t1\n2\t0\t3\t5\t1\n4\t2\t5\t1\t1\n", RIGHT_TREFOIL),
        ("0 4 1 3\r\n2 0 3 5\r\n4 2 5 1", RIGHT_TREFOIL),
        (np.array([[0, 4, 1, 3, 1], [2, 0, 3, 5, 1], [4, 2, 5, 1, 1]]), RIGHT_TREFOIL),
        ("\ufeffX3146 X1524 X5362", RIGHT_TREFOIL),
        ("3_1!", RIGHT_TREFOIL),
        ("-K3a1!", RIGHT_TREFOIL),
        ("cPcbbbiht_12", "q^-2 - q^-1 + 1 - q + q^2"),
    ],
)
def test_code_has_the_reference_polynomial(source, expected):
    assert str(V(source)) == str(V(pt.Link(source))) == expected
    theory = pt.SU2(5)
    assert pt.turaev_viro(theory, source) == close(pt.turaev_viro(theory, pt.Link(source)))


def test_veering_signature_has_the_reference_turaev_viro_value():
    assert pt.turaev_viro(pt.SO3(7, root=2), "cPcbbbiht_12") == close(7.048917339522305)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("O1+U2+O3+U1+", "a signed Gauss code: crossing 2 must be passed once over"),
        ("O1+U2+O3+U1-O2+U3+", "crossing 1 .* with one sign"),
        ("O1+U2-O3+U1+O2-U3+", "not planar"),
        ("O1+U2+O3+U1+O2+U3", "unexpected text 'U3'"),
        ("O1+U1+ O2+U2+", "separate the components"),
        ("O1+U1+ | ", "no crossing"),
        ("+<2 ->1 +<3 ->2 +<1", "an oriented Gauss code"),
        ("0 4 1 3 1\n2 0 3 5 -1\n4 2 5 1 1", r"\[2, 0, 3, 5, -1\] has the sign 1"),
        ("0 4 1 3 1\n2 0 3 5\n4 2 5 1 1", "in all or in none"),
        ("AAABaB", "write braid:AAABaB or DT:AAABaB"),
        ("cPcbbbiht", "resembles a triangulation's signature"),
        ("braid:A1", "as a braid word"),
        ("1 -2 1 -2", "resembles a braid word"),
    ],
)
def test_refusal_names_the_notation(source, cause):
    with pytest.raises(ValueError, match=cause):
        pt.Link(source)


def test_gauss_codes_agree_with_regina():
    regina, rng = pytest.importorskip("regina"), random.Random(0)
    links = [braid(random_braid(rng, 4, rng.randint(3, 9))) for _ in range(200)]
    knots = [link for link in links if link.num_components == 1]
    for knot in knots:
        other = regina.Link.fromPD(knot.pd_code)
        assert pt.Link(other.signedGauss()) == pt.Link(other.orientedGauss()) == pt.Link(other)
    assert len(knots) > 20


def test_unoriented_pd_code_gives_the_link_or_both_orientations():
    rng, outcomes = random.Random(0), set()
    for _ in range(400):
        link = braid(random_braid(rng, 4, rng.randint(3, 9)))
        code, expected = link.pd_code, V(link)
        under_arcs = [(row[0], row[2]) for row in code]
        # Rotate one of two consecutive undercrossings, so that the code is visibly unoriented.
        pairs = [
            i
            for i, (_, c) in enumerate(under_arcs)
            for j, (a, _) in enumerate(under_arcs)
            if a == c and i != j
        ]
        if not pairs:
            continue
        index = rng.choice(pairs)
        code[index] = code[index][2:] + code[index][:2]
        if is_relabelled := rng.random() < 0.5:
            labels = rng.sample(range(1000), 2 * len(code))
            code = [[labels[arc - 1] for arc in row] for row in code]
        try:
            polynomial = V(str(code))
        except ValueError as error:
            first, second = re.findall(r"\[\[.*?\]\]", str(error).partition("open: write")[2])
            assert pt.Link(first).linking_matrix != pt.Link(second).linking_matrix
            outcomes.add("open")
        else:
            assert polynomial == V(pt.Link(code)) == expected
            outcomes.add((is_relabelled, link.num_components > 1))
    assert len(outcomes) == 5


def test_braid_from_numpy():
    words = np.array([[1, -2, 1, -2], [1, 1, 1, 2]], dtype=np.int8)
    row = words[0]
    for word in (row, list(row), words[:1], [row], str(list(row)), str(words[:1]), repr(row)):
        assert braid(word) == braid([1, -2, 1, -2])
    for several in (words, list(words), str(words), repr(words)):
        with pytest.raises(ValueError, match="holds several"):
            braid(several)


def test_strands_that_the_word_does_not_touch_are_unknots():
    link, unknot = braid([1, 1, 1], strands=4), pt.Laurent("-q^(1/2) - q^(-1/2)")
    assert link == braid("{4, {1, 1, 1}}", strands=np.int64(4)) == pickle.loads(pickle.dumps(link))
    assert V(link) == pt.Laurent(RIGHT_TREFOIL) * unknot**2
    assert braid([1, -2], strands=3) == braid([1, -2]) and braid([], strands=3).num_components == 3
    test = pt.jones_test(pt.SO3(5), link)
    x, y = test.qnode("default.qubit")()
    assert test.scale * (x + 1j * y) == close(pt.jones(pt.SO3(5), link))
    for word, strands, cause in [
        ([1, -3], 3, "needs 4 strands"),
        ([], 0, "needs 1 strands"),
        ([1], 2.5, "whole number"),
        ("{3, {1}}", 4, "the word gives 3"),
    ]:
        with pytest.raises(ValueError, match=cause):
            braid(word, strands=strands)
    with pytest.raises(pt.LimitError):
        braid([1], strands=10**12)
