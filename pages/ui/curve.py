"""A live run's curve, as far as the frame on the screen."""

from dataclasses import replace

from nmfscope.jobs.job import Status
from nmfscope.jobs.live import LiveRun
from nmfscope.plotting.curves import Columns, objective_chart
from nmfscope.solvers.frames import Curve
from ui.live.figures import panel
from ui.live.panels import Panel

_MOST_POINTS = 400


def curve_panel(run: LiveRun, iteration: int, by_seconds: bool, minus_best: bool, height: int) -> Panel:
    """A busy run's curve ends at `iteration`. A resting one's is whole, with a cursor there if that is earlier."""
    is_busy = run.busy

    def so_far(curve: Curve) -> Columns:
        columns = curve.columns(_MOST_POINTS)
        kept = columns["iterations"] <= iteration if is_busy else slice(None)
        return {name: values[kept] for name, values in columns.items()}

    runs = [(run.plan.settings, so_far(run.curve))]
    if run.twin_settings and run.twin_curve.rows:
        runs.append((run.twin_settings, so_far(run.twin_curve)))
    chart = objective_chart(
        runs,
        run.curve.restarts[-_MOST_POINTS:],
        by_seconds=by_seconds,
        end=None if run.status is Status.DONE else run.max_iter,
        gaps=run.reference().gaps if minus_best else None,
        cursor=iteration,
        height=height,
    )
    x, y = (
        replace(chart.x, revision=f"{run.id} {by_seconds} {run.max_iter}"),
        replace(chart.y, revision=f"{run.id} {minus_best}"),
    )
    return panel("curve", replace(chart, x=x, y=y))
