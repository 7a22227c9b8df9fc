"""A visitor's runs, as a list: to bring back, name, pin, delete and download."""

import time
from collections.abc import Sequence
from functools import partial

import streamlit as st

from nmfscope.domains.measures import fit_figures
from nmfscope.export.bundle import zipped
from nmfscope.jobs.job import Status
from nmfscope.jobs.live import LiveRun
from nmfscope.runs.described import brief
from ui import jobs
from ui.exports import download
from ui.page_state import PageState, state_for
from ui.site import DATA_PAGES
from ui.text import plain

LONGEST_TITLE = 60
_AT_FIRST = 10
_POPOVER, _DESTINATION, _SHOWS_ALL = "history", "destination", "history:all"


def go_to(kind: str) -> None:
    """From a callback, where pages can't be switched."""
    st.session_state[_DESTINATION] = kind


def _leave(kind: str | None) -> None:
    if (destination := st.session_state.pop(_DESTINATION, kind)) != kind:
        st.switch_page(DATA_PAGES[destination].script)


def bring_back(run: LiveRun) -> None:
    state_for(run.plan.data.kind).adopt(run)
    st.session_state[_POPOVER] = False
    go_to(run.plan.data.kind)


def show_news() -> None:
    history = jobs.history()
    if news := history.news():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning("  \n".join(map(plain, news)))
            st.button("Dismiss", "history:dismiss", on_click=history.acknowledge)


def history_button(page_state: PageState | None = None) -> None:
    _leave(page_state.kind if page_state else None)
    # With a count in its label, it would close whenever that changed.
    popover = st.popover("History", icon=":material/history:", key=_POPOVER, on_change="rerun")
    if popover.open:
        with popover, st.container(width=620, gap="xsmall", key="history-list"):
            _list(jobs.history().runs()[::-1], page_state.run_id if page_state else None)


def _list(runs: Sequence[LiveRun], shown_id: str | None) -> None:
    history = jobs.history()
    if deleted := history.last_deleted():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"{plain(deleted.entry.label)} was deleted.", width="content")
            st.button("Undo", on_click=setattr, args=(deleted.entry, "deleted_at", None))
    if not runs:
        st.caption("Every run that you make is kept here, with its data and its settings.")
        return
    few = [run for place, run in enumerate(runs) if place < _AT_FIRST or run.entry.pinned]
    listed = runs if st.session_state.get(_SHOWS_ALL) else few
    for run in listed:
        _row(run, run.id == shown_id)
    with st.container(horizontal=True, vertical_alignment="center"):
        explanation = (
            "A zip with a saved run for each that is paused or finished, and a table of their settings."
        )
        download("Download all", partial(zipped, history.files()), "nmfscope-runs.zip", explanation)
        if more := len(runs) - len(listed):
            st.button(f"Show {more} more", on_click=st.session_state.update, args=({_SHOWS_ALL: True},))


def _row(run: LiveRun, is_shown: bool) -> None:
    entry, key = run.entry, f"history:{run.id}"

    def rename() -> None:
        entry.title = " ".join(st.session_state[f"{key}:title"].split())

    def delete() -> None:
        jobs.history().delete(run)
        if (page_state := state_for(run.plan.data.kind)).run_id == run.id:
            page_state.run_id = None

    with st.container(horizontal=True, border=True, key=f"history-run-{entry.number}", wrap=False):
        if picture := run.thumbnail():
            st.image(picture, width=84, output_format="PNG")
        with st.container(gap="xxsmall"):
            with st.container(horizontal=True, gap="xsmall", wrap=False):
                st.text_input(
                    f"Name of run {entry.number}",
                    entry.title,
                    key=f"{key}:title",
                    max_chars=LONGEST_TITLE,
                    placeholder=f"Run {entry.number}",
                    on_change=rename,
                    label_visibility="collapsed",
                )
                st.button(
                    "Shown" if is_shown else "Open",
                    f"{key}:open",
                    on_click=bring_back,
                    args=(run,),
                    disabled=is_shown,
                )
                st.button(
                    "Unpin" if entry.pinned else "Pin",
                    f"{key}:pin:{entry.pinned}",
                    on_click=setattr,
                    args=(entry, "pinned", not entry.pinned),
                    type="primary" if entry.pinned else "secondary",
                )
                st.button("Delete", f"{key}:delete", on_click=delete)
            st.markdown(f"**{plain(run.plan.data.name)}** · {plain(entry.change or brief(run.plan))}")
            st.caption(_outcome(run))


def _outcome(run: LiveRun) -> str:
    frame, minutes = run.frame, int(time.time() - run.entry.began_at) // 60
    age = "just now" if not minutes else f"{minutes} min ago" if minutes < 120 else f"{minutes // 60} h ago"
    facts = [] if run.status is Status.DONE else [run.status.title()]
    if frame:
        facts += (
            [f"{fit_figures(frame.relative_error)[0]} relative error"]
            if frame.relative_error is not None
            else []
        )
        facts.append(f"{frame.iteration:,} iterations in {frame.seconds:.2f} s")
    return " · ".join([*facts, age])
