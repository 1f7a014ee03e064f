"""The basis of a surface's state space, and the moves that diagonalise each curve.

The surface bounds a thickened chain of g circles. Its edges are numbered s₀, m₁, n₁, s₁, m₂, … s_g,
and a *state* colours them so that (sᵢ₋₁, mᵢ, nᵢ) and (mᵢ, nᵢ, sᵢ) are admissible. s₀ has the colour
0, and s_g has that of the puncture.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.limits import require
from ...algebra.theory import SpinTheory
from ...topology.links.colours import third_colours

ADVICE = "try a smaller N, a lower genus or a shorter word"


class BasisMove(NamedTuple):
    """A change of basis on the edge ``target``, which depends on the colours of ``controls``.

    With four controls (a, b, c, d) it is an F-move, from an edge that joins ab to cd to one that
    joins ad to bc. With one it is an S-move, on a circle that hangs from that edge.
    """

    controls: tuple[int, ...]
    target: int


class StateSpace(NamedTuple):
    theory: SpinTheory
    genus: int
    puncture_colour: int = 0

    @property
    def colours(self) -> range:
        return range(0, self.theory.N - 1, self.theory._spin_step)

    def resolve_edge(self, edge: int) -> int:
        """Return mᵢ for nᵢ where a neighbour of colour 0 makes them equal, or else the edge."""
        is_last = edge == 3 * self.genus - 1 and not self.puncture_colour
        return edge - 1 if edge == 2 or is_last else edge

    def list_moves(self, curve: str) -> tuple[list[BasisMove], int]:
        """Return the moves after which the curve bounds a disc across one edge, and that edge."""
        kind, s = curve[0], 3 * int(curve[1:])
        m, n = s - 2, self.resolve_edge(s - 1)
        if kind == "c":
            return [BasisMove((m, n, self.resolve_edge(s + 2), s + 1), s)], s
        if kind != "l":
            return [], {"m": m, "n": n, "s": s}[kind]
        if m == n:
            return [BasisMove((s if m == 1 else s - 3,), m)], m
        return [BasisMove((s - 3, m, m, s), n), BasisMove((n,), m)], m

    def list_states(self) -> NDArray[np.int32]:
        """One row for each state, in lexicographic order, and one column for each edge."""
        colours, last = np.array(self.colours, np.int32), 3 * self.genus
        states = np.zeros((1, 1), np.int32)
        for edge in range(1, last):
            is_allowed = np.ones((len(states), len(colours)), bool)
            if edge % 3 != 1:
                is_allowed &= self._is_admissible(states[:, -2:-1], states[:, -1:], colours)
            if edge == last - 1:
                is_allowed &= self._is_admissible(states[:, -1:], self.puncture_colour, colours)
            rows, columns = is_allowed.nonzero()
            states = np.column_stack([states[rows], colours[columns]])
        return np.column_stack([states, np.full(len(states), self.puncture_colour, np.int32)])

    def _is_admissible(self, a: NDArray, b: NDArray | int, c: NDArray) -> NDArray:
        highest = np.minimum(a + b, 2 * self.theory.N - 4 - a - b)
        return (abs(a - b) <= c) & (c <= highest) & ((a + b) % 2 == c % 2)


@lru_cache(maxsize=256)
def estimate_state_count(space: StateSpace) -> int:
    """Verlinde's formula Σ_a S_0a^(1−2g) S_pa, in floats. It is exact below about 10¹²."""
    theory, genus, puncture = space
    require("memory", 200 * theory.dimension**2, f"a twist in {theory}", ADVICE)
    angles = np.pi / theory.N * (np.array(space.colours) + 1)
    sines = np.sin(angles)
    terms = (sines[0] / sines) ** (2 * genus - 2) * np.sin((puncture + 1) * angles) / sines
    bits = (genus - 1) * math.log2((sines**2).sum() / sines[0] ** 2)
    excess = max(int(bits) - 100, 0)
    return round(float(terms.sum()) * 2 ** (bits - excess)) << excess


def list_move_colours(theory: SpinTheory, controls: tuple[int, ...]) -> tuple[range, range]:
    """The colours of a move's target before it and after it, given those of its controls."""
    level, step = theory.N - 2, theory._spin_step
    if len(controls) == 1:
        half, is_odd = divmod(controls[0], 2)
        colours = range(0) if is_odd else range(half + half % step, level - half + 1, step)
        return colours, colours

    def list_common(a: int, b: int, c: int, d: int) -> range:
        lows, highs = zip(
            *(third_colours(x, x, y, y, level) for x, y in ((a, b), (c, d))), strict=True
        )
        return range(0) if (a + b + c + d) % 2 else range(max(lows), min(highs) + 1, 2)

    a, b, c, d = controls
    return list_common(a, b, c, d), list_common(a, d, b, c)
