"""Passes over the tiles of a dense problem, a few at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.compiling import TILE, TINY
from nmfscope.solvers.block import Block
from nmfscope.solvers.twins import entries


def _pieces(problem: Any) -> Iterator[tuple[slice, Array]]:
    """Some columns, and X in them."""
    m, n = problem.shape
    step = max(1, entries.CACHED_VALUES // (m * TILE))
    for first in range(0, len(problem.tiles), step):
        x = problem.tiles[first : first + step].transpose(1, 0, 2).reshape(m, -1)[:, : n - first * TILE]
        yield slice(first * TILE, first * TILE + x.shape[1]), x


def divergence(problem: Any, Wt: Array, H: Array, beta: float) -> float:
    Wt, H = problem.checked(Block.W, Wt, len(H)), problem.checked(Block.H, H, len(H))
    return sum(entries.divergence_sum(x, Wt.T @ H[:, columns], beta) for columns, x in _pieces(problem))


def product(problem: Any, block: Block, other: Array) -> Array:
    other = problem.checked(block.other, other, len(other))
    if block is Block.H:
        by_tile = (other @ problem.tiles).transpose(1, 0, 2)
        return np.ascontiguousarray(by_tile.reshape(len(other), -1)[:, : problem.shape[1]])
    total = np.zeros((len(other), problem.shape[0]))
    for columns, x in _pieces(problem):
        total += other[:, columns] @ x.T
    return total


def gradient_terms(
    problem: Any, block: Block, other: Array, factor: Array, beta: float
) -> tuple[Array, Array]:
    other, factor = (
        problem.checked(block.other, other, len(factor)),
        problem.checked(block, factor, len(factor)),
    )
    Wt, H = (other, factor) if block is Block.H else (factor, other)
    is_ratio = beta == 1 and not problem.has_missing
    out = np.zeros((2 - is_ratio, *factor.shape), problem.dtype if block is Block.H else np.float64)
    for columns, x in _pieces(problem):
        y = Wt.T @ H[:, columns]
        terms = (
            [np.divide(x, np.maximum(y, TINY, out=y), out=y)]
            if is_ratio
            else entries.gradient_terms(x, y, beta)
        )
        for total, term in zip(out, terms, strict=True):
            present = np.where(x < 0, 0, term) if problem.has_missing else term
            if block is Block.H:
                total[:, columns] = Wt @ present
            else:
                total += H[:, columns] @ present.T
    return out[0], other.sum(axis=1, keepdims=True) if is_ratio else out[1]
