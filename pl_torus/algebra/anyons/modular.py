"""Modular data: a symmetric unitary S, and twists that are roots of unity."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.limits import Cost
from ..._support.tolerance import ROUNDOFF

type Label = int | str | tuple[int, ...]
type Array = NDArray[np.complex128]

_ENTRY = 160  # bytes for one entry of S, with the copies that the algorithms make


class ModularData(NamedTuple):
    """The anyon a has the twist exp(2πi · spins[a] / denominator). The vacuum comes first.

    Attributes:
        error: how far S may take a unit vector from where the true S does.
    """

    S: Array
    spins: NDArray[np.int64]
    denominator: int
    central_charge: Fraction
    labels: Sequence[Label]
    error: float = ROUNDOFF

    @property
    def twists(self) -> Array:
        return np.exp(2j * np.pi * self.spins / self.denominator)

    def measured(self) -> ModularData:
        """The data, with the error by which it misses its relations."""
        return self._replace(error=max(ROUNDOFF, _unitary_misfit(self.S), modular_misfit(self)))


def require_room(anyons: int, task: str, nanoseconds: int = 0) -> None:
    Cost(nanoseconds, _ENTRY * anyons**2).require(task, "try a lower level or a smaller group")


def _probes(count: int) -> Array:
    """A few fixed unit vectors, as rows. Two matrices that agree on them agree everywhere."""
    turns = np.random.default_rng(0).random((3, count)).astype(complex)
    return np.exp(2j * np.pi * turns) / math.sqrt(count)


def _unitary_misfit(S: Array) -> float:
    probes = _probes(len(S))
    return float(np.linalg.norm(((probes @ S).conj() @ S).conj() - probes, axis=1).max())


def modular_misfit(data: ModularData) -> float:
    """(ST)³ = S² is the same as TSTST = S."""
    S, probes = data.S, _probes(len(data.S))
    T = data.twists * np.exp(-2j * np.pi * float(data.central_charge % 24) / 24)
    return float(np.linalg.norm((probes * T @ S * T) @ S * T - probes @ S, axis=1).max())
