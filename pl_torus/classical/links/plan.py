"""How a diagram's sum is to be done: its outside face, the order of its products, and its slices.

Tensors are sparse, since most colours are not admissible. So their sizes are estimates. Nothing
here depends on a clock, and one problem always gets one plan.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from ..._support import timings
from ..._support.limits import Cost, in_force
from ..._support.threads import cores
from ...topology.links.network import Network, Triple, network_of, rough_entries
from ...topology.tensor_order import Indices, Product, attempts_for, is_worth_searching, products
from .problem import ColouredSum
from .summation import WORTH_SHARING

KEY_BITS = 62  # an entry's colours are packed into one machine word
SHARED_SERIES = 2**27  # bytes, for the series that several crossings or slices have in common

_MOST_FACES = 12  # that are tried as the outside one, the largest first
_MOST_FOR_A_SURGERY = 3
_MOST_OPTIONS = 3  # that are compared for the next index to slice
_IN_CACHE = 2**22  # bytes of a tensor, past which its entries take longer
_UNEVENNESS = 4  # how much larger than the mean the largest slice may be
_LEEWAY = 4  # by which memory may pass a lower limit that is only aimed at
_HUGE = 600.0  # a logarithm past which nothing could be done, and floats would soon overflow


class Price(NamedTuple):
    """What one kind of number takes: nanoseconds for each unit of work, and bytes for each."""

    crossing_entry: float
    series_entry: float
    series_term: float
    product_entry: float
    product_term: float
    bytes: int
    step: float = timings.LINK_STEP  # the calls for one tensor
    has_recurrence: bool = False  # then a series is short, as long as its faces are not sliced


class SumPlan(NamedTuple):
    """The crossings are the first tensors, and each product gives the next.

    Attributes:
        axes: the indices of each tensor, but for those that have one colour only.
        entries: about how many each tensor has.
        sliced: the sum is done once for each choice of colours for these indices.
        cost: of all the slices on that many threads.
    """

    problem: ColouredSum
    network: Network
    axes: list[Indices]
    entries: list[float]
    products: list[Product]
    sliced: Indices
    workers: int
    cost: Cost


class _Making(NamedTuple):
    """The making of one tensor. ``work`` has some indices, with the time that depends on them."""

    axes: Indices
    entries: float
    work: list[tuple[Indices, float]]
    freed: tuple[int, ...]


class _Draft(NamedTuple):
    network: Network
    products: list[Product]
    steps: list[_Making]
    time: float


def plan_for(
    problem: ColouredSum,
    price: Price,
    copies: int = 0,
    memory: float = math.inf,
    time_to_beat: float = math.inf,
) -> SumPlan:
    """The fastest plan that a short search finds, sliced to fit ``limits.memory`` if it can.

    Args:
        copies: if not 0, the plan is for one core, and so many of its sums run at once.
        memory: a lower limit to aim at.
        time_to_beat: the nanoseconds of another way, which bound what a search can save.
    """
    draft = _search(_starts(problem, price), time_to_beat)
    workers = cores() if draft.time > WORTH_SHARING and not copies else 1
    aim, most = (min(x, in_force().memory) / max(copies, 1) for x in (memory, _LEEWAY * memory))
    sliced, cost = _slicing(draft, price, workers, aim, most)
    axes, entries = [step.axes for step in draft.steps], [step.entries for step in draft.steps]
    cost = Cost(cost.nanoseconds, cost.memory * max(copies, 1))
    workers, sliced = workers if sliced else 1, tuple(sorted(sliced))  # the open ones first
    return SumPlan(problem, draft.network, axes, entries, draft.products, sliced, workers, cost)


def rough_time(problem: ColouredSum, price: Price) -> float:
    """To compare diagrams by: the nanoseconds of the first plan that comes to hand."""
    return min(start.draft(attempt=0).time for start in _starts(problem, price)[:2])


def bits_of(colours: range) -> int:
    return (len(colours) - 1).bit_length()


def _starts(problem: ColouredSum, price: Price) -> list[_Start]:
    """One for each outside face that is worth a look, by the time that the crossings take."""
    diagram, colours, level, _, open_count = problem
    faces = sorted(range(len(diagram.faces)), key=lambda face: -len(diagram.faces[face]))
    faces = faces[:_MOST_FACES]
    if len(colours[0]) > 1:  # then every index has about as many colours, and a count will do
        counts = {face: rough_entries(diagram, face, len(colours[0])) for face in faces}
        faces = sorted(faces, key=counts.__getitem__)[:_MOST_FOR_A_SURGERY]
    starts: list[_Start] = []
    for face in faces:
        spent = len(starts) * timings.LINK_FACE * len(diagram.signs)
        if not starts or is_worth_searching(spent, starts[0].time):
            starts.append(_Start(network_of(diagram, colours, level, face), price, open_count))
            starts.sort(key=lambda start: start.time)
    return starts


def _search(starts: list[_Start], time_to_beat: float) -> _Draft:
    """Try orders for the outside faces that could still win, while that may repay its time."""
    best = starts[0].draft(attempt=0)
    each = timings.LINK_PLAN * len(best.network.crossings)
    spent = each
    for attempt in range(attempts_for(len(best.network.crossings)) + 1):
        for start in starts[1:4] if attempt == 0 else starts[:4]:
            most_saved = min(best.time, time_to_beat) - starts[0].time  # if products were free
            if not is_worth_searching(spent, most_saved):
                return best
            if start.time < best.time:
                best = min(best, start.draft(attempt), key=lambda draft: draft.time)
                spent += each
    return best


class _Start:
    """The crossings' tensors for one outside face."""

    def __init__(self, network: Network, price: Price, open_count: int) -> None:
        self._network, self._price = network, price
        self._open = tuple(i for i in range(open_count) if len(network.colours[i]) > 1)
        self._sizes = {index: len(own) for index, own in network.colours.items() if len(own) > 1}
        self._logs = {index: math.log(size) for index, size in self._sizes.items()}
        arcs_at = [set(network.triples(i)) for i in range(len(network.crossings))]
        self._penalties = {arc: math.log(network.share(arc)) for arc in set().union(*arcs_at)}
        self._arcs = [{arc for arc in arcs if self._penalties[arc]} for arcs in arcs_at]
        self._steps = []
        kinds: set[tuple[object, ...]] = set()  # crossings of one kind mostly share their series
        for indices, arcs in zip(network.crossings, self._arcs, strict=True):
            axes = tuple(sorted(self._sizes.keys() & indices))
            count = self._entries(axes, arcs)
            time = count * price.crossing_entry
            kind = len(set(indices)), *sorted(network.colours[index][-1] for index in indices)
            if kind not in kinds or count * price.bytes > SHARED_SERIES * len(network.colours[0]):
                kinds.add(kind)
                length = 1 + min(network.colours[index][-1] for index in indices) / 12
                terms = 1 if price.has_recurrence else length
                time += count * (price.series_entry + price.series_term * terms)
            self._steps.append(_Making(axes, count, [(axes, time)], ()))
        self.time = _time_of(self._steps)

    def draft(self, attempt: int) -> _Draft:
        steps, arcs_of, price = list(self._steps), list(self._arcs), self._price
        order = products([step.axes for step in steps], self._sizes, attempt, self._open)
        for left, right, kept in order:
            involved = {*steps[left].axes, *steps[right].axes}
            arcs, summed = arcs_of[left] | arcs_of[right], involved.difference(kept)
            arcs_of.append({arc for arc in arcs if summed.isdisjoint(arc)})
            terms = self._entries(involved, arcs)
            count = min(self._entries(kept, arcs_of[-1]), terms)
            work = [
                (tuple(involved), terms * price.product_term),
                (kept, count * price.product_entry),
            ]
            steps.append(_Making(kept, count, work, (left, right)))
        return _Draft(self._network, order, steps, _time_of(steps))

    def _entries(self, indices: Collection[int], arcs: set[Triple]) -> float:
        """About how many colourings of these indices are admissible at these arcs."""
        log = math.fsum(map(self._logs.__getitem__, indices))
        if arcs:
            # Conditions that share an index tend to hold together, and more so around a cycle.
            on_a_tree = min(len(arcs), max(len(indices) - 1, 1))
            independent = 0.75 * on_a_tree + 0.25 * (len(arcs) - on_a_tree)
            log += independent / len(arcs) * math.fsum(map(self._penalties.__getitem__, arcs))
        if self._network.colours[0].step == 1:  # the components' parities fix those of the faces
            log -= max(len(indices) - len(self._network.diagram.components), 0) * math.log(2)
        return math.exp(min(max(log, 0), _HUGE))


