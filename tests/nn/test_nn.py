import subprocess
import sys

import numpy as np
import pennylane as qml
import pytest
import torch
from dense import Dense, close

import pl_torus as pt

WORD = "T^2 S T^3"
CURVES = [[(1, 0), (1, 2), (0, 0)], [(2, -1), (10**30, 1), (1, 1)]]
THEORIES = [pt.SU2(4), pt.SU2(5), pt.SO3(7), pt.Weyl(3)]


def random_weights(*shape, dtype=torch.float64):
    generator = torch.Generator().manual_seed(0)
    return torch.randn(*shape, dtype=dtype, generator=generator).requires_grad_()


def as_loops(curves, weights):
    return [dict(zip(row, w, strict=True)) for row, w in zip(curves, weights.tolist(), strict=True)]


def value_and_gradient(theory, curves, weights, **options):
    z = pt.nn.wrt(theory, WORD, curves, weights, **options)
    [gradient] = torch.autograd.grad((z * (0.6 + 0.8j)).real.sum(), weights)
    return np.hstack([z.detach().ravel(), gradient.resolve_conj().ravel()])


@pytest.mark.parametrize("theory", THEORIES, ids=repr)
@pytest.mark.parametrize("dtype", [torch.float64, torch.complex128])
def test_the_dp_and_its_derivatives(theory, dtype):
    weights = random_weights(2, 1, 2, 3, dtype=dtype)
    z = pt.nn.wrt(theory, WORD, CURVES, weights)
    assert z.shape == (2, 1)
    for value, sample in zip(z.ravel().tolist(), weights[:, 0], strict=True):
        assert value == close(Dense(theory).z(WORD, as_loops(CURVES, sample)))
    for check in (torch.autograd.gradcheck, torch.autograd.gradgradcheck):
        assert check(lambda w: pt.nn.wrt(theory, WORD, CURVES, w), weights[0, 0])


@pytest.mark.parametrize("qdevice", [None, "torus.qubit"])
def test_precision_and_shapes(qdevice):
    def run(weights, curves=CURVES):
        return pt.nn.wrt(pt.SO3(3), WORD, curves, weights, qdevice=qdevice)

    assert run(torch.ones(2, 3)).dtype == run(torch.ones(2, 3, dtype=int)).dtype == torch.complex64
    assert run(torch.ones(2, 3).double()).dtype == torch.complex128
    assert run(torch.ones(0, 4, 2, 3)).shape == (0, 4)
    assert run(torch.ones(0, 2).double(), []).item() == close(pt.wrt(pt.SO3(3), WORD))


def test_the_torch_device_is_kept():
    assert pt.nn.wrt(pt.SO3(5), WORD, CURVES, torch.ones(2, 3, device="meta")).device.type == "meta"


def test_the_odd_sector_does_not_drown():
    weights = torch.ones(200, 1, dtype=torch.float64)
    assert pt.nn.wrt(pt.SU2(3), "I", [[(1, 0)]] * 200, weights).item() == close(2)


@pytest.mark.parametrize("qdevice", ["lightning.qubit", "default.qubit", "torus.qubit"])
@pytest.mark.parametrize("theory", [pt.SU2(4), pt.SO3(5), pt.Weyl(3)], ids=repr)
def test_the_circuit_matches_the_dp(theory, qdevice):
    real = torch.tensor([[[0.5, -2, 0], [0, 0, 1]], [[0, 0, 0], [1, -1, 3]]], dtype=torch.float64)
    curves = CURVES if theory.registers == 1 else [row[1:] for row in CURVES]
    real = real[..., -len(curves[0]) :]
    for weights in (real, (real + 1j * real.flip(-2))[0]):
        case = theory, curves, weights.clone().requires_grad_()
        assert value_and_gradient(*case, qdevice=qdevice) == close(value_and_gradient(*case), 1e-9)


@pytest.mark.parametrize("qdevice", ["lightning.qubit", "default.qubit", "torus.qubit"])
def test_gradients_with_shots(qdevice):
    case = pt.SU2(4), [[(1, 0), (1, 1)]], torch.tensor([[0.5, 0.0]], requires_grad=True)
    got, again = (value_and_gradient(*case, qdevice=qdevice, shots=100_000, seed=1) for _ in "ab")
    assert (got == again).all() and 1e-5 < abs(got - value_and_gradient(*case)).max() < 0.15


def test_a_profile_as_the_device(tmp_path):
    case = pt.SO3(3), [[(1, 0), (1, 1)]], random_weights(1, 2)
    expected = value_and_gradient(*case)
    assert value_and_gradient(*case, qdevice="devices/cirq.toml") == close(expected, 1e-7)
    errors = []
    for rate in (1e-5, 1e-4):  # to first order, the error is proportional to the noise
        (path := tmp_path / "noisy.toml").write_text(
            f'device = "default.mixed"\nnoise.two_qubit = {rate}'
        )
        errors.append(value_and_gradient(*case, qdevice=path) - expected)
    assert 1e-4 < abs(errors[1]).max() < 0.01 and errors[1] == close(10 * errors[0], 1e-4)


@pytest.mark.parametrize("theory", [pt.SU2(3), pt.Weyl(5)], ids=repr)
def test_coefficient_table(theory):
    weights = random_weights(2, 3, dtype=torch.complex128)
    expected = pt.coefficient_table(theory, map(pt.Skein, as_loops(CURVES, weights)))
    assert pt.nn.coefficient_table(theory, CURVES, weights).detach().numpy() == close(expected)
    assert torch.autograd.gradcheck(lambda w: pt.nn.coefficient_table(theory, CURVES, w), weights)


