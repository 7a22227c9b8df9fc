"""KL with activations that are sparse, or smooth along the samples, each component by its own weights.

The penalty is Σ_k ‖w_k‖₁ (a_k Σ_t H_kt + b_k Σ_t (√H_k,t+1 - √H_kt)²), which no rescaling changes. Each
squared step is bounded by twice those of its two ends from their midpoint, so √H is the root of a quadratic.
"""

from collections.abc import Iterator

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR
from nmfscope.solvers.problems.problem import Block, Origin, mu_scaled
from nmfscope.solvers.schemes import Scheme
from nmfscope.solvers.steps import Solver, State, Task


def smoothing(scheme: Scheme) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        problem = task.problem
        sparsity, smoothness = (
            np.reshape(task.parameters[name], (-1, 1)).astype(problem.dtype)
            for name in ("sparsity", "smoothness")
        )

        def costs(H: Array) -> Array:
            """Each component's penalty, for a column of W that sums to 1."""
            roughness = np.square(np.diff(np.sqrt(H))).sum(axis=1, keepdims=True, dtype=np.float64)
            return sparsity * H.sum(axis=1, keepdims=True, dtype=np.float64) + smoothness * roughness

        def state(Wt: Array, H: Array, cost: Array) -> State:
            return State(Wt, H, penalty=float(Wt.sum(axis=1, dtype=np.float64) @ cost[:, 0]))

        def rule(h: Origin, w: Origin) -> State:
            roots = np.pad(np.sqrt(h.point()), [(0, 0), (1, 1)], mode="edge")
            a, b = (
                1 + sparsity + 4 * smoothness,
                smoothness * (roots[:, :-2] + 2 * roots[:, 1:-1] + roots[:, 2:]),
            )
            H = np.square((b + np.sqrt(b**2 + 4 * a * problem.mu_step(w.now, h, 1.0))) / (2 * a))
            H = task.holding(Block.H, np.maximum(H, FLOOR), h.now)
            cost, Wt = costs(H), w.point()
            if not task.fixed_w:
                pull, push = problem.gradient_terms(Block.W, H, Wt, 1.0)
                Wt = task.holding(Block.W, mu_scaled(Wt, pull, push + cost, 1), w.now)
            return state(Wt, H, cost)

        return scheme(task, rule, state(Wt, H, costs(H)))

    return steps
