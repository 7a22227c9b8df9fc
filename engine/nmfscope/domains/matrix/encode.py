"""Tables and arrays to X, as they stand."""

from dataclasses import dataclass
from typing import Any

from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.options import SignOptions, flag, option
from nmfscope.domains.selection import pick_variable, texts_named
from nmfscope.domains.tabular import TableOptions, frame_numbers, grid_of, numbers_of, one_table
from nmfscope.readers.arrays import read_variables
from nmfscope.readers.formats import ARRAYS, TABLES
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.report import Report, check_values
from nmfscope.readers.sources import Source

FORMATS = (*TABLES, *ARRAYS, "text")


@dataclass(frozen=True, kw_only=True)
class Options(SignOptions, TableOptions):
    transpose: bool = option(
        "Transpose", "Swap rows and columns, so that the columns are the features.", flag, default=False
    )


def encode(source: Source, options: Options, report: Report) -> MatrixData:
    table = read_table(source, options, report)
    X, rows, columns = table.values, table.row_labels, table.column_labels
    if options.transpose:
        X, rows, columns = X.T, columns, rows
    if options.treatment == "shift":
        check_values(X.shape, "Shifted, and so no longer sparse, the matrix", "Leave it unshifted")
    X = options.cleaned(X, report)
    return MatrixData(X=X, name=source.name, row_labels=rows, column_labels=columns)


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
