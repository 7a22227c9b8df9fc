"""A scene's real values, a strip of rows at a time: without no-data, scaled, calibrated and binned."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfscope.arrays import Array, floats
from nmfscope.blocks import block_length
from nmfscope.domains.cube.calibration import Calibration
from nmfscope.domains.cube.gaps import without_no_data
from nmfscope.domains.cube.scene import Scene
from nmfscope.readers.report import Report

Visit = Callable[
    [Array, int, int], None
]  # sees a strip before it is binned, its first row and the number of all


@dataclass(frozen=True)
class Strips:
    scene: Scene
    rows: range
    columns: range
    step: int  # of the bins
    wanted: Array  # a flag for each band
    mask: Array | None
    calibration: Calibration | None
    fill: Array | None = None  # rows x columns, True where the pixels turned out to hold no data

    @property
    def grid(self) -> tuple[int, int]:
        return len(self.rows) // self.step, len(self.columns) // self.step

    @cached_property
    def height(self) -> int:
        chunks = self.scene.cube.chunks
        chunk = chunks[self.scene.band_axis == 0] if len(chunks) == 3 else 1
        return self.step * block_length(
            self.step * len(self.columns) * len(self.wanted), -(-chunk // self.step)
        )

    @property
    def values_each(self) -> int:
        return min(self.height, len(self.rows)) * len(self.columns) * len(self.wanted)

    def __len__(self) -> int:
        return -(-len(self.rows) // self.height)

    def pixels(self, index: int) -> slice:
        """Of the grid's, counted row by row."""
        each = self.height // self.step * self.grid[1]
        return slice(index * each, (index + 1) * each)

    def read(self, index: int, report: Report, visit: Visit | None = None, is_plain: bool = False) -> Array:
        """Wanted bands x pixels, with NaN for no data. `is_plain` skips the search for it."""
        down, across = self._window(index)
        top, stored = down.start - self.rows.start, self._bands(self.scene.read(down, across))
        with np.errstate(invalid="ignore"):  # some files fill gaps with signalling NaNs
            strip = (
                floats(stored, copy=True)
                if is_plain
                else without_no_data(stored, self.scene.cube, self.wanted, report)
            )
            self._scale(strip, self.wanted)
        if self.mask is not None and not is_plain:
            strip[~self.mask[down, across]] = np.nan
        if self.fill is not None and not is_plain:
            strip[self.fill[top : top + len(strip)]] = np.nan
        if visit:
            visit(strip, top, len(self.rows))
        if self.calibration:
            self.calibration.apply(strip, down, across, self.wanted, report)
        strip = binned(strip, self.step)
        return np.moveaxis(strip, 2, 0).reshape(strip.shape[2], -1)

    def read_plain(self, index: int, bands: Array, pixels: Array) -> Array:
        """Some of the wanted bands at some pixels of a plain strip, in rising order, without converting the rest."""
        if self.step > 1 or self.calibration:
            return self.read(index, Report(), is_plain=True)[np.ix_(bands, pixels)]
        (down, across), (rows, columns) = self._window(index), np.divmod(pixels, len(self.columns))
        stored = self.scene.read(slice(down.start + int(rows[0]), down.start + int(rows[-1]) + 1), across)
        bands, rows = np.flatnonzero(self.wanted)[bands], rows - rows[0]
        is_few = 4 * len(bands) < len(self.wanted)
        chosen = floats(stored[..., bands][rows, columns] if is_few else stored[rows, columns][:, bands])
        self._scale(chosen, bands)
        return chosen.T

    def _window(self, index: int) -> tuple[slice, slice]:
        rows = self.rows[index * self.height :][: self.height]
        return slice(rows.start, rows.stop), slice(self.columns.start, self.columns.stop)

    def _bands(self, stored: Array) -> Array:
        """The wanted ones. Bands that a file interleaves by line are brought apart, as X has them."""
        strides = np.abs(stored.strides)
        if strides[2] < strides[1]:
            return stored if self.wanted.all() else stored.compress(self.wanted, axis=2)
        if self.wanted.all() and strides[2] > strides[0]:
            return stored
        return np.moveaxis(np.ascontiguousarray(np.moveaxis(stored, 2, 0)[self.wanted]), 0, 2)

    def _scale(self, values: Array, bands: Array) -> None:
        if (cube := self.scene.cube).is_scaled:
            values *= np.broadcast_to(cube.scale, self.wanted.shape)[bands]
            values += np.broadcast_to(cube.offset, self.wanted.shape)[bands]


def binned(values: Array, step: int) -> Array:
    if step == 1:
        return values
    squares = values.reshape(len(values) // step, step, values.shape[1] // step, step, -1)
    with np.errstate(invalid="ignore"):
        return np.nansum(squares, axis=(1, 3)) / (~np.isnan(squares)).sum(axis=(1, 3), dtype=values.dtype)
