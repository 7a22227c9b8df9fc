"""The same run from several starts: the best of them, and how much the parts depend on the start."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from nmfscope.arrays import Array
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.errors import InputError
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result
from nmfscope.studies.tasks import Executor, Report, gather


@dataclass(frozen=True)
class Starts:
    best: Result
    objectives: Array  # where each start ended
    stability: Array  # for each component of the best: its mean cosine with its match in the other starts


def _solve(plan: Plan, index: int, report: Report) -> Result:
    """Start 0 is the plan's own; the others are random."""
    if index:
        plan = replace(
            plan, given=None, settings=replace(plan.settings, init="random", seed=plan.settings.seed + index)
        )
    driver = plan.start()
    for frame in driver.frames():
        report(frame.iteration / max(plan.settings.max_iter, 1))
    if driver.failure:
        raise driver.failure
    # The caller has the data already: it need not travel back from a worker.
    return replace(Result.of(plan, driver, kkt=True), data=MatrixData(X=None, name=""))


def _directions(result: Result, plan: Plan) -> Array:
    W = plan.parts(result.last_frame()).W
    return W / np.maximum(np.linalg.norm(W.astype(np.float64), axis=0), 1e-300)


def several_starts(
    plan: Plan, count: int, executor: Executor | None = None, report: Report | None = None
) -> Starts:
    if plan.settings.method.picks_samples or plan.settings.fixed_w or plan.settings.held:
        raise InputError(
            "This method gives the same answer from every start. Choose another to compare starts."
        )
    if count < 2:
        raise InputError(f"The number of starts is {count}. Give at least 2.")
    results = gather(_solve, plan, range(count), executor, report)
    objectives = np.array([result.objective[-1] for result in results])
    best = results.pop(int(np.argmin(objectives)))
    matches = []
    for other in results:
        cosines = _directions(best, plan).T @ _directions(other, plan)
        matches.append(cosines[linear_sum_assignment(cosines, maximize=True)])
    return Starts(replace(best, data=plan.data), objectives, np.mean(matches, axis=0))
