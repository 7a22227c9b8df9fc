"""Minimum-volume KL: D_1(X, WH) + λ logdet(WᵀW + δI), with the columns of W summing to 1.

H takes the multiplicative step. For W the penalty is bounded by a separable quadratic, so that each
entry is the positive root of a w² + (b + μ) w = c. Hien, Leplat and Gillis, section 4.3, whose
printed root divides by 2 where the minimiser divides by 2a.
"""

from collections.abc import Callable, Iterator

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels import unit_sum
from nmfscope.solvers.paths.choice import or_numpy
from nmfscope.solvers.problems.problem import Block, Origin, Problem, gram
from nmfscope.solvers.schemes import Scheme
from nmfscope.solvers.steps import Solver, State, Task
from nmfscope.solvers.twins import unit_sum as twin

# (Ŵᵀ, (ŴᵀŴ + δI)⁻¹) -> the a and b of the bound, for λ = 1
Bound = Callable[[Array, Array], tuple[Array, Array]]

unit_sum_roots = or_numpy(twin.unit_sum_roots)(unit_sum.unit_sum_roots)


def lipschitz_bound(Wt: Array, D: Array) -> tuple[Array, Array]:
    L = 2 * np.linalg.eigvalsh(D)[-1]
    return np.full(Wt.shape, L), 2 * D @ Wt - L * Wt


def entrywise_bound(Wt: Array, D: Array) -> tuple[Array, Array]:
    return 2 * (np.abs(D) @ Wt) / Wt, -4 * np.maximum(-D, 0) @ Wt


def _rank_one_fit(problem: Problem) -> float:
    m, n = problem.shape
    row_sums = problem.product(Block.W, np.ones((1, n), problem.dtype))
    column_sums = problem.product(Block.H, np.ones((1, m), problem.dtype))
    return problem.divergence((row_sums / row_sums.sum()).astype(problem.dtype), column_sums, 1.0)


def minimum_volume(bound: Bound, scheme: Scheme) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        problem, shift = task.problem, task.parameters["delta"] * np.eye(len(H))
        weight = max(task.parameters["volume_weight"] * _rank_one_fit(problem), 1e-30)

        def state(Wt: Array, H: Array) -> State:
            return State(Wt, H, penalty=weight * np.linalg.slogdet(gram(Wt) + shift)[1])

        def rule(h: Origin, w: Origin) -> State:
            point = w.point()
            H, numerator, h_sums = problem.mu_step_and_terms(w.now, h, point, 1.0)
            precise = np.ascontiguousarray(point, np.float64)
            a, b = bound(precise, np.linalg.inv(gram(point) + shift))
            roots = unit_sum_roots(
                weight * a, h_sums + weight * b, np.multiply(precise, numerator, order="C")
            )
            return state(roots.astype(problem.dtype, copy=False), H)

        sums = Wt.sum(axis=1, keepdims=True)
        return scheme(task, rule, state(Wt / sums, H * sums))

    return steps
