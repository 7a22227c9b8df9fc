"""Extrapolation in a valley of two variables: the zig-zag, and what too much weight does."""

from functools import lru_cache
from typing import Any

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from nmfscope.arrays import Array
from nmfscope.solvers.schemes import nesterov
from nmfscope.studies.lessons.valley import HORIZON, SIZE, SOLUTION, TOLERANCE, Path, Valley
from ui.lessons.frame import Story, slider
from ui.lessons.marks import (
    AMBER,
    BLUE,
    GREEN,
    HEIGHT,
    LEGEND_ABOVE,
    PINK,
    RED,
    against_iteration,
    area,
    arrow,
    at,
    axis,
    dots,
    line,
    log_axis,
    shown,
    to_scale,
)
from ui.live.panels import Panel, plot
from ui.live.player import growing, moving, play

_START = (2.6, 3.7)
_SWEEPS = 40
_SHOWN = 100  # iterations, where weights are compared
_WEIGHTS = np.arange(25) / 20
_GUESSES = (0.1, 0.5, 0.9, 1.1)
_DISTANCE = log_axis("Distance to the solution", TOLERANCE / 10, 6)


def _narrowness(side: DeltaGenerator) -> int:
    hint = "The length of a contour over its width. The more alike the two parts, the narrower the valley."
    return slider(side, "narrowness", "Narrowness of the valley", (2, 14, 1), 6, hint)


def _weight(side: DeltaGenerator, key: str, most: float, value: float) -> float:
    hint = "The share of the last move that is repeated before the next update."
    return slider(side, key, "Weight α", (0.0, most, 0.05), value, hint)


def _start(side: DeltaGenerator) -> tuple[float, float]:
    def coordinate(column: DeltaGenerator, key: str, label: str, value: float) -> float:
        chosen = column.number_input(
            label, 0.0, SIZE, value, 0.1, "%.2f", key=key, help="Or click the map.", bind="query-params"
        )
        return chosen if 0 <= chosen <= SIZE else value

    left, right = side.columns(2)
    return coordinate(left, "h1", "Start, h₁", _START[0]), coordinate(right, "h2", "Start, h₂", _START[1])


def _move_start(click: dict[str, float]) -> None:
    for key, value in (("h1", click["x"]), ("h2", click["y"])):
        st.session_state[key] = round(min(max(float(value), 0.0), SIZE), 2)


def _count(path: Path) -> str:
    return f"over {HORIZON}" if path.needed is None else str(path.needed)


def _cost(needed: int | None) -> int:
    return HORIZON if needed is None else needed


def _arrival_line(end: int) -> dict[str, Any]:
    return at(line("$muted", width=1, dash="dot"), [[0, end], [TOLERANCE] * 2])


def zigzag(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "Why alternating zig-zags",
        "Fit one sample with two similar parts, in amounts h₁ and h₂. More of one nearly makes up for less of "
        "the other, so the error is a long, narrow valley.",
        "HALS solves for h₁, then for h₂, and so goes down by stairs. To **extrapolate** is to repeat a share α "
        "of the last move, and update from there.",
        outcome="The stairs are tiny, but they all lead the same way. So the last move is a good guess at the next.",
        exercise="Click the map to start elsewhere. Press Step to see each look ahead and each update.",
    )
    valley, weight, start = Valley(_narrowness(side)), _weight(side, "weight", 0.95, 0.55), _start(side)
    plain, ahead = valley.fixed(start, 0.0, _SWEEPS), valley.fixed(start, weight, _SWEEPS)
    slow, fast = (_cost(path.needed) for path in (plain, ahead))
    waiting = story.ask(
        f"Plain HALS takes {_count(plain)} iterations to reach the cross. How many will it take with α = {weight:g}?",
        ("Half as many, or fewer", "Somewhat fewer", "No fewer"),
        2 if fast >= slow else int(2 * fast > slow),
    )
    # Two frames an iteration: the look ahead, then the update.
    frames = np.arange(2 * _SWEEPS + 1)
    done, looking = frames // 2, frames % 2 == 1
    curves = [
        growing(style, against_iteration(path.distances), done + 1)
        for style, path in ((line(BLUE, dash="dash"), plain), (line(RED), ahead))
    ]
    layout = {"xaxis": axis("Iteration", 0, _SWEEPS), "yaxis": _DISTANCE}
    progress = plot(
        "distance", [_arrival_line(_SWEEPS), *curves], layout, title="Progress", height=HEIGHT - 296
    )
    whole, close_up = _maps(valley, plain, ahead, frames)
    captions = [
        f"Iteration {count + 1}: "
        + ("no move to repeat yet" if count < 2 else "repeat a share of the last move")
        if is_looking
        else f"Iteration {count}: update h₁, then h₂"
        if count
        else "The start"
        for count, is_looking in zip(done, looking, strict=True)
    ]
    play(
        "zigzag",
        [whole],
        [close_up, progress],
        widths=(5, 3),
        captions=captions,
        seconds=np.maximum(0.6 * 0.92**frames, 0.06),
        take=str(start),
        summary=f"Iterations to arrive: {_count(plain)} plain, {_count(ahead)} extrapolated. "
        f"The two parts are {valley.degrees_apart:.0f}° apart.",
        waiting=waiting,
        on_click=_move_start,
    )


