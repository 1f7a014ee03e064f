"""A polynomial at a number or an array of any library, as a value of the same kind and shape.

A library is loaded here only when one of its own numbers has been handed to us.
"""

import math
import numbers
from collections.abc import Callable
from decimal import Decimal, getcontext
from fractions import Fraction
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ..._support.limits import FloatRangeError
from ..numbers.balls import bits_of_size
from .values import (
    InBalls,
    Point,
    Terms,
    at_floats,
    check_rounded_floats,
    check_rounded_point,
    denominator_of,
    derivative,
    exactly,
)

if TYPE_CHECKING:
    import mpmath

type Foreign = Any  # a number or an array of a library that we do not import


def value_at(terms: Terms, q: Foreign) -> Foreign:
    if isinstance(q, np.generic) and q.dtype.kind in "fc":
        return _on_numpy(terms, np.asarray(q))[()]
    if isinstance(q, int | Fraction | np.integer | np.bool_):
        return _at_a_rational(terms, q if isinstance(q, Fraction) else Fraction(int(q)))
    if isinstance(q, float | complex):
        if np.isnan(q):
            raise ValueError(f"q must be finite; got {q}")
        return _on_numpy(terms, np.asarray(q)).item()
    if isinstance(q, Decimal):
        return _at_a_decimal(terms, q)
    for kind in type(q).__mro__:
        if own := _BY_LIBRARY.get(kind.__module__.partition(".")[0]):
            return own(terms, q)
    if hasattr(q, "__array__") and hasattr(q, "shape"):
        return _on_an_array(terms, q)
    if isinstance(q, numbers.Complex) and not isinstance(q, numbers.Rational):
        nearest = float(q) if isinstance(q, numbers.Real) else complex(q)
        return q * 0 + value_at(terms, nearest)
    return _term_by_term(terms, q)


def _term_by_term(terms: Terms, q: Foreign) -> Foreign:
    """For what rounds nothing, as a symbol, or knows its own error, as a ball."""
    return sum(c * q**exponent for exponent, c in terms)


def _at_a_rational(terms: Terms, q: Fraction) -> complex | Fraction:
    if denominator_of(terms) == 1 or not q:
        return exactly(terms, q)
    value = complex(InBalls(terms)(Point(q, Fraction(0)), 60))
    if not np.isfinite(value):
        raise FloatRangeError("the value is beyond the range of a float")
    return value.real if q > 0 else value


def _on_numpy(terms: Terms, points: NDArray, check_rounding: bool = True) -> NDArray:
    """Whole numbers give exact values: as int64 if all fit, and otherwise as Python's objects."""
    if points.dtype.kind in "fc":
        values = at_floats(terms, points)
        if check_rounding:
            check_rounded_floats(terms, points, values)
        return values
    each = [value_at(terms, q) for q in points.flat]
    if all(type(value) is int and abs(value) < 2**63 for value in each):
        kind: type | None = np.int64
    else:
        kind = None if all(isinstance(value, float | complex) for value in each) else object
    return np.array(each, kind).reshape(points.shape)


def _without_objects(values: NDArray) -> NDArray:
    """For a library whose arrays hold machine numbers alone."""
    try:
        return values.astype(float) if values.dtype == object else values
    except OverflowError:
        raise FloatRangeError("the value is beyond the range of a float") from None


def _on_an_array(terms: Terms, q: Foreign) -> Foreign:
    if isinstance(q, np.ma.MaskedArray):
        return np.ma.array(_on_numpy(terms, q.filled(1)), mask=q.mask)
    values = _on_numpy(terms, np.asarray(q))
    if type(q) is np.ndarray:
        return values
    if getattr(q, "__array_ufunc__", None) is None and hasattr(q, "__array_namespace__"):
        return q.__array_namespace__().asarray(_without_objects(values))
    # This product takes its kind and its labels from q, as in pandas, and its numbers from us.
    return np.multiply(np.equal(q, q), values)


# A tensor's derivative is a polynomial too, so it goes the same way, to any order.


def _on_torch(terms: Terms, q: Foreign, check_rounding: bool = True) -> Foreign:
    torch = import_module("torch")

    def slope(q: Foreign) -> Foreign:
        return _on_torch(derivative(terms), q, check_rounding=False)

    class Evaluation(torch.autograd.Function):  # type: ignore[name-defined]
        @staticmethod
        def forward(q: Foreign) -> Foreign:
            is_foreign_to_numpy = q.dtype == torch.bfloat16
            points = (q.float() if is_foreign_to_numpy else q).numpy(force=True)
            values = torch.from_numpy(_without_objects(_on_numpy(terms, points, check_rounding)))
            return values.to(q.device)

        @staticmethod
        def setup_context(context: Foreign, inputs: tuple[Foreign], _: Foreign) -> None:
            context.save_for_backward(*inputs)
            context.save_for_forward(*inputs)

        @staticmethod
        def backward(context: Foreign, gradient: Foreign) -> Foreign:
            [q] = context.saved_tensors
            product = gradient * slope(q).conj()
            return product if q.is_complex() else product.real

        @staticmethod
        def jvp(context: Foreign, tangent: Foreign) -> Foreign:
            return tangent * slope(*context.saved_tensors)

        @staticmethod
        def vmap(_: Foreign, axes: tuple[int], q: Foreign) -> tuple[Foreign, int]:
            return Evaluation.apply(q), axes[0]

    return Evaluation.apply(q)


