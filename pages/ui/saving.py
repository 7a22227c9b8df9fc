"""Naming, saving and opening a run."""

import io

import streamlit as st

from nmfscope.domains.decoding import component_names
from nmfscope.errors import InputError
from nmfscope.plotting.palette import colour
from nmfscope.runs.result import Result, open_run
from ui.exports import download_name, export_controls
from ui.page_state import PageState, Refusal, state_for
from ui.site import DATA_PAGES
from ui.source import take_uploads, uploader_key

_ACROSS = 4


def names_tab(result: Result, page_state: PageState) -> None:
    def rename(component: int, key: str) -> None:
        result.names[component] = " ".join(st.session_state[key].split())

    st.caption("A name shows in every view and export. Leave one empty for its default.")
    for component, name in enumerate(component_names(result.parts())):
        if component % _ACROSS == 0:
            columns = st.columns(_ACROSS)
        key = f"name:{page_state.run_id}:{component}"
        columns[component % _ACROSS].text_input(
            f':color[■]{{foreground="{colour(component)}"}} Component {component + 1}',
            result.names[component],
            max_chars=80,
            key=key,
            placeholder=name,
            on_change=rename,
            args=(component, key),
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

    def opened() -> None:
        for upload in take_uploads(key):
            open_saved(page_state, upload.content)

    folded = st.expander("Open run", key=f"{page_state.kind}:open", on_change="rerun")
    if folded.open:
        folded.file_uploader(
            "A saved run (.nmf)", key=key, on_change=opened, help="Of any kind of data: its page will open."
        )
    if destination := st.session_state.pop("destination", None):
        st.switch_page(destination)


def open_saved(page_state: PageState, content: bytes) -> None:
    try:
        result = open_run(io.BytesIO(content))
        state_for(result.data.kind).show_result(result)
    except InputError as error:
        page_state.refusal = Refusal(None, {}, InputError(str(error)))
        return
    page_state.refusal = None
    if result.data.kind != page_state.kind:
        st.session_state["destination"] = DATA_PAGES[result.data.kind].script
