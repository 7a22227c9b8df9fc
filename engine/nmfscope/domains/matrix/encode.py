"""Tables and arrays to X, as they stand."""

from dataclasses import dataclass

from nmfscope.domains.input.options import SignOptions, flag, option
from nmfscope.domains.input.tables import TableOptions, read_table
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.readers.formats import ARRAYS, TABLES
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
