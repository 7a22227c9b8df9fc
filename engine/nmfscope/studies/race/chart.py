"""A race's curves: the median and band of the finished starts, and the start that is under way."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.plotting.curves import family_of, line_style
from nmfscope.plotting.figures import SYMBOLS, Axis, Chart, Line
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import spread
from nmfscope.studies.comparison import Band
from nmfscope.studies.race.plan import RacePlan

_MOST_POINTS = 250
_SYMBOLS_IN_ALL = 20


def styles(plan: RacePlan) -> list[dict[str, Any]]:
    """Keywords of Line. Each has a symbol of its own, and no two share both colour and dashes."""
    lines = [line_style(each.settings) for each in plan.entrants]
    spare = [ink for ink in map(colour, range(12)) if all(ink != line["colour"] for line in lines)]
    inks: dict[str, str] = {}
    for entrant, line in zip(plan.entrants, lines, strict=True):
        if (family := family_of(entrant.settings)) not in inks:
            inks[family] = spare.pop(0) if line["colour"] in inks.values() else line["colour"]
        line["colour"] = inks[family]
    looks, seen = [(line["colour"], line["dashed"]) for line in lines], Counter[tuple[str, bool]]()
    has_dotted = set()
    for look, line, symbol in zip(looks, lines, SYMBOLS, strict=False):
        seen[look] += 1
        line["symbol"] = symbol
        if looks.count(look) == 2 and seen[look] == 1 and look[0] not in has_dotted:
            line["dotted"] = True
            has_dotted.add(look[0])
            seen[look] = 0  # so its like keeps the colour
        elif seen[look] > 1:
            line["colour"] = spare.pop(0)
    return lines


def swatches(plan: RacePlan) -> list[Line]:
    """The entrants' lines without their points, for a table."""
    return [Line("", np.zeros(0), np.zeros(0), **style) for style in styles(plan)]


def _marked(y: Array, span: tuple[float, float], place: int, count: int) -> list[int]:
    """A few of a curve's points in view. The entrants take turns, so curves that coincide all show."""
    in_view, each = np.flatnonzero((span[0] <= y) & (y <= span[1])), min(_SYMBOLS_IN_ALL // count, 5)
    shares = (np.arange(each) + (place + 0.5) / count) / each
    return in_view[(shares * len(in_view)).astype(int)].tolist() if len(in_view) else []


def race_chart(
    plan: RacePlan,
    bands: Sequence[Band],
    live: Sequence[Band] = (),
    seconds_title: str = "",
    height: int = 372,
) -> Chart:
    """Against iterations, unless the bands are of seconds, and have a title for those."""
    lines, span = [], _span(bands)
    for place, (entrant, style) in enumerate(zip(plan.entrants, styles(plan), strict=True)):
        band = bands[place]
        some = spread(len(band.x), _MOST_POINTS)
        edges = (band.low[some], band.high[some]) if (band.low < band.high).any() else None
        marked = _marked(band.median[some], span, place, len(bands))
        lines.append(Line(entrant.label, band.x[some], band.median[some], band=edges, marked=marked, **style))
        for each in live[place : place + 1]:
            some = spread(len(each.x), _MOST_POINTS)
            thin = Line(entrant.label, each.x[some], each.median[some], listed=False, **style)
            lines.append(replace(thin, width=1, symbol=""))
    x = (
        Axis(seconds_title, from_zero=True)
        if seconds_title
        else Axis("Iteration", (0, plan.settings.max_iter))
    )
    y = Axis("Relative objective minus the best", span, log=True, powers=True)
    return Chart("", lines, x, y, height, legend=True)


def _span(bands: Sequence[Band]) -> tuple[float, float]:
    """In whole decades below, so that the axis rests. The start is left out: it is often far above all else."""
    values = np.concatenate([band.median[min(1, len(band.x) - 1) :] for band in bands])
    values = values[values > 0]
    if not len(values):
        return 1e-3, 1.0
    ceiling = 2 * float(values.max())
    return max(min(10.0 ** np.floor(np.log10(values.min())), ceiling / 100), ceiling * 1e-18), ceiling
