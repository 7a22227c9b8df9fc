"""The mosaic and each part as PNG, and each image's weights as CSV."""

import math
from functools import partial

import numpy as np

from nmfscope.domains.faces.data import FacesData
from nmfscope.domains.faces.decode import layer, names
from nmfscope.domains.parts import Parts
from nmfscope.domains.writing import Files, csv_table, numbered
from nmfscope.plotting.shading import png

_GAP = 2


def mosaic(parts: Parts[FacesData]) -> bytes:
    """The parts in reading order, on mid-grey."""
    across = math.ceil(math.sqrt(parts.rank))
    height, width = (side + _GAP for side in parts.data.image_shape[:2])
    shape = (
        math.ceil(parts.rank / across) * height + _GAP,
        across * width + _GAP,
        *parts.data.image_shape[2:],
    )
    sheet = np.full(shape, 128, np.uint8)
    for k in range(parts.rank):
        top, left = k // across * height, k % across * width
        sheet[top + _GAP : top + height, left + _GAP : left + width] = layer(parts, k)
    return png(sheet)


def files(parts: Parts[FacesData]) -> Files:
    def part(k: int) -> bytes:
        return png(layer(parts, k))

    data, every = parts.data, names(parts)
    made: Files = {"mosaic.png": partial(mosaic, parts)}
    if data.layout == "set":
        titles = data.titles or range(1, parts.H.shape[1] + 1)
        made["weights.csv"] = partial(csv_table, ["image", *every], [titles], parts.H.T)
    else:
        made["colours.csv"] = partial(csv_table, ["channel", *every], [("red", "green", "blue")], parts.W)
    return made | {f"parts/{name}.png": partial(part, k) for k, name in enumerate(numbered(every))}
