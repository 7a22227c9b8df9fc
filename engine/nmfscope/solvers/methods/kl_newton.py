"""KL solvers that use its curvature.

`ccd`: Newton steps on one entry at a time (Hsieh and Dhillon).
`fastmu`: H <- max(ε, H - 1.9 ∇/Z), with Z a diagonal bound on the Hessian (Pham, Cohen and Chonavel).
"""

from collections.abc import Iterator

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR
from nmfscope.solvers.methods.multiplicative import mu_rule, mu_update
from nmfscope.solvers.problems.problem import Block, Origin, inner
from nmfscope.solvers.steps import Rule, State, Task, blockwise, inner_loop

OVER_RELAXATION = 1.9


def ccd_rule(task: Task) -> Rule:
    return blockwise(
        task, lambda block, other, start: (task.problem.coordinate_descent(block, other, start), 1)
    )


class _FastMu:
    def __init__(self, task: Task, approximate: bool) -> None:
        self.task = task
        self.reciprocal = task.problem.reciprocal_product() if approximate else None
        self.rule = blockwise(task, self.update)
        self.refined = task.iterations_done > 0
        self.known: tuple[Array | None, Array | None, float] = None, None, 0.0

    def __call__(self, h: Origin, w: Origin) -> State:
        if not self.refined:
            state, self.refined = mu_rule(self.task)(h, w), True
            h, w = Origin.at(state.H), Origin.at(state.Wt)
        return self.rule(h, w)

    def fit(self, block: Block, other: Array, factor: Array) -> float:
        Wt, H = (other, factor) if block is Block.H else (factor, other)
        if not (self.known[0] is Wt and self.known[1] is H):
            self.known = Wt, H, self.task.problem.divergence(Wt, H, 1.0)
        return self.known[2]

    def update(self, block: Block, other: Array, start: Array) -> tuple[Array, int]:
        before, most = self.fit(block, other, start), self.task.inner_max(block, 10, 10)
        factor, taken = inner_loop(self.steps(block, other, start), most, self.task.parameters["inner_tol"])
        # Z bounds the curvature only near the start, so the loop can go uphill.
        if self.fit(block, other, factor) <= before:
            return factor, taken
        return mu_update(self.task)(block, other, start)[0], taken + 1

    def steps(self, block: Block, other: Array, factor: Array) -> Iterator[tuple[Array, float]]:
        problem = self.task.problem
        weights, sums = other * other.sum(axis=0), other.sum(axis=1, keepdims=True, dtype=np.float64)
        sums = sums.astype(problem.dtype)
        if self.reciprocal:
            curvature = self.reciprocal(block, weights)
        while True:
            if self.reciprocal:
                pull = problem.gradient_terms(block, other, factor, 1.0)[0]
            else:
                pull, curvature = problem.curvature_terms(block, other, weights, factor)
            step = OVER_RELAXATION * (pull - sums) / np.maximum(curvature, 1e-25)
            following = np.maximum(factor + step, FLOOR).astype(problem.dtype, copy=False)
            change, factor = following - factor, following
            yield factor, inner(change, change)


def fastmu_rule(task: Task) -> Rule:
    return _FastMu(task, approximate=False)


def fastmu_approx_rule(task: Task) -> Rule:
    """Z is taken at WH = X, once a block."""
    return _FastMu(task, approximate=True)
