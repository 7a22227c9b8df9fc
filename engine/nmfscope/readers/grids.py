"""A table's cells as text, before anything is decided about headers or numbers."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any
from unicodedata import normalize

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.readers.report import check_values

TEXT = np.dtypes.StringDType()
_SPACE = " \t\n\xa0\u202f\u2009\u3000\u200b"


@dataclass(frozen=True)
class Grid:
    name: str
    cells: Array  # rows x columns of trimmed text; no row or column is wholly empty
    typed: Array  # True where the file stored a number, so that the text has a decimal point
    row_numbers: Array  # as a spreadsheet would show them, from 1
    lengths: Array  # how many fields each row had
    has_header: bool = False  # True where the format says that the first row names the columns
    separator: str = ""
    above: str = ""  # the lines that were skipped above the table

    def rows(self, selection: Any) -> "Grid":
        cells = self.cells[selection]
        used = (cells != "").any(axis=0)
        columns = slice(None) if used.all() else used
        return Grid(
            self.name,
            cells[:, columns],
            self.typed[selection][:, columns],
            self.row_numbers[selection],
            self.lengths[selection],
            self.has_header,
            self.separator,
            self.above,
        )


def build_grid(name: str, rows: Iterable[Sequence[Any]], *, all_text: bool = False, **details: Any) -> Grid:
    """Collect rows a block at a time: Python strings take several times the memory of NumPy's."""
    blocks, masks, lengths, width = [], [], [], 0
    rows = iter(rows)
    while block := list(islice(rows, max(1, 100_000 // width) if width else 1)):
        lengths += [len(row) for row in block]
        width = max(width, 1, *lengths[-len(block) :])
        check_values((len(lengths), width), name, "Save a smaller part of it")
        padded = [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in block]
        if all_text:
            masks.append(np.zeros((len(block), width), bool))
        else:
            masks.append(np.array([[isinstance(value, int | float) for value in row] for row in padded]))
            padded = [[cell_text(value) for value in row] for row in padded]
        blocks.append(np.strings.strip(np.array(padded, TEXT), _SPACE))
    cells, typed = np.zeros((len(lengths), width), TEXT), np.zeros((len(lengths), width), bool)
    end = len(lengths)
    while blocks:
        texts = blocks.pop()
        place = np.s_[end - len(texts) : end, : texts.shape[1]]
        cells[place], typed[place] = texts, masks.pop()
        end -= len(texts)
    used = (cells != "").any(axis=1)
    if not used.any():
        raise InputError(f"{name} has no rows. Export it again.")
    grid = Grid(name, cells, typed, np.arange(1, len(cells) + 1), np.array(lengths), **details)
    return grid.rows(slice(None) if used.all() else used)


def cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float):
        return "" if value != value else str(value).removesuffix(".0")
    if isinstance(value, list):
        return " ".join(cell_text(item) for item in value)
    if hasattr(value, "isoformat"):
        return value.isoformat().removesuffix("T00:00:00").replace("T", " ")
    return normalize("NFC", re.sub("[\x00\ud800-\udfff]", "", str(value)))


def frame_grid(frame: Any) -> Grid:
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return build_grid("The table", [[str(name) for name in frame.columns], *values], has_header=True)


def json_grid(name: str, text: str, most_rows: int | None = None) -> Grid:
    """JSON Lines, or one JSON array of records."""
    records = list(islice(_json_values(name, text), most_rows))
    if len(records) == 1 and isinstance(
        records[0], dict
    ):  # {"data": [...]}, or pandas' {column: {row: value}}
        values = list(records[0].values())
        lists = [value for value in values if isinstance(value, list)]
        if len(lists) > 1 and len(lists) == len(values) and len({len(value) for value in lists}) == 1:
            records = [dict(zip(records[0], row, strict=True)) for row in zip(*lists, strict=True)]
        elif lists and all(isinstance(item, dict | list) for item in max(lists, key=len)):
            records = max(lists, key=len) or records
        elif values and all(isinstance(value, dict) for value in values):
            records = [{key: column.get(row) for key, column in records[0].items()} for row in values[0]]
    elif len(records) == 1 and isinstance(records[0], list):
        records = records[0]
    if all(isinstance(record, list) for record in records):
        return build_grid(name, records)
    flat = [dict(_flatten(record if isinstance(record, dict) else {"text": record})) for record in records]
    keys = list(dict.fromkeys(key for record in flat for key in record))
    check_values((len(flat), len(keys)), name, "Keep fewer fields")
    return build_grid(name, [keys, *([record.get(key) for key in keys] for record in flat)], has_header=True)


def _json_values(name: str, text: str) -> Iterator[Any]:
    decoder, position = json.JSONDecoder(strict=False), 0
    between = re.compile(r"(?:[\s,]+|(?://|#|```).*)*")
    while (position := between.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            raise InputError(
                f"Line {error.lineno} of {name} is not valid JSON ({error.msg}, at character {error.colno}). "
                "Correct or remove that line."
            ) from error
        yield value


def _flatten(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key.strip(), value
