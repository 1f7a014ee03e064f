"""The state sum of a small tree with few anyons, for tables of many manifolds.

At this size the time goes into Python and not into arithmetic. So each theory keeps its S, and the
vectors of the legs and nodes that it has met, which recur from one manifold to the next. Each
vector has two columns: its values, and their disturbed twins (see ``dither``).
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..._support.caches import Cache
from ..._support.limits import in_force
from ..._support.tolerance import ROUNDOFF, TOLERANCE
from ...algebra.anyons.theory import Anyons
from ...algebra.theory import SU2, SpinTheory
from ...topology.trees import Node, Path, Tree
from ..numbers.dither import Dither
from ..numbers.twins import estimate_error

Vector = NDArray[np.complex128]

_KEPT = 2**23  # bytes of vectors for one theory, at most
_NOISES = 31


def small_value(theory: SpinTheory | Anyons, tree: Tree) -> complex | None:
    """Z, or None if rounding may have broken the promise on τ."""
    if _size(theory.dimension) > in_force().memory:
        return None
    z = _tables(theory).value(tree)
    if z is None and _has_a_factor_of_zero(theory, tree):  # the usual reason that a sum cancels
        return 0j
    return z


def _has_a_factor_of_zero(theory: SpinTheory | Anyons, tree: Tree) -> bool:
    """At an odd N, Z in SU2(N) is Z in SO3(N) times a conjugate of Z in SU2(3).

    That last has the size 0, or at least 1 / √2 (Kirby and Melvin, 1991), so floats can tell which.
    """
    if not isinstance(theory, SU2) or theory.N % 2 == 0:
        return False
    factor = _tables(SU2(3)).value(tree)
    return factor is not None and abs(factor) < 0.5


class _Tables:
    def __init__(self, theory: Anyons) -> None:
        self._theory, count = theory, theory.dimension
        # A real S acts on the real and the imaginary parts alike, in a quarter of the time.
        self._is_real = not theory.S.imag.any()
        self._S = np.ascontiguousarray(theory.S.real) if self._is_real else theory.S
        self._sphere = abs(theory.S[0, 0])
        self._roundoff = theory._roundoff
        self._ones = np.ones(count, complex)
        self._noises = np.zeros((_NOISES, count, 2), complex)
        self._noises[:, :, 1] = Dither().noise((_NOISES, count))
        self._most_kept = _vectors_kept(count)
        self._legs: dict[Path, Vector] = {}
        self._owns: dict[tuple[int, ...], Vector] = {}
        self._kappa = lru_cache(maxsize=1024)(lambda power: complex(theory._kappa(power)))

    def value(self, tree: Tree) -> complex | None:
        plain, disturbed = (self._ones @ self._at(tree.root)).tolist()
        error = estimate_error(plain, disturbed, self._roundoff)
        if not error <= TOLERANCE * max(abs(plain), self._sphere):
            return None
        if abs(plain) <= error:  # all that is left of terms that cancel, with a phase of no meaning
            return 0j
        return complex(self._kappa(tree.framing) * plain)

    def _at(self, node: Node) -> Vector:
        """The sum over all that lies beyond a node, for each of its anyons."""
        vector = self._own(*node.own)
        for leg in node.legs:
            vector = vector * self._leg(leg)
        for path, child in node.branches:
            passed = self._across_an_edge(self._at(child), len(path))
            for weight in reversed(path):
                passed = self._across_an_edge(self._own(weight, 0, 0) * passed, weight)
            vector = vector * passed
        return vector

    def _leg(self, path: Path) -> Vector:
        if (vector := self._legs.get(path)) is None:
            if len(self._legs) >= self._most_kept:
                self._legs.clear()
            vector = self._legs[path] = self._make_leg(path)
        return vector

    def _own(self, *own: int) -> Vector:
        if (vector := self._owns.get(own)) is None:
            if len(self._owns) >= self._most_kept:
                self._owns.clear()
            vector = self._owns[own] = self._make_own(*own)
        return vector

    def _make_leg(self, path: Path) -> Vector:
        """What a chain that ends in a leaf passes to its node."""
        if len(path) == 1:
            return self._across_an_edge(self._own(path[0], 1, 0), path[0])
        return self._across_an_edge(self._own(path[0], 0, 0) * self._leg(path[1:]), hash(path))

    def _make_own(self, weight: int, exponent: int, cross_caps: int) -> Vector:
        theory, noise = self._theory, self._noises[(weight + 7 * exponent) % _NOISES]
        vector = theory._twist_power(weight)[:, None] * (1 + noise)
        if exponent:
            first_row = theory.S[0].real[:, None]
            # The sines of our own theories have all their digits, however small they are.
            typical = np.abs(first_row) if self._roundoff == ROUNDOFF else len(noise) ** -0.5
            vector *= (first_row + typical * self._noises[0].real) ** exponent
        if cross_caps:
            vector *= theory._indicators[:, None] ** (1 if cross_caps % 2 else 2)
        return vector

    def _across_an_edge(self, vector: Vector, salt: int) -> Vector:
        """S times a vector. ``salt`` picks the disturbance, so that a result never varies."""
        result = (self._S @ vector.view(float)).view(complex) if self._is_real else self._S @ vector
        typical = math.sqrt(np.vdot(result, result).real / result.size)
        result += typical * self._noises[salt % _NOISES]
        return result


_TABLES: Cache[SpinTheory | Anyons, _Tables] = Cache()


def _tables(theory: SpinTheory | Anyons) -> _Tables:
    return _TABLES.get(
        theory,
        lambda: _Tables(theory if isinstance(theory, Anyons) else theory.anyons),
        lambda _: _size(theory.dimension, per_entry=24),
    )


def _vectors_kept(anyons: int) -> int:
    """How many legs a theory remembers, and how many nodes."""
    return min(_KEPT // (2 * _vector_bytes(anyons)), 4096)


def _vector_bytes(anyons: int) -> int:
    return 32 * anyons + 300


def _size(anyons: int, per_entry: int = 160) -> int:
    """The bytes of a theory's tables. By default, those that it takes to make them."""
    return per_entry * anyons**2 + 2 * _vectors_kept(anyons) * _vector_bytes(anyons)
