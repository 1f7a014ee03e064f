"""One register of M values: all that the formulas for ρ need to know of a theory."""

from typing import Protocol


class Register(Protocol):
    @property
    def modulus(self) -> int:
        """M."""

    @property
    def order(self) -> int:
        """The order of t."""

    @property
    def _phases(self) -> tuple[int, int]:
        """σ of ρ(S) and θ of ρ(T), in 24ths of a turn."""


def bits_for(values: int) -> int:
    """⌈log₂ values⌉: the qubits that hold this many values."""
    return (values - 1).bit_length()


def order_of_t(modulus: int) -> int:
    """The order of t on a register: the least for which t^(j²) is periodic and t² primitive."""
    return modulus if modulus % 2 else 2 * modulus
