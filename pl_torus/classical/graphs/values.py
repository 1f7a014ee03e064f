"""The state sum of ``SU2`` and ``SO3`` in floats; and in balls of more bits if those cancel."""

import logging
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._support import timings
from ..._support.limits import Cost
from ..._support.tolerance import ROUNDOFF
from ...algebra.gauss import turn
from ...algebra.theory import SU2, SpinTheory
from ...algebra.weil import shears
from ...algebra.words import LETTERS, Matrix
from ...topology.pieces import Plumbing
from ..dp.shears import sheared
from ..numbers.accuracy import Scaled, describe_cancellation
from ..numbers.dither import Dither
from ..numbers.entries import Entries, Labels
from ..numbers.twins import Twins
from .order import Workload, cheapest
from .spins import SpinArithmetic
from .state_sum import state_sum
from .twins import TwinArithmetic

_RUN = 2**14  # entries that are made at a time, so that the work stays in cache
_FIRST_BITS = 1000  # of a repair. Terms can be far larger than that, and yet not cancel

_logger = logging.getLogger(__name__)


def plumbing_value(theory: SpinTheory, graph: Plumbing, floor: float) -> Scaled:
    """Z to within the tolerance of max(|Z|, 2^floor)."""
    task = f"Z of a plumbing with {len(graph.nodes)} nodes in {theory}"
    result = _in_floats(theory, graph, task)
    if not result.is_accurate(floor):
        result = _repaired(theory, graph, result, floor, task)
    if result.is_accurate(floor) and not result.without_noise().value:
        return result.without_noise()
    return result._replace(value=complex(theory._kappa(graph.framing)) * result.value)


def plumbing_cost(theory: SpinTheory, graph: Plumbing) -> Cost:
    return cheapest(graph, theory.dimension, partial(_cost, theory, graph, False))[1]


def _in_floats(theory: SpinTheory, graph: Plumbing, task: str) -> Scaled:
    order, cost = cheapest(graph, theory.dimension, partial(_cost, theory, graph, False))
    cost.require(task, "try a smaller N, or a graph with fewer cycles")
    _logger.debug("%s: state sum in floats, %s", task, cost)
    return state_sum(graph, order, Floats(theory)).number()


