"""The engine's figures as panels of the live component."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nmfscope.export.shown_tables import heat_map_csv
from nmfscope.plotting.figures import Axis, Cards, Chart, Figure, Gallery, HeatMap, Ridges, Table
from nmfscope.plotting.plotly_chart import axis_spec, chart_spec, short
from nmfscope.plotting.shading import HEAT, heat, spread
from ui.live.panels import Panel, cards, image_url, label, mosaic, plot, table, with_csv

_HEAT = [[place / (len(HEAT) - 1), f"rgb{stop}"] for place, stop in enumerate(HEAT)]
_SIGNED = [[0, "#2b7bd0"], [0.5, "$background"], [1, "#d9482b"]]
_COLOUR_BAR = {"thickness": 9, "outlinewidth": 0, "xpad": 4, "ypad": 0, "tickfont": {"size": 11}}
_SHARP_CELLS = 20_000  # JPEG would smear cells as large as these
_LETTER_WIDTH = 6.6


def panels(
    figures: Sequence[Figure], exact: bool = True, name: str = "figure", clickable: bool = False
) -> list[Panel]:
    """`exact` pictures are lossless, and slower. Only galleries can be `clickable`."""
    return [
        panel(f"{name}-{place}-{type(figure).__name__.lower()}", figure, exact, clickable)
        for place, figure in enumerate(figures)
    ]


def panel(name: str, figure: Figure, exact: bool = True, clickable: bool = False) -> Panel:
    match figure:
        case Gallery():
            return mosaic(
                name,
                figure.tiles,
                exact=exact,
                title=figure.title,
                height=figure.height,
                captions=figure.captions,
                colours=figure.colours,
                keys=figure.keys,
                visible=figure.visible,
                columns=figure.columns,
                clickable=clickable,
            )
        case Cards():
            return cards(
                name, [vars(item) for item in figure.items], title=figure.title, height=figure.height
            )
        case Table():
            return table(name, **vars(figure))
        case Chart():
            traces, layout = chart_spec(figure)
        case Ridges():
            traces, layout = _ridges(figure)
        case HeatMap():
            traces, layout = _heat_map(figure, exact)
    drawn = plot(
        name, traces, layout, title=figure.title, height=figure.height, fills=getattr(figure, "fills", False)
    )
    return with_csv(drawn, heat_map_csv(figure)) if exact and isinstance(figure, HeatMap) else drawn


def _room(texts: Sequence[str]) -> int:
    """In steps, so that the plot does not twitch as names change during a run."""
    return 20 * int(_LETTER_WIDTH * max(len(short(text)) for text in texts) / 20 + 1)


def _component_rows(
    names: Sequence[str], colours: Sequence[str], height: int, offset: float
) -> dict[str, Any]:
    some = spread(len(names), max(2, height // 11))
    return {
        "tickvals": (some + offset).tolist(),
        "ticktext": [f'{label(short(names[k]))} <span style="color:{colours[k]}">■</span>' for k in some],
        "tickfont": {"size": 12 if height > 15 * len(names) else 10},
        "showgrid": False,
    }


def _ridges(ridges: Ridges) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    traces, start, count = [], 0.0, len(ridges.names)
    rows = _component_rows(ridges.names, ridges.colours, ridges.height - 50, 0.6)
    layout = {
        "yaxis": rows | {"range": [count + 0.1, 0], "fixedrange": True},
        "margin": {"l": _room(ridges.names) + 22},
    }
    for place, pane in enumerate(ridges.panes):
        number, x = str(place + 1) if place else "", np.r_[pane.x[0], pane.x, pane.x[-1]].astype(np.float32)
        domain = [start + 0.045 * bool(place), min(start + pane.width, 1)]
        layout[f"xaxis{number}"] = axis_spec(pane.axis) | {
            "domain": domain,
            "anchor": "y",
            "autotickangles": [0, 90],
        }
        start += pane.width
        traces += [
            {
                "x": x,
                "y": (k + 1 - 0.9 * np.r_[0, values, 0]).astype(np.float32),
                "xaxis": f"x{number}",
                "mode": "lines",
                "fill": "toself",
                "line": {"color": ink, "width": 1},
                "hoverinfo": "skip",
            }
            for k, (values, ink) in enumerate(zip(pane.values, ridges.colours, strict=True))
        ]
    return traces, layout


def _cells(letter: str, axis: Axis, count: int) -> dict[str, float]:
    """Where a trace's first cell lies, and the step to the next."""
    first, last = axis.span or (-0.5, count - 0.5)
    step = (last - first) / count
    return {f"{letter}0": first + step / 2, f"d{letter}": step}


def _heat_map(figure: HeatMap, exact: bool) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    values, (rows, columns) = figure.values, figure.values.shape[:2]
    trace: dict[str, Any] = {**_cells("x", figure.x, columns), **_cells("y", figure.y, rows)}
    x, y, margin = axis_spec(figure.x), axis_spec(figure.y, max(2, (figure.height - 90) // 13)), {}
    if figure.x.labels:
        slanted = _room(figure.x.labels) * min(columns, 30) > 480
        x["tickangle"] = -45 if slanted else 0
        margin["b"] = (int(0.68 * _room(figure.x.labels)) + 14 if slanted else 24) + 20 * bool(figure.x.title)
    if figure.y.labels:
        y["range"], margin["l"] = [rows - 0.5, -0.5], _room(figure.y.labels) + 22 + 14 * bool(figure.y.title)
        if figure.row_colours:
            y |= _component_rows(figure.y.labels, figure.row_colours, figure.height - margin.get("b", 42), 0)
    traces, is_signed, top = [trace], bool((values < 0).any()), float(np.nan_to_num(values).max()) or 1.0
    if values.ndim == 3:
        # On an axis that runs upwards, Plotly puts a picture's first row at the bottom.
        trace |= {"type": "image", "source": image_url(values[::-1], exact), "hoverinfo": "skip"}
    elif not exact and not is_signed:
        # A picture can be swapped from frame to frame; an empty trace carries its colour bar.
        picture = image_url(heat(values / top), values.size < _SHARP_CELLS)
        trace |= {"type": "image", "source": picture, "hoverinfo": "skip"}
        scale = {"color": [0], "colorscale": _HEAT, "cmin": 0, "cmax": top, "colorbar": _COLOUR_BAR}
        traces.append({"x": [None], "y": [None], "mode": "markers", "marker": scale})
        margin["r"] = 52
    else:
        trace |= {"type": "heatmap", "z": values, "colorscale": _SIGNED if is_signed else _HEAT}
        trace |= {"zmid": 0} if is_signed else {"zmin": 0, "zmax": top}
        trace |= {"colorbar": _COLOUR_BAR, "hovertemplate": "%{z:.3g}<extra></extra>"}
        margin["r"] = 52
        if exact and figure.x.labels and figure.y.labels and values.size <= 4000:
            across, down = ([label(text) for text in axis.labels] for axis in (figure.x, figure.y))
            trace["text"] = [[f"{row}<br>{column}" for column in across] for row in down]
            trace["hovertemplate"] = "%{text}<br>%{z:.3g}<extra></extra>"
    y |= {"showgrid": False, "scaleanchor": False}
    return traces, {"xaxis": x | {"showgrid": False}, "yaxis": y, "margin": margin}
