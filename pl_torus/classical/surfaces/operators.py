"""Twists and loops as block-sparse operators on a surface's states, in floats and in balls."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat
from numpy.typing import NDArray

from ..._support.caches import Cache
from ..._support.limits import Cost
from ...topology.mapping_class import Twists
from ..kernel.operators import Boundary, OperatorTable, SparseOperator
from .blocks import FLOAT_BITS, Action, BlockKey, compute_ball_block, get_float_block
from .states import BasisMove, StateSpace, estimate_state_count, list_move_colours

_MAX_SHARED_BYTES = 2**25  # a table up to this size keeps the operators of earlier words
_MAX_BALL_COUNT = 2**18  # entries of the columns that are multiplied at a time
# In nanoseconds: one entry of a sparse operator, of a block, of a column of balls; one product.
_SPARSE_TIME, _BLOCK_TIME, _BALL_TIME, _PRODUCT_TIME = 150, 4000, 700, 15


class Factor(NamedTuple):
    """One sparse operator. A twist or a loop that needs two moves is three factors."""

    curve: str
    action: Action
    argument: int = 0


class IndexedTable:
    """A table for the kernel, with each factor's index and the two boundaries."""

    def __init__(self, space: StateSpace, operators: dict[Factor, SparseOperator]) -> None:
        self.operators = operators
        self.indices = {factor: index for index, factor in enumerate(operators)}
        has_loops = any(factor.action == "loop" for factor in operators)
        self.table = OperatorTable(
            list(operators.values()),
            [estimate_state_count(space)],
            norm=1 if is_unitary(space) and not has_loops else None,
            absolute_error=2.0**-FLOAT_BITS,
        )

    @cached_property
    def identity(self) -> Boundary:
        return Boundary.from_identity(self.table)

    @cached_property
    def first_entry(self) -> Boundary:
        return Boundary.from_entry(self.table, 0, 0)


_tables: Cache[tuple[StateSpace, frozenset[Factor]], IndexedTable] = Cache(2**29)


def list_factors(space: StateSpace, twists: Twists, loops: Twists = ()) -> list[Factor]:
    """The factors of ρ(twists) W_m ⋯ W_1, in the order in which they act."""
    order, factors = space.theory.order, []
    letters = [Factor(curve, "loop", colour) for curve, colour in loops]
    letters += [Factor(curve, "twist", power % order) for curve, power in reversed(twists)]
    for letter in letters:
        if letter.curve[0] == "l" and len(space.list_moves(letter.curve)[0]) == 2:
            factors += [Factor(letter.curve, "forward"), letter, Factor(letter.curve, "backward")]
        else:
            factors.append(letter)
    return factors


def estimate_row_length(space: StateSpace, factors: Sequence[Factor]) -> float:
    """About the mean number of entries in a row, over these factors."""
    block_size = space.theory.dimension / min(space.genus, 2)
    dense_count = sum(factor.curve[0] in "lc" for factor in factors)
    return 1 + block_size * dense_count / max(len(factors), 1)


