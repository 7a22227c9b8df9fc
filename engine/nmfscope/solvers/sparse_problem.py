"""A sparse X, held by columns and by rows. It serves the KL and Frobenius losses.

The kernels want factors as length x rank. They return them transposed, which costs nothing, and
such a factor goes back in without a copy.
"""

import numpy as np

from nmfscope.arrays import Array, Matrix
from nmfscope.kernels import coordinate, sparse
from nmfscope.kernels.pool import count_chunks, share_out
from nmfscope.solvers.problem import Block, Origin, Problem, gram, inner


def _turned(factor: Array) -> Array:
    return np.ascontiguousarray(factor.T)


def _parts(X: Matrix) -> sparse.Columns:
    return X.indptr.astype(np.int64), X.indices.astype(np.int32, copy=False), X.data


class SparseProblem(Problem):
    def __init__(self, X: Matrix, sample_numbers: Array) -> None:
        """Takes over X, a CSC array with no stored zeros."""
        self.shape = X.shape
        self.dtype = X.dtype
        self.sample_numbers = sample_numbers
        self.squared_norm = inner(X.data, X.data)
        self._columns = {Block.H: _parts(X), Block.W: _parts(X.tocsr())}
        self._known_sums: dict[Block, tuple[Array, Array]] = {}

    def _run(self, kernel: object, block: Block, rank: int, *arguments: object) -> None:
        columns = self._columns[block]
        work = len(columns[2]) * 8 * (rank + 16)
        share_out(kernel, count_chunks(self.length(block)), work, columns, *arguments)  # type: ignore[arg-type]

    def _sums(self, factor: Array) -> Array:
        for known, sums in self._known_sums.values():
            if known is factor:
                return sums
        return sparse.component_sums(_turned(factor))

    def rescale(self, factor: float) -> None:
        for _, _, values in self._columns.values():
            values *= factor
        self.squared_norm *= factor**2

    def column(self, index: int) -> Array:
        starts, rows, values = self._columns[Block.H]
        entries, column = slice(starts[index], starts[index + 1]), np.zeros(self.shape[0], self.dtype)
        column[rows[entries]] = values[entries]
        return column

    def column_squares(self) -> Array:
        _, columns, values = self._columns[Block.W]
        return np.bincount(columns, np.square(values, dtype=np.float64), self.shape[1])

    def divergence(self, Wt: Array, H: Array, beta: float) -> float:
        if beta == 2:
            cross = inner(self.product(Block.H, Wt), H)
            return max((self.squared_norm - 2 * cross + inner(gram(Wt), gram(H))) / 2, 0.0)
        sums = np.empty(count_chunks(self.shape[1]))
        self._run(sparse.kl_pass, Block.H, len(H), _turned(Wt), _turned(H), sums)
        return max(float(sums.sum() + self._sums(Wt) @ self._sums(H)), 0.0)

    def _weighted_sums(self, block: Block, other: Array, weights: Array, factor: Array, power: int) -> Array:
        out = np.empty((self.length(block), len(other)), self.dtype)
        turned = _turned(other)
        weights, factor = (turned if each is other else _turned(each) for each in (weights, factor))
        self._run(sparse.terms_pass, block, len(other), turned, weights, factor, power, out)
        return out.T

    def product(self, block: Block, other: Array) -> Array:
        return self._weighted_sums(block, other, other, other, 0)

    def _gradient_terms(self, block: Block, other: Array, factor: Array, beta: float) -> tuple[Array, Array]:
        return self._weighted_sums(block, other, other, factor, 1), self._sums(other)[:, None].astype(
            self.dtype
        )

    def curvature_terms(
        self, block: Block, other: Array, weights: Array, factor: Array
    ) -> tuple[Array, Array]:
        slope = self._weighted_sums(block, other, other, factor, 1)
        return slope, self._weighted_sums(block, other, weights, factor, 2)

    def _mu_pass(self, block: Block, other: Array, origin: Origin, repeats: int) -> Array:
        rank, length, offset, other = len(other), self.length(block), self._sums(other), _turned(other)
        for _ in range(repeats):
            out, sums = np.empty((length, rank), self.dtype), np.zeros((count_chunks(length), rank))
            self._run(sparse.mu_pass, block, rank, other, origin.as_move(_turned), offset, out, sums)
            origin = Origin.at(out.T)
        self._known_sums[block] = origin.now, sums.sum(axis=0)
        return origin.now

    def mu_step(self, Wt: Array, origin: Origin, beta: float, repeats: int = 1) -> Array:
        return self._mu_pass(Block.H, Wt, origin, repeats)

    def mu_iteration(self, h: Origin, w: Origin, beta: float, repeats: int = 1) -> tuple[Array, Array]:
        H = self._mu_pass(Block.H, w.now, h, repeats)
        return self._mu_pass(Block.W, H, w, 1), H

    def coordinate_descent(self, block: Block, other: Array, factor: Array) -> Array:
        columns, longest = factor.T.copy(), int(np.diff(self._columns[block][0]).max())
        self._run(
            coordinate.sparse_pass, block, len(other), longest, _turned(other), self._sums(other), columns
        )
        return columns.T
