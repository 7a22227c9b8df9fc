"""Machine code for a few rows of a matrix product, in blocks whose sums are all held in registers.

One operand's steps are always a tile's, and are compiled in: with every step left open, the
addresses no longer fit the registers. Addresses are integers here, and steps are in bytes.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nmfscope.kernels.compiling import TILE, TINY, intrinsic
from nmfscope.kernels.vectors import LINE_BYTES, VECTOR_BYTES, Vector, broadcast, call_llvm, emit_prefetch

# What becomes of y = AB before it leaves the registers. The last two read an x that is laid out like C.
STORE = 0
ADD = 1
QUOTIENT = 2  # x / y
ROOTS = 3  # x / √y, and √y as a second result; both zero where x is absent

BURST = 3  # cache lines that are fetched together

_TRIPLE = types.UniTuple(types.intp, 3)


class _Steps(NamedTuple):
    a_row: Any
    a_depth: Any
    row: Any  # of both B and C


class _Emitter:
    def __init__(self, builder: Any, vector: Vector) -> None:
        self.builder, self.vector = builder, vector

    def moved(self, address: Any, count: Any, step: Any) -> Any:
        count, step = (cgutils.intp_t(each) if isinstance(each, int) else each for each in (count, step))
        return self.builder.gep(address, [self.builder.mul(count, step)])

    def load(self, address: Any) -> Any:
        return self.builder.load(self.builder.bitcast(address, self.vector.native.as_pointer()), align=1)

    def store(self, value: Any, address: Any) -> None:
        self.builder.store(value, self.builder.bitcast(address, self.vector.native.as_pointer()), align=1)

    def fetch(self, ahead: Any, bursts: Any) -> None:
        with cgutils.for_range(self.builder, bursts) as burst:
            start = self.moved(ahead, burst.index, BURST * LINE_BYTES)
            for line in range(BURST):
                emit_prefetch(self.builder, self.moved(start, line, LINE_BYTES))

    def sums(self, a: Any, b: Any, steps: _Steps, depth: Any, height: int, width: int) -> list[Any]:
        """A block's vectors, row by row."""
        builder, vector = self.builder, self.vector
        cells = [cgutils.alloca_once_value(builder, vector.native(None)) for _ in range(height * width)]
        with cgutils.for_range(builder, depth) as loop:
            a_now, b_now = self.moved(a, loop.index, steps.a_depth), self.moved(b, loop.index, steps.row)
            right = [self.load(self.moved(b_now, j, VECTOR_BYTES)) for j in range(width)]
            for i in range(height):
                entry = builder.bitcast(self.moved(a_now, i, steps.a_row), vector.native.element.as_pointer())
                left = broadcast(builder, builder.load(entry), vector.count)
                for cell, other in zip(cells[i * width :], right, strict=False):
                    terms = [left, other, builder.load(cell)]
                    builder.store(
                        call_llvm(builder, f"llvm.fmuladd.{vector.suffix}", vector.native, terms), cell
                    )
        return [builder.load(cell) for cell in cells]

    def finish(self, how: int, y: Any, c: Any, to_x: Any, to_second: Any) -> None:
        builder, native = self.builder, self.vector.native
        if how in (QUOTIENT, ROOTS):
            x, tiny = self.load(self.moved(c, 1, to_x)), native([TINY] * self.vector.count)
            y = builder.select(builder.fcmp_ordered("<", y, tiny), tiny, y)
        if how == ADD:
            y = builder.fadd(y, self.load(c))
        elif how == QUOTIENT:
            y = builder.fdiv(x, y)
        elif how == ROOTS:
            root = call_llvm(builder, f"llvm.sqrt.{self.vector.suffix}", native, [y])
            absent = builder.fcmp_ordered("<", x, native(None))
            self.store(builder.select(absent, native(None), root), self.moved(c, 1, to_second))
            y = builder.fdiv(builder.select(absent, native(None), x), root)
        self.store(y, c)


def strip(height: int, width: int, across_tile: bool) -> Any:
    """Code for `height` rows of C, in blocks of `width` vectors.

    `across_tile`: B and C have a tile's rows, A has contiguous columns, and `step` leads from one to the next.
    Otherwise A has a tile's rows, and `step` leads from row to row of B and C.

    `at` is the addresses of A, B and C; `size` is (step, depth, blocks); `ending` is (what becomes of the
    product, from C to x, from C to the second result). Each block fetches `bursts` from the address `ahead`
    on, and the address after the last is returned.
    """
    endings = (STORE, ADD, QUOTIENT, ROOTS) if across_tile else (STORE, ADD)

    @intrinsic
    def code(_: Any, zero: Any, at: Any, size: Any, ending: Any, ahead: Any, bursts: Any) -> Any:
        item = zero.bitwidth // 8

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            emit = _Emitter(builder, Vector(zero, VECTOR_BYTES // item))
            addresses, (step, depth, blocks), (how, *shifts) = (
                cgutils.unpack_tuple(builder, each) for each in values[1:4]
            )
            a, b, c, upcoming = (
                builder.inttoptr(each, ir.IntType(8).as_pointer()) for each in (*addresses, values[4])
            )
            steps = _Steps(item, step, TILE * item) if across_tile else _Steps(TILE * item, item, step)
            fetched = builder.mul(values[5], step.type(BURST * LINE_BYTES))
            with cgutils.for_range(builder, blocks) as block:
                emit.fetch(emit.moved(upcoming, block.index, fetched), values[5])
                b_block, c_block = (emit.moved(each, block.index, width * VECTOR_BYTES) for each in (b, c))
                sums = emit.sums(a, b_block, steps, depth if across_tile else step.type(TILE), height, width)
                for each in endings:
                    with builder.if_then(builder.icmp_signed("==", how, how.type(each))):
                        for cell, y in enumerate(sums):
                            row = emit.moved(c_block, cell // width, steps.row)
                            emit.finish(each, y, emit.moved(row, cell % width, VECTOR_BYTES), *shifts)
            return builder.add(values[4], builder.mul(blocks, fetched))

        return types.intp(zero, _TRIPLE, _TRIPLE, _TRIPLE, types.intp, types.intp), generate

    return code
