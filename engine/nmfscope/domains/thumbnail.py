"""A small picture by which a run is known again."""

import math
from typing import Any

import numpy as np
from PIL import Image

from nmfscope.arrays import Array
from nmfscope.domains.measures import largest, mixtures, shares
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import kind_of
from nmfscope.plotting.shading import component_colours, png, spread, to_bytes

_SIDE = 128


def thumbnail(parts: Parts[Any]) -> bytes:
    """A square PNG: the largest parts where they are pictures, and otherwise each sample's mixture."""
    pictures = kind_of(parts.data).thumbnails
    if pictures:
        some = sorted(largest(shares(parts), 9 if parts.rank >= 9 else 4)) or [0]
        pixels = _sheet(pictures(parts.arranged(some, ()), _SIDE**2))
    else:
        pixels = _stacked(parts)
    return png(np.asarray(Image.fromarray(pixels).resize((_SIDE, _SIDE), Image.Resampling.BOX)))


def _sheet(tiles: Array) -> Array:
    across = math.ceil(math.sqrt(len(tiles)))
    padding = [(0, across**2 - len(tiles)), (0, 1), (0, 1), (0, 0)][: tiles.ndim]
    cells = np.pad(tiles, padding, constant_values=128)
    return np.vstack([np.hstack(row) for row in cells.reshape(across, across, *cells.shape[1:])])


def _stacked(parts: Parts[Any]) -> Array:
    portions = mixtures(parts, spread(parts.H.shape[1], _SIDE))
    if not parts.data.in_time:
        portions = portions[:, np.lexsort((-portions.max(axis=0), portions.argmax(axis=0)))]
    heights = (np.arange(_SIDE)[:, None, None] + 0.5) / _SIDE
    owners = (heights > portions.cumsum(axis=0)).sum(axis=1)
    return to_bytes(np.vstack([component_colours(parts.rank), [0.5] * 3]))[owners]
