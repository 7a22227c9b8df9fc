"""The outcome of a run."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.measures import explained
from nmfscope.domains.parts import Parts
from nmfscope.solvers.frames import Curve, Frame
from nmfscope.solvers.settings import Settings
from nmfscope.solvers.setup import GivenStart

CURVE = ("iterations", "seconds", "objective", "fit", "penalty")


@dataclass(eq=False, repr=False, kw_only=True)
class Result:
    """W @ H approximates X in X's own units and shape. The curve's arrays are parallel; entry 0 is the start."""

    W: Array
    H: Array
    iterations: Array
    seconds: Array
    objective: Array  # what the method minimises, penalty included
    fit: Array  # the divergence alone
    penalty: Array
    diagnostics: Mapping[str, Array]  # what the method has to show, NaN where it has nothing
    restarts: tuple[int, ...]
    stop_reason: str
    settings: Settings
    data: Data
    notes: tuple[str, ...] = ()
    relative_error: float | None = None  # ‖X - WH‖ / ‖X‖; None in an old file that was saved without its data
    set_aside: Array = field(default_factory=lambda: np.empty(0, np.int64))  # outliers, as columns of X
    start: GivenStart | None = None  # if it was given
    resumed_at: tuple[int, ...] | None = ()  # where it went on from its factors alone; None: not known
    kkt_residual: float | None = None
    names: list[str] = field(default_factory=list)  # the user's own, one for each component; "" where none

    def __post_init__(self) -> None:
        self.names = self.names or [""] * len(self.H)

    @property
    def explained(self) -> float | None:
        """The share of X's sum of squares that WH accounts for."""
        return None if self.relative_error is None else explained(self.relative_error)

    @property
    def clusters(self) -> Array:
        """Each sample's strongest component."""
        return (self.H * (self.W**2).sum(axis=0)[:, None] ** 0.5).argmax(axis=0)

    def parts(self) -> Parts[Any]:
        return Parts(self.data, self.W, self.H, self.names, self.set_aside)

    def last_frame(self) -> Frame:
        objective, fit, factors = float(self.objective[-1]), float(self.fit[-1]), (self.W, self.H)
        diagnostics = {name: float(values[-1]) for name, values in self.diagnostics.items()}
        place = int(self.iterations[-1]), float(self.seconds[-1])
        return Frame(
            *place,
            objective,
            fit,
            float(self.penalty[-1]),
            diagnostics,
            lambda: factors,
            self.notes,
            self.relative_error,
        )

    def curve(self) -> Curve:
        return Curve({**{name: getattr(self, name) for name in CURVE}, **self.diagnostics}, self.restarts)

    def continued(self, iterations: int) -> "Result":
        """A new result, so many iterations further on. An extrapolated method builds its momentum up again."""
        from nmfscope.runs.factorize import continued

        return continued(self, iterations)

    def to_bytes(self, include_data: bool = True) -> bytes:
        self.save(buffer := io.BytesIO(), include_data)
        return buffer.getvalue()

    def save(self, path: str | os.PathLike[str] | IO[bytes], include_data: bool = True) -> None:
        """Write a `.nmf` file. Without its data the run can be viewed, but not continued."""
        from nmfscope.runs.saved import save_run

        save_run(self, path, include_data)

    def __repr__(self) -> str:
        return (
            f"<{self.settings.algorithm}, rank {len(self.H)}: objective {self.objective[-1]:.6g} "
            f"after {self.iterations[-1]} iterations ({self.stop_reason})>"
        )
