"""Rounding errors, measured by doing a computation twice.

A bound on the rounding error of a long product or sum is usually far too large. So we also compute
a twin, whose inputs are disturbed as rounding disturbs them, but by ``DITHER``, which is thousands
of times more. The two results then differ by the rounding error times ``DITHER / ROUNDOFF``.
"""

import math
import random

import numpy as np
from numpy.typing import NDArray

DITHER = 2.0**-40

_OFFSETS = 1024


class Dither:
    """A repeatable source of complex disturbances of about the size ``DITHER``."""

    def __init__(self) -> None:
        self._rng, self._offsets = np.random.default_rng(0), random.Random(0)
        self._pool = np.empty(0, complex)

    def noise(self, shape: tuple[int, ...]) -> NDArray[np.complex128]:
        """A window into one pool of random numbers, since drawing new ones would take longer."""
        size = math.prod(shape)
        if len(self._pool) < size + _OFFSETS:
            self._pool = DITHER * self._rng.uniform(-2, 2, 2 * (size + _OFFSETS)).view(complex)
        return self._pool[self._offsets.randrange(_OFFSETS) :][:size].reshape(shape)

    def twins(self, values: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """The values as they are and disturbed, along a new first axis."""
        return np.stack([values, values * (1 + self.noise(values.shape))])


def amplification(
    plain: NDArray[np.complex128], disturbed: NDArray[np.complex128], margin: float = 1
) -> NDArray[np.float64]:
    """How far roundings of relative size 1 would move the vectors along the last axis.

    ``margin`` allows for a disturbance that happens to move the result little.
    """
    moved = np.linalg.norm(plain - disturbed, axis=-1)
    return margin * moved / DITHER + np.linalg.norm(plain, axis=-1)
