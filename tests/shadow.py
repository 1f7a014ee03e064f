"""Naive sums for links, from PD codes alone. They share no code with the package."""

import cmath
import itertools
import json
import math
from fractions import Fraction
from functools import cache

import numpy as np
from dense import DATA

import pl_torus as pt

REFERENCE = json.loads((DATA / "surgery_values.json").read_text())
LINKS = {name: pt.Link(code) for name, code in REFERENCE["links"].items()}


def theory_of(row):
    return getattr(pt, row["theory"])(row["N"], root=row.get("root", 1))


def random_braid(rng, strands, length):
    return [rng.choice([1, -1]) * rng.randrange(1, strands) for _ in range(length)]


def random_slope(rng, most=7):
    while True:
        p, q = rng.randint(-most, most), rng.choice([1, 1, 1, 2, 3, 4])
        if math.gcd(p, q) == 1:
            return Fraction(p, q)


def kauffman_jones(braid, N, root=1):
    """The Jones polynomial at q^½ = −e(−root / 2N), from the 2^n states of Kauffman's bracket."""
    A = 1j * cmath.exp(2j * math.pi * root / (4 * N))  # A⁻² = q^½
    strands, total = max(map(abs, braid)) + 1, 0
    for smoothings in itertools.product((1, -1), repeat=len(braid)):
        leader = {}

        def find(x, leader=leader):
            while leader.setdefault(x, x) != x:
                x = leader[x]
            return x

        for height, (letter, smoothing) in enumerate(zip(braid, smoothings, strict=True)):
            above, i = (height + 1) % len(braid), abs(letter)
            joins = {k: ((height, k), (above, k)) for k in range(strands)}
            if smoothing * letter < 0:
                joins[i - 1], joins[i] = (((h, i - 1), (h, i)) for h in (height, above))
            for a, b in joins.values():
                leader[find(a)] = find(b)
        circles = len({find(x) for x in list(leader)})
        total += A ** sum(smoothings) * (-(A**2) - A**-2) ** (circles - 1)
    return total * (-(A**3)) ** -sum(np.sign(braid))


def naive_j(code, colours, N, root=1):
    """J(L; c) for a connected PD code with arcs from 1 and three or more to a component."""

    def bracket(n):
        return math.sin(math.pi * root * n / N) / math.sin(math.pi * root / N)

    def t(power):
        return cmath.exp(2j * math.pi * root * power / (4 * N))

    @cache
    def factorial(n):
        return math.prod(map(bracket, range(1, n + 1)))

    def delta(a, b, c):
        m, odd = divmod(a + b + c, 2)
        if odd or m > N - 2 or m < max(a, b, c):
            return 0
        return (-1) ** m * factorial(m - a) * factorial(m - b) * factorial(m - c) / factorial(m + 1)

    def crossing(u, o, f0, f1, f2, f3):
        lows = [sum(x) // 2 for x in ((u, f3, f0), (o, f0, f1), (u, f1, f2), (o, f2, f3))]
        highs = [sum(x) // 2 for x in ((u, o, f0, f2), (u, o, f1, f3), (f0, f1, f2, f3))]
        series = sum(
            (-1) ** z
            * factorial(z + 1)
            / math.prod(map(factorial, [*(z - a for a in lows), *(b - z for b in highs)]))
            for z in range(max(lows), min(*highs, N - 2) + 1)
        )
        power = sum(s * f * (f + 2) for s, f in zip((1, -1, 1, -1), (f0, f1, f2, f3), strict=True))
        return (-1) ** ((f0 + f2 - f1 - f3) // 2) * t(power / 2) * series

    places = list(itertools.product(range(len(code)), range(4)))
    across = {
        (x, k): next(p for p in places if p != (x, k) and code[p[0]][p[1]] == code[x][k])
        for x, k in places
    }
    face_at = {}
    for place in places:
        face = len(set(face_at.values()))
        while place not in face_at:
            face_at[place] = face
            place = across[place[0], (place[1] + 1) % 4]
    component = {arc: arc for row in code for arc in row}
    for _ in component:
        for a, b, c, d in code:
            component[a] = component[c] = min(component[a], component[c])
            component[b] = component[d] = min(component[b], component[d])
    colour = {
        arc: colours[sorted(set(component.values())).index(i)] for arc, i in component.items()
    }
    arcs = {code[x][k]: (face_at[x, (k - 1) % 4], face_at[x, k]) for x, k in places}

    states = [(0,)]
    for face in range(1, len(code) + 2):
        ready = [(colour[arc], *sides) for arc, sides in arcs.items() if max(sides) == face]
        longer = ((*state, f) for state in states for f in range(N - 1))
        states = [s for s in longer if all(delta(c, s[f], s[g]) for c, f, g in ready)]
    total = 0
    for s in states:
        term = math.prod((-1) ** f * bracket(f + 1) for f in s)
        term *= math.prod(delta(colour[arc], s[f], s[g]) for arc, (f, g) in arcs.items())
        for x, (a, b, *_) in enumerate(code):
            term *= crossing(colour[a], colour[b], *(s[face_at[x, k]] for k in range(4)))
        total += term
    for a, b, _, d in code:
        if component[a] == component[b]:
            sign = 1 if b - d == 1 or d - b > 1 else -1
            total *= ((-1) ** colour[a] * t(colour[a] * (colour[a] + 2))) ** -sign
    return total * (-1) ** sum(colours)
