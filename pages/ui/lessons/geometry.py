"""The geometry of NMF, on one cloud of points: the cone, pure samples, ambiguity, volume and clusters."""

from bisect import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np
from streamlit.delta_generator import DeltaGenerator

from nmfscope.arrays import Array
from nmfscope.plotting.palette import colour
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.studies.lessons import triangle
from nmfscope.studies.lessons.triangle import ORTHANT, TRUE_W, Fit, fit, flat
from ui.lessons.frame import Story, choice, slider
from ui.lessons.marks import (
    BLUE,
    HEIGHT,
    LEGEND_ABOVE,
    RED,
    area,
    at,
    axis,
    dots,
    line,
    log_axis,
    shown,
    to_scale,
    words,
)
from ui.live.panels import Panel, plot
from ui.live.player import Trace, growing, moving, play

_CLOSED = [0, 1, 2, 0]
_PARTS = [colour(component) for component in range(3)]
_FEATURES = [f"Feature {number}" for number in (1, 2, 3)]
_PENALTIES = {
    name.removeprefix("vol-"): name for name, each in ALGORITHMS.items() if each.objective.startswith("vol-")
}
_STARTS = 5
_SMALL = HEIGHT // 2 - 32
_OUTLINE = {"width": 1, "color": "$background"}
_BARE = LEGEND_ABOVE | {"margin": {"l": 0, "r": 0, "b": 0, "t": 30}}
_SAMPLE = dots("$muted", "Samples", 6, line={"width": 0})


def _samples(side: DeltaGenerator) -> Array:
    left, right = side.columns(2, gap="medium")
    hint = "The largest share that one part has in any sample; at 1, some samples are pure."
    purity = slider(left, "purity", "Purity", (0.5, 1.0, 0.01), 0.8, hint)
    noise = slider(
        right, "noise", "Noise", (0.0, 0.05, 0.005), 0.0, "The standard deviation added to each entry."
    )
    return triangle.mixtures(purity, noise)


def _weight(
    side: DeltaGenerator, key: str, label: str, values: Sequence[float], value: float, hint: str
) -> float:
    return side.select_slider(label, values, value, "{:g}".format, key=key, help=hint, bind="query-params")


def _plane(traces: list[Trace], title: str = "", whole: bool = False) -> Panel:
    """The samples' plane with the true triangle: close up, or as a `whole` out to the edge of the orthant."""
    ground = [
        at(line("$muted", width=1) | {"visible": whole}, flat(ORTHANT)[:, _CLOSED]),
        at(
            words(_FEATURES, "middle center") | {"visible": whole}, [[0.06, 0.94, 0.5], [-0.03, -0.03, 0.895]]
        ),
        at(line("$text", "True parts", 1.5, "dash"), flat(TRUE_W)[:, _CLOSED]),
    ]
    corners = at(dots("$text", size=17, symbol="star", color=_PARTS, line=_OUTLINE), flat(TRUE_W))
    x_span, y_span = ((-0.02, 1.02), (-0.06, 0.92)) if whole else ((0.16, 0.88), (0.03, 0.65))
    layout = to_scale(axis("", *x_span, visible=False), axis("", *y_span, visible=False)) | _BARE
    return plot(
        "plane", [*ground, *traces, corners], layout, title=title, height=HEIGHT - (60 if title else 0)
    )


def _found(run: Fit, ink: str, name: str, fill: float = 0.1) -> Trace:
    outline = area(line(ink, name), ink, fill) | {"mode": "lines+markers", "marker": {"size": 8}}
    return moving(outline, flat(run.W)[:, :, _CLOSED])


def _progress(
    name: str, title: str, y_axis: dict[str, Any], runs: Sequence[Fit], values: Sequence[Array]
) -> Panel:
    traces = [
        growing(
            line(RED if len(runs) == 1 else colour(index + 3)),
            np.array([run.iterations, y]),
            range(1, len(y) + 1),
        )
        for index, (run, y) in enumerate(zip(runs, values, strict=True))
    ]
    layout = {"xaxis": axis("Iteration", 0, runs[0].iterations[-1]), "yaxis": y_axis}
    return plot(name, traces, layout, title=title, height=_SMALL)


