"""The routines under the operations: action, decomposition and cost, held together."""

import random

import numpy as np
import pennylane as qml
import pytest
from dense import Dense, close
from gates import assert_acts_as, cnots, elementary, final_state

import pl_torus as pt
from pl_torus.synthesis import routine
from pl_torus.synthesis.adder import Adder
from pl_torus.synthesis.block import operations
from pl_torus.synthesis.dense import DenseFourier
from pl_torus.synthesis.odd_fourier import success_probability
from pl_torus.synthesis.phase import phase
from pl_torus.synthesis.polynomial import ONE, ZERO, Poly
from pl_torus.synthesis.primitives import Uniform, ZeroPhase
from pl_torus.synthesis.translation import FourierDiagonal


def gates(steps):
    return operations(routine.leaves(steps))


@pytest.mark.parametrize("modulus", [3, 5, 6, 7, 9, 10, 12, 13, 15, 17, 18])
def test_the_scalable_fourier_transform_is_exact(modulus, force_scalable):
    theory = pt.SO3(modulus) if modulus % 2 else pt.SU2(modulus // 2)
    n, dense = theory.num_wires, Dense(theory)
    work = range(n, 3 * n + 1 - 2 * ((modulus & -modulus).bit_length() - 1))
    ops = gates([pt.WeilS(theory, range(n), work_wires=work)._step])
    assert "QubitUnitary" not in {op.name for op in ops}
    assert_acts_as(ops, dense.S, dense.used, range(n), work)


@pytest.mark.parametrize("modulus", [2**15 + 1, 2**16 + 1, 2**16 - 1, 2**19 + 2**18 + 5])
def test_success_probability_without_the_sum(modulus):
    size = 2 ** (modulus.bit_length() - 1)
    z = np.arange(1, size)
    amplitudes = np.sin(np.pi * z / modulus) / np.sin(np.pi * z / modulus / size) / size
    assert success_probability(modulus, size) == close(
        (1 + amplitudes @ amplitudes) / modulus, 1e-14
    )


@pytest.mark.parametrize("modulus", range(3, 13))
def test_adder_at_every_value(modulus):
    n = (modulus - 1).bit_length()
    for a in range(modulus):
        adder = Adder(modulus, 1, (Poly.lookup([0], [1, a]), Poly(2)))
        matrix = np.zeros((2, modulus, 2, modulus))
        for control, amount in enumerate([3, a + 2]):
            matrix[control, :, control] = np.roll(np.eye(modulus), amount, 0)
        used = np.concatenate([np.arange(modulus), 2**n + np.arange(modulus)])
        ops = gates([adder.on(*range(n + 3))])
        assert_acts_as(ops, matrix.reshape(2 * modulus, -1), used, range(n + 1), [n + 1, n + 2])


def test_random_diagonals():
    rng = random.Random(0)
    for _ in range(40):
        terms = {rng.randrange(32): rng.randrange(-50, 50) for _ in range(rng.randrange(9))}
        order = rng.choice([2, 4, 7, 16])
        masks = [int(f"{x:05b}"[::-1], 2) for x in range(32)]
        values = [sum(c for mask, c in terms.items() if mask & x == mask) for x in masks]
        expected = np.diag(np.exp(2j * np.pi * np.array(values) / order))
        assert_acts_as(gates(phase(Poly(terms), order)), expected, np.arange(32), range(5))


def test_uniform_states():
    for count in range(2, 70):
        n = (count - 1).bit_length()
        state = final_state(gates([Uniform(count).on(*range(n))]), np.eye(2**n)[0], range(n))
        assert state == close((np.arange(2**n) < count) / count**0.5)


@pytest.mark.parametrize("n", range(1, 10))
def test_phase_on_zero(n):
    expected = np.diag([np.exp(0.7j)] + [1] * (2**n - 1))
    ops = gates([ZeroPhase(n, 0.7).on(*range(n + 1))])
    assert_acts_as(ops, expected, np.arange(2**n), range(n), [n])


@pytest.mark.parametrize("modulus", range(3, 32, 2))
def test_dense_synthesis_keeps_phases_and_its_count(modulus):
    dense = DenseFourier(modulus)
    wires = range(dense.width)
    for adjoint in (False, True):
        ops = elementary([dense.operation(wires, adjoint)])
        matrix = dense.matrix().conj().T if adjoint else dense.matrix()
        assert_acts_as(ops, matrix, np.arange(len(matrix)), wires)
        assert cnots(ops) == dense.tally(True, adjoint).cnots <= dense.tally(False).cnots


def test_counts_of_the_scalable_construction():
    shear = FourierDiagonal(14, 0, ZERO, ONE, amplified=True)
    ops = operations([shear.on(*range(shear.width + shear.work))])
    counts = shear.tally(exact=True)
    assert counts.cnots == cnots(ops)
    gate_set = {"CNOT", "RY", "PhaseShift", "Hadamard", "PauliX", "GlobalPhase"}
    [tape], _ = qml.transforms.decompose(qml.tape.QuantumScript(ops), gate_set=gate_set)
    assert tape.graph.get_depth() <= counts.depth < 2 * tape.graph.get_depth()
