import json
import pickle

import pytest
from dense import DATA

import pl_torus as pt

M = pt.Manifold
NAMES = [
    *(case["name"] for case in json.loads((DATA / "graph_manifolds.json").read_text())),
    *("T x S1", "KB/n2 x~ S1", "Or, g=2 x S1", "SFS [Non-or, g=3/n2: (1,2)]", "Σ(2,3,7)"),
    *("S3/P'72 x Z7", "S3/D48", "-L(7,2) # RP3", "Or, g=1 + 2 punctures x S1 / [ 0,1 | 1,0 ]"),
    "SFS [D: (2,1) (2,1)] U/m SFS [A: (2,1)] U/n Or, g=1 + 1 puncture x S1, "
    "m = [ 1,0 | 0,-1 ], n = [ 0,1 | 1,0 ]",
]


def test_names_read_back_with_any_spacing():
    for name in NAMES:
        manifold = M(name)
        for text in (
            name.replace(" ", ""),
            name.replace(",", " , ").lower(),
            f" {name} : #12",
            str(manifold),
        ):
            assert M(text) == manifold == pickle.loads(pickle.dumps(manifold))
        assert -(-manifold) == manifold and M(str(-manifold))._pieces == (-manifold)._pieces  # noqa: B002
        assert not name.startswith("SFS") or str(manifold) == name


def test_constructors():
    assert M.lens(8, 3) == M("L(8,3)") != M.lens(8, -3)
    assert M.seifert([(2, 1), (3, -1)], genus=-2) == M("SFS [KB/n2: (2,1) (3,-1)]")
    assert M.bundle("RL") == M("T x I / [ 2,1 | 1,1 ]") == M("b++RL")
    for manifold in (
        M.plumbing([1, -2], [(0, 1), (1, 0, -1)], [0, -1]),
        M.bundle("(RL)^1000000000"),
        M.plumbing([], []),
    ):
        assert eval(repr(manifold), {"Manifold": M}) == manifold
        assert pt.wrt(pt.SU2(5), str(manifold)) == pt.wrt(pt.SU2(5), manifold)
    groups = {
        "S3": "0",
        "S2 x S1": "Z",
        "L(4,1) # L(6,1)": "Z_2 + Z_12",
        "Or, g=2 x S1": "5 Z",
        "KB/n2 x~ S1": "Z + 2 Z_2",
    }
    assert {name: M(name).homology for name in groups} == groups


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        *((name, "hyperbolic") for name in ("Hyp_0.94270736 : #1", "Hyp_1.39850888 (Z_5)")),
        *((name, "cusp") for name in ("m004", "m004(0,0)")),
        *((name, "do not know this name") for name in ("JSJ[(1)]", "Poincare", "lens(8,3)")),
        ("Plumbing([-2,-3])", "need their edges"),
        ("Plumbing()", "write it as"),
        *(
            (name, "non-orientable")
            for name in ("RP2 x S1", "KB x S1", "SFS [T/o2: (2,1)]", "SFS [KB/n3: (2,1)]")
        ),
        *((name, "non-orientable") for name in ("S2 x~ S1", "SFS [A: (2,1)] / [ 1,0 | 0,1 ]")),
        ("SFS [D_: (2,1)]", "reflector"),
        *((name, "boundary") for name in ("B3", "B2 x S1", "SFS [D: (2,1) (3,1)]", "M/n2 x~ S1")),
        ("L(4,2)", "coprime"),
        ("SFS [S2: (4,2)]", "coprime"),
        ("SFS [S2: (2,1) (3)]", "each fibre is a pair"),
        ("S3/P120 x Z5", "acts freely"),
        ("SFS [D: (2,1)] U/m SFS [D: (2,1)], m = [ 2,0 | 0,1 ]", "determinant"),
        ("L(5,1) # ", "do not know"),
    ],
)
def test_refusals_give_their_reason(name, reason):
    for call in (M, lambda text: pt.wrt(pt.SU2(5), text)):
        with pytest.raises(ValueError, match=reason):
            call(name)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pt.wrt(pt.Weyl(5), "S3"), "no invariant"),
        (lambda: pt.wrt(pt.Weyl(5), "RL", framing="canonical"), "no invariant"),
        (lambda: pt.wrt(pt.SU2(5), "S3", framing="representation"), "canonical framing alone"),
        (lambda: pt.wrt(pt.SU2(5), "RL", framing="standard"), "framing must be one of"),
        (lambda: pt.wrt(pt.SU2(5), "Σ(2,3,7)", [(1, 0)]), "loops go in the fibre"),
        (lambda: pt.manifold_test(pt.SU2(5), "SFS [T: (2,1)]"), "there is no circuit"),
        (lambda: pt.trace_test(pt.SU2(5), "L(8,3)"), "needs a torus bundle"),
        (lambda: M.plumbing([1, 2], [(0, 2)]), "two of the vertices"),
        (lambda: pt.SU2(5, root=2), "prime to the order of t"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *((text, "T3") for text in ("T2 x S1", "T^2 x S^1", r"$S^1 \times T^{2}$", "S1 x S1 x S1")),
        *((text, "L(8,3)") for text in ("L_{8,3}", "L(8;3)", "$L(8, 3)$")),
        (r"\Sigma(2,3,7) \# \mathbb{RP}^3", "Sigma(2,3,7) # RP3"),
        ("Plumbing([-2])", "Plumbing([-2], [])"),
        ("Plumbing([[-2,1],[1,-3]])", "Plumbing([-2,-3], [(0,1,None)])"),
    ],
)
def test_names_as_people_write_them(text, name):
    assert M(text) == M(name) and pt.wrt(pt.SU2(7), text) == pt.wrt(pt.SU2(7), name)


def test_reginas_own_objects():
    regina = pytest.importorskip("regina")
    for manifold in (regina.LensSpace(8, 3), regina.TorusBundle(3, 2, 1, 1)):
        assert pt.wrt(pt.SU2(5), manifold) == pt.wrt(pt.SU2(5), M(manifold.name()))
    with pytest.raises(TypeError, match="Triangulation3; got a Triangulation2"):
        M(regina.Example2.torus())


def test_plumbings_as_people_hold_them():
    import networkx
    import numpy as np

    star = M.plumbing([-1, -2, -3], [(0, 1), (0, 2)])
    named, weights = [("c", "a"), ("c", "b")], {"c": -1, "a": -2, "b": -3}
    for given in [
        (np.array([[-1, 1, 1], [1, -2, 0], [1, 0, -3]]),),
        (weights, networkx.Graph(named).edges),
        (weights, networkx.MultiGraph(named).edges),
        (weights, networkx.Graph(named).edges(data=True), {"a": 0}),
        ([-1, -2, -3], [(0, 1, None), (0, 2, None)]),
    ]:
        assert M.plumbing(*given) == star
    assert M.plumbing([[1, -2], [-2, 3]]) == M.plumbing([1, 3], [(0, 1, -1)] * 2)
    with pytest.raises(ValueError, match="symmetric"):
        M.plumbing([[1, 1], [0, 1]])


def test_numbers_of_any_length_are_pickled():
    big = 10**5000
    for manifold in (
        M.lens(big, 1),
        M.plumbing([big, 1], [(0, 1)]),
        M.seifert([(big, 1)], genus=big),
        M.bundle([[1, big], [0, 1]]),
        M.bundle(pt.Monodromy("RL") ** big),
    ):
        assert pickle.loads(pickle.dumps(manifold)) == manifold
