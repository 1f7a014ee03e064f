"""The trace test with trainable LCU weights.

Square roots and normalised vectors have no derivative where weights vanish. So the curve's index
stays uniform, and one more ancilla carries weight / λ as an amplitude, through angles that are
smooth in the weight. λ is a constant, a little above the largest weight.
"""

import itertools
import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
import torch
from numpy.typing import NDArray
from pennylane.devices import ExecutionConfig
from scipy.linalg import hadamard

from .._support.checks import Pair
from .._support.limits import FloatRangeError, in_force, require, rounded
from .._support.notices import handled_by, warn
from .._support.threads import in_turn
from .._support.tolerance import AccuracyError
from ..algebra.gauss import Turn
from ..algebra.monomial import Monomial
from ..algebra.register import bits_for
from ..algebra.theory import RegisterTheory
from ..algebra.weights import log2
from ..algebra.weil import Weil
from ..backends.backend import DeviceLike, driver_for
from ..backends.driver import Driver
from ..backends.qnodes import qnode
from ..circuits.compiler import Layout, trace
from ..circuits.lcu import Selector, Weights
from ..circuits.program import Program, require_size
from ..classical.numbers.confidence import radius, shots_for
from ..classical.numbers.estimates import checked_request, require_shots
from ..estimation.jobs import readout
from ..synthesis.statevector import Labels, simulation_memory
from ..topology.manifold import Framed
from .bundles import make_bundle_key
from .guard import (
    ShotNoiseWarning,
    get_complex_dtype,
    get_max_value,
    get_tolerance,
    on_values,
    times_power_of_two,
)
from .multilinear import Evaluator, differentiable
from .trace_operator import trace_words

_NARROWER = "try a smaller N, fewer loops, or fewer curves in each"
DELTA = 0.05  # how often a value may miss its epsilon
_HEADROOM = 1.25  # keeps arcsin away from ±1, where its derivative is unbounded
_MOST_FUSED = 16  # curves of an insertion whose rotations are made into one matrix


@torch.compiler.disable
@in_turn
def estimate_bundles(
    theory: RegisterTheory,
    bundles: list[tuple[Framed, list[int]]],
    curves: list[list[Pair]],
    weights: torch.Tensor,
    qdevice: DeviceLike,
    shots: int | None,
    seed: int | None,
    epsilon: float | None,
    max_value: float,
) -> torch.Tensor:
    """Z on the CPU in double precision, for weights of shape (samples, m, K).

    Each bundle comes with the indices of its samples. All are checked before any is run.
    """
    epsilon, _, shots, seed = checked_request(epsilon, DELTA, shots, seed)
    on_values(_require_finite, weights)
    driver = driver_for(qdevice)
    driver.check_size(theory.num_wires, f"at least {theory.num_wires}", _NARROWER)
    require_size(theory.modulus, weights.shape[1] * weights.shape[2])
    # The circuits work at the first root, where the curve (root · p, s) does the same.
    turned = tuple(tuple((theory.root * p, s) for p, s in insertion) for insertion in curves)
    max_value = min(max_value, get_max_value(get_complex_dtype(weights.dtype)))
    limits = get_tolerance(weights.dtype), max_value, get_max_value(weights.dtype)
    weights = weights.to("cpu", torch.cdouble if weights.is_complex() else torch.float64)
    rng, tests = np.random.default_rng(seed), []
    for bundle, _ in bundles:
        program = _program(theory, theory._rho(bundle.g), turned)
        driver.check(program)
        if shots is not None:
            require_shots(shots, program.scale, "try fewer")
            driver.check_shots(shots)
        check = _ResultCheck(
            partial(make_bundle_key, theory, Framed(bundle.g, Turn()), curves), *limits
        )
        tests.append(_WeightedTest(driver, program, weights, shots, rng, epsilon, check))
    driver.caution()
    if len(tests) > 1 and driver.paid:
        driver.announce(f"this call has {len(tests)} distinct monodromies, each sent as below")

    parts = [torch.zeros(0, dtype=torch.cdouble, device="cpu")]
    for test, (bundle, samples) in zip(tests, bundles, strict=True):
        own = weights if len(tests) == 1 else _select_samples(weights, samples)
        parts.append(differentiable(test, own) * complex(bundle.phase))
        if test.shots:
            sizes = torch.stack([parts[-1].abs(), 2 ** test.compute_scale_bits(own)], 1)
            on_values(partial(_warn_if_swamped, test.shots), sizes)
    order = np.argsort([sample for _, samples in bundles for sample in samples])
    return _select_samples(torch.cat(parts), order.tolist())


def _select_samples(tensor: torch.Tensor, samples: list[int]) -> torch.Tensor:
    return tensor.index_select(0, torch.tensor(samples, dtype=torch.int64, device=tensor.device))


