"""What the torch functions share: dtypes and their tolerances, powers of two, and vmap rules."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch.autograd import forward_ad

from .._support.checks import shown
from .._support.tolerance import TOLERANCE

_SINGLE_TOLERANCE = 1e-3


def require_tensor(value: object, name: str) -> torch.Tensor:
    if not isinstance(value, torch.Tensor):
        raise TypeError(f"{name} must be a torch tensor; got {shown(value)}")
    return value


def get_complex_dtype(dtype: torch.dtype) -> torch.dtype:
    """The dtype of Z for weights of this one. Half precision has no complex arithmetic."""
    return torch.cdouble if dtype in (torch.float64, torch.cdouble) else torch.cfloat


def get_tolerance(dtype: torch.dtype) -> float:
    return TOLERANCE if get_complex_dtype(dtype) == torch.cdouble else _SINGLE_TOLERANCE


def get_max_value(dtype: torch.dtype) -> float:
    return torch.finfo(dtype).max


def map_over_batch(function: Callable[..., Any], info: Any, axes: Any, *inputs: Any) -> Any:
    """The vmap rule of a function whose tensors all have the samples as their first axis."""
    flat, shape = list(inputs), (0, 0)
    for index, (value, axis) in enumerate(zip(inputs, axes, strict=True)):
        if isinstance(value, torch.Tensor):
            if axis is None:
                value, axis = value.expand(info.batch_size, *value.shape), 0
            stacked = value.movedim(axis, 0)
            flat[index], shape = stacked.flatten(0, 1), (stacked.shape[0], stacked.shape[1])
    result = function(*flat)
    if isinstance(result, tuple):
        return tuple(each.unflatten(0, shape) for each in result), (0,) * len(result)
    return result.unflatten(0, shape), 0


class _OnValues(torch.autograd.Function):
    """A NumPy function of batched tensors, outside autograd. It works under ``torch.vmap`` too."""

    @staticmethod
    def forward(function: Callable[..., NDArray], *tensors: torch.Tensor) -> torch.Tensor:
        with np.errstate(all="ignore"):
            return torch.from_numpy(function(*(tensor.numpy(force=True) for tensor in tensors)))

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: torch.Tensor) -> None:
        ctx.mark_non_differentiable(output)

    @staticmethod
    def vmap(info: Any, axes: Any, *inputs: Any) -> Any:
        return map_over_batch(_OnValues.apply, info, axes, *inputs)


def on_values(function: Callable[..., NDArray], *tensors: torch.Tensor) -> torch.Tensor:
    """function(*tensors) in NumPy, on the CPU. The first axis of each is the batch."""
    refuse_export()
    return _OnValues.apply(function, *(tensor.detach() for tensor in tensors))


@contextmanager
def nested_forward_mode(*saved: torch.Tensor) -> Iterator[list[torch.Tensor]]:
    """For the body of a ``jvp``: its saved tensors, without the tangents that it is handling.

    Torch turns forward mode off there, and has no public way to turn it on. Forward mode over
    forward mode would then drop terms of a second derivative in silence.
    """
    # The level is explicit, because torch.compile does not keep track of the current one.
    with forward_ad._set_fwd_grad_enabled(True):
        yield [forward_ad.unpack_dual(tensor, level=0).primal for tensor in saved]


def refuse_export() -> None:
    """An exported program would keep none of the checks that read the values."""
    if torch.compiler.is_exporting():
        raise NotImplementedError(
            "torch.export takes wrt, jones and their layers without a qdevice, and nothing else of "
            "pl_torus.nn; save this model with state_dict or torch.save"
        )


def times_power_of_two(values: torch.Tensor, exponents: torch.Tensor) -> torch.Tensor:
    """Complex values times 2^exponents, where that factor alone may not fit in a float."""
    real = values.real.dtype
    most = math.floor(math.log2(torch.finfo(real).max)) - 2
    half = (exponents / 2).floor()
    first, second = (
        torch.exp2(part.clamp(-most, most)).to(values.device, real)[..., None]
        for part in (half, exponents - half)
    )
    return torch.view_as_complex(torch.view_as_real(values.resolve_conj()) * first * second)


class ShotNoiseWarning(UserWarning):
    """A layer passes on the first, and no others."""
