"""Volume-regularised NMF: ½(‖X - WH‖² + λ V(W)), with W >= 0 and H's columns in {h >= 0, Σh <= 1}.

Each V is a measure of the size of W's simplex, from G = WᵀW. Ang and Gillis, "Algorithms and
comparisons of nonnegative matrix factorizations with volume regularization for hyperspectral unmixing".
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR
from nmfscope.solvers.methods.least_squares import hals_sweeps, improve_in_simplex
from nmfscope.solvers.methods.separable import last_pick
from nmfscope.solvers.problems.problem import Block, Problem, gram
from nmfscope.solvers.steps import State, Task

H_STEPS = 10
W_STEPS = 10
_DELTA = 0.1
_SMOOTHING = 1e-6


def to_unit_columns(problem: Problem, rank: int) -> float:
    """What to multiply X by, for a mean squared column norm of 1."""
    return (problem.shape[1] / problem.squared_norm) ** 0.5


def in_simplex(Wt: Array, H: Array) -> tuple[Array, Array]:
    """The same product, with no column of H summing to over 1."""
    excess = max(float(H.sum(axis=0).max()), 1.0)
    return Wt * excess, H / excess


@dataclass(frozen=True)
class Volume:
    size: Callable[[Array], float]  # of G
    improve: Callable[[Array, Array, Array, float], Array]  # (HHᵀ, HXᵀ, Wt, λ) -> Wt

    def __call__(self, task: Task, Wt: Array, H: Array) -> Iterator[State]:
        problem = task.problem
        Wt_pure, H_pure = last_pick(problem, len(H), in_simplex=True)
        error, size = 2 * problem.divergence(Wt_pure, H_pure, 2.0), self.size(gram(Wt_pure))
        weight = task.parameters["volume_weight"] * error / size if size > 1e-250 else 0.0
        Wt, H = in_simplex(Wt, H)
        while True:
            yield State(Wt, H, penalty=weight * self.size(gram(Wt)) / 2)
            H = improve_in_simplex(*problem.normal_equations(Block.H, Wt), H, H_STEPS)
            Wt = self.improve(*problem.normal_equations(Block.W, H), Wt, weight)


def _eigenvalues(G: Array) -> Array:
    return np.maximum(np.linalg.eigvalsh(G), 0)


def _of_eigenvalues(G: Array, function: Callable[[Array], Array]) -> Array:
    values, vectors = np.linalg.eigh(G)
    return (vectors * function(np.maximum(values, 0))) @ vectors.T


def _by_hals(bound: Callable[[Array], Array]) -> Callable[[Array, Array, Array, float], Array]:
    """For a V that trace(W bound(G) Wᵀ) bounds from above, up to a constant."""
    return lambda A, B, Wt, weight: hals_sweeps(A + weight * bound(gram(Wt)), B, Wt, W_STEPS, 0.0)[0]


def _by_columns(
    solve: Callable[[Array, Array, float, Array, float], Array],
) -> Callable[[Array, Array, Array, float], Array]:
    """`solve(w, the other columns, a, b, λ)` improves a‖w‖² - 2⟨b, w⟩ + λV."""

    def improve(A: Array, B: Array, Wt: Array, weight: float) -> Array:
        columns = Wt.astype(np.float64)
        for k in range(len(A)):
            others = np.delete(columns, k, axis=0)
            target = B[k] - np.delete(A[k], k) @ others
            columns[k] = solve(columns[k], others, max(A[k, k], 1e-30), target, weight)
        return columns.astype(Wt.dtype)

    return improve


def _box_column(w: Array, others: Array, a: float, b: Array, weight: float) -> Array:
    return np.maximum(b / (a + weight * np.prod(np.square(others).sum(axis=1))), FLOOR)


def _determinant_column(w: Array, others: Array, a: float, b: Array, weight: float) -> Array:
    """det G is det(G without w) times the squared distance of w from the others' span."""
    basis, triangle = np.linalg.qr(others.T)
    stiffness = weight * np.prod(np.diag(triangle) ** 2)
    for _ in range(W_STEPS):
        w = np.maximum((b + stiffness * (basis @ (basis.T @ w))) / (a + stiffness), FLOOR)
    return w


def log_determinant(G: Array) -> float:
    return float(np.log1p(_eigenvalues(G) / _DELTA).sum())


def log_determinant_bound(G: Array) -> Array:
    return _of_eigenvalues(G, lambda values: 1 / (values + _DELTA))


logdet = Volume(log_determinant, _by_hals(log_determinant_bound))
eigen = Volume(log_determinant, _by_hals(lambda G: np.eye(len(G)) / (_eigenvalues(G)[0] + _DELTA)))
nuclear = Volume(
    lambda G: float(np.sqrt(_eigenvalues(G) + _SMOOTHING).sum()),
    _by_hals(lambda G: _of_eigenvalues(G, lambda values: 0.5 / np.sqrt(values + _SMOOTHING))),
)
squares = Volume(lambda G: float(np.trace(G)), _by_hals(lambda G: np.eye(len(G))))
box = Volume(lambda G: float(np.prod(np.diag(G))), _by_columns(_box_column))
determinant = Volume(lambda G: float(np.prod(_eigenvalues(G))), _by_columns(_determinant_column))
