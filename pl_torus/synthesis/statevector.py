"""A batch of state vectors, in which a register is one axis of its true length."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from pennylane import math as tensors

from .._support.limits import require
from .._support.threads import cores
from ..algebra.register import bits_for

type Labels = Sequence[Hashable]
type Axis = tuple[Hashable, ...]

_NEGLIGIBLE = 1e-13
_AMPLITUDE = 48  # bytes: an amplitude, and room for two copies of it


def simulation_memory(wires: int) -> int:
    return _AMPLITUDE << wires


def reserve(amplitudes: int) -> None:
    """Refuse to go on if an array of this size would pass the memory limit."""
    if amplitudes > 1:
        task = f"simulating {bits_for(amplitudes)} qubits"
        require("memory", _AMPLITUDE * amplitudes, task, "try fewer qubits")


class State:
    """Amplitudes, in NumPy or a differentiable framework. Every other wire is in |0⟩.

    Attributes:
        amplitudes: an axis for the batch, and then one for each of ``axes``. In NumPy they are
            changed in place.
        axes: the wires whose big-endian value indexes each axis. An axis may stop short of its
            last values, which then have no amplitude.
        answers: what :meth:`is_valid` has said.
        script: if not None, what it is to say without looking at the amplitudes.
        survival: for each of the batch, the chance of passing its postselections; NaN if that is 0.
            None if there were none.
    """

    def __init__(self, amplitudes: Any, axes: Sequence[Axis] = ()) -> None:
        self.amplitudes, self.axes = amplitudes, list(axes)
        self.answers: list[bool] = []
        self.script: Iterator[bool] | None = None
        self.survival: Any = None

    @property
    def wires(self) -> list[Hashable]:
        return [wire for axis in self.axes for wire in axis]

    @property
    def is_sparse(self) -> bool:
        return False

    @property
    def in_numpy(self) -> bool:
        return type(self.amplitudes) is np.ndarray

    def constant(self, array: Any) -> Any:
        """An array in the framework and the precision of the amplitudes."""
        if self.in_numpy:
            return array
        if type(array) is np.ndarray:
            array = tensors.convert_like(np.array(array, complex), self.amplitudes)
        same = getattr(array, "dtype", None) == getattr(self.amplitudes, "dtype", 0)
        return array if same else tensors.cast_like(array, self.amplitudes)

    def arranged(self, front: Labels, back: Labels = (), length: int | None = None) -> Any:
        """The amplitudes by (batch, value of ``front``, all other wires, value of ``back``).

        The last axis is cut to ``length``. :meth:`update` takes an array of the same shape back.
        """
        front, back, length = tuple(front), tuple(back), length or 2 ** len(back)
        leading, trailing = self._isolate(front), self._isolate(back)
        rest = [axis for axis in self.axes if axis not in leading + trailing]
        if (order := leading + rest + trailing) != self.axes:
            places = [0, *(1 + self.axes.index(axis) for axis in order)]
            self.amplitudes = tensors.transpose(self.amplitudes, places)
            self.axes = order
        batch, *lengths = self.amplitudes.shape
        middle = lengths[len(leading) :][: len(rest)]
        for position, wires, parts in ((0, front, leading), (1 + len(rest), back, trailing)):
            size = math.prod(lengths[position:][: len(parts)])
            lengths[position : position + len(parts)] = [size]
            self.axes[position : position + len(parts)] = [wires]
        self.amplitudes = tensors.reshape(self.amplitudes, (batch, *lengths))
        self._resize(0, 2 ** len(front))
        self._resize(len(self.axes) - 1, length)
        shape = batch, 2 ** len(front), math.prod(middle), length
        self.update(array := tensors.reshape(self.amplitudes, shape))
        return array

    def update(self, array: Any) -> None:
        """Take the array of :meth:`arranged` back, perhaps with a larger batch."""
        sizes = [
            size for axis, size in zip(self.axes, self.amplitudes.shape[1:], strict=True) if axis
        ]
        self.amplitudes = tensors.reshape(array, (array.shape[0], *sizes))
        self.axes = [axis for axis in self.axes if axis]

    def as_qubits(self, first: Labels = ()) -> Any:
        """The amplitudes with one axis for each wire, as PennyLane's kernels take them."""
        array = self.arranged([*first, *(wire for wire in self.wires if wire not in first)])
        self.axes = [(wire,) for wire in self.wires]
        self.amplitudes = tensors.reshape(array, (array.shape[0], *[2] * len(self.axes)))
        return self.amplitudes

    def with_batch(self, size: int) -> NDArray:
        """The NumPy amplitudes as one block of memory, repeated if they are not yet a batch."""
        reserve(size * self.amplitudes[0].size)
        shape = size, *self.amplitudes.shape[1:]
        if shape != self.amplitudes.shape:
            self.amplitudes = np.broadcast_to(self.amplitudes, shape)
        self.amplitudes = np.require(self.amplitudes, complex, ["C_CONTIGUOUS", "WRITEABLE"])
        return self.amplitudes

    def transform(self, wires: Labels, matrix: Any) -> None:
        """Apply a matrix, or a batch of them."""
        array = self.arranged(wires)[..., 0]
        if len(matrix.shape) == 3:
            reserve(matrix.shape[0] * array.shape[1] * array.shape[2])
        self.update(tensors.matmul(self.constant(matrix), array))

    def prepare(self, wires: Labels, vector: Any) -> None:
        """Put wires that nothing has touched into a state, or a batch of them."""
        vector = tensors.reshape(vector, (-1, 2 ** len(wires), 1, 1))
        self.update(self.arranged(wires)[:, :1] * self.constant(vector))

    def multiply(self, wires: Labels, diagonal: NDArray) -> None:
        """Apply a diagonal. It is spread over the axes as they are, so nothing moves."""
        index = np.zeros([1] * (1 + len(self.axes)), np.int64)
        for position, axis in enumerate(self.axes, 1):
            for place, wire in enumerate(reversed(axis)):
                if wire in wires:
                    bit = np.arange(self.amplitudes.shape[position]) >> place & 1
                    bit = bit.reshape(-1, *[1] * (len(self.axes) - position))
                    index = index + (bit << len(wires) - 1 - list(wires).index(wire))
        if self.in_numpy:
            self.amplitudes *= diagonal[index]
        else:
            self.amplitudes = self.amplitudes * self.constant(diagonal[index])

    def permute(self, wires: Labels, sources: NDArray) -> None:
        """Give each value of the wires the amplitude that ``sources`` at that value had."""
        self.update(self.arranged(wires)[:, sources])

    def translate(
        self,
        controls: Labels,
        register: Labels,
        modulus: int,
        shifts: NDArray,
        spectra: NDArray | None = None,
    ) -> None:
        """Where the controls hold c, add shifts[c] and multiply frequency k by spectra[c, k]."""
        factors = np.ones((len(shifts), 1)) if spectra is None else spectra
        if shifts.any():
            turns = shifts[:, None] * np.arange(modulus) % modulus / modulus
            factors = factors * np.exp(-2j * np.pi * turns)
        if not len(active := np.flatnonzero((factors != 1).any(1))):
            return
        # Under a control the first rows are idle, and are left alone.
        start = int(active[0])
        array = self.arranged(controls, register, modulus)
        spectrum = fft(array[:, start:])
        factors = self.constant(factors[start:, None])
        if self.in_numpy:
            spectrum *= factors
            if not np.may_share_memory(moved := fft(spectrum, inverse=True), array):
                array[:, start:] = moved
        else:
            moved = fft(spectrum * factors, inverse=True)
            array = tensors.concatenate([array[:, :start], moved], 1) if start else moved
        self.update(array)

    def on_register(self, register: Labels, modulus: int, change: Callable[[Any], Any]) -> None:
        """Apply ``change`` to an array whose last axis is the register's value."""
        self.update(change(self.arranged((), register, modulus)))

    def is_valid(self, register: Labels, modulus: int, work: Labels) -> bool:
        """Whether the register's padding is empty, and the work wires are in |0⟩."""
        if self.script is not None:
            return next(self.script)
        touched = [wire for wire in work if wire in self.wires]
        self.answers.append(self._is_below(touched, 1) and self._is_below(register, modulus))
        return self.answers[-1]

    def forget(self, wires: Labels) -> None:
        """Take wires that are in |0⟩ out of the state."""
        if wires:
            self.arranged(wires)
            self.amplitudes, self.axes = self.amplitudes[:, 0], self.axes[1:]

    def purification(self, wires: Labels) -> State:
        """A state, perhaps a smaller one, that no measurement of these wires tells from this."""
        return self

    def _is_below(self, register: Labels, bound: int) -> bool:
        lengths = dict(zip(self.axes, self.amplitudes.shape[1:], strict=True))
        if lengths.get(tuple(register), 2 ** len(register)) <= bound:
            return True
        return is_negligible(self.arranged((), register)[..., bound:])

    def _isolate(self, wires: Axis) -> list[Axis]:
        """Axes that hold these wires and no others: one if there is one, else one for each."""
        if not wires:
            return []
        if wires in self.axes:
            return [wires]
        known = self.wires
        if fresh := tuple(wire for wire in wires if wire not in known):
            self.amplitudes, self.axes = self.amplitudes[..., None], [*self.axes, fresh]
            if fresh == wires:
                return [wires]
        for position, axis in reversed(list(enumerate(self.axes))):
            if not set(axis).isdisjoint(wires):
                self._resize(position, 2 ** len(axis))
                shape = list(self.amplitudes.shape)
                shape[position + 1 : position + 2] = [2] * len(axis)
                self.amplitudes = tensors.reshape(self.amplitudes, shape)
                self.axes[position : position + 1] = [(wire,) for wire in axis]
        return [(wire,) for wire in wires]

    def _resize(self, position: int, length: int) -> None:
        """Cut an axis short, or pad it with zeros."""
        shape = list(self.amplitudes.shape)
        if (extra := length - shape[position + 1]) < 0:
            self.amplitudes = self.amplitudes[(slice(None),) * (position + 1) + (slice(length),)]
        elif extra:
            reserve(math.prod(shape) // shape[position + 1] * length)
            shape[position + 1] = extra
            zeros = self.constant(np.zeros(shape, complex))
            self.amplitudes = tensors.concatenate([self.amplitudes, zeros], position + 1)


def is_negligible(amplitudes: NDArray) -> bool:
    return bool(np.vdot(amplitudes, amplitudes).real < _NEGLIGIBLE**2)


def fft(amplitudes: Any, *, inverse: bool = False) -> Any:
    """The unitary FFT along the last axis, with exp(−2πi jk / M) unless ``inverse``.

    A NumPy array may be overwritten.
    """
    if type(amplitudes) is not np.ndarray:
        in_the_framework = tensors.fft.ifft if inverse else tensors.fft.fft
        return in_the_framework(amplitudes, None, -1, "ortho")
    workers = cores() if amplitudes.size > 2**16 else 1
    transform = scipy.fft.ifft if inverse else scipy.fft.fft
    return transform(amplitudes, norm="ortho", overwrite_x=True, workers=workers)
