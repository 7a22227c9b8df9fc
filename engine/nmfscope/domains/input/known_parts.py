"""Columns of W that are known beforehand, such as mutational signatures or the spectra of pure materials."""

import re
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.input.labels import both_ways, in_common, places, second_table, values_of
from nmfscope.domains.input.options import file_or_pair, option
from nmfscope.domains.input.tables import TableOptions
from nmfscope.errors import Choice, InputError
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.report import Report, listed
from nmfscope.solvers.problems.cleaning import clean

DataT = TypeVar("DataT", bound=Data)


def known_parts_option(example: str) -> Any:
    return option(
        "Known parts",
        f"A table with {example} in each column. They are held as they are, and a higher rank learns others.",
        file_or_pair,
    )


def lined_up(
    data: Data, table: NumericTable, side: int, what: str, report: Report
) -> tuple[Array, tuple[str, ...]]:
    """A row for each of X's rows (side 0) or columns, and a column for each part; and the parts' names."""
    ours, count = data.labels_along(side), data.X.shape[side]
    table = max(
        both_ways(table),
        key=lambda each: (in_common(ours, each.row_labels), each.values.shape[0] == count),
    )
    order = places(
        ours, count, table.row_labels, table.values.shape[0], what, ("row", "column")[side], report
    )
    return values_of(table)[order], table.column_labels


def with_known_parts(data: DataT, given: Any, report: Report) -> DataT:
    try:
        table = second_table(given, TableOptions(keep_totals=True), inner := Report())
    except InputError as error:  # its choice would be answered for the data, not for this file
        raise InputError(f"The known parts can't be used. {_without_options(str(error))}") from error
    report.note(*(f"Known parts: {_without_options(note)}" for note in inner.notes))
    rows, columns = (
        max(in_common(data.labels_along(side), each.row_labels) for each in both_ways(table))
        for side in (0, 1)
    )
    if not rows and 2 * columns > data.X.shape[1] and data.X.shape[0] not in table.values.shape:
        raise InputError(
            "The known parts are labelled as the data's columns, but a part has a value for each row. "
            "Turn the data round with the option transpose.",
            Choice("transpose", "Swap the data's rows and columns?", {"Swap them": True}),
        )
    return holding(data, *lined_up(data, table, 0, "the known parts", report), report)


def _without_options(text: str) -> str:
    """They would apply to the data, not to this file."""
    return re.sub(r"(; the|, or set the) option .*", ".", text)


def holding(data: DataT, W: Array, names: tuple[str, ...], report: Report) -> DataT:
    names = names or tuple(f"Known part {k + 1}" for k in range(W.shape[1]))
    for fault, has_it in [
        ("gaps", ~np.isfinite(W).all(axis=0)),
        ("nothing above zero", ~(W > 0).any(axis=0)),
    ]:
        if has_it.any():
            raise InputError(
                f"Some known parts have {fault}: {listed(np.array(names)[has_it])}. Fill them in, or take them out."
            )
    try:
        W, notes = clean(W)
    except InputError:
        raise InputError(
            "The known parts are largely negative, and NMF adds up nonnegative ones. Give raw values."
        ) from None
    report.note(*(f"Known parts: {note}" for note in notes))
    report.note(
        f"Runs hold the known parts {listed(names)}; a rank above {len(names)} learns others beside them."
    )
    return replace(data, known_parts=W, known_names=names)
