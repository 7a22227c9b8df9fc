"""What a run shows of itself: one frame, and the curve so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from operator import methodcaller

import numpy as np

from nmfscope.arrays import Array

CURVE = ("iterations", "seconds", "objective", "fit", "penalty")  # what every method records
RELATIVE_ERROR = "relative_error"  # a further column, in the runs that the dashboard makes
SHARE = "share_of_x"  # a diagnostic of a coarse-to-fine run: how much of X an iteration's steps saw


class StopReason(StrEnum):
    MAX_ITER = "max_iter"
    MAX_SECONDS = "max_seconds"
    TOL = "tol"
    USER = "user"
    FINISHED = "finished"  # a method with a fixed number of steps took its last
    DIVERGED = "diverged"  # the objective stopped being finite; the last good frame stands
    FAILED = "failed"  # a user's own rule did; likewise


BREAKDOWNS = StopReason.DIVERGED, StopReason.FAILED
FINAL = (*BREAKDOWNS, StopReason.FINISHED)  # after which a run can't go on


@dataclass(frozen=True, eq=False)
class Frame:
    """One recorded iteration, in X's own units. W and H are formed when first asked for."""

    iteration: int
    seconds: float
    objective: float
    fit: float
    penalty: float
    diagnostics: Mapping[str, float]
    _factors: Callable[[], tuple[Array, Array]] = field(repr=False)
    notes: tuple[str, ...] = ()  # what was done to X and to the settings for this run
    relative_error: float | None = None  # where somebody has had it measured
    _sketch: Callable[[], tuple[Array, Array]] | None = field(default=None, repr=False)

    def to_draw(self) -> tuple[Array, Array]:
        """W and H, where H may be coarse if the true one would take a pass over a large scene."""
        return self._sketch() if self._sketch else self._formed

    @cached_property
    def _formed(self) -> tuple[Array, Array]:
        return self._factors()

    @property
    def W(self) -> Array:
        return self._formed[0]

    @property
    def H(self) -> Array:
        return self._formed[1]


class Curve:
    """The numbers of every frame so far. One thread appends; others may read at any time."""

    def __init__(self, columns: Mapping[str, Array] | None = None, restarts: tuple[int, ...] = ()) -> None:
        columns = columns or {}
        self.rows = [
            dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
        ]
        self.restarts = list(restarts)  # the iterations, recorded or not

    def add(self, frame: Frame) -> None:
        own = {
            "iterations": frame.iteration,
            "seconds": frame.seconds,
            "objective": frame.objective,
            "fit": frame.fit,
            "penalty": frame.penalty,
        }
        self.rows.append({**own, **frame.diagnostics})

    def columns(self, most: int | None = None) -> dict[str, Array]:
        """One array a quantity, NaN where a frame has none. Past `most` rows it thins, the later more."""
        rows = self.rows[:]
        if most and len(rows) > most:
            rows = [
                rows[i]
                for i in np.unique((np.linspace(0, 1, most) ** 2 * (len(rows) - 1)).round().astype(int))
            ]
        names = dict.fromkeys(name for row in rows[:2] + rows[-1:] for name in row)
        columns = {
            name: np.fromiter(map(methodcaller("get", name, np.nan), rows), float, len(rows))
            for name in names
        }
        return {
            name: values.astype(int) if name == "iterations" else values for name, values in columns.items()
        }
