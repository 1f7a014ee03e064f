"""The insertions as both forms of the DP read them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...algebra.skein import Insertion, in_floats


class InsertionArrays(NamedTuple):
    """The insertions as arrays. Insertion i is made of the terms starts[i] … starts[i + 1] − 1."""

    starts: NDArray[np.int64]
    terms: NDArray[np.int64]  # rows (p, s, power), reduced modulo the order of t
    weights: NDArray[np.complex128]  # scaled to make each insertion's norm at most 2


def as_arrays(insertions: list[Insertion], order: int) -> tuple[InsertionArrays, int]:
    """The arrays, and the power of two that was taken out of the weights."""
    terms, weights, shift = [], [], 0
    for insertion in insertions:
        scaled, excess = in_floats(insertion)
        terms += [(p % order, s % order, power % order) for p, s, power, _ in insertion]
        weights += scaled
        shift += excess
    starts = np.cumsum([0, *map(len, insertions)])
    return InsertionArrays(
        starts, np.array(terms, np.int64).reshape(-1, 3), np.array(weights, complex)
    ), shift
