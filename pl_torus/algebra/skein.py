"""The skein algebra of the torus, inside the non-commutative torus (Frohman and Gelca)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple
from fractions import Fraction
from typing import Any, NamedTuple

from .._support import timings
from .._support.checks import Curve, Pair, Whole, is_pair, ordered, pair, rational, shown, whole
from .._support.limits import Cost, require
from ..stored.pickles import Recipe, recipe
from .base import Theory
from .theory import SO3, on_a_register
from .weights import Scalar, Weight, as_exact_parts, as_weight, bits, from_exact_parts, log2

_PRODUCT = 300  # bytes for each pair of terms in a product
_START = 4096  # loops
_SEPARATE = "pass the factors as separate loops"


class Term(NamedTuple):
    """weight · t^power · e(p, s)."""

    p: int
    s: int
    power: int
    weight: Weight


# A skein element in the Weyl basis. With e(v) it holds e(−v), at the same power and weight.
type Insertion = tuple[Term, ...]


class Skein:
    """A linear combination Σ c · B(p, s) of curves on the torus, where B(v) = e(v) + e(−v).

    Args:
        curves: a mapping from pairs (p, s) to numbers, or one pair. By default the sum is 0.

    Raises:
        TypeError: if a coefficient is no number, or a curve is no pair of whole numbers.

    Sums, powers and products follow the Frohman–Gelca rule with t left symbolic, so one element
    serves every theory and level. In ``x * y``, ``y`` acts first. A plain number stands for that
    multiple of the empty link, and B(0, 0) = 2. Coefficients are never rounded, even floats.

    >>> pt.Skein((1, 0)) * pt.Skein((0, 1))
    t^-1 B(1, -1) + t B(1, 1)
    >>> pt.Skein((1, 0)) ** 2 - 2 == pt.Skein((2, 0))
    True
    """

    __array_ufunc__ = None  # so that a NumPy scalar times a Skein is a Skein

    def __init__(self, curves: Mapping[Pair, Scalar] | Curve | Skein | None = None) -> None:
        if isinstance(curves, Skein):
            self._terms: Insertion = curves._terms
            return
        if not isinstance(curves, Mapping):
            curves = {} if curves is None else {pair(curves, "a curve"): 1}
        self._terms = _collect(
            term
            for curve, weight in curves.items()
            for term in _curve(pair(curve, "a curve"), as_weight(weight))
        )

    @classmethod
    def wilson_loop(
        cls, curve: Curve, spin: float | Fraction, theory: Theory | None = None
    ) -> Skein:
        """The Wilson loop of spin 0, ½, 1, … along a curve.

        Args:
            curve: the pair v = (p, s).
            spin: a whole or half number, of any numeric type.
            theory: B(v) carries spin ½, except in ``SO3``, whose B(v) is ``SU2``'s B(2v). Pass the
                theory to get that convention.

        Returns:
            The loop, as a sum of multiples of the curve.

        Raises:
            ValueError: if twice the spin is not whole, or ``SO3`` is given a half spin.

        >>> pt.Skein.wilson_loop((1, 0), 1)
        1 + B(2, 0)
        >>> pt.Skein.wilson_loop((1, 0), 1, pt.SO3(5))
        1 + B(1, 0)
        """
        p, s = pair(curve, "curve")
        twice = whole(2 * (rational(spin) or spin), "twice the spin", least=0)
        require("memory", 400 * twice, f"a Wilson loop of spin {shown(spin)}", "try a lower spin")
        multiples = range(-twice, twice + 1, 2)
        if theory is not None and isinstance(on_a_register(theory, "Skein.wilson_loop"), SO3):
            if twice % 2:
                raise ValueError(f"{theory} has whole spins only; got {spin}")
            multiples = range(-twice // 2, twice // 2 + 1)
        return cls._of(Term(k * p, k * s, 0, 1) for k in multiples)

    @classmethod
    def _of(cls, terms: Iterable[Term]) -> Skein:
        result = cls()
        result._terms = _collect(terms)
        return result

    def threaded(self, n: int) -> Skein:
        """The Chebyshev polynomial Tₙ of this element: T₀ = 2, T₁ = x, Tₙ₊₁ = x Tₙ − Tₙ₋₁.

        For a curve B(p, s), that is B(np, ns).

        Args:
            n: a whole number that is not negative. It may be of any size.

        Returns:
            Tₙ of this element.

        Raises:
            LimitError: if the result would have too many terms.

        >>> pt.Skein((1, 2)).threaded(10**20)
        B(100000000000000000000, 200000000000000000000)
        """
        low, high = _lift(2), self  # Tₖ and Tₖ₊₁, for k the leading bits of n
        digits = f"{whole(n, 'n', least=0):b}"
        for done, bit in enumerate(digits, 1):
            before = low
            middle = low * high - self
            low, high = (middle, high * high - 2) if bit == "1" else (low * low - 2, middle)
            _require_room(before, low, len(digits) - done)
        return low

    def __add__(self, other: Skein | Scalar) -> Skein:
        return self._of(self._terms + _lift(other)._terms)

    __radd__ = __add__

    def __neg__(self) -> Skein:
        return self * -1

    def __sub__(self, other: Skein | Scalar) -> Skein:
        return self + -_lift(other)

    def __rsub__(self, other: Skein | Scalar) -> Skein:
        return -self + other

    def __mul__(self, other: Skein | Scalar) -> Skein:
        right = _lift(other)._terms
        require("memory", _PRODUCT * len(self._terms) * len(right), "this skein product", _SEPARATE)
        return self._of(
            Term(p + r, s + u, j + k + p * u - s * r, a * b)
            for p, s, j, a in self._terms
            for r, u, k, b in right
        )

    __rmul__ = __mul__  # reached with a number on the left, which commutes

    def __truediv__(self, divisor: Scalar) -> Skein:
        return self * (Fraction(1) / as_weight(divisor))

    def __pow__(self, exponent: int) -> Skein:
        result = _lift(1)
        digits = f"{whole(exponent, 'the exponent', least=0):b}"
        for done, bit in enumerate(digits, 1):
            before = result
            result = result * result * (self if bit == "1" else 1)
            _require_room(before, result, len(digits) - done)
        return result

    def __reduce__(self) -> Recipe:
        """Its terms as plain numbers, since no constructor takes a power of t."""
        terms = [(p, s, power, *as_exact_parts(weight)) for p, s, power, weight in self._terms]
        return (*recipe(type(self)), terms)  # type: ignore[return-value]

    def __setstate__(self, state: list[tuple] | dict[str, Insertion]) -> None:
        if isinstance(state, dict):  # as the first two releases stored it
            self._terms = tuple(t._replace(weight=as_weight(t.weight)) for t in state["_terms"])
        else:
            self._terms = tuple(Term(p, s, k, from_exact_parts(*rest)) for p, s, k, *rest in state)

    def __eq__(self, other: object) -> bool:
        return self._terms == other._terms if isinstance(other, Skein) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._terms)

    def __repr__(self) -> str:
        parts = []
        for p, s, power, weight in self._terms:
            if (p, s) >= (0, 0):
                factors = [] if power == 0 else ["t" if power == 1 else f"t^{power}"]
                factors += [f"B({p}, {s})"] if p or s else []
                parts.append((weight, " ".join(factors)))
        return written_sum(parts)


type Loop = Skein | Iterable[Whole | str | Iterable[Whole]]  # a curve, or (p, s, anyon)


def written_sum(parts: Iterable[tuple[Any, str]], times: str = " ") -> str:
    """Σ weight · symbol as text, without the coefficients 1 and −1."""
    texts = []
    for weight, symbol in parts:
        if symbol and weight in (1, -1):
            texts.append(symbol if weight == 1 else f"-{symbol}")
        else:
            texts.append(f"{weight}{times}{symbol}" if symbol else str(weight))
    return " + ".join(texts).replace("+ -", "- ") or "0"


def listed_loops(loops: Iterable[Loop]) -> list[Loop]:
    """A caller's ``loops`` as a list, with its items not yet read."""
    return ordered(loops, "loops", "a list of pairs or Skein elements, such as [(1, 0)]")


