"""Passes over the nonzeros of a sparse X. Factors are length x rank."""

import numpy as np
from scipy.sparse import csr_array

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import TINY
from nmfscope.kernels.sparse import Columns
from nmfscope.solvers.twins import entries


def _models(X: Columns, other: Array, factor: Array) -> Array:
    """WH at the nonzeros."""
    starts, rows, values = X
    columns, models = np.repeat(np.arange(len(factor)), np.diff(starts)), np.empty_like(values)
    step = entries.CACHED_VALUES // factor.shape[1] + 1
    for first in range(0, len(values), step):
        some = slice(first, first + step)
        np.einsum("ik,ik->i", other.take(rows[some], 0), factor.take(columns[some], 0), out=models[some])
    return np.maximum(models, TINY, out=models)


def weighted_sums(X: Columns, other: Array, weights: Array, factor: Array, power: int) -> Array:
    starts, rows, values = X
    if power:
        values = values / _models(X, other, factor) ** power
    return np.asarray(csr_array((values, rows, starts), (len(starts) - 1, len(other))) @ weights)


def kl_at_nonzeros(X: Columns, W: Array, Ht: Array) -> float:
    models = _models(X, W, Ht)
    return entries.divergence_sum(X[2], models, 1.0) - float(models.sum(dtype=np.float64))


def component_sums(factor: Array) -> Array:
    return factor.sum(axis=0, dtype=np.float64)
