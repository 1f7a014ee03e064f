"""The product of the insertions as a sparse sum, over any ring: Algorithm 1 without its zeros."""

import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ...algebra.skein import Insertion
from ...algebra.theory import RegisterTheory

type Point = tuple[int, ...]
# x ↦ (k, c) for the term c · t^k at x. The power of t stays an integer until two terms meet.
type Expansion = dict[Point, tuple[int, Any]]


class Space(NamedTuple):
    """Points that each e(p, s) permutes, up to powers of t: Weyl operators, or basis states.

    Attributes:
        start: the point that the first insertion acts on.
        move: for (p, s) and some points, the image of each and its power of t.
        step: the move's offset in each coordinate.
        modulus: that of the coordinates, or None for integers.
        order: the order of t.
    """

    start: Point
    move: Callable[[int, int, Iterable[Any]], list[tuple[Point, int]]]
    step: Callable[[int, int], Point]
    modulus: int | None
    order: int


def operators(theory: RegisterTheory) -> Space:
    """The e(r, u) of a theory, under e(p, s) e(r, u) = t^(pu − sr) e(p + r, s + u).

    This is the paper's Proposition 2. Indices wrap by e(a + iM, b + jM) = t^(M (ib + ja)) e(a, b).
    """
    modulus, order = theory.modulus, theory.order

    def move(p: int, s: int, points: Iterable[Any]) -> list[tuple[Point, int]]:
        p, s, moved = p % order, s % order, []
        for r, u in points:
            (i, a), (j, b) = divmod(p + r, modulus), divmod(s + u, modulus)
            moved.append(((a, b), p * u - s * r + modulus * (i * b + j * a)))
        return moved  # type: ignore[return-value]

    return Space((0, 0), move, lambda p, s: (p, s), modulus, order)


def integer_operators(order: int) -> Space:
    """The e(r, u) with indices that never wrap."""

    def move(p: int, s: int, points: Iterable[Any]) -> list[tuple[Point, int]]:
        return [((p + r, s + u), p * u - s * r) for r, u in points]

    return Space((0, 0), move, lambda p, s: (p, s), None, order)


def states(theory: RegisterTheory, ket: Point) -> Space:
    """The basis states, on which e(p, s) is the shift and then the phase."""
    modulus, order = theory.modulus, theory.order

    def move(p: int, s: int, points: Iterable[Any]) -> list[tuple[Point, int]]:
        p, s = p % order, s % order
        shift = theory._shift(p, s)
        slopes, constant = theory._phase(p, s)
        moved = [
            tuple((x + dx) % modulus for x, dx in zip(point, shift, strict=True))
            for point in points
        ]
        return [
            (point, sum(map(operator.mul, slopes, point, strict=False), constant))
            for point in moved
        ]

    return Space(ket, move, theory._shift, modulus, order)


def expand(
    space: Space,
    insertions: list[Insertion],
    lift: Callable[[Any], Any],
    twist: Callable[[Any, int], Any],
    progress: Callable[[int], None] = lambda updates: None,
) -> Expansion:
    """The insertions applied to ``space.start``.

    ``lift`` takes a weight into the ring, and ``twist(c, k)`` is c · t^k there. ``progress`` is
    told of the updates to the table as they are done.
    """
    order = space.order
    table: Expansion = {space.start: (0, lift(1))}
    for insertion in insertions:
        before, table = table, {}
        for p, s, power, weight in insertion:
            factor = None if weight == 1 else lift(weight)
            moved = space.move(p, s, before)
            for (point, turned), (k, value) in zip(moved, before.values(), strict=True):
                k = (k + power + turned) % order
                if factor is not None:
                    value = value * factor
                if (met := table.get(point)) is not None:
                    k, value = met[0], met[1] + twist(value, (k - met[0]) % order)
                table[point] = k, value
            progress(len(before))
    return table
