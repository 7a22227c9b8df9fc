"""The controls of how a source is read. Each takes effect as soon as it is changed."""

from dataclasses import Field
from typing import Any

import streamlit as st

from nmfscope.domains.registry import KINDS
from nmfscope.runs.described import as_text
from ui.page_state import PageState
from ui.text import plain
from ui.uploads import take_uploads, uploader_key


def reading_controls(page_state: PageState, source: Any, options: dict[str, Any], key: str) -> None:
    # What was refused may be a table.
    is_table = not page_state.has_source(source) or bool(page_state.data and page_state.data.reading)
    for option in KINDS[page_state.kind].options.offered(is_table):
        _control(page_state, source, options, option, f"{key}:{option.name}")


def _control(
    page_state: PageState, source: Any, options: dict[str, Any], option: Field[Any], key: str
) -> None:
    about, value = option.metadata, options.get(option.name, option.default)

    def change_to(new: Any) -> None:
        # Another control may have changed since the last pass. A refused change is shown beside its refusal.
        asked = page_state.request
        chosen = {**(asked[1] if asked and asked[0] is source else options), option.name: new}
        if new in ("", "auto", None, option.default):
            del chosen[option.name]
        page_state.load(source, **chosen)

    shared = {"label": about["label"], "help": about["help"]}
    if about["control"] in ("file", "files"):
        uploader = uploader_key(key)
        st.file_uploader(
            accept_multiple_files=about["control"] == "files",
            key=uploader,
            on_change=lambda: change_to(take_uploads(uploader) or value),
            **shared,
        )
        if value:
            label, icon = plain(as_text(value)), ":material/close:"
            st.button(label, f"{key}:remove", "Remove this.", change_to, (None,), icon=icon)
        return
    shared |= {"key": key, "on_change": lambda: change_to(st.session_state[key])}
    if about["control"] == "flag":
        _show(key, bool(value))
        st.checkbox(**shared)
    elif about["control"] == "select":
        allowed = [*(["auto"] if option.default is None else []), *about["allowed"]]
        _show(key, value if value in allowed else allowed[0])
        st.selectbox(options=allowed, **shared)
    else:
        hint = as_text(option.default) or (about["example"] and f"such as {about['example']}") or "auto"
        _show(key, as_text(options.get(option.name)))
        st.text_input(placeholder=hint, **shared)


def _show(key: str, value: Any) -> None:
    """The controls keep their keys, and with them the focus, while the data is read again."""
    if st.session_state.get(key) != value:
        st.session_state[key] = value
