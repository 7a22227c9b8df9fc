"""A clip to X, pixels x frames: small enough to run live, and chosen before any of it is decoded."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.faces.pixels import conformed
from nmfscope.domains.input.options import SignOptions, flag, option, positive, span, variable_option, whole
from nmfscope.domains.video.camera import MOVING_CAMERA, camera_moves
from nmfscope.domains.video.clips import Clip, open_clip
from nmfscope.domains.video.data import VideoData
from nmfscope.domains.video.light import count_lightings
from nmfscope.errors import InputError
from nmfscope.readers.report import Report, check_values, counted, dimensions
from nmfscope.readers.sources import Source

KEPT_WHOLE, REDUCED_TO = 32_000_000, 16_000_000  # values in X
USUAL_FRAMES, MOST_FRAMES = 150, 2000
_FEWEST_FRAMES = 3
_SLOW_TO_DECODE = 4e9  # pixels
_ENOUGH_KEY_FRAMES = 50
_GREY_WITHIN = 1.5 / 255
_WHITE_WITH_NOISE = 1.5  # numbers up to here are on a scale where white is 1


def _rate(value: Any) -> float:
    if not 1e-6 <= float(value) <= 1e6:
        raise ValueError
    return float(value)


@dataclass(frozen=True, kw_only=True)
class Options(SignOptions):
    segment: tuple[float, float] | None = option(
        "Segment",
        "The stretch to use, in seconds or minutes:seconds; by default all.",
        span,
        example="30-1:15",
    )
    size: int | None = option(
        "Size", "The longer side in pixels that frames are shrunk to.", positive, example="320"
    )
    frames: int | None = option(
        "Frames", "The most frames to keep, evenly spread over the segment.", positive, example="200"
    )
    grey: bool = option("Grey", "Drop the colours, which makes room for larger frames.", flag, default=False)
    rate: float | None = option(
        "Frames a second",
        "For a folder or an array, or where a film's own rate is wrong.",
        _rate,
        example="25",
    )
    variable: str | None = variable_option()
    frame_axis: int | None = option(
        "Frame axis",
        "Which axis of an array, counted from 0, runs over the frames.",
        whole,
        allowed=(0, 1, 2, 3),
    )


def encode(source: Source, options: Options, report: Report) -> VideoData:
    clip = open_clip(source, options.rate, options.variable, options.frame_axis, report)
    own_shape = clip.shape[:2] if options.grey else clip.shape
    within = _segment(clip, options.segment, source.name, report)
    numbers, shape = _reduced(clip, within, own_shape, options, report)
    _check_count(len(numbers), source.name)
    check_values((len(numbers), *shape), "The video", "Set a smaller size or fewer frames")
    frames = _read(clip, numbers, shape, report)
    _check_count(len(frames), source.name)
    if frames.ndim == 4 and not clip.is_array and _is_grey(frames):
        frames = np.ascontiguousarray(frames[..., 1])
    _fill_gaps(frames, report)

    X = options.cleaned(frames.reshape(len(frames), -1).T, report)
    if (highest := float(np.nanmax(X))) > _WHITE_WITH_NOISE:
        X = X / highest
        report.note(f"The values have no fixed white, so they were divided by the highest, {highest:.6g}.")
    report.advance(0.9, "Looking at the camera and the light")
    if moves := camera_moves(frames):
        report.note(MOVING_CAMERA)
    return VideoData(
        X=X,
        name=source.name,
        frame_shape=frames.shape[1:],
        rate=1 / (_interval(clip.times[numbers]) or 1 / clip.rate),
        offset=float(clip.times[numbers[0]]),
        lightings=count_lightings(X),
        camera_moves=moves,
    )


def _check_count(count: int, name: str) -> None:
    if count < _FEWEST_FRAMES:
        raise InputError(
            f"{name} gives {counted(count, 'frame')}, and a background needs {_FEWEST_FRAMES} or more. "
            "Choose a longer video or segment, or more frames."
        )


def _segment(clip: Clip, segment: tuple[float, float] | None, name: str, report: Report) -> Array:
    start, stop = segment or (0.0, math.inf)
    duration = clip.times[-1] + 1 / clip.rate
    within = np.flatnonzero((clip.times >= start - 1e-6) & (clip.times < stop - 1e-6))
    if start >= duration:
        raise InputError(
            f"The segment starts at {start:g} s, but {name} lasts {duration:.2f} s. Choose an earlier one."
        )
    if len(within) < len(clip.times):
        report.note(f"Used {start:g} to {min(stop, duration):.4g} s of {duration:.4g} s.")
    _check_count(len(within), name)
    return within


def _reduced(
    clip: Clip, within: Array, shape: tuple[int, ...], options: Options, report: Report
) -> tuple[Array, tuple[int, ...]]:
    """The frames to keep and their shape. What the options leave open is chosen to fit the budget."""
    scale = min(1.0, options.size / max(shape[:2])) if options.size else 1.0
    values = math.prod(shape) * scale**2
    most = options.frames or MOST_FRAMES
    is_large = min(most, len(within)) * values > KEPT_WHOLE
    if is_large and not options.frames:
        most = min(most, max(USUAL_FRAMES, int(REDUCED_TO / values)))
    candidates = within
    if (
        clip.is_key is not None
        and not options.frames
        and len(within) * math.prod(shape[:2]) > _SLOW_TO_DECODE
    ):
        keys = within[clip.is_key[within]]
        candidates = keys if len(keys) >= _ENOUGH_KEY_FRAMES else within
    numbers = candidates[:: math.ceil(len(candidates) / most)]
    if is_large and not options.size:
        scale = min(1.0, math.sqrt(REDUCED_TO / (len(numbers) * values)))

    if len(numbers) < len(within):
        report.note(
            f"Kept {len(numbers):,} of {len(within):,} frames; the options frames and segment change that."
        )
    if scale == 1:
        return numbers, shape
    step = 1 if options.size else 2  # even sides go into a video file as they are
    rows, columns = (max(1, step * round(side * scale / step)) for side in shape[:2])
    report.note(
        f"Shrank the frames from {dimensions(shape[:2])} to {rows} x {columns}; the option size changes that."
    )
    return numbers, (rows, columns, *shape[2:])


def _read(clip: Clip, numbers: Array, shape: tuple[int, ...], report: Report) -> Array:
    frames, count = np.empty((len(numbers), *shape), np.float32), 0
    for count, picture in enumerate(clip.read(numbers, shape), 1):
        frames[count - 1] = conformed(picture, shape, "crop")
        report.advance(0.1 + 0.8 * count / len(numbers), "Reading the frames")
    return frames[:count]


def _fill_gaps(frames: Array, report: Report) -> None:
    """The robust fit takes no missing values, but ignores a filling that is wrong."""
    values = frames.reshape(len(frames), -1)
    gaps = ~np.isfinite(values)
    if gaps.any():
        some = gaps.any(axis=0)
        holed = np.ma.masked_invalid(values[:, some])
        values[:, some] = np.where(holed.mask, np.ma.median(holed, axis=0).filled(0), holed.data)
        report.note(
            f"Filled {counted(int(gaps.sum()), 'missing or infinite value')} with the pixel's median."
        )


def _interval(times: Array) -> float:
    """The usual one, where nearly all are alike; else the mean."""
    steps = np.diff(times)
    usual = steps[np.abs(steps - np.median(steps)) <= 0.2 * np.median(steps)]
    return float((usual if len(usual) >= 0.9 * len(steps) else steps).mean())


def _is_grey(frames: Array) -> bool:
    return all(np.abs(np.diff(frame)).max() <= _GREY_WITHIN for frame in frames)
