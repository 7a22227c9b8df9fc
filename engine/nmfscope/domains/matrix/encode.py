"""Tables and arrays to X, as they stand."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmfscope.blocks import NARROWEST_BLOCK, Blocks
from nmfscope.domains.input.known_parts import known_parts_option, with_known_parts
from nmfscope.domains.input.options import BaseOptions, SignOptions, flag, one_file, option
from nmfscope.domains.input.tables import TableOptions, frame_numbers, read_table
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.matrix.weighing import given_uncertainties, uncertainties_beside
from nmfscope.readers.formats import ARRAYS, TABLES
from nmfscope.readers.numeric_tables import NumericTable
from nmfscope.readers.report import Report, check_values
from nmfscope.readers.sources import Source

FORMATS = (*TABLES, *ARRAYS, "text")


@dataclass(frozen=True, kw_only=True)
class PriorKnowledge(BaseOptions):
    uncertainties: Any = option(  # noqa: RUF009
        "Uncertainties",
        "A table like the data's with each entry's standard deviation, to weigh the fit.",
        one_file,
    )
    weigh: bool = option(
        "Weigh by uncertainties",
        "Weigh the fit by the uncertainties that are given or found beside the data.",
        flag,
        default=True,
    )
    known_parts: Any = known_parts_option("a known pattern over the rows")  # noqa: RUF009


@dataclass(frozen=True, kw_only=True)
class Options(SignOptions, TableOptions, PriorKnowledge):
    transpose: bool = option(
        "Transpose", "Swap rows and columns, so that the columns are the features.", flag, default=False
    )


def encode(source: Source, options: Options, report: Report) -> MatrixData:
    table = read_table(source, options, report)
    table = table.turned() if options.transpose else table
    if isinstance(table.values, Blocks):
        block = table.values.shape[0], min(table.values.shape[1], NARROWEST_BLOCK)
        check_values(block, "A block of its columns", "Set the option transpose if the samples are its rows")
    elif options.treatment == "shift":
        check_values(table.values.shape, "Shifted, and so no longer sparse, the matrix", "Leave it unshifted")
    if table.axis and table.positions is not None:
        report.note("These spectra have positions. If those lie on a grid, open them as a cube to get maps.")
    axes = () if source.frame is None else tuple(source.frame.axes[:: -1 if options.transpose else 1])
    with report.passing("Checking the values", 0.95):
        X = options.cleaned(table.values, report)
    data = MatrixData(X=X, name=source.name, **_about(table, axes))
    if options.weigh:
        sigma = (
            uncertainties_beside(data, source, options, options.transpose, report)
            if options.uncertainties is None
            else given_uncertainties(data, options.uncertainties, options, options.transpose, report)
        )
        data = replace(data, uncertainties=sigma)
    elif options.uncertainties is not None:
        report.note("The given uncertainties are not used; the option weigh changes that.")
    return data if options.known_parts is None else with_known_parts(data, options.known_parts, report)


def _about(table: NumericTable, frame_axes: tuple[Any, ...]) -> dict[str, Any]:
    return {
        "row_labels": table.row_labels,
        "column_labels": table.column_labels,
        "spectral_axis": table.axis,
        "spectral_side": table.axis_side if table.axis else 0,
        "reading": table.reading,
        "frame_axes": frame_axes,
    }


def bare_or_frame(X: Any) -> tuple[Any, dict[str, Any], list[str]]:
    """What `factorize` was given: its numbers, and for a DataFrame the other fields of its data, and notes."""
    if not hasattr(X, "iloc") or X.ndim != 2:
        return X, {}, []
    table = frame_numbers(X, TableOptions(), report := Report())
    is_single = all(dtype == np.float32 for dtype in X.dtypes)
    values = table.values.astype(np.float32) if is_single else table.values
    return values, _about(table, tuple(X.axes)), report.notes
