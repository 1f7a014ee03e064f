"""The diagonal Φ of the paper's lemma on unitary factorisation."""

from ..synthesis.phase import phase
from ..synthesis.polynomial import ZERO, Poly
from ..synthesis.routine import Step
from .base import CurveOperation, Generator


def phase_steps(
    routine: Generator, sign: Poly, curve: tuple[int, ...], times: int = 1
) -> list[Step]:
    """The phase for sign · curve, ``times`` over. Only the slopes depend on the sign."""
    theory, order = routine.arithmetic, routine.theory.order
    slopes, constant = theory._phase(*(x % order for x in curve))
    pairs = zip(slopes, routine.registers, strict=True)
    linear = sum((slope * Poly.value_of(register) for slope, register in pairs), ZERO)
    return phase(times * theory.root % order * (sign * linear + routine.control * constant), order)


class _SymplecticPhase(Generator):
    def steps(self) -> list[Step]:
        return phase_steps(self, self.control, self.curve, self.power)


class SymplecticPhase(CurveOperation):
    r"""A phase that is linear in the register. In ``SU2`` and ``SO3``, and then in ``Weyl``:

    .. math:: |j\rangle \mapsto t^{2pj - ps} |j\rangle, \qquad
        |r, u\rangle \mapsto t^{pu - sr} |r, u\rangle .

    After :class:`WeylShift` with the same curve, it completes the Weyl operator e(p, s). It is the
    diagonal Φ in the paper's lemma on unitary factorisation (Lemma 2).

    It takes one rotation on each wire, and no CNOT.

    Args:
        theory: ``SU2(N)``, ``SO3(N)`` or ``Weyl(N)``, which fixes the root of unity t.
        curve: the pair (p, s).
        wires: ``theory.num_wires`` wires. Each register has its highest bit first.
        work_wires: accepted, as by the other operations, and not used.

    Raises:
        TypeError: if the theory is an ``Anyons``.
        ValueError: if the wires are too few or too many, or one appears twice.

    In ``SU2(4)``, t is a sixteenth of a turn. So the curve (2, 0) multiplies |1⟩ by t⁴, which is i:

    >>> qml.matrix(pt.SymplecticPhase(pt.SU2(4), (2, 0), wires=range(3))).diagonal()[1].round(9)
    np.complex128(1j)
    """

    _generator = _SymplecticPhase
