"""Documents: a topic's words and documents, a document's mixture, and topics by year and label."""

import streamlit as st

from nmfscope.domains.documents import figures
from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.documents.decode import RELEVANCE, excerpt, names
from nmfscope.domains.documents.options import with_stop_word
from nmfscope.domains.parts import Parts
from nmfscope.runs.result import Result
from ui.page_state import PageState, View
from ui.views.shared import begin_exploring, draw, live, pick_sample, preview, remembered


def explore(result: Result, page_state: PageState) -> None:
    parts, shown = result.parts(), begin_exploring(result, page_state)
    _one_topic(parts, page_state)
    trends = remembered(page_state, result, "trends", lambda: figures.trends(parts, shown), shown[0])
    draw(page_state, "trends", *([figure] for figure in trends))
    _one_document(parts, page_state)


@st.fragment
def _one_topic(parts: Parts[DocumentsData], page_state: PageState) -> None:
    left, right = st.columns((1, 2), gap="large")
    with left:
        topic = pick_sample(
            "Topic", names(parts), f"{page_state.run_id}:topic", "Whose words and documents to show."
        )
        relevance = st.slider(
            "Words: distinctive (0) to frequent (1)",
            0.0,
            1.0,
            RELEVANCE,
            0.05,
            key="relevance",
            help="At 1, the topic's most frequent words; towards 0, those that other topics lack. Bars show frequency.",
            persist_state="session",
        )
        draw(page_state, "words", [figures.topic_words(parts, topic, relevance)])
    with right:
        draw(page_state, "documents", [figures.documents_of(parts, topic, 8)])


@st.fragment
def _one_document(parts: Parts[DocumentsData], page_state: PageState) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        document = pick_sample(
            "Document", parts.data.titles, page_state.key("document"), "Whose mixture to show."
        )
        st.text(excerpt(parts.data, document))
    with right:
        draw(page_state, "mixture", [figures.mixture(parts, document)])


def drop_word(page_state: PageState, word: str) -> None:
    longer = with_stop_word(page_state.options.get("stop_words", ""), word)
    page_state.load(page_state.source, **{**page_state.options, "stop_words": longer})
    page_state.wants_run = True
    st.rerun()


VIEW = View("documents", "Documents", "Find the topics of a corpus.", preview, live, explore, drop=drop_word)
