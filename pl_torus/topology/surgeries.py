"""Pieces as surgeries on links, which is how they get their circuits.

L(p, q) is the slope −p/q on the unknot. A plumbing of spheres on a tree has an unknot for each
vertex, with its weight as its slope, and two unknots clasp each other for each edge.
"""

from typing import assert_never

from .links.codes import as_slope
from .links.diagram import Diagram, Pass
from .links.pd_codes import UNKNOT
from .names import Summand
from .pieces import Bundle, Lens, Piece, Plumbing, Surgery
from .snappy.fillings import more_surgeries
from .snappy.spelling import FILLED_NAME
from .surface_gluing import SurfaceGluing


def is_a_surgery(piece: Piece) -> bool:
    """Whether :func:`descriptions_of` takes it."""
    match piece:
        case Lens() | Surgery():
            return True
        case Plumbing():
            return not any(piece.genera) and len(piece.edges) == len(piece.weights) - 1
        case Bundle() | SurfaceGluing():
            return False
        case _:
            assert_never(piece)


def descriptions_of(summand: Summand) -> list[list[Surgery]]:
    """Ways to give it as a connected sum of surgeries. One of SnapPy's names has several."""
    found = [[each for piece in summand.pieces for each in _surgeries(piece)]]
    match = FILLED_NAME.fullmatch(summand.name.lstrip("-"))
    for other in more_surgeries(*match.groups()) if match else ():
        found.append(_surgeries(other.mirrored() if summand.name.startswith("-") else other))
    return found


def _surgeries(piece: Piece) -> list[Surgery]:
    """With connected diagrams, and none for the 3-sphere where that is plain."""
    match piece:
        case Lens(p, q):
            return [Surgery(UNKNOT, (as_slope((-p, q)),))] if q else []
        case Surgery():
            simple = (_surgeries(x) if isinstance(x, Lens) else [x] for x in piece.simplest)
            return [surgery for each in simple for surgery in each]
        case Plumbing():
            return _surgeries(piece.simplest if isinstance(piece.simplest, Lens) else _tree(piece))
        case Bundle() | SurfaceGluing():
            raise AssertionError(f"is_a_surgery is false for {piece}")
        case _:
            assert_never(piece)


def _tree(graph: Plumbing) -> Surgery:
    """A leg of the weights a₁, a₂, … becomes one unknot with the slope a₁ − 1 / (a₂ − …)."""
    slopes = {vertex: (weight, 1) for vertex, weight in enumerate(graph.weights)}
    neighbours = {v: {w for _, w in around} for v, around in graph.neighbours.items()}
    for leaf in [vertex for vertex, around in neighbours.items() if len(around) == 1]:
        while leaf in slopes and len(neighbours[leaf]) == 1:
            [inner] = neighbours[leaf]
            if len(neighbours[inner]) != 2:
                break
            p, q = slopes.pop(leaf)
            slopes[inner] = graph.weights[inner] * p - q, p
            neighbours[inner].remove(leaf)
            leaf = inner

    passes: dict[int, list[Pass]] = {vertex: [] for vertex in slopes}
    edges = [(u, v) for u, v, _ in graph.edges if u in slopes and v in slopes]
    for i, (u, v) in enumerate(edges):
        passes[u] += [Pass(2 * i, True), Pass(2 * i + 1, False)]
        passes[v] += [Pass(2 * i, False), Pass(2 * i + 1, True)]
    diagram = Diagram(tuple(map(tuple, passes.values())), (1,) * (2 * len(edges)))
    return Surgery(diagram, tuple(map(as_slope, slopes.values())))
