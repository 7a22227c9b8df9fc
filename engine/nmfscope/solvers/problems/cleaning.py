"""Turns the numbers that people have into numbers that NMF can take, and says what changed."""

from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Matrix
from nmfscope.errors import Choice, InputError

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


def clean(X: Any, negatives: str | None = None) -> tuple[Matrix, list[str]]:
    """X with infinities as NaN (missing) and without negatives, and a note for each change.

    `negatives` is a value of NEGATIVES. With None they are clipped if they are slight, and else refused.
    The caller's array is never written to, and is returned itself when nothing is wrong with it.
    """
    if negatives not in (None, *NEGATIVES.values()):
        raise InputError(f"negatives is {negatives!r}. Choose one of: {', '.join(NEGATIVES.values())}.")
    X = as_matrix(X)
    values = X.data if sparse.issparse(X) else X
    notes: list[str] = []
    if values.size and not (values.min() >= 0 and np.isfinite(values.max())):
        has_only_gaps = np.fmin.reduce(values, axis=None) >= 0 and np.fmax.reduce(values, axis=None) < np.inf
        if not has_only_gaps:  # which need no change
            X = X.astype(np.float32 if X.dtype == np.float32 else np.float64)
        negatives = None if has_only_gaps else negatives
        X = _mend(X.toarray() if negatives == "shift" and sparse.issparse(X) else X, negatives, notes)
        values = X.data if sparse.issparse(X) else X
    if not values.size or not np.fmax.reduce(values, axis=None) > 0:
        raise InputError(
            "Every entry is zero or missing, so there is nothing to factorize. "
            "Check that this is the right file and variable."
        )
    return X, notes


def _mend(X: Matrix, negatives: str | None, notes: list[str]) -> Matrix:
    values = X.data if sparse.issparse(X) else X
    if missing := np.count_nonzero(np.isnan(values)):
        notes.append(f"{_entries(missing)} missing, and left out of the fit.")
    infinite = np.isinf(values)
    if infinite.any():
        values[infinite] = np.nan
        notes.append(f"{_entries(np.count_nonzero(infinite))} infinite, and treated as missing.")
    negative = values < 0
    count = np.count_nonzero(negative)
    if not count:
        return X
    lowest = float(np.nanmin(values))
    if negatives == "missing":
        values[negative] = np.nan
        notes.append(f"{_entries(count)} negative (down to {lowest:.3g}), and treated as missing.")
        return X
    if negatives == "shift":
        values -= lowest
        notes.append(f"Every entry was raised by {-lowest:.6g}, so that the lowest is zero.")
        return X
    below = -values.sum(where=negative, dtype=np.float64)
    above = values.sum(where=values > 0, dtype=np.float64)
    size = X.shape[0] * X.shape[1]
    if negatives is None and (below > _NEGATIVE_WEIGHT_ALLOWED * above or 2 * count > size):
        raise InputError(
            f"{count:,} of {size:,} entries are negative, down to {lowest:.6g}, as in decibels or "
            "standardised columns. NMF adds up nonnegative parts, so use the raw values, or shift the "
            "data to start at zero. In Python, that is load(..., shift=True), or negatives='shift'.",
            Choice("shift", "Shift the data so that its lowest value is zero?", {"Shift to zero": True}),
        )
    values[negative] = 0
    notes.append(f"{_entries(count)} negative (down to {lowest:.3g}), and clipped to zero.")
    return X


def _entries(count: Any) -> str:
    return "1 entry is" if count == 1 else f"{count:,} entries are"
