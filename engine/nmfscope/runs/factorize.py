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
from nmfscope.domains.presets import recommended
from nmfscope.errors import InputError
from nmfscope.runs.result import Result
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.cleaning import clean
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import Curve, Frame, StopReason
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

    @classmethod
    def of(cls, source: Data | Matrix, rank: Any, options: Mapping[str, Any]) -> "Plan":
        if isinstance(source, Data) and not source.has_input:
            raise InputError("This run was saved without its data. Load the data again to run on it.")
        X, notes = clean(source.X if isinstance(source, Data) else source)
        if not isinstance(source, Data):
            data: Data = MatrixData(X=X, name="matrix", notes=tuple(notes))
        else:
            data = source if X is source.X else replace(source, X=X)
        missing = has_missing(X)
        options = _with_recommendation(data, missing, options)
        settings = resolve(X, missing, rank, options)
        given = checked_start(options["init"], X.shape, settings) if settings.init == "given" else None
        return cls(data, missing, settings, given)

    @classmethod
    def continuing(cls, result: Result) -> "Plan":
        """From where `result` ended. Momentum is not saved, and builds up again."""
        given = result.W.astype(float), result.H.astype(float)
        return cls(result.data, result.data.has_input and has_missing(result.data.X), result.settings, given)

    def frame_bytes(self) -> int:
        return sum(self.data.X.shape) * self.settings.rank * np.dtype(self.settings.dtype).itemsize

    def working_bytes(self) -> int:
        """About what a driver holds: its copy of X, and a few sets of factors."""
        X = self.data.X
        values = 4 * X.nnz if sparse.issparse(X) and self.settings.beta in (1, 2) else X.shape[0] * X.shape[1]
        return values * np.dtype(self.settings.dtype).itemsize + 6 * self.frame_bytes()

    def start(self, past: Curve | None = None) -> Driver:
        return Driver(self.data.X, self.missing, self.settings, self.given, past)


def _with_recommendation(data: Data, missing: bool, options: Mapping[str, Any]) -> dict[str, Any]:
    """The caller's options over those recommended for this kind of data, where the two go together."""
    asked = {name: value for name, value in options.items() if value is not None}
    advice = recommended(data)
    name, beta = asked.get("algorithm", advice["algorithm"]), asked.get("beta", advice.get("beta"))
    method = ALGORITHMS.get(name) if isinstance(name, str) else None
    suits = method is None or beta is None or COMMON["beta"].checked("beta", beta) in method.losses
    if "algorithm" in asked:
        return {"beta": beta, **asked} if suits else asked
    general = {*COMMON, "algorithm", "init", "dtype", "fixed_w"}
    if method and (
        not suits
        or obstacle(name, data.X, missing)
        or (asked.get("fixed_w") and not method.takes_fixed_w)
        or not asked.keys() <= general | method.parameters.keys()
    ):
        return {"beta": beta, **asked}
    return {**advice, **asked}


def menu_for(data: Data, wanted: Mapping[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """The algorithms that can take this data, and complete settings as near to `wanted` as it allows."""
    missing = has_missing(data.X)
    usable = [name for name in ALGORITHMS if not obstacle(name, data.X, missing)]
    options = {name: value for name, value in wanted.items() if name != "fixed_w"}
    if options["algorithm"] not in usable:
        options = {name: value for name, value in options.items() if name in COMMON}
    return usable, resolve(data.X, missing, 1, options).keywords()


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
    **parameters: Any,
) -> Result:
    """Find nonnegative W and H with W @ H close to X, which is features x samples.

    X is an array, a SciPy sparse matrix, or what `load` returns. With no `algorithm`, loaded data
    gets the settings recommended for its kind, and a bare matrix the fastest method for `beta`.
    `init` is a name or a pair (W, H). With `fixed_w`, only H is solved for, and it may be None.
    `parameters` are the algorithm's own: see `ALGORITHMS[algorithm].parameters`.
    """
    options = {
        "algorithm": algorithm, "beta": beta, "init": init, "seed": seed, "max_iter": max_iter,
        "max_seconds": max_seconds, "tol": tol, "dtype": dtype, "record_every": record_every,
        "fixed_w": fixed_w, **parameters,
    }  # fmt: skip
    plan = Plan.of(X, rank, options)
    driver = plan.start()
    driver.finish()
    if driver.stop_reason is StopReason.DIVERGED:
        warnings.warn(driver.notes[-1], RuntimeWarning, stacklevel=2)
    result = Result.of(driver, plan.data)
    if not isinstance(X, Data):
        result.notes = plan.data.notes + result.notes
    return result


def iterate(X: Data | Matrix, rank: int, **options: Any) -> Iterator[Frame]:
    """The run of `factorize`, a frame at a time: the start, then every iteration (or every `record_every`)."""
    return Plan.of(X, rank, {**options, "record_every": options.get("record_every") or 1}).start().frames()
