"""A run on the screen: its buttons, its live view and its replay."""

from dataclasses import replace
from typing import Any

import streamlit as st

from nmfscope.domains.measures import fit_sentence, q_sentence
from nmfscope.jobs.job import Job, Status
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.plotting.figures import percent
from nmfscope.runs.look_ahead import EXPLANATION
from nmfscope.solvers.frames import Frame, StopReason
from ui import jobs
from ui.curve import curve_panel
from ui.live.mount import Stage, show
from ui.live.panels import droppable
from ui.page_state import PageState, View

# On each tick Streamlit's browser code goes over the whole page. So ticks are few, and each brings several frames.
TICK_SECONDS = 0.5
_PACES = {Pace.SLOW: "Slow", Pace.WATCH: "Watch", Pace.FULL: "Full speed"}
_MINUS_THE_BEST = f"Plots the distance to the lowest objective, as the papers do. {EXPLANATION}"
_ENDINGS = {
    StopReason.MAX_ITER: "Finished",
    StopReason.FINISHED: "Finished",
    StopReason.TOL: "Converged",
    StopReason.MAX_SECONDS: "Out of time",
    StopReason.USER: "Stopped",
    StopReason.DIVERGED: "Diverged",
    StopReason.FAILED: "Failed",
}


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
            click = _live_view(view, run, replayed, along == "Seconds", minus_best, bool(drop))
        if drop and click:
            drop(page_state, click["text"])

    jobs.follow(run, draw, TICK_SECONDS * (2 if run.pace is Pace.FULL else 1), lambda: run.notes)


def _replay_slider(run: LiveRun) -> Frame | None:
    frames = {frame.iteration: frame for frame in run.history}
    if len(frames) < 2:
        return None
    last = max(frames)
    st.markdown("Replay", width="content", help="Shows the parts as they were at an earlier iteration.")
    chosen = st.select_slider(
        "Replay", list(frames), last, key=f"replay:{run.id}:{last}", label_visibility="collapsed"
    )
    return None if chosen == last else replace(frames[chosen])


def _live_view(
    view: View, run: LiveRun, replayed: Frame | None, by_seconds: bool, minus_best: bool, can_drop: bool
) -> dict[str, Any] | None:
    if run.frame is None:
        return show(f"live:{view.kind}", view.preview(run.plan.data), status=_status(run, None, False))
    still, (earlier, parts) = not run.busy, st.session_state.get("live:shown", ((None, -1), []))
    frames = [replayed or run.frame]
    if not still and run.pace is not Pace.FULL and earlier[0] == run.id:
        frames = [replace(each) for each in run.recent if each.iteration > earlier[1]] or frames
    stages = []
    for frame in frames[-jobs.frames_a_tick(TICK_SECONDS) :]:
        # Most ticks of a slow or waiting run bring no new frame.
        shown = run.id, frame.iteration, still, tuple(run.names), id(run.plan.data)
        if shown != earlier:
            parts = view.live(run.plan.parts(frame, run.names), still)
        curve = curve_panel(run, frame.iteration, by_seconds, minus_best, view.curve_height)
        stages.append(
            Stage(
                [[curve], list(map(droppable, parts)) if can_drop else parts],
                frame.iteration,
                _status(run, frame, bool(replayed)),
            )
        )
    st.session_state["live:shown"] = shown, parts
    *lead_up, last = stages
    return show(
        f"live:{view.kind}",
        *last.columns,
        widths=(2, 3),
        iteration=last.iteration,
        status=last.status,
        revision=run.id,
        lead_up=lead_up,
        seconds=TICK_SECONDS,
    )


def _status(run: LiveRun, frame: Frame | None, replaying: bool) -> dict[str, Any]:
    status, result = run.status, run.result
    if status is Status.WAITING:
        state = f"Waiting for a core (number {run.place or 1} in the queue)"
    elif status is Status.DONE and result:
        state = _ENDINGS[StopReason(result.stop_reason)]
    else:
        state = status.title()
    if frame is None:
        getting_ready = "Setting up. The first use of a method compiles it, which takes a few seconds."
        return {
            "state": status,
            "headline": getting_ready if status is Status.RUNNING else state,
            "progress": 0,
        }
    facts = [
        f"{'Replay' if replaying else state}: iteration {frame.iteration:,} of {run.max_iter:,}",
        f"objective {frame.objective:.5g}"
        if frame.relative_error is None
        else fit_sentence(frame.relative_error),
        f"{frame.seconds:.2f} s",
    ]
    if q := q_sentence(frame.diagnostics):
        facts.insert(1, q)
    if result and result.kkt_residual is not None and not replaying:
        facts.append(f"KKT residual {result.kkt_residual:.1e}")
    progress = frame.iteration / max(run.max_iter, 1)
    return {
        "state": status,
        "headline": " · ".join(facts),
        "detail": _lead_sentence(run, frame),
        "progress": progress,
    }


def _lead_sentence(run: LiveRun, frame: Frame) -> str:
    lead, title = run.lead(frame.iteration), run.plan.settings.method.title
    if lead is None or (run.busy and lead.of < 5):
        return ""
    if lead.reached_at is None:
        return f"{title} is behind the plain version after {lead.of:,} iterations"
    bound = "" if lead.exact else "at most "
    share = percent(lead.reached_at / lead.of)
    return f"{title}: the same fit in {bound}{share} of the iterations ({lead.reached_at:,} of {lead.of:,})"
