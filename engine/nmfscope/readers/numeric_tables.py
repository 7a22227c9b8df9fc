"""Finds the numbers in a grid of cells, and the names of their rows and columns."""

import re
from dataclasses import dataclass

import numpy as np

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import Choice, InputError
from nmfscope.readers.grids import Grid
from nmfscope.readers.numbers import find_decimal, is_missing, looks_numeric, parse_numbers
from nmfscope.readers.report import Report, counted, listed
from nmfscope.readers.tables import aligned, is_word, without_titles

INDEX_NAME = re.compile(
    r"(?i)|#|unnamed: 0|id|.*[ _.]id|(?-i:.*[a-z]I[dD])|index|no\.?|nr\.?|row|name|label|class"
    r"|sample|year|date|time(stamp)?"
    r"|(wavelengths?|wavenumbers?|wvl?|lambda|λ|m/z|bands?|time|frequency)( ?[\[(].*|[_ ]\D*)?|nm|[µμu]m"
)
TOTAL_NAME = re.compile(
    r"(?i)(grand |row |column )?(totals?|totale|sum|summe|gesamt|somme|suma|all|итого|合计|合計)\W*"
)
CODE_NAME = re.compile(r"(?i)id|.*[ _.]id|label|class|target")
TEXT_CELLS = Choice("text_cells", "What about text among the numbers?", {"Treat it as missing": "missing"})
TOTALS = Choice("keep_totals", "Keep the totals?", {"Leave them out": False, "Keep them": True})


@dataclass(frozen=True)
class NumericTable:
    values: Matrix
    row_labels: tuple[str, ...] = ()
    column_labels: tuple[str, ...] = ()
    corner: str = ""  # the name of the column of row labels


@dataclass(frozen=True)
class Layout:
    """What the user has settled; None leaves it to the reader."""

    header: str | None = None  # a row number, or "none"
    labels: str | None = None  # a column's name or number, or "none"
    decimal: str | None = None
    text_cells: str | None = None
    keep_totals: bool = False


def numeric_table(grid: Grid, layout: Layout, report: Report) -> NumericTable:
    grid = aligned(_without_footnotes(_from_header(grid, layout.header, report), report), report)
    header, start = _find_header(grid, layout.header, report)
    cells, typed, row_numbers = grid.cells[start:], grid.typed[start:], grid.row_numbers[start:]
    if not len(cells):
        raise InputError(
            f"{grid.name} has no rows of numbers below its header. For texts, open it as documents."
        )
    names = [_tidy(name) for name in grid.cells[header].tolist()] if header is not None else []
    if names and header is not None:
        names[0] = re.sub(r"^[#%] +", "", names[0])
    titles = [name or f"column {number}" for number, name in enumerate(names or [""] * cells.shape[1], 1)]

    report.advance(0.5, "Reading the numbers")
    decimal = layout.decimal or find_decimal(grid, cells, typed, report)
    values, is_text = parse_numbers(cells, typed, decimal)
    numbers, words = (~np.isnan(values)).sum(axis=0), is_text.sum(axis=0)
    numeric = (numbers > 0) & (numbers >= words)
    label_column = _find_labels(cells, values, names, titles, numeric, words, layout.labels, report)
    others = np.arange(len(titles)) != label_column
    for mask, reason in ((words > 0, "of text or codes"), (words == 0, "without values")):
        if left_out := [titles[column] for column in np.flatnonzero(mask & ~numeric & others)]:
            report.note(f"Left out {counted(len(left_out), 'column')} {reason}: {listed(left_out)}.")
    numeric &= others
    if not numeric.any():
        raise InputError(
            f"{grid.name} has no column of numbers. Set the option separator, or open it as documents."
        )
    if len(stray := np.argwhere(is_text & numeric)):
        row, column = stray[0]
        where = f"{cells[row, column][:60]!r} in row {row_numbers[row]}, {titles[column]}"
        if layout.text_cells != "missing":
            raise InputError(
                f"{grid.name} has text among its numbers ({counted(len(stray), 'cell')}), first {where}. "
                "Correct it, or set the option text_cells to missing.",
                TEXT_CELLS,
            )
        report.note(f"Text in {counted(len(stray), 'cell')} counts as missing, first {where}.")
    table = NumericTable(
        values[:, numeric],
        tuple(map(_tidy, cells[:, label_column].tolist())) if label_column is not None else (),
        tuple(titles[column] for column in np.flatnonzero(numeric)) if names else (),
        names[label_column] if names and label_column is not None else "",
    )
    return table if layout.keep_totals else _without_totals(table, report)


def _tidy(label: str) -> str:
    return " ".join(label.split())


