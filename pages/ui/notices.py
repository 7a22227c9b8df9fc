"""What the reader must know about the run on the screen, in a strip above it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import streamlit as st

from nmfscope.errors import InputError
from nmfscope.jobs.live import LiveRun
from nmfscope.runs.described import setting_labels, setting_text
from nmfscope.runs.plan import Plan
from ui import jobs
from ui.page_state import PageState, Request
from ui.text import plain
from ui.views.shared import remembered
from ui.wording import of_a_run


def show_notices(page_state: PageState, run: LiveRun | None, request: Request) -> None:
    if run and not jobs.is_mine(run):
        with _line("This is somebody else's run: you can watch it, but not change it.", "visibility"):
            if st.button("Make my own copy", type="tertiary"):
                _take(page_state, run.copy())
    elif run and (changes := _differences(run, request.settings)):
        _line(
            plain(f"This result no longer matches the sidebar: {'; '.join(changes)}. Press Run to apply."),
            "warning",
            "orange",
        )
    for note in run.notes if run else request.swapped:
        with _line(of_a_run(note, page_state.kind), "info"):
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
            _line(plain(doubt), "info")
    if run and run.naming_note:
        _line(plain(run.naming_note), "label")


def _line(markdown: str, icon: str, colour: str = "") -> Any:
    line = st.container(horizontal=True, vertical_alignment="center", gap="small")
    words = f":material/{icon}: {markdown}"
    line.markdown(f":{colour}[{words}]" if colour else words, width="content")
    return line


def _take(page_state: PageState, run: LiveRun) -> None:
    try:
        page_state.start(run, follow=True)
    except InputError as error:
        st.error(plain(error))


def _differences(run: LiveRun, sidebar: Mapping[str, Any]) -> list[str]:
    settings = run.plan.settings
    own = {"rank": settings.rank, **settings.keywords()}
    labels = setting_labels(run.plan.data, settings)
    # Another method has other parameters, which are not worth listing.
    compared = (
        ("rank", "algorithm")
        if sidebar.get("algorithm", settings.algorithm) != settings.algorithm
        else sidebar
    )
    return [
        f"{labels[name]} is {setting_text(name, own[name])} here and {setting_text(name, sidebar[name])} there"
        for name in compared
        if name in own and name in sidebar and own[name] != sidebar[name]
    ]
