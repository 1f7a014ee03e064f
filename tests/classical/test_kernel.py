"""The trace kernel against dense products, and against exact integers where floats fail."""

import math
from functools import reduce

import numpy as np
import pytest
from flint import acb

import pl_torus as pt
from pl_torus._support.tolerance import AccuracyError
from pl_torus.classical.kernel import engines
from pl_torus.classical.kernel.operators import Boundary, OperatorTable, SparseOperator
from pl_torus.classical.kernel.traces import trace_words

BLOCK_SIZES = [[1], [2, 3, 1], [8, 9], [3, 21, 2, 4]]


def draw_complex(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def make_table(matrices, block_sizes, has_balls=True):
    operators = [SparseOperator(*np.nonzero(x), x[x != 0].astype(complex)) for x in matrices]

    def compute_balls(index):
        return [acb(value) for value in operators[index].values.tolist()]

    return OperatorTable(operators, block_sizes, compute_balls=compute_balls if has_balls else None)


def draw_table(rng, block_sizes):
    labels = np.repeat(np.arange(len(block_sizes)), block_sizes)
    shape = 4, len(labels), len(labels)
    mask = (labels[:, None] == labels) & (rng.random(shape) < 0.4) | np.eye(len(labels), dtype=bool)
    matrices = draw_complex(rng, *shape) * mask
    return matrices, make_table(matrices, block_sizes)


def draw_boundary(rng, table, kind, sample_count):
    size = table.row_count
    if kind == "identity":
        return None, [np.eye(size)] * sample_count
    if kind == "diagonal":
        diagonal = draw_complex(rng, size)
        boundary = Boundary.from_diagonal(table, diagonal, compute_balls=diagonal.tolist)
        return boundary, [np.diag(diagonal)] * sample_count
    if kind == "entry":
        row, column = size - 1, size - table.block_sizes[-1]
        dense = np.outer(np.eye(size)[column], np.eye(size)[row])
        return Boundary.from_entry(table, row, column), [dense] * sample_count
    dense = draw_complex(rng, sample_count, size, size)
    spans = zip(table.block_starts, table.block_starts[1:], strict=False)
    blocks = [dense[:, low:high, low:high] for low, high in spans]
    return Boundary.from_matrices(
        table, blocks, compute_balls=lambda sample: [block[sample].tolist() for block in blocks]
    ), dense


def trace_densely(steps, closing):
    return np.trace(reduce(lambda product, step: step @ product, steps, closing))


@pytest.fixture(params=["floats", "threads", "balls"])
def method(request, monkeypatch):
    if request.param == "threads":
        monkeypatch.setattr(engines, "_MIN_THREADED_TIME", 0)
    if request.param == "balls":
        monkeypatch.setattr("pl_torus.classical.kernel.traces.TOLERANCE", 1e-30)
    else:
        monkeypatch.setattr("pl_torus.classical.kernel.balls.refine_traces", None)


@pytest.mark.parametrize("kind", ["identity", "diagonal", "matrices", "entry"])
@pytest.mark.parametrize("block_sizes", BLOCK_SIZES, ids=str)
def test_traces_and_gradients_match_dense_products(block_sizes, kind, method):
    rng = np.random.default_rng(sum(block_sizes))
    matrices, table = draw_table(rng, block_sizes)
    boundary, closings = draw_boundary(rng, table, kind, 2)

    words = rng.integers(-1, 4, (2, 19))
    expected = [
        trace_densely(matrices[word[word >= 0]], closing)
        for word, closing in zip(words, closings, strict=True)
    ]
    np.testing.assert_allclose(trace_words(table, words, boundary=boundary).to_complex(), expected)

    words, weights = rng.integers(0, 4, (9, 2)), draw_complex(rng, 2, 9, 2)
    weights[0, 3, 0] = 0
    traces = trace_words(table, words, weights, boundary=boundary, with_gradients=True)
    for sample, closing in enumerate(closings):
        steps = list(np.einsum("ik,ikab->iab", weights[sample], matrices[words]))
        assert complex(traces.get_scaled(sample)) == pytest.approx(trace_densely(steps, closing))
        expected = [
            [trace_densely([*steps[:i], matrices[k], *steps[i + 1 :]], closing) for k in step]
            for i, step in enumerate(words)
        ]
        np.testing.assert_allclose(traces.gradients[sample], expected, rtol=1e-9)


def test_empty_words_and_batches():
    _, table = draw_table(np.random.default_rng(0), [2, 3])
    assert trace_words(table, np.zeros((2, 0))).to_complex().tolist() == [5, 5]
    assert trace_words(table, np.zeros((0, 4))).to_complex().shape == (0,)


def test_rescaling_keeps_values_beyond_the_float_range():
    table = make_table([np.diag([3.0, 1.0]), np.diag([0.125, 0.0])], [2], has_balls=False)
    traces = trace_words(table, [[0] * 2000, [1] * 2000], floor=-7000)
    assert traces.get_scaled(0).bits == pytest.approx(2000 * math.log2(3))
    assert traces.get_scaled(1).bits == pytest.approx(-6000)
    with pytest.raises(OverflowError):
        traces.to_complex()
    traces = trace_words(table, [[0]] * 4, [[[1e300], [1e300], [1e-300], [1e-300]]])
    assert traces.to_complex() == pytest.approx([82])


@pytest.mark.parametrize(("bits", "count"), [(20, 60), (50, 25)])
def test_underflow_that_is_later_amplified_is_detected(bits, count):
    table = make_table([np.diag([1, 2.0**-bits]), np.diag([1, 2.0**bits])], [2])
    assert trace_words(table, [[0] * count + [1] * count]).to_complex() == pytest.approx([2])


@pytest.mark.parametrize("padding", [0, 30], ids=["all columns", "probes"])
def test_cancellation_is_redone_in_balls_or_raises(padding):
    matrices = [np.diag([3.0, 1.0, -3.0] + [0.0] * padding), np.diag([1.0, 1, 1] + [0] * padding)]
    table = make_table(matrices, [3 + padding])
    assert trace_words(table, [[0] * 201]).to_complex() == pytest.approx([1], abs=1e-12)
    weights = np.ones((1, 42, 1))
    weights[0, 0] = 0  # Z is exactly 0, and only the derivative cancels
    traces = trace_words(table, [[1]] + [[0]] * 41, weights, with_gradients=True)
    assert traces.gradients[0, 0, 0] == pytest.approx(1, abs=1e-12)
    with pytest.raises(AccuracyError, match="cancellation in 1 of 2 samples"):
        trace_words(make_table(matrices, [3 + padding], has_balls=False), [[0] * 41, [1] * 41])


def test_limits_refuse_the_work(monkeypatch):
    table = make_table([np.diag([3.0, -3.0] * 200)], [400])
    monkeypatch.setattr(pt.limits, "seconds", 1)
    with pytest.raises(pt.LimitError, match="the trace of a word would take"):
        trace_words(table, np.zeros((1000, 1000)))
    with pytest.raises(pt.LimitError, match="in 192 bits"):
        trace_words(table, [[0] * 41])


@pytest.mark.parametrize("words", [[[4]], [[-2]], [0]])
def test_trace_words_rejects_bad_indices(words):
    with pytest.raises(ValueError, match="matrix of indices"):
        trace_words(draw_table(np.random.default_rng(0), [2])[1], words)


def test_table_rejects_entries_outside_its_blocks():
    with pytest.raises(ValueError, match="operator 0 has an entry outside"):
        make_table([np.ones((2, 2))], [1, 1])
