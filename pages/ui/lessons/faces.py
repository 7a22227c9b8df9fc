"""Extrapolation on real data: basis faces from MU and MUe, side by side."""

from bisect import bisect
from functools import lru_cache

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from nmfscope.domains.measures import fit_sentence
from nmfscope.solvers.frames import Frame
from nmfscope.studies.race.chart import styles
from nmfscope.studies.race.plan import RacePlan
from nmfscope.studies.race.results import Race
from nmfscope.studies.race.trial import run_trial
from nmfscope.studies.tasks import ignore
from ui.lessons.frame import Story, choice
from ui.lessons.marks import axis, line, log_axis
from ui.live.panels import Panel, plot
from ui.live.player import flipbook, growing, play
from ui.race.parts import parts_panel
from ui.source import sample_data

_ITERATIONS = 200


@lru_cache(maxsize=9)
def _run(rank: int, beta: float) -> tuple[Race, list[Panel]]:
    data = sample_data("orl-faces")
    plan = RacePlan.of(
        data, rank, "mu,mue", beta=beta, starts=1, max_iter=_ITERATIONS, refine=True, looks_ahead=False
    )
    trial = run_trial(plan, 0, ignore)
    books = [
        flipbook(
            [
                parts_panel(each.label, each.label, data, frames[place], False, 372)
                for frames in trial.snapshots
            ]
        )
        for place, each in enumerate(plan.entrants)
    ]
    return Race(plan, [trial]), books


def _caption(race: Race, frames: tuple[Frame, ...]) -> str:
    fits = (
        f"{label}: {fit_sentence(frame.relative_error or 0)}"
        for label, frame in zip(race.labels, frames, strict=True)
    )
    return " · ".join([f"Iteration {frames[0].iteration}", *fits])


def faces(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "The same trick on faces",
        "Now there are tens of thousands of variables: 398 photographs, each to be built from a few shared "
        "images. MU and MUe set out from the same random start, and an iteration costs both the same.",
        outcome="MUe takes its weight from Nesterov's sequence, so at first the two are alike. Once the weight "
        "has grown, MUe's parts sharpen while MU's are still ghosts of whole faces.",
        exercise="Drag the player to where MUe's curve passes MU's final value, and compare the two sets.",
    )
    rank = choice(side, "parts", "Number of parts", (9, 16, 25), 16, "The rank of the factorization.")
    beta = choice(side, "loss", "Loss β", (1, 1.5, 2), 1.5, "1 is Kullback-Leibler and 2 is least squares.")
    side.caption(sample_data("orl-faces").credit)
    with side, st.spinner("Running both methods"):
        race, books = _run(rank, beta)
    iterations = np.array([frames[0].iteration for frames in race.trials[0].snapshots])
    plain, ahead = (curves[0] for curves in race.curves)
    traces = [
        growing(
            line(style["colour"], label, style["width"], "dash" if style["dashed"] else "solid"),
            curve[::2],
            iterations + 1,
        )
        for style, label, curve in zip(styles(race.plan), race.labels, (plain, ahead), strict=True)
    ]
    goal = line("$muted", "MU's final value", 1, "dot") | {"x": [0, _ITERATIONS], "y": [plain[2, -1]] * 2}
    layout = {
        "xaxis": axis("Iteration", 0, _ITERATIONS),
        "yaxis": log_axis("Relative objective", 0.93 * race.best, 1.07 * plain[2, 0]),
        "showlegend": True,
    }
    needed = race.standings(0)[1].iterations[0]
    waiting = story.ask(
        f"MU gets {_ITERATIONS} iterations. How many will MUe need for the same fit?",
        ("Under 30", "30 to 119", "120 or more"),
        bisect((30, 120), needed),
    )
    play(
        "faces",
        [books[0]],
        [books[1]],
        [plot("curve", [*traces, goal], layout, height=226)],
        captions=[_caption(race, frames) for frames in race.trials[0].snapshots],
        seconds=0.35,
        waiting=waiting,
        take=f"{rank} {beta}",
        summary=f"MUe passes MU's final value after {needed:.0f} of {_ITERATIONS} iterations."
        if np.isfinite(needed)
        else "MUe does not pass MU's final value.",
    )
