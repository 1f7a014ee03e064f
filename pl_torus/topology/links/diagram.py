"""A link's diagram, as the crossings that each component meets on its way round."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..forms import connected
from .moves import remaining_crossings

type Four = tuple[int, int, int, int]
type Corner = tuple[int, int]  # a crossing, and a place 0 … 3 among its arcs


class Pass(NamedTuple):
    """A component goes through a crossing."""

    crossing: int
    is_over: bool


@dataclass(frozen=True)
class Diagram:
    """A signed Gauss code. A component with no crossing has no passes.

    Arcs are numbered from 0 along each component in turn, and each ends at the pass of its number.
    """

    components: tuple[tuple[Pass, ...], ...]
    signs: tuple[int, ...]

    @property
    def packed(self) -> list[int]:
        """For the kernels: the two counts, the signs, the components' lengths, and their passes."""
        passes = [2 * x + is_over for own in self.components for x, is_over in own]
        lengths = map(len, self.components)
        return [len(self.signs), len(self.components), *self.signs, *lengths, *passes]

    @cached_property
    def arcs(self) -> list[Four]:
        """The PD code: each crossing's arcs anticlockwise, from the one that comes in under."""
        ends: dict[Pass, tuple[int, int]] = {}
        first = 0
        for passes in self.components:
            for i, each in enumerate(passes):
                ends[each] = first + i, first + (i + 1) % len(passes)
            first += len(passes)
        code = []
        for crossing, sign in enumerate(self.signs):
            under_in, under_out = ends[Pass(crossing, False)]
            over_in, over_out = ends[Pass(crossing, True)]
            if sign > 0:  # the upper strand runs from the fourth arc to the second
                code.append((under_in, over_out, under_out, over_in))
            else:
                code.append((under_in, over_in, under_out, over_out))
        return code

    @cached_property
    def strands(self) -> list[tuple[int, int]]:
        """For each crossing, the component that goes under and the one that goes over."""
        owners = [0] * (2 * len(self.signs))
        for i, passes in enumerate(self.components):
            for crossing, is_over in passes:
                owners[2 * crossing + is_over] = i
        return list(zip(owners[::2], owners[1::2], strict=True))

    @cached_property
    def neighbouring_passes(self) -> tuple[list[int], list[int]]:
        """For each pass, the next along its component, and the one before.

        A pass has the number 2 · crossing + is_over, so the other pass there is that number ^ 1.
        """
        after, before = [0] * (2 * len(self.signs)), [0] * (2 * len(self.signs))
        for component in self.components:
            passes = [2 * crossing + is_over for crossing, is_over in component]
            for this, following in zip(passes, passes[1:] + passes[:1], strict=True):
                after[this], before[following] = following, this
        return after, before

    @cached_property
    def other_end(self) -> dict[Corner, Corner]:
        """Where the arc at each place of each crossing leads."""
        return {divmod(here, 4): divmod(self._ends[here], 4) for here in self._by_arc()}

    @cached_property
    def faces(self) -> list[list[Corner]]:
        """The corners of each face. Corner k of a crossing lies between its arcs k and k + 1."""
        return [[divmod(corner, 4) for corner in face] for face in self._rounds()]

    @cached_property
    def faces_at(self) -> list[Four]:
        """For each crossing, the face in each of its corners."""
        found = [0] * len(self._ends)
        for face, corners in enumerate(self._rounds()):
            for corner in corners:
                found[corner] = face
        return list(zip(found[::4], found[1::4], found[2::4], found[3::4], strict=True))

    @cached_property
    def _ends(self) -> list[int]:
        """``other_end`` with each corner as 4 · crossing + place, which is far quicker to make."""
        entrances: list[int] = []  # where each pass comes in
        for crossing, sign in enumerate(self.signs):
            entrances += 4 * crossing, 4 * crossing + (3 if sign > 0 else 1)
        ends = [0] * (4 * len(self.signs))
        for entrance, following in zip(entrances, self.neighbouring_passes[0], strict=True):
            leaves, enters = entrance ^ 2, entrances[following]  # it leaves by the opposite place
            ends[leaves], ends[enters] = enters, leaves
        return ends

    def _by_arc(self) -> Iterator[int]:
        for here, there in enumerate(self._ends):
            if here < there:
                yield here
                yield there

    def _rounds(self) -> Iterator[list[int]]:
        """The corners of each face in turn, as numbers."""
        ends, is_seen = self._ends, bytearray(len(self._ends))
        for corner in self._by_arc():
            face = []
            while not is_seen[corner]:
                is_seen[corner] = True
                face.append(corner)
                corner = ends[corner + 1 if corner % 4 < 3 else corner - 3]  # by the next arc
            if face:
                yield face

    @cached_property
    def parts(self) -> list[list[int]]:
        """The components, in groups that do not cross each other."""
        return connected(len(self.components), dict.fromkeys(self.strands))

    @property
    def is_planar(self) -> bool:
        """By Euler's formula, a connected diagram on the sphere has 2 more faces than crossings."""
        crossed = sum(bool(self.components[part[0]]) for part in self.parts)
        return len(self.faces) == len(self.signs) + 2 * crossed

    @cached_property
    def writhes(self) -> list[int]:
        """For each component, the sum of the signs where it crosses itself."""
        writhes = [0] * len(self.components)
        for (under, over), sign in zip(self.strands, self.signs, strict=True):
            if under == over:
                writhes[under] += sign
        return writhes

    @cached_property
    def linking(self) -> list[dict[int, int]]:
        """For each component, its linking numbers that are not 0: the signs where it goes under."""
        rows: list[Counter[int]] = [Counter() for _ in self.components]
        for (under, over), sign in zip(self.strands, self.signs, strict=True):
            if under != over:
                rows[under][over] += sign
        return [{other: number for other, number in row.items() if number} for row in rows]

    def comes_in(self, crossing: int, place: int) -> bool:
        """Whether the arc at this place runs into the crossing."""
        return place in (0, 3 if self.signs[crossing] > 0 else 1)

    def mirrored(self) -> Diagram:
        components = (tuple(Pass(x, not is_over) for x, is_over in own) for own in self.components)
        return Diagram(tuple(components), tuple(-sign for sign in self.signs))

    def only(self, kept: Sequence[int]) -> Diagram:
        """The link of these components."""
        if len(kept) == len(self.components) and list(kept) == list(range(len(kept))):
            return self
        met = Counter(each.crossing for i in kept for each in self.components[i])
        return self._with(kept, {crossing for crossing, times in met.items() if times == 2})

    def simplified(self) -> Diagram:
        """The same link, without what the first two Reidemeister moves take away."""
        left = remaining_crossings(*self.neighbouring_passes, self.signs)
        if len(left) == len(self.signs):
            return self
        return self._with(range(len(self.components)), left)

    def split(self, kept: Sequence[int]) -> Iterator[tuple[list[int], Diagram]]:
        """The link of these components, simplified, as connected diagrams with their components."""
        diagram = self.only(kept).simplified()
        for part in diagram.parts:
            yield [kept[i] for i in part], diagram.only(part)

    def with_kinks(self) -> Diagram:
        """The same link, with a kink in each component that has no crossing."""
        if all(self.components):
            return self
        components, signs = list(self.components), list(self.signs)
        for i, passes in enumerate(components):
            if not passes:
                components[i] = Pass(len(signs), False), Pass(len(signs), True)
                signs.append(1)
        return Diagram(tuple(components), tuple(signs))

    def _with(self, components: Sequence[int], crossings: Collection[int]) -> Diagram:
        numbers = {crossing: i for i, crossing in enumerate(sorted(crossings))}
        passes = (
            tuple(Pass(numbers[x], is_over) for x, is_over in self.components[i] if x in numbers)
            for i in components
        )
        return Diagram(tuple(passes), tuple(self.signs[crossing] for crossing in numbers))
