"""Audio: the choice of separations, each source's components, the piano roll, and the microphone."""

from dataclasses import replace

import streamlit as st

from nmfscope.domains import decoding
from nmfscope.domains.audio import figures
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.decode import names, regrouped
from nmfscope.domains.audio.patterns import pattern_wav
from nmfscope.domains.parts import Parts
from nmfscope.plotting.figures import Gallery, HeatMap, Ridges
from nmfscope.runs.result import Result
from ui.live.figures import panels
from ui.live.panels import Panel
from ui.page_state import PageState, View
from ui.uploads import take_uploads, uploader_key
from ui.views.by_example import TAILORED, example_controls
from ui.views.listening import listen, listen_to_each
from ui.views.shared import begin_exploring, draw, keyed, remembered

_ACROSS = 2


def live(parts: Parts[AudioData], still: bool) -> list[Panel]:
    """Lower than elsewhere, to leave the mixer room above the fold."""
    rows, picture = figures.sources_overview(parts) if parts.data.task else decoding.overview(parts)
    assert isinstance(rows, Ridges) and isinstance(picture, HeatMap | Gallery)
    height = max(170 if parts.data.task else 215, 55 + 12 * len(rows.names))
    return panels(
        [replace(rows, height=height), replace(picture, height=max(135, 350 - height))], still, "parts"
    )


def explore(result: Result, page_state: PageState) -> None:
    parts = result.parts()
    if not parts.data.has_input:
        st.caption("Stems need the recording, and this run was saved without it.")
    draw(page_state, "scores", remembered(page_state, result, "scores", lambda: figures.separation(parts)))
    if parts.data.task:
        each = figures.source_components(parts)
        for first in range(0, len(each), _ACROSS):
            draw(page_state, f"components{first}", *([figure] for figure in each[first : first + _ACROSS]))
    else:
        shown = begin_exploring(result, page_state)
        if parts.lagged:
            _patterns(result, page_state, list(shown))
        draw(page_state, "roll", figures.piano_roll(parts))
    if parts.data.has_input:
        _grouping(result, page_state)


def _patterns(result: Result, page_state: PageState, shown: list[int]) -> None:
    parts = result.parts()
    sounds = remembered(
        page_state, result, "patterns", lambda: [pattern_wav(parts, k) for k in shown], *shown
    )
    every, pictures = names(parts), figures.patterns(parts, shown).tiles
    st.markdown("**Each pattern, played once**", help="A pattern holds no phases, so they are estimated.")
    with st.container(horizontal=True, key="patterns"):
        for k, picture, sound in zip(shown, pictures, sounds, strict=True):
            with st.container(width=240, gap="xsmall"):
                st.markdown(keyed(every[k], k))
                st.image(picture, width=240, output_format="PNG")
                st.audio(sound, "audio/wav")


def _grouping(result: Result, page_state: PageState) -> None:
    key, every = f"{page_state.run_id}:group", names(result.parts())

    def group() -> None:
        chosen, name = st.session_state[f"{key}:components"], st.session_state[f"{key}:name"]
        result.names[:] = regrouped(result.parts(), chosen, name)

    with (
        st.form(key, clear_on_submit=True, border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        st.multiselect(
            "Group components",
            range(len(every)),
            format_func=lambda k: f"{k + 1}. {every[k]}",
            key=f"{key}:components",
            help="Components that belong to one instrument or voice.",
        )
        st.text_input(
            "Into the source",
            key=f"{key}:name",
            max_chars=40,
            placeholder="such as piano",
            width=240,
            help="A new or an existing source; leave it empty to ungroup them.",
        )
        st.form_submit_button("Group", on_click=group)


def microphone(page_state: PageState) -> None:
    key = uploader_key("microphone")

    def recorded() -> None:
        for upload in take_uploads(key):
            page_state.load([replace(upload, name="Microphone.wav")])

    folded = st.expander("Microphone", key="audio:microphone", on_change="rerun")
    if folded.open:
        explanation = "Browsers allow this on localhost and over HTTPS only."
        folded.audio_input(
            "Record a few seconds", sample_rate=22050, key=key, help=explanation, on_change=recorded
        )


VIEW = View(
    "audio",
    "Audio",
    "Split a recording into notes and sources.",
    lambda data: [],  # the mixer shows the spectrogram
    live,
    explore,
    data_controls=microphone,
    above=listen,
    curve_height=385,
    tailor=example_controls,
    tailored=TAILORED,
    compare=listen_to_each,
    tasks=("", "drums", "kit", "speech", "example"),
    free_title="Notes",
)
