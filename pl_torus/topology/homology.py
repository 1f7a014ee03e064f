"""First homology: the cokernel of a sparse form, in a number of steps that is linear on a tree."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from .._support import timings
from .._support.limits import require
from .forms import Sparse, inertia

_SMALL_PRIMES = [n for n in range(2, 200) if all(n % k for k in range(2, n))]


def cokernel(form: Sparse) -> list[int]:
    """The orders of cyclic groups whose sum it is; 0 stands for ℤ."""
    _, rank, minor = inertia(form)
    free = len(form) - rank
    # The order of the torsion divides every minor of full rank. So we may work modulo one, which
    # keeps the entries from growing, and one of its primes at a time.
    orders, rest = [], abs(minor)
    for prime in _SMALL_PRIMES:
        power = math.gcd(rest, prime ** int(math.log(rest, prime) + 1))
        rest //= power
        if power == prime and not free:
            orders.append(prime)
        elif power > 1:
            # A far smaller power will nearly always do. It does if the factors that reach it are
            # just the copies of ℤ.
            modulus = prime**8
            while (found := _torsion(form, modulus, free))[-1:] == [modulus]:
                modulus **= 2
            orders += found
    return orders + _torsion(form, rest, free) + [0] * free


def _torsion(form: Sparse, modulus: int, free: int) -> list[int]:
    """The invariant factors modulo a number, less those that come from so many copies of ℤ."""
    factors = invariant_factors(_diagonal(form, len(form), modulus))
    return factors[: max(len(factors) - free, 0)]


def _diagonal(rows: Sparse, generators: int, modulus: int) -> list[int]:
    """The orders of cyclic groups whose sum is the cokernel modulo a number, with any 1s."""
    if modulus == 1:
        return [1] * generators
    matrix = _Matrix(rows, modulus)
    units = matrix.eliminate_units()
    rows, generators = matrix.rest(), generators - units
    sizes = {math.gcd(entry, modulus) for row in rows.values() for entry in row.values()}
    common = math.gcd(modulus, *sizes)
    if common == modulus:
        return [1] * units + [modulus] * generators
    if common > 1:
        rows = {i: {x: entry // common for x, entry in row.items()} for i, row in rows.items()}
        return [1] * units + [common * x for x in _diagonal(rows, generators, modulus // common)]
    # No entry is a unit, and yet no prime divides them all. So the modulus has coprime parts.
    parts = (math.gcd(pow(size, modulus.bit_length(), modulus), modulus) for size in sizes)
    part = next(part for part in parts if part < modulus)
    first, second = (sorted(_diagonal(rows, generators, x)) for x in (part, modulus // part))
    return [1] * units + [a * b for a, b in zip(first, second, strict=True)]


def invariant_factors(orders: Iterable[int]) -> list[int]:
    """The same sum of finite cyclic groups, with each order dividing the next.

    It uses ℤ_a + ℤ_b = ℤ_lcm + ℤ_gcd, which needs no factoring.
    """
    counts: Counter[int] = Counter()
    for order in sorted(order for order in orders if order > 1):
        # What is passed down then divides this factor, so its other copies stay as they are.
        for factor in sorted(counts, reverse=True):
            if order == 1:
                break
            common = math.gcd(factor, order)
            counts[factor] -= 1
            counts[factor // common * order] += 1
            if not counts[factor]:
                del counts[factor]
            order = common
        if order > 1:
            counts[order] += 1
    return sorted(counts.elements())


class _Matrix:
    """A sparse matrix modulo a number."""

    def __init__(self, rows: Sparse, modulus: int) -> None:
        from flint import fmpz  # whose products and inverses of long numbers are far faster

        is_long = modulus.bit_length() > 60
        number = fmpz if is_long else int
        self._gcd: Callable[[int, int], int] = fmpz.gcd if is_long else math.gcd
        self._modulus = number(modulus)
        self._rows: Sparse = {i: {} for i in rows}
        self._users: dict[int, set[int]] = defaultdict(set)  # the rows that hold each column
        for i, row in rows.items():
            for column, entry in row.items():
                self._set(i, column, number(entry))

    def rest(self) -> Sparse:
        return {i: {x: int(a) for x, a in row.items()} for i, row in self._rows.items() if row}

    def eliminate_units(self) -> int:
        """Let each entry that is a unit remove its generator, short rows first. Return how many."""
        count = updates = 0
        queue = sorted((len(row), i) for i, row in self._rows.items())
        while queue:
            length, i = heapq.heappop(queue)
            row = self._rows.get(i)
            if not row or len(row) != length:
                continue
            columns = sorted(row, key=lambda column: len(self._users[column]))
            column = next((x for x in columns if self._gcd(row[x], self._modulus) == 1), None)
            if column is None:
                continue
            changed = self._eliminate(i, column)
            for j in changed:
                heapq.heappush(queue, (len(self._rows[j]), j))
            count, updates = count + 1, updates + length * len(changed)
            if updates > 10**6:  # how much a graph with many cycles fills in shows only now
                seconds = updates * timings.HOMOLOGY_UPDATE / 10**9
                require("seconds", seconds, "this homology", "try fewer cycles")
        return count

    def _eliminate(self, i: int, column: int) -> set[int]:
        """Remove a pivot's row and column, and return the rows that this changed."""
        row = self._rows.pop(i)
        for x in row:
            self._users[x].remove(i)
        pivot, users = row.pop(column), self._users.pop(column)
        inverse = pivot if abs(pivot) == 1 else pow(pivot, -1, self._modulus)
        for j in users:
            times = self._rows[j].pop(column) * inverse
            for x, entry in row.items():
                self._set(j, x, self._rows[j].get(x, 0) - times * entry)
        return users

    def _set(self, i: int, column: int, entry: int) -> None:
        if abs(entry) >= self._modulus:
            entry %= self._modulus
        if entry:
            self._rows[i][column] = entry
            self._users[column].add(i)
        elif self._rows[i].pop(column, None) is not None:
            self._users[column].remove(i)
