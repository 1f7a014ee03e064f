"""ρ(T), of the paper's lemma on modular generator circuits."""

from pennylane.wires import WiresLike

from .._support.checks import Whole, whole
from ..algebra.anyons.theory import Anyons
from ..algebra.base import Theory
from ..algebra.theory import Weyl
from ..synthesis.anyons import twist_angles
from ..synthesis.phase import FINE, phase
from ..synthesis.polynomial import Poly
from ..synthesis.routine import Step
from ..synthesis.translation import translate
from .base import Generator, TorusOperation


class _WeilT(Generator):
    def steps(self) -> list[Step]:
        if isinstance(self.theory, Anyons):
            angles = twist_angles(self.theory, self.registers[0], self.power)
            return phase(self.control * angles, FINE)
        theory, last = self.arithmetic, Poly.value_of(self.registers[-1])
        turn = 24 * theory.order  # in these parts of a turn, t is 24 and θ is a whole number
        power = self.power % turn
        chirp = 24 * last * last + theory._phases[1] * theory.order
        steps = phase(self.control * (power * theory._galois % turn * chirp), turn)
        if isinstance(theory, Weyl):  # r + u, one bit of u at a time
            addends = [self.control * Poly({bit: power * c}) for bit, c in last.terms.items()]
            steps += translate(theory.modulus, self.registers[0], addends, self.work_wires)
        return steps


class WeilT(TorusOperation):
    r"""ρ(T), for the Dehn twist T of the torus: a phase that is quadratic in the register.

    In ``SU2`` and ``SO3``, and then in ``Weyl``:

    .. math:: |j\rangle \mapsto \theta \, t^{j^2} |j\rangle, \qquad
        |r, u\rangle \mapsto t^{u^2} |r + u, u\rangle .

    θ is a fixed phase, which in ``SU2`` is exp(−2πi / 8). In ``Anyons`` it multiplies each anyon by
    its twist and by exp(−2πi c / 24). It is the second circuit in the paper's lemma on modular
    generator circuits (Lemma 1).

    Any power costs as much as the first. On n qubits that is O(n²) CNOTs, and in ``Anyons`` at most
    2ⁿ. ``Weyl`` also adds one register to the other, which takes O(n³) CNOTs with two work wires,
    and O(n²) with 2⌈log₂ N⌉ + 1.

    Args:
        theory: ``SU2(N)``, ``SO3(N)``, ``Weyl(N)``, or any :class:`Anyons`.
        wires: ``theory.num_wires`` wires. Each register has its highest bit first.
        power: any whole number.
        work_wires: spare wires in |0⟩, to which they return. ``Weyl`` alone uses them.

    Raises:
        ValueError: if the wires are too few or too many, or one appears twice.

    In ``SU2(4)``, t is a sixteenth of a turn. So the square multiplies |2⟩ by θ² t⁸, which is i:

    >>> qml.matrix(pt.WeilT(pt.SU2(4), wires=range(3), power=2))[2, 2].round(9) + 0
    np.complex128(1j)
    """

    _generator = _WeilT
    _takes_power = True

    def __init__(
        self,
        theory: Theory,
        wires: WiresLike,
        power: Whole = 1,
        work_wires: WiresLike | None = None,
    ) -> None:
        super().__init__(theory, wires, work_wires, power=whole(power, "power"))
