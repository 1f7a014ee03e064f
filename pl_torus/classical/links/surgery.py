"""Z of a surgery, from the coloured sum.

Z = S₀₀ κ^framing Σ_c J(L; c) Π_i ⟨c_i| ρ(gluing_i) |vacuum⟩
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from flint import acb, arb, fmpq

from ..._support import timings
from ..._support.caches import Cache
from ..._support.limits import Cost
from ...algebra.gauss import Turn, turn
from ...algebra.theory import SO3, SU2, SpinTheory
from ...algebra.words import LETTERS, Matrix
from ...topology.forms import brown_invariant
from ...topology.pieces import Surgery
from ..numbers.accuracy import Scaled
from ..numbers.balls import ball_turn
from ..numbers.cyclotomic import Cyclotomic
from ..numbers.entries import Entries, Spins, as_cyclotomic
from .exact import exact_sum_of, least_exact_cost
from .floats import float_sum
from .more_bits import Accuracy, Budget, product_in_more_bits, repaired
from .problem import NARROWER, ColouredSum, table_cost
from .remembered import surgery_sum

_COLUMNS: Cache[tuple[SpinTheory, Matrix], Entries] = Cache(2**24)


class _SurgerySum(NamedTuple):
    """Z = √square · e(phase / 24) · kappa · the sphere's one entry · the problem's sum.

    Attributes:
        theory: that in which the sum is done.
    """

    theory: SpinTheory
    problem: ColouredSum
    square: Fraction
    phase: int
    kappa: Turn
    sphere: Entries

    @property
    def factor(self) -> Scaled:
        """All that multiplies the sum."""
        halves = (self.square.numerator.bit_length() - self.square.denominator.bit_length()) // 2
        size = math.sqrt(self.square / Fraction(4) ** halves)
        gap = _compute_sphere_gap(self.theory)
        return Scaled(size * turn(self.phase, 24) * complex(self.kappa) * gap, 0, halves)

    @property
    def sphere_powers(self) -> tuple[int, int]:
        return int(self.sphere.plus[0]), int(self.sphere.minus[0])

    def ball_factor(self) -> acb:
        """The same, at FLINT's present precision."""
        plus, minus = (ball_turn(power, self.theory.order) for power in self.sphere_powers)
        phase = ball_turn(self.phase + self.kappa.phase, 24)
        size = arb(fmpq(*self.square.as_integer_ratio())).sqrt()
        return size * phase * ball_turn(self.kappa.power, self.kappa.order) * (plus - minus)


def surgery_value(theory: SpinTheory, surgery: Surgery, floor: float) -> Scaled:
    """Z to within the tolerance of max(|Z|, 2^floor)."""
    parts, task = _as_a_sum(theory, surgery), _task(theory, surgery)
    if parts is None:
        return Scaled(0j, 0)
    factor = parts.factor
    result = surgery_sum(parts.theory, parts.problem, task).times(factor)
    return repaired(result, parts.theory, [parts.problem], factor, floor, task)


def surgery_ball(theory: SpinTheory, surgery: Surgery, accuracy: Accuracy) -> acb:
    """Z in as many bits as are asked for."""
    parts, task = _as_a_sum(theory, surgery), _task(theory, surgery)
    if parts is None:
        return acb(0)
    budget = Budget(task)
    return product_in_more_bits(parts.theory, [parts.problem], parts.ball_factor, accuracy, budget)


def surgery_exact(theory: SpinTheory, surgery: Surgery) -> Cyclotomic:
    parts = _as_a_sum(theory, surgery)
    if parts is None:
        return Cyclotomic(1, {})
    total = exact_sum_of(parts.theory, parts.problem, f"the exact {_task(theory, surgery)}")
    plus, minus = map(total.left_shift, parts.sphere_powers)
    return as_cyclotomic(parts.theory, plus - minus, parts.square, parts.phase, parts.kappa)


