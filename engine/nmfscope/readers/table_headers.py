"""Finds where a table of numbers begins and ends, and the rows that head it."""

import re
from dataclasses import replace

import numpy as np

from nmfscope.errors import Choice, InputError
from nmfscope.readers.columns import is_ordered
from nmfscope.readers.grids import Grid
from nmfscope.readers.numbers import is_missing, looks_numeric, parse_numbers, row_of_numbers
from nmfscope.readers.report import Report, counted, listed
from nmfscope.readers.role_rules import INDEX_NAME, POSITIONS, matches, spellings
from nmfscope.readers.tables import is_word, without_titles


def header_span(header: str) -> tuple[int, int]:
    """The first and the last heading row of "2" or "2-4", or zeros."""
    found = re.fullmatch(r"(\d{1,9})(?: ?[-–] ?(\d{1,9}))?", header)
    return (int(found[1]), int(found[2] or found[1])) if found else (0, 0)


def position_side(name: str) -> int | None:
    """0 for the name of a position across, and 1 for one down."""
    spelt = spellings(name)
    return next((side for pair in POSITIONS[:3] for side in (0, 1) if matches(pair[:2][side], spelt)), None)


def blank_corner(first: list[str]) -> int:
    """How many cells stand above the positions of a map, where the rest of the row is a spectral axis."""
    blank = next((place for place, cell in enumerate(first) if not _is_placeholder(cell)), 0)
    rest = first[blank:200]
    if blank not in (2, 3) or len(rest) < (3 if all(map(is_missing, first[:blank])) else 8):
        return 0
    return blank if is_ordered(row_of_numbers(rest)) else 0


def _is_placeholder(cell: str) -> bool:
    return is_missing(cell) or re.fullmatch(r"0([.,]0*)?([eE][-+]?0+)?", cell) is not None


def from_header(grid: Grid, header: str | None, report: Report) -> Grid:
    if header in (None, "none"):
        return without_titles(grid, report)
    first, last = header_span(header)
    if first not in grid.row_numbers or last < first:
        raise InputError(
            f"{grid.name} has no row {header} with names. Set the option header to a row's number, a range or none."
        )
    above = (" ".join(filter(None, row)) for row in grid.cells[grid.row_numbers < first][-200:].tolist())
    return replace(grid.rows(grid.row_numbers >= first), above="\n".join([grid.above, *above]))


def without_footnotes(grid: Grid, report: Report) -> Grid:
    filled = grid.cells != ""
    end = len(filled)
    while (
        filled.shape[1] > 1 and end > 2 and not filled[end - 1, 1:].any() and is_word(grid.cells[end - 1, 0])
    ):
        end -= 1
    if end == len(filled):
        return grid
    report.note(
        f"Skipped {counted(len(filled) - end, 'row')} below the table: {listed(grid.cells[end:, 0], 3)}."
    )
    return grid.rows(slice(end))


def find_header(grid: Grid, header: str | None, report: Report) -> tuple[int | None, int]:
    """The row of column names, if any, and the first row of data."""
    if header == "none":
        return None, 0
    if header and not header.isdecimal():
        return 0, int((grid.row_numbers <= header_span(header)[1]).sum())
    if grid.has_header:
        return 0, 1
    top = [row[:200] for row in grid.cells[:40].tolist()]
    body = top[len(top) // 2 :]
    numeric = [
        column
        for column in range(len(top[0]))
        if sum(looks_numeric(row[column]) for row in body)
        >= max(1, sum(is_word(row[column]) for row in body))
    ]

    # Spectra in columns may have their x and y above them.
    places = [
        index for index, row in enumerate(top[:4]) if 0 in numeric and position_side(row[0]) is not None
    ]
    places = places if len(places) == 2 else []

    # Above the first full row of names, rows with gaps describe the samples or give the table's size.
    full = next((index for index, row in enumerate(top[:12]) if all(row[c] for c in (0, *numeric))), 0)
    are_names = len(numeric) > 1 and full < len(top) // 2 and all(is_word(top[full][c]) for c in numeric)

    def is_heading(index: int) -> bool:
        row = top[index]
        words, numbers = (sum(test(row[column]) for column in numeric) for test in (is_word, looks_numeric))
        if index in places or (are_names and index <= full):
            return True
        if not index:
            return bool(header) or (words > 0 and words >= numbers)
        is_unnamed = row[0].lower() in (("-",) if 0 in numeric else ("", "-", "unit", "units"))
        return words > numbers or (is_unnamed and not numbers)

    start = next((index for index in range(len(top)) if not is_heading(index)), len(top))
    if not numeric:
        return 0, 1
    if start:
        # Rows of groups above the names and of units below them repeat themselves.
        best = (
            0 if header else max(range(start), key=lambda index: len({top[index][c] for c in numeric} - {""}))
        )
        if extra := [grid.row_numbers[index] for index in range(start) if index not in (best, *places)]:
            answers = {f"Row {number}": str(number) for number in grid.row_numbers[:start]}
            report.guess(
                f"Row {grid.row_numbers[best]} names the columns; skipped the other heading rows: {listed(extra)}.",
                Choice("header", "Which row names the columns?", answers),
                str(grid.row_numbers[best]),
            )
        return best, start
    number = str(grid.row_numbers[0])
    choice = Choice("header", "What is the first row?", {"Names of the columns": number, "Data": "none"})
    if len(top) > 1 and _is_numeric_header(top, numeric):
        report.guess(
            "The numbers in the first row were taken as column names; the option header changes that.",
            choice,
            number,
        )
        return 0, 1
    report.guess(
        "The first row was read as data; the option header can make it the column names.", choice, "none"
    )
    return None, 0


def _is_numeric_header(top: list[list[str]], numeric: list[int]) -> bool:
    """Years, wavelengths or 0, 1, 2 as column names."""
    first = top[0]
    if (not first[0] and all(row[0] for row in top[1:]) and all(first[1:])) or any(
        is_word(first[column]) for column in numeric
    ):
        return True
    if (blank := blank_corner(first)) and (
        np.mean([not is_missing(cell) for row in top[1:] for cell in row[:blank]]) > 0.8
        and np.mean([blank_corner(["", "", *row[blank:]]) > 0 for row in top[1:]]) < 0.5
        and not all(_is_placeholder(cell) for row in top[1:] for cell in row[:blank])
    ):
        return True
    if 0 not in numeric and INDEX_NAME.fullmatch(first[0]):
        return True
    rows = np.array([[row[column] for column in numeric] for row in top], np.dtypes.StringDType())
    values, _ = parse_numbers(np.strings.replace(rows, ",", "."), np.zeros(rows.shape, bool), "point")
    steps = np.diff(values, axis=1)
    ordered = np.asarray((steps > 0).all(axis=1) | (steps < 0).all(axis=1))
    if len(numeric) < 2 or not ordered[0]:
        return False
    is_year = (values >= 1800) & (values <= 2100) & (values == np.round(values))
    if is_year[0].all() and is_year[1:].mean() < 0.5:
        return True
    counts_up = (steps[0] == 1).all() and values[0, 0] in (0, 1)
    enough = 8 if not counts_up else 3 if values[0, 0] == 0 or 0 not in numeric else 6
    return len(numeric) >= enough and ordered[1:].mean() < 0.5
