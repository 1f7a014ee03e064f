"""A sparse symmetric matrix, such as a plumbing's form: its signature, rank and blocks."""

import heapq
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

type Sparse = dict[int, dict[int, Any]]  # row ↦ column ↦ an entry that is not zero


class Inertia(NamedTuple):
    """Of a form with whole entries.

    Attributes:
        signature: its positive less its negative eigenvalues.
        minor: a minor of full rank, which is not 0.
    """

    signature: int
    rank: int
    minor: int


def inertia(form: Sparse) -> Inertia:
    """By symmetric elimination that takes leaves first."""
    rank, minor = 0, Fraction(1)
    rows = {v: dict(row) for v, row in form.items()}

    def degree_of(v: int) -> int:
        return len(rows[v]) - 1 if v in rows[v] else len(rows[v])

    queue, total = sorted((degree_of(v), v) for v in rows), 0
    while queue:
        degree, v = heapq.heappop(queue)
        if not rows.get(v) or degree != degree_of(v):
            continue
        inverse: dict[tuple[int, int], Fraction]  # that of the block which is eliminated
        if v in rows[v]:
            total += 1 if rows[v][v] > 0 else -1
            minor *= rows[v][v]
            inverse = {(v, v): Fraction(1) / rows[v][v]}
        else:  # [[0, b], [b, d]] has one eigenvalue of each sign
            w, b = next(iter(rows[v].items()))
            over_b, minor = Fraction(1) / b, -minor * b * b
            inverse = {(v, v): -rows[w].get(w, 0) * over_b**2, (v, w): over_b, (w, v): over_b}
        block = {i for i, _ in inverse}
        rank += len(block)
        outside = {i: {x: a for x, a in rows.pop(i).items() if x not in block} for i in block}
        for (i, j), factor in inverse.items():
            for x, a in outside[i].items():
                rows[x].pop(i, None)
                _add(rows[x], outside[j], -a * factor)
        for x in set().union(*outside.values()):
            heapq.heappush(queue, (degree_of(x), x))
    return Inertia(total, rank, int(minor))


def brown_invariant(form: Sparse) -> tuple[int, int] | None:
    """(β, ν) with Σ i^(s·form·s) = √2^(size + ν) · exp(2πi β / 8), over the vectors s of 0s and 1s.

    ν is the nullity modulo 2. None means that the sum is 0.
    """
    diagonal = {v: row.get(v, 0) % 4 for v, row in form.items()}
    odd = {v: {w for w, x in row.items() if w != v and x % 2} for v, row in form.items()}
    beta = nullity = 0
    while diagonal:
        v = min(diagonal, key=lambda v: (diagonal[v] % 2 == 0, len(odd[v])))
        if diagonal[v] % 2 == 0 and odd[v]:
            # Add a variable whose own sum is 1 + i, and slide v over it. That makes v's entry odd.
            extra = max(diagonal) + 1
            diagonal[extra], odd[extra], beta = 1, {v}, beta - 1
            diagonal[v] += 1
            odd[v].add(extra)
        entry, others = diagonal.pop(v), odd.pop(v)
        if entry == 2:
            return None
        if entry == 0:
            nullity += 1
            continue
        # For a = ±1, 1 + i^a (−1)^x is √2 · exp(2πi a / 8) · i^(−a x²).
        sign = 1 if entry == 1 else -1
        beta += sign
        for w in others:
            diagonal[w] = (diagonal[w] - sign) % 4
            odd[w] ^= (others - {w}) | {v}
    return beta % 8, nullity


def _add(row: dict[int, Any], other: dict[int, Any], factor: Any) -> None:
    for x, a in other.items():
        if value := row.get(x, 0) + factor * a:
            row[x] = value
        else:
            row.pop(x, None)


def connected(count: int, edges: Iterable[Sequence[int]]) -> list[list[int]]:
    """The vertices 0 … count − 1 of a graph, in its connected parts."""
    leader = list(range(count))

    def find(v: int) -> int:
        while leader[v] != v:
            leader[v] = leader[leader[v]]
            v = leader[v]
        return v

    for u, v, *_ in edges:
        leader[find(u)] = find(v)
    parts: dict[int, list[int]] = {}
    for v in range(count):
        parts.setdefault(find(v), []).append(v)
    return list(parts.values())