def test_signed_sum_distribution():
    a, fair = [3, -1, 0, 2], torch.full((2, 4), 0.5, dtype=torch.float64)
    law = pt.nn.signed_sum_distribution(a, fair)
    assert (16 * law[1]).tolist() == [pt.coefficient(a, z) for z in range(-6, 7)]
    law = pt.nn.signed_sum_distribution(a, fair, modulus=5)
    assert (16 * law[0]).tolist() == [pt.coefficient(a, z, modulus=5) for z in range(5)]
    p = torch.tensor([0.1, 0.7, 0.5, 0.9], dtype=torch.float64, requires_grad=True)
    mean = pt.nn.signed_sum_distribution(a, p) @ torch.arange(-6.0, 7).double()
    assert torch.autograd.grad(mean, p)[0].tolist() == close([2 * x for x in a])


def test_weights_trained_on_the_dp_load_into_a_quantum_layer():
    def model(qdevice):
        layer = pt.nn.WRTLayer(2, pt.SO3(5), WORD, [row[:2] for row in CURVES], qdevice=qdevice)
        return torch.nn.Sequential(layer, torch.nn.Linear(2, 1)).double()

    torch.manual_seed(0)
    x, classical, quantum = torch.randn(16, 2).double(), model(None), model("lightning.qubit")
    optimiser, losses = torch.optim.Adam(classical.parameters(), 0.05), []
    for _ in range(100):
        optimiser.zero_grad()
        losses.append((classical(x)[:, 0] - x.prod(1)).square().mean())
        losses[-1].backward()
        optimiser.step()
    assert losses[-1] < losses[0] / 20
    assert list(classical[0].state_dict()) == ["linear.weight", "linear.bias"]
    quantum.load_state_dict(classical.state_dict())
    torch.testing.assert_close(quantum(x[:3]), classical(x[:3]))


@pytest.mark.parametrize("device", ["lightning.qubit", "torus.qubit"])
def test_operations_inside_a_torch_layer(device):
    def circuit(inputs, angles):
        qml.AngleEmbedding(inputs, [0, 3], rotation="Y")
        pt.SkeinLCU(pt.SU2(4), (1, 1), range(4))
        qml.RX(angles[0], 2)
        pt.WeilS(pt.SU2(4), [1, 2, 3])
        qml.RY(angles[1], 0)
        return qml.probs([0, 1])

    results = []
    for name in (device, "default.qubit"):
        torch.manual_seed(0)
        layer = qml.qnn.TorchLayer(qml.QNode(circuit, qml.device(name, wires=4)), {"angles": 2})
        out = layer(torch.rand(3, 2))
        out[:, 1].sum().backward()
        results.append(torch.cat([out.ravel(), layer.angles.grad]))
    torch.testing.assert_close(*results)


@pytest.mark.parametrize(
    ("curves", "weights", "message"),
    [
        (CURVES, torch.ones(3, 2), r"shape \(\.\.\., 2, 3\)"),
        (CURVES, [[1.0] * 3] * 2, "must be a torch tensor"),
        ([[(1, 0)], [(1, 0), (0, 1)]], torch.ones(2, 2), "same number of curves"),
        ([(1, 0)], torch.ones(1, 1), r"curves\[0\]\[0\] must be a pair"),
    ],
)
def test_bad_input(curves, weights, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pt.nn.wrt(pt.SO3(5), "RL", curves, weights)


def test_without_torch_the_extra_is_named():
    code = "import sys; sys.modules['torch'] = None; import pl_torus; pl_torus.nn"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install '.[torch]'" in result.stderr


def small_layer(**options):
    torch.manual_seed(0)
    return pt.nn.WRTLayer(2, pt.SO3(5), "RL", [[(1, 0), (0, 1)], [(1, 1), (0, 0)]], **options)


@pytest.mark.parametrize("qdevice", [None, "torus.qubit", "lightning.qubit"])
def test_low_precision(qdevice):
    model, x = (
        torch.nn.Sequential(small_layer(qdevice=qdevice), torch.nn.Linear(2, 1)),
        torch.ones(3, 2),
    )
    expected = model(x)
    with torch.autocast("cpu"):
        mixed = model(x)
    mixed.sum().backward()
    half = model.half()(x.half())
    assert half.dtype == torch.float16 and model[0].linear.weight.grad.abs().max() > 0
    assert (half - expected).abs().max() < 0.02 and (mixed - expected).abs().max() < 0.1


def test_the_layer_is_built_as_torchs_are():
    arguments = 2, pt.SO3(5), "RL", [[(1, 0), (0, 1)]]
    layer = pt.nn.WRTLayer(*arguments, device="cpu", dtype=torch.float64)
    assert layer(torch.ones(3, 2).double()).dtype == layer.linear.bias.dtype == torch.float64
    assert pt.nn.WRTLayer(*arguments, device="meta").linear.weight.is_meta
    assert torch.nn.utils.skip_init(pt.nn.WRTLayer, *arguments).linear.weight.shape == (2, 2)
    with pytest.raises(ValueError, match="unknown device"):
        pt.nn.WRTLayer(*arguments, qdevice="lightning.qbit")
    small = pt.nn.WRTLayer(*arguments, qdevice=qml.device("default.qubit", wires=2))
    with pytest.raises(ValueError, match=r"has 2; try a smaller N, fewer loops, or fewer curves"):
        small(torch.ones(1, 2))
