"""A race on the screen: its curves, its table, and two entrants' parts."""

from typing import Any

import streamlit as st

from nmfscope.domains.registry import kind_of
from nmfscope.export.race_report import curves_csv, race_html, table_csv
from nmfscope.jobs.job import Status
from nmfscope.jobs.live import Pace
from nmfscope.jobs.race import RaceJob
from nmfscope.runs.look_ahead import EXPLANATION
from nmfscope.solvers.frames import Frame
from nmfscope.studies.race.chart import swatches
from nmfscope.studies.race.experiments import Experiment, clustering, finding
from nmfscope.studies.race.results import Race
from nmfscope.studies.race.trial import Trial
from ui import jobs
from ui.live.figures import panel
from ui.live.mount import Stage, show
from ui.live.panels import Panel, table, with_csv
from ui.race.parts import parts_panel
from ui.text import plain

_HEIGHT = 372
_SLOWEST = "The slowest"


def race_screen(job: RaceJob, experiment: Experiment | None, by_seconds: bool) -> None:
    """The controls stay outside the ticking fragment, where an open menu would flicker."""
    picture, controls, results = (
        st.container(key="race-view"),
        st.container(horizontal=True, vertical_alignment="center"),
        st.container(),
    )
    labels = [each.label for each in job.plan.entrants]
    with controls:
        pair, replayed = (
            _parts_controls(job, labels) if kind_of(job.plan.run_plan.data).thumbnails else ((), None)
        )
    with results:
        left, right = st.columns((7, 3), gap="medium")
        board = left.container(key="race-table")
        with left.container(horizontal=True, vertical_alignment="center"):
            chosen = _entrant_box(
                "Target set by", "target", [_SLOWEST, *labels], 0, "Whose lowest objective all must reach."
            )
            baseline = labels.index(chosen) if chosen in labels else None
            race = None if job.busy else job.so_far()
            if race:
                _downloads(race, baseline)
        with right:
            _commentary(job, race, experiment, baseline)

    @job.clocks_stopped()
    def draw_picture() -> None:
        _live_view(job, by_seconds, pair, replayed)

    @job.clocks_stopped()
    def draw_table() -> None:
        if so_far := job.so_far():
            header, *rows = so_far.rows(baseline)
            standings = table("standings", header, rows, title="Race to the target", lines=swatches(job.plan))
            show("race:table", [with_csv(standings, table_csv(so_far, baseline))])

    with picture:
        jobs.follow(job, draw_picture, jobs.TICK_SECONDS * (2 if job.pace is Pace.FULL else 1))
    with board:
        jobs.follow(job, draw_table, 4 * jobs.TICK_SECONDS)


def _entrant_box(label: str, key: str, options: list[str], index: int, hint: str) -> str:
    st.markdown(label, width="content", help=hint)
    return st.selectbox(
        label, options, index, key=key, bind="query-params", label_visibility="collapsed", width=170
    )


def _parts_controls(job: RaceJob, labels: list[str]) -> tuple[tuple[int, ...], tuple[Frame, ...] | None]:
    pair: tuple[int, ...] = (0, 1)
    if len(labels) > 2:
        hint = "The two entrants whose parts are shown."
        pair = tuple(
            labels.index(_entrant_box(words, key, labels, index, hint))
            for index, (words, key) in enumerate([("Parts of", "left"), ("and", "right")])
        )
    race = None if job.busy else job.so_far()
    frames = (
        {max(frame.iteration for frame in each): each for each in race.trials[0].snapshots} if race else {}
    )
    if len(frames) < 2 or job.status is Status.PAUSED:
        return pair, None
    st.markdown("Replay", width="content", help="Shows the first start's parts at an earlier iteration.")
    chosen = st.select_slider(
        "Replay", list(frames), max(frames), key=f"replay:{job.id}", label_visibility="collapsed"
    )
    return pair, None if chosen == max(frames) else frames[chosen]


