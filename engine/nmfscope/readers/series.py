"""Many files with one sample each: a spectrum, or a list of counts."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from pathlib import PurePosixPath

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.columns import is_sweep
from nmfscope.readers.delimited import delimited_grid
from nmfscope.readers.files import File, natural_order, titles_and_labels
from nmfscope.readers.grids import Grid
from nmfscope.readers.numeric_tables import Layout, NumericTable, numeric_table, with_named_positions
from nmfscope.readers.report import Report, check_values, counted, listed, reading
from nmfscope.readers.spectral import SpectralAxis, names_an_axis
from nmfscope.readers.text import decode

_NUMBERS = re.compile(r'(?i)[ \t"]*[-+]?\.?\d[\d.e+-]*"?[,; \t](?:[-+\d.,;e \t"]|nan?|inf)+')
_LARGEST = 2**25  # bytes
_MOST_COLUMNS = 4

GridReader = Callable[[File, Report], Grid]


def one_series(
    file: File, grid_of: GridReader, layout: Layout, encoding: str | None, report: Report
) -> NumericTable | None:
    """The file's values along an axis or by name. None if it holds anything else."""
    if file.size > _LARGEST:
        return None
    layout, question = replace(layout, is_series=True, layout="wide"), None
    for read in (grid_of, lambda file, inner: _run_of_numbers(file, encoding, inner)):
        try:
            grid = read(file, inner := Report())
            if grid.cells.shape[1] > 40:
                return None
            table = numeric_table(grid, layout, inner)
        except InputError as error:
            question = error if error.choice and error.choice.option == "decimal" else question
            continue
        (length, width), names = table.values.shape, table.row_labels
        is_spectrum = table.axis and not table.axis_side and width <= _MOST_COLUMNS and length >= 4
        if is_spectrum or (
            width == 1 and len(set(names)) == length > 2 and not any(map(_is_sentence, names))
        ):
            report.note(*inner.notes)
            return table
    if question:
        raise question
    return None


def _is_sentence(name: str) -> bool:
    return name.count(" ") > 8


def _run_of_numbers(file: File, encoding: str | None, report: Report) -> Grid:
    """The longest run of lines of numbers, whatever an instrument wrote around them."""
    lines = list(filter(str.strip, decode(file.read(), file.name, encoding, report).split("\n")))
    are_numbers = [len(line) < 200 and _NUMBERS.fullmatch(line) is not None for line in lines]
    runs = [list(run) for found, run in groupby(range(len(lines)), are_numbers.__getitem__) if found]
    run = max(runs, key=len, default=[])
    if len(run) < max(4, sum(are_numbers) - 3, min(30, len(lines) / 2)):
        raise InputError(f"{file.name} has no run of numbers.")
    above = lines[: run[0]]
    report.note("Skipped the lines above and below the numbers." if len(run) < len(lines) else "")
    heading = re.split(r"[\t,;]| {2}", above[-1].strip())[0].strip('"') if above else ""
    above += [f"x unit: {heading}"] if names_an_axis(heading) else []
    with reading(file.name, "a table"):
        grid = delimited_grid(file.name, "\n".join(lines[run[0] : run[-1] + 1]), None, report, None)
    return replace(grid, above="\n".join(above))


def side_by_side(tables: dict[File, NumericTable], report: Report) -> NumericTable | None:
    """A column for each file. None if the files have too little in common to be one set."""
    files = sorted(tables, key=lambda file: natural_order(file.name))
    each = [tables[file] for file in files]
    first = each[0]
    if first.values.shape[1] > 1 and (len(each) < 3 or len({table.column_labels for table in each}) > 1):
        return None
    check_values((len(first.values), len(each)), "Side by side, the files", "Give fewer of them")
    titles = titles_and_labels([file.name for file in files])[0]
    stems = tuple(title.removesuffix(PurePosixPath(title).suffix) for title in titles)
    names = stems if len(set(stems)) == len(stems) else titles
    axes = [table.axis for table in each if table.axis]
    table = _along_one_axis(each, axes, names, report) if len(axes) == len(each) else _by_name(each, report)
    if table is None:
        return None
    report.note(f"Each of {counted(len(files), 'file')} is a column of X: {listed(names, 4)}.")
    if any(table.values.shape[1] > 1 for table in each):
        report.note(
            "Only each file's first column of data was used. The option roles can ignore it for the next."
        )
    return with_named_positions(replace(table, column_labels=names, reading=first.reading))


def _by_name(tables: list[NumericTable], report: Report) -> NumericTable | None:
    counts = Counter(name for table in tables for name in table.row_labels)
    if not counts or counts.total() < 0.6 * len(counts) * len(tables):
        return None
    places = {name: row for row, name in enumerate(counts)}
    check_values((len(places), len(tables)), "Side by side, the files", "Give fewer of them")
    X = np.full((len(places), len(tables)), np.nan)
    for column, table in enumerate(tables):
        X[[places[name] for name in table.row_labels], column] = table.values[:, 0]
    if rare := [name for name, count in counts.items() if count < len(tables)]:
        report.note(f"Not in every file, and missing in the others: {listed(rare)}.")
    return NumericTable(X, tuple(places), corner=tables[0].corner)


def _along_one_axis(
    tables: list[NumericTable], axes: list[SpectralAxis], names: tuple[str, ...], report: Report
) -> NumericTable:
    if len(units := {axis.unit for axis in axes} - {""}) > 1:
        raise InputError(f"The spectra are in different units: {listed(sorted(units))}. Export them in one.")
    axis = replace(max(axes, key=lambda axis: (bool(axis.unit), bool(axis.quantity))), values=axes[0].values)
    if axis.quantity or axis.unit:
        report.notes[:] = [note for note in report.notes if "axis_name" not in note]
    differ = [name for name, its in zip(names, axes, strict=True) if not _same(its.values, axis.values)]
    low, high = max(its.values.min() for its in axes), min(its.values.max() for its in axes)
    shared = (axis.values >= low) & (axis.values <= high) if differ else np.ones(len(axis.values), bool)
    if differ and (shared.sum() < 2 or not all(is_sweep(its.values) for its in axes)):
        raise InputError(
            f"The axis of {listed(differ, 3)} differs from that of {names[0]}, and they can't be interpolated: "
            "they don't overlap, or are lists of peaks. Export the spectra on one axis."
        )
    if differ:
        report.note(
            f"The axis of {listed(differ, 3)} differs from that of {names[0]}. All were interpolated onto that "
            f"one, in the range that they share: {low:g} to {high:g}."
        )
    wanted = axis.values[shared]
    X = np.column_stack(
        [_at(wanted, its.values, table.values[:, 0]) for its, table in zip(axes, tables, strict=True)]
    )
    labels = tuple(np.array(tables[0].row_labels, object)[shared])
    return NumericTable(X, labels, corner=tables[0].corner, axis=replace(axis, values=wanted))


def _same(one: Array, other: Array) -> bool:
    """But for rounding, and for the direction."""
    if len(one) != len(other):
        return False
    return bool(np.abs(np.sort(one) - np.sort(other)).max() <= 0.01 * np.abs(np.diff(one)).min())


def _at(wanted: Array, axis: Array, values: Array) -> Array:
    order = np.argsort(axis)
    if _same(wanted, axis):
        return values[order][np.argsort(np.argsort(wanted))]
    return np.interp(wanted, axis[order], values[order])
