"""Z of a plumbing, as a sum over an anyon a at each node:

    Z = κ^framing Σ ∏_nodes ρ(T^weight)_aa S_0a^(χ − degree) ν_a^(cross-caps) ∏_chains ρ(U)_ab

Here ν is the Frobenius–Schur indicator, and a chain that ends in a leaf has the vacuum for b. The
sum is written once, for any :class:`Arithmetic`. :mod:`order` says in which order it goes.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cache, lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from ...algebra.words import Matrix
from ...topology.pieces import Chain, Plumbing
from .order import Nodes, Order, Visit

_FEW_ANYONS, _KEPT_TENSORS = 32, 64


class Arithmetic[Tensor](ABC):
    """Tensors with an axis over the anyons for each of some nodes. A number has one entry.

    Attributes:
        indicators: ν for each anyon.
    """

    indicators: NDArray[np.int64]

    @abstractmethod
    def column(self, matrix: Matrix, anyon: int) -> Tensor:
        """One column of ρ(matrix). The vacuum is the anyon 0."""

    @abstractmethod
    def diagonal(self, matrix: Matrix) -> Tensor:
        """The diagonal of ρ(matrix)."""

    @abstractmethod
    def whole(self, matrix: Matrix) -> Tensor:
        """All of ρ(matrix)."""

    @abstractmethod
    def sines(self, exponent: int) -> Tensor:
        """S_0a to a power."""

    @abstractmethod
    def apply(self, matrix: Matrix, vector: Tensor) -> Tensor:
        """ρ(matrix) times a vector."""

    @abstractmethod
    def times(self, left: Tensor, right: Tensor) -> Tensor:
        """Entry by entry."""

    @abstractmethod
    def plus(self, left: Tensor, right: Tensor) -> Tensor:
        """The sum of two numbers."""

    @abstractmethod
    def total(self, vector: Tensor, anyon: int | None = None) -> Tensor:
        """The sum of the entries, or one anyon's entry alone."""

    @abstractmethod
    def signed(self, vector: Tensor, signs: NDArray[np.int64]) -> Tensor:
        """Each entry times 1, −1 or 0."""

    @abstractmethod
    def contract(self, subscripts: str, left: Tensor, right: Tensor) -> Tensor:
        """As ``numpy.einsum``."""


def state_sum[Tensor](graph: Plumbing, order: Order, numbers: Arithmetic[Tensor]) -> Tensor:
    """Z without its power of κ."""
    chains_at: dict[int, list[Chain]] = {node: [] for node in graph.nodes}
    for chain in graph.chains:
        chains_at[chain.start].append(chain)
        if chain.end is not None and chain.end != chain.start:
            chains_at[chain.end].append(chain)

    # Nodes and chains repeat their matrices. With few anyons, making one costs more than using it.
    keep = lru_cache(_KEPT_TENSORS if len(numbers.indicators) <= _FEW_ANYONS else 0)
    get_sines, get_column = keep(numbers.sines), keep(numbers.column)
    get_diagonal, get_whole = keep(numbers.diagonal), keep(numbers.whole)

    def factors(node: int) -> Iterator[Tensor]:
        """All that depends on this node's anyon alone."""
        sines = get_sines(graph.exponents[node])
        cross_caps = -graph.genera[node]
        if cross_caps > 0:
            sines = numbers.signed(sines, numbers.indicators ** (1 if cross_caps % 2 else 2))
        yield sines
        if graph.weights[node]:
            yield get_diagonal((1, graph.weights[node], 0, 1))
        for chain in chains_at[node]:
            if chain.end is None:
                yield get_column(chain.signed, 0)
            elif chain.end == chain.start:
                yield get_diagonal(chain.signed)

    def own_vector(node: int) -> Tensor:
        return reduce(numbers.times, factors(node))

    if any(visit.is_cut for visit in order.visits):  # they are needed again for each anyon
        own_vector = cache(own_vector)

    def vector_at(node: int, incoming: dict[int, Tensor]) -> Tensor:
        if node in incoming:
            return numbers.times(own_vector(node), incoming.pop(node))
        return own_vector(node)

    def pass_on(incoming: dict[int, Tensor], node: int, vector: Tensor) -> None:
        incoming[node] = numbers.times(incoming[node], vector) if node in incoming else vector

    def finish(visits: list[Visit], incoming: dict[int, Tensor], scalars: list[Tensor]) -> Tensor:
        """The sum over these nodes, given what the earlier ones have passed on to them."""
        for position, visit in enumerate(visits):
            vector = vector_at(visit.node, incoming)
            if visit.is_cut:
                rest = visits[position + 1 :]
                anyons = range(len(numbers.indicators))
                terms = (cut(visit, vector, anyon, rest, dict(incoming)) for anyon in anyons)
                scalars.append(reduce(numbers.plus, terms))
                break
            if visit.chains:
                [(other, matrix)] = visit.chains
                pass_on(incoming, other, numbers.apply(matrix, vector))
            else:
                scalars.append(numbers.total(vector))
        if order.nodes:
            scalars.append(eliminated(incoming))
        return reduce(numbers.times, scalars)

    def cut(
        visit: Visit, vector: Tensor, anyon: int, rest: list[Visit], incoming: dict[int, Tensor]
    ) -> Tensor:
        for other, matrix in visit.chains:
            pass_on(incoming, other, numbers.column(matrix, anyon))
        return finish(rest, incoming, [numbers.total(vector, anyon)])

    def eliminated(incoming: dict[int, Tensor]) -> Tensor:
        axes, count = order.axes, len(order.nodes) + len(order.chains)
        made: dict[int, Tensor] = {}

        def tensor(number: int) -> Tensor:
            """Each is made only when it is needed, and is needed once."""
            if number < len(order.nodes):
                return vector_at(order.nodes[number], incoming)
            if number < count:
                return get_whole(order.chains[number - len(order.nodes)][2])
            return made.pop(number)

        for number, (left, right, kept) in enumerate(order.products, count):
            subscripts = _subscripts(axes[left], axes[right], kept)
            made[number] = numbers.contract(subscripts, tensor(left), tensor(right))
        return tensor(len(axes) - 1)

    return finish(order.visits, {}, [])


def _subscripts(left: Nodes, right: Nodes, kept: Nodes) -> str:
    letters = dict(zip({*left, *right}, "abcdefghijklmnopqrstuvwxyzABCDEF", strict=False))
    first, second, result = ("".join(letters[x] for x in nodes) for nodes in (left, right, kept))
    return f"{first},{second}->{result}"