def _on_autograd(terms: Terms, q: Foreign, check_rounding: bool = True) -> Foreign:
    extend = import_module("autograd.extend")

    def slope(q: Foreign) -> Foreign:
        return _on_autograd(derivative(terms), q, check_rounding=False)

    evaluation = extend.primitive(lambda q: _on_numpy(terms, np.asarray(q), check_rounding))
    extend.defvjp(evaluation, lambda _, q: lambda gradient: gradient * slope(q))
    extend.defjvp(evaluation, lambda tangent, _, q: tangent * slope(q))
    return evaluation(q)


def _on_jax(terms: Terms, q: Foreign, check_rounding: bool = True) -> Foreign:
    jax = import_module("jax")

    def as_jax_holds_it(points: NDArray, kind: np.dtype | None) -> NDArray:
        values = _without_objects(_on_numpy(terms, np.asarray(points), check_rounding))
        kind = kind or jax.dtypes.canonicalize_dtype(values.dtype)
        if values.dtype.kind == "i" and (values.astype(kind) != values).any():
            kind = jax.dtypes.canonicalize_dtype(float)
        if np.iscomplexobj(values) and kind.kind != "c":
            raise ValueError("a fractional power of a negative number is complex; give a complex q")
        with np.errstate(over="ignore"):
            if np.isinf(narrowed := values.astype(kind)).any():
                raise FloatRangeError(f"the value is beyond the range of {kind}")
        return narrowed

    @jax.custom_jvp
    def evaluation(q: Foreign) -> Foreign:
        if not isinstance(q, jax.core.Tracer):
            return jax.numpy.asarray(as_jax_holds_it(q, None))
        shape = jax.ShapeDtypeStruct(q.shape, jax.numpy.result_type(q, float))
        return jax.pure_callback(
            lambda points: as_jax_holds_it(points, shape.dtype), shape, q, vmap_method="expand_dims"
        )

    @evaluation.defjvp
    def _(points: tuple[Foreign], tangents: tuple[Foreign]) -> tuple[Foreign, Foreign]:
        return evaluation(*points), tangents[0] * _on_jax(derivative(terms), *points, False)

    return evaluation(q)


# Numbers with as many digits as the caller likes.


def _in_many_bits(terms: Terms, q: Point, bits: int) -> acb:
    value = InBalls(terms)(q, bits + 2)
    check_rounded_point(terms, q, bits, bits_of_size(value.abs_upper()))
    return value


def _on_mpmath(terms: Terms, q: mpmath.mpf | mpmath.mpc) -> mpmath.mpf | mpmath.mpc:
    context = getattr(q, "context", None)
    if context is None or not (hasattr(q, "_mpf_") or hasattr(q, "_mpc_")):
        return _term_by_term(terms, q)  # an interval or a matrix
    if not context.isfinite(q):
        raise ValueError(f"q must be finite; got {q}")
    parts = (part._mpf_ for part in (q.real, q.imag))
    point = Point(*((-1) ** sign * int(m) * Fraction(2) ** int(e) for sign, m, e, _ in parts))
    value = _in_many_bits(terms, point, context.prec)
    real, imag = (context.mpf(_mantissa_and_exponent(x)) for x in (value.real, value.imag))
    return context.mpc(real, imag) if imag or hasattr(q, "_mpc_") else real


def _on_sympy(terms: Terms, q: Foreign) -> Foreign:
    sympy = import_module("sympy")
    floats = q.atoms(sympy.Float) if getattr(q, "is_number", False) else ()
    if not floats:
        return _term_by_term(terms, q)
    bits = max(each._prec for each in floats)
    with import_module("mpmath").workprec(bits):
        value = _on_mpmath(terms, q._to_mpmath(bits, allow_ints=False))
    return sympy.Expr._from_mpmath(value, bits)


def _at_a_decimal(terms: Terms, q: Decimal) -> Decimal:
    if not q.is_finite():
        raise ValueError(f"q must be finite; got {q}")
    if q < 0 and denominator_of(terms) > 1:
        raise ValueError("a fractional power of a negative number is complex, and no Decimal is")
    digits, point = getcontext().prec, Point(Fraction(q), Fraction(0))
    bits = math.ceil(digits * math.log2(10))
    value = InBalls(terms)(point, bits + 2)
    if 2 * len(q.as_tuple().digits) > digits:  # a shorter one is taken to be exact
        check_rounded_point(terms, point, bits, bits_of_size(value.abs_upper()))
    mantissa, exponent = _mantissa_and_exponent(value.real)
    return Decimal(mantissa << max(exponent, 0)) / Decimal(1 << max(-exponent, 0))


def _mantissa_and_exponent(number: arb) -> tuple[int, int]:
    mantissa, exponent = number.mid().man_exp()
    return int(mantissa), int(exponent)


_BY_LIBRARY: dict[str, Callable[[Terms, Foreign], Foreign]] = {
    "torch": _on_torch,
    "autograd": _on_autograd,
    "jax": _on_jax,
    "jaxlib": _on_jax,
    "mpmath": _on_mpmath,
    "sympy": _on_sympy,
}
