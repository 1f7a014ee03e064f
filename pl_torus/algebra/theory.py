"""The three theories that live on a register."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from .._support.checks import Curve, Pair, Whole, pair, shown, whole
from ..stored.pickles import Recipe, recipe
from .base import Theory
from .gauss import Turn
from .monodromy import Monodromy
from .monomial import Monomial, monomial
from .register import order_of_t
from .weil import Weil, period

if TYPE_CHECKING:
    from .anyons.theory import Anyons


@dataclass(frozen=True, repr=False, init=False)
class RegisterTheory(Theory):
    """A theory whose operations are arithmetic modulo M, with powers of one root of unity t."""

    N: int
    root: int = field(default=1, kw_only=True)

    # The trace runs over the functions with ψ(−j) = parity · ψ(j), for each of these.
    _parities: ClassVar[tuple[int, ...]]
    # σ of ρ(S) and θ of ρ(T), in 24ths of a turn.
    _phases: ClassVar[tuple[int, int]]

    def __init__(self, N: Whole, *, root: Whole = 1) -> None:
        object.__setattr__(self, "N", whole(N, "N", least=3))
        if not self._allows(self.N):
            raise ValueError(
                f"{type(self).__name__} needs an odd N; got {shown(self.N)} (SU2 takes even N too)"
            )
        object.__setattr__(self, "root", whole(root, "root"))
        if not self._allows(self.N, self.root):
            raise ValueError(
                f"root must be prime to the order of t, which is {shown(self.order)} in "
                f"{type(self).__name__}({shown(self.N)}); got {shown(self.root)}"
            )

    @classmethod
    def _allows(cls, N: int, root: int = 1) -> bool:
        return N % 2 == 1 and math.gcd(root, N) == 1

    def __repr__(self) -> str:
        root = f", root={shown(self.root)}" if self.root != 1 else ""
        return f"{type(self).__name__}({shown(self.N)}{root})"

    def __reduce__(self) -> Recipe:
        return recipe(type(self), self.N, root=self.root)

    @property
    def modulus(self) -> int:
        """The number M for which a register holds 0 … M − 1."""
        return self.N

    @property
    def order(self) -> int:
        """The order of t, so that t = exp(2πi · root / order)."""
        return order_of_t(self.modulus)

    @property
    def _values(self) -> int:
        return self.modulus

    @property
    def _identity(self) -> dict[str, int | str]:
        [kind] = [name for name, own in THEORIES.items() if isinstance(self, own)]
        return {"kind": kind, "N": self.N, "root": self.root}

    def _rho(self, g: Monodromy) -> Weil | Monomial:
        """ρ(g) in a normal form, which the closed form, the DP and the compiler all read."""
        raise NotImplementedError

    @property
    def _galois(self) -> int:
        """K, for which the change of root raises every root of unity that we use to the power K.

        It turns ρ(g) into ρ(D g D⁻¹) and e(v) into e(Dv), for D = diag(K, 1). So :meth:`_rho` and
        ``at_first_root`` apply D, and the algorithms know of no root but exp(2πi / order).
        """
        if self.root == 1:
            return 1
        fixed = (8 if self.order % 2 else 1) * (3 if self.order % 3 else 1)
        moved = math.lcm(period(self), 24) // fixed  # K is the root modulo this, and 1 modulo that
        return (1 + fixed * pow(fixed, -1, moved) * (self.root - 1)) % (fixed * moved)

    def _state_at_first_root(self, values: tuple[int, ...]) -> tuple[int, ...]:
        return values

    def _shift[Number](self, p: Number, s: Number) -> tuple[Number, ...]:
        """How far ``WeylShift`` moves each register."""
        raise NotImplementedError

    def _phase(self, p: int, s: int) -> tuple[tuple[int, ...], int]:
        """(slopes, constant): ``SymplecticPhase`` is t^(slopes · registers + constant)."""
        raise NotImplementedError

    def _basis_state(self, label: Whole | Curve, name: str) -> tuple[int, ...]:
        """What each register holds in the basis state that a caller named."""
        values = self._read_label(label, name)
        if not all(0 <= value < self.modulus for value in values):
            raise ValueError(
                f"{name} must lie in 0 … {shown(self.modulus - 1)} for {self}; got {shown(label)}"
            )
        return values

    def _read_label(self, label: Whole | Curve, name: str) -> tuple[int, ...]:
        raise NotImplementedError


class SpinTheory(RegisterTheory):
    """Spins of SU(2), as the odd functions on one register."""

    _parities = (-1,)
    # Twice the spin of the anyon that follows the vacuum. B(v) carries that spin.
    _spin_step: ClassVar[int]

    @property
    def dimension(self) -> int:
        """The number of anyons, which are the states that the trace runs over."""
        return (self.modulus - 1) // 2

    @property
    def anyons(self) -> Anyons:
        """The same theory as the matrices S and T. Each anyon's label is (twice its spin,)."""
        from .anyons.catalogue import SpinData
        from .anyons.theory import Anyons

        twice_spins = range(0, self.N - 1, self._spin_step)
        root = self._galois % self.order
        spins = SpinData(twice_spins, self._vacuum, self.modulus, root, self._kappa(1))
        return Anyons._of_spins(self, spins)

    @property
    def _vacuum(self) -> int:
        """The j of the vacuum |j⟩ − |−j⟩. The anyon of spin a / 2 has a + 1 times that j."""
        raise NotImplementedError

    def _rho(self, g: Monodromy) -> Weil:
        modulus, K = period(self), self._galois
        a, b, c, d = g._modulo(modulus)
        return Weil(a, K * b % modulus, pow(K, -1, modulus) * c % modulus, d)

    def _kappa(self, power: int) -> Turn:
        times = -power * self._galois
        return Turn(times * self._phases[1] % 24, times * self._vacuum**2 % self.order, self.order)

    def _shift[Number](self, p: Number, s: Number) -> tuple[Number, ...]:
        return (s,)

    def _phase(self, p: int, s: int) -> tuple[tuple[int, ...], int]:
        return (2 * p,), -p * s

    def _read_label(self, label: Whole | Curve, name: str) -> tuple[int, ...]:
        return (whole(label, name),)


