"""Every result is right to its tolerance, or says that it is not."""

import random
from fractions import Fraction

import numpy as np
import pytest
import torch
from dense import close

import pl_torus as pt
from pl_torus._support.tolerance import AccuracyError
from pl_torus.classical.graphs import values

THEORIES = [pt.SU2(3), pt.SU2(4), pt.SU2(5), pt.SU2(8), pt.SO3(5), pt.SO3(7), pt.Weyl(3)]


def hard_case(rng, most):
    """Few distinct curves, so that terms cancel, and weights whose partial products are extreme."""
    curves = rng.sample([(1, 0), (1, 0), (0, 1), (1, 1), (2, 0)], rng.randint(1, 2))
    curves = [rng.choice(curves) for _ in range(rng.randint(1, most))]
    size, half = rng.choice([0, 10, 100]), len(curves) // 2
    exponents = [-size] * half + [0] * (len(curves) % 2) + [size] * half
    weights = [2.0**k for k in exponents[:: rng.choice([1, -1])]]
    return rng.choice(THEORIES), rng.choice(["I", "T", "RL", "S"]), curves, weights


def skeins(curves, weights, kind=float):
    return [pt.Skein({v: kind(w)}) for v, w in zip(curves, weights, strict=True)]


def truth(theory, g, curves, weights):
    return complex(pt.wrt_exact(theory, g, skeins(curves, weights, Fraction)))


def test_classical_values():
    rng = random.Random(0)
    for _ in range(40):
        theory, g, curves, weights = case = hard_case(rng, 120)
        for method in ("dp", "gauss"):
            assert pt.wrt(theory, g, skeins(curves, weights), method=method) == close(
                truth(*case), 1e-9
            )
        est = pt.sample_wrt(theory, g, skeins(curves, weights), shots=50, seed=0)
        assert abs(est.value - truth(*case)) <= est.error


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float64, 1e-9), (torch.float32, 1e-3)])
@pytest.mark.parametrize(("qdevice", "most"), [(None, 150), ("torus.qubit", 40)])
def test_torch_is_right_or_raises(dtype, tolerance, qdevice, most):
    rng, returned_count = random.Random(1), 0
    for _ in range(15 if qdevice else 80):
        theory, g, curves, weights = case = hard_case(rng, most)
        tensor, expected = torch.tensor(weights, dtype=dtype)[:, None], truth(*case)
        try:
            z = pt.nn.wrt(theory, g, [[v] for v in curves], tensor, qdevice=qdevice).item()
        except OverflowError:
            assert abs(expected) > torch.finfo(dtype).max
        except AccuracyError:
            assert qdevice
        else:
            assert z == close(expected, tolerance)
            returned_count += 1
    assert returned_count >= (12 if qdevice else 70)


@pytest.mark.parametrize(
    ("device", "most"), [("torus.qubit", 70), ("lightning.qubit", 70), ("cirq.simulator", 12)]
)
def test_exact_expectations_are_right_or_give_an_error(device, most):
    rng = random.Random(2)
    for _ in range(20 if most > 20 else 4):
        theory, g, curves, weights = case = hard_case(rng, most)
        test = pt.trace_test(theory, g, skeins(curves, weights), ancillas="counter")
        est = test.estimate(device)
        assert abs(est.value - truth(*case)) <= (est.error / 3 or 1e-9 * max(1, abs(est.value)))


def test_a_large_scale_is_not_called_exact():
    for test, value in [
        (pt.trace_test(pt.SU2(3), "I", [(1, 0)] * 60, ancillas="counter"), 2),
        (pt.coefficient_test([1] * 60, 60, ancillas="counter"), 1),
    ]:
        est = test.estimate("torus.qubit")
        assert abs(est.value - value) <= est.error and "limited by rounding" in str(est)


def test_torch_overflow_and_underflow():
    with pytest.raises(OverflowError, match="beyond the range of its dtype"):
        pt.nn.wrt(pt.SU2(8), "I", [[(1, 0)]] * 200, torch.ones(200, 1))
    weights = torch.tensor([[1e-3]] * 20 + [[1e3]] * 20, requires_grad=True)
    z = pt.nn.wrt(pt.SU2(3), "I", [[(1, 0)]] * 40, weights)
    assert z.item() == close(2, 1e-4)
    assert (torch.autograd.grad(z.real, weights)[0] * weights).ravel().tolist() == close(
        [2] * 40, 1e-4
    )
    table = pt.nn.coefficient_table(pt.SO3(3), [[(0, 0)]] * 40, weights / 2)
    assert table[0, 0].item() == close(1, 1e-4)


def test_skein_arithmetic_does_not_round():
    assert pt.wrt(pt.SU2(3), "I", [(pt.Skein((1, 0)) * 1.0) ** 60]) == close(2)
    assert pt.wrt(pt.SU2(3), "I", [(pt.Skein((1, 0)) * 0.1j) ** 60 * 1e60]) == close(2)
    large, small = pt.Skein({(1, 0): 1e200}), pt.Skein({(1, 0): 1e-200})
    assert "inf" not in repr(large**2) and pt.wrt(pt.SU2(3), "I", [large**2, small**2]) == close(2)
    loops = [small, small, large, large]
    assert pt.coefficient_table(pt.Weyl(5), loops)[0, 0] == close(6)
    assert pt.trace_test(pt.SU2(3), "I", loops).estimate().value == close(2)
    with pytest.raises(ValueError, match="rounded float"):
        pt.wrt_exact(pt.SU2(5), "RL", [pt.Skein({(1, 0): 0.1}) ** 2])
    for huge, tiny in [(1e308, 1e-308), (10**400, Fraction(1, 10**400))]:
        loops = [pt.Skein({(1, 0): weight}) for weight in (huge, tiny)]
        assert (
            pt.wrt(pt.SU2(3), "I", loops)
            == close(2)
            == pt.trace_test(pt.SU2(3), "I", loops).estimate().value
        )
        with pytest.raises(ValueError, match="beyond the range of a float"):
            pt.wrt(pt.SU2(3), "I", [loops[0]] * 2)


def test_a_float_of_any_type_that_may_have_been_rounded_is_refused():
    import mpmath
    import sympy

    floats = [
        mpmath.mpf(10**30 + 1),
        sympy.Float(10**7 + 1, 3),
        np.longdouble(10**30),
        np.float16(2049),
    ]
    for N in (*floats, torch.tensor(257, dtype=torch.bfloat16)):
        with pytest.raises(ValueError, match="too large to be exact"):
            pt.SU2(N)
    assert pt.SU2(mpmath.mpf(7)) == pt.SU2(sympy.Float(7)) == pt.SU2(np.float16(7)) == pt.SU2(7)


def test_a_table_that_cancels_is_not_trusted():
    """This Z is 0. Disturbing the inputs alone showed a hundredth of the error that floats have."""
    rng = random.Random(0)
    weights = [rng.randint(-3, 3) for _ in range(89)][25:]
    rows = [(8 * i + j, 8 * i + j + 1) for i in range(8) for j in range(7)]
    [grid] = pt.Manifold.plumbing(weights, rows + [(v, v + 8) for v in range(56)])._pieces
    assert not values._in_floats(pt.SU2(4), grid, "").without_noise().value
