"""The page that every kind of data shares."""

from dataclasses import replace
from typing import Any

import streamlit as st

from nmfscope.domains.presets import presets
from nmfscope.errors import InputError
from nmfscope.limits import limit
from nmfscope.runs.factorize import Plan, menu_for
from nmfscope.runs.live import LiveRun
from ui import jobs
from ui.bench import Bench, View, bench_for
from ui.keeping import keep_tab, names_tab, open_run_control, open_saved
from ui.live.mount import show
from ui.method_picker import pick_method
from ui.monitor import continue_button, job_buttons, monitor, pace_control
from ui.notices import show_notices
from ui.scans import rank_tab, starts_tab
from ui.source import describe_data, read_request, show_refusal, source_controls
from ui.text import plain

_TABS = ("Explore", "Rename", "Suggest a rank", "Several starts", "Export")


def workbench(view: View) -> None:
    bench = bench_for(view.kind)
    # Fixed places, so that a message coming or going does not remount the live view.
    header, messages, transport = (st.container() for _ in range(3))
    notices, screen, tools = st.container(gap="xxsmall", key="notices"), st.container(), st.container()
    with header, st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.title(view.title, anchor=False, width="content")
        st.caption(view.summary)
    with messages:
        _follow_link(bench)
        read_request(bench)
        show_refusal(bench)
    if bench.data is None:
        return
    with st.sidebar:
        source_controls(bench, open_saved)
        if view.data_controls:
            view.data_controls(bench)
        rank, options, with_twin, swapped = _settings(view, bench)
        open_run_control(bench)

    run = _current_run(bench)
    with transport, st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button(
            "Run", f"{view.kind}:run", type="primary", width=96, disabled=not bench.data.has_input
        )
        job_buttons(run, view.kind)
        continue_button(run, view.kind, options.get("max_iter", 0))
        pace = pace_control(run, f"{view.kind}:pace")
        if run:
            st.space("stretch")
            with st.popover("About the data", type="tertiary"):
                describe_data(bench)
    if pressed:
        try:
            plan = Plan.of(bench.data, rank, options)
            bench.start(LiveRun(replace(plan, notes=(*plan.notes, *swapped)), with_twin, pace))
        except InputError as error:
            messages.error(plain(error))

    with notices:
        show_notices(view, bench, run, {"rank": rank, **options}, swapped)
    with screen:
        if run:
            if run.error:
                messages.error(f"{plain(run.error)} The last good frame is kept.")
            monitor(view, run)
        else:
            _preview(view, bench)
    with tools:
        _tabs(view, bench, run, rank, options)


def _follow_link(bench: Bench) -> None:
    """The URL holds the run's id, which is all that outlives a reload."""
    linked = st.query_params.get("run")
    if bench.run_id and not bench.run():
        linked, bench.run_id = bench.run_id, None
    if linked and not bench.run_id:
        found = jobs.find(linked)
        if not found:
            st.info(
                "That run has expired: the server frees runs that nobody has looked at for a while. "
                "Press Run to start anew."
            )
        elif isinstance(found, LiveRun) and found.plan.data.kind == bench.kind:
            bench.adopt(found)


def _current_run(bench: Bench) -> LiveRun | None:
    """The run, if it is on the data shown. Otherwise it waits, in case that data is chosen again."""
    run = bench.run()
    if run and run.plan.data is not bench.data:
        if jobs.is_mine(run):
            run.pause()
        run = None
    if run is None:
        st.query_params.pop("run", None)
    elif st.query_params.get("run") != run.id:
        st.query_params["run"] = run.id
    return run


def _settings(view: View, bench: Bench) -> tuple[int, dict[str, Any], bool, list[str]]:
    """The rank, the keywords of `factorize`, whether to run the twin, and why the method is not the preset's."""
    data = bench.data
    assert data
    key, offered = f"{bench.kind}:settings:{bench.settings_version}", presets(data)

    def apply_preset() -> None:
        bench.preset, bench.settings = st.session_state[f"{key}:preset"], None
        bench.settings_version += 1

    left, right = st.columns(2, gap="xsmall")
    most = min(*data.X.shape, limit("max_rank"))
    bench.rank = left.number_input(
        view.rank_label, 1, most, min(bench.rank, most), key=f"{key}:{bench.rank_version}:{most}:rank",
        help="The rank of the factorization: how many parts to look for.", persist_state="session",
    )  # fmt: skip
    bench.preset = bench.preset if bench.preset in offered else next(iter(offered))
    right.selectbox(
        "Preset", list(offered), None if bench.settings else list(offered).index(bench.preset), key=f"{key}:preset",
        on_change=apply_preset, placeholder="This run's", help="Sets the method and its parameters below.",
    )  # fmt: skip
    # No tolerance unless asked for: on easy data it would end the run before anyone had seen it move.
    wanted = bench.settings or {"tol": 0.0, **offered[bench.preset]}
    usable, defaults, swapped = menu_for(data, "The last run" if bench.settings else bench.preset, wanted)
    options = pick_method(f"{key}:{len(usable)}", usable, defaults)
    return (
        bench.rank,
        options,
        options.pop("with_twin", False),
        swapped * (options["algorithm"] == defaults["algorithm"]),
    )


def _preview(view: View, bench: Bench) -> None:
    left, right = st.columns((2, 3), gap="large")
    with left:
        describe_data(bench)
    if st.session_state.get("preview", (None,))[0] != bench.key("preview"):
        st.session_state["preview"] = bench.key("preview"), view.preview(bench.data) if bench.data else []
    with right:
        show(f"preview:{view.kind}", st.session_state["preview"][1], revision=bench.key("preview"))


def _tabs(view: View, bench: Bench, run: LiveRun | None, rank: int, options: dict[str, Any]) -> None:
    result = run.result if run and not run.busy else None
    is_mine = run is None or jobs.is_mine(run)
    if result and not is_mine:  # what a guest groups or names is theirs alone
        names = st.session_state.setdefault(f"names:{bench.run_id}", list(result.names))
        result = replace(result, names=names)
    explore, rename, scan, starts, export = st.tabs(_TABS, key=f"{view.kind}:tab", on_change="rerun")
    with next(tab for tab in (explore, rename, scan, starts, export) if tab.open):
        if scan.open:
            rank_tab(bench, options)
        elif starts.open:
            starts_tab(bench, rank, options)
        elif explore.open and run is None and view.before_run:
            view.before_run(bench)
        elif result is None:
            st.caption("This opens once the run is paused or finished." if run else "Press Run first.")
        elif explore.open:
            view.explore(result, bench)
        elif rename.open and not is_mine:
            st.caption("Make your own copy to rename its components.")
        elif rename.open:
            names_tab(result, bench)
        else:
            keep_tab(result, bench)
