"""Taking files from an uploader."""

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from nmfscope.readers.files import Upload


def take_uploads(key: str) -> list[Upload]:
    """An uploader's files. The server's own copies are released, so the uploader needs a new key."""
    value, context = st.session_state.get(key) or [], get_script_run_ctx()
    files = [file for file in (value if isinstance(value, list) else [value]) if hasattr(file, "getvalue")]
    uploads = [Upload(file.name, file.getvalue()) for file in files]
    for file in files:
        if context and hasattr(context.uploaded_file_mgr, "remove_file"):
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)
    st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
    return uploads


def uploader_key(name: str) -> str:
    return f"upload:{name}:{st.session_state.get('uploads', 0)}"
