"""What the kinds that read tables share: their options, and the way from a source to labelled numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Matrix
from nmfscope.domains.input.options import BaseOptions, flag, option, variable_option
from nmfscope.domains.input.selection import pick_variable, texts_named
from nmfscope.domains.input.table_files import called, name_lists, names_beside, one_table, table_formats
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.companions import role_of, set_apart
from nmfscope.readers.delimited import SEPARATORS
from nmfscope.readers.files import File
from nmfscope.readers.fill_marks import without_fills
from nmfscope.readers.formats import ARRAYS
from nmfscope.readers.frames import frame_table
from nmfscope.readers.grids import Grid
from nmfscope.readers.numeric_tables import Layout, NumericTable, numeric_table
from nmfscope.readers.report import Report
from nmfscope.readers.roles import role_pairs
from nmfscope.readers.series import one_series, side_by_side
from nmfscope.readers.sources import Source
from nmfscope.readers.stored_table import StoredTable, stays_in_file
from nmfscope.readers.tables import read_grid
from nmfscope.readers.variables import Variable


def _lower(value: Any) -> str:
    return "none" if value is False else "1" if value is True else str(value).lower()


def _separator(value: Any) -> str:
    return {mark: name for name, mark in SEPARATORS.items()}.get(value, "tab" if value == "\\t" else value)


def _decimal(value: Any) -> str:
    return {".": "point", ",": "comma"}.get(value, value)


def _roles(value: Any) -> str:
    if isinstance(value, Mapping):
        value = ", ".join(f"{column}={role}" for column, role in value.items())
    return ", ".join(map("=".join, role_pairs(str(value))))


def _marks(value: Any) -> tuple[float, ...]:
    if value is False or str(value).lower() == "none":
        return ()
    parts = re.findall(r"[^,;\s()\[\]]+", value) if isinstance(value, str) else np.ravel(value)
    return tuple(map(float, parts))


@dataclass(frozen=True, kw_only=True)
class TableOptions(BaseOptions):
    variable: str | None = variable_option()
    header: str | None = option(
        "Header row",
        "The number of the row that names the columns, a range of heading rows that begins with it, or none.",
        _lower,
        example="1",
    )
    labels: str | None = option(
        "Row names",
        "The name or number of the column that names the rows of a table of numbers, or none.",
        _lower,
        example="1",
    )
    roles: str | None = option(
        "Column roles",
        "What columns are, by name or number: data, label, axis, position or ignored.",
        _roles,
        example="1-2=position, Length=ignored",
    )
    layout: str | None = option(
        "Table layout",
        "A wide table is the matrix itself; a long one has a row for each value.",
        allowed=("wide", "long"),
    )
    axis_name: str | None = option(
        "Spectral axis", "What a table's axis measures, and its unit.", example="Raman shift (cm-1)"
    )
    fill_values: tuple[float, ...] | None = option(
        "Marks for missing", "The numbers that stand for a missing value, or none.", _marks, example="-999"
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
        sheet=None if called([file], options.variable) else options.variable,
        encoding=options.encoding,
        separator=options.separator,
        most_rows=most_rows,
    )


def _layout(options: TableOptions) -> Layout:
    return Layout(
        **{each.name: getattr(options, each.name) for each in fields(Layout) if each.name != "is_series"}
    )


def numbers_of(grid: Grid, options: TableOptions, report: Report) -> NumericTable:
    return numeric_table(grid, _layout(options), report)


def frame_numbers(frame: Any, options: TableOptions, report: Report) -> NumericTable:
    return frame_table(frame, _layout(options), report)


def read_table(source: Source, options: TableOptions, report: Report) -> NumericTable:
    """Read once for each set of options, as telling the kind of data may need the whole table too."""
    key = tuple(getattr(options, each.name) for each in fields(TableOptions))
    if key not in source.tables:
        inner = Report(report.advance)
        source.tables[key] = _read_table(source, options, inner), inner
    table, inner = source.tables[key]
    report.note(*inner.notes)
    report.choices += inner.choices
    return table


def _read_table(source: Source, options: TableOptions, report: Report) -> NumericTable:
    if source.frame is not None:
        return frame_numbers(source.frame, options, report)
    if lists := name_lists(source):
        file = one_table(source.having("mtx"), options.variable, report)
        others = [each.name for each in source.formats if each not in (*lists, *source.having("mtx"))]
        report.skipped(others, "neither the matrix nor its names")
        values = _from_arrays(Source(source.name, {file: "mtx"}), TableOptions(), report).values
        rows, columns = names_beside(file, values.shape, lists, options.encoding, report)
        return NumericTable(values, rows, columns)
    if source.arrays or source.having(*ARRAYS):
        source.take(ARRAYS, "an array file", report)
        table = _from_arrays(source, options, report)
        if isinstance(table.values, StoredTable):
            return table
        if sparse.issparse(table.values) or (options.fill_values is None and not (table.values < 0).any()):
            return table
        return replace(table, values=without_fills(table.values, options.fill_values, report))
    files = source.take(table_formats(source), "a table or an array", report)
    if (
        len(files) > 1
        and not called(files, options.variable)
        and (set_ := _set(files, source, options, report))
    ):
        return set_
    file = one_table(files, options.variable, report)
    return numbers_of(grid_of(file, source, options, report), options, report)


def _set(files: list[File], source: Source, options: TableOptions, report: Report) -> NumericTable | None:
    """Where most of the files hold one sample each, all of those."""
    plain, companions = set_apart(files, "about")
    if any(role_of(file.name, "uncertainties") for file in plain) and len(plain) == 2:
        return None
    tables: dict[File, NumericTable] = {}
    failed, inner = [], Report()

    def read(file: File, its: Report) -> Grid:
        return grid_of(file, source, options, its)

    for file in report.each(plain, "Reading the files"):
        if table := one_series(file, read, _layout(options), options.encoding, its := Report()):
            if not tables:  # the others' notes would say the same
                inner.note(*its.notes)
            inner.note(*(note for note in its.notes if "missing" in note))
            tables[file] = table
        else:
            failed.append(file)
            if len(failed) > 3 + len(tables):
                return None
    if len(tables) < max(2, len(failed)) or not (table := side_by_side(tables, inner)):
        return None
    report.skipped(
        [file.name for file in (*companions["about"], *failed)], "not one spectrum or list of counts"
    )
    report.note(*inner.notes)
    return table


def _from_arrays(source: Source, options: TableOptions, report: Report) -> NumericTable:
    variables = read_variables(source, report)

    def is_matrix(variable: Any) -> bool:
        return len(variable.lengths) == 2 or (len(variable.shape) == 2 and len(variable.lengths) == 1)

    has_full = any(len(variable.lengths) == 2 and not variable.is_text for variable in variables)
    fits = (lambda variable: len(variable.lengths) == 2) if has_full and not options.variable else is_matrix
    chosen = pick_variable(variables, options.variable, fits, "a matrix with rows and columns", report)
    values: Matrix
    if stays_in_file(chosen, source):
        values = StoredTable(chosen, source.files, options.fill_values or ())
        report.note(*values.notes)
    else:
        values = chosen.numbers(report, usual_marks=())  # those are the option fill_values' to decide
    values = values if values.ndim == 2 else values.reshape(chosen.lengths)
    texts = [variable for variable in variables if variable.is_text]
    anything = ".*" if values.shape[0] != values.shape[1] else ""
    rows = texts_named(texts, "row.*", values.shape[0]) or texts_named(texts, anything, values.shape[0])
    columns = texts_named(texts, "col.*", values.shape[1]) or texts_named(texts, anything, values.shape[1])
    table = NumericTable(values, chosen.labels(0) or rows, chosen.labels(1) or columns)
    axis = chosen.spectral_axis
    sides = [side for side in (0, 1) if axis and len(axis.values) == values.shape[side]]
    if axis and len(sides) == 2:
        sides = [side for side in sides if chosen.labels(side) == Variable.of("", axis.values).texts()]
    return replace(table, axis=axis, axis_side=sides[0]) if sides else table
