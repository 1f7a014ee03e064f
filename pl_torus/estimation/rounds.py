"""How shots are shared among circuits, so that a job's circuits all have the same number.

Each kind of circuit has *variants*: its initial states, and under mitigation a readout flip. A
*pass* runs every variant once, in a random order. With too few shots for a pass, each circuit's
variant is drawn by itself. Either way every circuit is a fair sample, so whatever part of a run
comes back is unbiased.

Where the states have weights, each *stratum* of equal weights has its own passes, with shots in
proportion to its weight. A drawn variant is drawn by its weight.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..backends.driver import Driver
from ..circuits.program import Mixture, Stratum
from ..classical.numbers.confidence import radius, shots_for, unevenness

_TOGETHER = 32  # circuits that a job is made to hold, where there are that many
_EXTRA_FOR_WEIGHTS = 1.25  # passes may take this many times the shots of drawn circuits


class Variants(NamedTuple):
    """How many there are, and their weights unless those are equal."""

    size: int
    strata: tuple[Stratum, ...] = ()

    @classmethod
    def of(cls, mixture: Mixture, flips: int) -> Variants:
        strata = tuple(Stratum(states * flips, share) for states, share in mixture.strata)
        return cls(mixture.size * flips, strata)

    def drawn(self, draw: random.Random) -> int:
        if not self.strata:
            return draw.randrange(self.size)
        [i] = draw.choices(range(len(self.strata)), [share for _, share in self.strata])
        return sum(states for states, _ in self.strata[:i]) + draw.randrange(self.strata[i].states)

    def shots_of_each(self, shots: float, rounded: Callable[[Fraction], int]) -> list[int]:
        """For each stratum, what one of its variants gets of so many shots."""
        return [
            rounded(Fraction(shots) * Fraction(share) / states) for states, share in self.strata
        ]


class Round(NamedTuple):
    """This many circuits of each kind, with equal shots, and done this many times.

    A pass is over the variants from the ``first`` on.
    """

    kinds: tuple[str, ...]
    circuits: int
    shots: int
    is_pass: bool
    repeats: int = 1
    first: int = 0

    @property
    def total(self) -> int:
        return self.repeats * len(self.kinds) * self.circuits * self.shots

    def variants(self, among: Variants, rng: np.random.Generator) -> Iterator[tuple[str, int]]:
        """(kind, variant) for each circuit of one repeat. The kinds take turns."""
        draw = random.Random(int(rng.integers(2**63)))  # NumPy stops at 64 bits
        own = range(self.first, self.first + self.circuits)
        orders = [draw.sample(own, self.circuits) if self.is_pass else () for _ in self.kinds]
        for i in range(self.circuits):
            for kind, order in zip(self.kinds, orders, strict=True):
                yield kind, order[i] if self.is_pass else among.drawn(draw)


def rounds_within(
    shots: int, kinds: tuple[str, ...], variants: Variants, driver: Driver
) -> list[Round]:
    """Rounds of at most this many shots in all; 0 asks for exact expectations."""
    if not shots:
        return [Round(kinds, variants.size, 0, True)]
    each, least = shots // len(kinds), driver.min_shots
    if each < least:
        raise ValueError(
            f"shots must be at least {len(kinds) * least}, to give each kind of circuit {least}"
        )
    by_weight = variants.shots_of_each(each, math.floor)
    if by_weight and min(by_weight) >= least:
        rounds = _weighted_passes(by_weight, kinds, variants, driver, up=False)
    elif not by_weight and each >= variants.size * least:
        rounds = _passes(each // variants.size, kinds, variants.size, driver, up=False)
    else:
        rounds = [Round(kinds, each // least, least, False)]
    if driver.spends_every_shot:
        each, odd = divmod(shots - sum(x.total for x in rounds), len(kinds))
        rounds += [Round(kinds, each, 1, False), Round(kinds[:odd], 1, 1, False)]
    return [x for x in rounds if x.total]


def rounds_for(
    width: float | Fraction,
    delta: float,
    parts: int,
    kinds: tuple[str, ...],
    variants: Variants,
    driver: Driver,
) -> list[Round]:
    """The rounds with the fewest shots that bring the radius of the parts to ``width``."""
    least = driver.min_shots
    # Shots of one drawn variant are not independent, so then the circuits are what counts.
    drawn = Round(kinds, shots_for(width, delta, 1, parts, general=least > 1), least, False)
    shots = shots_for(width, delta, 1, parts)
    if not variants.strata:
        passes = _passes(-(-shots // variants.size), kinds, variants.size, driver, up=True)
        is_cheap = 10 * sum(x.total for x in passes) <= 11 * drawn.total
        return passes if is_cheap or variants.size == 1 else [drawn]

    # Whole numbers of shots are never quite in proportion to the weights, so we take a few more.
    shares = [share for _, share in variants.strata]
    while shots < 2**60 and len(kinds) * shots <= _EXTRA_FOR_WEIGHTS * drawn.total:
        by_weight = [max(each, least) for each in variants.shots_of_each(shots, round)]
        passes = _weighted_passes(by_weight, kinds, variants, driver, up=True)
        totals = _shots_by_stratum(passes)
        extra = unevenness(totals, shares)
        if len(kinds) * sum(totals) > _EXTRA_FOR_WEIGHTS * drawn.total:
            break
        if extra is not None and radius(sum(totals), delta, parts) + extra * parts**0.5 < width:
            return passes
        shots += 1 + shots // 500
    return [drawn]


def _weighted_passes(
    shots: Sequence[int], kinds: tuple[str, ...], variants: Variants, driver: Driver, up: bool
) -> list[Round]:
    rounds, first = [], 0
    for each, (states, _) in zip(shots, variants.strata, strict=True):
        rounds += [x._replace(first=first) for x in _passes(each, kinds, states, driver, up)]
        first += states
    return rounds


def _shots_by_stratum(passes: list[Round]) -> list[int]:
    """Of one kind of circuit."""
    totals: Counter[int] = Counter()
    for each in passes:
        totals[each.first] += each.total // len(each.kinds)
    return list(totals.values())


def _passes(
    shots: int, kinds: tuple[str, ...], variants: int, driver: Driver, up: bool
) -> list[Round]:
    """Passes that give each variant these shots; a few more or fewer if ``min_shots`` needs it."""
    together = min(len(kinds) * variants, driver.circuits_in_a_job, _TOGETHER)
    least = driver.min_shots
    most = max(driver.max_shots // together, least)
    count = -(-shots // most)
    if shots < count * least:
        shots, count = (count * least, count) if up else ((count - 1) * most, count - 1)
    each, extra = divmod(shots, count)
    sizes = [(each + 1, extra), (each, count - extra)]
    return [Round(kinds, variants, size, True, repeats) for size, repeats in sizes if repeats]
