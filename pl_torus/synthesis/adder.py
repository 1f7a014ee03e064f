"""Addition modulo M with two work wires (Beauregard, quant-ph/0205095)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..algebra.register import bits_for
from .phase import phase
from .polynomial import ZERO, Poly
from .primitives import QFT
from .routine import CNOT, Routine, Step, X
from .statevector import Labels, State, reserve


@dataclass(frozen=True)
class Adder(Routine):
    """|b, x⟩ ↦ |b, x + Σ addend(b) mod M⟩. Each addend must take its values in 0 … M − 1."""

    modulus: int
    controls: int
    addends: tuple[Poly, ...]

    @property
    def width(self) -> int:
        return self.controls + bits_for(self.modulus)

    @property
    def work(self) -> int:
        return 2

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        controls, register = wires[: self.controls], wires[self.controls : self.width]
        if not state.is_valid(register, self.modulus, wires[self.width :]):
            return False
        amount = sum(self.addends, ZERO)
        shifts = residues(-amount if adjoint else amount, self.controls, self.modulus)
        state.translate(controls, register, self.modulus, shifts)
        return True

    def steps(self) -> Iterator[Step]:
        sign, flag = self.width, self.width + 1
        register = [sign, *range(self.controls, self.width)]
        forth = QFT(len(register)).on(*register)
        back = forth._replace(adjoint=True)

        def add(amount: Poly) -> list[Step]:
            return phase(amount * Poly.value_of(register[::-1]), 2 ** len(register))

        owed = ZERO
        yield forth
        for addend in self.addends:
            # x + a − M is negative exactly when M must be added back,
            yield from add(owed + addend - self.modulus)
            yield from (back, CNOT.on(sign, flag), forth)
            # and then the result less a is not negative, which clears the flag.
            yield from add(self.modulus * Poly.all_of([flag]) - addend)
            yield from (back, CNOT.on(sign, flag), X.on(flag), forth)
            owed = addend
        yield from add(owed)
        yield back


def residues(poly: Poly, controls: int, modulus: int) -> NDArray:
    """The polynomial modulo a number, at each value of the controls."""
    reserve(modulus << controls)
    return poly.table(controls, lambda c: c % modulus, np.int64) % modulus
