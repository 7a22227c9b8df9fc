"""Audio: a mixer for the sources, the piano roll, and the microphone."""

from dataclasses import replace
from functools import partial

import streamlit as st

from nmfscope.domains.audio import figures
from nmfscope.domains.audio.decode import names, regrouped, sources
from nmfscope.domains.audio.stems import Separator, audible, playable
from nmfscope.domains.writing import slug
from nmfscope.runs.result import Result
from ui.exports import download, download_name
from ui.page_state import PageState, View
from ui.source import take_uploads, uploader_key
from ui.views.by_example import example_controls
from ui.views.shared import begin_exploring, draw, keyed, live, preview, remembered

_ACROSS = 3
_PLAYER_SAMPLES = 24_000_000  # in all the players together; the other sources are heard by soloing them
_MOST_SOURCES = 48


def explore(result: Result, page_state: PageState) -> None:
    parts = result.parts()
    begin_exploring(result, page_state)
    if parts.data.has_input:
        _mixer(result, page_state)
        _grouping(result, page_state)
    else:
        st.caption("Stems need the recording, and this run was saved without it.")
    draw(page_state, "scores", remembered(page_state, result, "scores", lambda: figures.separation(parts)))
    draw(page_state, "roll", figures.piano_roll(parts))
    if parts.data.has_input:
        with st.expander("Separate by example"):
            example_controls(page_state)


@st.fragment
def _mixer(result: Result, page_state: PageState) -> None:
    parts = result.parts()
    data, groups = parts.data, sources(parts)
    separator = remembered(page_state, result, "separator", lambda: Separator(parts))

    def player(slot: str, components: tuple[int, ...]) -> None:
        sound = remembered(
            page_state, result, slot, lambda: playable(data, separator.stem(components)), components
        )
        st.audio(sound, "audio/wav")

    top, states = st.container(horizontal=True, vertical_alignment="center", key="remix"), []
    for place, (name, components) in enumerate(groups[:_MOST_SOURCES]):
        if place % _ACROSS == 0:
            columns = st.columns(_ACROSS)
        with columns[place % _ACROSS].container(border=True, gap="xsmall", key=f"source-{place}"):
            with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
                size = f" ({len(components)})" if len(components) > 1 else ""
                st.markdown(keyed(name + size, components[0]), width="stretch")
                key = f"{page_state.run_id}:source:{components}"
                states.append(
                    st.segmented_control(
                        "In the remix", ("Solo", "Mute"), key=key, label_visibility="collapsed"
                    )
                )
                file = download_name(result, f"-{slug(name) or place + 1}.wav")
                st.download_button(
                    "WAV",
                    partial(separator.wav, components),
                    file,
                    "audio/wav",
                    f"{key}:wav",
                    on_click="ignore",
                    type="tertiary",
                    icon=":material/download:",
                )
            if (place + 1) * separator.waveform.size <= _PLAYER_SAMPLES:
                player(f"source:{place}", tuple(components))
    if hidden := len(groups) - len(states):
        st.caption(f"{hidden} more sources are in the remix. Group components to bring them into view.")
        states += [None] * hidden
    heard = audible(groups, [state == "Solo" for state in states], [state == "Mute" for state in states])
    with top:
        explanation = (
            "Solo or mute the sources below. All players share one gain, so quiet sources sound quiet."
        )
        st.markdown("**Remix**", help=explanation, width="content")
        player("remix", heard)
        download("Download the remix", partial(separator.wav, heard), download_name(result, "-remix.wav"))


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
    "Components",
    preview,
    live,
    explore,
    data_controls=microphone,
    before_run=example_controls,
    tasks=("", "drums", "kit", "speech"),
    free_title="Notes",
)
