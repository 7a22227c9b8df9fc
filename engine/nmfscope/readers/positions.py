"""Puts measured positions on a grid of pixels, in whatever order they were visited."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from nmfscope.arrays import Array

_MOST_CELLS_A_POINT = 50  # so that memory stays in step with the file's size


@dataclass(frozen=True, eq=False)
class Lines:
    """The rows or the columns of a grid."""

    index: Array  # of each point
    count: int
    is_even: bool
    is_exact: bool  # no point had to be moved to its line


def _lines(values: Array) -> list[Lines]:
    """The values as they are, and gathered into lines where a stage's jitter may have spread them."""
    levels, inverse = np.unique(values, return_inverse=True)
    gaps = np.diff(levels)
    ordered = np.sort(gaps)
    jumps = ordered[1:] / ordered[:-1]
    found = []
    for tolerance in (0.0, *ordered[:-1][jumps > 2.5][-3:]):
        line = np.concatenate([[0], np.cumsum(gaps > tolerance)])
        steps = np.diff(np.bincount(line, levels) / np.bincount(line))
        strides = steps / np.median(steps[steps < 1.5 * steps.min()]) if len(steps) else steps
        is_even = bool((np.abs(strides - np.round(strides)) < 0.2).all() and strides.sum() < 4 * len(levels))
        if is_even:  # a line that was skipped stays a gap
            line = np.concatenate([[0], np.cumsum(np.round(strides).astype(int))])[line]
        found.append(Lines(line[inverse], int(line[-1]) + 1, is_even, not tolerance))
    return found


@np.errstate(over="ignore")
def on_grid(positions: Array) -> tuple[Lines, Lines] | None:
    """The smallest grid with a cell of its own for each point. None if they are scattered, or if two coincide."""
    if positions.shape[1] != 2 or not (np.abs(positions) < 1e100).all():
        return None
    grids = product(*map(_lines, positions.T))
    for down, across in sorted(grids, key=lambda grid: grid[0].count * grid[1].count):
        cells, points = down.count * across.count, len(positions)
        most = points * (_MOST_CELLS_A_POINT if down.is_even and across.is_even else 2)
        if points <= cells <= most and len(np.unique(down.index * across.count + across.index)) == points:
            return down, across
    return None


def fills_a_grid(positions: Array, in_order: bool = False) -> bool:
    """Whether two columns are too regular to be data. Each point may be given many times, as in a long table."""
    if in_order and not any((np.diff(side) >= 0).all() or (np.diff(side) <= 0).all() for side in positions.T):
        return False
    points, repeats = np.unique(positions, axis=0, return_counts=True)
    if len(points) < 6 or repeats.min() != repeats.max() or not (grid := on_grid(points)):
        return False
    down, across = grid
    return min(down.count, across.count) > 1 and len(points) >= 0.6 * down.count * across.count
