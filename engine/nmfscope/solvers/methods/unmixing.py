"""Robust unmixing: ½(‖X - WH‖² + λ logdet(I + WᵀW/δ) + Σ μ_k d_k²), with H's columns in {h >= 0, Σh <= 1}.

d_k is the distance of w_k from the k-th material of the robust start, or from any brighter
copy of it. Without that term
the objective goes on falling while dark spectra, which hardly count in the fit, drift off their materials.

A held spectrum may be in any units. So only its shape is held here, and it is given back at its own size.
"""

from collections.abc import Iterator

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.quadratic import DEAD
from nmfscope.solvers.methods import volume
from nmfscope.solvers.methods.least_squares import hals_sweeps, improve_in_simplex, solve_exactly
from nmfscope.solvers.problems.problem import Block, gram
from nmfscope.solvers.steps import State, Task

# Spectra drift as far as the materials vary. In an exact mixture they are free, and may pass the purest pixels.
_PULL_OF_VARIATION, _ENOUGH_PULL = 10, 0.003
_PULL_OF_NOISE = 0.5  # noise widens the cloud of pixels, and the fit alone would follow it


def unmix(task: Task, Wt: Array, H: Array) -> Iterator[State]:
    from scipy.optimize import linear_sum_assignment

    problem, anchors = task.problem, task.anchors
    assert anchors
    lengths = np.maximum(np.linalg.norm(anchors.Wt, axis=1, keepdims=True), 1e-3)
    rays = anchors.Wt / lengths
    held = list(task.held.get(Block.W, ()))
    cosines = (Wt / np.linalg.norm(Wt, axis=1, keepdims=True)) @ rays.T
    cosines[held] /= 1000  # they choose last: the scene may not have them
    order = linear_sum_assignment(cosines, True)[1]
    rays, lengths = rays[order], lengths[order]
    free, given = np.setdiff1d(np.arange(len(H)), held), Wt[held]
    sizes = np.linalg.norm(given, axis=1, keepdims=True)
    rays[held] = given / sizes
    pull = min(_PULL_OF_VARIATION * anchors.variation, _ENOUGH_PULL) + _PULL_OF_NOISE * anchors.noise_share
    pulls = task.parameters["anchor_weight"] * pull * problem.squared_norm / len(H) / lengths**2
    error, size = anchors.variation * problem.squared_norm, volume.log_determinant(gram(anchors.Wt))
    weight = task.parameters["volume_weight"] * error / max(size, 1e-250)
    if held:
        gains = lengths / np.linalg.norm(Wt, axis=1, keepdims=True)
        if task.iterations_done:
            gains[free] = 1
        Wt, H = (Wt * gains).astype(H.dtype), (H / gains).astype(H.dtype)
        for _ in range(0 if task.iterations_done else 20 if problem.has_missing else 1):
            H = solve_exactly(*problem.filled_normal_equations(Block.H, Wt, H), H, in_simplex=True).astype(
                H.dtype
            )
    else:
        Wt, H = volume.in_simplex(Wt, H)
    while True:
        nearest = np.maximum((Wt * rays).sum(axis=1, keepdims=True), lengths) * rays
        penalty = weight * volume.log_determinant(gram(Wt)) + (pulls * np.square(Wt - nearest)).sum()
        if held:
            gains = np.ones((len(H), 1), H.dtype)
            gains[held] = np.linalg.norm(Wt[held], axis=1, keepdims=True) / sizes
            yield State(Wt / gains, H * gains, penalty=penalty / 2)
        else:
            yield State(Wt, H, penalty=penalty / 2)
        H = improve_in_simplex(*problem.filled_normal_equations(Block.H, Wt, H), H, volume.H_STEPS)
        A, B = problem.filled_normal_equations(Block.W, H, Wt)
        A = A + weight * volume.log_determinant_bound(gram(Wt)) + np.diag(pulls[:, 0])
        Wt = _better_w(A, B + pulls * nearest, Wt, rays, free, held)


def _better_w(A: Array, B: Array, Wt: Array, rays: Array, free: Array, held: list[int]) -> Array:
    if not held:
        return hals_sweeps(A, B, Wt, volume.W_STEPS, 0.0)[0]
    Wt = Wt.copy()
    for k in held:
        length = rays[k] @ (Wt[k] + (B[k] - A[k] @ Wt) / max(A[k, k], DEAD))
        Wt[k] = max(length, 1e-3) * rays[k]
    if len(free):
        rest = B[free] - A[free][:, held] @ Wt[held]
        Wt[free] = hals_sweeps(A[np.ix_(free, free)], rest, Wt[free], volume.W_STEPS, 0.0)[0]
    return Wt
