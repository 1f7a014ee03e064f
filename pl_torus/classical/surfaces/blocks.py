"""The small dense blocks of moves, twists and loops, in ball arithmetic at any root.

With E(c) = (−1)^c [c + 1], D of a vertex and Racah's sum R as in Kauffman and Lins (chapter 9), a
state has the weight Π E Π D. Each state is scaled by the root of its absolute weight. So every move
is real, and is orthogonal wherever the weights have one sign, as at the first root.

Racah's sums are used only where they have at most three terms. Three-term recurrences give the
other entries, at a few operations each.
"""

import math
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq
from numpy.typing import NDArray

from ..._support.caches import Cache
from ..._support.threads import precision
from ...algebra.theory import SpinTheory
from ..numbers.balls import ball_turn
from .states import list_move_colours

FLOAT_BITS = 80  # a block is rounded to floats from balls with radii below 2⁻⁸⁰

type Action = Literal["twist", "loop", "forward", "backward"]

_float_blocks: Cache[BlockKey, NDArray[np.complex128]] = Cache(2**26)


class BlockKey(NamedTuple):
    """A move, its inverse, or a twist or a loop on the curve that it diagonalises.

    Attributes:
        controls: the colours of the move's controls. Empty for a curve that is diagonal already,
            whose block is then one row with an eigenvalue for each colour.
        argument: the twist's power or the loop's colour.
    """

    theory: SpinTheory
    controls: tuple[int, ...]
    action: Action
    argument: int = 0


def compute_ball_block(key: BlockKey, bits: int) -> acb_mat:
    """Return the block, with every radius below 2^−bits."""
    size = len(list_move_colours(key.theory, key.controls)[0]) if key.controls else 1
    working = (bits + 4 * size) // 64 * 64 + 128  # the recurrences widen the balls
    while True:
        with precision(working):
            block = _get_recoupling(key.theory, working).compute_block(key)
            left, right = ([1] * count for count in (block.nrows(), block.ncols()))
            total = acb_mat([left]) * block * acb_mat([right]).transpose()
            if total[0, 0].rad() < arb(2) ** -bits:
                return block
        working *= 2


def get_float_block(key: BlockKey) -> NDArray[np.complex128]:
    def compute() -> NDArray[np.complex128]:
        block = compute_ball_block(key, FLOAT_BITS)
        return np.array(list(map(complex, block.entries()))).reshape(block.nrows(), -1)

    if len(key.controls) == 4:  # symmetries of the tetrahedron
        a, b, c, d = key.controls
        key = key._replace(controls=min((a, b, c, d), (b, a, d, c), (c, d, a, b), (d, c, b, a)))
    return _float_blocks.get(key, compute, lambda block: block.nbytes + 500)


