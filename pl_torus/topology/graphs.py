"""A plumbing graph in the forms in which people hold one."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from .._support.checks import in_full, ordered, plain, shown, whole, whole_numbers
from .._support.limits import require
from ..algebra.notation import AmbiguousInputError

type Edge = tuple[int, int, int]  # two vertices and a sign
type PerVertex = Iterable[int] | Mapping[Hashable, int]
type WeightsLike = PerVertex | Iterable[Iterable[int]]
type EdgesLike = Iterable[Sequence[object]] | Iterable[Iterable[int]]

_EDGE = 600  # bytes


class Graph(NamedTuple):
    """With its vertices numbered from 0."""

    weights: list[int]
    genera: list[int]
    edges: list[Edge]

    def require_one_direction(self) -> None:
        """Raise if every edge is listed in both directions, as in an adjacency list."""
        edges = Counter((u, v, sign) for u, v, sign in self.edges if u != v)
        if edges and edges == Counter((v, u, sign) for u, v, sign in edges.elements()):
            single = [(u, v, sign) for u, v, sign in self.edges if u <= v]
            double = [(min(u, v), max(u, v), sign) for u, v, sign in self.edges]
            raise AmbiguousInputError(
                "every edge is listed in both directions, which is ambiguous: write "
                f"{self._replace(edges=single)} for single edges, or "
                f"{self._replace(edges=double)} for double edges"
            )

    def __str__(self) -> str:
        def join(numbers: Iterable[int]) -> str:
            return ",".join(map(in_full, numbers))

        edges = ",".join(f"({join(edge if edge[2] < 0 else edge[:2])})" for edge in self.edges)
        genera = f", [{join(self.genera)}]" if any(self.genera) else ""
        return f"Plumbing([{join(self.weights)}], [{edges}]{genera})"


def as_graph(weights: WeightsLike, edges: EdgesLike | None, genera: PerVertex | None) -> Graph:
    places = None
    if isinstance(weights, Mapping):
        places = {vertex: place for place, vertex in enumerate(weights)}
        weights = list(weights.values())
    if edges is None:
        numbers, links = _without_edges(weights)
    else:
        numbers = whole_numbers(weights, "weights")
        links = [_edge(edge, len(numbers), places) for edge in _listed_edges(edges)]
    return Graph(numbers, _genera(genera, len(numbers), places), links)


def _without_edges(given: WeightsLike) -> tuple[list[int], list[Edge]]:
    """An intersection matrix, or the weight of a single vertex."""
    expected = "an intersection matrix, or weights that come with edges"
    rows = ordered(given.toarray() if hasattr(given, "toarray") else given, "weights", expected)
    if not any(isinstance(plain(row), Iterable) for row in rows):
        if len(rows) > 1:
            raise ValueError(
                "several weights need their edges, as in [(0,1)], or [] for none; or give the "
                "intersection matrix alone"
            )
        return whole_numbers(rows, "weights"), []
    matrix = [whole_numbers(row, "a row of the intersection matrix") for row in rows]
    if any(len(row) != len(matrix) for row in matrix):
        raise ValueError(f"an intersection matrix is square; got {shown(matrix)}")
    edges: list[Edge] = []
    for u, row in enumerate(matrix):
        for v in range(u + 1, len(matrix)):
            if row[v] != matrix[v][u]:
                raise ValueError(
                    f"an intersection matrix is symmetric; its entry ({u},{v}) is {shown(row[v])}, "
                    f"and ({v},{u}) is {shown(matrix[v][u])}"
                )
            if row[v]:  # an entry ±k stands for k edges of that sign
                count = len(edges) + abs(row[v])
                require(
                    "memory", _EDGE * count, "a plumbing of this many edges", "check the matrix"
                )
                edges += [(u, v, 1 if row[v] > 0 else -1)] * abs(row[v])
    return [row[v] for v, row in enumerate(matrix)], edges


def _listed_edges(edges: EdgesLike) -> list[Sequence[object]]:
    if callable(edges) and isinstance(edges, Iterable):
        edges = list(edges())  # networkx's view, which then leaves out the keys of parallel edges
    if isinstance(edges, set | frozenset):
        edges = sorted(edges, key=repr)
    return ordered(edges, "edges", "a list of pairs of vertices")


def _edge(edge: Sequence[object], count: int, places: Mapping[Hashable, int] | None) -> Edge:
    entries = ordered(edge, "an edge", "a pair of vertices")
    # Sage gives an edge the label None, and networkx a dictionary of data.
    label = entries[2] if len(entries) == 3 else None
    if isinstance(label, Mapping):
        label = label.get("sign", label.get("weight"))
    sign = 1 if label is None else whole(label, "the sign of an edge")
    if places is None:
        ends = [whole(end, "each end of an edge") for end in entries[:2]]
    else:
        ends = [places.get(_key(end), -1) for end in entries[:2]]
    if len(entries) not in (2, 3) or abs(sign) != 1 or not all(0 <= end < count for end in ends):
        vertices = f"0 … {count - 1}" if places is None else "that have weights"
        raise ValueError(
            f"an edge is two of the vertices {vertices}, and perhaps a sign ±1; got {shown(edge)}. "
            "A matrix goes in place of the weights, with them on its diagonal"
        )
    return ends[0], ends[1], sign


def _genera(
    genera: PerVertex | None, count: int, places: Mapping[Hashable, int] | None
) -> list[int]:
    if isinstance(genera, Mapping):
        vertices = range(count) if places is None else places
        if strangers := [vertex for vertex in genera if vertex not in vertices]:
            raise ValueError(f"genera has the vertex {shown(strangers[0])}, which has no weight")
        genera = [genera.get(vertex, 0) for vertex in vertices]
    numbers = [0] * count if genera is None else whole_numbers(genera, "genera")
    if len(numbers) != count:
        raise ValueError(f"genera needs one entry for each of the {count} weights")
    return numbers


def _key(vertex: object) -> Hashable:
    vertex = plain(vertex)
    return tuple(vertex) if isinstance(vertex, list) else vertex
