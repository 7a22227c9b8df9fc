"""One start of a race. The entrants take turns, an iteration each, so that a busy machine slows all alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array
from nmfscope.runs.executor import LOCAL, Report
from nmfscope.runs.factorize import Plan
from nmfscope.runs.look_ahead import TIMES_LONGER, LookAhead
from nmfscope.runs.race.course import Course
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import Frame, StopReason
from nmfscope.solvers.setup import GivenStart


@dataclass
class Lane:
    """One entrant from one start. One thread appends; others may read at any time."""

    rows: list[tuple[int, float, float]] = field(default_factory=list)
    diverged: bool = False
    relative_error: float = math.nan  # when it was last measured, which is at the end and at each snapshot

    def columns(self) -> Array:
        """Iterations, seconds, and the objective over that of fitting each row by its mean."""
        return np.array(self.rows[:], float).T


@dataclass
class Heat:
    start: int
    lanes: list[Lane]
    worker: str = LOCAL
    iteration: int = 0
    latest: tuple[Frame, ...] = ()  # one for each entrant; once a heat is over, only the first keeps them
    snapshots: list[tuple[Frame, ...]] = field(default_factory=list)  # likewise
    beyond: Array | None = None  # iterations and relative objectives of a longer run, in the first heat


def run_heat(course: Course, start: int, report: Report) -> Heat:
    """`report` gets the heat, as far as it has come, before each round."""
    given, baseline = _common_start(course, start), _row_means_objective(course.plan)
    drivers = [
        replace(course.plan, settings=replace(each.settings, init="given"), given=given).start()
        for each in course.entrants
    ]
    ahead = LookAhead() if start == 0 and course.looks_ahead else None
    heat = Heat(start, [Lane() for _ in drivers])
    keep = course.snapshot_iterations() if start == 0 else set()
    turns = drivers
    while True:
        for lane, driver in zip(heat.lanes, drivers, strict=True):
            frame, lane.diverged = driver.frame, driver.stop_reason is StopReason.DIVERGED
            if not lane.rows or frame.iteration > lane.rows[-1][0]:
                lane.rows.append(
                    (frame.iteration, frame.seconds, _score(course, driver.curve.rows[-1]) / baseline)
                )
        heat.latest = tuple(driver.frame for driver in drivers)
        is_over = all(driver.stop_reason for driver in drivers)
        if is_over or heat.iteration in keep:
            for lane, driver in zip(heat.lanes, drivers, strict=True):
                lane.relative_error = driver.relative_error()
        if heat.iteration in keep:
            measured = zip(heat.latest, heat.lanes, strict=True)
            heat.snapshots.append(
                tuple(replace(frame, relative_error=lane.relative_error) for frame, lane in measured)
            )
        if ahead and heat.iteration:
            _look_ahead(ahead, course, drivers, TIMES_LONGER * heat.iteration)
            if is_over or heat.iteration in keep:
                heat.beyond = np.array(
                    [(row["iterations"], _score(course, row) / baseline) for row in ahead.rows]
                    or [(0, np.inf)]
                ).T
        if is_over:
            return heat if start == 0 else replace(heat, latest=())
        report(heat)
        # Whoever goes first after a wait finds the caches cold, so that place goes round.
        turns = turns[1:] + turns[:1]
        for driver in turns:
            if not driver.stop_reason:
                driver.advance(record=heat.iteration + 1 in keep)
        heat.iteration += 1


def _look_ahead(ahead: LookAhead, course: Course, drivers: list[Driver], until: int) -> None:
    leader = min(drivers, key=lambda driver: _score(course, driver.curve.rows[-1]))
    while ahead.step(leader) and ahead.iteration < until:
        pass


def _score(course: Course, row: Mapping[str, float]) -> float:
    """The objective, with a weight that continuation has raised put back to its first value."""
    if weight := row.get("orthogonality_weight"):
        return row["fit"] + row["penalty"] * course.settings.parameters["orthogonality"] / weight
    return row["objective"]


def _after_mu(plan: Plan, given: GivenStart, iterations: int, fixed_w: bool) -> Frame:
    shared = {"beta": plan.settings.beta, "dtype": plan.settings.dtype, "fixed_w": fixed_w}
    options = {"algorithm": "mu", "init": given, "max_iter": iterations, **shared}
    driver = Plan.of(plan.data, given[0].shape[1], options).start()
    driver.finish()
    return driver.frame


def _common_start(course: Course, start: int) -> GivenStart:
    plan = course.plan
    frame = replace(plan, settings=replace(plan.settings, seed=plan.settings.seed + start)).start().frame
    if course.refine:
        frame = _after_mu(plan, (frame.W, frame.H), 1, plan.settings.fixed_w)
    return frame.W.astype(float), frame.H.astype(float)


def _row_means_objective(plan: Plan) -> float:
    X = plan.data.X
    if plan.missing:
        X = X.toarray() if sparse.issparse(X) else X
        means = np.nansum(X, axis=1, dtype=float) / np.maximum((X == X).sum(axis=1), 1)
    else:
        means = X.sum(axis=1, dtype=float) / X.shape[1]
    objective = _after_mu(plan, (means[:, None], np.ones((1, X.shape[1]))), 0, False).objective
    return objective if objective > 0 else 1.0
