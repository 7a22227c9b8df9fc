"""Restore: cover part of a face that the fit has not seen, and watch the parts fill it in."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import streamlit as st

from nmfscope.arrays import Array
from nmfscope.domains.faces.covers import COVERS, Box, boxes_cover, covered
from nmfscope.domains.faces.decode import images, part_images
from nmfscope.domains.faces.figures import step_for
from nmfscope.domains.faces.pixels import photo_columns
from nmfscope.domains.measures import largest
from nmfscope.errors import InputError
from nmfscope.jobs.job import Call, Status
from nmfscope.plotting.figures import NEUTRAL, Axis, Chart, Gallery, Line, percent
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import spread
from nmfscope.readers.files import Upload
from nmfscope.readers.report import counted, listed
from nmfscope.studies.restoration import ITERATIONS, HeldOut, Restorer
from ui import jobs
from ui.live.figures import panel
from ui.live.mount import Stage, show
from ui.live.panels import Panel
from ui.page_state import PageState, Request
from ui.text import plain
from ui.views.shared import draw, kept_for_data, upload_control

_DRAWN = "Your own"
_SECONDS = 4.0
_FACE_HEIGHT, _LOWER_HEIGHT = 300, 170
_PARTS_SHOWN = 6
_HOW = (
    "The parts are held fixed, and their weights are fitted to the visible pixels alone, with a slight pull "
    "towards their usual values. What the parts then add up to under the cover is the filling."
)


@dataclass
class _Choices:
    """One visitor's, for one set."""

    settings: Any = None  # that the job learns with
    job_id: str | None = None
    cover: str = next(iter(COVERS))
    boxes: list[Box] = field(default_factory=list)
    photo: tuple[str, Array] | None = None
    plays: int = 0


def restore(page_state: PageState, request: Request) -> None:
    choices = kept_for_data(page_state, "restore", _Choices)
    for note in request.swapped:
        st.info(plain(note))
    try:
        restorer = _learned(choices, request)
    except InputError as error:
        st.info(plain(error))
        return
    if restorer:
        _screen(page_state, choices, restorer)


def _learned(choices: _Choices, request: Request) -> Restorer | None:
    """The sidebar's fit, without the faces to restore. It runs anew when the sidebar changes."""
    job = jobs.find(choices.job_id)
    if not isinstance(job, Call) or choices.settings != request.settings:
        asked = request.plan()
        held_out = HeldOut.of(asked.data, asked.settings.rank)
        plan = held_out.plan(asked.settings.rank, asked.settings.keywords())
        job = Call(lambda report: Restorer.learn(held_out, plan, report), 2 * plan.working_bytes())
        jobs.register(job, replacing=choices.job_id)
        job.start()
        choices.job_id, choices.settings = job.id, request.settings

    def progress() -> None:
        waiting = f"Waiting for a core (number {job.place or 1} in the queue)"
        learning = "Learning the parts, without the faces that will be restored"
        st.progress(float(job.progress or 0), waiting if job.status is Status.WAITING else learning)

    if job.status not in (Status.DONE, Status.FAILED):
        jobs.follow(job, progress, 0.3)
        return None
    if job.error:
        raise InputError(job.error)
    return job.value


@st.fragment
def _screen(page_state: PageState, choices: _Choices, restorer: Restorer) -> None:
    held_out, data = restorer.held_out, restorer.held_out.data
    menu, covers = page_state.key(f"restored:{held_out.offered.tolist()}"), page_state.key("cover")

    some = spread(len(held_out.offered), 20)

    def choose(click: dict[str, int]) -> None:
        st.session_state[menu], choices.photo = int(some[click["tile"]]), None

    def take(upload: Upload) -> None:
        choices.photo = upload.name, photo_columns(upload, data)

    def change(**values: Any) -> None:
        vars(choices).update(values)

    st.session_state[covers] = choices.cover
    controls = st.container(horizontal=True, vertical_alignment="center")
    offered = Gallery(
        "Click a face: none of these was in the fit",
        images(data, held_out.faces[:, some], step_for(data, 80)),
        height=56,
        columns=len(some),
    )
    draw(page_state, "unseen", [offered], on_click=choose)
    with controls:
        st.segmented_control(
            "Cover",
            [*COVERS, _DRAWN],
            key=covers,
            required=True,
            label_visibility="collapsed",
            on_change=lambda: change(cover=st.session_state[covers]),
        )
        st.button(
            "Clear",
            help="Takes the cover off, to drag boxes of your own.",
            on_click=lambda: change(cover=_DRAWN, boxes=[]),
        )
        st.button("Play again", on_click=lambda: change(plays=choices.plays + 1))
        place = st.selectbox(
            "Face",
            range(len(held_out.offered)),
            format_func=lambda place: _title(held_out, place),
            key=menu,
            label_visibility="collapsed",
            on_change=lambda: change(photo=None),
        )
        with st.popover("Your photo"):
            explanation = "It is cropped and resized like the set, so frame it the same way."
            upload_control("Restore a new photo", "covered photo", explanation, take)

    name, face = choices.photo or (_title(held_out, place), held_out.faces[:, [place]])
    is_drawn = choices.cover == _DRAWN
    cover = boxes_cover(data.image_shape, choices.boxes) if is_drawn else restorer.cover(choices.cover)
    revision = str(hash((choices.job_id, face.tobytes(), cover.tobytes(), choices.plays)))
    try:
        *lead_up, last = _stages(restorer, name, face, cover)
        verdict = _verdict(restorer, cover)
    except InputError as error:
        status = {"state": "done", "headline": str(error), "progress": 0}
        lead_up, last, verdict = [], Stage([[_to_cover(restorer, face, cover)], []], 0, status), ""
    drag = show(
        "faces:restore",
        *last.columns,
        widths=(3, 7),
        iteration=last.iteration,
        status=last.status,
        revision=revision,
        lead_up=lead_up,
        seconds=_SECONDS,
    )
    st.caption(f"{verdict} {plain(_left_out(held_out))} {_HOW}")
    if data.credit:
        st.caption(plain(data.credit))
    if drag:
        box = drag["from_x"], drag["from_y"], drag["x"], drag["y"]
        change(cover=_DRAWN, boxes=[*choices.boxes * is_drawn, box])
        st.rerun()


