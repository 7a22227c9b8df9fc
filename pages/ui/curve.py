"""The objective curve, with what the method has to show beneath it."""

from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.jobs.job import Status
from nmfscope.jobs.live import LiveRun
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.frames import Curve
from ui.live.panels import Panel, plot

_MOST_POINTS = 400
_STRIP = 96  # the height of each small plot, in pixels

_FAMILY_COLOURS = {
    "mu": "#1f83c4", "a-hals": "#d55e00", "hals": "#e69f00", "anls": "#009e73", "gd": "#8a6fdf", "apg": "#cc79a7",
    "ccd": "#cc6677", "fastmu": "#44aa99", "fastmu-approx": "#a39b2c", "minvol-mu": "#aa4499", "minvol-mm": "#56b4e9",
    "a-bpalm1": "#d55e00", "a-bpalm2": "#009e73", "vol-eigen": "#e69f00",
}  # fmt: skip

# Each strip: its axis title, whether that is logarithmic, and the quantities on it.
_STRIPS = [
    ("Weight α", False, {"weight": "Extrapolation weight"}),
    ("Fit", True, {"fit": "Fit"}),
    ("Penalty", True, {"penalty": "Penalty"}),
    ("‖I − HHᵀ‖", True, {"orthogonality_error": "Orthogonality error"}),
    ("Inner steps", False, {"h_steps": "on H", "w_steps": "on W"}),
]


def line_style(algorithm: str) -> dict[str, Any]:
    """One colour a family: dashed when plain, solid when extrapolated."""
    method = METHODS[algorithm]
    colour = _FAMILY_COLOURS.get(method.plain_twin or algorithm, "#1f83c4")
    has_twin = any(other.plain_twin == algorithm for other in METHODS.values())
    return {"color": colour, "dash": "dash" if has_twin else "solid", "width": 2.5}


def curve_panel(run: LiveRun, iteration: int, by_seconds: bool, minus_best: bool, height: int) -> Panel:
    """A busy run's curve ends at `iteration`. A resting one's is whole, with a cursor there if that is earlier."""
    along, is_busy = "seconds" if by_seconds else "iterations", run.busy

    def so_far(curve: Curve) -> dict[str, Array]:
        columns = curve.columns(_MOST_POINTS)
        kept = columns["iterations"] <= iteration if is_busy else slice(None)
        return {name: values[kept] for name, values in columns.items()}

    own = so_far(run.curve)
    curves = {run.plan.settings.algorithm: own}
    if run.twin_settings and run.twin_curve.rows:
        curves[run.twin_settings.algorithm] = so_far(run.twin_curve)
    values = [columns["objective"] for columns in curves.values()]
    if minus_best:
        reference = run.reference()
        values = [reference.gaps(each) for each in values]
    traces = [
        _line(METHODS[name].title, columns[along], objective, line_style(name))
        for (name, columns), objective in zip(curves.items(), values, strict=True)
    ]
    if restarts := [each for each in run.curve.restarts[-_MOST_POINTS:] if each <= own["iterations"][-1]]:
        x, y = (np.interp(restarts, own["iterations"], each) for each in (own[along], values[0]))
        marker = {"symbol": "x-thin", "size": 7, "line": {"width": 1.5, "color": "$text"}}
        traces.append({"name": "Restart", "x": x, "y": y, "mode": "markers", "marker": marker})

    strips = _strips(own)
    share = _STRIP / height
    x_axis: dict[str, Any] = {"title": "Solver time (s)", "rangemode": "tozero", "uirevision": run.id}
    if not by_seconds:
        # Never left to Plotly, which does not go back from a range of its own choosing to a given one.
        end = max(int(own["iterations"][-1]) if run.status is Status.DONE else run.max_iter, 1)
        x_axis = {"title": "Iteration", "range": [0, end], "uirevision": f"{run.id} {run.max_iter}"}
    y_axis = _axis("Objective minus the best" if minus_best else "Objective", True, share * len(strips), 1)
    if minus_best:
        del y_axis["tickformat"]  # it spans many decades, which read best as powers of ten
    y_axis["uirevision"] = f"{minus_best}{run.id}"
    if len(values[0]) > 2 and values[0][0] > 3 * values[0][1] > 0:
        # A random start is often a hundred times worse than the first step, and would flatten the rest.
        # Rounded, because a layout that changes from frame to frame has to be drawn anew.
        y_axis["autorangeoptions"] = {"clipmax": float(f"{2 * values[0][1]:.0e}")}
    layout: dict[str, Any] = {
        "xaxis": x_axis,
        "yaxis": y_axis,
        "showlegend": True,
        "annotations": [],
        "margin": {"l": 78, "r": 14},
    }
    for place, (title, logarithmic, quantities) in enumerate(strips):
        top, axis = share * (len(strips) - place), f"y{place + 2}"
        layout[f"yaxis{place + 2}"] = _axis(title, logarithmic, top - share, top - 0.22 * share) | {
            "nticks": 3
        }
        x_axis["anchor"] = axis
        for (key, name), colour in zip(quantities.items(), ("$text", "$muted"), strict=False):
            line = {"color": colour, "width": 1.4, "dash": "solid" if colour == "$text" else "dot"}
            traces.append(_line(name, own[along], own[key], line) | {"yaxis": axis, "showlegend": False})
        if len(quantities) > 1:
            layout["annotations"].append(_note("solid: H, dotted: W", 1, top - 0.25 * share))
    if not is_busy and np.isnan(values[0][-1]):
        ending = "The curve ends where it is too near<br>the best for the gap to be trusted."
        layout["annotations"].append(_note(ending, 0, share * len(strips)))
    if iteration < own["iterations"][-1]:
        at = np.interp(iteration, own["iterations"], own[along])
        cursor = {
            "x0": at,
            "x1": at,
            "y0": 0,
            "y1": 1,
            "yref": "paper",
            "line": {"color": "$muted", "width": 1},
        }
        layout["shapes"] = [{"type": "line", **cursor}]
    return plot("curve", traces, layout, title="Objective", height=height)


def _note(text: str, x: float, y: float) -> dict[str, Any]:
    place = {"xref": "paper", "yref": "paper", "x": x, "y": y, "yanchor": "bottom", "align": "left"}
    return {"text": text, "font": {"size": 11, "color": "$muted"}, "showarrow": False, **place}


def _line(name: str, x: Array, y: Array, style: dict[str, Any]) -> dict[str, Any]:
    return {"name": name, "x": x, "y": y, "mode": "lines" if len(x) > 1 else "markers", "line": style}


def _axis(title: str, logarithmic: bool, bottom: float, top: float) -> dict[str, Any]:
    scale = {"type": "log", "tickformat": ".7~g"} if logarithmic else {"rangemode": "tozero"}
    return {"title": title, "domain": [max(bottom, 0), top], **scale}


def _strips(columns: dict[str, Array]) -> list[tuple[str, bool, dict[str, str]]]:
    present = set(columns) - {"fit", "penalty"}
    if columns["penalty"].any():
        present |= {"fit"} if "orthogonality_error" in columns else {"fit", "penalty"}
    return [strip for strip in _STRIPS if strip[2].keys() <= present]
