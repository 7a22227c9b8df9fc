"""A corpus's factors as topics."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array
from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.measures import largest, mixtures
from nmfscope.domains.parts import Parts
from nmfscope.plotting.shading import ratio

RELEVANCE = 0.6  # the value that Sievert and Shirley's readers understood best


def word_scores(parts: Parts[DocumentsData], topics: Sequence[int], relevance: float = RELEVANCE) -> Array:
    """Topics x words: a word's weight in the topic over its weight in the corpus to the power 1 - relevance.

    So 1 ranks by frequency, and 0 by how much a word is the topic's own (Sievert and Shirley's relevance).
    """
    overall = parts.W @ parts.H.sum(axis=1)
    # At 0, all the words that only this topic has would tie; the small exponent left puts frequent ones first.
    return ratio(parts.W.T[list(topics)], overall ** (1 - max(relevance, 0.01)))


def names(parts: Parts[DocumentsData]) -> list[str]:
    """By default a topic's best word that no earlier topic has taken."""
    defaults, words = [f"Topic {k + 1}" for k in range(parts.rank)], parts.data.vocabulary
    if not re.fullmatch(r"word \d+", words[0]):
        taken: list[int] = []
        for k, scores in enumerate(word_scores(parts, range(parts.rank))):
            scores[taken] = 0
            if scores[best := int(scores.argmax())] > 0:
                defaults[k] = words[best][:1].upper() + words[best][1:]
                taken.append(best)
    return parts.names(defaults)


def top_documents(parts: Parts[DocumentsData], topic: int, count: int) -> Array:
    """By weight times share: by weight alone long documents would win, and by share alone very short ones."""
    return largest(parts.H[topic] * mixtures(parts)[topic], count)


def excerpt(data: DocumentsData, document: int) -> str:
    """Its opening, or its heaviest words where the texts are not at hand."""
    if data.excerpts:
        return data.excerpts[document]
    column = sparse.csc_array(data.X[:, [document]])
    return ", ".join(data.vocabulary[column.indices[place]] for place in largest(column.data, 14))


def by_group(parts: Parts[DocumentsData], groups: Sequence[Any]) -> tuple[list[Any], Array]:
    """The groups in order of appearance, and topics x groups: the mean mixture of each one's documents."""
    places = {group: place for place, group in enumerate(dict.fromkeys(groups))}
    members = np.array([places[group] for group in groups])
    sums = np.array([np.bincount(members, row, len(places)) for row in mixtures(parts)])
    return list(places), ratio(sums, sums.sum(axis=0))
