"""Ways to improve one block of the Frobenius loss, given A = WᵀW and B = WᵀX."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array, conformed
from nmfscope.kernels import nnls, quadratic
from nmfscope.kernels.compiling import FLOOR
from nmfscope.kernels.pool import count_chunks, share_out
from nmfscope.solvers.methods.kl_newton import OVER_RELAXATION
from nmfscope.solvers.paths.choice import or_numpy
from nmfscope.solvers.problems.problem import Block, inner
from nmfscope.solvers.problems.spread import Spread, columnwise, summed
from nmfscope.solvers.schemes import nesterov
from nmfscope.solvers.steps import Task, inner_loop
from nmfscope.solvers.twins import nnls as nnls_twin
from nmfscope.solvers.twins import quadratic as twin


@dataclass(frozen=True)
class Subproblem:
    """min ½⟨F, AF⟩ - ⟨B, F⟩ over F >= 0."""

    block: Block
    other: Array
    A: Array
    B: Array

    def lipschitz(self) -> float:
        return max(float(np.linalg.eigvalsh(self.A)[-1]), 1e-30)


# (task, subproblem, start) -> (factor, inner steps taken)
Method = Callable[[Task, Subproblem, Array], tuple[Array, int]]


def _run(
    kernel: Callable[..., None], A: Array, B: Array, like: Array, passes: int, *arguments: object
) -> None:
    A, B = conformed(A, (len(like),) * 2, like.dtype), conformed(B, like.shape, like.dtype)
    share_out(kernel, count_chunks(like.shape[1]), passes * like.size * (2 * len(A) + 32), A, B, *arguments)


def hals_sweeps(A: Array, B: Array, start: Array, most: int, tolerance: float) -> tuple[Array, int]:
    """For each k: F_k <- max(ε, F_k + (B_k - A_k F) / A_kk), as an inner loop."""
    if isinstance(start, Spread):
        taken = _sweeps_to_take(A, B, start, most, tolerance) if tolerance and most > 2 else most
        return _swept(A, B, start, taken), taken
    return _sweeps_here(A, B, start, most, tolerance)


@or_numpy(twin.hals_sweeps)
def _sweeps_here(A: Array, B: Array, start: Array, most: int, tolerance: float) -> tuple[Array, int]:
    out, changes = np.empty(start.shape, start.dtype), np.empty((count_chunks(start.shape[1]), 2))
    A, B = np.ascontiguousarray(A, out.dtype), np.ascontiguousarray(B, out.dtype)
    # Sweeps that will be taken whatever they change run back to back, while each tile is in cache.
    taken = min(most, 2) if tolerance else most
    _run(quadratic.hals_pass, A, B, out, taken, np.ascontiguousarray(start), taken, out, changes)
    first, change = changes.sum(axis=0)
    while taken < most and change >= tolerance * first and change > 0:
        _run(quadratic.hals_pass, A, B, out, 1, out, 1, out, changes)
        taken, change = taken + 1, changes[:, 1].sum()
    return out, taken


@columnwise
def _swept(A: Array, B: Array, start: Array, sweeps: int) -> Array:
    return hals_sweeps(A, B, start, sweeps, 0.0)[0]


@summed
def _sweep_changes(A: Array, B: Array, factor: Array, sweeps: int) -> Array:
    changes = np.empty(sweeps)
    for sweep in range(sweeps):
        before, factor = factor, _swept(A, B, factor, 1)
        changes[sweep] = inner(*[factor - before] * 2)
    return changes


def _sweeps_to_take(A: Array, B: Array, start: Array, most: int, tolerance: float) -> int:
    """On a cluster, trying all the sweeps costs less than asking after each whether to go on."""
    changes = _sweep_changes(A, B, start, most)
    return next(
        (k + 1 for k in range(1, most) if changes[k] < tolerance * changes[0] or not changes[k]), most
    )


def hals(task: Task, subproblem: Subproblem, start: Array) -> tuple[Array, int]:
    return hals_sweeps(subproblem.A, subproblem.B, start, 1, 0.0)


def accelerated_hals(task: Task, subproblem: Subproblem, start: Array) -> tuple[Array, int]:
    return hals_sweeps(subproblem.A, subproblem.B, start, *sweep_limits(task, subproblem.block))


def sweep_limits(task: Task, block: Block) -> tuple[int, float]:
    """The most sweeps of HALS or A-HALS, and the tolerance."""
    if "inner_tol" not in task.parameters:
        return 1, 0.0
    return task.inner_max(block, 6, 10), task.parameters["inner_tol"]


@or_numpy(nnls_twin.solve_exactly)
def solve_exactly(A: Array, B: Array, guess: Array, in_simplex: bool = False) -> Array:
    """The minimiser over F >= 0, in float64. The positive entries of `guess` warm-start it."""
    out = np.array(guess, np.float64, order="C")
    _run(nnls.nnls_pass, A, B, out, 4 * len(A), in_simplex, out)
    return out


def best_weights(W: Array, X: Array, in_simplex: bool = False) -> Array:
    """The H that fits these columns best."""
    return solve_exactly(W.T @ W, W.T @ X, np.ones((W.shape[1], X.shape[1])), in_simplex)


def exact(task: Task, subproblem: Subproblem, start: Array) -> tuple[Array, int]:
    alive = np.diag(subproblem.A) > quadratic.DEAD
    out = np.maximum(start, quadratic.REVIVAL)
    if alive.any():
        A, B = subproblem.A[np.ix_(alive, alive)], subproblem.B[alive]
        out[alive] = np.maximum(solve_exactly(A, B, start[alive] > 2 * FLOOR), FLOOR)
    return out, 1


def gradient_step(
    subproblem: Subproblem, now: Array, before: Array, weight: float, step: Array | float
) -> tuple[Array, float]:
    """max(ε, Y - step (AY - B)) from Y = now + weight (now - before), and its squared distance from `now`."""
    return _projected_step(subproblem.A, subproblem.B, now, before, weight, step)


@or_numpy(twin.projected_step)
def _projected_step(
    A: Array, B: Array, now: Array, before: Array, weight: float, step: Array | float
) -> tuple[Array, float]:
    out, changes = np.empty(now.shape, now.dtype), np.empty(count_chunks(now.shape[1]))
    origin = np.ascontiguousarray(now), conformed(before, now.shape, now.dtype), weight
    sizes = np.ascontiguousarray(np.atleast_2d(step), now.dtype)
    _run(quadratic.gradient_pass, A, B, out, 1, origin, sizes, out, changes)
    return out, float(changes.sum())


def _gradient_method(step_for: Callable[[Subproblem], Array | float], extrapolated: bool) -> Method:
    def method(task: Task, subproblem: Subproblem, start: Array) -> tuple[Array, int]:
        step = step_for(subproblem) * (1 if extrapolated else OVER_RELAXATION)
        weights = itertools.chain([0.0], nesterov()) if extrapolated else itertools.repeat(0.0)

        def steps() -> Iterator[tuple[Array, float]]:
            now = before = start
            for weight in weights:
                before, (now, change) = now, gradient_step(subproblem, now, before, weight, step)
                yield now, change

        return inner_loop(steps(), task.inner_max(subproblem.block, 20, 100), task.parameters["inner_tol"])

    return method


def _common_step(subproblem: Subproblem) -> float:
    return 1 / subproblem.lipschitz()


def _fastmu_steps(subproblem: Subproblem) -> Array:
    """U / AU: for any positive U, diag(AU / U) bounds A. This U makes the bound tight."""
    dtype = subproblem.other.dtype
    sums = np.maximum(subproblem.other.sum(axis=1, keepdims=True), 1e-30)
    U = np.maximum(np.sqrt(np.maximum(subproblem.B, 0) / sums), FLOOR).astype(dtype, copy=False)
    return U / np.maximum(subproblem.A.astype(dtype) @ U, 1e-30)


gradient_descent = _gradient_method(_common_step, extrapolated=False)
nenmf = _gradient_method(_common_step, extrapolated=True)
fastmu = _gradient_method(_fastmu_steps, extrapolated=False)
fastmu_extrapolated = _gradient_method(_fastmu_steps, extrapolated=True)


def improve_in_simplex(A: Array, B: Array, start: Array, steps: int) -> Array:
    """Fast projected gradient steps with each column in {h >= 0, sum h <= 1}."""
    step = 1 / max(float(np.linalg.eigvalsh(A)[-1]), 1e-30)
    return _simplex_steps(A, B, start, step, np.fromiter(nesterov(), start.dtype, steps))


@or_numpy(twin.simplex_steps)
def _simplex_steps(A: Array, B: Array, start: Array, step: float, weights: Array) -> Array:
    out = np.empty(start.shape, start.dtype)
    _run(quadratic.simplex_pass, A, B, out, 2 * len(weights), np.ascontiguousarray(start), step, weights, out)
    return out
