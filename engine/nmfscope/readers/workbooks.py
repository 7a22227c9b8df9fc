"""Excel workbooks: the values that the cells show, from one sheet."""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from html import unescape
from itertools import islice
from typing import Any

from nmfscope.errors import Choice, InputError
from nmfscope.readers.archives import open_zip
from nmfscope.readers.companions import role_of
from nmfscope.readers.files import File
from nmfscope.readers.grids import Grid, build_grid
from nmfscope.readers.report import Report, listed, reading

# Strict Open XML differs from the usual kind, for what is read here, only in the names of its namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_RECALCULATES = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_SAVE_AGAIN = "Open the workbook in a spreadsheet program, let it recalculate, and save it again."

Cells = set[tuple[int, int]]


def workbook_grid(file: File, sheet: str | None, report: Report, most_rows: int | None) -> Grid:
    from openpyxl import load_workbook

    with reading(file.name, "an Excel workbook"), warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore")  # about styles and extensions, which don't matter here
        archive = stack.enter_context(open_zip(file))
        settings = archive.read("xl/workbook.xml")
        stream = stack.enter_context(_transitional(archive) if _STRICT.search(settings) else file.seekable())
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
                    5 * weights[title] > max(weights.values())
                    and not role_of(title, "uncertainties", "about"),
                    weights[title],
                ),
            )
            if len(choice.answers) > 1:
                report.guess(f"The sheet {sheet} was read, of {listed(choice.answers)}.", choice, sheet)
        elif sheet not in sheets:
            raise InputError(f"{file.name} has no sheet {sheet!r}. It has {listed(sheets)}.", choice)
        blanks: Cells = set()
        grid = build_grid(file.name, islice(_rows(sheets[sheet], blanks), most_rows))
        # Programs that write formulas without computing them store 0 and ask for a recalculation.
        zeros = _RECALCULATES.search(settings) and (grid.cells == "0").any()
        if (blanks or zeros) and most_rows is None and _has_formulas(archive):
            formulas = _formulas(load_workbook(stream, read_only=True, keep_links=False)[sheet])
            if unsaved := min(formulas & blanks, default=None):
                raise InputError(
                    f"The formula in {_place(unsaved)} of {file.name} has no saved result. {_SAVE_AGAIN}"
                )
            if zeros:
                _check_zeros(file, formulas, sheets[sheet], report)
        return grid


def sheet_names(file: File) -> list[str]:
    with reading(file.name, "an Excel workbook"), open_zip(file) as archive:
        settings = archive.read("xl/workbook.xml").decode("utf-8", "replace")
    return [unescape(name) for name in re.findall(r'<(?:\w+:)?sheet [^<>]*?\bname="([^"]*)"', settings)]


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name in dict.fromkeys(archive.namelist()):
            copy.writestr(
                name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
            )
    return stream


def _rows(sheet: Any, blanks: Cells) -> Iterator[list[Any]]:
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


def _has_formulas(archive: zipfile.ZipFile) -> bool:
    """In any sheet. This look costs far less than reading a sheet again."""
    return any(_FORMULA.search(archive.read(name)) for name in archive.namelist() if "sheet" in name.lower())


def _formulas(sheet: Any) -> Cells:
    sheet.reset_dimensions()
    return {(cell.row, cell.column) for row in sheet.iter_rows() for cell in row if cell.data_type == "f"}


def _check_zeros(file: File, formulas: Cells, sheet: Any, report: Report) -> None:
    """Zeros among other results may be true ones. A whole column of them was never computed."""
    stored = (cell for row in sheet.iter_rows() for cell in row if cell.value == 0)
    zeros = formulas & {(cell.row, cell.column) for cell in stored}
    if not zeros:
        return
    computed = {column for _, column in formulas - zeros}
    idle = Counter(column for _, column in zeros if column not in computed)
    if not computed or max(idle.values(), default=0) >= 3:
        first = min(cell for cell in zeros if cell[1] in idle)
        raise InputError(
            f"The formula in {_place(first)} of {file.name} has no saved result, only a 0 in its place. "
            + _SAVE_AGAIN
        )
    report.note(
        f"The formulas in {listed(map(_place, sorted(zeros)))} are saved as 0, and may never have been "
        f"computed. If that is so: {_SAVE_AGAIN.lower()}"
    )


def _place(cell: tuple[int, int]) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(cell[1])}{cell[0]}"
