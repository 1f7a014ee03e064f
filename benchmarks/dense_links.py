"""The rival for surgeries: the coloured sum with dense tensors, contracted by opt_einsum.

It is what a capable user would write from the formulas in docs/conventions.md. It chooses
the outside face, gives the faces beside it their strands' colours, and sums the series only where
the colours are admissible. It has our symmetries: crossings that a symmetry of the tetrahedron
relates are made once, and at an odd N it sums over half of the colours. It checks no error.
"""

import cmath
import itertools
import math
from functools import cache

import numpy as np
import opt_einsum

import pl_torus as pt
from pl_torus.topology.forms import brown_invariant
from pl_torus.topology.pieces import continued_fraction

ARCS = {frozenset(arc) for arc in ((0, 5, 2), (1, 2, 3), (0, 3, 4), (1, 4, 5))}
SYMMETRIES = [
    order
    for order in itertools.permutations(range(6))
    if {frozenset(order[row] for row in arc) for arc in ARCS} == ARCS
]


@cache
def standard_order(pattern: tuple[int, ...]) -> tuple[int, ...]:
    return min(SYMMETRIES, key=lambda order: numbered([pattern[row] for row in order]))


def numbered(indices: list[int]) -> tuple[int, ...]:
    axes = [i for i in dict.fromkeys(indices) if i >= 0]
    return tuple(-1 if i < 0 else axes.index(i) for i in indices)


@cache
def constants(theory: pt.Theory) -> tuple[np.ndarray, ...]:
    """These are kept between calls, as our own S₀₀ is."""
    N = theory.N
    colours = np.arange(0, N - 1, theory._spin_step)
    brackets = np.sin(np.pi * np.arange(N) / N) / math.sin(math.pi / N)
    factorial = np.cumprod(np.r_[1, brackets[1:]])
    halves = np.exp(1j * np.pi / (4 * N) * colours * (colours + 2))  # the roots of the twists
    S = np.sin(np.pi / N * np.outer(colours + 1, colours + 1))
    S /= np.linalg.norm(S[0])
    return colours, brackets, factorial, halves, S, S[0] ** 2 @ halves**2 / S[0, 0]


@cache
def compute_column(theory: pt.Theory, slope: tuple[int, int]) -> np.ndarray:
    """The weights of a slope. They are kept between calls, as ours are."""
    colours, _, _, halves, S, _ = constants(theory)
    column = colours == 0
    for a in reversed(continued_fraction(*slope)):
        column = halves ** (2 * a) * (S @ column)
    return column


def dense_z(theory: pt.Theory, manifold: pt.Manifold, kept: dict | None = None) -> complex:
    """At the first root. The diagram's faces and its forms' invariants are given to it.

    Args:
        kept: the crossings' tensors from earlier calls in this theory, which it adds to.
    """
    kept = {} if kept is None else kept
    [surgery] = manifold._pieces[0].simplest
    diagram, N = surgery.diagram, theory.N
    if isinstance(theory, pt.SU2) and N % 2:  # by Kirby and Melvin
        beta, nullity = brown_invariant(surgery.form)
        eighths = (1 if N % 4 == 3 else -1) * (beta - surgery.inertia.signature)
        factor = math.sqrt(2) ** (nullity - 1) * cmath.exp(1j * math.pi * eighths / 4)
        return factor * dense_z(pt.SO3(N), manifold, kept)
    colours, brackets, factorial, halves, S, anomaly = constants(theory)
    count = len(surgery.slopes)

    def indices(outside: int) -> list[int]:
        """For each face. The outside one gets −1."""
        found = list(range(count, count + len(diagram.faces)))
        for crossing, place in diagram.faces[outside]:
            found[diagram.faces_at[crossing][place - 1]] = diagram.strands[crossing][place % 2]
        found[outside] = -1
        return found

    def slots(index: list[int]) -> list[list[int]]:
        pairs = zip(diagram.strands, diagram.faces_at, strict=True)
        return [[*strands, *(index[face] for face in faces)] for strands, faces in pairs]

    def tensor(pattern: tuple[int, ...]) -> np.ndarray:
        """The series, and a root of D for each arc."""
        axes = np.ix_(*[colours] * (max(pattern) + 1))
        u, o, f0, f1, f2, f3 = (0 if i < 0 else axes[i] for i in pattern)
        triples = [(u, f3, f0), (o, f0, f1), (u, f1, f2), (o, f2, f3)]
        allowed = np.ones([len(colours)] * len(axes), bool)
        for a, b, c in triples:
            total = a + b + c
            allowed &= (total % 2 == 0) & (total < 2 * N - 2) & (abs(a - b) <= c) & (c <= a + b)
        where = np.nonzero(allowed)
        u, o, f0, f1, f2, f3 = (0 if i < 0 else colours[where[i]] for i in pattern)
        value, lows = np.ones(len(where[0]), complex), []
        for a, b, c in (u, f3, f0), (o, f0, f1), (u, f1, f2), (o, f2, f3):
            lows.append(m := (a + b + c) // 2)
            size = factorial[m - a] * factorial[m - b] * factorial[m - c] / factorial[m + 1]
            value *= np.array([1, 1j, -1, -1j])[m % 4] * np.sqrt(size)
        highs = [(u + o + f0 + f2) // 2, (u + o + f1 + f3) // 2, (f0 + f1 + f2 + f3) // 2]
        lows, highs = (np.array(np.broadcast_arrays(*each)) for each in (lows, highs))
        z, last = lows.max(0), np.minimum(highs.min(0), N - 2)
        series, live = np.zeros(len(value)), np.arange(len(value))
        while len(live):
            below = factorial[z - lows[:, live]].prod(0) * factorial[highs[:, live] - z].prod(0)
            series[live] += (1 - 2 * (z % 2)) * factorial[z + 1] / below
            goes_on = z < last[live]
            z, live = z[goes_on] + 1, live[goes_on]
        result = np.zeros(allowed.shape, complex)
        result[where] = value * series
        return result

    choices = map(indices, range(len(diagram.faces)))
    index = min(choices, key=lambda x: sum(len(colours) ** len({*own} - {-1}) for own in slots(x)))
    vectors = {i: np.ones(len(colours), complex) for i in {*index, *range(count)}}
    for face, corners in enumerate(diagram.faces):
        gleam = sum(-1 if place % 2 else 1 for _, place in corners)
        vectors[index[face]] *= (
            (-1) ** colours * brackets[colours + 1] * (1j**colours * halves) ** gleam
        )
    for i, (slope, writhe) in enumerate(zip(surgery.slopes, diagram.writhes, strict=True)):
        column = compute_column(theory, slope)
        vectors[i] *= column * (-1) ** (colours * (1 + writhe) % 2) * halves ** (-2 * writhe)
    operands = []
    for own in slots(index):
        turned = [own[row] for row in standard_order(numbered(own))]
        axes = [i for i in dict.fromkeys(turned) if i >= 0]
        if (pattern := numbered(turned)) not in kept:
            kept[pattern] = tensor(pattern)
        weights = [vectors.pop(i, np.ones(1)) for i in axes]
        operands += [kept[pattern] * math.prod(np.ix_(*weights)), axes]
    total = opt_einsum.contract(*operands, [], optimize="greedy")
    return complex(S[0, 0] * anomaly ** (-surgery.inertia.signature) * total)
