"""Z of a mapping torus or a Heegaard splitting, and Turaev–Viro invariants of punctured bundles.

Z(bundle)    = κ^framing · Tr(ρ(word) W_m ⋯ W_1)
Z(splitting) = κ^framing · S₀₀^(1−g) · ⟨0| ρ(word) W_m ⋯ W_1 |0⟩
TV(punctured bundle) = Σ_p |Tr ρ_p(word)|², over the puncture's colours p
"""

import logging
import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, ctx

from ..._support.limits import Cost
from ..._support.threads import precision
from ..._support.tolerance import TOLERANCE
from ...algebra.theory import SpinTheory
from ...topology.mapping_class import MappingClass, Twists
from ...topology.surface_gluing import SurfaceGluing
from ..graphs.exact import inverse_of_sphere
from ..invariant import sphere_of
from ..kernel.engines import CpuEngine, WordBatch, estimate_cost
from ..kernel.traces import estimate_traces
from ..numbers.accuracy import Scaled, divide_tolerance, times_power_of_two
from ..numbers.balls import ball_turn, evaluate
from ..numbers.cyclotomic import Cyclotomic
from . import operators
from .operators import Factor
from .states import ADVICE, StateSpace, estimate_state_count

_logger = logging.getLogger(__name__)
_TOLERANCE_MARGIN = 4  # so that a caller who squares the value still needs no balls


