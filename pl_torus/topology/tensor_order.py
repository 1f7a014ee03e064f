"""The order in which a network of tensors is multiplied out.

A tensor is known here by its indices alone. An index may be on any number of tensors, and is summed
over as soon as one tensor is left that has it.

The first order that we try sums out the index with the fewest neighbours each time. That is quick,
and never goes far wrong on a long, narrow network. cotengra's greedy search then looks for a better
one, which on a wide network it usually finds.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from .._support.limits import in_force

type Indices = tuple[int, ...]

_MOST_FOR_CHANCE = 400  # tensors
_GREEDY_PAIR_TIME = 80  # nanoseconds, for each pair and each tensor
_SEARCH_SHARE = 0.15
_LONGEST_SEARCH = 10**9  # nanoseconds


class Product(NamedTuple):
    """Two tensors, by their numbers, give the next one. Indices that are not kept are summed."""

    left: int
    right: int
    kept: Indices


def attempts_for(tensors: int) -> int:
    """The last attempt worth making. In a large network, random orders go astray, and slowly."""
    return 200 if tensors <= _MOST_FOR_CHANCE else 1


def is_worth_searching(spent: float, most_saved: float) -> bool:
    """Whether to try another order, after so many estimated nanoseconds."""
    return spent < _LONGEST_SEARCH and spent / _SEARCH_SHARE < most_saved


def products(
    tensors: Sequence[Indices], sizes: Mapping[int, int], attempt: int, kept_open: Indices = ()
) -> list[Product]:
    """An order that ends with the open indices. From attempt 2 on it is random, but repeatable."""
    if len(tensors) < 2:
        return []
    users = Counter(index for indices in (*tensors, kept_open) for index in indices)
    shared = [tuple(index for index in indices if users[index] > 1) for indices in tensors]
    if attempt and _is_greedy_search_affordable(shared):
        path = _greedy(shared, sizes, attempt, kept_open)
    else:
        path = _by_fewest_neighbours(shared, kept_open)
    indices_of, found = list(tensors), []
    for left, right in path:
        first, second = set(indices_of[left]), set(indices_of[right])
        users.subtract(first & second)
        kept = tuple(sorted(index for index in first | second if users[index] > 1))
        indices_of.append(kept)
        found.append(Product(left, right, kept))
    return found


def _is_greedy_search_affordable(tensors: Sequence[Indices]) -> bool:
    """cotengra queues each pair of tensors that share an index, and rescans a long queue often."""
    users = Counter(index for indices in tensors for index in indices)
    pair_count = sum(math.comb(count, 2) for count in users.values())
    nanoseconds = _GREEDY_PAIR_TIME * pair_count * len(tensors)
    return nanoseconds <= in_force().seconds * 10**9 / 2


def _greedy(
    tensors: Sequence[Indices], sizes: Mapping[int, int], attempt: int, kept_open: Indices
) -> Iterator[tuple[int, int]]:
    from cotengra.pathfinders import path_basic

    options = {"simplify": False, "use_ssa": True}
    if attempt == 1:
        return iter(path_basic.optimize_greedy(tensors, kept_open, sizes, **options))
    search = path_basic.optimize_random_greedy_track_flops
    ranges = {"costmod": (0.5, 2.0), "temperature": (0.001, 0.3)}
    return iter(search(tensors, kept_open, sizes, seed=attempt, **ranges, **options)[0])


def _by_fewest_neighbours(
    tensors: Sequence[Indices], kept_open: Indices
) -> Iterator[tuple[int, int]]:
    axes = [set(indices) for indices in tensors]
    left = set(range(len(axes)))
    tensors_at: dict[int, set[int]] = defaultdict(set)
    for number, indices in enumerate(axes):
        for index in indices:
            tensors_at[index].add(number)

    def merged(numbers: set[int]) -> Iterator[tuple[int, int]]:
        """Small tensors go first, and those with the same indices side by side."""
        first, *others = sorted(numbers, key=lambda i: (len(axes[i]), sorted(axes[i]), i))
        for other in others:
            yield first, other
            both, new = axes[first] | axes[other], len(axes)
            for holders in (left, *(tensors_at[index] for index in both)):
                holders.difference_update((first, other))
                holders.add(new)
            axes.append({index for index in both if len(tensors_at[index]) > 1})
            first = new

    for index, _ in _eliminated(tensors, kept_open):
        yield from merged(tensors_at[index])
    yield from merged(left)


def neighbours_met(tensors: Sequence[Indices]) -> Iterator[int]:
    """For each index that the first order sums out, about how many indices that product keeps."""
    return (count for _, count in _eliminated(tensors))


def _eliminated(tensors: Sequence[Indices], kept_open: Indices = ()) -> Iterator[tuple[int, int]]:
    """Each index with its number of neighbours, the fewest first.

    Two indices are neighbours if they share a tensor. Summing one out joins its neighbours.
    """
    neighbours: dict[int, set[int]] = defaultdict(set)  # with the index itself
    for indices in tensors:
        for index in indices:
            neighbours[index].update(indices)
    queue = sorted((len(others), index) for index, others in neighbours.items())
    while queue:
        degree, index = heapq.heappop(queue)
        if index in kept_open or index not in neighbours or degree != len(neighbours[index]):
            continue
        yield index, degree - 1
        others = neighbours.pop(index) - {index}
        for other in others:
            neighbours[other] |= others
            neighbours[other].discard(index)
            heapq.heappush(queue, (len(neighbours[other]), other))
