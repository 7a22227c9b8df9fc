"""Any table file as a grid of cells, without the titles above it and the footnotes below."""

from dataclasses import replace

import numpy as np

from nmfscope.errors import InputError
from nmfscope.readers.columns import is_ordered
from nmfscope.readers.delimited import delimited_grid
from nmfscope.readers.files import File
from nmfscope.readers.formats import reader_of
from nmfscope.readers.grids import Grid, json_grid
from nmfscope.readers.numbers import is_missing, looks_numeric, row_of_numbers
from nmfscope.readers.report import Report, counted, listed, reading
from nmfscope.readers.text import decode


def read_grid(
    file: File,
    format_name: str,
    report: Report,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    most_rows: int | None = None,
) -> Grid:
    report.advance(0.05, f"Reading {file.name}")
    if reader := reader_of(format_name):
        return reader(file, sheet, report, most_rows)
    content = file.read(2**22 if most_rows and format_name != "json" else -1)
    text = decode(content, file.name, encoding, report)
    with reading(file.name, "a table"):
        if format_name == "json" or text.lstrip().startswith('{"'):
            return json_grid(file.name, text, most_rows)
        return delimited_grid(file.name, text, separator, report, most_rows)


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not looks_numeric(cell)


def without_titles(grid: Grid, report: Report) -> Grid:
    """Drop the comments, titles and export details above a table."""
    if grid.has_header:
        return grid
    filled = grid.cells != ""
    counts = filled.sum(axis=1)
    width = int(np.percentile(counts, 75, method="higher"))
    last_column = np.flatnonzero(filled[counts >= width].any(axis=0))[-1]
    start = 0
    for row in range(min(len(counts) - 1, 500)):
        first = grid.cells[row, filled[row].argmax()]
        is_comment = (
            first.startswith(("#", "%", "//")) and first != "#" and is_word(first) and counts[row] != width
        )
        is_narrow = (
            counts[row] < width and counts[row] <= 2 and not filled[row, last_column] and is_word(first)
        )
        # Two names right above four bare integers are the header of numbers with unquoted decimal commas.
        is_narrow &= not (
            counts[row] == 2 and grid.separator == "," and np.strings.isdigit(grid.cells[row + 1]).all()
        )
        if start == row and (is_comment or is_narrow):
            start = row + 1
    # Above an empty row and a full row of names, even wider lines are not data.
    gaps = np.flatnonzero(np.diff(grid.row_numbers[:31]) > 1) + 1
    for row in gaps[(gaps > start) & (gaps < len(counts) - 1)][:1]:
        names, below = (grid.cells[index][filled[index]].tolist() for index in (row, row + 1))
        is_header = (
            len(names) >= max(width - 1, 2) and all(map(is_word, names)) and not all(map(is_word, below))
        )
        if is_header and (counts[start:row].max() <= 2 or np.median(counts[start:row]) < width - 1):
            start = int(row)
    lines = [" ".join(filter(None, row)) for row in grid.cells[:start].tolist()]
    if lines:
        report.note(f"Skipped {counted(start, 'row')} above the table: {listed(lines, 3)}.")
    return replace(grid.rows(slice(start, None)), above="\n".join([grid.above, *lines]))


def aligned(grid: Grid, report: Report) -> Grid:
    """Check that the rows of a delimited file are as long as one another."""
    if len(grid.cells) < 2:
        return grid
    named, used = grid.cells[0] != "", (grid.cells[1:50] != "").any(axis=0)
    names = grid.cells[0, named].tolist()
    if len(names) == used.sum() > 1 and (named != used).any() and all(name[0] == "#" for name in names):
        cells = grid.cells.copy()  # Renishaw puts two tabs between the names, and one between the numbers
        cells[0], cells[0, used] = "", names
        return replace(grid, cells=cells).rows(slice(None))
    if not grid.separator:
        return grid
    lengths, filled = grid.lengths, grid.cells != ""
    values, counts = np.unique(lengths[1:], return_counts=True)
    usual = int(lengths[0] if lengths[0] in values else values[counts.argmax()])
    cells = grid.cells
    if lengths[0] == usual - 1 and cells.shape[1] == usual and filled[1:, -1].any() and not filled[0, -1]:
        cells = cells.copy()  # R leaves out the name of the column of row names
        cells[0] = np.roll(cells[0], 1)
    elif (
        usual - lengths[0] in (2, 3)
        and lengths[0] >= 8
        and cells.shape[1] == usual
        and is_ordered(row_of_numbers(cells[0, : lengths[0]].tolist()))
    ):
        cells = cells.copy()  # a map's spectral axis, with nothing above the positions
        cells[0] = np.roll(cells[0], usual - lengths[0])
    elif lengths[0] == usual + 1 and cells[0, 0] in ("#", "%"):  # NumPy's header line
        cells = cells.copy()
        cells[0] = [*cells[0, 1:].tolist(), ""]
    elif (
        lengths[0] < usual
        and filled[1:, lengths[0] :].any()
        and all(map(is_word, cells[0, : lengths[0]].tolist()))
    ):
        usual = int(lengths[0])
    if len(
        long := np.flatnonzero(
            (lengths > usual) & filled[:, usual:].any(axis=1) & (np.arange(len(cells)) > 0)
        )
    ):
        raise InputError(
            f"Row {grid.row_numbers[long[0]]} of {grid.name} has {lengths[long[0]]} fields, not {usual}. Put values "
            "that contain the separator (such as decimal commas) in quotes, or set the option separator."
        )
    if len(short := grid.row_numbers[1:][lengths[1:] < min(usual, cells.shape[1])]):
        report.note(f"Rows with too few fields, whose last values count as missing: {listed(short)}.")
    return replace(grid, cells=cells).rows(slice(None))


def is_text_table(file: File) -> bool:
    """Whether a plain text file holds a table, as Excel's "Unicode Text" and NumPy's savetxt do."""
    try:
        grid = without_titles(read_grid(file, "text", Report(), most_rows=200), Report())
    except InputError:
        return False
    if grid.has_header:
        return True
    if min(grid.cells.shape) < 2:
        return False
    cells = [cell for cell in grid.cells[-20:, :50].ravel().tolist() if cell]
    is_regular = np.mean(grid.lengths == np.median(grid.lengths)) > 0.9
    is_mostly_numbers = 2 * sum(map(looks_numeric, cells)) >= len(cells)
    has_names = all(
        len(cell.split()) <= 2 and cell[-1:] not in (".", "!") for cell in grid.cells[0].tolist()
    ) and all(grid.cells[0, 1:].tolist())
    is_labelled = grid.separator == "\t" and all(len(cell.split()) <= 3 for cell in grid.cells[:, 0].tolist())
    return is_mostly_numbers or bool(is_regular and (is_labelled or (has_names and len(grid.cells) > 2)))
