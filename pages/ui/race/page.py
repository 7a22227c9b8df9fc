"""The page: the form, the experiments, and the race whose id is in the URL."""

from pathlib import Path

import streamlit as st

from nmfscope.errors import InputError
from nmfscope.jobs.live import Pace
from nmfscope.jobs.race import RaceJob
from nmfscope.studies.race.experiments import EXPERIMENTS, Experiment, Setup
from ui import jobs
from ui.monitor import job_buttons, pace_control
from ui.race.entrants import in_titles
from ui.race.form import fill_in, plan_of, race_form
from ui.race.screen import race_screen
from ui.rules import offer_own_rules
from ui.text import plain

_ID, _LAUNCH = "race:id", "race:launch"


def race_page() -> None:
    # Fixed places, so that a message coming or going does not remount the live view.
    header, transport, messages, screen = (st.container() for _ in range(4))
    st.html(Path(__file__).with_name("style.css"))
    with header, st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.title("Race", anchor=False, width="content")
        st.caption(
            "Algorithms minimise one objective from the same starts, taking turns so that their clocks are fair."
        )
    with messages:
        offer_own_rules()
    if linked := EXPERIMENTS.get(st.query_params.pop("experiment", "")):
        fill_in(linked.setup)
    with st.sidebar:
        setup = race_form()
    with messages:
        job = _current_job()
    with transport, st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button("Run", "race:run", type="primary", width=96)
        job_buttons(job, "race")
        pace = pace_control(None, "race:pace")
        if job:
            st.menu_button(
                "Experiments",
                list(EXPERIMENTS),
                key="race:menu",
                format_func=lambda name: EXPERIMENTS[name].title,
                on_click=lambda: _launch(st.session_state["race:menu"]),
            )
        st.space("stretch")
        along = st.segmented_control(
            "Horizontal axis",
            ["Iterations", "Seconds"],
            default="Iterations",
            required=True,
            key="by",
            bind="query-params",
            label_visibility="collapsed",
        )
    if st.session_state.pop(_LAUNCH, False) or pressed:
        try:
            _start(setup, pace)
        except InputError as error:
            messages.error(plain(in_titles(error)))
    if job and jobs.is_mine(job):
        job.pace = pace
    if job and job.error:
        messages.error(plain(job.error))
    if (ready := _experiment_of(setup)) and not (job and setup.is_like(job.request)):
        messages.info(f"**{ready.title}** is set up: press Run. {ready.look_for}")
    with screen:
        if job:
            race_screen(job, _experiment_of(job.request), along == "Seconds")
        else:
            _gallery()


def _experiment_of(setup: Setup) -> Experiment | None:
    return next((each for each in EXPERIMENTS.values() if each.setup.is_like(setup)), None)


def _current_job() -> RaceJob | None:
    wanted = st.session_state.get(_ID) or st.query_params.get("race")
    job = jobs.find(wanted)
    if not isinstance(job, RaceJob):
        if wanted:
            st.info("That race is no longer on the server. Its settings are in the sidebar: press Run.")
        st.session_state.pop(_ID, None)
        st.query_params.pop("race", None)
        return None
    if not jobs.is_mine(job):
        st.caption("This is somebody else's race, which you can watch. Press Run for one of your own.")
    st.session_state[_ID] = job.id
    if st.query_params.get("race") != job.id:
        st.query_params["race"] = job.id
    return job


def _start(setup: Setup, pace: Pace) -> None:
    job = RaceJob(plan_of(setup), pace)
    job.request = setup
    jobs.register(job, replacing=st.session_state.get(_ID))
    st.session_state[_ID] = job.id
    job.start()
    st.rerun()


def _launch(name: str) -> None:
    fill_in(EXPERIMENTS[name].setup)
    st.session_state[_LAUNCH] = True


def _gallery() -> None:
    st.subheader("Experiments from the papers", anchor=False)
    with st.container(key="experiments"):
        for name, experiment in EXPERIMENTS.items():
            with st.container(border=True, gap="xsmall", height="stretch"):
                st.button(f"**{experiment.title}**", on_click=_launch, args=(name,), width="stretch")
                st.caption(experiment.look_for)
