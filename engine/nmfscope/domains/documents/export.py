"""Topics' words and documents' mixtures as CSV and for pandas."""

from functools import partial
from typing import Any

from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.documents.decode import RELEVANCE, names, word_scores
from nmfscope.domains.measures import largest, mixtures
from nmfscope.domains.parts import Parts
from nmfscope.domains.tabulating import by_sample
from nmfscope.domains.writing import Files, csv_table
from nmfscope.plotting.shading import ratio
from nmfscope.solvers.algorithm import Parameter


def topic_words(parts: Parts[DocumentsData]) -> bytes:
    """Each topic's column sums to 1."""
    return csv_table(["word", *names(parts)], [parts.data.vocabulary], ratio(parts.W, parts.W.sum(axis=0)))


def document_topics(parts: Parts[DocumentsData]) -> bytes:
    """Each document's row sums to 1."""
    data = parts.data
    known = {"document": data.titles, "label": data.labels, "year": data.years}
    known = {heading: values for heading, values in known.items() if values}
    return csv_table([*known, *names(parts)], list(known.values()), mixtures(parts).T)


def top_words(parts: Parts[DocumentsData], count: int = 10, relevance: float = RELEVANCE) -> Any:
    """A Series with a list of words for each topic. `relevance` 1 ranks by frequency, and 0 by being its own."""
    import pandas as pd

    count = Parameter("", "", 10, low=1, whole=True).checked("The number of words", count)
    relevance = Parameter("", "", RELEVANCE, high=1).checked("relevance", relevance)
    scores = word_scores(parts, range(parts.rank), relevance)
    words = [[parts.data.vocabulary[row] for row in largest(each, count)] for each in scores]
    return pd.Series(words, names(parts), name="top words")


def mixtures_frame(parts: Parts[DocumentsData]) -> Any:
    return by_sample(parts.data, mixtures(parts), names(parts)).T


def files(parts: Parts[DocumentsData]) -> Files:
    return {
        "topic-words.csv": partial(topic_words, parts),
        "document-topics.csv": partial(document_topics, parts),
    }
