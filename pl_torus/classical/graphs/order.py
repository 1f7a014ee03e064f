"""The order in which a state sum takes the nodes of a graph, and the work that follows from it.

Leaves go first, one vector at a time. What is left has cycles, and with d anyons there are two ways
on. *Cutting* fixes the anyon of a node, and sums over it last: that takes little memory, but a
factor of d for each cut. *Eliminating* multiplies the nodes' vectors and the chains' matrices out,
as a link's crossings are: that takes d to the power of the graph's width.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..._support import timings
from ..._support.limits import Cost, fastest, least
from ...algebra.words import Matrix, transposed
from ...topology.pieces import Plumbing
from ...topology.tensor_order import Product, attempts_for, is_worth_searching, products

Nodes = tuple[int, ...]
Links = dict[int, dict[int, tuple[int, Matrix]]]  # node ↦ chain ↦ the other node, and its matrix

_MOST_CUTS = 64  # more could never finish
_MOST_AXES = 30  # that NumPy takes


class Visit(NamedTuple):
    """A node leaves the sum, with the chains to the nodes that are still in it.

    With one such chain it is a leaf, and with none a root. With more it is cut.
    """

    node: int
    chains: list[tuple[int, Matrix]]  # the other node, and the matrix from there to here

    @property
    def is_cut(self) -> bool:
        return len(self.chains) > 1


class Order(NamedTuple):
    """The visits, and then the elimination of whatever they have left.

    Attributes:
        nodes: those that are left. Their vectors are the first tensors.
        chains: those between them, as (row, column, matrix). Their matrices are the next tensors.
        products: each gives the next tensor. The last is a number.
    """

    visits: list[Visit]
    nodes: list[int]
    chains: list[tuple[int, int, Matrix]]
    products: list[Product]

    @property
    def axes(self) -> list[Nodes]:
        """The nodes of each tensor."""
        first: list[Nodes] = [(v,) for v in self.nodes]
        first += [(u, v) for u, v, _ in self.chains]
        return first + [product.kept for product in self.products]


class Workload(NamedTuple):
    """What a state sum does, whatever its numbers are.

    Attributes:
        vectors: how many it makes.
        applications: to how many of them it applies a matrix.
        matrices: how many it writes out.
        products: how many products of tensors it takes,
        terms: and how many terms they have in all.
        largest: the entries of the largest tensor; 0 with none.
    """

    vectors: int
    applications: int
    matrices: int
    products: int
    terms: int
    largest: int


def cheapest(graph: Plumbing, anyons: int, price: Callable[[Workload], Cost]) -> tuple[Order, Cost]:
    """The fastest order within the limits, or the fastest of all if none is."""
    links = _links(graph)
    leaves = _take_leaves(links, list(links))
    orders = {"eliminating": _eliminating(leaves, links, anyons)}
    if links and (cutting := _cutting(leaves, links)):
        orders["cutting"] = cutting
    costs = {way: price(_work(graph, order, anyons)) for way, order in orders.items()}
    each = timings.GRAPH_PLAN * len(orders["eliminating"].products)
    for attempt in range(1, attempts_for(len(orders["eliminating"].products)) + 1):
        if not each or not is_worth_searching(attempt * each, least(costs).nanoseconds):
            break
        way = f"attempt {attempt}"
        orders[way] = _eliminating(leaves, links, anyons, attempt)
        costs[way] = price(_work(graph, orders[way], anyons))
    way = fastest(costs)
    return orders[way], costs[way]


def _links(graph: Plumbing) -> Links:
    links: Links = {node: {} for node in graph.nodes}
    for i, chain in enumerate(graph.chains):
        if chain.end is not None and chain.end != chain.start:
            links[chain.end][i] = chain.start, chain.signed
            links[chain.start][i] = chain.end, transposed(chain.signed)
    return links


def _take_leaves(links: Links, candidates: list[int]) -> list[Visit]:
    """Remove the candidates that are leaves, and whatever becomes a leaf by that."""
    visits = []
    while candidates:
        node = candidates.pop()
        if node in links and len(links[node]) <= 1:
            visits.append(_take(links, node))
            candidates += [other for other, _ in visits[-1].chains]
    return visits


def _take(links: Links, node: int) -> Visit:
    own = links.pop(node)
    for i, (other, _) in own.items():
        del links[other][i]
    return Visit(node, list(own.values()))


def _cutting(leaves: list[Visit], links: Links) -> Order | None:
    """Cut the node with the most chains, until no cycle is left."""
    left = {node: dict(own) for node, own in links.items()}
    visits = list(leaves)
    for _ in range(_MOST_CUTS):
        cut = _take(left, max(left, key=lambda node: len(left[node])))
        visits += [cut, *_take_leaves(left, [other for other, _ in cut.chains])]
        if not left:
            return Order(visits, [], [], [])
    return None


def _eliminating(leaves: list[Visit], links: Links, anyons: int, attempt: int = 0) -> Order:
    chains = [(u, v, matrix) for v in links for u, matrix in links[v].values() if u < v]
    order = Order(leaves, list(links), chains, [])
    sizes = dict.fromkeys(links, max(anyons, 2))
    return order._replace(products=products(order.axes, sizes, attempt))


def _work(graph: Plumbing, order: Order, anyons: int) -> Workload:
    vectors = 2 * len(graph.nodes) + len(graph.chains)
    applications = 0
    branches = 1
    for visit in order.visits:
        if visit.is_cut:
            branches *= anyons
        vectors += branches * (1 + len(visit.chains))
        if len(visit.chains) == 1:
            applications += branches
    axes = order.axes
    rank = max(map(len, axes), default=0)
    size = anyons if rank <= _MOST_AXES else max(anyons, 2)
    terms = sum(size ** len({*axes[left], *axes[right]}) for left, right, _ in order.products)
    largest = size**rank if rank else 0
    return Workload(vectors, applications, len(order.chains), len(order.products), terms, largest)
