"""Documents: a topic's words and documents, a document's mixture, and topics by year and label."""

import streamlit as st

from nmfscope.domains.documents import figures
from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.documents.parts import RELEVANCE, excerpt, names
from nmfscope.domains.parts import Parts
from nmfscope.runs.result import Result
from ui.bench import Bench, View
from ui.views.shared import begin_exploring, draw, live, pick_sample, preview, remembered


def explore(result: Result, bench: Bench) -> None:
    parts, shown = result.parts(), begin_exploring(result, bench)
    _one_topic(parts, bench)
    trends = remembered(bench, result, "trends", lambda: figures.trends(parts, shown), shown[0])
    draw(bench, "trends", *([figure] for figure in trends))
    _one_document(parts, bench)


@st.fragment
def _one_topic(parts: Parts[DocumentsData], bench: Bench) -> None:
    left, right = st.columns((1, 2), gap="large")
    with left:
        topic = pick_sample(
            "Topic", names(parts), f"{bench.run_id}:topic", "Whose words and documents to show."
        )
        relevance = st.slider(
            "Words: distinctive (0) to frequent (1)", 0.0, 1.0, RELEVANCE, 0.05, key="relevance",
            help="At 1, the topic's most frequent words; towards 0, those that other topics lack. Bars show frequency.",
            persist_state="session",
        )  # fmt: skip
        draw(bench, "words", [figures.topic_words(parts, topic, relevance)])
    with right:
        draw(bench, "documents", [figures.documents_of(parts, topic, 8)])


@st.fragment
def _one_document(parts: Parts[DocumentsData], bench: Bench) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        document = pick_sample("Document", parts.data.titles, bench.key("document"), "Whose mixture to show.")
        st.text(excerpt(parts.data, document))
    with right:
        draw(bench, "mixture", [figures.mixture(parts, document)])


VIEW = View("documents", "Documents", "Find the topics of a corpus.", "Topics", preview, live, explore)
