"""c(z), the number of sign choices with Σ ±aᵢ = z (the paper's section 5), in exact integers.

Choosing the entries that get a plus sign turns this into counting subsets of positive integers,
which is what the engines in ``subset_polynomial`` and ``meet_in_the_middle`` do.
"""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, overload

from ..._support.checks import Curve, Whole, one_of, whole, whole_numbers
from ..._support.limits import Cost, fastest
from ...algebra.base import Theory
from ..numbers.cyclotomic import Cyclotomic
from . import meet_in_the_middle, subset_polynomial
from .curves import as_colinear, as_curve_product

_TINY_TABLE = 10**5  # bits that the DP adds up, in less time than pricing the methods takes


class _Subsets(NamedTuple):
    """Σ ±aᵢ = z as: choose among ``items`` so that they sum to ``target``."""

    positions: list[int]  # where each item stands in a, by increasing item
    items: list[int]
    target: int | None  # None if divisibility rules out every choice
    modulus: int | None


@overload
def coefficient(
    a: Iterable[Whole | Curve],
    z: Whole | Curve,
    *,
    modulus: Whole | None = None,
    method: str = "auto",
    theory: None = None,
) -> int: ...
@overload
def coefficient(
    a: Iterable[Whole | Curve], z: Whole | Curve, *, method: str = "auto", theory: Theory
) -> Cyclotomic: ...
def coefficient(
    a: Iterable[Whole | Curve],
    z: Whole | Curve,
    *,
    modulus: Whole | None = None,
    method: str = "auto",
    theory: Theory | None = None,
) -> int | Cyclotomic:
    """The coefficient of e(z, 0) in ∏ B(aᵢ, 0): the number of sign choices with Σ ±aᵢ = z.

    Args:
        a: whole numbers of any size; zeros, repeats and negative entries are allowed.
        z: the target.
        modulus: if given, count Σ ±aᵢ ≡ z modulo this instead.
        method: ``"polynomial"`` (many small entries), ``"meet"`` (meet in the middle: few entries
            of any size) or ``"dp"`` (a small modulus). ``"auto"`` picks by estimated cost.
        theory: if given, ``a`` and ``z`` may be pairs, and the result is the :class:`Cyclotomic`
            coefficient of e(z) in B(a[−1]) ⋯ B(a[0]). The theory fixes t; the indices do not wrap.

    Returns:
        The exact count; or with a theory, the exact coefficient.

    Raises:
        TypeError: if an entry is no whole number, or the theory is an ``Anyons``.
        ValueError: if ``modulus`` is given with ``theory``, or the method is unknown.
        LimitError: if the work would pass :data:`limits`.

    >>> pt.coefficient([3, 5, 7, 9], 0)
    2
    >>> print(pt.coefficient([(1, 0), (0, 1)], (1, -1), theory=pt.SO3(5)))
    ζ5
    """
    if theory is not None:
        if modulus is not None:
            raise ValueError("modulus does not go with theory: coefficient_table wraps the indices")
        one_of(method, "with a theory, method", ("auto", "meet"))
        return as_curve_product(a, z, theory).coefficient()
    entries, goal = as_colinear(a, z)
    _, items, target, period = _as_subsets(entries, goal, modulus)
    one_of(method, "method", ("auto", "polynomial", "meet", "dp"))
    if target is None:
        return 0
    if method == "auto" and period is None and len(items) ** 2 * sum(items) < _TINY_TABLE:
        method = "dp"
    else:
        costs = count_costs(items, period)
        method = fastest(costs) if method == "auto" else method
        _require(costs[method], "counting", entries)
    engine = {
        "polynomial": subset_polynomial.by_product,
        "meet": meet_in_the_middle.count,
        "dp": subset_polynomial.by_dp,
    }[method]
    # An entry of 0 is no item, and either of its signs will do.
    return engine(items, target, period) * 2 ** (len(entries) - len(items))


