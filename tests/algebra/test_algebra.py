import cmath
import itertools
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
import torch
from dense import BUNDLES, Dense, close, matrix_of, random_word

import pl_torus as pt
from pl_torus.algebra.gauss import DoubleGaussSum, turn
from pl_torus.algebra.notation import parse_loops

CAT = [[2, 1], [1, 1]]


@pytest.mark.parametrize(
    "given",
    [
        *(CAT, np.array(CAT), np.array(CAT, float), torch.tensor(CAT), torch.tensor(CAT).float()),
        *((2, 1, 1, 1), "[[2,1],[1,1]]", "2 1; 1 1", "2,1,1,1", "2 1\n1 1", "{{2, 1}, {1, 1}}"),
        *(str(np.array(CAT, float)), repr(np.array(CAT)), repr(torch.tensor(CAT))),
        *("RL", "rl", " R * L ", "R·L", "T S T^-1 S^-1", "t s t⁻¹ s⁻¹", "T² S T", "T**2*S*T"),
        *("T S T^{−1} S^(-1)", "[(RL)^3 (RL)^-2]", "T x I / [ 2,1 | 1,1 ]", "b++RL", "\ufeffRL"),
    ],
    ids=repr,
)
def test_ways_to_write_one_monodromy(given):
    assert pt.Monodromy(given).matrix == ((2, 1), (1, 1))


