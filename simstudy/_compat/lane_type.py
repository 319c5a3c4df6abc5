"""Teach numba the vectors of ``_core.lanes``.

They are LLVM vectors, so they become SIMD instructions of whatever width the processor has,
without relying on the loop vectoriser.

Each operation is emitted where it is used. An ``overload`` would be compiled as a function of its
own for each combination of types.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

_INDEX = ir.IntType(32)


class LaneType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(name=f"simstudy_lanes{width}")
        self.width = width


def register(meaning: Any) -> None:
    """Compile arithmetic on vectors, and the functions of the module that gives their meaning."""
    vector = LaneType(meaning.WIDTH)
    lanewise = partial(_lanewise, vector)
    # The option "fastmath" of the function that uses them lets these four be fused.
    lanewise(operator.add, 2, ir.IRBuilder.fadd)
    lanewise(operator.sub, 2, ir.IRBuilder.fsub)
    lanewise(operator.mul, 2, ir.IRBuilder.fmul)
    lanewise(operator.truediv, 2, ir.IRBuilder.fdiv)
    lanewise(operator.neg, 1, ir.IRBuilder.fneg)
    lanewise(abs, 1, lambda builder, x: _call(builder, "fabs", x))

    ours = partial(lanewise, is_ours=True)
    ours(meaning.sqrt, 1, lambda builder, x: _call(builder, "sqrt", x))
    ours(meaning.splat, 1, lambda builder, x: x)
    ours(meaning.if_less, 4, _if_less)
    ours(meaning.any_less, 2, _any_less, result=types.boolean)

    _declare(meaning.lanes, partial(_view_signature, vector))
    _declare(meaning.zeros, lambda shape: _zeros_signature(shape, vector, 0))
    _declare(meaning.packed_zeros, lambda shape: _zeros_signature(shape, types.float64, 1))
    lower_builtin(meaning.lanes, types.Array)(_view)
    for function in (meaning.zeros, meaning.packed_zeros):
        lower_builtin(function, types.UniTuple)(lambda *args: _zeros(vector, *args))


@register_model(LaneType)
class _LaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.VectorType(ir.DoubleType(), numba_type.width))

    def get_data_type(self) -> Any:
        # A packed struct asks for no alignment, and NumPy's buffers promise little.
        return ir.LiteralStructType([self.get_value_type()], packed=True)

    def as_data(self, builder: Any, value: Any) -> Any:
        return builder.insert_value(ir.Constant(self.get_data_type(), ir.Undefined), value, 0)

    def from_data(self, builder: Any, value: Any) -> Any:
        return builder.extract_value(value, 0)


@lower_cast(types.Boolean, LaneType)
@lower_cast(types.Number, LaneType)
def _fill_lanes(context: Any, builder: Any, numba_type: Any, vector: Any, value: Any) -> Any:
    number = context.cast(builder, value, numba_type, types.float64)
    empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first = builder.insert_element(empty, number, _INDEX(0))
    from_first = ir.Constant(ir.VectorType(_INDEX, vector.width), None)
    return builder.shuffle_vector(first, first, from_first)


def _declare(function: Any, signature_for: Callable[..., Any]) -> None:
    """``signature_for`` takes the types of the arguments, and gives None if they do not fit."""

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, args: Any, keywords: Any) -> Any:
            return None if keywords else signature_for(*args)


def _lanewise(
    vector: LaneType,
    function: Any,
    count: int,
    emit: Callable[..., Any],
    is_ours: bool = False,
    result: Any = None,
) -> None:
    """Define a function of ``count`` vectors, among which a number fills every lane."""

    def signature_for(*operands: Any) -> Any:
        fit = all(isinstance(x, LaneType | types.Number | types.Boolean) for x in operands)
        if fit and len(operands) == count and (is_ours or vector in operands):
            return (result or vector)(*[vector] * count)

    _declare(function, signature_for)
    lower_builtin(function, *[LaneType] * count)(lambda _, b, __, args: emit(b, *args))


def _call(builder: Any, name: str, x: Any) -> Any:
    signature = ir.FunctionType(x.type, [x.type])
    intrinsic = f"llvm.{name}.v{x.type.count}f64"
    declared = cgutils.get_or_insert_function(builder.module, signature, intrinsic)
    return builder.call(declared, [x])


def _if_less(builder: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), then, otherwise)


def _any_less(builder: Any, x: Any, y: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", x, y), ir.IntType(x.type.count))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: Any, owner: Any) -> Any:
    """A C-contiguous array over memory that ``owner`` keeps alive."""
    array = context.make_array(kind)(context, builder)
    strides = [cgutils.intp_t(8 * kind.dtype.width if isinstance(kind.dtype, LaneType) else 8)]
    for length in reversed(shape):
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides[1:], itemsize=strides[-1], meminfo=owner
    )
    return array._getvalue()


def _view_signature(vector: LaneType, packed: Any) -> Any:
    if isinstance(packed, types.Array) and packed.layout == "C" and packed.dtype == types.float64:
        return types.Array(vector, packed.ndim - 1, "C")(packed)


def _view(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    packed = context.make_array(signature.args[0])(context, builder, args[0])
    shape = cgutils.unpack_tuple(builder, packed.shape)[:-1]
    view = _array(context, builder, signature.return_type, packed.data, shape, packed.meminfo)
    return impl_ret_borrowed(context, builder, signature.return_type, view)


def _zeros_signature(shape: Any, element: Any, more_axes: int) -> Any:
    return types.Array(element, len(shape) + more_axes, "C")(types.UniTuple(types.intp, len(shape)))


def _zeros(vector: LaneType, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    shape = cgutils.unpack_tuple(builder, args[0])
    kind = signature.return_type
    zero = cgutils.intp_t(0)
    size = cgutils.intp_t(8 * vector.width)
    impossible = cgutils.false_bit
    for length in shape:
        size, overflows = cgutils.muladd_with_overflow(builder, size, length, zero)
        is_negative = builder.icmp_signed("<", length, zero)
        impossible = builder.or_(impossible, builder.or_(overflows, is_negative))
    with builder.if_then(impossible, likely=False):
        context.call_conv.return_user_exc(builder, ValueError, ("no array can have this shape",))
    # numba aligns to 32 bytes, at which every 64-byte load would straddle two cache lines.
    owner = context.nrt.meminfo_alloc_aligned(builder, size, 64)
    data = context.nrt.meminfo_data(builder, owner)
    cgutils.memset(builder, data, size, 0)
    last_axis = [] if kind.dtype == vector else [cgutils.intp_t(vector.width)]
    return _array(context, builder, kind, data, [*shape, *last_axis], owner)
