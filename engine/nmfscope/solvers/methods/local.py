"""Least squares with parts that each cover few of the features, by an L1 weight that steers itself.

The objective is ½ (‖X - WH‖ + λ Σ_k ‖h_k‖₂ ‖w_k‖₁ / √m)². As in the square-root lasso, each step then sees a
weight in proportion to the error that is left, and suits any rank. λ is `locality` over the root of X's contrast.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR
from nmfscope.kernels.quadratic import DEAD
from nmfscope.solvers.methods.least_squares import Subproblem, hals_sweeps
from nmfscope.solvers.methods.penalties import Penalty
from nmfscope.solvers.problems.problem import Block, Problem
from nmfscope.solvers.schemes import plain, restarting
from nmfscope.solvers.steps import Solver, State, Task, blockwise

_PARALLEL = 1 - 1e-5  # a cosine
_MOST_SWEEPS = 6
_LEAST_CONTRAST = 0.03


def _contrast(problem: Problem) -> float:
    """The relative error of the mean sample. What all samples share dilutes the penalty's effect on their parts."""
    count = problem.shape[1]
    sums = problem.product(Block.W, np.ones((1, count), problem.dtype)).astype(np.float64)
    return max(1 - np.square(sums).sum() / count / problem.squared_norm, _LEAST_CONTRAST**2) ** 0.5


def _without_a_double(bound: Subproblem, Wt: Array, before: Array, may_rise: bool) -> Array:
    """Two parts with the same row of H are one part. One takes both, which can cost a trifle."""
    A, lengths = bound.A, np.sqrt(np.maximum(np.diag(bound.A), DEAD))
    cosines = np.triu(A / np.outer(lengths, lengths), 1)
    j, k = np.unravel_index(cosines.argmax(), cosines.shape)
    if cosines[j, k] < _PARALLEL:
        return Wt
    merged = Wt.copy()
    merged[j], merged[k] = Wt[j] + A[j, k] / A[j, j] * Wt[k], FLOOR
    change = np.vdot(merged - before, A @ (merged + before) / 2 - bound.B)
    return merged if may_rise or change <= 0 else Wt


class _Blocks:
    def __init__(self, task: Task, may_rise: bool) -> None:
        self.problem, self.may_rise = task.problem, may_rise
        weight = task.parameters["locality"] / (_contrast(task.problem) * task.problem.shape[0]) ** 0.5
        self.penalty = Penalty({Block.W: weight, Block.H: 0.0}, 0.0)
        self.latest: tuple[Block, Array, Array] | None = None
        self.generator = np.random.default_rng(task.iterations_done)

    def error(self, Wt: Array, H: Array) -> float:
        """‖X - WH‖. Free when the block updated last held the other of these two factors."""
        if self.latest:
            return (2 * self.problem.frobenius_fit(Wt, H, *self.latest)) ** 0.5
        return (2 * self.problem.divergence(Wt, H, 2.0)) ** 0.5

    def objective(self, Wt: Array, H: Array) -> float:
        return (self.error(Wt, H) + self.penalty.value(Wt, H)) ** 2 / 2

    def improve(self, block: Block, other: Array, start: Array) -> tuple[Array, int]:
        A, B = self.problem.normal_equations(block, other)
        self.latest = block, A, B
        error = self.error(other, start) if block is Block.H else self.error(start, other)
        linear, ridge = self.penalty.bound(block, other, start)
        bound = Subproblem(block, other, A + np.diag(error * ridge), B - error * linear[:, None])
        factor, taken = hals_sweeps(bound.A, bound.B, start, _MOST_SWEEPS, 0.01)
        if block is Block.W:
            factor[np.diag(A) <= DEAD] = FLOOR
            factor = _without_a_double(bound, factor, start, self.may_rise)
        elif len(empty := np.flatnonzero(other.max(axis=1) <= 2 * FLOOR)):
            factor[empty] = self.unexplained(other, factor, len(empty))
        return factor, taken

    def unexplained(self, Wt: Array, H: Array, count: int) -> Array:
        """What the fit lacks at ill-fitted features. An empty part takes that as its row of H, and regrows."""
        probe = self.generator.standard_normal((1, H.shape[1])).astype(H.dtype)
        misfit = self.problem.product(Block.W, probe) - probe @ H.T @ Wt
        sizes = np.maximum(np.square(misfit[0], dtype=np.float64), FLOOR)
        features = self.generator.choice(len(sizes), count, p=sizes / sizes.sum())
        picks = np.zeros((count, len(sizes)), Wt.dtype)
        picks[np.arange(count), features] = 1
        return np.maximum(self.problem.product(Block.H, picks) - Wt[:, features].T @ H, FLOOR)


def local_parts(extrapolated: bool) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        blocks = _Blocks(task, may_rise=extrapolated)
        if extrapolated:
            states = restarting(task, blocks.improve, blocks.objective, Wt, H)
        else:
            states = plain(task, blockwise(task, blocks.improve), State(Wt, H))
        for state in states:
            if task.parameters.get("hp") == 2:  # W's step saw another H than the one reported
                blocks.latest = None
            size = blocks.penalty.value(state.Wt, state.H)
            yield replace(state, penalty=size * (blocks.error(state.Wt, state.H) + size / 2))

    return steps
