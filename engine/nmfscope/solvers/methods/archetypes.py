"""Archetypal analysis (Cutler and Breiman) of the samples at unit length, as Zouaoui and others unmix scenes.

Each part is a convex combination of the samples, and each sample one of the parts. Lengths are taken out
first, so a dark sample counts as much as a bright one.
"""

from collections.abc import Iterator

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.methods.least_squares import solve_exactly
from nmfscope.solvers.problems.problem import Block, Problem, gram, inner
from nmfscope.solvers.steps import State, Task

_W_STEPS = 5


def archetypes(task: Task, Wt: Array, H: Array) -> Iterator[State]:
    problem = task.problem
    squares = problem.squares(Block.H)
    lengths, n = np.sqrt(squares), len(squares)

    def state(Wt: Array, H: Array, A: Array, B: Array) -> State:
        """The fit is given the size of X, as if every sample were of the mean length."""
        fit = max(n - 2 * inner(B, H) + inner(A, gram(H)), 0.0) / 2 * squares.mean()
        return State(Wt, (H * lengths).astype(problem.dtype), fit=fit)

    if task.iterations_done:  # only the balance between the factors has changed since
        sizes = (H / lengths).sum(axis=0).mean() ** -1
    else:
        sizes = np.linalg.norm(Wt, axis=1, keepdims=True)
    Wt, H = (Wt / sizes).astype(problem.dtype), H * sizes / lengths
    A, B = problem.normal_equations(Block.H, Wt)
    yield state(Wt, H, A, B / lengths)
    if not task.iterations_done:  # a start need not lie among the samples
        Wt = np.array([problem.column(j) / lengths[j] for j in _nearest_samples(B / lengths)], problem.dtype)
        A, B = problem.normal_equations(Block.H, Wt)
    while True:
        H = _convex_weights(A, B / lengths, H)
        Wt = _moved_archetypes(problem, Wt, H, lengths)
        A, B = problem.normal_equations(Block.H, Wt)
        yield state(Wt, H, A, B / lengths)


def _nearest_samples(cosines: Array) -> Array:
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(cosines, maximize=True)[1]


def _convex_weights(A: Array, B: Array, guess: Array) -> Array:
    """Adding to B pushes each column against the bound on its sum, where the addition changes nothing."""
    return solve_exactly(A, B + 2, guess, in_simplex=True)


def _moved_archetypes(problem: Problem, Wt: Array, H: Array, lengths: Array) -> Array:
    """Frank-Wolfe steps: each part moves towards the sample that most lowers the error, as far as is best."""
    A, B, Wt = gram(H), problem.product(Block.W, H / lengths), Wt.astype(np.float64)
    for _ in range(_W_STEPS):
        gains = problem.product(Block.H, B - A @ Wt) / lengths
        # An exact step leaves ties, which must not be broken by rounding.
        picks = (gains >= gains.max(axis=1, keepdims=True) - 1e-7 * np.diag(A)[:, None]).argmax(axis=1)
        for k, j in enumerate(picks):
            move = problem.column(j) / lengths[j] - Wt[k]
            Wt[k] += np.clip((B[k] - A[k] @ Wt) @ move / max(A[k, k] * move @ move, 1e-30), 0, 1) * move
    return Wt.astype(problem.dtype)
