"""A video beside its background and its moving things. The browser mixes the background from W and H."""

import io
import math
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from PIL import Image
from streamlit.runtime.scriptrunner import get_script_run_ctx

from nmfscope.arrays import Array
from nmfscope.domains.measures import once_per_data
from nmfscope.domains.parts import Parts
from nmfscope.domains.video import decode, playback
from nmfscope.domains.video.data import VideoData
from nmfscope.domains.video.export import playing_rate
from ui.live.mount import media_url
from ui.live.panels import Panel, image_url

_ALWAYS_EXACT = 1_000_000  # values in the parts. JPEG blurs their edges, which would show as moving things.
_offered: WeakKeyDictionary[VideoData, str | None] = WeakKeyDictionary()


def _sheet(tiles: Array) -> Array:
    """In reading order, as many across as the root of their number. Whole JPEG blocks keep them apart."""
    across = math.ceil(math.sqrt(len(tiles)))
    padding = [(0, -len(tiles) % across), (0, -tiles.shape[1] % 8), (0, -tiles.shape[2] % 8), (0, 0)]
    cells = np.pad(tiles, padding[: tiles.ndim], mode="edge")
    grid = cells.reshape(-1, across, *cells.shape[1:]).swapaxes(1, 2)
    return grid.reshape(-1, across * cells.shape[2], *cells.shape[3:])


@once_per_data
def _input_jpeg(data: VideoData) -> bytes:
    Image.fromarray(_sheet(playback.input_tiles(data))).save(
        file := io.BytesIO(), "jpeg", quality=95, subsampling=0
    )
    return file.getvalue()


def offer_input(data: VideoData) -> str | None:
    """The URL of the frames, which travel once. It lasts while each pass of the page calls this."""
    if data.has_input and get_script_run_ctx(suppress_warning=True):  # the feed draws outside any page
        _offered[data] = media_url(_input_jpeg(data), "image/jpeg", "film")
    return _offered.get(data)


def film(
    data: VideoData, parts: Parts[VideoData] | None = None, exact: bool = False, note: str = ""
) -> Panel:
    """Without `parts`, the input alone."""
    shown = playback.shown_frames(data)
    panel: Panel = {
        "type": "film",
        "id": "film",
        "title": "",
        "note": note,
        "input": offer_input(data),
        "tile": playback.shown_size(data)[::-1],
        "times": _rounded(decode.seconds(data)[shown]),
        "rate": playing_rate(data) * len(shown) / data.X.shape[1],
        "parts": None,
    }
    if parts:
        tiles, weights = playback.mixture(parts)
        panel["parts"] = {
            "source": image_url(_sheet(tiles), exact or tiles.size <= _ALWAYS_EXACT),
            "weights": [_rounded(row) for row in weights],
            "threshold": decode.threshold(data) if data.has_input else None,
        }
    return panel


def _rounded(values: Array) -> Sequence[float]:
    return np.nan_to_num(values).astype(float).round(4).tolist()