def _maps(valley: Valley, plain: Path, ahead: Path, frames: Array) -> tuple[Panel, Panel]:
    """The whole valley, and a close-up that follows the extrapolated path."""
    done, looking = frames // 2, frames % 2 == 1
    under_way = np.maximum(frames - 1, 0) // 2  # the iteration that a frame belongs to, from 0
    stairs = ahead.staircase()
    previous, current = (ahead.points[np.maximum(under_way - back, 0), :, None] for back in (1, 0))
    sweep = stairs[under_way].swapaxes(1, 2)
    leaps = np.abs(sweep[:, :, :1] - current).max(axis=(1, 2)) > 0
    updated = ~looking & (frames > 0)
    marks = [
        (line(RED), shown(sweep, updated)),
        (arrow("$text"), shown(np.concatenate([current, sweep[:, :, :1]], axis=2), leaps)),
        (dots(RED, "Previous", 10, "circle-open"), shown(previous, leaps)),
        (dots(RED, "Current"), current),
        (dots(AMBER, "Look-ahead", 10, "diamond"), shown(sweep[:, :, :1], leaps)),
        (dots(RED, "Updated", 10, "square"), shown(sweep[:, :, 2:], updated)),
    ]
    contours = valley.contours([0.05, 0.12, 0.22, 0.37, 0.6, 0.95, 1.4, 2.0, 2.7])
    traces = [
        *(at(area(line("$grid", width=1), "#8c9bab", 0.055), contour) for contour in contours),
        at(dots("$text", "Solution", 11, "x-thin"), SOLUTION),
        growing(line(BLUE, "Plain", 1.8), plain.staircase().reshape(-1, 2).T, 3 * done),
        growing(line(RED, "Extrapolated", 1.8), stairs.reshape(-1, 2).T, 3 * done),
        moving(dots(BLUE), plain.points[done, :, None]),
        *(moving(mark | {"showlegend": False}, points) for mark, points in marks),
    ]
    layout = to_scale(*(axis(f"Amount of part {k}", 0, SIZE, showgrid=False) for k in ("1, h₁", "2, h₂")))
    whole = plot("map", traces, layout | LEGEND_ABOVE | {"margin": {"t": 30}}, height=HEIGHT, clickable=True)

    in_view = np.concatenate([np.where(leaps[:, None, None], previous, current), current, sweep], axis=2)
    centre = (in_view.max(axis=2, keepdims=True) + in_view.min(axis=2, keepdims=True)) / 2
    reach = np.maximum(np.abs(in_view - centre).max(axis=(1, 2), keepdims=True), 1e-12)
    layout = to_scale(*[axis("", -1.15, 1.15, visible=False)] * 2)
    layout |= {"showlegend": True, "legend": {"orientation": "v"}, "margin": {"l": 0, "r": 120, "b": 0}}
    layout["legend"] |= {"x": 1, "xanchor": "left"}
    traces = [moving(mark, (points - centre) / reach) for mark, points in marks]
    return whole, plot("close-up", traces, layout, title="This iteration, magnified", height=230)


@lru_cache(maxsize=16)
def _rivals(narrowness: int) -> tuple[Path, Path, list[int | None]]:
    valley = Valley(narrowness)
    needed = [valley.fixed(_START, weight).needed for weight in _WEIGHTS]
    return valley.path(_START, nesterov(), _SHOWN), valley.adaptive(_START, _SHOWN), needed


