"""The circuit of a Hadamard test, as a value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from .._support import timings
from .._support.limits import Cost
from ..algebra.gauss import Turn
from ..algebra.register import bits_for
from ..synthesis.phase import phase
from ..synthesis.polynomial import Poly
from ..synthesis.routine import Step, total
from ..synthesis.translation import closed

CONTROL = 0  # the wire that is measured
ON = Poly.all_of([CONTROL])
NARROWER = "try ancillas='counter', mixed_state='sampled' or a lower max_work_wires"


class Stratum(NamedTuple):
    """So many initial states in a row have equal weights, which add up to this share."""

    states: int
    share: float


def _no_steps(_: int) -> list[Step]:
    return []


class Mixture(NamedTuple):
    """The initial states that a test averages over. Each leaves the control in |+⟩.

    Attributes:
        typical: the state whose circuit stands for all, when gates are counted or laid out.
        finish: what follows the body, where that depends on the state.
        strata: the states' weights, unless they are all equal.
    """

    size: int
    prepare: Callable[[int], list[Step]]
    typical: int = 0
    finish: Callable[[int], list[Step]] = _no_steps
    strata: tuple[Stratum, ...] = ()

    @property
    def weights(self) -> list[float]:
        strata = self.strata or [Stratum(self.size, 1)]
        return [share / states for states, share in strata for _ in range(states)]


@dataclass(frozen=True)
class Program:
    """After a state of the mixture and then the body, ⟨X⟩ + i⟨Y⟩ on the control is value / scale.

    The last ``work`` of the ``width`` wires are work wires, and ``reference`` others purify.
    """

    mixture: Mixture
    body: tuple[Step, ...]
    width: int
    work: int
    reference: int
    scale: Any
    shifts_only: bool = False  # whether the body does no more than move and turn amplitudes
    narrower: str = NARROWER  # advice for a user whose device is too small
    idles_at_zero: bool = False  # whether, where the control is 0, every wire ends in |0⟩
    reads_all: bool = False  # whether a run measures every wire

    @property
    def wires_read(self) -> range:
        return range(self.width if self.reads_all else CONTROL + 1)

    def steps(self, state: int | None = None) -> list[Step]:
        state = self.mixture.typical if state is None else state
        return [*self.mixture.prepare(state), *self.body, *self.mixture.finish(state)]

    @property
    def spread(self) -> int:
        """log₂ of a bound on the number of amplitudes that are not zero, once :meth:`closed`.

        Without a shear, the register stays a function of the reference and the ancillas. Two bits
        are left over for the sign of an odd state and for the indices of a sparse one.
        """
        return self.width - self.work - (max(self.reference - 2, 0) if self.shifts_only else 0)

    @cached_property
    def gates(self) -> int:
        """About how many gates it has."""
        tally = total(self.steps(), exact=False)
        return tally.cnots + tally.rotations + self.width

    def turned(self, by: Turn) -> Program:
        """The same test for its value times a root of unity."""
        gates = phase((by.phase * by.order + 24 * by.power) * ON, 24 * by.order)
        return replace(self, body=(*gates, *self.body))

    def closed(self) -> Program:
        """The same test with every work wire returned to |0⟩, as amplitude estimation needs."""
        return replace(self, body=tuple(map(closed, self.body)))


@dataclass(frozen=True)
class _Fixed:
    """The only state of a pure mixture. A class, so that tests can be pickled."""

    steps: tuple[Step, ...]

    def __call__(self, _: int) -> list[Step]:
        return list(self.steps)


def pure(steps: Sequence[Step]) -> Mixture:
    return Mixture(1, _Fixed(tuple(steps)))


def require_size(modulus: int, loops: int, ancillas: int = 0) -> None:
    """Refuse a circuit too large to build: O(log² M) gates a part, as polynomials in its wires."""
    bits = bits_for(modulus)
    fixed, each = bits**2 * (200 + bits), (200 + 20 * bits) * (1 + ancillas // 2000)
    Cost(timings.BUILD_STEP * (fixed + loops * each), 40 * fixed + 30 * loops * each).require(
        "building this circuit", "try a smaller N, fewer loops or ancillas='counter'"
    )


class WireCounter:
    """Hands out wires in order, after the control."""

    def __init__(self) -> None:
        self.used = CONTROL + 1

    def take(self, count: int) -> range:
        self.used += count
        return range(self.used - count, self.used)

    def beyond(self, steps: Sequence[Step]) -> int:
        """How many wires the steps use that were not handed out: their work wires."""
        return max([self.used - 1, *(w for step in steps for w in step.wires)]) + 1 - self.used
