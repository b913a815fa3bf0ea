"""A Numba type for SIMD vectors of eight real or complex numbers.

Left to itself the compiler vectorises only the innermost loop, and keeps no sum in a register. In
memory, a vector is a row of 8 floats, or of 8 real parts and then 8 imaginary ones.

Numba's cache watches only kernel.py, so touch that after a change here.
"""

import operator
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

SIMD_WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), SIMD_WIDTH)
_FLAGS = ("contract", "nsz")
_intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic  # callers omit `typing`
_Parts = list[ir.Value]  # the real vector, and the imaginary one if there is one


class SimdVector(types.Type):
    def __init__(self, parts: int) -> None:
        self.parts = parts
        super().__init__(f"SimdVector({parts})")


@register_model(SimdVector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: SimdVector) -> None:
        super().__init__(manager, kind, ir.ArrayType(_VECTOR, kind.parts))  # type: ignore[no-untyped-call]


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> _Parts:
    if isinstance(kind, SimdVector):
        return list(cgutils.unpack_tuple(builder, value, kind.parts))
    number, vector = context.cast(builder, value, kind, types.float64), _VECTOR(None)
    for lane in range(SIMD_WIDTH):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return [vector]


def _add(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return [builder.fadd(x, y, flags=_FLAGS) for x, y in zip_longest(a, b, fillvalue=_VECTOR(None))]


def _subtract(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    return _add(builder, a, [builder.fneg(y, flags=_FLAGS) for y in b])


def _multiply(builder: Any, a: _Parts, b: _Parts) -> _Parts:
    products = [builder.fmul(x, y, flags=_FLAGS) for x in a for y in b]
    if len(products) < 4:
        return products
    return _add(builder, products[:2], [builder.fneg(products[3], flags=_FLAGS), products[2]])


def _define(sign: Any, operation: Callable[[Any, _Parts, _Parts], _Parts]) -> None:
    """Define the operator `sign` between two vectors, and between a vector and a real number."""

    def result(a: Any, b: Any) -> SimdVector | None:
        return next((kind for kind in (a, b) if isinstance(kind, SimdVector)), None)

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (_parts(context, builder, *one) for one in zip(signature.args, values, strict=True))
        return cgutils.pack_array(builder, operation(builder, a, b))

    type_callable(sign)(lambda context: result)
    for kinds in (SimdVector, SimdVector), (SimdVector, types.Number), (types.Number, SimdVector):
        lower_builtin(sign, *kinds)(codegen)


_define(operator.add, _add)
_define(operator.sub, _subtract)
_define(operator.mul, _multiply)


@_intrinsic
def multiply_add(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """total + a b, all complex, in the order that makes it four fused operations."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts, (real, imaginary), (c, d) = (cgutils.unpack_tuple(builder, v, 2) for v in values)
        parts = _add(builder, parts, _multiply(builder, [real], [c, d]))
        parts = _add(builder, parts, _multiply(builder, [imaginary], [builder.fneg(d), c]))
        return cgutils.pack_array(builder, parts)

    return total(total, a, b), codegen


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: SimdVector) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    rows = builder.bitcast(data, ir.ArrayType(_VECTOR, kind.parts).as_pointer())
    return builder.gep(rows, [values[1]], inbounds=True)


def _vector_type(rows: Any) -> SimdVector:
    assert rows.layout == "C"
    return SimdVector(2 if isinstance(rows.dtype, types.Complex) else 1)


@_intrinsic
def load(typing: Any, rows: Any, row: Any) -> Any:
    """Load one vector, real or complex, from a contiguous array. The index is not checked."""

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            _address(context, builder, signature, values, _vector_type(rows)), align=8
        )

    return _vector_type(rows)(rows, types.intp), codegen


@_intrinsic
def store(typing: Any, rows: Any, row: Any, vector: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, vector), align=8)

    return types.void(rows, types.intp, _vector_type(rows)), codegen
