"""Steps on min ½⟨F, AF⟩ - ⟨B, F⟩ over F >= 0, the block problem of the Frobenius loss, a tile at a time."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR, TILE, inline, kernel
from nmfscope.kernels.divergence import at_least, like
from nmfscope.kernels.pool import claim
from nmfscope.kernels.products import NOTHING, read_tile, scratch, times_tile, write_tile
from nmfscope.kernels.vectors import load_row, no_less, store, total

DEAD = 1e-12  # a component whose squared norm is below this sits on the floor: dividing by it means nothing
# A dead component's other half is free. It is held above this, or both halves could stay dead for good.
REVIVAL = 1e-2


@inline
def _tiles(factor: Array) -> int:
    return (factor.shape[1] + TILE - 1) // TILE


@kernel
def hals_pass(
    cursor: Array, A: Array, B: Array, start: Array, sweeps: int, out: Array, changes: Array
) -> None:
    """`sweeps` sweeps over the rows. changes[chunk] gets the squared size of the first and of the last."""
    rank, length = start.shape
    f, b, present = scratch(rank, TILE, A), scratch(rank, TILE, A), scratch(1, TILE, A)
    while True:
        chunk, first, last = claim(cursor, _tiles(start))
        if chunk < 0:
            return
        opening = closing = 0.0
        for tile in range(first, last):
            read_tile(start, tile, f)
            read_tile(B, tile, b)
            for j in range(TILE):
                present[0, j] = tile * TILE + j < length
            for sweep in range(sweeps):
                squares = load_row(present, 0) * 0
                for k in range(rank):
                    old = load_row(f, k * TILE)
                    new = no_less(old, REVIVAL) * load_row(present, 0)
                    if A[k, k] > DEAD:
                        residual = load_row(b, k * TILE)
                        for other in range(rank):
                            residual = residual - load_row(f, other * TILE) * A[k, other]
                        new = no_less(old + residual * (1 / A[k, k]), FLOOR)
                    store(f, k * TILE, new)
                    squares = squares + (new - old) * (new - old)
                change = total(squares * load_row(present, 0))
                opening += change if sweep == 0 else 0.0
                closing += change if sweep == sweeps - 1 else 0.0
            write_tile(f, tile, out)
        changes[chunk, 0], changes[chunk, 1] = opening, closing


@kernel
def gradient_pass(
    cursor: Array,
    A: Array,
    B: Array,
    origin: tuple[Array, Array, float],
    step: Array,
    out: Array,
    changes: Array,
) -> None:
    """One projected gradient step from F + weight (F - before). `step` is 1 x 1, or one for each entry."""
    now, before, weight = origin
    rank = len(now)
    f, y, b, product = (
        scratch(rank, TILE, A),
        scratch(rank, TILE, A),
        scratch(rank, TILE, A),
        scratch(rank, TILE, A),
    )
    sizes = scratch(rank, TILE, A)
    flat_f, flat_y, flat_sizes = f.reshape(-1), y.reshape(-1), sizes.reshape(-1)
    for i in range(flat_sizes.size):
        flat_sizes[i] = step[0, 0]
    while True:
        chunk, first, last = claim(cursor, _tiles(now))
        if chunk < 0:
            return
        change = 0.0
        for tile in range(first, last):
            read_tile(now, tile, f)
            read_tile(before, tile, y)
            read_tile(B, tile, b)
            if step.size > 1:
                read_tile(step, tile, sizes)
            for i in range(flat_y.size):
                flat_y[i] = flat_f[i] + like(flat_f[i], weight) * (flat_f[i] - flat_y[i])
            times_tile(A, y, product, False, NOTHING)
            squares = A.dtype.type(0)
            for k in range(rank):
                for j in range(min(TILE, now.shape[1] - tile * TILE)):
                    y[k, j] = at_least(y[k, j] - sizes[k, j] * (product[k, j] - b[k, j]), FLOOR)
                    squares += (y[k, j] - f[k, j]) * (y[k, j] - f[k, j])
            change += squares
            write_tile(y, tile, out)
        changes[chunk] = change


@kernel
def _project_onto_simplex(f: Array, work: Array) -> None:
    """Each column onto {h >= 0, sum h <= 1}, by raising a threshold until it stops moving (Michelot)."""
    threshold, sums, counts = work[0], work[1], work[2]
    zero, one = f.dtype.type(0), f.dtype.type(1)
    threshold[:] = 0
    for _ in range(len(f) + 1):
        sums[:] = 0
        counts[:] = 0
        for k in range(len(f)):
            for j in range(TILE):
                above = f[k, j] > threshold[j]
                sums[j] += f[k, j] if above else zero
                counts[j] += one if above else zero
        raised = 0
        for j in range(TILE):
            proposal = (sums[j] - one) / max(counts[j], one)
            raised += proposal > threshold[j]
            threshold[j] = max(threshold[j], proposal)
        if not raised:
            break
    for k in range(len(f)):
        for j in range(TILE):
            f[k, j] = at_least(f[k, j] - threshold[j], 0)


@kernel
def simplex_pass(
    cursor: Array, A: Array, B: Array, start: Array, step: float, weights: Array, out: Array
) -> None:
    """Fast projected gradient onto the simplex, a step for each weight. A column that got worse stays put."""
    rank = len(start)
    f, y, b, product = (
        scratch(rank, TILE, A),
        scratch(rank, TILE, A),
        scratch(rank, TILE, A),
        scratch(rank, TILE, A),
    )
    work = scratch(3, TILE, A)
    flat_f, flat_y, flat_b, flat_product = f.reshape(-1), y.reshape(-1), b.reshape(-1), product.reshape(-1)
    while True:
        chunk, first, last = claim(cursor, _tiles(start))
        if chunk < 0:
            return
        for tile in range(first, last):
            read_tile(start, tile, f)
            read_tile(start, tile, y)
            read_tile(B, tile, b)
            for weight in weights:
                times_tile(A, y, product, False, NOTHING)
                for i in range(flat_y.size):
                    flat_y[i] -= like(flat_y[i], step) * (flat_product[i] - flat_b[i])
                _project_onto_simplex(y, work)
                for i in range(flat_y.size):
                    flat_f[i], flat_y[i] = flat_y[i], flat_y[i] + weight * (flat_y[i] - flat_f[i])
            # Twice the change of a quadratic is ⟨new - old, A (new + old) - 2B⟩.
            read_tile(start, tile, y)
            times_tile(A, y, product, False, NOTHING)
            times_tile(A, f, product, True, NOTHING)
            rise = work[0]
            rise[:] = 0
            for k in range(rank):
                for j in range(TILE):
                    rise[j] += (f[k, j] - y[k, j]) * (product[k, j] - b[k, j] - b[k, j])
            for k in range(rank):
                for j in range(TILE):
                    f[k, j] = y[k, j] if rise[j] > 0 else f[k, j]
            write_tile(f, tile, out)


@kernel
def extrapolate(now: Array, before: Array, weight: float, floor: float, out: Array) -> None:
    """out = max(floor, now + weight (now - before)), on flat arrays."""
    for i in range(out.size):
        out[i] = at_least(now[i] + like(now[i], weight) * (now[i] - before[i]), floor)


@kernel
def inner_product(a: Array, b: Array) -> float:
    """Of flat arrays, in float64."""
    result = 0.0
    for i in range(a.size):
        result += np.float64(a[i]) * np.float64(b[i])
    return result
