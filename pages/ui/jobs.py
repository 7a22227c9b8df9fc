"""A visitor's background jobs."""

from collections.abc import Callable

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from nmfscope.runs.job import Job
from nmfscope.runs.registry import REGISTRY

TICK_SECONDS = 0.1
_FRAMES_A_SECOND = 25

find = REGISTRY.find


def session_id() -> str:
    context = get_script_run_ctx()
    return context.session_id if context else ""


def is_mine(job: Job) -> bool:
    """A reload makes a new session, which inherits. A link opened beside the owner's window does not."""
    return job.owner == session_id() or not runtime.get_instance().is_active_session(job.owner)


def register(job: Job, replacing: str | None = None) -> None:
    """Raises InputError when the server has no room. It does not start the job."""
    old = find(replacing)
    job.owner = session_id()
    REGISTRY.add(job, replacing if old and is_mine(old) else None)


def _interval(wanted: float) -> float:
    """All visitors share a few dozen frames a second, so that drawing never starves the solvers."""
    return max(wanted, REGISTRY.count_busy() / _FRAMES_A_SECOND)


def frames_a_tick(wanted: float) -> int:
    """This visitor's share of the server's frames."""
    return max(1, round(_interval(wanted) * _FRAMES_A_SECOND / max(REGISTRY.count_busy(), 1)))


def follow(job: Job, draw: Callable[[], None], seconds: float = TICK_SECONDS) -> None:
    """Call `draw` now and on each tick while the job is busy; the page reruns when that or the tick rate ends."""
    was_busy, interval = job.busy, _interval(seconds)

    @st.fragment(run_every=interval if was_busy else None)
    def tick() -> None:
        job.watch()
        if was_busy and not (job.busy and interval / 2 <= _interval(seconds) <= 1.9 * interval):
            st.rerun()
        draw()

    tick()
