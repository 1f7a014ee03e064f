"""The whole numbers that turn ρ's framing into the canonical one: Z gains κ to their power."""

from typing import Any, NamedTuple

from .._support.limits import LimitError
from .._support.threads import precision
from ..algebra.monodromy import Monodromy
from ..algebra.words import IDENTITY, LETTERS, Group, Word, inverse, product

_PHI = {"S": 0, "T": 1, "R": 1, "L": 2}


class _Lifted(NamedTuple):
    matrix: Any
    phi: int


def rademacher(g: Monodromy) -> int:
    """Φ = (a + d) / c − 12 sign(c) s(d, |c|), with s the Dedekind sum; or b / d if c = 0."""
    return _lifted(g._factors, int).phi


def bundle_framing(g: Monodromy) -> int:
    """Ψ, for which the canonical Z of the bundle is κ^Ψ · Tr(ρ(g) B ⋯ B)."""
    if _bits(g._factors) < 10**5:
        return _psi(_lifted(g._factors, int))
    # The entries may be too long to hold, but only their signs matter, and balls find those.
    from flint import arb

    for bits in (2**12, 2**16, 2**20):
        with precision(bits):
            try:
                return _psi(_lifted(g._factors, arb))
            except ArithmeticError:
                continue
    raise LimitError(
        "the canonical framing needs the signs of this word's matrix entries, and its huge powers "
        "cancel too closely to find them; cancel those powers by hand"
    )


def _psi(g: _Lifted) -> int:
    a, b, c, d = g.matrix
    return g.phi - 3 * (_sign(c) * _sign(a + d - 2) if _sign(c) else _sign(b) * _sign(a + 1))


def _lifted(word: Word, number: Any) -> _Lifted:
    """The matrix with Φ, by Φ(gh) = Φ(g) + Φ(h) − 3 sign(c_g c_h c_gh)."""

    def multiply(g: _Lifted, h: _Lifted) -> _Lifted:
        gh = product(g.matrix, h.matrix)
        signs = _sign(g.matrix[2]) * _sign(h.matrix[2])
        if signs:  # otherwise the third sign is not needed, and a ball may not know it
            signs *= _sign(gh[2])
        return _Lifted(gh, g.phi + h.phi - 3 * signs)

    letters = {x: _Lifted(tuple(map(number, LETTERS[x])), phi) for x, phi in _PHI.items()}
    group = Group(
        _Lifted(IDENTITY, 0), letters, multiply, lambda g: _Lifted(inverse(g.matrix), -g.phi)
    )
    return group.evaluate(word)


def _sign(x: Any) -> int:
    if x > 0:
        return 1
    if x < 0:
        return -1
    if x == 0:
        return 0
    raise ArithmeticError("a ball that holds zero has no sign")


def _bits(word: Word) -> int:
    """A bound on the length of the matrix's entries."""
    return sum(k.bit_length() + 1 if isinstance(x, str) else abs(k) * _bits(x) for x, k in word)
