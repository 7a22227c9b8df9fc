"""A register-blocked matrix product for operands that are already in cache.

At NMF's ranks BLAS spends much of a small product on packing, and its threads would fight ours.
"""

from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import TILE, inline, kernel, refcount_free
from nmfscope.kernels.strips import ADD, BURST, STORE, strip
from nmfscope.kernels.vectors import (
    LINE_BYTES,
    REGISTERS,
    VECTOR_BYTES,
    load_four,
    load_row,
    prefetch,
    store,
    turn_four,
)

Span = tuple[int, int]  # of memory: its address and its bytes
NOTHING = (0, 0)

# A block needs eight sums or more to keep the multipliers busy, and all of them must fit the registers.
_WIDE = 4 if REGISTERS == 32 else 2  # vectors side by side
_six_across, _four_across = strip(6, _WIDE, True), strip(4, _WIDE, True)
_two_across, _one_across = strip(2, 4, True), strip(1, 4, True)
_six_by_two, _four_by_two, _four_by_three = strip(6, 2, False), strip(4, 2, False), strip(4, 3, False)
_eight_by_one, _three_by_one, _one_by_one = strip(8, 1, False), strip(3, 1, False), strip(1, 1, False)


@inline
def _bursts(upcoming: Span, blocks: int) -> int:
    """How many each block must fetch."""
    return upcoming[1] and -(-upcoming[1] // (BURST * LINE_BYTES * max(blocks, 1)))


@kernel
def _across_tile(zero: float, at: Any, shape: tuple[int, int, int, int], ending: Any, upcoming: Span) -> None:
    (a, b, c), (rows, depth, step, item) = at, shape
    vectors = TILE * item // VECTOR_BYTES
    wide, low = (step, depth, vectors // _WIDE), (step, depth, vectors // 4)
    ahead, bursts = upcoming[0], _bursts(upcoming, (rows + 5) // 6 * wide[2])
    while rows > 0:
        if rows >= 6 and rows != 8:
            height, ahead = 6, _six_across(zero, (a, b, c), wide, ending, ahead, bursts)
        elif rows >= 4:
            height, ahead = 4, _four_across(zero, (a, b, c), wide, ending, ahead, bursts)
        elif rows >= 2:
            height, ahead = 2, _two_across(zero, (a, b, c), low, ending, ahead, bursts)
        else:
            height, ahead = 1, _one_across(zero, (a, b, c), low, ending, ahead, bursts)
        rows, a, c = rows - height, a + height * item, c + height * TILE * item


@kernel
def _along_tile(zero: float, at: Any, shape: tuple[int, int, int], how: int, upcoming: Span) -> None:
    (rows, step, item), ending = shape, (how, 0, 0)
    vectors, done, size = step // VECTOR_BYTES, 0, (step, TILE, 1)
    blocks = (rows + 7) // 8 if vectors == 1 else (rows + 5) // 6 * (vectors // 2)
    ahead, bursts = upcoming[0], _bursts(upcoming, blocks)
    while done < vectors:
        width = vectors - done if vectors - done <= 3 else 2
        left, a, b, c = rows, at[0], at[1] + done * VECTOR_BYTES, at[2] + done * VECTOR_BYTES
        while left > 0:
            if width == 2 and left >= 6 and left != 8:
                height, ahead = 6, _six_by_two(zero, (a, b, c), size, ending, ahead, bursts)
            elif width == 2 and left >= 4:
                height, ahead = 4, _four_by_two(zero, (a, b, c), size, ending, ahead, bursts)
            elif width == 3 and left >= 4:
                height, ahead = 4, _four_by_three(zero, (a, b, c), size, ending, ahead, bursts)
            elif width == 1 and left >= 8:
                height, ahead = 8, _eight_by_one(zero, (a, b, c), size, ending, ahead, bursts)
            elif width == 1 and left >= 3:
                height, ahead = 3, _three_by_one(zero, (a, b, c), size, ending, ahead, bursts)
            else:
                height, ahead = 1, _one_by_one(zero, (a, b, c), (step, TILE, width), ending, ahead, bursts)
            left, a, c = left - height, a + height * TILE * item, c + height * step
        done += width


@inline
def _address(matrix: Array) -> int:
    return np.intp(matrix.ctypes.data)  # type: ignore[return-value]


@inline
def _times_tile(At: Array, tile: Array, C: Array, ending: tuple[int, int, int], upcoming: Span) -> None:
    shape = (At.shape[1], At.shape[0], At.strides[0], C.itemsize)
    _across_tile(C.dtype.type(0), (_address(At), _address(tile), _address(C)), shape, ending, upcoming)


@inline
def times_tile(At: Array, tile: Array, C: Array, add: bool, upcoming: Span) -> None:
    """C (+)= A tile, for the transpose of A with contiguous rows.

    The `upcoming` memory is fetched meanwhile, a few lines at a time. The processor's own prefetching
    stops during a product, as that touches nothing new.
    """
    _times_tile(At, tile, C, (ADD if add else STORE, 0, 0), upcoming)


@inline
def over_product(x: Array, At: Array, tile: Array, how: int, C: Array, second: Array, upcoming: Span) -> None:
    """C, and perhaps `second`, from x and A tile: see `strips` for `how`."""
    _times_tile(At, tile, C, (how, _address(x) - _address(C), _address(second) - _address(C)), upcoming)


@inline
def tile_times(tile: Array, B: Array, C: Array, add: bool, upcoming: Span) -> None:
    """C (+)= tile B. B and C are contiguous, with rows of one length in whole vectors."""
    at, shape = (_address(tile), _address(B), _address(C)), (len(tile), C.strides[0], C.itemsize)
    _along_tile(C.dtype.type(0), at, shape, ADD if add else STORE, upcoming)


@inline
def following(block: Array) -> Span:
    """As much memory again, right after a contiguous block."""
    size = block.size * block.itemsize
    return _address(block) + size, size


@inline
def _fetch_next_tile(factor: Array, offset: int) -> None:
    start = _address(factor) + (offset + TILE) * factor.itemsize
    for line in range(0, TILE * factor.itemsize, LINE_BYTES):
        prefetch(start + line)


@kernel
def scratch(rows: int, columns: int, like: Array) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    block = np.zeros(rows * columns + 16, like.dtype)
    start = _bytes_to_a_line(block) // block.itemsize
    return block[start : start + rows * columns].reshape(rows, columns)


@refcount_free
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


@refcount_free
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


@refcount_free
def turn_tile(values: Array, out: Array) -> None:
    (rank, _), width = values.shape, out.shape[1]
    for k in range(0, rank - 3, 4):
        for j in range(0, TILE, 4):
            at = k * TILE + j
            a, b = load_four(values, at), load_four(values, at + TILE)
            c, d = load_four(values, at + 2 * TILE), load_four(values, at + 3 * TILE)
            columns = turn_four(a, b, c, d)
            for i in range(4):
                store(out, (j + i) * width + k, columns[i])
    for k in range(rank - rank % 4, rank):
        for j in range(TILE):
            out[j, k] = values[k, j]


@refcount_free
def _bytes_to_a_line(block: Array) -> int:
    return -_address(block) % LINE_BYTES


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
