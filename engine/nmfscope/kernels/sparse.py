"""Passes over the nonzeros of X, a column at a time.

Here factors are length x rank, so that the rank values which one nonzero needs share a vector.
The first vector's worth stays in registers; ranks beyond it go through a scratch row.
"""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR, TINY, inline, kernel
from nmfscope.kernels.divergence import at_least, divergence_sum, like
from nmfscope.kernels.momentum import Move, ahead
from nmfscope.kernels.pool import claim
from nmfscope.kernels.products import scratch
from nmfscope.kernels.vectors import (
    four_totals,
    lane,
    lanes,
    load,
    load_first,
    load_up_to_four,
    no_less,
    store,
    store_first,
    total,
    zero_vector,
)

Columns = tuple[Array, Array, Array]  # where each column starts; row indices; values


@inline
def _model(other: Array, row: int, head: object, h: Array) -> float:
    """One entry of WH, given the first vector's worth of its products."""
    rank = other.shape[1]
    for k in range(lanes(h), rank, lanes(h)):
        head = head + load_first(other, row * rank + k, rank - k) * load(h, k)
    return at_least(total(head), TINY)


@inline
def _four_from(rows: Array, entry: int, stop: int) -> tuple[np.intp, ...]:
    """The rows of four nonzeros. Past the column's end the last one repeats, and is given a value of zero."""
    return (
        np.intp(rows[np.uintp(entry)]),
        np.intp(rows[np.uintp(min(entry + 1, stop - 1))]),
        np.intp(rows[np.uintp(min(entry + 2, stop - 1))]),
        np.intp(rows[np.uintp(min(entry + 3, stop - 1))]),
    )


@inline
def _add_quotients(X: Columns, column: int, other: Array, h: Array, sums: Array) -> None:
    """sums += other[i] x / y over a column's nonzeros."""
    starts, rows, values = X
    rank, stop = other.shape[1], starts[column + 1]
    h_head, head = load(h, 0), zero_vector(h)
    if rank <= lanes(h):
        # Four at a time share a division, and hide its latency.
        for entry in range(starts[column], stop, 4):
            a, b, c, d = _four_from(rows, entry, stop)
            wa, wb = load_first(other, a * rank, rank), load_first(other, b * rank, rank)
            wc, wd = load_first(other, c * rank, rank), load_first(other, d * rank, rank)
            models = four_totals(wa * h_head, wb * h_head, wc * h_head, wd * h_head)
            q = load_up_to_four(values, entry, stop - entry) / no_less(models, TINY)
            head = head + (wa * lane(q, 0) + wb * lane(q, 1) + wc * lane(q, 2) + wd * lane(q, 3))
    else:
        for entry in range(np.uintp(starts[column]), np.uintp(stop)):
            row = np.intp(rows[entry])
            w = load(other, row * rank)
            quotient = values[entry] / _model(other, row, w * h_head, h)
            head = head + w * quotient
            _add_tail(other, row, quotient, sums)
    store(sums, 0, head)


@inline
def _add_tail(other: Array, row: int, scale: float, sums: Array) -> None:
    rank = other.shape[1]
    for k in range(lanes(sums), rank, lanes(sums)):
        store(sums, k, load(sums, k) + load_first(other, row * rank + k, rank - k) * scale)


@inline
def _read(factor: Array, column: int, h: Array) -> None:
    rank = factor.shape[1]
    for k in range(0, rank, lanes(h)):
        store(h, k, load_first(factor, column * rank + k, rank - k))


@inline
def _write(factor: Array, column: int, k: int, last: int, vector: object) -> None:
    """A masked store is slow on some processors, so spill into the columns before `last`, which are written later."""
    rank = factor.shape[1]
    if column * rank + k + lanes(factor) <= last * rank:
        store(factor, column * rank + k, vector)
    else:
        store_first(factor, column * rank + k, rank - k, vector)


@kernel
def _row_for(factor: Array) -> Array:
    return scratch(1, factor.shape[1] + lanes(factor), factor)


