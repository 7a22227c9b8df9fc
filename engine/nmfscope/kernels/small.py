"""A whole block step in one call, for an X so small that calling a kernel costs more than running it."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import TILE, kernel
from nmfscope.kernels.dense import left_product_pass, right_product_pass
from nmfscope.kernels.products import add_chunks
from nmfscope.kernels.quadratic import hals_pass
from nmfscope.kernels.vectors import VECTOR_BYTES


@kernel
def _one_chunk() -> Array:
    cursor = np.empty(2, np.int64)
    cursor[0], cursor[1] = 0, 1
    return cursor


@kernel
def hals_block(
    X: Array, is_h: bool, other: Array, start: Array, most: int, tolerance: float, out: Array
) -> int:
    """The normal equations, and sweeps until one changes little beside the first. Returns how many. In float64."""
    rank = len(start)
    width = rank + -rank % (VECTOR_BYTES // 8)
    tiles = np.empty(((X.shape[1] + TILE - 1) // TILE, 0, TILE)) if is_h else X
    shares, grams, changes = (
        np.empty((1, tiles.shape[1], width)),
        np.empty((1, rank, width)),
        np.empty((1, 2)),
    )
    right_product_pass(_one_chunk(), tiles, other, shares, grams)
    A, B = add_chunks(grams, rank), np.empty(start.shape) if is_h else add_chunks(shares, rank)
    if is_h:
        left_product_pass(_one_chunk(), X, other, B)
    taken = min(most, 2) if tolerance else most
    hals_pass(_one_chunk(), A, B, start, taken, out, changes)
    first = changes[0, 0]
    while taken < most and changes[0, 1] >= tolerance * first and changes[0, 1] > 0:
        hals_pass(_one_chunk(), A, B, out, np.int64(1), out, changes)
        taken += 1
    return taken


@kernel
def hals_iteration(
    X: Array, Wt: Array, H: Array, limits: Array, Wt_new: Array, H_new: Array
) -> tuple[int, int]:
    """`limits` is the most sweeps and the tolerance, for H above those for W."""
    h_steps = hals_block(X, np.bool_(True), Wt, H, int(limits[0, 0]), limits[0, 1], H_new)
    return h_steps, hals_block(X, np.bool_(False), H_new, Wt, int(limits[1, 0]), limits[1, 1], Wt_new)
