"""The mean of each kind of circuit and its error, also where some circuits are missing.

docs/internals/error-bounds.md derives the bounds.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..backends.job_store import CircuitResult
from ..classical.numbers.confidence import general_radius, radius, unevenness
from .runs.estimate_record import Scoring
from .small_variance import radius_by_spread, spread_bound

type Cell = tuple[str, int]  # a kind of circuit, and a variant of it

FOR_THE_SPREAD = 0.05  # the share of delta with which a bound on the variance may fail


class Mean(NamedTuple):
    """An estimate of the mean over all variants.

    Attributes:
        variance: the sub-Gaussian variance of the error. None stands for independent shots that
            are spread evenly, which have a tighter bound.
        unseen: a bound on the error that comes from states with no counts.
        borrows: whether it uses shots of other kinds, so that its error may follow theirs.
        square: where independent shots may count as 0, the mean of their squares.
        weight: there, the largest that one shot has in the mean.
    """

    value: float = 0.0
    shots: int = 0
    variance: float | None = None
    unseen: float = 0.0
    borrows: bool = False
    square: float | None = None
    weight: float = 0.0

    def spread(self, delta: float) -> float:
        """A bound on the variance of one shot."""
        if self.square is None:
            return 1.0
        return spread_bound(self.square, self.value, self.weight, delta)


def means_of(stage: Sequence[CircuitResult], scoring: Scoring) -> dict[str, Mean]:
    """For each kind of circuit that has counts."""
    if scoring.strata and not all(reading.is_drawn for reading in stage):
        return _over_strata(stage, scoring)
    by_kind: dict[str, list[CircuitResult]] = defaultdict(list)
    for reading in stage:
        by_kind[reading.kind].append(reading)
    means = {}
    for kind, readings in by_kind.items():
        if not any(reading.has_counts for reading in readings):
            continue
        if _is_even(readings):
            means[kind] = _pooled(readings, scoring)
        else:
            means[kind] = _by_state(kind, stage, scoring)
    return means


def error_of(means: Sequence[Mean], delta: float) -> float:
    """The radius for these one or two parts together. A part with no shots may be anything."""
    known = [mean for mean in means if mean.shots]
    if not known:
        return 1.0
    if all(mean.square is not None for mean in known):
        spreads = [mean.spread(FOR_THE_SPREAD * delta / len(known)) for mean in known]
        weight = max(mean.weight for mean in known)
        width = radius_by_spread(spreads, weight, (1 - FOR_THE_SPREAD) * delta)
    elif all(mean.variance is None for mean in known):
        width = radius(min(mean.shots for mean in known), delta, len(known))
    else:
        variances = [mean.variance or 1 / mean.shots for mean in known]
        variance = sum(variances) if any(mean.borrows for mean in known) else max(variances)
        width = general_radius(variance, delta, len(known))
    unseen = math.hypot(*(mean.unseen for mean in known))
    return math.hypot(width + unseen, len(means) - len(known))


def shots_by_spread(width: float, spread: float, delta: float, parts: int) -> int:
    """The shots for each part that :func:`error_of` needs, if their variance is at most this."""
    shots = max(int(spread / width**2), 10)
    while error_of([Mean(shots=shots, square=spread, weight=1 / shots)] * parts, delta) > width:
        shots += 1 + shots // 50
    return shots


def _over_strata(stage: Sequence[CircuitResult], scoring: Scoring) -> dict[str, Mean]:
    """Within a stratum the states have equal weights, so it is scored as a whole test is."""
    found, first = [], 0
    for states, _ in scoring.strata:
        own = [x for x in stage if first <= scoring.get_initial_state(x) < first + states]
        found.append(means_of(own, scoring._replace(states=states, strata=())))
        first += states
    shares = [share for _, share in scoring.strata]
    kinds = {kind for means in found for kind in means}
    nothing = Mean(unseen=1)
    return {kind: _weighted([x.get(kind, nothing) for x in found], shares) for kind in kinds}


def _weighted(means: list[Mean], shares: list[float]) -> Mean:
    pairs = list(zip(shares, means, strict=True))
    value = math.fsum(share * mean.value for share, mean in pairs)
    shots = [mean.shots for mean in means]
    if all(shots) and all(mean.variance is None for mean in means):
        extra = unevenness(shots, shares)
        if extra is not None:
            return Mean(value, sum(shots), unseen=extra)
    variance = sum(share**2 * (x.variance or 1 / x.shots) for share, x in pairs if x.shots)
    unseen = sum(share * mean.unseen for share, mean in pairs)
    found = Mean(value, sum(shots), variance, unseen, any(mean.borrows for mean in means))
    squares = [share * mean.square for share, mean in pairs if mean.square is not None]
    if len(squares) < len(means):
        return found
    return found._replace(square=sum(squares), weight=max(share * x.weight for share, x in pairs))


def _is_even(readings: Sequence[CircuitResult]) -> bool:
    """Whether the passes have given every variant the same number of shots."""
    shots: dict[int, int] = defaultdict(int)
    for reading in readings:
        if not reading.is_drawn:
            shots[reading.variant] += reading.measured_shots
    return len(set(shots.values())) <= 1


def _signed_sum(reading: CircuitResult, scoring: Scoring) -> float:
    """The sum of its results ±1, with a readout flip undone. The ``others`` count as 0."""
    is_flipped = reading.variant % scoring.flips
    return reading.ones - reading.zeros if is_flipped else reading.zeros - reading.ones


def _pooled(readings: Sequence[CircuitResult], scoring: Scoring) -> Mean:
    weight = sum(sum(reading.counts) for reading in readings)
    value = sum(_signed_sum(reading, scoring) for reading in readings) / weight
    shots = sum(reading.measured_shots for reading in readings)
    # The shots of a drawn variant are not independent. Their sum lies within ±n, so it adds n² to
    # the variance of the total, and not n.
    between = sum(x.measured_shots * (x.measured_shots - 1) for x in readings if x.is_drawn)
    if scoring.reads_all and shots and not between:
        square = sum(reading.zeros + reading.ones for reading in readings) / shots
        return Mean(value, shots, 1 / shots, square=square, weight=1 / shots)
    return Mean(value, shots, (shots + between) / shots**2 if between else None)


def _by_state(kind: str, stage: Sequence[CircuitResult], scoring: Scoring) -> Mean:
    """Each state that has counts gets the same weight, however many shots it has."""
    sums: dict[Cell, float] = defaultdict(float)
    shots: dict[Cell, int] = defaultdict(int)
    for reading in stage:
        if reading.has_counts:
            sums[reading.kind, reading.variant] += _signed_sum(reading, scoring)
            shots[reading.kind, reading.variant] += reading.measured_shots
    own = [cell for cell in shots if cell[0] == kind]

    # The estimate is Σ weight · (the mean of a cell). A flip changes a mean by the same amount in
    # every circuit, so the pairs that are whole show what a lone flip's partner would have given.
    pairs = _whole_pairs(shots) if scoring.flips == 2 else []
    flips = scoring.flips if pairs else 1
    seen = len({variant // flips for _, variant in own})
    weights: dict[Cell, float] = defaultdict(float)
    lone = 0.0  # the weight of lone flipped circuits, less that of lone plain ones
    for cell in own:
        if pairs and (kind, cell[1] ^ 1) not in shots:
            weights[cell] += 1 / seen
            lone += (1 if cell[1] % 2 else -1) / seen
        else:
            weights[cell] += 1 / (seen * flips)
    for plain, flipped in pairs:
        weights[plain] += lone / (2 * len(pairs))
        weights[flipped] -= lone / (2 * len(pairs))
    value = sum(weight * sums[cell] / shots[cell] for cell, weight in weights.items())
    variance = sum(weight**2 / shots[cell] for cell, weight in weights.items())
    mean = Mean(value, sum(shots[cell] for cell in own), variance, borrows=bool(lone))

    # The missing states could each be anywhere in [−1, 1]. Or, as a pass has a random order, those
    # that were seen are a sample without replacement (Serfling, 1974). Which bound is the better
    # is decided from the numbers of states alone.
    states = scoring.states * scoring.flips // flips
    missing = 1 - seen / states
    sampling = (1 - (seen - 1) / states) / seen
    if missing <= 2.5 * math.sqrt(sampling):
        return mean._replace(unseen=missing * (1 + abs(value)))
    return mean._replace(variance=variance + sampling)


def _whole_pairs(cells: Iterable[Cell]) -> list[tuple[Cell, Cell]]:
    """The circuits that have counts both without the flip and with it."""
    known = set(cells)
    plain = sorted((kind, variant) for kind, variant in known if variant % 2 == 0)
    return [((kind, x), (kind, x + 1)) for kind, x in plain if (kind, x + 1) in known]
