"""What this is, and where to go."""

from pathlib import Path

import streamlit as st

from ui.site import DATA_PAGES, LESSONS, Entry

PICTURES = Path(__file__).parent / "pictures"


def cards(heading: str, entries: list[Entry]) -> None:
    st.subheader(heading, anchor=False)
    with st.container(key=f"cards-{len(entries)}"):
        for entry in entries:
            with st.container(border=True, gap="xsmall", height="stretch", key=f"card-{entry.path}"):
                st.image(str(PICTURES / f"{entry.path}.jpg"), width="stretch")
                st.page_link(entry.script, label=f"**{entry.title}**")
                st.caption(entry.blurb)


st.title("NMF Scope", anchor=False)
st.space("xxsmall")
st.markdown(
    "Nonnegative matrix factorization explains data as a sum of a few parts: the materials in a scene, the "
    "features of a face, the topics of a text, the notes of a tune. Choose a sample or bring your own file, "
    "press Run, and watch the parts emerge."
)
cards("Factorize", list(DATA_PAGES.values()))
cards("Learn", list(LESSONS))
