"""The compiled inner loops: one tile of columns goes through a whole word while it is in cache.

``states`` has the shape (slots · rows, 2, LANE_COUNT). A slot is one state of a tile. It is named
by the offset that, added to a row of the table, gives that row's index in ``states``.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..numbers.compiling import compiled_in_place, inlined
from .engines import MIN_EXPONENT, RESCALE_INTERVAL
from .lanes import add_product, load_row, make_zeros, store_row, sum_lanes
from .operators import LANE_COUNT, CompressedRows

type Span = tuple[int, int]


@inlined
def _add_entry(total: Any, rows: CompressedRows, entry: int, states: NDArray, slot: int) -> Any:
    index = np.uint64(entry)  # an unsigned index spares numba's test for negative ones
    return add_product(total, rows.factors[index], load_row(states, slot + rows.sources[index]))


@inlined
def _multiply_row(rows: CompressedRows, index: int, states: NDArray, slot: int) -> Any:
    total = make_zeros()
    first, stop = rows.starts[np.uint64(index)], rows.starts[np.uint64(index + 1)]
    if stop - first == 2:  # every row of a torus's loop; the loop's own overhead is a fifth of this
        total = _add_entry(total, rows, first, states, slot)
        return _add_entry(total, rows, first + 1, states, slot)
    for entry in range(first, stop):
        total = _add_entry(total, rows, entry, states, slot)
    return total


@inlined
def _accumulate(states: NDArray, row: int, is_first: bool, weight: complex, term: Any) -> None:
    total = make_zeros() if is_first else load_row(states, row)
    if weight.imag:
        store_row(states, row, add_product(total, weight, term))
    else:
        store_row(states, row, add_product(total, weight.real, term))


@inlined
def _load_columns(
    panel: NDArray,
    is_diagonal: bool,
    block_columns: NDArray,
    tile: NDArray,
    states: NDArray,
    slot: int,
) -> None:
    for row in range(tile[0], tile[1]):
        store_row(states, slot + row, make_zeros())
        first = block_columns[row] if is_diagonal else 0
        for column in range(max(first, tile[2]), min(first + panel.shape[1], tile[2] + LANE_COUNT)):
            states[slot + row, 0, column - tile[2]] = panel[row, column - first].real
            states[slot + row, 1, column - tile[2]] = panel[row, column - first].imag


@compiled_in_place
def _rescale(states: NDArray, first: int, stop: int, underflow: float) -> int:
    """Add ``underflow`` to these rows, bring them near 1, and return the power of two removed."""
    # The bits of non-negative floats are ordered as integers, and an integer maximum vectorises.
    largest = 0
    for row in range(np.uint64(first), np.uint64(stop)):
        for lane in range(LANE_COUNT):
            size = np.float64(abs(states[row, 0, lane]) + abs(states[row, 1, lane]))
            largest = max(largest, int(size.view(np.int64)))
    exponent = max((largest >> 52) - 1022, MIN_EXPONENT)
    scale = complex(math.ldexp(1.0, -exponent))
    for row in range(first, stop):
        store_row(states, row, add_product(underflow * scale, scale, load_row(states, row)))
    return exponent


@inlined
def _normalise_weights(weights: NDArray, normalised: NDArray, shifts: NDArray) -> None:
    for step in range(len(weights)):
        largest = 0.0
        for weight in weights[step]:
            largest = max(largest, abs(weight.real), abs(weight.imag))
        shifts[step] = max(math.frexp(largest)[1], MIN_EXPONENT)
        scale = math.ldexp(1.0, -shifts[step])
        for term in range(weights.shape[1]):
            normalised[step, term] = weights[step, term] * scale


@compiled_in_place
def run_jobs(
    jobs: Span,
    rows: CompressedRows,
    transposed: CompressedRows,
    words: NDArray,
    weights: NDArray,
    tiles: NDArray,
    block_columns: NDArray,
    panels: tuple[NDArray, NDArray],
    are_diagonal: tuple[bool, bool],
    underflow: float,
    scratch: tuple[NDArray, NDArray, NDArray, NDArray],
    results: tuple[NDArray, NDArray, NDArray],
) -> None:
    """Add up each job's tiles. With P parts, job j has sample j // P and the tiles j % P :: P.

    Empty ``weights`` mean integer words, and empty gradients in ``results`` mean that none are
    needed. An axis of samples that has length 1 is shared by all.
    """
    states, normalised, shifts, state_exponents = scratch
    mantissas, exponents, gradients = results
    part_count, (_, step_count, term_count) = mantissas.shape[1], words.shape
    row_count, is_weighted, keeps_states = len(block_columns), len(weights) > 0, len(gradients) > 0
    for job in range(jobs[0], jobs[1]):
        sample, part = job // part_count, job % part_count
        word = words[min(sample, len(words) - 1)]
        start = panels[0][min(sample, len(panels[0]) - 1)]
        if is_weighted:
            _normalise_weights(weights[sample], normalised, shifts)
        for tile_index in range(part, len(tiles), part_count):
            tile = tiles[tile_index]
            first, stop = tile[0], tile[1]
            height = stop - first
            # Slots 0 and 1 alternate, unless each state is kept from slot 2 on.
            slot = (2 * height if keeps_states else 0) - first
            _load_columns(start, are_diagonal[0], block_columns, tile, states, slot)
            exponent, applied_count = 0, 0
            for step in range(step_count):
                if word[step, 0] < 0:
                    continue
                state_exponents[step] = exponent
                target = slot + height if keeps_states else height - 2 * first - slot
                if is_weighted:
                    for term in range(term_count):
                        weight, offset = normalised[step, term], word[step, term] * row_count
                        if weight != 0 or term == 0:
                            for row in range(first, stop):
                                moved = _multiply_row(rows, offset + row, states, slot)
                                _accumulate(states, target + row, term == 0, weight, moved)
                    exponent += shifts[step]
                else:
                    offset = word[step, 0] * row_count
                    for row in range(first, stop):
                        moved = _multiply_row(rows, offset + row, states, slot)
                        store_row(states, target + row, moved)
                slot, applied_count = target, applied_count + 1
                if applied_count % RESCALE_INTERVAL == 0:
                    exponent += _rescale(states, slot + first, slot + stop, underflow)

            adjoint = -first if keeps_states else height - 2 * first - slot
            _load_columns(panels[1][0], are_diagonal[1], block_columns, tile, states, adjoint)
            total = make_zeros()
            for row in range(first, stop):
                total = add_product(
                    total, load_row(states, adjoint + row), load_row(states, slot + row)
                )
            value = sum_lanes(total) + underflow
            if tile_index != part:
                previous = int(exponents[sample, part])
                top = max(exponent, previous)
                value *= math.ldexp(1.0, max(exponent - top, -2000))
                value += mantissas[sample, part] * math.ldexp(1.0, max(previous - top, -2000))
                exponent = top
            mantissas[sample, part], exponents[sample, part] = value, exponent

            exponent = 0
            for step in range(step_count - 1 if keeps_states else -1, -1, -1):
                slot, target = slot - height, height - 2 * first - adjoint
                scale = math.ldexp(1.0, max(min(exponent + state_exponents[step], 2000), -2000))
                for term in range(term_count):
                    weight, offset = normalised[step, term], word[step, term] * row_count
                    derivative = make_zeros()
                    for row in range(first, stop):
                        moved = _multiply_row(transposed, offset + row, states, adjoint)
                        derivative = add_product(derivative, moved, load_row(states, slot + row))
                        _accumulate(states, target + row, term == 0, weight, moved)
                    gradients[sample, part, step, term] += (
                        sum_lanes(derivative) + underflow
                    ) * scale
                adjoint, exponent = target, exponent + shifts[step]
                if (step_count - step) % RESCALE_INTERVAL == 0:
                    exponent += _rescale(states, adjoint + first, adjoint + stop, underflow)
