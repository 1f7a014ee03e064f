"""The definitions of docs/conventions.md as dense matrices. It shares no code with the package."""

import functools
import itertools
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import pl_torus as pt

DATA = Path(__file__).parent / "data"
REFERENCE = json.loads((DATA / "wrt_values.json").read_text())
BUNDLES = json.loads((DATA / "turaev_viro.json").read_text())
MATRICES = {"S": np.array([[0, -1], [1, 0]], object), "T": np.array([[1, 1], [0, 1]], object)}


class Dense:
    def __init__(self, theory):
        self.name, self.N = type(theory).__name__, theory.N
        N = theory.N
        self.M = M = 2 * N if self.name == "SU2" else N
        self.order = 4 * N if self.name == "SU2" else N
        # The Galois automorphism raises the roots of unity of order 24 · order to the power K.
        foreign = [n for n in (8, 3) if math.gcd(n, self.order) == 1]
        step = 24 * self.order // math.prod(foreign)
        self.K = K = next(
            k for k in itertools.count(theory.root, step) if all(k % n == 1 for n in foreign)
        )
        if self.name == "Weyl":
            self.r, self.u = r, u = np.divmod(np.arange(N * N), N)
            self.S = self.t(2 * (np.outer(u, r) - np.outer(r, u))) / N
            self.T = np.eye(N * N)[:, (r + u) % N * N + u] * self.t(u * u)
            self.projector = np.eye(N * N)
            self.used = r * 2 ** (N - 1).bit_length() + u
        else:
            self.j = j = np.arange(M)
            sigma = 1j if self.name == "SU2" else -1j
            tau = -1 / 8 if self.name == "SU2" else 1 / 12 if N % 4 == 1 else -1 / 3
            # √M is a Gauss sum over a root of unity, which shows what becomes of it.
            unit = np.exp(2j * np.pi * j * j / self.order).sum() / np.sqrt(M)
            self.S = (
                sigma ** (K % 4)
                * self.t(-2 * np.outer(j, j))
                * unit ** (K % 8)
                / self.t(j * j).sum()
            )
            self.T = np.diag(np.exp(2j * np.pi * tau * (K % 24)) * self.t(j * j))
            self.projector = (np.eye(M) - np.eye(M)[-j]) / 2
            self.used = j

    def t(self, power):
        return np.exp(2j * np.pi * (self.K * power % self.order) / self.order)

    def shift(self, p, s):
        N, M = self.N, self.M
        if self.name == "Weyl":
            return np.eye(N * N)[:, (self.r + p % N) % N * N + (self.u + s % N) % N]
        return np.eye(M)[:, (self.j + s % M) % M]

    def phase(self, p, s):
        p, s = p % self.order, s % self.order
        weyl = self.name == "Weyl"
        return np.diag(self.t(p * self.u - s * self.r if weyl else 2 * p * self.j - p * s))

    def e(self, p, s):
        return self.phase(p, s) @ self.shift(p, s)

    def insertion(self, loop):
        if isinstance(loop, dict):
            return sum(weight * self.insertion(curve) for curve, weight in loop.items())
        return self.e(*loop) + self.e(-loop[0], -loop[1])

    def rho(self, word):
        powers = [np.linalg.matrix_power(getattr(self, x), k) for x, k in letters(word)]
        return functools.reduce(np.matmul, powers, np.eye(len(self.S)))

    def operator(self, word, loops):
        return functools.reduce(np.matmul, map(self.insertion, reversed(loops)), self.rho(word))

    def random_entry(self, rng, matrix):
        """A row and a column, usually of an entry that is not zero."""
        ket = rng.randrange(len(matrix))
        return rng.choices(range(len(matrix)), abs(matrix[:, ket]) + 1e-3)[0], ket

    def label(self, index):
        return divmod(index, self.N) if self.name == "Weyl" else index

    def z(self, word, loops=()):
        return np.trace(self.projector @ self.operator(word, loops))


def letters(word):
    return [(x, int(k or 1)) for x, k in re.findall(r"([ST])(?:\^(-?\d+))?", word)]


def matrix_of(word):
    g = np.eye(2, dtype=object)
    for x, k in letters(word):
        g = g @ (np.linalg.matrix_power(MATRICES[x], k % 4) if x == "S" else [[1, k], [0, 1]])
    return g


def skeins(loops):
    return [pt.Skein(loop) if isinstance(loop, dict) else loop for loop in loops]


def random_word(rng, N):
    """Often degenerate: the powers share factors with N, and short words have small traces."""
    powers = [*range(-3, 4), N, 2 * N, 4 * N, N // 2, N // 3, rng.randrange(-99, 99)]
    pairs = [f"T^{rng.choice(powers)} S^{rng.choice([1, 1, -1, 2])}" for _ in range(4)]
    word = " ".join([*pairs[: rng.randrange(5)], f"T^{rng.choice(powers)}"])
    return "T^2 T" if word == "T^3" else word  # that would also name a manifold, and get a warning


def random_loops(rng, N, most, weights=(1, -2, 0.5, 1 + 2j)):
    def curve():
        return tuple(rng.choice([0, N, rng.randrange(-9, 9), rng.randrange(-9, 9)]) for _ in "ps")

    def combination():
        return {curve(): rng.choice(weights) for _ in range(rng.randint(1, 3))}

    count = rng.randint(0, most)
    return [combination() if weights and rng.random() < 0.2 else curve() for _ in range(count)]


def reference_case(case):
    """(theory, g, loops, Z) of one entry of the reference data."""
    theory = getattr(pt, case["theory"])(case["N"])
    return theory, case["g"], case["loops"], complex(case["re"], case["im"])


def close(expected, tolerance=1e-8):
    return pytest.approx(expected, rel=tolerance, abs=tolerance)
