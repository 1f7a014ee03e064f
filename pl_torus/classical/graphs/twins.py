"""A graph's sum in twin floats."""

import math

import numpy as np
from numpy.typing import NDArray

from ..numbers.dither import Dither
from ..numbers.twins import Twins
from .state_sum import Arithmetic

_UNDERFLOW = 2.0**-1000


class TwinArithmetic(Arithmetic[Twins]):
    """All that does not depend on the theory."""

    _dither: Dither

    def power(self, real: NDArray[np.float64], exponent: int) -> Twins:
        """Twins of real numbers to a power, which may be beyond the range of a float."""
        bits = exponent * np.log2(np.abs(real))
        top = math.ceil(bits.max())
        sizes = np.exp2(np.minimum(bits - top, 0))
        return Twins((np.copysign(sizes, real) if exponent % 2 else sizes).astype(complex), top)

    def times(self, left: Twins, right: Twins) -> Twins:
        return _rescaled(np.multiply(left.values, right.values, order="C"), left, right)

    def contract(self, subscripts: str, left: Twins, right: Twins) -> Twins:
        is_large = left.values.size * right.values.size > 10**6  # then BLAS repays finding its way
        with_twins = "Z" + subscripts.replace(",", ",Z").replace(">", ">Z")
        values = np.einsum(with_twins, left.values, right.values, optimize=is_large)
        # Each entry rounds in proportion to its terms. Where they cancel, no disturbance of the
        # inputs stands in for that, and a result can be far more sensitive to it.
        squares = (np.abs(each.values[0]) ** 2 for each in (left, right))
        sizes = np.sqrt(np.einsum(subscripts, *squares, optimize=is_large))
        values[1] += sizes * self._dither.noise(values.shape[1:])
        return _rescaled(
            np.ascontiguousarray(values if values.ndim > 1 else values[:, None]), left, right
        )

    def plus(self, left: Twins, right: Twins) -> Twins:
        top = max(left.exponent, right.exponent)
        values = sum(x.values * math.ldexp(1, max(x.exponent - top, -2000)) for x in (left, right))
        return Twins(values + np.array([[0], [_UNDERFLOW]]), top)

    def total(self, vector: Twins, anyon: int | None = None) -> Twins:
        values = vector.values if anyon is None else vector.values[:, anyon : anyon + 1]
        return Twins(np.ascontiguousarray(values).sum(1, keepdims=True), vector.exponent)

    def signed(self, vector: Twins, signs: NDArray[np.int64]) -> Twins:
        return Twins(vector.values * signs, vector.exponent)


def _rescaled(product: NDArray[np.complex128], left: Twins, right: Twins) -> Twins:
    """The product of these two, brought near 1 in place."""
    size = _find_largest_part(product)
    excess = max(math.frexp(size)[1], -1000)
    product *= 2.0**-excess
    if size or (left.values.any() and right.values.any()):
        product[1] += _UNDERFLOW * 2.0**-excess  # so that what underflowed counts as an error
    return Twins(product, left.exponent + right.exponent + excess)


def _find_largest_part(values: NDArray[np.complex128]) -> float:
    parts = values.view(float)
    return float(abs(parts).max() if parts.size < 1000 else max(parts.max(), -parts.min()))
