"""The steps of the robust start, in order: fill, screen, denoise, pick."""

from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.methods.least_squares import best_weights
from nmfscope.solvers.robust.corners import corners
from nmfscope.solvers.robust.denoising import denoise
from nmfscope.solvers.robust.screening import fill_gaps, outliers
from nmfscope.solvers.steps import Anchors

# A material is the median of this share of the pixels: the first without noise, and up to the second with it.
_POOL_SHARES = 1 / 200, 1 / 70


@dataclass(frozen=True)
class Materials:
    anchors: Anchors  # in the units of X
    set_aside: Array  # a flag for each pixel
    notes: list[str]


def find_materials(X: Array, grid: Array | None, rank: int, screen: bool, smooth: bool) -> Materials:
    """Writes to X, which has a mean of about 1, no empty row or column, and NaN where an entry is missing."""
    if np.isnan(X.max()):
        fill_gaps(X, rank + 1)
    odd = outliers(X, rank + 1)
    set_aside, notes = odd & (screen and (~odd).sum() >= rank), []
    if set_aside.any():
        count, noun = int(set_aside.sum()), "sample" if grid is None else "pixel"
        notes.append(
            f"{count:,} outlying {noun}{'s were' if count > 1 else ' was'} set aside, of {len(odd):,}: "
            "the parts were found without them, and they still get their weights."
        )
        X, grid = _without(X, set_aside), narrowed(grid, ~set_aside)
    denoised = denoise(X, grid if smooth else None, rank)
    if denoised.width:
        notes.append(
            f"The noise is at {-10 * np.log10(max(denoised.noise_share, 1e-12)):.0f} dB, so the materials were "
            f"sought in a copy smoothed over {2.355 * denoised.width:.1f} pixels. The maps are not smoothed."
        )
    pixels = denoised.pixels
    share = min(_POOL_SHARES[0] + denoised.noise_share / 4, _POOL_SHARES[1])
    pools = [max(1, int(share * pixels.shape[1]))]
    if odd.any() and not screen:  # they are kept as a rare material, which a large pool would drown
        pools.append(int(np.clip(odd.mean() * pixels.shape[1] // 2, 1, pools[0])))
    found = corners(pixels, rank, pools, denoised.noise_share)
    energies = np.linalg.eigvalsh(pixels @ pixels.T)[::-1]
    variation = max(float(energies[rank:].sum() / energies.sum()), 0.0)
    Wt = np.maximum(denoised.basis @ found, 0).T
    return Materials(Anchors(Wt, variation, denoised.noise_share), set_aside, notes)


def narrowed(grid: Array | None, kept: Array) -> Array | None:
    """The grid of those of its pixels that are kept."""
    if grid is not None:
        grid = grid.copy()
        grid[grid] = kept
    return grid


def _without(X: Array, columns: Array) -> Array:
    """In X's own memory, as a scene can be large."""
    count = len(columns) - int(columns.sum())
    for row in X:
        row[:count] = row[~columns]
    return X[:, :count]


def weights_despite_faults(W: Array, X: Array) -> Array:
    """For pixels that were set aside. Gaps, and entries far off the fit, are drawn towards it."""
    gaps, mended = np.isnan(X), np.nan_to_num(X)
    for _ in range(20):
        H = best_weights(W, mended, in_simplex=True)
        residuals = X - W @ H
        reach = 5 * np.nanmedian(np.abs(residuals), axis=0)
        mended = W @ H + np.where(gaps, 0, np.clip(residuals, -reach, reach))
    return H
