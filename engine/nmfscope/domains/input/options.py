"""Reading options that describe themselves, and take their values as Python objects or as typed text.

Each field's metadata has `label`, `help`, `example`, `allowed` (empty when the value is free) and `control`:
"text", "flag", "select", "file" or "files". A page must fill the last two from uploads only, never from text.
"""

import math
import os
import re
from collections.abc import Callable
from dataclasses import Field, dataclass, field, fields
from typing import Any

from nmfscope.arrays import Matrix
from nmfscope.errors import InputError
from nmfscope.readers.files import Upload
from nmfscope.readers.report import Report, listed
from nmfscope.solvers.problems.cleaning import NEGATIVES, NEGATIVES_CHOICE, clean

Parser = Callable[[Any], Any]


def option(
    label: str,
    help: str,
    parse: Parser = str,
    *,
    default: Any = None,
    allowed: tuple[Any, ...] = (),
    example: str = "",
) -> Any:
    controls: dict[Parser, str] = {
        flag: "flag",
        one_file: "file",
        several_files: "files",
        file_or_pair: "files",
    }
    control = "select" if allowed else controls.get(parse, "text")
    metadata = {
        "label": label,
        "help": help,
        "parse": parse,
        "allowed": allowed,
        "example": example,
        "control": control,
    }
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class BaseOptions:
    """None, an empty text and "auto" all mean the default."""

    @classmethod
    def offered(cls, for_a_table: bool) -> tuple[Field[Any], ...]:
        """Those worth a control."""
        return fields(cls)

    def __post_init__(self) -> None:
        for each in fields(self):
            value, about = getattr(self, each.name), each.metadata
            if isinstance(value, str):
                value = value.strip().lower() if about["allowed"] else value.strip()
            if value is None or (isinstance(value, str) and value in ("", "auto")):
                object.__setattr__(self, each.name, each.default)
                continue
            try:
                parsed = about["parse"](value)
                if about["allowed"] and parsed not in about["allowed"]:
                    raise ValueError
            except (ValueError, TypeError, OverflowError):
                example = about["example"] or ("true or false" if about["control"] == "flag" else "")
                fitting = ", ".join(map(str, about["allowed"])) or example
                advice = f"{about['help']} For example: {fitting}." if fitting else about["help"]
                raise InputError(f"The option {each.name} can't be {repr(value)[:80]}. {advice}") from None
            object.__setattr__(self, each.name, parsed)


def flag(value: Any) -> bool:
    text = str(value).lower()
    if text not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError
    return text in ("true", "yes", "on", "1")


def whole(value: Any, least: int = 0) -> int:
    number = float(value)
    if number != int(number) or not least <= number < 2**40:
        raise ValueError
    return int(number)


def positive(value: Any) -> int:
    return whole(value, least=1)


def share(value: Any) -> float:
    text = str(value).replace(",", ".")
    number = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    if not 0 < number <= 1:
        raise ValueError
    return number


def shape(value: Any) -> tuple[int, int]:
    parts = re.split(r"\s*[xX×,*]\s*|\s+", value.strip("()[] ")) if isinstance(value, str) else value
    height, width = (positive(part) for part in parts)
    return height, width


def size(value: Any) -> int | tuple[int, int]:
    return positive(value) if str(value).isdecimal() else shape(value)


def numbers(value: Any) -> tuple[int, ...]:
    """Numbers from 1, with ranges that include both ends: "1-4, 104"."""
    if not isinstance(value, str):
        return tuple(positive(item) for item in (value if hasattr(value, "__iter__") else [value]))
    found: list[int] = []
    for part in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*[-–:]\s*", "-", value.strip("()[] ")))):
        first, _, last = part.partition("-")
        if not positive(first) <= positive(last or first) <= 10**6:
            raise ValueError
        found += range(positive(first), positive(last or first) + 1)
    return tuple(found)


def window(value: Any) -> tuple[int, int | None, int, int | None]:
    """Top, bottom, left and right, as in Python's slices: "0:100, 50:"."""
    if isinstance(value, str):
        value = [part.strip() or None for part in re.split(r"[-–:,;x]", value.strip("()[] "))]
    elif len(value) == 2:
        value = [*value[0], *value[1]]
    top, bottom, left, right = (None if end is None else whole(end) for end in value)
    return top or 0, bottom, left or 0, right


def span(value: Any) -> tuple[float, float]:
    """Two times in seconds or minutes:seconds; an open end is infinite."""
    if isinstance(value, str):
        value = (
            ("0", "") if value.lower() == "all" else re.split(r"\s*(?:[-–]|to|,\s)\s*", value.strip("()[] "))
        )
        value = value[0].split(",") if len(value) == 1 else value
    start, stop = (_seconds(time) for time in value)
    times = start or 0.0, math.inf if stop is None else stop
    if not 0 <= times[0] < times[1]:
        raise ValueError
    return times


def _seconds(time: Any) -> float | None:
    if time in (None, ""):
        return None
    parts = str(time).removesuffix("s").replace(",", ".").split(":")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(parts)))


def one_file(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) <= 1:
        return one_file(value[0]) if value else None
    if not isinstance(value, str | os.PathLike | Upload) and not hasattr(value, "shape"):
        raise TypeError
    return value


def file_or_pair(value: Any) -> Any:
    """One file or array, or the files that make one, as ENVI's header and binary do."""
    return several_files(value) if isinstance(value, list | tuple) and len(value) > 1 else one_file(value)


def several_files(value: Any) -> tuple[Any, ...]:
    if isinstance(value, str) and not os.path.exists(value):
        value = [part.strip() for part in value.split(",")]
    files = tuple(value) if isinstance(value, list | tuple) else (value,)
    if not all(isinstance(file, str | os.PathLike | Upload) for file in files):
        raise TypeError
    return files


@dataclass(frozen=True, kw_only=True)
class SignOptions(BaseOptions):
    negatives: str | None = option(
        "Negative values",
        "Clip them to zero, treat them as missing, or shift all values up; auto clips slight ones only.",
        allowed=tuple(NEGATIVES.values()),
    )
    shift: bool = option(
        "Shift to zero", "Add a constant to all values so that the lowest is zero.", flag, default=False
    )

    @property
    def treatment(self) -> str | None:
        return self.negatives or ("shift" if self.shift else None)

    def cleaned(self, X: Matrix, report: Report) -> Matrix:
        """With notes on what changed, and the choice offered where negative values were clipped unasked."""
        try:
            X, notes = clean(X, self.treatment)
        except InputError as error:  # the raw values may be in the same file
            if arrays := next((each.answers for each in report.choices if each.option == "variable"), None):
                used, *others = arrays
                advice = f"This is {used}; the option variable can choose {listed(others)}."
                raise InputError(f"{error} {advice}", error.choice) from None
            raise
        report.note(*notes)
        if self.treatment is None and any("negative" in note for note in notes):
            report.choices.append(NEGATIVES_CHOICE)
        return X


def variable_option() -> Any:
    return option("Variable", "The array, sheet or file to use where there are several.", example="X")


def image_shape_option() -> Any:
    return option(
        "Image shape", "Rows x columns of the images that a matrix holds flattened.", shape, example="19x19"
    )


def order_option() -> Any:
    help = "Whether flattened images run along rows (NumPy) or down columns (MATLAB)."
    return option("Pixel order", help, allowed=("rows", "columns"))
