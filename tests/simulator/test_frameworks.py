"""JAX, Catalyst, torch.func, and PennyLane's own suite for devices."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
import scipy.sparse
import torch
from dense import close

import pl_torus as pt

CASE = pt.SU2(5), "RL", [(1, 0)]


@pytest.fixture
def jax():
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    return jax


def padded(a):
    qml.RY(a, 2)
    pt.WeilS(pt.SO3(5), range(3))
    qml.H(6)
    qml.ctrl(pt.SkeinLCU(pt.SO3(5), (1, 2), [3, 0, 1, 2], [4, 5]), 6)
    return qml.expval(qml.X(2))


def nodes():
    return [qml.QNode(padded, qml.device(name)) for name in ("torus.qubit", "default.qubit")]


def test_pennylanes_device_suite(tmp_path):
    pytest.importorskip("flaky")
    programs = Path(sys.executable).parent
    command = [programs / "pl-device-test", "--device", "torus.qubit"]
    path = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}  # it runs the first pytest there
    result = subprocess.run(
        command, cwd=tmp_path, env=os.environ | path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    assert " passed" in result.stdout.splitlines()[-1]


def test_sparse_matrices():
    def circuit():
        qml.StatePrep(scipy.sparse.csr_matrix([[0.6, 0, 0, 0.8]]), [1, 0])
        qml.H(2)
        qml.QubitUnitary(scipy.sparse.csr_matrix(qml.CRY.compute_matrix(0.3)), [2, 0])
        matrix = (qml.X(0) @ qml.X(1) + qml.Z(1)).sparse_matrix()
        return qml.expval(qml.SparseHamiltonian(matrix, [1, 0]))

    ours, theirs = (
        qml.QNode(circuit, qml.device(name))() for name in ("torus.qubit", "default.qubit")
    )
    assert ours == close(theirs)


def test_jax(jax):
    angles = jax.numpy.array([0.0, 0.3])
    for transform in (lambda f: jax.jit(jax.vmap(f)), lambda f: jax.jit(jax.vmap(jax.grad(f)))):
        ours, theirs = (np.array(transform(node)(angles)) for node in nodes())
        assert ours == close(theirs)


def test_torch_vmap():
    ours, theirs = (torch.vmap(node)(torch.tensor([0.0, 0.3]).double()).numpy() for node in nodes())
    assert ours == close(theirs)


@pytest.mark.parametrize("qdevice", [None, "torus.qubit"])
def test_torch_func(qdevice):
    def z(weights):
        return pt.nn.wrt(pt.SO3(5), "RL", [[(1, 0), (0, 1)]] * 2, weights, qdevice=qdevice).real

    weights = torch.rand(3, 2, 2, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    [gradient] = torch.autograd.grad(z(weights.requires_grad_()).sum(), weights)
    torch.testing.assert_close(torch.vmap(z)(weights), z(weights))
    torch.testing.assert_close(torch.func.grad(z)(weights[0]), gradient[0])
    torch.testing.assert_close(torch.vmap(torch.func.grad(z))(weights), gradient)


def test_torch_vmap_of_the_other_functions():
    weights = torch.rand(3, 1, 2, dtype=torch.float64)
    for function in (
        lambda w: pt.nn.coefficient_table(pt.SO3(5), [[(1, 0), (0, 1)]], w),
        lambda w: pt.nn.signed_sum_distribution([1, 2], w),
    ):
        torch.testing.assert_close(torch.vmap(function)(weights), function(weights))


@pytest.mark.parametrize("name", ["torus.qubit", "default.qubit", "lightning.qubit"])
def test_a_batch_is_one_execution(name):
    device, case = (
        qml.device(name),
        (pt.SO3(5), "RL", [[(1, 0), (0, 1)]], torch.rand(5, 1, 2).double()),
    )
    with qml.Tracker(device) as tracker:
        torch.testing.assert_close(pt.nn.wrt(*case, qdevice=device), pt.nn.wrt(*case))
    assert tracker.totals["batches"] == 1


@pytest.mark.parametrize("capture", [False, True])
@pytest.mark.parametrize("options", [{}, {"mixed_state": "sampled"}, {"compiled": False}], ids=str)
def test_catalyst_runs_the_tests(options, capture):
    pytest.importorskip("catalyst")
    test = pt.trace_test(*CASE, **options)
    x, y = qml.qjit(test.qnode("lightning.qubit"), capture=capture)()
    assert test.scale * complex(x, y) == close(pt.wrt(*CASE))
    x, y = qml.qjit(test.qnode("lightning.qubit", shots=40000, seed=0), capture=capture)()
    assert abs(test.scale * complex(x, y) - pt.wrt(*CASE)) < 0.3


@pytest.mark.parametrize("capture", [False, True])
def test_catalyst_runs_the_operations(capture):
    pytest.importorskip("catalyst")

    def wide(a):
        qml.RY(a, 8)
        qml.H(9)
        pt.WeilS(pt.SU2(256), range(9))
        qml.ctrl(lambda: pt.WeylShift(pt.SU2(256), (0, 3), range(9)), 9)()
        return qml.expval(qml.X(9))

    for circuit in (padded, wide):
        node = qml.QNode(circuit, qml.device("lightning.qubit", wires=10))
        assert float(qml.qjit(node, capture=capture)(0.3)) == close(node(0.3))