def _angles(runs: Sequence[Fit]) -> Panel:
    angles = [run.angles for run in runs]
    y_axis = axis("Mean over the corners (°)", 0, max(1.1 * float(np.max(angles)), 12))
    return _progress("angle", "Angle to the truth", y_axis, runs, angles)


def _errors(runs: Sequence[Fit], low: float) -> Panel:
    y_axis = log_axis("‖X − WH‖ / ‖X‖", low, 1)
    return _progress(
        "error", "Error of the fit", y_axis, runs, [np.maximum(run.errors, 1e-17) for run in runs]
    )


def _ask_angle(story: Story, question: str, angle: float) -> bool:
    return story.ask(
        question, ("On them, within 2°", "Near, within 6°", "Further off"), bisect((2, 6), angle)
    )


def cone(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "NMF is a cone",
        "Each sample here has three features, so it is a point in space. It is a nonnegative mixture of three "
        "parts, so it lies inside the **cone** that their rays span. Brightness only moves a point along its ray.",
        outcome="Scaled to sum to 1, all samples land on one plane, where the cone is a **triangle**. To "
        "factorize is to find its corners from the points alone.",
        exercise="Raise the purity until points reach the corners. Add noise, and some leave the triangle.",
    )
    X = _samples(side)
    waiting = story.ask(
        "Take brightness away, by scaling every sample to sum to 1. What shape will the cloud have?",
        ("A curved cap", "A flat patch", "A line"),
        1,
    )
    turns = np.radians(np.linspace(0, 360, 73) + 15)
    # The samples slide onto the plane during the second third of the turn.
    landed = np.clip(np.linspace(-1, 2, len(turns)), 0, 1)
    bright, scaled = (triangle.seen_from(each, turns) for each in (triangle.with_brightness(X), X))

    def turning(trace: Trace, columns: Array) -> Trace:
        return moving(trace, triangle.seen_from(columns, turns))

    def rays(ends: Array) -> Array:
        return np.stack([0 * ends, ends], axis=2).reshape(3, -1)

    told = {"visible": not waiting}
    traces = [
        turning(line("$muted", width=1), rays(1.08 * ORTHANT)),
        turning(words(_FEATURES, "top center"), 1.08 * ORTHANT),
        turning(area(line("$muted", "Plane of sum 1", 1), "#8c9bab", 0.12) | told, ORTHANT[:, _CLOSED]),
        moving(_SAMPLE | {"showlegend": False}, bright + landed[:, None, None] * (scaled - bright)),
        *(turning(line(ink, f"Part {k + 1}"), rays(2 * TRUE_W[:, [k]])) for k, ink in enumerate(_PARTS)),
        turning(line("$text", width=1.5, dash="dash") | told, TRUE_W[:, _CLOSED]),
    ]
    layout = to_scale(axis("", -0.95, 0.95, visible=False), axis("", -0.08, 1.4, visible=False)) | _BARE
    stages = {0.0: "The samples fill a cone", 1.0: "On the plane, the cone is a triangle"}
    captions = [stages.get(share, "Scaling each sample to sum to 1") for share in landed]
    play(
        "cone",
        [plot("cone", traces, layout, title="In space", height=HEIGHT - 60)],
        [] if waiting else [_plane([at(_SAMPLE, flat(X))], "On the plane", whole=True)],
        widths=(3, 2),
        waiting=waiting,
        captions=captions,
        seconds=0.12,
        summary=f"{X.shape[1]} samples. Drag the player to walk round them.",
    )


