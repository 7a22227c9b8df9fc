"""A register-blocked matrix product for operands that are already in cache.

At NMF's ranks BLAS spends much of a small product on packing, and its threads would fight ours.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import TILE, borrowing, inline, intrinsic, kernel
from nmfscope.kernels.vectors import (
    LINE_BYTES,
    REGISTERS,
    VECTOR_BYTES,
    Vector,
    broadcast,
    call_llvm,
    load_row,
    prefetch,
    store,
)

_WIDEST = 4 if REGISTERS == 32 else 3  # vectors side by side in a block
_SHAPE = types.UniTuple(types.intp, 3)


def _block(height: int, width: int) -> Any:
    """Code for `height` rows by `width` vectors of C (+)= AB, with every sum held in a register.

    A is (address, row step, depth step); B and C are (address, row step, unused); all in bytes.
    A block that overhangs the last row computes that row again, so no remainder loop is needed.
    """

    @intrinsic
    def block(_: Any, zero: Any, A: Any, B: Any, C: Any, rows: Any, depth: Any, add: Any) -> Any:
        vector = Vector(zero, VECTOR_BYTES * 8 // zero.bitwidth)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            (a, a_row, a_depth), (b, b_row, _), (c, c_row, _) = (
                cgutils.unpack_tuple(builder, operand) for operand in values[1:4]
            )
            integer = a.type
            last = builder.sub(values[4], integer(1))
            row_of = [
                builder.select(builder.icmp_signed("<", integer(i), last), integer(i), last)
                for i in range(height)
            ]

            def at(base: Any, index: Any, step: Any, kind: Any, vectors: int = 0) -> Any:
                start = builder.inttoptr(base, ir.IntType(8).as_pointer())
                offset = builder.add(builder.mul(index, step), integer(vectors * VECTOR_BYTES))
                return builder.bitcast(builder.gep(start, [offset]), kind.as_pointer())

            cells = [(i, j) for i in range(height) for j in range(width)]
            sums = {cell: cgutils.alloca_once_value(builder, vector.native(None)) for cell in cells}
            a_rows = [builder.add(a, builder.mul(row, a_row)) for row in row_of]
            with cgutils.for_range(builder, values[5]) as loop:
                right = [
                    builder.load(at(b, loop.index, b_row, vector.native, j), align=1) for j in range(width)
                ]
                for i in range(height):
                    scalar = builder.load(at(a_rows[i], loop.index, a_depth, vector.native.element))
                    left = broadcast(builder, scalar, vector.count)
                    for j in range(width):
                        terms = [left, right[j], builder.load(sums[i, j])]
                        fused = call_llvm(builder, f"llvm.fmuladd.{vector.suffix}", vector.native, terms)
                        builder.store(fused, sums[i, j])
            targets = {(i, j): at(c, row_of[i], c_row, vector.native, j) for i, j in cells}
            with builder.if_then(values[6]):
                for cell in cells:
                    before = builder.load(targets[cell], align=1)
                    builder.store(builder.fadd(builder.load(sums[cell]), before), sums[cell])
            for cell in cells:
                builder.store(builder.load(sums[cell]), targets[cell], align=1)

        return types.void(zero, _SHAPE, _SHAPE, _SHAPE, types.intp, types.intp, types.boolean), generate

    return block


_wide_block = _block(4, _WIDEST)
_double_block = _block(4, 2)
_narrow_block = _block(8, 1)


@kernel
def _multiply(
    zero: float, A: Any, B: Any, C: Any, shape: tuple[int, int, int], add: bool, upcoming: tuple[int, int]
) -> None:
    rows, depth, row_bytes = shape
    done, ahead, end = 0, upcoming[0], upcoming[0] + upcoming[1]
    stride = upcoming[1] and upcoming[1] * 4 * _WIDEST * VECTOR_BYTES // (rows * row_bytes) + 1
    while done < row_bytes:
        left = (row_bytes - done) // VECTOR_BYTES
        width = _WIDEST if left >= _WIDEST and left != _WIDEST + 1 else min(left, 2)
        for row in range(0, rows, 4 if width > 1 else 8):
            a, b, c = (
                (A[0] + row * A[1], A[1], A[2]),
                (B[0] + done, B[1], 0),
                (C[0] + row * C[1] + done, C[1], 0),
            )
            goal = min(ahead + stride, end)
            while ahead < goal:
                prefetch(ahead)
                ahead += LINE_BYTES
            if width == _WIDEST:
                _wide_block(zero, a, b, c, rows - row, depth, add)
            elif width == 2:
                _double_block(zero, a, b, c, rows - row, depth, add)
            else:
                _narrow_block(zero, a, b, c, rows - row, depth, add)
        done += width * VECTOR_BYTES


@inline
def _layout(matrix: Array) -> tuple[int, int, int]:
    return np.intp(matrix.ctypes.data), matrix.strides[0], matrix.strides[1]  # type: ignore[return-value]


@inline
def multiply(A: Array, B: Array, C: Array, add: bool) -> None:
    """C = AB, or C += AB, in A's rows and depth. The rows of B and C are contiguous, whole vectors."""
    multiply_fetching(A, B, C, add, (0, 0))


