"""Which words count: the language's stop words, the user's own, and stems."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.documents.counts import Counts
from nmfscope.domains.documents.options import Options
from nmfscope.domains.documents.stemming import STEMMERS, Stem, joined, stemmer
from nmfscope.domains.documents.words import folded, rank_languages, split_words, stop_words
from nmfscope.errors import Choice
from nmfscope.readers.report import Report

_BETWEEN_WORDS = re.compile(r"[,;\s]+")


def choose_words(counts: Counts, options: Options, report: Report) -> tuple[Counts, str, Array]:
    """The counts with every row named, the language of the stop words, and a flag for each row that is none."""
    if not counts.vocabulary:
        numbered = tuple(f"word {row + 1}" for row in range(counts.matrix.shape[0]))
        if options.stemming:
            report.note("The count matrix names no words, so the option stemming changed nothing.")
        return replace(counts, vocabulary=numbered), "", ~np.isin(numbered, options.stop_words)
    words = counts.vocabulary if counts.excerpts else [_plain(word) for word in counts.vocabulary]
    language = options.language or _detected(_likely_languages(words, counts), report)
    usual = frozenset() if language == "none" else stop_words(language)
    allowed = np.array([usual.isdisjoint(word.split(" ")) for word in words])
    stem = _stemmer(words, counts, language, report) if options.stemming else None
    if options.stop_words:
        allowed &= _without_own(words, options.stop_words, stem or str)
    if stem:
        forms = allowed.sum()
        counts, allowed = joined(counts, [stem(word) for word in words], allowed)
        report.note(
            f"Joined {forms:,} word forms into {allowed.sum():,} stems, each shown as its commonest form."
        )
    return counts, language.replace("none", ""), allowed


def _plain(word: str) -> str:
    return " ".join(folded(word).split()) or " "


def _likely_languages(words: Sequence[str], counts: Counts) -> list[str]:
    totals = zip(words, counts.matrix.sum(axis=1).tolist(), strict=True)
    return rank_languages({word: total for word, total in totals if " " not in word})


def _detected(likely: list[str], report: Report) -> str:
    language = likely[0] if likely else "none"
    answers = {**{each: each for each in [*likely[:4], "en"]}, "None": "none"}
    found = (
        f"Left out the stop words of the detected language, {language}"
        if likely
        else "No language was recognised, so no stop words were left out"
    )
    report.guess(
        f"{found}; the option language changes that.",
        Choice("language", "Which language is this?", answers, "fr"),
        language,
    )
    return language


def _stemmer(words: Sequence[str], counts: Counts, language: str, report: Report) -> Stem | None:
    if language == "none":
        language = next(iter(_likely_languages(words, counts)), "none")
    if language in STEMMERS:
        return stemmer(language)
    cause = "the language is not known" if language == "none" else f"there is no stemmer for {language}"
    report.note(f"Word forms were not joined, as {cause}; the option language chooses one.")
    return None


def _without_own(words: Sequence[str], given: Sequence[str], stem: Stem) -> Array:
    """An entry that is in the vocabulary stands for itself, and any other for each of its words."""
    known, stops = set(words), set()
    for entry in given:
        plain = entry if entry in known else _plain(entry)
        stops |= {plain} if plain in known else {plain, *plain.split(), *split_words(entry)}
    stops = set(map(stem, stops))
    return np.array([stops.isdisjoint(map(stem, (word, *_BETWEEN_WORDS.split(word)))) for word in words])
