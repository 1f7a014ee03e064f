"""A connected diagram, redrawn as a *plat*, which can be read from the bottom to the top.

A circuit applies one thing after another, and a PD code has no such order. So we sweep a line over
the diagram, as in Aharonov, Jones and Landau (quant-ph/0511096). At each height the line meets some
strands. A *cup* starts two neighbours, a *twist* is a row of crossings of two, and a *cap* ends
two. The trefoil is two cups side by side, a twist of the middle strands, and two caps:

    Cup(0, 0), Cup(2, 0), Twist(1, 3), Cap(0), Cap(0)

Each cup costs a circuit qubits and signal, so we look for few. Cups and caps may stand anywhere,
also inside each other: moving them to the ends would add crossings.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .diagram import Corner, Diagram

_SEARCH = 30_000  # the starts that are tried, times the square of the number of crossings


@dataclass(frozen=True)
class Cup:
    """Its two strands get this position and the next."""

    position: int
    component: int


@dataclass(frozen=True)
class Twist:
    """Crossings of the strand at this position with the next. If positive, the left goes over."""

    position: int
    power: int


@dataclass(frozen=True)
class Cap:
    position: int


type Move = Cup | Twist | Cap


def plat_of(diagram: Diagram) -> list[Move]:
    """With as few cups as a short search finds."""
    if not diagram.signs:
        return [Cup(0, 0), Cap(0)]
    corners = list(diagram.other_end)
    count = max(_SEARCH // len(diagram.signs) ** 2, 1)
    starts = [*_across_a_braid(diagram), *([x] for x in corners[:: -(-len(corners) // count)])]
    best = _drawn(diagram, starts[0], most_cups=len(corners))
    assert best is not None
    for start in starts[1:]:
        other = _drawn(diagram, start, most_cups=_expense(best)[0])
        if other is not None and _expense(other) < _expense(best):
            best = other
    return best


def _expense(moves: Sequence[Move]) -> tuple[int, int, int]:
    """The cups; then the moves that are not beside the outside face, which is known; then all."""
    cups = inner = width = 0
    for move in moves:
        if isinstance(move, Cup):
            cups, width = cups + 1, width + 2
        inner += 0 < move.position < width - 2
        if isinstance(move, Cap):
            width -= 2
    return cups, inner, len(moves)


class _Front:
    """The strands at one height, each as the place at a crossing that it leads to."""

    def __init__(self, diagram: Diagram, targets: list[Corner], done: set[int]) -> None:
        self._diagram, self.targets, self._done = diagram, targets, done
        self.passed: set[int] = set()  # the crossings that are not yet in ``done``
        self.moves: list[Move] = []

    def with_cup(self, position: int, left: Corner) -> _Front:
        """After a cup whose left strand leads there, and after all that then needs no other."""
        front = _Front(self._diagram, list(self.targets), self._done)
        front.add_cup(position, left)
        front.advance(max(position - 1, 0), position + 1)
        return front

    def add_cup(self, position: int, left: Corner) -> None:
        self.targets[position:position] = left, self._diagram.other_end[left]
        self.moves.append(Cup(position, self._diagram.strands[left[0]][left[1] % 2]))

    def advance(self, first: int, last: int) -> None:
        """Take every crossing and cap that neighbours allow. These positions may have one."""
        targets, other_end, i = self.targets, self._diagram.other_end, first
        while i <= last and i < len(targets) - 1:
            (crossing, place), power = targets[i], 0
            while targets[i + 1] == (crossing, (place + 1) % 4) and self._is_ahead(crossing):
                self.passed.add(crossing)
                power += 1 if place % 2 else -1  # the odd places are those of the upper strand
                targets[i : i + 2] = (other_end[crossing, (place + k) % 4] for k in (3, 2))
                crossing, place = targets[i]
            if power:
                self.moves.append(Twist(i, power))
            is_one_arc = other_end[targets[i]] == targets[i + 1]
            ends = is_one_arc and not self._is_ahead(crossing)
            if ends:
                del targets[i : i + 2]
                self.moves.append(Cap(i))
            last = max(last, i + 1) if power or ends else last
            i = max(i - 1, 0) if power or ends else i + 1

    def cups(self) -> Iterator[tuple[int, Corner]]:
        """Those that bring a second strand to a crossing that one leads to."""
        other_end = self._diagram.other_end
        drawn = {*self.targets, *map(other_end.__getitem__, self.targets)}
        for i, (crossing, place) in enumerate(self.targets):
            if self._is_ahead(crossing):
                on_left, on_right = (crossing, (place - 1) % 4), (crossing, (place + 1) % 4)
                if on_left not in drawn:
                    yield i, other_end[on_left]
                if on_right not in drawn:
                    yield i + 1, on_right

    def _is_ahead(self, crossing: int) -> bool:
        return crossing not in self._done and crossing not in self.passed


def _drawn(diagram: Diagram, start: Sequence[Corner], most_cups: int) -> list[Move] | None:
    """From cups inside each other, each time with the cup that lets the most crossings follow."""
    done: set[int] = set()
    front, moves = _Front(diagram, [], done), []
    for position, corner in enumerate(start):
        front.add_cup(position, corner)
    front.advance(0, len(front.targets))
    for cups in itertools.count(len(start)):
        moves += front.moves
        done |= front.passed
        if not front.targets or cups >= most_cups:
            break
        options = [front.with_cup(*cup) for cup in front.cups()]
        edges = 0, len(front.targets)
        front = max(options, key=lambda x: (len(x.passed), x.moves[0].position in edges))
    return None if front.targets else moves


def _across_a_braid(diagram: Diagram) -> Iterator[list[Corner]]:
    """A cup on each strand, if the diagram is a closed braid.

    Then just two faces have all their arcs running the same way round: the outside and the middle.
    """
    faces = enumerate(diagram.faces)
    ends = [i for i, corners in faces if len({diagram.comes_in(*x) for x in corners}) == 1]
    if len(ends) != 2:
        return
    paths: dict[int, list[Corner]] = {ends[0]: []}
    queue = [ends[0]]
    for face in queue:
        for crossing, place in diagram.faces[face]:
            beyond = diagram.faces_at[crossing][place - 1]
            if beyond not in paths:
                # The strand that leads to this place has `face` on its right.
                paths[beyond] = [*paths[face], diagram.other_end[crossing, place]]
                queue.append(beyond)
    yield paths[ends[1]]
