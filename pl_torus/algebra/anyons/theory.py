"""The public class for any anyon theory."""

import hashlib
import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Self, SupportsFloat

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Whole, ordered, plain, shown, whole
from ..._support.digests import Plain, digest_of
from ..._support.notices import RoughDataWarning, warn
from ..._support.tolerance import ROUNDOFF, TOLERANCE
from ...stored.pickles import Recipe, recipe
from ..base import Theory
from ..gauss import Turn
from ..weights import Scalar
from .catalogue import SpinData, abelian_data, named_data, read_k_matrix, spin_data
from .given import checked, read_arrays
from .layers import Layering
from .modular import Array, Label, ModularData, require_room
from .names import read_name


class AnyonLoop(NamedTuple):
    """The Wilson loop of an anyon, given by its position, along the curve (p, s)."""

    p: int
    s: int
    anyon: int


class Anyons(Theory):
    """Any anyon theory, given by its matrices S and T: the data of a modular tensor category.

    A loop in it is (p, s, anyon), for a curve with p prime to s, and an anyon's position or label.
    On a quantum computer, a register holds an anyon's position.

    Args:
        name: a simple Lie group and a level, as in ``"SU(3)_2"``, ``"Spin(7)_1"``, ``"Sp(4)_3"``
            or ``"E8_2"``; a Cartan type will do, as in ``"A2_2"``. Or one of ``"Fibonacci"``,
            ``"Ising"``, ``"semion"`` and ``"toric code"``.

    Raises:
        ValueError: for any other name. ``SO(n)`` is refused, since it has two meanings.
        LimitError: if S would be too large. The anyons are counted before they are listed.

    >>> theory = pt.Anyons("SU(3)_2")
    >>> theory.dimension, theory.labels[:3], theory.central_charge
    (6, ((0, 0), (1, 0), (0, 1)), Fraction(16, 5))
    >>> print(f"{pt.wrt(theory, 'Sigma(2,3,5)') / pt.wrt(theory, 'S3'):.6f}")
    -0.809017-2.489898j
    """

    _data: ModularData
    _text: str  # what makes it, as Python
    _recipe: Recipe
    _given: dict[str, Plain]  # what the user made it from, by which a run knows it

    def __init__(self, name: str) -> None:
        if not isinstance(name, str):
            raise TypeError(
                f"a theory's name is text; got {shown(name)}. Try Anyons.from_modular_data"
            )
        read = read_name(name)
        self._set(named_data(read), f"Anyons({str(read)!r})", recipe(Anyons, str(read)))
        self._given = {"kind": "anyons", "name": str(read)}

    @classmethod
    def from_modular_data(
        cls,
        S: Iterable[Iterable[Scalar]],
        twists: Iterable[Scalar] | Iterable[Iterable[Scalar]],
        central_charge: SupportsFloat | None = None,
    ) -> Self:
        """The theory with this S and these twists. Its labels are the positions 0, 1, 2 and so on.

        Args:
            S: a symmetric matrix with the vacuum first, as lists or from NumPy, SymPy or Sage. It
                may be scaled by any positive factor, and may be in either of the two conventions,
                which are each other's conjugates. Its sign matters: −S is another theory, whose
                central charge differs by 4.
            twists: the phase exp(2πi h) of each anyon, where h is its spin; or the diagonal matrix
                T, with or without its factor exp(−2πi c / 24).
            central_charge: S and the twists fix it modulo 8, and by default it lies in (−4, 4].
                The canonical Z does not depend on that choice.

        Returns:
            The theory. If the data has few digits, so have its values, and an
            :class:`AccuracyWarning` then gives their error.

        Raises:
            ValueError: if the data is not modular, or has too few digits to fix the spins. The
                message names the relation that fails. Also if another anyon looks like the vacuum,
                or the vacuum's row is negative, unless ``central_charge`` confirms the data.

        >>> golden, twist = 1.618034, -0.809017 + 0.587785j
        >>> pt.Anyons.from_modular_data([[1, golden], [golden, -1]], [1, twist]).central_charge
        Fraction(14, 5)
        """
        given = read_arrays(S, twists)
        data = checked(given, central_charge)
        accuracy = f", accurate to {data.error:.0e}" if data.error > TOLERANCE / 100 else ""
        # The pickle must hold the data as it was given, whose misfit is what sets the accuracy.
        call = recipe(
            Anyons.from_modular_data, given.S.tolist(), data.twists.tolist(), data.central_charge
        )
        # Our twists are roots of unity, so their exponents are free of any rounding.
        entries = digest_of([given.S.real.tolist(), given.S.imag.tolist()]).hex()
        theory = cls._of(data, f"<Anyons: {len(data.S)} from modular data{accuracy}>", call, {})
        spins = [theory._period, *theory._exponents.tolist()]
        theory._given |= {"S": entries, "spins": spins, "c": str(data.central_charge)}
        return theory

    @classmethod
    def from_k_matrix(cls, K: Iterable[Iterable[Whole]]) -> Self:
        """The abelian theory of a K matrix. Its anyons are the vectors of ℤⁿ modulo Kℤⁿ.

        Args:
            K: a symmetric matrix of whole numbers, even on its diagonal, whose determinant is not
                0.

        Returns:
            The theory, with |det K| anyons. Its central charge is the signature of K.

        Raises:
            ValueError: if K is not such a matrix.

        >>> theory = pt.Anyons.from_k_matrix([[0, 3], [3, 0]])  # the ℤ₃ toric code
        >>> print(f"{3 * pt.wrt(theory, 'L(6,1)').real:.0f} homomorphisms from ℤ₆ to ℤ₃")
        3 homomorphisms from ℤ₆ to ℤ₃
        """
        rows = read_k_matrix(K)
        text = f"Anyons.from_k_matrix({shown(rows)})"
        return cls._of(abelian_data(rows), text, recipe(Anyons.from_k_matrix, rows), {"K": rows})

    @classmethod
    def _of_spins(cls, theory: Theory, spins: SpinData) -> Self:
        require_room(theory.dimension, f"the matrices of {theory}")
        getter: Callable[..., object] = getattr
        made_by = getter, (theory, "anyons")
        return cls._of(spin_data(spins), f"{theory}.anyons", made_by, {"of": theory._identity})

    @classmethod
    def _of(cls, data: ModularData, text: str, made_by: Recipe, given: dict[str, Plain]) -> Self:
        theory = object.__new__(cls)
        theory._set(data, text, made_by)
        theory._given = {"kind": "anyons", **given}
        return theory

    def _set(self, data: ModularData, text: str, made_by: Recipe) -> None:
        data.S.flags.writeable = False
        self._data, self._text, self._recipe = data, text, made_by

    @property
    def S(self) -> Array:
        """The unitary matrix ρ(S), in the convention where (ρ(S)ρ(T))³ = S²."""
        return self._data.S

    @property
    def twists(self) -> Array:
        """The phase θ of each anyon. ρ(T) is diagonal, with the entries θ · exp(−2πi c / 24)."""
        return self._data.twists

    @property
    def labels(self) -> tuple[Label, ...]:
        """The name of each anyon, with the vacuum first. For a Lie group, its Dynkin labels."""
        return tuple(self._data.labels)

    @property
    def central_charge(self) -> Fraction:
        """The central charge c."""
        return self._data.central_charge

    @property
    def dimension(self) -> int:
        """The number of anyons."""
        return len(self._data.S)

    def __repr__(self) -> str:
        return self._text

    def __reduce__(self) -> Recipe:
        return self._recipe

    def __eq__(self, other: object) -> bool:
        return self._digest == other._digest if isinstance(other, Anyons) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._digest)

    @cached_property
    def _digest(self) -> str:
        """Theories are equal if they have the same anyons in the same order, to twelve digits."""
        rounded = self.S.round(12) + 0
        exact = repr([self._exponents.tolist(), self._period, self.central_charge, self.labels])
        return hashlib.sha256(rounded.tobytes() + exact.encode()).hexdigest()

    @property
    def _identity(self) -> dict[str, int | str]:
        return {"kind": "anyons", "digest": self._digest}

    @property
    def _values(self) -> int:
        return self.dimension

    @cached_property
    def _period(self) -> int:
        """The order of ρ(T). ρ(g) depends on g modulo this alone (Ng and Schauenburg)."""
        data = self._data
        twists = data.denominator // math.gcd(data.denominator, *data.spins.tolist())
        return math.lcm(twists, (self.central_charge / 24).denominator)

    @cached_property
    def _exponents(self) -> NDArray[np.int64]:
        """ρ(T) = exp(2πi · exponents / period)."""
        spins = self._data.spins * self._period // self._data.denominator
        return (spins - int(self.central_charge % 24 / 24 * self._period)) % self._period

    def _twist_power(self, power: int) -> Array:
        """The diagonal of ρ(T)^power."""
        return np.exp(
            2j * np.pi / self._period * (power % self._period * self._exponents % self._period)
        )

    def _kappa(self, power: int) -> Turn:
        return Turn(0, -power * int(self._exponents[0]) % self._period, self._period)

    @cached_property
    def _is_self_dual(self) -> bool:
        """Whether every anyon is its own dual. S is then real, and ρ(−1) = 1."""
        return bool(np.abs(self.S.imag).max() < 1e-4 / self.dimension**0.5)

    @property
    def _layering(self) -> Layering:
        return Layering(self._period, self._is_self_dual)

    @property
    def _roundoff(self) -> float:
        """The error of one number in a sum: that of a float, or more if the data has few digits."""
        return max(ROUNDOFF, self._data.error / 4)

    @cached_property
    def _indicators(self) -> NDArray[np.int64]:
        """Frobenius and Schur's ν_c = Σ N_ab^c S₀ₐ S₀_b θ_a² / θ_b² (Bantay), by Verlinde's N."""
        S, squares = self.S, self.twists**2
        sums = (S @ (S[0] * squares)) * (S @ (S[0] / squares)) / S[0]
        return np.rint((S @ sums.conj()).real).astype(np.int64)

    def _loops(self, loops: Sequence[object]) -> list[AnyonLoop]:
        return [self._loop(loop, f"loops[{i}]") for i, loop in enumerate(loops)]

    def _loop(self, loop: object, name: str) -> AnyonLoop:
        """A caller's loop."""
        expected = (
            "(p, s, anyon) in Anyons, such as (1, 0, 1): a pair or a Skein has a meaning only in "
            "SU2, SO3 and Weyl"
        )
        entries = ordered(loop, name, expected)
        if len(entries) != 3:
            raise ValueError(f"{name} must be {expected}; got {shown(loop)}")
        p, s = (whole(entry, f"p and s of {name}") for entry in entries[:2])
        if math.gcd(p, s) != 1:
            raise ValueError(
                f"{name} needs a curve that does not cross itself, so p prime to s; "
                f"got {shown((p, s))}"
            )
        return AnyonLoop(p, s, self._position(plain(entries[2]), name))

    def _position(self, anyon: object, name: str) -> int:
        if isinstance(anyon, str | list | tuple):
            label = _spelt_out(anyon) if isinstance(anyon, str) else tuple(anyon)
            position = self.labels.index(label) if label in self.labels else -1
        else:
            position = whole(anyon, f"the anyon of {name}")
        if not 0 <= position < self.dimension:
            raise ValueError(
                f"the anyon of {name} must be a position 0 … {self.dimension - 1}, or one of the "
                f"labels {shown(list(self.labels))}; got {shown(anyon)}"
            )
        return position

    @property
    def _is_rough(self) -> bool:
        return self._data.error > 1e-12

    def _warn_if_rough(self) -> None:
        """For a circuit, whose own error knows nothing of the digits that the data lacked."""
        if self._data.error > TOLERANCE / 100:
            warn(
                f"the data of this theory is accurate to {self._data.error:.0e}, and so is each "
                "gate of its circuits; give more digits",
                RoughDataWarning,
            )


def _spelt_out(label: str) -> str:
    """``tau`` for τ, for TeX's ``$\\tau$``, and for itself."""
    letters = unicodedata.normalize("NFKC", label).strip("$\\ ")
    return {"τ": "tau", "σ": "sigma", "ψ": "psi"}.get(letters, letters)
