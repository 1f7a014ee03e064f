"""ρ(g) on a register, as four shears: two in the basis |j⟩, and two in the Fourier basis."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...algebra.register import Register
from ...algebra.weil import Shears

Transform = Callable[[NDArray], NDArray]


def sheared(
    theory: Register,
    rho: Shears,
    function: NDArray,
    powers_of_t: Transform,
    fft: Transform = np.fft.fft,
    inverse_fft: Transform = np.fft.ifft,
) -> NDArray:
    """L^w T^x L^y T^z applied along the last axis, without ρ's phase. It may overwrite the input.

    The three functions say what kind of number the array holds.
    """
    modulus, order = theory.modulus, theory.order
    j = np.arange(modulus)
    n = j * (modulus // 2 if modulus % 2 else -1) % modulus  # the momentum of the frequency j
    for position, momentum in ((rho.z, rho.y), (rho.x, rho.w)):
        if position:
            function *= powers_of_t(position * (j * j % order) % order)
        if momentum:
            function = fft(function)
            function *= powers_of_t(-momentum * (n * n % order) % order)
            function = inverse_fft(function)
    return function
