"""Separable NMF: W is made of columns of X, picked one at a time by the size of what is left of them.

SPA (Araújo et al.) projects the picks out. SNPA (Gillis) subtracts their best convex combination.
Smoothed SPA (Nadisic, Gillis and Kervazo) takes the median of many columns that lie the same way as the pick.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.methods.least_squares import solve_exactly
from nmfscope.solvers.problems.problem import Block, Problem
from nmfscope.solvers.steps import Solver, State, Task


def usual_pool(problem: Problem) -> int:
    return max(1, problem.shape[1] // 200)


def _smoothed(problem: Problem, Wt: Array, pick: int, pool: int) -> Array:
    """The median of the columns that reach furthest along what the parts so far leave of the pick."""
    basis, direction = np.linalg.qr(Wt.T.astype(np.float64))[0], problem.column(pick)
    along = problem.product(Block.H, (direction - basis @ (basis.T @ direction))[None])[0]
    return np.median([problem.column(j) for j in np.argsort(-along, kind="stable")[:pool]], axis=0)


def picks(problem: Problem, rank: int, in_simplex: bool, pool: int = 1) -> Iterator[State]:
    """The state before the first pick and after each. Components not picked yet are zero."""
    m, n = problem.shape
    Wt, H = np.zeros((rank, m), problem.dtype), np.zeros((rank, n), problem.dtype)
    yield State(Wt, H)
    squares = problem.squares(Block.H)
    residuals, available = squares, np.ones(n, bool)
    for count in range(1, rank + 1):
        pick = int(np.argmax(np.where(available, residuals, -np.inf)))
        available[pick] = False
        Wt, H = Wt.copy(), H.copy()
        Wt[count - 1] = _smoothed(problem, Wt[: count - 1], pick, pool) if pool > 1 else problem.column(pick)
        A, B = problem.normal_equations(Block.H, Wt[:count])
        H[:count] = weights = solve_exactly(A, B, H[:count], in_simplex)
        if in_simplex:
            residuals = squares - np.einsum("kj,kj->j", weights, 2 * B - A @ weights)
        else:
            direction = np.linalg.qr(Wt[:count].T.astype(np.float64))[0].T[-1:]
            along = problem.product(Block.H, direction.astype(problem.dtype))[0]
            residuals = residuals - np.square(along, dtype=np.float64)
        yield State(Wt, H, {"pick": int(problem.sample_numbers[pick])}, may_stop=False)


def last_pick(problem: Problem, rank: int, in_simplex: bool, pool: int = 1) -> tuple[Array, Array]:
    for state in picks(problem, rank, in_simplex, pool):
        factors = state.Wt, state.H
    return factors


def successive(in_simplex: bool) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        pool = task.parameters.get("pool", 1) or usual_pool(task.problem)
        # A saved run holds no residuals, so the picks so far are made again.
        return itertools.islice(picks(task.problem, len(H), in_simplex, pool), task.iterations_done, None)

    return steps
