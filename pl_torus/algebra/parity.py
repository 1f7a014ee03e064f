"""The zeros of Z that mod 2 homology forces."""

from .monodromy import Monodromy
from .skein import Insertion
from .theory import RegisterTheory


def is_forbidden(theory: RegisterTheory, g: Monodromy, insertions: list[Insertion]) -> bool:
    """Whether Z vanishes because the loops are in the wrong class of mod 2 homology.

    For even M and g u ≡ u mod 2, conjugating by e(Nu) keeps the odd functions, and multiplies both
    ρ(g) and each e(v) by a sign. If these multiply to −1, the trace is its own negative.
    """
    classes = [{(term.p % 2, term.s % 2) for term in insertion} for insertion in insertions]
    if theory.modulus % 2 or any(len(kinds) != 1 for kinds in classes):
        return False
    p, s = (sum(v[axis] for (v,) in classes) for axis in (0, 1))
    a, b, c, d = g._modulo(4)
    for x, y in ((1, 0), (0, 1), (1, 1)):
        i, odd_x = divmod((a - 1) * x + b * y, 2)
        j, odd_y = divmod(c * x + (d - 1) * y, 2)
        if not (odd_x or odd_y) and (theory.N * (i * y + j * x) + x * s - y * p) % 2:
            return True
    return False
