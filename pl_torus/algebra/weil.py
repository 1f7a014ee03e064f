"""ρ(g) on the one register of ``SU2`` and ``SO3``: its traces, and its shortest factorisations.

Up to the phase θ, ρ(T^x) is the chirp t^(x j²), and ρ(L^y) is the chirp t^(−y n²) in the basis
ρ(S)|n⟩. Both are called shears here. ρ(g) depends on g modulo 24 · order at most, and on g
modulo the order of t up to a phase.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

from .gauss import ClosedForm, DoubleGaussSum, GaussSum
from .register import Register
from .words import IDENTITY, Matrix, inverse, product, reduced


class Weil(NamedTuple):
    """ρ(g) in the Weil representation, as the entries of g modulo :func:`period`."""

    a: int
    b: int
    c: int
    d: int

    def traces(self, theory: Register) -> list[ClosedForm]:
        """Tr(ρ(g) e(w)) over the odd functions: half the sum for g and −g, as ρ(−1) = −Π."""
        return [register_trace(theory, g)._replace(divisor=2) for g in (self, negated(self))]

    def row(self, theory: Register, bra: tuple[int, ...]) -> ClosedForm:
        """⟨bra| ρ(g) |n⟩ as a function of n: the sum over m in :class:`Kernel`."""
        (j,), order = bra, theory.order
        k, x, eta, z, phase = kernel(theory, self)
        total = GaussSum(z + eta, order)

        def exponent(n: int) -> int | None:
            found = total.exponent(2 * (n - eta * j))
            return None if found is None else (found + (x + eta) * j * j - k * n * n) % order

        return ClosedForm(total.thinning, total.thinning, phase + 3 * total.eighths, exponent)


@dataclass(frozen=True)
class Shears:
    """ρ(g) = e(phase / 24) · L^w T^x L^y T^z, the four factors being plain chirps."""

    phase: int
    w: int
    x: int
    y: int
    z: int

    @property
    def fourier_transforms(self) -> int:
        """How many a Hadamard test needs, given that it omits the last one."""
        if self.w and self.y:
            return 3
        return 1 if self.w or self.y else 0


def negated(g: Matrix) -> Matrix:
    return product(g, (-1, 0, 0, -1))


class Kernel(NamedTuple):
    """⟨j| ρ(g) |n⟩ = e(phase / 24) · mean over m of t^(x j² + η (j − m)² + z m² + 2mn − k n²).

    This is ρ(g) = T^x L^y T^z S⁻¹ T^−k, read from left to right. For a unit y with the inverse η,
    ⟨j| L^y |m⟩ is t^(η (j − m)²) / √M times the phase of a Gauss sum, and ⟨m| S⁻¹ |n⟩ is
    t^(2mn) / (σ √M).
    """

    k: int
    x: int
    eta: int
    z: int
    phase: int


def kernel(theory: Register, g: Matrix) -> Kernel:
    modulus = period(theory)
    sigma, theta = theory._phases
    a, b, c, d = g
    # g T^k S = [[ak + b, −a], [ck + d, −c]] and T^x L^y T^z = [[1 + xy, …], [y, 1 + yz]].
    k = next(k for k in itertools.count() if math.gcd(c * k + d, modulus) == 1)
    y = c * k + d
    eta = pow(y, -1, modulus)
    x, z = (a * k + b - 1) * eta % modulus, (-c - 1) * eta % modulus
    phase = theta * (x + z - y - k) - sigma + 3 * GaussSum(-y, theory.order).eighths
    return Kernel(k, x, eta, z, phase % 24)


def register_trace(theory: Register, g: Matrix) -> ClosedForm:
    """Tr(ρ(g) e(p, s)) over the whole register, which is Σ_n t^(2pn − ps) ⟨n − s| ρ(g) |n⟩.

    Put j = n − s in :class:`Kernel`, and write α = x + η. The trace is then M times the mean over
    n and m of t to the power

        (α − k) n² + (2 − 2η) nm + (z + η) m²  +  2 (p − αs) n + 2ηs m  +  (αs − p) s.
    """
    order = theory.order
    k, x, eta, z, phase = kernel(theory, g)
    alpha = x + eta
    total = DoubleGaussSum(alpha - k, 2 - 2 * eta, z + eta, order)

    def exponent(p: int, s: int) -> int | None:
        found = total.exponent(2 * (p - alpha * s), 2 * eta * s)
        return None if found is None else (found + (alpha * s - p) * s) % order

    return ClosedForm(theory.modulus**2 // total.thinning, 1, phase + 3 * total.eighths, exponent)


def shears(theory: Register, g: Matrix) -> Shears:
    """ρ(g) as shears, with its phase exact, and with w = 0 wherever three factors suffice."""
    order = theory.order
    w, x, y, z = projective_shears(g, order)
    factors = product(product((1, 0, w, 1), (1, x, 0, 1)), product((1, 0, y, 1), (1, z, 0, 1)))
    # What is left of g is 1 modulo the order of t, so it acts as a scalar: its trace over M.
    scalar = register_trace(theory, reduced(product(inverse(factors), g), period(theory)))
    power = scalar.exponent(0, 0)
    assert power is not None and 24 * power % order == 0
    phase = theory._phases[1] * (x + z - y - w) + scalar.phase + 24 * power // order
    return Shears(phase % 24, w, x, y, z)


def simplest_conjugate(theory: Register, g: Matrix) -> tuple[Matrix, Shears]:
    """An h for which ±h g h⁻¹ needs the fewest Fourier transforms, and the shears of that.

    On odd functions neither the sign nor the conjugation changes a trace, if the loops move by h.
    """
    order = theory.order

    def transforms(candidate: tuple[Matrix, Matrix]) -> int:
        return Shears(0, *projective_shears(candidate[1], order)).fourier_transforms

    def conjugate(h: Matrix, sign: Matrix) -> tuple[Matrix, Matrix]:
        return h, reduced(product(product(h, sign), inverse(h)), period(theory))

    bases = [IDENTITY] + [(0, -1, 1, i) for i in range(-6, 7)]
    bases += [(1, 0, i, 1) for i in range(-6, 7)]
    h, best = min((conjugate(h, sign) for h in bases for sign in (g, negated(g))), key=transforms)
    w, x, _, _ = projective_shears(best, order)
    if not w:  # T^x L^y T^z is conjugate to L^y T^(z + x)
        h = product((1, -x, 0, 1), h)
        best = conjugate((1, -x, 0, 1), best)[1]
    return h, shears(theory, best)


def period(theory: Register) -> int:
    """ρ(g) depends on g modulo this alone."""
    return math.lcm(theory.order, 24) if theory.order % 2 else 2 * theory.order


def projective_shears(g: Matrix, order: int) -> Matrix:
    """(w, x, y, z) with g ≡ L^w T^x L^y T^z modulo ``order``."""
    a, b, c, d = g
    w = next(w for w in itertools.count() if (a - 1) % math.gcd(c - w * a, order) == 0)
    y = (c - w * a) % order
    common = math.gcd(y, order)
    x = (a - 1) // common * pow(y // common, -1, order // common) % (order // common)
    return w, x, y, (b - x * (d - w * b)) % order
