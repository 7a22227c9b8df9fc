"""Independent runs on one X, through an executor."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nmfscope.domains.matrix.data import MatrixData
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result
from nmfscope.studies.tasks import Executor, Report, in_order


def _solve(plans: Sequence[Plan], index: int, report: Report) -> Result:
    plan = plans[index]
    driver = plan.start()
    for frame in driver.frames():
        driver.record_error()
        report(frame.iteration / max(plan.settings.max_iter, 1))
    if driver.failure:
        raise driver.failure
    # The caller has the data already: it need not travel back from a worker.
    return replace(Result.of(plan, driver, kkt=True), data=MatrixData(X=None, name=""))


def run_each(
    plans: Sequence[Plan], executor: Executor | None = None, report: Report | None = None
) -> Iterator[Result]:
    """In the plans' order, each as soon as it and those before it are done."""
    results = in_order(_solve, plans, range(len(plans)), executor, report)
    return (replace(result, data=plan.data) for plan, result in zip(plans, results, strict=True))
