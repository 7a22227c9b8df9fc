"""Clips whose true background is known, and video files of them."""

import io
import struct
from fractions import Fraction

import av
import numpy as np
from PIL import Image
from sklearn.datasets import load_sample_image

TARGET_DB = 38
LIGHTS = {
    "ramp": lambda t, y, x: 1 + 0.35 * np.sin(2 * np.pi * t) * (x - 0.2),
    "wave": lambda t, y, x: 0.8 + 0.2 * np.sin(2 * np.pi * (1.5 * t + 0.6 * x)),
    "two lamps": lambda t, y, x: 0.7 + 0.3 * np.sin(9 * t) * x + 0.25 * (t > 0.6) * y,
    "steady": lambda t, y, x: 1 + 0 * t,
}


def clip(photo="china", light="ramp", seed=0, colour=True, shape=(120, 160), frames=90, soft=False):
    """A photo under changing light, five moving blobs and noise of 0.01. Returns the video and its background."""
    generator = np.random.default_rng(seed)
    picture = Image.fromarray(load_sample_image(f"{photo}.jpg")).resize(shape[::-1])
    still = 0.8 * np.atleast_3d(picture if colour else picture.convert("L")) / 255
    t, y, x = np.ix_(*(np.linspace(0, 1, count) for count in (frames, *shape)))
    background = np.minimum(still * LIGHTS[light](t, y, x)[..., None], 1).astype(np.float32)
    video = background.copy()
    for _ in range(5):
        (top, left), (bottom, right) = generator.random((2, 2))
        right = left + np.sign(0.5 - left) * (0.4 + right / 2)
        across = (x - left - (right - left) * t) * shape[1] / shape[0]
        distance = np.hypot(y - top - (bottom - top) * t, across) / generator.uniform(0.06, 0.12)
        cover = np.exp(-(distance**2)) if soft else distance < 1
        video += cover[..., None] * (generator.random(still.shape[2], np.float32) - video)
    video = np.clip(video + 0.01 * generator.standard_normal(video.shape, np.float32), 0, 1)
    return (video, background) if colour else (video[..., 0], background[..., 0])


def psnr(found, true):
    return float(-10 * np.log10(np.mean(np.square(found - true), dtype=np.float64)))


def filmed(video, container="mp4", codec="libx264", pixels="yuv420p", rotation=0, sound=False, **options):
    """The bytes of a file at 15 frames a second."""
    frames = (video * 255).round().astype(np.uint8)
    with av.open(buffer := io.BytesIO(), "w", format=container) as media:
        track = media.add_stream(codec, Fraction(15), options)
        track.height, track.width, track.pix_fmt = *frames.shape[1:3], pixels
        if sound:
            tone = np.sin(np.arange(16000, dtype=np.float32) / 5)[None] / 2
            voice = media.add_stream("aac", 16000, layout="mono")
            block = av.AudioFrame.from_ndarray(tone, "fltp", "mono")
            block.sample_rate = 16000
            media.mux([*voice.encode(block), *voice.encode()])
        for frame in frames:
            media.mux(track.encode(av.VideoFrame.from_ndarray(frame, "rgb24" if frame.ndim == 3 else "gray")))
        media.mux(track.encode())
    if rotation:  # into the matrix of the track's header, which older versions of PyAV can't set
        cos, sin = (round(2**16 * of(np.radians(rotation))) for of in (np.cos, np.sin))
        struct.pack_into(
            ">5i", buffer.getbuffer(), buffer.getvalue().rindex(b"tkhd") + 44, cos, -sin, 0, sin, cos
        )
    return buffer.getvalue()
