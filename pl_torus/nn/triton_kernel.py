"""The inner loops of ``classical/kernel/tiles.py``, in Triton.

A fixed number of programs loop over the jobs. Each keeps its states in its own part of a buffer in
global memory, with a barrier between steps, so any number of rows fits. Each job writes its own
partial sums, so there are no atomics and results repeat. Complex numbers are pairs of float64.
"""

# Triton reads annotations as types of its own, so only the compile-time constants have any.
# ruff: noqa: ANN001, ANN201, ANN202
# mypy: ignore-errors

import triton
import triton.language as tl

from ..classical.kernel import engines

_RESCALE_INTERVAL = tl.constexpr(engines.RESCALE_INTERVAL)
_MIN_EXPONENT = tl.constexpr(engines.MIN_EXPONENT)


@triton.jit
def _raise_two(exponent):
    """2^exponent, which is 0 or infinity outside the range of a float."""
    biased = tl.minimum(tl.maximum(exponent.to(tl.int64) + 1023, 0), 2047)
    return (biased << 52).to(tl.float64, bitcast=True)


@triton.jit
def _get_exponent(size):
    return tl.maximum(((size.to(tl.int64, bitcast=True) >> 52) & 2047) - 1022, _MIN_EXPONENT)


@triton.jit
def _load_state(state, rows, is_row, LANES: tl.constexpr):
    pointers = state + rows[:, None].to(tl.int64) * (2 * LANES) + tl.arange(0, LANES)[None, :]
    return tl.load(pointers, is_row[:, None], 0.0), tl.load(pointers + LANES, is_row[:, None], 0.0)


@triton.jit
def _store_state(state, rows, is_row, real, imag, LANES: tl.constexpr):
    pointers = state + rows[:, None].to(tl.int64) * (2 * LANES) + tl.arange(0, LANES)[None, :]
    tl.store(pointers, real, is_row[:, None])
    tl.store(pointers + LANES, imag, is_row[:, None])


@triton.jit
def _load_columns(panel, width, block_columns, rows, is_row, column, LANES: tl.constexpr):
    """A ``width`` of 0 means that the panel holds a diagonal."""
    diagonal = tl.load(block_columns + rows, is_row, 0) * (1 - tl.minimum(width, 1))
    columns = column + tl.arange(0, LANES)[None, :] - diagonal[:, None]
    width = tl.maximum(width, 1)
    is_entry = is_row[:, None] & (columns >= 0) & (columns < width)
    pointers = panel + 2 * (rows[:, None].to(tl.int64) * width + columns)
    return tl.load(pointers, is_entry, 0.0), tl.load(pointers + 1, is_entry, 0.0)


@triton.jit
def _multiply_rows(
    table, operator, row_count, rows, is_row, state, ROWS: tl.constexpr, LANES: tl.constexpr
):
    starts, sources, factors, max_lengths = table
    firsts = tl.load(starts + operator * row_count + rows, is_row, 0)
    stops = tl.load(starts + operator * row_count + rows + 1, is_row, 0)
    real, imag = tl.zeros((ROWS, LANES), tl.float64), tl.zeros((ROWS, LANES), tl.float64)
    for position in range(0, tl.load(max_lengths + operator), 2):
        for offset in tl.static_range(2):  # so that two entries' loads are in flight together
            entries = firsts + position + offset
            is_entry = entries < stops
            a = tl.load(factors + 2 * entries, is_entry, 0.0)[:, None]
            b = tl.load(factors + 2 * entries + 1, is_entry, 0.0)[:, None]
            c, d = _load_state(state, tl.load(sources + entries, is_entry, 0), is_entry, LANES)
            real, imag = real + a * c - b * d, imag + a * d + b * c
    return real, imag


@triton.jit
def _rescale(state, first, stop, largest, underflow, ROWS: tl.constexpr, LANES: tl.constexpr):
    exponent = _get_exponent(tl.max(largest))
    scale = _raise_two(-exponent)
    for chunk in range(first, stop, ROWS):
        rows = chunk + tl.arange(0, ROWS)
        real, imag = _load_state(state, rows, rows < stop, LANES)
        _store_state(state, rows, rows < stop, (real + underflow) * scale, imag * scale, LANES)
    tl.debug_barrier()
    return exponent


