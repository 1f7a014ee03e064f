"""The kinds of number that the kernels add and multiply. numba compiles each kernel once for each.

An array has a row for each number, and the columns of a row are its *lanes*. Kernels call a ring's
static methods as the functions of the same names below, with the ring as the last argument.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numbers.tiered import RingOperation, compiled, inlined

Integers = NDArray[np.int64]
Reals = NDArray[np.float64]
type Row = np.uint64

NOISE_POOL = 4096
UNDERFLOW = 2.0**-1000

times, plus, zero = RingOperation("times"), RingOperation("plus"), RingOperation("zero")
add_term, scale_row = RingOperation("add_term"), RingOperation("scale_row")
settle, count_lanes = RingOperation("settle"), RingOperation("count_lanes")


class _RingParameters(NamedTuple):
    prime: float = 0.0  # of a residue. A ring is a named tuple, since numba types those by class


class Ring(_RingParameters):
    """Its lanes are independent unless it says otherwise. Each ring defines ``times(a, b)``."""

    @staticmethod
    def plus(a: Any, b: Any, ring: Ring) -> Any:
        return a + b

    @staticmethod
    def zero(ring: Ring) -> float:
        return 0.0

    @staticmethod
    def count_lanes(array: NDArray, ring: Ring) -> int:
        return array.shape[-1]

    @staticmethod
    def add_term(
        values: NDArray,
        row: Row,
        left: NDArray,
        i: Row,
        right: NDArray,
        j: Row,
        noise: Reals,
        ring: Ring,
    ) -> None:
        """Add left[i] · right[j] to a row."""
        for lane in range(values.shape[1]):
            term = times(left[i, lane], right[j, lane], ring)
            values[row, lane] = plus(values[row, lane], term, ring)

    @staticmethod
    def scale_row(values: NDArray, row: Row, table: NDArray, j: Row, ring: Ring) -> None:
        """Multiply a row by table[j]."""
        for lane in range(np.uint64(count_lanes(values, ring))):
            values[row, lane] = times(values[row, lane], table[j, lane], ring)

    @staticmethod
    def settle(values: NDArray, ring: Ring) -> int:
        """Make new sums fit for more products, and return the power of two that was taken out."""
        return 0


class TwinRing(Ring):
    """Two lanes: a float, and a twin that is disturbed as rounding would disturb it."""

    @staticmethod
    def times(a: complex, b: complex, ring: Ring) -> complex:
        return a * b

    @staticmethod
    def count_lanes(array: NDArray, ring: Ring) -> int:
        return 2  # a constant, so that loops over the lanes are unrolled

    @staticmethod
    def add_term(
        values: NDArray,
        row: Row,
        left: NDArray,
        i: Row,
        right: NDArray,
        j: Row,
        noise: Reals,
        ring: Ring,
    ) -> None:
        """An entry rounds in proportion to its terms."""
        term, twin = left[i, 0] * right[j, 0], left[i, 1] * right[j, 1]
        disturbance = noise[(np.uint64(61) * i + np.uint64(1013) * j) % np.uint64(NOISE_POOL)]
        values[row, 0] += term
        values[row, 1] += twin + term * disturbance

    @staticmethod
    def settle(values: NDArray, ring: Ring) -> int:
        largest = 0.0
        for i in range(len(values)):
            largest = max(largest, abs(values[i, 0].real) + abs(values[i, 0].imag))
        excess = max(math.frexp(largest)[1], -1000)
        factor = math.ldexp(1.0, -excess)
        lost = UNDERFLOW * factor  # so that what underflowed counts as an error
        for i in range(len(values)):
            values[i, 0] *= factor
            values[i, 1] = values[i, 1] * factor + lost
        return excess


class DoubleRing(Ring):
    """Double-double numbers of about 104 bits (Dekker, Numer. Math. 18, 1971).

    A lane is the unevaluated sum of two floats, stored as the two parts of a ``complex``. The lanes
    of a row are the real and the imaginary part of its number; a real table has the first alone.
    """

    @staticmethod
    def times(a: complex, b: complex, ring: Ring) -> complex:
        high = a.real * b.real
        low = math.fma(a.real, b.real, -high) + (a.real * b.imag + a.imag * b.real)
        total = high + low
        return complex(total, low - (total - high))

    @staticmethod
    def plus(a: complex, b: complex, ring: Ring) -> complex:
        """Its error is relative to |a| + |b|, as the twins assume."""
        high = a.real + b.real
        b_part = high - a.real
        low = (a.real - (high - b_part)) + (b.real - b_part) + (a.imag + b.imag)
        total = high + low
        return complex(total, low - (total - high))

    @staticmethod
    def add_term(
        values: NDArray,
        row: Row,
        left: NDArray,
        i: Row,
        right: NDArray,
        j: Row,
        noise: Reals,
        ring: Ring,
    ) -> None:
        a, b, c, d = left[i, 0], left[i, 1], right[j, 0], right[j, 1]
        real = plus(times(a, c, ring), -times(b, d, ring), ring)
        imag = plus(times(a, d, ring), times(b, c, ring), ring)
        values[row, 0] = plus(values[row, 0], real, ring)
        values[row, 1] = plus(values[row, 1], imag, ring)

    @staticmethod
    def scale_row(values: NDArray, row: Row, table: NDArray, j: Row, ring: Ring) -> None:
        a, b, c, d = values[row, 0], values[row, 1], table[j, 0], table[j, 1]
        values[row, 0] = plus(times(a, c, ring), -times(b, d, ring), ring)
        values[row, 1] = plus(times(a, d, ring), times(b, c, ring), ring)

    @staticmethod
    def settle(values: NDArray, ring: Ring) -> int:
        largest = 0.0
        for i in range(len(values)):
            largest = max(largest, abs(values[i, 0].real) + abs(values[i, 1].real))
        excess = max(math.frexp(largest)[1], -1000)
        factor = math.ldexp(1.0, -excess)
        for i in range(len(values)):
            values[i, 0] *= factor
            values[i, 1] *= factor
        return excess


class ResidueRing(Ring):
    """Each lane is a residue at one value of t. It lies within ± half the prime, in a float.

    A sum is reduced only once it is complete.
    """

    @staticmethod
    def times(a: float, b: float, ring: Ring) -> float:
        """All of it is exact, below 2⁵³."""
        return math.fma(-ring.prime, np.rint(a * b * (1 / ring.prime)), a * b)

    @staticmethod
    def settle(values: NDArray, ring: Ring) -> int:
        for i in range(len(values)):
            for lane in range(values.shape[1]):
                values[i, lane] = times(values[i, lane], 1.0, ring)
        return 0


class SizeRing(Ring):
    """log₂ of absolute values. A product is a sum, and in a sum nothing cancels."""

    @staticmethod
    def times(a: float, b: float, ring: Ring) -> float:
        return a + b

    @staticmethod
    def plus(a: float, b: float, ring: Ring) -> float:
        return np.logaddexp2(a, b)

    @staticmethod
    def zero(ring: Ring) -> float:
        return -math.inf


class DegreeRing(SizeRing):
    """Degrees in t. A sum has at most the largest degree of its terms."""

    @staticmethod
    def plus(a: float, b: float, ring: Ring) -> float:
        return max(a, b)


@inlined
def one(ring: Ring) -> float:
    return 0.0 if zero(ring) else 1.0


@compiled
def settle_tensor(values: NDArray, ring: Ring) -> int:
    return settle(values, ring)


@compiled
def scale_rows(values: NDArray, table: NDArray, ring: Ring) -> None:
    """Multiply each row by the same row of the table."""
    for row in range(len(values)):
        scale_row(values, np.uint64(row), table, np.uint64(row), ring)
