"""The invariants as layers."""

from __future__ import annotations  # inspect.signature must not evaluate TYPE_CHECKING names

import math
import os
import random
from collections.abc import Iterable
from typing import TYPE_CHECKING

import torch

from .._support.checks import Curve, Whole, whole
from .._support.notices import handled_by, warn
from ..algebra.base import Theory
from ..algebra.theory import as_theory, on_a_register
from ..classical.numbers.estimates import checked_request
from ..stored.pickles import RecipeWithState, blank
from ..topology.manifold import ManifoldLike
from ..topology.spaces import read_space
from .braids import describe_braids
from .bundles import compute_wrt, read_curves
from .guard import ShotNoiseWarning, get_max_value
from .trace_operator import trace_letters

if TYPE_CHECKING:  # the classical method loads no PennyLane
    from ..backends.backend import DeviceLike


class WRTLayer(torch.nn.Module):
    """Features in, (Re Z, Im Z) out. A linear map turns the features into the weights of ``wrt``.

    The ``state_dict`` holds ``linear.weight`` and ``linear.bias`` alone, so it moves between back
    ends.

    Args:
        in_features: the size of the input's last axis.
        theory: ``SU2(N)``, ``SO3(N)``, ``Weyl(N)``, or without ``qdevice`` any ``Anyons``.
        g: a torus bundle, as anything that :class:`pl_torus.Monodromy` accepts.
        curves: for each of m loops, its K curves (p, s). In ``Anyons`` each is (p, s, anyon).
        qdevice: None for the classical method; or a device, a name or a profile on which
            to run the trace test.
        shots: for each circuit on ``qdevice``. A gradient then takes two for each weight.
        seed: starts a stream of seeds, one for each call, so that shot noise does not repeat.
        framing: ``"canonical"`` for the literature's phase, or ``"representation"`` for the plain
            trace, which is the default for a monodromy.
        epsilon: in place of ``shots``, the bound on the error of each Z and of each derivative,
            with 95% confidence. It sets the shots from each sample's scale.
        device: the torch device of the parameters, as in ``torch.nn.Linear``. It has nothing to do
            with ``qdevice``.
        dtype: the type of the parameters.

    Raises:
        TypeError: if an ``Anyons`` has a ``qdevice``.
        ValueError: if there is no loop, or the loops differ in their number of curves; if
            ``qdevice`` is unknown; or, when it is called, if it has ``shots`` and no ``qdevice``.

    >>> import torch
    >>> layer = pt.nn.WRTLayer(3, pt.SO3(5), "RL", [[(1, 0), (0, 1)], [(1, 1), (0, 0)]])
    >>> torch.nn.Sequential(layer, torch.nn.Linear(2, 1))(torch.ones(8, 3)).shape
    torch.Size([8, 1])
    """

    # For layers that were saved whole before they had these.
    framing: str | None = None
    epsilon: float | None = None
    _has_warned = False

    def __init__(
        self,
        in_features: int,
        theory: Theory,
        g: ManifoldLike,
        curves: Iterable[Iterable[Curve]],
        *,
        qdevice: DeviceLike | None = None,
        shots: int | None = None,
        seed: int | None = None,
        framing: str | None = None,
        epsilon: float | None = None,
        device: torch.device | str | int | None = None,
        dtype: torch.dtype | None = None,
    ) -> None:
        super().__init__()
        self.theory = as_theory(theory)
        space = read_space(self.theory, g, framing)
        self.g = space.subject
        self.curves = read_curves(self.theory, curves)
        space.as_bundle(self.theory, True)  # a bad choice is refused here
        self.framing = framing
        if not self.curves:
            raise ValueError("a layer needs at least one loop; curves is empty")
        if qdevice is not None:
            from ..backends.backend import Backend

            on_a_register(theory, "pl_torus.nn with a qdevice")
            Backend(qdevice)  # which refuses a device that could not be used
        self.qdevice = qdevice
        self.epsilon, _, self.shots, _ = checked_request(epsilon, 0.5, shots, None)
        self._seeds = None if seed is None else random.Random(whole(seed, "seed", least=0))
        self._shape = len(self.curves), len(self.curves[0])
        in_features = whole(in_features, "in_features", least=1)
        self.linear = torch.nn.Linear(
            in_features, math.prod(self._shape), device=device, dtype=dtype
        )

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """Z for each sample.

        Args:
            features: a tensor of shape (..., in_features).

        Returns:
            Re Z and Im Z, of shape (..., 2) and in the type of the input.

        Raises:
            OverflowError: if Z or a derivative is beyond the range of that type.
            NotImplementedError: under ``torch.export``, if there is a ``qdevice``.
        """
        weights = _widen_after_autocast(self.linear(features), features).unflatten(-1, self._shape)
        problem = self.theory, self.g, self.curves, weights, self.framing, self.qdevice, self.shots
        max_value = get_max_value(features.dtype)
        if self.qdevice is None:
            z = compute_wrt(*problem, None, self.epsilon, max_value)
        else:
            seed = self._seeds.getrandbits(63) if self._seeds else None
            with handled_by(self._pass_on):
                z = compute_wrt(*problem, seed, self.epsilon, max_value)
        return _split_complex(z, features)

    def _pass_on(self, warning: Warning) -> None:
        """Shot noise is told of once."""
        is_of_noise = isinstance(warning, ShotNoiseWarning)
        if not (is_of_noise and self._has_warned):
            self._has_warned |= is_of_noise
            warn(str(warning), type(warning))

    def extra_repr(self) -> str:
        """The theory, the bundle, the curves and the device, for ``print(layer)``."""
        text = f"{self.theory}, {self.g!r}, curves={self.curves}, qdevice={self._wrap_qdevice()!r}"
        if self.framing is not None:
            text += f", framing={self.framing!r}"
        return text

    def __reduce__(self) -> RecipeWithState:
        # The constructor would draw random weights.
        return *blank(type(self)), self.__getstate__() | {"qdevice": self._wrap_qdevice()}

    def _wrap_qdevice(self) -> DeviceLike | None:
        """A device object goes into a ``Backend``, whose pickle and repr hold no credentials."""
        if self.qdevice is None or isinstance(self.qdevice, str | os.PathLike):
            return self.qdevice
        from ..backends.backend import Backend

        return self.qdevice if isinstance(self.qdevice, Backend) else Backend(self.qdevice)


