"""Explicit SIMD for Numba: a vector type that LLVM maps onto whatever registers the processor has.

Offsets count elements from the start of a C-contiguous array. Nothing here checks bounds.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import models, overload, register_model

from nmfscope.kernels.compiling import TILE, intrinsic

_REQUESTED = vars(config)["CPU_FEATURES"]
_FEATURES = codegen.get_host_cpu_features() if _REQUESTED is None else _REQUESTED
VECTOR_BYTES = 64 if "+avx512f" in _FEATURES else 32 if "+avx" in _FEATURES else 16
REGISTERS = 32 if "+avx512f" in _FEATURES or "+neon" in _FEATURES else 16
LINE_BYTES = 64  # of the cache
_INDEX = ir.IntType(32)


def padded(length: int, itemsize: int) -> int:
    """`length` rounded up to whole vectors."""
    return length + -length % (VECTOR_BYTES // itemsize)


class Vector(types.Type):
    """By default a cache line's worth, in as many registers as that takes."""

    def __init__(self, dtype: Any, count: int = 0) -> None:
        self.dtype = dtype
        self.count = count or LINE_BYTES * 8 // dtype.bitwidth
        self.native = ir.VectorType(ir.FloatType() if dtype.bitwidth == 32 else ir.DoubleType(), self.count)
        self.suffix = f"v{self.count}f{dtype.bitwidth}"
        super().__init__(name=f"Vector({self.suffix})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.native)


def call_llvm(builder: Any, name: str, returns: Any, arguments: list[Any], **flags: Any) -> Any:
    prototype = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments, **flags)


def broadcast(builder: Any, scalar: Any, count: int) -> Any:
    empty = ir.VectorType(scalar.type, count)(ir.Undefined)
    first = builder.insert_element(empty, scalar, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, count)(None))


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Vector) -> Any:
    assert signature.args[0].layout == "C"
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), vector.native.as_pointer())


def _first_lanes(builder: Any, count: Any, vector: Vector) -> Any:
    positions = ir.VectorType(_INDEX, vector.count)(list(range(vector.count)))
    return builder.icmp_signed("<", positions, broadcast(builder, builder.trunc(count, _INDEX), vector.count))


def _loader(count: int) -> Any:
    @intrinsic
    def load(_: Any, array: Any, offset: Any) -> Any:
        vector = Vector(array.dtype, count)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, signature, values, vector), align=1)

        return vector(array, types.intp), generate

    return load


load = _loader(0)
load_four = _loader(4)
load_row = _loader(TILE)  # a whole row of a tile


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, vector), align=1)

    return types.void(array, types.intp, vector), generate


def _partial_loader(width: int) -> Any:
    @intrinsic
    def load_first(_: Any, array: Any, offset: Any, count: Any) -> Any:
        """At most `count` elements, then zeros."""
        vector = Vector(array.dtype, width)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = _address(context, builder, signature, values, vector)
            arguments = [address, _INDEX(1), _first_lanes(builder, values[2], vector), vector.native(None)]
            return call_llvm(builder, f"llvm.masked.load.{vector.suffix}.p0", vector.native, arguments)

        return vector(array, types.intp, types.intp), generate

    return load_first


load_first = _partial_loader(0)
load_up_to_four = _partial_loader(4)


@intrinsic
def store_first(_: Any, array: Any, offset: Any, count: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, vector)
        arguments = [values[3], address, _INDEX(1), _first_lanes(builder, values[2], vector)]
        call_llvm(builder, f"llvm.masked.store.{vector.suffix}.p0", ir.VoidType(), arguments)

    return types.void(array, types.intp, types.intp, vector), generate


def emit_prefetch(builder: Any, pointer: Any) -> None:
    call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, _INDEX(0), _INDEX(3), _INDEX(1)])


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Start bringing a cache line in. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        emit_prefetch(builder, builder.inttoptr(values[0], ir.IntType(8).as_pointer()))

    return types.void(types.intp), generate


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    count = Vector(array.dtype).count
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def zero_vector(_: Any, array: Any) -> Any:
    vector = Vector(array.dtype)
    return vector(array), lambda *_: vector.native(None)


@intrinsic
def total(_: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name, scalar = f"llvm.vector.reduce.fadd.{vector.suffix}", vector.native.element
        return call_llvm(builder, name, scalar, [scalar(0), values[0]], fastmath=("reassoc", "nsz"))

    return vector.dtype(vector), generate


@intrinsic
def four_totals(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The totals of four vectors as one vector, in far fewer shuffles than one at a time."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def folded(x: Any, y: Any, first: list[int], shift: int) -> Any:
            picks = (ir.VectorType(_INDEX, len(first))([i + by for i in first]) for by in (0, shift))
            return builder.fadd(*(builder.shuffle_vector(x, y, each) for each in picks))

        count = a.count
        while count > 8:
            count //= 2
            values = [folded(each, each, list(range(count)), count) for each in values]
        pairs = [0, 2, 8, 10, 4, 6, 12, 14]
        both = folded(
            folded(values[0], values[1], pairs, 1), folded(values[2], values[3], pairs, 1), pairs, 1
        )
        return folded(both, both, [0, 1, 2, 3], 4)

    return Vector(a.dtype, 4)(a, b, c, d), generate


@intrinsic
def turn_four(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four rows of four, as their four columns."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def mixed(x: Any, y: Any, *picks: list[int]) -> list[Any]:
            return [builder.shuffle_vector(x, y, ir.VectorType(_INDEX, 4)(each)) for each in picks]

        upper, lower = (mixed(*values[i : i + 2], [0, 4, 1, 5], [2, 6, 3, 7]) for i in (0, 2))
        columns = [
            each
            for pair in zip(upper, lower, strict=True)
            for each in mixed(*pair, [0, 1, 4, 5], [2, 3, 6, 7])
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(a, 4)(a, b, c, d), generate


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    return vector.dtype(vector, types.intp), lambda context, builder, _, values: builder.extract_element(
        *values
    )


def _elementwise(emit: Any) -> Any:
    """An operation on a vector and a vector or scalar."""

    @intrinsic
    def operation(_: Any, left: Any, right: Any) -> Any:
        is_vector = isinstance(right, Vector)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            other = values[1] if is_vector else broadcast(builder, values[1], left.count)
            return emit(builder, values[0], other)

        return left(left, right if is_vector else left.dtype), generate

    return operation


def _define(python_operator: Any, instruction: str) -> None:
    operation = _elementwise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))

    @overload(python_operator)
    def _(left, right):  # type: ignore[no-untyped-def]  # Numba wants the same signature as the lambda's
        return (lambda left, right: operation(left, right)) if isinstance(left, Vector) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
no_less = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
