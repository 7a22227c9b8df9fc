"""Which part of one factorization is which part of another.

Two parts are compared by what each adds to X: the cosine of those two matrices is that of the columns of W times that
of the rows of H. Where the data differ, only the features and the samples that both have count.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment, nnls

from nmfscope.arrays import Array, Matrix
from nmfscope.blocks import Blocks
from nmfscope.domains.data import Data
from nmfscope.domains.measures import faded, unit_columns
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import kind_of
from nmfscope.plotting.shading import ratio

SAME_PART = 0.6  # the least similarity of a match. Half of a part has 0.71 with the whole
_LEAST_HEIR = 0.15  # of a part
_SAME_SAMPLES = 0.9  # the correlation of their totals

Places = tuple[Array, Array]  # of the same things in two arrays


@dataclass(frozen=True)
class Likeness:
    """The parts of a first and a second factorization, on what the two have in common."""

    first: Parts[Any]
    second: Parts[Any]
    features: Places | None
    samples: Places | None

    @classmethod
    def of(cls, first: Parts[Any], second: Parts[Any]) -> "Likeness":
        a, b = first.data, second.data
        if a.kind != b.kind:
            return cls(first, second, None, None)
        if a.X is b.X:
            rows, columns = map(np.arange, a.X.shape)
            return cls(first, second, (rows, rows), (columns, columns))
        keys = list(zip(kind_of(a).keys(a), kind_of(b).keys(b), strict=True))
        features, samples = (_common(*keys[side], a.X.shape[side], b.X.shape[side]) for side in (0, 1))
        if samples and (a.name != b.name or not (all(map(len, keys[1])) or _are_the_same(a, b))):
            samples = None
        return cls(first, second, features, samples)

    @property
    def exists(self) -> bool:
        return bool(self.features or self.samples)

    def _cosines(self) -> Array:
        """Among the first's parts and the second's, in that order. A faded part is like no other."""
        alive = ~np.r_[faded(self.first), faded(self.second)] & self.exists
        cosines = np.outer(alive, alive).astype(float)
        sides = (self.first.W, self.second.W), (self.first.H.T, self.second.H.T)
        for places, factors in zip((self.features, self.samples), sides, strict=True):
            if places:
                units = np.hstack(
                    [unit_columns(each[some]) for each, some in zip(factors, places, strict=True)]
                )
                cosines *= units.T @ units
        return cosines

    def similarities(self) -> Array:
        """The first's parts x the second's, from 0 to 1."""
        return self._cosines()[: self.first.rank, self.first.rank :]

    def heirs(self) -> Array:
        """The first's parts x the second's: how much of each part went into each, by nonnegative least squares."""
        cosines, count = self._cosines(), self.first.rank
        # The ridge makes parts that are alike share what they explain.
        root = np.linalg.cholesky(cosines[count:, count:] + 1e-6 * np.eye(self.second.rank))
        targets = np.linalg.solve(root, cosines[count:, :count])
        amounts = np.array([nnls(root.T, target)[0] for target in targets.T]) * cosines[:count, count:]
        shares = ratio(amounts, np.maximum(amounts.sum(axis=1, keepdims=True), 1))
        return np.where(shares >= _LEAST_HEIR, shares, 0)


def one_to_one(similarities: Array) -> list[tuple[int, int]]:
    """Rows and columns, paired for the greatest total, and only where they are alike."""
    worth = np.where(similarities >= SAME_PART, similarities, 0)
    pairs = zip(*linear_sum_assignment(worth, maximize=True), strict=True)
    return [(int(row), int(column)) for row, column in pairs if worth[row, column]]


def inherited_names(named: Parts[Any], other: Parts[Any]) -> dict[int, str]:
    """For the components of `other`, the names that the user gave to their matches."""
    pairs = one_to_one(Likeness.of(named, other).similarities())
    return {heir: named.own_names[k] for k, heir in pairs if named.own_names and named.own_names[k]}


def _common(
    first: Sequence[Hashable], second: Sequence[Hashable], count: int, other_count: int
) -> Places | None:
    """By their keys, if they share at least half of the fewer; without keys, by place."""
    if not (len(first) and len(second)):
        return (np.arange(count), np.arange(count)) if count == other_count else None
    places = {key: place for place, key in enumerate(second)}
    pairs = np.array([(place, places[key]) for place, key in enumerate(first) if key in places], int)
    if len(places) < len(second):  # keys that repeat tell nothing apart
        return _common((), (), count, other_count) if list(first) == list(second) else None
    return (pairs[:, 0], pairs[:, 1]) if 2 * len(pairs) >= min(count, other_count) else None


def _column_totals(X: Matrix) -> Array:
    if isinstance(X, Blocks):
        return X.once(_totals_in_blocks)
    return np.nan_to_num(X.sum(axis=0)) if sparse.issparse(X) else np.nansum(X, axis=0)


def _totals_in_blocks(X: Blocks) -> Array:
    return np.concatenate(list(X.map(_column_totals)))


def _are_the_same(first: Data, second: Data) -> bool:
    """Two crops of one size, or two stretches of one length, have as many samples but not the same ones."""
    totals = [_column_totals(each.X) for each in (first, second)]
    centred = unit_columns(np.column_stack([each - each.mean() for each in totals]))
    return float(centred[:, 0] @ centred[:, 1]) >= _SAME_SAMPLES
