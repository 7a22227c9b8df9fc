"""Frames and parts as galleries, and the light as it changes."""

from collections.abc import Sequence

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.parts import Parts
from nmfscope.domains.video import decode
from nmfscope.domains.video.data import VideoData
from nmfscope.domains.video.decode import seconds
from nmfscope.plotting.figures import NEUTRAL, Axis, Chart, Figure, Gallery, Line, titled
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import spread, stride, to_bytes

_GALLERY_PIXELS = 150_000


def _tiles(pictures: Array, pixels: float) -> Array:
    step = stride(pictures.shape[1:], pixels / len(pictures))
    return to_bytes(pictures[:, ::step, ::step])


def preview(data: VideoData) -> list[Figure]:
    some = spread(data.X.shape[1], 6)
    captions = [f"{time:.1f} s" for time in seconds(data)[some]]
    return [
        Gallery("Some frames", _tiles(decode.frames(data, some), 2 * _GALLERY_PIXELS), captions, height=420)
    ]


def overview(parts: Parts[VideoData], shown: Sequence[int]) -> list[Figure]:
    (W, H), every = decode.lightings(parts), decode.names(parts)
    tiles = _tiles(decode.pictures(parts.data, W[:, list(shown)]), _GALLERY_PIXELS)
    lines = [Line(every[k], seconds(parts.data), H[k], colour(k)) for k in shown]
    title = titled("The background's parts", shown, parts.rank)
    return [
        Gallery(title, tiles, [every[k] for k in shown], [colour(k) for k in shown], height=330),
        Chart("How much of each is in a frame", lines, Axis("Time (s)"), Axis("Weight"), height=330),
    ]


def thumbnails(parts: Parts[VideoData], pixels: float) -> Array:
    return _tiles(decode.pictures(parts.data, decode.lightings(parts)[0]), pixels)


def taken_apart(parts: Parts[VideoData], some: Array) -> Gallery:
    """A row for each of these frames."""
    video, background = decode.frames(parts.data, some), decode.background(parts, some)
    mask = decode.masks(parts.data, video - background)
    white = np.broadcast_to(mask[..., None] if video.ndim == 4 else mask, video.shape)
    rows = np.stack([video, background, decode.cut_out(video, mask), white], axis=1)
    labels = ("Input", "Background", "Moving things", "Mask")
    captions = [f"{label}, {time:.1f} s" for time in seconds(parts.data)[some] for label in labels]
    tiles = _tiles(rows.reshape(-1, *video.shape[1:]), 4 * _GALLERY_PIXELS * len(some))
    return Gallery("", tiles, captions, height=300 * len(some), columns=len(labels))


def activity(parts: Parts[VideoData]) -> Chart:
    data = parts.data
    shares = decode.masks(data, decode.frames(data) - decode.background(parts)).mean(axis=(1, 2))
    line = Line("Moving", seconds(data), 100 * shares, NEUTRAL)
    return Chart("How much of the picture moves", [line], Axis("Time (s)"), Axis("Pixels (%)"), height=200)


def details(parts: Parts[VideoData]) -> list[Figure]:
    if not parts.data.has_input:
        return []
    return [taken_apart(parts, spread(parts.H.shape[1], 5)[1:-1]), activity(parts)]
