"""The same run from several starts: the best of them, and how much the parts depend on the start."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from nmfscope.arrays import Array
from nmfscope.errors import InputError
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result
from nmfscope.studies.several_runs import run_each
from nmfscope.studies.tasks import Executor, Report


@dataclass(frozen=True)
class Starts:
    best: Result
    objectives: Array  # where each start ended
    stability: Array  # for each component of the best: its mean cosine with its match in the other starts


def _directions(result: Result, plan: Plan) -> Array:
    W = plan.parts(result.last_frame()).W
    return W / np.maximum(np.linalg.norm(W.astype(np.float64), axis=0), 1e-300)


def several_starts(
    plan: Plan, count: int, executor: Executor | None = None, report: Report | None = None
) -> Starts:
    learns_beside_known = plan.given is None and len(plan.settings.held_w) < plan.settings.rank
    if (
        plan.settings.method.picks_samples
        or plan.settings.fixed_w
        or (plan.settings.held and not learns_beside_known)
    ):
        raise InputError(
            "This method gives the same answer from every start. Choose another to compare starts."
        )
    if count < 2:
        raise InputError(f"The number of starts is {count}. Give at least 2.")
    seeds = range(plan.settings.seed + 1, plan.settings.seed + count)
    others = [
        replace(plan, given=None, settings=replace(plan.settings, init="random", seed=seed)) for seed in seeds
    ]
    results = list(run_each([plan, *others], executor, report))
    objectives = np.array([result.objective[-1] for result in results])
    best = results.pop(int(np.argmin(objectives)))
    matches = []
    for other in results:
        cosines = _directions(best, plan).T @ _directions(other, plan)
        matches.append(cosines[linear_sum_assignment(cosines, maximize=True)])
    return Starts(best, objectives, np.mean(matches, axis=0))
