"""Estimates from random signs: the classical rivals of the Hadamard tests."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from ..._support import timings
from ..._support.checks import Curve, Pair, Whole
from ..._support.limits import Cost
from ...algebra.base import Theory
from ...algebra.gauss import turn
from ...algebra.skein import Insertion, Loop, as_insertions, at_first_root, in_floats, norm
from ...algebra.theory import on_a_register
from ...topology.manifold import ManifoldLike
from ...topology.spaces import read_space
from ..counting.curves import as_colinear, as_curve_product
from ..numbers.confidence import general_radius, radius, shots_for
from ..numbers.estimates import Estimate, as_float, checked_request, require_shots, scale_of
from .closed_form import trace_sums

_BATCH = 2**16


def sample_wrt(
    theory: Theory,
    g: ManifoldLike,
    loops: Iterable[Loop] = (),
    *,
    epsilon: float | None = None,
    delta: float = 0.05,
    shots: int | None = None,
    seed: int | None = None,
    framing: str | None = None,
) -> Estimate:
    """Estimate a bundle's Z by drawing one term of each loop, and taking the trace in closed form.

    Each sample is at most 2^m · max |Tr(ρ(g) e(w))| for m loops. The samples that are needed grow
    as the square of that.

    Args:
        theory: ``SU2(N)``, ``SO3(N)`` or ``Weyl(N)``.
        g: a torus bundle, as anything that :class:`Monodromy` accepts, or as a :class:`Manifold`.
        loops: curves (p, s) or :class:`Skein` elements; ``loops[0]`` acts first.
        epsilon: the bound wanted on |value − truth|. Give this or ``shots``.
        delta: the probability with which the bound may fail.
        shots: how many samples to draw.
        seed: makes the estimate repeatable.
        framing: ``"canonical"`` for the literature's phase, or ``"representation"`` for the plain
            trace, which is the default for a monodromy.

    Returns:
        The value, with the bound on its error.

    Raises:
        TypeError: if the theory is an ``Anyons``.
        ValueError: if an argument cannot be read, or neither ``epsilon`` nor ``shots`` is given.
        LimitError: if the samples would pass :data:`limits`.

    >>> est = pt.sample_wrt(pt.SU2(5), "RL", [(1, 0), (0, 1)], epsilon=0.1, seed=1)
    >>> abs(est.value - pt.wrt(pt.SU2(5), "RL", [(1, 0), (0, 1)])) <= est.error <= 0.1
    True
    """
    theory = on_a_register(theory, "sample_wrt")
    insertions = as_insertions(loops)
    bundle = read_space(theory, g, framing).as_bundle(theory, bool(insertions))
    _, forms, insertions = trace_sums(theory, bundle, at_first_root(theory, insertions))
    sizes = [Fraction(math.isqrt(form.square << 128), form.divisor << 64) for form in forms]
    scale = as_float(scale_of(map(norm, insertions), sum(sizes)))
    shares = [float(size / sum(sizes)) for size in sizes]

    def trace(w: Pair) -> complex:
        return sum(
            share * turn(form.phase, 24) * turn(exponent, theory.order)
            for share, form in zip(shares, forms, strict=True)
            if (exponent := form.exponent(*w)) is not None
        )

    terms = _RandomTerms(insertions, theory.order, trace, wraps=True)
    total = terms.total if scale else lambda *_: 0j
    return _sample(total, scale, 2, terms.nanoseconds, epsilon, delta, shots, seed)


class _RandomTerms:
    """Draws one term of each insertion, multiplies them to t^k e(w), and reads t^k · read(w)."""

    def __init__(
        self, insertions: list[Insertion], order: int, read: Callable[[Pair], complex], wraps: bool
    ) -> None:
        self._insertions, self._order, self._read = insertions, order, read
        reach = sum(
            max((abs(x) for term in each for x in term[:2]), default=0) for each in insertions
        )
        self._modulus = order if wraps else None
        small = order < 2**30 and (wraps or reach < 2**30)
        self._integers = np.int64 if small else object
        each_loop = timings.SAMPLE_LOOP if small else timings.SAMPLE_LONG_LOOP
        self.nanoseconds = timings.SAMPLE + len(insertions) * each_loop

    def total(self, rng: np.random.Generator, count: int) -> complex:
        order = self._order

        def wrapped(x: Any) -> Any:
            return x % self._modulus if self._modulus else x

        r, u, k = np.zeros((3, count), self._integers)
        phases = np.ones(count, complex)
        for insertion in self._insertions:
            weights = np.array(in_floats(insertion)[0])
            terms = [(wrapped(p), wrapped(s), power % order) for p, s, power, _ in insertion]
            drawn = rng.choice(len(insertion), count, p=np.abs(weights) / np.abs(weights).sum())
            p, s, power = np.array(terms, self._integers)[drawn].T
            r, u, k = wrapped(r + p), wrapped(u + s), (k + power + p * u - s * r) % order
            phases *= np.exp(1j * np.angle(weights))[drawn]
        phases *= np.exp(2j * np.pi * (k / order).astype(float))
        table: Counter[Any] = Counter()
        for w, phase in zip(zip(r.tolist(), u.tolist(), strict=True), phases.tolist(), strict=True):
            table[w] += phase
        return sum(self._read(w) * phase for w, phase in table.items())


def sample_coefficient(
    a: Iterable[Whole | Curve],
    z: Whole | Curve,
    *,
    theory: Theory | None = None,
    epsilon: float | None = None,
    delta: float = 0.05,
    shots: int | None = None,
    seed: int | None = None,
) -> Estimate:
    """Estimate :func:`coefficient` by drawing random signs.

    Args:
        a: whole numbers; or with a theory, curves (p, s).
        z: the target, of the same kind.
        theory: fixes t, for curves that do not lie on one line.
        epsilon: the bound wanted on |value − truth|. Give this or ``shots``.
        delta: the probability with which the bound may fail.
        shots: how many samples to draw.
        seed: makes the estimate repeatable.

    Returns:
        The value, with the bound on its error.

    Raises:
        TypeError: if the theory is an ``Anyons``.
        ValueError: if an argument cannot be read, or neither ``epsilon`` nor ``shots`` is given.
        LimitError: if the samples would pass :data:`limits`.

    >>> est = pt.sample_coefficient([1, 1, 1, 1], 0, epsilon=0.4, seed=1)
    >>> round(est.value.real)
    6
    """
    if theory is not None:
        theory, curves, (p, s) = as_curve_product(a, z, theory)
        terms = _RandomTerms(
            at_first_root(theory, as_insertions(curves)),
            theory.order,
            (theory.root * p, s).__eq__,
            wraps=False,
        )
        scale = as_float(2 ** len(curves))
        return _sample(terms.total, scale, 2, terms.nanoseconds, epsilon, delta, shots, seed)
    a, z = as_colinear(a, z)
    integers = np.int64 if sum(map(abs, a)) + abs(z) < 2**63 else object

    def total(rng: np.random.Generator, count: int) -> float:
        sums = np.zeros(count, integers)
        for entry in a:
            sums += np.array([entry, -entry], integers)[rng.integers(2, size=count)]
        return float(np.count_nonzero(sums == z))

    step = len(a) * (10 if integers is np.int64 else 80)
    return _sample(total, as_float(2 ** len(a)), 1, step, epsilon, delta, shots, seed, reach=0.5)


def _sample(
    total: Callable[[np.random.Generator, int], complex],
    scale: float,
    parts: int,
    nanoseconds: int,
    *request: Any,
    reach: float = 1.0,
) -> Estimate:
    """Average samples in the unit disc, or real ones with two values 2 · ``reach`` apart."""
    epsilon, delta, shots, seed = checked_request(*request)
    if shots is None:
        if epsilon is None:
            raise ValueError("a sampled estimate needs epsilon or shots")
        shots = shots_for(epsilon, delta, scale * reach, parts, general=parts == 2)
    advice = "try a larger epsilon, or an exact method"
    require_shots(shots, scale, advice)
    Cost(shots * nanoseconds, 0).require("this sampled estimate", advice)
    rng = np.random.default_rng(seed)
    mean = sum(total(rng, min(_BATCH, shots - done)) for done in range(0, shots, _BATCH)) / shots
    mean = complex(mean) if parts == 2 else mean
    error = (
        scale
        * reach
        * (general_radius(1 / shots, delta, 2) if parts == 2 else radius(shots, delta, 1))
    )
    return Estimate(scale * mean, error, mean, shots, shots, delta)
