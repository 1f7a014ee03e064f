"""Each private member of another library that we rely on. Braket's are in its own test file."""

import inspect

import cirq
import clouds
import numpy as np
import pennylane as qml
import pytest
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import pl_torus as pt
from pl_torus.backends import foreign

CHANGED = "the library has changed a private member that pl_torus relies on"


def test_the_qiskit_plugin_keeps_its_options(offline):
    options = {"optimization_level": 2, "seed_transpiler": 7, "dynamical_decoupling": {}}
    device = qml.device("qiskit.remote", wires=5, backend=FakeManilaV2(), **options)
    transpiler = foreign.qiskit_transpiler_options(device)
    assert (transpiler["optimization_level"], transpiler["seed_transpiler"]) == (2, 7), CHANGED
    assert foreign.qiskit_sampler_options(device) == {"dynamical_decoupling": {}}, CHANGED


@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
def test_cirq_keeps_its_precision(precision):
    device = qml.device("cirq.simulator", wires=1, simulator=cirq.Simulator(dtype=precision))
    assert precision.__name__ in foreign.cirq_precision(device), CHANGED


@pytest.mark.parametrize("hook", ["_flatten", "_unflatten", "_primitive_bind_call"])
def test_pennylane_has_the_hooks_that_we_override(hook):
    assert inspect.isroutine(getattr(qml.operation.Operator, hook, None)), CHANGED


def test_lightning_has_the_kernels_that_our_simulator_calls():
    from pennylane_lightning.lightning_qubit_ops import StateVectorC128

    assert callable(getattr(StateVectorC128, "applyMatrix", None)), CHANGED


def test_torch_can_switch_forward_mode_on():
    import torch

    assert callable(getattr(torch.autograd.forward_ad, "_set_fwd_grad_enabled", None)), CHANGED


def test_pennylane_asks_an_operation_for_its_controlled_form():
    op = pt.WeilS(pt.SU2(4), [1, 2, 3])
    assert qml.ctrl(op, 0).decomposition() == [op._controlled(0)], CHANGED


def test_pennylane_reads_hyperparameters_where_we_put_them():
    class Probe(qml.operation.Operation):
        _hyperparameters = {"theory": 5}  # noqa: RUF012

    assert Probe(wires=0).hyperparameters == {"theory": 5}, CHANGED


def test_ibms_service_keeps_its_session(offline, monkeypatch):
    from pl_torus.backends.backend import driver_for

    service = driver_for(clouds.IBM(monkeypatch).profile).open(2, seed=0).service
    assert foreign.ibm_session(service).base_url.startswith("https://"), CHANGED


def test_numba_can_compile_without_counting_references():
    from numba.core.errors import NumbaError

    from pl_torus.classical.numbers.compiling import inlined

    assert inlined(lambda x: x[0] + 1)(np.ones(1)) == 2
    with pytest.raises(NumbaError, match="NRT"):  # which is numba's runtime, that counts them
        inlined(lambda count: np.ones(count)[0])(1)
