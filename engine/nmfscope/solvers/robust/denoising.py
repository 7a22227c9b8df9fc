"""Takes as much noise out of a scene as it has, and no more: averaging harms fine structure."""

from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.robust.subspace import leading_directions, noise_variances, some_samples

_WIDTHS = (0.4, 0.5, 0.6, 0.8, 1.0, 1.3, 1.7, 2.2)  # standard deviations of a Gaussian, in pixels
_SPARE_DIRECTIONS = 3  # a dark material can be weaker than the variation within the bright ones


@dataclass(frozen=True)
class Denoised:
    """A sample of the scene is `basis @ pixels`. The basis is orthonormal."""

    basis: Array
    pixels: Array
    width: float  # of the smoothing; 0 for none
    noise_share: float  # the noise's energy over the signal's


def denoise(X: Array, grid: Array | None, rank: int) -> Denoised:
    """Writes to X. `grid` is rows x columns, and True where a pixel is a column of X."""
    sample = some_samples(X)
    noise, directions = noise_variances(sample), leading_directions(sample, rank + 1)
    unexplained = np.square(sample - directions @ (directions.T @ sample)).mean(axis=1)
    energy = float(np.square(sample).mean(axis=1).sum())
    # Among a few bands, a regression takes signal for noise.
    noise_share = min(noise.sum(), 2 * unexplained.sum())
    noise_share /= max(energy - noise_share, 0.1 * energy)
    # Bands weigh by their noise. The common part keeps a band that happens to be clean from ruling.
    spreads = np.sqrt(np.maximum(unexplained, noise) + np.median(unexplained) / 2 + 1e-12 * energy)[:, None]
    X /= spreads
    width = 0.0
    if grid is not None:
        directions = leading_directions(some_samples(X), rank)
        width = _best_width(directions.T @ X, grid, np.square(directions.T) @ (noise / spreads[:, 0] ** 2))
        _smooth(X, grid, width)
    sample = some_samples(X)
    directions = leading_directions(sample, rank + _SPARE_DIRECTIONS)
    basis, triangle = np.linalg.qr((spreads * directions).astype(np.float64))
    return Denoised(basis, triangle @ (directions.T @ sample), width, float(noise_share))


def _blurred(image: Array, width: float) -> Array:
    from scipy.ndimage import gaussian_filter

    return gaussian_filter(image, width, mode="constant")


def _smooth(rows: Array, grid: Array, width: float) -> None:
    """In place, over the pixels present alone."""
    if width:
        image, weights = np.zeros(grid.shape, rows.dtype), _blurred(grid.astype(rows.dtype), width)[grid]
        for row in rows:
            image[grid] = row
            row[:] = _blurred(image, width)[grid] / weights


def _best_width(maps: Array, grid: Array, noise: Array) -> float:
    """The one with the least error by Stein's unbiased estimate, each map's relative to its own strength."""
    noise = np.minimum(noise, [_roughness(each, grid) for each in maps])
    strengths = np.maximum(np.square(maps).mean(axis=1), 1e-30)
    risks, dot = {0.0: (noise / strengths).sum()}, np.pad([[1.0]], 10)
    for width in _WIDTHS:
        _smooth(smooth := maps.copy(), grid, width)
        own_share = (_blurred(dot, width).max() / _blurred(grid.astype(float), width)[grid]).mean()
        errors = np.square(smooth - maps).mean(axis=1) + noise * (2 * own_share - 1)
        risks[width] = (errors / strengths).sum()
    best = min(risks, key=risks.__getitem__)
    return best if risks[best] < 0.9 * risks[0.0] else 0.0


def _roughness(values: Array, grid: Array) -> float:
    """Half the mean squared step between neighbours, which noise can't exceed."""
    image = np.full(grid.shape, np.nan)
    image[grid] = values
    steps = np.concatenate([np.diff(image, axis=axis).ravel() for axis in (0, 1)])
    steps = steps[~np.isnan(steps)]
    return float(np.square(steps).mean() / 2) if len(steps) else 0.0
