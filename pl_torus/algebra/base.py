"""What every theory offers.

There are three kinds of theory, and an algorithm that treats them differently asks for the class:

- ``SpinTheory``, which is ``SU2`` or ``SO3``: one register, on which ρ is made of shears.
- ``Weyl``: two registers, on which ρ is monomial.
- ``Anyons``: no arithmetic at all, but the matrices S and T.
"""

from typing import ClassVar

from .._support.checks import Whole
from .gauss import Turn
from .register import bits_for


class Theory:
    """What :class:`SU2`, :class:`SO3`, :class:`Weyl` and :class:`Anyons` share.

    It is for type checks, and cannot be made or extended: a theory of your own is an
    :class:`Anyons`. A subclass of one of the four may add members, but may not change any.

    Args:
        N: the level plus two, in the three theories that live on a register.
        root: the power to which those three raise their root of unity t.

    Attributes:
        registers: how many registers its operations act on: 1, or 2 for ``Weyl``.

    Raises:
        TypeError: if it is made, or extended in a way that the algorithms could not follow.

    >>> isinstance(pt.Anyons("Ising"), pt.Theory)
    True
    """

    root: int = 1
    registers: ClassVar[int] = 1

    @property
    def _is_rough(self) -> bool:
        """Whether it was given with too few digits for our usual tolerance."""
        return False

    def __init__(self, N: Whole, *, root: Whole = 1) -> None:
        raise TypeError("Theory is a base class; use SU2(N), SO3(N), Weyl(N) or Anyons")

    def __init_subclass__(cls) -> None:
        def is_ours(kind: type) -> bool:
            return kind.__module__.startswith("pl_torus.")

        if is_ours(cls):
            return
        base = next(filter(is_ours, cls.__mro__))
        advice = "to bring a theory of your own, use Anyons.from_modular_data"
        if base.__name__ not in ("SU2", "SO3", "Weyl", "Anyons"):
            raise TypeError(f"{cls.__name__} cannot extend {base.__name__}; {advice}")
        added = [name for kind in cls.__mro__[: cls.__mro__.index(base)] for name in vars(kind)]
        for name in added:
            is_private = name.startswith("_") and not callable(getattr(cls, name, None))
            if not name.startswith("__") and (is_private or hasattr(base, name)):
                raise TypeError(
                    f"{cls.__name__} sets {name} on {base.__name__}, which the algorithms could "
                    f"not all honour; {advice}"
                )

    @property
    def dimension(self) -> int:
        """The number of states that the trace runs over."""
        raise NotImplementedError

    @property
    def num_wires(self) -> int:
        """The number of data qubits."""
        return self.registers * bits_for(self._values)

    @property
    def modulus(self) -> int:
        """The modulus M of a register's arithmetic. ``Anyons`` has none."""
        raise AttributeError(f"{self} has no modulus; only SU2, SO3 and Weyl do")

    @property
    def order(self) -> int:
        """The order of t. ``Anyons`` has none."""
        raise AttributeError(f"{self} has no root of unity t; only SU2, SO3 and Weyl do")

    @property
    def _values(self) -> int:
        """How many values one register holds."""
        raise NotImplementedError

    @property
    def _identity(self) -> dict[str, int | str]:
        """Plain data that tells it from every other theory."""
        raise NotImplementedError

    def _kappa(self, power: int) -> Turn:
        """κ^power, for κ = 1 / ⟨vacuum| ρ(T) |vacuum⟩: the phase of a change of framing."""
        raise NotImplementedError
