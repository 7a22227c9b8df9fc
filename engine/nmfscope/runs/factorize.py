"""`factorize` and `iterate`: a run in the caller's own thread."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from nmfscope.arrays import Matrix
from nmfscope.domains.data import Data
from nmfscope.runs.plan import Plan
from nmfscope.runs.result import Result, report_breakdown
from nmfscope.solvers.algorithm import Algorithm
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import Frame


def _warn_of_changes(plan: Plan) -> None:
    for caution in plan.cautions:
        choice = " To choose, pass negatives='clip', 'missing' or 'shift'." * ("negative" in caution)
        warnings.warn(caution + choice, UserWarning, stacklevel=3)


def _finish_with_a_bar(driver: Driver) -> None:
    """As text, which a notebook shows without any widgets installed."""
    from tqdm import tqdm

    with tqdm(total=driver.settings.max_iter, desc=driver.settings.algorithm) as bar:
        while not driver.stop_reason:
            driver.advance()
            bar.set_postfix_str(f"objective {driver.frame.objective:.6g}", refresh=False)
            bar.update(driver.iteration - bar.n)
        bar.set_postfix_str(f"objective {driver.frame.objective:.6g}, stopped by {driver.stop_reason}")


def factorize(
    X: Data | Matrix,
    rank: int,
    *,
    algorithm: str | Algorithm | None = None,
    beta: float | None = None,
    init: Any = None,
    seed: int | None = None,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    tol: float | None = None,
    dtype: Any = None,
    record_every: int | None = None,
    fixed_w: bool | Sequence[int] = False,
    fixed_h: bool | Sequence[int] = False,
    negatives: str | None = None,
    uncertainties: Any = None,
    progress: bool | Callable[[Frame], object] = False,
    **parameters: Any,
) -> Result:
    """Find nonnegative W and H with W @ H close to X, which is features x samples.

    X is an array, a SciPy sparse matrix, a DataFrame, or what `load` returns. With no `algorithm`, loaded data
    gets the settings recommended for its kind, and a bare matrix the fastest method for `beta`.
    `init` is a name or a pair (W, H). With `fixed_w`, only H is solved for, and it may be None.
    `fixed_w` and `fixed_h` also take the numbers of the components to hold while the others learn.
    `negatives` is "clip", "missing" or "shift"; left out, slight ones are clipped with a warning.
    `uncertainties` holds a standard deviation for each entry, and weighs least squares by 1/σ².
    DataFrames given as W, H or the uncertainties are matched to the data by their labels.
    `progress` is True for a bar, or a function to call with each recorded frame.
    `parameters` are the algorithm's own: see `ALGORITHMS[algorithm].parameters`.
    """
    options = {
        "algorithm": algorithm,
        "beta": beta,
        "init": init,
        "seed": seed,
        "max_iter": max_iter,
        "max_seconds": max_seconds,
        "tol": tol,
        "dtype": dtype,
        "record_every": record_every,
        "fixed_w": fixed_w,
        "fixed_h": fixed_h,
        "negatives": negatives,
        "uncertainties": uncertainties,
        **parameters,
    }
    plan = Plan.of(X, rank, options)
    _warn_of_changes(plan)
    driver = plan.start()
    if callable(progress):
        for frame in driver.frames():
            progress(frame)
    elif progress:
        _finish_with_a_bar(driver)
    driver.finish()
    report_breakdown(driver)
    return Result.of(plan, driver)


def iterate(X: Data | Matrix, rank: int, **options: Any) -> Iterator[Frame]:
    """The run of `factorize`, a frame at a time: the start, then every iteration (or every `record_every`)."""
    plan = Plan.of(X, rank, {**options, "record_every": options.get("record_every") or 1})
    _warn_of_changes(plan)
    driver = plan.start()

    def frames() -> Iterator[Frame]:
        yield from driver.frames()
        report_breakdown(driver)

    return frames()
