"""Naming, saving and opening a run."""

import io
from pathlib import PurePosixPath

import streamlit as st

from nmfscope.domains.decoding import component_names
from nmfscope.errors import InputError
from nmfscope.readers.files import Upload
from nmfscope.runs.result import Result, open_run
from ui.exports import download_name, export_controls
from ui.history import LONGEST_TITLE, go_to
from ui.page_state import PageState, Refusal, state_for
from ui.uploads import take_uploads, uploader_key
from ui.views.shared import keyed

_ACROSS = 4


def names_tab(result: Result, page_state: PageState) -> None:
    def rename(component: int, key: str) -> None:
        result.names[component] = " ".join(st.session_state[key].split())

    st.caption("A name shows in every view and export. Leave one empty for its default.")
    for component, name in enumerate(component_names(result.parts())):
        if component % _ACROSS == 0:
            columns = st.columns(_ACROSS)
        key = f"name:{page_state.run_id}:{component}"
        cell = columns[component % _ACROSS].container(gap="xxsmall")
        cell.markdown(keyed(f"Component {component + 1}", component))
        cell.text_input(
            f"Component {component + 1}",
            result.names[component],
            max_chars=80,
            key=key,
            placeholder=name,
            on_change=rename,
            args=(component, key),
            label_visibility="collapsed",
        )


def export_tab(result: Result, page_state: PageState) -> None:
    def saved() -> bytes:
        return result.to_bytes(with_data)

    with st.container(horizontal=True, vertical_alignment="center"):
        button = st.container(width="content")
        with_data = st.checkbox(
            "Include the data",
            result.data.has_input,
            disabled=not result.data.has_input,
            help="The file is then larger, and the run can be continued from it.",
        )
        button.download_button(
            "Save run", saved, download_name(result, ".nmf"), "application/zip", on_click="ignore"
        )
    export_controls(result, page_state)


def open_run_control(page_state: PageState) -> None:
    key = uploader_key(f"{page_state.kind}:saved")

    folded = st.expander("Open run", key=f"{page_state.kind}:open", on_change="rerun")
    if folded.open:
        folded.file_uploader(
            "A saved run (.nmf)",
            accept_multiple_files=True,
            key=key,
            on_change=lambda: open_saved(page_state, take_uploads(key)),
            help="Of any kind of data: its page will open. Several go into your history.",
        )


def open_saved(page_state: PageState, files: list[Upload]) -> None:
    refusals = []
    for file in files:
        try:
            result = open_run(io.BytesIO(file.content))
            state_for(result.data.kind).show_result(result, PurePosixPath(file.name).stem[:LONGEST_TITLE])
            go_to(result.data.kind)
        except InputError as error:
            refusals.append(f"{file.name}: {error}")
    page_state.refusal = Refusal(None, {}, InputError(" ".join(refusals))) if refusals else None
