"""What the live view shows of one frame of a run. It needs no page, so the feed draws with it too."""

from dataclasses import replace
from typing import Any, NamedTuple

from nmfscope.domains.measures import fit_sentence, q_sentence
from nmfscope.jobs.job import Status
from nmfscope.jobs.live import LiveRun
from nmfscope.plotting.figures import percent
from nmfscope.solvers.frames import Frame, StopReason
from ui.curve import curve_panel
from ui.live.mount import Stage
from ui.live.panels import Panel
from ui.page_state import View

_ENDINGS = {
    StopReason.MAX_ITER: "Finished",
    StopReason.FINISHED: "Finished",
    StopReason.TOL: "Converged",
    StopReason.MAX_SECONDS: "Out of time",
    StopReason.USER: "Stopped",
    StopReason.DIVERGED: "Diverged",
    StopReason.FAILED: "Failed",
}


class Axes(NamedTuple):
    """The viewer's choices for the curve."""

    by_seconds: bool
    minus_best: bool


def parts_panels(view: View, run: LiveRun, frame: Frame, still: bool) -> list[Panel]:
    # Of a copy, as a frame holds on to the W and H that it has formed.
    return view.live(run.plan.parts(replace(frame), run.names), still)


def stage_of(
    view: View, run: LiveRun, frame: Frame, axes: Axes, parts: list[Panel], replaying: bool = False
) -> Stage:
    curve = curve_panel(run, frame.iteration, *axes, view.curve_height)
    return Stage([[curve], parts], frame.iteration, status_of(run, frame, replaying))


def status_of(run: LiveRun, frame: Frame | None, replaying: bool = False) -> dict[str, Any]:
    status, result = run.status, run.result
    if status is Status.WAITING:
        state = f"Waiting for a core (number {run.place or 1} in the queue)"
    elif run.is_catching_up:
        state = "Catching up with the steps that it shared with identical runs"
    elif status is Status.DONE and result:
        state = _ENDINGS[StopReason(result.stop_reason)]
    else:
        state = status.title()
    if frame is None:
        getting_ready = "Setting up, and finding a start."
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