@triton.jit
def _find_shift(weights, term_count, TERMS: tl.constexpr):
    """The power of two that brings one step's weights near 1."""
    parts = tl.arange(0, 2 * TERMS)
    return _get_exponent(tl.max(tl.abs(tl.load(weights + parts, parts < 2 * term_count, 0.0))))


@triton.jit(
    do_not_specialize=[
        *("first_job", "stop_job", "part_count", "tile_count", "step_count", "term_count"),
        *("row_count", "word_stride", "start_stride", "start_width", "end_width", "state_stride"),
        "underflow_exponent",
    ]
)
def run_jobs(
    table,
    transposed,
    words,
    weights,
    tiles,
    block_columns,
    starts,
    end,
    states,
    state_exponents,
    mantissas,
    exponents,
    gradients,
    first_job,
    stop_job,
    part_count,
    tile_count,
    step_count,
    term_count,
    row_count,
    word_stride,
    start_stride,
    start_width,
    end_width,
    state_stride,
    underflow_exponent,
    IS_WEIGHTED: tl.constexpr,
    WITH_GRADIENTS: tl.constexpr,
    ROWS: tl.constexpr,
    LANES: tl.constexpr,
    TERMS: tl.constexpr,
):
    program = tl.program_id(0).to(tl.int64)
    own_exponents = state_exponents + program * step_count
    underflow = _raise_two(underflow_exponent)
    for job in range(first_job + program, stop_job, tl.num_programs(0)):
        sample, part = tl.cast(job, tl.int64) // part_count, tl.cast(job, tl.int64) % part_count
        word, start = words + sample * word_stride, starts + sample * start_stride
        own_weights = weights + sample * step_count * term_count * 2
        sum_real, sum_imag = tl.zeros((), tl.float64), tl.zeros((), tl.float64)
        top = tl.full((), -(2**60), tl.int64)
        for tile in range(part, tile_count, part_count):
            first, stop = tl.load(tiles + 3 * tile), tl.load(tiles + 3 * tile + 1)
            column, slot_size = tl.load(tiles + 3 * tile + 2), (stop - first) * (2 * LANES)
            # Slots 0 and 1 alternate, unless each state is kept from slot 2 on.
            base = states + program * state_stride - first * (2 * LANES)
            slot = slot_size * (2 if WITH_GRADIENTS else 0)
            for chunk in range(first, stop, ROWS):
                rows = chunk + tl.arange(0, ROWS)
                is_row = rows < stop
                a, b = _load_columns(start, start_width, block_columns, rows, is_row, column, LANES)
                _store_state(base + slot, rows, is_row, a, b, LANES)
            tl.debug_barrier()

            exponent, applied_count = tl.zeros((), tl.int64), tl.zeros((), tl.int32)
            for step in range(step_count):
                step_word = word + step * term_count
                if tl.load(step_word) >= 0:
                    target = slot + slot_size if WITH_GRADIENTS else slot_size - slot
                    if WITH_GRADIENTS:
                        tl.store(own_exponents + step, exponent)
                    if IS_WEIGHTED:
                        step_weights = own_weights + step * term_count * 2
                        shift = _find_shift(step_weights, term_count, TERMS)
                        exponent, scale = exponent + shift, _raise_two(-shift)
                    largest = tl.zeros((ROWS, LANES), tl.float64)
                    for chunk in range(first, stop, ROWS):
                        rows = chunk + tl.arange(0, ROWS)
                        is_row = rows < stop
                        real = tl.zeros((ROWS, LANES), tl.float64)
                        imag = tl.zeros((ROWS, LANES), tl.float64)
                        for term in range(term_count):
                            operator = tl.load(step_word + term)
                            c, d = _multiply_rows(
                                table, operator, row_count, rows, is_row, base + slot, ROWS, LANES
                            )
                            if IS_WEIGHTED:
                                u = tl.load(step_weights + 2 * term) * scale
                                v = tl.load(step_weights + 2 * term + 1) * scale
                                c, d = u * c - v * d, u * d + v * c
                            real, imag = real + c, imag + d
                        _store_state(base + target, rows, is_row, real, imag, LANES)
                        largest = tl.maximum(largest, tl.abs(real) + tl.abs(imag))
                    tl.debug_barrier()
                    slot, applied_count = target, applied_count + 1
                    if applied_count % _RESCALE_INTERVAL == 0:
                        exponent += _rescale(
                            base + slot, first, stop, largest, underflow, ROWS, LANES
                        )

            value_real, value_imag = underflow, tl.zeros((), tl.float64)
            for chunk in range(first, stop, ROWS):
                rows = chunk + tl.arange(0, ROWS)
                is_row = rows < stop
                a, b = _load_columns(end, end_width, block_columns, rows, is_row, column, LANES)
                c, d = _load_state(base + slot, rows, is_row, LANES)
                value_real += tl.sum(a * c - b * d)
                value_imag += tl.sum(a * d + b * c)
                if WITH_GRADIENTS:
                    _store_state(base, rows, is_row, a, b, LANES)
            tl.debug_barrier()
            old_scale = _raise_two(tl.minimum(top - exponent, 0))
            new_scale = _raise_two(tl.minimum(exponent - top, 0))
            sum_real = sum_real * old_scale + value_real * new_scale
            sum_imag = sum_imag * old_scale + value_imag * new_scale
            top = tl.maximum(top, exponent)

            if WITH_GRADIENTS:
                _add_gradients(
                    transposed,
                    word,
                    own_weights,
                    base,
                    own_exponents,
                    gradients + tl.cast(job, tl.int64) * step_count * term_count * 2,
                    (first, stop, row_count, step_count, term_count),
                    underflow,
                    ROWS,
                    LANES,
                    TERMS,
                )
        tl.store(mantissas + 2 * job, sum_real)
        tl.store(mantissas + 2 * job + 1, sum_imag)
        tl.store(exponents + job, top.to(tl.float64))


