"""The T gates that an error-corrected computer needs for a circuit."""

import math
from collections import Counter
from collections.abc import Iterable

from pennylane import estimator

from ..synthesis.routine import Gate, Leaf, Routine, Step, Tally, expanded, rotation_tally
from .export import exported

_ROUNDING = 1e-12  # radians, by which an angle from PennyLane's synthesis may miss


def t_gates(t_angles: int, other_angles: int, precision: float) -> int:
    """``qml.estimator`` prices one rotation, as it would list every gate of a whole circuit."""
    gate_set = {"T", "S", "Z", "CNOT", "Hadamard"}
    each = estimator.estimate(estimator.RZ(precision=precision), gate_set=gate_set).gate_counts["T"]
    return other_angles * each + t_angles


def t_gates_within(pieces: Iterable[tuple[list[Step], int]], budget: float) -> int:
    """For steps that are each repeated so often, with this error in all.

    Errors add up at worst, so each rotation that is not exact gets an equal share. One that lies
    within its share of a multiple of π/4 is replaced by that.
    """
    leaves = [(_tally_of(leaf), leaf, times) for leaf, times in _leaves(pieces).items()]
    share = budget / max(sum(tally.other_angles * times for tally, _, times in leaves), 1)
    t_angles = other_angles = 0
    for exact, leaf, times in leaves:
        own = exact
        if exact.other_angles:
            rounding = 0 if isinstance(leaf[0], Gate) else _ROUNDING
            own = rotation_tally(_angles_of(*leaf), min(max(share, rounding), math.pi / 8))
        t_angles += own.t_angles * times
        other_angles += own.other_angles * times
    return t_gates(t_angles, other_angles, share)


def _leaves(pieces: Iterable[tuple[list[Step], int]]) -> Counter[tuple[Routine, bool]]:
    """How often each occurs, or its adjoint. Equal routines of one depth are expanded once."""
    found: Counter[tuple[Routine, bool]] = Counter()
    waiting = found.copy()
    for steps, times in pieces:
        for step in steps:
            waiting[step.routine, step.adjoint] += times
    while waiting:
        these, waiting = waiting, Counter()
        for (routine, adjoint), times in these.items():
            if isinstance(routine, Leaf):
                found[routine, adjoint] += times
                continue
            for step in expanded(routine):
                waiting[step.routine, step.adjoint != adjoint] += times
    return found


def _tally_of(leaf: tuple[Routine, bool]) -> Tally:
    return leaf[0].tally(exact=True, adjoint=leaf[1])


def _angles_of(leaf: Routine, adjoint: bool) -> list[float]:
    if isinstance(leaf, Gate):
        return leaf.angles
    gates = exported([leaf.on(*range(leaf.width), adjoint=adjoint)])
    return [gate.angle for gate in gates if gate.angle is not None]
