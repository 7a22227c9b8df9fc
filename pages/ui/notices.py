"""What the reader must know about the run on the screen, in a strip above it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import streamlit as st

from nmfscope.errors import InputError
from nmfscope.jobs.live import LiveRun
from nmfscope.runs.plan import Plan
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.settings import COMMON
from ui import jobs
from ui.page_state import PageState, Request, View
from ui.text import plain
from ui.views.shared import remembered


def show_notices(view: View, page_state: PageState, run: LiveRun | None, request: Request) -> None:
    if run and not jobs.is_mine(run):
        with _line("This is somebody else's run: you can watch it, but not change it.", "visibility"):
            if st.button("Make my own copy", type="tertiary"):
                _take(page_state, run.copy())
    elif run and (changes := _differences(view, run, request.settings)):
        _line(
            f"This result no longer matches the sidebar: {'; '.join(changes)}. Press Run to apply.",
            "warning",
            "orange",
        )
    for note in run.notes if run else request.swapped:
        with _line(note, "info"):
            if run and "outlying" in note and st.button("Keep them and run again", type="tertiary"):
                settings = run.plan.settings
                keeping = replace(settings, parameters={**settings.parameters, "outliers": "keep"})
                _take(page_state, LiveRun(Plan(run.plan.data, run.plan.missing, keeping), pace=run.pace))
    if (
        (task := page_state.separation)
        and run
        and run.plan.data.has_input
        and not run.busy
        and (result := run.result)
    ):
        doubts = remembered(page_state, result, "doubts", lambda: task.notes(result.parts()))
        for doubt in doubts:
            _line(doubt, "info")


def _line(text: str, icon: str, colour: str = "") -> Any:
    line = st.container(horizontal=True, vertical_alignment="center", gap="small")
    words = f":material/{icon}: {plain(text)}"
    line.markdown(f":{colour}[{words}]" if colour else words, width="content")
    return line


def _take(page_state: PageState, run: LiveRun) -> None:
    run.origin = page_state.source, page_state.options
    try:
        page_state.begin(run)
    except InputError as error:
        st.error(plain(error))
        return
    page_state.adopt(run)
    if not run.result:
        run.start()
    st.rerun()


def _differences(view: View, run: LiveRun, sidebar: Mapping[str, Any]) -> list[str]:
    settings = run.plan.settings
    own = {"rank": settings.rank, **settings.keywords()}
    labels = {name: each.label for name, each in {**COMMON, **settings.method.parameters}.items()}
    labels |= {"rank": view.rank_label, "algorithm": "Method", "init": "Start"}
    # Another method has other parameters, which are not worth listing.
    compared = (
        ("rank", "algorithm")
        if sidebar.get("algorithm", settings.algorithm) != settings.algorithm
        else sidebar
    )

    def shown(name: str, value: Any) -> str:
        if name == "algorithm":
            return METHODS[value].title
        return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)

    return [
        f"{labels[name]} is {shown(name, own[name])} here and {shown(name, sidebar[name])} there"
        for name in compared
        if name in own and name in sidebar and own[name] != sidebar[name]
    ]
