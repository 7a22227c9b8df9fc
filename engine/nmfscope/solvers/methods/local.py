"""Least squares with parts that each cover few of the features, by an L1 weight that steers itself.

The objective is ½ (‖X - WH‖ + λ Σ_k ‖h_k‖₂ ‖w_k‖₁ / √m)². As in the square-root lasso, each step then sees a
weight in proportion to the error that is left, so one λ suits data of any contrast, and any rank.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR
from nmfscope.kernels.quadratic import DEAD
from nmfscope.solvers.methods.least_squares import Subproblem, accelerated_hals
from nmfscope.solvers.methods.penalties import Penalty
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.schemes import plain, restarting
from nmfscope.solvers.steps import Solver, State, Task, blockwise


class _Blocks:
    def __init__(self, task: Task) -> None:
        self.task, self.problem = task, task.problem
        weight = task.parameters["locality"] / task.problem.length(Block.W) ** 0.5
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
        factor, taken = accelerated_hals(self.task, bound, start)
        if block is Block.W:
            factor[np.diag(A) <= DEAD] = FLOOR
        elif len(empty := np.flatnonzero(other.max(axis=1) <= 2 * FLOOR)):
            factor[empty] = self.unexplained(other, factor, len(empty))
        return factor, taken

    def unexplained(self, Wt: Array, H: Array, count: int) -> Array:
        """What the fit lacks at some features. An empty part can take that as its row of H at no cost, and regrow."""
        sizes = np.maximum(H.sum(axis=1, dtype=np.float64) @ Wt, FLOOR)
        features = self.generator.choice(len(sizes), count, p=sizes / sizes.sum())
        picks = np.zeros((count, len(sizes)), Wt.dtype)
        picks[np.arange(count), features] = 1
        return np.maximum(self.problem.product(Block.H, picks) - Wt[:, features].T @ H, FLOOR)


def local_parts(extrapolated: bool) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        blocks = _Blocks(task)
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
