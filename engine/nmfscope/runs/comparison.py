"""Curves in the form in which the papers compare them."""

from collections.abc import Sequence

import numpy as np

from nmfscope.arrays import Array


def above_best(objectives: Sequence[Array]) -> list[Array]:
    """Each curve minus the least value of any. That value itself has no place on a log axis, and is NaN."""
    best = min(float(np.min(each)) for each in objectives)
    return [np.where(each > best, each - best, np.nan) for each in objectives]
