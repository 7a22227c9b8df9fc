"""What most samples have in common, and how much they differ by noise, whatever a minority of entries do."""

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix

_SURVEYED_ROWS = 32, 4000  # at least, and at most
_BLOCK_VALUES = 1 << 20
_MAD_TO_SIGMA = 1.4826


def dense_rows(X: Matrix, rows: slice | Array) -> Array:
    return X[rows].toarray() if sparse.issparse(X) else X[rows]


def _medians(rows: Array) -> Array:
    """On short rows a sort is several times quicker than np.median."""
    length = rows.shape[1]
    return np.sort(rows)[:, [(length - 1) // 2, length // 2]].mean(axis=1)


def _surveyed(X: Matrix) -> tuple[Array, Array, Array]:
    """Some rows, their medians, and each sample's gain over those."""
    count = int(np.clip(_BLOCK_VALUES // X.shape[1], *_SURVEYED_ROWS))
    some = np.random.default_rng(0).permutation(X.shape[0])[:count]
    rows = dense_rows(X, np.sort(some)).astype(np.float64)
    typical = _medians(rows)
    lit = typical > typical.mean() / 2
    gains = np.median(rows[lit] / typical[lit, None], axis=0) if lit.any() else np.ones(X.shape[1])
    return rows, typical, np.maximum(gains, 1e-3)


def noise_level(X: Matrix) -> float:
    """A standard deviation, from the changes between neighbouring samples that their gains don't explain."""
    rows, typical, gains = _surveyed(X)
    changes = np.diff(rows - np.outer(typical, gains), axis=1)
    return _MAD_TO_SIGMA * float(np.median(np.abs(changes))) / 2**0.5 if changes.size else 0.0


def median_start(X: Matrix, rank: int) -> tuple[Array, Array]:
    """Wt and H whose product is the median sample times each sample's gain.

    Every part is that median. They differ in H, which follows the widespread changes that the gains leave.
    """
    rows, typical, gains = _surveyed(X)
    step = max(1, _BLOCK_VALUES // X.shape[1])
    blocks = (dense_rows(X, slice(first, first + step)) for first in range(0, X.shape[0], step))
    median = np.concatenate([_medians(block / gains.astype(block.dtype)) for block in blocks])
    median = np.maximum(median, 1e-3 * rows.mean() + 1e-12)  # zeros could not move under MU

    rest = rows / gains - typical[:, None]
    bound = 2 * np.median(np.abs(rest)) or np.inf
    courses = np.linalg.svd(np.clip(rest, -bound, bound), full_matrices=False)[2][: rank - 1]
    courses *= np.sign(np.sum(courses**3, axis=1, keepdims=True) + 1e-12)  # an SVD leaves the signs open
    shares = np.zeros((rank, X.shape[1]))
    shares[1 : len(courses) + 1] = courses - courses.min(axis=1, keepdims=True)
    shares /= max(shares.sum(axis=0).max(), 1e-12)
    shares[0] = 1 - shares.sum(axis=0)
    return np.tile(median, (rank, 1)), gains * (shares + 0.02) / (1 + 0.02 * rank)
