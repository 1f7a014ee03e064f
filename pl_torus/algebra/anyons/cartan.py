"""The simple Lie groups. A weight is its Dynkin labels, in Bourbaki's order."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import shown
from ..notation import read_digits

# The comarks: the highest root's coroot, as a sum of the simple coroots.
_COMARKS = {
    ("G", 2): (1, 2),
    ("F", 4): (2, 3, 2, 1),
    ("E", 6): (1, 2, 2, 3, 2, 1),
    ("E", 7): (2, 2, 3, 4, 3, 2, 1),
    ("E", 8): (2, 3, 4, 6, 5, 4, 3, 2),
}
_LEAST_RANK = {"A": 1, "B": 2, "C": 2, "D": 3}
_SMALL_ORTHOGONAL = {
    2: "SO(2) and Spin(2) are U(1); build its theories with Anyons.from_k_matrix([[k]])",
    3: "SO(3) and Spin(3) are used for several theories; write SU(2)_k for all the spins at the "
    "level k, or for an odd k use SO3(k + 2) (--theory so3) for the whole spins alone",
    4: "SO(4) and Spin(4) are not simple groups: Spin(4) is SU(2) × SU(2). Build a product with "
    "Anyons.from_modular_data, from np.kron of the two S and of the two lists of twists",
}


class LieGroup(NamedTuple):
    """A Cartan type, such as A₂ for SU(3)."""

    family: str
    rank: int

    @property
    def comarks(self) -> tuple[int, ...]:
        """The level of a weight is the sum of its labels times these."""
        if self.family == "B":
            return 1, *[2] * (self.rank - 2), 1
        if self.family == "D":
            return 1, *[2] * (self.rank - 3), 1, 1
        return _COMARKS.get(self, (1,) * self.rank)

    @property
    def dual_coxeter_number(self) -> int:
        if self in _COMARKS:
            return 1 + sum(self.comarks)
        return {"B": 2 * self.rank - 1, "D": 2 * self.rank - 2}.get(self.family, self.rank + 1)

    @property
    def dimension(self) -> int:
        n = self.rank
        if self in _COMARKS:
            return {2: 14, 4: 52, 6: 78, 7: 133, 8: 248}[n]
        return {"A": n * (n + 2), "D": n * (2 * n - 1)}.get(self.family, n * (2 * n + 1))

    @property
    def sixths(self) -> NDArray[np.int64]:
        """Half the square of each simple root, in sixths. A long root has the square 2."""
        sixths = np.full(self.rank, 6)
        short = {"B": slice(-1, None), "C": slice(-1), "F": slice(2, 4), "G": slice(1)}
        sixths[short.get(self.family, slice(0))] = 2 if self.family == "G" else 3
        return sixths

    @property
    def cartan_matrix(self) -> NDArray[np.int64]:
        """Row i holds the labels of the simple root i."""
        n, sixths = self.rank, self.sixths
        joined = [(i, i + 1) for i in range(n - 1)]
        if self.family == "D":
            joined[-1] = n - 3, n - 1
        if self.family == "E":
            joined[:2] = (0, 2), (1, 3)
        products = np.diag(2 * sixths)
        for i, j in joined:
            products[i, j] = products[j, i] = -max(sixths[i], sixths[j])
        return products // sixths

    def count_weights(self, level: int) -> int:
        """How many dominant weights have at most this level."""
        ways = [1] * (level + 1)
        for comark in self.comarks:
            for total in range(comark, level + 1):
                ways[total] += ways[total - comark]
        return ways[level]

    def weights(self, level: int) -> list[tuple[int, ...]]:
        """The dominant weights up to a level: by the sum of their labels, early ones first."""
        comarks = self.comarks

        def with_level(total: int) -> Iterator[tuple[int, ...]]:
            waiting: list[tuple[tuple[int, ...], int]] = [((), total)]
            while waiting:
                start, left = waiting.pop()
                if not left:
                    yield start + (0,) * (self.rank - len(start))
                elif len(start) < self.rank:
                    comark = comarks[len(start)]
                    least = left // comark if len(start) == self.rank - 1 else 0
                    labels = range(least, left // comark + 1)
                    waiting += [((*start, x), left - comark * x) for x in labels]

        weights = [weight for total in range(level + 1) for weight in with_level(total)]
        return sorted(sorted(weights, reverse=True), key=sum)


def read_group(name: str) -> LieGroup | None:
    """The group of a name in upper case, such as SU(3) or E8; None if it has no such form."""
    if match := re.fullmatch(r"([A-G])_?(\d+)", name):
        family, rank = match[1], read_digits(match[2])
    elif match := re.fullmatch(r"(SU|SPIN|SP|SO)\((\d+)\)", name):
        n = read_digits(match[2])
        if match[1] in ("SO", "SPIN") and n in _SMALL_ORTHOGONAL:
            raise ValueError(_SMALL_ORTHOGONAL[n])
        if match[1] == "SO":
            raise ValueError(
                f"SO({n}) is used both for Spin({n}) and for its whole spins; write Spin({n}), or "
                "use SO3(N) (--theory so3) for the whole spins of SU(2)"
            )
        if match[1] == "SP" and n % 2:
            raise ValueError(f"Sp({n}) needs an even number: Sp(2n) is the group of rank n")
        family = {"SU": "A", "SP": "C", "SPIN": "B" if n % 2 else "D"}[match[1]]
        rank = n - 1 if family == "A" else n // 2
    else:
        return None
    if (family, rank) == ("C", 1):
        return LieGroup("A", 1)
    if (family, rank) not in _COMARKS and rank < _LEAST_RANK.get(family, rank + 1):
        raise ValueError(
            f"{shown(name)} is not one of the simple groups SU(n) from n = 2, Spin(n) from n = 5, "
            "Sp(2n), G2, F4, E6, E7 and E8"
        )
    return LieGroup(family, rank)
