"""Z in any anyon theory, with S as a dense matrix."""

import math
from collections.abc import Sequence
from functools import partial
from typing import assert_never

import numpy as np
from numpy.typing import NDArray

from ..._support import timings
from ..._support.limits import Cost
from ..._support.tolerance import AccuracyError
from ...algebra.anyons.layers import Layer
from ...algebra.anyons.theory import AnyonLoop, Anyons
from ...algebra.words import Matrix
from ...topology.links.colours import no_crossings
from ...topology.manifold import Framed, framed
from ...topology.mapping_class import make_theory_error
from ...topology.pieces import Bundle, Lens, Piece, Plumbing, Surgery
from ...topology.surface_gluing import SurfaceGluing
from ..costs import dense_cost
from ..graphs.order import Workload, cheapest
from ..graphs.state_sum import state_sum
from ..graphs.twins import TwinArithmetic
from ..numbers.accuracy import Scaled, describe_cancellation, warn_of_rough_data
from ..numbers.dither import Dither
from ..numbers.twins import Twins

_ADVICE = "try a theory with fewer anyons, fewer loops or a graph with fewer cycles"


def sphere_value(theory: Anyons) -> Scaled:
    return Scaled(complex(theory.S[0, 0]), 0)  # its error is counted with that of each Z


def piece_value(theory: Anyons, loops: Sequence[AnyonLoop], piece: Piece, floor: float) -> Scaled:
    match piece:
        case Bundle():
            return trace_value(theory, framed(theory, piece), loops, floor)
        case Lens():
            return _vacuum_value(theory, framed(theory, piece), loops, floor)
        case Plumbing():
            return _plumbing_value(theory, piece, floor)
        case Surgery():
            raise no_crossings(theory)
        case SurfaceGluing():
            raise make_theory_error(theory)
        case _:
            assert_never(piece)


def trace_value(theory: Anyons, bundle: Framed, loops: Sequence[AnyonLoop], floor: float) -> Scaled:
    """Z of a bundle to within the tolerance of max(|Z|, 2^floor)."""
    task = f"Z for {theory} with {len(loops)} loops"
    numbers = DenseTwins(theory, loops)
    Cost(len(loops) * timings.DENSE_LOOP, 0).require(task, _ADVICE)
    layers = numbers.layering.of_trace(bundle.g._modulo(theory._period), [x[:2] for x in loops])
    dense_cost(theory, len(layers), theory.dimension).require(task, _ADVICE)
    return _checked(theory, numbers.trace(layers), complex(bundle.phase), floor, task)


def _vacuum_value(theory: Anyons, lens: Framed, loops: Sequence[AnyonLoop], floor: float) -> Scaled:
    """Z of a lens space, as ⟨vacuum| ρ(g) W ⋯ W |vacuum⟩."""
    task = f"Z of a lens space in {theory} with {len(loops)} loops"
    numbers = DenseTwins(theory, loops)
    dense_cost(theory, 4 * len(loops) + 4, 1).require(task, _ADVICE)
    layers = numbers.layering.of_product(lens.g._modulo(theory._period), [x[:2] for x in loops])
    vector = numbers.through(layers, numbers.basis_vector(0))
    return _checked(theory, numbers.total(vector, 0), complex(lens.phase), floor, task)


def _plumbing_value(theory: Anyons, graph: Plumbing, floor: float) -> Scaled:
    task = f"Z of a plumbing with {len(graph.nodes)} nodes in {theory}"
    order, cost = cheapest(graph, theory.dimension, partial(_state_sum_cost, theory, graph))
    cost.require(task, _ADVICE)
    phase = complex(theory._kappa(graph.framing))
    return _checked(theory, state_sum(graph, order, DenseTwins(theory)), phase, floor, task)


def _state_sum_cost(theory: Anyons, graph: Plumbing, work: Workload) -> Cost:
    matrices = work.matrices + sum(chain.end == chain.start for chain in graph.chains)
    cost = dense_cost(theory, 4 * (work.vectors + work.applications), 1)
    if matrices:
        cost += dense_cost(theory, 4 * matrices, theory.dimension)
    each_product = timings.GRAPH_PRODUCT + timings.GRAPH_TABLE_ENTRY * work.largest
    time = work.terms * timings.GRAPH_TERM + work.products * each_product
    return cost + Cost(time, 200 * work.largest)


