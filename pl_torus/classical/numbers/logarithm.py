"""The logarithm of an invariant, which needs a relative accuracy however small the value is."""

import cmath
import math
from collections.abc import Callable

from ..._support.limits import LimitError
from ..._support.tolerance import AccuracyError
from .accuracy import Scaled

_FIRST_DEPTH = 200  # bits below the error of a value at which it is evaluated next
_MAX_UNPROVEN_DEPTH = 3200  # where an exact test for zero would pass the limits


def compute_logarithm(value_at: Callable[[float], Scaled], is_zero: Callable[[], bool]) -> complex:
    """Return log Z, which is −∞ only if Z is proven to be 0.

    Args:
        value_at: maps a floor to Z, within the tolerance of max(|Z|, 2^floor).
        is_zero: decides in exact arithmetic whether Z is 0. It is called at most once.
    """
    floor, depth = 0.0, _FIRST_DEPTH
    result, refusal = value_at(floor), None
    while not result.is_accurate(-math.inf):
        if not result.without_noise().value and depth == 2 * _FIRST_DEPTH:
            try:
                if is_zero():
                    return complex(-math.inf)
            except LimitError as error:
                refusal = error
        if refusal is not None and depth > _MAX_UNPROVEN_DEPTH:
            raise LimitError(
                f"|Z| is below 1e{math.ceil(result.bits * math.log10(2))}, and its logarithm "
                f"depends on whether it is 0; {refusal}"
            )
        floor, depth = min(floor, result.bits) - depth, 2 * depth
        previous, result = result, value_at(floor)
        if result == previous:  # the theory's data has few digits, and value_at has warned
            break
    if not result.value and not result.error:
        return complex(-math.inf)
    if not result.without_noise().value:
        raise AccuracyError(
            "Z cannot be told from 0 with the digits of this theory's data, so it has no "
            "logarithm; give more digits, or leave out log=True (--log)"
        )
    imag = result.value.imag if abs(result.value.imag) > result.error else 0.0  # so −1 has +πi
    return cmath.log(complex(result.value.real, imag)) + result.exponent * math.log(2)
