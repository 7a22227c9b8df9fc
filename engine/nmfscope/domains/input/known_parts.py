"""Columns of W that are known beforehand, such as mutational signatures or the spectra of pure materials."""

from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.input.labels import in_common, places, transposed, values_of
from nmfscope.domains.input.options import one_file, option
from nmfscope.errors import InputError
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.report import Report, listed
from nmfscope.solvers.problems.cleaning import clean


def known_parts_option(example: str) -> Any:
    return option(
        "Known parts",
        f"A table with {example} in each column. They are held as they are, and a higher rank learns others.",
        one_file,
    )


def lined_up(
    data: Data, table: NumericTable, side: int, what: str, report: Report
) -> tuple[Array, tuple[str, ...]]:
    """A row for each of X's rows (side 0) or columns, and a column for each part; and the parts' names."""
    ours, count = data.labels_along(side), data.X.shape[side]
    table = max(
        table,
        transposed(table),
        key=lambda each: (in_common(ours, each.row_labels), each.values.shape[0] == count),
    )
    order = places(
        ours, count, table.row_labels, table.values.shape[0], what, ("row", "column")[side], report
    )
    return values_of(table)[order], table.column_labels


def checked_parts(W: Array, names: tuple[str, ...], report: Report) -> tuple[Array, tuple[str, ...]]:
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
    return W, names
