"""Floats that carry a power of two, and a twin that measures their rounding error."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.tolerance import ROUNDOFF
from .accuracy import Scaled
from .dither import DITHER

MARGIN = 30  # one random disturbance may happen to move a single number little


class Twins(NamedTuple):
    """values · 2^exponent. Along the first axis are the plain values, and the disturbed ones."""

    values: NDArray[np.complex128]
    exponent: int = 0

    def number(self, roundoff: float = ROUNDOFF) -> Scaled:
        value, twin = map(complex, self.values[:, 0])
        return Scaled(value, estimate_error(value, twin, roundoff), self.exponent)


def estimate_error(value: complex, twin: complex, roundoff: float = ROUNDOFF) -> float:
    return roundoff * (MARGIN * abs(twin - value) / DITHER + abs(value))
