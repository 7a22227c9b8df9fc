"""A loaded table."""

from dataclasses import dataclass
from typing import Any

from nmfscope.domains.data import Data
from nmfscope.readers.spectral import SpectralAxis


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MatrixData(Data):
    """X is the table as it stands in the file: its rows are the features."""

    kind = "matrix"

    row_labels: tuple[str, ...] = ()  # one for each row, or none
    column_labels: tuple[str, ...] = ()
    spectral_axis: SpectralAxis | None = None
    spectral_side: int = 0  # the axis has a value for each row (0) or for each column (1)

    def axis_along(self, side: int) -> SpectralAxis | None:
        return self.spectral_axis if side == self.spectral_side else None

    def labels_along(self, side: int) -> tuple[str, ...]:
        axis = self.axis_along(side)
        return (self.row_labels, self.column_labels)[side] or (tuple(map(str, axis.values)) if axis else ())

    def index_along(self, side: int) -> dict[str, Any]:
        own = (self.row_labels, self.column_labels)[side]
        if not own and (axis := self.axis_along(side)):
            return {axis.heading: axis.values}
        return {"": own or range(self.X.shape[side])}
