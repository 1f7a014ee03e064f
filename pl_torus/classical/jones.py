"""The coloured Jones polynomial of a link, and its values at roots of unity."""

from collections.abc import Callable
from functools import lru_cache, partial

from .._support.checks import whole
from .._support.limits import FloatRangeError
from ..algebra.base import Theory
from ..topology.links.colours import Colours, as_colours, for_links, one_each
from ..topology.links.link import Link, LinkLike
from .laurent.polynomial import Laurent
from .numbers.logarithm import compute_logarithm


def jones(
    theory: Theory, link: LinkLike, colours: Colours | None = None, *, log: bool = False
) -> complex:
    """The coloured Jones polynomial of an oriented link, at the theory's root of unity.

    It is 1 for the unknot. With every colour 1 it is the Jones polynomial V(q), at
    q^½ = −exp(−πi · root / N).

    Args:
        theory: ``SU2(N)`` or ``SO3(N)``, at any root.
        link: a :class:`Link`, or anything that it accepts.
        colours: twice the spin on each component, from 0 to N − 2 and even in ``SO3``. Give one for
            all components, or one for each. The default is the least above 0. The value is divided
            by that of an unknot with the first component's colour. With N − 1 on every component,
            it is Kashaev's invariant.
        log: whether to give the natural logarithm, to within 1e-9 and at any size. It is −∞
            only if the value is proven to be 0.

    Returns:
        The value to within 1e-9 · max(1, its size).

    Raises:
        TypeError: if the theory is ``Weyl`` or an ``Anyons``.
        ValueError: if the link cannot be read, or a colour is out of range.
        LimitError: if the work would pass :data:`limits`.
        OverflowError: if the value is beyond the range of a float.

    >>> figure_eight = pt.Link.from_braid([1, -2, 1, -2])
    >>> print(f"{pt.jones(pt.SU2(5), figure_eight).real:.6f}")
    -1.236068
    """
    from .links.jones_value import jones_value

    spins, link = for_links(theory), Link(link)
    diagram = link._diagram
    each = as_colours(spins, colours, diagram, takes_kashaevs=True)
    if log:
        from .links.exact import is_jones_value_zero

        problem = spins, diagram, each
        return compute_logarithm(
            partial(jones_value, *problem, braid=link._braid),
            partial(is_jones_value_zero, *problem),
        )
    value = jones_value(spins, diagram, each, braid=link._braid)
    try:
        return complex(value)
    except FloatRangeError:
        raise FloatRangeError(
            f"this Jones value is {value}, beyond the range of a float; ask for its logarithm "
            "with log=True (--log)"
        ) from None


def jones_polynomial(link: LinkLike, colours: Colours = 1) -> Laurent:
    """The coloured Jones polynomial of an oriented link, exactly.

    It is 1 for the unknot, and the mirror image takes q to 1/q. With every colour 1 it is the Jones
    polynomial V(q), as KnotInfo prints it. At q^¼ = exp(−2πi · root / 4N) it is :func:`jones`,
    times −1 for each odd colour after the first.

    Args:
        link: a :class:`Link`, or anything that it accepts.
        colours: twice the spin, for all components or one for each. The polynomial is divided by
            that of an unknot with the first component's colour.

    Returns:
        The polynomial in q. A link with several components may have fractional exponents.

    Raises:
        ValueError: if the link cannot be read, or a colour is negative.
        LimitError: if the work would pass :data:`limits`.

    >>> print(pt.jones_polynomial(pt.Link.from_braid([1, 1, 1])))
    q + q^3 - q^4
    >>> print(pt.jones_polynomial(pt.Link.from_braid([1, 1]), [1, 2]))
    q^(3/4) + q^(11/4) + q^(19/4)
    """
    if type(colours) is int and (found := _from_a_code()(link, colours)) is not None:
        return found
    from .links.polynomial import polynomial_of

    diagram = Link(link)._diagram
    each = [whole(colour, "a colour", least=0) for colour in one_each(colours, diagram)]
    return polynomial_of(diagram, each)


@lru_cache(maxsize=1)  # an import statement would take a twentieth of the time of a small knot
def _from_a_code() -> Callable[[object, int], Laurent | None]:
    from .links.polynomial import polynomial_of_a_code

    return polynomial_of_a_code
