"""Check that the mirror circuit's phase has not wrapped, since it is measured modulo 2π.

The test is turned by half of that phase, so a lost turn flips the sign of the estimate. We also
mirror the first 1/2, 1/4, … of the test. A phase that doubles from one prefix to the next cannot
pass 2π/3 without one of them landing between 2π/3 and 4π/3, where it is seen.

A larger drift is reported and not corrected. It acts on every qubit, so by then it has changed the
value by more than a phase.
"""

import cmath
import math
from collections.abc import Iterable, Sequence

from ..backends.driver import Driver
from ..backends.job_store import CircuitResult
from ..circuits.export import exported
from ..circuits.program import CONTROL, Program
from ..classical.numbers.confidence import radius
from ..synthesis.routine import Step, total
from .rounds import Round, Variants
from .runs.estimate_record import Scoring

_SHORTEST_PREFIX = 4  # CNOTs. A mirror of so few is assumed to turn by less than 4π/3
_MAX_PHASE = 2 * math.pi / 3
_SHOT_FRACTION = 0.05  # of the run, for all prefixes
_AMPLE_SHOTS, _MIN_SHOTS = 128, 32  # for each kind of circuit; a small run gets fewer than ample
_DRAWN_CIRCUITS = 4  # of each kind, where the test has several initial states
_DELTA = 0.01


def count_prefixes(program: Program) -> int:
    cnots = total(program.steps(), exact=False).cnots
    return max(math.ceil(math.log2(max(cnots, 1) / _SHORTEST_PREFIX)), 0)


def plan_prefixes(
    kinds: tuple[str, ...], run_shots: int, variants: Variants, driver: Driver
) -> list[Round]:
    """``run_shots`` is the size of the whole run, or 0 for expectation values."""
    if not kinds:
        return []
    if not run_shots:
        return [Round(kinds, variants.size, 0, True)]
    circuits = min(variants.size, _DRAWN_CIRCUITS)
    share = run_shots / len(kinds)
    shots = int(max(_SHOT_FRACTION * share, min(share / 4, _AMPLE_SHOTS), _MIN_SHOTS)) // circuits
    shots = min(max(shots, driver.min_shots), driver.max_shots)
    return [Round(kinds, circuits, shots, circuits == variants.size)]


def get_prefix_steps(steps: Sequence[Step], kind: str) -> list[Step]:
    """Return the steps of ``prefix<k>``, which end after 1/2^k of the test's CNOTs."""
    gates = exported(steps)
    start = next(index for index, gate in enumerate(gates) if CONTROL in gate.wires)
    ends = [start, *(i for i in range(start, len(gates)) if len(gates[i].wires) == 2)]
    level = int(kind.removeprefix("prefix").removesuffix("_imag"))
    return [gate.as_step() for gate in gates[: ends[round((len(ends) - 1) / 2**level)] + 1]]


def may_have_wrapped(
    mirror: complex, mirror_error: float, prefixes: Iterable[CircuitResult], scoring: Scoring
) -> bool:
    """Return whether the mirror, or that of a prefix, may be turned by more than 2π/3."""
    sums, weights = (dict.fromkeys(scoring.prefix_kinds, 0.0) for _ in range(2))
    is_sampled = False
    for circuit in prefixes:
        sums[circuit.kind] += (circuit.zeros - circuit.ones) * (-1) ** (circuit.variant % 2)
        weights[circuit.kind] += sum(circuit.counts)
        is_sampled |= circuit.shots > 0
    discs = [(mirror, mirror_error)]
    for real, imag in zip(scoring.prefix_kinds[::2], scoring.prefix_kinds[1::2], strict=True):
        if not (shots := min(weights[real], weights[imag])):
            return True
        mean = complex(sums[real] / weights[real], sums[imag] / weights[imag])
        discs.append((mean, radius(int(shots), _DELTA, 2) if is_sampled else mirror_error))
    return any(
        error >= abs(mean) or abs(cmath.phase(mean)) + math.asin(error / abs(mean)) > _MAX_PHASE
        for mean, error in discs
    )
