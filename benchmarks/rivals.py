"""What a capable user would write in NumPy for a graph manifold, given S and the graph."""

from functools import cache
from typing import NamedTuple

import numpy as np

import pl_torus as pt
from pl_torus.topology.trees import Node


class Rooted(NamedTuple):
    """A tree's vertices, each before its parent: (parent, weight, power of S's first row)."""

    vertices: list[tuple[int, int, int]]
    signature: int


def su2(N: int) -> tuple[np.ndarray, np.ndarray]:
    """S, which is real, and the twists."""
    j = np.arange(1, N)
    S = np.sqrt(2 / N) * np.sin(np.pi * np.outer(j, j) / N)
    return S, np.exp(0.5j * np.pi * (j * j - 1) / N)


def rooted(manifold: pt.Manifold) -> Rooted | None:
    """Our own plumbing of the manifold, if that is one tree with no cross-caps."""
    piece, *others = manifold._pieces
    if others or not hasattr(piece, "edges"):
        return None
    if len(piece.edges) >= len(piece.weights) or min(piece.genera) < 0:
        return None
    order, parents = [0], {0: 0}
    for vertex in order:
        for _, other in piece.neighbours[vertex]:
            if other not in parents:
                parents[other] = vertex
                order.append(other)
    order.reverse()
    vertices = [(order.index(parents[v]), piece.weights[v], piece.exponents[v]) for v in order]
    return Rooted(vertices, (sum(piece.weights) - piece.framing) // 3)


def dense_tree_sum(S: np.ndarray, twists: np.ndarray, tree: Rooted) -> complex:
    """Pass a vector up the tree. A real S multiplies its two parts without being made complex."""
    first_row, is_real = S[0].real, S.dtype == float
    vectors = [
        twists**weight * first_row**power if power else twists**weight
        for _, weight, power in tree.vertices
    ]
    for vector, (parent, _, _) in zip(vectors[:-1], tree.vertices, strict=False):
        if is_real:
            vectors[parent] *= (S @ vector.view(float).reshape(-1, 2)).view(complex)[:, 0]
        else:
            vectors[parent] *= S @ vector
    anomaly = first_row**2 @ twists / first_row[0]
    return vectors[-1].sum() * anomaly**-tree.signature


class RememberingSum:
    """The same sum for many trees in one theory. Like us, it remembers legs and nodes."""

    def __init__(self, S: np.ndarray, twists: np.ndarray) -> None:
        first_row = S[0].real
        anomaly = first_row**2 @ twists / first_row[0]
        self.S = S
        self.own = cache(lambda weight, power: twists**weight * first_row**power)
        self.phase = cache(lambda signature: anomaly**-signature)
        self.leg = cache(self.make_leg)

    def across(self, vector: np.ndarray) -> np.ndarray:
        return (self.S @ vector.view(float).reshape(-1, 2)).view(complex)[:, 0]

    def make_leg(self, path: tuple[int, ...]) -> np.ndarray:
        if len(path) == 1:
            return self.across(self.own(path[0], 1))
        return self.across(self.own(path[0], 0) * self.leg(path[1:]))

    def at(self, node: Node) -> np.ndarray:
        vector = self.own(*node.own[:2])
        for path in node.legs:
            vector = vector * self.leg(path)
        for path, child in node.branches:
            passed = self.across(self.at(child))
            for weight in reversed(path):
                passed = self.across(self.own(weight, 0) * passed)
            vector = vector * passed
        return vector

    def __call__(self, root: Node, signature: int) -> complex:
        return self.at(root).sum() * self.phase(signature)


def by_einsum(N: int, weights: list[int], edges: list[tuple[int, int]]) -> complex:
    """Any plumbing of spheres, in the order of contraction that NumPy finds."""
    (S, twists), form, operands = su2(N), np.diag(np.array(weights, float)), []
    degrees = np.bincount(np.ravel(edges))
    for u, v in edges:
        form[u, v] = form[v, u] = form[u, v] + 1
        operands += [S, [u, v]]
    for v, weight in enumerate(weights):
        operands += [twists**weight * S[0] ** (2.0 - degrees[v]), [v]]
    signature = np.sign(np.linalg.eigvalsh(form).round(8)).sum()
    anomaly = S[0] ** 2 @ twists / S[0, 0]
    return np.einsum(*operands, [], optimize=("greedy", 2**26)) * anomaly**-signature
