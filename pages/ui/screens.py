"""A page's other screens, which use the sidebar's data and settings in their own way."""

import streamlit as st

from ui.page_state import View


def screen_choice(view: View) -> str:
    """The title of the chosen one, or "" for the run. It is kept in the link."""
    if not view.screens:
        return ""
    key, titles = f"{view.kind}:screen", {title.lower(): title for title in view.screens}

    def link() -> None:
        if st.session_state[key]:
            st.query_params["view"] = st.session_state[key].lower()
        else:
            st.query_params.pop("view", None)

    st.session_state[key] = titles.get(st.query_params.get("view", ""), "")
    chosen = st.segmented_control(
        "What to do",
        ["", *view.screens],
        format_func=lambda title: title or view.free_title,
        key=key,
        required=True,
        on_change=link,
        label_visibility="collapsed",
    )
    return chosen or ""
