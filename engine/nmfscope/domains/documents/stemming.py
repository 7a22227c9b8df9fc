"""The forms of a word counted as one, by the Snowball stemmers."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array
from nmfscope.domains.documents.counts import Counts

Stem = Callable[[str], str]

STEMMERS = dict(
    pair.split(":")
    for pair in """
    ar:arabic ca:catalan cs:czech da:danish de:german el:greek en:english eo:esperanto es:spanish et:estonian
    eu:basque fa:persian fi:finnish fr:french ga:irish hi:hindi hu:hungarian hy:armenian id:indonesian it:italian
    lt:lithuanian nl:dutch no:norwegian pl:polish pt:portuguese ro:romanian ru:russian st:sesotho sv:swedish
    tr:turkish uk:ukrainian
    """.split()  # noqa: SIM905
)


def stemmer(language: str) -> Stem:
    """It also takes several words with spaces between them."""
    import snowballstemmer

    stem = cache(snowballstemmer.stemmer(STEMMERS[language]).stemWord)
    return lambda words: " ".join(stem(word) or word for word in words.split(" "))


def joined(counts: Counts, stems: Sequence[str], allowed: Array) -> tuple[Counts, Array]:
    """The counts with one row for the allowed words of each stem, named as the commonest, and `allowed` for them."""
    totals, rows = counts.matrix.sum(axis=1), np.arange(len(stems))
    leaders: dict[str, int] = {}
    leader_of = rows.copy()
    for row in sorted(
        np.flatnonzero(allowed).tolist(), key=lambda row: (-totals[row], len(counts.vocabulary[row]))
    ):
        leader_of[row] = leaders.setdefault(stems[row], row)
    shown, places = np.unique(leader_of, return_inverse=True)
    adding = sparse.csr_array((np.ones(len(rows), counts.matrix.dtype), (places, rows)))
    vocabulary = tuple(counts.vocabulary[row] for row in shown)
    return replace(counts, matrix=adding @ counts.matrix, vocabulary=vocabulary), allowed[shown]
