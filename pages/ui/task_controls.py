"""Choosing a separation, and the few settings that its recipe leaves open."""

from dataclasses import replace
from typing import Any

import streamlit as st

from nmfscope.jobs.live import LiveRun
from nmfscope.runs.contrast import extrapolated_forms
from nmfscope.runs.plan import Plan
from nmfscope.studies.separations.table import TASKS
from nmfscope.studies.separations.task import Task
from ui.method_picker import twin_toggle
from ui.page_state import PageState, Request, View
from ui.source import first_sample


def choose_task(page_state: PageState, name: str, keep_sample: bool = False) -> None:
    """A sample gives way to the one that shows this task. The user's own data stays."""
    page_state.task = name
    page_state.tailoring.pop("max_iter", None)
    if page_state.data is None:
        return
    if isinstance(page_state.source, str) and not keep_sample:
        page_state.load(first_sample(page_state))
    else:
        page_state.reload(page_state.data, page_state.source, page_state.options)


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
        page_state.tailoring.get("extrapolate", True),
        f"{key}:ahead",
        "Takes each step from a point further along the last move, which usually saves iterations.",
        persist_state="session",
    )
    with_twin = extrapolates and twin_toggle()
    iterations = st.number_input(
        "Iterations",
        1,
        value=page_state.tailoring.get("max_iter"),
        key=f"{key}:iterations",
        placeholder="As in the recipe",
        help="A few dozen are enough: a closer fit does not separate better.",
        persist_state="session",
    )
    page_state.tailoring |= {"extrapolate": extrapolates, "max_iter": iterations}
    changes: dict[str, Any] = {"max_iter": iterations} if iterations else {}

    def plan() -> Plan:
        made = task.plan(data, **changes)
        return made if extrapolates else replace(made, settings=made.settings.plain_twin() or made.settings)

    asked = dict(changes)
    if run:
        ran = run.plan.settings
        others = extrapolated_forms(ran.algorithm, ran.beta) if extrapolates else [ran.method.plain_twin]
        asked["algorithm"] = next(filter(None, others), ran.algorithm)
    return Request(plan, asked, with_twin, iterations or (run.plan.settings.max_iter if run else 0))
