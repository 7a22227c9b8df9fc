"""A visitor's background jobs."""

from collections.abc import Callable
from itertools import count

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from nmfscope.jobs.history import History
from nmfscope.jobs.job import Job
from nmfscope.jobs.registry import REGISTRY
from ui.visitors import COOKIE

# On each tick Streamlit's browser code goes over the whole page. So ticks are few, and can bring several frames.
TICK_SECONDS = 0.5
_FRAMES_A_SECOND = 25  # of those that come by ticks, as a race's do
_GUEST_SECONDS = 3.0

find = REGISTRY.find


def visitor() -> str:
    """The same across reloads and tabs. A client that keeps no cookies is a new visitor each time."""
    context = get_script_run_ctx()
    return st.context.cookies.get(COOKIE) or (context.session_id if context else "")


def is_mine(job: Job) -> bool:
    return job.owner == visitor()


def history() -> History:
    return History(visitor())


def register(job: Job, replacing: str | None = None) -> None:
    """A job that is no run. Raises InputError when the server has no room. It does not start the job."""
    old = find(replacing)
    job.owner = visitor()
    REGISTRY.add(job, replacing if old and is_mine(old) else None)


def _interval(wanted: float) -> float:
    """All pages that tick share a few dozen frames a second, so that drawing never starves the solvers."""
    return max(wanted, REGISTRY.count_busy() / _FRAMES_A_SECOND)


def frames_a_tick(wanted: float) -> int:
    """This visitor's share of the server's frames."""
    return max(1, round(_interval(wanted) * _FRAMES_A_SECOND / max(REGISTRY.count_busy(), 1)))


def follow(job: Job, draw: Callable[[], None], seconds: float, also: Callable[[], object] = tuple) -> None:
    """Call `draw` now and on each tick while the job is busy. A change in that, or in `also()`, reruns the page."""
    was_busy, interval, began_as = job.busy, _interval(seconds), also()
    # A guest's page must notice what the owner does next.
    idle_interval = None if is_mine(job) else _GUEST_SECONDS
    # If a late tick arrives just as a pass of the page ends, Streamlit drops what is unsent of that pass.
    # After the pass that shows the job at rest no other would come, so such a tick has it done again.
    ticking: set[str] = st.session_state.setdefault("jobs:ticking", set())
    has_just_rested, passes = job.id in ticking and not was_busy, count()
    (ticking.add if was_busy else ticking.discard)(job.id)

    def rerun_if_stale() -> None:
        is_off_pace = was_busy and not interval / 2 <= _interval(seconds) <= 1.9 * interval
        if job.busy != was_busy or is_off_pace or also() != began_as:
            st.rerun()

    @st.fragment(run_every=interval if was_busy else idle_interval)
    def tick() -> None:
        job.watch()
        rerun_if_stale()
        draw()
        rerun_if_stale()  # the next tick may be seconds away
        if next(passes) and has_just_rested:
            st.rerun()

    tick()
