"""X with an uncertainty σ for each entry, as in positive matrix factorization: the loss is ½ Σ ((X - WH) / σ)²."""

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.solvers.problems.problem import Block, Problem


def without_unweighted(X: Matrix, uncertainties: Array) -> Array:
    """An entry without an uncertainty is a missing one, so that it steers neither the start nor the scale."""
    return np.where(np.isnan(uncertainties), np.nan, X.toarray() if sparse.issparse(X) else X)


class WeightedProblem(Problem):
    """For β = 2 only. The weights have a mean of 1, so that penalties and floors keep their meaning."""

    has_missing = True  # so no shortcut through one Gram matrix holds

    def __init__(self, unweighted: Problem, uncertainties: Array) -> None:
        """The uncertainties are in the problem's units, and NaN where X is missing."""
        self.unweighted = unweighted
        self.shape, self.dtype = unweighted.shape, unweighted.dtype
        self.sample_numbers = unweighted.sample_numbers
        least = float(np.nanmin(uncertainties))
        self.weights = np.nan_to_num(np.square(least / uncertainties))
        mean = float(self.weights.sum() / np.count_nonzero(self.weights))
        self.weights /= mean
        self.q_unit = 2 * mean / least**2  # Q over the divergence
        self.X = unweighted.matrix()
        self.weighted_X = self.weights * self.X
        self.squared_norm = float(np.vdot(self.weighted_X, self.X))

    def oriented(self, block: Block) -> tuple[Array, Array]:
        """The weights and the weighted X, with a column for each of the block's own."""
        return (self.weights, self.weighted_X) if block is Block.H else (self.weights.T, self.weighted_X.T)

    def column(self, index: int) -> Array:
        return self.unweighted.column(index)

    def divergence(self, Wt: Array, H: Array, beta: float) -> float:
        residual = Wt.T.astype(np.float64) @ H - self.X
        return float(np.vdot(self.weights, np.square(residual, out=residual))) / 2

    def product(self, block: Block, other: Array) -> Array:
        return other @ self.oriented(block)[1]

    def _gradient_terms(self, block: Block, other: Array, factor: Array, beta: float) -> tuple[Array, Array]:
        return self.product(block, other), other @ (self.oriented(block)[0] * (other.T @ factor))
