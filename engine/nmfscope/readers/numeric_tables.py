"""Finds the numbers in a table, the names of their rows and columns, and their axis and positions."""

import re
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import Choice, InputError
from nmfscope.readers.columns import AXIS, DATA, LABEL, POSITION, Columns, TableReading, is_ordered, is_whole
from nmfscope.readers.fill_marks import without_fills
from nmfscope.readers.grids import Grid
from nmfscope.readers.long_tables import Pivot, find_pivot, unfolded
from nmfscope.readers.numbers import find_decimal, parse_numbers
from nmfscope.readers.report import Report, counted, listed
from nmfscope.readers.role_rules import (
    NAMED_POSITIONS,
    PLAIN_AXES,
    TALLY_NAME,
    TOTAL_NAME,
    matches,
    spellings,
)
from nmfscope.readers.roles import Casting
from nmfscope.readers.spectral import SpectralAxis, axis_heading_in, names_an_axis, numbers_in_names
from nmfscope.readers.table_headers import (
    blank_corner,
    find_header,
    from_header,
    position_side,
    without_footnotes,
)
from nmfscope.readers.tables import aligned

TEXT_CELLS = Choice("text_cells", "What about text among the numbers?", {"Treat it as missing": "missing"})
TOTALS = Choice("keep_totals", "Keep the totals?", {"Leave them out": False, "Keep them": True})


_SHOWN_ROWS, _SHOWN_COLUMNS = 6, 200


@dataclass(frozen=True)
class NumericTable:
    values: Matrix
    row_labels: tuple[str, ...] = ()
    column_labels: tuple[str, ...] = ()
    corner: str = ""  # the name of the column of row labels
    axis: SpectralAxis | None = None
    axis_side: int = 0  # it has a value for each row (0) or for each column (1)
    positions: Array | None = None  # down, across and any others, for each of the samples
    position_names: tuple[str, ...] = ()
    position_side: int = 1
    reading: TableReading | None = None

    def turned(self) -> "NumericTable":
        return replace(
            self,
            values=self.values.T,
            row_labels=self.column_labels,
            column_labels=self.row_labels,
            axis_side=1 - self.axis_side,
            position_side=1 - self.position_side,
        )


@dataclass(frozen=True)
class Layout:
    """What the user has settled; None leaves it to the reader."""

    header: str | None = None  # a row number, a range of them, or "none"
    labels: str | None = None  # a column's name or number, or "none"
    decimal: str | None = None
    text_cells: str | None = None
    keep_totals: bool = False
    roles: str | None = None
    layout: str | None = None  # "wide" or "long"
    fill_values: tuple[float, ...] | None = None
    axis_name: str | None = None
    is_series: bool = False  # one of many files, so that a first column in order is their axis


def numeric_table(grid: Grid, layout: Layout, report: Report) -> NumericTable:
    grid = aligned(without_footnotes(from_header(grid, layout.header, report), report), report)
    header, start = find_header(grid, layout.header, report)
    cells, typed = grid.cells[start:], grid.typed[start:]
    if not len(cells):
        raise InputError(
            f"{grid.name} has no rows of numbers below its header. For texts, open it as documents."
        )
    headings = [tidy_names(row) for row in grid.cells[:start].tolist()]
    report.advance(0.5, "Reading the numbers")
    decimal = layout.decimal or find_decimal(grid, cells, typed, report)
    columns = Columns(
        grid.name,
        [""] * cells.shape[1] if header is None else headings[header],
        *parse_numbers(cells, typed, decimal),
        lambda column: cells[:, column].tolist(),
        grid.row_numbers[start:],
        headings,
        grid.above,
        decimal,
    )
    return table_of(columns, layout, report, grid.cells[: start + _SHOWN_ROWS], grid.row_numbers)


def tidy_names(row: list[str]) -> list[str]:
    names = [re.sub(r"^Unnamed: \d+$", "", " ".join(cell.split())) for cell in row]
    if all(name[:1] == "#" and name[1:] for name in names):
        names = [name[1:].strip() for name in names]
    blank = blank_corner(names)
    return [""] * blank + names[blank:] if blank else [re.sub(r"^[#%] +", "", names[0]), *names[1:]]


