"""The Triton kernel against the CPU's: on a GPU if there is one, or else in the interpreter."""

import os
import subprocess
import sys

import numpy as np
import pytest
import torch

import pl_torus as pt
from pl_torus.classical.kernel import traces
from pl_torus.classical.kernel.engines import WordBatch
from pl_torus.classical.kernel.operators import Boundary, OperatorTable, SparseOperator
from pl_torus.nn import trace_operator

triton = pytest.importorskip("triton")
from pl_torus.nn import triton_engine, triton_kernel  # noqa: E402

IS_INTERPRETED = os.environ.get("TRITON_INTERPRET") == "1"
DEVICE = torch.device("cuda" if torch.cuda.is_available() and not IS_INTERPRETED else "cpu")
CAN_RUN = IS_INTERPRETED or DEVICE.type == "cuda"


class TestKernel:
    __test__ = CAN_RUN

    @pytest.fixture
    def compare(self, monkeypatch):
        """Check a function's values and gradients on the Triton engine against the CPU's."""

        def evaluate(function, words):
            words = words.clone().requires_grad_(words.is_floating_point() or words.is_complex())
            values = function(words)
            assert values.device == words.device
            loss = (values * (0.6 + 0.8j)).real.sum()
            gradients = torch.autograd.grad(loss, words) if words.requires_grad else ()
            return [each.detach().cpu() for each in (values, *gradients)]

        def compare_engines(function, words):
            expected = evaluate(function, words)
            with monkeypatch.context() as patch:
                if IS_INTERPRETED:
                    patch.setattr(trace_operator, "_choose_engine", triton_engine.TritonEngine)
                patch.setattr(trace_operator, "CpuEngine", None)
                result = evaluate(function, words.to(DEVICE))
            tolerance = 1e-5 if words.dtype == torch.float32 else 1e-10
            torch.testing.assert_close(result, expected, rtol=tolerance, atol=tolerance)

        torch.manual_seed(0)
        return compare_engines

    def test_braids(self, compare):
        compare(lambda x: pt.nn.jones(pt.SU2(7), x, 4), torch.randint(-3, 4, (2, 11)))
        compare(lambda x: pt.nn.jones(pt.SO3(7, root=2), x, 3), torch.rand(1, 2, 5))

    def test_weighted_loops_and_monodromies(self, compare):
        curves, matrices = (
            [[(1, 0), (2, 3)]] * 9,
            torch.tensor([[[2, 1], [1, 1]], [[0, -1], [1, 0]]]),
        )
        weights = 1e10 * torch.randn(9, 2, dtype=torch.cdouble)
        compare(lambda x: pt.nn.wrt(pt.SO3(7), matrices.to(x.device), curves, x), weights)
        compare(lambda x: pt.nn.wrt(pt.SO3(7), "RL", [], x), torch.ones(2, 0, 1).double())

    def test_cancellation_is_redone(self, compare):
        curves, weights = [[(0, 0)]] + [[(1, 0)]] * 6, torch.full((7, 1), 1e3).double()
        weights[0] = 0
        compare(lambda x: pt.nn.wrt(pt.SU2(4), "T", curves[:-1], x), weights[:-1])

    def test_several_chunks_tiles_and_jobs_for_each_program(self, compare, monkeypatch):
        shape = triton_engine.LaunchShape(8, 4, 1)
        monkeypatch.setattr(triton_engine, "choose_shape", lambda *_: shape)
        monkeypatch.setattr(triton_engine, "_MIN_JOB_COUNT", 4)
        monkeypatch.setattr(triton_engine, "_MAX_WARP_COUNT", 3)
        curves, weights = [[(1, 2), (0, 1)], [(3, 1), (1, 0)]], torch.randn(2, 2, 2).double()
        compare(lambda x: pt.nn.wrt(pt.SO3(19), "RL", curves, x), weights)

    def test_underflow_is_flagged(self):
        rows = np.arange(2)
        operators = [SparseOperator(rows, rows, np.array([1, 2.0**k + 0j])) for k in (-50, 50)]
        table = OperatorTable(operators, [2])
        words = torch.tensor([[0] * 16 + [1] * 16, [0, 1] * 2 + [-1] * 28], device=DEVICE)[
            ..., None
        ]
        engine, batch = triton_engine.TritonEngine(DEVICE), WordBatch(words, None, 2, False, "")
        result = traces.estimate_traces(engine, table, Boundary.from_identity(table), batch)
        assert result.is_inaccurate.tolist() == [True, False]
        assert complex(result.get_scaled(1)) == pytest.approx(2)

    @pytest.mark.skipif(IS_INTERPRETED, reason="too slow without a GPU")
    @pytest.mark.parametrize(("N", "batch"), [(31, 300), (101, 3), (101, 100), (601, 2)])
    def test_full_sizes(self, compare, N, batch):
        curves = torch.randint(N, (20, 3, 2)).tolist()
        weights = torch.randn(batch, 20, 3, dtype=torch.float64)
        compare(lambda x: pt.nn.wrt(pt.SO3(N), "RL", curves, x), weights)
        compare(lambda x: pt.nn.jones(pt.SU2(N), x, 11), torch.randint(-10, 11, (batch, 60)))

    @pytest.mark.skipif(IS_INTERPRETED, reason="it needs CUDA tensors")
    def test_layers_compile_and_fall_back_without_triton(self, monkeypatch):
        layer = pt.nn.JonesLayer(3, pt.SU2(7), 4, 10, device=DEVICE, dtype=torch.float64)
        features = torch.randn(5, 3, device=DEVICE, dtype=torch.float64, requires_grad=True)

        def evaluate(function):
            outputs = function(features)
            return outputs, torch.autograd.grad(outputs.sum(), features)

        expected = evaluate(layer)
        torch.testing.assert_close(evaluate(torch.compile(layer, fullgraph=True)), expected)
        hessian = torch.func.hessian(lambda x: layer(x).square().sum())(features[0])
        monkeypatch.setattr(trace_operator, "_has_triton", lambda: False)
        torch.testing.assert_close(evaluate(layer), expected)
        copied = torch.func.hessian(lambda x: layer(x).square().sum())(features[0])
        torch.testing.assert_close(copied, hessian)


