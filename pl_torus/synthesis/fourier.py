"""The Fourier transform F|j⟩ = M^(−1/2) Σ t^(−2jk) |k⟩ for any modulus (the paper's QFT_N)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..algebra.gauss import GaussSum
from ..algebra.register import bits_for, order_of_t
from .dense import Fused
from .phase import phase
from .polynomial import ONE, Poly
from .primitives import QFT
from .routine import SWAP, Routine, Step, as_block, fewest_cnots
from .statevector import Labels, State, fft, reserve
from .translation import translate


@dataclass(frozen=True)
class Fourier(Routine):
    """F by the cheapest of three constructions, using up to ``spare`` work wires.

    With a root K it is the Galois conjugate of F: t becomes t^K, and √M may change its sign.
    """

    modulus: int
    spare: int
    root: int = 1

    @property
    def width(self) -> int:
        return bits_for(self.modulus)

    @property
    def work(self) -> int:
        return self.spare

    @property
    def _sign(self) -> int:
        """What the change of root does to √M. It is read off the Gauss sum √M · e(eighths / 8)."""
        order = order_of_t(self.modulus)
        first, conjugate = (GaussSum(k, order).eighths for k in (1, self.root))
        return -1 if (conjugate - self.root * first) % 8 else 1

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        modulus, register = self.modulus, wires[: self.width]
        if not state.is_valid(register, modulus, wires[self.width :]):
            return False
        reserve(modulus)
        stride = 2 * modulus // order_of_t(modulus) * self.root % modulus
        frequency, sign = stride * np.arange(modulus) % modulus, self._sign

        def transformed(amplitudes: Any) -> Any:
            return sign * fft(amplitudes, inverse=adjoint)[..., frequency]

        state.on_register(register, modulus, transformed)
        return True

    def steps(self) -> list[Step]:
        n, register = self.width, range(self.width)
        if self.modulus == 2**n:
            swaps = (SWAP.on(i, n - 1 - i) for i in range(n // 2))
            sign = phase(Poly(int(self._sign < 0)), 2)
            return [QFT(n, -self.root).on(*register), *swaps, *sign]
        chirps, plain = (
            as_block(
                "Fourier",
                sheared_fourier(self.modulus, register, ONE, range(n, n + spare), self.root),
            )
            for spare in (self.spare, 0)
        )
        return [fewest_cnots([chirps, Fused(plain.routine).on(*register)])]


def sheared_fourier(
    modulus: int, register: Sequence[int], control: Poly, work: Sequence[int], root: int = 1
) -> list[Step]:
    """F where ``control`` is 1, as three shears: S = T⁻¹ L T⁻¹. Only diagonals are controlled."""
    order, x = order_of_t(modulus), Poly.value_of(register)
    return [
        *phase(-root * control * x * x, order),
        *translate(modulus, register, [], work, shear=control * pow(root, -1, order)),
        *phase(-root * control * (8 * x * x + GaussSum(-1, order).eighths * order), 8 * order),
    ]
