"""A run's key names the folders of paid runs, so no release may change one."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pytest

import pl_torus as pt
from pl_torus.estimation.runs.key import get_short_digest
from pl_torus.estimation.sampling import Request

SU2, SO3, braid = pt.SU2(4), pt.SO3(5), pt.Link.from_braid


def from_snappy(is_reversed):
    manifold = pytest.importorskip("snappy").Manifold("m003(-3,1)")
    if is_reversed:
        manifold.reverse_orientation()
    return manifold


def from_data():
    return pt.Anyons.from_modular_data([[1, 1], [1, -1]], [1, 1j])


SAMPLES = [
    lambda: pt.trace_test(SU2, "RL", [(1, 0)]),
    lambda: pt.trace_test(SU2, "RL", framing="canonical", mixed_state="sampled"),
    lambda: pt.trace_test(SU2, "RL", ancillas="counter", max_work_wires=2, basis="register"),
    lambda: pt.trace_test(SU2, "T^2 S T", compiled=False),
    lambda: pt.trace_test(pt.Weyl(3), "RL"),
    lambda: pt.trace_test(pt.SO3(2**70 + 1, root=2), "RL", [(2**65, -1)]),
    lambda: pt.trace_test(SU2, "RL", [pt.Skein({(1, 0): 0.1, (0, 1): 1j * Fraction(1, 4)})]),
    lambda: pt.trace_test(pt.Anyons("Ising"), "RL", [(1, 0, "sigma")]),
    lambda: pt.trace_test(pt.Anyons.from_k_matrix([[2]]), "RL"),
    lambda: pt.trace_test(from_data(), "RL"),
    lambda: pt.trace_test(SO3.anyons, "RL"),
    lambda: pt.manifold_test(SU2, pt.Manifold.bundle("RRL")),
    lambda: pt.manifold_test(SU2, "L(8,3)", [(1, 1)]),
    lambda: pt.manifold_test(SO3, "Sigma(2,3,5) # -SFS [S2: (2,1) (3,1) (7,-6)]"),
    lambda: pt.manifold_test(SO3, pt.Manifold.plumbing([-2, -3, 5], [(0, 1), (1, 2)])),
    lambda: pt.manifold_test(SO3, braid([1, 1, 1]).surgery("5/2")),
    lambda: pt.manifold_test(SO3, from_snappy(False)),
    lambda: pt.manifold_test(SO3, from_snappy(True)),
    lambda: pt.manifold_test(SO3, -pt.Manifold(from_snappy(True))),
    lambda: pt.jones_test(SU2, braid([1, 1]), [1, 2]),
    lambda: pt.jones_test(SO3, braid([1, -2, 1, -2]), mixed_state="sampled"),
    lambda: pt.matrix_element_test(SU2, "RL", [(1, 0)], 1, 2),
    lambda: pt.matrix_element_test(pt.Weyl(3), "S", [], (0, 0), (1, 2)),
    lambda: pt.coefficient_test([3, -1, -2], 0),
    lambda: pt.coefficient_test([(1, 0), (0, 1)], (1, 1), theory=SU2),
]
PINNED = [
    *("664700cee4d044a7", "c01e9f72178e534c", "f99d6da74068c07a", "30b30db387ffdb0a"),
    *("0a97f57a9765c443", "b47ab63c55f92fca", "9e198095b8f9c37b", "e2510647bade2331"),
    *("0b0141bd76325c2c", "afc8973ab3429c8c", "a663041952abc147", "223544301eb9368c"),
    *("a27f921b62b5e229", "bee0eaa8741f0c51", "fe24d9b3afa6ef66", "46370ae6f6665ef8"),
    *("c4d775de565d3c70", "165415fc18b405f5", "7bd7b34f84af68f7", "bdb513d55f64074b"),
    *("47535d2f053058ef", "3cc33cc48c1132c4", "ad138d503cf3fc8b", "06306a71b909dc5e"),
    "0bab046eb863f61e",
]


def key_of(test):
    return test._call(Request(None, 0.05, 100, "none"), "sampling", None).key


def test_a_key_in_full():
    assert key_of(SAMPLES[0]()) == {
        "key": 1,
        "kind": "estimate",
        "method": "sampling",
        "epsilon": None,
        "delta": 0.05,
        "shots": 100,
        "mitigation": "none",
        "seed": None,
        "test": {
            "constructor": "trace_test",
            "theory": {"kind": "su2", "N": 4, "root": 1},
            "g": {"matrix": [[2, 1], [1, 1]]},
            "loops": [[1, 0]],
            "canonical": False,
            "mixed_state": "purified",
            "ancillas": "each",
            "max_work_wires": None,
            "compiled": True,
            "basis": "auto",
        },
    }


@pytest.mark.parametrize(("make", "pinned"), list(zip(SAMPLES, PINNED, strict=True)), ids=PINNED)
def test_each_key_is_pinned(make, pinned, monkeypatch):
    test = make()
    copy = pickle.loads(pickle.dumps(test))
    for kind in (pt.Link, pt.Manifold, pt.Monodromy, pt.Skein, pt.Anyons, pt.SU2, pt.SO3):
        monkeypatch.setattr(kind, "__repr__", None)
        monkeypatch.setattr(kind, "__reduce__", None)
    key = key_of(test)
    assert key == json.loads(json.dumps(key)) == key_of(copy) and get_short_digest(key) == pinned
    assert PINNED.count(pinned) == 1


def test_two_ways_to_ask_for_one_thing():
    same = pt.trace_test(SU2, "T^2 S T", np.array([[1, 0]]), framing="representation")
    assert key_of(same) == key_of(SAMPLES[0]())
    named = pt.manifold_test(SO3, "m003(-3,1)")
    assert key_of(pt.manifold_test(SO3, from_snappy(False))) == key_of(named)
