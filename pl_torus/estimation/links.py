"""The Hadamard tests of links, and of surgeries on them."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from .._support import timings
from .._support.checks import one_of, shown
from .._support.limits import Cost, LimitError
from ..algebra.base import Theory
from ..algebra.theory import SpinTheory
from ..circuits.links.closed_braid import ClosedBraid
from ..circuits.links.compiler import NARROWER, for_jones, for_surgeries
from ..stored.pickles import Recipe, recipe
from ..topology.links.colours import Colours, as_colours, for_links
from ..topology.links.diagram import Diagram
from ..topology.links.link import Link, LinkLike
from ..topology.manifold import Manifold, pieces_of
from ..topology.pieces import Plumbing, Surgery
from ..topology.surgeries import descriptions_of
from .hadamard import HadamardTest
from .runs.key import build_test_key


def jones_test(
    theory: Theory, link: LinkLike, colours: Colours | None = None, *, mixed_state: str = "purified"
) -> HadamardTest:
    """The circuit that measures :func:`jones`: the algorithm of Aharonov, Jones and Landau.

    The link is redrawn with cups at which strands start, crossings, and caps at which they end.
    Qubits hold the colours of the faces between the strands, and each row of crossings is one gate.
    The ``scale`` is the product of [c + 1] over all the cups but one, so it grows exponentially
    with the link's width.

    A link from :meth:`Link.from_braid` has a second circuit, on half the qubits: the control, and
    those of :class:`Braiding`. Each run starts from one path, which is drawn by its weight.

    Args:
        theory: ``SU2(N)`` or ``SO3(N)``, at a root that is 1 or −1 modulo N.
        link: a :class:`Link`, or anything that it accepts.
        colours: twice the spin, for all components or one for each. The default is the least
            above 0.
        mixed_state: ``"sampled"`` gives that second circuit, for a closed braid of one colour.

    Returns:
        The test, which can be drawn, counted, exported and run.

    Raises:
        TypeError: if the theory is ``Weyl`` or an ``Anyons``.
        ValueError: if crossings are not unitary at that root, or a colour is out of range; or
            with ``"sampled"``, if the link is not a closed braid of one colour.
        LimitError: if building the circuit would pass :data:`limits`.

    >>> test = pt.jones_test(pt.SU2(5), pt.Link.from_braid([1, -2, 1, -2]))
    >>> print(f"{test.estimate().value.real:.6f} on {len(test.wires)} qubits")
    -1.236068 on 2 qubits
    >>> wide = pt.Link.from_braid(range(1, 15))
    >>> len(pt.jones_test(pt.SO3(5), wide, mixed_state="sampled").wires)
    15
    """
    spins, link = for_links(theory), Link(link)
    diagram = link._diagram
    each = as_colours(spins, colours, diagram)
    is_sampled = one_of(mixed_state, "mixed_state", ("purified", "sampled")) == "sampled"
    circuit = _closed_braid(spins, link, each) if is_sampled else for_jones(spins, diagram, each)
    options = {"mixed_state": mixed_state} if is_sampled else {}
    braid = {"braid": link._braid} if is_sampled else {}
    return HadamardTest(
        f"the Jones value of a {'braid' if is_sampled else 'link'} with {len(diagram.signs)} "
        f"crossings in {theory}",
        circuit.build,
        partial(_jones_costs, spins, diagram, each),
        _least_qubits=circuit.width,
        _recipe=recipe(jones_test, theory, link, each, **options),
        _key=partial(
            build_test_key, "jones_test", theory, link=link, colours=each, **options, **braid
        ),
        _narrower=NARROWER,
    )


def _closed_braid(theory: SpinTheory, link: Link, colours: list[int]) -> ClosedBraid:
    need = "mixed_state='sampled' needs a closed braid of one colour"
    if link._braid is None:
        raise ValueError(
            f"{need}, and this link was not given as a braid; use Link.from_braid (--braid), or "
            "mixed_state='purified'"
        )
    if len(set(colours)) > 1:
        raise ValueError(f"{need}; got the colours {shown(colours)}. Use mixed_state='purified'")
    return ClosedBraid(theory, link._braid, colours[0])


def surgery_test(theory: Theory, manifold: Manifold, made_by: Recipe) -> HadamardTest:
    """For a manifold whose pieces are all surgeries."""
    spins = for_links(theory)
    chosen = [_cheapest(spins, descriptions_of(summand)) for summand in manifold._summands]
    circuit = for_surgeries(spins, [surgery for each in chosen for surgery in each])
    return HadamardTest(
        f"Z of {shown(str(manifold))} in {theory}",
        circuit.build,
        partial(_surgery_costs, spins, manifold),
        _least_qubits=circuit.width,
        _recipe=made_by,
        _key=partial(build_test_key, "manifold_test", theory, M=manifold),
        _narrower=NARROWER,
    )


def _cheapest(theory: SpinTheory, descriptions: list[list[Surgery]]) -> list[Surgery]:
    """Of some ways to give one manifold. If all pass the limits, the first will say so."""
    expenses = {}
    for i, surgeries in enumerate(descriptions if len(descriptions) > 1 else ()):
        with suppress(LimitError):
            expenses[i] = round(for_surgeries(theory, surgeries).expense, 6)
    return descriptions[min(expenses, key=expenses.__getitem__, default=0)]


def _jones_costs(theory: SpinTheory, diagram: Diagram, colours: Sequence[int]) -> dict[str, Cost]:
    from ..classical.links.jones_value import jones_cost

    return {"the coloured sum": jones_cost(theory, diagram, colours)}


def _surgery_costs(theory: SpinTheory, manifold: Manifold) -> dict[str, Cost]:
    from ..classical.graphs.values import plumbing_cost
    from ..classical.links.surgery import surgery_cost

    pieces = pieces_of(manifold, False)
    costs = [surgery_cost(theory, piece) for piece in pieces if isinstance(piece, Surgery)]
    method = "the coloured sum" if costs else "the sum over a graph"
    costs += [plumbing_cost(theory, piece) for piece in pieces if isinstance(piece, Plumbing)]
    return {method: sum(costs, Cost(timings.LINK_STEP, 0))}