def _live_view(
    job: RaceJob, by_seconds: bool, pair: tuple[int, ...], replayed: tuple[Frame, ...] | None
) -> None:
    finished, running = job.state()
    if not (finished or running):
        show("race", [], status=_status(job, 0, None))
        return
    trials = [running]
    if running and job.busy and job.pace is not Pace.FULL:
        shown, now = st.session_state.get("race:shown", ()), (job.id, running.start, running.iteration)
        if shown[:1] == now[:1]:
            trials[:0] = [each for each in job.recent if shown < (job.id, each.start, each.iteration) < now]
        st.session_state["race:shown"] = now
    *lead_up, last = (
        _stage(job, finished, each, by_seconds, pair, replayed)
        for each in trials[-jobs.frames_a_tick(jobs.TICK_SECONDS) :]
    )
    show(
        "race",
        *last.columns,
        widths=(2.2, 1, 1)[: len(last.columns)],
        iteration=last.iteration,
        status=last.status,
        revision=f"{job.id}{by_seconds}",
        lead_up=lead_up,
        seconds=jobs.TICK_SECONDS,
    )


def _stage(
    job: RaceJob,
    finished: Race | None,
    running: Trial | None,
    by_seconds: bool,
    pair: tuple[int, ...],
    replayed: tuple[Frame, ...] | None,
) -> Stage:
    plan, done = job.plan, len(finished.trials) if finished else 0
    frames = replayed or (running.latest if running else finished.trials[0].latest if finished else ())
    under_way = Race(plan, [running] if running else [])
    chart = (
        finished.chart(by_seconds, under_way if running else None)
        if finished
        else under_way.chart(by_seconds)
    )
    columns: list[list[Panel]] = [[panel("race", chart)]]
    for side, place in enumerate(pair if frames else ()):
        title = f"{plan.entrants[place].label}, iteration {frames[place].iteration:,}"
        data, exact = plan.run_plan.data, not job.busy
        columns.append([parts_panel(f"parts-{side}", title, data, frames[place], exact, _HEIGHT - 26)])
    iteration = done * plan.settings.max_iter + (running.iteration if running else 0)
    return Stage(columns, iteration, _status(job, done, running))


def _status(job: RaceJob, done: int, running: Trial | None) -> dict[str, Any]:
    plan, state = job.plan, job.status
    if state is Status.WAITING:
        words = f"Waiting for a core (number {job.place or 1} in the queue)"
    elif state is Status.DONE:
        words = "Finished" if done == plan.starts else "Stopped"
    else:
        words = state.title()
    if running:
        words += f": start {done + 1} of {plan.starts}, "
        words += f"iteration {running.iteration:,} of {plan.settings.max_iter:,}"
    elif done or state is not Status.RUNNING:
        words += f": {done} of {plan.starts} start{'s' if plan.starts > 1 else ''}"
    else:
        words = "Setting up, which is never timed."
    race = job.so_far()
    detail = race.description() if race and not job.busy else ""
    return {"state": state, "headline": words, "detail": detail, "progress": job.share_done}


def _downloads(race: Race, baseline: int | None) -> None:
    files: list[tuple[str, str, Any]] = [
        ("Curves, CSV", "race-curves.csv", lambda: curves_csv(race)),
        ("HTML", "race.html", lambda: race_html(race, baseline)),
    ]
    for title, name, content in files:
        st.download_button(title, content, name, f"text/{name.rpartition('.')[2]}", on_click="ignore")


def _commentary(job: RaceJob, race: Race | None, experiment: Experiment | None, baseline: int | None) -> None:
    if experiment:
        st.markdown(f"**{experiment.title}.** {experiment.look_for}")
    if experiment and race and job.share_done == 1:
        found = [finding(race, claim) for claim in experiment.claims]
        for agrees, heading in (
            (True, ":green[**As in the paper.**]"),
            (False, ":orange[**Unlike the paper.**]"),
        ):
            if sentences := [plain(each.sentence) for each in found if each.agrees == agrees]:
                st.markdown(" ".join([heading, *sentences]))
        if len(race.labels) > 2:
            st.caption(
                "These sentences time each pair to the worse of its own two results; the table has one target."
            )
    if race:
        st.caption(plain(" ".join([*race.notes(baseline), clustering(race), EXPLANATION])))
