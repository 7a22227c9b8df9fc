"""Passes over a dense X that is stored as tiles x m x TILE.

Factors are rank x length, so W appears as `Wt`. WH is formed a few rows of one tile at a time and
used while it is in cache: there is no m x n temporary. Sums over the samples go into one share for
each chunk (chunks x m x padded rank), which `add_chunks` then totals.
"""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR, TILE, inline, kernel, refcount_free
from nmfscope.kernels.divergence import (
    at_least,
    curvature_terms,
    divergence_sum,
    exp,
    gradient_terms,
    like,
    log,
)
from nmfscope.kernels.momentum import Move, ahead
from nmfscope.kernels.pool import claim
from nmfscope.kernels.products import (
    NOTHING,
    Span,
    add_chunks,
    following,
    over_product,
    read_tile,
    scratch,
    tile_times,
    times_tile,
    turn_tile,
    write_tile,
)
from nmfscope.kernels.strips import QUOTIENT, ROOTS
from nmfscope.kernels.vectors import lanes, load, load_row, no_less, store, total

ROWS = 48  # of a tile at a time: their terms then stay in the first-level cache until they are used
_SMALL_TILE = 1 << 17  # bytes: the next one then fits beside it in the second-level cache

# Which two terms are formed from x and y = WH.
RATIO = 0  # x / y alone
GRADIENT = 1  # x y^(beta - 2) and y^(beta - 1)
CURVATURE = 2  # x / y and x / y²


# H <- max(FLOOR, H (first term / second term)^exponent): which terms, beta, the exponent, and how many times.
Step = tuple[int, float, float, int]


@kernel
def _transposed(Wt: Array) -> Array:
    W = np.empty((Wt.shape[1], Wt.shape[0]), Wt.dtype)
    for i in range(Wt.shape[1]):
        for k in range(Wt.shape[0]):
            W[i, k] = Wt[k, i]
    return W


@refcount_free
def _precise_sum(values: Array) -> float:
    summed = 0.0
    for i in range(values.size):
        summed += values[i]
    return summed


@refcount_free
def _form_terms(x: Array, Wt: Array, first: int, h: Array, terms: int, beta: float, work: Array) -> int:
    """Leave the two terms of up to ROWS rows in `work`, one below the other. Returns how many rows."""
    last = min(first + ROWS, x.shape[0])
    x, W = x[first:last], Wt[:, first:last]
    if terms == RATIO or (terms == GRADIENT and beta == 1.5):
        over_product(x, W, h, QUOTIENT if terms == RATIO else ROOTS, work, work[ROWS:], following(x))
        return last - first
    times_tile(W, h, work, False, following(x))
    values, flat = x.reshape(-1), work.reshape(-1)
    if terms == GRADIENT:
        gradient_terms(values, flat, flat[ROWS * TILE :], beta)
    else:
        curvature_terms(values, flat, flat[ROWS * TILE :])
    return last - first


