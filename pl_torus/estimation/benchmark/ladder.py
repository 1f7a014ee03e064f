"""The benchmark's problems: trace tests of growing size, each with an answer far from zero.

Only the smallest are compiled. A compiled trace is Tr(V† D₂ V D₁). Every entry of the Fourier
matrix V has the same size, so over the whole register that is Tr D₁ · Tr D₂ / M. A device that
scrambled the register during V would get it right, but for a term of relative size 1 / N from the
odd states. In the literal circuit one ``WeilS`` has to undo another, so errors there show.
"""

import random
from collections.abc import Iterator
from typing import NamedTuple

from ..._support.checks import Pair
from ...algebra.monodromy import Monodromy
from ...algebra.theory import SO3, SU2, SpinTheory
from ...classical.invariant import wrt
from ..constructors import trace_test
from ..hadamard import HadamardTest

CIRCUITS = 3  # on each rung
_SIGNAL = 0.15  # the least |Z| / scale
_FIRST = [SO3(3), SU2(4), SO3(7), SU2(4), SO3(7), SO3(15), SU2(15)]  # and then N doubles
_COMPILED = 3  # rungs
_TRIES = 2000


class Rung(NamedTuple):
    """One invariant, and different circuits for it."""

    number: int
    theory: SpinTheory
    g: Monodromy | str  # for a braid, its word before conjugation
    loops: list[Pair]
    exact: complex
    tests: list[HadamardTest]


def ladder(count: int, seed: int) -> Iterator[Rung]:
    """The first rungs for this seed. Each has more CNOTs than the one before."""
    below = 0.0
    for number in range(1, count + 1):
        beyond = number - len(_FIRST)
        theory = _FIRST[number - 1] if beyond <= 0 else SU2(15 << beyond)
        rung, below = _rung(number, theory, below, random.Random(f"{seed} {number}"))
        yield rung


def _rung(number: int, theory: SpinTheory, below: float, rng: random.Random) -> tuple[Rung, float]:
    # At a large N, |Z| is a fair share of N only if g is the identity modulo a large part of N.
    unit = theory.N // 3 if theory.N > 12 else 1
    for _ in range(_TRIES):
        x, y, p, s = (unit * rng.randint(1, 24) for _ in "xyps")
        g, loops = Monodromy(f"R^{x} L^{y}"), [(p, s)]
        exact = wrt(theory, g, loops)
        signal = exact / (2 * theory.dimension)
        if abs(signal) < _SIGNAL or is_trivially_passed(signal):
            continue
        tests = _conjugates(theory, g, loops, number <= _COMPILED, rng)
        sizes = [test.resources().cnots for test in tests]
        if len(tests) == CIRCUITS and min(sizes) > below:
            return Rung(number, theory, g, loops, exact, tests), sum(sizes) / CIRCUITS
    raise ValueError(f"found no problem for rung {number} with this seed; try another seed")


def is_trivially_passed(signal: complex) -> bool:
    """Whether it lies near the diagonal, where a device that reads nothing but 0 could pass."""
    return abs(signal / abs(signal) - (1 + 1j) / 2**0.5) < 0.5


def _conjugates(
    theory: SpinTheory, g: Monodromy, loops: list[Pair], compiled: bool, rng: random.Random
) -> list[HadamardTest]:
    """Distinct circuits for h g h⁻¹ with the loops moved by h, which have the same Z."""
    found: dict[object, HadamardTest] = {}
    letters = "RLR" if compiled else "R"  # a literal circuit pays for each letter
    for _ in range(4 * CIRCUITS):
        h = Monodromy(" ".join(f"{letter}^{rng.randint(-5, 5)}" for letter in letters))
        (a, b), (c, d) = h.matrix
        moved = [(a * p + b * s, c * p + d * s) for p, s in loops]
        test = trace_test(theory, h @ g @ h.inverse(), moved, compiled=compiled, basis="register")
        found.setdefault(test._program.body, test)
        if len(found) == CIRCUITS:
            break
    return list(found.values())
