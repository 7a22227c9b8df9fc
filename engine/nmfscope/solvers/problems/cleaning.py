"""Turns the numbers that people have into numbers that NMF can take, and says what changed."""

import math
import sys
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.blocks import Blocks, StoredBlocks, is_stored
from nmfscope.errors import Choice, InputError
from nmfscope.limits import limit
from nmfscope.solvers.problems.profile import Profile, measure, profile

_READ_WHOLE_UP_TO = 2**24  # values of an array in a file: no more than a few blocks take
# Noise around zero makes many entries negative, but little of the total. Centred data has half of both.
_NEGATIVE_WEIGHT_ALLOWED = 0.1
NEGATIVES = {"Clip them to zero": "clip", "Treat them as missing": "missing", "Shift to zero": "shift"}
NEGATIVES_CHOICE = Choice("negatives", "What should become of the negative values?", NEGATIVES)


def as_matrix(X: Any) -> Matrix:
    """A 2-D array of real numbers, or a CSC array without duplicates. It may share the caller's memory."""
    if sparse.issparse(X):
        if X.ndim == 2:
            X = X if X.dtype.kind in "fc" else X.astype(np.float64)
            X = X if isinstance(X, sparse.csc_array) else sparse.csc_array(X)
            if not X.has_canonical_format:
                X = X.copy()
                X.sum_duplicates()
    else:
        try:
            X = np.ma.filled(X.astype(np.float64), np.nan) if np.ma.isMaskedArray(X) else np.asarray(X)
            X = X if X.dtype.kind in "biufc" else X.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(
                "X must be a table of numbers with rows of one length. "
                "For a file, or a table with labels, call nmfscope.load first."
            ) from None
    if X.dtype.kind == "c":
        raise InputError("X is complex, and NMF needs real nonnegative numbers. Take its magnitude, abs(X).")
    if X.ndim != 2 or 0 in X.shape:
        raise InputError(f"X has shape {X.shape}, but must be a matrix of features x samples. Reshape it.")
    return X


def _dense_block(block: Any) -> Array:
    block = block.compute() if hasattr(block, "__dask_graph__") else block
    block = as_matrix(block)
    return block.toarray() if sparse.issparse(block) else block


def _in_blocks(X: Any) -> Blocks | None:
    """A Dask array, if there is a client for it, and an array in a file, unless it is small."""
    if isinstance(X, Blocks):
        return X
    if not is_stored(X) or len(X.shape) != 2:
        return None
    is_dask = hasattr(X, "to_delayed")
    if is_dask and np.isnan(X.shape).any():
        X = X.copy().compute_chunk_sizes()
    if 0 in X.shape:
        return None
    dtype = _dense_block(np.zeros((1, 1), X.dtype)).dtype
    if is_dask and "distributed" in sys.modules:
        from nmfscope.solvers.problems.cluster import ClusterBlocks, current_client

        if client := current_client():
            return ClusterBlocks(X, client, _dense_block, dtype)
    is_small = math.prod(X.shape) <= min(_READ_WHOLE_UP_TO, limit("max_values"))
    return None if is_small else StoredBlocks(X, _dense_block, dtype)


def clean(X: Any, negatives: str | None = None) -> tuple[Matrix, list[str]]:
    """X with infinities as NaN (missing) and without negatives, and a note for each change.

    `negatives` is a value of NEGATIVES. With None they are clipped if they are slight, and else refused.
    The caller's array is never written to, and is returned itself when nothing is wrong with it.
    One that is not in memory comes back as Blocks, which are mended as they are read.
    """
    if negatives not in (None, *NEGATIVES.values()):
        raise InputError(f"negatives is {negatives!r}. Choose one of: {', '.join(NEGATIVES.values())}.")
    if (blocks := _in_blocks(X)) is not None:
        X, notes = (blocks, []) if blocks.is_clean else _clean_blocks(blocks, negatives)
        has_values = profile(X).columns.any()
    else:
        X, notes = _clean_whole(as_matrix(X), negatives)
        values = X.data if sparse.issparse(X) else X
        has_values = values.size and np.fmax.reduce(values, axis=None) > 0
    if not has_values:
        raise InputError(
            "Every entry is zero or missing, so there is nothing to factorize. "
            "Check that this is the right file and variable."
        )
    return X, notes


def _clean_whole(X: Matrix, negatives: str | None) -> tuple[Matrix, list[str]]:
    values = X.data if sparse.issparse(X) else X
    if _is_faultless(values):
        return X, []
    faults = Faults.of(values)
    remedy, notes = faults.remedy(negatives, math.prod(X.shape))
    if faults.infinite or faults.negative:
        X = X.astype(np.float32 if X.dtype == np.float32 else np.float64)
        X = X.toarray() if negatives == "shift" and sparse.issparse(X) else X
        remedy.apply(X.data if sparse.issparse(X) else X)
    return X, notes


