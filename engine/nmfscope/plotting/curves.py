"""The objective curve, with what the method has to show beneath it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.plotting.figures import NEUTRAL, Axis, Chart, Line
from nmfscope.plotting.palette import colour
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.frames import SHARE
from nmfscope.solvers.settings import Settings

Columns = Mapping[str, Array]

# Places in the palette. Any other family takes the first, and a user's own rule the last.
_FAMILY_COLOURS = {
    "hals": 1,
    "vol-eigen": 1,
    "anls": 2,
    "a-bpalm2": 2,
    "apg": 3,
    "a-hals": 4,
    "a-bpalm1": 4,
    "minvol-mm": 5,
    "fastmu-approx": 6,
    "gd": 7,
    "fastmu": 8,
    "ccd": 9,
    "minvol-mu": 11,
}
# Each strip: its axis, and the quantities on it. Uneven ticks would collide, so a log axis has whole decades only.
_STRIPS = [
    (Axis("Weight α"), {"weight": "Extrapolation weight"}),
    (Axis("Fit", tight=True), {"fit": "Fit"}),
    (Axis("Penalty", tight=True), {"penalty": "Penalty"}),
    (Axis("‖I − HHᵀ‖", log=True, powers=True), {"orthogonality_error": "Orthogonality error"}),
    (Axis("Inner steps"), {"h_steps": "on H", "w_steps": "on W"}),
]


def family_of(settings: Settings) -> str:
    return settings.method.plain_twin or settings.algorithm


def line_style(settings: Settings) -> dict[str, Any]:
    """Keywords of Line. One colour a family: dashed when plain, solid when extrapolated."""
    method = settings.method
    has_twin = method.is_own or any(other.plain_twin == settings.algorithm for other in ALGORITHMS.values())
    ink = colour(-1 if method.is_own else _FAMILY_COLOURS.get(family_of(settings), 0))
    return {"colour": ink, "dashed": has_twin and not method.plain_twin, "width": 2.5, "points": False}


def objective_chart(
    runs: Sequence[tuple[Settings, Columns]],
    restarts: Sequence[int],
    *,
    by_seconds: bool = False,
    end: int | None = None,
    gaps: Callable[[Array], Array] | None = None,
    cursor: int | None = None,
    height: int = 480,
) -> Chart:
    """Of a run, and perhaps its twin. `gaps` takes the best off the objectives; `end` is the last iteration to come."""
    along, own = "seconds" if by_seconds else "iterations", runs[0][1]
    values = [gaps(columns["objective"]) if gaps else columns["objective"] for _, columns in runs]
    lines = [
        Line(settings.method.title, columns[along], objective, **line_style(settings))
        for (settings, columns), objective in zip(runs, values, strict=True)
    ]
    last = int(own["iterations"][-1])
    if restarts := [each for each in restarts if each <= last]:
        x, y = (np.interp(restarts, own["iterations"], each) for each in (own[along], values[0]))
        lines.append(Line("Restart", x, y, "", crosses=True))
    # Iterations are never left to Plotly, which does not go back from a range of its own choosing to a given one.
    x_axis = (
        Axis("Solver time (s)", from_zero=True) if by_seconds else Axis("Iteration", (0, max(end or last, 1)))
    )
    y_axis = Axis(
        "Objective minus the best" if gaps else "Objective",
        log=bool(gaps) or bool(values[0].min() > 0),
        powers=bool(gaps),
        ceiling=_ceiling(values[0]),
    )
    is_cut = end is None and np.isnan(values[0][-1])
    return Chart(
        "Objective, until it is too near the best to tell" if is_cut else "Objective",
        lines,
        x_axis,
        y_axis,
        height,
        legend=True,
        strips=_strips(own, own[along]),
        cursor=None
        if cursor is None or cursor >= last
        else float(np.interp(cursor, own["iterations"], own[along])),
    )


def _ceiling(values: Array) -> float | None:
    """A random start is often a hundred times worse than the first step, and would flatten the rest.

    Rounded, because a layout that changes from frame to frame has to be drawn anew.
    """
    return float(f"{2 * values[1]:.0e}") if len(values) > 2 and values[0] > 3 * values[1] > 0 else None


def _levels(shares: Array, x: Array) -> Chart:
    """A share held since the point before it, as the end of each level is always recorded."""
    percent = 100 * np.nan_to_num(shares[1:], nan=1.0)
    line = Line("Share of X in use (%)", x.repeat(2)[1:-1], percent.repeat(2), "", width=1.4, points=False)
    return Chart("", [line], Axis(), Axis("% of X", from_zero=True), note="coarse to fine")


def _strips(columns: Columns, x: Array) -> list[Chart]:
    present = set(columns) - {"fit", "penalty"}
    if columns["penalty"].any():
        present |= {"fit"} if "orthogonality_error" in columns else {"fit", "penalty"}
    strips = [_levels(columns[SHARE], x)] if SHARE in columns and len(x) > 1 else []
    for axis, quantities in _STRIPS:
        if quantities.keys() <= present:
            lines = [
                Line(
                    name,
                    x,
                    columns[key],
                    NEUTRAL if second else "",
                    dotted=bool(second),
                    width=1.4,
                    points=False,
                )
                for second, (key, name) in enumerate(quantities.items())
            ]
            note = "solid: H, dotted: W" * (len(lines) > 1)
            strips.append(
                Chart(
                    "",
                    lines,
                    Axis(),
                    replace(axis, ceiling=_ceiling(lines[0].y)) if axis.tight else axis,
                    note=note,
                )
            )
    return strips
