"""A Chart as Plotly's traces and layout, for the live view and for notebooks.

"$text" and "$muted" stand for colours of the reader's theme.
"""

import html
from typing import Any

import numpy as np

from nmfscope.plotting.figures import NEUTRAL, Axis, Chart, Line

STRIP_HEIGHT = 96
_LONGEST_LABEL = 18

Spec = dict[str, Any]


def label(text: object) -> str:
    """For the user's words in a plot: Plotly reads tags in every name, title, tick and hover text.

    Where MathJax is loaded, as in a notebook, it also reads what stands between dollar signs.
    """
    return html.escape(str(text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def short(text: str) -> str:
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def axis_spec(axis: Axis, most_labels: int = 30) -> Spec:
    made: Spec = {"title": label(axis.title), "type": "log" if axis.log else "linear"}
    ticks = axis.ticks
    if axis.labels:
        every = -(-len(axis.labels) // most_labels)
        ticks = {place: short(axis.labels[place]) for place in range(0, len(axis.labels), every)}
    if ticks:
        made |= {
            "tickvals": list(ticks),
            "ticktext": list(map(label, ticks.values())),
            "tickfont": {"size": 12},
        }
    if axis.span:
        made["range"] = np.log10(axis.span).tolist() if axis.log else list(axis.span)
    if axis.span and axis.powers:
        made["dtick"] = int(np.ptp(made["range"]) // 7) + 1
    if axis.ceiling:
        made["autorangeoptions"] = {"clipmax": axis.ceiling}
    return made | ({"uirevision": axis.revision} if axis.revision else {})


def _traces(line: Line, axis: str, listed: bool) -> list[Spec]:
    x, ink = line.x.astype(np.float32), line.colour or "$text"
    shared = {"legendgroup": line.name, "yaxis": axis}
    trace = {"name": label(line.name), "x": x, "y": line.y, "showlegend": listed and line.listed, **shared}
    if line.crosses:
        return [
            trace
            | {
                "mode": "markers",
                "marker": {"symbol": "x-thin", "size": 7, "line": {"width": 1.5, "color": ink}},
            }
        ]
    dash = "dot" if line.dotted else "solid" if not line.dashed else "dash" if line.width > 2 else "4px,3px"
    has_points = len(x) == 1 or (len(x) <= 15 and line.points)
    trace |= {
        "mode": "lines+markers" if has_points else "lines",
        "line": {"color": ink, "width": line.width, "dash": dash},
    }
    traces = [trace | {"showlegend": False}, _symbols(line, trace)] if line.symbol else [trace]
    if line.band is None:
        return traces
    drawn = np.isfinite(line.y)
    low, high = (edge[drawn] for edge in line.band)
    outline = {
        "x": np.r_[x[drawn], x[drawn][::-1]],
        "y": np.r_[high, low[::-1]],
        "fill": "toself",
        "mode": "none",
    }
    return [
        outline | {"fillcolor": ink, "opacity": 0.13, "hoverinfo": "skip", "showlegend": False, **shared},
        *traces,
    ]


def _symbols(line: Line, trace: Spec) -> Spec:
    """Gaps keep this line from being drawn, but the legend shows it with its symbol."""
    x, y = (np.insert(trace[name][list(line.marked)], range(len(line.marked) + 1), np.nan) for name in "xy")
    marker = {"symbol": line.symbol, "size": 9, "color": trace["line"]["color"]}
    return trace | {"x": x, "y": y, "mode": "lines+markers", "marker": marker, "hoverinfo": "skip"}


def _vertical(axis: Axis, bottom: float, top: float) -> Spec:
    scale = (
        {} if axis.powers else {"tickformat": ".7~g"} if axis.log or axis.tight else {"rangemode": "tozero"}
    )
    return axis_spec(axis) | scale | {"domain": [max(bottom, 0), top]}


def _note(text: str, y: float) -> Spec:
    place = {"xref": "paper", "yref": "paper", "x": 1, "y": y, "yanchor": "bottom"}
    return {"text": label(text), "font": {"size": 11, "color": "$muted"}, "showarrow": False, **place}


def chart_spec(chart: Chart) -> tuple[list[Spec], Spec]:
    traces = [trace for line in chart.lines for trace in _traces(line, "y", True)]
    traces.sort(key=lambda trace: "symbol" in trace.get("marker", ()))  # so that no line covers a symbol
    count = len(chart.strips)
    share = min(STRIP_HEIGHT / chart.height, 0.52 / max(count, 1))  # a low chart keeps half for its curve
    layout: Spec = {
        "xaxis": axis_spec(chart.x) | ({"rangemode": "tozero"} if chart.x.from_zero else {}),
        "yaxis": _vertical(chart.y, share * count, 1),
        "showlegend": chart.legend,
        "legend": {
            "y": 1,
            "yanchor": "bottom",
            "tracegroupgap": 0,
            "itemwidth": 44 if any(line.symbol for line in chart.lines) else 30,
        },
        "hoverlabel": {"namelength": -1},
        "annotations": [],
        "margin": {"l": 78, "r": 14} if chart.y.log else {},
    }
    for place, strip in enumerate(chart.strips):
        top, axis = share * (count - place), f"y{place + 2}"
        layout[f"yaxis{place + 2}"] = _vertical(strip.y, top - share, top - 0.22 * share) | {"nticks": 3}
        layout["xaxis"]["anchor"] = axis
        layout["annotations"] += [_note(strip.note, top - 0.25 * share)] if strip.note else []
        traces += [trace for line in strip.lines for trace in _traces(line, axis, False)]
    if chart.cursor is not None:
        ends = {"x0": chart.cursor, "x1": chart.cursor, "y0": 0, "y1": 1, "yref": "paper"}
        layout["shapes"] = [{"type": "line", **ends, "line": {"color": "$muted", "width": 1}}]
    return traces, layout


def _in_own_colours(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _in_own_colours(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_in_own_colours(each, key) for each in value]
    return NEUTRAL if key.endswith("color") and value in ("$text", "$muted") else value


def as_figure(traces: list[Spec], layout: Spec, title: str, height: int) -> Any:
    from plotly.graph_objects import Figure

    figure = Figure(
        _in_own_colours([{"type": "scatter"} | trace for trace in traces]), _in_own_colours(layout)
    )
    return figure.update_layout(template="plotly_white", title=label(title), height=height)


def plotly_figure(chart: Chart) -> Any:
    figure = as_figure(*chart_spec(chart), chart.title, chart.height + 120)
    return figure.update_layout(legend={"orientation": "h"}, yaxis={"exponentformat": "power"})
