"""The registered operator under opcheck, torch.compile and torch.export, and saved layers."""

import io
import math
import subprocess
import sys

import pennylane as qml
import pytest
import torch

import pl_torus as pt
from pl_torus.nn import braids, bundles, problems
from pl_torus.nn.trace_operator import trace_words

CURVES = [[(1, 0), (0, 1)], [(1, 1), (0, 0)]]
MATRICES = torch.tensor([[[2, 1], [1, 1]], [[0, -1], [1, 0]], [[1, 3], [0, 1]]])


def make_model():
    torch.manual_seed(0)
    return torch.nn.Sequential(
        pt.nn.WRTLayer(2, pt.SO3(5), "RL", CURVES),
        pt.nn.JonesLayer(2, pt.SU2(7), 3, 4),
        pt.nn.WRTLayer(
            2, pt.Anyons("Ising"), pt.Manifold.bundle("R^3 L"), [[(1, 0, 1), (1, 1, 2)]]
        ),
    ).double()


def evaluate(function, inputs):
    inputs = inputs.clone().requires_grad_()
    outputs = function(inputs)
    return outputs, torch.autograd.grad(outputs.abs().square().sum(), inputs)


@pytest.fixture(autouse=True)
def reset_compiler():
    torch.compiler.reset()


def test_opcheck():
    braid_key = braids.describe_braids(pt.SU2(5), 3, None)[0]
    bundle_key = bundles._describe(pt.SO3(5), None, CURVES, None, True)[0]
    weights = torch.randn(3, 2, 2, dtype=torch.cdouble, requires_grad=True)
    for words, matrices, key, with_gradients in [
        (torch.tensor([[1, -2, 0], [2, 2, 1]]), None, braid_key, False),
        (torch.rand(2, 4, 5, requires_grad=True), None, braid_key, False),
        (weights, MATRICES, bundle_key, True),
    ]:
        results = torch.library.opcheck(
            trace_words, (words, matrices, key, math.inf, with_gradients)
        )
        assert set(results.values()) == {"SUCCESS"}


def test_layers_compile_to_one_graph():
    model = make_model()
    compiled = torch.compile(model, fullgraph=True, backend="aot_eager")
    for batch_size in (3, 5, 6):
        features = torch.randn(batch_size, 2).double()
        torch.testing.assert_close(evaluate(compiled, features), evaluate(model, features))


def test_compiled_functions_follow_their_arguments():
    def function(weights, words, theory, g, curves, strands):
        return pt.nn.wrt(theory, g, curves, weights) + pt.nn.jones(theory, words, strands)

    compiled = torch.compile(function, fullgraph=True, backend="aot_eager")
    tensors = torch.randn(3, 1, 1).double(), torch.tensor([1, 1, -2])
    for arguments in [
        (pt.SU2(5), "RL", [[(1, 0)]], 3),
        (pt.SO3(7), "RL", [[(1, 0)]], 3),
        (pt.SO3(7), MATRICES, [[(2, 3)]], 4),
        (pt.SO3(7), [[2, 1], [1, 1]], [[(4, 5)]], 5),
        (pt.SO3(9), pt.Monodromy("(R^2 L)^3"), [[(4, 5)]], 5),
    ]:
        torch.testing.assert_close(compiled(*tensors, *arguments), function(*tensors, *arguments))


def test_a_theory_can_be_made_inside_a_compiled_function():
    def function(weights):
        return pt.nn.jones(pt.SU2(5, root=3), weights, 2).real

    weights = torch.rand(4, 3).double()
    for transformed in (function, torch.func.jacfwd(function), torch.func.grad(function)):
        compiled = torch.compile(transformed, fullgraph=True, backend="aot_eager")
        torch.testing.assert_close(compiled(weights), transformed(weights))


def test_compiled_layers_keep_their_checks():
    layer = pt.nn.WRTLayer(1, pt.SO3(3), "I", [[(0, 0)]] * 2)
    with pytest.raises(OverflowError):
        torch.compile(layer, fullgraph=True, backend="aot_eager")(torch.tensor([1e30]))


@pytest.mark.parametrize("strict", [False, True])
def test_exported_programs_take_any_batch_and_train(strict):
    model, features = make_model(), torch.randn(7, 2).double()
    shapes = ({0: torch.export.Dim("batch")},)
    program = torch.export.export(model, (features[:3],), dynamic_shapes=shapes, strict=strict)
    torch.testing.assert_close(evaluate(program.module(), features), evaluate(model, features))


def test_an_exported_program_runs_in_another_process(tmp_path):
    model, features = make_model(), torch.ones(3, 2).double()
    torch.export.save(torch.export.export(model, (features,)), path := tmp_path / "model.pt2")
    code = (
        "import sys, torch, pl_torus.nn\n"
        "print(torch.export.load(sys.argv[1]).module()(torch.ones(3, 2).double()).sum().item())"
    )
    output = subprocess.check_output([sys.executable, "-c", code, path], text=True)
    assert float(output) == pytest.approx(model(features).sum().item())


def test_every_kind_of_theory_is_rebuilt_from_its_key():
    ising = pt.Anyons("Ising")
    for theory in [
        *(pt.SU2(10**30 + 1, root=3), pt.Weyl(5), pt.SO3(7, root=2).anyons, ising),
        pt.Anyons.from_k_matrix([[2]]),
        pt.Anyons.from_modular_data(ising.S, ising.twists, 8.5),
    ]:
        text = problems._encode_theory(theory)
        problems._THEORIES.clear()
        assert problems._decode_theory(text) == theory


def test_a_layer_with_a_qdevice_compiles_with_a_graph_break():
    layer = pt.nn.WRTLayer(2, pt.SO3(5), "RL", CURVES, qdevice="torus.qubit")
    compiled, features = torch.compile(layer, backend="aot_eager"), torch.ones(3, 2)
    torch.testing.assert_close(evaluate(compiled, features), evaluate(layer, features))


def test_export_refuses_a_qdevice():
    layer = pt.nn.WRTLayer(2, pt.SO3(5), "RL", CURVES, qdevice="torus.qubit")
    with pytest.raises(NotImplementedError, match="without a qdevice"):
        torch.export.export(layer, (torch.ones(3, 2),))


@pytest.mark.parametrize("wrap", [lambda device: device, pt.Backend], ids=["device", "Backend"])
def test_a_saved_layer_holds_no_credential(wrap, offline):
    device = qml.device("ionq.simulator", wires=8, api_key="secret-for-this-test")
    layer = pt.nn.WRTLayer(2, pt.SO3(3), "RL", CURVES, qdevice=wrap(device), shots=100)
    torch.save(torch.nn.Sequential(layer), file := io.BytesIO())
    assert b"secret-for-this-test" not in file.getvalue()
    assert "secret-for-this-test" not in repr(layer)
    file.seek(0)
    assert torch.load(file, weights_only=False)[0].qdevice.name == "ionq.simulator"


def test_saved_layers_give_the_same_outputs():
    model, features = make_model(), torch.ones(3, 2).double()
    torch.save(model, file := io.BytesIO())
    assert b"pl_torus.nn." not in file.getvalue()  # no private module is named
    file.seek(0)
    assert torch.equal(torch.load(file, weights_only=False)(features), model(features))
