"""A table's columns before their roles are known, and the record of how a table was read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

import numpy as np

from nmfscope.arrays import Array
from nmfscope.readers.report import listed

ROLES = DATA, LABEL, AXIS, POSITION, IGNORED = "data", "label", "axis", "position", "ignored"


@dataclass(frozen=True, eq=False)
class Columns:
    source: str
    names: list[str]  # "" where a column has none
    values: Array  # NaN where a cell holds no number
    is_text: Array
    texts: Callable[[int], list[str]]  # a column's cells
    row_numbers: Array
    headings: list[list[str]] = field(default_factory=list)  # every heading row, with that of the names
    above: str = ""  # the lines above the table, which may name a unit
    decimal: str = "point"
    index_columns: int = 0  # how many of the first are a DataFrame's index
    keeps_empty: bool = False  # whether a column without any value is data, as in an array

    @cached_property
    def titles(self) -> list[str]:
        return [name or f"column {number}" for number, name in enumerate(self.names, 1)]

    @cached_property
    def has_words(self) -> Array:
        return np.asarray(self.is_text.any(axis=0))

    @cached_property
    def numeric(self) -> Array:
        numbers = (~np.isnan(self.values)).sum(axis=0)
        return ((numbers > 0) | self.keeps_empty) & (numbers >= self.is_text.sum(axis=0))

    def said_of(self, column: int) -> list[str]:
        """Its name, and what the other heading rows have above it."""
        cells = [self.names[column], *(row[column] for row in self.headings)]
        return list(dict.fromkeys(filter(None, cells)))

    def joined(self, columns: list[int]) -> tuple[str, ...]:
        """A name for each row, from its cells in these columns."""
        rows = zip(*map(self.texts, columns), strict=True)
        return tuple(", ".join(" ".join(cell.split()) for cell in row) for row in rows)


@dataclass(frozen=True)
class TableReading:
    """What each column was taken for, with the top of the table to show it on."""

    titles: tuple[str, ...]
    roles: tuple[str, ...]
    top: tuple[tuple[str, ...], ...] = ()  # the heading rows and the first rows of data, in the first columns
    row_numbers: tuple[int, ...] = ()  # of `top`
    header_rows: tuple[int, ...] = ()  # their numbers
    names_row: int = 0  # the one of them that names the columns
    is_long: bool = False

    @property
    def summary(self) -> str:
        """Runs of columns by role: "label: Gene; ignored: Start, End; data: s1 to s40 (40)"."""
        runs = []
        for role, pairs in groupby(zip(self.roles, self.titles, strict=True), lambda pair: pair[0]):
            names = [title for _, title in pairs]
            is_many = role == DATA and len(names) > 6
            runs.append(
                f"{role}: {f'{names[0]} to {names[-1]} ({len(names):,})' if is_many else listed(names, 20)}"
            )
        return "; ".join(runs[:40]) + "; ..." * (len(runs) > 40)


def is_ordered(values: Array) -> bool:
    with np.errstate(all="ignore"):
        steps = np.diff(values)
    return len(steps) > 0 and bool(np.isfinite(steps).all() and ((steps > 0).all() or (steps < 0).all()))


def is_sweep(values: Array) -> bool:
    """In order, by steps that change slowly or by rounding alone, as an instrument's axis is."""
    if len(values) < 5 or not is_ordered(values):
        return False
    steps = np.abs(np.diff(values))
    return bool(np.mean(np.abs(np.diff(steps)) <= 0.2 * steps[1:]) >= 0.9)


def is_whole(values: Array, low: float = -np.inf, high: float = np.inf) -> bool:
    given = values[~np.isnan(values)]
    return bool(((given == np.round(given)) & (given >= low) & (given <= high)).all())
