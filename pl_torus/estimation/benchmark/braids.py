"""Jones tests of growing width in ``SO3(5)``, whose values are known at any width.

Each braid is A·B·A⁻¹, where B is a product of 3-strand braids on disjoint strands. Conjugation
preserves the closure, so the value is that of a split union of small links. The construction is
that of Laakkonen and others (arXiv:2503.05625).
"""

import math
import random
from collections.abc import Iterator
from functools import cache

from ...algebra.theory import SO3
from ...classical.jones import jones
from ...topology.links.link import Link
from ..links import jones_test
from .ladder import CIRCUITS, Rung, is_trivially_passed

_THEORY = SO3(5)
_LOOP_VALUE = (1 + math.sqrt(5)) / 2  # the quantum dimension of the Fibonacci anyon
_MIN_SIGNAL = 0.3  # |value| / scale, at every width
_MAX_BLOCKS = 16  # σ₁³ has the signal 0.954, and 0.954¹⁶ is above _MIN_SIGNAL
_MIN_DEPTH = 3  # layers of A


def generate_braid_rungs(count: int, seed: int) -> Iterator[Rung]:
    """Rung n has n + 3 strands. With fewer, a compiler could merge the braid into one gate."""
    for number in range(1, count + 1):
        strands, rng = number + 3, random.Random(f"braid {seed} {number}")
        core, signal = _draw_core(strands, rng)
        words: list[list[int]] = []
        while len(words) < CIRCUITS:
            if (word := conjugate_braid(core, strands, rng)) not in words:
                words.append(word)
        tests = [jones_test(_THEORY, Link.from_braid(x), mixed_state="sampled") for x in words]
        exact = signal * _LOOP_VALUE ** (strands - 1)
        yield Rung(number, _THEORY, f"[{','.join(map(str, core))}]", [], exact, tests)


def conjugate_braid(core: list[int], strands: int, rng: random.Random) -> list[int]:
    """Return A·core·A⁻¹, for a random A that has every generator.

    A grows outwards. It takes σᵢ only if the outermost of σᵢ₋₁, σᵢ and σᵢ₊₁ so far is not σᵢ, so a
    crossing that does not commute with it separates each letter of A from its inverse.
    """
    outermost = dict.fromkeys(range(strands + 1), 0)  # for each generator, its last layer
    outermost |= dict.fromkeys(map(abs, core), 1)
    letters: list[int] = []
    layer = 1
    while layer <= _MIN_DEPTH or len(set(map(abs, letters))) < strands - 1:
        layer += 1
        for index in range(1 + layer % 2, strands, 2):
            if max(outermost[index - 1], outermost[index + 1]) > outermost[index]:
                outermost[index] = layer
                letters.append(rng.choice((index, -index)))
    return [*reversed(letters), *core, *(-letter for letter in letters)]


def _draw_core(strands: int, rng: random.Random) -> tuple[list[int], complex]:
    """Return B, and its value / scale, which is the product of its blocks'."""
    block_count = min(strands // 3, _MAX_BLOCKS)
    while True:
        core, signal = [], 1 + 0j
        for block_index in range(block_count):
            block: tuple[int, ...] = ()
            while not block or abs(_compute_signal(block)) < _MIN_SIGNAL ** (1 / block_count):
                block = _draw_block(rng)
            offset = block_index * strands // block_count
            core += [letter + (offset if letter > 0 else -offset) for letter in block]
            signal *= _compute_signal(block)
        if not is_trivially_passed(signal) and abs(signal - 1) > 0.5:  # 1 needs no gates at all
            return core, signal


def _draw_block(rng: random.Random) -> tuple[int, ...]:
    """A word in σ₁ and σ₂, with one sign for each, so that no letters cancel."""
    generators = rng.choice((1, -1)), rng.choice((2, -2))
    return tuple(rng.choices(generators, k=rng.randint(3, 6)))


@cache
def _compute_signal(block: tuple[int, ...]) -> complex:
    return jones(_THEORY, Link.from_braid(block)) / _LOOP_VALUE ** max(map(abs, block))
