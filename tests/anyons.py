"""A plumbing's state sum, from dense anyon matrices. It shares no code with the package."""

import string

import numpy as np


def plumbing_sum(theory, weights, edges, genera):
    N, whole_spins = theory.N, type(theory).__name__ == "SO3"
    a = np.arange(0, N - 1, 2 if whole_spins else 1)
    S = np.sqrt((4 if whole_spins else 2) / N) * np.sin(np.pi * np.outer(a + 1, a + 1) / N)
    theta = np.exp(2j * np.pi * a * (a + 2) / (4 * N))
    return dense_state_sum(S, theta, (-1.0) ** a, weights, edges, genera)


def dense_state_sum(S, theta, indicators, weights, edges, genera):
    kappa_cubed = S[0] ** 2 @ theta / S[0, 0]  # the Gauss sum of the twists
    form, degrees = np.diag(np.array(weights, float)), np.zeros(len(weights), int)
    for u, v, sign in edges:
        for i, j in ((u, v), (v, u)):
            form[i, j] += sign
            degrees[i] += 1
    kept = [v for v, genus in enumerate(genera) if genus >= 0]
    signature = np.sign(np.linalg.eigvalsh(form[np.ix_(kept, kept)]).round(8)).sum()
    vertices = [
        theta**e * S[0] ** (2.0 - (2 * g if g > 0 else -g) - degree) * indicators ** max(-g, 0)
        for e, g, degree in zip(weights, genera, degrees, strict=True)
    ]
    names = string.ascii_letters
    indices = [*names[: len(weights)], *(names[u] + names[v] for u, v, _ in edges)]
    matrices = [S.conj() if sign > 0 else S for *_, sign in edges]
    total = np.einsum(",".join(indices) + "->", *vertices, *matrices, optimize="greedy")
    return kappa_cubed**-signature * total


def random_graph(rng, cycles=2):
    count = rng.randint(1, 6)
    edges = [(rng.randrange(v), v) for v in range(1, count)]
    edges += [(rng.randrange(count), rng.randrange(count)) for _ in range(rng.randint(0, cycles))]
    edges = [tuple(sorted(edge)) for edge in edges]  # both ways round would get a warning
    weights = [rng.randint(-3, 3) for _ in range(count)]
    genera = [rng.choice([0, 0, 0, 0, 0, 1, -1, -2]) for _ in range(count)]
    return weights, [(*edge, rng.choice([1, -1])) for edge in edges], genera
