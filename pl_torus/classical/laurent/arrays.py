"""Many polynomials as one array of their coefficients."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._support.limits import require
from ..._support.notices import warn
from .polynomial import Laurent


def on_common_exponents(polynomials: Sequence[Laurent]) -> tuple[NDArray, NDArray]:
    """They go in steps of 1, or of ½ or ¼ if knots and links are mixed. A float holds those."""
    exponents = {exponent for each in polynomials for exponent, _ in each._passing_terms()}
    lowest = min(exponents, default=0)
    steps_in_one = math.lcm(*((exponent - lowest).denominator for exponent in exponents))
    column_of = {exponent: int((exponent - lowest) * steps_in_one) for exponent in exponents}
    shape = len(polynomials), max(column_of.values(), default=-1) + 1
    require("memory", 8 * math.prod(shape), "this array", "take fewer rows or colours at a time")
    array = np.zeros(shape, np.int64)
    for row, each in enumerate(polynomials):
        terms = dict(each._passing_terms())
        if array.dtype != object and max(map(abs, terms.values()), default=0) >= 2**63:
            warn(
                "some coefficients do not fit in 64 bits, so the array holds Python's integers; "
                "array.astype(float) rounds them for torch"
            )
            array = array.astype(object)
        array[row, list(map(column_of.__getitem__, terms))] = np.array(
            [*terms.values()], array.dtype
        )
    if steps_in_one == 1 and isinstance(lowest, int):
        return lowest + np.arange(shape[1]), array
    return float(lowest) + np.arange(shape[1]) / steps_in_one, array
