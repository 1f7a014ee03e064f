"""ρ(S), of the paper's lemma on modular generator circuits."""

from pennylane.wires import WiresLike

from ..algebra.anyons.theory import Anyons
from ..algebra.base import Theory
from ..algebra.theory import Weyl
from ..synthesis.anyons import change_basis, twist_angles
from ..synthesis.fourier import Fourier, sheared_fourier
from ..synthesis.phase import FINE, phase
from ..synthesis.primitives import Swap
from ..synthesis.routine import Step, undone
from .base import Generator, TorusOperation


class _WeilS(Generator):
    def steps(self) -> list[Step]:
        if isinstance(self.theory, Weyl):  # there S² = 1
            return self._in_weyl() if self.power % 2 else []
        once = self._in_anyons(self.theory) if isinstance(self.theory, Anyons) else self._in_spins()
        return undone(once) if self.power % 4 == 3 else once * (self.power % 4)

    def _fourier(self) -> list[Step]:
        theory, work = self.arithmetic, self.work_wires
        return [Fourier(theory.modulus, len(work), theory._galois).on(*self.registers[0], *work)]

    def _in_weyl(self) -> list[Step]:
        """It swaps the registers in the Fourier basis of the first."""
        swap = Swap(self.controls, len(self.registers[0])).on(*range(self.width))
        return [*undone(self._fourier()), swap, *self._fourier()]

    def _in_spins(self) -> list[Step]:
        theory = self.arithmetic
        root = self.arithmetic._galois
        fourier = self._fourier()
        if self.controls:
            arguments = self.registers[0], self.control, self.work_wires, root
            fourier = sheared_fourier(theory.modulus, *arguments)
        return fourier + phase(root * theory._phases[0] % 24 * self.control, 24)

    def _in_anyons(self, theory: Anyons) -> list[Step]:
        """Under a control, S = T⁻¹ (S T⁻¹ S†) T⁻¹. Without the three T⁻¹ the rest cancels."""
        [register] = self.registers
        back = change_basis(theory, register, to_dual=False)
        if back and not self.controls:
            return back
        untwist = phase(self.control * twist_angles(theory, register, -1), FINE)
        return [*untwist, *undone(back), *untwist, *back, *untwist]


class WeilS(TorusOperation):
    r"""ρ(S), for the quarter turn S of the torus: a Fourier transform, with its phase.

    In ``SU2`` and ``SO3``, and then in ``Weyl``:

    .. math:: |j\rangle \mapsto \frac{\sigma}{\sqrt M} \sum_k t^{-2jk} |k\rangle, \qquad
        |r, u\rangle \mapsto \frac 1N \sum_{r', u'} t^{2(ru' - ur')} |r', u'\rangle .

    The phase σ is i in ``SU2``, and −i in ``SO3``. In ``Anyons`` it is the matrix ``theory.S``. It
    is the first circuit in the paper's lemma on modular generator circuits (Lemma 1).

    On n qubits it takes O(n²) CNOTs if M is a power of two, or if it has 2n + 1 work wires; the
    transform is exact either way. Otherwise, and in ``Anyons``, it is synthesised from its matrix,
    in about 4ⁿ / 2 CNOTs.

    Args:
        theory: ``SU2(N)``, ``SO3(N)``, ``Weyl(N)``, or any :class:`Anyons`.
        wires: ``theory.num_wires`` wires. Each register has its highest bit first.
        work_wires: spare wires in |0⟩, to which they return. They are used if that saves CNOTs.

    Raises:
        ValueError: if the wires are too few or too many, or one appears twice.

    ``SU2(4)`` has M = 8, so each entry of its first column is i / √8:

    >>> qml.matrix(pt.WeilS(pt.SU2(4), wires=range(3)))[0, 0].round(6)
    np.complex128(0.353553j)
    """

    _generator = _WeilS

    def __init__(
        self, theory: Theory, wires: WiresLike, work_wires: WiresLike | None = None
    ) -> None:
        super().__init__(theory, wires, work_wires)
