"""Numbers to pixels."""

import io
import math
from functools import cache

import numpy as np

from nmfscope.arrays import Array
from nmfscope.plotting.palette import rgb

_DARK = (9, 12, 18)
# Dark to bright through violet and orange, for what belongs to no component.
HEAT = (_DARK, (66, 22, 104), (160, 45, 100), (236, 110, 50), (250, 200, 80), (253, 250, 200))


def ratio(values: Array, totals: Array | float) -> Array:
    """Zero where the total is."""
    return values / np.where(np.asarray(totals) > 0, totals, np.inf).astype(
        np.result_type(values, np.float32)
    )


def to_peak(rows: Array) -> Array:
    """Each row over its own maximum."""
    return ratio(rows, np.fmax.reduce(rows, axis=-1, keepdims=True))


def bright_level(rows: Array) -> Array:
    """For each row, the value that only a few outliers exceed."""
    some = rows[..., :: rows.shape[-1] // 2000 + 1]
    place = int(0.997 * (some.shape[-1] - 1) + 0.5)
    high = np.partition(some, place, axis=-1)[..., place, None]
    return np.where(high > 0, high, rows.max(axis=-1, keepdims=True))


def to_bright(rows: Array) -> Array:
    """Like `to_peak`, but a few outliers saturate instead of leaving the rest dark."""
    rows = np.nan_to_num(rows)
    return np.minimum(ratio(rows, bright_level(rows)), 1)


def to_bytes(levels: Array) -> Array:
    """0..1 to 0..255. NaN is black."""
    return (np.fmin(np.fmax(levels, 0), 1) * 255 + 0.5).astype(np.uint8)


@cache
def _ramp(stops: tuple[tuple[int, ...], ...]) -> Array:
    places = np.linspace(0, 255, len(stops))
    channels = [np.interp(np.arange(256), places, channel) for channel in zip(*stops, strict=True)]
    return np.column_stack(channels).round().astype(np.uint8)


def heat(levels: Array) -> Array:
    return _ramp(HEAT).take(to_bytes(levels), axis=0)


def tints(component: int) -> tuple[tuple[int, ...], ...]:
    """From near black through the component's colour to a pale form of it."""
    own = rgb(component)
    half, pale = (
        tuple((a + b) // 2 for a, b in zip(_DARK, own, strict=True)),
        tuple((a + 510) // 3 for a in own),
    )
    return _DARK, half, own, pale


def tinted(levels: Array, component: int) -> Array:
    return _ramp(tints(component)).take(to_bytes(levels), axis=0)


def component_colours(rank: int) -> Array:
    """Components x RGB, in 0..1."""
    return np.array([rgb(k) for k in range(rank)], np.float32) / 255


def stride(shape: tuple[int, ...], most: float) -> int:
    """Every how manyth row and column to keep, for about `most` pixels at most."""
    return max(1, math.ceil(math.sqrt(shape[0] * shape[1] / most)))


def spread(count: int, most: int) -> Array:
    """At most `most` evenly spaced places among `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def pooled(values: Array, most: int) -> Array:
    """At most `most` columns, each the maximum of a run: a short peak survives, which striding would lose."""
    count = values.shape[-1]
    return values if count <= most else np.fmax.reduceat(values, np.arange(most) * count // most, axis=-1)


def png(pixels: Array, visible: Array | None = None) -> bytes:
    from PIL import Image

    image, buffer = Image.fromarray(np.ascontiguousarray(pixels)), io.BytesIO()
    if visible is not None and not visible.all():
        image.putalpha(Image.fromarray(visible * np.uint8(255)))
    image.save(buffer, "png")
    return buffer.getvalue()
