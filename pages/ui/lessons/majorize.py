"""Majorize, then minimize: MU's bound at the current point, and MUe's at the extrapolated one."""

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from nmfscope.studies.lessons.surrogate import BEST, GRID, Descent, descend, objective
from ui.lessons.frame import Story, choice, slider
from ui.lessons.marks import AMBER, BLUE, HEIGHT, LEGEND_ABOVE, RED, arrow, at, axis, dots, line, shown
from ui.live.panels import Panel, plot
from ui.live.player import growing, moving, play

_STEPS = 8
_PHASES = ("MUe looks ahead; MU stays", "majorize, with a bound that touches", "minimize the bound")


def majorize(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "Majorize, then minimize",
        "A multiplicative update (MU) builds a simple **bound** that lies above the objective and touches it at "
        "the current point, then jumps to the bound's lowest point.",
        outcome="MU can't go uphill, but the bound is steep, so the step is short. MUe builds the same bound at "
        "the **extrapolated** point, at no extra cost. It repeats only moves that made an entry larger, so no "
        "entry turns negative.",
        exercise=f"Start to the right of {BEST:g}. The entry must now shrink, and MUe is just MU.",
    )
    start = slider(side, "from", "Start", (0.2, 4.8, 0.1), 0.5, "The entry's value before the first step.")
    weight = slider(
        side, "ahead", "Weight α", (0.0, 0.95, 0.05), 0.7, "The share of the last rise that is repeated."
    )
    beta = choice(side, "beta", "Loss β", (1, 1.5, 2), 1, "1 is Kullback-Leibler and 2 is least squares.")
    plain, ahead = descend(start, 0.0, beta, _STEPS), descend(start, weight, beta, _STEPS)
    left = round(float((BEST - plain.points[1]) * np.sign(BEST - start)), 6)
    waiting = story.ask(
        f"The objective is lowest at {BEST:g}. Where will MU's first step from {start:g} land?",
        ("Short of the minimum", "On it", "Beyond it"),
        (left <= 0) + (left < 0),
    )
    top = 1.15 * float(objective(np.array([start, BEST - 1]), beta).max())
    captions = ["The start", *(f"Step {count + 1}: {phase}" for count in range(_STEPS) for phase in _PHASES)]
    gaps = [abs(each.points[_STEPS // 2] - BEST) for each in (plain, ahead)]
    play(
        "majorize",
        [_panel("MU", BLUE, plain, beta, top)],
        [_panel("MUe", RED, ahead, beta, top)],
        captions=captions,
        seconds=0.7,
        waiting=waiting,
        summary=f"After {_STEPS // 2} steps, MU is {gaps[0]:.2f} from the minimum and MUe {gaps[1]:.2f}.",
    )


def _panel(title: str, ink: str, descent: Descent, beta: float, top: float) -> Panel:
    frames = np.arange(3 * _STEPS + 1)
    step, phase = np.divmod(np.maximum(frames - 1, 0), 3)
    points, origins = (np.array([h, objective(h, beta)]) for h in (descent.points, descent.origins))
    current, touching = points.T[frames // 3, :, None], origins.T[step, :, None]
    leap = np.concatenate([points.T[step, :, None], touching], axis=2)
    leaps = (frames > 0) & (descent.origins - descent.points[:-1] > 0.01)[step]
    bounds = np.stack(np.broadcast_arrays(GRID, descent.bounds[step]), axis=1)
    lowest = np.array([descent.points[1:], descent.lowest]).T[step, :, None]
    traces = [
        at(line("$text", "Objective"), [GRID, objective(GRID, beta)]),
        moving(line(ink, "Bound"), shown(bounds, phase > 0)),
        growing(dots(ink, size=7, opacity=0.55), points, frames // 3 + 1),
        moving(
            line(ink, width=1.5, dash="dot"), shown(np.concatenate([lowest, current], axis=2), phase == 2)
        ),
        moving(arrow(AMBER), shown(leap, leaps & (phase < 2))),
        moving(dots(ink, "", 11, "circle-open"), shown(lowest, phase == 2)),
        moving(dots(AMBER, "Look-ahead" if title == "MUe" else "", 11, "diamond"), shown(touching, leaps)),
        moving(dots(ink, "Current", 13), current),
    ]
    layout = {"xaxis": axis("One entry of H", 0, GRID[-1]), "yaxis": axis("Objective", -0.03 * top, top)}
    return plot(title, traces, layout | LEGEND_ABOVE | {"margin": {"t": 30}}, title=title, height=HEIGHT - 40)
