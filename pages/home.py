"""What this is, and where to go."""

from pathlib import Path

import streamlit as st

from ui.history import history_button
from ui.site import DATA_PAGES, LESSONS, SEPARATIONS, Entry

PICTURES = Path(__file__).parent / "pictures"


def cards(heading: str, entries: list[Entry]) -> None:
    st.subheader(heading, anchor=False)
    with st.container(key=f"cards-{heading}"):
        for entry in entries:
            name, link = entry.task or entry.path, {"task": entry.task} if entry.task else None
            with st.container(border=True, gap="xsmall", height="stretch", key=f"card-{heading}-{name}"):
                st.image(str(PICTURES / f"{name}.jpg"), width="stretch")
                st.page_link(entry.script, label=f"**{entry.title}**", query_params=link)
                st.caption(entry.blurb)


with st.container(horizontal=True, vertical_alignment="bottom"):
    st.title("NMF Scope", anchor=False)
    history_button()
st.space("xxsmall")
st.markdown(
    "Nonnegative matrix factorization explains data as a sum of a few parts: the materials in a scene, the "
    "features of a face, the topics of a text, the notes of a tune. Choose a sample or bring your own file, "
    "press Run, and watch the parts emerge."
)

cards("Factorize", list(DATA_PAGES.values()))
cards("Separate", list(SEPARATIONS))
cards("Learn", list(LESSONS))
