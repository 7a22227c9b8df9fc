"""Steps on min ½⟨F, AF⟩ - ⟨B, F⟩ over F >= 0, for all columns at once."""

import itertools

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR
from nmfscope.kernels.quadratic import DEAD, REVIVAL
from nmfscope.solvers.twins import entries

_SORTED_BY_ROWS_UP_TO = 12


def hals_sweeps(A: Array, B: Array, start: Array, most: int, tolerance: float) -> tuple[Array, int]:
    A, out = np.asarray(A, start.dtype), np.array(start, order="C")
    squares = A.diagonal()
    alive, divisors = (squares > DEAD).tolist(), np.maximum(squares, DEAD)[:, None]
    A, B = A / divisors, np.divide(B, divisors, dtype=out.dtype)
    A.flat[:: len(A) + 1] = 0
    first = 0.0
    for taken in range(1, most + 1):
        before = out.copy() if tolerance else out
        for k, row in enumerate(out):
            if alive[k]:
                np.maximum(B[k] - A[k].dot(out), FLOOR, out=row)
            else:
                np.maximum(row, REVIVAL, out=row)
        if tolerance:
            before -= out
            change = float(np.vdot(before, before))
            if taken == 1:
                first = change
            elif not (change >= tolerance * first and change > 0):
                break
    return out, taken


def projected_step(
    A: Array, B: Array, now: Array, before: Array, weight: float, step: Array | float
) -> tuple[Array, float]:
    A, B, step = (np.asarray(each, now.dtype) for each in (A, B, step))
    point = entries.extrapolate(now, before, weight)
    out = np.maximum(point - step * (A @ point - B), FLOOR)
    return out, entries.inner(*[out - now] * 2)


def _descending(F: Array) -> list[Array]:
    """The rows, once each column is sorted. NumPy is slow to sort many short columns."""
    if len(F) > _SORTED_BY_ROWS_UP_TO:
        return list(np.sort(F, axis=0)[::-1])
    rows = list(F)
    for end in range(1, len(rows)):
        for k in range(end, 0, -1):
            rows[k - 1], rows[k] = np.maximum(rows[k - 1], rows[k]), np.minimum(rows[k - 1], rows[k])
    return rows


def _onto_simplex(F: Array) -> Array:
    """Each column onto {h >= 0, sum h <= 1}, in place."""
    threshold = np.zeros_like(F[0])
    for count, total in enumerate(itertools.accumulate(_descending(F)), 1):
        np.maximum(threshold, (total - 1) * (1 / count), out=threshold)
    F -= threshold
    return np.maximum(F, np.zeros_like(threshold), out=F)


def simplex_steps(A: Array, B: Array, start: Array, step: float, weights: Array) -> Array:
    A, B, out = np.asarray(A, start.dtype), np.asarray(B, start.dtype), np.empty(start.shape, start.dtype)
    shrink, width = np.eye(len(A), dtype=A.dtype) - step * A, entries.CACHED_VALUES // (2 * len(A)) + 1
    for first in range(0, start.shape[1], width):
        old, b = start[:, first : first + width], B[:, first : first + width]
        new, point, pull = old, old, step * b
        for weight in weights:
            point = shrink @ point
            point += pull
            before, new = new, _onto_simplex(point)
            point = new - before
            point *= weight
            point += new
        rise = np.einsum("kj,kj->j", new - old, A @ (new + old) - 2 * b)
        out[:, first : first + width] = np.where(rise > 0, old, new)
    return out