@inline
def multiply_fetching(A: Array, B: Array, C: Array, add: bool, upcoming: tuple[int, int]) -> None:
    """The same, while the `upcoming` memory (address, bytes) is fetched a few lines at a time.

    The processor's own prefetching stops during a product, as that touches nothing new.
    """
    shape = (A.shape[0], A.shape[1], C.shape[1] * C.itemsize)
    _multiply(C.dtype.type(0), _layout(A), _layout(B), _layout(C), shape, add, upcoming)


@inline
def following(block: Array) -> tuple[int, int]:
    """As much memory again, right after a contiguous block."""
    size = block.size * block.itemsize
    return np.intp(block.ctypes.data) + size, size  # type: ignore[return-value]


@inline
def _fetch_next_tile(factor: Array, offset: int) -> None:
    start = np.intp(factor.ctypes.data) + (offset + TILE) * factor.itemsize
    for line in range(0, TILE * factor.itemsize, LINE_BYTES):
        prefetch(start + line)


@kernel
def scratch(rows: int, columns: int, like: Array) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    block = np.zeros(rows * columns + 16, like.dtype)
    start = (64 - np.intp(block.ctypes.data) % 64) % 64 // block.itemsize
    return block[start : start + rows * columns].reshape(rows, columns)


@borrowing
def read_tile(factor: Array, tile: int, out: Array) -> None:
    """One tile of a C-contiguous factor's columns, padded with zeros."""
    if (tile + 1) * TILE <= factor.shape[1]:
        for k in range(factor.shape[0]):
            store(out, k * TILE, load_row(factor, k * factor.shape[1] + tile * TILE))
            _fetch_next_tile(factor, k * factor.shape[1] + tile * TILE)
        return
    for k in range(factor.shape[0]):
        source, target = factor[k, tile * TILE : (tile + 1) * TILE], out[k]
        for j in range(source.size):
            target[j] = source[j]
        for j in range(source.size, TILE):
            target[j] = 0


@borrowing
def write_tile(values: Array, tile: int, factor: Array) -> None:
    if (tile + 1) * TILE <= factor.shape[1]:
        for k in range(factor.shape[0]):
            store(factor, k * factor.shape[1] + tile * TILE, load_row(values, k * TILE))
            _fetch_next_tile(factor, k * factor.shape[1] + tile * TILE)
        return
    for k in range(factor.shape[0]):
        source, target = values[k], factor[k, tile * TILE : (tile + 1) * TILE]
        for j in range(target.size):
            target[j] = source[j]


@borrowing
def turn_tile(values: Array, out: Array) -> None:
    # Unsigned, so that Numba does not check each index for being negative.
    source, target, width = values.reshape(-1), out.reshape(-1), out.shape[1]
    for k in range(values.shape[0]):
        for j in range(TILE):
            target[np.uintp(j * width + k)] = source[np.uintp(k * TILE + j)]


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """An uninitialised array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    block = np.empty(size + 64, np.uint8)
    start = -block.ctypes.data % 64
    return block[start : start + size].view(dtype).reshape(shape)


@kernel
def add_chunks(shares: Array, rank: int) -> Array:
    """Chunks x m x padded rank, summed in float64 and in a fixed order, as rank x m."""
    chunks, m, width = shares.shape
    out = np.empty((rank, m))
    for first in range(0, m, 16):
        last = min(m, first + 16)
        sums = np.zeros((last - first) * width)
        for chunk in range(chunks):
            share = shares[chunk].reshape(-1)[first * width : last * width]
            for i in range(share.size):
                sums[i] += share[i]
        for k in range(rank):
            for i in range(last - first):
                out[k, first + i] = sums[i * width + k]
    return out
