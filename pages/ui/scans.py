"""Sets of runs in the background: a scan over ranks, and several starts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from nmfscope.domains.decoding import component_names
from nmfscope.domains.measures import fit_sentence
from nmfscope.errors import InputError
from nmfscope.jobs.executors import executor
from nmfscope.jobs.job import Call, Status
from nmfscope.plotting.palette import colour
from nmfscope.runs.plan import Plan
from nmfscope.studies.rank_scan import RankScan, scan_ranks
from nmfscope.studies.several_starts import Starts, several_starts
from ui import jobs
from ui.live.figures import panel
from ui.live.mount import show
from ui.live.panels import label, plot
from ui.page_state import PageState
from ui.wording import of_a_run


def in_background(page_state: PageState, name: str, wanted: Callable[[], Call] | None) -> Any:
    """Start the job if one is `wanted`, and show its progress. Returns its value once it has one."""
    key = f"scan:{page_state.kind}:{name}"
    identifier, data_version = st.session_state.get(key, (None, None))
    if wanted:
        try:
            started = wanted()
            jobs.register(started, replacing=identifier)
        except InputError as error:
            st.error(of_a_run(error, page_state.kind))
        else:
            started.start()
            identifier, data_version = st.session_state[key] = started.id, page_state.data_version
    job = jobs.find(identifier)
    if not isinstance(job, Call) or data_version != page_state.data_version:
        return None

    def draw() -> None:
        waiting = job.status is Status.WAITING
        text = f"Waiting for a core (number {job.place or 1} in the queue)" if waiting else "Working"
        st.progress(float(job.progress or 0), text)

    if job.busy:
        jobs.follow(job, draw, 0.3)
        st.button("Cancel", f"{key}:cancel", on_click=job.stop)
    elif job.error:
        st.error(of_a_run(job.error, page_state.kind))
    return job.value


def rank_tab(page_state: PageState, options: dict[str, Any]) -> None:
    data = page_state.data
    assert data
    most = page_state.highest_rank
    with st.container(horizontal=True, vertical_alignment="bottom"):
        highest = st.number_input(
            "Up to rank",
            1,
            most,
            min(most, max(12, 2 * page_state.rank)),
            width=140,
            help="The highest rank to try.",
        )
        pressed = st.button("Scan ranks", disabled=not data.has_input)
        st.caption(
            "Hides some entries, fits each rank to the rest, and scores how well the hidden ones are predicted."
        )

    def job() -> Call:
        return Call(
            lambda report: scan_ranks(data, highest, options["beta"], executor=executor(), report=report)
        )

    scan: RankScan | None = in_background(page_state, "ranks", job if pressed else None)
    if scan is None:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**Suggested rank: {scan.suggested}.** {scan.reason}", width="content")
        st.button(f"Use rank {scan.suggested}", on_click=page_state.set_rank, args=(scan.suggested,))
    if scan.second_opinion:
        st.markdown(scan.second_opinion)
    show(f"ranks:{page_state.kind}", [panel("ranks", scan.chart())], revision=str(id(scan)))


def starts_tab(page_state: PageState, rank: int, options: dict[str, Any]) -> None:
    data = page_state.data
    assert data
    with st.container(horizontal=True, vertical_alignment="bottom"):
        count = st.number_input("Starts", 2, 50, 8, width=140, help="How many runs to compare.")
        pressed = st.button("Try the starts", disabled=not data.has_input)
        st.caption(
            "Runs the sidebar's settings from its own start and from random ones, and compares the parts found."
        )

    def job() -> Call:
        plan = Plan.served(data, rank, options)
        return Call(lambda report: several_starts(plan, count, executor(), report), plan.working_bytes())

    starts: Starts | None = in_background(page_state, "starts", job if pressed else None)
    if starts is None:
        return
    best = starts.best
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**The best start reached {best.objective[-1]:.5g}** ({fit_sentence(best.relative_error or 0)}); "
            f"the worst, {starts.objectives.max():.5g}.",
            width="content",
        )
        if st.button("Keep the best"):
            page_state.show_result(replace(best, names=list(best.names)))
            st.rerun()
    places = list(range(len(best.H)))
    stability = plot(
        "stability",
        [
            {
                "type": "bar",
                "x": places,
                "y": starts.stability,
                "marker": {"color": [colour(each) for each in places]},
                "hoverinfo": "y",
            }
        ],
        {
            "xaxis": {
                "tickvals": places,
                "ticktext": [label(name) for name in component_names(best.parts())],
                "automargin": True,
            },
            "yaxis": {"title": "Mean cosine with its match", "range": [0, 1]},
        },
        title="How stable each component is: 1 means that every start found it",
    )
    objectives = plot(
        "objectives",
        [{"y": starts.objectives, "x0": 1, "mode": "markers", "marker": {"color": "$primary", "size": 9}}],
        {"xaxis": {"title": "Start"}, "yaxis": {"title": "Final objective", "automargin": True}},
        title="Where each start ended",
    )
    show(f"starts:{page_state.kind}", [stability], [objectives], widths=(3, 2), revision=str(id(starts)))
