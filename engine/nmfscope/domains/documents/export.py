"""Topics' words and documents' mixtures as CSV."""

from functools import partial

from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.documents.decode import names
from nmfscope.domains.measures import mixtures
from nmfscope.domains.parts import Parts
from nmfscope.domains.writing import Files, csv_table
from nmfscope.plotting.shading import ratio


def topic_words(parts: Parts[DocumentsData]) -> bytes:
    """Each topic's column sums to 1."""
    return csv_table(["word", *names(parts)], [parts.data.vocabulary], ratio(parts.W, parts.W.sum(axis=0)))


def document_topics(parts: Parts[DocumentsData]) -> bytes:
    """Each document's row sums to 1."""
    data = parts.data
    known = {"document": data.titles, "label": data.labels, "year": data.years}
    known = {heading: values for heading, values in known.items() if values}
    return csv_table([*known, *names(parts)], list(known.values()), mixtures(parts).T)


def files(parts: Parts[DocumentsData]) -> Files:
    return {
        "topic-words.csv": partial(topic_words, parts),
        "document-topics.csv": partial(document_topics, parts),
    }
