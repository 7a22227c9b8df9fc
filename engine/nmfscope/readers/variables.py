"""A named array in a file, whose shape is known before its values are read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import InputError
from nmfscope.readers.report import check_values, dimensions, reading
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
    column_major: bool = False  # MATLAB flattens images column by column
    no_data: float | None = None
    scale: Any = 1.0  # stored values times `scale` plus `offset` are the real ones; one number, or one a band
    offset: Any = 0.0
    # What rasters know about themselves:
    band_axis: int | None = None
    spectral_axis: SpectralAxis | None = None  # as the file states it
    good_bands: Array | None = None
    crs: str = ""
    transform: tuple[float, ...] = ()
    notes: list[str] = field(default_factory=list)  # shown if this variable is the one used

    @classmethod
    def of(cls, name: str, values: Any, **details: Any) -> "Variable":
        if sparse.issparse(values):
            return cls(name=name, shape=values.shape, fetch=lambda _: values, is_sparse=True, **details)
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

    def numbers(self) -> Matrix:
        """The real values, with NaN for those declared as no data."""
        values = self.stored()
        if self.no_data is not None:
            values = np.where(values == self.no_data, np.nan, values)
        return values * self.scale + self.offset if self.is_scaled else values

    @property
    def is_scaled(self) -> bool:
        return bool(np.any(self.scale != 1) or np.any(self.offset != 0))

    def texts(self) -> tuple[str, ...]:
        values = self.dense().ravel().tolist()
        if self.is_text:
            return tuple(
                (v.decode("utf-8", "replace") if isinstance(v, bytes) else v).strip() for v in values
            )
        return tuple(f"{value:.12g}" for value in values)
