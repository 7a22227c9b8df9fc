"""Numbers as people write them: decimal commas, grouped thousands, per cents and marks for missing."""

import re
from collections.abc import Sequence
from contextlib import suppress
from unicodedata import normalize

import numpy as np

from nmfscope.arrays import Array
from nmfscope.errors import Choice, InputError
from nmfscope.readers.columns import is_ordered
from nmfscope.readers.grids import Grid
from nmfscope.readers.report import Report

MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "nd",
    "n.d.",
    "missing",
    "-",
    "--",
    "–",
    "—",
    ".",
    "..",
    "?",
}
WORDS = {"true": 1.0, "false": 0.0, "inf": np.inf, "infinity": np.inf, "∞": np.inf}
SHEET_ERRORS = re.compile(r"#[A-ZÄÖÜ/0¡¿. ]+[!?]?|#+")
DECIMAL = Choice(
    "decimal", "What is the decimal sign?", {"A point: 1,234.5": "point", "A comma: 1.234,5": "comma"}
)
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{2,3}})*{0}\d{{3}}"
_FORMS = {
    name: re.compile(
        rf"[-+]?(?:(?:{_GROUPED.format(group)}|\d+)(?:{sign}\d*)?|{sign}\d+)(?:[eEdD][-+]?\d+)?", re.ASCII
    )
    for name, sign, group in (("point", r"\.", "[, ']"), ("comma", ",", "[. ']"))
}


def _bare(cell: str) -> tuple[str, float]:
    """The digits and signs, and the factor that a per cent sign or accountants' brackets stand for."""
    text = normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    text = re.sub(r"\s*[$€£¥₹]\s*", "", text).lstrip("'")
    if text.endswith("%"):
        return text[:-1].strip(), 0.01
    return (text[1:-1], -1.0) if text[:1] + text[-1:] == "()" else (text, 1.0)


def looks_numeric(cell: str) -> bool:
    text = _bare(cell)[0]
    return any(form.fullmatch(text) for form in _FORMS.values())


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or SHEET_ERRORS.fullmatch(cell) is not None


def _parse(cell: str, decimal: str) -> float | None:
    if is_missing(cell):
        return np.nan
    if cell[0].isalpha():
        return WORDS.get(cell.lower())
    text, factor = _bare(cell)
    if _FORMS[decimal].fullmatch(text):
        digits = (
            re.sub("[, ']", "", text) if decimal == "point" else re.sub("[. ']", "", text).replace(",", ".")
        )
        return float(digits.lower().replace("d", "e")) * factor
    return WORDS.get(text.lower().lstrip("+-"))


def find_decimal(grid: Grid, cells: Array, typed: Array, report: Report) -> str:
    """Decide from the cells that only one convention can read; ask where none tells."""
    texts = cells[~typed] if typed.any() else cells.ravel()
    with_comma = texts[np.strings.find(texts, ",") >= 0]
    with_point = texts[np.strings.find(texts, ".") >= 0]
    sample = [
        _bare(cell)[0]
        for some in (with_comma, with_point)
        for cell in some[:: len(some) // 2000 + 1].tolist()
    ]
    fits = {name: {cell for cell in sample if form.fullmatch(cell)} for name, form in _FORMS.items()}
    only_point, only_comma = fits["point"] - fits["comma"], fits["comma"] - fits["point"]
    either = sorted(fits["point"] & fits["comma"])
    if len(only_comma) > len(only_point):
        report.note("Numbers were read with a decimal comma.")
        return "comma"
    if only_point or not either:
        return "point"
    if any("," in cell for cell in either):
        raise InputError(
            f"{grid.name} has numbers such as {next(cell for cell in either if ',' in cell)}, where the comma may "
            "be a decimal sign or group thousands. Set the option decimal to point or comma.",
            DECIMAL,
        )
    if grid.separator == ";" or len(with_point) < texts.size / 2:
        report.guess(
            f"The point in {either[0]} was read as a decimal sign; the option decimal changes that.",
            DECIMAL,
            "point",
        )
    return "point"


def parse_numbers(cells: Array, typed: Array, decimal: str) -> tuple[Array, Array]:
    """The values, NaN where there is none, and a mask of the cells that hold other text."""
    values, is_text = np.full(cells.shape, np.nan), np.zeros(cells.shape, bool)
    for column in range(cells.shape[1]):
        texts = np.ascontiguousarray(cells[:, column])
        plain = (texts != "") & (np.strings.find(texts, "_") < 0)  # Python reads 1_000 as a number
        if decimal == "comma":
            plain &= typed[:, column] | (np.strings.find(texts, ".") < 0)
        quick = np.strings.replace(texts, ",", ".") if decimal == "comma" else texts
        for attempt in range(2):
            if attempt:  # without the usual marks for missing
                plain &= ~np.strings.isalpha(texts) & (texts != "-") & (np.strings.find(texts, "/") < 0)
            with suppress(ValueError):
                values[plain, column] = quick[plain].astype(float)
                break
        else:
            plain[:] = False
        for row in np.flatnonzero(~plain & (texts != "")):
            value = _parse(texts[row], "point" if typed[row, column] else decimal)
            values[row, column], is_text[row, column] = np.nan if value is None else value, value is None
    return values, is_text


def row_of_numbers(cells: Sequence[str], decimal: str = "point") -> Array:
    """For a heading row, which may not share the body's decimal sign: the reading that puts it in order."""

    def read(sign: str) -> Array:
        return np.array([_parse(cell, sign) for cell in cells], float)

    first = read(decimal)
    if is_ordered(first):
        return first
    second = read("comma" if decimal == "point" else "point")
    return second if is_ordered(second) or np.isnan(second).sum() < np.isnan(first).sum() else first
