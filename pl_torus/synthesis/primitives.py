"""Small building blocks: the QFT on qubits, uniform states, a reflection and a swap."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..algebra.register import bits_for
from .phase import angle, phase
from .polynomial import Poly, set_bits
from .routine import CNOT, SWAP, TOFFOLI, Gate, H, Routine, Step, Tally, X, undone
from .statevector import Labels, State, reserve


@dataclass(frozen=True)
class QFT(Routine):
    """|x⟩ ↦ 2^(−n/2) Σ exp(2πi · multiplier · xy / 2ⁿ) |y⟩, with y little-endian.

    An odd multiplier changes the angles and nothing else.
    """

    bits: int
    multiplier: int = 1

    @property
    def width(self) -> int:
        return self.bits

    def steps(self) -> Iterator[Step]:
        gates = [
            Gate("ControlledPhaseShift", angle(self.multiplier, 2 ** (gap + 1)))
            for gap in range(self.bits)
        ]
        for target in range(self.bits):
            yield H.on(target)
            for source in range(target + 1, self.bits):
                yield gates[source - target].on(source, target)


@dataclass(frozen=True)
class AddConstant(Routine):
    """Add modulo 2ⁿ, with no work wire (Draper, quant-ph/0008033)."""

    bits: int
    amount: int

    @property
    def width(self) -> int:
        return self.bits

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        reserve(size := 2**self.bits)
        state.translate(
            (), wires, size, np.array([-self.amount if adjoint else self.amount]) % size
        )
        return True

    def steps(self) -> list[Step]:
        register = range(self.bits)
        fourier = [QFT(self.bits).on(*register)]
        add = phase(self.amount * Poly.value_of(register[::-1]), 2**self.bits)
        return fourier + add + undone(fourier)


def add_constant(register: Sequence[int], amount: int) -> list[Step]:
    """An :class:`AddConstant` on the wires that the amount can change."""
    while register and amount % 2 == 0:
        register, amount = register[:-1], amount // 2
    if len(register) <= 1:
        return [X.on(wire) for wire in register]
    return [AddConstant(len(register), amount).on(*register)]


@dataclass(frozen=True)
class Uniform(Routine):
    """|0⟩ ↦ the uniform superposition of 0 … count − 1, with at most two CNOTs a qubit.

    The values fall into one block for each 1 in the binary form of ``count``. A chain of rotations
    picks the block, and Hadamard gates fill it (Shukla and Vedula, arXiv:2306.11747).
    """

    count: int

    @property
    def width(self) -> int:
        return bits_for(self.count)

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        if adjoint or not set(wires).isdisjoint(state.wires):
            return False
        reserve(2**self.width)
        state.prepare(wires, (np.arange(2**self.width) < self.count) / math.sqrt(self.count))
        return True

    def steps(self) -> Iterator[Step]:
        def wire(place: int) -> int:
            return self.width - 1 - place

        ones = list(set_bits(self.count))
        yield from (H.on(wire(place)) for place in range(ones[0]))
        above = None
        for place in reversed(ones[1:]):
            later = self.count % 2**place / (self.count % 2 ** (place + 1))
            if above is None:
                yield Gate("RY", 2 * math.asin(math.sqrt(later))).on(wire(place))
            else:
                yield from _tilt(wire(above), wire(place), later)
            above = place
        for low, high in itertools.pairwise(ones):
            yield X.on(wire(high))
            for place in range(low, high):
                yield from _tilt(wire(high), wire(place), 0.5)
            yield X.on(wire(high))


def _tilt(control: int, target: int, probability: float) -> list[Step]:
    """Where the control is 1, take the target from |0⟩ to this probability of |1⟩."""
    rotation = [Gate("RY", math.acos(math.sqrt(probability))).on(target)]
    return [*rotation, CNOT.on(control, target), *undone(rotation)]


@dataclass(frozen=True)
class And(Routine):
    """Margolus's gate: a Toffoli in three CNOTs, but for a sign on |1, 0, 1⟩."""

    @property
    def width(self) -> int:
        return 3

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        state.multiply(wires, np.where(np.arange(8) == 0b101, -1, 1))
        return TOFFOLI.act(state, wires, adjoint)

    def steps(self) -> list[Step]:
        turn = Gate("RY", math.pi / 4).on(2)
        half = [turn, CNOT.on(1, 2), turn]
        return [*half, CNOT.on(0, 2), *undone(half)]

    def tally(self, exact: bool, adjoint: bool = False) -> Tally:
        return super().tally(exact)._replace(toffolis=1, rotations=0)


@dataclass(frozen=True)
class ZeroPhase(Routine):
    """Multiply |0 … 0⟩ by exp(iφ), in O(n) gates and with one work wire.

    Where the wires so far are all 1 they are known, and so can hold the next partial product
    (Khattar and Gidney, arXiv:2407.17966).
    """

    bits: int
    phi: float

    @property
    def width(self) -> int:
        return self.bits

    @property
    def work(self) -> int:
        return 1

    def steps(self) -> list[Step]:
        n = self.bits
        gather = [X.on(wire) for wire in range(n)]
        factors = list(range(n))
        if n > 2:
            gather.append(And().on(0, 1, n))
            partial = [2 * i - 1 for i in range(1, n // 2)]
            for wire in partial:
                gather += [X.on(wire), And().on(wire + 1, wire + 2, wire)]
            product = n - 1 if n % 2 else partial.pop()
            for wire in reversed(partial):
                gather += [X.on(wire - 1), And().on(wire, product, wire - 1)]
                product = wire - 1
            factors = [n, product]
        gate = Gate("PhaseShift" if n == 1 else "ControlledPhaseShift", self.phi)
        return [*gather, gate.on(*factors), *undone(gather)]


@dataclass(frozen=True)
class Swap(Routine):
    """Exchange two registers, where all the control wires before them are 1."""

    controls: int
    bits: int

    @property
    def width(self) -> int:
        return self.controls + 2 * self.bits

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        reserve(2 ** len(wires))
        sources = np.arange(2**self.width).reshape(-1, 2**self.bits, 2**self.bits)
        sources[-1] = sources[-1].T.copy()
        state.permute(wires, sources.ravel())
        return True

    def steps(self) -> Iterable[Step]:
        controls = range(self.controls)
        for a in range(self.controls, self.controls + self.bits):
            b = a + self.bits
            if not controls:
                yield SWAP.on(a, b)
                continue
            flip = [H.on(b), *phase(Poly.all_of([*controls, a, b]), 2), H.on(b)]
            yield CNOT.on(b, a)
            yield from [TOFFOLI.on(0, a, b)] if self.controls == 1 else flip
            yield CNOT.on(b, a)
