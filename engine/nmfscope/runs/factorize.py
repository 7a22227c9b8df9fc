"""`factorize` and `iterate`: a run in the caller's own thread."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Matrix
from nmfscope.domains.data import Data
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.presets import RECOMMENDED, recommended
from nmfscope.errors import InputError
from nmfscope.kernels.compiling import TILE
from nmfscope.runs.advice import advised
from nmfscope.runs.result import CURVE, Result
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.cleaning import clean
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import Frame, StopReason
from nmfscope.solvers.preparing import has_missing
from nmfscope.solvers.settings import COMMON, Settings, checked_start, obstacle, resolve
from nmfscope.solvers.setup import GivenStart


@dataclass(frozen=True)
class Plan:
    """A run that has been checked but not set up. Whatever is wrong with the request is raised by `of`."""

    data: Data
    missing: bool
    settings: Settings
    given: GivenStart | None = None
    notes: tuple[str, ...] = ()  # on what was changed about the request
    cautions: tuple[str, ...] = ()  # those of them that change X's values unasked
    earlier: Result | None = None  # the run that this one goes on from

    @classmethod
    def of(cls, source: Data | Matrix, rank: Any, options: Mapping[str, Any]) -> "Plan":
        if isinstance(source, Data) and not source.has_input:
            raise InputError("This run was saved without its data. Load the data again to run on it.")
        options = dict(options)
        negatives = options.pop("negatives", None)
        if negatives and isinstance(source, Data):
            raise InputError("Loaded data has no negative values left. Give negatives to load instead.")
        X, notes = clean(source.X if isinstance(source, Data) else source, negatives)
        if not isinstance(source, Data):
            data: Data = MatrixData(X=X, name="matrix", notes=tuple(notes))
        else:
            data, notes = source if X is source.X else replace(source, X=X), []
        cautions = [note for note in notes if "infinite" in note or ("negative" in note and not negatives)]
        missing = has_missing(X)
        options, swapped = advised(X, missing, RECOMMENDED, recommended(data), options)
        settings = resolve(X, missing, rank, options)
        given = checked_start(options["init"], X.shape, settings) if settings.init == "given" else None
        return cls(data, missing, settings, given, (*notes, *swapped), tuple(cautions))

    @classmethod
    def continuing(cls, result: Result) -> "Plan":
        """From where `result` ended. Momentum is not saved, and builds up again."""
        given = result.W.astype(float), result.H.astype(float)
        missing = result.data.has_input and has_missing(result.data.X)
        return cls(result.data, missing, result.settings, given, result.notes, earlier=result)

    def frame_bytes(self) -> int:
        return sum(self.data.X.shape) * self.settings.rank * np.dtype(self.settings.dtype).itemsize

    def working_bytes(self, drivers: int = 1) -> int:
        """About what drivers hold: one copy of X, and a few sets of factors each."""
        X, size = self.data.X, np.dtype(self.settings.dtype).itemsize
        is_sparse = sparse.issparse(X) and self.settings.beta in (1, 2) and not self.missing
        copy = 2 * X.nnz * (size + 4) if is_sparse else X.shape[0] * (X.shape[1] + TILE) * size
        return copy + 6 * drivers * self.frame_bytes()

    def start(self) -> Driver:
        past = self.earlier.curve() if self.earlier else None
        return Driver(self.data.X, self.missing, self.settings, self.given, past, self.data.grid, self.notes)

    def result(self, driver: Driver, kkt: bool = False) -> Result:
        """Of a driver that this plan started, as far as it has come."""
        frame, earlier = driver.frame, self.earlier
        columns: dict[str, Any] = driver.curve.columns()
        resumed_at: tuple[int, ...] | None = ()
        if earlier:
            resumed_at = earlier.resumed_at
            if resumed_at is not None and frame.iteration > earlier.iterations[-1]:
                resumed_at += (int(earlier.iterations[-1]),)
        return Result(
            W=frame.W,
            H=frame.H,
            **{name: columns.pop(name) for name in CURVE},
            diagnostics=columns,
            restarts=tuple(driver.curve.restarts),
            stop_reason=str(driver.stop_reason or "user"),
            settings=driver.settings,
            data=self.data,
            notes=tuple(driver.notes),
            relative_error=driver.relative_error(),
            set_aside=driver.set_aside,
            kkt_residual=driver.kkt_residual() if kkt else None,
            names=list(earlier.names) if earlier else [],
            start=earlier.start if earlier else self.given,
            resumed_at=resumed_at,
        )


def menu_for(
    data: Data, preset: str, wanted: Mapping[str, Any]
) -> tuple[list[str], dict[str, Any], list[str]]:
    """The algorithms that can take this data, complete settings as near to `wanted` as they can be, and notes."""
    missing = has_missing(data.X)
    usable = [name for name in ALGORITHMS if not obstacle(name, data.X, missing)]
    options, notes = advised(data.X, missing, preset, wanted, {"tol": wanted.get("tol"), "fixed_w": False})
    return usable, resolve(data.X, missing, 1, options).keywords(), notes


def _warn_of_changes(plan: Plan) -> None:
    for caution in plan.cautions:
        choice = " To choose, pass negatives='clip', 'missing' or 'shift'." * ("negative" in caution)
        warnings.warn(caution + choice, UserWarning, stacklevel=3)


def _warn_of_divergence(driver: Driver) -> None:
    if driver.stop_reason is StopReason.DIVERGED:
        warnings.warn(driver.notes[-1], RuntimeWarning, stacklevel=3)


def factorize(
    X: Data | Matrix,
    rank: int,
    *,
    algorithm: str | None = None,
    beta: float | None = None,
    init: Any = None,
    seed: int | None = None,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    tol: float | None = None,
    dtype: Any = None,
    record_every: int | None = None,
    fixed_w: bool = False,
    negatives: str | None = None,
    **parameters: Any,
) -> Result:
    """Find nonnegative W and H with W @ H close to X, which is features x samples.

    X is an array, a SciPy sparse matrix, or what `load` returns. With no `algorithm`, loaded data
    gets the settings recommended for its kind, and a bare matrix the fastest method for `beta`.
    `init` is a name or a pair (W, H). With `fixed_w`, only H is solved for, and it may be None.
    `negatives` is "clip", "missing" or "shift"; left out, slight ones are clipped with a warning.
    `parameters` are the algorithm's own: see `ALGORITHMS[algorithm].parameters`.
    """
    options = {
        "algorithm": algorithm, "beta": beta, "init": init, "seed": seed, "max_iter": max_iter,
        "max_seconds": max_seconds, "tol": tol, "dtype": dtype, "record_every": record_every,
        "fixed_w": fixed_w, "negatives": negatives, **parameters,
    }  # fmt: skip
    plan = Plan.of(X, rank, options)
    _warn_of_changes(plan)
    driver = plan.start()
    driver.finish()
    _warn_of_divergence(driver)
    return plan.result(driver)


def continued(result: Result, iterations: int) -> Result:
    iterations = COMMON["max_iter"].checked("The number of iterations", iterations) or 0
    if not result.data.has_input:
        raise InputError("This run was saved without its data, so it can't be continued.")
    plan = Plan.continuing(result)
    driver = plan.start()
    driver.extend(iterations)
    driver.finish()
    _warn_of_divergence(driver)
    return plan.result(driver)


def iterate(X: Data | Matrix, rank: int, **options: Any) -> Iterator[Frame]:
    """The run of `factorize`, a frame at a time: the start, then every iteration (or every `record_every`)."""
    plan = Plan.of(X, rank, {**options, "record_every": options.get("record_every") or 1})
    _warn_of_changes(plan)
    driver = plan.start()

    def frames() -> Iterator[Frame]:
        yield from driver.frames()
        _warn_of_divergence(driver)

    return frames()