class _ResultCheck(NamedTuple):
    """Limits on a circuit's results. A classical value only ever decides whether to raise."""

    make_key: Callable[[], str]
    tolerance: float
    max_value: float
    max_derivative: float

    def require_range(self, sizes: torch.Tensor, order: int) -> None:
        limit = self.max_derivative if order else self.max_value
        if not (sizes <= limit).all():
            raise FloatRangeError(
                f"{'a derivative of Z' if order else 'Z'} on this device is beyond the range of "
                f"its dtype, which ends at {limit:.3g}; use a wider dtype or smaller weights"
            )

    def require_accuracy(
        self, weights: torch.Tensor, results: torch.Tensor, error_bits: torch.Tensor
    ) -> None:
        """For values (samples,) or derivatives (samples, m, K), from an exact simulator.

        ``error_bits`` takes rounding to be in proportion to the scale, which is often far too much.
        """
        allowed = self.tolerance * results.abs().clamp(min=1)
        if ((error_bits <= allowed.log2()) & results.isfinite()).all():
            return
        has_derivatives = results.ndim > 1
        with handled_by(lambda warning: None):  # the circuit has already warned of Weyl's word
            expected = trace_words(weights, None, self.make_key(), math.inf, has_derivatives)
        errors = (results - expected[has_derivatives]).abs()
        if not (errors <= self.tolerance * expected[has_derivatives].abs().clamp(min=1)).all():
            raise AccuracyError(
                f"the simulated {'derivatives of Z are' if has_derivatives else 'Z is'} off by "
                f"{errors.max():.1e}, as the circuit's scale magnifies rounding; use fewer loops, "
                "a simulator in double precision, float32 weights for a tolerance of 1e-3, or no "
                "qdevice"
            )


def _warn_if_swamped(shots: int, sizes_and_scales: NDArray) -> NDArray:
    """Its figures are rough, so that Python takes the warnings of a loop for the same one."""
    if sizes_and_scales.size and np.isfinite(sizes_and_scales).all():
        size, scale = np.sqrt(np.mean(np.square(sizes_and_scales), axis=0))
        if scale * radius(shots, DELTA, 2) > size:
            rough = 2.0 ** math.ceil(math.log2(scale))
            warn(
                f"with {shots} shots, the error of Z passes the size of the outputs, so they and "
                f"their gradient are mostly noise. An error of 0.1 takes up to about "
                f"{rounded(shots_for(0.1, DELTA, rough, 2))} shots for each circuit, and one of 1 "
                "a hundredth of that; epsilon= sets them for each sample",
                ShotNoiseWarning,
            )
    return np.zeros(len(sizes_and_scales))


