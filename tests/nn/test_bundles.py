"""Batches of monodromies, anyon theories, and results that are right or raise."""

import random
from fractions import Fraction

import pytest
import torch
from dense import close

import pl_torus as pt
from pl_torus._support.tolerance import AccuracyError
from pl_torus.nn import trace_operator

CURVES = [[(1, 0), (1, 2)], [(2, -1), (0, 1)]]
ANYON_CURVES = [[(1, 0, 1), (1, 2, 2)], [(2, -1, 1), (0, -1, 1)]]
GOLDEN = 1.618034
ROUGH_DATA = [[1, GOLDEN], [GOLDEN, -1]], [1, -0.809017 + 0.587785j]


def draw_monodromies(count):
    rng = random.Random(0)
    words = (" ".join(f"{x}^{rng.randint(-9, 9)}" for x in "RLRSL") for _ in range(count))
    return torch.tensor([pt.Monodromy(word).matrix for word in words])


def expand_weights(theory, g, curves, weights, **options):
    return sum(
        weights[0, i].item() * weights[1, k].item() * pt.wrt(theory, g, [first, second], **options)
        for i, first in enumerate(curves[0])
        for k, second in enumerate(curves[1])
    )


@pytest.mark.filterwarnings("ignore:the Weyl theory depends")
@pytest.mark.parametrize(
    ("theory", "framing"),
    [
        *((x, None) for x in (pt.SU2(6), pt.SO3(9, root=2), pt.Weyl(5), pt.Weyl(9, root=2))),
        *((x, "canonical") for x in (pt.SU2(7, root=3), pt.Anyons("Ising"))),
        *((x, None) for x in (pt.Anyons("SU(3)_2"), pt.SO3(7, root=3).anyons)),
    ],
    ids=str,
)
def test_monodromy_batches_match_wrt(theory, framing, monkeypatch):
    monkeypatch.setattr(trace_operator, "_CHUNK_ENTRIES", 100)
    curves = ANYON_CURVES if isinstance(theory, pt.Anyons) else CURVES
    matrices = draw_monodromies(6)
    weights = torch.randn(
        2, 1, 2, 2, dtype=torch.cdouble, generator=torch.Generator().manual_seed(0)
    )
    values = pt.nn.wrt(theory, matrices, curves, weights, framing=framing)
    assert values.shape == (2, 6)
    for row, [own] in zip(values.tolist(), weights, strict=True):
        expected = [
            expand_weights(theory, g.tolist(), curves, own, framing=framing) for g in matrices
        ]
        assert row == close(expected)
    for g in (matrices[3], matrices[3].tolist()):
        single = pt.nn.wrt(theory, g, curves, weights, framing=framing)
        torch.testing.assert_close(single[:, 0], values[:, 3])


def test_curves_of_any_size_are_reduced():
    values = (pt.nn.wrt(pt.SU2(5), "RL", [[(p, 1)]], torch.ones(1, 1)) for p in (3, 20**5000 + 3))
    assert torch.equal(*values)


def test_monodromy_batches_have_derivatives_and_circuits():
    matrices = draw_monodromies(2)[[0, 1, 0]]
    weights = torch.rand(3, 2, 2, dtype=torch.float64, requires_grad=True)

    def evaluate(weights, g=matrices, **options):
        return pt.nn.wrt(pt.SO3(5), g, CURVES, weights, framing="canonical", **options)

    assert torch.autograd.gradgradcheck(evaluate, weights, fast_mode=True)
    torch.testing.assert_close(torch.vmap(evaluate)(weights, matrices), evaluate(weights))
    values = evaluate(weights), evaluate(weights, qdevice="torus.qubit")
    torch.testing.assert_close(*values)
    torch.testing.assert_close(*(torch.autograd.grad(x.imag.sum(), weights) for x in values))


@pytest.mark.parametrize(
    ("g", "message"),
    [
        (torch.ones(3, 2, 2, dtype=torch.int64), "has determinant 0"),
        (torch.eye(2).expand(3, 2, 2), "must be an integer tensor"),
        (torch.eye(2, dtype=torch.int64).expand(4, 2, 2), "do not broadcast"),
    ],
)
def test_wrt_rejects_bad_monodromies(g, message):
    with pytest.raises(ValueError, match=message):
        pt.nn.wrt(pt.SO3(5), g, CURVES, torch.ones(3, 2, 2))


@pytest.mark.parametrize("count", [80, 200])
def test_cancelling_values_and_gradients_are_redone(count):
    theory, curves = pt.SU2(8), [[(1, 0)]] * count
    expected = complex(pt.wrt_exact(theory, "T", [(1, 0)] * count))
    assert pt.nn.wrt(theory, "T", curves, torch.ones(count, 1).double()).item() == close(expected)
    weights = torch.tensor([[0]] + [[1]] * count, dtype=torch.cdouble, requires_grad=True)
    [gradient] = torch.autograd.grad(
        pt.nn.wrt(theory, "T", [[(0, 0)], *curves], weights).real, weights
    )
    assert gradient[0].item().conjugate() == close(2 * expected) and not gradient[1:].any()


