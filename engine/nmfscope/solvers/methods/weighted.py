"""HALS where each entry has its own weight, so that each column of a factor has its own normal equations."""

from collections.abc import Iterator, Sequence

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR
from nmfscope.kernels.quadratic import DEAD, REVIVAL
from nmfscope.solvers.methods.penalties import Penalty
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.problems.weighted import WeightedProblem
from nmfscope.solvers.steps import Task, inner_loop

_HELD_VALUES = 1 << 21  # of normal equations at once


def weighted_hals(
    task: Task, problem: WeightedProblem, block: Block, other: Array, start: Array
) -> tuple[Array, int]:
    (weights, weighted_X), rank, penalty = problem.oriented(block), len(start), Penalty.of(task)
    linear, ridge = penalty.bound(block, other, start) if penalty else np.zeros((2, rank))
    tolerance = task.parameters.get("inner_tol")
    loop = (1, 0.0) if tolerance is None else (task.inner_max(block, 6, 10), tolerance)
    free = [k for k in range(rank) if k not in task.held.get(block, ())]
    other, factor, taken = other.astype(np.float64), np.empty_like(start), 0
    if dead := [k for k in free if other[k] @ other[k] <= DEAD]:
        start, free = start.copy(), [k for k in free if k not in dead]
        start[dead] = np.maximum(start[dead], REVIVAL)
    width = max(1, _HELD_VALUES // rank**2)
    for first in range(0, start.shape[1], width):
        some = slice(first, first + width)
        B = other @ weighted_X[:, some] - linear[:, None]
        A = np.empty((rank, *B.shape))
        for k in range(rank):
            A[k, k:] = A[k:, k] = (other[k:] * other[k]) @ weights[:, some]
            A[k, k] += ridge[k]
        factor[:, some], steps = inner_loop(_sweeps(A, B, start[:, some].astype(np.float64), free), *loop)
        taken = max(taken, steps)
    return factor, taken


def _sweeps(A: Array, B: Array, factor: Array, free: Sequence[int]) -> Iterator[tuple[Array, float]]:
    while True:
        before = factor.copy()
        for k in free:
            pull = B[k] - np.einsum("lj,lj->j", A[k], factor)
            step = np.divide(pull, A[k, k], out=np.zeros_like(pull), where=A[k, k] > 0)
            factor[k] = np.maximum(factor[k] + step, FLOOR)
        yield factor, float(np.square(factor - before).sum())
