"""A scene's strips as one matrix, bands x pixels: held in memory, or left in its file and read in blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.blocks import Blocks, in_order
from nmfscope.domains.cube.gaps import NegativePixels
from nmfscope.domains.cube.strips import Strips
from nmfscope.readers.files import File
from nmfscope.readers.report import Report, counted


@dataclass(frozen=True)
class _Seen:
    """What one reading of a strip tells."""

    highest: Array  # of each band
    lowest: Array
    valid: Array  # a flag for each pixel that has a value in some band
    gapped: Array  # a flag for each band that lacks a value in one of those pixels

    @classmethod
    def of(cls, values: Array) -> "_Seen":
        highest, valid, gapped = (
            values.max(axis=1),
            np.ones(values.shape[1], bool),
            np.zeros(len(values), bool),
        )
        if np.isnan(highest).any():
            gaps = np.isnan(values)
            highest, valid = np.fmax.reduce(values, axis=1), np.asarray(~gaps.all(axis=0))
            gapped = np.asarray((gaps & valid).any(axis=1))
        return cls(highest, np.fmin.reduce(values, axis=1), valid, gapped)


class Pixels:
    """Reads every strip once, to find the bands and the pixels that have data."""

    def __init__(self, strips: Strips, holds: bool, treats_negatives: bool, report: Report) -> None:
        self.strips, self.holds, self.values = strips, holds, np.empty(0)
        negative = NegativePixels()
        self.seen = self._scan(report, negative)
        if (fill := negative.fill(treats_negatives)) is not None:
            count = counted(int(fill.sum()), "pixel")
            report.note(f"Took {count} that are negative in every band as holding no data.")
            self.strips = replace(strips, fill=fill)
            self.seen = self._scan(report, NegativePixels())
        highest = np.fmax.reduce([each.highest for each in self.seen])
        lowest = np.fmin.reduce([each.lowest for each in self.seen])
        self.has_data = ~np.isnan(highest) & ~((highest == lowest) & (highest <= 0))
        if self.has_data.any() and (~self.has_data & ~np.isnan(highest)).any():
            self._without_blank_bands()
        self.valid = np.concatenate([each.valid for each in self.seen])

    def _scan(self, report: Report, negative: NegativePixels) -> list[_Seen]:
        strips, seen = self.strips, []

        def look(index: int) -> tuple[Array, _Seen, Report, NegativePixels]:
            notes, own = Report(), NegativePixels()
            values = strips.read(index, notes, own.add)
            return values, _Seen.of(values), notes, own

        def every() -> Iterator[tuple[Array, _Seen, Report, NegativePixels]]:
            yield look(0)  # alone, as some readers unpack the whole file for their first strip
            yield from in_order(look, range(1, len(strips)), strips.values_each)

        indices = report.each(range(len(strips)), "Reading the cube", 0.9 if self.holds else 0.4)
        for index, (values, found, notes, own) in zip(indices, every(), strict=True):
            seen.append(found)
            report.note(*notes.notes)
            negative.extend(own)
            if not len(self.values):
                self.values = np.empty((len(values), np.prod(strips.grid) if self.holds else 0), values.dtype)
            if self.holds:
                self.values[:, strips.pixels(index)] = values
        return seen

    def _without_blank_bands(self) -> None:
        """A band that is zero throughout gives no pixel any data."""
        for index, each in enumerate(self.seen):
            if each.gapped[self.has_data].all():
                held = self.values[:, self.strips.pixels(index)]
                again = _Seen.of((held if self.holds else self.strips.read(index, Report()))[self.has_data])
                gapped = each.gapped.copy()
                gapped[self.has_data] = again.gapped
                self.seen[index] = replace(each, valid=again.valid, gapped=gapped)

    def matrix(self, files: Sequence[File]) -> Array | Blocks:
        """`files` are those that the strips come from."""
        if not self.holds:
            # A plain strip has no gap where X has an entry. In a bin, one may have been averaged over.
            plain = [self.strips.step == 1 and not each.gapped[self.has_data].any() for each in self.seen]
            return SceneBlocks(self.strips, self.has_data, self.valid, plain, self.values.dtype, files)
        if self.valid.all() and self.has_data.all():
            return self.values
        return self.values[np.ix_(self.has_data, self.valid)]


class SceneBlocks(Blocks):
    """A block is a strip's valid pixels."""

    def __init__(
        self,
        strips: Strips,
        bands: Array,
        valid: Array,
        plain: Sequence[bool],
        dtype: Any,
        files: Sequence[File],
    ) -> None:
        self.strips, self.bands, self.valid, self.plain, self.files = strips, bands, valid, plain, files
        widths = [np.count_nonzero(valid[strips.pixels(index)]) for index in range(len(strips))]
        self.indices = np.flatnonzero(widths).tolist()  # of each block's strip
        super().__init__(int(bands.sum()), (int(width) for width in widths if width), dtype)

    def _strip(self, block: int) -> tuple[int, Array]:
        for file in self.files:
            file.check_unchanged()
        return self.indices[block], self.valid[self.strips.pixels(self.indices[block])]

    def read(self, index: int) -> Array:
        strip, valid = self._strip(index)
        values = self.strips.read(strip, Report(), is_plain=self.plain[strip])
        return _chosen(_chosen(values, valid, 1), self.bands, 0)

    def part(self, index: int, rows: Any, columns: Array) -> Array:
        strip, valid = self._strip(index)
        bands = np.flatnonzero(self.bands)[rows]
        if not self.plain[strip] or 2 * len(bands) * len(columns) > len(self) * len(valid):
            return super().part(index, rows, columns)
        return self.strips.read_plain(strip, bands, np.flatnonzero(valid)[columns])


def _chosen(values: Array, flags: Array, axis: int) -> Array:
    """In the layout that the values have, as changing it would cost several times more."""
    if flags.all():
        return values
    return values.T.compress(flags, 1 - axis).T if values.flags.f_contiguous else values.compress(flags, axis)