def pure_samples(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "If the corners are samples",
        "When every part occurs pure, the corners are among the points and need only be picked. **SPA** takes the "
        "longest sample, removes its direction from all the others, and repeats. A dot's size shows how much is "
        "left of it.",
        outcome="SPA can only pick what is there. Without pure samples its triangle is too small, and points "
        "stay outside.",
        exercise="Set the purity to 1, and SPA is exact. Then add noise: it goes for the outliers.",
    )
    X = _samples(side)
    run = fit(X, "spa", 3)
    waiting = _ask_angle(
        story, "How close will SPA's three picks come to the true corners, the stars?", run.angles[-1]
    )
    left = np.array([triangle.residual_norms(X, run.W[-1][:, :count]) for count in range(4)])
    # Two frames a pick: what is left of each sample, then the pick.
    picks, measured = np.array([0, 1, 1, 2, 2, 3]), left[[0, 0, 1, 1, 2, 2]]
    low, high = measured.min(axis=1, keepdims=True), measured.max(axis=1, keepdims=True)
    sizes = 3 + 10 * (measured - low) / np.maximum(high - low, 1e-12)
    corners = flat(run.W[-1])
    outline = line(RED, "SPA's picks") | {"mode": "lines+markers", "marker": {"size": 15}}
    cloud = dots(BLUE, "Samples", opacity=0.55, line={"width": 0})
    traces = [
        moving(cloud, np.broadcast_to(flat(X), (len(picks), 2, X.shape[1])), size=sizes),
        growing(outline, corners[:, _CLOSED], picks + (picks == 3)),
    ]
    ranked = -np.sort(-measured, axis=1)
    profile = np.stack(np.broadcast_arrays(np.arange(1, X.shape[1] + 1), ranked), axis=1)
    bars = [
        moving(line(BLUE) | {"fill": "tozeroy"}, profile),
        moving(dots(RED, size=13), shown(profile[:, :, :1], np.arange(len(picks)) % 2 == 1)),
    ]
    layout = {
        "xaxis": axis("Samples, longest first", -6, X.shape[1]),
        "yaxis": axis("Length", 0, 1.08 * left.max()),
    }
    captions = [
        "Measure each sample's length",
        "Pick 1: the longest",
        "Remove that direction from every sample",
        "Pick 2: the longest of what is left",
        "Remove that direction too",
        "Pick 3 closes the triangle",
    ]
    play(
        "spa",
        [_plane(traces)],
        [plot("left", bars, layout, title="What is left of each sample", height=_SMALL + 80)],
        widths=(2, 1),
        waiting=waiting,
        captions=captions,
        seconds=1.3,
        summary=f"Angle to the truth: {run.angles[-1]:.1f}°. Error of the fit: {run.errors[-1]:.1%}.",
    )


def many_triangles(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "Is a perfect fit the right one?",
        f"Plain NMF asks only that the triangle hold the points and stay nonnegative. Here it runs from {_STARTS} "
        "random starts.",
        outcome="The error falls towards zero in every run, and each ends with different corners. The data can't "
        "choose between these triangles, and no faster solver would help: the model needs one more assumption.",
        exercise="Draw other starts. Even at purity 1, any larger triangle fits as well as the true one.",
    )
    X = _samples(side)
    draw = slider(side, "draw", "Set of starts", (1, 20, 1), 1, "Each number gives other random starts.")
    runs = [fit(X, "e-a-hals", 80, 40, seed=_STARTS * draw + index) for index in range(_STARTS)]
    traces = [_found(run, colour(index + 3), f"Start {index + 1}", 0.02) for index, run in enumerate(runs)]
    angles, worst = [run.angles[-1] for run in runs], max(run.errors[-1] for run in runs)
    waiting = _ask_angle(
        story, f"How close to the true corners will the worst of the {_STARTS} runs end?", max(angles)
    )
    play(
        "many",
        [_plane([at(_SAMPLE, flat(X)), *traces], whole=True)],
        [_errors(runs, 1e-8), _angles(runs)],
        widths=(2, 1),
        waiting=waiting,
        captions=[f"Iteration {count}" for count in runs[0].iterations],
        seconds=0.22,
        take=str(draw),
        summary=f"Every run ends with an error of at most {max(worst, 1e-4):.2%}, "
        f"yet {min(angles):.0f}° to {max(angles):.0f}° from the truth.",
    )


