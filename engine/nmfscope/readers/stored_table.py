"""A matrix that is over the limit on values, and so stays in its file."""

import math
from collections.abc import Sequence

import numpy as np

from nmfscope.arrays import Array
from nmfscope.blocks import Blocks, block_widths
from nmfscope.limits import limit
from nmfscope.readers.files import File
from nmfscope.readers.report import listed
from nmfscope.readers.sources import Source
from nmfscope.readers.variables import Variable


def stays_in_file(variable: Variable, source: Source) -> bool:
    """Its factors are held all the same: as for a sparse matrix, there must be room for rank 10."""
    is_large = 10 * sum(variable.shape) <= limit("max_values") < math.prod(variable.shape)
    return is_large and len(variable.shape) == 2 and not variable.is_sparse and source.is_on_disk


class StoredTable(Blocks):
    """The real values, with NaN for the marks that the file declares and for `marks`."""

    def __init__(
        self, variable: Variable, files: Sequence[File], marks: tuple[float, ...], is_turned: bool = False
    ) -> None:
        self.variable, self.files, self.marks, self.is_turned = variable, files, marks, is_turned
        order = -1 if is_turned else 1
        (m, n), chunks = variable.shape[::order], (variable.chunks or (1, 1))[::order]
        dtype = self._real(slice(0, 1), slice(0, 1)).dtype
        super().__init__(m, block_widths(m, n, chunks[1]), dtype)

    @property
    def notes(self) -> list[str]:
        notes = [
            f"The matrix has {self.size:,} values, so it stays in its file and is read in blocks when needed."
        ]
        if self.marks:
            notes.append(
                f"Took {listed(f'{mark:.10g}' for mark in self.marks)} as the mark for a missing value."
            )
        else:
            notes.append(
                "Marks for a missing value, such as -999, were not looked for. The option fill_values names them."
            )
        return notes + ["Applied the file's scale and offset to its values."] * self.variable.is_scaled

    @property
    def T(self) -> "StoredTable":
        return StoredTable(self.variable, self.files, self.marks, not self.is_turned)

    def read(self, index: int) -> Array:
        span = self.spans[index]
        return self._real(span, slice(None)).T if self.is_turned else self._real(slice(None), span)

    def _real(self, rows: slice, columns: slice) -> Array:
        for file in self.files:
            file.check_unchanged()
        variable = self.variable
        values = variable.stored((rows, columns))
        if variable.no_data or variable.valid_range:
            values = np.where(variable.missing(values, variable.no_data), np.nan, values)
        if variable.is_scaled:
            values = values * variable.scale + variable.offset
        return np.where(np.isin(values, self.marks), np.nan, values) if self.marks else values
