"""Z = Tr(A_m ⋯ A_1 · X) for a batch of words, with a check on rounding.

The checks use only functions that NumPy and torch share, so they run on the engine's device.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support.limits import FloatRangeError
from ..._support.tolerance import ROUNDOFF, TOLERANCE
from ..numbers.accuracy import Scaled, times_power_of_two
from ..numbers.dither import DITHER
from .engines import UNDERFLOW, Array, CpuEngine, Engine, WordBatch
from .operators import LANE_COUNT, Boundary, OperatorTable

_MARGIN = 16  # for a perturbation that happens to move a result little
_MIN_WEIGHT_SUM = 2.0**-200  # stands in for 0 in a logarithm
ADVICE = "try a smaller N, a smaller batch or shorter words"


class Traces(NamedTuple):
    """One result for each sample: Z = mantissa · 2^exponent.

    Attributes:
        error_bits: log₂ of the error of Z. It is a bound if one was small enough, and otherwise an
            estimate from a perturbed run.
        gradients: ∂Z/∂weights, of shape (samples, steps, terms), or None. It is not conjugated.
        is_inaccurate: whether Z or a derivative may miss the tolerance. It is False for a sample
            whose weights are not finite.
    """

    mantissas: Array
    exponents: Array
    error_bits: Array
    gradients: Array | None
    is_inaccurate: Array

    def get_scaled(self, sample: int) -> Scaled:
        value, exponent = complex(self.mantissas[sample]), int(self.exponents[sample])
        bits = float(self.error_bits[sample])
        if not bits < math.inf:
            return Scaled(0j, math.inf)
        if bits == -math.inf:  # ball arithmetic has proven it zero
            return Scaled(0j, 0)
        top = math.ceil(max(exponent + math.log2(abs(value)), bits) if value else bits)
        return Scaled(times_power_of_two(value, exponent - top), 2.0 ** (bits - top), top)

    def to_complex(self) -> Array:
        """Z as NumPy's complex128, or ``FloatRangeError``."""
        with np.errstate(over="ignore"):
            parts = np.ldexp(
                self.mantissas[:, None].view(float), self.exponents[:, None].astype(int)
            )
        if np.isinf(parts[np.isfinite(self.mantissas)]).any():
            raise FloatRangeError("a trace is beyond the range of a float")
        return parts.view(complex)[:, 0]


def trace_words(
    table: OperatorTable,
    words: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    boundary: Boundary | None = None,
    with_gradients: bool = False,
    floor: float = 0,
    task: str = "the trace of a word",
) -> Traces:
    """Tr(A_m ⋯ A_1 · X) for each sample, to within 1e-9 · max(|Z|, 2^floor). Step 0 acts first.

    Args:
        table: the operators.
        words: indices into the table. Without ``weights`` the shape is (samples, steps), and −1 is
            the identity. With them it is (steps, terms), shared by all samples.
        weights: of shape (samples, steps, terms), for A_i = Σ_k weights[i, k] · table[words[i, k]].
        boundary: X, which by default is the identity.
        with_gradients: whether to compute ∂Z/∂weights too, each to the same tolerance.
        floor: log₂ of the size below which the tolerance is absolute.
        task: names the work in a progress bar or an error.

    Raises:
        AccuracyError: if floats miss the tolerance, and the table or boundary has no balls.
        LimitError: if the work, or redoing it in more bits, would pass the limits.
    """
    indices = np.array(words, np.int64)
    lowest = -1 if weights is None else 0
    if indices.ndim != 2 or ((indices < lowest) | (indices >= len(table.operators))).any():
        raise ValueError(f"words must be a matrix of indices in [{lowest}, {len(table.operators)})")
    if weights is None:
        if with_gradients:
            raise ValueError("with_gradients needs weights")
        batch = WordBatch(indices[..., None], None, len(indices), False, task)
    else:
        weights = np.array(weights, complex, order="C")
        if weights.shape[1:] != indices.shape or not indices.shape[1]:
            raise ValueError(f"weights has shape {weights.shape}, and words {indices.shape}")
        batch = WordBatch(indices[None], weights, len(weights), with_gradients, task)
    boundary = boundary or Boundary.from_identity(table)
    return compute_traces(CpuEngine(), table, boundary, batch, TOLERANCE, floor)


def compute_traces(
    engine: Engine,
    table: OperatorTable,
    boundary: Boundary,
    batch: WordBatch,
    tolerance: float = TOLERANCE,
    floor: float = 0,
) -> Traces:
    """:func:`estimate_traces`, with each inaccurate sample redone in ball arithmetic."""
    traces = estimate_traces(engine, table, boundary, batch, tolerance, floor)
    if traces.is_inaccurate.any():
        from .balls import refine_traces

        refine_traces(engine, table, boundary, batch, traces, floor)
    return traces