def _repaired(
    theory: SpinTheory, graph: Plumbing, rough: Scaled, floor: float, task: str
) -> Scaled:
    # For odd N, SU2's τ is SO3's times a conjugate of that at N = 3, which is 0 or at least 1.
    if isinstance(theory, SU2) and theory.N % 2:
        at_three = _in_floats(SU2(3), graph, task)
        if at_three.bits < -4:
            return Scaled(0j, 0)
    order, cost = cheapest(graph, theory.dimension, partial(_cost, theory, graph, True))
    task = f"{describe_cancellation(rough, task)}; redoing it in"
    cost.require(f"{task} more bits", "try a smaller N")

    def require_bits(bits: int) -> None:
        nanoseconds = cost.nanoseconds * max(bits // _FIRST_BITS, 1) ** 2
        Cost(nanoseconds, 0).require(f"{task} {bits} bits", "try a smaller N")

    from ..numbers.balls import evaluate

    terms = int(math.log2(rough.error / ROUNDOFF)) + rough.exponent
    bits = min(terms, int(floor) + _FIRST_BITS)
    return evaluate(lambda: state_sum(graph, order, _Balls(theory))[0], bits, floor, require_bits)


def _cost(theory: SpinTheory, graph: Plumbing, in_balls: bool, work: Workload) -> Cost:
    anyons = theory.dimension
    if in_balls:
        entry, term = timings.BALL_ENTRY, timings.BALL_TERM
    else:
        entry, term = timings.GRAPH_ENTRY, timings.GRAPH_TERM
    held = 1500 if in_balls else 200  # bytes for each entry
    time = (work.vectors + 8 * work.applications) * (timings.GRAPH_VECTOR + entry * anyons)
    time += work.matrices * (timings.GRAPH_VECTOR + entry * anyons**2)
    time += work.products * (timings.GRAPH_PRODUCT + timings.GRAPH_TABLE_ENTRY * work.largest)
    time += work.terms * term
    branching = sum(chain.end is not None for chain in graph.chains)
    vectors = held + held // 4 * min(branching, 4) + held // 5 * branching
    return Cost(time, vectors * anyons + held * work.largest)


class Floats(SpinArithmetic[Twins], TwinArithmetic):
    """It applies ρ by Fourier transforms, so a tree takes time N log N."""

    def __init__(self, theory: SpinTheory) -> None:
        super().__init__(theory)
        self._dither = Dither()

    def tensor(self, entries: Entries) -> Twins:
        return Twins(self._dither.twins(entries.as_complex(self.theory.order)))

    def at(self, matrix: Matrix, rows: Labels, columns: Labels) -> Twins:
        shape = np.broadcast_shapes(rows.shape, columns.shape)
        values = np.empty((2, *shape), complex)
        length = max(_RUN // math.prod(shape[1:]), 1)
        for start in range(0, len(rows), length):
            run = slice(start, start + length)
            own = columns[run] if len(columns) == len(rows) else columns
            values[:, run] = super().at(matrix, rows[run], own).values
        return Twins(values)

    def sines(self, exponent: int) -> Twins:
        return self.power(self.column(LETTERS["S"], 0).values.real, exponent)

    def apply(self, matrix: Matrix, vector: Twins) -> Twins:
        from scipy import fft

        def powers_of_t(k: NDArray[np.int64]) -> NDArray[np.complex128]:
            return np.exp(2j * np.pi / self.theory.order * k)

        count = len(self.labels)
        options = {"overwrite_x": True, "workers": 2 if count > _RUN else 1}
        transforms = partial(fft.fft, **options), partial(fft.ifft, **options)
        rho = shears(self.theory, self.rho(matrix))
        function = sheared(self.theory, rho, _odd(self, vector.values), powers_of_t, *transforms)
        values = function[:, self.labels] * turn(rho.phase, 24)
        typical = np.linalg.norm(values[0]) * math.sqrt(math.log2(self.theory.N) / count)
        values[1] += typical * self._dither.noise((count,))
        return Twins(values, vector.exponent)


class _Balls(SpinArithmetic[NDArray]):
    """Arrays of FLINT's balls, at its working precision."""

    def __init__(self, theory: SpinTheory) -> None:
        from ..numbers.balls import ball_turn

        super().__init__(theory)
        # The last place serves the exponent −1, which stands for no term.
        self._powers = np.array([*(ball_turn(k, theory.order) for k in range(theory.order)), 0])

    def tensor(self, entries: Entries) -> NDArray:
        from ..numbers.balls import ball_root, ball_turn

        factor = ball_turn(entries.phase, 24) / ball_root(entries.thinning)
        return (self._powers[entries.plus] - self._powers[entries.minus]) * factor

    def sines(self, exponent: int) -> NDArray:
        return self.column(LETTERS["S"], 0) ** exponent

    def apply(self, matrix: Matrix, vector: NDArray) -> NDArray:
        from flint import acb

        from ..numbers.balls import ball_turn

        def transform(inverse: bool) -> Callable[[NDArray], NDArray]:
            return lambda values: np.array(acb.dft(list(values), inverse))

        rho = shears(self.theory, self.rho(matrix))
        transforms = (transform(False), transform(True))
        function = sheared(self.theory, rho, _odd(self, vector), self._powers.take, *transforms)
        return function[self.labels] * ball_turn(rho.phase, 24)

    def times(self, left: NDArray, right: NDArray) -> NDArray:
        return left * right

    def plus(self, left: NDArray, right: NDArray) -> NDArray:
        return left + right

    def total(self, vector: NDArray, anyon: int | None = None) -> NDArray:
        return vector.sum(keepdims=True) if anyon is None else vector[anyon : anyon + 1]

    def signed(self, vector: NDArray, signs: NDArray[np.int64]) -> NDArray:
        return vector * signs.astype(object)

    def contract(self, subscripts: str, left: NDArray, right: NDArray) -> NDArray:
        return np.atleast_1d(np.asarray(np.einsum(subscripts, left, right), object))


def _odd(numbers: SpinArithmetic, values: NDArray) -> NDArray:
    """The odd function on the register that has these values at the anyons."""
    function = np.zeros((*values.shape[:-1], numbers.theory.modulus), values.dtype)
    function[..., numbers.labels], function[..., -numbers.labels] = values, -values
    return function
