"""The pickles and layers that each release stored still load."""

import json
import pickle

import numpy as np
import pennylane as qml
import pytest
import torch
from dense import close
from released import FIRST, RELEASES, SECOND

import pl_torus as pt

CURVES = [[(1, 0), (0, 1)], [(1, 1), (0, 0)]]


def unpickled(path):
    return pickle.loads(path.read_bytes())


@pytest.mark.parametrize("release", RELEASES)
def test_pickled_values(release):
    old = unpickled(release / "values.pickle")
    assert old["theory"] == pt.SU2(5) and hash(old["theory"]) == hash(pt.SU2(5))
    assert old["monodromy"] == pt.Monodromy("b+-RRL") and old["monodromy"].word == "S^2 R R L"
    assert old["skein"] == pt.Skein((1, 0)) * pt.Skein((0, 1))
    assert old["exact"] == pt.wrt_exact(old["theory"], "RL", [(1, 0)])
    assert pt.wrt(old["theory"], old["monodromy"], [old["skein"]]) == close(
        pt.wrt(pt.SU2(5), "b+-RRL", [(0, 1), (1, 0)], framing="representation")
    )
    for key in ("estimate", "resources", "plan", "sweep"):
        assert type(old[key]) is getattr(pt, key.title())
        assert pickle.loads(pickle.dumps(old[key])) == old[key]
    assert f"CNOTs      {16 if release in RELEASES[2:] else 98}" in str(old["resources"])
    assert old["plan"] == pt.Plan(2, old["estimate"].shots, 1)
    assert old["sweep"].rows[0].value == close(pt.sweep(["RL"], [5]).rows[0].value)


def test_the_first_pickled_estimate():
    estimate = unpickled(FIRST / "values.pickle")["estimate"]
    assert str(estimate) == "0.923351 - 0.221034i ± 0.5 (95% confidence, 8976 shots)"


@pytest.mark.parametrize("release", RELEASES[1:])
def test_values_that_the_second_release_added(release):
    old = unpickled(release / "values.pickle")
    assert old["root"] == pt.SO3(7, root=2)
    assert old["manifold"] == -pt.Manifold("L(4,1) # Sigma(2,3,7)")
    edges = [(0, 1), (1, 2), (2, 0, -1)]
    assert old["plumbing"] == pt.Manifold.plumbing([-2, 0, 3], edges, [0, 1, 0])
    assert old["test"].estimate().value == close(pt.wrt(pt.SU2(5), "RL", [(1, 0)]))
    assert old["literal"].estimate().value == close(pt.wrt(pt.SU2(5), "L(8,3)"))
    assert old["operation"] == pt.SkeinLCU(pt.SU2(5), (1, 2), range(5))
    assert (old["backend"].name, old["backend"].min_shots) == ("default.mixed", 10)
    assert "0.993" in str(old["report"]) and old["report"].largest_passed.verdict == "pass"
    skein = unpickled(SECOND / "circuits.pickle")["skein"]
    assert skein == pt.Skein({(1, 0): 0.1, (0, 1): 1j})


@pytest.mark.parametrize("release", RELEASES[3:])
def test_values_that_the_fourth_release_added(release):
    old, knot = unpickled(release / "values.pickle"), pt.Link.from_braid([1, -2, 1, -2])
    assert pt.jones(pt.SU2(7), old["link"]) == close(pt.jones(pt.SU2(7), knot))
    assert old["loose_link"].num_components == 4 and old["surgery"].homology == "Z_7"
    assert old["census"] == pt.Manifold("m003(-3,1)") and old["surgery_exact"] != 0
    assert old["knot_test"].estimate().value == close(pt.jones(pt.SU2(7), knot, 2))
    assert old["surgery_test"].estimate().value == close(pt.wrt(pt.SO3(5), knot.surgery(5)))


@pytest.mark.parametrize("release", RELEASES[4:])
def test_values_that_the_fifth_release_added(release):
    old, knot = unpickled(release / "values.pickle"), pt.Link.from_braid([1, -2, 1, -2])
    assert old["polynomial"] == pt.Laurent(str(old["polynomial"])) != 1
    assert old["braiding"] == pickle.loads(pickle.dumps(old["braiding"]))
    assert old["sampled_test"].estimate().value == close(pt.jones(pt.SO3(5), knot))
    assert [row.polynomial(1) for row in old["polynomial_sweep"].rows][:1] == [1]


@pytest.mark.parametrize("release", RELEASES[2:])
def test_values_that_the_third_release_added(release):
    old = unpickled(release / "values.pickle")
    assert old["anyons"] == pt.Anyons("SU(3)_2") and old["k_matrix"].dimension > 1
    assert old["anyon_test"].estimate().value == close(
        pt.wrt(pt.Anyons("Fibonacci"), "RL", [(1, 0, "tau")])
    )


@pytest.mark.parametrize("release", [FIRST, SECOND])
def test_pickled_hadamard_tests(release):
    old = unpickled(release / "circuits.pickle")
    for name, test in old["tests"].items():
        assert type(test) is pt.HadamardTest
        for copy in (test, pickle.loads(pickle.dumps(test))):
            assert copy.estimate("torus.qubit").value == close(old["values"][name])
        assert test.resources().qubits == len(test.wires)


@pytest.mark.parametrize("release", [FIRST, SECOND])
def test_pickled_operations_and_settings(release):
    old, theory = unpickled(release / "circuits.pickle"), pt.SO3(5)
    operations = [
        pt.WeylShift(theory, (1, 2), range(3), ["a", "b"]),
        pt.SymplecticPhase(theory, (1, 2), range(3)),
        pt.WeilS(theory, range(3)).adjoint(),
        pt.WeilT(theory, range(3), 3),
        pt.SkeinLCU(theory, (1, 2), range(4)).pow(2)[0],
    ]
    assert old["operations"] == operations
    assert np.allclose(qml.matrix(old["operations"][2]), qml.matrix(operations[2]))
    backend = old["backend"]
    assert (backend.name, backend.max_shots, backend.mitigation) == ("default.mixed", 500, "mirror")
    assert pt.coefficient_test([1, 1], 0).estimate(backend, shots=600).shots == 600
    assert old["limits"] == pt.limits
    assert (type(old["error"]), type(old["warning"])) == (pt.LimitError, pt.AccuracyWarning)


@pytest.mark.parametrize("release", RELEASES)
def test_both_saved_layers(release):
    sample = json.loads((release / "layer_output.json").read_text())
    fresh = pt.nn.WRTLayer(2, pt.SO3(5), "RL", CURVES)
    fresh.load_state_dict(torch.load(release / "layer_state.pt"))
    for layer in (fresh, torch.load(release / "layer_whole.pt", weights_only=False)):
        assert layer(torch.tensor(sample["input"])).tolist() == close(sample["output"], 1e-6)
        assert "SO3(5)" in repr(layer)


def test_a_layer_with_shots_gets_its_device_later():
    layer, x = pt.nn.WRTLayer(2, pt.SO3(3), "RL", CURVES, shots=1000), torch.ones(1, 2)
    with pytest.raises(ValueError, match="shots needs a qdevice"):
        layer(x)
    layer.qdevice = "torus.qubit"
    assert layer(x).shape == (1, 2)
