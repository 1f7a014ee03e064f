"""A trace or a matrix element as a sum of Gauss sums, one for each term of the sparse expansion."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

from ..._support import timings
from ..._support.limits import Cost
from ..._support.tolerance import ROUNDOFF
from ...algebra.gauss import ClosedForm, turn
from ...algebra.skein import Insertion
from ...algebra.theory import RegisterTheory, SpinTheory
from ...topology.manifold import Framed
from ..numbers.accuracy import Scaled, growth
from .expansion import Expansion, Space, expand, operators, states
from .expansion_size import expansion_size


class GaussSums(NamedTuple):
    """The sum of the forms, applied to the expansion of the insertions in a space."""

    space: Space
    forms: list[ClosedForm]
    insertions: list[Insertion]

    def surviving(self, table: Expansion, form: ClosedForm) -> Iterator[tuple[Any, int]]:
        """(c, k) for each term that contributes c · t^k, up to the constant factor of ``form``."""
        for point, (k, value) in table.items():
            if (exponent := form.exponent(*point)) is not None:
                yield value, (k + exponent) % self.space.order

    def in_floats(self) -> Scaled:
        """The value in double precision, with a bound on the rounding error."""
        order, bits = self.space.order, growth(self.insertions)
        if bits + max(form.square for form in self.forms).bit_length() > 1000:
            return Scaled(0j, math.inf)
        table = expand(self.space, self.insertions, complex, lambda c, k: c * turn(k, order))
        total, largest = 0j, 0.0
        for form in self.forms:
            terms = [value * turn(k, order) for value, k in self.surviving(table, form)]
            if terms:
                size = math.sqrt(form.square) * (1 / form.divisor)
                summed = complex(math.fsum(z.real for z in terms), math.fsum(z.imag for z in terms))
                total += size * turn(form.phase, 24) * summed
                largest += size
        return Scaled(total, (len(self.insertions) + 4) * ROUNDOFF * 2**bits * largest)

    def in_more_bits(self, floor: float = 0) -> Scaled:
        """The value in arbitrary precision, with enough bits to survive any cancellation."""
        from ..numbers.balls import evaluate

        size = max(form.bits for form in self.forms)
        # A ball in the complex plane is a box, which each rotation may widen by √2.
        return evaluate(
            self._in_balls, int(growth(self.insertions) + size) + len(self.insertions) // 2, floor
        )

    def _in_balls(self) -> Any:
        from ..numbers.balls import ball_number, ball_root, ball_turn

        space, forms, insertions = self
        power: Callable[[int], Any] = lru_cache(2**14)(lambda k: ball_turn(k, space.order))
        with _bar(space, insertions) as progress:
            table = expand(space, insertions, ball_number, lambda x, k: x * power(k), progress)
        return sum(
            ball_root(form.square)
            / form.divisor
            * ball_turn(form.phase, 24)
            * sum(value * power(k) for value, k in self.surviving(table, form))
            for form in forms
        )

    def value(self, task: str, advice: str, floor: float = 0) -> Scaled:
        """The value to the tolerance: in floats, and again in more bits if those cancelled."""
        closed_form_cost(self.space, self.insertions).require(task, advice)
        if (result := self.in_floats()).is_accurate(floor):
            return result
        closed_form_cost(self.space, self.insertions, precise=True).require(task, advice)
        return self.in_more_bits(floor)


@contextmanager
def _bar(space: Space, insertions: list[Insertion]) -> Iterator[Callable[[int], None]]:
    """In more bits, a sum that took a moment in floats may take many minutes."""
    if not insertions:  # then there is nothing to wait for, and tqdm need not be loaded
        yield lambda updates: None
        return
    from ..._support.progress import share_bar

    _, total = expansion_size(space, insertions)
    time = closed_form_cost(space, insertions, precise=True).nanoseconds
    with share_bar(time, f"{len(insertions)} loops in more bits") as advance:
        yield lambda updates: advance(updates / max(total, 1))


def trace_sums(theory: RegisterTheory, bundle: Framed, insertions: list[Insertion]) -> GaussSums:
    """The bundle's Z."""
    forms = [form.turned(bundle.phase) for form in theory._rho(bundle.g).traces(theory)]
    return GaussSums(operators(theory), forms, insertions)


def vacuum_sums(theory: SpinTheory, lens: Framed, insertions: list[Insertion]) -> GaussSums:
    """⟨vacuum| X |vacuum⟩, which is ⟨j| X |j⟩ − ⟨−j| X |j⟩ since X commutes with Π."""
    rho, j = theory._rho(lens.g), theory._vacuum
    plus, minus = (rho.row(theory, (row,)).turned(lens.phase) for row in (j, -j))
    return GaussSums(
        states(theory, (j,)), [plus, minus._replace(phase=minus.phase + 12)], insertions
    )


def closed_form_cost(space: Space, insertions: list[Insertion], *, precise: bool = False) -> Cost:
    """What the sum takes, in many digits if it is to be ``precise`` or would overflow."""
    terms, updates = expansion_size(space, insertions)
    words = space.order.bit_length() // 64
    bits = int(growth(insertions))
    step = timings.GAUSS_STEP + timings.GAUSS_WORD * words + timings.GAUSS_WORD_SQUARED * words**2
    entry = 600 + 50 * words
    if precise or bits > 900:
        step += timings.GAUSS_PRECISE + timings.GAUSS_PRECISE_BIT * bits
        entry += 300 + bits // 2
    return Cost((updates + 6 * terms + 60) * step, terms * entry)  # 60: setting up the Gauss sums