class _WeightedTest(Evaluator):
    """The QNode of one call, and the circuits that its derivatives need."""

    def __init__(
        self,
        driver: Driver,
        program: Program,
        weights: torch.Tensor,
        shots: int | None,
        rng: np.random.Generator,
        epsilon: float | None,
        check: _ResultCheck,
    ) -> None:
        super().__init__()
        self._epsilon, self._check = epsilon, check
        if epsilon is not None:  # each sample has its own
            shots = driver.min_shots
        self._driver, self._program = driver, program
        _, loops, curves = weights.shape
        fused = shots is None and curves <= _MOST_FUSED and driver.differentiates_matrices
        circuit = _circuit(program, driver, fused)
        # Other devices take a batch as separate tapes, in one execution.
        broadcasts = shots is None and driver.batches_parameters
        transforms = [qml.transforms.broadcast_expand] if loops and not broadcasts else []
        options: dict[str, object] = {"interface": "torch", "diff_method": None}
        self._node = qnode(driver, circuit, program, rng, transforms, options, shots)
        if not self._node.shots:
            driver.require_exact("give shots")
        self._needs_gradient = weights.requires_grad and torch.is_grad_enabled()

    @property
    def shots(self) -> int | None:
        """For each circuit, if that is one number."""
        return self._node.shots.total_shots if self._epsilon is None else None

    def _supports(self, method: str) -> bool:
        """Whether the device is an exact simulator with this way to differentiate."""
        if self._node.shots or not self._driver.takes_any_gate:
            return False
        return self._node.device.supports_derivatives(ExecutionConfig(gradient_method=method))

    @in_turn
    def run(self, weights: torch.Tensor, diff_method: str | None) -> torch.Tensor:
        """Z of each sample, from the control's ⟨X⟩ + i⟨Y⟩."""
        node = copy(self._node)
        node.diff_method = diff_method
        bounds = _bounds(weights)
        angles = _angles(weights / bounds[..., None])
        means = [torch.zeros(0, dtype=torch.cdouble)]
        if self._epsilon is not None:
            for part, (shots, runs) in zip(angles, self._planned(weights), strict=True):
                own = qml.set_shots(node, shots)
                means.append(torch.stack([_means(own, part[None]) for _ in range(runs)]).mean(0))
        elif len(angles):
            parts = angles.split(_batch_size(self._driver, self._program))
            means += [_means(node, part) for part in parts]
        return times_power_of_two(torch.cat(means), self.compute_scale_bits(weights))

    def values(self, weights: torch.Tensor, order: int) -> torch.Tensor:
        if self._node.shots:  # any mean up to 1 can come back, so refuse before paying for it
            self._check.require_range(2 ** self.compute_scale_bits(weights), order)
        is_told = order == 1 and self._needs_gradient  # with the forward pass
        if self._driver.paid and self._epsilon is not None:
            shots = sum(2 * each * runs for each, runs in self._planned(weights))
            sender = f"a derivative of order {order}" if order else "this call"
            later = ", and a backward pass sends more" if self._needs_gradient and not order else ""
            self._driver.announce(f"{sender} sends {shots} shots{later}", aloud=True)
        elif self._driver.paid and self._node.shots and not is_told:
            self._driver.announce(self._cost(weights, order), aloud=True)
        values = self.run(weights, None)
        self._check_results(weights, values, order)
        return values

    def _planned(self, weights: torch.Tensor) -> list[tuple[int, int]]:
        """For each sample, the shots of a circuit and how often it is run, to reach epsilon."""
        assert self._epsilon is not None
        scales = [
            self._program.scale * math.prod(map(Fraction, bounds))
            for bounds in _bounds(weights).tolist()
        ]
        needed = [shots_for(self._epsilon, DELTA, scale, 2) for scale in scales]
        needed = [max(shots, self._driver.min_shots) for shots in needed]
        task = f"measuring {len(needed)} value(s) to within {self._epsilon}"
        require("shots", 2 * sum(needed), task, "try a larger epsilon or a smaller batch")
        runs = [-(-shots // self._driver.max_shots) for shots in needed]
        least = self._driver.min_shots
        return [(max(-(-shots // n), least), n) for shots, n in zip(needed, runs, strict=True)]

    def values_and_slopes(
        self, weights: torch.Tensor, order: int
    ) -> tuple[torch.Tensor, torch.Tensor] | None:
        """By backpropagation or the adjoint method, which need one pass for all the weights."""
        if not ((order == 1 or self._needs_gradient) and weights.numel()):
            return None
        method = next(filter(self._supports, ("backprop", "adjoint")), None)
        if method is None:
            return None
        with torch.enable_grad():
            leaf = weights.clone().requires_grad_()
            values = self.run(leaf, method)
            [of_real] = torch.autograd.grad(values.real.sum(), leaf, retain_graph=True)
            if leaf.is_complex():  # Z is holomorphic, so its real part says all
                slopes = of_real.conj_physical()
            else:
                slopes = torch.complex(of_real, torch.autograd.grad(values.imag.sum(), leaf)[0])
        if not slopes.isfinite().all():  # as on default.mixed; linearity then gives them
            return None
        self._check_results(weights, values.detach(), 0)
        self._check_results(weights, slopes, 1)
        return values.detach(), slopes

    def compute_scale_bits(self, weights: torch.Tensor) -> torch.Tensor:
        """log₂ of the factor from each sample's mean to its Z."""
        return _bounds(weights).log2().sum(1) + log2(self._program.scale)

    def _check_results(self, weights: torch.Tensor, results: torch.Tensor, order: int) -> None:
        if self._node.shots:  # shot noise is far larger than rounding
            return
        bits = self.compute_scale_bits(weights) + log2(self._driver.rounding(self._program))
        if results.ndim > 1:
            bits = (bits[:, None] - _bounds(weights).log2())[..., None]
        self._check.require_accuracy(weights, results, bits)
        self._check.require_range(results.abs(), order)

    def _cost(self, weights: torch.Tensor, order: int) -> str:
        """Each Z is measured in two bases, and a gradient takes one Z for each weight."""
        shots, forward = self._node.shots.total_shots, 2 * len(weights)
        sender = f"a derivative of order {order}" if order else "this call"
        text = f"{sender} sends {forward * shots} shots of {forward} circuits"
        if order or not self._needs_gradient:
            return text
        backward = 2 * weights.numel()
        return (
            f"{text}, and its backward pass {backward * shots} shots of {backward} circuits: "
            f"{(forward + backward) * shots} shots for one step"
        )


def _means(node: qml.QNode, angles: torch.Tensor) -> torch.Tensor:
    x, y = (torch.as_tensor(mean, dtype=torch.float64) for mean in node(angles))
    return torch.complex(x, y).expand(len(angles))


def _batch_size(driver: Driver, program: Program) -> int:
    """How many samples one call of the QNode holds. The QNode itself keeps its jobs small."""
    size = driver.max_circuits // 2
    if driver.batches_parameters:  # the states of a batch are then held together
        qubits = program.width - (program.work if driver.differentiates_matrices else 0)
        size = int(min(size, in_force().memory / simulation_memory(qubits)))
    return max(size, 1)


def _require_finite(weights: Any) -> Any:
    if not np.isfinite(weights).all():
        raise ValueError("weights must be finite to become the angles of a circuit")
    return np.zeros(len(weights))


@lru_cache(maxsize=8)  # training asks for the same circuit at every step
def _program(
    theory: RegisterTheory, rho: Weil | Monomial, curves: tuple[tuple[Pair, ...], ...]
) -> Program:
    selectors = [Selector(insertion, None) for insertion in curves]
    with qml.QueuingManager.stop_recording():
        programs = [trace(theory, rho, selectors, Layout(shared, None)) for shared in (False, True)]
    return replace(min(programs, key=lambda program: program.width), narrower=_NARROWER)


def _circuit(program: Program, driver: Driver, fused: bool) -> Callable[[torch.Tensor], Any]:
    with qml.QueuingManager.stop_recording():
        parts = [
            (step, [] if isinstance(step.routine, Weights) else driver.lower([step]))
            for step in program.steps()
        ]

    def circuit(angles: torch.Tensor) -> tuple[Any, Any]:
        rotations = (_matrices(angles) if fused else angles).unbind(1)
        for (routine, wires, _), operations in parts:
            for op in operations:
                qml.apply(op)
            if isinstance(routine, Weights) and fused:
                qml.QubitUnitary(rotations[routine.insertion], wires)
            elif isinstance(routine, Weights):
                own = rotations[routine.insertion].unbind(1)
                for axis, values in zip("XY"[-len(own) :], own, strict=True):
                    _selected_rotation(axis, values, wires[:-1], wires[-1])
        return readout()

    return circuit


def _matrices(angles: torch.Tensor) -> torch.Tensor:
    """The rotations of each insertion as one matrix, with a 2 × 2 block for each of its angles."""
    product = None
    paulis = torch.tensor([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]]], dtype=torch.cdouble)
    for pauli, theta in zip(paulis[-angles.shape[2] :], angles.unbind(2), strict=True):
        half = theta[..., None, None] / 2
        turn = half.cos() * torch.eye(2) - 1j * half.sin() * pauli
        product = turn if product is None else turn @ product
    assert product is not None
    blocks = torch.eye(angles.shape[3])[:, None, :, None] * product[..., None, :]
    return blocks.flatten(-2).flatten(-3, -2)


def _selected_rotation(axis: str, angles: torch.Tensor, controls: Labels, target: Any) -> None:
    """Rotate by angles[sample, value of the controls], along a Gray code.

    ``qml.SelectPauliRot`` does this too, but in PennyLane 0.45 it loses imaginary parts under
    torch backpropagation.
    """
    size = angles.shape[1]
    shares = angles @ torch.tensor(hadamard(size), dtype=angles.dtype) / size
    rotate, flip = (qml.RY, qml.CNOT) if axis == "Y" else (qml.RX, qml.CZ)
    codes = [i ^ i >> 1 for i in range(size)]
    for code, following in itertools.pairwise([*codes, 0]):
        rotate(shares[:, code], target)
        flip([controls[-(code ^ following).bit_length()], target])


def _bounds(weights: torch.Tensor) -> torch.Tensor:
    """The constant λ of each sample and insertion."""
    weights = weights.detach().to(torch.cdouble)
    if not weights.shape[1]:
        return torch.ones(len(weights), 0, dtype=torch.float64, device=weights.device)
    bounds = _HEADROOM * (weights.real.abs() + weights.imag.abs()).amax(2)
    return torch.where(bounds > 0, bounds, 1)


def _angles(amplitudes: torch.Tensor) -> torch.Tensor:
    """The angles for weights / λ, by (sample, insertion, axis, control and index).

    ⟨0| RY(2a − π) RX(2b) |0⟩ = sin a cos b − i cos a sin b, so Re ∓ Im = sin(a ± b). Real weights
    need the axis Y alone.
    """
    per = amplitudes.shape[2]
    padded = torch.nn.functional.pad(amplitudes.to(torch.cdouble), (0, 2 ** bits_for(per) - per))
    total = torch.asin(padded.real - padded.imag)
    difference = torch.asin(padded.real + padded.imag)
    about_x, about_y = total - difference, total + difference - torch.pi
    angles = torch.stack([about_x, about_y] if amplitudes.is_complex() else [about_y], 2)
    return torch.cat([torch.zeros_like(angles), angles], 3)  # 0 on the idle arm