def _time_of(steps: list[_Making]) -> float:
    return sum(time for step in steps for _, time in step.work)


def _slicing(
    draft: _Draft, price: Price, workers: int, aim: float, most: float
) -> tuple[Indices, Cost]:
    """Fix one more index at a time, while the tensors are too large or while it saves time.

    Slicing a face cuts a recurrence short, and so takes many times as long. That is done only to
    stay within ``most`` bytes, and not to reach the ``aim``.
    """
    colours = draft.network.colours
    sliced: Indices = ()

    def width(step: _Making) -> int:
        return sum(bits_of(colours[index]) for index in step.axes if index not in sliced)

    served: dict[int, float] = defaultdict(float)  # the time that slicing would not repeat
    for step in draft.steps:
        for among, time in step.work:
            for index in among:
                served[index] += time
    cost = _cost(draft, sliced, price, workers)
    while cost.nanoseconds <= in_force().seconds * 10**9:  # past that, it is refused anyway
        widest = max(draft.steps, key=width)
        is_too_large = cost.memory > most or width(widest) > KEY_BITS
        must_shrink = is_too_large or cost.memory > aim
        if not must_shrink and cost.nanoseconds < WORTH_SHARING:
            break
        if width(widest) <= KEY_BITS:
            widest = max(draft.steps, key=lambda x: x.entries / _slices(draft, sliced, x.axes))
        indices = sorted(set(widest.axes) - set(sliced), key=lambda index: (-served[index], index))
        if price.has_recurrence:
            components = [i for i in indices if i < len(draft.network.diagram.components)]
            if components or not is_too_large:
                indices = components
        options = [(*sliced, index) for index in indices[:_MOST_OPTIONS]]
        costs = {option: _cost(draft, option, price, workers) for option in options}
        best = min(costs, key=costs.__getitem__, default=None)
        if best is None or not (must_shrink or costs[best].nanoseconds < 0.95 * cost.nanoseconds):
            break
        sliced, cost = best, costs[best]
    return sliced, cost


