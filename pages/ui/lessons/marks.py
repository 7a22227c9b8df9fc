"""The lines, dots and axes that the lessons draw with. A trace without a name stays out of the legend."""

from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.plotting.palette import colour
from ui.live.player import Trace

BLUE, AMBER, GREEN, PINK, RED = (colour(index) for index in range(5))
HEIGHT = 620
LEGEND_ABOVE = {"showlegend": True, "legend": {"x": 0, "xanchor": "left", "y": 1.005, "yanchor": "bottom"}}


def _trace(mode: str, name: str, **style: Any) -> Trace:
    return {"mode": mode, "name": name, "showlegend": bool(name), "hoverinfo": "skip", **style}


def line(ink: str, name: str = "", width: float = 2.5, dash: str = "solid") -> Trace:
    return _trace("lines", name, line={"color": ink, "width": width, "dash": dash, "simplify": False})


def dots(ink: str, name: str = "", size: float = 11, symbol: str = "circle", **marker: Any) -> Trace:
    outline = {"line": {"width": 2, "color": ink}} if symbol.endswith(("open", "thin")) else {}
    return _trace("markers", name, marker={"color": ink, "size": size, "symbol": symbol, **outline, **marker})


def arrow(ink: str) -> Trace:
    """From the first of two points to the second."""
    head = {"color": ink, "size": [0, 13], "symbol": "arrow", "angleref": "previous", "line": {"width": 0}}
    return line(ink) | {"mode": "lines+markers", "marker": head | {"opacity": 1}}


def words(texts: list[str], position: str | list[str], ink: str = "$muted") -> Trace:
    return _trace("text", "", text=texts, textposition=position, textfont={"color": ink}, cliponaxis=False)


def area(trace: Trace, ink: str, opacity: float) -> Trace:
    red, green, blue = bytes.fromhex(ink[1:])
    return trace | {"fill": "toself", "fillcolor": f"rgba({red},{green},{blue},{opacity})"}


def at(trace: Trace, points: Any) -> Trace:
    """`points` has two rows, x and y."""
    x, y = np.asarray(points, np.float32).reshape(2, -1)
    return {**trace, "x": x, "y": y}


def against_iteration(values: Array, first: int = 0) -> Array:
    return np.array([np.arange(first, first + len(values)), values])


def shown(points: Array, when: Array) -> Array:
    """Frames x 2 x points, hidden in the frames where `when` is False."""
    return np.where(np.asarray(when)[:, None, None], points, np.nan)


def axis(title: str, low: float, high: float, **more: Any) -> dict[str, Any]:
    """With a range of its own, since one that followed the frames would make the picture jump."""
    return {"title": title, "range": [low, high], "fixedrange": True, **more}


def log_axis(title: str, low: float, high: float) -> dict[str, Any]:
    bottom, top = np.log10([low, high]).tolist()
    ticks = {"dtick": 2 if top - bottom > 6 else 1} if top - bottom > 1.5 else {}
    return axis(title, bottom, top, type="log", **ticks)


def to_scale(x_axis: dict[str, Any], y_axis: dict[str, Any]) -> dict[str, Any]:
    """A layout in which a unit is as long across as up."""
    return {
        "xaxis": x_axis | {"constrain": "domain"},
        "yaxis": y_axis | {"constrain": "domain", "constraintoward": "top", "scaleanchor": "x"},
    }
