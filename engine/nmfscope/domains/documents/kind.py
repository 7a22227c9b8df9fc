"""Documents, as the rest of the program sees them."""

from functools import partial

import numpy as np

from nmfscope.domains.documents import decode, encode, export, figures
from nmfscope.domains.documents.counts import WORDS
from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.documents.presets import PRESETS, SAMPLES
from nmfscope.domains.documents.texts import has_texts
from nmfscope.domains.input.detection import (
    LIKELY,
    POSSIBLE,
    UNLIKELY,
    VERY_LIKELY,
    Evidence,
)
from nmfscope.domains.input.selection import named
from nmfscope.domains.kind import Kind
from nmfscope.readers.report import listed, tally


def detect(evidence: Evidence) -> float:
    if evidence.family == "prose":
        return VERY_LIKELY
    if evidence.family == "table":
        return LIKELY if evidence.table is not None and has_texts(evidence.table) else POSSIBLE
    if not (main := evidence.main) or len(main.lengths) > 2:
        return 0
    if main.precedence > 0:  # counts of genes, say, whose "features" are no words
        return UNLIKELY
    if main.key in ("dtm", "tdm") or named([each for each in evidence.others if each.is_text], WORDS):
        return VERY_LIKELY
    return 0 if evidence.image_shape else UNLIKELY


def facts(data: DocumentsData) -> dict[str, str]:
    commonest = np.argsort(-data.word_counts, kind="stable")[:10]
    years = [year for year in data.years if year is not None]
    return {
        "vocabulary": f"{len(data.vocabulary)} words, {data.word_counts.sum():.10g} in all",
        "commonest": ", ".join(f"{data.vocabulary[row]} ({data.word_counts[row]:g})" for row in commonest),
        "weighting": data.weighting,
        "language": data.language,
        "documents": listed(data.titles),
        "labels": tally(data.labels),
        "years": f"{min(years)} to {max(years)}" if years else "",
    }


KIND = Kind(
    data=DocumentsData,
    noun="a document",
    rank_label="Topics",
    formats=encode.FORMATS,
    detect=detect,
    options=encode.Options,
    encode=encode.encode,
    facts=facts,
    keys=lambda data: (data.vocabulary, data.titles),
    presets=lambda data: PRESETS,
    samples=SAMPLES,
    names=decode.names,
    preview=figures.preview,
    overview=figures.overview,
    details=figures.details,
    files=export.files,
    decoded={"top_words": lambda parts: partial(export.top_words, parts), "mixtures": export.mixtures_frame},
    at_once=20,
)
