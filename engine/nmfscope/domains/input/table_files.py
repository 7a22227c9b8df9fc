"""Which of a source's files hold the table: one by convention, a Matrix Market set, or a file for each sample."""

import os
import re
from collections.abc import Sequence

from nmfscope.errors import Choice, InputError
from nmfscope.readers.companions import role_of, set_apart
from nmfscope.readers.files import File
from nmfscope.readers.formats import TABLES
from nmfscope.readers.report import Report, listed, tally
from nmfscope.readers.sources import Source
from nmfscope.readers.text import decode

_NUMBER = re.compile(r"[-+]?\.?\d[\d.,eE+/:-]*")
_SIDES = ("row names", "column names")


def hold_numbers(files: Sequence[File]) -> bool:
    """Whether most of these text files are lines of numbers rather than prose, judging by a few."""
    files = set_apart(files, "about")[0]
    some = files[:: len(files) // 7 + 1]
    return 2 * sum(map(_holds_numbers, some)) > len(some)


def _holds_numbers(file: File) -> bool:
    text = file.read(2**16).replace(b"\x00", b"").decode("latin-1")
    rows = [fields for line in text.splitlines()[:1000] if (fields := re.findall(r'[^\s,;"]+', line))]
    numeric = sum(
        len(row) > 1
        and 2 * sum(_NUMBER.fullmatch(field) is not None for field in row[-20:]) >= len(row[-20:])
        for row in rows
    )
    return numeric >= max(2, len(rows) / 4)


def table_formats(source: Source) -> tuple[str, ...]:
    """Plain text is a table where there is no other, or where it is numbers and outweighs the others."""
    tables, texts = source.having(*TABLES), source.having("text")
    if not tables:
        return ("text",)
    outweighs = sum(file.size for file in texts) > sum(file.size for file in tables)
    return (*TABLES, "text") if outweighs and hold_numbers(texts) else TABLES


def called(files: Sequence[File], name: str | None) -> list[File]:
    return [file for file in files if name in (file.name, file.name.rsplit("/", 1)[-1])]


def likeliest(files: Sequence[File]) -> File:
    """The largest, unless its name marks a companion of another that is not far smaller."""
    largest = max(files, key=lambda file: file.size)
    filtered = [
        file for file in files if not any(role_of(part, "unfiltered") for part in file.name.split("/"))
    ]
    plain, companions = set_apart(filtered or files, "uncertainties", "about")
    if companions["uncertainties"]:
        plain = [file for file in plain if role_of(file.name, "concentrations")] or plain
    chosen = max(plain, key=lambda file: file.size)
    return chosen if 5 * chosen.size > largest.size or largest not in filtered else largest


def one_table(files: Sequence[File], wanted: str | None, report: Report) -> File:
    """The file that `wanted` names, or else the likeliest."""
    choice = Choice("variable", "Which file holds the data?", {file.name: file.name for file in files[:50]})
    named = called(files, wanted)
    chosen = likeliest(named or files)
    if len(files) > 1 and not named:
        if wanted and chosen.suffix not in (".xlsx", ".xlsm"):
            raise InputError(f"There is no file {wanted!r}. Choose from {listed(choice.answers)}.", choice)
        others = listed(file.name for file in files if file is not chosen)
        report.guess(
            f"Of {len(files)} tables, {chosen.name} was read as the data; the option variable can choose {others}.",
            choice,
            chosen.name,
        )
    return chosen


def name_lists(source: Source) -> list[File]:
    """The lists of row and column names that come with Matrix Market files."""
    if not source.having("mtx") or len(source.having("mtx", "csv", "text")) < len(source.having(*TABLES)):
        return []
    return [file for file in source.having("csv", "text") if role_of(file.name, *_SIDES)]


def names_beside(
    matrix: File, shape: tuple[int, ...], lists: list[File], encoding: str | None, report: Report
) -> list[tuple[str, ...]]:
    """For the rows and for the columns, from the lists whose paths are most like the matrix's."""
    found: list[tuple[str, ...]] = [(), ()]
    for usual, role in enumerate(_SIDES):
        files = [file for file in lists if role_of(file.name, *_SIDES[::-1]) == role]
        if not files:
            continue
        file = max(files, key=lambda file: len(os.path.commonprefix([file.name, matrix.name])))  # noqa: RUF071
        lines = decode(file.read(), file.name, encoding, report).strip().split("\n")
        fits = [
            (side, skip) for skip in (0, 1) for side in (usual, 1 - usual) if len(lines) - skip == shape[side]
        ]
        if not (fits := [(side, skip) for side, skip in fits if not found[side]]):
            report.skipped([file.name], "not one line for each row or column")
            continue
        side, skip = fits[0]
        mark = "\t" if "\t" in lines[-1] else ","
        rows = [[cell.strip(' "') for cell in line.split(mark)] for line in lines[skip:]]
        # Cell Ranger lists a feature's id, its name and its type.
        has_names = not usual and all(len(row) > 1 and row[1] for row in rows)
        has_names = has_names and 2 * len({row[1] for row in rows}) > len(rows)
        found[side] = tuple(row[has_names] for row in rows)
        report.note(f"The {('rows', 'columns')[side]} are named by {file.name}.")
        types = [row[2] for row in rows if len(row) > 2]
        if has_names and "Gene Expression" in types and len(set(types)) > 1:
            report.note(f"The features are of several types, all kept: {tally(types)}.")
    return found
