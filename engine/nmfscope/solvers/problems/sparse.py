"""A sparse X, held by columns and by rows. It serves the KL and Frobenius losses.

The kernels want factors as length x rank. They return them transposed, which costs nothing, and
such a factor goes back in without a copy.
"""

import weakref

import numpy as np
from scipy.sparse import csc_array

from nmfscope.arrays import Array, Matrix, conformed
from nmfscope.kernels import coordinate, sparse
from nmfscope.kernels.compiling import TINY
from nmfscope.kernels.pool import count_chunks, share_out
from nmfscope.solvers.paths.choice import or_numpy
from nmfscope.solvers.problems.problem import Block, Origin, Problem, gram, inner
from nmfscope.solvers.twins import sparse as twin

# A divergence is a difference of sums as large as X's own. Below this share of them, float32 has lost it.
_SINGLE_PRECISION_DOWN_TO = 1e-3
_BLOCK_VALUES = 1 << 20

# By the id of each living factor that a pass has made. Added up anew they round otherwise, so if a
# run's branches could push them out, its digits would depend on what ran beside it.
_known_sums: dict[int, Array] = {}


def _parts(X: Matrix) -> sparse.Columns:
    return X.indptr.astype(np.int64), X.indices.astype(np.int32, copy=False), X.data


def _run(kernel: object, X: sparse.Columns, rank: int, *arguments: object) -> None:
    share_out(kernel, count_chunks(len(X[0]) - 1), len(X[2]) * 8 * (rank + 16), X, *arguments)  # type: ignore[arg-type]


@or_numpy(twin.weighted_sums)
def _weighted_sums(X: sparse.Columns, other: Array, weights: Array, factor: Array, power: int) -> Array:
    out = np.empty((len(X[0]) - 1, other.shape[1]), other.dtype)
    _run(sparse.terms_pass, X, other.shape[1], other, weights, factor, power, out)
    return out


@or_numpy(twin.kl_at_nonzeros)
def _kl_at_nonzeros(X: sparse.Columns, W: Array, Ht: Array) -> float:
    sums = np.empty(count_chunks(len(Ht)))
    _run(sparse.kl_pass, X, W.shape[1], W, Ht, sums)
    return float(sums.sum())


@or_numpy(twin.component_sums)
def _component_sums(factor: Array) -> Array:
    return sparse.component_sums(factor)


