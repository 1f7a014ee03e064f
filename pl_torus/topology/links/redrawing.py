"""Other diagrams of one link, with its components in the same order and direction.

Tables give a knot its fewest crossings, and not the drawing whose sum is the cheapest.
"""

import itertools
import random
from collections.abc import Iterator

from .diagram import Corner, Diagram, Pass

_MOST_REPEATS = 60  # steps in a row that lead to no new drawing
_STUCK, _SLIDES_AFTER_A_PUSH = 3, 4


def redrawings(diagram: Diagram) -> Iterator[Diagram]:
    """Connected ones, by a seeded walk of Reidemeister's moves, simplifying on the way."""
    circles, owners = cut_at_sums(diagram)
    if len(owners) > len(diagram.components):
        diagram = _in_a_row(circles, owners)
        yield diagram
    if _alternates(diagram):  # then no strand can slide, and further crossings seldom help
        return
    rng, seen, repeats, most = random.Random(0), {diagram}, 0, len(diagram.signs) + 1
    while repeats < _MOST_REPEATS:
        moved = _slid(diagram, rng)
        if moved is diagram or repeats >= _STUCK:
            moved = _pushed(diagram, rng)
            for _ in range(_SLIDES_AFTER_A_PUSH):
                moved = _slid(moved, rng)
        simpler = moved.simplified()
        if simpler.signs and len(simpler.parts) == 1:
            moved = simpler
        repeats += 1
        if len(moved.signs) <= most:
            diagram = moved
        if diagram not in seen:
            seen.add(diagram)
            repeats = 0
            yield diagram


def _alternates(diagram: Diagram) -> bool:
    pairs = (pair for passes in diagram.components for pair in itertools.pairwise(passes))
    return all(this.is_over != following.is_over for this, following in pairs)


def _slid(diagram: Diagram, rng: random.Random) -> Diagram:
    """After a move of the third kind, if there is one."""
    if not (moves := _third_moves(diagram)):
        return diagram
    swaps = rng.choice(moves)
    passes = (tuple(swaps.get(each, each) for each in own) for own in diagram.components)
    return Diagram(tuple(passes), diagram.signs)


def _pushed(diagram: Diagram, rng: random.Random) -> Diagram:
    """With one side of a face pushed over another, which is a move of the second kind."""
    passes = [each for own in diagram.components for each in own]
    over = rng.choice(passes)
    face = rng.choice(_sides(diagram, over))
    others = [each for each in passes if each != over and face in _sides(diagram, each)]
    under, new = rng.choice(others or [over]), (len(diagram.signs), len(diagram.signs) + 1)
    # Of the two orders and the two signs, the plane allows one.
    for order, sign in itertools.product((new, new[::-1]), (1, -1)) if others else ():
        before = {over: [Pass(x, True) for x in new], under: [Pass(x, False) for x in order]}
        longer = ([x for y in own for x in (*before.get(y, ()), y)] for own in diagram.components)
        pushed = Diagram(tuple(map(tuple, longer)), (*diagram.signs, sign, -sign))
        if pushed.is_planar:
            return pushed
    return diagram


def _third_moves(diagram: Diagram) -> list[dict[Pass, Pass]]:
    """A strand that is over both others at a triangle can slide across their crossing.

    Each of the three strands then meets its two crossings in the other order.
    """
    moves = []
    for face in diagram.faces:
        if len(face) == 3 == len({crossing for crossing, _ in face}):
            starts = [(crossing, (place + 1) % 4) for crossing, place in face]
            sides = [(_pass_at(x), _pass_at(diagram.other_end[x])) for x in starts]
            if any(a.is_over and b.is_over for a, b in sides):
                moves.append({x: y for a, b in sides for x, y in ((a, b), (b, a))})
    return moves


def _pass_at(corner: Corner) -> Pass:
    crossing, place = corner
    return Pass(crossing, place % 2 == 1)


def _sides(diagram: Diagram, each: Pass) -> tuple[int, int]:
    """The faces to the left and to the right of the arc that ends at this pass."""
    place = 0
    if each.is_over:
        place = 3 if diagram.signs[each.crossing] > 0 else 1
    faces = diagram.faces_at[each.crossing]
    return faces[place - 1], faces[place]


def cut_at_sums(diagram: Diagram) -> tuple[Diagram, list[int]]:
    """The summands of a connected sum as a split link, and the component that each circle is from.

    Where two arcs lie between the same two faces, what the component does between them is a
    summand. Such stretches nest, so one walk along each component finds them all.

    >>> granny = pt.Link.from_braid([1, 1, 1, 2, 2, 2])._diagram
    >>> circles, owners = cut_at_sums(granny)
    >>> [len(passes) // 2 for passes in circles.components], owners
    ([3, 3], [0, 0])
    """
    circles: list[tuple[Pass, ...]] = []
    owners: list[int] = []
    for component, passes in enumerate(diagram.components):
        walked: list[Pass] = []
        last_seen: dict[tuple[int, int], int] = {}
        for each in passes:
            start = last_seen.setdefault(_sides(diagram, each), len(walked))
            if start < len(walked):
                circles.append(tuple(walked[start:]))
                del walked[start:]
            walked.append(each)
        circles.append(tuple(walked))
        owners += [component] * (len(circles) - len(owners))
    if len(circles) == len(diagram.components):
        return diagram, owners
    return Diagram(tuple(circles), diagram.signs), owners


def _in_a_row(circles: Diagram, owners: list[int]) -> Diagram:
    """Join the summands again, with a large face of each on one side, so that none nests."""
    components: list[list[Pass]] = [[] for _ in range(owners[-1] + 1)]
    for passes, owner in zip(circles.components, owners, strict=True):
        sizes = [len(circles.faces[_sides(circles, each)[0]]) for each in passes]
        start = sizes.index(max(sizes))
        components[owner] += passes[start:] + passes[:start]
    return Diagram(tuple(map(tuple, components)), circles.signs)