class _Trace(NamedTuple):
    """The trace of a product of factors, or for a splitting its first entry."""

    space: StateSpace
    factors: Sequence[Factor]
    is_splitting: bool = False

    @property
    def task(self) -> str:
        kind = "a Heegaard splitting" if self.is_splitting else "a mapping torus"
        return f"Z of {kind} of genus {self.space.genus} in {self.space.theory}"

    @property
    def column_count(self) -> int:
        return 1 if self.is_splitting else estimate_state_count(self.space)

    def estimate_cost(self) -> Cost:
        space, factors, _ = self
        sizes, row_length = [estimate_state_count(space)], operators.estimate_row_length(*self[:2])
        cost = estimate_cost(sizes, row_length, len(factors), column_counts=[self.column_count])
        return cost + operators.estimate_table_cost(space, factors)

    def compute_value(self, floor: float) -> Scaled:
        """To within the tolerance of max(its size, 2^floor)."""
        space, factors, is_splitting = self
        if (indexed := operators.find_table(space, factors)) is None:
            (cost := self.estimate_cost()).require(self.task, ADVICE)
            _logger.debug("%s: building sparse twists in floats, at %s", self.task, cost)
            indexed = operators.build_table(space, factors)
        word = np.array([indexed.indices[factor] for factor in factors], np.int64)
        batch = WordBatch(word.reshape(1, -1, 1), None, 1, False, self.task)
        boundary = indexed.first_entry if is_splitting else indexed.identity
        tolerance = TOLERANCE / _TOLERANCE_MARGIN
        traces = estimate_traces(CpuEngine(), indexed.table, boundary, batch, tolerance, floor)
        value = traces.get_scaled(0)
        if not (math.isfinite(abs(value.value)) and value.is_accurate(floor)):
            value = evaluate(self.compute_ball, len(factors), floor, self.require_ball_cost)
        return value.without_noise()

    def require_ball_cost(self, bits: int, run_count: int = 1) -> None:
        cost = operators.estimate_ball_cost(self.space, self.factors, self.column_count, bits)
        cost = Cost(run_count * cost.nanoseconds, cost.memory)
        cost.require(f"{self.task}, in {bits} bits,", ADVICE)
        _logger.debug("%s: multiplying balls of %d bits, at %s", self.task, bits, cost)

    def compute_ball(self) -> acb:
        columns = operators.multiply_balls(self.space, self.factors, self.column_count, ctx.prec)
        return sum((column[index] for index, column in columns), acb(0))

    def compute_exact(self) -> Cyclotomic:
        """Interpolate it from its Galois conjugates.

        τ of a manifold with a coloured link is an algebraic integer (Beliakova, Chen and Lê,
        arXiv:1010.4750), and so is 2N · S₀₀. So the trace times 2N, or the entry times (2N)^g, has
        integer coefficients in ζ, and narrow enough balls determine them.
        """
        theory, bits = self.space.theory, 128 + len(self.factors)
        self.require_ball_cost(bits)
        order, denominator = theory.order, (2 * theory.N) ** self.space.genus
        units = [k for k in range(1, order) if math.gcd(k, order) == 1]
        lower_units = units[: len(units) // 2]  # the others give the complex conjugates
        conjugates = [type(theory)(theory.N, root=k * theory.root) for k in lower_units]
        traces = [self._replace(space=self.space._replace(theory=each)) for each in conjugates]
        while True:
            self.require_ball_cost(bits, len(traces))
            with precision(bits):
                values = [trace.compute_ball() * denominator for trace in traces]
                values += [value.conjugate() for value in reversed(values)]
                powers = [ball_turn(k, order) for k in range(order)]
                matrix = acb_mat(
                    [[powers[k * j % order] for j in range(len(units))] for k in units]
                )
                balls = matrix.solve(acb_mat([values]).transpose(), nonstop=True).entries()
                if all(ball.rad() < 2.0**-20 for ball in balls):
                    integers = [int(ball.unique_fmpz()) for ball in balls]
                    return Cyclotomic(order, dict(enumerate(integers))) / denominator
            bits *= 2


def compute_gluing_value(
    theory: SpinTheory, gluing: SurfaceGluing, loops: Twists, floor: float
) -> Scaled:
    """Z to within the tolerance of max(|Z|, 2^floor)."""
    trace = _make_trace(theory, gluing, loops)
    if gluing.is_splitting:
        estimate_state_count(trace.space)  # refuses a huge N before S₀₀ is computed
        factors = [sphere_of(theory).inverse()] * (trace.space.genus - 1)
        scale = reduce(Scaled.times, factors, Scaled(1, 0))
        with divide_tolerance(2):
            value = trace.compute_value(floor - scale.bits).times(scale)
    else:
        value = trace.compute_value(floor)
    return value._replace(value=value.value * complex(theory._kappa(gluing.framing)))


def compute_exact_gluing_value(
    theory: SpinTheory, gluing: SurfaceGluing, loops: Twists
) -> Cyclotomic:
    value = _make_trace(theory, gluing, loops).compute_exact()
    phase, power, order = theory._kappa(gluing.framing)
    value *= Cyclotomic(24, {phase: 1}) * Cyclotomic(order, {power: 1})
    exponent = gluing.is_splitting * (gluing.mapping_class.genus - 1)
    return value * inverse_of_sphere(theory) ** exponent


def estimate_gluing_costs(
    theory: SpinTheory, gluing: SurfaceGluing, loops: Twists
) -> dict[str, Cost]:
    return {"sparse twists": _make_trace(theory, gluing, loops).estimate_cost()}


def compute_punctured_value(theory: SpinTheory, f: MappingClass, floor: float) -> Scaled:
    """TV of the cusped mapping torus, to within the tolerance of max(TV, 2^floor)."""
    traces, time = [], 0
    for trace in _iterate_punctured_traces(theory, f):
        traces.append(trace)
        cost = trace.estimate_cost()
        time += cost.nanoseconds
        Cost(time, cost.memory).require(f"the cusped bundle of {f.surface} in {theory}", ADVICE)
    with divide_tolerance(4):  # squaring doubles the error, and the floor's share doubles it again
        trace_floor = (floor - math.log2(len(traces))) / 2
        squares = [trace.compute_value(trace_floor).squared() for trace in traces]
    top = max(square.exponent for square in squares)
    value = sum(times_power_of_two(x.value, x.exponent - top) for x in squares)
    error = sum(math.ldexp(x.error, x.exponent - top) for x in squares)
    return Scaled(value, error, top).with_underflow()


def is_punctured_value_zero(theory: SpinTheory, f: MappingClass) -> bool:
    return not any(trace.compute_exact() for trace in _iterate_punctured_traces(theory, f))


def _iterate_punctured_traces(theory: SpinTheory, f: MappingClass) -> Iterator[_Trace]:
    for colour in range(0, theory.N - 1, 2):
        if estimate_state_count(space := StateSpace(theory, f.genus, colour)):
            yield _Trace(space, operators.list_factors(space, f.twists))


def _make_trace(theory: SpinTheory, gluing: SurfaceGluing, loops: Twists) -> _Trace:
    space = StateSpace(theory, gluing.mapping_class.genus)
    factors = operators.list_factors(space, gluing.mapping_class.twists, loops)
    return _Trace(space, factors, gluing.is_splitting)
