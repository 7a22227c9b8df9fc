"""The examples that a recording is separated by: stretches marked in the mixer, and clips."""

from pathlib import PurePosixPath

import streamlit as st

from nmfscope.domains.audio.data import AudioData
from nmfscope.readers.files import Upload
from nmfscope.studies.separations import by_example
from nmfscope.studies.separations.by_example import Example
from nmfscope.studies.separations.task import Task
from ui.page_state import PageState
from ui.task_controls import choose_task
from ui.text import plain
from ui.views.shared import upload_control

_TASK = by_example.TASK.name


def _examples(page_state: PageState) -> list[Example]:
    """They belong to the recording, and outlast another segment or window."""
    data = page_state.data
    assert isinstance(data, AudioData)
    origin = data if page_state.source is None else page_state.source, page_state.options.get("solos")
    if st.session_state.get("examples", (None,))[0] != origin:
        st.session_state["examples"] = origin, by_example.known_solos(data)
    return st.session_state["examples"][1]


def _tidy(name: str, examples: list[Example]) -> str:
    return " ".join(name.replace(":", " ").split())[:40] or f"source {len(examples) + 1}"


def add_stretch(page_state: PageState, data: AudioData, name: str, start: float, stop: float) -> None:
    examples = _examples(page_state)
    examples.append(by_example.stretch_example(data, _tidy(name, examples), start, stop))
    if page_state.task != _TASK:
        choose_task(page_state, _TASK, keep_sample=True)


def marked_stretches(page_state: PageState) -> list[tuple[str, float, float]]:
    examples = _examples(page_state) if page_state.task == _TASK else []
    return [(each.name, each.start, each.start + each.seconds) for each in examples if each.start is not None]


def example_controls(task: Task, page_state: PageState) -> Task:
    if task.name != _TASK:
        return task
    examples = _examples(page_state)

    def add_clip(upload: Upload) -> None:
        examples.append(by_example.clip_example(_tidy(PurePosixPath(upload.name).stem, examples), upload))

    st.markdown("Examples", help="Drag on the spectrogram where a source plays alone, and name it.")
    with st.container(horizontal=True, gap="xsmall", key="examples-list"):
        for example in examples:
            label, key = f"{plain(example.name)}, {example.seconds:.1f} s", f"example:{id(example)}"
            st.button(
                label, key, "Remove this example.", _remove, (examples, example), icon=":material/close:"
            )
        if not examples:
            st.caption("None yet. Drag on the spectrogram where a source plays alone, or give a clip of it.")
    with st.expander("Clips and settings"):
        explanation = "A recording of one source alone, at any rate. The file's name becomes the source's."
        upload_control("A clip of a source", "example", explanation, add_clip)
        explanation = "How many spectra to learn from each source's examples: about as many as it has notes."
        each = st.number_input("Spectra for each", 1, 32, by_example.COMPONENTS_EACH, help=explanation)
        explanation = "Adds a source for whatever has no example. A single example always gets one."
        with_rest = st.checkbox("Other sounds play too", help=explanation)
    chosen, run = (tuple(examples), each, with_rest), page_state.run()
    # What the controls held when a run was first seen is what it began with.
    if st.session_state.get("examples:used", (None,))[0] != page_state.run_id:
        st.session_state["examples:used"] = page_state.run_id, chosen
    if run and run.plan.data.task == _TASK and st.session_state["examples:used"][1] != chosen:
        st.caption(":orange[The examples have changed since this run. Press Run to apply.]")
    return by_example.task_from(*chosen)


def _remove(examples: list[Example], example: Example) -> None:
    if example in examples:
        examples.remove(example)
