"""A pandas DataFrame, read as its CSV would be, without turning its numbers into text."""

from dataclasses import replace
from typing import Any

import numpy as np

from nmfscope.readers.columns import Columns
from nmfscope.readers.grids import TEXT, cell_text, frame_grid
from nmfscope.readers.numeric_tables import Layout, NumericTable, numeric_table, table_of, tidy_names
from nmfscope.readers.report import Report


def frame_table(frame: Any, layout: Layout, report: Report) -> NumericTable:
    """Its index names its rows, unless it merely counts them."""
    from pandas import RangeIndex, SparseDtype

    counts_rows = isinstance(frame.index, RangeIndex) and frame.index.name is None
    is_named = not isinstance(frame.columns, RangeIndex) or frame.columns.start > 1
    if layout.labels or layout.header or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        grid = frame_grid(frame if counts_rows else frame.reset_index(allow_duplicates=True))
        return numeric_table(grid if is_named else replace(grid, has_header=counts_rows), layout, report)
    rows = () if counts_rows else tuple(map(str, frame.index))
    names = [str(name) for name in frame.columns] if is_named else []
    if not frame.size:
        return NumericTable(np.empty(frame.shape))
    if all(isinstance(dtype, SparseDtype) and dtype.fill_value == 0 for dtype in frame.dtypes):
        return NumericTable(frame.sparse.to_coo(), rows, tuple(names))

    values, index = frame.to_numpy(float, na_value=np.nan), int(not counts_rows)
    if index:
        is_numeric = frame.index.dtype.kind in "iuf"
        first = frame.index.to_numpy(float, na_value=np.nan) if is_numeric else np.full(len(rows), np.nan)
        values = np.column_stack([first, values])
        names = [str(frame.index.name or ""), *names] if names else []
    is_text = np.zeros(values.shape, bool)
    is_text[:, :index] = np.isnan(values[:, :index])
    headings = [tidy_names(names)] if names else []
    columns = Columns(
        "The table",
        headings[0] if headings else [str(frame.index.name or "")] * index + [""] * frame.shape[1],
        values,
        is_text,
        lambda column: list(rows) if column < index else list(map(cell_text, values[:, column].tolist())),
        np.arange(len(values)) + 1 + len(headings),
        headings,
        index_columns=index,
        keeps_empty=not is_named,
    )
    return table_of(columns, layout, report, np.empty((0, 0), TEXT), columns.row_numbers)
