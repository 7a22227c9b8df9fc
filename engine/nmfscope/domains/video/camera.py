"""Whether the whole picture shifts, which no fixed background can follow."""

import numpy as np
from scipy import fft

from nmfscope.arrays import Array
from nmfscope.plotting.shading import spread

MOVING_CAMERA = (
    "The camera seems to move, so the background will be blurred and edges will pass for moving things. "
    "Choose a segment where it stands still, or stabilise the clip first."
)
_PAIRS = 8  # of frames, at each distance in time
_SMALLEST_SIDE = 24


def camera_moves(frames: Array) -> bool:
    """Where three quarters of the picture have shifted in many pairs of frames, near in time or far.

    Each quarter is judged alone, so that a zoom or a roll counts, and one large passer-by does not.
    """
    if min(frames.shape[1:3]) < _SMALLEST_SIDE:
        return False
    for distance in {1, -(-len(frames) // 16), -(-len(frames) // 4), len(frames) // 2}:
        firsts = spread(len(frames) - distance, _PAIRS)
        shifted = _have_shifted(_quarters(frames[firsts]), _quarters(frames[firsts + distance]))
        if (shifted.sum(axis=0) >= 3).mean() >= 0.25:
            return True
    return False


def _quarters(frames: Array) -> Array:
    """Their spectra: quarters x frames x rows x columns."""
    grey = frames[..., 1] if frames.ndim == 4 else frames
    rows, columns = grey.shape[1] // 2, grey.shape[2] // 2
    quarters = np.stack([grey[:, y : y + rows, x : x + columns] for y in (0, rows) for x in (0, columns)])
    window = np.sqrt(np.outer(np.hanning(rows), np.hanning(columns)).clip(0)).astype(np.float32)
    return fft.rfft2((quarters - quarters.mean(axis=(2, 3), keepdims=True)) * window)


def _have_shifted(before: Array, after: Array) -> Array:
    """By phase correlation: a clear peak, which stands above the match without a shift."""
    cross = before * after.conj()
    match = fft.irfft2(cross / np.maximum(np.abs(cross), 1e-20))
    peak = match.max(axis=(2, 3))
    return (peak > 3 * match[..., 0, 0]) & (peak > 7 * match.std(axis=(2, 3)))
