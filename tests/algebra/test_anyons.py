"""Anyon theories: their data, and their classical values."""

import json
import math
import pickle
import random
import re
from fractions import Fraction

import anyon_oracle as oracle
import numpy as np
import pytest
import sympy
from anyons import random_graph
from dense import DATA, close

import pl_torus as pt
from pl_torus.algebra.anyons.cartan import read_group
from pl_torus.cli import main

M, A = pt.Manifold, pt.Anyons
NAMES = [case["name"] for case in json.loads((DATA / "graph_manifolds.json").read_text())]
Z3 = A.from_k_matrix([[0, 3], [3, 0]])
THEORIES = [A("SU(3)_2"), A("SU(4)_1"), A("Ising"), A("Sp(4)_1"), A("E8_1"), A.from_k_matrix([[6]])]


def tau(theory, manifold):
    return pt.wrt(theory, manifold) / pt.wrt(theory, "S3")


@pytest.mark.parametrize(
    "case", json.loads((DATA / "lie_data.json").read_text()), ids=lambda x: x["theory"]
)
def test_against_sage(case):
    theory = A(case["theory"])
    assert theory.labels == tuple(map(tuple, case["anyons"]))
    assert np.array(case["S_re"]) + 1j * np.array(case["S_im"]) == close(theory.S)
    assert theory.twists == close([np.exp(2j * np.pi * float(Fraction(h))) for h in case["spins"]])
    assert theory.central_charge == Fraction(case["central_charge"])


def test_reference_values():
    for case in json.loads((DATA / "anyon_values.json").read_text()):
        found = pt.wrt(A(case["theory"]), M(case["name"]), case["loops"])
        assert found == close(complex(case["re"], case["im"])), case


@pytest.mark.parametrize("name", ["A4_2", "A2_5", "B3_3", "C3_3", "D4_3", "D3_2", "G2_5", "F4_3"])
def test_against_the_sum_over_the_weyl_group(name):
    theory, group = A(name), read_group(name[:2])
    cartan, N = group.cartan_matrix, int(name[3:]) + group.dual_coxeter_number
    form, shifted = np.linalg.inv(cartan) * group.sixths / 6, np.array(theory.labels) + 1
    found, seen, total = [(1, shifted)], {shifted[0].tobytes()}, 0
    for sign, weights in found:
        total = total + sign * np.exp(-2j * np.pi * (weights @ form @ shifted.T) / N)
        for i, root in enumerate(cartan):
            if (image := weights - np.outer(weights[:, i], root))[0].tobytes() not in seen:
                seen.add(image[0].tobytes())
                found.append((-sign, image))
    assert total * theory.S[0, 0] / total[0, 0] == close(theory.S)


@pytest.mark.parametrize(
    "name", ["E6_3", "E7_3", "E8_5", "SU(10)_3", "SU(60)_1", "Spin(101)_1", "Sp(40)_1"]
)
@pytest.mark.filterwarnings("error")
def test_large_groups_are_modular(name):
    theory = A(name)
    again = A.from_modular_data(theory.S, theory.twists, theory.central_charge)
    assert close(theory.S, 1e-11) == again.S and theory._data.error < 1e-12
    # The star of Σ(2,3,7) is negative definite, so its signature is −4.
    S, twists = theory.S, theory.twists
    legs = np.prod([S @ (S[0] * twists**weight) for weight in (-2, -3, -7)], axis=0)
    anomaly = np.exp(2j * np.pi * float(theory.central_charge) / 8)
    expected = (legs / twists / S[0]).sum() * anomaly**4
    assert tau(theory, "Sigma(2,3,7)") == close(expected / S[0, 0])


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
def test_against_dense_matrices(theory):
    rng = random.Random(repr(theory))
    for _ in range(30):
        word, loops = oracle.short_word(rng), oracle.random_loops(rng, theory, 3)
        expected = np.trace(oracle.operator(theory, word, loops))
        assert pt.wrt(theory, pt.Monodromy(word), loops) == close(expected)
        graph = random_graph(rng, 3)
        manifold = M("Plumbing({}, {}, {})".format(*graph))
        assert pt.wrt(theory, manifold) == close(oracle.plumbing(theory, *graph))
        assert pt.wrt(theory, -manifold) == close(oracle.plumbing(theory, *graph).conjugate())


