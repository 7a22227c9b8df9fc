"""Suggests a rank, by how well each predicts entries that it was not shown."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from nmfscope.arrays import Array, Matrix
from nmfscope.domains.data import Data
from nmfscope.domains.registry import kind_of
from nmfscope.errors import InputError
from nmfscope.kernels.compiling import FLOOR
from nmfscope.plotting.figures import NEUTRAL, Axis, Chart, Line
from nmfscope.plotting.palette import colour
from nmfscope.runs.plan import Plan
from nmfscope.solvers.problems.preparing import has_missing
from nmfscope.solvers.twins.entries import divergence_sum
from nmfscope.studies.tasks import Executor, Report, in_order

_HIDDEN = 0.15
_MOST_ROWS, _MOST_VALUES = 600, 300_000  # a larger dense X is sampled: the rank does not depend on the size
_MOST_RANKS = 14
_SMOOTHING = 0.1


@dataclass(frozen=True)
class RankScan:
    ranks: Array
    held_out: Array  # errors, relative to those at rank 1
    fitted: Array
    suggested: int
    reason: str
    second_opinion: str = ""  # by another method, for the kinds of data that have one

    def chart(self) -> Chart:
        lines = [
            Line("Hidden entries", self.ranks, self.held_out, colour(0)),
            Line("Fitted entries", self.ranks, self.fitted, NEUTRAL, dotted=True, points=False),
        ]
        x = Axis("Rank", ticks={rank: str(rank) for rank in self.ranks.tolist()})
        return Chart(
            "", lines, x, Axis("Error, relative to rank 1", log=True), 300, True, cursor=self.suggested
        )


@dataclass(frozen=True)
class _Split:
    shown: Matrix
    hidden: Matrix
    beta: float
    uncertainties: Array | None = None


def _split_dense(X: Matrix, sigma: Array | None, beta: float, generator: np.random.Generator) -> _Split:
    """The hidden entries become missing ones."""
    rows = np.sort(generator.permutation(X.shape[0])[:_MOST_ROWS])
    columns = np.sort(generator.permutation(X.shape[1])[: _MOST_VALUES // len(rows)])
    X = X[rows][:, columns].toarray() if sparse.issparse(X) else X[np.ix_(rows, columns)]
    X = X / np.nanmean(X, dtype=np.float64)
    hide = generator.random(X.shape) < _HIDDEN
    shown, hidden = np.where(hide, np.nan, X), np.where(hide, X, np.nan)
    if sigma is not None:
        return _Split(shown, hidden, 2.0, sigma[np.ix_(rows, columns)] / np.nanmean(sigma))
    # Below 1, the loss of a few unlucky entries would be the whole score.
    return _Split(shown, hidden, min(max(beta, 1.0), 2.0))


def _split_sparse(X: Matrix, generator: np.random.Generator) -> _Split:
    """A random share of the nonzeros moves to a second matrix, so both have the same parts and stay sparse."""
    X = sparse.coo_array(X)
    hide = generator.random(X.nnz) < _HIDDEN
    shown, hidden = (
        sparse.coo_array((X.data[part], (X.row[part], X.col[part])), X.shape) for part in (~hide, hide)
    )
    return _Split(shown.tocsc(), hidden, 1.0)


def _dense_error(X: Array, W: Array, H: Array, beta: float) -> float:
    # The floor keeps one entry that is predicted as zero from being infinitely wrong under KL.
    model = np.maximum(W.astype(np.float64) @ H, 1e-3 if beta < 2 else FLOOR)
    return divergence_sum(np.nan_to_num(X, nan=-1.0).ravel(), model.ravel(), beta)


def _sparse_error(X: Matrix, shown: Matrix, W: Array, H: Array) -> float:
    """KL between the two as distributions, with the model smoothed towards rank 1 for what it never saw."""
    X, total = sparse.coo_array(X), shown.sum(dtype=np.float64)
    baseline = shown.sum(axis=1)[X.row] / total * shown.sum(axis=0)[X.col] / total
    model = np.einsum("ik,ki->i", W[X.row], H[:, X.col], dtype=np.float64) / total
    seen = baseline > 0
    predicted = (1 - _SMOOTHING) * model[seen] + _SMOOTHING * baseline[seen]
    return float(special.rel_entr(X.data[seen] / X.data[seen].sum(), predicted).sum())


def _score(split: _Split, rank: int, report: Report) -> tuple[float, float]:
    is_sparse = sparse.issparse(split.shown)
    # Small problems can afford to converge fully, which a sharp answer needs.
    iterations = 100 if is_sparse else int(np.clip(6e7 / split.shown.size, 400, 3000))
    options = {"algorithm": "mue", "beta": split.beta, "init": "nndsvda", "max_iter": iterations, "tol": 1e-5}
    if split.uncertainties is not None:
        options |= {"algorithm": "e-a-hals", "uncertainties": split.uncertainties, "max_iter": 400}
    for frame in Plan.of(split.shown, rank, options).start().frames():
        report(frame.iteration / iterations)
    if is_sparse:
        hidden, shown = (_sparse_error(X, split.shown, frame.W, frame.H) for X in (split.hidden, split.shown))
    elif (sigma := split.uncertainties) is not None:
        hidden, shown = (
            float(np.nansum(((X - frame.W @ frame.H) / sigma) ** 2)) for X in (split.hidden, split.shown)
        )
    else:
        hidden, shown = (_dense_error(X, frame.W, frame.H, split.beta) for X in (split.hidden, split.shown))
    return hidden, shown


def scan_ranks(
    data: Data,
    highest: int,
    beta: float = 2.0,
    seed: int = 0,
    executor: Executor | None = None,
    report: Report | None = None,
) -> RankScan:
    X, generator = data.X, np.random.default_rng(seed)
    if min(X.shape) < 2 or X.shape[0] * X.shape[1] < 50:
        raise InputError("X is too small to hide entries from. Compare the ranks by eye instead.")
    mostly_zero = sparse.issparse(X) and 2 * X.nnz < X.shape[0] * X.shape[1] and not has_missing(X)
    sigma = data.uncertainties if beta == 2 else None
    split = (
        _split_sparse(X, generator)
        if mostly_zero and sigma is None
        else _split_dense(X, sigma, beta, generator)
    )
    ranks = _ranks_up_to(min(highest, *split.shown.shape))
    errors = np.array(list(in_order(_score, split, ranks.tolist(), executor, report)))
    held_out, fitted = (errors / np.maximum(errors[0], 1e-300)).T
    # The least rank that has nearly all there is to gain: what is left is within the noise of the score.
    best = held_out.min()
    suggested = int(ranks[np.argmax(held_out <= best + max(0.02 * min(best, 1 - best), 0.001))])
    if suggested == ranks[-1] > 1:
        reason = "The error was still falling at the highest rank tried, so the data may hold more."
    else:
        reason = "Higher ranks predict the hidden entries little or no better."
    if data.uncertainties is not None:
        reason += (
            " The errors are weighted by the uncertainties."
            if beta == 2
            else " Only β = 2 weighs by the uncertainties, so they were ignored."
        )
    if data.known_names:
        reason += " The scan learns every part, and does not hold the known ones."
    return RankScan(ranks, held_out, fitted, suggested, reason, kind_of(data).rank_opinion(data))


def _ranks_up_to(highest: int) -> Array:
    if highest <= _MOST_RANKS:
        return np.arange(1, highest + 1)
    return np.unique([*range(1, 8), *np.geomspace(8, highest, _MOST_RANKS - 7).round().astype(int)])
