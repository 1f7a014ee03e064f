"""The Turaev–Viro invariant as a sum over the colours of an ideal triangulation's edges."""

import itertools
import math
from functools import cache

EDGES = list(itertools.combinations(range(4), 2))


def edge_classes(manifold):
    """For each tetrahedron, the class of each of its six edges."""
    gluings = manifold._get_tetrahedra_gluing_data()
    classes, count = {}, 0
    for start in itertools.product(range(len(gluings)), EDGES):
        waiting = [start] if start not in classes else []
        count += len(waiting)
        while waiting:
            tetrahedron, edge = here = waiting.pop()
            if here not in classes:
                classes[here] = count - 1
                neighbours, maps = gluings[tetrahedron]
                for face in set(range(4)) - set(edge):
                    waiting.append((neighbours[face], tuple(sorted(maps[face][v] for v in edge))))
    return [{edge: classes[i, edge] for edge in EDGES} for i in range(len(gluings))], count


def turaev_viro_sum(manifold, N, root, step):
    """A step of 2 takes the even colours alone. Two tetrahedra share each triangle's weight."""

    def bracket(n):
        return math.sin(math.pi * root * n / N) / math.sin(math.pi * root / N)

    @cache
    def factorial(n):
        return math.prod(map(bracket, range(1, n + 1))) if n < N else 0

    def triangle(a, b, c):
        m = (a + b + c) // 2
        if (a + b + c) % 2 or m < max(a, b, c) or m > N - 2:
            return 0
        return (-1) ** m * factorial(m - a) * factorial(m - b) * factorial(m - c) / factorial(m + 1)

    @cache
    def tetrahedron(colours):
        of = dict(zip(EDGES, colours, strict=True))
        faces = [[of[e] for e in EDGES if v not in e] for v in range(4)]
        roots = math.prod(complex(triangle(*face)) ** 0.5 for face in faces)
        if not roots:
            return 0
        lows = [sum(face) // 2 for face in faces]
        highs = [(sum(colours) - colours[i] - colours[5 - i]) // 2 for i in range(3)]
        return roots * sum(
            (-1) ** z * factorial(z + 1) / math.prod(factorial(abs(z - x)) for x in lows + highs)
            for z in range(max(lows), min(*highs, N - 2) + 1)
        )

    tetrahedra, count = edge_classes(manifold)
    total = 0
    for colours in itertools.product(range(0, N - 1, step), repeat=count):
        term = math.prod(tetrahedron(tuple(colours[own[e]] for e in EDGES)) for own in tetrahedra)
        total += term * math.prod((-1) ** c * bracket(c + 1) for c in colours)
    return total.real
