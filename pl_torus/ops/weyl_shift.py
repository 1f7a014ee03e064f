"""The permutation P of the paper's lemma on unitary factorisation."""

from ..synthesis.polynomial import Poly
from ..synthesis.routine import Step
from ..synthesis.translation import translate
from .base import CurveOperation, Generator


def shift_steps(routine: Generator, sign: Poly) -> list[Step]:
    """The shift by sign · v."""
    modulus = routine.theory.modulus
    amounts = routine.arithmetic._shift(*routine.vector)
    return [
        step
        for register, amount in zip(routine.registers, amounts, strict=True)
        for step in translate(modulus, register, [sign * amount], routine.work_wires)
    ]


class _WeylShift(Generator):
    def steps(self) -> list[Step]:
        return shift_steps(self, self.control)


class WeylShift(CurveOperation):
    r"""Adds a constant to the register, modulo M. In ``SU2`` and ``SO3``, and then in ``Weyl``:

    .. math:: |j\rangle \mapsto |j + s\rangle, \qquad |r, u\rangle \mapsto |r + p, u + s\rangle .

    Followed by :class:`SymplecticPhase`, it makes the Weyl operator e(p, s). It is the permutation
    P in the paper's lemma on unitary factorisation (Lemma 2).

    On n qubits it takes O(n²) CNOTs if M is a power of two, or if it has two work wires. Otherwise
    it takes a dense Fourier transform, of about m² CNOTs for the odd part m of M.

    Args:
        theory: ``SU2(N)``, ``SO3(N)`` or ``Weyl(N)``, which fixes the modulus M.
        curve: the pair (p, s).
        wires: ``theory.num_wires`` wires. Each register has its highest bit first.
        work_wires: spare wires in |0⟩, to which they return. Two are of use.

    Raises:
        TypeError: if the theory is an ``Anyons``.
        ValueError: if the wires are too few or too many, or one appears twice.

    In ``SO3(5)`` the register counts modulo 5. So a shift by 3 takes 4 to 2:

    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     qml.BasisState(4, wires=range(3))
    ...     pt.WeylShift(pt.SO3(5), (0, 3), wires=range(3))
    ...     return qml.probs(wires=range(3))
    >>> int(circuit().argmax())
    2
    """

    _generator = _WeylShift
