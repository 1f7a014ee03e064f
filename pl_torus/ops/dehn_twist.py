"""A Dehn twist, as a unitary on the states of a closed surface."""

from dataclasses import dataclass
from typing import Any, ClassVar

from pennylane.wires import WiresLike

from .._support.checks import Whole, shown, whole
from ..algebra.base import Theory
from ..algebra.theory import SpinTheory
from ..synthesis.routine import Step
from ..synthesis.twists import SurfaceRegisters
from ..topology.mapping_class import parse_surface, require_spin_theory
from .base import Generator, TorusOperation


@dataclass(frozen=True, kw_only=True)
class _DehnTwist(Generator):
    theory: SpinTheory
    genus: int
    curve: Any  # its name

    @property
    def width(self) -> int:
        return self.controls + SurfaceRegisters(self.theory, self.genus).width

    @property
    def registers(self) -> list[range]:
        """None that has padding: its controlled form agrees with it on every state."""
        return []

    @property
    def label(self) -> str:
        power = "" if self.power == 1 else f"^{shown(self.power)}"
        return "C-" * self.controls + f"DehnTwist({self.curve}){power}"

    def steps(self) -> list[Step]:
        registers = SurfaceRegisters(self.theory, self.genus, first_wire=self.controls)
        registers.require_gates([self.curve], self.controls)
        return registers.build_twist(self.curve, self.power, self.control)


class DehnTwist(TorusOperation):
    """A Dehn twist about one of the named curves of a closed surface.

    It multiplies the part of a state that has the colour c through the curve by θ_c^power, where
    θ_c = exp(2πi · root · c(c + 2) / 4N). On the states of :func:`list_surface_states` it is the
    matrix of :func:`compute_representation`. On other states it is some unitary that does not obey
    the relations of the mapping class group.

    The wires hold the edges m1, s1, m2, n2, s2, … mg in that order; n1 equals m1 and ng equals mg.
    Each holds its anyon's index in ⌈log₂ anyons⌉ wires, highest bit first. The index is the colour
    in ``SU2``, and half of it in ``SO3``. Any power takes the same gates, and only one diagonal
    takes a control.

    Args:
        theory: ``SU2(N)`` or ``SO3(N)``, at a root that is 1 or −1 modulo N.
        genus: that of the surface.
        curve: a name such as ``"m1"``, ``"l2"`` or ``"c1"``.
        wires: those of 3 · genus − 3 edges, or of one in genus 1.
        power: any integer.

    Raises:
        TypeError: if the theory is ``Weyl`` or an ``Anyons``.
        ValueError: if twists are not unitary at that root, the curve is unknown, or the wires are
            too few or too many.
        LimitError: if its gates would pass :data:`limits`.

    >>> matrix = qml.matrix(pt.DehnTwist(pt.SO3(5), 2, "l1", wires=[0, 1, 2]))
    >>> print(f"{abs(matrix[0, 0]):.6f}")
    0.525731
    """

    resource_keys: ClassVar = {"theory", "genus", "curve", "power", "num_work_wires"}
    _generator = _DehnTwist
    _takes_power = True
    _fields = ("genus", "curve")

    def __init__(
        self, theory: Theory, genus: Whole, curve: str, wires: WiresLike, power: Whole = 1
    ) -> None:
        spins, surface = require_spin_theory(theory), parse_surface(whole(genus, "genus"))
        name, power = surface.parse_curve(curve), whole(power, "power")
        if len(curve) == 1:
            raise ValueError(
                f"curve={curve!r} is one of Twister's letters, whose case is a power; give "
                f"curve={name!r} and power={1 if curve.isupper() else -1}"
            )
        SurfaceRegisters(spins, surface.genus).require_gates([name])
        super().__init__(spins, wires, None, genus=surface.genus, curve=name, power=power)

    @classmethod
    def _read_curve(cls, theory: Theory, curve: Any) -> Any:
        return curve

    def __repr__(self) -> str:
        genus, curve = (self.hyperparameters[field] for field in self._fields)
        power = f", power={shown(self.power)}" * (self.power != 1)
        return f"DehnTwist({self.theory}, {genus}, {curve!r}, wires={self.wires.tolist()}{power})"
