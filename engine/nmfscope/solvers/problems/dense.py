"""A dense X, held as one copy in tiles."""

from collections.abc import Callable

import numpy as np

from nmfscope.arrays import Array, aligned
from nmfscope.kernels import coordinate, dense
from nmfscope.kernels.compiling import TILE
from nmfscope.kernels.pool import count_chunks, share_out
from nmfscope.kernels.products import add_chunks
from nmfscope.kernels.vectors import padded
from nmfscope.solvers.paths.choice import or_numpy
from nmfscope.solvers.problems.problem import Block, Origin, Problem, mu_exponent, right_products
from nmfscope.solvers.twins import dense as twin


class DenseProblem(Problem):
    def __init__(self, tiles: Array, sample_numbers: Array, squared_norm: float, has_missing: bool) -> None:
        self.tiles = tiles
        self.shape = tiles.shape[1], len(sample_numbers)
        self.dtype = tiles.dtype
        self.sample_numbers = sample_numbers
        self.squared_norm = squared_norm
        self.has_missing = has_missing
        self._chunks = count_chunks(self.shape[1])

    def _run(self, kernel: object, rank: int, *arguments: object) -> None:
        work = self.tiles.size * (rank + 8)
        share_out(kernel, self._chunks, work, self.tiles, *arguments)  # type: ignore[arg-type]

    def _terms_for(self, beta: float) -> int:
        return dense.RATIO if beta == 1 and not self.has_missing else dense.GRADIENT

    def _shares(self, rank: int, terms: int, rows: int) -> Array:
        count = 1 if terms == dense.RATIO else 2
        return aligned((self._chunks, count, rows, padded(rank, self.dtype.itemsize)), self.dtype)

    def rescale(self, factor: float) -> None:
        self.tiles *= factor
        self.squared_norm *= factor**2

    def matrix(self) -> Array:
        return np.maximum(self.tiles.transpose(1, 0, 2).reshape(self.shape[0], -1)[:, : self.shape[1]], 0)

    def reciprocal_product(self) -> Callable[[Block, Array], Array]:
        tiles = np.where(self.tiles > 0, 1 / self.tiles, 0)
        return DenseProblem(tiles, self.sample_numbers, np.nan, False).product

    def column(self, index: int) -> Array:
        return np.maximum(self.tiles[index // TILE, :, index % TILE], 0)

    def lines(self, block: Block, indices: Array) -> Array:
        if block is Block.H:
            return np.maximum(self.tiles[indices // TILE, :, indices % TILE], 0).T
        by_tile = np.maximum(self.tiles[:, indices], 0)
        return by_tile.transpose(0, 2, 1).reshape(-1, len(indices))[: self.shape[1]]

    def squares(self, block: Block) -> Array:
        by_tile = np.einsum(
            f"tij,tij->t{'j' if block is Block.H else 'i'}", self.tiles, self.tiles, dtype=np.float64
        )
        return by_tile.ravel()[: self.shape[1]] if block is Block.H else by_tile.sum(axis=0)

    @or_numpy(twin.divergence)
    def divergence(self, Wt: Array, H: Array, beta: float) -> float:
        sums, rank = np.empty(self._chunks), len(H)
        Wt, H = self.checked(Block.W, Wt, rank), self.checked(Block.H, H, rank)
        self._run(dense.divergence_pass, rank, Wt, H, float(beta), sums)
        return float(sums.sum())

    @or_numpy(twin.product)
    def product(self, block: Block, other: Array) -> Array:
        other = self.checked(block.other, other, len(other))
        if block is Block.W:
            return right_products(self.tiles, other)[0]
        out = np.empty((len(other), self.shape[1]), self.dtype)
        self._run(dense.left_product_pass, len(other), other, out)
        return out

    @or_numpy(Problem.normal_equations)
    def normal_equations(self, block: Block, other: Array) -> tuple[Array, Array]:
        if block is Block.W:
            B, A = right_products(self.tiles, self.checked(Block.H, other, len(other)))
            return A, B
        return super().normal_equations(block, other)

    def _terms(
        self, block: Block, other: Array, weights: Array, factor: Array, terms: int, beta: float
    ) -> list[Array]:
        rank, factor = len(factor), self.checked(block, factor, len(factor))
        other, weights = (self.checked(block.other, each, rank) for each in (other, weights))
        if block is Block.H:
            out = np.empty((2, *factor.shape), self.dtype)
            self._run(dense.h_terms_pass, rank, other, weights, factor, terms, beta, out)
            return list(out)
        shares = self._shares(rank, terms, self.shape[0])
        self._run(dense.w_terms_pass, rank, factor, other, weights, terms, beta, shares)
        return _totals(shares, rank)

    @or_numpy(twin.gradient_terms)
    def _gradient_terms(self, block: Block, other: Array, factor: Array, beta: float) -> tuple[Array, Array]:
        terms = self._terms_for(beta)
        found = self._terms(block, other, other, factor, terms, beta)
        return found[0], other.sum(axis=1, keepdims=True) if terms == dense.RATIO else found[1]

    @or_numpy(Problem.curvature_terms)
    def curvature_terms(
        self, block: Block, other: Array, weights: Array, factor: Array
    ) -> tuple[Array, Array]:
        slope, curvature = self._terms(block, other, weights, factor, dense.CURVATURE, 1.0)
        return slope, curvature

    def _mu_pass(
        self, Wt: Array, origin: Origin, Wt_next: Array | None, beta: float, repeats: int
    ) -> tuple[Array, Array, Array]:
        """H, and the chunks' shares of W's terms and of H's row sums."""
        rank, terms, Wt = len(Wt), self._terms_for(beta), self.checked(Block.W, Wt, len(Wt))
        step = terms, beta, mu_exponent(beta), repeats
        H, h_sums = np.empty((rank, self.shape[1]), self.dtype), np.empty((self._chunks, rank))
        shares = self._shares(rank, terms, 0 if Wt_next is None else self.shape[0])
        Wt_next = Wt if Wt_next is None else self.checked(Block.W, Wt_next, rank)
        move = origin.as_move(lambda factor: self.checked(Block.H, factor, rank))
        self._run(dense.mu_pass, 4 * rank, Wt, move, step, Wt_next, H, shares, h_sums)
        return H, shares, h_sums

    @or_numpy(Problem.mu_step)
    def mu_step(self, Wt: Array, origin: Origin, beta: float, repeats: int = 1) -> Array:
        return self._mu_pass(Wt, origin, None, beta, repeats)[0]

    @or_numpy(Problem.mu_step_and_terms)
    def mu_step_and_terms(
        self, Wt: Array, origin: Origin, Wt_next: Array, beta: float, repeats: int = 1
    ) -> tuple[Array, Array, Array]:
        H, shares, h_sums = self._mu_pass(Wt, origin, Wt_next, beta, repeats)
        numerator, denominator, *_ = *_totals(shares, len(H)), h_sums.sum(axis=0)[:, None]
        return H, numerator, denominator

    @or_numpy(Problem.mu_iteration)
    def mu_iteration(self, h: Origin, w: Origin, beta: float, repeats: int = 1) -> tuple[Array, Array]:
        Wt = self.checked(Block.W, w.point(), len(w.now))
        H, shares, h_sums = self._mu_pass(w.now, h, Wt, beta, repeats)
        return dense.finish_w(Wt, shares, h_sums, mu_exponent(beta)), H

    @or_numpy(Problem.coordinate_descent)
    def coordinate_descent(self, block: Block, other: Array, factor: Array) -> Array:
        columns = self.checked(block, factor, len(factor)).T.copy()
        other = self.checked(block.other, other, len(factor))
        arguments = self.tiles, block is Block.W, other, other.sum(axis=1, dtype=np.float64), columns
        share_out(coordinate.dense_pass, min(32, len(columns)), 8 * self.tiles.size * len(other), *arguments)
        return np.ascontiguousarray(columns.T)


def _totals(shares: Array, rank: int) -> list[Array]:
    chunks, count, rows, width = shares.shape
    stacked = add_chunks(shares.reshape(chunks, count * rows, width), rank)
    return [stacked[:, term * rows : (term + 1) * rows] for term in range(count)]
