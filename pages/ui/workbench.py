"""The page that every kind of data shares."""

from dataclasses import replace

import streamlit as st

from nmfscope.domains.registry import presets
from nmfscope.errors import InputError
from nmfscope.jobs.live import LiveRun
from nmfscope.limits import limit
from nmfscope.runs.plan import Plan, menu_for
from nmfscope.runs.result import Result
from ui import jobs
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
from ui.task_controls import follow_task_link, task_choice, task_settings
from ui.text import plain

_TABS = ("Explore", "Rename", "Suggest a rank", "Several starts", "Export")


def workbench(view: View) -> None:
    page_state = state_for(view.kind)
    # Fixed places, so that a message coming or going does not remount the live view.
    header, messages, transport = (st.container() for _ in range(3))
    notices = st.container(gap="xxsmall", key="notices")
    above = st.container() if view.above else None
    screen, tools = st.container(), st.container()
    with header, st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.title(view.title, anchor=False, width="content")
        other_screen = screen_choice(view)
        choice = st.container()
    with messages:
        offer_own_rules()
        _follow_link(page_state)
        follow_task_link(view, page_state)
        read_request(page_state)
        show_refusal(page_state)
    with choice:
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
        request = task_settings(task, page_state, run) if task else _settings(view, page_state)
        open_run_control(page_state)
    if other_screen:
        with screen:
            view.screens[other_screen](page_state, request)
        return

    with transport, st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button(
            "Run", f"{view.kind}:run", type="primary", width=96, disabled=not page_state.data.has_input
        )
        job_buttons(run, view.kind)
        continue_button(run, view.kind, request.iterations)
        pace = pace_control(run, f"{view.kind}:pace")
        if run:
            st.space("stretch")
            with st.popover("About the data", type="tertiary"):
                describe_data(page_state)
    if pressed:
        try:
            page_state.start(LiveRun(request.plan(), request.with_twin, pace))
        except InputError as error:
            messages.error(plain(error))

    with notices:
        show_notices(view, page_state, run, request)
    with screen:
        if run:
            if run.error:
                messages.error(f"{plain(run.error)} The last good frame is kept.")
            monitor(view, run)
        else:
            _preview(view, page_state)
    result = _own_result(page_state, run)
    if view.above and above:
        with above:
            view.above(page_state, run is not None, result)
    with tools:
        _tabs(view, page_state, run, result, request)


def _follow_link(page_state: PageState) -> None:
    """The URL holds the run's id, which is all that outlives a reload."""
    linked = st.query_params.get("run")
    if page_state.run_id and not page_state.run():
        linked, page_state.run_id = page_state.run_id, None
    if linked and not page_state.run_id:
        found = jobs.find(linked)
        if not found:
            st.info(
                "That run has expired: the server frees runs that nobody has looked at for a while. "
                "Press Run to start anew."
            )
        elif isinstance(found, LiveRun) and found.plan.data.kind == page_state.kind:
            page_state.adopt(found)


def _current_run(page_state: PageState) -> LiveRun | None:
    """The run, if it is of the data and the task shown. Otherwise it waits, in case that data is chosen again."""
    run = page_state.run()
    if run and not (page_state.has_data_of(run.plan.data) and run.plan.data.task == page_state.task):
        if jobs.is_mine(run):
            run.pause()
        run = None
    if run is None:
        st.query_params.pop("run", None)
    elif st.query_params.get("run") != run.id:
        st.query_params["run"] = run.id
    return run


def _settings(view: View, page_state: PageState) -> Request:
    data = page_state.data
    assert data
    key, offered = f"{page_state.kind}:settings:{page_state.settings_version}", presets(data)

    def apply_preset() -> None:
        page_state.preset, page_state.settings = st.session_state[f"{key}:preset"], None
        page_state.settings_version += 1

    left, right = st.columns(2, gap="xsmall")
    most = min(*data.X.shape, limit("max_rank"))
    page_state.rank = left.number_input(
        view.rank_label,
        1,
        most,
        min(page_state.rank, most),
        key=f"{key}:{page_state.rank_version}:{most}:rank",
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
        placeholder="This run's",
        help="Sets the method and its parameters below.",
    )
    # No tolerance unless asked for: on easy data it would end the run before anyone had seen it move.
    wanted = page_state.settings or {"tol": 0.0, **offered[page_state.preset]}
    usable, defaults, swapped = menu_for(
        data, "The last run" if page_state.settings else page_state.preset, wanted
    )
    options = pick_method(f"{key}:{len(usable)}", usable, defaults)
    rank, with_twin = page_state.rank, options.pop("with_twin", False)
    swapped *= options["algorithm"] == defaults["algorithm"]

    def plan() -> Plan:
        made = Plan.of(data, rank, options)
        return replace(made, notes=(*made.notes, *swapped))

    return Request(plan, {"rank": rank, **options}, with_twin, options.get("max_iter", 0), swapped)


def _preview(view: View, page_state: PageState) -> None:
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
    titles = ("Explore", "Export") if page_state.separation else _TABS  # a recipe sets the rank and the start
    tabs = st.tabs(titles, key=f"{view.kind}:tab{len(titles)}", on_change="rerun")
    title, tab = next((title, tab) for title, tab in zip(titles, tabs, strict=True) if tab.open)
    with tab:
        if title == "Suggest a rank":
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
