"""The corners of a cloud of pixels, each the median of many: smoothed SNPA, with second thoughts."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.methods.least_squares import best_weights
from nmfscope.solvers.robust.subspace import leading_directions

_ROUNDS = 2  # in which each corner is picked anew, given all the others
_DIRECTIONS_TRIED = 20


def corners(pixels: Array, rank: int, pools: list[int], noise_share: float) -> Array:
    """As columns. `pools` are the numbers of pixels to a corner that are tried, the preferred one first.

    Brightness decides among the pixels as they are, and a dark material can lose to the sunlit side of a
    bright one. So they are also tried nearly at one length, and that is taken if it fits clearly better.
    """
    energies = np.square(pixels).sum(axis=0)
    lengths = np.sqrt(energies + 0.1 * np.square(energies).sum() / energies.sum())
    # Noise adds alike to every error, so a clear gain shows as a smaller one.
    clearly, best, least = min(1.0, 0.7 + noise_share), pixels[:, :rank], np.inf
    for pool in pools:
        for scaled in (pixels, pixels / lengths):
            found = _medians(pixels, _pools(scaled, rank, pool))
            error = np.square((pixels - found @ best_weights(found, pixels)) / lengths).sum()
            if error < clearly * least - 1e-12 * pixels.shape[1]:
                best, least = found, error
    return best


def _medians(pixels: Array, pools: list[Array]) -> Array:
    return np.column_stack([np.median(pixels[:, pool], axis=1) for pool in pools])


def _pools(pixels: Array, rank: int, size: int) -> list[Array]:
    pixels = leading_directions(pixels, rank).T @ pixels
    pools: list[Array] = []
    for _ in range(rank):
        pools.append(_furthest(pixels, pools, size))
    # A round costs rank times a pick, and at high ranks the corners are noise anyway.
    for k in list(range(rank)) * (_ROUNDS if rank <= 24 else 0):
        pools[k] = _furthest(pixels, pools[:k] + pools[k + 1 :], size)
    return pools


def _furthest(pixels: Array, pools: list[Array], size: int) -> Array:
    """The pixels furthest from any mixture of these corners, in the direction where most of them are far."""
    residuals = pixels
    if pools:
        known = _medians(pixels, pools)
        residuals = pixels - known @ best_weights(known, pixels, in_simplex=True)
    distances = np.linalg.norm(residuals, axis=0)
    tried = np.argsort(-distances, kind="stable")[: 4 * size : max(1, 4 * size // _DIRECTIONS_TRIED)]
    along = (residuals[:, tried] / np.maximum(distances[tried], 1e-300)).T @ residuals
    middles = np.partition(-along, size // 2, axis=1)[:, size // 2]
    return np.argpartition(-along[middles.argmin()], size - 1)[:size]
