"""The trace kernel as the torch operator ``pl_torus::trace_words``, with its derivatives."""

import math
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd import forward_ad

from .._support.limits import FloatRangeError, require
from ..classical.kernel.engines import Array, CpuEngine, Engine, WordBatch
from ..classical.kernel.operators import Boundary
from ..classical.kernel.traces import ADVICE, compute_traces, estimate_traces
from ..classical.numbers.accuracy import warn_of_rough_data
from .guard import (
    get_complex_dtype,
    get_max_value,
    get_tolerance,
    map_over_batch,
    nested_forward_mode,
    require_tensor,
)
from .problems import TraceProblem, get_problem

_CHUNK_ENTRIES = 2**18  # of the monodromies' matrices that exist at one time


def trace_letters(
    key: str, words: Tensor, operator_count: int, max_value: float = math.inf
) -> Tensor:
    """The trace of each word: integers (..., length), or weights (..., length, operator_count)."""
    is_weighted = check_words(words, operator_count)
    batch_shape = words.shape[: -2 if is_weighted else -1]
    flat = words.reshape(math.prod(batch_shape), *words.shape[len(batch_shape) :])
    return trace_batch(key, flat, None, max_value).reshape(batch_shape)


def check_words(words: Tensor, operator_count: int) -> bool:
    """Validate the type and the shape, and return whether the words are weights."""
    if require_tensor(words, "words").dtype == torch.bool:
        raise TypeError("words must hold integer letters or floating-point weights; got torch.bool")
    is_weighted = words.is_floating_point() or words.is_complex()
    if is_weighted and (words.ndim < 2 or words.shape[-1] != operator_count):
        raise ValueError(
            f"words of type {words.dtype} are weights, of shape (..., length, {operator_count}); "
            f"got {tuple(words.shape)}. Letters need an integer type"
        )
    if not words.ndim:
        raise ValueError("words must have the shape (..., length); got a scalar")
    return is_weighted


def check_letters(words: Array, max_letter: int) -> None:
    if math.prod(words.shape):
        for letter in (int(words.min()), int(words.max())):
            if abs(letter) > max_letter:
                raise ValueError(f"letters must lie in {-max_letter} … {max_letter}; got {letter}")


@torch.compiler.allow_in_graph
def trace_batch(key: str, words: Tensor, matrices: Tensor | None, max_value: float) -> Tensor:
    """The operator with its derivatives. It keeps the gradient if a backward pass may follow."""
    with_gradients = words.requires_grad and torch.is_grad_enabled()
    return _Values.apply(words, matrices, key, max_value, with_gradients)[0]