@triton.jit
def _add_gradients(
    transposed,
    word,
    weights,
    base,
    state_exponents,
    gradients,
    sizes,
    underflow,
    ROWS: tl.constexpr,
    LANES: tl.constexpr,
    TERMS: tl.constexpr,
):
    """The adjoint pass of one tile. It starts in slot 0, and slot 2 + i is the input of step i."""
    first, stop, row_count, step_count, term_count = sizes
    slot_size, terms = (stop - first) * (2 * LANES), tl.arange(0, TERMS)
    adjoint, exponent = tl.zeros((), tl.int64), tl.zeros((), tl.int64)
    for step in range(step_count - 1, -1, -1):
        state, target = base + (2 + step) * slot_size, slot_size - adjoint
        step_weights = weights + step * term_count * 2
        shift = _find_shift(step_weights, term_count, TERMS)
        scale, largest = _raise_two(-shift), tl.zeros((ROWS, LANES), tl.float64)
        sums_real, sums_imag = tl.zeros((TERMS,), tl.float64), tl.zeros((TERMS,), tl.float64)
        for chunk in range(first, stop, ROWS):
            rows = chunk + tl.arange(0, ROWS)
            is_row = rows < stop
            a, b = _load_state(state, rows, is_row, LANES)
            real, imag = tl.zeros((ROWS, LANES), tl.float64), tl.zeros((ROWS, LANES), tl.float64)
            for term in range(term_count):
                operator = tl.load(word + step * term_count + term)
                c, d = _multiply_rows(
                    transposed, operator, row_count, rows, is_row, base + adjoint, ROWS, LANES
                )
                sums_real += tl.where(terms == term, tl.sum(a * c - b * d), 0.0)
                sums_imag += tl.where(terms == term, tl.sum(a * d + b * c), 0.0)
                u = tl.load(step_weights + 2 * term) * scale
                v = tl.load(step_weights + 2 * term + 1) * scale
                real, imag = real + u * c - v * d, imag + u * d + v * c
            _store_state(base + target, rows, is_row, real, imag, LANES)
            largest = tl.maximum(largest, tl.abs(real) + tl.abs(imag))
        unit = _raise_two(exponent + tl.load(state_exponents + step))
        pointers, is_term = gradients + 2 * (step * term_count + terms), terms < term_count
        sums_real = tl.load(pointers, is_term, 0.0) + (sums_real + underflow) * unit
        sums_imag = tl.load(pointers + 1, is_term, 0.0) + sums_imag * unit
        tl.debug_barrier()
        tl.store(pointers, sums_real, is_term)
        tl.store(pointers + 1, sums_imag, is_term)
        adjoint, exponent = target, exponent + shift
        if (step_count - step) % _RESCALE_INTERVAL == 0:
            exponent += _rescale(base + adjoint, first, stop, largest, underflow, ROWS, LANES)
    tl.debug_barrier()
