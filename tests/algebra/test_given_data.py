"""Modular data, names and labels as people hold them."""

import json
import warnings

import numpy as np
import pytest
from dense import close

import pl_torus as pt
from pl_torus.cli import main

A = pt.Anyons
GOLDEN = (1 + 5**0.5) / 2
TORIC = [[1, 1, -1, -1], [1, 1, 1, 1], [-1, 1, 1, -1], [-1, 1, -1, 1]], [1, 1, 1, -1]
YANG_LEE = np.array([[1, -1 / GOLDEN], [-1 / GOLDEN, -1]]), [1, np.exp(-0.4j * np.pi)]
NAMES = ["Fibonacci", "Ising", "semion", "F4_1", "G2_2", "G2_3", "E7_1", "Sp(4)_2", "SU(3)_3"]
NAMES += [f"SU(2)_{k}" for k in range(1, 12)] + [f"SU({n})_1" for n in range(3, 9)]


def test_four_decimals_give_the_right_zero():
    theory = A.from_modular_data([[1, 1.618], [1.618, -1]], [1, -0.809 + 0.5878j])
    with pytest.warns(pt.AccuracyWarning):
        assert abs(pt.wrt(theory, "L(5,2)")) < 1e-4


@pytest.mark.parametrize("decimals", [3, 4, 5, 6, 9])
def test_rounded_data_gives_the_true_spins_or_is_refused(decimals):
    accepted = 0
    for exact in map(A, NAMES):
        spins = (np.angle(exact.twists) / (2 * np.pi)).round(decimals + 1)
        for twists in (exact.twists.round(decimals), np.exp(2j * np.pi * spins)):
            try:
                rough = A.from_modular_data((exact.S / exact.S[0, 0]).round(decimals), twists)
            except ValueError as error:
                assert "digits" in str(error) or "decimals" in str(error)
            else:
                accepted += 1
                assert rough.twists == close(exact.twists), exact
    assert decimals < 4 or accepted >= 2 * len(NAMES) - (6 if decimals == 4 else 0)


def test_a_vacuum_that_is_not_first():
    with pytest.raises(ValueError, match=r"anyon 1 looks like the vacuum.*np\.ix_"):
        A.from_modular_data(*TORIC)
    assert A.from_modular_data(*TORIC, central_charge=0).S[0, 2].real == close(-0.5)
    ising, order = A("Ising"), [2, 0, 1]
    with pytest.raises(ValueError, match="anyon 1 looks like the vacuum"):
        A.from_modular_data(ising.S[np.ix_(order, order)], ising.twists[order])


def test_the_sign_of_s():
    S, twists = YANG_LEE
    with pytest.raises(ValueError, match="pass S with the other sign"):
        A.from_modular_data(S, twists, -22 / 5)
    assert float(A.from_modular_data(-S, twists, -22 / 5).central_charge) == -4.4
    with pytest.raises(ValueError, match=r"row of S is negative.*central_charge=-3 "):
        A.from_modular_data([[-1, -1], [-1, 1]], [1, 1j])
    assert A.from_modular_data([[-1, -1], [-1, 1]], [1, 1j], -3).S[0, 0].real < 0


def test_t_as_a_matrix():
    theory = A("SU(3)_2")
    T = np.diag(theory.twists)
    with warnings.catch_warnings(action="ignore", category=PendingDeprecationWarning):
        forms = [np.matrix(T), np.matrix(theory.twists), np.matrix(theory.twists).T]
        S = np.matrix(theory.S)
    for twists in [T, T.tolist(), T * np.exp(-2j * np.pi * 3.2 / 24), *forms]:
        own = A.from_modular_data(S, twists)
        assert own.twists == close(theory.twists) and own.central_charge == theory.central_charge
    with pytest.raises(ValueError, match="square and diagonal"):
        A.from_modular_data(theory.S, theory.S)


