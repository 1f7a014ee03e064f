"""Initial states: the mixtures that a trace runs over, and the two arms of a matrix element.

Each leaves the control in |+⟩, and no amplitude on the padding.
"""

from collections.abc import Sequence
from functools import partial

from ..algebra.register import bits_for
from ..synthesis.primitives import And, Uniform, add_constant
from ..synthesis.routine import CNOT, H, Step, X, as_block
from .program import CONTROL, Mixture, pure


def ones(register: Sequence[int], value: int) -> list[int]:
    """The wires that are 1 when a big-endian register holds ``value``."""
    return [wire for place, wire in enumerate(reversed(register)) if value >> place & 1]


def uniform(register: Sequence[int], count: int) -> list[Step]:
    return [Uniform(count).on(*register)] if count > 1 else []


def all_states(registers: list[range], reference: range, modulus: int, sampled: bool) -> Mixture:
    """Every basis state, either drawn or entangled with the reference wires."""
    if sampled:
        return Mixture(modulus ** len(registers), partial(_basis_state, registers, modulus))
    steps, bits = [H.on(CONTROL)], len(registers[0])
    for i, register in enumerate(registers):
        copies = zip(register, reference[i * bits :], strict=False)
        pairs = [*uniform(register, modulus), *(CNOT.on(*wires) for wires in copies)]
        if pairs:
            steps.append(as_block("Mixed", pairs))
    return pure(steps)


def odd_states(
    register: range,
    reference: range,
    modulus: int,
    sampled: bool,
    moved: Sequence[Step] | None = None,
) -> Mixture:
    """The states |c + j⟩ − |c − j⟩ for 0 < j < M/2, about the centre c = ⌊M/2⌋.

    Mixing over these directly has half the scale of projecting with (1 − Π)/2, which saves three
    quarters of the shots. ``moved``, if given, subtracts c modulo M, and the centre is then 0.
    """
    count, centre = (modulus - 1) // 2, modulus // 2
    if sampled:
        return Mixture(
            count, partial(_odd_state, register, modulus, centre if moved is None else 0)
        )

    # The reference holds u = j − 1. In two's complement the register is to hold u + 1 or NOT u,
    # by the sign in its top bit: so its bit i is uᵢ ⊕ sign ⊕ (NOT sign ∧ u₀ ∧ … ∧ uᵢ₋₁).
    sign, low, u = register[0], register[:0:-1], reference[::-1]
    steps = [*uniform(reference, count), X.on(sign), H.on(sign)]
    steps += [And().on(low[i - 1] if i > 1 else sign, u[i - 1], low[i]) for i in range(1, len(low))]
    steps += [X.on(sign), X.on(low[0]), *(CNOT.on(sign, wire) for wire in low[1:])]
    steps += [CNOT.on(*wires) for wires in zip(u, low, strict=False)]
    if moved is None or modulus != 2 ** len(register):  # else two's complement is already mod M
        steps += [*add_constant(register, centre), *(moved or ())]
    return pure([H.on(CONTROL), as_block("MixedOdd", steps)])


def odd_reference_bits(modulus: int) -> int:
    return bits_for((modulus - 1) // 2)


def bra_or_ket(register: range, bra: int, ket: int) -> list[Step]:
    """The value ``bra`` on the idle arm, and ``ket`` on the controlled one."""
    return [
        *(X.on(wire) for wire in ones(register, bra)),
        *(CNOT.on(CONTROL, wire) for wire in ones(register, bra ^ ket)),
    ]


def _basis_state(registers: list[range], modulus: int, index: int) -> list[Step]:
    steps = [H.on(CONTROL)]
    for register in reversed(registers):
        index, value = divmod(index, modulus)
        steps += [X.on(wire) for wire in ones(register, value)]
    return steps


def _odd_state(register: range, modulus: int, centre: int, index: int) -> list[Step]:
    below, above = sorted((centre + side * (index + 1)) % modulus for side in (-1, 1))
    *others, lead = ones(register, below ^ above)
    steps = [H.on(CONTROL), X.on(lead), H.on(lead), *(CNOT.on(lead, wire) for wire in others)]
    return steps + [X.on(wire) for wire in ones(register, below)]


def vacuum(register: range, modulus: int, centre: int, j: int) -> Mixture:
    """The one state |c + j⟩ − |c − j⟩, on both arms."""
    return pure(_odd_state(register, modulus, centre, j - 1))