def coefficient_distribution(a: Iterable[Whole], *, modulus: Whole | None = None) -> dict[int, int]:
    """Every c(z) that is not zero, by increasing z.

    Args:
        a: whole numbers of any size, each of which gets the sign + or −.
        modulus: if given, the sums are taken modulo this, and z runs over 0 … modulus − 1.

    Returns:
        For each sum z that occurs, the number of sign choices that give it.

    Raises:
        TypeError: if an entry is no whole number.
        LimitError: if the work would pass :data:`limits`.

    >>> pt.coefficient_distribution([1, 1, 2])
    {-4: 1, -2: 2, 0: 2, 2: 2, 4: 1}
    """
    a = whole_numbers(a, "a")
    modulus = _checked(modulus)
    _require_few(a, modulus)
    sizes = [abs(entry) if modulus is None else entry % modulus for entry in a]
    unit = math.gcd(*sizes, modulus or 0) or 1
    items = sorted(size // unit for size in sizes if size)
    period = modulus and modulus // unit
    _require(subset_polynomial.distribution_cost(items, period), "listing every coefficient", a)
    counts: Counter[int] = Counter()
    lowest = -sum(sizes)
    for chosen, count in subset_polynomial.distribution(items, period).items():
        z = lowest + 2 * unit * chosen
        counts[z if modulus is None else z % modulus] += count << (len(a) - len(items))
    return dict(sorted(counts.items()))


def coefficient_witness(
    a: Iterable[Whole], z: Whole, *, modulus: Whole | None = None
) -> tuple[int, ...] | None:
    """Signs εᵢ = ±1 with Σ εᵢ aᵢ = z, which settle the paper's decision problem.

    Args:
        a: whole numbers of any size, each of which gets the sign + or −.
        z: the target.
        modulus: if given, the sum need only equal z modulo this.

    Returns:
        One sign for each entry, or None if no choice reaches z.

    Raises:
        TypeError: if an entry or the target is no whole number.
        LimitError: if the work would pass :data:`limits`.

    >>> pt.coefficient_witness([3, 5, 7, 9], 4)
    (-1, 1, -1, 1)
    """
    a = whole_numbers(a, "a")
    positions, items, target, period = _as_subsets(a, z, modulus)
    if target is None:
        return None
    costs = {
        "bits": subset_polynomial.find_cost(items, period),
        "meet": meet_in_the_middle.cost(items, period),
    }
    method = fastest(costs)
    _require(costs[method], "finding signs", a)
    find = subset_polynomial.find if method == "bits" else meet_in_the_middle.find
    chosen = find(items, target, period)
    if chosen is None:
        return None
    plus = {positions[i] for i in chosen}
    return tuple((1 if i in plus else -1) * (-1 if x < 0 else 1) for i, x in enumerate(a))


def from_subset_sum(items: Iterable[Whole], target: Whole) -> tuple[list[int], int]:
    """The paper's reduction: (a, z) for which c(z) counts the subsets that sum to ``target``.

    In a witness, the entries with the sign +1 form such a subset.

    Args:
        items: the whole numbers to choose from.
        target: what the chosen ones must add up to.

    Returns:
        The arguments ``a`` and ``z`` of :func:`coefficient`.

    Raises:
        TypeError: if an item or the target is no whole number.

    >>> a, z = pt.from_subset_sum([2, 3, 5, 7], 10)
    >>> z, pt.coefficient(a, z)
    (3, 2)
    """
    a = whole_numbers(items, "items")
    return a, 2 * whole(target, "target") - sum(a)


def count_costs(items: list[int], modulus: int | None) -> dict[str, Cost]:
    """What each engine would take, for positive items in increasing order."""
    return {
        "polynomial": subset_polynomial.product_cost(items, modulus),
        "meet": meet_in_the_middle.cost(items, modulus),
        "dp": subset_polynomial.dp_cost(items, modulus),
    }


def _as_subsets(a: list[int], z: Whole, modulus: Whole | None) -> _Subsets:
    modulus = _checked(modulus)
    _require_few(a, modulus)
    # The chosen entries satisfy 2 Σ |aᵢ| = z + Σ_all |aᵢ|.
    target = whole(z, "z") + sum(map(abs, a))
    doubled = [2 * abs(entry) for entry in a]
    if modulus is not None:
        target = target % modulus
        doubled = [item % modulus for item in doubled]
    unit = math.gcd(*doubled, modulus or 0) or 1
    positions = sorted((i for i, item in enumerate(doubled) if item), key=doubled.__getitem__)
    possible = target % unit == 0 and 0 <= target <= sum(doubled)
    items = [doubled[i] // unit for i in positions]
    period = modulus // unit if modulus is not None and modulus <= sum(doubled) else None
    return _Subsets(positions, items, target // unit if possible else None, period)


def _require_few(a: list[int], modulus: int | None) -> None:
    """Refuse a very long list before it is sorted. k distinct sizes reach at least k² / 2 sums."""
    if len(a) > 10**4:
        sizes = len({abs(x) if modulus is None else x % modulus for x in a[: 10**5]}) // 2
        sums = sizes if modulus else sizes**2 // 2
        _require(Cost(0, sums * len(a) // 8), "counting", a)


def _checked(modulus: Whole | None) -> int | None:
    return None if modulus is None else whole(modulus, "modulus", least=1)


def _require(cost: Cost, task: str, a: list[int]) -> None:
    bits = max(map(int.bit_length, a), default=0)
    cost.require(
        f"{task} for {len(a)} entries of up to {bits} bits",
        "try fewer or smaller entries, or an estimate from sample_coefficient",
    )
