"""Hyperspectral cubes: the scene, one pixel's mixture, and the match with reference spectra."""

from dataclasses import replace

import streamlit as st

from nmfscope.domains.cube import figures
from nmfscope.domains.loading import load
from nmfscope.readers.files import Upload
from nmfscope.runs.result import Result
from ui import jobs
from ui.page_state import PageState, View
from ui.views.shared import begin_exploring, draw, kept_for_data, live, preview, remembered, upload_control

_INVITATION = "Click a pixel to see its spectrum, its fit and its mixture"


def explore(result: Result, page_state: PageState) -> None:
    begin_exploring(result, page_state)
    _pixel_inspector(result, page_state)
    compared = remembered(page_state, result, "comparison", lambda: figures.comparison(result.parts()))
    draw(page_state, "references", compared[:1], compared[1:], widths=(3, 2))
    if page_state.source is not None:
        _reference_upload(result, page_state)


@st.fragment
def _pixel_inspector(result: Result, page_state: PageState) -> None:
    parts = result.parts()
    (rows, columns), step = parts.data.valid.shape, figures.scene_stride(parts.data)
    chosen = kept_for_data(page_state, "pixel", lambda: [rows // 2, columns // 2])
    scene = remembered(page_state, result, "scene", lambda: figures.scene(parts, _INVITATION))

    def move(click: dict[str, int]) -> None:
        chosen[:] = min(click["y"] * step, rows - 1), min(click["x"] * step, columns - 1)

    def type_in(axis: int, key: str) -> None:
        chosen[axis] = st.session_state[key]

    row, column = chosen
    draw(page_state, "scene", [figures.marked(scene, row // step, column // step)], on_click=move)
    with st.container(horizontal=True):
        for axis, (name, length) in enumerate([("Row", rows), ("Column", columns)]):
            key = page_state.key(f"pixel:{name}")
            st.session_state[key] = chosen[axis]
            st.number_input(name, 0, length - 1, key=key, on_change=type_in, args=(axis, key), width=140)
    if inspected := figures.pixel(parts, row, column):
        draw(page_state, "pixel", *([figure] for figure in inspected), widths=(3, 1))
    else:
        st.info(f"The pixel at row {row}, column {column} has no data. Click another.")


def _reference_upload(result: Result, page_state: PageState) -> None:
    def compare(upload: Upload) -> None:
        """The cube is read again with them, and the run stays."""
        options = {**page_state.options, "reference": upload}
        data = replace(load(page_state.source, page_state.kind, **options), X=result.data.X)
        page_state.take(data, page_state.source, options, rank=None)
        if (run := page_state.run()) and jobs.is_mine(run):
            run.describe_as(data, options)
        else:
            page_state.show_result(replace(result, data=data))

    explanation = (
        "CSV, XLSX, MAT or NPY with a spectrum in each column; with wavelengths, they are resampled."
    )
    with st.container(width=520):
        upload_control("Compare with your own reference spectra", "references", explanation, compare)


VIEW = View(
    "cube",
    "Hyperspectral",
    "Unmix a scene into its materials' spectra and maps.",
    preview,
    live,
    explore,
)
