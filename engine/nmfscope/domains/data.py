"""What every kind of loaded data has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import Choice
from nmfscope.readers.columns import TableReading
from nmfscope.shown import Shown


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Data(Shown):
    """X, features x samples, with what is needed to decode its factors.

    Saved runs store the fields one by one, so each is a numeric or boolean array, a sparse array,
    a JSON scalar, a tuple of JSON scalars, or the one `spectral_axis`. Their names are part of the file format.
    """

    kind: ClassVar[str]
    axes: ClassVar[tuple[str, str]] = "rows", "columns"  # of X
    in_time: ClassVar[bool] = False  # whether the samples follow each other, so that a part can span several
    input_fields: ClassVar[tuple[str, ...]] = (
        "X",
        "uncertainties",
    )  # what a run saved without its data leaves out

    X: Matrix  # nonnegative; NaN marks a missing entry
    name: str
    notes: tuple[str, ...] = ()  # whatever was assumed, dropped or clipped
    credit: str = ""  # a sample's source, terms and changes
    task: str = ""  # in a separation's run, the name of its task
    choices: tuple[Choice, ...] = ()  # guesses that the user may change; not saved
    reading: TableReading | None = None  # of a table: its columns' roles; not saved
    frame_axes: tuple[Any, ...] = ()  # of a DataFrame: its own labels along the sides of X; not saved
    has_input: bool = True  # False once opened from a run saved without its data: X is then all zeros
    uncertainties: Array | None = None  # a standard deviation for each entry; NaN gives it no weight
    known_parts: Array | None = None  # the first columns of W, which runs hold
    known_names: tuple[str, ...] = ()  # one for each of those

    @property
    def grid(self) -> Array | None:
        """Where the samples are pixels: rows x columns, True at those of X."""
        return None

    @property
    def known_rank(self) -> int | None:
        """The number of parts, where the file tells it."""
        return len(self.known_names) or None

    def labels_along(self, side: int) -> tuple[str, ...]:
        """What another table would call X's rows (side 0) or columns; empty where they have no names."""
        return ()

    def index_along(self, side: int) -> Mapping[str, Any]:
        """The same for pandas, where numbers stay numbers: each level's values, by its name."""
        return {self.axis_names[side]: self.labels_along(side) or range(self.X.shape[side])}

    @property
    def axis_names(self) -> tuple[str, str]:
        return self.axes

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name!r}: X is {self.X.shape[0]} x {self.X.shape[1]}>"
