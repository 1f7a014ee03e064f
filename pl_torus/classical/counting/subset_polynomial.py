"""Subset sums through the polynomial ∏ (1 + x^item), for positive items in increasing order.

A few items that would make the polynomial too long are left out of it, and enumerated.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from flint import fmpz_poly
from numpy.typing import NDArray

from ..._support import timings
from ..._support.limits import Cost, fastest, least
from ..numbers import limbs
from ..numbers.cyclotomic import folded


def by_product(items: list[int], target: int, modulus: int | None) -> int:
    """The number of subsets that sum to ``target``, from a balanced product of the factors."""
    if fastest(_product_costs(items, modulus)) == "limbs":
        return _by_limbs(items, target)
    _, split = _best_split(items, modulus, _dense_cost)
    if split < len(items):
        left = _product(items[:split], modulus)
        right: Iterable[tuple[int, Any]] = _enumerated(items[split:], modulus).items()
    else:  # one coefficient of the last and largest product is only a dot product
        left = _product(items[::2], modulus)
        right = enumerate(_product(items[1::2], modulus).coeffs())
    length, total = len(left), 0
    for chosen, count in right:
        rest = target - chosen if modulus is None else (target - chosen) % modulus
        if 0 <= rest < length:
            total += left[rest] * count
    return int(total)


def by_dp(items: list[int], target: int, modulus: int | None) -> int:
    """The same number from Algorithm 1 on one row: one rotation and one sum for each item."""
    return int(_one_by_one(items, modulus)[target])


def distribution(items: list[int], modulus: int | None) -> dict[int, int]:
    """The number of subsets with each sum that occurs."""
    _, split = _best_split(items, modulus, _dense_cost)
    dense = {k: int(c) for k, c in enumerate(_product(items[:split], modulus).coeffs()) if c}
    return _enumerated(items[split:], modulus, dense)


def find(items: list[int], target: int, modulus: int | None) -> list[int] | None:
    """The indices of one subset that sums to ``target``, from bit sets of the reachable sums."""
    _, split = _best_split(items, modulus, _bit_set_cost)
    reachable = [1]
    for item in items[:split]:
        sums = reachable[-1] | reachable[-1] << item
        if modulus is not None and (beyond := sums >> modulus):
            sums = sums ^ beyond << modulus | beyond
        reachable.append(sums)

    def less(total: int, item: int) -> int:
        return total - item if modulus is None else (total - item) % modulus

    remainders: dict[int, tuple[int, ...]] = {target: ()}
    for i in range(split, len(items)):
        remainders |= {less(rest, items[i]): (*chosen, i) for rest, chosen in remainders.items()}
    last = f"{reachable[-1]:b}"[::-1]
    for rest, large in remainders.items():
        if 0 <= rest < len(last) and last[rest] == "1":
            chosen = list(large)
            for i in reversed(range(split)):
                if not reachable[i] >> rest & 1:
                    chosen.append(i)
                    rest = less(rest, items[i])
            return chosen
    return None


def product_cost(items: list[int], modulus: int | None) -> Cost:
    return least(_product_costs(items, modulus))


def _product_costs(items: list[int], modulus: int | None) -> dict[str, Cost]:
    """Adding shifted limbs is quadratic in the count of items, and FLINT's products are not."""
    costs = {"flint": _best_split(items, modulus, _dense_cost)[0]}
    if modulus is None:
        words = (sum(items) // 4 + 1) * (1 + len(items) // 64)  # of one half product
        time = timings.LIMBS_START + timings.LIMBS_PAIR * len(items) ** 2
        time += words * (timings.LIMBS_WORD + len(items) // timings.LIMBS_ADDS_IN_ONE)
        costs["limbs"] = Cost(time, 100 * words)
    return costs


def find_cost(items: list[int], modulus: int | None) -> Cost:
    return _best_split(items, modulus, _bit_set_cost)[0]


def dp_cost(items: list[int], modulus: int | None) -> Cost:
    table = _length(sum(items), modulus) * _entry(len(items))
    return Cost(len(items) * (timings.TABLE_ITEM + table), 5 * table)


def distribution_cost(items: list[int], modulus: int | None) -> Cost:
    choices = math.prod(count + 1 for count in Counter(items).values())
    sums = min(choices, _length(sum(items), modulus))
    dense, _ = _best_split(items, modulus, _dense_cost)
    return dense + Cost(timings.LISTED_SUM * sums, sums * (400 + len(items) // 2))


def _length(total: int, modulus: int | None) -> int:
    return min(total + 1, modulus or total + 1)


def _entry(count: int) -> int:
    """The bytes of one coefficient."""
    return 8 if count < 62 else 40 + count // 8


def _dense_cost(count: int, length: int) -> Cost:
    size = length * _entry(count)
    time = timings.PRODUCT_BYTE * size * count.bit_length() + timings.PRODUCT_COEFFICIENT * length
    return Cost(time, 8 * size)


def _bit_set_cost(count: int, length: int) -> Cost:
    time = count * length // timings.BITS_IN_ONE + timings.BIT_READ * length
    return Cost(time, (count + 24) * length // 7)


def _best_split(
    items: list[int], modulus: int | None, dense_cost: Callable[[int, int], Cost]
) -> tuple[Cost, int]:
    """The cheapest way to treat items[:split] densely and enumerate the rest, and that split."""
    totals = [0, *itertools.accumulate(items)]
    options, choices, seen = [], 1, Counter[int]()
    for split in reversed(range(len(items) + 1)):
        dense = dense_cost(split, _length(totals[split], modulus))
        sparse = choices * (len(items) - split + 2) * timings.ENUMERATED_ITEM
        options.append((Cost(dense.nanoseconds + sparse, dense.memory + 300 * choices), split))
        if not split or choices > 2**40:
            break
        seen[items[split - 1]] += 1
        choices = choices * (seen[items[split - 1]] + 1) // seen[items[split - 1]]
    return min(options, key=lambda option: (not option[0].allowed, option))


def _by_limbs(items: list[int], target: int) -> int:
    """One coefficient is the dot product of two half products, the second read backwards."""
    (left, first), (right, second) = (
        (_lower_half(half, target), sum(half)) for half in (items[::2], items[1::2])
    )
    k = np.arange(max(target - second, 0), min(target, first) + 1)
    # Each half is a palindrome, since the complement of a subset is a subset.
    return limbs.dot(
        left[:, np.minimum(k, first - k)], right[:, np.minimum(target - k, second - target + k)]
    )


def _lower_half(items: list[int], target: int) -> NDArray:
    """The coefficients of ∏ (1 + x^item) up to its middle, or up to ``target`` if that is less."""
    table, total = np.ones((1, 1), np.int64), 0
    for start in range(0, len(items), limbs.ROOM - limbs.BITS):
        run = items[start : start + limbs.ROOM - limbs.BITS]
        grown = np.zeros((len(table), min((total + sum(run)) // 2, target) + 1), np.int64)
        for limb, row in zip(table, grown, strict=True):  # one limb at a time stays in cache
            old = row
            new = np.zeros_like(row)
            length = len(limb)
            degree = total
            old[:length] = limb
            for item in run:
                end = min((degree + item) // 2, target) + 1
                mirrored = old[max(degree - end + 1, 0) : degree - length + 1][::-1]
                old[length : length + len(mirrored)] = mirrored
                new[: min(item, end)] = old[: min(item, end)]
                np.add(old[item:end], old[: max(end - item, 0)], out=new[item:end])
                old, new, length, degree = new, old, end, degree + item
            row[:] = old
        table, total = limbs.carried(grown), total + sum(run)
    return table


def _wrapped(poly: Any, modulus: int | None) -> Any:
    return poly if modulus is None else folded(poly, modulus)


def _product(items: list[int], modulus: int | None) -> Any:
    if len(items) <= 16:
        return _one_by_one(items, modulus)
    return _wrapped(_product(items[::2], modulus) * _product(items[1::2], modulus), modulus)


def _one_by_one(items: list[int], modulus: int | None) -> Any:
    poly = fmpz_poly([1])
    for item in items:
        poly = _wrapped(poly + poly.left_shift(item), modulus)
    return poly


def _enumerated(
    items: list[int], modulus: int | None, start: dict[int, int] | None = None
) -> dict[int, int]:
    counts = start or {0: 1}
    for item in items:
        before, counts = counts, dict(counts)
        for total, count in before.items():
            total = total + item if modulus is None else (total + item) % modulus
            counts[total] = counts.get(total, 0) + count
    return counts
