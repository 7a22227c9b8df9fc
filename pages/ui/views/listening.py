"""The Audio page's mixer, and what its buttons ask of the server."""

from typing import Any

import streamlit as st

from nmfscope.domains.audio import playback
from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.decode import sources
from nmfscope.domains.audio.stems import Separator, wav
from nmfscope.domains.writing import slug
from nmfscope.errors import InputError
from nmfscope.runs.result import Result
from nmfscope.studies.side_by_side import SideBySide
from ui.exports import download_name
from ui.live.mixer import mixer
from ui.live.mount import media_url, show
from ui.live.panels import versions
from ui.page_state import PageState
from ui.text import plain
from ui.views.by_example import add_stretch, marked_stretches
from ui.views.shared import kept_for_data, remembered

_ALONE, _ABOVE_A_RUN = 300, 150  # the spectrogram's height


def listen(page_state: PageState, has_run: bool, result: Result | None) -> None:
    data = page_state.data
    if not isinstance(data, AudioData) or not data.has_input:
        return
    if result:
        heard = remembered(page_state, result, "playback", lambda: playback.of_sources(result.parts()))
    else:
        heard = kept_for_data(page_state, "playback", lambda: playback.of_mix(data))

    def act(action: dict[str, Any]) -> None:
        try:
            if action["type"] == "example":
                add_stretch(page_state, data, action["name"], action["start"], action["stop"])
            elif action["type"] == "download":
                st.session_state["mixer:download"] = result and _remix(result, heard, action)
            else:
                segment = (
                    "all" if action["type"] == "whole" else f"{action['start']:.2f}-{action['stop']:.2f}"
                )
                page_state.load(page_state.source, **{**page_state.options, "segment": segment})
        except InputError as error:
            st.session_state["mixer:refusal"] = str(error)

    mixer(
        "mixer",
        data,
        heard,
        height=_ABOVE_A_RUN if has_run else _ALONE,
        marks=marked_stretches(page_state),
        can_cut=page_state.source is not None,
        download=st.session_state.pop("mixer:download", None),
        on_action=act,
    )
    if refusal := st.session_state.pop("mixer:refusal", None):
        st.error(plain(refusal))


def listen_to_each(side: SideBySide, page_state: PageState) -> None:
    if not all(parts.data.has_input for parts in side.parts):
        st.caption("Listening needs the recording, and one of these runs was saved without it.")
        return
    offered = side.in_common(sources)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox(
            "Listen to", list(offered), width=260, help="A part or a source, as each run has it."
        )
        runs = offered[name]
        asked = [(id(side.runs[run].result), some) for run, some in runs.items()]
        if st.session_state.get("versions", (None,))[0] != asked:
            made = [playback.of_components(side.parts[run], some, len(runs)) for run, some in runs.items()]
            st.session_state["versions"] = asked, made, side  # which keeps the results' ids their own
        made = st.session_state["versions"][1]
        urls = [media_url(sound, "audio/wav", f"versions:{place}") for place, (sound, _) in enumerate(made)]
        labels = [f"{letter}: {side.runs[run].label}" for letter, run in zip("ABCD", runs, strict=False)]
        with st.container():
            show("versions", [versions("versions", labels, urls)])
    for note in {note for _, note in made if note}:
        st.caption(note)


def _remix(result: Result, heard: playback.Playback, action: dict[str, Any]) -> tuple[str, bytes]:
    if len(action["gains"]) != len(heard.tracks):
        raise InputError("The sources have changed meanwhile. Press the button again.")
    separator, place = Separator(result.parts()), action["track"]
    sound = separator.remix([track.components for track in heard.tracks], action["gains"])
    name = "remix" if place is None else slug(heard.tracks[place].name) or place + 1
    return download_name(result, f"-{name}.wav"), wav(sound, separator.data.rate)
