"""A tall X, held as its transpose: threads share out the long side, and each sums only the short factor's terms."""

from collections.abc import Callable

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.problems.dense import DenseProblem
from nmfscope.solvers.problems.problem import Block, Origin, Problem


def is_tall(m: int, n: int) -> bool:
    return m >= max(2 * n, 1024)


class TurnedProblem(Problem):
    """The steps come in the usual order, H first, so only the rounding differs."""

    def __init__(self, transpose: DenseProblem, sample_numbers: Array) -> None:
        self.transpose, self.sample_numbers = transpose, sample_numbers
        self.shape, self.dtype = transpose.shape[::-1], transpose.dtype
        self.squared_norm, self.has_missing = transpose.squared_norm, transpose.has_missing

    def rescale(self, factor: float) -> None:
        self.transpose.rescale(factor)
        self.squared_norm = self.transpose.squared_norm

    def matrix(self) -> Array:
        return np.ascontiguousarray(self.transpose.matrix().T)

    def column(self, index: int) -> Array:
        return self.lines(Block.H, np.array([index]))[:, 0]

    def lines(self, block: Block, indices: Array) -> Array:
        return self.transpose.lines(block.other, indices)

    def squares(self, block: Block) -> Array:
        return self.transpose.squares(block.other)

    def divergence(self, Wt: Array, H: Array, beta: float) -> float:
        return self.transpose.divergence(H, Wt, beta)

    def product(self, block: Block, other: Array) -> Array:
        return self.transpose.product(block.other, other)

    def reciprocal_product(self) -> Callable[[Block, Array], Array]:
        product = self.transpose.reciprocal_product()
        return lambda block, other: product(block.other, other)

    def normal_equations(self, block: Block, other: Array) -> tuple[Array, Array]:
        return self.transpose.normal_equations(block.other, other)

    def _gradient_terms(self, block: Block, other: Array, factor: Array, beta: float) -> tuple[Array, Array]:
        return self.transpose._gradient_terms(block.other, other, factor, beta)

    def curvature_terms(
        self, block: Block, other: Array, weights: Array, factor: Array
    ) -> tuple[Array, Array]:
        return self.transpose.curvature_terms(block.other, other, weights, factor)

    def mu_iteration(self, h: Origin, w: Origin, beta: float, repeats: int = 1) -> tuple[Array, Array]:
        H = self.mu_step(w.now, h, beta, repeats)
        return self.transpose.mu_step(H, w, beta), H

    def coordinate_descent(self, block: Block, other: Array, factor: Array) -> Array:
        return self.transpose.coordinate_descent(block.other, other, factor)
