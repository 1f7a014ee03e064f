"""ρ(g) and its loops as diagonals that alternate between two bases.

ρ(T^x) is diagonal in the basis of anyons, and so is a loop along (1, 0). In the basis that S takes
that one to, ρ(L^y) = S T^−y S† is diagonal, and so is a loop along (0, 1). Shears move any other
curve to one of those two, as ρ(h) W(v) = W(hv) ρ(h). All of this needs numbers modulo the period.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._support.checks import Pair
from ..weil import negated, projective_shears
from ..words import IDENTITY, LETTERS, Matrix, inverse, product, reduced

_S = LETTERS["S"]


class Layer(NamedTuple):
    """One diagonal: a power of ρ(T), times the eigenvalues of some loops.

    Attributes:
        is_dual: whether it stands between S and S†.
        loops: the number of each, and whether it runs backwards, which conjugates its eigenvalues.
    """

    is_dual: bool
    twist: int = 0
    loops: tuple[tuple[int, bool], ...] = ()

    @property
    def matrix(self) -> Matrix:
        """The shear whose ρ it is, but for its loops."""
        return (1, 0, -self.twist, 1) if self.is_dual else (1, self.twist, 0, 1)


class Layering(NamedTuple):
    """What the choice of layers needs to know of a theory."""

    period: int
    is_self_dual: bool

    def of_product(self, g: Matrix, curves: Sequence[Pair] = ()) -> list[Layer]:
        """ρ(g) W(v_m) ⋯ W(v_1), with the layer that acts first at the start."""
        layers: list[Layer] = []
        applied = IDENTITY  # the product of the shears so far
        for number, curve in enumerate(curves):
            ways = self._ways_to_insert(number, _moved(applied, curve))
            for layer in self._shortest(layers, ways):
                self._append(layers, layer)
                applied = reduced(product(layer.matrix, applied), self.period)
        for layer in self._shortest(layers, self._ways_to_apply(product(g, inverse(applied)))):
            self._append(layers, layer)
        return layers

    def of_trace(self, g: Matrix, curves: Sequence[Pair]) -> list[Layer]:
        """Layers with the same trace as the product, from the best of a few of its conjugates."""
        bases = [IDENTITY, *((0, -1, 1, i) for i in range(-4, 5))]
        if curves:  # those that make the first loop diagonal
            first = inverse(with_first_column(curves[0]))
            bases = [product((1, i, 0, 1), first) for i in range(5 if len(curves) < 20 else 1)]
        options = []
        for h in bases:
            moved = [_moved(h, curve) for curve in curves]
            layers = self.of_product(product(product(h, g), inverse(h)), moved)
            while len(layers) > 1 and layers[0].is_dual == layers[-1].is_dual:  # a trace is cyclic
                self._append(layers, layers.pop(0))
            options.append(layers)
        return min(options, key=len)

    def to_insert(self, curve: Pair) -> list[Layer]:
        """The fewest shears that make one loop diagonal. The last layer holds the loop."""
        layers = [Layer(False)]  # where the register starts
        for layer in self._shortest(layers, self._ways_to_insert(0, curve)):
            self._append(layers, layer)
        return layers

    def _ways_to_insert(self, number: int, curve: Pair) -> Iterator[list[Layer]]:
        """Shears that take the curve to (±1, 0) or (0, ±1), each followed by its loop there."""
        n = self.period
        p, s = curve
        for is_dual, (along, across) in ((False, (p, s)), (True, (s, -p))):
            # Seen from this basis, its own shear by x adds x · across to along, and the other
            # basis's shear by y takes y · along from across.
            for sign in (1, -1):
                loop = Layer(is_dual, 0, ((number, sign < 0),))
                if (along - sign) % n == 0:
                    yield [Layer(not is_dual, sign * across), loop]
            w = next(w for w in itertools.count() if math.gcd(across - w * along, n) == 1)
            across -= w * along
            x = (1 - along) * pow(across, -1, n)
            loop = Layer(is_dual, 0, ((number, False),))
            yield [Layer(not is_dual, w), Layer(is_dual, x), Layer(not is_dual, across), loop]

    def _ways_to_apply(self, g: Matrix) -> Iterator[list[Layer]]:
        for signed in (g, negated(g)) if self.is_self_dual else (g,):
            for is_dual, seen in (
                (False, signed),
                (True, product(product(inverse(_S), signed), _S)),
            ):
                w, x, y, z = projective_shears(reduced(seen, self.period), self.period)
                own, other = is_dual, not is_dual
                yield [Layer(own, z), Layer(other, -y), Layer(own, x), Layer(other, -w)]

    def _shortest(self, layers: list[Layer], ways: Iterator[list[Layer]]) -> list[Layer]:
        def length(way: list[Layer]) -> int:
            trial = [layer._replace(loops=layer.loops[:1]) for layer in layers[-4:]]
            for layer in way:
                self._append(trial, layer)
            return len(trial)

        return min(ways, key=length)

    def _append(self, layers: list[Layer], new: Layer) -> None:
        """Neighbours in the same basis merge, and an identity is left out."""
        if layers and layers[-1].is_dual == new.is_dual:
            last = layers.pop()
            new = Layer(new.is_dual, last.twist + new.twist, last.loops + new.loops)
        if new.twist % self.period or new.loops:
            layers.append(new._replace(twist=new.twist % self.period))


def with_first_column(curve: Pair) -> Matrix:
    """A matrix in SL₂(ℤ) that takes (1, 0) to this primitive curve."""
    p, s = curve
    d = pow(p, -1, abs(s)) if s else p
    return p, (p * d - 1) // s if s else 0, s, d


def _moved(h: Matrix, curve: Pair) -> Pair:
    (a, b, c, d), (p, s) = h, curve
    return a * p + b * s, c * p + d * s
