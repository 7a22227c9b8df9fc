"""How documents are read and counted."""

import re
from dataclasses import dataclass
from typing import Any

from nmfscope.domains.documents.words import languages
from nmfscope.domains.input.options import flag, option, positive, share, whole
from nmfscope.domains.input.tables import TableOptions


def _phrases(value: Any) -> tuple[str, ...]:
    """Of a list, or of a text with commas between them. Quotes keep a comma in a word."""
    if isinstance(value, str):
        found = re.findall(r'\s*"((?:[^"]|"")+)"|([^,;\n]+)', value)
        value = [quoted.replace('""', '"') or bare for quoted, bare in found]
    return tuple(filter(None, map(str.strip, value)))


def with_stop_word(typed: str, word: str) -> str:
    """The text of the option stop_words, with one more."""
    if word == "auto" or re.search(r'[,;\n"]', word):
        word = '"' + word.replace('"', '""') + '"'
    return f"{typed}, {word}" if typed.strip() else word


@dataclass(frozen=True, kw_only=True)
class Options(TableOptions):
    weighting: str = option(
        "Weighting",
        "TF-IDF lets rare words count for more and gives all documents one length; counts leaves them as they are.",
        lambda value: str(value).replace("-", ""),
        default="tfidf",
        allowed=("tfidf", "counts"),
    )
    language: str | None = option(
        "Language", "Whose stop words to leave out; detected unless set.", allowed=("none", *languages())
    )
    stop_words: tuple[str, ...] = option(
        "More stop words", "Further words to leave out.", _phrases, default=(), example="chapter, page"
    )
    stemming: bool = option(
        "Join word forms",
        "Count the forms of a word, such as tax, taxes and taxed, as one stem, shown as the commonest of them.",
        flag,
        default=False,
    )
    min_documents: int | None = option(
        "Rarest words",
        "Keep words that occur in at least this many documents; 2 for texts unless set.",
        positive,
        example="5",
    )
    max_share: float | None = option(
        "Commonest words",
        "Keep words that occur in at most this share of the documents; 0.9 for texts unless set.",
        share,
        example="0.5",
    )
    max_words: int | None = option(
        "Vocabulary size",
        "Keep this many of the most frequent words; 10,000 for texts unless set.",
        positive,
        example="2000",
    )
    word_pairs: bool = option(
        "Word pairs", "Also count pairs of adjacent words, such as health care.", flag, default=False
    )
    passage_words: int | None = option(
        "Passage length",
        "Cut texts into passages of about this many words, or 0 for never; a single text is cut unless set.",
        whole,
        example="250",
    )
    text_column: str | None = option(
        "Text column", "The name or number of the table's column of texts.", example="abstract"
    )
    title_column: str | None = option(
        "Title column", "The column that names each document, or none.", example="title"
    )
    label_column: str | None = option(
        "Label column", "The column that groups the documents, or none.", example="category"
    )
    year_column: str | None = option("Year column", "The column of years or dates, or none.", example="date")
    documents_in: str | None = option(
        "Documents are",
        "Whether the rows or the columns of a count matrix are the documents.",
        allowed=("rows", "columns"),
    )
