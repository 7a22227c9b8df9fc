"""The page that every kind of data shares."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from nmfscope.domains.registry import KINDS, presets
from nmfscope.errors import InputError
from nmfscope.jobs.live import LiveRun
from nmfscope.runs.contrast import contrasted
from nmfscope.runs.link import ON_A_PAGE
from nmfscope.runs.plan import Plan, menu_for
from nmfscope.runs.result import Result
from ui import jobs
from ui.compare import compare_tab
from ui.history import history_button, show_news
from ui.links import apply_awaited, follow_link, link_button, pace_key, write_link
from ui.live.mount import show
from ui.method_picker import pick_method
from ui.monitor import continue_button, job_buttons, monitor, pace_control
from ui.notices import show_notices
from ui.page_state import PageState, Request, View, state_for
from ui.rules import offer_own_rules
from ui.saving import export_tab, names_tab, open_run_control, open_saved
from ui.scans import rank_tab, starts_tab
from ui.screens import screen_choice
from ui.source import describe_data, read_request, show_refusal, source_controls
from ui.table_preview import table_preview
from ui.task_controls import task_choice, task_settings
from ui.wording import of_a_run

_TABS = ("Explore", "Compare", "Rename", "Suggest a rank", "Several starts", "Export")
_TABS_OF_A_TASK = ("Explore", "Compare", "Export")  # a recipe sets the rank and the start
_CONTRAST = "Runs this data with and without extrapolation from one start, and says how much that saves."


def workbench(view: View) -> None:
    page_state = state_for(view.kind)
    # Fixed places, so that a message coming or going does not remount the live view.
    header, messages, transport = (st.container() for _ in range(3))
    notices = st.container(gap="xxsmall", key="notices")
    above = st.container() if view.above else None
    screen, tools = st.container(), st.container()
    with header, st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.title(view.title, anchor=False, width="content")
        choice = st.container(horizontal=True, vertical_alignment="bottom")
        memory = st.container(horizontal=True, width="content", gap="xsmall")
    with messages:
        offer_own_rules()
        follow_link(view, page_state)
        read_request(page_state)
        apply_awaited(view, page_state)
        show_refusal(page_state)
        show_news()
    with choice:
        other_screen = screen_choice(view)
        task_choice(view, page_state)
    if page_state.data is None:
        return
    run, task = _current_run(page_state), page_state.separation
    with st.sidebar:
        source_controls(page_state, open_saved)
        if view.data_controls:
            view.data_controls(page_state)
        if task and view.tailor:
            task = view.tailor(task, page_state)
        request = task_settings(task, page_state, run) if task else _settings(page_state)
        open_run_control(page_state)
    with memory:
        history_button(page_state)
        link_button(page_state, write_link(view, page_state, request, run, other_screen))
    can_run = page_state.data.has_input and _rank_fits(page_state, messages)
    if other_screen:
        with screen:
            view.screens[other_screen](page_state, request)
        return

    with transport, st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Run", f"{view.kind}:run", type="primary", width=96, disabled=not can_run)
        job_buttons(run, view.kind)
        continue_button(run, view.kind, request.iterations)
        pace = pace_control(run, pace_key(view))
        contrasts = st.button(
            "Plain vs extrapolated", f"{view.kind}:contrast", _CONTRAST, disabled=not can_run
        )
        if run:
            st.space("stretch")
            with st.popover("About the data", type="tertiary"):
                describe_data(page_state)
                table_preview(page_state)
    pressed, page_state.wants_run = pressed or (page_state.wants_run and not page_state.refusal), False
    try:
        if contrasts:
            page_state.start(LiveRun(contrasted(request.plan()), True, pace), follow=True)
        elif pressed:
            page_state.start(LiveRun(request.plan(), request.with_twin, pace))
    except InputError as error:
        messages.error(of_a_run(error, view.kind))

    with notices:
        show_notices(page_state, run, request)
    with screen:
        if run:
            if run.error:
                messages.error(f"{of_a_run(run.error, view.kind)} The last good frame is kept.")
            monitor(view, page_state, run)
        else:
            _preview(view, page_state)
    result = _own_result(page_state, run)
    if view.above and above:
        with above:
            view.above(page_state, run is not None, result)
    with tools:
        _tabs(view, page_state, run, result, request)


def _rank_fits(page_state: PageState, messages: DeltaGenerator) -> bool:
    data, most = page_state.data, page_state.highest_rank
    assert data
    if page_state.task or page_state.rank <= most:
        return True
    (rows, columns), label = data.X.shape, KINDS[data.kind].rank_label
    reason = (
        f"X is {rows:,} × {columns:,}, which allows" if most >= min(rows, columns) else "this server allows"
    )
    messages.error(f"{label} is {page_state.rank:,}, but {reason} at most {most}. Lower it in the sidebar.")
    return False


def _current_run(page_state: PageState) -> LiveRun | None:
    """The run, if it is of the data and the task shown. Otherwise it waits, in case that data is chosen again."""
    run = page_state.run()
    if run and not (page_state.has_data_of(run.plan.data) and run.plan.data.task == page_state.task):
        jobs.history().shelve(run)
        return None
    if run and jobs.is_mine(run):
        run.entry.shelved = False
    return run


def _settings(page_state: PageState) -> Request:
    data = page_state.data
    assert data
    key, offered = f"{page_state.kind}:settings:{page_state.settings_version}", presets(data)

    def apply_preset(version: int) -> None:
        if version != page_state.settings_version:  # a tick can bring the state of a control that is gone
            return
        page_state.preset, page_state.settings = st.session_state[f"{key}:preset"], None
        page_state.settings_version += 1

    left, right = st.columns(2, gap="xsmall")
    page_state.rank = left.number_input(
        KINDS[data.kind].rank_label,
        1,  # and no maximum, as the control would refuse a higher rank without a word
        value=page_state.rank,
        key=f"{key}:{page_state.rank_version}:rank",
        help="The rank of the factorization: how many parts to look for.",
        persist_state="session",
    )
    page_state.preset = page_state.preset if page_state.preset in offered else next(iter(offered))
    right.selectbox(
        "Preset",
        list(offered),
        None if page_state.settings else list(offered).index(page_state.preset),
        key=f"{key}:preset",
        on_change=apply_preset,
        args=(page_state.settings_version,),
        placeholder="Custom",
        help="Sets the method and its parameters below.",
    )
    wanted = page_state.settings or {**ON_A_PAGE, **offered[page_state.preset]}
    usable, defaults, swapped = menu_for(
        data, "The last run" if page_state.settings else page_state.preset, wanted
    )
    options = pick_method(f"{key}:{len(usable)}", usable, defaults)
    rank, with_twin = page_state.rank, options.pop("with_twin", False)
    swapped *= options["algorithm"] == defaults["algorithm"]

    def plan() -> Plan:
        return Plan.served(data, rank, options).noting(swapped)

    return Request(plan, {"rank": rank, **options}, with_twin, options.get("max_iter", 0), swapped)


def _preview(view: View, page_state: PageState) -> None:
    table_preview(page_state)
    left, right = st.columns((2, 3), gap="large")
    with left:
        describe_data(page_state)
    if st.session_state.get("preview", (None,))[0] != page_state.key("preview"):
        st.session_state["preview"] = (
            page_state.key("preview"),
            view.preview(page_state.data) if page_state.data else [],
        )
    with right:
        show(f"preview:{view.kind}", st.session_state["preview"][1], revision=page_state.key("preview"))


def _own_result(page_state: PageState, run: LiveRun | None) -> Result | None:
    result = run.result if run and not run.busy else None
    if run and result and not jobs.is_mine(run):  # what a guest groups or names is theirs alone
        names = st.session_state.setdefault(f"names:{page_state.run_id}", list(result.names))
        return replace(result, names=names)
    return result


def _tabs(
    view: View, page_state: PageState, run: LiveRun | None, result: Result | None, request: Request
) -> None:
    is_mine = run is None or jobs.is_mine(run)
    options = {name: value for name, value in request.settings.items() if name != "rank"}
    titles = _TABS_OF_A_TASK if page_state.separation else _TABS
    tabs = st.tabs(titles, key=f"{view.kind}:tab{len(titles)}", on_change="rerun")
    title, tab = next((title, tab) for title, tab in zip(titles, tabs, strict=True) if tab.open)
    with tab:
        if title == "Compare":
            compare_tab(view, page_state, request)
        elif title == "Suggest a rank":
            rank_tab(page_state, options)
        elif title == "Several starts":
            starts_tab(page_state, page_state.rank, options)
        elif title == "Explore" and run is None and view.before_run:
            view.before_run(page_state)
        elif result is None:
            st.caption("This opens once the run is paused or finished." if run else "Press Run first.")
        elif title == "Explore":
            view.explore(result, page_state)
        elif title == "Rename" and not is_mine:
            st.caption("Make your own copy to rename its components.")
        elif title == "Rename":
            names_tab(result, page_state)
        else:
            export_tab(result, page_state)
