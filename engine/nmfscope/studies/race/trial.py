"""One start of a race. The entrants take turns, an iteration each, so that a busy machine slows all alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array
from nmfscope.blocks import Blocks
from nmfscope.runs.look_ahead import TIMES_LONGER, LookAhead
from nmfscope.runs.plan import Plan
from nmfscope.solvers.driver import Driver, rehearsal
from nmfscope.solvers.frames import BREAKDOWNS, Frame
from nmfscope.solvers.paths.choice import Path, Way
from nmfscope.solvers.paths.route import common_path, path_on_workers
from nmfscope.solvers.problems.profile import profile
from nmfscope.solvers.setup import GivenStart
from nmfscope.studies.race.plan import RacePlan
from nmfscope.studies.tasks import LOCAL, Report


@dataclass
class Trace:
    """One entrant from one start. One thread appends; others may read at any time."""

    rows: list[tuple[int, float, float]] = field(default_factory=list)
    diverged: bool = False  # or failed
    failure: str = ""  # of a user's own rule
    notes: tuple[str, ...] = ()  # on what was changed for this entrant along the way
    relative_error: float = math.nan  # when it was last measured, which is at the end and at each snapshot

    def columns(self) -> Array:
        """Iterations, seconds, and the objective over that of fitting each row by its mean."""
        return np.array(self.rows[:], float).T


@dataclass
class Trial:
    start: int
    traces: list[Trace]
    worker: str = LOCAL
    iteration: int = 0
    latest: tuple[Frame, ...] = ()  # one for each entrant; once a trial is over, only the first keeps them
    snapshots: list[tuple[Frame, ...]] = field(default_factory=list)  # likewise
    beyond: list[Array] = field(default_factory=list)  # iterations and relative objectives of longer runs
    is_compiled: bool = True

    def as_it_stands(self) -> "Trial":
        """A copy that the race does not go on writing to."""
        return replace(self, traces=[replace(trace, rows=trace.rows[:]) for trace in self.traces])


def race_path(race_plan: RacePlan) -> Path:
    """The kernels if every entrant's are built, and otherwise NumPy for all."""
    X, missing = race_plan.run_plan.data.X, race_plan.run_plan.missing
    if isinstance(X, Blocks):  # whose blocks are worked on in other threads
        return path_on_workers()
    return common_path(rehearsal(X, missing, each.settings) for each in race_plan.entrants)


def run_trial(race_plan: RacePlan, start: int, report: Report, path: Path | None = None) -> Trial:
    """`report` gets the trial, as far as it has come, before each round. All entrants keep to `path`."""
    given, unit = _common_start(race_plan, start), _row_means_objective(race_plan.run_plan)
    with Way(path := path or race_path(race_plan)):
        drivers = [
            replace(race_plan.run_plan, settings=replace(each.settings, init="given"), given=given).start()
            for each in race_plan.entrants
        ]
    ahead = LookAhead() if start == 0 and race_plan.looks_ahead else None
    trial = Trial(start, [Trace() for _ in drivers], is_compiled=path is Path.COMPILED)
    keep = race_plan.snapshot_iterations() if start == 0 else set()
    turns = drivers
    while True:
        for trace, driver in zip(trial.traces, drivers, strict=True):
            frame, trace.diverged = driver.frame, driver.stop_reason in BREAKDOWNS
            trace.failure = str(driver.failure or "")
            trace.notes = (f"{driver.settings.method.title}: {driver.change}",) if driver.change else ()
            if not trace.rows or frame.iteration > trace.rows[-1][0]:
                trace.rows.append(
                    (frame.iteration, frame.seconds, _score(race_plan, driver.curve.rows[-1]) / unit)
                )
        trial.latest = tuple(driver.frame for driver in drivers)
        is_over = all(driver.stop_reason for driver in drivers)
        if is_over or trial.iteration in keep:
            for trace, driver in zip(trial.traces, drivers, strict=True):
                trace.relative_error = driver.relative_error()
        if trial.iteration in keep:
            measured = zip(trial.latest, trial.traces, strict=True)
            trial.snapshots.append(
                tuple(replace(frame, relative_error=trace.relative_error) for frame, trace in measured)
            )
        if ahead and trial.iteration:
            _look_ahead(ahead, race_plan, drivers, TIMES_LONGER * trial.iteration)
            if is_over or trial.iteration in keep:
                trial.beyond = [
                    np.array([(row["iterations"], _score(race_plan, row) / unit) for row in rows]).T
                    for rows in ahead.curves
                ]
        if is_over:
            return trial if start == 0 else replace(trial, latest=())
        report(trial)
        # Whoever goes first after a wait finds the caches cold, so that place goes round.
        turns = turns[1:] + turns[:1]
        for driver in turns:
            if not driver.stop_reason:
                driver.advance(record=trial.iteration + 1 in keep)
        trial.iteration += 1


def _look_ahead(ahead: LookAhead, race_plan: RacePlan, drivers: list[Driver], until: int) -> None:
    leader = min(
        [each for each in drivers if each.can_continue] or drivers,
        key=lambda driver: _score(race_plan, driver.curve.rows[-1]),
    )
    while ahead.step(leader) and ahead.iteration < until:
        pass


def _score(race_plan: RacePlan, row: Mapping[str, float]) -> float:
    """The objective, with a weight that continuation has raised put back to its first value."""
    if weight := row.get("orthogonality_weight"):
        return row["fit"] + row["penalty"] * race_plan.settings.parameters["orthogonality"] / weight
    return row["objective"]


def _after_mu(plan: Plan, given: GivenStart, iterations: int, fixed_w: bool | tuple[int, ...]) -> Frame:
    shared = {"beta": plan.settings.beta, "dtype": plan.settings.dtype, "fixed_w": fixed_w}
    options = {"algorithm": "mu", "init": given, "max_iter": iterations, **shared}
    driver = Plan.of(plan.data, given[0].shape[1], options).start()
    driver.finish()
    return driver.frame


def _common_start(race_plan: RacePlan, start: int) -> GivenStart:
    plan = race_plan.run_plan
    frame = replace(plan, settings=replace(plan.settings, seed=plan.settings.seed + start)).start().frame
    if race_plan.refine:
        frame = _after_mu(plan, (frame.W, frame.H), 1, plan.settings.held_w or plan.settings.fixed_w)
    return frame.W.astype(float), frame.H.astype(float)


def _row_gaps(X: Array) -> Array:
    return np.isnan(X).sum(axis=1)


def _row_means_objective(plan: Plan) -> float:
    X = plan.data.X
    if isinstance(X, Blocks):
        gaps = sum(X.map(_row_gaps)) if plan.missing else 0
        means = profile(X).row_sums / np.maximum(X.shape[1] - gaps, 1)
    elif plan.missing:
        X = X.toarray() if sparse.issparse(X) else X
        means = np.nansum(X, axis=1, dtype=float) / np.maximum(X.shape[1] - _row_gaps(X), 1)
    else:
        means = X.sum(axis=1, dtype=float) / X.shape[1]
    objective = _after_mu(plan, (means[:, None], np.ones((1, X.shape[1]))), 0, False).objective
    return objective if objective > 0 else 1.0
