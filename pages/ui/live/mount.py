"""Puts panels on the page.

Every address is relative to the page, because a proxy can add a prefix that the server never hears of.
"""

import hashlib
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st
from streamlit.components import v1

from ui.live.panels import Panel

_STATIC = Path(__file__).parent / "static"

# Sent with every update, so the real code is in static modules that the browser fetches once.
_LOADER = """export default function (component) {
  import(new URL(component.data.assets.own + "%s.js", document.baseURI)).then((own) => own.update(component));
}
"""


class Stage(NamedTuple):
    columns: list[list[Panel]]
    iteration: int | None
    status: dict[str, Any]


def serve(name: str, folder: Path) -> str:
    """The URL at which the server offers a folder. It changes with the files, as browsers cache them."""
    stamps = sorted((file.name, file.stat().st_mtime_ns) for file in folder.glob("*.*"))
    served = v1.declare_component(
        f"{name}_{hashlib.sha256(repr(stamps).encode()).hexdigest()[:10]}", path=folder
    )
    return f"component/{served.name}/"


def media_url(content: bytes, mimetype: str, slot: str) -> str | None:
    """Where the browser can fetch these bytes. The server drops them after a pass of the page without this call."""
    if not st.runtime.exists():
        return None
    return st.runtime.get_instance().media_file_mgr.add(content, mimetype, slot).removeprefix("/")


@cache
def assets() -> dict[str, str]:
    plotly = find_spec("plotly")
    assert plotly and plotly.origin
    return {
        "own": serve("own", _STATIC),
        "plotly": serve("plotly", Path(plotly.origin).parent / "package_data"),
    }


@cache
def component(module: str) -> Any:
    """It hands its data, which must hold `assets()`, to the `update` of this module of the static folder."""
    return st.components.v2.component(f"nmfscope_{module}", js=_LOADER % module, isolate_styles=False)


def show(
    key: str,
    *columns: Sequence[Panel],
    widths: Sequence[float] = (),
    iteration: int | None = None,
    status: dict[str, Any] | None = None,
    revision: str = "",
    lead_up: Sequence[Stage] = (),
    seconds: float = 0.0,
    feed: dict[str, str] | None = None,
) -> dict[str, Any] | None:
    """Columns of panels, side by side where there is room. Returns a click on a clickable panel, once.

    With an `iteration` this is the page's live view. The user's zoom stays until `revision` changes.
    The stages of `lead_up` are painted first, spread over `seconds`. Later ones can come from a `feed`.
    A click is {"panel": id, "x": ..., "y": ...}: in a plot's own units, or in a mosaic's pixels with its "tile".
    """
    data: dict[str, Any] = {
        "assets": assets(),
        "columns": [list(column) for column in columns],
        "widths": list(widths) or [1] * len(columns),
        "iteration": iteration,
        "status": status,
        "revision": revision,
        "lead_up": [stage._asdict() for stage in lead_up],
        "seconds": seconds,
        "feed": feed,
    }
    # Streamlit reserves double underscores in a component's key.
    key = key.replace("__", "_-")
    return component("view")(
        key=key, data=data, on_click_change=lambda: None, on_stale_change=lambda: None
    ).click