def as_insertions(
    loops: Iterable[Loop], cost: Callable[[list[Insertion]], Cost] | None = None
) -> list[Insertion]:
    """A caller's ``loops``, each a pair or a :class:`Skein`, in the Weyl basis.

    A very long list takes seconds to read. So the ``cost`` of its start is scaled up and checked
    first, which errs low: no loop costs less than those before it.
    """
    items = listed_loops(loops)
    if cost is not None and (halves := len(items) // (2 * _START)):
        time, memory = astuple(cost(as_insertions(items[:_START])))
        task = f"even a part of the work on {len(items)} loops"
        Cost(time * halves, memory).require(task, "try fewer loops or a smaller N")
    insertions: list[Insertion] = []
    made: dict[Pair, Insertion] = {}
    for loop in items:
        if isinstance(loop, Skein):
            insertions.append(loop._terms)
            continue
        curve = loop if is_pair(loop) else pair(loop, f"loops[{len(insertions)}]")
        if curve not in made:
            made[curve] = _curve(curve, 1)
        insertions.append(made[curve])
    return insertions


def is_plain(insertion: Insertion) -> bool:
    """Whether it is two terms of weight 1, as a loop is."""
    return len(insertion) == 2 and insertion[0].weight == 1 and insertion[1].weight == 1


def is_one_curve(insertion: Insertion) -> bool:
    """Whether it is B(v) itself. That is one term for B(0, 0) = 2, and otherwise two."""
    has_no_t = not any(term.power for term in insertion)
    return len(insertion) <= 2 and has_no_t and sum(term.weight for term in insertion) == 2


def norm(insertion: Insertion) -> Any:
    """Σ |weight|, which bounds the operator norm."""
    return sum(abs(term.weight) for term in insertion)


def in_floats(insertion: Insertion) -> tuple[list[complex], int]:
    """The weights divided by a power of two that brings their norm to (1, 2], and its exponent."""
    if is_plain(insertion):
        return [1 + 0j, 1 + 0j], 0
    exponent = math.ceil(log2(norm(insertion))) - 1
    unit = Fraction(2) ** -exponent
    return [complex(term.weight * unit) for term in insertion], exponent


def _curve(curve: Pair, weight: Weight) -> Insertion:
    p, s = curve
    return Term(p, s, 0, weight), Term(-p, -s, 0, weight)


def _require_room(before: Skein, after: Skein, squarings: int) -> None:
    """Refuse a power early. Each squaring to come grows the element about as the last one did."""
    count = len(after._terms)
    size = max((bits(term.weight) for term in after._terms), default=0)
    squarings = min(squarings, 1000)
    if count > 100 and squarings:
        # The terms fill a region of (p, s, power of t), whose volume grows 16-fold at most.
        factor = min(round(count / max(len(before._terms), 1)), 16)
        last = count * factor ** (squarings - 1)
        require("memory", _PRODUCT * last**2, "this power of a skein element", _SEPARATE)
    if size > 1000:
        total = count * size << squarings
        Cost(int(min(total, 10**100) ** 1.58) // timings.LONG_PRODUCTS_IN_ONE, total).require(
            "this skein power", _SEPARATE
        )


def _collect(terms: Iterable[Term]) -> Insertion:
    weights: dict[tuple[int, int, int], Any] = defaultdict(int)
    for p, s, power, weight in terms:
        weights[p, s, power] += weight
    return tuple(Term(*key, weight) for key, weight in sorted(weights.items()) if weight != 0)


def _lift(value: Skein | Scalar) -> Skein:
    return value if isinstance(value, Skein) else Skein._of([Term(0, 0, 0, as_weight(value))])


def at_first_root(theory: Theory, insertions: list[Insertion]) -> list[Insertion]:
    """Insertions that do with t = exp(2πi / order) what these do with the theory's own t."""
    K = theory.root
    if K == 1:
        return insertions
    return [tuple(x._replace(p=K * x.p, power=K * x.power) for x in each) for each in insertions]
