"""Words x documents as plain counts: from texts, or from a matrix that someone has counted already."""

from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from scipy import sparse

from nmfscope.arrays import Matrix
from nmfscope.domains.documents.options import Options
from nmfscope.domains.documents.texts import Document
from nmfscope.domains.documents.words import split_words
from nmfscope.domains.input.selection import LABELS, TITLES, named, pick_variable, texts_named
from nmfscope.errors import Choice, InputError
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.report import Report, check_values
from nmfscope.readers.sources import Source
from nmfscope.readers.text import decode
from nmfscope.readers.variables import Variable
from nmfscope.solvers.problems.cleaning import clean

WORDS = r"words?|vocab(ulary)?|terms?|dict(ionary)?|tokens|word_?list|feature_?names|features"
EXCERPT_LENGTH = 300


@dataclass(frozen=True)
class Counts:
    matrix: Matrix  # CSR, words x documents
    vocabulary: tuple[str, ...]  # empty where a count matrix names no words
    titles: tuple[str, ...]
    labels: tuple[str, ...] = ()
    years: tuple[int | None, ...] = ()
    excerpts: tuple[str, ...] = ()  # only texts have them


def count_words(documents: list[Document], word_pairs: bool, report: Report) -> Counts:
    places: defaultdict[str, int] = defaultdict(count().__next__)
    rows, values, starts = array("i"), array("f"), [0]
    for document in report.each(documents, "Counting the words"):
        words = split_words(document.text)
        counts = Counter(words)
        if word_pairs:
            counts.update(map(" ".join, pairwise(words)))
        rows.extend(map(places.__getitem__, counts))
        values.extend(counts.values())
        starts.append(len(rows))
        check_values((len(rows),), "The table of counts", "Use fewer documents")
    matrix = sparse.csc_array(
        (np.asarray(values), np.asarray(rows), starts), shape=(len(places), len(documents))
    )
    vocabulary = sorted(places)
    labels, years = tuple(each.label for each in documents), tuple(each.year for each in documents)
    return Counts(
        matrix.tocsr()[np.array([places[word] for word in vocabulary], int)],
        tuple(vocabulary),
        tuple(each.title for each in documents),
        labels if any(labels) else (),
        years if any(years) else (),
        tuple(_excerpt(each.text) for each in documents),
    )


def _excerpt(text: str) -> str:
    start = " ".join(text.lstrip()[: 4 * EXCERPT_LENGTH].split())
    return start if len(start) <= EXCERPT_LENGTH else start[:EXCERPT_LENGTH].rsplit(" ", 1)[0] + "…"


def from_table(table: NumericTable, options: Options, report: Report) -> Counts:
    def are_words(labels: tuple[str, ...]) -> float:
        return float(np.mean([label.isalpha() and label.islower() for label in labels])) if labels else 0.1

    in_rows = table.corner.lower() not in ("word", "term", "token") and are_words(
        table.column_labels
    ) >= are_words(table.row_labels)
    in_rows = _documents_in_rows(table.values.shape, in_rows, options, report)
    words, titles = (
        (table.column_labels, table.row_labels) if in_rows else (table.row_labels, table.column_labels)
    )
    return _counts(table.values.T if in_rows else table.values, words, titles, report)


def from_arrays(source: Source, options: Options, report: Report) -> Counts:
    variables = read_variables(source, report)
    chosen = pick_variable(
        variables,
        options.variable,
        lambda each: len(each.shape) == len(each.lengths) == 2,
        "a count matrix",
        report,
    )
    for file in source.having("text"):  # a list with one word or label a line, beside the matrix
        lines = decode(file.read(), file.name, options.encoding, report).strip().split("\n")
        name = file.suffix[1:] if file.suffix in (".terms", ".docs", ".labels") else file.stem
        if len(lines) in chosen.shape:
            variables.append(Variable.of(name, np.array(lines, np.dtypes.StringDType())))
        else:
            report.skipped([file.name], "not one line for each word or document")
    others = [each for each in variables if each is not chosen and each.size in chosen.shape]
    words = named([each for each in others if each.is_text], WORDS)
    about_documents = named(others, f"{LABELS}|{TITLES}|years?")
    rows, columns = chosen.shape
    if options.documents_in or rows == columns or not (words or about_documents):
        likely = chosen.key == "dtm" or (chosen.key != "tdm" and rows < columns)
        in_rows = _documents_in_rows(chosen.shape, likely, options, report)
    else:
        in_rows = (
            words.size == columns if words else named(others, f"{LABELS}|{TITLES}|years?", rows) is not None
        )
    word_count, documents = (columns, rows) if in_rows else (rows, columns)
    counts = _counts(
        chosen.numbers().T if in_rows else chosen.numbers(),
        words.texts() if words and words.size == word_count else (),
        texts_named(others, TITLES, documents),
        report,
    )
    years = tuple(
        int(year) if year.isdecimal() else None for year in texts_named(others, "years?", documents)
    )
    return Counts(
        counts.matrix, counts.vocabulary, counts.titles, texts_named(others, LABELS, documents), years
    )


def _documents_in_rows(shape: tuple[int, ...], likely: bool, options: Options, report: Report) -> bool:
    if options.documents_in:
        return options.documents_in == "rows"
    guess = "rows" if likely else "columns"
    answers = {f"The {shape[0]:,} rows": "rows", f"The {shape[1]:,} columns": "columns"}
    report.guess(
        f"The {guess} of the count matrix were taken as the documents; the option documents_in changes that.",
        Choice("documents_in", "Which are the documents?", answers),
        guess,
    )
    return likely


def _counts(values: Matrix, words: tuple[str, ...], titles: tuple[str, ...], report: Report) -> Counts:
    try:
        values, notes = clean(values)
    except InputError as error:
        if not error.choice:
            raise
        raise InputError(
            "Many values are negative, so these are not word counts. Open them as a matrix."
        ) from error
    matrix = sparse.csr_array(values, dtype=np.float64, copy=True)
    if empty := int(np.isnan(matrix.data).sum()):
        matrix.data[np.isnan(matrix.data)] = 0
        notes = [note for note in notes if "missing" not in note] + [
            f"Counts without a value were read as zero: {empty:,}."
        ]
    matrix.eliminate_zeros()
    report.note(*notes)
    return Counts(
        matrix, words, titles or tuple(f"Document {number + 1}" for number in range(matrix.shape[1]))
    )
