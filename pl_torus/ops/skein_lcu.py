"""A loop as a linear combination of unitaries (LCU): the paper's Theorems 3 and 4."""

from ..algebra.anyons.theory import Anyons
from ..algebra.base import Theory
from ..algebra.skein import Loop
from ..synthesis.anyons import Spectrum, change_basis, twist_angles
from ..synthesis.phase import FINE, phase
from ..synthesis.polynomial import Poly
from ..synthesis.routine import H, Step, undone
from .base import CurveOperation, Generator
from .symplectic_phase import phase_steps
from .weyl_shift import shift_steps


class _SkeinLCU(Generator):
    ancillas = 1

    def steps(self) -> list[Step]:
        ancilla = self.controls
        if isinstance(self.theory, Anyons):
            select = self._in_anyons(self.theory, ancilla)
        else:  # both branches are one displacement, by ±v according to the ancilla
            sign = self.control * (1 - 2 * Poly.all_of([ancilla]))
            select = shift_steps(self, sign) + phase_steps(self, sign, self.vector)
        return [H.on(ancilla), *select, H.on(ancilla)]

    def _in_anyons(self, theory: Anyons, ancilla: int) -> list[Step]:
        """Shears make the loop diagonal, and are undone after it. So they need no control."""
        (p, s, anyon), [register] = self.curve, self.registers
        there: list[Step] = []
        is_dual = False
        layers = theory._layering.to_insert((p, s))
        for layer in layers:
            if layer.is_dual != is_dual:
                is_dual = layer.is_dual
                there += change_basis(theory, register, is_dual)
            if not layer.loops:
                there += phase(twist_angles(theory, register, layer.twist), FINE)
        [(_, is_reversed)] = layers[-1].loops
        angles = Spectrum.of_anyon(theory, anyon).angles(register, ancilla, is_reversed)
        return [*there, *phase(self.power * self.control * angles, FINE), *undone(there)]


class SkeinLCU(CurveOperation):
    r"""Applies a loop to the register, in the branch where the ancilla starts and ends in |0⟩.

    A loop B(v) = e(v) + e(−v) is a sum of two unitaries, and is not unitary itself. The ancilla
    picks one of the two between two Hadamard gates, which is known as a linear combination of
    unitaries (LCU). With the ancilla's states written first,

    .. math:: \langle 0| \, \mathrm{SkeinLCU} \, |0\rangle = \frac{B(v)}{2}.

    In ``Anyons`` that block is the Wilson loop divided by its largest eigenvalue, which in a
    unitary theory is the anyon's quantum dimension. These are the paper's Theorems 3 and 4.

    On a register it costs about as much as one :class:`WeylShift`. In ``Anyons`` it is one
    diagonal for the curve (1, 0), and for any other curve has up to six dense S around that.

    Args:
        theory: ``SU2(N)``, ``SO3(N)``, ``Weyl(N)``, or any :class:`Anyons`.
        curve: the pair v = (p, s). In ``Anyons`` it is (p, s, anyon), with p prime to s.
        wires: the ancilla, then ``theory.num_wires`` data wires.
        work_wires: spare wires in |0⟩, to which they return. Two are of use on a register.

    Raises:
        ValueError: if the curve does not suit the theory, if the wires are too few or too many, or
            if one appears twice.

    The first half of the matrix's rows and columns are those with the ancilla in |0⟩. In
    ``SU2(4)``, twice that block is B(1, 0), which multiplies |j⟩ by 2 cos(πj / 4):

    >>> block = qml.matrix(pt.SkeinLCU(pt.SU2(4), (1, 0), wires=range(4)))[:8, :8]
    >>> (2 * block).diagonal().real[:4].round(3) + 0
    array([ 2.   ,  1.414,  0.   , -1.414])
    """

    _generator = _SkeinLCU

    @classmethod
    def _read_curve(cls, theory: Theory, curve: Loop) -> tuple[int, ...]:
        if isinstance(theory, Anyons):
            return tuple(theory._loop(curve, "curve"))
        return super()._read_curve(theory, curve)
