"""Curves in the form in which the papers compare them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array


@dataclass(frozen=True)
class Band:
    """The relative objective minus the best found: its least, median and greatest over the starts."""

    x: Array
    low: Array
    median: Array
    high: Array


def median_and_band(curves: Sequence[tuple[Array, Array]]) -> tuple[Array, Array, Array, Array]:
    """x, and the least, median and greatest y of these (x, y), for as long as all of them last."""
    x = min((each for each, _ in curves), key=lambda each: each[-1])
    low, middle, high = np.quantile([np.interp(x, *curve) for curve in curves], (0, 0.5, 1), axis=0)
    return x, low, middle, high


def first_at_or_below(values: Array, target: float) -> int | None:
    reached = np.flatnonzero(values <= target)
    return int(reached[0]) if len(reached) else None