class SparseProblem(Problem):
    def __init__(self, X: Matrix, sample_numbers: Array) -> None:
        """Takes over X, a CSC array with no stored zeros."""
        self.shape = X.shape
        self.dtype = X.dtype
        self.sample_numbers = sample_numbers
        self.squared_norm = inner(X.data, X.data)
        self._columns = {Block.H: _parts(X), Block.W: _parts(X.tocsr())}

    def _turned(self, block: Block, factor: Array, rank: int) -> Array:
        return conformed(factor.T, (self.length(block), rank), self.dtype)

    def _sums(self, factor: Array) -> Array:
        if (sums := _known_sums.get(id(factor))) is not None:
            return sums
        return _component_sums(np.ascontiguousarray(factor.T, self.dtype))

    def rescale(self, factor: float) -> None:
        for _, _, values in self._columns.values():
            values *= factor
        self.squared_norm *= factor**2

    def matrix(self) -> Matrix:
        starts, rows, values = self._columns[Block.H]
        return csc_array((values, rows, starts), self.shape, copy=True)

    def column(self, index: int) -> Array:
        starts, rows, values = self._columns[Block.H]
        entries, column = slice(starts[index], starts[index + 1]), np.zeros(self.shape[0], self.dtype)
        column[rows[entries]] = values[entries]
        return column

    def lines(self, block: Block, indices: Array) -> Array:
        shape = self.length(block.other), self.length(block)
        return csc_array(self._columns[block][::-1], shape)[:, indices].toarray()

    def squares(self, block: Block) -> Array:
        _, places, values = self._columns[block.other]
        return np.bincount(places, np.square(values, dtype=np.float64), self.length(block))

    def divergence(self, Wt: Array, H: Array, beta: float) -> float:
        rank = len(H)
        W, Ht = self._turned(Block.W, Wt, rank), self._turned(Block.H, H, rank)
        if beta == 2:
            size, cross = self.squared_norm, inner(self.product(Block.H, W.T), Ht.T)
            fit = (size - 2 * cross + inner(gram(W.T), gram(Ht.T))) / 2
        else:
            size = float(self._sums(Wt) @ self._sums(H))
            fit = _kl_at_nonzeros(self._columns[Block.H], W, Ht) + size
        if self.dtype == np.float32 and fit < _SINGLE_PRECISION_DOWN_TO * size:
            fit = self._precise_divergence(W.astype(np.float64), Ht.astype(np.float64), beta)
        return max(fit, 0.0)

    def _precise_divergence(self, W: Array, Ht: Array, beta: float) -> float:
        starts, rows, values = self._columns[Block.H]
        if beta == 2:
            cross = np.vdot(csc_array((values.astype(np.float64), rows, starts), self.shape) @ Ht, W)
            return float(self.squared_norm - 2 * cross + np.vdot(W.T @ W, Ht.T @ Ht)) / 2
        fit, step = W.sum(axis=0) @ Ht.sum(axis=0), _BLOCK_VALUES // W.shape[1]
        for first in range(0, len(values), step):
            entries = np.arange(first, min(first + step, len(values)))
            x, columns = values[entries].astype(np.float64), np.searchsorted(starts, entries, "right") - 1
            y = np.maximum(np.einsum("ik,ik->i", W[rows[entries]], Ht[columns]), TINY)
            fit += x @ (np.log(x / y) - 1)
        return float(fit)

    def _weighted_sums(
        self, block: Block, other: Array, weights: Array, factor: Array | None, power: int
    ) -> Array:
        rank = len(other)
        turned = self._turned(block.other, other, rank)
        weights = turned if weights is other else self._turned(block.other, weights, rank)
        factor = turned if factor is None else self._turned(block, factor, rank)  # unread at a power of 0
        return _weighted_sums(self._columns[block], turned, weights, factor, power).T

    def product(self, block: Block, other: Array) -> Array:
        return self._weighted_sums(block, other, other, None, 0)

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
        rank, length, offset = len(other), self.length(block), self._sums(other)
        other = self._turned(block.other, other, rank)
        for _ in range(repeats):
            out, sums = np.empty((length, rank), self.dtype), np.zeros((count_chunks(length), rank))
            move = origin.as_move(lambda factor: self._turned(block, factor, rank))
            _run(sparse.mu_pass, self._columns[block], rank, other, move, offset, out, sums)
            origin = Origin.at(out.T)
        _known_sums[id(origin.now)] = sums.sum(axis=0)
        weakref.finalize(origin.now, _known_sums.pop, id(origin.now))
        return origin.now

    @or_numpy(Problem.mu_step)
    def mu_step(self, Wt: Array, origin: Origin, beta: float, repeats: int = 1) -> Array:
        return self._mu_pass(Block.H, Wt, origin, repeats)

    @or_numpy(Problem.mu_iteration)
    def mu_iteration(self, h: Origin, w: Origin, beta: float, repeats: int = 1) -> tuple[Array, Array]:
        H = self._mu_pass(Block.H, w.now, h, repeats)
        return self._mu_pass(Block.W, H, w, 1), H

    @or_numpy(Problem.coordinate_descent)
    def coordinate_descent(self, block: Block, other: Array, factor: Array) -> Array:
        rank, longest = len(factor), int(np.diff(self._columns[block][0]).max())
        columns, turned = self._turned(block, factor, rank).copy(), self._turned(block.other, other, rank)
        _run(coordinate.sparse_pass, self._columns[block], rank, longest, turned, self._sums(other), columns)
        return columns.T
