"""A small manifold as a rooted tree, worked out once so that each theory has little left to do."""

from typing import NamedTuple, assert_never

from .pieces import Bundle, Lens, Piece, Plumbing, Surgery, continued_fraction
from .surface_gluing import SurfaceGluing

Path = tuple[int, ...]  # the weights along a chain, starting nearest the root

_MOST_VERTICES = 40
_MOST_POWERS = 40  # of the first row of S, in all: more could pass the range of a float


class Node(NamedTuple):
    """A vertex where the tree branches, or that has a genus, or the root.

    Attributes:
        own: its weight, its power of the first row of S, and its cross-caps.
        legs: the chains from it that end in a leaf.
        branches: the chains from it to further nodes.
    """

    own: tuple[int, int, int]
    legs: tuple[Path, ...]
    branches: tuple[tuple[Path, Node], ...]


class Tree(NamedTuple):
    """``framing`` is the power of κ in Z, as for a plumbing."""

    root: Node
    framing: int


def small_tree(piece: Piece) -> Tree | None:
    """The piece as a tree, if it is one and is small."""
    match piece:
        case Lens(p, q):
            if not q or abs(p) + abs(q) >= 2**32:
                return None
            weights = tuple(-a for a in continued_fraction(p, q))
            edges = tuple((v, v + 1, 1) for v in range(len(weights) - 1))
            return _as_tree(Plumbing(weights, (0,) * len(weights), edges))
        case Plumbing():
            return _as_tree(piece)
        case Bundle() | Surgery() | SurfaceGluing():
            return None
        case _:
            assert_never(piece)


def _as_tree(graph: Plumbing) -> Tree | None:
    if not len(graph.edges) < len(graph.weights) <= _MOST_VERTICES:
        return None
    if sum(map(abs, graph.exponents)) > _MOST_POWERS:
        return None
    neighbours = graph.neighbours

    def onward(vertex: int, previous: int | None) -> list[int]:
        return [other for _, other in neighbours[vertex] if other != previous]

    def node(vertex: int, previous: int | None) -> Node:
        legs, branches = [], []
        for here in onward(vertex, previous):
            path, last = [], vertex
            while not graph.genera[here] and len(neighbours[here]) == 2:
                path.append(graph.weights[here])
                last, [here] = here, onward(here, last)
            if graph.genera[here] or len(neighbours[here]) > 2:
                branches.append((tuple(path), node(here, last)))
            else:
                legs.append((*path, graph.weights[here]))
        own = graph.weights[vertex], graph.exponents[vertex], max(-graph.genera[vertex], 0)
        return Node(own, tuple(legs), tuple(branches))

    # A chain is rooted in its middle, since half a chain is far more likely to have been seen.
    is_chain = graph.nodes == [0] and not graph.genera[0] and len(neighbours[0]) <= 2
    return Tree(node(len(graph.weights) // 2 if is_chain else graph.nodes[0], None), graph.framing)
