"""Teach numba the vectors of ``lanes``.

They are LLVM vectors, so they become SIMD instructions of whatever width the processor has,
without relying on the loop vectoriser. Importing this module registers them.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_jitable, register_model

from simstudy._core import lanes as meaning
from simstudy._core.lanes import WIDTH

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class LaneType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="simstudy_lanes")


LANES = LaneType()


@register_model(LaneType)
class _LaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)

    def get_data_type(self) -> Any:
        # A packed struct asks for no alignment, and NumPy's buffers promise little.
        return ir.LiteralStructType([_VECTOR], packed=True)

    def as_data(self, builder: Any, value: Any) -> Any:
        return builder.insert_value(ir.Constant(self.get_data_type(), ir.Undefined), value, 0)

    def from_data(self, builder: Any, value: Any) -> Any:
        return builder.extract_value(value, 0)


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == LANES:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _call(builder: Any, name: str, x: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR])
    declared = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(declared, [x])


def _lanewise(emit: Callable[..., Any], result: Any = LANES) -> Callable[..., Any]:
    """Make an intrinsic of one tuple of vectors or numbers; numbers fill every lane."""

    @intrinsic
    def operation(typing_context: Any, operands: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = cgutils.unpack_tuple(builder, args[0])
            vectors = [_as_vector(context, builder, v, t) for v, t in zip(values, operands)]
            return emit(builder, *vectors)

        return result(operands), generate

    return operation


def _register_binary(function: Any, instruction: str) -> None:
    operation = _lanewise(lambda b, x, y: getattr(b, instruction)(x, y, flags=("contract",)))

    @overload(function)
    def _(x, y):  # type: ignore[no-untyped-def]
        if LANES in (x, y):
            return lambda x, y: operation((x, y))


def _register_unary(function: Any, emit: Callable[..., Any], numbers_too: bool = False) -> None:
    operation = _lanewise(emit)

    @overload(function)
    def _(x):  # type: ignore[no-untyped-def]
        if numbers_too or x == LANES:
            return lambda x: operation((x,))


_register_binary(operator.add, "fadd")
_register_binary(operator.sub, "fsub")
_register_binary(operator.mul, "fmul")
_register_binary(operator.truediv, "fdiv")
_register_unary(operator.neg, lambda b, x: b.fneg(x))
_register_unary(abs, lambda b, x: _call(b, "fabs", x))
_register_unary(meaning.sqrt, lambda b, x: _call(b, "sqrt", x))
_register_unary(meaning.splat, lambda b, x: x, numbers_too=True)


def _any_less(builder: Any, x: Any, y: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", x, y), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


_select = _lanewise(lambda b, x, y, then, other: b.select(b.fcmp_ordered("<", x, y), then, other))
_any = _lanewise(_any_less, types.boolean)


def _view_typing(typing_context: Any, packed: Any) -> Any:
    if packed.layout != "C" or packed.dtype != types.float64:
        return None
    result = types.Array(LANES, packed.ndim - 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source = context.make_array(packed)(context, builder, args[0])
        view = context.make_array(result)(context, builder)
        context.populate_array(
            view,
            data=builder.bitcast(source.data, view.data.type),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=8 * WIDTH,
            meminfo=source.meminfo,
        )
        context.nrt.incref(builder, result, view._getvalue())
        return view._getvalue()

    return result(packed), generate


_view: Any = intrinsic(_view_typing)


@register_jitable
def _aligned_zeros(shape: tuple[int, ...]) -> Any:
    """numba aligns to 32 bytes, at which every 64-byte load would straddle two cache lines."""
    count = WIDTH
    for length in shape:
        count *= length
    numbers = np.zeros(count + 8)
    skipped = -np.int64(numbers.ctypes.data) // 8 % 8
    return numbers[skipped : skipped + count].reshape((*shape, WIDTH))


# numba compares an overload's signature with its implementation's, annotations included.
overload(meaning.if_less)(lambda x, y, a, b: lambda x, y, a, b: _select((x, y, a, b)))
overload(meaning.any_less)(lambda x, y: lambda x, y: _any((x, y)))
overload(meaning.lanes)(lambda packed: lambda packed: _view(packed))
overload(meaning.zeros)(lambda shape: lambda shape: _view(meaning.packed_zeros(shape)))
overload(meaning.packed_zeros)(lambda shape: lambda shape: _aligned_zeros(shape))
