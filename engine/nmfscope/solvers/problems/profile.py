"""What one pass over the blocks of a cleaned X tells, so that nothing else has to read them for it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.blocks import Blocks


@dataclass(frozen=True)
class Profile:
    row_sums: Array
    columns: Array  # a flag for each that is not empty
    row_gaps: Array  # each row's missing entries, in those columns
    missing: int
    nonzeros: int  # the missing ones among them

    @classmethod
    def of(cls, block: Array) -> "Profile":
        with np.errstate(over="ignore"):
            sums, columns = block.sum(axis=1, dtype=np.float64), np.fmax.reduce(block, axis=0) > 0
            row_gaps, missing = np.zeros(len(block), np.int64), 0
            if np.isnan(sums).any():
                gaps = np.isnan(block)
                sums = block.sum(axis=1, dtype=np.float64, where=~gaps)
                row_gaps, missing = (gaps & columns).sum(axis=1), int(np.count_nonzero(gaps))
        return cls(sums, columns, row_gaps, missing, int(np.count_nonzero(block != 0)))

    @classmethod
    def joined(cls, blocks: Iterable["Profile"]) -> "Profile":
        sums, columns, gaps, missing, nonzeros = np.zeros(()), [], np.zeros((), np.int64), 0, 0
        for each in blocks:
            with np.errstate(over="ignore"):
                sums, gaps = sums + each.row_sums, gaps + each.row_gaps
            missing, nonzeros = missing + each.missing, nonzeros + each.nonzeros
            columns.append(each.columns)
        return cls(sums, np.concatenate(columns), gaps, missing, nonzeros)


def measure(X: Blocks) -> Profile:
    return Profile.joined(X.map(Profile.of))


def profile(X: Blocks) -> Profile:
    return X.once(measure)
