"""Downloads of a result: the same files that `nmfscope run` writes."""

import mimetypes
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import streamlit as st

from nmfscope.domains.writing import slug
from nmfscope.export.bundle import bundle_files, zipped
from nmfscope.runs.result import Result
from ui.page_state import PageState


def download_name(result: Result, ending: str) -> str:
    return f"{slug(result.data.name) or 'run'}-rank-{len(result.H)}{ending}"


def download(
    label: str, make: Callable[[], bytes], name: str, help: str | None = None, primary: bool = False
) -> None:
    """A button whose file is made only when it is pressed."""
    kind = mimetypes.guess_type(name)[0] or "application/octet-stream"
    st.download_button(
        label, make, name, kind, help=help, on_click="ignore", type="primary" if primary else "secondary"
    )


@st.fragment
def export_controls(result: Result, page_state: PageState) -> None:
    # The files are made later, in another thread: they get the names as they are now.
    files = bundle_files(replace(result, names=list(result.names)), page_state.source, page_state.options)
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown("**Files**")
        with st.container(horizontal=True):
            everything = f"A zip of all {len(files)} files, as the command nmfscope run writes them."
            download(
                "Download everything", partial(zipped, files), download_name(result, ".zip"), everything, True
            )
            page = "One HTML page with every figure, which opens anywhere and fetches nothing."
            download("Download the report", files["report.html"], download_name(result, "-report.html"), page)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            others = sorted(
                set(files) - {"report.html"}, key=lambda name: ("/" in name, not name.endswith(".csv"), name)
            )
            chosen = st.selectbox(
                "Or a single file", others, help="Tables are CSV; factors.npz holds W and H."
            )
            download("Download", files[chosen], download_name(result, "-" + chosen.rpartition("/")[2]))
    with right:
        st.markdown("**To reproduce this run in Python**")
        st.code(files["reproduce.py"]().decode(), "python", wrap_lines=True)
