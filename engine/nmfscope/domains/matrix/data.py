"""A loaded table."""

from dataclasses import dataclass

from nmfscope.domains.data import Data


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MatrixData(Data):
    """X is the table as it stands in the file: its rows are the features."""

    kind = "matrix"

    row_labels: tuple[str, ...] = ()  # one for each row, or none
    column_labels: tuple[str, ...] = ()
