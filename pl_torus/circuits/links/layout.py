"""Which wires hold each face's colour at each height of a plat. No gate is made here.

A quantum state of some strands gives a colour to each face between them (Aharonov, Jones and
Landau, quant-ph/0511096). Few colours can occur in any one face, and the problem is to spend no
qubit on the others. So we follow the plat upwards, and list the colours that each face can have.

With two cups of colour 1 side by side, and then a crossing of the middle strands:

    after the cups        0 | 1 |  0   | 1 | 0      every face is known, and has no wire
    after the crossing    0 | 1 | 0, 2 | 1 | 0      the middle face takes one wire
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import assert_never

from ...algebra.register import bits_for
from ...synthesis.links.amplitudes import between
from ...synthesis.links.faces import (
    OUTSIDE,
    Bits,
    ColourRegister,
    Lists,
    Stage,
    Wires,
    require_tables,
)
from ...topology.links.plat import Cap, Cup, Move, Twist
from ..program import WireCounter

_ADVICE = "try a smaller N, smaller colours or a narrower diagram"


class FaceLayout:
    """It adds up what the gates would take, and refuses as soon as that passes the limits."""

    def __init__(self, level: int) -> None:
        self.wires, self.largest_colour = WireCounter(), 0
        self.stages: list[tuple[Move, Stage]] = []
        self._level, self.entries = level, 0
        self._spare: list[int] = []  # wires that are 0 again
        self._owners: dict[int, ColourRegister] = {}
        self._after_row = cache(self._lists_after_row)

    def component(self, colours: Sequence[int]) -> ColourRegister:
        register = ColourRegister(self._take(bits_for(len(colours))), 0, ((0, tuple(colours)),))
        self._owners |= dict.fromkeys(register.wires, register)
        self.largest_colour = max(self.largest_colour, *colours)
        return register

    def add(self, plat: Iterable[Move], components: Sequence[ColourRegister]) -> None:
        faces = [OUTSIDE]
        strands: list[ColourRegister] = []
        for move in plat:
            i = move.position
            match move:
                case Cup():
                    stage = self._cup(faces[i], components[move.component])
                    faces[i + 1 : i + 1] = stage.above, stage.right
                    strands[i:i] = [stage.first] * 2
                case Twist():
                    stage = self._row(faces[i : i + 3], strands[i : i + 2], move.power % 2 == 1)
                    faces[i + 1] = stage.above
                    if move.power % 2:
                        strands[i : i + 2] = stage.second, stage.first
                case Cap():
                    stage = self._cap(faces[i : i + 3], strands[i])
                    faces[i : i + 3] = [stage.left]
                    del strands[i : i + 2]
                case _:
                    assert_never(move)
            self.stages.append((move, stage))

    def _cup(self, outer: ColourRegister, strand: ColourRegister) -> Stage:
        stage = self._stage(outer, OUTSIDE, OUTSIDE, strand, strand)
        found: dict[Bits, set[int]] = defaultdict(set)
        for bits, colour, _ in stage.settings():
            for f in outer.colours(bits):
                found[bits].update(between(f, colour, colour, f, self._level))
        depends_on, lists, count = self._encoded(found, stage.colour_wires)
        inner = ColourRegister(self._take(count), depends_on, lists)
        copy = outer._replace(wires=self._take(len(outer.wires)))
        return stage._replace(above=inner, right=copy, targets=inner.wires)

    def _row(
        self, faces: Sequence[ColourRegister], strands: Sequence[ColourRegister], swaps: bool
    ) -> Stage:
        left, below, right = faces
        stage = self._stage(left, right, below, strands[0], strands[1], is_row=True)
        depends_on, lists, count = self._after_row(stage, swaps)
        targets = below.wires + self._take(max(count - len(below.wires), 0))
        self._spare += targets[count:]
        return stage._replace(
            above=ColourRegister(targets[:count], depends_on, lists), targets=targets
        )

    def _lists_after_row(self, stage: Stage, swaps: bool) -> tuple[Bits, Lists, int]:
        found: dict[Bits, set[int]] = defaultdict(set)
        for bits, first, second in stage.settings():
            strands = (second, first) if swaps else (first, second)
            below = set(stage.below.colours(bits))
            for left in stage.left.colours(bits):
                for right in stage.right.colours(bits):
                    if not below.isdisjoint(between(left, first, second, right, self._level)):
                        found[bits].update(between(left, *strands, right, self._level))
        return self._encoded(found, stage.colour_wires)

    def _cap(self, faces: Sequence[ColourRegister], strand: ColourRegister) -> Stage:
        """A wire that a cap has measured against |0⟩ is never used again."""
        left, right = sorted(faces[::2], key=lambda x: (len(x.wires), x.depends_on.bit_count()))
        stage = self._stage(left, right, faces[1], strand, strand)
        inner, count = stage.below, len(stage.below.wires)
        for bits, colour, _ in stage.settings():
            for f in left.colours(bits):
                wanted = set(between(f, colour, colour, f, self._level))
                if f not in right.colours(bits) or not wanted <= set(inner.colours(bits)):
                    count = max(count, bits_for(len(inner.colours(bits)) + 1))
        return stage._replace(targets=inner.wires + self._take(count - len(inner.wires)))

    def _stage(
        self,
        left: ColourRegister,
        right: ColourRegister,
        below: ColourRegister,
        first: ColourRegister,
        second: ColourRegister,
        is_row: bool = False,
    ) -> Stage:
        mask = left.depends_on | right.depends_on | below.depends_on
        others = (owner for wire, owner in self._owners.items() if mask >> wire & 1)
        components = tuple(dict.fromkeys([first, second, *others]))
        stage = Stage(left, right, below, OUTSIDE, first, second, components)
        # A table has an entry for each value of its wires. A unitary on k wires takes 2^k tables.
        most = min(max(strand.lists[0][1]) for strand in (first, second)) + 1
        is_known = any(side.lists == OUTSIDE.lists for side in (left, right)[: 1 + is_row])
        inner = max(len(below.wires), 0 if is_known else bits_for(min(most, self._level // 2 + 1)))
        controls = len(stage.colour_wires) + len(left.wires) + len(right.wires)
        self.entries += 2 ** (controls + inner * (2 if is_row else 1) + 1) + most
        require_tables(self.entries, _ADVICE)
        return stage

    def _encoded(self, found: Mapping[Bits, set[int]], wires: Wires) -> tuple[Bits, Lists, int]:
        """Lists for the fewest qubits, which depend on few of the wires; and those qubits."""
        count = bits_for(max(map(len, found.values()), default=1))
        depends_on = sum(1 << wire for wire in wires)
        for wire in reversed(wires):
            merged: dict[Bits, set[int]] = defaultdict(set)
            for bits, colours in found.items():
                merged[bits & ~(1 << wire)] |= colours
            if all(len(colours) <= 2**count for colours in merged.values()):
                found, depends_on = merged, depends_on & ~(1 << wire)
        self.largest_colour = max(
            [self.largest_colour, *(c for own in found.values() for c in own)]
        )
        return depends_on, tuple((x, tuple(sorted(own))) for x, own in sorted(found.items())), count

    def _take(self, count: int) -> Wires:
        return tuple(
            self._spare.pop() if self._spare else self.wires.take(1)[0] for _ in range(count)
        )
