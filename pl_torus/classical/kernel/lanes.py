"""A numba type for one row of a tile: ``LANE_COUNT`` complex numbers in SIMD registers.

A loop over lanes keeps its accumulators in memory, because numba cannot tell that two rows of one
array do not overlap. LLVM lowers these vectors to whatever registers the processor has.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .operators import LANE_COUNT

_VECTOR = ir.VectorType(ir.DoubleType(), LANE_COUNT)
_ROW = ir.ArrayType(_VECTOR, 2)  # real parts, then imaginary parts
_INDEX = ir.IntType(32)


class _LanesType(numba.types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _ROW)


def _get_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _ROW.as_pointer()), [arguments[1]])


def _split_parts(builder: Any, value: Any) -> list[Any]:
    """The real and imaginary vectors of lanes or of a repeated scalar. A float has no second."""
    is_real = value.type == _VECTOR.element
    parts = [value] if is_real else [builder.extract_value(value, index) for index in range(2)]
    if value.type == _ROW:
        return parts
    mask = ir.Constant(ir.VectorType(_INDEX, LANE_COUNT), None)
    firsts = [builder.insert_element(_VECTOR(None), part, _INDEX(0)) for part in parts]
    return [builder.shuffle_vector(first, first, mask) for first in firsts]


@intrinsic
def make_zeros(typing_context: Any) -> Any:
    return _LANES(), lambda *_: _ROW(None)


@intrinsic
def load_row(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_get_pointer(context, builder, signature, arguments), align=8)

    return _LANES(array, numba.intp), generate


@intrinsic
def store_row(typing_context: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _get_pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return numba.void(array, numba.intp, _LANES), generate


@intrinsic
def add_product(typing_context: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left · right. Each is lanes or a complex scalar, and ``left`` may be a float."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (real, imag), (a, *rest), (c, d) = (_split_parts(builder, value) for value in arguments)
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fma = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANE_COUNT}f64")
        real, imag = builder.call(fma, [a, c, real]), builder.call(fma, [a, d, imag])
        for b in rest:
            real = builder.call(fma, [builder.fneg(b), d, real])
            imag = builder.call(fma, [b, c, imag])
        return cgutils.pack_array(builder, [real, imag])

    return _LANES(total, left, right), generate


@intrinsic
def sum_lanes(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = []
        for part in _split_parts(builder, arguments[0]):
            terms = [builder.extract_element(part, _INDEX(lane)) for lane in range(LANE_COUNT)]
            while len(terms) > 1:
                terms = list(map(builder.fadd, terms[::2], terms[1::2], strict=True))
            sums += terms
        return cgutils.make_anonymous_struct(builder, sums)

    return numba.complex128(_LANES), generate
