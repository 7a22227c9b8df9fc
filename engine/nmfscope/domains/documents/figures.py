"""Topics' words, documents, and course over labels and years."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.documents.decode import RELEVANCE, by_group, excerpt, names, top_documents, word_scores
from nmfscope.domains.measures import largest, mixtures, shares
from nmfscope.domains.parts import Parts
from nmfscope.plotting.figures import (
    NEUTRAL,
    Axis,
    Card,
    Cards,
    Figure,
    HeatMap,
    Pane,
    Ridges,
    Table,
    percent,
    titled,
)
from nmfscope.plotting.palette import colour
from nmfscope.plotting.shading import ratio, spread, to_peak

_MOST_LABELS = 40


def _counted(title: str, counts: Sequence[tuple[str, float]]) -> Card:
    highest = max(count for _, count in counts)
    return Card(title, NEUTRAL, "", [(f"{text} · {count:,.0f}", count / highest) for text, count in counts])


def preview(data: DocumentsData) -> list[Figure]:
    common = [(data.vocabulary[row], float(data.word_counts[row])) for row in largest(data.word_counts, 14)]
    items = [_counted("Commonest words", common)]
    if data.labels:
        items.append(_counted("Documents by label", Counter(data.labels).most_common(14)))
    if decades := Counter(year // 10 * 10 for year in data.years if year is not None):
        items.append(
            _counted("By decade", [(f"{decade}s", decades[decade]) for decade in sorted(decades)[-14:]])
        )
    rows = [
        (data.titles[document], excerpt(data, document)[:150]) for document in spread(len(data.titles), 4)
    ]
    return [Cards("", items), Table("A few documents", ("Title", _excerpt_heading(data)), rows)]


def _excerpt_heading(data: DocumentsData) -> str:
    return "Excerpt" if data.excerpts else "Heaviest words"


def _cards(parts: Parts[DocumentsData], shown: Sequence[int], count: int, relevance: float) -> list[Card]:
    every, portions, items = names(parts), shares(parts), []
    for k, scores in zip(shown, word_scores(parts, shown, relevance), strict=True):
        top = largest(scores, count)
        lengths = ratio(parts.W[top, k], parts.W[:, k].max()).tolist()
        rows = [(parts.data.vocabulary[row], length) for row, length in zip(top, lengths, strict=True)]
        items.append(Card(every[k], colour(k), percent(portions[k]), rows))
    return items


def overview(parts: Parts[DocumentsData], shown: Sequence[int]) -> list[Figure]:
    count = {1: 20, 2: 11, 3: 7}.get(math.ceil(len(shown) / 4), 5)  # what fits, at four cards a row
    title = titled("Topics: top words and share of the corpus", shown, parts.rank)
    return [Cards(title, _cards(parts, shown, count, RELEVANCE), 555)]


def topic_words(parts: Parts[DocumentsData], topic: int, relevance: float) -> Cards:
    return Cards("", _cards(parts, [topic], 15, relevance))


def documents_of(parts: Parts[DocumentsData], topic: int, count: int) -> Table:
    data, top = parts.data, top_documents(parts, topic, count)
    rows = [
        (data.titles[document], percent(share), excerpt(data, document))
        for document, share in zip(top, mixtures(parts, top)[topic], strict=True)
    ]
    title = f"Top documents of {names(parts)[topic]}"
    return Table(title, ("Title", "Share", _excerpt_heading(data)), rows, [colour(topic)] * len(rows))


def mixture(parts: Parts[DocumentsData], document: int) -> Cards:
    portions, every = mixtures(parts, [document])[:, 0], names(parts)
    present = [k for k in largest(portions, 10) if portions[k] >= 0.005]
    rows = [(f"{percent(portions[k])} · {every[k]}", float(portions[k]), colour(k)) for k in present]
    return Cards(
        "Its mixture", [Card(parts.data.titles[document], NEUTRAL, "", rows or [("No topic fits it", 0)])]
    )


def trends(parts: Parts[DocumentsData], shown: Sequence[int]) -> list[Figure]:
    """Topics by year and by label, where the data has them."""
    data, every, some = parts.data, names(parts), list(shown)
    captions, colours, height = [every[k] for k in shown], [colour(k) for k in shown], 110 + 26 * len(shown)
    figures: list[Figure] = []
    if len(set(data.years) - {None}) > 1:
        years, means = by_group(parts, data.years)
        order = sorted((place for place, year in enumerate(years) if year is not None), key=years.__getitem__)
        pane = Pane(Axis("Year"), np.array([years[place] for place in order]), to_peak(means[some][:, order]))
        figures.append(
            Ridges("Share by year, relative to each topic's peak", captions, colours, [pane], height)
        )
    if len(counts := Counter(data.labels)) > 1:
        labels, means = by_group(parts, data.labels)
        common = dict(counts.most_common(_MOST_LABELS))
        kept = [place for place, label in enumerate(labels) if label in common]
        title = "Share by label (%)" + (
            "" if len(kept) == len(labels) else f", for the {len(kept)} commonest"
        )
        along = Axis(labels=[labels[place] for place in kept])
        figures.append(
            HeatMap(title, 100 * means[some][:, kept], along, Axis(labels=captions), height, colours)
        )
    return figures


def details(parts: Parts[DocumentsData]) -> list[Figure]:
    return [*trends(parts, range(parts.rank)), *(documents_of(parts, k, 3) for k in range(parts.rank))]