@pytest.mark.parametrize("device", [None, "torus"])
def test_a_sweep_of_rough_data(device):
    rough = A.from_modular_data([[1, 1.618034], [1.618034, -1]], [1, -0.809017 + 0.587785j])
    with pytest.warns(pt.AccuracyWarning) as caught:
        rows = pt.sweep(["RRL", "L(7,2)"], theory=rough, device=device).rows
    assert len(rows) == 2 and len(caught) == 1
    for row in rows:
        bound = 1e-6 if device else row.error
        assert abs(row.value - pt.wrt(A("Fibonacci"), row.name)) < bound < 1e-4


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *((x, "SU(2)_3") for x in ["su2_3", "SU(2)k=3", "SU(2)_{k=3}", "SU(2) level 3", "SU(2) 3"]),
        *((x, "SU(2)_3") for x in [r"$\mathrm{SU}(2)_{3}$", r"\widehat{\mathfrak{su}}(2)_3"]),
        *((x, "G2_1") for x in ["(G2)_1", "(G_2)_1", "(G₂)₁", "$(G_{2})_{1}$", "G_2_1"]),
        ("SU(2)₁₂", "SU(2)_12"),
        (r"\text{Ising}", "Ising"),
    ],
)
def test_names_that_are_read(text, name):
    assert repr(A(text)) == f"Anyons({name!r})"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((x, "do not know") for x in ["SU(2)_1 2", "SU(2)_{1}{2}", "SU(2)₁2", "SU(1 2)_1"]),
        *((x, r"np\.kron") for x in ["SU(2)₁²", "Ising x Ising", "SU(2)_1×G2_1", "Spin(4)_1"]),
        *((x, r"S\.conj") for x in ["SU(2)_-3", r"\overline{SU(2)_3}", "Ising*", "anti-semion"]),
        ("U(1)_4", r"from_k_matrix\(\[\[4\]\]\)"),
        ("Z3 toric code", r"from_k_matrix\(\[\[0, 3\], \[3, 0\]\]\)"),
        ("SO(3)_4", r"write SU\(2\)_k"),
    ],
)
def test_names_that_are_refused_with_advice(text, message):
    with pytest.raises(ValueError, match=message):
        A(text)


def test_the_advice_on_products_and_conjugates_works():
    a, b = A("SU(3)_2"), A("Ising")
    mirror = A.from_modular_data(a.S.conj(), a.twists.conj(), -a.central_charge)
    product = A.from_modular_data(
        np.kron(a.S, b.S), np.kron(a.twists, b.twists), a.central_charge + b.central_charge
    )
    assert pt.wrt(mirror, "L(7,2)") == close(pt.wrt(a, "L(7,2)").conjugate())
    assert pt.wrt(product, "L(7,2)") == close(pt.wrt(a, "L(7,2)") * pt.wrt(b, "L(7,2)"))


@pytest.mark.parametrize(
    ("theory", "loop", "meant"),
    [
        ("Fibonacci", "1,0,τ", [(1, 0, 1)]),
        ("Ising", r"1,0,σ; 0,1,\sigma", [(1, 0, 1), (0, 1, 1)]),
        ("SU(3)_2", "1,0,(1,0)", [(1, 0, 1)]),
        ("SU(3)_2", "(1,0,(1,0)) (1,1,2)", [(1, 0, 1), (1, 1, 2)]),
    ],
)
def test_labels_on_the_command_line(theory, loop, meant, capsys):
    assert main(["wrt", "RRL", "--theory", theory, "--loop", loop, "--json"]) == 0
    out = json.loads(capsys.readouterr().out)
    assert complex(out["re"], out["im"]) == close(pt.wrt(A(theory), "RRL", meant))


def test_an_unknown_theory_lists_ours(capsys):
    assert main(["wrt", "RL", "--theory", "foo", "-N", "5"]) == 2
    assert "su2, so3, weyl" in capsys.readouterr().err
