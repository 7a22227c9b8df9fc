"""CSV and its relatives: any separator, with or without quotes."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from nmfscope.errors import InputError
from nmfscope.readers.grids import Grid, build_grid
from nmfscope.readers.numbers import looks_numeric
from nmfscope.readers.report import Report

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
ONE_COLUMN = "\x1f"
# The lines with which instruments begin and end the numbers: Ocean Optics, WITec, JASCO, PerkinElmer, EMSA.
_BEGIN = re.compile(
    r'(?im)^"?(>{3,9}Begin [\w ]{1,40}<{3,9}|\[Data\]|XYDATA|#DATA|#SPECTRUM {0,9}:[\w ]{0,40})"?[,;\t ]*\n'
)
_END = re.compile(r'(?im)^"?(>{3,9}End |\[End ?Of ?File\]|##END=|#ENDOFDATA|#{5} Extended Information)')

csv.field_size_limit(2**30)  # a whole book may be one cell


def delimited_grid(
    name: str, text: str, separator: str | None, report: Report, most_rows: int | None
) -> Grid:
    text = re.sub(r"\A\s*```.*\n|\n```\s*\Z", "\n", text) if text.lstrip().startswith("```") else text
    mark = SEPARATORS.get(separator or "")
    if declared := re.match(r'(?i)"?sep=(.)"?[,;\t ]*\n', text):
        mark, text = mark or declared[1], "\n" + text[declared.end() :]
    text, above = _between_markers(text, report)
    mark = mark or _find_separator(text)
    rows = islice(_rows(text, mark), most_rows)
    grid = build_grid(name, rows, all_text=True, separator=mark, above=above)
    if most_rows is None and text.count('"') % 2:
        # An unclosed quote swallows the rows after it without any error.
        for row, cells in zip(grid.row_numbers, grid.cells, strict=True):
            if any(cell.count("\n") and cell.count(mark) >= cell.count("\n") for cell in cells.tolist()):
                if not _parses_strictly(text, mark):
                    raise InputError(f"A quote in row {row} of {name} is never closed. Close or remove it.")
                break
    return grid


def _between_markers(text: str, report: Report) -> tuple[str, str]:
    """The table, with its rows' numbers unchanged, and the settings above it."""
    begin = _BEGIN.search(text, 0, 2**16)
    if not begin or text.count('"', 0, begin.start()) % 2 or not text[begin.end() :].strip():
        return text, ""
    above, end = text[: begin.end()], _END.search(text, begin.end())
    report.note(
        f"Read the table from the line {begin[1]} on{f', as far as {end[1].strip()}' if end else ''}."
    )
    return "\n" * above.count("\n") + text[begin.end() : end.start() if end else None], above


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _rows(text: str, mark: str) -> Iterator[list[str]]:
    lines = _lines(text)
    if mark == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    # Tab-separated texts are often written without any quoting, and may begin with a quotation.
    quoted = mark not in ("\t", ONE_COLUMN) or _parses_strictly(text, mark)
    return csv.reader(
        lines, delimiter=mark, skipinitialspace=True, quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE
    )


def _parses_strictly(text: str, mark: str) -> bool:
    if '"' not in text:
        return True
    lines = (line.rstrip(" \n") + "\n" for line in _lines(text))
    try:
        for _ in csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=True):
            pass
    except csv.Error:
        return False
    return True


def _find_separator(text: str) -> str:
    """The separator that gives most rows the same number of fields. Commas lose ties: they may be decimal."""
    best, best_score = ONE_COLUMN, 0.45
    if len(text) > 2**19:
        text = text[: max(text.rfind("\n", 0, 2**19), sum(map(len, islice(_lines(text), 4))))]
    for mark in SEPARATORS.values():
        lines = (line for line in _lines(text) if line.strip() and not line.startswith("#"))
        if mark == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        reader = csv.reader(islice(lines, 2000), delimiter=mark, skipinitialspace=True)
        rows = list(islice(reader, 100))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            continue
        width = max(widths, key=lambda width: (widths[width], width))
        regular = [row for row in rows if len(row) == width]
        score = len(regular) / len(rows) + 0.4 * (len(regular) > 1) * (mark in "\t;")
        numeric = sum(looks_numeric(cell) for row in regular[-5:] for cell in row[:50])
        if mark == " " and (
            numeric < 0.5 * len(regular[-5:]) * min(width, 50)
            or any("," in cell[-1:] for cell in regular[-1])
        ):
            continue
        if (
            mark == ","
            and len(rows[0]) == 1
            and re.fullmatch(r"\w+", rows[0][0])
            and not numeric
            and score < 0.8
        ):
            continue  # one named column of sentences
        if mark == ";" and len(regular) < len(rows) / 2:
            score -= 0.4
        if (
            mark == " "
            and best != ONE_COLUMN
            and best_score > 0.7
            and (best != "," or any(map(_has_list, regular[-1])))
        ):
            continue
        if score > best_score or (mark == " " and best == "," and score == best_score):
            best, best_score = mark, score
    return best


def _has_list(cell: str) -> bool:
    """Whether a comma in this cell can only be a separator, not a decimal sign."""
    return "," in cell and not re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", cell)
