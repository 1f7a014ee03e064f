"""A state kept as its non-zero amplitudes, for as long as those are few.

Shifts and phases only move and turn amplitudes. The purified trace test of ``Weyl(N)`` is made of
nothing else, and so never holds more than N² of its N⁴ register states.
"""

import itertools
from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algebra.register import bits_for
from ..synthesis.statevector import Labels, State, is_negligible, reserve

_ZERO = 1e-16


class SparseState(State):
    """``amplitudes[i]`` belongs to the basis state ``_indices[i]``, whose bit k is ``wires[k]``.

    Any request that has no sparse form turns it into an ordinary :class:`State` for good.
    """

    def __init__(self, width: int) -> None:
        """``width`` is the number of wires to come: a wide circuit stays sparse for longer."""
        super().__init__(np.ones(1, complex))
        self._few = 2 ** min(max(width - 8, 10), 17)
        self._indices: Any = np.zeros(1, np.int64)

    @property
    def is_sparse(self) -> bool:
        return self._indices is not None

    def arranged(self, front: Labels, back: Labels = (), length: int | None = None) -> Any:
        if self.is_sparse:  # the dense array is made in the order that is wanted, and never moved
            known = self.wires
            rest = [wire for wire in reversed(known) if wire not in (*front, *back)]
            last = length or 2 ** len(back)
            reserve(last << len(front) + len(rest))
            dense = np.zeros((1, 2 ** len(front), 2 ** len(rest), last), complex)
            i, j, k = (self._values(wires) for wires in (front, rest, back))
            kept = k < last
            dense[0, i[kept], j[kept], k[kept]] = self.amplitudes[kept]
            self.amplitudes, self._indices = dense, None
            self.axes = [tuple(front), tuple(rest), tuple(back)]
            self.update(dense)
        return super().arranged(front, back, length)

    def transform(self, wires: Labels, matrix: Any) -> None:
        fresh = set(wires).isdisjoint(self.wires)
        crowded = len(self.amplitudes) > max(self._few, 2 ** len(self.wires) / 16)
        if crowded or len(matrix.shape) == 3 or not self._stays_sparse(wires):
            return super().transform(wires, matrix)
        if fresh:
            return self.prepare(wires, matrix[:, 0])
        columns, others = self._columns(wires)
        result = matrix @ columns
        values, rest = np.nonzero(np.abs(result) > _ZERO)
        self.amplitudes = result[values, rest]
        self._indices = self._spread(wires)[values] | others[rest]
        return None

    def prepare(self, wires: Labels, vector: Any) -> None:
        if len(vector.shape) != 1 or not self._stays_sparse(wires):
            return super().prepare(wires, vector)
        values = np.flatnonzero(np.abs(vector) > _ZERO)[:, None]
        reserve(len(values) * len(self.amplitudes))
        self.amplitudes = (vector[values] * self.amplitudes).ravel()
        self._indices = (self._spread(wires)[values] | self._indices).ravel()
        return None

    def multiply(self, wires: Labels, diagonal: NDArray) -> None:
        if not self.is_sparse:
            return super().multiply(wires, diagonal)
        self.amplitudes = self.amplitudes * diagonal[self._values(wires)]
        return None

    def permute(self, wires: Labels, sources: NDArray) -> None:
        if not self._stays_sparse(wires):
            return super().permute(wires, sources)
        spread = self._spread(wires)
        changes = np.empty_like(spread)
        changes[sources] = spread ^ spread[sources]
        self._indices = self._indices ^ changes[self._values(wires)]
        return None

    def translate(
        self,
        controls: Labels,
        register: Labels,
        modulus: int,
        shifts: NDArray,
        spectra: NDArray | None = None,
    ) -> None:
        if self._stays_sparse(register):
            spread, old = self._spread(register), self._values(register)
            new = np.where(old < modulus, (old + shifts[self._values(controls)]) % modulus, old)
            self._indices, shifts = self._indices ^ spread[old] ^ spread[new], 0 * shifts
        super().translate(controls, register, modulus, shifts, spectra)

    def purification(self, wires: Labels) -> State:
        if not self._stays_sparse(wires):
            return self
        columns, _ = self._columns(wires)
        others: list[Hashable] = [object() for _ in range(bits_for(columns.shape[1]))]
        state = State(columns[None], [tuple(wires), tuple(others)])
        state.update(state.amplitudes)
        return state

    def _is_below(self, register: Labels, bound: int) -> bool:
        if not self.is_sparse:
            return super()._is_below(register, bound)
        if len(register) > 62:
            reserve(2 ** len(register))
        return is_negligible(self.amplitudes[self._values(register) >= bound])

    def _stays_sparse(self, wires: Labels) -> bool:
        """Whether the state is still sparse. If so, these wires now have their bits."""
        known = self.wires
        fresh = [(wire,) for wire in wires if wire not in known]
        if not self.is_sparse or len(known) + len(fresh) > 62:
            return False
        self.axes += fresh[::-1]
        return True

    def _values(self, wires: Labels) -> NDArray:
        """What the wires hold, as one number for each amplitude."""
        values = np.zeros_like(self._indices)
        bit = {wire: k for k, wire in enumerate(self.wires)}
        places = [bit.get(wire, 62) for wire in wires]  # bit 62 is never set
        # Wires whose bits lie side by side, as those of a register do, are read together.
        for _, group in itertools.groupby(enumerate(places), sum):
            run = [place for _, place in group]
            values = values << len(run) | self._indices >> run[-1] & 2 ** len(run) - 1
        return values

    def _spread(self, wires: Labels) -> NDArray:
        """For each value of the wires, its bits where an index has them."""
        reserve(2 ** len(wires))
        table, known = np.zeros(2 ** len(wires), np.int64), self.wires
        for i, wire in enumerate(reversed(wires)):
            table[2**i : 2 ** (i + 1)] = table[: 2**i] | 1 << known.index(wire)
        return table

    def _columns(self, wires: Labels) -> tuple[NDArray, NDArray]:
        """The amplitudes by (value of the wires, state of the others that occurs); those states."""
        mask = sum(1 << k for k, wire in enumerate(self.wires) if wire in wires)
        others, column = np.unique(self._indices & ~mask, return_inverse=True)
        reserve(len(others) << len(wires))
        columns = np.zeros((2 ** len(wires), len(others)), complex)
        columns[self._values(wires), column] = self.amplitudes
        return columns, others
