"""The Compare tab: runs of the history beside each other, and one setting tried over a range."""

import streamlit as st

from nmfscope.domains.decoding import component_pages
from nmfscope.jobs.executors import executor
from nmfscope.jobs.job import Call
from nmfscope.jobs.live import LiveRun
from nmfscope.runs.described import brief
from nmfscope.studies import ranges
from nmfscope.studies.several_runs import run_each
from nmfscope.studies.side_by_side import MOST_RUNS, Compared, SideBySide
from ui import jobs
from ui.history import bring_back
from ui.page_state import PageState, Request, View
from ui.scans import in_background
from ui.text import spoken
from ui.views.shared import draw


def compare_tab(view: View, page_state: PageState, request: Request) -> None:
    tried = [] if page_state.task else _try_a_range(page_state, request)
    every = {run.id: run for run in jobs.history().runs() if run.plan.data.kind == view.kind and run.result}
    if len(every) < 2:
        further = "change a setting and run again" + ", or try a range" * (not page_state.task)
        st.caption(f"Two to four of your runs can be compared here. Make a second one: {further}.")
        return
    latest, key = list(every)[-1], f"{view.kind}:compared"
    # A new run is what one wants to see; until then the choice stays.
    if st.session_state.get(f"{key}:latest") != (latest, tried) or key not in st.session_state:
        of_the_range = [each for each in tried if each in every] if latest in tried else []
        st.session_state[key] = of_the_range[:MOST_RUNS] or list(every)[-2:]
        st.session_state[f"{key}:latest"] = latest, tried
    st.session_state[key] = [each for each in st.session_state[key] if each in every]
    chosen = st.multiselect(
        "Runs to compare",
        list(every)[::-1],
        format_func=lambda each: _in_the_menu(every[each], list(every.values())),
        key=key,
        max_selections=MOST_RUNS,
        help="Parts are matched from left to right, and take the first run's order and colours.",
        persist_state="session",
    )
    runs = [every[each] for each in chosen]
    if len(runs) < 2:
        st.caption("Choose at least two.")
        return
    compared = [
        Compared(_label(run, runs), run.described(), result) for run in runs if (result := run.result)
    ]
    side = _remembered(compared)
    _outcomes(side, page_state, runs)
    if view.compare:
        view.compare(side, page_state)
    _parts(side, page_state)


def _label(run: LiveRun, among: list[LiveRun]) -> str:
    is_shared = sum(each.entry.label == run.entry.label for each in among) > 1
    return run.entry.label + f" (run {run.entry.number})" * is_shared


def _in_the_menu(run: LiveRun, among: list[LiveRun]) -> str:
    """The data and the last change, where nothing else tells it from another."""
    alike = [each for each in among if brief(each.plan) == brief(run.plan)]
    has_other_data = any(each.plan.data.name != run.plan.data.name for each in among)
    facts = [run.plan.data.name * has_other_data, brief(run.plan), run.entry.change * (len(alike) > 1)]
    return f"{_label(run, among)}: {', '.join(filter(None, facts))}"


def _remembered(compared: list[Compared]) -> SideBySide:
    """Matching takes a pass over the factors, and over the data where that differs."""
    asked = [(each.label, id(each.result), tuple(each.result.names)) for each in compared]
    if st.session_state.get("compared", (None,))[0] != asked:
        st.session_state["compared"] = asked, SideBySide(compared)
    return st.session_state["compared"][1]


def _try_a_range(page_state: PageState, request: Request) -> list[str]:
    """The ids of the runs of the last range."""
    data, settings = page_state.data, request.settings
    assert data
    offered = ranges.variables(data, settings["algorithm"])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Setting", list(offered), format_func=lambda each: offered[each].label, width=200)
        text = st.text_input(
            "Values",
            ranges.suggested(name, offered[name], settings.get(name)),
            width=200,
            help="With commas between them. Whole numbers can be a span, such as 3-6.",
        )
        pressed = st.button("Try a range", disabled=not data.has_input)
        st.caption("Runs the sidebar's settings with each of these values, into your history.")

    def job() -> Call:
        plans = ranges.plans_over(data, settings, name, ranges.values_in(text, offered[name]))
        history, origin, namesake = jobs.history(), (page_state.source, page_state.options), page_state.run()
        return Call(
            lambda report: history.keep_results(run_each(plans, executor(), report), origin, namesake),
            max(plan.working_bytes() for plan in plans),
        )

    return in_background(page_state, "range", job if pressed else None) or []


def _outcomes(side: SideBySide, page_state: PageState, runs: list[LiveRun]) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        draw(page_state, "differences", [side.settings()])
        with st.container(horizontal=True, gap="xsmall"):
            for run, each in zip(runs, side.runs, strict=False):
                is_shown = run.id == page_state.run_id and page_state.has_data_of(run.plan.data)
                st.button(
                    f"Open {spoken(each.label)}",
                    f"compare:{run.id}",
                    None,
                    bring_back,
                    (run,),
                    disabled=is_shown,
                )
    with right:
        curves = st.container()
        by_seconds = st.toggle("Against solver time", key="compare:seconds")
        with curves:
            draw(page_state, "overlay", [side.curves(by_seconds)])


def _parts(side: SideBySide, page_state: PageState) -> None:
    st.caption(side.explanation())
    pages = component_pages(side.arranged(0))
    shown = pages[0]
    if len(pages) > 1:
        shown = st.selectbox(
            "Parts", pages, format_func=lambda page: f"{page[0] + 1} to {page[-1] + 1}", width=200
        )
    for place, row in enumerate(side.views(shown)):
        draw(page_state, f"side{place}-", *([figure] for figure in row))
    splits = side.splits()
    draw(page_state, "matches", [side.matches()], *([splits] if splits else []))
