"""How many bits a coefficient of the coloured Jones polynomial can have."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from flint import fmpz

from ...topology.links.diagram import Diagram
from .kernels.rings import Reals

Kinds = tuple[tuple[tuple[int, int], int], ...]  # how many crossings each two colours have

_ANGLES_AT_ONCE = 2**16


def coefficient_bits(diagram: Diagram, colours: Sequence[int], length: int) -> float:
    """Bits that hold any coefficient of J with its sign, if it has at most ``length`` of them.

    A coefficient is at most the mean of |J| over so many points that lie evenly on the unit circle.
    There we bound J by its other state sum, that of the R-matrix (Kirby and Melvin, Invent. Math.
    105, section 2). A state starts each component of colour c in one of c + 1 weights, and each
    crossing then passes n units from one strand to the other.
    """
    pairs = ((colours[under], colours[over]) for under, over in diagram.strands)
    kinds = Counter((min(pair), max(pair)) for pair in pairs)
    return bits_by_kinds(tuple(kinds.items()), colours, length)


def bits_by_kinds(kinds: Kinds, colours: Sequence[int], length: int) -> float:
    starts = sum(math.log2(colour + 1) for colour in colours)
    return (_mean_bits(kinds, length, max(colours)) + starts) * (1 + 1e-9) + 1.01


@lru_cache(maxsize=1024)
def _mean_bits(kinds: Kinds, length: int, largest: int) -> float:
    count = max(length, 2 * largest + 1)
    while not fmpz(count).is_prime():  # and then no sine below is 0
        count += 1
    angles = np.pi * (np.arange(count) + 0.25) / count  # of t²
    logs = np.concatenate(
        [
            sum(times * _crossing_bits(some, a, b) for (a, b), times in kinds)
            for some in np.array_split(angles, 1 + count * largest // _ANGLES_AT_ONCE)
        ]
    )
    return float(np.logaddexp2.reduce(logs)) - math.log2(count)


def _crossing_bits(angles: Reals, a: int, b: int) -> Reals:
    """log₂ Σ_n |entry of the R-matrix|, each n with the weights that make it largest; for a ≤ b.

    With {k} = t^2k − t^−2k, that entry is ({x}! / {x − n}!) ({y}! / {y − n}!) / {n}! up to a power
    of t, for some x ≤ a and y ≤ b.
    """
    sines = np.log2(np.abs(2 * np.sin(np.outer(np.arange(1, b + 1), angles))))
    factorials = np.concatenate([np.zeros((1, len(angles))), np.cumsum(sines, axis=0)])

    def largest(n: int, most: int) -> Reals:
        return np.max(factorials[n : most + 1] - factorials[: most + 1 - n], axis=0)

    entries = [largest(n, a) + largest(n, b) - factorials[n] for n in range(a + 1)]
    return np.asarray(np.logaddexp2.reduce(entries, axis=0))
