"""A table small enough to factorize by hand: its best fits, and multiplicative updates with all their numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.runs.plan import Plan

ROWS = ("Banana", "Apple", "Spinach", "Kiwi")
COLUMNS = ("Mon", "Tue", "Wed", "Thu", "Fri")
EXAMPLE = np.array([[6, 0, 6, 12, 6], [3, 2, 5, 8, 7], [0, 5, 5, 5, 10], [1, 3, 4, 5, 7]], float)
LEAST, MOST = 0.01, 999  # beside zero: what a cell has room to show
_FIRST_W = np.array([[0.4, 0.1], [0.3, 0.2], [0.2, 0.3], [0.1, 0.4]])
_FIRST_H = np.full((2, len(COLUMNS)), 10.0)
_STARTS = 3


def _number(text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def fault(text: str) -> str:
    """What is wrong with a typed cell, as the end of a sentence. Empty if nothing is."""
    value = _number(text)
    if not text.strip():
        return "is empty: type a number, or 0 for none."
    if math.isnan(value):
        return f"holds “{text}”, which is no number: type one, such as 4 or 2.5."
    if value < 0:
        return "is negative, and parts that only add can never make that: type 0 or more."
    if value and not LEAST <= value <= MOST:
        return f"has no room for {text}: type 0, or a number from {LEAST} to {MOST}."
    return ""


def read(cells: Sequence[str]) -> Array:
    """X from what was typed, row by row. Raises InputError for the first cell that can't be used."""
    for (row, column), text in zip(np.ndindex(EXAMPLE.shape), cells, strict=True):
        if reason := fault(text):
            raise InputError(f"{ROWS[row]} on {COLUMNS[column]} {reason}")
    X = np.abs([_number(text) for text in cells]).reshape(EXAMPLE.shape)  # "-0" is 0
    if not X.any():
        raise InputError("Every cell is 0, so there is nothing to take apart: make at least one positive.")
    return X


@dataclass(frozen=True)
class Factors:
    X: Array
    W: Array
    H: Array

    @property
    def product(self) -> Array:
        return self.W @ self.H

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.X - self.product) / np.linalg.norm(self.X))


def best_fit(X: Array, rank: int) -> Factors:
    """The best of a few starts. Each column of W sums to 1, so that it reads as shares."""
    fits = []
    for seed in range(_STARTS):
        options = {"algorithm": "e-a-hals", "init": "random", "seed": seed, "dtype": "float64", "tol": 0}
        driver = Plan.of(X, rank, options | {"max_iter": 60, "record_every": 60}).start()
        while not driver.stop_reason:
            driver.advance(record=False)
        fits.append(Factors(X, driver.frame.W, driver.frame.H))
    best = min(fits, key=lambda each: round(each.error, 4))
    sums = best.W.sum(axis=0)
    W, H = best.W / np.where(sums > 0, sums, 1), best.H * sums[:, None]
    order = np.lexsort(-W[::-1].round(2))  # so that a small edit does not swap the parts
    return Factors(X, W[:, order], H[order])


@dataclass(frozen=True)
class Update:
    """Lee and Seung's least-squares update of one factor: each entry times `wanted` over `made`."""

    factor: str  # "H" or "W"
    before: Factors
    wanted: Array  # WᵀX, or XHᵀ
    made: Array  # the same, with WH in the place of X

    @property
    def ratios(self) -> Array:
        """1 where nothing is made, which happens only once the entry or its part is zero."""
        return np.divide(self.wanted, self.made, out=np.ones_like(self.made), where=self.made > 0)

    @property
    def after(self) -> Factors:
        X, W, H = self.before.X, self.before.W, self.before.H
        return Factors(X, W, H * self.ratios) if self.factor == "H" else Factors(X, W * self.ratios, H)

    def terms(self, row: int, column: int) -> tuple[Array, Array, Array]:
        """Behind one entry's ratio: the other factor's weights, and the cells of X and of WH that they weigh."""
        now = self.before
        if self.factor == "H":
            return now.W[:, row], now.X[:, column], now.product[:, column]
        return now.H[column], now.X[row], now.product[row]


def updates(X: Array, iterations: int) -> list[Update]:
    """Of H and of W in turn, from a start of round numbers that knows nothing of X."""
    now, made = Factors(X, _FIRST_W, _FIRST_H), []
    for _ in range(iterations):
        made.append(Update("H", now, now.W.T @ X, now.W.T @ now.product))
        now = made[-1].after
        made.append(Update("W", now, X @ now.H.T, now.product @ now.H.T))
        now = made[-1].after
    return made
