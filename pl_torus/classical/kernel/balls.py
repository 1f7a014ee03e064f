"""The kernel's traces in ball arithmetic, with dense blocks, for samples that floats cannot do."""

import itertools
import math
from functools import cache

import numpy as np
from flint import acb, acb_mat
from numpy.typing import NDArray

from ..._support.limits import Cost, FloatRangeError
from ..._support.progress import share_bar
from ..._support.threads import precision
from ..._support.tolerance import AccuracyError
from ..numbers.balls import as_scaled, bits_of_size
from .engines import Engine, WordBatch
from .operators import Boundary, OperatorTable
from .traces import ADVICE, Traces

_FIRST_BITS, _TARGET_BITS, _SPARE_BITS = 192, 50, 30
_PRODUCT_TIME, _ENTRY_TIME, _CALL_TIME = 15, 150, 5000  # nanoseconds, for each 64 bits


def refine_traces(
    engine: Engine,
    table: OperatorTable,
    boundary: Boundary,
    batch: WordBatch,
    traces: Traces,
    floor: float,
) -> None:
    """Overwrite each inaccurate sample of ``traces``, with as many bits as it needs."""
    pending = np.flatnonzero(engine.to_numpy(traces.is_inaccurate)).tolist()
    if table.compute_balls is None or boundary.compute_balls is None:
        raise AccuracyError(
            f"{batch.task} loses too many digits to cancellation in {len(pending)} of "
            f"{batch.sample_count} samples, and its operators are known in double precision only"
        )
    words = engine.to_numpy(batch.words)
    weights = None if batch.weights is None else engine.to_numpy(batch.weights)
    bits, elapsed = _FIRST_BITS, 0
    while pending:
        task = f"redoing {batch.task} in {bits} bits, as its terms cancel,"
        cost = _estimate_cost(table, boundary, batch, bits)
        elapsed += len(pending) * cost.nanoseconds
        Cost(elapsed, cost.memory).require(task, ADVICE)
        products, missing_bits = _BallProducts(table, boundary), {}
        with share_bar(len(pending) * cost.nanoseconds, task) as advance:
            for sample in pending:
                word = words[min(sample, len(words) - 1)]
                with precision(bits):
                    balls = products.compute_trace(
                        sample, word, None if weights is None else weights[sample], batch
                    )
                    missing = max(_count_missing_bits(ball, floor, bits) for ball in balls)
                    if missing > 0:
                        missing_bits[sample] = missing
                    else:
                        _store_sample(engine, traces, sample, balls, batch.task)
                advance(1 / len(pending))
        pending = list(missing_bits)
        bits += math.ceil(max(missing_bits.values(), default=0)) + _SPARE_BITS


def _count_missing_bits(ball: acb, floor: float, bits: int) -> float:
    if not ball.is_finite():
        return bits
    if not ball.rad():
        return 0
    size = max(bits_of_size(ball.abs_lower()), floor)
    return bits if size == -math.inf else bits_of_size(ball.rad()) - size + _TARGET_BITS


def _store_sample(engine: Engine, traces: Traces, sample: int, balls: list[acb], task: str) -> None:
    value, error, exponent = as_scaled(balls[0]).without_noise()
    traces.mantissas[sample], traces.exponents[sample] = value, exponent
    traces.error_bits[sample] = -math.inf if balls[0].is_zero() else math.log2(error) + exponent
    traces.is_inaccurate[sample] = False
    if traces.gradients is not None:
        derivatives = np.array([complex(ball) for ball in balls[1:]], complex)
        if not np.isfinite(derivatives).all():
            raise FloatRangeError(f"a derivative of {task} is beyond the range of a float")
        derivatives = derivatives.reshape(traces.gradients.shape[1:])
        traces.gradients[sample] = engine.xp.asarray(derivatives, device=traces.gradients.device)


def _estimate_cost(table: OperatorTable, boundary: Boundary, batch: WordBatch, bits: int) -> Cost:
    """For one sample."""
    _, step_count, term_count = batch.words.shape
    pairs = zip(table.block_sizes, boundary.column_counts, strict=True)
    blocks = [(size, count) for size, count in pairs if count]
    entries = sum(size**2 for size, _ in blocks)
    products = sum(size**2 * count for size, count in blocks) * (3 if batch.with_gradients else 1)
    step_time = _PRODUCT_TIME * products + term_count * (_ENTRY_TIME * entries + _CALL_TIME)
    operator_count = min(len(table.operators), math.prod(batch.words.shape))
    matrix_count = operator_count + (2 * step_count if batch.with_gradients else 0) + 4
    time = int((step_count + 1) * step_time * (bits / 64) ** 1.3)
    return Cost(time, matrix_count * entries * (100 + bits // 4))


class _BallProducts:
    """A table and a boundary at one precision. Each block of an operator is made once."""

    def __init__(self, table: OperatorTable, boundary: Boundary) -> None:
        assert table.compute_balls is not None and boundary.compute_balls is not None
        self._table, self._boundary = table, boundary
        self._get_values = cache(table.compute_balls)
        self._compute_start = boundary.compute_balls
        self._get_entries, self._get_matrix = cache(self._list_entries), cache(self._make_matrix)

    def compute_trace(
        self, sample: int, word: NDArray, weights: NDArray | None, batch: WordBatch
    ) -> list[acb]:
        """Z, and then its derivatives if the batch asks for them."""
        table, boundary = self._table, self._boundary
        start_balls = self._compute_start(min(sample, len(boundary.start) - 1))
        start = np.array(start_balls, object).reshape(boundary.start.shape[1:])
        steps = word[word[:, 0] >= 0].tolist()
        value, derivatives = acb(0), [[acb(0)] * len(step) for step in steps]
        spans = itertools.pairwise(table.block_starts)
        for span, count in zip(spans, boundary.column_counts, strict=True):
            if not count:
                continue
            state, end = (
                _make_columns(panel[span[0] : span[1]], count) for panel in (start, boundary.end[0])
            )
            history = []
            for position, step in enumerate(steps):
                matrix = self._get_matrix(step[0], span)
                if weights is not None:
                    pairs = zip(step, weights[position].tolist(), strict=True)
                    first, *others = (self._get_matrix(k, span) * acb(w) for k, w in pairs)
                    matrix = sum(others, first)
                if batch.with_gradients:
                    history.append((position, matrix, state))
                state = matrix * state
            adjoint = end.transpose()
            value += (adjoint * state).trace()
            for position, matrix, state in reversed(history):
                others = state * adjoint  # the cyclic product of all the other steps
                for term, index in enumerate(steps[position]):
                    entries = self._get_entries(index, span)
                    derivatives[position][term] += sum(x * others[j, i] for i, j, x in entries)
                adjoint = adjoint * matrix
        return [value, *(itertools.chain(*derivatives) if batch.with_gradients else ())]

    def _list_entries(self, index: int, span: tuple[int, int]) -> list[tuple[int, int, acb]]:
        (rows, columns, _), values = self._table.operators[index], self._get_values(index)
        inside = np.flatnonzero((span[0] <= rows) & (rows < span[1])).tolist()
        return [(int(rows[n]) - span[0], int(columns[n]) - span[0], values[n]) for n in inside]

    def _make_matrix(self, index: int, span: tuple[int, int]) -> acb_mat:
        matrix = acb_mat(span[1] - span[0], span[1] - span[0])
        for row, column, value in self._get_entries(index, span):
            matrix[row, column] += value
        return matrix


def _make_columns(panel: NDArray, count: int) -> acb_mat:
    return acb_mat((np.diag(panel) if panel.ndim == 1 else panel[:, :count]).tolist())