def _title(held_out: HeldOut, place: int) -> str:
    number, titles = held_out.offered[place], held_out.data.titles
    return titles[number] if titles else f"Image {number + 1}"


def _left_out(held_out: HeldOut) -> str:
    data, count = held_out.data, counted(len(held_out.left_out), "image")
    if not held_out.by_label:
        return f"The fit left out {count}, but it may have seen other pictures of the same people."
    labels = list(dict.fromkeys(data.labels[number] for number in held_out.left_out))
    return f"The fit left out {count}: all those of {listed(labels)}."


def _verdict(restorer: Restorer, cover: Array) -> str:
    parts, mean = restorer.scores(cover)
    return (
        f"**With this cover the parts beat the mean face on {(parts < mean).sum()} of "
        f"{counted(len(parts), 'unseen face')}**, with a mean error of {parts.mean():.1%} against {mean.mean():.1%}."
    )


def _to_cover(restorer: Restorer, face: Array, cover: Array) -> Panel:
    picture = covered(images(restorer.held_out.data, face)[0], cover)
    gallery = Gallery("", picture[None], ["Drag to cover a part"], height=_FACE_HEIGHT)
    return {**panel("covered", gallery), "draggable": True}


def _stages(restorer: Restorer, name: str, face: Array, cover: Array) -> list[Stage]:
    data, history = restorer.held_out.data, list(restorer.weights(face, cover))
    errors = np.concatenate([restorer.errors(face, cover, H) for H in history])
    by_mean, mean_error = restorer.filled(face, cover, None), restorer.errors(face, cover, None)[0]
    heaviest = largest(restorer.shares(cover, history[-1][:, 0]), _PARTS_SHOWN).tolist()
    tiles = part_images(data, restorer.W[:, heaviest or [0]], step_for(data, 10 * _PARTS_SHOWN))
    to_cover, stages = _to_cover(restorer, face, cover), []
    for done, H in enumerate(history):
        is_last, shares = done == ITERATIONS, restorer.shares(cover, H[:, 0])
        faces = Gallery(
            "",
            images(data, np.hstack([restorer.filled(face, cover, H), by_mean, face])),
            [
                f"From the parts: {errors[done]:.1%} off",
                f"From the mean face: {mean_error:.1%} off",
                "The truth",
            ],
            height=_FACE_HEIGHT,
            columns=3,
        )
        parts = Gallery(
            "The parts that fill most of it, and their shares",
            tiles,
            [percent(shares[k]) for k in heaviest],
            [colour(k) for k in heaviest],
            height=_LOWER_HEIGHT - 10,
            columns=_PARTS_SHOWN,
        )
        status = {
            "state": "done" if is_last else "running",
            "headline": f"Error on the hidden pixels: {errors[done]:.1%}, against {mean_error:.1%} for the mean face",
            "detail": f"{name}, not in the fit · iteration {done} of {ITERATIONS}",
            "progress": done / ITERATIONS,
        }
        left = [to_cover, panel("misses", _curve(errors, done, mean_error))]
        right = [panel("restored", faces, is_last), panel("filling", parts, is_last)]
        stages.append(Stage([left, right], done, status))
    return stages


def _curve(errors: Array, done: int, mean_error: float) -> Chart:
    lines = [
        Line("Parts", np.arange(done + 1), 100 * errors[: done + 1], colour(0)),
        Line(
            "Mean face", np.arange(ITERATIONS + 1), np.full(ITERATIONS + 1, 100 * mean_error), NEUTRAL, True
        ),
    ]
    top = 200 * max(errors[-1], mean_error, 1e-3)
    across, up = Axis("Iteration", (0, ITERATIONS)), Axis("% of white", (0, top))
    return Chart("Root mean square error", lines, across, up, _LOWER_HEIGHT, legend=True)
