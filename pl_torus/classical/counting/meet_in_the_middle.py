"""Subset sums by meeting in the middle, for positive items of any size.

Sums are compared through their residues modulo coprime numbers below 2⁶², so they stay in machine
words. The first residue discards nearly all; the others make the comparison exact.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._support import timings
from ..._support.limits import Cost

type Half = list[tuple[int, int]]  # (item, how often it occurs)


def cost(items: list[int], modulus: int | None) -> Cost:
    size = sum(math.prod(_shape(half)) for half in _halves(items))
    slow = len(items) > 62 or (modulus or 0) > 2**62  # Python integers in the arrays
    channels = sum(items).bit_length() // 61 + 1
    per_sum = timings.MEET_LONG_SUM if slow else timings.MEET_SUM + timings.MEET_WORD * channels
    return Cost(timings.MEET_START + size * per_sum, size * (150 + len(items) // 4 if slow else 56))


def count(items: list[int], target: int, modulus: int | None) -> int:
    """The number of subsets that sum to ``target``."""
    halves = _halves(items)
    matches = _matches(halves, target, modulus)
    integers = np.int64 if len(items) <= 62 else object
    totals = []
    for half, (indices, labels) in zip(halves, matches, strict=True):
        ways = np.ones(len(indices), integers)
        for (_, copies), taken in zip(half, _digits(half, indices), strict=True):
            if copies > 1:
                ways *= np.array([math.comb(copies, k) for k in range(copies + 1)], integers)[taken]
        totals.append(np.zeros(labels.max(initial=0) + 1, integers))
        np.add.at(totals[-1], labels, ways)
    return int(totals[0] @ totals[1])


def find(items: list[int], target: int, modulus: int | None) -> list[int] | None:
    """The indices of one subset that sums to ``target``; ``items`` is in increasing order."""
    halves = _halves(items)
    chosen: list[int] = []
    for half, (indices, labels) in zip(halves, _matches(halves, target, modulus), strict=True):
        if not len(indices):
            return None
        for (item, _), taken in zip(half, _digits(half, indices[labels.argmin()]), strict=True):
            chosen += range(items.index(item), items.index(item) + int(taken))
    return chosen


def _halves(items: list[int]) -> tuple[Half, Half]:
    halves: tuple[Half, Half] = ([], [])
    bits = [0.0, 0.0]
    for item, copies in Counter(items).most_common():
        side = int(bits[1] < bits[0])
        halves[side].append((item, copies))
        bits[side] += math.log2(copies + 1)
    return halves


def _shape(half: Half) -> list[int]:
    return [copies + 1 for _, copies in half]


def _digits(half: Half, indices: NDArray) -> Iterator[NDArray]:
    """How many copies of each item the choices with these indices take."""
    for radix in _shape(half):
        indices, digit = np.divmod(indices, radix)
        yield digit


def _residues(half: Half, start: int, sign: int, modulus: int) -> NDArray:
    """start + sign · (the sum of each choice), modulo ``modulus``."""
    integers = np.int64 if modulus <= 2**62 else object
    sums = np.array([start % modulus], integers)
    for item, copies in half:
        steps = np.array([sign * k * item % modulus for k in range(copies + 1)], integers)
        sums = (steps[:, None] + sums).ravel()
        np.subtract(sums, np.array(modulus, integers), out=sums, where=sums >= modulus)
    return sums


def _channels(bound: int) -> Iterator[int]:
    """Coprime moduli whose product passes ``bound``."""
    product, candidate = 1, 2**62 - 57
    while product <= bound:
        if math.gcd(product, candidate) == 1:
            product *= candidate
            yield candidate
        candidate -= 2


def _matches(
    halves: tuple[Half, Half], target: int, modulus: int | None
) -> list[tuple[NDArray, NDArray]]:
    """For each half, the choices that have a partner, with labels that partners share."""
    bound = sum(item * copies for half in halves for item, copies in half) + 1
    matches: list[tuple[NDArray, NDArray]] = []
    for channel in [modulus] if modulus else _channels(bound):
        keys = [_residues(halves[0], 0, 1, channel), _residues(halves[1], target, -1, channel)]
        if matches:  # refine the labels so far by this residue
            keys = [key[indices] for key, (indices, _) in zip(keys, matches, strict=True)]
            values = _distinct(np.concatenate(keys))
            keys = [
                labels * len(values) + np.searchsorted(values, key)
                for key, (_, labels) in zip(keys, matches, strict=True)
            ]
        merged = np.sort(np.concatenate([_distinct(key) for key in keys]))
        shared = merged[1:][merged[1:] == merged[:-1]]
        if not len(shared):
            return [(np.zeros(0, np.int64),) * 2] * 2
        refined = []
        for side, key in enumerate(keys):
            labels = np.searchsorted(shared, key).clip(max=len(shared) - 1)
            kept = np.flatnonzero(shared[labels] == key)
            refined.append((matches[side][0][kept] if matches else kept, labels[kept]))
        matches = refined
    return matches


def _distinct(values: NDArray) -> NDArray:
    """As ``np.unique``, whose hash table is far slower than a sort at this size."""
    values = np.sort(values)
    return values[np.concatenate([[True], values[1:] != values[:-1]])]
