"""The summands of a manifold: lens spaces, bundles, plumbings, surgeries and splittings."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from typing import NamedTuple

from .._support.checks import Pair
from ..algebra.monodromy import Monodromy
from ..algebra.words import IDENTITY, LETTERS, Matrix, product
from .forms import Inertia, Sparse, connected, inertia
from .homology import cokernel
from .links.diagram import Diagram
from .surface_gluing import SurfaceGluing

type Homology = tuple[list[int], int]  # the orders of cyclic groups, and a further rank


class Lens(NamedTuple):
    """L(p, q), which is −p/q surgery on the unknot."""

    p: int
    q: int

    def mirrored(self) -> Lens:
        return Lens(self.p, -self.q)

    def homology(self) -> Homology:
        return [abs(self.p)], 0

    @property
    def gluing(self) -> Monodromy:
        """A matrix with the bottom row (p, q)."""
        p, q = self
        a = pow(q, -1, abs(p)) if p else q
        return Monodromy([a, (a * q - 1) // p if p else 0, p, q])


class Bundle(NamedTuple):
    g: Monodromy

    def mirrored(self) -> Bundle:
        return Bundle(self.g.inverse())

    def homology(self) -> Homology:
        return list(self.g._torsion), 1


class Chain(NamedTuple):
    """A path from a node through vertices of genus 0 and degree 2, as S T^e₁ S ⋯ T^eₖ S.

    Attributes:
        end: the node where it ends, or None if it ends in a leaf.
        sign: the product of −1 times each edge's sign.
    """

    start: int
    end: int | None
    matrix: Matrix
    sign: int

    @property
    def signed(self) -> Matrix:
        """A positive edge carries ρ(−S), which differs from ρ(S) unless anyons are self-dual."""
        a, b, c, d = self.matrix
        return self.sign * a, self.sign * b, self.sign * c, self.sign * d


@dataclass(frozen=True)
class Plumbing:
    """A connected graph of circle bundles over surfaces. A negative genus counts cross-caps."""

    weights: tuple[int, ...]
    genera: tuple[int, ...]
    edges: tuple[tuple[int, int, int], ...]  # two vertices and a sign

    def mirrored(self) -> Plumbing:
        edges = tuple((u, v, -sign) for u, v, sign in self.edges)
        return Plumbing(tuple(-e for e in self.weights), self.genera, edges)

    def homology(self) -> Homology:
        """Each fibre is a generator. Cross-caps give it the order 2, and add a generator."""
        rows, count = self._form(), len(self.weights)
        rank = len(self.edges) - count + 1
        for v, genus in enumerate(self.genera):
            rank += 2 * genus if genus >= 0 else -genus - 1
            if genus < 0:
                rows[v][count], rows[count] = 2, {v: 2}
                count += 1
        return cokernel(rows), rank

    @cached_property
    def framing(self) -> int:
        """The power of κ in Z when each twist is written as ρ(T): Σ weights − 3 · signature."""
        kept = {v for v, genus in enumerate(self.genera) if genus >= 0}
        form = {
            v: {w: x for w, x in row.items() if w in kept}
            for v, row in self._form().items()
            if v in kept
        }
        return sum(self.weights) - 3 * inertia(form).signature

    @cached_property
    def exponents(self) -> list[int]:
        """For each vertex, the Euler characteristic of its surface less its degree."""
        return [
            (2 - 2 * genus if genus >= 0 else 2 + genus) - len(self.neighbours[v])
            for v, genus in enumerate(self.genera)
        ]

    @cached_property
    def nodes(self) -> list[int]:
        """The vertices that lie on no chain; or, if the graph is one chain, the first vertex."""
        return [v for v in self.neighbours if self.genera[v] or len(self.neighbours[v]) > 2] or [0]

    @cached_property
    def chains(self) -> list[Chain]:
        chains, walked, nodes = [], set(), set(self.nodes)
        for start in self.nodes:
            for edge, vertex in self.neighbours[start]:
                if edge in walked:
                    continue
                matrix, sign = LETTERS["S"], 1
                while True:
                    walked.add(edge)
                    sign *= -self.edges[edge][2]
                    if vertex in nodes:
                        chains.append(Chain(start, vertex, matrix, sign))
                        break
                    matrix = product(matrix, _passing(self.weights[vertex]))
                    if not (onward := [x for x in self.neighbours[vertex] if x[0] != edge]):
                        chains.append(Chain(start, None, matrix, sign))
                        break
                    [(edge, vertex)] = onward
        return chains

    @cached_property
    def simplest(self) -> Piece:
        """The same manifold as a lens space or a bundle, where the graph plainly shows that."""
        if len(self.nodes) > 1:
            return self
        [node], chains = self.nodes, self.chains
        weight, genus = self.weights[node], self.genera[node]
        if genus == 0 and len(self.neighbours[node]) <= 2:
            if chains and chains[0].end is not None:  # a cycle
                whole = product((1, weight, 0, 1), chains[0].matrix)
                return Bundle(Monodromy([chains[0].sign * x for x in whole]))
            # Reading a chain backwards exchanges its diagonal entries; S stands for none.
            (a, b, c, d), right, *_ = [chain.matrix for chain in chains] + [LETTERS["S"]] * 2
            return Lens(*reduce(product, [(d, b, c, a), (1, weight, 0, 1), right])[2:])
        if any(chain.end is not None or not chain.matrix[2] for chain in chains):
            return self
        slopes = [Fraction(-chain.matrix[0], chain.matrix[2]) for chain in chains]  # β / α
        euler = weight - sum(slopes)
        fibres = tuple(sorted(x % 1 for x in slopes if x % 1))
        if genus in (1, -2) and not fibres:  # over the torus or the Klein bottle
            sign = 1 if genus == 1 else -1
            return Bundle(Monodromy([sign, sign * int(euler), 0, sign]))
        for word, betas in _FLAT.items() if genus == 0 and euler == 0 else ():
            for power in (1, -1):
                if fibres == tuple(sorted(Fraction(power, alpha) % 1 for alpha in betas)):
                    return Bundle(Monodromy(word) ** power)
        return self

    @cached_property
    def neighbours(self) -> dict[int, list[tuple[int, int]]]:
        """For each vertex, the (edge, other end) of each edge at it. A loop counts twice."""
        neighbours: dict[int, list[tuple[int, int]]] = {v: [] for v in range(len(self.weights))}
        for edge, (u, v, _) in enumerate(self.edges):
            neighbours[u].append((edge, v))
            neighbours[v].append((edge, u))
        return neighbours

    def _form(self) -> Sparse:
        form: Sparse = {v: defaultdict(int, {v: e}) for v, e in enumerate(self.weights)}
        for u, v, sign in self.edges:
            form[u][v] += sign
            form[v][u] += sign
        return {v: {w: x for w, x in row.items() if x} for v, row in form.items()}


@dataclass(frozen=True)
class Surgery:
    """A link with a slope (p, q) on each component, where q is not negative.

    A slope p/q = a₁ − 1/(a₂ − …) is the whole slope a₁, with a chain of unknots that has the slopes
    a₂, … hanging from the component.
    """

    diagram: Diagram
    slopes: tuple[Pair, ...]

    def mirrored(self) -> Surgery:
        slopes = tuple((-p, q) if q else (p, q) for p, q in self.slopes)
        return Surgery(self.diagram.mirrored(), slopes)

    def homology(self) -> Homology:
        return cokernel(self.form), 0

    @cached_property
    def simplest(self) -> list[Lens | Surgery]:
        """Summands with connected diagrams. The slope 1/0 puts back what was taken out."""
        kept = [i for i, (_, q) in enumerate(self.slopes) if q]
        pieces: list[Lens | Surgery] = []
        for part, diagram in self.diagram.split(kept):
            slopes = tuple(self.slopes[i] for i in part)
            p, q = slopes[0]
            pieces.append(Surgery(diagram, slopes) if diagram.signs else Lens(p, -q))
        return pieces or [Lens(1, 0)]

    @cached_property
    def gluings(self) -> list[Matrix]:
        """For each component, T^a₁ S T^a₂ S ⋯, whose first column is its slope."""
        return [reduce(product, map(_passing, chain), IDENTITY) for chain in self._chains]

    @property
    def framing(self) -> int:
        """The power of κ in Z when each twist is written as ρ(T): Σ slopes − 3 · signature."""
        return sum(map(sum, self._chains)) - 3 * self.inertia.signature

    @cached_property
    def _chains(self) -> list[list[int]]:
        return [continued_fraction(p, q) for p, q in self.slopes]

    @cached_property
    def inertia(self) -> Inertia:
        return inertia(self.form)

    @cached_property
    def form(self) -> Sparse:
        """The linking matrix of the link and its chains, with the whole slopes on its diagonal."""
        rows: Sparse = {}
        spare = itertools.count(len(self.slopes))
        for i, chain in enumerate(self._chains):
            if chain:
                linked = {j: x for j, x in self.diagram.linking[i].items() if self._chains[j]}
                rows[i] = {i: chain[0], **linked}
                previous = i
                for slope, unknot in zip(chain[1:], spare, strict=False):
                    rows[unknot] = {unknot: slope, previous: 1}
                    rows[previous][unknot] = 1
                    previous = unknot
        return {v: {w: x for w, x in row.items() if x} for v, row in rows.items()}


type Piece = Lens | Bundle | Plumbing | Surgery | SurfaceGluing

# The flat bundles are Seifert spaces over the sphere, with the fibres (α, 1) up to whole twists.
_FLAT = {"S^2": (2, 2, 2, 2), "(ST)^2": (3, 3, 3), "S": (2, 4, 4), "ST": (2, 3, 6)}


class PlumbingBuilder:
    """Turns Seifert pieces and gluing matrices into a plumbing with short chains."""

    def __init__(self) -> None:
        self._weights: list[int] = []
        self._genera: list[int] = []
        self._edges: list[tuple[int, int, int]] = []

    def seifert(self, fibres: Iterable[Sequence[int]], genus: int) -> int:
        """Add a Seifert piece, and return its centre. A fibre (α, β) is a leg of slope α / β."""
        centre = self._vertex(0, genus)
        for alpha, beta in fibres:
            # β / α = w − 1 / (a₁ − 1 / (a₂ − …)). The twists w leave the centre's weight.
            twists, *leg = continued_fraction(beta, alpha)
            self._weights[centre] -= twists
            self._path([centre, *(self._vertex(-a) for a in leg)], 1)
        return centre

    def glue(self, start: int, end: int, matrix: Matrix) -> None:
        """Join two centres so that (f₁, o₁) = matrix · (f₀, o₀), for a determinant of −1.

        An edge is J = [[0, 1], [1, 0]], and a vertex of weight e followed by an edge is T^−e S. So
        Euclid's algorithm on matrix · J gives the weights, from the last to the first.
        """
        b, a, d, c = matrix
        powers = continued_fraction(a, c)
        for q in powers:
            a, b, c, d = c, d, q * c - a, q * d - b
        sign = a
        if b:  # what is left is ±T^k, which is ∓T^k S T^0 S
            powers, sign = [*powers, a * b, 0], -a
        self._path([start, *(self._vertex(-q) for q in reversed(powers)), end], sign)

    def finish(self) -> Plumbing:
        return Plumbing(tuple(self._weights), tuple(self._genera), tuple(self._edges))

    def _vertex(self, weight: int, genus: int = 0) -> int:
        self._weights.append(weight)
        self._genera.append(genus)
        return len(self._weights) - 1

    def _path(self, vertices: list[int], sign: int) -> None:
        for i, (u, v) in enumerate(itertools.pairwise(vertices)):
            self._edges.append((u, v, 1 if i else sign))


def components(
    weights: Sequence[int], genera: Sequence[int], edges: Sequence[tuple[int, int, int]]
) -> Iterator[Plumbing]:
    """The connected parts of a graph, whose manifold is their connected sum."""
    parts = connected(len(weights), edges)
    places = {v: (i, number) for i, part in enumerate(parts) for number, v in enumerate(part)}
    links: list[list[tuple[int, int, int]]] = [[] for _ in parts]
    for u, v, sign in edges:
        links[places[u][0]].append((places[u][1], places[v][1], sign))
    for part, own in zip(parts, links, strict=True):
        yield Plumbing(tuple(weights[v] for v in part), tuple(genera[v] for v in part), tuple(own))


def _passing(weight: int) -> Matrix:
    return weight, -1, 1, 0  # T^weight S


def continued_fraction(numerator: int, denominator: int) -> list[int]:
    """q₁ − 1 / (q₂ − …), with nearest whole numbers, which makes it logarithmically short."""
    terms = []
    while denominator:
        terms.append(q := (2 * numerator + denominator) // (2 * denominator))
        numerator, denominator = denominator, q * denominator - numerator
    return terms