@np.errstate(all="ignore")
def estimate_traces(
    engine: Engine,
    table: OperatorTable,
    boundary: Boundary,
    batch: WordBatch,
    tolerance: float = TOLERANCE,
    floor: float = 0,
) -> Traces:
    """The traces in double precision. An inaccurate one is flagged, and raises nothing."""
    if len(boundary.start) not in (1, batch.sample_count):
        raise ValueError(f"got {len(boundary.start)} matrices for {batch.sample_count} samples")
    xp = engine.xp
    engine.estimate_cost(table, boundary, batch).require(batch.task, ADVICE)
    mantissas, exponents, gradients = result = _run(engine, table, boundary, batch, False)
    size_bits = xp.log2(abs(mantissas)) + exponents
    allowed_bits = xp.clip(size_bits, floor, None) + math.log2(tolerance)

    # The bound assumes no overflow, which the mantissa would show. NaN fails each comparison.
    error_bits, gradient_error_bits = _bound_errors(engine, table, boundary, batch, mantissas)
    is_accurate = (error_bits <= allowed_bits) & xp.isfinite(mantissas)
    if gradients is not None:
        is_accurate &= gradient_error_bits <= floor + math.log2(tolerance)
    if is_accurate.all():
        return Traces(mantissas, exponents, error_bits, gradients, ~is_accurate)

    # Only the samples that the bound leaves in doubt are run again, where that saves time.
    doubtful: Array = slice(None)
    if engine.xp is np and len(boundary.start) == 1 and batch.weights is not None:
        doubtful = np.flatnonzero(~is_accurate)
        batch = batch._replace(weights=batch.weights[doubtful], sample_count=len(doubtful))
    plain: Array = tuple(None if each is None else each[doubtful] for each in result)
    measured_bits, gradient_errors = _measure_errors(engine, table, boundary, batch, plain)
    error_bits[doubtful] = xp.fmin(error_bits[doubtful], measured_bits)
    error_bits = xp.maximum(error_bits, size_bits + math.log2(ROUNDOFF))
    is_accurate = (error_bits <= allowed_bits) & xp.isfinite(mantissas)
    if gradients is not None:
        allowed = xp.clip(abs(plain[2]), 2.0**floor, None) * tolerance
        is_accurate[doubtful] &= ((gradient_errors <= allowed) & (allowed < math.inf)).all((1, 2))
    if batch.weights is not None and not is_accurate.all():
        is_accurate[doubtful] |= ~xp.isfinite(batch.weights).all((1, 2))
    return Traces(mantissas, exponents, error_bits, gradients, ~is_accurate)


def _measure_errors(
    engine: Engine, table: OperatorTable, boundary: Boundary, batch: WordBatch, plain: Array
) -> tuple[Array, Array]:
    """From a perturbed run: log₂ of the error of each Z, and the error of each derivative."""
    xp, perturbed = engine.xp, boundary.perturbed
    if max(boundary.column_counts) > 2 * LANE_COUNT:  # two runs of the probes then cost less
        probes, perturbed = boundary.probes
        plain = _run(engine, table, probes, batch, False)
    moved = _run(engine, table, perturbed, batch, True)
    unit, top = _MARGIN * ROUNDOFF / DITHER, xp.maximum(plain[1], moved[1])
    first, second = (each[0] * xp.exp2(each[1] - top) for each in (plain, moved))
    bits = xp.log2(unit * abs(first - second) + UNDERFLOW) + top
    return bits, unit * abs(plain[2] - moved[2]) if batch.with_gradients else None


def _run(
    engine: Engine, table: OperatorTable, boundary: Boundary, batch: WordBatch, is_perturbed: bool
) -> tuple[Array, Array, Array]:
    """The mantissa, exponent and gradient of each sample."""
    mantissas, exponents, gradients = engine.run(table, boundary, batch, is_perturbed)
    if mantissas.shape[1] == 1:
        return mantissas[:, 0], exponents[:, 0], None if gradients is None else gradients[:, 0]
    top = engine.xp.amax(exponents, 1)
    total = (mantissas * engine.xp.exp2(exponents - top[:, None])).sum(1)
    return total, top, None if gradients is None else gradients.sum(1)


def _bound_errors(
    engine: Engine, table: OperatorTable, boundary: Boundary, batch: WordBatch, mantissas: Array
) -> tuple[Array, Array]:
    """log₂ of first-order bounds on the errors of Z and of its derivatives, from norms alone.

    A step rounds each of its terms, and no step grows a column or an error by more than its norm.
    """
    xp, (_, step_count, term_count) = engine.xp, batch.words.shape
    step_error = (table.max_row_length + term_count + 8) * ROUNDOFF * table.absolute_norm
    step_error += table.max_row_length * table.absolute_error
    # The last sum has one term for each column, in chains along tiles and parts.
    sum_error = (sum(boundary.column_counts) + 8) * ROUNDOFF
    error = (step_count * step_error / table.norm + sum_error) * boundary.column_norm_sum
    error += boundary.absolute_error * table.row_count**1.5
    bits = math.log2(error or _MIN_WEIGHT_SUM) + step_count * math.log2(table.norm)
    if batch.weights is None or not step_count:
        constant = xp.full_like(mantissas.real, bits)
        return constant, constant
    step_bits = xp.log2(abs(batch.weights).sum(2) + _MIN_WEIGHT_SUM)
    total = step_bits.sum(1) + bits
    return total, total - xp.amin(step_bits, 1)  # a derivative leaves out one step's weights
