"""What a table on the screen says, as CSV."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from nmfscope.domains.writing import csv_table
from nmfscope.plotting.figures import HeatMap

_QUANTITY = re.compile(r"([-+]?(?:0|[1-9]\d*)(?:\.\d+)?) ?(°|%|×|dB|)")


def rows_csv(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    """Every cell goes in as a label, which keeps each of its digits."""
    return csv_table(header, list(zip(*rows, strict=True)), np.empty((len(rows), 0)))


def texts_csv(header: Sequence[str], rows: Sequence[Sequence[str]]) -> bytes:
    """A column of quantities, such as "2.31°", becomes numbers that a spreadsheet can add up, under their unit."""
    titles, cells = list(header), [list[Any](row) for row in rows]
    for place, title in enumerate(header):
        filled = [row for row in cells if row[place] != ""]
        found = [match for row in filled if (match := _QUANTITY.fullmatch(str(row[place])))]
        if len(found) == len(filled) and len({match[2] for match in found}) == 1:
            titles[place] = f"{title} ({found[0][2]})" if found[0][2] else title
            for row, match in zip(filled, found, strict=True):
                row[place] = Decimal(match[1])
    return rows_csv(titles, cells)


def cards_csv(cards: Sequence[dict[str, Any]]) -> bytes:
    """A row for each bar. `cards` have the fields of `Card`."""
    rows = [
        (card["title"], card["note"], place, text, round(float(length), 4))
        for card in cards
        for place, (text, length, *_) in enumerate(card["rows"], 1)
    ]
    return rows_csv(("List", "Note", "Place", "Entry", "Length of its bar"), rows)


def heat_map_csv(figure: HeatMap) -> bytes | None:
    """One whose rows and columns all have names is a table; any other is a picture."""
    if not (figure.x.labels and figure.y.labels and figure.values.ndim == 2):
        return None
    corner = " by ".join(filter(None, (figure.y.title, figure.x.title)))
    return csv_table([corner, *figure.x.labels], [figure.y.labels], figure.values)
