"""Any table: W and H as heat maps."""

import streamlit as st

from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.parts import Parts
from nmfscope.runs.result import Result
from ui.bench import Bench, View
from ui.live.panels import Panel, plot


def preview(data: MatrixData) -> list[Panel]:
    return [plot("x", [{"type": "heatmap", "z": data.X}], {}, title="X", height=500)]


def live(parts: Parts[MatrixData], still: bool) -> list[Panel]:
    return [
        plot(n, [{"type": "heatmap", "z": z}], {}, title=n, height=260)
        for n, z in (("W", parts.W.T), ("H", parts.H))
    ]


def explore(result: Result, bench: Bench) -> None:
    st.caption("")


VIEW = View("matrix", "Matrix", "Any nonnegative table as W times H.", "Components", preview, live, explore)