@np.errstate(all="ignore")  # the rules compare whatever the cells hold, infinities too
def table_of(columns: Columns, layout: Layout, report: Report, top: Array, numbers: Array) -> NumericTable:
    """`top` has the heading rows and the first of the others, and `numbers` their numbers."""
    casting = Casting(columns, layout.roles, layout.labels, layout.is_series)
    may_be_long = layout.layout == "long" or (not layout.layout and layout.labels != "none")
    pivot = find_pivot(casting, layout.layout == "long") if may_be_long else None
    if not pivot:
        casting.choose_names()
    casting.explain(report, pivot is not None)
    if not (data := casting.having(DATA)):
        way_out = "Check the option roles" if layout.roles else "Set the option separator"
        raise InputError(f"{columns.source} has no column of numbers. {way_out}, or open it as documents.")
    _check_text(columns, data, layout, report)
    values = columns.values if len(data) == len(columns.names) else columns.values[:, data]
    values = without_fills(values, layout.fill_values, report)
    if pivot:
        table = _long(casting, pivot, unfolded(pivot, values[:, 0], casting, report))
    else:
        table = _wide(casting, values, layout, report)
    if layout.axis_name and not table.axis:
        report.note(
            "No column is an axis, so the option axis_name was not used. The option roles can mark one."
        )
    elif layout.axis_name and table.axis:
        named = SpectralAxis.of(table.axis.values, layout.axis_name)
        table = replace(table, axis=named if named.quantity else replace(named, quantity=layout.axis_name))
    elif table.axis and not table.axis.quantity and not table.axis.unit:
        report.note("The file doesn't say what its axis measures. The option axis_name can.")
    shown = numbers[: len(top)].tolist()
    reading = TableReading(
        tuple(columns.titles),
        tuple(casting.roles),
        tuple(tuple(cell[:40] for cell in row) for row in top[:, :_SHOWN_COLUMNS].tolist()),
        tuple(shown),
        tuple(shown[: len(columns.headings)]),
        next(
            (number for number, row in zip(shown, columns.headings, strict=False) if row is columns.names), 0
        ),
        pivot is not None,
    )
    return replace(table, reading=reading)


def _check_text(columns: Columns, data: list[int], layout: Layout, report: Report) -> None:
    if not len(stray := np.argwhere(columns.is_text[:, data])):
        return
    row, column = stray[0, 0], data[stray[0, 1]]
    where = f"{columns.texts(column)[row][:60]!r} in row {columns.row_numbers[row]}, {columns.titles[column]}"
    if layout.text_cells != "missing":
        raise InputError(
            f"{columns.source} has text among its numbers ({counted(len(stray), 'cell')}), first {where}. "
            "Correct it, or set the option text_cells to missing.",
            TEXT_CELLS,
        )
    report.note(f"Text in {counted(len(stray), 'cell')} counts as missing, first {where}.")


def _axis(columns: Columns, column: int, rows: Array | slice) -> SpectralAxis:
    values = columns.values[rows, column]
    if not np.isfinite(values).all():
        raise InputError(
            f"The axis {columns.titles[column]} lacks a number in some rows. Fill them in, or make it a label "
            "in the option roles."
        )
    axis = SpectralAxis.of(values, " ".join([*columns.said_of(column), axis_heading_in(columns.above)]))
    name = columns.names[column]
    adds_nothing = axis.quantity or axis.unit or matches(PLAIN_AXES, spellings(name)) or not spellings(name)
    return axis if adds_nothing else replace(axis, quantity=name[:60])


def _placed(table: NumericTable, casting: Casting, rows: Array | slice, side: int) -> NumericTable:
    """Down comes first: y where the names tell, and else the first column, as Horiba writes it."""
    columns, places = casting.columns, casting.having(POSITION)
    if not places:
        return table
    order = {1: 0, 0: 1, None: 2}
    places.sort(key=lambda column: order[position_side(columns.names[column])])
    names = tuple(columns.titles[column] for column in places)
    return replace(table, positions=columns.values[:, places][rows], position_names=names, position_side=side)


def _long(casting: Casting, pivot: Pivot, X: Array) -> NumericTable:
    columns, (rows, samples) = casting.columns, pivot.firsts()
    firsts = replace(columns, texts=lambda column: np.array(columns.texts(column), object)[samples].tolist())
    features = columns.texts(pivot.feature)
    table = NumericTable(
        X,
        tuple(features[row] for row in rows),
        firsts.joined(pivot.keys),
        columns.names[pivot.feature],
        _axis(columns, pivot.feature, rows) if casting.roles[pivot.feature] == AXIS else None,
    )
    return _placed(table, casting, samples, 1)


