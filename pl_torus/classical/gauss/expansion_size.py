"""How large the sparse expansion can get, found without making it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from ...algebra.skein import Insertion
from .expansion import Point, Space

_HOPELESS = 2**80  # terms
_FEW = 6  # insertions, for which a better basis is not worth the search
_MANY = 10**4  # distinct insertions, for which it would take too long


def expansion_size(space: Space, insertions: list[Insertion]) -> tuple[int, int]:
    """Upper bounds on the number of terms at the end, and on the updates that lead there."""
    boxes = [_Box(space, None)]
    if len(insertions) > _FEW and len(space.start) == 2:
        distinct = dict(zip(map(id, insertions), insertions, strict=True)).values()
        if len(distinct) < _MANY:
            boxes.append(_Box(space, _lattice_coordinates(t[:2] for x in distinct for t in x)))
    most = min(space.modulus ** len(space.start), _HOPELESS) if space.modulus else _HOPELESS
    terms, updates, choices, done = 1, 0, 1, 0
    repeats: Counter[Insertion] = Counter()
    while done < len(insertions):
        # A long list is taken in growing runs, each charged at its end. So a million cost little.
        run = insertions[done : done + 1 + done // 64] if terms < most else insertions[done:]
        before, done = terms, done + len(run)
        for insertion, count in Counter(run).items() if terms < most else ():
            if not insertion:
                return 0, updates + terms * sum(map(len, run))
            # n equal insertions of k terms lead to at most binomial(n + k − 1, n) points.
            old, extra = repeats[insertion], len(insertion) - 1
            repeats[insertion] += count
            if choices < most:
                choices = (
                    choices * math.comb(old + count + extra, extra) // math.comb(old + extra, extra)
                )
            for box in boxes:
                box.add(insertion, count)
        terms = min(choices, most, *(box.size for box in boxes))
        updates += (before if len(run) == 1 else terms) * sum(map(len, run))
    return terms, updates


class _Box:
    """Along each axis, the points lie on a progression of known spacing and length."""

    def __init__(self, space: Space, coordinates: dict[Point, Point] | None) -> None:
        self._space, self._coordinates = space, coordinates
        self._span = [0] * len(space.start)
        self._spacing = [0] * len(space.start)

    def add(self, insertion: Insertion, count: int) -> None:
        known, step = self._coordinates, self._space.step
        steps = [known[p, s] if known else step(p, s) for p, s, _, _ in insertion]
        for axis, values in enumerate(zip(*steps, strict=True)):
            self._span[axis] += count * (max(values) - min(values))
            self._spacing[axis] = math.gcd(self._spacing[axis], *(x - values[0] for x in values))

    @property
    def size(self) -> int:
        modulus, size = self._space.modulus, 1
        for span, spacing in zip(self._span, self._spacing, strict=True):
            length = span // (spacing or 1) + 1
            size *= min(length, modulus // math.gcd(spacing, modulus)) if modulus else length
        return size


def _lattice_coordinates(vectors: Iterable[Sequence[int]]) -> dict[Point, Point]:
    """The vectors in a basis of the lattice that they generate, in which they are short."""
    points = list({(p, s) for p, s in vectors})
    a = b = c = 0  # Euclid's algorithm brings the lattice to the basis (a, b), (0, c)
    for p, s in points:
        while p:
            a, b, p, s = p, s, a % p, b - a // p * s
        c = math.gcd(c, s)
        b = b % c if c else b
    xs = [p // (a or 1) for p, _ in points]
    ys = [(s - x * b) // (c or 1) for x, (_, s) in zip(xs, points, strict=True)]
    # Adding a multiple of one list of coordinates to the other is a change of basis. Lagrange's
    # reduction makes both lists as short as they can be; it works on their three dot products.
    xx, xy, yy = (
        sum(map(int.__mul__, u, v, strict=True)) for u, v in ((xs, xs), (xs, ys), (ys, ys))
    )
    first, second = (1, 0), (0, 1)
    while True:
        if xx > yy:
            xx, yy, first, second = yy, xx, second, first
        if not xx or 2 * abs(xy) <= xx:
            break
        q = (2 * xy + xx) // (2 * xx)
        xy, yy = xy - q * xx, yy - 2 * q * xy + q * q * xx
        second = second[0] - q * first[0], second[1] - q * first[1]
    return {
        point: (first[0] * x + first[1] * y, second[0] * x + second[1] * y)
        for point, x, y in zip(points, xs, ys, strict=True)
    }
