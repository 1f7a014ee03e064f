"""An insertion as a linear combination of unitaries: ancillas that select one e(v)."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from .._support.checks import Pair
from ..algebra.gauss import turn
from ..algebra.register import bits_for
from ..algebra.skein import Insertion, in_floats
from ..synthesis.phase import FINE, phase
from ..synthesis.polynomial import ONE, Poly
from ..synthesis.routine import CNOT, Gate, H, Routine, Step, undone


@dataclass(frozen=True)
class Weights(Routine):
    """A place for trainable gates, on the control, the curve's index and one more ancilla.

    Where the control is 1 they must give |0⟩ the amplitude that is the selected curve's weight.
    """

    insertion: int
    index_bits: int

    @property
    def width(self) -> int:
        return self.index_bits + 2

    def steps(self) -> Iterator[Step]:
        """Gates of the same shape as the trainable ones, to be counted and laid out."""
        target = self.width - 1
        for i in range(1, 2**target + 1):  # along a Gray code
            control = target - min((i & -i).bit_length(), target)
            yield from (Gate("RY", 1.0).on(target), CNOT.on(control, target))


@dataclass(frozen=True)
class Selector:
    """2^exponent · Σ weights[k] · B(curves[k]). Its ancillas are k, and the sign of the curve.

    Attributes:
        weights: None if they are trainable, which takes one more ancilla.
        signed: False keeps e(v) alone and doubles it, where parity makes e(−v) redundant.
    """

    curves: tuple[Pair, ...]
    weights: tuple[Any, ...] | None
    signed: bool = True
    exponent: int = 0

    @classmethod
    def of(cls, insertion: Insertion, order: int) -> Selector:
        scaled, exponent = in_floats(insertion)
        terms: dict[Pair, list[complex]] = defaultdict(list)
        for (p, s, power, _), weight in zip(insertion, scaled, strict=True):
            terms[max((p, s), (-p, -s))].append(weight * turn(power, order) / 2)
        # The terms of one curve are added up, unless they nearly cancel: the scale must show that.
        kept = [
            (curve, weight)
            for curve, own in terms.items()
            for weight in ([sum(own)] if abs(sum(own)) > 1e-3 * sum(map(abs, own)) else own)
        ]
        curves, weights = zip(*kept or [((0, 0), 0)], strict=True)
        return cls(curves, weights, exponent=exponent)

    @property
    def index_bits(self) -> int:
        return bits_for(len(self.curves))

    @property
    def width(self) -> int:
        width = self.index_bits
        if self.signed:
            width += 1
        if self.weights is None:
            width += 1
        return width

    @property
    def scale(self) -> Any:
        """The insertion is this many times the block at ancillas |0⟩."""
        if self.weights is None:
            return 2 << self.index_bits
        total = Fraction(2 * sum(map(abs, self.weights))) * Fraction(2) ** self.exponent
        return total.numerator if total.denominator == 1 else total

    def moved(self, a: int, b: int, c: int, d: int) -> Selector:
        curves = tuple((a * p + b * s, c * p + d * s) for p, s in self.curves)
        return replace(self, curves=curves)

    def prepare(self, ancillas: Sequence[int]) -> list[Step]:
        """Give each branch its probability. Both arms of the Hadamard test do this."""
        index, sign = ancillas[: self.index_bits], ancillas[self.index_bits :][: self.signed]
        if self.weights is None:
            return [H.on(wire) for wire in (*index, *sign)]
        sizes = [float(abs(weight)) for weight in self.weights]
        return [*_amplitudes(index, sizes), *(H.on(wire) for wire in sign)]

    def vector(self, ancillas: Sequence[int], order: int) -> tuple[Poly, Poly]:
        """The selected (p, s)."""
        index = ancillas[: self.index_bits]
        sign = 1 - 2 * Poly.all_of([ancillas[self.index_bits]]) if self.signed else ONE
        p, s = ([x % order for x in axis] for axis in zip(*self.curves, strict=True))
        return sign * Poly.lookup(index, p), sign * Poly.lookup(index, s)

    def argument(self, ancillas: Sequence[int]) -> Poly:
        """The phase of the selected weight, in units of 1 / FINE of a turn."""
        turns = [_fine(cmath.phase(weight)) for weight in self.weights or ()]
        return Poly.lookup(ancillas[: self.index_bits], turns)


def _fine(radians: float) -> int:
    return round(radians / math.tau * FINE)


def _amplitudes(register: Sequence[int], sizes: list[float]) -> Iterator[Step]:
    """|0⟩ ↦ Σ √sizes[k] |k⟩, normalised: for each wire, an RY that the wires before it select."""
    for depth, wire in enumerate(register):
        span = 2 ** (len(register) - depth - 1)
        roots = [math.sqrt(sum(sizes[i * span : (i + 1) * span])) for i in range(2 ** (depth + 1))]
        halves = [math.atan2(one, zero) for zero, one in zip(roots[::2], roots[1::2], strict=True)]
        if depth == 0:
            yield Gate("RY", 2 * halves[0]).on(wire)
            continue
        tilt = [Gate("RX", math.pi / 2).on(wire)]  # turns RY into RZ, which is diagonal
        angles = Poly.lookup(register[:depth], [_fine(half) for half in halves])
        yield from [*tilt, *phase(angles * (2 * Poly.all_of([wire]) - 1), FINE), *undone(tilt)]
