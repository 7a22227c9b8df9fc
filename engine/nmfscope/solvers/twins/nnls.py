"""Block principal pivoting, with many columns in step."""

import numpy as np

from nmfscope.arrays import Array

_STIFFNESS = 1e3
_VALUES_AT_ONCE = 1 << 19  # in the columns' Cholesky factors


def solve_exactly(A: Array, B: Array, guess: Array, in_simplex: bool = False) -> Array:
    A, B, out = np.asarray(A, np.float64), np.asarray(B, np.float64), np.array(guess, np.float64, order="C")
    step = _VALUES_AT_ONCE // A.size + 1
    for first in range(0, out.shape[1], step):
        b, x = B[:, first : first + step], out[:, first : first + step]
        x[:] = _nnls(A, b, x > 0)
        if in_simplex and (over := x.sum(axis=0) > 1).any():
            x[:, over] = _summing_to_one(A, b[:, over], x[:, over])
    return out


def _summing_to_one(A: Array, B: Array, F: Array) -> Array:
    pull = stiffness = _STIFFNESS * A.diagonal().max()
    for _ in range(4):
        F = _nnls(A + stiffness, B + pull, F > 0)
        pull = pull - stiffness * (F.sum(axis=0) - 1)
    return F / np.maximum(F.sum(axis=0), 1)


def _nnls(A: Array, B: Array, free: Array) -> Array:
    out, left = np.empty(B.shape), np.arange(B.shape[1])
    fewest, patience = np.full(len(left), len(A) + 1), np.full(len(left), 3)
    for _ in range(20 + 5 * len(A)):
        out[:, left] = x = _solve_free(A, B, free)
        wrong = np.where(free, x < 0, A @ x - B < -1e-13 * np.abs(B).max(axis=0))
        count = wrong.sum(axis=0)
        if not count.any():
            return out
        patience, fewest = np.where(count < fewest, 3, patience - 1), np.minimum(count, fewest)
        # Swapping every wrong variable can cycle; swapping only the last one cannot.
        free = free ^ (wrong & ((patience >= 0) | (wrong.cumsum(axis=0) == count)))
        B, free, left, fewest, patience = (each[..., count > 0] for each in (B, free, left, fewest, patience))
    # Only a singular A gets here. Coordinate descent does not mind that.
    x = np.zeros(B.shape)
    for _ in range(500):
        for k in np.flatnonzero(A.diagonal() > 0):
            x[k] = np.maximum(x[k] + (B[k] - A[k] @ x) / A[k, k], 0)
    out[:, left] = x
    return out


def _solve_free(A: Array, B: Array, free: Array) -> Array:
    """By a Cholesky factor for each column. A variable that depends on the others is left at zero."""
    L, x, inverse = np.zeros((len(A), *B.shape)), np.zeros(B.shape), np.zeros(B.shape)
    for k in range(len(A)):
        column = A[k:, k, None] - np.einsum("ijn,jn->in", L[k:, :k], L[k, :k])
        usable = free[k] & (column[0] > 1e-13 * A[k, k])
        inverse[k] = usable / np.sqrt(np.where(usable, column[0], 1))
        L[k:, k] = column * inverse[k]
        x[k] = (B[k] - np.einsum("jn,jn->n", L[k, :k], x[:k])) * inverse[k]
    for k in reversed(range(len(A))):
        x[k] = (x[k] - np.einsum("in,in->n", L[k + 1 :, k], x[k + 1 :])) * inverse[k]
    return x