def smallest_triangle(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "Ask for the smallest",
        "Add a penalty on the triangle's **volume**. Points outside push the sides out and the penalty pulls them "
        "in, until they rest against the cloud. It starts from picked samples.",
        outcome="It can find corners where no sample is, given points along the sides. Below a purity of about "
        "2/3, another triangle is smaller than the true one.",
        exercise="Raise the weight until the triangle cuts into the cloud. Add noise: which weight is best now?",
    )
    X = _samples(side)
    weights = (0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30)
    weight = _weight(
        side, "volume", "Volume weight", weights, 0.1, "How hard the corners are pulled together."
    )
    name = _PENALTIES[
        side.selectbox(
            "Penalty",
            list(_PENALTIES),
            key="penalty",
            help="How the triangle's size is measured.",
            bind="query-params",
        )
    ]
    side.caption(ALGORITHMS[name].purpose)
    run = fit(X, name, 300, volume_weight=weight)
    waiting = _ask_angle(
        story,
        f"The start is {run.angles[0]:.0f}° from the true corners. How close will the fit end?",
        run.angles[-1],
    )
    traces = [
        at(_SAMPLE, flat(X)),
        at(line(BLUE, "The start, by SNPA", 2, "dot"), flat(run.W[0])[:, _CLOSED]),
        _found(run, RED, "The fit"),
    ]
    play(
        "smallest",
        [_plane(traces)],
        [_angles([run]), _errors([run], 1e-4)],
        widths=(2, 1),
        waiting=waiting,
        take=name,
        seconds=0.16,
        captions=list(map("Iteration {}: {:.1f}° from the truth".format, run.iterations, run.angles)),
        summary=f"Angle to the truth: {run.angles[0]:.1f}° at the start, {run.angles[-1]:.1f}° at the end."
        + (" The start fits exactly, so nothing moves: lower the purity." if run.errors[0] < 1e-6 else ""),
    )


def clusters(side: DeltaGenerator) -> None:
    story = Story(
        side,
        "Or ask for clusters",
        "Nonnegative rows of H can be **orthogonal** only if each sample uses a single part. Each point has the "
        "colour of its largest part, and is faint while it is still a mixture.",
        outcome="Orthogonal NMF clusters: its parts leave the corners for the centres of three groups. The fit "
        "gets worse as the rows get more orthogonal, since these samples really are mixtures.",
        exercise="Lower the weight, and the centres move back out towards the corners.",
    )
    X = _samples(side)
    hint = "How hard each sample is pushed into a single cluster."
    weight = _weight(side, "orthogonality", "Orthogonality weight", (0.1, 0.3, 1, 3, 10, 30), 10, hint)
    begin = choice(
        side, "init", "Start", ("nndsvd", "random"), "nndsvd", "From the singular vectors, or at random."
    )
    run = fit(X, "a-bpalm1", 300, orthogonality=weight, init=begin)
    waiting = story.ask(
        "Where will the three parts, the crosses, end up?",
        ("Inside the true triangle", "Near its corners", "Beyond them"),
        bisect((0.9, 1.1), triangle.reach(run.W[-1])),
    )
    shares = triangle.shares(run)
    traces = []
    for component, part in enumerate(triangle.matched(run.W[-1])):
        members = np.where(shares.argmax(axis=1)[:, None] == component, flat(X), np.nan)
        cloud = dots(_PARTS[part], f"Cluster {part + 1}", 9, line={"width": 0}) | {
            "legendrank": 1001 + int(part)
        }
        traces.append(moving(cloud, members, opacity=np.maximum(shares[:, component] ** 2, 0.2)))
    traces.append(moving(dots("$text", "Centres", 18, "x", line=_OUTLINE), flat(run.W)))
    gaps = np.array([frame.diagnostics["orthogonality_error"] for frame in run.frames])
    side_panels = [
        _progress("gap", "Distance from orthogonal", log_axis("‖I − HHᵀ‖", 0.01, 3), [run], [gaps]),
        _errors([run], 1e-3),
    ]
    play(
        "clusters",
        [_plane(traces)],
        side_panels,
        widths=(2, 1),
        waiting=waiting,
        seconds=0.16,
        take=begin,
        captions=[f"Iteration {count}" for count in run.iterations],
        summary=f"A sample's largest part ends with {shares[-1].max(axis=0).mean():.0%} of it on average. "
        f"Angle to the truth: {run.angles[-1]:.1f}°.",
    )
