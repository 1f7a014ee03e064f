"""A layer on a device that samples: the shots for an error, and a word where noise wins."""

import warnings

import pytest
import torch

import pl_torus as pt

PROBLEM = pt.SO3(5), "RL", [[(1, 0), (0, 1)]]
WEIGHTS = torch.tensor([[[0.1, -0.05]], [[1.0, 0.7]]], dtype=torch.float64)


def test_epsilon_holds_for_each_sample_and_each_derivative():
    results = []
    for options in ({}, {"qdevice": "lightning.qubit", "epsilon": 0.1, "seed": 0}):
        weights = WEIGHTS.clone().requires_grad_()
        z = pt.nn.wrt(*PROBLEM, weights, **options)
        results.append((z.detach(), torch.autograd.grad(z.real.sum(), weights)[0]))
    for exact, sampled in zip(*results, strict=True):
        assert 0 < (exact - sampled).abs().max() <= 0.1 < exact.abs().max()


def test_the_shots_follow_each_samples_scale_and_are_told(capsys):
    backend, told = pt.Backend("lightning.qubit", paid=True, max_shots=20_000), []
    for weights in WEIGHTS:
        z = pt.nn.wrt(*PROBLEM, weights, qdevice=backend, epsilon=0.1, seed=0)
        assert abs(z - pt.nn.wrt(*PROBLEM, weights)) <= 0.1
        told.append(int(capsys.readouterr().err.partition("sends ")[2].split()[0]))
    assert 80 < told[1] / told[0] < 101


def test_epsilon_obeys_the_limit_and_needs_a_device(monkeypatch):
    monkeypatch.setattr("pl_torus.nn.quantum._means", None)  # no circuit may run
    with pytest.raises(pt.LimitError, match="shots"):
        pt.nn.WRTLayer(1, *PROBLEM, qdevice="lightning.qubit", epsilon=1e-5)(torch.ones(2, 1))
    with pytest.raises(ValueError, match="needs a qdevice"):
        pt.nn.wrt(*PROBLEM, WEIGHTS, epsilon=0.1)
    with pytest.raises(ValueError, match="epsilon"):
        pt.nn.WRTLayer(1, *PROBLEM, qdevice="lightning.qubit", epsilon=0.1, shots=10)


@pytest.mark.parametrize(("shots", "count"), [(10, 1), (100_000, 0)])
def test_a_layer_warns_once_if_noise_swamps_it(shots, count):
    torch.manual_seed(0)
    layer = pt.nn.WRTLayer(1, *PROBLEM, qdevice="lightning.qubit", shots=shots, seed=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for size in (1, 30):
            layer(size * torch.ones(4, 1))
    assert sum("mostly noise" in str(each.message) for each in caught) == count
