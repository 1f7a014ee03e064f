"""Algorithm 1 in the matrix picture, one parity sector at a time.

The table of Algorithm 1 is an operator on one register. There an insertion replaces each row by a
combination of a few others, and columns do not interact. Working inside a sector keeps the even
functions, which can grow exponentially faster, out of a trace over the odd ones.
"""

import math
import operator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._support.threads import cores
from ..._support.tolerance import ROUNDOFF, TOLERANCE
from ...algebra.skein import Insertion
from ...algebra.theory import RegisterTheory
from ..numbers.accuracy import Scaled, growth, times_power_of_two
from ..numbers.dither import Dither, amplification
from .insertions import InsertionArrays, as_arrays
from .monodromy_matrix import MonodromyMatrix, roots, row_update, sector

_SHARE = 10**9  # updates, which take about half a second


def by_dp(
    theory: RegisterTheory, K: MonodromyMatrix, insertions: list[Insertion], engine: str
) -> Scaled:
    """Z, with an estimate of its rounding error."""
    modulus, order = theory.modulus, theory.order
    arrays, shift = as_arrays(insertions, order)
    table = roots(2 * order)  # twice the order, so that −1 is among the roots
    if not all(insertions):
        return Scaled(0j, 0)
    kind: Any = _InNumPy
    if engine == "numba":
        from .schedule import Schedule as kind
    plans = {parity: kind(parity, modulus, arrays, table) for parity in K.parities}

    def error_of(parity: int) -> tuple[float, int]:
        """Send a random vector through twice, once with the roots of unity disturbed."""
        probe = np.zeros((rows, 1), complex)
        alive = sector(modulus, parity)
        probe[alive, 0] = np.exp(2j * np.pi * np.random.default_rng(1).random(len(alive)))
        runs = [
            plan.evolve(probe)
            for plan in (plans[parity], kind(parity, modulus, arrays, Dither().twins(table)[1]))
        ]
        top = max(exponent for _, exponent in runs)
        plain, moved = (block * 2.0 ** (exponent - top) for block, exponent in runs)
        return unit * float(amplification(plain[:, 0], moved[:, 0])), top

    # Rounding errors grow as the product does, which is usually far below the bound 2^m. So where
    # that bound is of no use, they are measured.
    rows = modulus // 2 + 1
    unit = 4 * ROUNDOFF * K.norm
    bits = math.ceil(growth(insertions))
    bound = unit * (len(insertions) + 4) * math.sqrt(modulus)
    probed = K.parities if bits > 60 or bound * 2**bits > TOLERANCE else ()
    jobs: list[Any] = [partial(error_of, parity) for parity in probed]
    # A share of the columns is short enough that Ctrl-C need not wait long for its end.
    count = 4 * cores() * (1 + rows**2 * (len(arrays.terms) + 40) // (4 * cores() * _SHARE))
    size = 64 * -(-rows // (64 * count)) if engine == "numba" else rows
    for parity, plan in plans.items():
        columns = sector(modulus, parity)
        jobs += [
            partial(plan.trace, K, columns[i : i + size]) for i in range(0, len(columns), size)
        ]
    with ThreadPoolExecutor(cores()) as pool:
        run_all = pool.map if engine == "numba" else map
        results = list(run_all(operator.call, jobs))
    errors = results[: len(probed)] or [(bound, bits - shift)]
    parts = [part for share in results[len(probed) :] for part in share]

    top = max((exponent for size, exponent in parts + errors if size), default=0)
    value, error = (
        sum(times_power_of_two(size, exponent - top) for size, exponent in pieces)
        for pieces in (parts, errors)
    )
    return Scaled(value, error.real, top + shift)


class _InNumPy(NamedTuple):
    """The work of ``schedule.Schedule``, for problems too small to repay loading numba."""

    parity: int
    modulus: int
    arrays: InsertionArrays
    table: NDArray

    def trace(self, K: MonodromyMatrix, columns: range) -> list[tuple[complex, int]]:
        block, exponent = self.evolve(K.compute_columns(self.parity, self.table[::2]))
        return [(complex(block[columns.start : columns.stop].trace()), exponent)]

    def evolve(self, block: NDArray) -> tuple[NDArray, int]:
        (starts, terms, weights), exponent = self.arrays, 0
        for i in range(len(starts) - 1):
            result = np.zeros_like(block)
            for n in range(starts[i], starts[i + 1]):
                sources, factors = row_update(self.parity, self.modulus, self.table, *terms[n])
                result += weights[n] * factors[:, None] * block[sources]
            block = result
            if i % 16 == 15 or i == len(starts) - 2:
                excess = math.frexp(np.abs(block).max())[1]
                block, exponent = block * 2.0**-excess, exponent + excess
        return block, exponent
