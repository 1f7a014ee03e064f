"""Which powers of t can occur in J."""

from collections.abc import Mapping, Sequence


def power_modulo_four(linking: Sequence[Mapping[int, int]], colours: Sequence[int]) -> int:
    """Modulo 4, every power of t is that of the unknots, and 2ab for each linking of two colours.

    docs/internals/state-sum.md derives this, and a spare point checks it on each polynomial.

    >>> power_modulo_four(pt.Link.from_braid([1, 1, 1])._diagram.linking, [1])
    2
    """
    power = 2 * sum(colours)
    for i, row in enumerate(linking):
        power += sum(lk * colours[i] * colours[j] for j, lk in row.items())
    return power % 4


def powers_of_t(power: int, lowest: int, highest: int) -> tuple[int, int]:
    """From bounds on its degrees: J is t^first times a polynomial in t⁴ with so many coefficients.

    >>> powers_of_t(2, -19, -1)
    (-18, 5)
    """
    first = lowest + (power - lowest) % 4
    return first, (highest - first) // 4 + 1
