"""A sample of X's columns to learn W from. It holds each kind in proportion, and the most unusual besides."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from nmfscope.arrays import Array, Matrix
from nmfscope.blocks import Blocks, StoredBlocks
from nmfscope.limits import limit
from nmfscope.solvers.blas import single_threaded_blas
from nmfscope.solvers.robust.subspace import leading_directions

ENOUGH_PIXELS = 32_768
_UNUSUAL_SHARE = 1 / 400  # of a sample. More, and screening would take a scene's faults for its bulk.
_MOST_UNUSUAL = 512
_PILOT_COLUMNS, _PILOT_BLOCKS = 4096, 8
_DIRECTIONS = 12
_PATCH, _GUTTER = 6, 3  # pixels a side, and empty ones between patches, which smoothing does not cross


@dataclass(frozen=True)
class Sample:
    columns: Array
    grid: Array | None  # a mosaic that is True at them, in their order, with neighbours still side by side


def most_columns(X: Array | Blocks) -> int:
    """That a sample may be asked to have. It can turn out somewhat larger."""
    return max(1, limit("max_values") // (2 * len(X)))


def sample_of(X: Array | Blocks, count: int, grid: Array | None = None) -> Sample:
    """About `count` columns. Pixels come in small patches from all over their `grid`, so they can be smoothed."""
    generator, n = np.random.default_rng(0), X.shape[1]
    unusual = unusual_columns(X)[: math.ceil(count * _UNUSUAL_SHARE)]
    mosaic = None if grid is None else _mosaic(grid, count / n, generator)
    if (
        mosaic is None or 2 * np.count_nonzero(mosaic >= 0) < count
    ):  # the patches missed a scene of thin lines
        return Sample(np.union1d(generator.choice(n, min(count, n), replace=False), unusual), None)
    extra, across = np.setdiff1d(unusual, mosaic), mosaic.shape[1] // (_GUTTER + 1) + 1
    shelves = np.full((-(-len(extra) // across) * (_GUTTER + 1), mosaic.shape[1] + 1), -1)
    shelves[_GUTTER :: _GUTTER + 1, :: _GUTTER + 1].flat[: len(extra)] = extra
    mosaic = np.vstack([np.pad(mosaic, ((0, 0), (0, 1)), constant_values=-1), shelves])
    return Sample(mosaic[mosaic >= 0], mosaic >= 0)


def column_numbers(grid: Array) -> Array:
    """Rows x columns: each pixel's column of X, or -1 where it has none."""
    return np.where(grid, grid.cumsum(dtype=np.int32).reshape(grid.shape) - 1, -1)


def _mosaic(grid: Array, share: float, generator: np.random.Generator) -> Array:
    short = min(grid.shape)
    across = min(1.0, max(share**0.5, 8 * _PATCH / short))  # the share of the shorter side
    rows, columns = (
        _stripes(length, across if axis == np.argmin(grid.shape) else share / across, generator)
        for axis, length in enumerate(grid.shape)
    )
    return np.where((rows[:, None] >= 0) & (columns >= 0), column_numbers(grid)[np.ix_(rows, columns)], -1)


def _stripes(length: int, share: float, generator: np.random.Generator) -> Array:
    """A stripe at a random place in each of several equal stretches, with -1 for the gutters."""
    count = max(1, round(share * length / _PATCH))
    if count * _PATCH >= length:
        return np.arange(length)
    edges = np.linspace(0, length, count + 1).astype(int)
    firsts = generator.integers(edges[:-1], edges[1:] - _PATCH + 1)
    return np.pad(firsts[:, None] + np.arange(_PATCH), ((0, 0), (0, _GUTTER)), constant_values=-1).ravel()


def unusual_columns(X: Array | Blocks) -> Array:
    """Those furthest from the mean in units of the usual spread, the furthest first (Reed and Yu's detector)."""
    return X.once(_unusual) if isinstance(X, Blocks) else _unusual(StoredBlocks(X, np.asarray, X.dtype))


def _unusual(X: Blocks) -> Array:
    generator = np.random.default_rng(0)
    # By position and not by block, so that the answer does not depend on how X is stored.
    firsts = np.linspace(0, X.shape[1], _PILOT_BLOCKS + 1).astype(int)
    reach = max(1, min(_PILOT_COLUMNS, X.shape[1] // _PILOT_BLOCKS))
    each = max(1, min(_PILOT_COLUMNS, most_columns(X)) // _PILOT_BLOCKS)
    some = firsts[:-1, None] + generator.integers(reach, size=(_PILOT_BLOCKS, each))
    pilot = X[:, np.unique(some)].astype(np.float64)
    present = ~np.isnan(pilot)
    mean = pilot.sum(axis=1, where=present, keepdims=True) / np.maximum(present.sum(1, keepdims=True), 1)
    unit = float(mean.mean()) or 1.0
    pilot = np.nan_to_num(pilot - mean) / unit
    directions = leading_directions(pilot, _DIRECTIONS)
    variances, total = np.square(directions.T @ pilot).mean(axis=1), np.square(pilot).sum(axis=0).mean()
    floor = 1e-5 * total + 1e-12  # what float32 leaves of a difference of squares
    rest = (max(total - variances.sum(), 0) / _DIRECTIONS + floor) * unit**2
    weights = 1 / ((variances + floor) * unit**2) - 1 / rest
    with single_threaded_blas():
        found = list(X.map(partial(_furthest, mean, directions, weights, 1 / rest)))
    numbers = np.concatenate([span.start + own for span, (own, _) in zip(X.spans, found, strict=True)])
    return numbers[
        np.argsort(-np.concatenate([scores for _, scores in found]), kind="stable")[:_MOST_UNUSUAL]
    ]


def _furthest(
    mean: Array, directions: Array, weights: Array, rest: float, block: Matrix
) -> tuple[Array, Array]:
    dtype = np.result_type(block.dtype.newbyteorder("="), np.float32)
    with np.errstate(all="ignore"):
        centred = np.subtract(block, mean.astype(dtype), dtype=dtype)
        squares = np.einsum("ij,ij->j", centred, centred)
        if (gaps := np.flatnonzero(np.isnan(squares))).size:  # a gap is no sign of a rare material
            centred[:, gaps], squares[gaps] = 0, 0
        scores = weights @ np.square(directions.T.astype(dtype) @ centred) + rest * squares
    best = np.argpartition(-scores, min(_MOST_UNUSUAL, len(scores) - 1))[:_MOST_UNUSUAL]
    return best, scores[best]
