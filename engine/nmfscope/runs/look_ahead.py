"""The level that "minus the best" is measured from.

A curve minus its own last value ends in a cliff, which reads as sudden convergence. So the level comes from
a longer run, and a curve is drawn only while it is well above whatever that run might still gain.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.driver import Driver

TIMES_LONGER = 4
EXPLANATION = (
    "The best is that of a run up to four times as long, off the clock. "
    "A curve ends early where it comes so near that value that the value would shape it."
)
# Objectives this close, as a share of their size, differ by rounding alone.
ROUNDING = {"float32": 1e-6, "float64": 1e-12}


@dataclass(frozen=True)
class Reference:
    best: float
    least_gap: float  # nearer to `best` than this, a curve's shape would depend on where the best run ended

    @classmethod
    def of(cls, curves: Sequence[tuple[Array, Array]], dtype: str) -> "Reference":
        """From (iterations, objectives) of every run, the longer one included."""
        iterations, values = min(curves, key=lambda curve: (curve[1].min(), -curve[0][-1]))
        best = float(values.min())

        def gain_since(share: float) -> float:
            return float(values[iterations <= share * iterations[-1]].min()) - best

        # A curve that falls as 1/t has four times its last fifth's gain still to come, and a faster one less.
        # However slowly it falls, its first third is not bent by where it ends.
        least_gap = min(3 * 4 * gain_since(0.8), gain_since(1 / 3))
        return cls(best, max(least_gap, ROUNDING[dtype] * abs(best), 1e-300))

    def gaps(self, values: Array) -> Array:
        """NaN where they can't be trusted."""
        return np.where(values - self.best >= self.least_gap, values - self.best, np.nan)


Rows = list[dict[str, float]]


class LookAhead:
    """A run that keeps ahead of a leading one, off its clock. One thread steps it; others may read."""

    def __init__(self) -> None:
        self._driver: Driver | None = None
        self._rows: tuple[Rows, Rows] = [], []  # the leader's as far as this run took over, and its own
        self._retired: Rows = []
        self._followed: object = None

    @property
    def curves(self) -> list[Rows]:
        """That of the run under way, and the lowest of those before it."""
        inherited, own = self._rows
        return [rows for rows in (inherited + own, self._retired) if rows]

    @property
    def iteration(self) -> int:
        return self._driver.iteration if self._driver else 0

    def retired(self) -> "LookAhead":
        """With the curves, but without the driver and its X."""
        other = copy.copy(self)
        other._driver = None
        return other

    def step(self, leader: Driver) -> bool:
        """One iteration, unless there is nothing left to do. A leader that has got lower is followed anew."""
        if leader.settings.method.picks_samples or not leader.can_continue:
            return False
        ahead, far = self._driver, TIMES_LONGER * leader.settings.max_iter
        if ahead is None or _has_passed(leader, ahead) or self._has_new_leader(leader):
            self._retired = min(self.curves, key=lambda rows: rows[-1]["objective"], default=[])
            settings = replace(leader.settings.extended(far), record_every=None)
            ahead = self._driver = leader.branch(settings)
            self._followed = leader.settings.algorithm, leader.settings.parameters
            self._rows = leader.curve.rows[:], ahead.curve.rows
        elif ahead.settings.max_iter < far:
            ahead.extend(far - ahead.iteration)
        if ahead.stop_reason:
            return False
        ahead.advance()
        return True

    def _has_new_leader(self, leader: Driver) -> bool:
        """Another method leads now. Following it anew costs all the steps again, so that is done seldom."""
        is_other = (leader.settings.algorithm, leader.settings.parameters) != self._followed
        return is_other and leader.iteration > 2 * self._rows[0][-1]["iterations"] + 4


def _has_passed(leader: Driver, ahead: Driver) -> bool:
    if leader.iteration > ahead.iteration:
        return ahead.can_continue
    if leader.frame.diagnostics.get("orthogonality_weight") != ahead.frame.diagnostics.get(
        "orthogonality_weight"
    ):
        return False  # their objectives differ
    lower = ahead.frame.objective - 10 * ROUNDING[ahead.settings.dtype] * abs(ahead.frame.objective)
    return leader.frame.objective < lower and leader.iteration < ahead.iteration - 20
