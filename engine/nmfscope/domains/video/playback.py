"""The video and its factors as bytes, small enough for a viewer to mix the background as it plays."""

import math

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.kind import Players
from nmfscope.domains.parts import Parts
from nmfscope.domains.video import decode
from nmfscope.domains.video.data import VideoData
from nmfscope.domains.video.export import mp4, playing_rate
from nmfscope.plotting.shading import ratio, spread, stride, to_bytes

_FRAME_PIXELS, _CLIP_PIXELS = 130_000, 12_000_000


def shown_size(data: VideoData) -> tuple[int, int]:
    step = stride(data.frame_shape, _FRAME_PIXELS)
    return math.ceil(data.frame_shape[0] / step), math.ceil(data.frame_shape[1] / step)


def shown_frames(data: VideoData) -> Array:
    return spread(data.X.shape[1], _CLIP_PIXELS // math.prod(shown_size(data)))


def input_tiles(data: VideoData) -> Array:
    frames = decode.pictures(data, data.X, _FRAME_PIXELS)
    return np.array([to_bytes(frames[number]) for number in shown_frames(data)])


def mixture(parts: Parts[VideoData]) -> tuple[Array, Array]:
    """A picture for each part, and frames x parts of the weights that add those up to the background."""
    W, H = parts.factors()
    # Beyond this a pixel is white wherever the part counts, and one stray value would leave the rest few levels.
    peaks = np.minimum(W.max(axis=0), ratio(np.full(len(H), 4.0), H.max(axis=1)))
    tiles = to_bytes(ratio(decode.pictures(parts.data, W, _FRAME_PIXELS).T, peaks).T)
    return tiles, H[:, shown_frames(parts.data)].T * peaks


def players(data: VideoData, parts: Parts[VideoData] | None) -> Players:
    some, step = shown_frames(data), stride(data.frame_shape, _FRAME_PIXELS)
    frames = decode.pictures(data, data.X, _FRAME_PIXELS)[some]
    films = {"The video": frames}
    if parts:
        background = np.concatenate([decode.background(parts, [k])[:, ::step, ::step] for k in some])
        moving = decode.cut_out(frames, decode.masks(data, frames - background))
        films |= {"Background": background, "Moving things": moving}
    rate = playing_rate(data) * len(some) / data.X.shape[1]
    rows, columns = shown_size(data)
    note = (
        f"To fit a notebook, this plays {len(some):,} frames of {rows} × {columns}. The arrays lose nothing."
    )
    clips = [(name, mp4(film, rate)) for name, film in films.items()]
    return Players("video/mp4", clips, note * (step > 1 or len(some) < data.X.shape[1]))