@inline
def _of_next_tile(x: Array, half: int, first: int, last: int) -> Span:
    """What these rows fetch of one half of it. Spread over a whole tile's work, memory keeps up."""
    (start, size), row = following(x), TILE * x.itemsize // 2
    return start + half * (size // 2) + first * row, (last - first) * row if size <= _SMALL_TILE else 0


@refcount_free
def _h_terms(
    x: Array, Wt: Array, W: Array, weights: Array, h: Array, terms: int, beta: float, work: Array, out: Array
) -> None:
    """out = Wt times the first term, above the transpose of `weights` times the second."""
    for first in range(0, x.shape[0], ROWS):
        last = first + _form_terms(x, Wt, first, h, terms, beta, work)
        times_tile(W[first:last], work, out, first > 0, _of_next_tile(x, 0, first, last))
        if terms != RATIO:
            times_tile(weights[first:last], work[ROWS:], out[len(h) :], first > 0, NOTHING)


@refcount_free
def _w_terms(
    x: Array,
    Wt: Array,
    h: Array,
    turned: Array,
    terms: int,
    beta: float,
    work: Array,
    shares: Array,
    add: bool,
) -> None:
    """shares[0] (+)= the first term times turned[:TILE]; shares[1] (+)= the second times turned[-TILE:]."""
    for first in range(0, x.shape[0], ROWS):
        rows = _form_terms(x, Wt, first, h, terms, beta, work)
        tile_times(work[:rows], turned, shares[0, first:], add, _of_next_tile(x, 1, first, first + rows))
        if terms != RATIO:
            tile_times(work[ROWS : ROWS + rows], turned[-TILE:], shares[1, first:], add, NOTHING)


@refcount_free
def _read_extrapolated(origin: Move, tile: int, spare: Array, out: Array) -> None:
    H, before, rise_weight, fall_weight = origin
    read_tile(H, tile, out)
    if rise_weight:
        read_tile(before, tile, spare)
        for i in range(0, out.size, lanes(out)):
            store(out, i, ahead(load(out, i), load(spare, i), rise_weight, fall_weight))


@inline
def power(base: float, exponent: float) -> float:
    return exp(like(base, exponent) * log(at_least(base, 1e-30))) if base == base else base


@refcount_free
def _scale_tile(h: Array, terms: Array, exponent: float, samples: int) -> None:
    if exponent == 1 and samples == TILE:
        for i in range(0, h.size, lanes(h)):
            change = load(terms, i) / no_less(load(terms, h.size + i), 1e-30)
            store(h, i, no_less(load(h, i) * change, FLOOR))
        return
    for k in range(len(h)):
        row, above, below = h[k], terms[k], terms[len(h) + k]
        for j in range(TILE):
            above[j] /= at_least(below[j], 1e-30)
        if exponent != 1:
            for j in range(TILE):
                above[j] = power(above[j], exponent)
        for j in range(samples):
            row[j] = at_least(row[j] * above[j], FLOOR)


@kernel
def mu_pass(
    cursor: Array,
    X: Array,
    Wt: Array,
    origin: Move,
    step: Step,
    Wt_next: Array,
    H: Array,
    shares: Array,
    h_sums: Array,
) -> None:
    """H's multiplicative step from `origin`, and W's terms at (Wt_next, H).

    `shares` is chunks x terms x m x padded rank. With no rows in it, only H is updated.
    """
    (rank, n), (terms, beta, exponent, repeats) = H.shape, step
    h, both, work = scratch(rank, TILE, H), scratch(2 * rank, TILE, H), scratch(2 * ROWS, TILE, H)
    turned, W = scratch(TILE, shares.shape[3], H), _transposed(Wt)
    if terms == RATIO:  # the second term is then W's column sums, for every sample
        for k in range(rank):
            both[rank + k] = _precise_sum(Wt[k])
    while True:
        chunk, first, last = claim(cursor, len(X))
        if chunk < 0:
            return
        sums = np.zeros(rank)
        for tile in range(first, last):
            _read_extrapolated(origin, tile, both, h)
            for _ in range(repeats):
                _h_terms(X[tile], Wt, W, W, h, terms, beta, work, both)
                _scale_tile(h, both, exponent, min(TILE, n - tile * TILE))
            write_tile(h, tile, H)
            if shares.shape[2]:
                turn_tile(h, turned)
                _w_terms(X[tile], Wt_next, h, turned, terms, beta, work, shares[chunk], tile > first)
                for k in range(rank):
                    sums[k] += total(load_row(h, k * TILE))
        for k in range(rank):
            h_sums[chunk, k] = sums[k]


@kernel
def finish_w(Wt: Array, shares: Array, h_sums: Array, exponent: float) -> Array:
    """W's multiplicative step, from what `mu_pass` left."""
    chunks, count, m, width = shares.shape
    totals, out = add_chunks(shares.reshape(chunks, count * m, width), len(Wt)), np.empty_like(Wt)
    for k in range(len(Wt)):
        change, below, h_sum = totals[k, :m], totals[k, -m:], h_sums[:, k].sum()
        for i in range(m):
            change[i] /= at_least(below[i] if count == 2 else h_sum, 1e-30)
        if exponent != 1:
            for i in range(m):
                change[i] = power(change[i], exponent)
        for i in range(m):
            out[k, i] = at_least(change[i] * Wt[k, i], FLOOR)
    return out


@kernel
def h_terms_pass(
    cursor: Array, X: Array, Wt: Array, weights: Array, H: Array, terms: int, beta: float, out: Array
) -> None:
    """`out` is 2 x rank x n."""
    rank = len(H)
    h, both, work = scratch(rank, TILE, H), scratch(2 * rank, TILE, H), scratch(2 * ROWS, TILE, H)
    W, by_row = _transposed(Wt), _transposed(weights)
    while True:
        chunk, first, last = claim(cursor, len(X))
        if chunk < 0:
            return
        for tile in range(first, last):
            read_tile(H, tile, h)
            _h_terms(X[tile], Wt, W, by_row, h, terms, beta, work, both)
            write_tile(both, tile, out[0])
            write_tile(both[rank:], tile, out[1])


@kernel
def w_terms_pass(
    cursor: Array, X: Array, Wt: Array, H: Array, weights: Array, terms: int, beta: float, shares: Array
) -> None:
    h, work = scratch(len(H), TILE, H), scratch(2 * ROWS, TILE, H)
    turned = scratch(2 * TILE, shares.shape[3], H)
    while True:
        chunk, first, last = claim(cursor, len(X))
        if chunk < 0:
            return
        for tile in range(first, last):
            read_tile(weights, tile, h)
            turn_tile(h, turned[TILE:])
            read_tile(H, tile, h)
            turn_tile(h, turned)
            _w_terms(X[tile], Wt, h, turned, terms, beta, work, shares[chunk], tile > first)


@kernel
def divergence_pass(cursor: Array, X: Array, Wt: Array, H: Array, beta: float, sums: Array) -> None:
    h, work = scratch(len(H), TILE, H), scratch(ROWS, TILE, H)
    while True:
        chunk, first, last = claim(cursor, len(X))
        if chunk < 0:
            return
        summed = 0.0
        for tile in range(first, last):
            read_tile(H, tile, h)
            for row in range(0, X.shape[1], ROWS):
                x = X[tile, row : row + ROWS]
                times_tile(Wt[:, row : row + ROWS], h, work, False, following(x))
                summed += divergence_sum(x.reshape(-1), work.reshape(-1), beta)
        sums[chunk] = summed


@kernel
def left_product_pass(cursor: Array, X: Array, Wt: Array, out: Array) -> None:
    """out = Wt X."""
    product, W = scratch(len(Wt), TILE, Wt), _transposed(Wt)
    while True:
        chunk, first, last = claim(cursor, len(X))
        if chunk < 0:
            return
        for tile in range(first, last):
            for row in range(0, X.shape[1], 2 * ROWS):
                x = X[tile, row : row + 2 * ROWS]
                times_tile(W[row : row + 2 * ROWS], x, product, row > 0, following(x))
            write_tile(product, tile, out)


@kernel
def right_product_pass(cursor: Array, X: Array, H: Array, shares: Array, grams: Array) -> None:
    """Shares of X Hᵀ and of H Hᵀ. X may have no rows, which leaves H Hᵀ alone."""
    h, turned = scratch(len(H), TILE, H), scratch(TILE, grams.shape[2], H)
    while True:
        chunk, first, last = claim(cursor, len(X))
        if chunk < 0:
            return
        for tile in range(first, last):
            read_tile(H, tile, h)
            turn_tile(h, turned)
            for row in range(0, X.shape[1], 2 * ROWS):
                x = X[tile, row : row + 2 * ROWS]
                tile_times(x, turned, shares[chunk, row:], tile > first, following(x))
            tile_times(h, turned, grams[chunk], tile > first, NOTHING)
