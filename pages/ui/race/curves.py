"""A race's curves: the median and band of the finished starts, and the start that is under way."""

from collections import Counter
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.export.race_report import seconds_title
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import spread
from nmfscope.studies.race.plan import RacePlan
from nmfscope.studies.race.results import Band, Race
from ui.curve import line_style
from ui.live.panels import Panel, label, plot

_MOST_POINTS = 250


def styles(plan: RacePlan) -> list[dict[str, Any]]:
    """Each algorithm's own line. Of two entrants with one algorithm the first is dotted; more get other colours."""
    names = [each.settings.algorithm for each in plan.entrants]
    lines, seen = [line_style(name) for name in names], Counter[str]()
    spare = [ink for ink in map(colour, range(12)) if all(ink != line["color"] for line in lines)]
    for name, line in zip(names, lines, strict=True):
        seen[name] += 1
        if names.count(name) == 2 and seen[name] == 1:
            line["dash"] = "dot"
        elif names.count(name) > 2 and seen[name] > 1:
            line["color"] = spare.pop(0)
    return lines


def _line(x: Array, y: Array, style: dict[str, Any], name: str, listed: bool) -> dict[str, Any]:
    some = spread(len(x), _MOST_POINTS)
    points = {"x": x[some].astype(np.float32), "y": y[some], "mode": "lines"}
    return points | {"line": style, "name": label(name), "legendgroup": name, "showlegend": listed}


def _band(band: Band, style: dict[str, Any], name: str) -> dict[str, Any]:
    drawn = np.flatnonzero(np.isfinite(band.median))
    some = drawn[spread(len(drawn), _MOST_POINTS)]
    x, y = np.r_[band.x[some], band.x[some][::-1]], np.r_[band.high[some], band.low[some][::-1]]
    look = {
        "fill": "toself",
        "fillcolor": style["color"],
        "opacity": 0.13,
        "mode": "none",
        "hoverinfo": "skip",
    }
    return {
        "x": x.astype(np.float32),
        "y": y,
        "legendgroup": name,
        "showlegend": False,
        **look,
    }


def curves_panel(finished: Race | None, running: Race | None, by_seconds: bool, height: int) -> Panel:
    races = [each for each in (finished, running) if each]
    plan = races[0].plan
    reference = min((each.reference for each in races), key=lambda each: each.best)
    bands = [each.bands(by_seconds, reference) for each in races]
    floor, ceiling = _span(bands[0])
    traces = []
    for place, (name, style) in enumerate(zip(races[0].labels, styles(plan), strict=True)):
        main = bands[0][place]
        if len(races[0].trials) > 1:
            traces.append(_band(main, style, name))
        traces.append(_line(main.x, main.median, style, name, True))
        for live in (each[place] for each in bands[1:]):
            traces.append(_line(live.x, live.median, style | {"width": 1}, name, False) | {"opacity": 0.8})
    x_axis: dict[str, Any] = {"title": seconds_title(races[0]), "rangemode": "tozero"}
    if not by_seconds:
        x_axis = {"title": "Iteration", "range": [0, plan.settings.max_iter]}
    layout = {
        "xaxis": x_axis,
        "yaxis": {
            "title": "Relative objective minus the best",
            "type": "log",
            "range": np.log10([floor, ceiling]).tolist(),
            "dtick": int(np.log10(ceiling / floor) // 7) + 1,
        },
        "showlegend": True,
        "legend": {"x": 0, "xanchor": "left", "y": 1.01, "yanchor": "bottom", "tracegroupgap": 0},
        "margin": {"l": 62, "t": 28},
    }
    return plot("race", traces, layout, height=height)


def _span(bands: list[Band]) -> tuple[float, float]:
    """In whole decades below, so that the axis rests. The start is left out: it is often far above all else."""
    values = np.concatenate([band.median[min(1, len(band.x) - 1) :] for band in bands])
    values = values[values > 0]
    if not len(values):
        return 1e-3, 1.0
    ceiling = 2 * float(values.max())
    return max(min(10.0 ** np.floor(np.log10(values.min())), ceiling / 100), ceiling * 1e-18), ceiling
