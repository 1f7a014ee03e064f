"""Public values are pickled by public names, so that private code may move."""

import copy
import io
import pickle

import pytest
import torch

import pl_torus as pt

CASE = pt.SU2(4), "RL", [(1, 0)]
VALUES = {
    "theories": lambda: [pt.SU2(5, root=3), pt.SO3(5), pt.Weyl(3)],
    "anyons": lambda: [pt.Anyons("SU(3)_2"), pt.SO3(7).anyons, pt.Anyons.from_k_matrix([[2]])],
    "spaces": lambda: [pt.Monodromy("(RL)^99"), -pt.Manifold("L(4,1) # Sigma(2,3,7)")],
    "numbers": lambda: [pt.wrt_exact(*CASE), pt.Skein((1, 0)) * pt.Skein({(0, 1): 0.5j})],
    "operations": lambda: [
        pt.WeilT(pt.SU2(4), [0, 1, 2], 3),
        pt.WeilS(pt.SO3(3), ["a", "b"]).adjoint(),
    ],
    "estimate": lambda: pt.trace_test(*CASE).estimate(shots=100, seed=0),
    "plan": lambda: pt.trace_test(*CASE).plan(epsilon=0.3, mitigation="mirror"),
    "resources": lambda: pt.trace_test(*CASE).resources(epsilon=0.3),
    "sweep": lambda: pt.sweep(["RL", "T"], [4, 5], workers=1),
}


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("pl_torus."), f"the pickle names {module}.{name}"
        return super().find_class(module, name)


def reopened(value):
    return PublicOnly(io.BytesIO(pickle.dumps(value))).load()


@pytest.mark.parametrize("kind", VALUES)
def test_values(kind):
    value = VALUES[kind]()
    for other in (reopened(value), copy.copy(value), copy.deepcopy(value)):
        assert other == value and repr(other) == repr(value)


def test_a_hadamard_test_and_a_back_end_whose_profile_is_gone(tmp_path):
    (path := tmp_path / "noisy.toml").write_text('device = "default.mixed"\nnoise.two_qubit = 0.01')
    test, backend = pt.trace_test(*CASE), pt.Backend(path, max_shots=500)
    path.unlink()
    expected = test.estimate(backend)
    assert abs(expected.value - pt.wrt(*CASE)) > 0.05
    assert reopened(test).estimate(reopened(backend)) == expected
    assert reopened(backend).max_shots == copy.copy(backend).max_shots == 500


def test_a_layer_is_copied_without_drawing_random_numbers():
    layer, x = pt.nn.WRTLayer(2, pt.SO3(5), "RL", [[(1, 0), (0, 1)]]), torch.ones(3, 2)
    state = torch.get_rng_state()
    for other in (reopened(layer), copy.copy(layer), copy.deepcopy(layer)):
        assert type(other) is pt.nn.WRTLayer and torch.equal(other(x), layer(x))
    assert torch.equal(torch.get_rng_state(), state)
