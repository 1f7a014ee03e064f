"""Diagonal unitaries, given by a polynomial in the bits."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .polynomial import Poly, set_bits
from .routine import CNOT, Gate, Routine, Step
from .statevector import Labels, State, reserve

FINE = 2**53  # the denominator for angles that are not rational


@dataclass(frozen=True)
class Phase(Routine):
    """|x⟩ ↦ exp(2πi · poly(x) / denominator) |x⟩.

    A product of k bits is 2^(1−k) times the alternating sum of the parities of its subsets. So the
    phase is a set of rotations, each on a wire that CNOTs have made hold one parity.
    """

    poly: Poly
    denominator: int

    @property
    def width(self) -> int:
        return max(self.poly.terms).bit_length()

    def act(self, state: State, wires: Labels, adjoint: bool) -> bool:
        reserve(2 ** len(wires))
        diagonal = _small_diagonal(self) if self.width <= 14 else self.diagonal()
        state.multiply(wires, diagonal.conj() if adjoint else diagonal)
        return True

    def diagonal(self) -> NDArray:
        turns = self.poly.table(self.width, lambda c: _fraction(c, self.denominator), float)
        return np.exp(2j * np.pi * turns)

    def steps(self) -> list[Step]:
        angles = self._parity_angles()
        constant = self.poly.terms.get(0, 0)
        steps = [Gate("GlobalPhase", -angle(constant, self.denominator)).on()] if constant else []
        # Which wire of a parity collects it is free. Small networks are worth a second try.
        orders = (True, False) if len(angles) < 200 else (True,)
        return steps + min((list(_network(angles, highest)) for highest in orders), key=len)

    def _parity_angles(self) -> dict[int, float]:
        degree = max(mask.bit_count() for mask in self.poly.terms)
        weights: dict[int, int] = defaultdict(int)
        for mask, coefficient in self.poly.terms.items():
            share = coefficient << (degree + 1 - mask.bit_count())
            subset = mask
            while subset:
                weights[subset] += share if subset.bit_count() % 2 else -share
                subset = (subset - 1) & mask
        turn = self.denominator << degree
        for mask in [mask for mask in weights if mask & (mask - 1)]:
            if weights[mask] % turn == turn // 2:  # a sign on a parity is a sign on each bit
                weights[mask] = 0
                for wire in set_bits(mask):
                    weights[1 << wire] += turn // 2
        return {mask: angle(weight, turn) for mask, weight in weights.items() if weight % turn}


_small_diagonal = lru_cache(maxsize=64)(Phase.diagonal)  # a run repeats them in every job


def phase(poly: Poly, denominator: int) -> list[Step]:
    """A :class:`Phase` on the wires that matter, or nothing if there are no terms."""
    poly = poly.without_multiples(denominator)
    if not (wires := poly.wires):
        return Phase(poly, denominator).steps() if poly else []
    return [Phase(poly.renamed({w: i for i, w in enumerate(wires)}), denominator).on(*wires)]


def relative_phase(poly: Poly, denominator: int) -> list[Step]:
    """As :func:`phase`, up to a diagonal that is independent of wire 0.

    The last diagonal of a Hadamard test needs no more. Giving each branch half of the phase, with
    opposite signs, removes every parity that lacks the control.
    """
    difference = Poly({mask - 1: c for mask, c in poly.terms.items() if mask & 1})
    balanced = difference.without_multiples(denominator) * Poly({0: -1, 1: 2})
    return phase(balanced - balanced.terms.get(0, 0), 2 * denominator)


def angle(numerator: int, denominator: int) -> float:
    return math.tau * _fraction(numerator, denominator)


def _fraction(numerator: int, denominator: int) -> float:
    """The fraction of a turn, reduced as integers to between −½ and ½."""
    return ((numerator + denominator // 2) % denominator - denominator // 2) / denominator


def _network(angles: dict[int, float], highest: bool) -> Iterator[Step]:
    """For each target, a greedy tour through the parities that it collects, and back."""
    tours: dict[int, dict[int, float]] = defaultdict(dict)
    for mask, theta in sorted(angles.items()):
        target = (mask if highest else mask & -mask).bit_length() - 1
        tours[target][mask ^ 1 << target] = theta
    for target, stops in sorted(tours.items()):
        held = 0
        while stops or held:
            stop = _nearest(held, stops)
            yield from (CNOT.on(wire, target) for wire in set_bits(held ^ stop))
            if stops:
                yield Gate("PhaseShift", stops.pop(stop)).on(target)
            held = stop


def _nearest(held: int, stops: dict[int, float]) -> int:
    """The closest of the next few stops. They are sorted, so that close ones tend to be near."""
    return min(itertools.islice(stops, 32), key=lambda stop: (stop ^ held).bit_count(), default=0)
