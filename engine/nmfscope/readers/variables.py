"""A named array in a file, whose shape is known before its values are read."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.blocks import is_stored
from nmfscope.errors import InputError
from nmfscope.readers.attributes import text_in
from nmfscope.readers.no_data import USUAL_MARKS, undeclared
from nmfscope.readers.report import Report, check_values, dimensions, reading
from nmfscope.readers.spectral import SpectralAxis

Selection = tuple[slice, ...]
SMALLER = "Save a smaller part of it"


@dataclass(eq=False, kw_only=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    fetch: Callable[[Selection], Any]  # the empty selection gives all of it
    is_text: bool = False
    is_sparse: bool = False
    chunks: tuple[int, ...] = ()  # the shape of the pieces that the file decodes whole
    column_major: bool = False  # MATLAB flattens images column by column
    # Among the stored values: the marks for no data, each one number or one a band, and the range of the valid.
    no_data: tuple[Any, ...] = ()
    valid_range: tuple[float, float] | None = None
    scale: Any = 1.0  # stored values times `scale` plus `offset` are the real ones; one number, or one a band
    offset: Any = 0.0
    precedence: int = 0  # above 0 if its format says that it is data, below 0 if that it only describes data
    attributes: Mapping[str, Any] = field(default_factory=dict)
    coordinates: dict[int, "Variable"] = field(
        default_factory=dict
    )  # the labels or positions along each axis
    # What rasters know about themselves:
    band_axis: int | None = None
    has_bands: bool = False  # the file calls them so, where `band_axis` alone might run over times or photos
    spectral_axis: SpectralAxis | None = None  # as the file states it
    band_names: tuple[str, ...] = ()
    good_bands: Array | None = None
    crs: str = ""
    transform: tuple[float, ...] = ()
    notes: list[str] = field(default_factory=list)  # shown if this variable is the one used

    @classmethod
    def of(cls, name: str, values: Any, **details: Any) -> "Variable":
        if sparse.issparse(values):
            return cls(name=name, shape=values.shape, fetch=lambda _: values, is_sparse=True, **details)
        is_lazy = is_stored(values) and len(values.shape) in (2, 3) and values.dtype.kind in "biufc"
        if is_lazy and not np.isnan(values.shape).any():
            chunks = tuple(int(np.max(each)) for each in getattr(values, "chunks", None) or ())
            return cls(
                name=name,
                shape=values.shape,
                fetch=lambda part: np.asarray(values[part]),
                chunks=chunks,
                **details,
            )
        with reading(name, "an array"):
            if np.ma.isMaskedArray(values):
                values = np.ma.filled(values.astype(float), np.nan)
            array = np.asarray(values)
            if array.dtype.kind == "O":
                array = array.astype(float)
        is_text = array.dtype.kind in "UST"
        return cls(name=name, shape=array.shape, fetch=array.__getitem__, is_text=is_text, **details)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def key(self) -> str:
        """The last part of the name, for comparing with the names that people commonly use."""
        return self.name.replace(".", "/").rsplit("/", 1)[-1].lower()

    @property
    def title(self) -> str:
        return f"{self.name} ({dimensions(self.shape)})"

    @property
    def label(self) -> str:
        return f"{self.key} {text_in(self.attributes, 'long_name')}"

    @property
    def heading(self) -> str:
        """What it measures, and in which unit."""
        return f"{self.label} ({text_in(self.attributes, 'units') or text_in(self.attributes, 'Units')})"

    @property
    def lengths(self) -> tuple[int, ...]:
        return tuple(length for length in self.shape if length != 1)

    def stored(self, selection: Selection = ()) -> Matrix:
        if self.is_sparse:  # a few bytes can declare billions of empty rows, which W and H would have to hold
            check_values((sum(self.shape), 10), f"At rank 10, the result for {self.title}", SMALLER)
        elif not selection:
            check_values(self.shape, self.name, SMALLER)
        with reading(self.name, "an array"):
            values = self.fetch(selection)
        if values.dtype.kind == "c" or values.dtype.names == ("real", "imag"):
            raise InputError(f"{self.name} holds complex numbers. Save their magnitudes instead.")
        if values.dtype.kind not in "biuf" and not self.is_text:
            raise InputError(
                f"{self.name} holds {values.dtype} values, not numbers. Save a plain numeric array."
            )
        if self.is_sparse:
            check_values((values.nnz,), self.name, SMALLER)
        return values if self.is_sparse else np.asarray(values)

    def dense(self) -> Array:
        if not self.is_sparse:
            return self.stored()
        check_values(self.shape, self.name, "Open it as a matrix, which stays sparse")
        return self.stored().toarray()

    def numbers(self, report: Report | None = None, usual_marks: tuple[float, ...] = USUAL_MARKS) -> Matrix:
        """The real values, with NaN for no data."""
        values, report = self.stored(), report or Report()
        if not self.is_sparse:
            missing = self.missing(values, self.no_data)
            if count := np.count_nonzero(missing):
                report.note(f"Entries that the file marks as no data or as invalid are missing: {count:,}.")
                values = np.where(missing, np.nan, values)
            if not self.is_packed and (missing := undeclared(values, usual_marks, report)) is not None:
                values = np.where(missing, np.nan, values)
        if not self.is_scaled:
            return values
        report.note("Applied the file's scale and offset to its values.")
        return values * self.scale + self.offset

    def missing(self, stored: Array, marks: tuple[Any, ...]) -> Any:
        """Where the stored values are one of these marks, or outside the valid range."""

        def typed(value: Any) -> Any:  # a mark stated as a double must match its rounding to a float
            return np.asarray(value).astype(stored.dtype) if stored.dtype.kind == "f" else value

        found: Any = np.False_
        with np.errstate(over="ignore", invalid="ignore"):
            for mark in marks:
                found = found | (stored == typed(mark))
            if self.valid_range:
                found = found | (stored < typed(self.valid_range[0])) | (stored > typed(self.valid_range[1]))
        return found

    @property
    def is_packed(self) -> bool:
        """Spread over the whole range of its integers, where -9999 is a value like any other."""
        return "add_offset" in self.attributes and bool(self.no_data) and bool(np.all(self.offset > 0))

    def labels(self, axis: int) -> tuple[str, ...]:
        """Along one of the axes that `lengths` has."""
        axes = [each for each, length in enumerate(self.shape) if length != 1 or len(self.shape) == 2]
        along = self.coordinates.get(axes[axis])
        return along.texts() if along else ()

    @property
    def is_scaled(self) -> bool:
        return bool(np.any(self.scale != 1) or np.any(self.offset != 0))

    def texts(self) -> tuple[str, ...]:
        values = (self.numbers() if self.is_scaled else self.dense()).ravel().tolist()
        if self.is_text:
            return tuple(
                (v.decode("utf-8", "replace") if isinstance(v, bytes) else v).strip() for v in values
            )
        return tuple(f"{value:.12g}" for value in values)