@torch.library.custom_op(
    "pl_torus::trace_words", mutates_args=(), tags=[torch.Tag.cudagraph_unsafe]
)
def trace_words(
    words: Tensor, matrices: Tensor | None, key: str, max_value: float, with_gradients: bool
) -> tuple[Tensor, Tensor]:
    """Z and ∂Z/∂weights. The second is complex128, and has no entries unless it is asked for.

    ``words`` has letters (samples, length) or weights (samples, length, terms). ``matrices`` has
    monodromies (samples, 2, 2), if the problem takes them. A |Z| above ``max_value`` raises.
    """
    problem, engine = get_problem(key), _choose_engine(words.device)
    is_weighted = words.ndim == 3
    inputs: Array = words.detach().resolve_conj().to(torch.cdouble if is_weighted else torch.int64)
    inputs = inputs.contiguous() if engine.xp is torch else inputs.contiguous().numpy(force=True)
    batch = _make_batch(engine, problem, inputs, with_gradients)
    dtype = get_complex_dtype(words.dtype) if is_weighted else torch.cdouble
    max_derivative = get_max_value(words.dtype) if is_weighted else math.inf
    limits = get_tolerance(dtype), min(max_value, get_max_value(dtype)), max_derivative
    if not len(words):
        return _describe_results(words, matrices, key, max_value, with_gradients)
    if isinstance(problem.boundary, Boundary):
        values, gradients = _evaluate(engine, problem, problem.boundary, batch, *limits)
    else:
        assert matrices is not None and batch.weights is not None
        monodromies, parts = matrices.numpy(force=True), []
        whole = Boundary.from_identity(problem.table)
        engine.estimate_cost(problem.table, whole, batch).require(problem.task, ADVICE)
        is_shared = (monodromies == monodromies[0]).all()
        size = len(words) if is_shared else max(_CHUNK_ENTRIES // problem.table.row_count**2, 1)
        for first in range(0, len(words), size):
            weights = batch.weights[first : first + size]
            boundary = problem.boundary(monodromies[first : first + (1 if is_shared else size)])
            chunk = batch._replace(weights=weights, sample_count=len(weights))
            parts.append(_evaluate(engine, problem, boundary, chunk, *limits))
        values, gradients = map(engine.xp.concatenate, zip(*parts, strict=True))
    return (
        torch.as_tensor(values, dtype=dtype, device=words.device),
        torch.as_tensor(gradients, device=words.device).contiguous(),
    )


@trace_words.register_fake
def _describe_results(
    words: Tensor, matrices: Tensor | None, key: str, max_value: float, with_gradients: bool
) -> tuple[Tensor, Tensor]:
    dtype = get_complex_dtype(words.dtype) if words.ndim == 3 else torch.cdouble
    shape = words.shape if with_gradients else (words.shape[0], 0, 0)
    return words.new_empty(words.shape[0], dtype=dtype), words.new_empty(shape, dtype=torch.cdouble)


def _choose_engine(device: torch.device) -> Engine:
    if device.type == "cuda" and _has_triton():
        from .triton_engine import TritonEngine

        return TritonEngine(device)
    return CpuEngine(torch.get_num_threads())


@cache
def _has_triton() -> bool:
    return find_spec("triton") is not None


def _make_batch(
    engine: Engine, problem: TraceProblem, inputs: Array, with_gradients: bool
) -> WordBatch:
    xp, operator_count = engine.xp, len(problem.table.operators)
    if inputs.ndim == 2:
        check_letters(inputs, operator_count // 2)
        indices = xp.where(inputs == 0, -1, inputs + operator_count // 2)
        return WordBatch(indices[..., None], None, len(inputs), False, problem.task)
    indices = problem.indices
    if indices is None:
        indices = np.tile(np.arange(operator_count), (inputs.shape[1], 1))
    if inputs.shape[1] and inputs.shape[1:] != indices.shape:
        raise ValueError(
            f"weights has shape {tuple(inputs.shape)}; expected (..., {indices.shape})"
        )
    indices = xp.asarray(indices.reshape(1, *inputs.shape[1:]), device=inputs.device)
    return WordBatch(indices, inputs, len(inputs), with_gradients, problem.task)


@np.errstate(all="ignore")
def _evaluate(
    engine: Engine,
    problem: TraceProblem,
    boundary: Boundary,
    batch: WordBatch,
    tolerance: float,
    max_value: float,
    max_derivative: float,
) -> tuple[Array, Array]:
    xp, compute = engine.xp, estimate_traces if problem.is_rough else compute_traces
    traces = compute(engine, problem.table, boundary, batch, tolerance)
    if problem.is_rough and traces.is_inaccurate.any():
        worst = xp.where(traces.is_inaccurate, traces.error_bits, -math.inf).argmax()
        warn_of_rough_data(traces.get_scaled(int(worst)), problem.task)
    # 2^exponent alone may be out of range where Z is not. Its square root is not.
    half = xp.clip(traces.exponents, -2040, 2040) // 2
    rest = xp.clip(traces.exponents - half, -1020, 1020)
    values = traces.mantissas * xp.exp2(half) * xp.exp2(rest)
    fits = abs(values) <= max_value
    gradients = traces.gradients
    if gradients is None:
        gradients = xp.empty((len(values), 0, 0), dtype=values.dtype, device=values.device)
    elif max_derivative < 1e300:  # the check on rounding covers double precision
        fits &= (abs(gradients) <= max_derivative).all((1, 2))
    if not fits.all() and (~fits & xp.isfinite(traces.mantissas)).any():
        raise FloatRangeError(
            f"{problem.task}, or a derivative of it, is beyond the range of its dtype, which ends "
            f"at {min(max_value, max_derivative):.3g}; use a wider dtype or smaller weights"
        )
    return values, gradients


def _conjugate(tensor: Tensor) -> Tensor:
    """Torch's own is lazy, which trips its forward mode in a vectorised Hessian."""
    return torch.complex(tensor.real, -tensor.imag) if torch.is_grad_enabled() else tensor.conj()


def _cast_like(gradient: Tensor, weights: Tensor) -> Tensor:
    return (gradient if weights.is_complex() else gradient.real).to(weights.dtype)


def _multiply_hessian(weights: Tensor, matrices: Tensor | None, key: str, vector: Tensor) -> Tensor:
    """Z is linear in each step. So this adds up gradients with one step replaced by the vector."""
    sample_count, step_count, _ = weights.shape
    require("memory", 100 * weights.numel() * step_count, "a second derivative", ADVICE)
    is_replaced = torch.eye(step_count, dtype=torch.bool, device=weights.device)[..., None]
    vector, weights = vector.to(torch.cdouble), weights.to(torch.cdouble)
    variants = torch.where(is_replaced, vector[:, None], weights[:, None])
    flat = variants.reshape(sample_count * step_count, *weights.shape[1:])
    matrices = None if matrices is None else matrices.repeat_interleave(step_count, 0)
    gradients = _Gradients.apply(flat, matrices, None, key)
    return torch.where(is_replaced, 0, gradients.reshape(variants.shape)).sum(1)


class _Values(torch.autograd.Function):
    """``torch.library`` has rules for reverse mode alone, so calls go through this class."""

    @staticmethod
    def forward(*inputs: Any) -> tuple[Tensor, Tensor]:
        return trace_words(*inputs)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: tuple[Tensor, Tensor]) -> None:
        words, matrices, ctx.key, _, with_gradients = inputs
        ctx.mark_non_differentiable(output[1])
        ctx.set_materialize_grads(False)
        saved = words, matrices, output[1] if with_gradients else None
        ctx.save_for_backward(*saved)
        ctx.save_for_forward(*saved)

    @staticmethod
    def backward(ctx: Any, *cotangents: Tensor | None) -> tuple[Tensor | None, ...]:
        if cotangents[0] is None:
            return (None,) * 5
        weights, matrices, gradients = ctx.saved_tensors
        has_tangent = forward_ad.unpack_dual(weights, level=0).tangent is not None
        if gradients is None or torch.is_grad_enabled() or has_tangent:
            gradients = _Gradients.apply(weights, matrices, gradients, ctx.key)
        result = cotangents[0][:, None, None] * _conjugate(gradients)
        return _cast_like(result, weights), None, None, None, None

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor) -> tuple[Tensor, None]:
        weights, matrices, known = ctx.saved_tensors
        with nested_forward_mode(weights) as [weights]:
            gradients = _Gradients.apply(weights, matrices, known, ctx.key)
            return (gradients * tangents[0]).sum((1, 2)).to(get_complex_dtype(weights.dtype)), None

    @staticmethod
    def vmap(info: Any, axes: Any, *inputs: Any) -> Any:
        return map_over_batch(_Values.apply, info, axes, *inputs)


class _Gradients(torch.autograd.Function):
    """∂Z/∂weights, which is not computed again if the forward pass has it."""

    @staticmethod
    def forward(weights: Tensor, matrices: Tensor | None, known: Tensor | None, key: str) -> Tensor:
        if known is not None:
            return known.clone()
        return trace_words(weights, matrices, key, math.inf, True)[1]

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Tensor) -> None:
        weights, matrices, _, ctx.key = inputs
        ctx.save_for_backward(weights, matrices)
        ctx.save_for_forward(weights, matrices)

    @staticmethod
    def backward(ctx: Any, *cotangents: Tensor) -> tuple[Tensor | None, ...]:
        weights, matrices = ctx.saved_tensors
        product = _multiply_hessian(weights, matrices, ctx.key, _conjugate(cotangents[0]))
        return _cast_like(_conjugate(product), weights), None, None, None

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor) -> Tensor:
        weights, matrices = ctx.saved_tensors
        with nested_forward_mode(weights) as [weights]:
            return _multiply_hessian(weights, matrices, ctx.key, tangents[0])

    @staticmethod
    def vmap(info: Any, axes: Any, *inputs: Any) -> Any:
        return map_over_batch(_Gradients.apply, info, axes, *inputs)


# An exported program calls the operator itself.
trace_words.register_autograd(_Values.backward, setup_context=_Values.setup_context)
trace_words.register_vmap(lambda *arguments: map_over_batch(trace_words, *arguments))
