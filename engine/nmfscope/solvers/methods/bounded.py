"""Least squares that gives up on entries it can't fit, such as whatever moves through a video.

A residual r costs ½ r² / (1 + r²/c²) (Geman and McClure), which never exceeds c²/2. That is concave in r², so
its tangent is a bound: least squares with weights 1 / (1 + r²/c²)². Each step lowers the bound by coordinates.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import InputError
from nmfscope.kernels.compiling import FLOOR
from nmfscope.kernels.pool import share_out
from nmfscope.limits import limit
from nmfscope.solvers.methods.medians import dense_rows, noise_level
from nmfscope.solvers.problems.problem import Origin, Problem
from nmfscope.solvers.schemes import Scheme
from nmfscope.solvers.steps import Solver, State, Task

_LEAST_NOISE = 0.02  # of X's mean: compression repeats pixels exactly, which would pass for no noise at all
_TRAPPED_BELOW = 0.5  # a row's mean weight; under noise alone it is about 0.7
_MOST_TRAPPED = 0.02  # of the rows, in one iteration
_LEVELS = np.array([0.1, 0.3, 0.7, 0.9])  # quantiles of a row
_CACHED_VALUES = 1 << 16
_SOLVED_VALUES = 1 << 16

Value = TypeVar("Value")

# A run, its twin and its longer run share one copy.
_copies: WeakKeyDictionary[Problem, tuple[Matrix, float]] = WeakKeyDictionary()


def bounded(scheme: Scheme) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        if len(H) ** 2 * H.shape[1] > limit("max_values") // 16:
            raise InputError(f"A rank of {len(H)} is too much for a robust fit of so many samples. Lower it.")
        X, noise = _matrix_and_noise(task.problem)
        loss = _Loss(X, task.parameters["cutoff"] * noise)

        def state(Wt: Array, H: Array) -> State:
            return State(Wt, H, {"cutoff": loss.cutoff}, fit=float(loss.row_values(Wt, H).sum()))

        def rule(h: Origin, w: Origin) -> State:
            Wt = w.point()
            H = loss.better_h(Wt, h.point())
            if not task.fixed_w:
                Wt, trust = loss.better_w(Wt, H)
                _free_trapped_rows(loss, Wt, w.now, H, trust)
            return state(Wt, H)

        return scheme(task, rule, state(Wt, H))

    return steps


def _matrix_and_noise(problem: Problem) -> tuple[Matrix, float]:
    if problem not in _copies:
        X = problem.matrix()
        X = X.tocsr() if sparse.issparse(X) else X
        _copies[problem] = X, max(noise_level(X), _LEAST_NOISE)
    return _copies[problem]


class _Loss:
    """Threads take blocks of X's rows, and go over each in strips that stay in cache."""

    def __init__(self, X: Matrix, cutoff: float) -> None:
        self.X, self.cutoff = X, cutoff
        self.height = max(16, _CACHED_VALUES // X.shape[1])

    def _by_blocks(self, work: Callable[[range], Value], rank: int) -> list[Value]:
        rows, height = range(self.X.shape[0]), self.height * max(1, _SOLVED_VALUES // (rank**2 * self.height))
        blocks, done = [rows[first : first + height] for first in rows[::height]], {}
        unclaimed = iter(blocks)

        def take(_: Array) -> None:
            for block in unclaimed:
                done[block] = work(block)

        share_out(take, len(blocks), math.prod(self.X.shape))
        return [done[block] for block in blocks]

    def _strips(self, Wt: Array, H: Array, block: range) -> Iterator[tuple[slice, Array, Array]]:
        """The rows, their residuals r, and c² / (c² + r²). The next strip overwrites both."""
        squared, room = self.cutoff**2, np.empty((2, min(self.height, len(block)), H.shape[1]), H.dtype)
        for top in block[:: self.height]:
            rows = slice(top, min(top + self.height, block.stop))
            residual, trust = room[:, : rows.stop - top]
            np.dot(Wt[:, rows].T, H, out=residual)
            np.subtract(dense_rows(self.X, rows), residual, out=residual)
            np.square(residual, out=trust)
            trust += squared
            yield rows, residual, np.divide(squared, trust, out=trust)

    def _weighted(self, Wt: Array, H: Array, block: range) -> Iterator[tuple[slice, Array, Array]]:
        """The rows, their weighted residuals, and the weights."""
        for rows, residual, trust in self._strips(Wt, H, block):
            weights = np.square(trust, out=trust)
            yield rows, np.multiply(residual, weights, out=residual), weights

    def row_values(self, Wt: Array, H: Array) -> Array:
        def work(block: range) -> Array:
            strips = self._strips(Wt, H, block)
            return np.concatenate([np.vecdot(np.square(r, out=r), trust) for _, r, trust in strips])

        return np.concatenate(self._by_blocks(work, len(H)), dtype=np.float64) / 2

    def better_h(self, Wt: Array, H: Array) -> Array:
        def work(block: range) -> Array:
            sums = np.zeros((len(H) + len(H) ** 2, H.shape[1]))
            for rows, pulls, weights in self._weighted(Wt, H, block):
                sums[: len(H)] += Wt[:, rows] @ pulls
                sums[len(H) :] += _pairs(Wt[:, rows]) @ weights
            return sums

        # Every block's sums are held at once, so their height must not shrink with the rank.
        sums = np.sum(self._by_blocks(work, 2), axis=0)
        return _descended(H, sums[: len(H)], sums[len(H) :], Wt.shape[1])

    def better_w(self, Wt: Array, H: Array) -> tuple[Array, Array]:
        """And each row's mean weight before the step."""
        Ht, pairs = H.T.copy(), np.vstack([_pairs(H), np.full_like(H[0], 1 / H.shape[1])]).T.copy()

        def work(block: range) -> tuple[Array, Array]:
            terms = [(pulls @ Ht, weights @ pairs) for _, pulls, weights in self._weighted(Wt, H, block)]
            slope, sums = (np.vstack(each).T.copy() for each in zip(*terms, strict=True))
            return _descended(Wt[:, block.start : block.stop], slope, sums[:-1], len(Ht)), sums[-1].copy()

        better, trust = map(np.hstack, zip(*self._by_blocks(work, len(H)), strict=True))
        return better, trust


def _free_trapped_rows(loss: _Loss, Wt: Array, before: Array, H: Array, trust: Array) -> None:
    """A row that ignores much of its data may follow the wrong part of it, which small steps never mend.

    The worst are fitted afresh from several levels. Each keeps its best fit, so the loss can only fall.
    """
    rows = np.flatnonzero(trust < _TRAPPED_BELOW)
    rows = rows[np.argsort(trust[rows], kind="stable")[: int(_MOST_TRAPPED * len(trust))]]
    if not len(rows):
        return
    X, usual = dense_rows(loss.X, rows), Wt.mean(axis=1, keepdims=True)
    levels = np.sort(X / (usual.T @ H))[:, (_LEVELS * H.shape[1]).astype(int)]
    trials = np.hstack([before[:, rows], usual * np.maximum(levels.T.ravel(), FLOOR)])
    repeated = _Loss(np.tile(X, (len(_LEVELS) + 1, 1)), loss.cutoff)
    for _ in range(3):
        trials = repeated.better_w(trials, H)[0]
    values = repeated.row_values(trials, H).reshape(-1, len(rows))
    gains = values.min(axis=0) < 0.99 * _Loss(X, loss.cutoff).row_values(Wt[:, rows], H)
    Wt[:, rows[gains]] = trials[:, (values.argmin(axis=0) * len(rows) + np.arange(len(rows)))[gains]]


def _pairs(factor: Array) -> Array:
    return (factor[:, None] * factor).reshape(-1, factor.shape[1])


def _descended(factor: Array, slope: Array, curvature: Array, terms: int) -> Array:
    """Sweeps over each column's own quadratic: as many as cost less than summing its `terms` did."""
    rank = len(factor)
    curvature, moved = curvature.reshape(rank, rank, -1), factor.astype(slope.dtype)
    reach = 1 / np.maximum(np.einsum("kkn->kn", curvature), 1e-30)
    for _ in range(int(np.clip(terms // (6 * rank), 2, 60))):
        for k in range(rank):
            new = np.maximum(moved[k] + slope[k] * reach[k], FLOOR)
            slope -= curvature[k] * (new - moved[k])
            moved[k] = new
    return moved.astype(factor.dtype, copy=False)
