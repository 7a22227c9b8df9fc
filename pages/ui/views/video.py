"""Video: the clip, its background and its moving things, playing side by side."""

import streamlit as st

from nmfscope.domains.parts import Parts
from nmfscope.domains.video import export, figures
from nmfscope.domains.video.camera import MOVING_CAMERA
from nmfscope.domains.video.data import VideoData
from nmfscope.runs.result import Result
from ui.exports import download, download_name
from ui.live.film import film, offer_input
from ui.live.panels import Panel
from ui.page_state import PageState, View
from ui.views import shared

_DOWNLOADS = {
    "background.mp4": ("Background", "The empty scene under each frame's light, as an MP4 video."),
    "moving-things.mp4": ("Moving things", "Whatever moves, cut out on grey, as an MP4 video."),
    "masks.mp4": (
        "Masks",
        "White where something moves, as an MP4 video. The Export tab has them as an array.",
    ),
}


def preview(data: VideoData) -> list[Panel]:
    return [film(data)] if data.has_input else []


def live(parts: Parts[VideoData], still: bool) -> list[Panel]:
    return [
        film(parts.data, parts, still, MOVING_CAMERA * parts.data.camera_moves),
        *shared.live(parts, still),
    ]


def keep_playing(page_state: PageState) -> None:
    if isinstance(page_state.data, VideoData):
        offer_input(page_state.data)


def explore(result: Result, page_state: PageState) -> None:
    parts = result.parts()
    shared.begin_exploring(result, page_state)
    files = export.files(parts)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**Download as video**", width="content")
        for name, (label, help) in _DOWNLOADS.items():
            if name in files:
                download(label, files[name], download_name(result, f"-{name}"), help)
    if parts.data.has_input:
        closer = shared.remembered(page_state, result, "details", lambda: figures.details(parts))
        shared.draw(page_state, "details", closer)


VIEW = View(
    "video",
    "Video",
    "Separate the background of a fixed camera from whatever moves.",
    preview,
    live,
    explore,
    data_controls=keep_playing,
    tasks=("background", ""),
    free_title="With all settings",
)