def _wide(casting: Casting, values: Array, layout: Layout, report: Report) -> NumericTable:
    columns, data, axes = casting.columns, casting.having(DATA), casting.having(AXIS)
    naming = casting.having(LABEL) or axes or casting.having(POSITION)
    table = NumericTable(
        values,
        columns.joined(naming),
        tuple(columns.titles[column] for column in data) if columns.headings else (),
        columns.names[naming[0]] if naming else "",
    )
    if not layout.keep_totals:
        table = _without_totals(table, report)
    # Spectra have no tallies, so what was left out came from the ends.
    rows, data = slice(len(table.values)), data[: table.values.shape[1]]
    table = _placed(table, casting, rows, 0)
    if axes:
        table = replace(table, axis=_axis(columns, axes[0], rows))
        return table if table.positions is not None else _with_positions_above(table, columns, data)
    if axis := _axis_in_names(table, columns, layout):
        table = replace(table, axis=axis, axis_side=1)
        if len(table.position_names) > 1:
            report.note("Each row is the spectrum at one position, and became a column of X.")
            return table.turned()
    return table


def _axis_in_names(table: NumericTable, columns: Columns, layout: Layout) -> SpectralAxis | None:
    """Names that are numbers may also be years, doses or serial numbers, so an axis needs more to show for it."""
    values = numbers_in_names(table.column_labels, columns.decimal)
    if values is None or len(values) < 3 or not is_ordered(values):
        return None
    said = [
        re.sub(r"(?<![\d^-])[-+]?\d+([.,\s']\d+)*([eE][-+]?\d+)?", " ", table.column_labels[-1], count=1),
        table.corner if names_an_axis(table.corner) else "",
        axis_heading_in(columns.above),
    ]
    axis = SpectralAxis.of(values, " ".join(said))
    if axis.quantity or layout.axis_name:
        return axis
    is_bare = said[0].strip() in ("", "X")  # R puts an X before a name that is a number
    counts = is_whole(values) and (np.abs(np.diff(values)) == 1).all() and values.min() <= 1
    is_plain = counts or is_whole(values, 1900, 2100) or values.max() > 1e5
    return axis if is_bare and not is_plain and (table.positions is not None or len(values) >= 30) else None


def _with_positions_above(table: NumericTable, columns: Columns, data: list[int]) -> NumericTable:
    rows = {position_side(row[0]): row for row in columns.headings}
    if 0 in rows and 1 in rows:
        sides = [numbers_in_names([rows[side][column] for column in data]) for side in (1, 0)]
        if all(side is not None for side in sides):
            names = tuple(f"{rows[0][column]}, {rows[1][column]}" for column in data)
            positions = np.array(sides).T
            return replace(table, column_labels=names, positions=positions, position_names=("y", "x"))
    return with_named_positions(table)


def with_named_positions(table: NumericTable) -> NumericTable:
    for pattern in NAMED_POSITIONS:
        found = [re.search(pattern, name[-200:]) for name in table.column_labels]
        if len(found) > 1 and all(found):
            positions = np.array([(float(each[2]), float(each[1])) for each in found if each])
            return replace(table, positions=positions, position_names=("y", "x"), position_side=1)
    return table


def _without_totals(table: NumericTable, report: Report) -> NumericTable:
    values, labels = table.values, [table.row_labels, table.column_labels]
    if tallies := [name for name in labels[0] if TALLY_NAME.fullmatch(name)]:
        kept = ~np.isin(labels[0], tallies)
        values, labels[0] = values[kept], tuple(compress(labels[0], kept))
        report.guess(f"Left out the tallies of unassigned reads: {listed(tallies)}.", TOTALS, False)
    for axis, noun in enumerate(("row", "column")):
        lines = values if axis == 0 else values.T
        if len(lines) < 3:
            continue
        name = labels[axis][-1] if labels[axis] else ""
        given = ~np.isnan(lines[-1])
        with np.errstate(invalid="ignore", over="ignore"):
            adds_up = np.allclose(np.nansum(lines[:-1], axis=0)[given], lines[-1][given], rtol=5e-3, atol=0)
        is_named = TOTAL_NAME.fullmatch(name) is not None
        is_blank = bool(labels[axis]) and not name and given.sum() > 1
        if (adds_up and (is_named or is_blank)) or (is_named and name.lower() != "all" and axis == 0):
            values = values[:-1] if axis == 0 else values[:, :-1]
            labels[axis] = labels[axis][:-1]
            report.guess(f"The last {noun} holds totals and was left out.", TOTALS, False)
        elif adds_up and given.sum() > 2 and len(lines) > 3 and np.any(lines[-1][given]):
            report.note(
                f"The last {noun} is the sum of the others. If it holds totals, remove it or name it Total."
            )
    return replace(table, values=values, row_labels=labels[0], column_labels=labels[1])
