"""Panels whose frames are all known, played in the browser: play, pause, step and scrub."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import streamlit as st

from nmfscope.arrays import Array
from ui.live.mount import assets
from ui.live.panels import Panel

Trace = dict[str, Any]

FRAME = "frame"  # in the URL: where the player is held

_LOADER = """export default function (component) {
  import(location.origin + component.data.assets.own + "player.js").then((player) => player.update(component));
}
"""


def growing(trace: Trace, points: Array, counts: Sequence[int] | Array) -> Trace:
    """In each frame, the first so many of these points (two rows: x and y)."""
    x, y = np.asarray(points, np.float32)
    return {**trace, "x": x, "y": y, "counts": [int(count) for count in counts]}


def moving(trace: Trace, points: Array, **marker: Array) -> Trace:
    """Other points in each frame (frames x 2 x points; NaN hides one), and so for each property of the marker."""
    x, y = np.asarray(points, np.float32).swapaxes(0, 1)
    marks = {name: np.asarray(values, np.float32) for name, values in marker.items()}
    return {**trace, "rows": {"x": x, "y": y}, "marks": marks}


def flipbook(mosaics: Sequence[Panel]) -> Panel:
    """A mosaic for each frame, as one panel."""
    return {**mosaics[0], "source": "", "sources": [each["source"] for each in mosaics]}


@cache
def _component() -> Any:
    return st.components.v2.component("nmfscope_player", js=_LOADER, isolate_styles=False)


def play(
    key: str,
    *columns: Sequence[Panel],
    captions: Sequence[str],
    seconds: Sequence[float] | Array | float,
    summary: str = "",
    widths: Sequence[float] = (),
    take: str = "",
    on_click: Callable[[float, float], None] | None = None,
) -> None:
    """One frame for each caption, shown for `seconds`. New panels keep the place; a new `take` starts over."""

    def held() -> None:
        frame = (st.session_state[key].held or {}).get("frame")
        if isinstance(frame, int):
            st.query_params[FRAME] = str(frame)
        else:
            st.query_params.pop(FRAME, None)

    def clicked() -> None:
        if on_click and (click := st.session_state[key].click):
            on_click(click["x"], click["y"])

    linked = st.query_params.get(FRAME, "")
    data = {
        "assets": assets(),
        "columns": [list(column) for column in columns],
        "widths": list(widths) or [1] * len(columns),
        "captions": list(captions),
        "seconds": np.broadcast_to(seconds, len(captions)).tolist(),
        "summary": summary,
        "take": take,
        "revision": key,
        "frame": int(linked) if linked.isdecimal() and len(linked) < 6 else None,
    }
    _component()(key=key, data=data, on_held_change=held, on_click_change=clicked)
