"""The outcome of a run."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import IO, Any

from nmfscope.arrays import Array
from nmfscope.domains.data import Data
from nmfscope.domains.parts import Parts
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import Curve, Frame
from nmfscope.solvers.settings import Settings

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
    kkt_residual: float | None = None
    names: list[str] = field(default_factory=list)  # the user's own, one for each component; "" where none

    def __post_init__(self) -> None:
        self.names = self.names or [""] * len(self.H)

    @classmethod
    def of(cls, driver: Driver, data: Data, kkt: bool = False) -> "Result":
        frame = driver.frame
        columns: dict[str, Any] = driver.curve.columns()
        return cls(
            W=frame.W,
            H=frame.H,
            **{name: columns.pop(name) for name in CURVE},
            diagnostics=columns,
            restarts=tuple(driver.curve.restarts),
            stop_reason=str(driver.stop_reason or "user"),
            settings=driver.settings,
            data=data,
            notes=tuple(driver.notes),
            kkt_residual=driver.kkt_residual() if kkt else None,
        )

    @property
    def clusters(self) -> Array:
        """Each sample's strongest component."""
        return (self.H * (self.W**2).sum(axis=0)[:, None] ** 0.5).argmax(axis=0)

    def parts(self) -> Parts[Any]:
        return Parts(self.data, self.W, self.H, self.names)

    def last_frame(self) -> Frame:
        objective, fit, factors = float(self.objective[-1]), float(self.fit[-1]), (self.W, self.H)
        diagnostics = {name: float(values[-1]) for name, values in self.diagnostics.items()}
        place = int(self.iterations[-1]), float(self.seconds[-1])
        return Frame(*place, objective, fit, float(self.penalty[-1]), diagnostics, lambda: factors)

    def curve(self) -> Curve:
        return Curve({**{name: getattr(self, name) for name in CURVE}, **self.diagnostics}, self.restarts)

    def save(self, path: str | os.PathLike[str] | IO[bytes], include_data: bool = True) -> None:
        """Write a `.nmf` file. Without its data the run can be viewed, but not continued."""
        from nmfscope.runs.saved import save_run

        save_run(self, path, include_data)

    def __repr__(self) -> str:
        return (
            f"<{self.settings.algorithm}, rank {len(self.H)}: objective {self.objective[-1]:.6g} "
            f"after {self.iterations[-1]} iterations ({self.stop_reason})>"
        )
