"""The panels that the component draws, as plain dicts. Captions and words reach the page as text only."""

import base64
import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from nmfscope.arrays import Array
from nmfscope.domains.writing import portable, slug
from nmfscope.export.shown_tables import cards_csv, texts_csv
from nmfscope.export.svg import swatch
from nmfscope.plotting.figures import Key, Line
from nmfscope.plotting.plotly_chart import label as label

Panel = dict[str, Any]


def _packed(value: Any) -> Any:
    """Arrays as Plotly's typed arrays, which are compact and can hold NaN."""
    if type(value) in (str, int, bool):  # most values are, and a frame has thousands
        return value
    if isinstance(value, dict):
        return {key: _packed(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_packed(each) for each in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        dtype = "u1" if value.dtype == np.uint8 else "f4" if value.itemsize <= 4 else "f8"
        content = base64.b64encode(np.ascontiguousarray(value, "<" + dtype).data).decode()
        return {"dtype": dtype, "bdata": content, "shape": ",".join(map(str, value.shape))}
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_csv(panel: Panel, content: bytes | None) -> Panel:
    """With a button that downloads this."""
    name = portable(f"{slug(panel['title']) or 'table'}.csv")
    return panel | {"csv": {"name": name, "text": content.decode()}} if content else panel


def plot(
    name: str,
    traces: Sequence[dict[str, Any]],
    layout: dict[str, Any],
    *,
    title: str = "",
    height: int = 300,
    clickable: bool = False,
    fills: bool = False,
) -> Panel:
    """Plotly traces and layout. The theme is applied in the browser; "$text", "$muted", "$grid",
    "$background" and "$primary" stand for its colours.
    """
    content = {"traces": _packed(traces), "layout": _packed(layout), "height": height, "clickable": clickable}
    return {"type": "plot", "id": name, "title": title, "fills": fills, **content}


def image_url(pixels: Array, exact: bool) -> str:
    """Grey, RGB or RGBA bytes. JPEG is ten times quicker, PNG is `exact`."""
    buffer, image = io.BytesIO(), Image.fromarray(np.ascontiguousarray(pixels))
    if exact:
        image.save(buffer, "png", compress_level=1)
    else:
        image.convert("L" if pixels.ndim == 2 else "RGB").save(buffer, "jpeg", quality=88)
    return f"data:image/{'png' if exact else 'jpeg'};base64,{base64.b64encode(buffer.getbuffer()).decode()}"


def mosaic(
    name: str,
    tiles: Array,
    *,
    exact: bool,
    title: str = "",
    height: int = 300,
    captions: Sequence[str] = (),
    colours: Sequence[str] = (),
    keys: Sequence[Key] = (),
    visible: Array | None = None,
    columns: int = 0,
    clickable: bool = False,
) -> Panel:
    """Images of one size (count x rows x columns, grey or RGB bytes), as large as fits in `height`.

    They travel as one picture. Where `visible` (rows x columns) is False, each is transparent.
    """
    count, rows, width = tiles.shape[:3]
    # Whole JPEG blocks for each tile, so that none bleeds into the next.
    padding = [(0, 0), (0, -rows % 16), (0, -width % 16), (0, 0)][: tiles.ndim]
    across = math.ceil(math.sqrt(count))
    cells = np.pad(tiles, [(0, -count % across), *padding[1:]], mode="edge")
    grid = cells.reshape(-1, across, *cells.shape[1:]).swapaxes(1, 2)
    sheet = grid.reshape(grid.shape[0] * grid.shape[1], across * cells.shape[2], *cells.shape[3:])
    return {
        "type": "mosaic",
        "id": name,
        "title": title,
        "source": image_url(sheet, exact),
        "mask": None if visible is None or visible.all() else _mask_url(visible),
        "count": count,
        "across": across,
        "cell": [cells.shape[2], cells.shape[1]],
        "tile": [width, rows],
        "columns": columns,
        "height": height,
        "captions": list(captions),
        "colours": list(colours),
        "keys": [vars(key) for key in keys],
        "clickable": clickable,
    }


def _mask_url(visible: Array) -> str:
    return image_url(np.repeat(visible[..., None] * np.uint8(255), 4, axis=2), exact=True)


def cards(name: str, items: Sequence[dict[str, Any]], *, title: str = "", height: int = 0) -> Panel:
    """Small bar lists. Each item has a `title`, `colour`, `note`, and `rows` of (text, length in 0..1[, colour])."""
    panel = {"type": "cards", "id": name, "title": title, "items": _packed(items), "height": height}
    return with_csv(panel, cards_csv(items))


def droppable(panel: Panel) -> Panel:
    """Of cards, a click on a row is then reported, with its "text"."""
    if panel["type"] != "cards":
        return panel
    title = f"{panel['title']}. Click a word to drop it and run again"
    return panel | {"title": title, "action": "Drop this word and run again"}


def versions(name: str, labels: Sequence[str], urls: Sequence[str | None], *, title: str = "") -> Panel:
    """One player, which switches among these sounds without losing its place."""
    return {"type": "versions", "id": name, "title": title, "labels": list(labels), "urls": list(urls)}


def table(
    name: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    *,
    title: str = "",
    colours: Sequence[str] = (),
    lines: Sequence[Line] = (),
) -> Panel:
    """Rows of text, which wraps. `colours`, or a chart's `lines`, key the first rows."""
    panel = {
        "type": "table",
        "id": name,
        "title": title,
        "rows": _packed([header, *rows]),
        "colours": ["", *colours],
        "swatches": ["", *map(swatch, lines)],
    }
    return with_csv(panel, texts_csv(header, rows))
