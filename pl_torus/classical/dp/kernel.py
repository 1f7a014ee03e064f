"""The compiled arithmetic of the DP: a block of columns follows a schedule while it stays in cache.

A block has one slot for each row that is in use: its real parts, then its imaginary parts.
"""

import math

import numba
import numpy as np
from numpy.typing import NDArray

from ..numbers.compiling import compiled

NARROW, WIDE = 32, 64  # the columns that a block can have
_CACHE = 6 * 2**20  # bytes of last-level cache that one thread counts on


def empty_block(rows: int) -> NDArray:
    """Zeros that start on a cache line, with room for every row twice."""
    size = 2 * (WIDE if 8 * WIDE < rows <= _CACHE // (16 * WIDE) else NARROW)
    raw = np.zeros((2 * rows + 2) * size + 8)
    skip = -raw.ctypes.data // 8 % 8
    return raw[skip : skip + len(raw) - 8].reshape(-1, size)


@numba.njit(inline="always")
def _steps(x: NDArray, slots: NDArray, factors: NDArray, width: np.uint64) -> None:
    stride = width + width
    for i in range(len(factors)):  # unsigned indices spare numba's test for negative ones
        b = np.uint64(slots[i, 1]) * stride
        if slots[i, 0] < 0:
            a = np.uint64(~slots[i, 0]) * stride
            for k in range(stride):
                x[a + k] = x[b + k]
            continue
        a = np.uint64(slots[i, 0]) * stride
        cosine = factors[i].real
        sine = factors[i].imag
        for k in range(width):
            real, imag = x[b + k], x[b + width + k]
            x[a + k] += cosine * real - sine * imag
            x[a + width + k] += sine * real + cosine * imag


@compiled
def follow(block: NDArray, slots: NDArray, factors: NDArray, live: NDArray) -> int:
    """Do one part of a schedule, and return the power of two that was then taken out of the rows.

    A pair (a, b) adds a multiple of slot b to slot a. A pair (~a, b) copies slot b there.
    """
    if block.shape[1] == 2 * WIDE:  # a constant width lets the compiler unroll into whole vectors
        _steps(block.ravel(), slots, factors, np.uint64(WIDE))
    else:
        _steps(block.ravel(), slots, factors, np.uint64(NARROW))
    largest = np.zeros(block.shape[1])
    for slot in live:
        for k in range(len(largest)):
            largest[k] = max(largest[k], abs(block[slot, k]))
    excess = max(math.frexp(largest.max())[1], -1000)
    if abs(excess) < 200:
        return 0
    for slot in live:
        block[slot] *= math.ldexp(1.0, -excess)
    return excess


@compiled
def load_columns(
    block: NDArray,
    columns: NDArray,
    rows: tuple[int, int],
    parity: int,
    b: int,
    d: int,
    profiles: NDArray,
    weights: NDArray,
    table: NDArray,
) -> None:
    """Put row k of K (|j⟩ ± |−j⟩) in slot k + 1, for each j of ``columns``. |0⟩ counts once."""
    modulus, turn, (first, stop) = profiles.shape[1], len(table), rows
    block[: modulus // 2 + 2], width = 0, block.shape[1] // 2
    for sign in (1, -1):
        j = sign * columns % modulus
        stride = 4 * b * j % turn
        for band in range(len(profiles)):
            mirrored = np.where(j > 0, float(parity), 0.0)  # the state 0 is its own mirror image
            weight = weights[band][j] * (np.ones(len(j)) if sign > 0 else mirrored)
            phase = 2 * (b * j % turn) * ((2 * first - d * j) % turn) % turn
            offset, profile = (first - d * j) % modulus, profiles[band]
            for k in range(first, stop):
                for i in range(len(j)):
                    entry = profile[np.uint64(offset[i])] * weight[i] * table[np.uint64(phase[i])]
                    block[k + 1, i] += entry.real
                    block[k + 1, i + width] += entry.imag
                for i in range(len(j)):
                    phase[i] = wrap(phase[i] + stride[i], turn)
                    offset[i] = wrap(offset[i] + 1, modulus)


@compiled
def wrap(value: int, modulus: int) -> int:
    """value mod modulus, for 0 ≤ value < 2 · modulus."""
    value -= modulus
    return value + (modulus & (value >> 63))  # a branch here would be mispredicted half the time
