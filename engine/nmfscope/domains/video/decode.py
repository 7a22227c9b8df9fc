"""The background is WH. What is left of the video is whatever moves."""

from typing import Any

import numpy as np
from scipy import ndimage

from nmfscope.arrays import Array
from nmfscope.domains.measures import dense, once_per_data
from nmfscope.domains.parts import Parts
from nmfscope.domains.video.data import VideoData
from nmfscope.plotting.shading import ratio, stride
from nmfscope.solvers.methods.medians import noise_level

_FAINTEST_THING = 0.045  # of white
_TIMES_THE_NOISE = 5


def names(parts: Parts[VideoData]) -> list[str]:
    return parts.names([f"Lighting {k + 1}" for k in range(parts.rank)] if parts.rank > 1 else ["Scene"])


def seconds(data: VideoData) -> Array:
    return data.index_along(1)["time (s)"]


def pictures(data: VideoData, columns: Array, most_pixels: float = np.inf) -> Array:
    """Columns like X's as count x rows x columns (x 3), thinned out to about so many pixels each."""
    step = stride(data.frame_shape, most_pixels)
    return columns.T.reshape(-1, *data.frame_shape)[:, ::step, ::step]


def frames(data: VideoData, some: Any = slice(None)) -> Array:
    return pictures(data, dense(data.X[:, some]))


def background(parts: Parts[VideoData], some: Any = slice(None)) -> Array:
    W, H = parts.factors()
    return (H[:, some].T.astype(np.float32) @ W.T.astype(np.float32)).reshape(-1, *parts.data.frame_shape)


def lightings(parts: Parts[VideoData]) -> tuple[Array, Array]:
    """W with each part as bright as the video is on average, and H in multiples of that."""
    means = parts.W.mean(axis=0)
    units = ratio(means, float(means @ parts.H.mean(axis=1)))
    return ratio(parts.W, units), parts.H * units[:, None]


def part_pictures(parts: Parts[VideoData]) -> Array:
    return pictures(parts.data, lightings(parts)[0])


@once_per_data
def threshold(data: VideoData) -> float:
    """How far from the background a pixel must be to count as moving."""
    return max(_FAINTEST_THING, _TIMES_THE_NOISE * float(np.nan_to_num(noise_level(data.X))))


def masks(data: VideoData, foreground: Array) -> Array:
    """Frames x rows x columns: True where most of a pixel's 3 x 3 neighbours are far from the background."""
    far = np.abs(foreground) > threshold(data)
    far = far[..., 0] | far[..., 1] | far[..., 2] if far.ndim == 4 else far
    return ndimage.uniform_filter(far * np.uint8(255), (1, 3, 3)) > 127


def cut_out(video: Array, mask: Array) -> Array:
    """The moving things alone, on mid-grey."""
    return np.where(mask[..., None] if video.ndim == 4 else mask, video, np.float32(0.5))