class _Recoupling:
    """The recoupling theory at FLINT's current precision."""

    def __init__(self, theory: SpinTheory) -> None:
        self._theory = theory
        self._sines = [arb.sin_pi_fmpq(fmpq(theory.root * n, theory.N)) for n in range(theory.N)]
        self._factorials = [arb(1)]
        for sine in self._sines[1:]:
            self._factorials.append(self._factorials[-1] * sine / self._sines[1])
        self._get_eigenvalue = cache(self._compute_eigenvalue)

    def compute_block(self, key: BlockKey) -> acb_mat:
        theory, controls, action, argument = key
        if not controls:
            colours = range(0, theory.N - 1, theory._spin_step)
            return acb_mat([[self._get_eigenvalue(action, argument, c) for c in colours]])
        before, after = list_move_colours(theory, controls)
        compute = self._compute_s_move if len(controls) == 1 else self._compute_f_move
        vectors, signs_before, signs_after = compute(controls, before, after)
        if action == "forward":
            return acb_mat((vectors * signs_after).T.tolist())
        backward = arb_mat((vectors * signs_before[:, None]).tolist())
        if action == "backward":
            return acb_mat(backward)
        eigenvalues = np.array([self._get_eigenvalue(action, argument, c) for c in after])
        return acb_mat(backward) * acb_mat((vectors * (signs_after * eigenvalues)).T.tolist())

    def _compute_eigenvalue(self, action: Action, argument: int, colour: int) -> acb:
        """θ_c^p for a twist, or [(k + 1)(c + 1)] / [c + 1] for a loop."""
        N, root = self._theory.N, self._theory.root
        if action == "twist":
            return ball_turn(root * argument * colour * (colour + 2) % (4 * N), 4 * N)
        numerator = arb.sin_pi_fmpq(fmpq(root * (argument + 1) * (colour + 1), N))
        return acb(numerator / self._sines[colour + 1])

    def _compute_f_move(
        self, controls: tuple[int, ...], before: range, after: range
    ) -> tuple[NDArray, NDArray, NDArray]:
        """Return U[x, f] = √|w(x) w(f)| R(a, b, x, c, d, f), and the signs of the weights w.

        Row k is row 0 times an orthogonal polynomial of degree k in cos(π r (f + 1) / N). So
        Stieltjes's procedure gives it up to a factor, which its first entry fixes.
        """
        a, b, c, d = controls
        signs_before, roots_before = _split([self._weigh(x, (a, b), (c, d)) for x in before])
        signs_after, roots_after = _split([self._weigh(f, (a, d), (b, c)) for f in after])
        nodes = np.array([self._get_eigenvalue("loop", 1, f).real for f in after])
        row = roots_after * [self._sum_racah(a, b, before[0], c, d, f) for f in after]
        rows, previous_row, previous_norm = [], 0 * row, arb(1)
        for x, root in zip(before, roots_before, strict=True):
            first = root * roots_after[0] * self._sum_racah(a, b, x, c, d, after[0])
            rows.append(row * (first / row[0]))
            squares = row * row * signs_after
            norm = squares.sum()
            following = (nodes - squares @ nodes / norm) * row
            following -= previous_row * (norm / previous_norm)
            row, previous_row, previous_norm = following, row, norm
        return np.array(rows), signs_before, signs_after

    def _compute_s_move(
        self, controls: tuple[int, ...], colours: range, _: range
    ) -> tuple[NDArray, NDArray, NDArray]:
        """The same for the eigenvectors of the least loop round the hole, which is tridiagonal.

        That loop is Levin and Wen's plaquette operator (arXiv:cond-mat/0404617).
        """
        [stem], k = controls, colours.step
        signs, roots = _split([self._weigh(m, (stem, m)) for m in colours])

        def compute_entry(i: int, j: int) -> arb:
            x, y = colours[i], colours[j]
            if (x + y + k) % 2 or not k <= x + y <= 2 * self._theory.N - 4 - k:
                return arb(0)
            symbol = self._compute_delta(x, y, k) * self._sum_racah(stem, x, x, k, y, y)
            return (-1) ** k * roots[i] * roots[j] * signs[j] * symbol

        eigenvalues = np.array([self._get_eigenvalue("loop", k, c).real for c in colours])
        rows = [np.array([arb(1)] * len(colours))]
        for i in range(len(colours) - 1):
            following = (eigenvalues - compute_entry(i, i)) * rows[i]
            if i:
                following -= rows[i - 1] * compute_entry(i, i - 1)
            rows.append(following / compute_entry(i, i + 1))
        vectors = np.array(rows)
        signs_after, norms = _split(signs @ (vectors * vectors))
        return vectors / norms, signs, signs_after

    def _weigh(self, colour: int, *vertices: tuple[int, int]) -> arb:
        """E of an edge, times D of each vertex at it."""
        dimension = (-1) ** colour * self._sines[colour + 1] / self._sines[1]
        return math.prod((self._compute_delta(colour, *pair) for pair in vertices), start=dimension)

    def _compute_delta(self, a: int, b: int, c: int) -> arb:
        half, factorials = (a + b + c) // 2, self._factorials
        numerator = factorials[half - a] * factorials[half - b] * factorials[half - c]
        return (-1) ** half * numerator / factorials[half + 1]

    def _sum_racah(self, a: int, b: int, c: int, d: int, e: int, f: int) -> arb:
        """For the admissible triples abc, aef, dbf and dec."""
        lows = [(a + b + c) // 2, (a + e + f) // 2, (d + b + f) // 2, (d + e + c) // 2]
        highs = [(a + b + d + e) // 2, (a + c + d + f) // 2, (b + c + e + f) // 2]
        total, factorials = arb(0), self._factorials
        for z in range(max(lows), min(*highs, self._theory.N - 2) + 1):
            factors = [factorials[z - x] for x in lows] + [factorials[x - z] for x in highs]
            total += (-1) ** z * factorials[z + 1] / math.prod(factors)
        return total


@lru_cache(maxsize=16)
def _get_recoupling(theory: SpinTheory, bits: int) -> _Recoupling:
    """The caller has set FLINT's precision to ``bits``."""
    return _Recoupling(theory)


def _split(weights: list[arb]) -> tuple[NDArray, NDArray]:
    """Return the signs, and the roots of the absolute values. A sign in doubt is NaN."""
    signs = [arb(1 if x > 0 else -1 if x < 0 else math.nan) for x in weights]
    return np.array(signs), np.array([abs(x).sqrt() for x in weights])