class SU2(SpinTheory):
    """The WRT theory of SU(2) at level N − 2: the invariant that most papers mean.

    Its N − 1 anyons are the spins 0, ½, … (N − 2)/2. They are the odd functions on a register of
    2N values, and t = exp(2πi / 4N).

    Args:
        N: the level plus two, which is at least 3. It may be of any size.
        root: a number prime to 4N. It replaces t by t^root and ρ by its Galois conjugate, as
            Regina's ``whichRoot`` does. A skein element's coefficients are left alone.

    Raises:
        ValueError: if N is below 3, or the root shares a factor with 4N.

    >>> theory = pt.SU2(5)
    >>> theory.modulus, theory.num_wires, theory.dimension
    (10, 4, 4)
    """

    _phases = 6, -3
    _spin_step = 1
    _vacuum = 1

    @classmethod
    def _allows(cls, N: int, root: int = 1) -> bool:
        return math.gcd(root, 2 * N) == 1

    @property
    def modulus(self) -> int:
        """The number M = 2N for which a register holds 0 … M − 1."""
        return 2 * self.N


class SO3(SpinTheory):
    """The whole spins of SU(2) at level N − 2, for odd N. ``SO3(5)`` is the Fibonacci theory.

    Its (N − 1)/2 anyons are the odd functions on a register of N values, and t = exp(2πi / N), as
    in the paper. So it takes one qubit fewer than ``SU2``. Its loop B(v) is ``SU2``'s B(2v).

    Args:
        N: the level plus two, which is odd and at least 3. It may be of any size.
        root: a number prime to N. It replaces t by t^root and ρ by its Galois conjugate. The root
            2 is that of Chen and Yang's volume conjecture.

    Raises:
        ValueError: if N is even or below 3, or the root shares a factor with it.

    >>> theory = pt.SO3(5)
    >>> theory.modulus, theory.num_wires, theory.dimension
    (5, 3, 2)
    """

    _spin_step = 2

    @property
    def _phases(self) -> tuple[int, int]:  # type: ignore[override]
        return -6, 2 if self.N % 4 == 1 else -8

    @property
    def _vacuum(self) -> int:
        return (self.N + 1) // 2


class Weyl(RegisterTheory):
    """The paper's N²-dimensional model as printed, on two registers of N values.

    Its trace depends on the word for the monodromy, so it is no invariant of the manifold. It takes
    neither a manifold nor the canonical framing.

    Args:
        N: the order of t = exp(2πi / N), which is odd and at least 3.
        root: a number prime to N. It replaces t by t^root.

    Raises:
        ValueError: if N is even or below 3, or the root shares a factor with it.

    >>> [round(pt.wrt(pt.Weyl(5), word).real, 4) for word in ("T S T^-1 S^-1", "T^2 S T")]
    [5.0, 2.2361]
    """

    registers = 2
    _parities = (-1, 1)
    _phases = 0, 0

    @property
    def dimension(self) -> int:
        """N², since the trace runs over every state of the two registers."""
        return self.N**2

    def _rho(self, g: Monodromy) -> Monomial:
        alpha, beta, swaps = monomial(self.N, g)
        return Monomial(alpha * self.root % self.N, beta * self.root % self.N, swaps)

    def _state_at_first_root(self, values: tuple[int, ...]) -> tuple[int, ...]:
        return self.root * values[0] % self.N, values[1]

    def _shift[Number](self, p: Number, s: Number) -> tuple[Number, ...]:
        return p, s

    def _phase(self, p: int, s: int) -> tuple[tuple[int, ...], int]:
        return (-s, p), 0

    def _read_label(self, label: Whole | Curve, name: str) -> Pair:
        return pair(label, name)


THEORIES: dict[str, type[RegisterTheory]] = {"su2": SU2, "so3": SO3, "weyl": Weyl}


def as_theory(theory: object) -> Theory:
    if not isinstance(theory, Theory):
        raise TypeError(f"theory must be SU2(N), SO3(N), Weyl(N) or Anyons; got {shown(theory)}")
    return theory


def on_a_register(theory: object, user: str) -> RegisterTheory:
    """The theory, for a ``user`` that needs a register's arithmetic."""
    if not isinstance(theory := as_theory(theory), RegisterTheory):
        raise WrongTheoryError(
            f"{user} takes SU2, SO3 or Weyl, and no Anyons; got {theory}. Anyons go with wrt, "
            "sweep, trace_test, manifold_test, WeilS, WeilT and SkeinLCU"
        )
    return theory


class WrongTheoryError(TypeError, ValueError):
    """A function was given a kind of theory that it does not take."""