@pytest.mark.skipif(CAN_RUN, reason="TestKernel runs in this process")
def test_kernel_in_the_interpreter():
    """Triton reads the variable when it is imported, so this takes another process."""
    command = [sys.executable, "-m", "pytest", "-q", "--noconftest", f"{__file__}::TestKernel"]
    environment = {**os.environ, "TRITON_INTERPRET": "1"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode == 0 and "5 passed" in result.stdout, result.stdout


@pytest.mark.skipif(IS_INTERPRETED, reason="the interpreter does not compile")
@pytest.mark.parametrize("is_weighted", [False, True])
def test_kernel_compiles_for_an_h100(is_weighted, tmp_path, monkeypatch):
    from triton.backends.compiler import GPUTarget
    from triton.compiler import ASTSource

    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    kernel = triton_kernel.run_jobs
    constants = {"IS_WEIGHTED": is_weighted, "WITH_GRADIENTS": is_weighted}
    constants |= {"ROWS": 16, "LANES": 8, "TERMS": 2}
    types = dict.fromkeys(["table", "transposed"], ("*i64", "*i32", "*fp64", "*i32"))
    types |= dict.fromkeys(["words", "tiles", "block_columns", "state_exponents"], "*i64")
    types |= dict.fromkeys(["weights", "starts", "end", "states"], "*fp64")
    types |= dict.fromkeys(["mantissas", "exponents", "gradients"], "*fp64")
    types |= dict.fromkeys(constants, "constexpr")
    signature = {name: types.get(name, "i32") for name in kernel.arg_names}
    compiled = triton.compile(ASTSource(kernel, signature, constants), GPUTarget("cuda", 90, 32))
    assert compiled.asm["cubin"] and "fma.rn.f64" in compiled.asm["ptx"]
