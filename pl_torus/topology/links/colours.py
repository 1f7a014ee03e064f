"""The colours of a link's components. A colour is twice a spin."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ..._support.checks import Whole, plain, shown, whole, whole_numbers
from ...algebra.base import Theory
from ...algebra.gauss import bracket, turn
from ...algebra.theory import SpinTheory, Weyl, WrongTheoryError, as_theory
from .diagram import Diagram

if TYPE_CHECKING:
    from numpy.typing import NDArray

KASHAEV = "N-1"

type Colours = Whole | Iterable[Whole]


def third_colours(
    a_least: int, a_most: int, b_least: int, b_most: int, level: int
) -> tuple[int, int]:
    """The least and the most c that is admissible with some a and some b within these bounds.

    Three colours are *admissible* if each is at most the sum of the other two, and their own sum is
    at most 2 · level and is even. The parity is left to the caller. The kernel compiles this too.
    """
    least = max(a_least - b_most, b_least - a_most, 0)
    return least, min(a_most + b_most, 2 * level - a_least - b_least)


def colours_across(face: range, strand: range, level: int) -> range:
    """A range that holds every colour that the face on the other side of a strand can have."""
    low, high = third_colours(face[0], face[-1], strand[0], strand[-1], level)
    high = min(high, level)
    if strand.step == 1:
        return range(low, high + 1)
    return range(low + (low + face[0] + strand[0]) % 2, high + 1, 2)


def kink_factor[OneOrMany: (int, "NDArray")](
    colour: OneOrMany, writhe: int
) -> tuple[OneOrMany, OneOrMany]:
    """The powers of −1 and of t in (−1)^(c (1 + w)) θ_c^(−w), which turns the bracket into J."""
    return colour * (1 + writhe), -writhe * colour * (colour + 2)


def for_links(theory: Theory) -> SpinTheory:
    """The theory, if it has crossings."""
    theory = as_theory(theory)
    if not isinstance(theory, SpinTheory):
        raise no_crossings(theory)
    return theory


def no_crossings(theory: Theory) -> WrongTheoryError:
    cause = "it is no invariant" if isinstance(theory, Weyl) else "S and T do not fix a crossing"
    return WrongTheoryError(
        f"links, and surgeries on them, take SU2 or SO3; got {theory}, and {cause}"
    )


def is_kashaevs(colour: object) -> bool:
    """Whether it is the text N-1, which stands for that colour at each N."""
    return isinstance(colour, str) and colour.replace(" ", "").replace("−", "-").upper() == KASHAEV


def as_colours(
    theory: SpinTheory, colours: Colours | None, diagram: Diagram, takes_kashaevs: bool = False
) -> list[int]:
    """One for each component. Kashaev's invariant has N − 1 on all of them."""
    if colours is None:
        return [least_colour(theory)] * len(diagram.components)
    found = one_each(theory.N - 1 if is_kashaevs(colours) else colours, diagram)
    if not (takes_kashaevs and set(found) == {theory.N - 1}):
        for colour in found:
            require_colour(theory, colour)
    return found


def least_colour(theory: SpinTheory) -> int:
    """Above 0."""
    if theory.dimension == 1:
        raise ValueError(f"{theory} has no colour above 0; try a larger N, or the colour 0")
    return theory._spin_step


def has_colour(theory: SpinTheory, colour: int) -> bool:
    return 0 <= colour <= theory.N - 2 and colour % theory._spin_step == 0


def require_colour(theory: SpinTheory, colour: int) -> None:
    if has_colour(theory, colour):
        return
    step = theory._spin_step
    kind = "an even number" if step == 2 else "a number"
    advice = (
        ". jones also takes N - 1 on every component, which gives Kashaev's invariant, and "
        "jones_polynomial (--polynomial) takes any colours"
    )
    raise ValueError(
        f"a colour is twice a spin, and in {theory} it is {kind} from 0 to "
        f"{shown((theory.N - 2) // step * step)}; got {shown(colour)}"
        + (advice if colour > theory.N - 2 else "")
    )


def one_each(colours: Colours, diagram: Diagram) -> list[int]:
    count = len(diagram.components)
    if type(colours) is int:
        return [colours] * count
    if isinstance(plain(colours), Iterable):
        found = whole_numbers(colours, "colours")
    else:
        found = [whole(colours, "a colour, which is twice a spin,")] * count
    if len(found) != count:
        raise ValueError(
            f"give one colour for all components or one for each, and this link has {count}; "
            f"got a list of {len(found)}"
        )
    return found


def coloured_parts(diagram: Diagram, colours: Sequence[int]) -> list[tuple[Diagram, list[int]]]:
    """Each split part with its colours. A component of colour 0 might as well not be there."""
    kept = [i for i, colour in enumerate(colours) if colour]
    return [(own, [colours[i] for i in part]) for part, own in diagram.split(kept)]


def linking_power(diagram: Diagram, colours: Sequence[int]) -> int:
    """The power of t in Π_i θ_i^(−Σ_j lk(i, j))."""
    pairs = zip(colours, diagram.linking, strict=True)
    return -sum(c * (c + 2) * sum(row.values()) for c, row in pairs)


def jones_factor(
    theory: SpinTheory, diagram: Diagram, colours: Sequence[int]
) -> tuple[complex, int]:
    """Π_i θ_i^(−Σ_j lk(i, j)) / [c₁ + 1], which turns J into the Jones value, as x · 2^k."""
    power = linking_power(diagram, colours)
    unknot, exponent = bracket(colours[0] + 1, theory.root, theory.N)
    return turn(theory.root * power, 4 * theory.N) / unknot, -exponent
