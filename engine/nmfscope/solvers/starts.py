"""Starting points, for an X that has been scaled."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR
from nmfscope.solvers.methods.least_squares import solve_exactly
from nmfscope.solvers.methods.medians import median_start
from nmfscope.solvers.methods.separable import last_pick, usual_pool
from nmfscope.solvers.problems.problem import Block, Problem

STARTS = {
    "random": "Uniform random numbers, scaled to the data",
    "nndsvd": "The positive parts of the singular vectors",
    "nndsvda": "The same, with the zeros filled in",
    "spa": "The most extreme samples, by SPA",
    "snpa": "The most extreme samples, by SNPA",
    "sspa": "Medians of extreme samples, by smoothed SPA",
    "robust": "The purest samples, screened and denoised",
    "median": "The median sample, times each sample's gain",
}


def random_h(Wt: Array, problem: Problem, mean: float, generator: np.random.Generator) -> Array:
    H = problem.uniform(generator, len(Wt))
    H *= mean / (Wt.mean(axis=1) @ H.mean(axis=1))
    return H


def named_start(
    name: str, problem: Problem, rank: int, mean: float, seed: int, lift: bool, robust: Array | None
) -> tuple[Array, Array]:
    """`mean` is that of X. `lift` raises the picked samples' zeros, for updates that only multiply.

    `robust` is the Wt of that start, which is found before there is a problem.
    """
    if name == "random":
        generator = np.random.default_rng(seed)
        Wt = generator.random((rank, problem.shape[0])) * 2 * (mean / rank) ** 0.5
        return Wt, random_h(Wt, problem, mean, generator)
    problem = problem.with_h_here()
    if name == "median":
        return median_start(problem.matrix(), rank)
    if name in ("spa", "snpa", "sspa", "robust"):
        if name == "robust" and robust is not None:
            Wt, H = robust, _mixtures_of(robust, problem)
        else:
            Wt, H = last_pick(problem, rank, name == "snpa", usual_pool(problem) if name == "sspa" else 1)
        return (np.maximum(Wt, 1e-3 * Wt.mean()), np.maximum(H, 1e-3 * H.mean())) if lift else (Wt, H)
    Wt, H = _nndsvd(problem, rank)
    if name == "nndsvda":
        # Each factor's own mean: X's mean, the usual filling, has other units and ties the start to X's scale.
        for factor in (Wt, H):
            factor[factor < 1e-6 * factor.mean()] = factor.mean()
    return Wt, H


def _mixtures_of(Wt: Array, problem: Problem) -> Array:
    H = np.zeros((len(Wt), problem.shape[1]))
    for _ in range(20 if problem.has_missing else 1):
        H = solve_exactly(*problem.filled_normal_equations(Block.H, Wt, H), H, in_simplex=True)
    return H


def floored(factor: Array, dtype: np.dtype) -> Array:
    return np.maximum(factor, FLOOR * factor.mean(), order="C").astype(dtype, copy=False)


def _singular_vectors(problem: Problem, rank: int) -> tuple[Array, Array, Array]:
    """By subspace iteration from a fixed seed, orthogonalising on X's shorter side only."""
    short, long = sorted(Block, key=problem.length)
    size = min(rank + 10, *problem.shape)
    basis = np.random.default_rng(0).standard_normal((size, problem.length(short)))
    for _ in range(5):
        image = problem.product(long, basis.astype(problem.dtype)).astype(problem.dtype, copy=False)
        basis = np.linalg.qr(problem.product(short, image).T.astype(np.float64))[0].T
    image = problem.product(long, basis.astype(problem.dtype)).astype(np.float64, copy=False)
    squares, rotation = np.linalg.eigh(image @ image.T)
    values, rotation = np.sqrt(np.maximum(squares[::-1][:rank], 1e-300)), rotation.T[::-1][:rank]
    vectors = {short: rotation @ basis, long: rotation @ image / values[:, None]}
    return vectors[Block.W], values, vectors[Block.H]


def _nndsvd(problem: Problem, rank: int) -> tuple[Array, Array]:
    return positive_parts(*_singular_vectors(problem, rank), rank)


def positive_parts(left: Array, values: Array, right: Array, rank: int) -> tuple[Array, Array]:
    """Boutsidis and Gallopoulos: of each singular pair, the sign whose positive parts weigh more."""
    Wt, H = np.zeros((rank, left.shape[1])), np.zeros((rank, right.shape[1]))
    for k in np.flatnonzero(values > 1e-7 * values[0]):
        sides = [(np.maximum(sign * left[k], 0), np.maximum(sign * right[k], 0)) for sign in (1, -1)]
        u, v = max(sides, key=lambda side: np.linalg.norm(side[0]) * np.linalg.norm(side[1]))
        if u.any() and v.any():
            balance = np.sqrt(np.linalg.norm(v) / np.linalg.norm(u))
            Wt[k], H[k] = np.sqrt(values[k]) * balance * u, np.sqrt(values[k]) / balance * v
    return Wt, H