def _checked(theory: Anyons, number: Twins, phase: complex, floor: float, task: str) -> Scaled:
    result = number.number(theory._roundoff)
    if result.is_accurate(floor):
        result = result.without_noise()
    elif theory._is_rough:
        warn_of_rough_data(result, task)
    else:
        raise AccuracyError(
            f"{describe_cancellation(result, task)}; "
            "Anyons has double precision alone, while SU2(N) and SO3(N) use as many bits as needed"
        )
    return result._replace(value=phase * result.value) if result.value else result


class DenseTwins(TwinArithmetic):
    """Vectors lie along the last axis. As S is symmetric, it can multiply them from the right."""

    def __init__(self, theory: Anyons, loops: Sequence[AnyonLoop] = ()) -> None:
        self._theory, self._loops, self._dither = theory, loops, Dither()
        self.layering = theory._layering
        self._eigenvalues: dict[int, Twins] = {}

    @property
    def indicators(self) -> NDArray[np.int64]:  # type: ignore[override]
        return self._theory._indicators

    def basis_vector(self, anyon: int) -> Twins:
        values = np.zeros((2, self._theory.dimension), complex)
        values[:, anyon] = 1
        return Twins(values)

    def column(self, matrix: Matrix, anyon: int) -> Twins:
        return self.apply(matrix, self.basis_vector(anyon))

    def diagonal(self, matrix: Matrix) -> Twins:
        if matrix[0] == 1 and matrix[2] == 0:
            return self._diagonal(Layer(False, matrix[1]))
        values, exponent = self.whole(matrix)
        return Twins(values.diagonal(axis1=1, axis2=2).copy(), exponent)

    def whole(self, matrix: Matrix) -> Twins:
        identity = np.eye(self._theory.dimension, dtype=complex)
        columns, exponent = self.apply(matrix, Twins(np.stack([identity, identity])))
        return Twins(columns.transpose(0, 2, 1), exponent)

    def sines(self, exponent: int) -> Twins:
        return self.power(self._disturbed(self._theory.S[0]).real, exponent)

    def apply(self, matrix: Matrix, vector: Twins) -> Twins:
        return self.through(self.layering.of_product(matrix), vector)

    def through(self, layers: Sequence[Layer], vectors: Twins) -> Twins:
        is_dual = False
        for layer in layers:
            if layer.is_dual != is_dual:
                vectors = self._into(layer.is_dual, vectors)
                is_dual = layer.is_dual
            vectors = self._times_layer(vectors, layer)
        return self._into(False, vectors) if is_dual else vectors

    def trace(self, layers: Sequence[Layer]) -> Twins:
        """The layers are one, or an even number. The first S and the last need no product."""
        if len(layers) < 2:
            return self.total(self._diagonal(layers[0] if layers else Layer(False)))
        first, second, *others = layers
        into_second = self._theory.S.conj() if second.is_dual else self._theory.S
        start = self._diagonal(first)
        block = Twins(self._disturbed(into_second) * start.values[:, :, None], start.exponent)
        block = self._times_layer(block, second)
        for layer in others:
            block = self._times_layer(self._into(layer.is_dual, block), layer)
        return self.contract("ab,ab->", block, Twins(self._disturbed(into_second.conj())))

    def _into(self, dual: bool, vectors: Twins) -> Twins:
        """S† takes vectors into the dual basis, and S takes them back."""
        S, values = self._theory.S, vectors.values
        values = (values.conj() @ S).conj() if dual else values @ S
        values[1] += self._noise_for(values[0])
        return Twins(values, vectors.exponent)

    def _times_layer(self, vectors: Twins, layer: Layer) -> Twins:
        values, exponent = self._diagonal(layer)
        return self.times(
            vectors, Twins(values[:, None] if vectors.values.ndim > 2 else values, exponent)
        )

    def _diagonal(self, layer: Layer) -> Twins:
        diagonal = Twins(self._dither.twins(self._theory._twist_power(layer.twist)))
        for number, is_reversed in layer.loops:
            anyon = self._loops[number].anyon
            if anyon not in self._eigenvalues:
                own, vacuum = (self._disturbed(self._theory.S[a]) for a in (anyon, 0))
                self._eigenvalues[anyon] = Twins(own / vacuum)
            values = self._eigenvalues[anyon].values
            diagonal = self.times(diagonal, Twins(values.conj() if is_reversed else values))
        return diagonal

    def _disturbed(self, rows: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Twins of rows of S, whose small entries have the same absolute error as the large."""
        return np.stack([rows, rows + self._noise_for(rows)])

    def _noise_for(self, vectors: NDArray[np.complex128]) -> NDArray[np.complex128]:
        typical = np.linalg.norm(vectors, axis=-1, keepdims=True) / math.sqrt(vectors.shape[-1])
        return typical * self._dither.noise(vectors.shape)
