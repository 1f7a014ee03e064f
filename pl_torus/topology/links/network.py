"""The coloured sum of a connected diagram as a network of tensors, one for each crossing.

Its indices are the colours of the components and of the faces. The outside face has the colour 0,
and so a face beside it has the colour of the strand between them, and needs no index of its own.
"""

import bisect
import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ..tensor_order import products
from .colours import colours_across, third_colours
from .diagram import Diagram

type Triple = tuple[int, int, int]  # the indices of an arc's component and of its two faces

_SAMPLES = 5  # of each index, to estimate how often an arc is admissible
_TYPICAL = 15  # colours, at which diagrams are compared
_TERMS_IN_AN_ENTRY = 8  # that take as long as one entry of a crossing


class Network(NamedTuple):
    """The components have the first indices, and the faces the rest.

    Attributes:
        crossings: for each, the indices of its under strand, its over strand and its four faces.
        colours: those that each index can have. A step of 2 means that its parity is known.
        level: N − 2, the largest colour of the theory.
    """

    diagram: Diagram
    crossings: list[tuple[int, ...]]
    colours: dict[int, range]
    level: int

    def triples(self, crossing: int) -> list[Triple]:
        under, over, f0, f1, f2, f3 = self.crossings[crossing]
        arcs = [(under, f3, f0), (over, f0, f1), (under, f1, f2), (over, f2, f3)]
        return [(strand, min(f, g), max(f, g)) for strand, f, g in arcs]

    def share(self, triple: Triple) -> float:
        """About what share of the three colours with an even sum is admissible."""
        distinct = list(dict.fromkeys(triple))
        pattern = tuple(map(distinct.index, triple))
        return _share(tuple(self.colours[index] for index in distinct), pattern, self.level)


def network_of(diagram: Diagram, colours: Sequence[range], level: int, outside: int) -> Network:
    """For this outside face, and these colours of the components, which all have one step."""
    first = len(colours)
    index_of = {outside: first + outside}
    found = {**dict(enumerate(colours)), first + outside: range(0, 1, 2)}
    faces = [outside]
    for face in faces:  # it grows as we go, so the faces come by their distance from the outside
        for crossing, place in diagram.faces[face]:
            beyond = diagram.faces_at[crossing][place - 1]
            component = diagram.strands[crossing][place % 2]
            reach = colours_across(found[index_of[face]], colours[component], level)
            if beyond not in index_of:
                faces.append(beyond)
                index_of[beyond] = component if face == outside else first + beyond
            index = index_of[beyond]
            if index >= first and index != first + outside:
                known = found.setdefault(index, reach)
                low, stop = max(known.start, reach.start), min(known.stop, reach.stop)
                found[index] = range(low, stop, reach.step)
    crossings = [
        (*strands, *(index_of[face] for face in around))
        for strands, around in zip(diagram.strands, diagram.faces_at, strict=True)
    ]
    return Network(diagram, crossings, found, level)


def rough_entries(diagram: Diagram, outside: int, colours: int) -> int:
    """Those of all the crossings, if each index had so many colours and all were admissible."""
    first = len(diagram.components)
    index_of = {
        diagram.faces_at[crossing][place - 1]: diagram.strands[crossing][place % 2]
        for crossing, place in reversed(diagram.faces[outside])  # the first wins, as in a network
    }
    return sum(
        colours ** len({*own, *(index_of.get(f, first + f) for f in faces if f != outside)})
        for own, faces in zip(diagram.strands, diagram.faces_at, strict=True)
    )


def difficulty(diagram: Diagram) -> float:
    """To compare diagrams by: the entries that a surgery on it has at a typical N, if all count."""
    colours = [range(0, 2 * _TYPICAL, 2)] * len(diagram.components)
    sizes = [rough_entries(diagram, face, _TYPICAL) for face in range(len(diagram.faces))]
    total: float = min(sizes)
    network = network_of(diagram, colours, 2 * _TYPICAL - 1, outside=sizes.index(min(sizes)))
    tensors = [tuple({i for i in own if len(network.colours[i]) > 1}) for own in network.crossings]
    for left, right, kept in products(tensors, {}, attempt=0):
        total += _TYPICAL ** len({*tensors[left], *tensors[right]}) / _TERMS_IN_AN_ENTRY
        tensors.append(kept)
    return total


@lru_cache(maxsize=4096)
def _share(colours: tuple[range, ...], pattern: tuple[int, ...], level: int) -> float:
    samples = []
    for own in colours:
        count = min(len(own), _SAMPLES)
        samples.append([own[math.floor((i + 0.5) * len(own) / count)] for i in range(count)])
    if len(colours) == 3:  # the third is counted, and not sampled
        third, hits = colours[2], 0
        for a, b in itertools.product(*samples[:2]):
            least, most = third_colours(a, a, b, b, level)
            hits += bisect.bisect_right(third, most) - bisect.bisect_left(third, least)
        return max(hits, 1) / (len(samples[0]) * len(samples[1]) * len(third))
    hits = 0
    for values in itertools.product(*samples):
        a, b, c = (values[i] for i in pattern)
        least, most = third_colours(a, a, b, b, level)
        hits += least <= c <= most
    return max(hits, 1) / math.prod(map(len, samples))
