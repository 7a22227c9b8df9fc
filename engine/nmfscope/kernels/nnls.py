"""Exact nonnegative least squares on the Gram matrices, by block principal pivoting (Kim and Park)."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import kernel
from nmfscope.kernels.pool import claim

_STIFFNESS = 1e3  # of the penalty on sum h = 1, relative to A: each round gains three digits


@kernel
def _solve_free(A: Array, b: Array, free: Array, x: Array, chosen: Array, L: Array) -> None:
    """Minimise over the free variables by Cholesky. One that depends on the others is left at zero."""
    count, y = 0, L[len(b)]
    for k in range(len(b)):
        x[k] = 0.0
        if not free[k]:
            continue
        pivot, right = A[k, k], b[k]
        for i in range(count):
            entry = A[k, chosen[i]]
            for j in range(i):
                entry -= L[count, j] * L[i, j]
            L[count, i] = entry = entry * L[i, i]
            pivot -= entry * entry
            right -= entry * y[i]
        if pivot > 1e-13 * A[k, k]:
            L[count, count] = 1 / np.sqrt(pivot)
            y[count], chosen[count] = right * L[count, count], k
            count += 1
    for i in range(count - 1, -1, -1):
        x[chosen[i]] = value = y[i] * L[i, i]
        for j in range(i):
            y[j] -= L[i, j] * value


@kernel
def _nnls(A: Array, b: Array, x: Array, free: Array, wrong: Array, chosen: Array, L: Array) -> None:
    """Solve in place; the positive entries of x are the first guess at the free variables."""
    rank = len(b)
    slack = 0.0
    for k in range(rank):
        free[k] = x[k] > 0
        slack = max(slack, 1e-13 * abs(b[k]))
    fewest, patience = rank + 1, 3
    for _ in range(20 + 5 * rank):
        _solve_free(A, b, free, x, chosen, L)
        count = 0
        for k in range(rank):
            if free[k]:
                violated = x[k] < 0
            else:
                gradient = -b[k]
                for j in range(rank):
                    gradient += A[k, j] * x[j]
                violated = gradient < -slack
            if violated:
                wrong[count] = k
                count += 1
        if count == 0:
            return
        if count < fewest:
            fewest, patience = count, 4
        patience -= 1
        # Swapping every wrong variable can cycle; swapping only the last one cannot.
        for i in range(0 if patience >= 0 else count - 1, count):
            free[wrong[i]] = not free[wrong[i]]
    # Only a singular A gets here. Coordinate descent does not mind that.
    for k in range(rank):
        x[k] = 0.0
    for _ in range(500):
        for k in range(rank):
            if A[k, k] > 0:
                residual = b[k]
                for j in range(rank):
                    residual -= A[k, j] * x[j]
                x[k] = max(0.0, x[k] + residual / A[k, k])


@kernel
def nnls_pass(cursor: Array, A: Array, B: Array, in_simplex: bool, F: Array) -> None:
    """Each column of F, in place and in float64. In the simplex, its sum is also at most 1."""
    rank = len(A)
    x, b, L = np.empty(rank), np.empty(rank), np.empty((rank + 1, rank))
    free, wrong, chosen = np.empty(rank, np.bool_), np.empty(rank, np.intp), np.empty(rank, np.intp)
    stiffness, stiff = 0.0, np.empty((rank, rank))
    for k in range(rank):
        stiffness = max(stiffness, _STIFFNESS * A[k, k])
    for k in range(rank):
        for j in range(rank):
            stiff[k, j] = A[k, j] + stiffness
    while True:
        chunk, first, last = claim(cursor, F.shape[1])
        if chunk < 0:
            return
        for column in range(first, last):
            for k in range(rank):
                x[k], b[k] = F[k, column], B[k, column]
            _nnls(A, b, x, free, wrong, chosen, L)
            excess = 0.0
            if in_simplex and x.sum() > 1:
                # The sum is then exactly 1 at the optimum: an augmented Lagrangian finds it.
                pull = stiffness
                for _ in range(4):
                    for k in range(rank):
                        b[k] = B[k, column] + pull
                    _nnls(stiff, b, x, free, wrong, chosen, L)
                    excess = x.sum() - 1
                    pull -= stiffness * excess
            for k in range(rank):
                F[k, column] = x[k] / (1 + max(excess, 0.0))
