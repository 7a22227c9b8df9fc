"""The examples that a recording is separated by: stretches marked in the mixer, and clips."""

import re
from pathlib import PurePosixPath

import streamlit as st

from nmfscope.domains.audio.data import AudioData
from nmfscope.readers.files import Upload
from nmfscope.runs.link import SWITCH
from nmfscope.solvers.algorithm import Parameter
from nmfscope.studies.separations import by_example
from nmfscope.studies.separations.by_example import Example
from nmfscope.studies.separations.task import Task
from ui.method_picker import parameter_control
from ui.page_state import PageState
from ui.task_controls import choose_task
from ui.text import plain
from ui.views.shared import upload_control

_TASK = by_example.TASK.name
_SPECTRA = "How many spectra to learn from each source's examples: about as many as it has notes."
TAILORED = {
    "spectra": Parameter("Spectra for each", _SPECTRA, by_example.COMPONENTS_EACH, 1, 32, whole=True),
    "rest": SWITCH,
}


def _examples(page_state: PageState) -> tuple[Example, ...]:
    """They belong to the recording, and outlast another segment or window."""
    data = page_state.data
    assert isinstance(data, AudioData)
    origin = data if page_state.source is None else page_state.source, page_state.options.get("solos")
    if page_state.tailoring.get("examples of") != origin:
        page_state.tailoring |= {"examples of": origin, "examples": tuple(by_example.known_solos(data))}
    return page_state.tailoring["examples"]


def _add(page_state: PageState, example: Example) -> None:
    page_state.tailoring["examples"] = (*_examples(page_state), example)


def _remove(page_state: PageState, example: Example) -> None:
    page_state.tailoring["examples"] = tuple(each for each in _examples(page_state) if each is not example)


def _tidy(name: str, examples: tuple[Example, ...]) -> str:
    return " ".join(re.sub("[:,=]", " ", name).split())[:40] or f"source {len(examples) + 1}"


def add_stretch(page_state: PageState, data: AudioData, name: str, start: float, stop: float) -> None:
    _add(page_state, by_example.stretch_example(data, _tidy(name, _examples(page_state)), start, stop))
    if page_state.task != _TASK:
        choose_task(page_state, _TASK, keep_sample=True)


def marked_stretches(page_state: PageState) -> list[tuple[str, float, float]]:
    examples = _examples(page_state) if page_state.task == _TASK else ()
    return [(each.name, each.start, each.start + each.seconds) for each in examples if each.start is not None]


def example_controls(task: Task, page_state: PageState) -> Task:
    if task.name != _TASK:
        return task
    examples = _examples(page_state)

    def add_clip(upload: Upload) -> None:
        _add(page_state, by_example.clip_example(_tidy(PurePosixPath(upload.name).stem, examples), upload))

    st.markdown("Examples", help="Drag on the spectrogram where a source plays alone, and name it.")
    with st.container(horizontal=True, gap="xsmall", key="examples-list"):
        for example in examples:
            label, key = f"{plain(example.name)}, {example.seconds:.1f} s", f"example:{id(example)}"
            st.button(
                label, key, "Remove this example.", _remove, (page_state, example), icon=":material/close:"
            )
        if not examples:
            st.caption("None yet. Drag on the spectrogram where a source plays alone, or give a clip of it.")
    key, tailoring = f"examples:{page_state.settings_version}", page_state.tailoring
    with st.expander("Clips and settings"):
        explanation = "A recording of one source alone, at any rate. The file's name becomes the source's."
        upload_control("A clip of a source", "example", explanation, add_clip)
        each = parameter_control(
            f"{key}:each", TAILORED["spectra"], tailoring.get("spectra", by_example.COMPONENTS_EACH)
        )
        explanation = "Adds a source for whatever has no example. A single example always gets one."
        with_rest = st.checkbox(
            "Other sounds play too", tailoring.get("rest", False), f"{key}:rest", explanation
        )
    solos = ", ".join(f"{name}={start:.2f}-{stop:.2f}" for name, start, stop in marked_stretches(page_state))
    tailoring |= {"spectra": each, "rest": with_rest, "solos": solos}
    run = page_state.run()
    began_with = run.tailoring if run and run.plan.data.task == _TASK else {}
    if any(began_with.get(name, tailoring[name]) != tailoring[name] for name in ("examples", *TAILORED)):
        st.caption(":orange[The examples have changed since this run. Press Run to apply.]")
    return by_example.task_from(examples, each, with_rest)
