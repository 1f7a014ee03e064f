"""Any anyon theory's values, from its dense S and twists. It shares no code with the package."""

import itertools
import math
import re

import numpy as np
from anyons import dense_state_sum


def rho(theory, word):
    S, kappa = theory.S, np.exp(2j * np.pi * float(theory.central_charge) / 24)
    T = np.diag(theory.twists / kappa)
    known = {"S": S, "T": T, "R": T, "L": S @ T.conj() @ S.conj()}
    product = np.eye(len(S))
    for letter, power in re.findall(r"([SRTL])(?:\^(-?\d+))?", word):
        product = product @ np.linalg.matrix_power(known[letter], int(power or 1))
    return product


def word_with_first_column(p, s):
    """By Euclid's algorithm, since T^q S takes (s, qs − p) to (p, s)."""
    if s == 0:
        return "T^0" if p == 1 else "S^2"
    q = p // s
    return f"T^{q} S {word_with_first_column(s, q * s - p)}"


def wilson(theory, p, s, anyon):
    h = rho(theory, word_with_first_column(p, s))
    return h @ np.diag(theory.S[anyon] / theory.S[0]) @ h.conj().T


def operator(theory, word, loops):
    product = rho(theory, word)
    for loop in reversed(loops):
        product = product @ wilson(theory, *loop)
    return product


def plumbing(theory, weights, edges, genera):
    S, theta = theory.S, theory.twists
    fusion = np.einsum("am,bm,cm->abc", S, S, S.conj() / S[0])
    nu = np.einsum("abc,a,b->c", fusion, S[0] * theta**2, S[0] / theta**2).real.round()
    return dense_state_sum(S, theta, nu, weights, edges, genera)


def random_loops(rng, theory, most):
    curves = [x for x in itertools.product(range(-4, 5), repeat=2) if math.gcd(*x) == 1]
    return [
        (*rng.choice(curves), rng.randrange(theory.dimension)) for _ in range(rng.randint(0, most))
    ]


def short_word(rng):
    return " ".join(f"{rng.choice('SRL')}^{rng.randint(-3, 3)}" for _ in range(rng.randint(1, 4)))
