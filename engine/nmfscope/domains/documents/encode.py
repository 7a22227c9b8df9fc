"""Documents to X: sparse, words x documents."""

from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.domains.documents.counts import Counts, count_words, from_arrays, from_table
from nmfscope.domains.documents.data import DocumentsData
from nmfscope.domains.documents.options import Options
from nmfscope.domains.documents.texts import from_files, from_grid, has_texts, in_passages
from nmfscope.domains.documents.vocabulary import choose_words
from nmfscope.domains.input.tables import frame_numbers, grid_of, numbers_of
from nmfscope.errors import InputError
from nmfscope.readers.formats import ARRAYS, PROSE, TABLES
from nmfscope.readers.grids import frame_grid
from nmfscope.readers.report import Report, counted, listed
from nmfscope.readers.sources import Source
from nmfscope.readers.tables import is_text_table
from nmfscope.solvers.problems.cleaning import clean

__all__ = ["FORMATS", "Options", "encode"]

FORMATS = (*PROSE, *TABLES, *ARRAYS)
TEXT_LIMITS = (2, 0.9, 10_000)  # fewest documents, largest share, most words
FEW_DOCUMENTS = 10


def encode(source: Source, options: Options, report: Report) -> DocumentsData:
    counts = _read_counts(source, options, report)
    from_texts = bool(counts.excerpts)
    if not from_texts and (options.word_pairs or options.passage_words):
        raise InputError(f"{source.name} holds counts, not texts. Turn off word_pairs and passage_words.")
    counts, language, allowed = choose_words(counts, options, report)
    kept = _within_limits(counts.matrix, allowed, options, from_texts, report)
    matrix = counts.matrix[np.flatnonzero(kept)]
    if not matrix.nnz:
        cause = (
            "only stop words: set the option language to none"
            if counts.matrix.nnz
            else "no words: check the file and its column of texts"
        )
        raise InputError(f"{source.name} has {cause}.")

    used = matrix.sum(axis=0) > 0
    had_words, had_allowed = counts.matrix.sum(axis=0) > 0, allowed @ counts.matrix > 0
    for empty, reason in (
        (~had_words, "no words"),
        (had_words & ~had_allowed, "only stop words"),
        (had_allowed & ~used, "only words outside the frequency limits"),
    ):
        if empty.any():
            fate = "Left out" if from_texts else "No topic will fit"
            report.note(
                f"{fate} {counted(int(empty.sum()), 'document')} with {reason}: "
                f"{listed(compress(counts.titles, empty))}."
            )
    used |= (
        not from_texts
    )  # a count matrix keeps its columns, so that H lines up with the caller's own labels
    matrix = matrix if used.all() else matrix[:, np.flatnonzero(used)]
    X, _ = clean(tfidf(matrix) if options.weighting == "tfidf" else matrix)

    def of_used(values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(compress(values, used))

    return DocumentsData(
        X=X,
        name=source.name,
        vocabulary=tuple(compress(counts.vocabulary, kept)),
        word_counts=matrix.sum(axis=1, dtype=np.float64),
        weighting=options.weighting,
        titles=of_used(counts.titles),
        excerpts=of_used(counts.excerpts),
        labels=of_used(counts.labels),
        years=of_used(counts.years),
        language=language,
    )


def tfidf(counts: Matrix) -> Matrix:
    """Counts times 1 + ln((1 + n) / (1 + documents with the word)), each document of unit length."""
    rarity = 1 + np.log((1 + counts.shape[1]) / (1 + np.diff(counts.indptr)))
    weighted = sparse.diags_array(rarity / counts.max()) @ counts
    lengths = np.sqrt(weighted.power(2).sum(axis=0))
    return weighted @ sparse.diags_array(1 / np.where(lengths > 0, lengths, 1))


def _read_counts(source: Source, options: Options, report: Report) -> Counts:
    prose, tables = source.having(*PROSE), source.having(*TABLES)
    if source.frame is not None and all(dtype.kind in "biuf" for dtype in source.frame.dtypes):
        return from_table(frame_numbers(source.frame, options, report), options, report)
    if source.arrays or (source.having(*ARRAYS) and len(prose) <= 4):
        source.take((*ARRAYS, "text"), "a count matrix", report)
        return from_arrays(source, options, report)
    if source.frame is not None:
        grids = [frame_grid(source.frame)]
    elif tables and sum(file.size for file in tables) >= sum(file.size for file in prose):
        grids = [grid_of(file, source, options, report) for file in source.take(TABLES, "a table", report)]
    elif (
        len(prose) == 1
        and source.formats[prose[0]] == "text"
        and (options.text_column or is_text_table(prose[0]))
    ):
        grids = [grid_of(prose[0], source, options, report)]
    else:
        grids = []
    if len(grids) == 1 and not options.text_column and not has_texts(grids[0]):
        try:
            table = numbers_of(grids[0], options, inner := Report())
        except InputError as error:
            if error.choice:
                raise
        else:
            if table.values.shape[1] > 2 or options.documents_in:
                report.note("The table has no column of texts, so it was read as word counts.", *inner.notes)
                report.choices += inner.choices
                return from_table(table, options, report)
    documents = [document for grid in grids for document in from_grid(grid, options, report)]
    documents = documents or from_files(source.take(PROSE, "a document", report), source, options, report)
    return count_words(in_passages(documents, options.passage_words, report), options.word_pairs, report)


def _within_limits(
    matrix: Matrix, allowed: Array, options: Options, from_texts: bool, report: Report
) -> Array:
    documents, spread = matrix.shape[1], np.diff(matrix.indptr)
    fewest, largest, most = TEXT_LIMITS if from_texts else (0, 1.0, len(allowed))
    if documents < FEW_DOCUMENTS and from_texts and not (options.min_documents and options.max_share):
        fewest, largest = 1, 1.0
        report.note("With so few documents, the default frequency limits were relaxed.")
    fewest, largest, most = (
        options.min_documents or fewest,
        options.max_share or largest,
        options.max_words or most,
    )
    kept = allowed & (spread >= fewest) & (spread <= largest * documents)
    is_asked = options.min_documents or options.max_share
    empties_many = (kept @ matrix > 0).sum() < 0.8 * (allowed @ matrix > 0).sum() or kept.sum() < min(
        10, allowed.sum()
    )
    if allowed.any() and (not kept.any() or (empties_many and not is_asked)):
        report.note("The frequency limits would leave too few words, and were relaxed.")
        kept = allowed.copy()
    elif dropped := int(allowed.sum() - kept.sum()):
        report.note(
            f"Left out {counted(dropped, 'word')} found in fewer than {fewest} "
            f"or more than {largest:.0%} of the documents."
        )
    if kept.sum() > most:
        report.note(f"Kept the {most:,} most frequent of {kept.sum():,} words.")
        kept[np.argsort(-np.where(kept, matrix.sum(axis=1), -1), kind="stable")[most:]] = False
    return kept
