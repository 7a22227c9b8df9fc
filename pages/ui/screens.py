"""A page's other screens, which use the sidebar's data and settings in their own way."""

import streamlit as st

from ui.page_state import View


def screen_key(view: View) -> str:
    return f"{view.kind}:screen"


def screen_choice(view: View) -> str:
    """The title of the chosen one, or "" for the run."""
    if not view.screens:
        return ""
    st.session_state.setdefault(screen_key(view), "")
    chosen = st.segmented_control(
        "What to do",
        ["", *view.screens],
        format_func=lambda title: title or view.free_title,
        key=screen_key(view),
        required=True,
        label_visibility="collapsed",
    )
    return chosen or ""