def too_much(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "How much is too much?",
        "Three ways to choose the weight, in the same valley. One keeps it **fixed**. **Nesterov's sequence** "
        "raises it from 0 towards 1 on a schedule. The **adaptive rule** raises it while the error falls; when "
        "the error rises it **restarts**: it drops the momentum and cuts the weight.",
        outcome="A small weight crawls. A large one overshoots and swings back, and a little beyond 1 it never "
        "settles. The best weight depends on the valley, which nobody knows beforehand.",
        exercise="Narrow the valley. Does the best fixed weight rise or fall? Does the adaptive rule keep up?",
    )
    narrowness, weight = _narrowness(side), _weight(side, "fixed", 1.2, 0.9)
    scheduled, adaptive, needed = _rivals(narrowness)
    costs = [_cost(needed[_WEIGHTS.tolist().index(each)]) for each in _GUESSES]
    waiting = story.ask(
        "Which of these fixed weights arrives in the fewest iterations?",
        [f"α = {each:g}" for each in _GUESSES],
        costs.index(min(costs)),
    )
    fixed = Valley(narrowness).fixed(_START, weight, _SHOWN)
    paths = [
        (RED, f"Fixed, α = {weight:g}", fixed),
        (PINK, "Nesterov", scheduled),
        (GREEN, "Adaptive", adaptive),
    ]
    frames = np.arange(_SHOWN + 1)
    restarts = np.array(adaptive.restarts, int)

    def over_time(
        name: str, title: str, y_axis: dict[str, Any], of: Any, guide: list[Any], first: int = 0
    ) -> Panel:
        traces = [
            growing(line(ink, label, 2), against_iteration(of(path), first), frames + 1 - first)
            for ink, label, path in paths
        ]
        crosses = np.array([restarts, of(adaptive)[restarts - first]])
        traces.append(
            growing(dots("$text", "Restart", 7, "x-thin"), crosses, restarts.searchsorted(frames, "right"))
        )
        layout = {"xaxis": axis("Iteration", 0, _SHOWN), "yaxis": y_axis, "showlegend": name == "position"}
        return plot(name, guide + traces, layout, title=title, height=HEIGHT // 2 - 32)

    level = at(line("$muted", width=1, dash="dot"), [[0, _SHOWN], [SOLUTION[1]] * 2])
    left = [
        over_time("position", "Overshoot", axis("h₂", 0.5, 4.2), lambda path: path.points[:, 1], [level]),
        over_time(
            "weight", "The weight over time", axis("Weight α", 0, 1.25), lambda path: path.weights, [], 1
        ),
    ]
    right = [
        over_time("distance", "Progress", _DISTANCE, lambda path: path.distances, [_arrival_line(_SHOWN)]),
        _needed_panel(needed, weight, fixed, paths[1:]),
    ]
    fewest, best = min(
        (count, each) for count, each in zip(needed, _WEIGHTS, strict=True) if count is not None
    )
    if waiting:  # the valley is something to go by; the costs would be the answer
        left, right = [_maps(Valley(narrowness), fixed, fixed, frames)[0] | {"clickable": False}], right[:1]
    play(
        "too-much",
        left,
        right,
        waiting=waiting,
        captions=[f"Iteration {count}" for count in frames],
        seconds=0.06,
        summary=f"Iterations to arrive: {_count(fixed)} fixed, {_count(scheduled)} Nesterov, {_count(adaptive)} "
        f"adaptive. The best fixed weight here is {best:g}, with {fewest}.",
    )


def _needed_panel(
    needed: list[int | None], weight: float, fixed: Path, rivals: list[tuple[str, str, Path]]
) -> Panel:
    counts = np.array(needed, float)
    traces = [
        *(
            at(line(ink, name, 1.5, "dash"), [[0, 1.2], [path.needed or HORIZON] * 2])
            for ink, name, path in rivals
        ),
        at(line(RED, width=2), [_WEIGHTS, counts]),
        at(dots(RED, size=7, symbol="triangle-up"), [_WEIGHTS, np.where(np.isnan(counts), HORIZON, np.nan)]),
        at(dots(RED, size=13), [weight, fixed.needed or HORIZON]),
    ]
    layout = {
        "xaxis": axis("Fixed weight α", -0.02, 1.23),
        "yaxis": log_axis("Iterations to arrive", 4, 1.3 * HORIZON)
        | {"tickvals": [5, 10, 30, 100, HORIZON], "ticktext": ["5", "10", "30", "100", f"{HORIZON}+"]},
        "showlegend": True,
        "legend": {"y": 0, "yanchor": "bottom"},
    }
    return plot("needed", traces, layout, title="What each weight costs", height=HEIGHT // 2 - 32)
