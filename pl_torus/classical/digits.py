"""Z and τ of a manifold with links to many digits, where their exact values would take too long."""

import math
from typing import assert_never

from flint import acb, arb

from .._support.checks import whole
from .._support.limits import Cost
from .._support.threads import precision
from ..algebra.theory import SpinTheory
from ..topology.manifold import Manifold, pieces_of
from ..topology.pieces import Bundle, Lens, Piece, Plumbing, Surgery
from ..topology.surface_gluing import SurfaceGluing
from .exact import piece_exact
from .links.more_bits import Accuracy
from .links.surgery import surgery_ball, surgery_cost
from .numbers.balls import Headway, bits_of_size

_QUICK = Cost(5 * 10**9, 2**30)  # an exact value within this is worth having as well


def is_exact_value_quick(theory: SpinTheory, manifold: Manifold) -> bool:
    surgeries = [x for x in pieces_of(manifold, False) if isinstance(x, Surgery)]
    costs = [surgery_cost(theory, each, is_exact=True) for each in surgeries]
    return all(cost.allowed and cost <= _QUICK for cost in costs)


def bits_for(digits: int) -> int:
    return math.ceil(whole(digits, "the number of digits", least=1) * math.log2(10)) + 20


def in_digits(theory: SpinTheory, manifold: Manifold, count: int) -> tuple[acb, acb]:
    """Z and τ, with so many digits of the larger of |τ| and 1."""
    bits, pieces, magnified = bits_for(count), pieces_of(manifold, False), 0
    exact_sphere = piece_exact(theory, Lens(1, 0))
    headway = Headway()
    while True:  # in a connected sum, a large summand magnifies the error of a small one
        working = bits + magnified + 10 * len(pieces)
        sphere = exact_sphere._ball(working)
        accuracy = Accuracy(working, floor=bits_of_size(abs(sphere)))
        values = [_ball(theory, piece, accuracy) for piece in pieces]
        with precision(working + 20):
            tau = math.prod((value / sphere for value in values), start=acb(1))
            missing = Accuracy(bits).missing_bits(tau)
            if missing <= 0:
                return tau * sphere, tau
        headway.note(tau)
        magnified += math.ceil(missing)


def written_in_digits(value: acb, count: int) -> str:
    """A part shows only the digits that are sure, and is 0 if it has none."""

    def written(part: arb) -> str:
        return "0" if part.contains(0) else str(part.str(count, radius=False))

    return f"{written(value.real)} + {written(value.imag)}i".replace("+ -", "- ")


def _ball(theory: SpinTheory, piece: Piece, accuracy: Accuracy) -> acb:
    match piece:
        case Surgery():
            return surgery_ball(theory, piece, accuracy)
        case Lens() | Bundle() | Plumbing() | SurfaceGluing():
            return piece_exact(theory, piece)._ball(accuracy.bits)
        case _:
            assert_never(piece)
