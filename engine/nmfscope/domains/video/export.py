"""The background, the moving things and their masks, as videos that a browser plays."""

import io
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.parts import Parts
from nmfscope.domains.video import decode
from nmfscope.domains.video.data import VideoData
from nmfscope.domains.writing import Files, csv_table, numbered
from nmfscope.plotting.shading import png, to_bytes

_SLOWEST, _FASTEST = 2, 120  # frames a second; a clip thinned out further becomes a time-lapse


def playing_rate(data: VideoData) -> float:
    return float(np.clip(data.rate, _SLOWEST, _FASTEST))


def mp4(video: Array, rate: float) -> bytes:
    """Of frames in 0..1. Browsers need even sides, so an odd one repeats its last line."""
    import av

    padding = [(0, video.shape[1] % 2), (0, video.shape[2] % 2), (0, 0)][: video.ndim - 1]
    codec = "libx264" if "libx264" in av.codecs_available else "libvpx-vp9"
    with av.open(buffer := io.BytesIO(), "w", format="mp4") as media:
        options = {"crf": "14", "preset": "veryfast", "x264-params": "colormatrix=smpte170m"}
        track = media.add_stream(codec, Fraction(rate).limit_denominator(1001), options)
        assert isinstance(track, av.VideoStream)
        track.height, track.width = (side + side % 2 for side in video.shape[1:3])
        track.pix_fmt = "yuv420p"
        for frame in video:
            pixels = np.pad(to_bytes(frame), padding, mode="edge")
            media.mux(
                track.encode(av.VideoFrame.from_ndarray(pixels, "rgb24" if video.ndim == 4 else "gray"))
            )
        media.mux(track.encode())
    return buffer.getvalue()


def _npz(mask: Array) -> bytes:
    np.savez_compressed(buffer := io.BytesIO(), masks=mask)
    return buffer.getvalue()


def videos(data: VideoData, background: Callable[[], Array]) -> Files:
    """Without the input there is only the background."""
    film = partial(mp4, rate=playing_rate(data))
    made: Files = {
        "background.mp4": lambda: film(background()),
        "background.png": lambda: png(to_bytes(background().mean(axis=0))),
    }
    if not data.has_input:
        return made
    mask = cache(lambda: decode.masks(data, decode.frames(data) - background()))
    return made | {
        "foreground.mp4": lambda: film(0.5 + (decode.frames(data) - background()) / 2),
        "moving-things.mp4": lambda: film(decode.cut_out(decode.frames(data), mask())),
        "masks.mp4": lambda: film(mask().astype(np.float32)),
        "masks.npz": lambda: _npz(mask()),
    }


def files(parts: Parts[VideoData]) -> Files:
    def part(k: int) -> bytes:
        return png(to_bytes(decode.pictures(parts.data, W[:, [k]])[0]))

    (W, H), every = decode.lightings(parts), decode.names(parts)
    return {
        **videos(parts.data, partial(decode.background, parts)),
        "weights.csv": partial(csv_table, ["seconds", *every], [decode.seconds(parts.data).round(4)], H.T),
        **{f"parts/{name}.png": partial(part, k) for k, name in enumerate(numbered(every))},
    }
