"""The monodromy as the DP sees it: an operator K on one register, held in O(N) memory.

In every theory the insertions act on a single register, where e(p, s)|j⟩ = t^(2pj + ps)|j + s⟩,
and they commute with Π|j⟩ = |−j⟩. So Z is a sum of Tr(K · product) over parity sectors.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...algebra.monodromy import Monodromy
from ...algebra.monomial import Monomial
from ...algebra.theory import RegisterTheory
from ...algebra.weil import Weil, kernel


class MonodromyMatrix(NamedTuple):
    """K[k, j] = t^(2bjk − bdj²) Σ_i profiles[i, k − dj] · weights[i, j].

    For a batch, each field but ``parities`` has the samples as its first axis.
    """

    b: Any
    d: Any
    profiles: NDArray
    weights: NDArray
    parities: tuple[int, ...]

    def compute_columns(self, parity: int, t: NDArray) -> NDArray:
        """Rows 0 … M/2 of K (|j⟩ ± |−j⟩), or of K|0⟩, for each j of a sector.

        ``t`` holds all the powers of t.
        """
        modulus, order = self.weights.shape[-1], len(t)
        k, j = np.arange(modulus // 2 + 1)[:, None], np.array(sector(modulus, parity))
        b, d = (np.asarray(entry)[..., None, None] for entry in (self.b, self.d))

        def compute_entries(j: NDArray) -> NDArray:
            phase = t[b * j % order * (2 * k - d * j % order) % order]
            offsets = ((k - d * j) % modulus)[..., None, :, :]
            profiles = np.take_along_axis(self.profiles[..., None], offsets, -2)
            return phase * (profiles * self.weights[..., None, j]).sum(-3)

        mirrored = np.where(j > 0, parity, 0)  # the state 0 is its own mirror image
        return compute_entries(j) + mirrored * compute_entries(-j % modulus)

    @property
    def norm(self) -> float:
        """A bound on the Frobenius norm of K."""
        sizes = np.linalg.norm(self.profiles, axis=1) * np.linalg.norm(self.weights, axis=1)
        return float(sizes.sum())


class NumberKind(NamedTuple):
    """Floats or balls: all the roots of unity of an order, and the FFT along the last axis."""

    make_roots: Callable[[int], NDArray]
    fft: Callable[[NDArray], NDArray]


def roots(order: int) -> NDArray[np.complex128]:
    """All powers of exp(2πi / order), exact at quarter turns."""
    quarters, rest = np.divmod(4 * np.arange(order), order)
    return np.array([1, 1j, -1, -1j])[quarters] * np.exp(0.5j * np.pi * rest / order)


FLOATS = NumberKind(roots, np.fft.fft)


def sector(modulus: int, parity: int) -> range:
    """The values j that determine a function with ψ(−j) = parity · ψ(j)."""
    return range(modulus // 2 + 1) if parity > 0 else range(1, (modulus + 1) // 2)


def row_update(
    parity: int, modulus: int, table: NDArray, p: Any, s: Any, power: Any
) -> tuple[NDArray, NDArray]:
    """t^power · e(p, s) in a sector: row j becomes factors[j] times row sources[j].

    ``table`` holds the powers of √t. Arrays for p, s and the power broadcast against j.
    """
    j, rows = np.arange(modulus // 2 + 1), sector(modulus, parity)
    alive = (rows.start <= j) & (j < rows.stop)
    unfolded = (j - s) % modulus
    sources = np.minimum(unfolded, modulus - unfolded)
    signs = np.where(unfolded == sources, 1, parity) * (alive & alive[sources])
    return sources, signs * table[2 * (p * (2 * j - s) + power) % len(table)]


def monodromy_matrix(theory: RegisterTheory, g: Monodromy) -> MonodromyMatrix:
    """K, from the normal form of ρ(g)."""
    rho = theory._rho(g)
    if isinstance(rho, Monomial):
        return convert_monomial(theory, rho, FLOATS)
    b, d, profiles, weights, parities = convert_weil(theory, [rho], FLOATS)
    return MonodromyMatrix(int(b[0]), int(d[0]), profiles[0], weights[0], parities)


def convert_weil(
    theory: RegisterTheory, matrices: Sequence[Weil], numbers: NumberKind
) -> MonodromyMatrix:
    """A batch of K = ρ(g). The first column gives the rest, as ρ(g)|j⟩ = e(bj, dj) ρ(g)|0⟩.

    That column is the mean over m in :class:`Kernel`, which is one Fourier transform.
    """
    modulus, order = theory.modulus, theory.order
    t, j = numbers.make_roots(order), np.arange(modulus)
    _, x, eta, z, phase = np.array([kernel(theory, g) for g in matrices]).T[..., None]
    squares = j * j % order
    means = numbers.fft(t[(z + eta) % order * squares % order]) / modulus
    frequencies = 2 * modulus // order * eta % modulus * j % modulus
    columns = np.take_along_axis(means, frequencies, 1) * t[(x + eta) % order * squares % order]
    profiles = (numbers.make_roots(24)[phase] * columns)[:, None]
    _, b, _, d = np.array(matrices).T % order
    return MonodromyMatrix(b, d, profiles, np.ones_like(profiles), theory._parities)


def convert_monomial(theory: RegisterTheory, rho: Monomial, numbers: NumberKind) -> MonodromyMatrix:
    """K is a partial trace: the insertions act on j = k + u/2, and leave u − 2k alone."""
    N, t = theory.N, numbers.make_roots(theory.N)
    half, k = (N + 1) // 2, np.arange(N)
    offsets = range(0, N, N // 3 if rho.swaps and N % 3 == 0 else N)
    profiles, weights = np.zeros((2, len(offsets), N), t.dtype)
    for band, offset in enumerate(offsets):
        profiles[band, half * offset % N] = 1
        if rho.swaps:  # a swap keeps u − 2k only where 3 (u − k) = 0
            u = (k + offset) % N
            chirp = rho.alpha * (u * (u + 2 * k) % N) + rho.beta * (k * (k + 2 * u) % N)
            np.add.at(weights[band], (k + half * u) % N, t[chirp % N])
        else:  # the chirp is βj² + (2α + β) ju − (3β/4) u², and the sum over u is an FFT
            summed = numbers.fft(t[-3 * rho.beta * half**2 % N * (k * k % N) % N])
            linear = -(2 * rho.alpha + rho.beta) * k % N
            weights[band] = t[rho.beta * (k * k % N) % N] * summed[linear]
    return MonodromyMatrix(0, 1, profiles, weights, theory._parities)
