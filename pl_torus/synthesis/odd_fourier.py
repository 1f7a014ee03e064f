"""An exact Fourier measurement modulo an odd M, in O(log² M) gates.

This follows the plan of Mosca and Zalka (quant-ph/0301093): estimate the momentum with a QFT on
qubits, randomise it so that the chance of success is known, and make that chance 1 with one round
of amplitude amplification. docs/internals/compiler.md has the derivation.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..algebra.register import bits_for
from .adder import Adder
from .phase import phase
from .polynomial import Poly
from .primitives import QFT, Uniform, ZeroPhase
from .routine import H, Routine, Step, undone


@dataclass(frozen=True)
class OddFourier(Routine):
    """Take Σ exp(2πi kx / M) |x⟩ to a state on which :attr:`momentum` is k modulo M.

    The wires are the register, a probe, an offset, and two work wires. The probe and the offset
    start in |0⟩, and only the adjoint returns them there.
    """

    modulus: int

    @property
    def _wires(self) -> tuple[range, range, range]:
        n = bits_for(self.modulus)
        # The smallest probe that succeeds with probability above ¼. Its size Q stays below M.
        probe = n - 2 if n > 2 and 7 * 2 ** (n - 2) >= 2 * self.modulus else n - 1
        return range(n), range(n, n + probe), range(n + probe, 2 * n + probe)

    @property
    def width(self) -> int:
        return self._wires[2].stop

    @property
    def work(self) -> int:
        return 2

    @property
    def _guess(self) -> Poly:
        """−z / Q modulo M, for z the outcome on the probe."""
        probe = self._wires[1]
        return -pow(2, -len(probe), self.modulus) * Poly.value_of(probe[::-1])

    @property
    def momentum(self) -> Poly:
        return self._guess - Poly.value_of(self._wires[2])

    def steps(self) -> list[Step]:
        modulus, (register, probe, offset) = self.modulus, self._wires
        work, size = (self.width, self.width + 1), 2 ** len(probe)
        x = Poly.value_of(register)
        add_probe = Adder(modulus, len(probe), (Poly.value_of(range(len(probe))),))
        estimate = [
            Uniform(modulus).on(*offset),
            *phase(Poly.value_of(offset) * x, modulus),
            *(H.on(wire) for wire in probe),
            add_probe.on(*probe, *register, *work),  # kicks the momentum back onto the probe
            QFT(len(probe), pow(modulus, -1, size)).on(*probe),
        ]
        # The guess is right exactly when taking it off leaves the uniform state.
        check = [*phase(-self._guess * x, modulus), Uniform(modulus).on(*register, adjoint=True)]
        phi = 2 * math.asin(0.5 / math.sqrt(success_probability(modulus, size)))
        return [
            *estimate,
            *check,
            ZeroPhase(len(register), phi).on(*register, work[0]),
            *undone(check),
            *undone(estimate),
            ZeroPhase(len(probe) + len(offset), phi).on(*probe, *offset, work[0]),
            *estimate,
        ]


def success_probability(modulus: int, size: int) -> float:
    """(1/M) Σ f(z/M) over z < Q, where f(u) = sinc²(u) / sinc²(u/Q), in constant time."""
    step, end = 1 / modulus, size / modulus

    def f(u: NDArray) -> NDArray:
        return (np.sinc(u) / np.sinc(u * (1 / size))) ** 2

    if size <= 2**14:
        return float(f(np.arange(size) * step).sum() * step)
    # The sum is a midpoint rule. With its first Euler–Maclaurin term it is off by O(M⁻⁴).
    nodes, weights = np.polynomial.legendre.leggauss(20)
    integral = weights @ f((nodes + 1) * end / 2 - step / 2) * end / 2
    slopes = f(np.array([end, end - step, 0, -step])) @ [1, -1, -1, 1]
    return float(integral - slopes * step / 24)
