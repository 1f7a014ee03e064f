"""The normal form of a word in the paper's ρ(S) and ρ(T), on the two registers of ``Weyl``.

In the basis |k, u) = N^(−1/2) Σ_r t^(−2kr) |r, u⟩ nothing is dense:

    ρ(S) |k, u) = |u, k)
    ρ(T) |k, u) = t^(u² + 2ku) |k, u)
    e(p, s) |k, u) = t^(p (2k + u + s)) |k + s/2, u + s)

So T commutes with S T S, S² = 1, and every word equals S^ε T^α (S T^β S) as an operator.
"""

from typing import Any, NamedTuple

from .._support.notices import warn
from .gauss import ClosedForm, DoubleGaussSum, GaussSum
from .monodromy import Monodromy
from .register import Register
from .words import Group


class Monomial(NamedTuple):
    """The chirp of :meth:`exponent`, followed by a swap of the registers if ``swaps``."""

    alpha: int
    beta: int
    swaps: bool

    def exponent(self, k: Any, u: Any) -> Any:
        return self.alpha * u * (u + 2 * k) + self.beta * k * (k + 2 * u)

    def traces(self, theory: Register) -> list[ClosedForm]:
        """Tr(ρ e(w)): the sum of the phases at the basis states that ρ e(w) fixes."""
        N, (alpha, beta, swaps) = theory.modulus, self
        if swaps:  # the fixed states form the line u = k + s, provided that 3s = 0
            line = GaussSum(3 * (alpha + beta), N)

            def on_line(p: int, s: int) -> int | None:
                found = None if 3 * s % N else line.exponent((4 * alpha + 2 * beta) * s + 3 * p)
                return None if found is None else (found + alpha * s * s) % N

            return [ClosedForm(N**2 // line.thinning, 1, 3 * line.eighths, on_line)]

        plane = DoubleGaussSum(alpha, 2 * (alpha + beta), beta, N)

        def on_plane(p: int, s: int) -> int | None:
            return None if s % N else plane.exponent(p, 2 * p)

        return [ClosedForm(N**4 // plane.thinning, 1, 3 * plane.eighths, on_plane)]

    def row(self, theory: Register, bra: tuple[int, ...]) -> ClosedForm:
        """⟨r′, u′| ρ |r, u⟩ as a function of (r, u), from |r, u⟩ = N^(−1/2) Σ_k t^(2kr) |k, u)."""
        N, (row_r, row_u) = theory.modulus, bra
        if self.swaps:  # only k = u′ contributes
            return ClosedForm(
                1, N, 0, lambda r, u: (self.exponent(row_u, u) + 2 * (row_u * r - u * row_r)) % N
            )
        total = GaussSum(self.beta, N)

        def exponent(r: int, u: int) -> int | None:
            found = total.exponent(2 * (r - row_r + (self.alpha + self.beta) * u))
            return None if found is None or u != row_u else (found + self.alpha * u * u) % N

        return ClosedForm(total.thinning, total.thinning, 3 * total.eighths, exponent)


def monomial(N: int, g: Monodromy) -> Monomial:
    """ρ of the word of ``g``."""
    if g._word_is_chosen:
        warn(
            "the Weyl theory depends on the word for the monodromy, and a matrix was given: its "
            "Euclidean word is used. Pass a word, or use SU2 or SO3 for an invariant"
        )

    def multiply(left: Monomial, right: Monomial) -> Monomial:
        alpha, beta = (left.beta, left.alpha) if right.swaps else (left.alpha, left.beta)
        return Monomial(
            (alpha + right.alpha) % N,
            (beta + right.beta) % N,
            left.swaps != right.swaps,
        )

    def invert(h: Monomial) -> Monomial:
        return multiply(Monomial(-h.alpha, -h.beta, False), Monomial(0, 0, h.swaps))

    letters = {
        "S": Monomial(0, 0, True),
        "T": Monomial(1, 0, False),
        "R": Monomial(1, 0, False),
        "L": Monomial(0, -1, False),
    }
    return Group(Monomial(0, 0, False), letters, multiply, invert).evaluate(g._factors)
