"""The controlled block of a Hadamard test, built so that only diagonals carry the control.

Every e(v) is a diagonal followed by a shift, and every ρ(g) is a product of shears. Neighbouring
diagonals merge, and so do neighbouring shifts, at the price of a phase between their ancillas.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..algebra.register import bits_for
from ..classical.numbers.estimates import as_float, scale_of
from ..synthesis.phase import FINE, phase, relative_phase
from ..synthesis.polynomial import ONE, ZERO, Poly
from ..synthesis.routine import H, Step, undone
from ..synthesis.translation import translate
from .lcu import Selector, Weights
from .program import CONTROL, ON, Mixture, Program, WireCounter


class Frame(NamedTuple):
    """A basis in which e(p, s) is t^(p · (position + twist · s)), and then a shift.

    Attributes:
        position: for each register, its coefficient in the position.
        strides: for each register, how far it moves when s = 1.
        origin: the value that stands for 0 in a register.
        twist: half of what a shift by s = 1 adds to the position.
    """

    modulus: int
    order: int
    position: tuple[int, ...]
    strides: tuple[int, ...]
    origin: int = 0
    twist: int = 1


class Builder:
    """Lays out the wires (control, registers, reference, ancillas, counter, work) and the body."""

    def __init__(
        self,
        frame: Frame,
        selectors: Sequence[Selector],
        *,
        counter: bool,
        reference: int = 0,
        max_work_wires: int | None = None,
    ) -> None:
        self.frame = frame
        self._selectors = selectors
        self._wires = WireCounter()
        bits = bits_for(frame.modulus)
        self.registers = [self._wires.take(bits) for _ in frame.position]
        self.reference = self._wires.take(reference)
        widths = [selector.width for selector in selectors]
        self._shared = counter and sum(map(bool, widths)) > 1
        if self._shared:
            shared = self._wires.take(max(widths))
            self._ancillas = [shared[:width] for width in widths]
            self._counter = self._wires.take(bits_for(sum(map(bool, widths))))
        else:
            self._ancillas = [self._wires.take(width) for width in widths]
        enough = 2 * bits + 1
        spare = enough if max_work_wires is None else min(max_work_wires, enough)
        self._work = range(self._wires.used, self._wires.used + spare)
        # Merging k shifts saves k − 1 changes of basis, and adds about 2k² CNOTs.
        self._merge = max(6, 2 * bits)

        self._steps: list[Step] = []
        self._sheared = False
        # Not yet emitted: a diagonal, then shifts, then a shear.
        self._diagonal, self._shear = ZERO, ZERO
        self._shifts: list[Poly] = []
        self._unit = 24 * FINE  # the diagonal is in these parts of a power of t

    @property
    def values(self) -> list[Poly]:
        """What each register stands for."""
        return [Poly.value_of(register) - self.frame.origin for register in self.registers]

    def append(self, steps: Sequence[Step]) -> None:
        self._flush()
        self._steps += steps

    def multiply(self, exponent: Poly, twenty_fourths: int = 0) -> None:
        """Multiply by t^exponent, and the controlled arm by exp(2πi · twenty_fourths / 24)."""
        if (self._shifts or self._shear) and set(exponent.wires) - {CONTROL}:
            self._flush()
        self._diagonal += self._unit * exponent + twenty_fourths * self.frame.order * FINE * ON

    def shear(self, y: int) -> None:
        """The momentum chirp t^(−yn²), on the controlled arm."""
        self._shear += y * ON
        self._sheared |= bool(y)

    def insert_all(self) -> None:
        """The insertions, first to last, on the controlled arm.

        Each diagonal is moved ahead of the shifts that are still waiting. After shifts by s₁ … sₖ
        the position is greater by 2 · twist · Σ sᵢ, so the diagonal of e(p, s) becomes
        t^(p · (position + twist · (2 Σ sᵢ + s))).
        The rule behind it is e(p, 0) e(0, s) = t^(2ps) e(0, s) e(p, 0).
        """
        frame, pending = self.frame, None
        position = sum(map(Poly.__mul__, self.values, frame.position, strict=False), ZERO)
        if self._shared:
            self._steps += [H.on(wire) for wire in self._counter]
        for i, (selector, ancillas) in enumerate(zip(self._selectors, self._ancillas, strict=True)):
            if pending is not None:
                self._count_failure(*pending)
            elif len(self._shifts) >= self._merge:
                self._flush()
            pending = (selector, ancillas) if self._shared and ancillas else None
            self._steps += selector.prepare(ancillas)
            if selector.weights is None:
                index = ancillas[: selector.index_bits]
                self._steps.append(Weights(i, len(index)).on(CONTROL, *index, ancillas[-1]))
            p, s = selector.vector(ancillas, frame.order)
            exponent = p * (position + frame.twist * (2 * sum(self._shifts, ZERO) + s))
            self._diagonal += ON * (
                self._unit * exponent + 24 * frame.order * selector.argument(ancillas)
            )
            if s.without_multiples(frame.modulus):
                self._shifts.append(s)

    def _count_failure(self, selector: Selector, ancillas: Sequence[int]) -> None:
        """Close a block-encoding, and add 1 to the counter if its ancillas are not |0⟩.

        This is the compression gadget of Low and Wiebe (arXiv:1805.00675). The counter stays in its
        Fourier basis, and the idle arm never fails, so neither a QFT nor a control is needed.
        """
        success = ONE
        for wire in ancillas:
            success *= 1 - Poly.all_of([wire])
        increment = phase((1 - success) * Poly.value_of(self._counter), 2 ** len(self._counter))
        self.append(undone(selector.prepare(ancillas)) + increment)

    def _flush(self, last: bool = False) -> None:
        frame, moves = self.frame, bool(self._shifts or self._shear)
        diagonal = relative_phase if last and not moves else phase
        self._steps += diagonal(self._diagonal, self._unit * frame.order)
        for register, stride in zip(self.registers, frame.strides, strict=True):
            arguments = frame.modulus, register, [stride * ON * s for s in self._shifts], self._work
            steps = translate(*arguments, shear=self._shear, last=last)
            if register != self.registers[-1] and self._wires.beyond(steps):
                steps = translate(*arguments, shear=self._shear)  # the next needs them clean
            self._steps += steps
        self._diagonal, self._shear, self._shifts = ZERO, ZERO, []

    def finish(self, mixture: Mixture, states: int) -> Program:
        """The program, for a trace over this many states."""
        self._flush(last=True)
        exact = scale_of((selector.scale for selector in self._selectors), states)
        scale = int(exact) if exact.denominator == 1 else as_float(exact)
        work = self._wires.beyond(self._steps)
        body, width = tuple(self._steps), self._wires.used + work
        return Program(mixture, body, width, work, len(self.reference), scale, not self._sheared)
