"""Words, names, homology and framing."""

import pickle
import random
import time

import numpy as np
import pytest

import pl_torus as pt
from pl_torus.topology.surface_gluing import SurfaceGluing


@pytest.mark.parametrize(
    "word",
    ["aBc", "a*B*c", " a B c ", "m1^-1 l1 c1^-1", "m_1⁻¹ · l_1 c1^(-1)", "(CbA)**-1", "aBdDc"],
)
def test_spellings_give_one_word(word):
    assert pt.MappingClass("S_2", word).twists == (("m1", -1), ("l1", 1), ("c1", -1))


@pytest.mark.parametrize(
    ("surface", "word"),
    [(2, "m1 l1^-1 s1^12"), ("S_2_0", "aaBc^20"), ("S_4_1", "I"), (7, "c6 n4"), ("S_2", "aA")],
)
def test_text_and_pickle_round_trip(surface, word):
    f = pt.MappingClass(surface, word)
    copies = [pt.MappingClass(str(f)), pt.MappingClass(f.surface, f.word), pt.MappingClass(f)]
    copies += [pickle.loads(pickle.dumps(f)), eval(repr(f), vars(pt) | {"MappingClass": type(f)})]
    assert {(copy, str(copy)) for copy in copies} == {(f, str(f))}


def test_group_operations():
    f, g = pt.MappingClass("S_2", "aBc"), pt.MappingClass(2, "c1^3 s1")
    assert str(f @ g) == str(f * g) == "S_2: m1^-1 l1 c1^2 s1"
    assert f @ f.inverse() == f**0 == pt.MappingClass(2)
    assert f**-2 == f.inverse() @ "CbA"
    assert (pt.MappingClass(2, "l1") ** 10**30).twists == (("l1", 10**30),)
    with pytest.raises(ValueError, match="two surfaces"):
        f @ pt.MappingClass("S_2_1", "a")
    with pytest.raises(pt.LimitError):
        f**10**12


@pytest.mark.parametrize(
    ("surface", "word", "message"),
    [
        (2, "c2", "no curve 'c2'"),
        (2, "m0", "no curve"),
        (2, "M1", "no curve"),
        (1, "s1", "no curve"),
        ("S_2", "abf", "letters a to e"),
        ("S_1_1", "x", "no curve 'x'"),
        (4, "abc", "no curve 'a'"),
        (2, "(m1", "missing"),
        (2, "(" * 101 + "m1" + ")" * 101, "nest more than 100"),
        (2, "m1)", "unexpected"),
        (2, "m1^1.5", "unexpected"),
        (2, "a*!b", "unexpected '!'"),
        ("S_1_2", "a", "at most one puncture"),
        (0, "", "genus from 1"),
        ("torus", "a", "must be a genus"),
    ],
)
def test_invalid_input_is_rejected(surface, word, message):
    with pytest.raises(ValueError, match=message):
        pt.MappingClass(surface, word)


def test_manifold_names_round_trip():
    f = pt.MappingClass("S_2", "aBc")
    assert str(pt.Manifold.bundle(f)) == str(pt.Manifold(f)) == "Bundle(S_2, aBc)"
    assert str(pt.Manifold.from_heegaard_splitting(f)) == "Splitting(S_2, aBc)"
    manifold = pt.Manifold("-bundle(2, (m1 l1)^2) # L(3,1) # Splitting('S_3', 'a*B')")
    assert str(manifold) == "-Bundle(S_2, m1 l1 m1 l1) # L(3,1) # Splitting(S_3, aB)"
    assert pt.Manifold(str(manifold)) == pickle.loads(pickle.dumps(manifold)) == manifold


def test_puncture_is_rejected_where_manifold_must_be_closed():
    f = pt.MappingClass("S_2_1", "abC")
    for make in (pt.Manifold, pt.Manifold.from_heegaard_splitting, lambda f: pt.wrt(pt.SU2(4), f)):
        with pytest.raises(ValueError, match="has a puncture"):
            make(f)


def test_homology_matches_twister():
    twister = pytest.importorskip("snappy.twister")
    rng = random.Random(1)

    def get_divisors(manifold):
        divisors = []
        for part in manifold.homology.split(" + "):
            count, _, group = part.rpartition(" ")
            divisors += [int(group[2:] or 0)] * int(count or 1) * (part != "0")
        return sorted(divisors)

    for surface, letters in [("S_2", "abcde"), ("S_3", "abcdefg")] * 4:
        word = "*".join(rng.choices(letters + letters.upper(), k=12))
        f = pt.MappingClass(surface, word)
        pairs = [(pt.Manifold(f), twister.Surface(surface).bundle(word))]
        if surface == "S_2":
            splitting = twister.Surface(surface).splitting(word, "a*e*A*E")
            pairs.append((pt.Manifold.from_heegaard_splitting(f), splitting))
        for ours, expected in pairs:
            assert get_divisors(ours) == sorted(expected.homology().elementary_divisors())


@pytest.mark.parametrize("is_splitting", [False, True])
def test_framing_matches_signature_of_linking_matrix(is_splitting):
    rng = random.Random(2)
    for genus in [1, 2, 3] * 30:
        curves = [f"{x}{i + 1}" for x in "mnlcs" for i in range(genus - (x in "cs"))]
        word = [
            (rng.choice(curves), rng.choice([-3, -1, 1, 2])) for _ in range(rng.randrange(1, 12))
        ]
        letters = [(curve, np.sign(p)) for curve, p in word for _ in range(abs(p))]
        a, b = np.zeros((2, len(letters), genus))
        for j, (curve, _) in enumerate(letters):
            i = int(curve[1:]) - 1
            (b if curve[0] == "l" else a)[j, i] = curve[0] != "s"
            if curve[0] == "c":
                a[j, i + 1] = -1
        signs, upper = np.array([sign for _, sign in letters]), np.triu(b @ a.T, 1)
        border = b if is_splitting else np.hstack([a, b])
        corner = np.zeros((border.shape[1],) * 2)
        matrix = np.block([[upper + upper.T - np.diag(signs), border], [border.T, corner]])
        signature = np.sign(np.linalg.eigvalsh(matrix).round(9)).sum()
        f = pt.MappingClass(genus, " ".join(f"{curve}^{p}" for curve, p in word))
        assert SurfaceGluing(f, is_splitting).framing == 3 * (-signs.sum() - signature)


def test_oversized_homology_is_rejected_quickly():
    start = time.monotonic()
    with pytest.raises(pt.LimitError, match="action on homology"):
        _ = pt.Manifold(pt.MappingClass(9000, "m1 l1")).homology
    assert time.monotonic() - start < 10
