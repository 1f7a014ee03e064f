"""Every route to a derivative on a device, against the classical method."""

import pennylane as qml
import pytest
import torch
from torch.autograd import functional

import pl_torus as pt

ONE_LOOP = [[(1, 0), (0, 1)]]
TWO_LOOPS = [*ONE_LOOP, [(1, 1), (0, 0)]]
ROUTES = {
    "classical": lambda: None,
    "lightning by name": lambda: "lightning.qubit",
    "a lightning object": lambda: qml.device("lightning.qubit"),
    "torus.qubit": lambda: "torus.qubit",
}


def layer_on(qdevice):
    torch.manual_seed(0)
    return pt.nn.WRTLayer(2, pt.SO3(5), "RL", TWO_LOOPS, qdevice=qdevice).double()


@pytest.mark.parametrize("route", ROUTES)
def test_every_way_to_differentiate_the_layer(route):
    x = torch.tensor([[0.3, -0.8], [1.0, 0.5]]).double()
    classical, layer = layer_on(None), layer_on(ROUTES[route]())
    jacobian = functional.jacobian(classical, x)
    for found in (
        functional.jacobian(layer, x),
        functional.jacobian(layer, x, vectorize=True),
        functional.jacobian(layer, x, vectorize=True, strategy="forward-mode"),
        torch.func.jacfwd(layer)(x),
        torch.func.jacrev(layer)(x),
    ):
        assert torch.allclose(found, jacobian) and jacobian.abs().max() > 0.1

    def loss(x):
        return layer(x).square().sum()

    hessian = functional.hessian(lambda x: classical(x).square().sum(), x)
    for found in (
        functional.hessian(loss, x),
        functional.hessian(loss, x, vectorize=True),
        torch.func.hessian(loss)(x),
        torch.func.jacfwd(torch.func.jacfwd(loss))(x),
    ):
        assert torch.allclose(found, hessian) and hessian.abs().max() > 0.1
    found = functional.hessian(loss, x, vectorize=True, outer_jacobian_strategy="forward-mode")
    assert torch.allclose(found, hessian)


@pytest.mark.parametrize(
    "options",
    [
        {"qdevice": qml.device("lightning.qubit")},
        {"qdevice": "lightning.qubit", "shots": 1000, "seed": 0},
        {"qdevice": "default.qubit", "shots": 1000, "seed": 0},
        {"qdevice": "default.qubit"},
        {"qdevice": "devices/cirq.toml"},
    ],
)
def test_one_loop_has_no_second_derivative(options):
    def real_part(weights):
        return pt.nn.wrt(pt.SU2(5), "RL", ONE_LOOP, weights, **options).real.sum()

    hessian = functional.hessian(real_part, torch.tensor([[0.5, -1.0]]).double())
    assert hessian.abs().max() < 1e-9


@pytest.mark.parametrize("dtype", [torch.float64, torch.complex128])
def test_three_orders_on_lightning(dtype):
    weights = torch.randn(3, 1, dtype=dtype, generator=torch.Generator().manual_seed(0))
    results = []
    for qdevice in (None, "lightning.qubit"):
        w = weights.clone().requires_grad_()
        value = pt.nn.wrt(pt.SU2(5), "RL", [[(1, 0)], [(1, 1)], [(0, 1)]], w, qdevice=qdevice)
        for _ in range(3):
            [gradient] = torch.autograd.grad((value * (1 + 2j)).abs(), w, create_graph=True)
            value = (gradient * weights).sum()
        results.append(gradient)
    assert results[0].abs().min() > 1e-3
    torch.testing.assert_close(*results)


def test_lightning_by_name_runs_that_device(monkeypatch):
    made, make = [], qml.device

    def tracked(*args, **kwargs):
        made.append(make(*args, **kwargs))
        made[-1].tracker.active = True
        return made[-1]

    monkeypatch.setattr(qml, "device", tracked)
    layer_on("lightning.qubit")(torch.ones(3, 2).double()).sum().backward()
    [device] = made
    assert device.name == "lightning.qubit" and device.tracker.totals["derivatives"] >= 3


def test_a_jacobian_runs_its_circuits_once():
    device = qml.device("default.qubit", seed=0)
    layer = pt.nn.WRTLayer(1, pt.SO3(5), "RL", ONE_LOOP, qdevice=device, shots=10)
    with qml.Tracker(device) as tracker:
        functional.jacobian(layer, torch.ones(3, 1))
    assert tracker.totals["shots"] == 10 * 2 * 3 * (1 + 2)  # bases, samples, Z and two slopes


@pytest.mark.parametrize("theory", [pt.SO3(3), pt.SU2(4)], ids=repr)
def test_default_mixed_gives_finite_gradients(theory):
    weights = torch.tensor([[0.5, -1.0]], dtype=torch.float64, requires_grad=True)
    expected, result = (
        torch.autograd.grad(pt.nn.wrt(theory, "RL", ONE_LOOP, weights, qdevice=name).real, weights)
        for name in (None, "default.mixed")
    )
    torch.testing.assert_close(result, expected)


@pytest.mark.parametrize("qdevice", [None, "torus.qubit", "lightning.qubit"])
def test_a_default_device_is_ignored(qdevice):
    layer, features = layer_on(qdevice), torch.ones(3, 2).double().requires_grad_()
    expected = torch.autograd.grad(layer(features).sum(), features)
    with torch.device("meta"):
        result = torch.autograd.grad(layer(features).sum(), features)
    torch.testing.assert_close(result, expected)