def _is_faultless(values: Array) -> bool:
    return not values.size or bool(values.min() >= 0 and np.isfinite(values.max()))


def _inspected(block: Array) -> tuple["Faults", Profile]:
    """The profile is of the block under the usual remedy, which saves a second pass."""
    faults = Faults.of(block)
    return faults, Profile.of(Remedy(bool(faults.infinite), "clip" if faults.negative else None)(block))


def _clean_blocks(X: Blocks, negatives: str | None) -> tuple[Blocks, list[str]]:
    found: list[Faults] = []

    def profiles() -> Iterator[Profile]:
        for faults, own in X.map(_inspected):
            found.append(faults)
            yield own

    clipped = Profile.joined(profiles())
    remedy, notes = reduce(Faults.joined, found).remedy(negatives, X.size)
    X = X.cleaned(remedy)
    if remedy.negatives in (None, "clip"):
        X.known[measure] = clipped
    return X, notes


@dataclass(frozen=True)
class Remedy:
    infinities: bool = False
    negatives: str | None = None
    lowest: float = 0.0

    def apply(self, values: Array) -> None:
        if self.infinities:
            values[np.isinf(values)] = np.nan
        if self.negatives == "shift":
            values -= self.lowest
        elif self.negatives:
            values[values < 0] = np.nan if self.negatives == "missing" else 0

    def __call__(self, block: Array) -> Array:
        """Leaves the block as it is."""
        if not self.infinities and self.negatives in (None, "clip"):  # which can keep its type
            return np.maximum(block, 0) if self.negatives else block
        block = block.astype(np.float32 if block.dtype == np.float32 else np.float64)
        self.apply(block)
        return block


@dataclass(frozen=True)
class Faults:
    """Counts of entries, and what decides on the negative ones."""

    missing: int = 0
    infinite: int = 0
    negative: int = 0
    below: float = 0.0  # the size of their sum
    above: float = 0.0
    lowest: float = 0.0

    @classmethod
    def of(cls, values: Array) -> "Faults":
        with np.errstate(over="ignore"):
            if _is_faultless(values):
                return cls(above=float(values.sum(dtype=np.float64)))
            missing, finite = np.count_nonzero(np.isnan(values)), np.isfinite(values)
            below = values[(values < 0) & finite].astype(np.float64)
            above = values.sum(where=(values > 0) & finite, dtype=np.float64)
            infinite = values.size - np.count_nonzero(finite) - missing
            return cls(
                int(missing), int(infinite), len(below), -below.sum(), above, float(below.min(initial=0))
            )

    def joined(self, other: "Faults") -> "Faults":
        sums = (a + b for a, b in zip(astuple(self)[:-1], astuple(other), strict=False))
        return replace(Faults(*sums), lowest=min(self.lowest, other.lowest))

    def remedy(self, negatives: str | None, size: int) -> tuple[Remedy, list[str]]:
        notes, count, lowest = [], self.negative, self.lowest
        if self.missing:
            notes.append(f"{_entries(self.missing)} missing, and left out of the fit.")
        if self.infinite:
            notes.append(f"{_entries(self.infinite)} infinite, and treated as missing.")
        if not count:
            return Remedy(bool(self.infinite)), notes
        if negatives == "missing":
            notes.append(f"{_entries(count)} negative (down to {lowest:.3g}), and treated as missing.")
        elif negatives == "shift":
            notes.append(f"Every entry was raised by {-lowest:.6g}, so that the lowest is zero.")
        elif negatives is None and (self.below > _NEGATIVE_WEIGHT_ALLOWED * self.above or 2 * count > size):
            raise InputError(
                f"{count:,} of {size:,} entries are negative, down to {lowest:.6g}, as in decibels or "
                "standardised columns. NMF adds up nonnegative parts, so use the raw values, or shift the "
                "data to start at zero. In Python, that is load(..., shift=True), or negatives='shift'.",
                Choice("shift", "Shift the data so that its lowest value is zero?", {"Shift to zero": True}),
            )
        else:
            notes.append(f"{_entries(count)} negative (down to {lowest:.3g}), and clipped to zero.")
        return Remedy(bool(self.infinite), negatives or "clip", lowest), notes


def _entries(count: Any) -> str:
    return "1 entry is" if count == 1 else f"{count:,} entries are"
