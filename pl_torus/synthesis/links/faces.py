"""Registers that hold the colours of the faces between strands.

A register holds a position in a list of colours, lowest bit first. The list may depend on the wires
that hold the components' colours, where that saves a qubit.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ..._support import timings
from ..._support.limits import Cost

type Wires = tuple[int, ...]
type Bits = int  # the bit of place w is the value of the wire w
type Lists = tuple[tuple[Bits, tuple[int, ...]], ...]

_ENTRY_BYTES = 600  # for one angle of a table, once it is gates


class ColourRegister(NamedTuple):
    """A face's or a component's colour. With one colour in each list, it has no wires.

    Attributes:
        depends_on: the wires that choose the list, as a mask.
    """

    wires: Wires
    depends_on: Bits
    lists: Lists

    def colours(self, bits: Bits) -> tuple[int, ...]:
        key = bits & self.depends_on
        return next((colours for own, colours in self.lists if own == key), ())

    def states(self, bits: Bits) -> Iterator[tuple[Bits, int]]:
        """Each colour that it can have, with these bits and those of its own wires."""
        for position, colour in enumerate(self.colours(bits)):
            yield bits | spread(position, self.wires), colour


OUTSIDE = ColourRegister((), 0, ((0, (0,)),))


class Stage(NamedTuple):
    """One move: the faces at its sides, the face between its strands, and the strands' colours.

    A cup has no face ``below``. It makes the ``right`` face as a copy of the left. A cap has no
    face ``above``, and its sides are exchanged if need be so that the ``left`` one goes on.

    Attributes:
        components: all those whose colours matter here.
        targets: the wires of the face between the strands. For a cap they leave room for one more
            position, if its state has a part that the face cannot have.
    """

    left: ColourRegister
    right: ColourRegister
    below: ColourRegister
    above: ColourRegister
    first: ColourRegister
    second: ColourRegister
    components: tuple[ColourRegister, ...]
    targets: Wires = ()

    def settings(self) -> Iterator[tuple[Bits, int, int]]:
        """Each choice of the components' colours, with those of the two strands."""
        choices: list[tuple[Bits, dict[ColourRegister, int]]] = [(0, {})]
        for each in self.components:
            choices = [(x, own | {each: c}) for bits, own in choices for x, c in each.states(bits)]
        return ((bits, own[self.first], own[self.second]) for bits, own in choices)

    @property
    def colour_wires(self) -> Wires:
        return tuple(wire for each in self.components for wire in each.wires)


def spread(value: int, wires: Wires) -> Bits:
    return sum((value >> place & 1) << wire for place, wire in enumerate(wires))


def gathered(bits: Bits, wires: Wires) -> int:
    return sum((bits >> wire & 1) << place for place, wire in enumerate(wires))


def require_tables(entries: int, advice: str) -> None:
    """Refuse gates whose tables of angles have too many entries in all."""
    cost = Cost(timings.BUILD_TABLE_ENTRY * entries, _ENTRY_BYTES * entries)
    cost.require("building this circuit", advice)
