"""Derivatives of every order, from a device that gives values alone.

Z is linear in the weights of each loop. So ∂Z/∂w[i, k] is itself a Z: the one in which loop i is
its curve k alone. A higher derivative fixes several loops in that way, and is 0 if it is taken
twice in one loop.
"""

import itertools
import math
from abc import ABC, abstractmethod
from contextlib import nullcontext
from typing import Any, Protocol

import torch
from torch import Tensor

from .._support.limits import require
from .guard import map_over_batch, nested_forward_mode


class Evaluator(ABC):
    """Z on some device, for one call. Weights have the shape (samples, loops, curves)."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Tensor, Tensor]] = {}  # by order: the weights, and the result

    @abstractmethod
    def values(self, weights: Tensor, order: int) -> Tensor:
        """Z of each sample. They are wanted for the derivatives of this order."""

    def values_and_slopes(self, weights: Tensor, order: int) -> tuple[Tensor, Tensor] | None:
        """Z and its first derivatives at once, if that is the quicker way to this order."""
        return None

    def derivatives(self, weights: Tensor, order: int) -> Tensor:
        """A tensor with the samples' axis, and ``order`` axes that run over all the weights.

        A Jacobian asks once for each of its rows, and the circuits are run only the first time.
        """
        if order not in self._known or not torch.equal(self._known[order][0], weights):
            both = self.values_and_slopes(weights, order) if order < 2 else None
            if both is None:
                self._known[order] = weights, self._by_fixing_loops(weights, order)
            else:
                self._known[0], self._known[1] = (weights, both[0]), (weights, both[1].flatten(1))
        return self._known[order][1].clone()

    def _by_fixing_loops(self, weights: Tensor, order: int) -> Tensor:
        samples, loops, curves = weights.shape
        size = loops * curves
        entries = samples * (size**order + size * math.comb(loops, order) * curves**order)
        require("memory", 16 * entries, f"the derivatives of order {order}", "try a smaller batch")
        # A choice lists one curve in each of some loops, by its place among all the weights.
        places_by_loop = [range(loop * curves, (loop + 1) * curves) for loop in range(loops)]
        choices = [
            choice
            for fixed in itertools.combinations(places_by_loop, order)
            for choice in itertools.product(*fixed)
        ]
        result = torch.zeros(samples, *[size] * order, dtype=torch.cdouble)
        if not choices:
            return result
        changed = weights.repeat(len(choices), 1, 1, 1)
        for own, choice in zip(changed, choices, strict=True):
            for place in choice:
                loop, curve = divmod(place, curves)
                own[:, loop] = 0
                own[:, loop, curve] = 1
        found = self.values(changed.flatten(0, 1), order).unflatten(0, (len(choices), samples))
        for values, choice in zip(found, choices, strict=True):
            for places in itertools.permutations(choice):
                result.movedim(0, -1)[places] = values
        return result


def differentiable(evaluator: Evaluator, weights: Tensor) -> Tensor:
    """Z, for which reverse mode, forward mode and ``torch.func`` work to any order."""
    return _Derivatives.apply(weights, evaluator, 0)


class _MultilinearContext(Protocol):
    saved_tensors: tuple[Tensor, ...]
    evaluator: Evaluator
    order: int

    def save_for_backward(self, *tensors: Tensor) -> None: ...

    def save_for_forward(self, *tensors: Tensor) -> None: ...


class _Derivatives(torch.autograd.Function):
    """The derivatives of one order. Their own derivatives are those of the next."""

    @staticmethod
    def forward(weights: Tensor, evaluator: Evaluator, order: int) -> Tensor:
        # PennyLane makes tensors too, and they must all be where the weights are.
        with nullcontext() if torch.get_default_device() == weights.device else weights.device:
            return evaluator.derivatives(weights.detach().clone(), order)

    @staticmethod
    def setup_context(
        ctx: _MultilinearContext, inputs: tuple[Tensor, Evaluator, int], output: Tensor
    ) -> None:
        weights, ctx.evaluator, ctx.order = inputs
        ctx.save_for_backward(weights)
        ctx.save_for_forward(weights)

    @staticmethod
    def backward(ctx: _MultilinearContext, *gradients: Tensor) -> tuple[Tensor, None, None]:
        [weights], [gradient] = ctx.saved_tensors, gradients
        following = _Derivatives.apply(weights, ctx.evaluator, ctx.order + 1)
        # torch's rule for complex values takes the conjugate. Its own `conj` cannot be batched.
        result = gradient[..., None] * torch.complex(following.real, -following.imag)
        for _ in range(ctx.order):
            result = result.sum(1)
        result = result.reshape(weights.shape)
        return (result if weights.is_complex() else result.real), None, None

    @staticmethod
    def jvp(ctx: _MultilinearContext, *tangents: Tensor) -> Tensor:
        with nested_forward_mode(*ctx.saved_tensors) as [weights]:
            following = _Derivatives.apply(weights, ctx.evaluator, ctx.order + 1)
            shape = len(weights), *[1] * ctx.order, following.shape[-1]
            return (following * tangents[0].reshape(shape)).sum(-1)

    @staticmethod
    def vmap(info: Any, axes: Any, *inputs: Any) -> Any:
        return map_over_batch(_Derivatives.apply, info, axes, *inputs)
