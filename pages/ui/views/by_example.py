"""The controls that separate a recording by examples of its sources. They need no earlier run."""

from pathlib import PurePosixPath

import streamlit as st

from nmfscope.domains.audio.data import AudioData
from nmfscope.domains.audio.stems import playable
from nmfscope.errors import InputError
from nmfscope.readers.files import Upload
from nmfscope.studies.separations.by_example import (
    COMPONENTS_EACH,
    Example,
    clip_example,
    known_solos,
    separate_by_example,
    stretch_example,
)
from ui.page_state import PageState
from ui.text import plain
from ui.views.shared import kept_for_data, upload_control


@st.fragment
def example_controls(page_state: PageState) -> None:
    data = page_state.data
    if not isinstance(data, AudioData) or not data.has_input:
        return
    examples: list[Example] = kept_for_data(page_state, "examples", lambda: known_solos(data))
    top = st.container(horizontal=True, vertical_alignment="center")
    problems, (left, middle, right) = st.container(), st.columns((3, 2, 1.4), gap="large")
    with left:
        _mark_stretch(page_state, data, examples)
    with middle:

        def add_clip(upload: Upload) -> None:
            examples.append(clip_example(data, PurePosixPath(upload.name).stem[:40], upload))

        explanation = "A recording of one source alone, at any rate. The file's name becomes the source's."
        upload_control("Or give a clip of it", "example", explanation, add_clip)
    with right:
        explanation = "How many spectra to learn from each example: at least as many as it has notes."
        each = st.number_input("Spectra for each", 1, 32, COMPONENTS_EACH, help=explanation)
        explanation = "Adds a source for whatever has no example. A single example always gets one."
        with_rest = st.checkbox("Other sounds play too", help=explanation)
    with top:
        pressed = st.button(
            "Separate by example", disabled=not examples, type="primary" if examples else "secondary"
        )
        for example in examples:
            st.button(
                f"{plain(example.name)}, {example.X.shape[1] * data.hop / data.rate:.1f} s",
                f"example:{id(example)}",
                "Remove this example.",
                _remove,
                (examples, example),
                icon=":material/close:",
                type="tertiary",
            )
        if not examples:
            st.caption(
                "Show it where each source plays alone, and it pulls those sources out of the whole recording."
            )
    if pressed:
        try:
            with problems, st.spinner("Learning the examples"):
                page_state.show_result(separate_by_example(data, examples, each, with_rest))
        except InputError as error:
            problems.error(plain(error))
        else:
            st.rerun()


def _remove(examples: list[Example], example: Example) -> None:
    examples[:] = [other for other in examples if other is not example]


def _mark_stretch(page_state: PageState, data: AudioData, examples: list[Example]) -> None:
    assert data.waveform is not None
    first = float(data.offset)
    whole = first, first + len(data.waveform) / data.rate
    start, stop = st.slider(
        "A stretch where one source plays alone",
        *whole,
        whole,
        min(0.1, (whole[1] - first) / 10),
        "%.1f s",
        key=page_state.key("stretch"),
        help="Drag the ends; the player below plays just this stretch.",
    )
    stretch = data.waveform[round((start - first) * data.rate) : round((stop - first) * data.rate)]
    st.audio(playable(data, stretch), "audio/wav")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input(
            "Name of the source",
            max_chars=40,
            placeholder="such as voice",
            key=f"example:{len(examples)}:name",
        )
        is_added = st.button("Add this stretch")
    if is_added:
        try:
            examples.append(stretch_example(data, name.strip() or f"source {len(examples) + 1}", start, stop))
        except InputError as error:
            st.error(plain(error))
