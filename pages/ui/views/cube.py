"""Hyperspectral cubes: the scene, one pixel's mixture, and the match with reference spectra."""

import streamlit as st

from nmfscope.domains.cube import figures
from nmfscope.runs.result import Result
from ui.bench import Bench, View
from ui.views.shared import begin_exploring, draw, live, preview, remembered


def explore(result: Result, bench: Bench) -> None:
    begin_exploring(result, bench)
    _pixel_inspector(result, bench)
    compared = remembered(bench, result, "comparison", lambda: figures.comparison(result.parts()))
    draw(bench, "references", *([figure] for figure in compared), widths=(3, 2))


@st.fragment
def _pixel_inspector(result: Result, bench: Bench) -> None:
    parts, key = result.parts(), bench.key("pixel")
    (rows, columns), step = parts.data.valid.shape, figures.scene_stride(parts.data)
    row, column = st.session_state.get(key, (rows // 2, columns // 2))
    scene = remembered(bench, result, "scene", lambda: figures.scene(parts))
    if click := draw(bench, "scene", [figures.marked(scene, row // step, column // step)], clickable=True):
        st.session_state[key] = min(click["y"] * step, rows - 1), min(click["x"] * step, columns - 1)
        st.rerun(scope="fragment")
    if inspected := figures.pixel(parts, row, column):
        draw(bench, "pixel", *([figure] for figure in inspected), widths=(3, 1))
    else:
        st.info(f"The pixel at row {row}, column {column} has no data. Click another.")


VIEW = View(
    "cube",
    "Hyperspectral",
    "Unmix a scene into its materials' spectra and maps.",
    "Materials",
    preview,
    live,
    explore,
)
