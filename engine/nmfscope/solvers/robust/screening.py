"""Fills a scene's gaps, and finds the pixels that are too far from all others to be mixtures."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.robust.subspace import leading_directions, some_samples

_BULK = 0.995  # of the pixels; a material in fewer than the rest can pass for a fault
_MOST_FAULTY = 0.05
_BLOCK_VALUES = 1 << 22


def _blocks(X: Array) -> list[slice]:
    step = max(1, _BLOCK_VALUES // len(X))
    return [slice(first, first + step) for first in range(0, X.shape[1], step)]


def _bulk_directions(X: Array, count: int) -> Array:
    """Leading directions that neither a few bright pixels nor one faulty band can claim."""
    X = some_samples(X)
    directions = leading_directions(np.minimum(X, np.quantile(X, _BULK, axis=1, keepdims=True)), count + 3)
    # Among a few bands, one can well be a direction by itself.
    is_one_band = (np.square(directions).max(axis=0) > 0.8) & (len(X) > 4 * count)
    is_one_band[0] = False
    return directions[:, ~is_one_band][:, :count]


def fill_gaps(X: Array, count: int) -> None:
    """In place, each pixel's from its own other bands, within `count` directions."""
    gaps = np.isnan(X)
    for band, missing in zip(X, gaps, strict=True):
        band[missing] = band[~missing].mean()
    for _ in range(3):
        directions = _bulk_directions(X, count)
        for block in _blocks(X):
            columns = block.start + np.flatnonzero(gaps[:, block].any(axis=0))
            pixels, missing = X[:, columns], gaps[:, columns]
            for _ in range(6):
                np.copyto(pixels, directions @ (directions.T @ pixels), where=missing)
            X[:, columns] = np.maximum(pixels, 0)


def outliers(X: Array, count: int) -> Array:
    """A flag for each pixel that is saturated, or far beyond the rest, along `count` directions or off them."""
    directions = _bulk_directions(X, count)
    along, off = directions.T @ X, np.empty(X.shape[1])
    for block in _blocks(X):
        off[block] = np.linalg.norm(X[:, block] - directions @ along[:, block], axis=0)
    rounding = 1e-4 * np.median(np.abs(along[0]))
    along = np.abs(along - np.median(along, axis=1, keepdims=True))
    is_beyond = (along > 2.5 * np.quantile(along, _BULK, axis=1, keepdims=True) + rounding).any(axis=0)
    return is_beyond | (off > 4 * np.quantile(off, 1 - _MOST_FAULTY) + rounding) | _saturated(X)


def _saturated(X: Array) -> Array:
    """Pixels stuck at the cube's highest value in many bands. Where many are, that value is data."""
    stuck = (X.max() == X).sum(axis=0) > max(2, len(X) // 5)
    return stuck & (stuck.mean() <= _MOST_FAULTY)
