"""How many parts a background needs: one under steady light, and one more for each way in which it changes."""

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.settings import resolve

_MOST = 4
_PIXELS = 1500
_FRAMES_A_PART = 8
_WORTH_A_PART = (
    0.13  # of the typical error. A part that only follows a passer-by helps few pixels, and gains less.
)
_INVISIBLE = 0.3 / 255
_TRIAL = {"algorithm": "e-robust-hals", "directions": "both", "max_iter": 8, "record_every": 8}


def count_lightings(X: Array) -> int:
    """From short fits of a few pixels, at one rank after another."""
    some = X[np.random.default_rng(0).permutation(len(X))[:_PIXELS]]
    some = some[~np.isnan(some).any(axis=1)]
    most = min(_MOST, X.shape[1] // _FRAMES_A_PART, len(some))
    if most < 2 or not some.any():
        return 1
    error = _typical_error(some, 1)
    for rank in range(2, most + 1):
        before, error = error, _typical_error(some, rank)
        if before - error < max(_WORTH_A_PART * before, _INVISIBLE):
            return rank - 1
    return most


def _typical_error(X: Array, rank: int) -> float:
    driver = Driver(X, False, resolve(X, False, rank, _TRIAL))
    driver.finish()
    medians = np.median(np.abs(X - driver.frame.W @ driver.frame.H), axis=1)
    return float(medians.mean()) / (1 - rank / X.shape[1])  # each part also fits a frame's worth of noise
