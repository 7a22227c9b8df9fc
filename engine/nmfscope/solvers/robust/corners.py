"""The corners of a cloud of pixels, each the median of many: smoothed SNPA, with second thoughts."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.methods.least_squares import best_weights, solve_exactly
from nmfscope.solvers.robust.subspace import leading_directions

_ROUNDS = 2  # in which each corner is picked anew, given all the others
_MOST_PICKS_ANEW = 20  # a pick costs more at high ranks, where the last corners are noise anyway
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
    found, weights = np.zeros((len(pixels), rank)), np.zeros((rank, pixels.shape[1]))
    pools: dict[int, Array] = {}
    for k in list(range(rank)) * (1 + min(_ROUNDS, _MOST_PICKS_ANEW // rank)):
        residuals = pixels
        if others := [other for other in pools if other != k]:
            known = found[:, others]
            weights[others] = solve_exactly(
                known.T @ known, known.T @ pixels, weights[others], in_simplex=True
            )
            residuals = pixels - known @ weights[others]
        pools[k] = _furthest(residuals, size)
        found[:, k] = np.median(pixels[:, pools[k]], axis=1)
    return list(pools.values())


def _furthest(residuals: Array, size: int) -> Array:
    """The pixels furthest from any mixture of the other corners, in the direction where most of them are far."""
    distances = np.linalg.norm(residuals, axis=0)
    tried = np.argsort(-distances, kind="stable")[: 4 * size : max(1, 4 * size // _DIRECTIONS_TRIED)]
    along = (residuals[:, tried] / np.maximum(distances[tried], 1e-300)).T @ residuals
    middles = np.partition(-along, size // 2, axis=1)[:, size // 2]
    return np.argpartition(-along[middles.argmin()], size - 1)[:size]
