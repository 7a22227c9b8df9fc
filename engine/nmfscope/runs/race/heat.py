"""One start of a race. The entrants take turns, an iteration each, so that a busy machine slows all alike."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array
from nmfscope.runs.executor import LOCAL, Report
from nmfscope.runs.factorize import Plan
from nmfscope.runs.race.course import Course
from nmfscope.solvers.frames import Frame, StopReason
from nmfscope.solvers.setup import GivenStart


@dataclass
class Lane:
    """One entrant from one start. One thread appends; others may read at any time."""

    rows: list[tuple[int, float, float]] = field(default_factory=list)
    diverged: bool = False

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


def run_heat(course: Course, start: int, report: Report) -> Heat:
    """`report` gets the heat, as far as it has come, before each round."""
    given, baseline = _common_start(course, start), _row_means_objective(course.plan)
    drivers = [
        replace(course.plan, settings=replace(each.settings, init="given"), given=given).start()
        for each in course.entrants
    ]
    heat = Heat(start, [Lane() for _ in drivers])
    keep = course.snapshot_iterations() if start == 0 else set()
    turns = drivers
    while True:
        for lane, driver in zip(heat.lanes, drivers, strict=True):
            frame, lane.diverged = driver.frame, driver.stop_reason is StopReason.DIVERGED
            if not lane.rows or frame.iteration > lane.rows[-1][0]:
                lane.rows.append((frame.iteration, frame.seconds, _score(course, frame) / baseline))
        heat.latest = tuple(driver.frame for driver in drivers)
        if heat.iteration in keep:
            heat.snapshots.append(tuple(replace(frame) for frame in heat.latest))
        if all(driver.stop_reason for driver in drivers):
            return heat if start == 0 else replace(heat, latest=())
        report(heat)
        # Whoever goes first after a wait finds the caches cold, so that place goes round.
        turns = turns[1:] + turns[:1]
        for driver in turns:
            if not driver.stop_reason:
                driver.advance(record=heat.iteration + 1 in keep)
        heat.iteration += 1


def _score(course: Course, frame: Frame) -> float:
    """The objective, with a weight that continuation has raised put back to its first value."""
    if weight := frame.diagnostics.get("orthogonality_weight"):
        return frame.fit + frame.penalty * course.settings.parameters["orthogonality"] / weight
    return frame.objective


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