def surgery_cost(theory: SpinTheory, surgery: Surgery, is_exact: bool = False) -> Cost:
    """For an exact value, the least that it can be."""
    parts = _as_a_sum(theory, surgery)
    if parts is None:
        return Cost(timings.LINK_STEP, 0)
    if is_exact:
        return least_exact_cost(parts.theory, parts.problem)
    return float_sum(parts.problem).cost


def _task(theory: SpinTheory, surgery: Surgery) -> str:
    return f"Z of a surgery with {len(surgery.diagram.signs)} crossings in {theory}"


def _as_a_sum(theory: SpinTheory, surgery: Surgery) -> _SurgerySum | None:
    """None if Z is plainly 0."""
    table_cost(surgery.diagram, theory.N).require(_task(theory, surgery), NARROWER)
    colours = [range(0, theory.N - 1, theory._spin_step)] * len(surgery.slopes)
    outline = ColouredSum(surgery.diagram, colours, theory.N - 2)
    outline.refuse_if_plainly_too_large(_task(theory, surgery))
    if isinstance(theory, SU2) and theory.N % 2:
        return _through_whole_spins(theory, surgery)
    return _over_all_colours(theory, surgery)


def _over_all_colours(theory: SpinTheory, surgery: Surgery) -> _SurgerySum:
    columns = [get_column(theory, gluing) for gluing in surgery.gluings]
    sphere = _sphere_entry(theory)
    colours = [range(0, theory.N - 1, theory._spin_step)] * len(columns)
    return _SurgerySum(
        theory,
        ColouredSum(surgery.diagram, colours, theory.N - 2, columns),
        Fraction(1, math.prod(each.thinning for each in (sphere, *columns))),
        sum(each.phase for each in (sphere, *columns)),
        theory._kappa(surgery.framing),
        sphere,
    )


def _through_whole_spins(theory: SU2, surgery: Surgery) -> _SurgerySum | None:
    """For odd N, SU2 is SO3 times a theory with two anyons, which halves each component's colours.

    That is due to Kirby and Melvin. The second anyon has the twist i^ε, and its part of Z is a
    Gauss sum: √2^(ν − 1) · exp(2πi ε (β − signature) / 8). At some roots the two theories' S₀₀ have
    opposite signs, and Z has that sign to the power 1 + b₁, for the rank b₁ of the homology.
    """
    gauss_sum = brown_invariant(surgery.form)
    if gauss_sum is None:
        return None
    whole_spins = SO3(theory.N, root=theory.root)
    parts = _over_all_colours(whole_spins, surgery)
    beta, nullity = gauss_sum
    epsilon = 1 if theory.root * (theory.N - 2) % 4 == 1 else -1
    phase = parts.phase + 3 * epsilon * (beta - surgery.inertia.signature)
    if (_sphere(theory) * _sphere(whole_spins)).real < 0:
        phase += 12 * (1 + len(surgery.form) - surgery.inertia.rank)
    return parts._replace(square=parts.square * Fraction(2) ** (nullity - 1), phase=phase)


def get_column(theory: SpinTheory, gluing: Matrix) -> Entries:
    """Return ρ(gluing) |vacuum⟩. A table of surgeries has few distinct slopes."""

    def compute_column() -> Entries:
        spins = Spins(theory)
        return spins.entries(gluing, spins.labels, spins.labels[:1])

    return _COLUMNS.get((theory, gluing), compute_column, lambda x: 1000 + 2 * x.plus.nbytes)


@lru_cache(maxsize=64)
def _sphere_entry(theory: SpinTheory) -> Entries:
    spins = Spins(theory)
    return spins.entries(LETTERS["S"], spins.labels[:1], spins.labels[:1])


@lru_cache(maxsize=64)
def _compute_sphere_gap(theory: SpinTheory) -> complex:
    return complex(_sphere_entry(theory).differences(theory.order)[0])


@lru_cache(maxsize=64)
def _sphere(theory: SpinTheory) -> complex:
    return complex(_sphere_entry(theory).as_complex(theory.order)[0])