@pytest.mark.parametrize("theory", [pt.SU2(6, root=5), pt.SO3(7), pt.Weyl(3), pt.Weyl(5)], ids=repr)
@pytest.mark.parametrize("word", ["R^3 L", "S T"])
def test_ball_arithmetic_matches_floats(theory, word, monkeypatch):
    weights = torch.rand(2, 2, dtype=torch.float64, requires_grad=True)
    framing, results = None if isinstance(theory, pt.Weyl) else "canonical", []
    for tolerance in (1e-9, 1e-40):
        monkeypatch.setattr(trace_operator, "get_tolerance", lambda _, x=tolerance: x)
        value = pt.nn.wrt(theory, word, CURVES, weights, framing=framing)
        results.append((value, torch.autograd.grad(value.imag, weights)))
    torch.testing.assert_close(*results, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("theory", [pt.SU2(5), pt.SO3(31), pt.Anyons("SU(3)_3")], ids=repr)
def test_ordinary_long_products_stay_in_floats(theory, monkeypatch):
    monkeypatch.setattr("pl_torus.classical.kernel.balls.refine_traces", None)
    torch.manual_seed(0)
    anyon = [1] * isinstance(theory, pt.Anyons)
    curves = [[(1, s, *anyon), (p, 1, *anyon)] for p, s in torch.randint(30, (40, 2)).tolist()]
    weights = torch.randn(16, 40, 2, dtype=torch.float64, requires_grad=True)
    assert pt.nn.wrt(theory, "RL", curves, weights).isfinite().all()


def test_a_circuit_raises_only_where_it_is_wrong():
    weights = torch.ones(27, 1).double()  # an estimate from the scale alone would refuse these
    value = pt.nn.wrt(pt.SO3(5), "RL", [[(1, 0)]] * 27, weights, qdevice="torus.qubit")
    assert value.item() == close(complex(pt.wrt_exact(pt.SO3(5), "RL", [(1, 0)] * 27)), 1e-9)
    options = {"weights": torch.ones(80, 1).double(), "qdevice": "torus.qubit"}
    with pytest.raises(AccuracyError, match="simulated Z is off by"):
        pt.nn.wrt(pt.SU2(8), "T", [[(1, 0)]] * 80, **options)
    options["weights"] = torch.tensor([[1e-30]] + [[1.0]] * 80, requires_grad=True)
    with pytest.raises(AccuracyError, match="derivatives of Z are off by"):
        pt.nn.wrt(pt.SU2(8), "T", [[(0, 0)]] + [[(1, 0)]] * 80, **options)


def test_anyons_raise_on_cancellation_and_warn_of_rough_data():
    with pytest.raises(AccuracyError, match="double precision only"):
        pt.nn.wrt(pt.SU2(8).anyons, "T", [[(1, 0, 1)]] * 80, torch.ones(80, 1).double())
    case = "RL", [[(1, 1, 1)]], torch.ones(1, 1).double()
    with pytest.warns(pt.AccuracyWarning, match="too few digits"):
        value = pt.nn.wrt(pt.Anyons.from_modular_data(*ROUGH_DATA), *case)
    assert value.item() == close(pt.nn.wrt(pt.Anyons("Fibonacci"), *case).item(), 1e-5)
    with pytest.raises(TypeError, match="with a qdevice takes SU2"):
        pt.nn.wrt(pt.Anyons("Fibonacci"), *case, qdevice="torus.qubit")


@pytest.mark.parametrize(
    "options", [{}, {"qdevice": "torus.qubit"}, {"qdevice": "torus.qubit", "shots": 10}]
)
def test_overflow_of_the_dtype_raises(options):
    layer = pt.nn.WRTLayer(1, pt.SO3(3), "I", [[(0, 0)]] * 2, dtype=torch.float16, **options)
    torch.nn.init.constant_(layer.linear.bias, 256)
    with pytest.raises(OverflowError, match=r"ends at 6\.55e\+04"):
        layer(torch.zeros(1).half())  # Z is 262144
    weights = torch.tensor([[1e-30], [1e30], [1e30]], requires_grad=True)
    with pytest.raises(OverflowError, match="derivative"):
        pt.nn.wrt(pt.SO3(3), "I", [[(0, 0)]] * 3, weights, **options).real.backward()


def test_coefficient_tables_raise_on_cancellation():
    """B(1, 0)² − 4 removes the eigenvalue ±2, and rounding brings it back."""
    weights = [[1, -1]] + [[1, 0]] * 120
    curves = [[(2, 0), (0, 0)]] + [[(1, 0), (0, 0)]] * 120
    curves[0], weights[0] = [(1, 0), (0, 0)], [0.1, -0.1]
    curves.insert(0, [(1, 0), (2, 0)]), weights.insert(0, [0.3, 0.7])
    loops = [
        pt.Skein(dict(zip(x, map(Fraction, w), strict=True)))
        for x, w in zip(curves, weights, strict=True)
    ]
    with pytest.raises(AccuracyError, match="cancel"):
        pt.coefficient_table(pt.SO3(5), loops)
    with pytest.raises(AccuracyError, match="cancel"):
        pt.nn.coefficient_table(pt.SO3(7), curves[:120], torch.tensor(weights[:120]))
    with pytest.raises(OverflowError, match="beyond the range"):
        pt.nn.coefficient_table(pt.SO3(3), [[(0, 0)]] * 2, torch.full((2, 1), 1e30))
