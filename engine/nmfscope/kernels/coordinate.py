"""Cyclic coordinate descent for KL: Newton steps on one entry at a time (Hsieh and Dhillon)."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR, TILE, TINY, kernel
from nmfscope.kernels.divergence import at_least, like
from nmfscope.kernels.pool import claim
from nmfscope.kernels.sparse import Columns


@kernel
def _descend(x: Array, basis: Array, sums: Array, h: Array, y: Array) -> None:
    """Improve one column h. `basis` is rank x at least len(x); `sums` has its full row sums."""
    length = len(x)
    for i in range(length):
        y[i] = 0
    for k in range(len(h)):
        w, weight = basis[k], h[k]
        for i in range(length):
            y[i] += w[i] * weight
    for k in range(len(h)):
        w = basis[k]
        for _ in range(2):
            pull = curvature = y.dtype.type(0)
            for i in range(length):
                share = w[i] / at_least(y[i], TINY)
                pull += share * x[i]
                curvature += share * x[i] * share
            old = h[k]
            h[k] = at_least(old - (sums[k] - pull) / at_least(curvature, 1e-30), FLOOR)
            change, new = h[k] - old, h[k]
            if change != 0:
                for i in range(length):
                    # Rounding must not take y below this component's own part of it.
                    y[i] = max(y[i] + w[i] * change, w[i] * new)
            if abs(change) < like(old, 0.5) * old:
                break


@kernel
def dense_pass(cursor: Array, X: Array, transposed: bool, other: Array, sums: Array, factor: Array) -> None:
    """`other` is rank x its length; `factor` is length x rank, and is updated in place."""
    length = other.shape[1]
    x, y = np.empty(length, X.dtype), np.empty(length, X.dtype)
    while True:
        chunk, first, last = claim(cursor, len(factor))
        if chunk < 0:
            return
        for column in range(first, last):
            if transposed:
                for i in range(length):
                    x[i] = X[i // TILE, column, i % TILE]
            else:
                for i in range(length):
                    x[i] = X[column // TILE, i, column % TILE]
            _descend(x, other, sums, factor[column], y)


@kernel
def sparse_pass(cursor: Array, X: Columns, longest: int, other: Array, sums: Array, factor: Array) -> None:
    """Both factors are length x rank; `longest` is the most nonzeros in a column."""
    starts, rows, values = X
    rank = factor.shape[1]
    basis, y = np.empty((rank, longest), other.dtype), np.empty(longest, other.dtype)
    while True:
        chunk, first, last = claim(cursor, len(factor))
        if chunk < 0:
            return
        for column in range(first, last):
            start, stop = starts[column], starts[column + 1]
            for i in range(stop - start):
                for k in range(rank):
                    basis[k, i] = other[rows[start + i], k]
            _descend(values[start:stop], basis, sums, factor[column], y)
