"""A loaded corpus."""

from dataclasses import dataclass

from nmfscope.arrays import Array
from nmfscope.domains.data import Data


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DocumentsData(Data):
    """X is sparse, words x documents."""

    kind = "documents"
    axes = "words", "documents"

    vocabulary: tuple[str, ...]
    word_counts: Array  # each word's count in the whole corpus, before weighting
    weighting: str  # "counts" or "tfidf"
    titles: tuple[str, ...]  # one for each document
    excerpts: tuple[str, ...] = ()  # these three: one for each document, or none
    labels: tuple[str, ...] = ()
    years: tuple[int | None, ...] = ()
    language: str = ""  # whose stop words were removed

    def labels_along(self, side: int) -> tuple[str, ...]:
        return self.titles if side else self.vocabulary