def estimate_table_cost(space: StateSpace, factors: Iterable[Factor], bits: int = 0) -> Cost:
    """For the distinct factors: as a table of floats, or if ``bits`` is given, as balls."""
    state_count, colour_count = estimate_state_count(space), space.theory.dimension
    block_size, time, memory = colour_count // min(space.genus, 2) + 1, 0, 0
    words = 2 + (bits + 4 * block_size) // 64
    for factor in set(factors):
        moves, _ = space.list_moves(factor.curve)
        entries = state_count * (block_size if moves else 1)
        control_count = max((len(set(move.controls)) for move in moves), default=0)
        distinct = min(entries, colour_count**control_count * block_size**2 // 2 + 1)
        time += _SPARSE_TIME * (entries + 3 * space.genus * state_count)
        time += distinct * (_BLOCK_TIME + _PRODUCT_TIME * block_size * int(words**1.3))
        memory += distinct * (100 + 16 * words) + 8 * state_count if bits else 120 * entries
    return Cost(time, memory + state_count * (40 * space.genus + 12 * colour_count))


def find_table(space: StateSpace, factors: Sequence[Factor]) -> IndexedTable | None:
    """Return a cached table that has all the factors."""
    cached = _tables.find(_make_table_key(space, factors))
    return cached if cached and cached.indices.keys() >= set(factors) else None


def build_table(space: StateSpace, factors: Sequence[Factor]) -> IndexedTable:
    """Build and cache a table with these factors. Words in a census so come to share one table."""
    key, operators = _make_table_key(space, factors), {}
    if cached := _tables.find(key):
        keeps_all, needed = cached.table.byte_count <= _MAX_SHARED_BYTES, set(factors)
        operators = {x: y for x, y in cached.operators.items() if keeps_all or x in needed}
    states = space.list_states()
    for factor in factors or [Factor("m1", "twist")]:
        if factor not in operators:
            operators[factor] = build_operator(space, states, factor)
    indexed = IndexedTable(space, operators)
    _tables.put(key, indexed, indexed.table.byte_count)
    return indexed


def is_unitary(space: StateSpace) -> bool:
    return space.theory.root % space.theory.N in (1, space.theory.N - 1)


def build_operator(space: StateSpace, states: NDArray, factor: Factor) -> SparseOperator:
    parts = []
    for key, rows in _list_blocks(space, states, factor):
        block = get_float_block(key)
        if not key.controls:
            indices = np.arange(len(states), dtype=np.int32)
            return SparseOperator(indices, indices, block[0, rows])
        triple = np.broadcast_arrays(rows[:, :, None], rows[:, None, :], block)
        parts.append([each.ravel() for each in triple])
    return SparseOperator(*map(np.concatenate, zip(*parts, strict=True)))


def estimate_ball_cost(
    space: StateSpace, factors: Sequence[Factor], column_count: int, bits: int
) -> Cost:
    state_count, words = estimate_state_count(space), 1 + bits // 64
    entry_time = _BALL_TIME + _PRODUCT_TIME * estimate_row_length(space, factors) * words**1.3
    time = (len(factors) + 1) * state_count * (column_count + 1) * int(entry_time)
    memory = 2 * max(state_count, _MAX_BALL_COUNT) * (150 + 16 * words)
    return estimate_table_cost(space, factors, bits) + Cost(time, memory)


def multiply_balls(
    space: StateSpace, factors: Sequence[Factor], column_count: int, bits: int
) -> Iterator[tuple[int, NDArray]]:
    """Yield (index, column) for the product's first columns, at FLINT's current precision."""
    states = space.list_states()
    get_block = cache(lambda key: compute_ball_block(key, bits))
    get_blocks = cache(lambda factor: list(_list_blocks(space, states, factor)))
    batch_size = _MAX_BALL_COUNT // len(states) + 1
    for indices in itertools.batched(range(column_count), batch_size, strict=False):
        columns = np.full((len(states), len(indices)), acb(0))
        columns[indices, range(len(indices))] = acb(1)
        for key, rows in itertools.chain.from_iterable(map(get_blocks, factors)):
            if not key.controls:
                columns *= np.array(get_block(key).entries())[rows, None]
                continue
            stacked = columns[rows.T]  # every copy of the block, side by side
            product = get_block(key) * acb_mat(stacked.reshape(len(stacked), -1).tolist())
            columns[rows.T] = np.fromiter(product.entries(), object).reshape(stacked.shape)
        yield from zip(indices, columns.T, strict=True)


def _make_table_key(
    space: StateSpace, factors: Sequence[Factor]
) -> tuple[StateSpace, frozenset[Factor]]:
    """Loops are not unitary, so words with other loops do not share a table and its norm."""
    return space, frozenset(factor for factor in factors if factor.action == "loop")


def _list_blocks(
    space: StateSpace, states: NDArray, factor: Factor
) -> Iterator[tuple[BlockKey, NDArray]]:
    """Yield each block with its state indices, of shape (copies, size).

    For a diagonal factor, yield its eigenvalues with the index of each state's eigenvalue. After a
    move, the state with the k-th new colour has the index of that with the k-th old colour.
    """
    theory, (moves, edge) = space.theory, space.list_moves(factor.curve)
    if not moves:
        yield BlockKey(theory, (), *factor[1:]), states[:, edge] // theory._spin_step
        return
    states = states.copy()
    states[:, [x for x in (2, 3 * space.genus - 1) if space.resolve_edge(x) != x]] = 0
    if factor.action in ("forward", "backward"):
        moves = moves[:1]
    for move in moves[:-1]:
        for controls, rows in list(_group_states(space, states, move)):
            states[rows, move.target] = list_move_colours(theory, controls)[1]
    for controls, rows in _group_states(space, states, moves[-1]):
        yield BlockKey(theory, controls, *factor[1:]), rows


def _group_states(
    space: StateSpace, states: NDArray, move: BasisMove
) -> Iterator[tuple[tuple[int, ...], NDArray]]:
    """Yield the controls' colours, and sets of states that differ in the target alone."""
    others = [x for x in range(states.shape[1]) if x != move.target and x not in move.controls]
    order = np.lexsort(states.T[[move.target, *others, *move.controls]]).astype(np.int32)
    controls = states[:, move.controls][order]
    starts = np.flatnonzero((controls[1:] != controls[:-1]).any(1)) + 1
    for start, rows in zip([0, *starts], np.split(order, starts), strict=True):
        colours = tuple(controls[start].tolist())
        yield colours, rows.reshape(-1, len(list_move_colours(space.theory, colours)[0]))
