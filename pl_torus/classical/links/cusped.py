"""The Turaev–Viro invariant of a manifold with cusps, from a sum with open colours.

TV = Σ_a |Z(a)|², where Z(a) is the sum of a surgery whose open components have the colours a and no
weight (Detcherry, Kalfagianni and Yang, arXiv:1701.07818). Every phase drops out.
"""

import itertools
import math
from functools import reduce

import numpy as np

from ..._support.deadlines import check_the_time, timed
from ..._support.limits import Cost
from ...algebra.theory import SO3, SU2, SpinTheory
from ...topology.cusped import Cusped
from ...topology.pieces import Surgery
from ..invariant import sphere_of
from ..numbers.accuracy import Scaled, divide_tolerance
from ..numbers.entries import Entries
from .exact import exact_sum_of
from .floats import float_sum, in_floats
from .more_bits import repaired
from .problem import NARROWER, ColouredSum, table_cost
from .summation import Summation
from .surgery import get_column


def cusped_value(theory: SpinTheory, manifold: Cusped, floor: float) -> Scaled:
    """To within the tolerance of max(TV, 2^floor)."""
    if not (isinstance(theory, SU2) and theory.N % 2):
        return _summed(theory, manifold, floor)
    # For odd N, SU2 is SO3 times a theory with two anyons, in which TV is 0 or a power of 2.
    two_anyons = _summed(SU2(3), manifold, floor=-2)
    if two_anyons.bits < -2:
        return Scaled(0j, 0)
    power = round(two_anyons.bits)
    whole_spins = _summed(SO3(theory.N, root=theory.root), manifold, floor - power)
    return whole_spins.times(Scaled(1, 0, power))


def is_cusped_value_zero(theory: SpinTheory, manifold: Cusped) -> bool:
    """Decide it exactly: TV is 0 if and only if some split part has Z(a) = 0 for every a."""
    task = f"the exact Turaev–Viro invariant in {theory}"

    def vanishes(part: Cusped) -> bool:
        problem = _as_a_sum(theory, part, task)[0].problem
        identity = np.eye(theory.dimension, dtype=np.int64)
        basis = [Entries(row - 1, np.full_like(row, -1), 1, 0) for row in identity]
        for columns in itertools.product(basis, repeat=part.open_count):
            check_the_time()
            closed = problem._replace(columns=[*columns, *problem.columns], open_count=0)
            if exact_sum_of(theory, closed, task):
                return False
        return True

    with timed(task, "try a smaller N"):
        return any(map(vanishes, manifold.parts()))


def _summed(theory: SpinTheory, manifold: Cusped, floor: float) -> Scaled:
    task = f"the Turaev–Viro invariant of {len(manifold.diagram.signs)} crossings in {theory}"
    table_cost(manifold.diagram, theory.N).require(task, NARROWER)
    sums = [_as_a_sum(theory, part, task) for part in manifold.parts()]
    sum((each.cost for each, _ in sums), Cost(0, 0)).require(task, NARROWER)
    sphere = sphere_of(theory).squared()
    rough = [in_floats(theory, each, task) for each, _ in sums]

    def repaired_part(i: int, floor: float) -> Scaled:
        summation, factor = sums[i]
        if summation.problem.open_count:
            found = rough[i].times(factor)
            return repaired(found, theory, [summation.problem], factor, floor, task)
        lower = (floor - factor.bits) / 2 - 2
        with divide_tolerance(3):  # squaring doubles the relative error
            found = repaired(rough[i], theory, [summation.problem], Scaled(1, 0), lower, task)
        return found.squared().times(factor)

    def product(floor: float) -> tuple[Scaled, list[Scaled]]:
        parts = [repaired_part(i, floor - sphere.bits) for i in range(len(sums))]
        return reduce(Scaled.times, parts, sphere), parts

    total, parts = product(floor)
    if len(parts) > 1 and not total.is_accurate(floor):
        # A large part magnifies a small one's error.
        with divide_tolerance(2 * len(parts)):
            total, _ = product(floor - sum(max(part.bits, 0) for part in parts) - len(parts))
    return total


def _as_a_sum(theory: SpinTheory, part: Cusped, task: str) -> tuple[Summation, Scaled]:
    """The sum, and the factor that makes TV / TV(S³) of its squares."""
    gluings = Surgery(part.diagram, part.slopes).gluings
    columns = [get_column(theory, gluing) for gluing in gluings]
    colours = [range(0, theory.N - 1, theory._spin_step)] * len(part.diagram.components)
    problem = ColouredSum(part.diagram, colours, theory.N - 2, columns, part.open_count)
    problem.refuse_if_plainly_too_large(task)
    thinning = math.prod(column.thinning for column in columns)
    bits = thinning.bit_length()
    return float_sum(problem), Scaled(2**bits / thinning, 0, -bits)
