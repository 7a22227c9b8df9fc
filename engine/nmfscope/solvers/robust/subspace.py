"""The few directions that hold a scene's signal, and the noise that lies outside them."""

import numpy as np

from nmfscope.arrays import Array

MOST_SAMPLES = 12_000  # enough for any statistic here
_MOST_REGRESSORS = 256


def some_samples(X: Array) -> Array:
    """A random choice, as a regular one could fall in step with the rows of an image."""
    if X.shape[1] <= MOST_SAMPLES:
        return X
    return X[:, np.sort(np.random.default_rng(0).choice(X.shape[1], MOST_SAMPLES, replace=False))]


def leading_directions(X: Array, count: int) -> Array:
    """Left singular vectors, as columns, by subspace iteration from a fixed seed."""
    basis = np.random.default_rng(0).standard_normal((len(X), min(count + 10, *X.shape))).astype(X.dtype)
    for _ in range(4):
        basis = np.linalg.qr(X @ np.linalg.qr((basis.T @ X).T)[0])[0]
    image = (basis.T @ X).astype(np.float64)
    return (basis @ np.linalg.eigh(image @ image.T)[1][:, ::-1][:, :count]).astype(X.dtype)


def noise_variances(X: Array) -> Array:
    """For each band, what regression on the other bands leaves unexplained (Bioucas-Dias and Nascimento).

    Many bands are dealt into groups, as a regression needs several times more samples than regressors.
    """
    (m, n), variances = X.shape, np.empty(len(X))
    groups = -(-m // min(_MOST_REGRESSORS, max(n // 4, 2)))
    for first in range(groups):
        bands = X[first::groups].astype(np.float64)
        G = bands @ bands.T
        G[np.diag_indices_from(G)] += 1e-12 * np.trace(G) + 1e-300
        variances[first::groups] = 1 / np.diag(np.linalg.inv(G)) / max(n - len(G) + 1, 1)
    return variances


def count_above_noise(X: Array) -> int:
    """HySime: in how many directions the signal is stronger than the noise, once that is white."""
    white = X / np.sqrt(noise_variances(X))[:, None]
    m, n = X.shape
    powers = np.linalg.eigvalsh(white @ white.T if m <= n else white.T @ white) / n
    # Noise alone reaches the second bound, which is the higher one in a scene of few pixels.
    return max(1, int((powers > max(2, 1.1 * (1 + (m / n) ** 0.5) ** 2)).sum()))
