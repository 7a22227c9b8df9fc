"""Panels whose frames are all known, played in the browser: play, pause, step and scrub."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import streamlit as st

from nmfscope.arrays import Array
from ui.live.mount import assets, component
from ui.live.panels import Panel

Trace = dict[str, Any]

FRAME = "frame"  # in the URL: where the player is held


def growing(trace: Trace, points: Array, counts: Sequence[int] | Array) -> Trace:
    """In each frame, the first so many of these points (two rows: x and y)."""
    x, y = np.asarray(points, np.float32)
    return {**trace, "x": x, "y": y, "counts": [int(count) for count in counts]}


def moving(trace: Trace, points: Array, **marker: Array) -> Trace:
    """Other points in each frame (frames x 2 x points; NaN hides one), and so for each property of the marker."""
    x, y = np.asarray(points, np.float32).swapaxes(0, 1)
    marks = {name: np.asarray(values, np.float32) for name, values in marker.items()}
    return {**trace, "rows": {"x": x, "y": y}, "marks": marks}


def flipbook(pages: Sequence[Panel]) -> Panel:
    """A panel for each frame, as one. What they all share is sent once."""
    shared = {key: value for key, value in pages[0].items() if all(page.get(key) == value for page in pages)}
    return shared | {"pages": [{key: page[key] for key in page if key not in shared} for page in pages]}


def linked_frame() -> int | None:
    linked = st.query_params.get(FRAME, "")
    return int(linked) if linked.isdecimal() and len(linked) < 6 else None


def play(
    key: str,
    *columns: Sequence[Panel],
    captions: Sequence[str],
    seconds: Sequence[float] | Array | float,
    summary: str = "",
    widths: Sequence[float] = (),
    take: str = "",
    waiting: bool = False,
    stepwise: bool = False,
    on_click: Callable[[dict[str, Any]], None] | None = None,
) -> None:
    """One frame for each caption, shown for `seconds`. New panels keep the place; a new `take` starts over.

    Nothing plays until the reader acts. While `waiting` there is only the first frame, without the controls or the
    summary. When that ends the frames play, or if `stepwise` just the second one shows.
    """

    def held() -> None:
        frame = (st.session_state[key].held or {}).get("frame")
        if isinstance(frame, int):
            st.query_params[FRAME] = str(frame)
        else:
            st.query_params.pop(FRAME, None)

    def clicked() -> None:
        if on_click and (click := st.session_state[key].click):
            on_click(click)

    data = {
        "assets": assets(),
        "columns": [list(column) for column in columns],
        "widths": list(widths) or [1] * len(columns),
        "captions": list(captions),
        "seconds": np.broadcast_to(seconds, len(captions)).tolist(),
        "summary": "" if waiting else summary,
        "waiting": waiting,
        "stepwise": stepwise,
        "take": take,
        "revision": key,
        "frame": linked_frame(),
    }
    component("player")(key=key, data=data, on_held_change=held, on_click_change=clicked)
