"""Arrays of integers of any size, at the speed of machine words.

The first axis runs over limbs: an entry is Σ limbs[i] · 2^(32 i). A limb has 62 bits to grow into,
so sums need a carry only now and then.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

BITS, ROOM = 32, 62


def carried(limbs: NDArray) -> NDArray:
    """The same integers with every limb within 32 bits, and only the last one signed."""
    result = np.concatenate([limbs, np.zeros_like(limbs[:1])])
    for low, high in itertools.pairwise(result):
        high += low >> BITS
        low &= 2**BITS - 1
    while len(result) > 1 and result[-1].min(initial=0) >= -1 and result[-1].max(initial=0) <= 0:
        result[-2] += result[-1] << BITS  # a limb that holds only a sign is not needed
        result = result[:-1]
    return result


def integers(limbs: NDArray) -> NDArray:
    """The entries as Python's integers."""
    return sum(limb.astype(object) << BITS * i for i, limb in enumerate(limbs))  # type: ignore[return-value]


def dot(left: NDArray, right: NDArray) -> int:
    """Σ left · right, for carried vectors that are not negative.

    In digits of 16 bits it is a product of matrices, whose sums a float holds exactly.
    """
    total = np.zeros((2 * len(left), 2 * len(right)), object)
    for start in range(0, left.shape[1], 2**12):
        first, second = (
            np.stack([part & 0xFFFF, part >> 16], 1).reshape(2 * len(part), -1).astype(float)
            for part in (left[:, start : start + 2**12], right[:, start : start + 2**12])
        )
        total += (first @ second.T).astype(np.int64)
    return sum(int(x) << 16 * (i + j) for (i, j), x in np.ndenumerate(total))
