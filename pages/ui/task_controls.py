"""Choosing a separation, and the few settings that its recipe leaves open."""

from dataclasses import replace
from typing import Any

import streamlit as st

from nmfscope.jobs.live import LiveRun
from nmfscope.runs.plan import Plan
from nmfscope.solvers.catalogue import METHODS
from nmfscope.studies.separations.table import TASKS
from nmfscope.studies.separations.task import Task
from ui.page_state import PageState, Request, View
from ui.source import first_sample


def choose_task(page_state: PageState, name: str, keep_sample: bool = False) -> None:
    """A sample gives way to the one that shows this task. The user's own data stays."""
    page_state.task = name
    _link(page_state)
    if page_state.data is None:
        return
    if isinstance(page_state.source, str) and not keep_sample:
        page_state.load(first_sample(page_state))
    else:
        page_state.reload(page_state.data, page_state.source, page_state.options)


def _link(page_state: PageState) -> None:
    if not page_state.task:
        st.query_params.pop("task", None)
    elif st.query_params.get("task") != page_state.task:
        st.query_params["task"] = page_state.task
    st.session_state[f"{page_state.kind}:linked task"] = page_state.task


def follow_task_link(view: View, page_state: PageState) -> None:
    linked = st.query_params.get("task")
    # A run that was opened since the link was written knows better.
    is_outdated = page_state.task != st.session_state.get(f"{view.kind}:linked task")
    if linked and linked not in view.tasks:
        st.info("This page has no such task, so it shows the usual one.")
    if linked and linked in view.tasks and linked != page_state.task and not is_outdated:
        choose_task(page_state, linked)
    elif page_state.task is None:
        page_state.task = view.tasks[0]
    _link(page_state)


def task_choice(view: View, page_state: PageState) -> None:
    if len(view.tasks) == 1:
        st.caption(view.summary)
        return
    key = f"{view.kind}:task"
    st.session_state[key] = page_state.task if page_state.task in view.tasks else None
    st.segmented_control(
        "What to separate",
        view.tasks,
        format_func=lambda name: TASKS[name].title if name else view.free_title,
        key=key,
        required=True,
        on_change=lambda: choose_task(page_state, st.session_state[key]),
        label_visibility="collapsed",
    )


def task_settings(task: Task, page_state: PageState, run: LiveRun | None) -> Request:
    data, key = page_state.data, f"{page_state.kind}:{task.name}:{page_state.settings_version}"
    assert data
    with st.container(border=True, key="method-card", gap="xsmall"):
        st.markdown(f"**{task.title}.** {task.how}")
        if run:
            settings = run.plan.settings
            st.latex(settings.method.rule)
            st.caption(f"{settings.method.title}, with {settings.rank} components.")
    extrapolates = st.toggle(
        "Extrapolate",
        not run or not _ahead_of(run.plan.settings.algorithm),
        f"{key}:ahead",
        "Takes each step from a point further along the last move, which usually saves iterations.",
        persist_state="session",
    )
    with_twin = extrapolates and st.toggle(
        "Compare with the plain version",
        True,
        "with-twin",
        "Also runs the method without extrapolation from the same start, as a dashed curve.",
        persist_state="session",
    )
    iterations = st.number_input(
        "Iterations",
        1,
        value=None,
        key=f"{key}:iterations",
        placeholder="As in the recipe",
        help="A few dozen are enough: a closer fit does not separate better.",
        persist_state="session",
    )
    changes: dict[str, Any] = {"max_iter": iterations} if iterations else {}

    def plan() -> Plan:
        made = task.plan(data, **changes)
        return made if extrapolates else replace(made, settings=made.settings.plain_twin() or made.settings)

    asked = dict(changes)
    if run:
        name = run.plan.settings.algorithm
        asked["algorithm"] = (
            _ahead_of(name) if extrapolates else run.plan.settings.method.plain_twin
        ) or name
    return Request(plan, asked, with_twin, iterations or (run.plan.settings.max_iter if run else 0))


def _ahead_of(algorithm: str) -> str | None:
    return next((name for name, method in METHODS.items() if method.plain_twin == algorithm), None)
