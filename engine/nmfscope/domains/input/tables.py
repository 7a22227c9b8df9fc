"""What the kinds that read tables share: their options, and the way from a source to labelled numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nmfscope.domains.input.options import BaseOptions, flag, option, variable_option
from nmfscope.domains.input.selection import pick_variable, texts_named
from nmfscope.errors import Choice, InputError
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.delimited import SEPARATORS
from nmfscope.readers.files import File
from nmfscope.readers.formats import ARRAYS, TABLES
from nmfscope.readers.grids import Grid, frame_grid
from nmfscope.readers.numeric_tables import Layout, NumericTable, numeric_table
from nmfscope.readers.report import Report, listed
from nmfscope.readers.sources import Source
from nmfscope.readers.tables import read_grid


def _lower(value: Any) -> str:
    return "none" if value is False else "1" if value is True else str(value).lower()


def _separator(value: Any) -> str:
    return {mark: name for name, mark in SEPARATORS.items()}.get(value, "tab" if value == "\\t" else value)


def _decimal(value: Any) -> str:
    return {".": "point", ",": "comma"}.get(value, value)


@dataclass(frozen=True, kw_only=True)
class TableOptions(BaseOptions):
    variable: str | None = variable_option()
    header: str | None = option(
        "Header row", "The number of the row that names the columns, or none.", _lower, example="1"
    )
    labels: str | None = option(
        "Row names",
        "The name or number of the column that names the rows of a table of numbers, or none.",
        _lower,
        example="1",
    )
    separator: str | None = option(
        "Separator", "What separates the fields of a row.", _separator, allowed=tuple(SEPARATORS)
    )
    decimal: str | None = option(
        "Decimal sign", "The sign before the decimals.", _decimal, allowed=("point", "comma")
    )
    encoding: str | None = option(
        "Encoding", "The encoding of text that is not UTF-8 or UTF-16.", example="cp1252"
    )
    text_cells: str = option(
        "Text among numbers",
        "Whether a stray text in a column of numbers is refused or counts as missing.",
        default="refuse",
        allowed=("refuse", "missing"),
    )
    keep_totals: bool = option(
        "Keep totals", "Keep a last row or column of totals as data.", flag, default=False
    )


def grid_of(
    file: File, source: Source, options: TableOptions, report: Report, most_rows: int | None = None
) -> Grid:
    return read_grid(
        file,
        source.formats[file],
        report,
        sheet=None if options.variable == file.name else options.variable,
        encoding=options.encoding,
        separator=options.separator,
        most_rows=most_rows,
    )


def numbers_of(grid: Grid, options: TableOptions, report: Report) -> NumericTable:
    layout = Layout(options.header, options.labels, options.decimal, options.text_cells, options.keep_totals)
    return numeric_table(grid, layout, report)


def one_table(files: list[File], options: TableOptions, report: Report) -> File:
    """Of several files, the one that `variable` names, or else the largest."""
    choice = Choice("variable", "Which file holds the data?", {file.name: file.name for file in files[:50]})
    chosen = next(
        (file for file in files if file.name == options.variable), max(files, key=lambda file: file.size)
    )
    if len(files) > 1 and chosen.name != options.variable:
        if options.variable and chosen.suffix not in (".xlsx", ".xlsm"):
            raise InputError(
                f"There is no file {options.variable!r}. Choose from {listed(choice.answers)}.", choice
            )
        report.guess(f"Of {len(files)} tables, only {chosen.name} was read.", choice, chosen.name)
    return chosen


def frame_numbers(frame: Any, options: TableOptions, report: Report) -> NumericTable:
    """A DataFrame's index names its rows, unless it merely counts them."""
    from pandas import RangeIndex, SparseDtype

    counts_rows = isinstance(frame.index, RangeIndex)
    if options.labels or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return numbers_of(
            frame_grid(frame if counts_rows else frame.reset_index(allow_duplicates=True)), options, report
        )
    is_sparse = frame.size and all(
        isinstance(dtype, SparseDtype) and dtype.fill_value == 0 for dtype in frame.dtypes
    )
    return NumericTable(
        frame.sparse.to_coo() if is_sparse else frame.to_numpy(float, na_value=np.nan),
        () if counts_rows else tuple(map(str, frame.index)),
        () if isinstance(frame.columns, RangeIndex) else tuple(map(str, frame.columns)),
    )


def read_table(source: Source, options: TableOptions, report: Report) -> NumericTable:
    if source.frame is not None:
        return frame_numbers(source.frame, options, report)
    if source.arrays or source.having(*ARRAYS):
        source.take(ARRAYS, "an array file", report)
        return _from_arrays(source, options, report)
    files = source.take(TABLES if source.having(*TABLES) else ("text",), "a table or an array", report)
    return numbers_of(grid_of(one_table(files, options, report), source, options, report), options, report)


def _from_arrays(source: Source, options: TableOptions, report: Report) -> NumericTable:
    variables = read_variables(source, report)

    def is_matrix(variable: Any) -> bool:
        return len(variable.lengths) == 2 or (len(variable.shape) == 2 and len(variable.lengths) == 1)

    has_full = any(len(variable.lengths) == 2 and not variable.is_text for variable in variables)
    fits = (lambda variable: len(variable.lengths) == 2) if has_full and not options.variable else is_matrix
    chosen = pick_variable(variables, options.variable, fits, "a matrix with rows and columns", report)
    values = chosen.numbers()
    values = values if values.ndim == 2 else values.reshape(chosen.lengths)
    texts = [variable for variable in variables if variable.is_text]
    anything = ".*" if values.shape[0] != values.shape[1] else ""
    rows = texts_named(texts, "row.*", values.shape[0]) or texts_named(texts, anything, values.shape[0])
    columns = texts_named(texts, "col.*", values.shape[1]) or texts_named(texts, anything, values.shape[1])
    return NumericTable(values, rows, columns)