class JonesLayer(torch.nn.Module):
    """Features in, (Re J, Im J) out, for the Jones value J of a braid with soft letters.

    A linear map gives each position's logits, and their softmax is the weights of ``jones``. So J
    is the mean Jones value of a braid whose letters are drawn independently.

    Args:
        in_features: the size of the input's last axis.
        theory: ``SU2(N)`` or ``SO3(N)``, at any root.
        strands: the number of strands.
        length: the number of positions. Each has the letters 1 − strands … strands − 1, where 0 is
            the identity.
        colour: twice the spin on every strand. The default is the least above 0.
        device: the torch device of the parameters, as in ``torch.nn.Linear``.
        dtype: the type of the parameters.

    Raises:
        TypeError: if the theory is ``Weyl`` or an ``Anyons``.
        ValueError: if a size is below 1, or the colour is out of range.

    >>> import torch
    >>> pt.nn.JonesLayer(3, pt.SU2(5), strands=4, length=10)(torch.ones(8, 3)).shape
    torch.Size([8, 2])
    """

    def __init__(
        self,
        in_features: int,
        theory: Theory,
        strands: Whole,
        length: Whole,
        *,
        colour: Whole | None = None,
        device: torch.device | str | int | None = None,
        dtype: torch.dtype | None = None,
    ) -> None:
        super().__init__()
        self.theory = theory
        _, self.strands, self.colour = describe_braids(theory, strands, colour)
        self.length = whole(length, "length", least=1)
        in_features = whole(in_features, "in_features", least=1)
        self.linear = torch.nn.Linear(
            in_features, self.length * (2 * self.strands - 1), device=device, dtype=dtype
        )

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """J for each sample.

        Args:
            features: a tensor of shape (..., in_features).

        Returns:
            Re J and Im J, of shape (..., 2) and in the type of the input.

        Raises:
            OverflowError: if J or a derivative is beyond the range of that type.
        """
        key, strand_count, _ = describe_braids(self.theory, self.strands, self.colour)
        logits = _widen_after_autocast(self.linear(features), features)
        weights = logits.unflatten(-1, (self.length, -1)).softmax(-1)
        z = trace_letters(key, weights, 2 * strand_count - 1, get_max_value(features.dtype))
        return _split_complex(z, features)

    def extra_repr(self) -> str:
        """The theory and the braid's shape, for ``print(layer)``."""
        return f"{self.theory}, strands={self.strands}, length={self.length}, colour={self.colour}"

    def __reduce__(self) -> RecipeWithState:
        return *blank(type(self)), self.__getstate__()  # the constructor would draw random weights


def _widen_after_autocast(outputs: torch.Tensor, features: torch.Tensor) -> torch.Tensor:
    return outputs.to(torch.promote_types(outputs.dtype, features.dtype))


def _split_complex(z: torch.Tensor, features: torch.Tensor) -> torch.Tensor:
    parts = torch.view_as_real(z)
    return parts.to(features.dtype) if features.is_floating_point() else parts