@pytest.mark.parametrize(
    "theory",
    [pt.SU2(6), pt.SU2(7), pt.SO3(7), pt.SO3(9), pt.SU2(5, root=3), pt.SO3(7, root=2)],
    ids=repr,
)
def test_spins_as_anyons_agree_with_the_other_engines(theory):
    rng, anyons = random.Random(repr(theory)), theory.anyons
    for name in [
        *rng.sample(NAMES, 8),
        *(M("Plumbing({}, {}, {})".format(*random_graph(rng))) for _ in range(8)),
    ]:
        assert pt.wrt(anyons, M(name)) == close(complex(pt.wrt_exact(theory, M(name))))
    for subject in [pt.Monodromy(oracle.short_word(rng)) for _ in range(8)] + ["L(7,2)", "-L(8,3)"]:
        loops = oracle.random_loops(rng, anyons, 2)
        skeins = [pt.Skein.wilson_loop(x[:2], anyons.labels[x[2]][0] / 2, theory) for x in loops]
        assert pt.wrt(anyons, subject, loops) == close(pt.wrt(theory, subject, skeins))


def test_the_toric_code_counts_homomorphisms():
    """Z is a third of the number of homomorphisms from the first homology to ℤ₃."""
    rng = random.Random(0)
    flat = ["SFS [S2: (3,1) (3,1) (3,-2)]", "SFS [S2: (2,1) (3,1) (6,-5)]", "SFS [KB/n2: (1,3)]"]
    graphs = ["Plumbing({}, {}, {})".format(*random_graph(rng, 3)) for _ in range(150)]
    for name in NAMES + flat + graphs:
        manifold = M(name)
        factors = re.findall(r"(?:(\d+) )?Z(?:_(\d+))?", manifold.homology)
        count = math.prod(
            math.gcd(int(order or 0), 3) ** int(copies or 1) for copies, order in factors
        )
        assert pt.wrt(Z3, manifold) == close(count / 3) == pt.wrt(Z3, f"{name} # S3"), name


def test_plumbing_calculus_in_su3():
    rng, theory = random.Random(1), A("SU(3)_4")
    for _ in range(40):
        weights, edges, genera = random_graph(rng, 3)
        edges = [(*sorted(edge[:2]), edge[2]) for edge in edges]  # never in both directions
        before = pt.wrt(theory, f"Plumbing({weights}, {edges}, {genera})")
        if edges:  # blow an edge up: Neumann's move R1
            (u, v, sign), new, e = (
                edges.pop(rng.randrange(len(edges))),
                len(weights),
                rng.choice([1, -1]),
            )
            weights[u] += e
            weights[v] += e
            edges += [(u, new, 1), (v, new, -e * sign)]
            after = pt.wrt(theory, f"Plumbing({[*weights, e]}, {edges}, {[*genera, 0]})")
            assert after == close(before)


def test_names_and_the_issues_values(capsys):
    assert A("su(3)_2") == A("A2_2") == A("SU(3)₂") != A("SU(3)_1") and A("Spin(5)_1") == A("B2_1")
    assert tau(A("SU(3)_2"), "Sigma(2,3,5)") == close(-0.809016994 - 2.489898285j)
    assert pt.wrt(A("Fibonacci"), "RL", [(1, 0, "tau")]) == close(-0.309016994 - 0.951056516j)
    assert pt.wrt(A("Fibonacci"), "RRL") == close(pt.wrt(pt.SO3(5), "RRL"))
    assert A("toric code").twists == close([1, 1, 1, -1]) and A("semion").central_charge == 1
    g = pt.Monodromy("RRL") ** 10**30
    assert pt.wrt(A("SU(2)_5"), g, framing="canonical") == close(
        pt.wrt(pt.SU2(7), g, framing="canonical")
    )
    assert main(["wrt", "Sigma(2,3,5)", "--theory", "SU(3)", "--level", "2"]) == 0
    assert (
        main(["wrt", "RL", "--theory", "fibonacci", "--loop", "1,0,tau", "--device", "torus"]) == 0
    )
    out = capsys.readouterr().out
    assert "tau        -0.809017 - 2.489898i" in out and out.count("-0.309017 - 0.951057i") == 2


def test_either_convention_and_any_source():
    theory = A("SU(3)_2")
    for S in (theory.S, theory.S.conj() / theory.S[0, 0], theory.S.tolist()):
        own = A.from_modular_data(S, theory.twists)
        assert close(theory.S) == own.S and own.central_charge == Fraction(16, 5)
    root = sympy.sqrt(2)
    S, twists = (
        sympy.Matrix([[1, root, 1], [root, 0, -root], [1, -root, 1]]),
        [1, sympy.exp(sympy.I * sympy.pi / 8), -1],
    )
    assert tau(A.from_modular_data(S, twists, 8.5), "L(8,3)") == close(tau(A("Ising"), "L(8,3)"))