def _from_header(grid: Grid, header: str | None, report: Report) -> Grid:
    if header in (None, "none"):
        return without_titles(grid, report)
    if not header.isdecimal() or int(header) not in grid.row_numbers:
        raise InputError(
            f"{grid.name} has no row {header} with names. Set header to a row's number, or to none."
        )
    return grid.rows(grid.row_numbers >= int(header))


def _without_footnotes(grid: Grid, report: Report) -> Grid:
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


def _find_header(grid: Grid, header: str | None, report: Report) -> tuple[int | None, int]:
    """The row of column names, if any, and the first row of data."""
    if header == "none":
        return None, 0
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

    def is_heading(index: int) -> bool:
        row = top[index]
        words, numbers = (sum(test(row[column]) for column in numeric) for test in (is_word, looks_numeric))
        if not index:
            return bool(header) or (words > 0 and words >= numbers)
        is_unnamed = 0 not in numeric and row[0].lower() in ("", "-", "unit", "units")
        return words > numbers or (is_unnamed and not numbers)

    start = next((index for index in range(len(top)) if not is_heading(index)), len(top))
    if not numeric:
        return 0, 1
    if start:
        # Rows of groups above the names and of units below them repeat themselves.
        best = (
            0 if header else max(range(start), key=lambda index: len({top[index][c] for c in numeric} - {""}))
        )
        if extra := [grid.row_numbers[index] for index in range(start) if index != best]:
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
            "The numbers in the first row were taken as column names; header=none keeps them as data.",
            choice,
            number,
        )
        return 0, 1
    report.guess(
        f"The first row was read as data; header={number} makes it the column names.", choice, "none"
    )
    return None, 0


def _is_numeric_header(top: list[list[str]], numeric: list[int]) -> bool:
    """Years, wavelengths or 0, 1, 2 as column names."""
    first = top[0]
    if (not first[0] and all(row[0] for row in top[1:]) and all(first[1:])) or any(
        is_word(first[column]) for column in numeric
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


def _find_labels(
    cells: Array,
    values: Array,
    names: list[str],
    titles: list[str],
    numeric: Array,
    words: Array,
    labels: str | None,
    report: Report,
) -> int | None:
    """The column of row labels. Other columns of identifiers are taken out of `numeric`."""
    texts = [int(column) for column in np.flatnonzero(~numeric & (words > 0))]
    offered = dict.fromkeys([0, *texts[:20]])
    choice = Choice(
        "labels",
        "Which column names the rows?",
        {**{titles[c]: titles[c] for c in offered}, "None: all are data": "none"},
    )
    if labels == "none":
        return None
    if labels is not None:
        lowered = [title.lower() for title in titles]
        if labels.lower() in lowered:
            return lowered.index(labels.lower())
        if labels.isdecimal() and 1 <= int(labels) <= len(titles):
            return int(labels) - 1
        raise InputError(f"There is no column {labels!r}. The columns are {listed(titles)}.", choice)

    steps = np.diff(values[:, 0])
    counts_up = len(steps) >= (4 if names else 9) and (steps == 1).all() and values[0, 0] in (0, 1)
    is_named_index = bool(names) and INDEX_NAME.fullmatch(names[0]) is not None
    is_index = numeric[0] and numeric.sum() > 1 and (counts_up or is_named_index)
    if names and numeric[-1] and numeric.sum() > 2 and CODE_NAME.fullmatch(names[-1]):
        numeric[-1], words[-1] = False, 1
        texts += [] if texts or is_index else [len(names) - 1]
        choice.answers[titles[-1]] = titles[-1]
        current = titles[texts[0] if texts else 0]
        report.guess(f"{titles[-1]} holds codes and is not data; labels=none keeps it.", choice, current)
    if texts:
        best = max(
            texts,
            key=lambda column: len({cell for cell in cells[:5000, column].tolist() if not is_missing(cell)}),
        )
        if is_index:
            numeric[0], words[0] = False, 1
            report.guess(
                f"{titles[0]} identifies the rows and is not data; labels=none keeps it.",
                choice,
                titles[best],
            )
        elif len(texts) > 1:
            report.guess(f"The column {titles[best]} names the rows.", choice, titles[best])
        return best
    if is_index:
        report.guess(
            f"The numbers in {titles[0]} name the rows; labels=none keeps them as data.", choice, titles[0]
        )
        return 0
    if len(steps) >= 9 and numeric.sum() > 2 and ((steps > 0).all() or (steps < 0).all()):
        report.guess(
            f"{titles[0]} is in order but was read as data; labels=1 makes it the row names.", choice, "none"
        )
    return None


def _without_totals(table: NumericTable, report: Report) -> NumericTable:
    values, labels = table.values, [table.row_labels, table.column_labels]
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
    return NumericTable(values, labels[0], labels[1], table.corner)