def _slices(draft: _Draft, sliced: Indices, among: Indices) -> int:
    return math.prod(len(draft.network.colours[index]) for index in sliced if index in among)


def _cost(draft: _Draft, sliced: Indices, price: Price, workers: int) -> Cost:
    """Work that does not depend on a sliced index is repeated for each of its colours."""
    slices = _slices(draft, sliced, sliced)
    entry = price.bytes + 8  # with its key
    time = held = most = 0.0
    sizes = []
    for step in draft.steps:
        parts = _slices(draft, sliced, step.axes)
        sizes.append(entry * step.entries / parts * min(parts, _UNEVENNESS))
        own = price.step * slices + sum(
            work * (slices // _slices(draft, sliced, indices)) for indices, work in step.work
        )
        if entry * step.entries / parts > _IN_CACHE:
            own *= 1.5
        time += own / workers if sliced else own
        # A crossing is made only when it is needed. A product sorts copies of its factors' keys.
        most = max(most, held + 3 * sizes[-1] + 2.5 * sum(sizes[i] for i in step.freed))
        if step.freed:
            held += sizes[-1] - sum(sizes[i] for i in step.freed if draft.steps[i].freed)
    memory = most * workers if sliced else most
    return Cost(int(min(time, 1e300)), int(min(memory, 1e300)))
