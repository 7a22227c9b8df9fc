"""A run on the screen: its buttons, its live view and its replay."""

from typing import Any

import streamlit as st

from nmfscope.jobs.job import Job, Status
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.runs.look_ahead import EXPLANATION
from nmfscope.solvers.frames import Frame
from ui import jobs
from ui.feed import offer_feed
from ui.live.mount import Stage, show
from ui.live.panels import droppable
from ui.page_state import PageState, View
from ui.stages import Axes, parts_panels, stage_of, status_of

_TICK_SECONDS = 20.0  # frames come by the feed; a tick only keeps a hidden tab's run from pausing
_PACES = {Pace.SLOW: "Slow", Pace.WATCH: "Watch", Pace.FULL: "Full speed"}
_MINUS_THE_BEST = f"Plots the distance to the lowest objective, as the papers do. {EXPLANATION}"


def _control(job: Job | None, action: str, *arguments: Any) -> None:
    if job and jobs.is_mine(job):
        getattr(job, action)(*arguments)
        if action in ("pause", "step", "stop"):
            job.wait(0.5)


def job_buttons(job: Job | None, key: str) -> None:
    status = job.status if job and jobs.is_mine(job) else Status.DONE
    over = status in (Status.DONE, Status.FAILED)
    if status is Status.PAUSED:
        st.button("Resume", f"{key}:resume", on_click=_control, args=(job, "resume"), width=84)
    else:
        st.button("Pause", f"{key}:pause", on_click=_control, args=(job, "pause"), disabled=over, width=84)
    st.button(
        "Step", f"{key}:step", on_click=_control, args=(job, "step"), disabled=status is not Status.PAUSED
    )
    st.button("Stop", f"{key}:stop", on_click=_control, args=(job, "stop"), disabled=over)


def continue_button(run: LiveRun | None, key: str, more: int) -> None:
    if run and run.can_continue and jobs.is_mine(run):
        label = "Continue" if run.plan.settings.method.picks_samples else f"Continue for {more:,} more"
        st.button(label, f"{key}:continue", on_click=_control, args=(run, "extend", more))


def pace_control(run: LiveRun | None, key: str) -> Pace:
    def apply() -> None:
        if run and jobs.is_mine(run):
            run.pace = st.session_state[key]

    st.session_state.setdefault(key, run.pace if run else Pace.WATCH)
    return (
        st.segmented_control(
            "Pace",
            list(_PACES),
            required=True,
            format_func=_PACES.__getitem__,
            key=key,
            on_change=apply,
            label_visibility="collapsed",
            persist_state="session",
        )
        or Pace.WATCH
    )


def monitor(view: View, page_state: PageState, run: LiveRun) -> None:
    def draw() -> None:
        screen, controls = (
            st.container(),
            st.container(horizontal=True, vertical_alignment="center", gap="medium"),
        )
        with controls:
            along = st.segmented_control(
                "Horizontal axis",
                ["Iterations", "Seconds"],
                default="Iterations",
                required=True,
                key="curve:along",
                label_visibility="collapsed",
                persist_state="session",
            )
            has_twin = bool(run.twin_settings)  # on the objective's own scale the two look like one curve
            minus_best = st.toggle(
                "Minus the best", has_twin, f"curve:best:{has_twin}", _MINUS_THE_BEST, persist_state="session"
            )
            replayed = None if run.busy else _replay_slider(run)
        with screen:
            drop = view.drop if page_state.source is not None and not run.busy else None
            click = _live_view(view, run, replayed, Axes(along == "Seconds", minus_best), bool(drop))
        if drop and click:
            drop(page_state, click["text"])

    jobs.follow(run, draw, _TICK_SECONDS, lambda: (run.notes, jobs.find(run.id)))


def _replay_slider(run: LiveRun) -> Frame | None:
    frames = {frame.iteration: frame for frame in run.history}
    if len(frames) < 2:
        return None
    last = max(frames)
    st.markdown("Replay", width="content", help="Shows the parts as they were at an earlier iteration.")
    chosen = st.select_slider(
        "Replay", list(frames), last, key=f"replay:{run.id}:{last}", label_visibility="collapsed"
    )
    return None if chosen == last else frames[chosen]


def _live_view(
    view: View, run: LiveRun, replayed: Frame | None, axes: Axes, can_drop: bool
) -> dict[str, Any] | None:
    # Before the frame is read, so that the feed reports whatever happens from here on.
    feed, frame = offer_feed(view, run, axes), replayed or run.frame
    if frame is None:
        stage = Stage([view.preview(run.plan.data)], None, status_of(run, None))
    else:
        shown = run.id, frame.iteration, feed is None, tuple(run.names), id(run.plan.data)
        if st.session_state.get("live:shown", (None,))[0] != shown:
            st.session_state["live:shown"] = shown, parts_panels(view, run, frame, still=feed is None)
        parts = st.session_state["live:shown"][1]
        stage = stage_of(
            view, run, frame, axes, [*map(droppable, parts)] if can_drop else parts, bool(replayed)
        )
    return show(
        f"live:{view.kind}",
        *stage.columns,
        widths=(2, 3),
        iteration=stage.iteration,
        status=stage.status,
        revision=run.id,
        feed=feed,
    )
