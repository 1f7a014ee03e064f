"""Shifts and momentum shears: diagonals in the Fourier basis of a register, for any modulus.

With F|n⟩ = M^(−1/2) Σ t^(−2nx) |x⟩, the shift by s multiplies F|n⟩ by t^(2ns), and the shear by y
multiplies it by t^(−yn²). In V† D V only the diagonal D needs a control.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..algebra.register import bits_for, order_of_t
from .adder import Adder, residues
from .dense import DenseFourier
from .odd_fourier import OddFourier
from .phase import phase, relative_phase
from .polynomial import ZERO, Poly
from .primitives import QFT
from .routine import Routine, Step, fewest_cnots, undone
from .statevector import Labels, State


@dataclass(frozen=True)
class FourierDiagonal(Routine):
    """The shift by shift(b) and the shear by shear(b), where b is on the control wires.

    If ``last``, nothing but wire 0 will be read afterwards. The routine then stops short of V†,
    which leaves the register in the Fourier basis and the work wires in use.
    """

    modulus: int
    controls: int
    shift: Poly
    shear: Poly
    amplified: bool
    last: bool = False

    @property
    def width(self) -> int:
        return self.controls + bits_for(self.modulus)

    @property
    def work(self) -> int:
        if not self.amplified:
            return 0
        odd = _odd_part(self.modulus)
        return OddFourier(odd).width - bits_for(odd) + 2

    @property
    def label(self) -> str:
        return "Shear" if self.shear else "Shift"

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        modulus = self.modulus
        order = order_of_t(self.modulus)
        sign = -1 if adjoint else 1
        controls, register = wires[: self.controls], wires[self.controls : self.width]
        if self.last or not state.is_valid(register, modulus, wires[self.width :]):
            return False
        shifts = residues(sign * self.shift, self.controls, modulus)
        chirps = None
        if self.shear:
            y = residues(sign * self.shear, self.controls, order)[:, None]
            n = self._per_momentum * np.arange(modulus) % modulus
            chirps = np.exp(-2j * np.pi * (y * (n * n % order) % order) / order)
        state.translate(controls, register, modulus, shifts, chirps)
        return True

    @property
    def _per_momentum(self) -> int:
        """n / k, where F|n⟩ has the amplitudes exp(2πi kx / M)."""
        return self.modulus // 2 if self.modulus % 2 else -1

    def steps(self) -> list[Step]:
        basis, k = self._basis()
        n = Poly({mask: c * self._per_momentum % self.modulus for mask, c in k.terms.items()})
        exponent = 2 * n * self.shift - (n * n * self.shear if self.shear else 0)
        if self.last:
            return basis + relative_phase(exponent, order_of_t(self.modulus))
        return basis + phase(exponent, order_of_t(self.modulus)) + undone(basis)

    def _basis(self) -> tuple[list[Step], Poly]:
        """V, and k as a polynomial in the bits that V leaves.

        One step of Cooley and Tukey splits M into its odd part, on the high bits, and a power of
        two. The result is never brought into binary: D takes any linear form.
        """
        odd = _odd_part(self.modulus)
        register = range(self.controls, self.width)
        high, low = register[: bits_for(odd)], register[bits_for(odd) :]
        steps, k = [], ZERO
        if self.amplified:
            wires = [*high, *range(self.width, self.width + self.work)]
            steps, k = [OddFourier(odd).on(*wires)], OddFourier(odd).momentum
            k = k.renamed(wires)
        elif high:
            steps, k = [DenseFourier(odd).on(*high)], Poly.value_of(high)
        if low:
            steps += [*phase(-k * Poly.value_of(low), self.modulus), QFT(len(low), -1).on(*low)]
            k += odd * Poly.value_of(low[::-1])
        return steps, k


def translate(
    modulus: int,
    register: Sequence[int],
    addends: Sequence[Poly],
    work: Sequence[int],
    *,
    shear: Poly = ZERO,
    last: bool = False,
) -> list[Step]:
    """Shift a register by the sum of the addends, and shear it, in the fewest CNOTs that the work
    wires allow. Each addend may depend on a few other wires.
    """
    addends = [kept for addend in addends if (kept := addend.without_multiples(modulus))]
    shear = shear.without_multiples(order_of_t(modulus))
    if not addends and not shear:
        return []
    controls = sorted({wire for poly in (*addends, shear) for wire in poly.wires})
    local = {wire: i for i, wire in enumerate(controls)}
    addends = [addend.renamed(local) for addend in addends]
    shear = shear.renamed(local)
    shift = sum(addends, ZERO)

    options: list[Routine] = [FourierDiagonal(modulus, len(controls), shift, shear, False, last)]
    if _odd_part(modulus) > 1:
        options.append(FourierDiagonal(modulus, len(controls), shift, shear, True, last))
        if not shear:
            options.append(
                Adder(modulus, len(controls), tuple(a.residue(modulus) for a in addends))
            )
    fitting = (
        option.on(*controls, *register, *work[: option.work])
        for option in options
        if option.work <= len(work)
    )
    return [fewest_cnots(fitting)]


def useful_work_wires(modulus: int) -> list[int]:
    """The numbers of work wires at which :func:`translate` gains another construction."""
    if _odd_part(modulus) == 1:
        return [0]
    return [0, 2, FourierDiagonal(modulus, 0, ZERO, ZERO, amplified=True).work]


def closed(step: Step) -> Step:
    """The step with its V† restored, if it had stopped short of that."""
    if isinstance(step.routine, FourierDiagonal) and step.routine.last:
        return step._replace(routine=replace(step.routine, last=False))
    return step


def _odd_part(modulus: int) -> int:
    return modulus // (modulus & -modulus)