@pytest.mark.parametrize("name", ["Fibonacci", "SU(3)_2", "G2_3"])
def test_six_digits_give_an_accuracy_that_says_so(name):
    exact = A(name)
    rough = A.from_modular_data(
        exact.S.round(6), exact.twists.round(6), float(exact.central_charge)
    )
    for subject in ("Sigma(2,3,7)", "RRL", "L(7,2)"):
        with pytest.warns(pt.AccuracyWarning, match="too few digits") as caught:
            error = abs(pt.wrt(rough, subject) - pt.wrt(exact, subject))
        assert error < float(re.search(r"up to (\S+);", str(caught[0].message))[1]) <= 1e-2
    assert repr(pickle.loads(pickle.dumps(rough))) == repr(rough) and "accurate to" in repr(rough)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: A.from_modular_data([[1, 1], [1, 1]], [1, 1]), "not unitary"),
        (lambda: A.from_modular_data([[1, 1], [-1, 1]], [1, 1j]), "not symmetric"),
        (lambda: A.from_modular_data([[1, 1], [1, -1]], [1, 1]), r"\(ST\)³ = S² fails"),
        (lambda: A.from_modular_data([[1, 1], [1, -1]], [0, 0.25]), "must be phases"),
        (lambda: A.from_modular_data([[1, 1], [1, -1]], [1, 1j], 2), "central charge 1 modulo 8"),
        (lambda: A.from_modular_data([[1, 1], [1, -1]], [1]), "one twist for each"),
        (lambda: A.from_modular_data([[1, 3**0.5], [3**0.5, -1]], [1, -1]), "Verlinde"),
        (lambda: A.from_k_matrix([[3]]), "even on its diagonal"),
        (lambda: A.from_k_matrix([[2, 2], [2, 2]]), "invertible"),
        (lambda: A("SO(5)_2"), r"write Spin\(5\)"),
        (lambda: A("Spin(4)_1"), "not simple groups"),
        (lambda: A("SU(3)"), "needs a level"),
        (lambda: A("Potts"), "do not know"),
        (lambda: A("SU(10)_40"), "would take about"),
        (lambda: A("SU(1000000000)_1000000000"), "would take about"),
        (lambda: pt.wrt(Z3, "RL", [(1, 0)]), r"\(p, s, anyon\)"),
        (lambda: pt.wrt(Z3, "RL", [pt.Skein((1, 0))]), "a pair or a Skein"),
        (lambda: pt.wrt(Z3, "RL", [(2, 0, 1)]), "p prime to s"),
        (lambda: pt.wrt(Z3, "RL", [(1, 0, 9)]), "a position 0 … 8"),
        (lambda: pt.wrt(Z3, "RL", method="dp"), "no Anyons"),
        (lambda: pt.wrt_exact(Z3, "RL"), "wrt_exact takes .* no Anyons"),
        (lambda: pt.sample_wrt(Z3, "RL", shots=9), "no Anyons"),
        (lambda: pt.coefficient([1], 1, theory=Z3), "no Anyons"),
        (lambda: pt.coefficient_table(Z3, []), "no Anyons"),
        (lambda: pt.matrix_element(Z3, "RL", [], 0, 0), "no Anyons"),
        (lambda: pt.nn.WRTLayer(1, Z3, "RL", [[(1, 0)]]), r"\(p, s, anyon\) in Anyons"),
        (lambda: pt.WeylShift(Z3, (1, 0), range(4)), "WeylShift takes .* no Anyons"),
        (lambda: type("Mine", (pt.SU2,), {"_cover": 1}), "could not all honour"),
        (lambda: type("Mine", (pt.SO3,), {"modulus": 3}), "could not all honour"),
        (lambda: type("Mine", (pt.Theory,), {}), "cannot extend Theory"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_subclass_that_only_adds_still_works():
    class Mine(pt.SU2):
        def level(self):
            return self.N - 2

    assert pt.wrt(Mine(5), "L(8,3)") == close(pt.wrt(pt.SU2(5), "L(8,3)")) and Mine(5).level() == 3


def test_sweeps(tmp_path):
    (table := tmp_path / "t.csv").write_text(
        'manifold,loops\n"L(7,2)","(1,1,1)"\n"Sigma(2,3,5)",\n'
    )
    out = tmp_path / "out.csv"
    assert main(["sweep", str(table), "--theory", "SU(3)", "--level", "1:2", "-o", str(out)]) == 0
    rows = pt.sweep(table, range(3, 7), out, theory="SU(3)", workers=2).rows
    assert [(row.theory, row.N) for row in rows] == [("SU(3)", N) for N in (4, 5, 6)] * 2
    assert rows[1].value == close(pt.wrt(A("SU(3)_2"), "L(7,2)", [(1, 1, 1)]))
    for theory in ("Ising", A("Ising")):
        [row] = pt.sweep(
            [{"monodromy": "RL", "loops": "1,0,sigma"}], theory=theory, device="torus"
        ).rows
        assert row.value == close(pt.wrt(A("Ising"), "RL", [(1, 0, 1)]))
    with pytest.raises(ValueError, match="takes no N"):
        pt.sweep(["RL"], [5], theory="Ising")
