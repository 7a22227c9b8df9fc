"""Excel workbooks: the values that the cells show, from one sheet."""

import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from nmfscope.errors import Choice, InputError
from nmfscope.readers.archives import open_zip
from nmfscope.readers.files import File
from nmfscope.readers.grids import Grid, build_grid
from nmfscope.readers.report import Report, listed, reading


def workbook_grid(file: File, sheet: str | None, report: Report, most_rows: int | None) -> Grid:
    from openpyxl import load_workbook

    with reading(file.name, "an Excel workbook"), warnings.catch_warnings(), file.seekable() as stream:
        warnings.simplefilter("ignore")  # about styles and extensions, which don't matter here
        open_zip(file).close()
        book = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        sheets = {each.title: each for each in book.worksheets}
        weights = {title: _weight(each) for title, each in sheets.items()}
        choice = Choice(
            "variable", "Which sheet holds the data?", {title: title for title in sheets if weights[title]}
        )
        if sheet is None:
            sheet = max(
                sheets,
                key=lambda title: (
                    sheets[title].sheet_state == "visible" and weights[title] > 0,
                    weights[title],
                ),
            )
            if len(choice.answers) > 1:
                report.guess(f"The sheet {sheet} was read, of {listed(choice.answers)}.", choice, sheet)
        elif sheet not in sheets:
            raise InputError(f"{file.name} has no sheet {sheet!r}. It has {listed(sheets)}.", choice)
        blanks: set[tuple[int, int]] = set()
        grid = build_grid(file.name, islice(_rows(sheets[sheet], blanks), most_rows))
        if blanks and most_rows is None:
            _check_computed(file, blanks, load_workbook(stream, read_only=True, keep_links=False)[sheet])
        return grid


def _rows(sheet: Any, blanks: set[tuple[int, int]]) -> Iterator[list[Any]]:
    """Each row up to its last value. `blanks` collects the cells that are stored without one."""
    sheet.reset_dimensions()  # many writers declare them wrongly
    for row in sheet.iter_rows():
        values = [cell.value for cell in row]
        for cell in row:
            # A formula whose result is the empty text has no value either, but its type is then text.
            if cell.value is None and cell.data_type == "n" and hasattr(cell, "row") and len(blanks) < 10**6:
                blanks.add((cell.row, cell.column))
        while values and values[-1] is None:
            values.pop()
        yield values


def _weight(sheet: Any) -> int:
    """How much of a table a sheet's first rows hold. Lines of notes have one cell each."""
    filled = [sum(value not in (None, "") for value in row) for row in islice(_rows(sheet, set()), 200)]
    return sum(count if count == 1 else 5 * count for count in filled)


def _check_computed(file: File, blanks: set[tuple[int, int]], formulas: Any) -> None:
    formulas.reset_dimensions()
    for row in formulas.iter_rows():
        for cell in row:
            if cell.data_type == "f" and (cell.row, cell.column) in blanks:
                raise InputError(
                    f"The formula in {cell.coordinate} of {file.name} has no saved result. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