def test_names_and_signs():
    assert pt.Monodromy("T x I") == pt.Monodromy("I") == pt.Monodromy("1 0; 0 1")
    assert pt.Monodromy("b+-RRL").matrix == ((-3, -2), (-1, -1))
    assert pt.Monodromy("−1 0; 0 −1") == pt.Monodromy("S^2")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[2, 1], [1, 2]], r"\[\[2, 1\], \[1, 2\]\] has determinant 3"),
        ("b-+RL", "determinant -1"),
        ([[1.5, 1], [1, 1]], "whole number"),
        ("1 0.5; 0 1", "whole number"),
        ("1 1/2; 0 1", "whole number"),
        ([[1, 1e20], [0, 1]], "too large to be exact"),
        (torch.tensor([[1, 2**24 + 1], [0, 1]]).float(), "too large to be exact"),
        ([[True, False], [False, True]], "whole number"),
        ([[1, 0, 0], [0, 1, 0]], "2 x 2"),
        ("2 1 1; 1", "2 x 2"),
        ("2,,1,1,1", "empty entry"),
        ("[[2,1],[1,1]", "unbalanced"),
        (None, "monodromy must be"),
        (7, "monodromy must be"),
        *((word, "malformed") for word in ("", "RX", "(RL", "RL)", "(RL]", "T^", "T^1.5", "T2")),
        *((word, "malformed") for word in ("T^2^3", "R*", "()", "^2", "(" * 500 + "R" + ")" * 500)),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_bad_monodromies(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pt.Monodromy(given)


def test_group_operations_and_words():
    rng = random.Random(0)
    for _ in range(200):
        words = random_word(rng, 30), random_word(rng, 30)
        g, h = (pt.Monodromy(matrix_of(word)) for word in words)
        assert pt.Monodromy(words[0]) == g == pt.Monodromy(g.word) == pickle.loads(pickle.dumps(g))
        assert g @ h == g * h == pt.Monodromy(matrix_of(" ".join(words)))
        assert g @ g.inverse() == g**0 == pt.Monodromy("I")
        assert g**-2 == (g @ g).inverse()


def test_the_euclidean_word_is_the_documented_one():
    def expanded(word):
        for base, power in word:
            yield from [(base, power)] if isinstance(base, str) else [*expanded(base)] * power

    rng = random.Random(1)
    for _ in range(200):
        (a, b), (c, d) = g = matrix_of(random_word(rng, 9) + f" S T^{rng.randrange(-40, 40)} S")
        word = []
        while c:
            q = a // c
            word += [("T", q), ("S", 1)]
            a, b, c, d = c, d, q * c - a, q * d - b
        word += [("T", b)] if a == 1 else [("S", 2), ("T", -b)]
        assert [*expanded(pt.Monodromy(g)._factors)] == [factor for factor in word if factor[1]]


def test_huge_powers_and_entries():
    n = 10**1000
    assert pt.Monodromy("T^1000000000000000000").matrix == ((1, 10**18), (0, 1))
    assert pt.Monodromy(f"(ST)^{6 * n}") == pt.Monodromy("I")
    for g in map(pt.Monodromy, ([[1, 0], [-n, 1]], f"{n + 1} {n}; 1 1", "(RL)^2500")):
        assert pt.Monodromy(pt.Monodromy(g.matrix).word) == g
    assert len(pt.Monodromy("(RL)^20000").homology) > 8000
    assert str(pt.Monodromy([[1, n**5], [0, 1]])) == f"[[1, 1{'0' * 5000}], [0, 1]]"
    with pytest.raises(pt.LimitError, match="digits"):
        _ = pt.Monodromy("(RL)^1000000000000").matrix


def test_geometry_and_homology():
    for bundle in BUNDLES:
        assert pt.Monodromy(bundle["name"]).homology == bundle["homology"]
    assert pt.Monodromy("I").homology == "3 Z"
    geometries = {"Euclidean": ["I", "S^2", "S", "ST"], "Nil": ["T^5", "S^2 L"], "Sol": ["b+-RL"]}
    for geometry, words in geometries.items():
        assert {pt.Monodromy(word).geometry for word in words} == {geometry}


def test_loops_as_text():
    for text in ("1,0; -1,2", "(1, 0) (−1, 2)", "[[1,0],[-1,2]]", "1 0 | -1 2"):
        assert parse_loops(text) == [(1, 0), (-1, 2)]
    assert parse_loops("1,0,2") == [(1, 0, 2)]  # with its anyon
    with pytest.raises(ValueError, match="pair"):
        parse_loops("1,0,2,3,4")


@pytest.mark.parametrize("q", [1, 2, 3, 4, 6, 8, 9, 12, 16, 18, 20, 45])
def test_gauss_sums_against_summation(q):
    rng, (x, y) = random.Random(q), np.ogrid[:q, :q]
    for _ in range(150):
        a, b, c, u, v = (rng.randrange(-q, q + 1) * rng.choice([1, 2, 3]) for _ in range(5))
        mean = np.exp(2j * np.pi * (a * x * x + b * x * y + c * y * y + u * x + v * y) / q).mean()
        total = DoubleGaussSum(a, b, c, q)
        k = total.exponent(u, v)
        value = 0 if k is None else turn(k, q) * turn(total.eighths, 8) / total.thinning**0.5
        assert value == close(mean)


@pytest.mark.parametrize("theory", [pt.SU2(5), pt.SO3(7), pt.Weyl(5)], ids=repr)
def test_skein_arithmetic_is_that_of_the_operators(theory):
    x, y = {(1, 0): 2, (1, 2): 1j}, {(0, 1): -1, (0, 0): 0.5, (3, -1): 1}
    dense = Dense(theory)
    X, Y = dense.insertion(x), dense.insertion(y)
    x, y, one = pt.Skein(x), pt.Skein(y), np.eye(len(X))
    pairs = [(x * y, X @ Y), (y * x - 3, Y @ X - 3 * one), (2 - x**3 / 4, 2 * one - X @ X @ X / 4)]
    pairs += [
        (y.threaded(3), Y @ Y @ Y - 3 * Y),
        (np.float64(2) * x + y, 2 * X + Y),
        (x - x, 0 * X),
    ]
    for (element, matrix), method in itertools.product(pairs, ("dp", "gauss")):
        expected = np.trace(dense.projector @ dense.rho("T^2 S T^3") @ matrix)
        assert pt.wrt(theory, "T^2 S T^3", [element], method=method) == close(expected)


def test_threading_and_equality():
    assert pt.Skein((1, 2)) == pt.Skein((-1, -2)) != pt.Skein((1, -2))
    for n in range(8):
        assert pt.Skein((2, -1)).threaded(n) == pt.Skein((2 * n, -n))


def test_wilson_loops_have_the_verlinde_eigenvalues():
    N, a = 9, np.arange(1, 9)
    twists = np.array([cmath.exp(2j * np.pi * (n * n / (4 * N) - 1 / 8)) for n in a])
    for spin in (0, 0.5, 1, Fraction(3, 2), 3):
        eigenvalues = np.sin(np.pi * a * float(2 * spin + 1) / N) / np.sin(np.pi * a / N)
        loop = pt.Skein.wilson_loop((1, 0), spin)
        assert pt.wrt(pt.SU2(N), "T", [loop]) == close(twists @ eigenvalues)
        if spin % 1 == 0:
            loop = pt.Skein.wilson_loop((1, 0), spin, pt.SO3(N))
            assert pt.wrt(pt.SO3(N), "I", [loop] * 3) == close(sum(eigenvalues[::2] ** 3))
    with pytest.raises(ValueError, match="whole spins only"):
        pt.Skein.wilson_loop((1, 0), 0.5, pt.SO3(5))
    with pytest.raises(ValueError, match="twice the spin"):
        pt.Skein.wilson_loop((1, 0), 0.3)