@kernel
def mu_pass(
    cursor: Array,
    X: Columns,
    other: Array,
    origin: Move,
    offset: Array,
    out: Array,
    out_sums: Array,
) -> None:
    """The KL multiplicative step from `origin`; `offset` divides."""
    now, before, rise_weight, fall_weight = origin
    rank, width = out.shape[1], lanes(out)
    h, sums, inverse, recent = _row_for(out), _row_for(out), _row_for(out), _row_for(out)
    for k in range(rank):
        inverse[0, k] = 1 / at_least(offset[k], 1e-30)
    while True:
        chunk, first, last = claim(cursor, len(out))
        if chunk < 0:
            return
        for column in range(first, last):
            for k in range(0, rank, width):
                current = load_first(now, column * rank + k, rank - k)
                earlier = load_first(before, column * rank + k, rank - k)
                store(h, k, ahead(current, earlier, rise_weight, fall_weight))
                store(sums, k, zero_vector(out))
            _add_quotients(X, column, other, h, sums)
            for k in range(0, rank, width):
                updated = no_less(load(h, k) * load(sums, k) * load(inverse, k), FLOOR)
                _write(out, column, k, last, updated)
                store(recent, k, load(recent, k) + updated)
            if column % 128 == 127 or column == last - 1:
                for k in range(rank):
                    out_sums[chunk, k] += recent[0, k]
                    recent[0, k] = 0


@kernel
def terms_pass(
    cursor: Array, X: Columns, other: Array, weights: Array, factor: Array, power: int, out: Array
) -> None:
    """out[j] = the sum over column j's nonzeros of weights[i] x / y^power, for a power of 0, 1 or 2."""
    starts, rows, values = X
    rank = out.shape[1]
    h, sums = _row_for(out), _row_for(out)
    while True:
        chunk, first, last = claim(cursor, len(out))
        if chunk < 0:
            return
        for column in range(first, last):
            if power:
                _read(factor, column, h)
            for k in range(0, rank, lanes(out)):
                store(sums, k, zero_vector(out))
            h_head, head = load(h, 0), zero_vector(out)
            for entry in range(np.uintp(starts[column]), np.uintp(starts[column + 1])):
                row, scale = np.intp(rows[entry]), values[entry]
                if power:
                    y = _model(other, row, load_first(other, row * rank, rank) * h_head, h)
                    scale /= y * (y if power == 2 else like(y, 1))
                head = head + load_first(weights, row * rank, rank) * scale
                _add_tail(weights, row, scale, sums)
            store(sums, 0, head)
            for k in range(0, rank, lanes(out)):
                _write(out, column, k, last, load(sums, k))


@kernel
def kl_pass(cursor: Array, X: Columns, other: Array, factor: Array, sums: Array) -> None:
    """The sum of x log(x / y) - x over the nonzeros. KL is that plus the sum of all of WH."""
    starts, rows, values = X
    rank = other.shape[1]
    h, models = _row_for(other), np.empty(1024, other.dtype)
    while True:
        chunk, first, last = claim(cursor, len(factor))
        if chunk < 0:
            return
        result, waiting, end = 0.0, 0, np.intp(starts[last])
        for column in range(first, last):
            _read(factor, column, h)
            h_head = load(h, 0)
            for entry in range(np.intp(starts[column]), np.intp(starts[column + 1])):
                row = np.intp(rows[np.uintp(entry)])
                models[np.uintp(waiting)] = _model(
                    other, row, load_first(other, row * rank, rank) * h_head, h
                )
                waiting += 1
                if waiting == models.size or entry == end - 1:
                    result += divergence_sum(values[entry + 1 - waiting : entry + 1], models, 1.0)
                    for i in range(waiting):
                        result -= models[i]
                    waiting = 0
        sums[chunk] = result


@kernel
def component_sums(factor: Array) -> Array:
    length, rank = factor.shape
    sums, recent = np.zeros(rank), _row_for(factor)
    for first in range(0, length, 128):
        for k in range(0, rank, lanes(factor)):
            partial = zero_vector(factor)
            for row in range(first, min(first + 128, length)):
                partial = partial + load_first(factor, row * rank + k, rank - k)
            store(recent, k, partial)
        for k in range(rank):
            sums[k] += recent[0, k]
    return sums
