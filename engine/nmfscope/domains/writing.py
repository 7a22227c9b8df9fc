"""Names and tables for exported files. The user's words stay words in both."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from nmfscope.arrays import Array

Files: TypeAlias = dict[str, Callable[[], bytes]]  # by relative path; each is made only when asked for

_DEVICE = re.compile(r"^(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³])(?= *(\.|$))", re.IGNORECASE)


def slug(text: str) -> str:
    """Letters, digits and hyphens only, and short enough for any file system."""
    text = re.sub(r"\b([A-G])#(?=\d)", r"\1-sharp-", text)  # or the note F#2 would read as F2
    return re.sub(r"\W+", "-", text.lower()).strip("-")[:48].rstrip("-")


def portable(path: str) -> str:
    """A relative path that Windows can hold too. It has no file named after a device, whatever the ending."""
    parts = (re.sub(r'[<>:"|?*\\\x00-\x1f]|[. ]$', "_", part) for part in path.split("/"))
    return "/".join(_DEVICE.sub(r"\g<0>_", part) for part in parts)


def numbered(names: Sequence[str]) -> list[str]:
    """File names without an ending, which differ and sort in the components' order."""
    digits = max(2, len(str(len(names))))
    return [f"{k + 1:0{digits}}-{slug(name)}".rstrip("-") for k, name in enumerate(names)]


def _cell(value: Any) -> Any:
    """A spreadsheet runs a text that begins like a formula, unless an apostrophe comes first."""
    is_risky = isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@")) or value[:1] in ("\t", "\r")
    )
    return f"'{value}" if is_risky else value


def csv_table(header: Sequence[str], leading: Sequence[Iterable[Any]], numbers: Array) -> bytes:
    """Some columns of labels, then the numbers. The byte-order mark tells Excel that it is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    for *labels, row in zip(*leading, numbers, strict=True):
        writer.writerow([*map(_cell, labels), *(f"{value:.7g}" for value in row.tolist())])
    return text.getvalue().encode("utf-8-sig", "replace")
