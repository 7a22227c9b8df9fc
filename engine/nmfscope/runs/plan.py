"""A run that has been checked, but not set up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Matrix
from nmfscope.domains.data import Data
from nmfscope.domains.kind import RECOMMENDED
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import recommended
from nmfscope.errors import InputError
from nmfscope.kernels.compiling import TILE
from nmfscope.runs.advice import advised
from nmfscope.solvers.algorithm import Aim
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import Curve, Frame
from nmfscope.solvers.problems.cleaning import clean
from nmfscope.solvers.problems.preparing import has_missing
from nmfscope.solvers.settings import Settings, checked_start, obstacle, resolve
from nmfscope.solvers.setup import GivenStart


@dataclass(frozen=True)
class Earlier:
    """What a run that goes on from another's factors takes over from it."""

    curve: Callable[[], Curve]
    iteration: int
    names: list[str]
    start: GivenStart | None
    resumed_at: tuple[int, ...] | None


@dataclass(frozen=True)
class Plan:
    """A run that has been checked but not set up. Whatever is wrong with the request is raised by `of`."""

    data: Data
    missing: bool
    settings: Settings
    given: GivenStart | None = None
    notes: tuple[str, ...] = ()  # on what was changed about the request
    cautions: tuple[str, ...] = ()  # those of them that change X's values unasked
    earlier: Earlier | None = None  # the run that this one goes on from
    names: tuple[str, ...] = ()  # of the components, where a recipe knows them beforehand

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
            data, notes = source if X is source.X and not source.task else replace(source, X=X, task=""), []
        cautions = [note for note in notes if "infinite" in note or ("negative" in note and not negatives)]
        missing = has_missing(X)
        options, swapped = advised(X, missing, RECOMMENDED, recommended(data), options)
        settings = resolve(X, missing, rank, options)
        given = checked_start(options["init"], X.shape, settings) if settings.init == "given" else None
        return cls(data, missing, settings, given, (*notes, *swapped), tuple(cautions))

    def parts(self, frame: Frame, names: Sequence[str] = ()) -> Parts[Any]:
        return Parts.of(self.data, frame.W, frame.H, self.settings.lags, names)

    @property
    def part_count(self) -> int:
        return Parts.count(self.data, self.settings.rank, self.settings.lags)

    def frame_bytes(self) -> int:
        return (
            sum(self.data.X.shape)
            * self.settings.rank
            * self.settings.lags
            * np.dtype(self.settings.dtype).itemsize
        )

    def working_bytes(self, drivers: int = 1) -> int:
        """About what drivers hold: one copy of X, and a few sets of factors each."""
        X, size = self.data.X, np.dtype(self.settings.dtype).itemsize
        is_sparse = sparse.issparse(X) and self.settings.beta in (1, 2) and not self.missing
        copy = 2 * X.nnz * (size + 4) if is_sparse else X.shape[0] * (X.shape[1] + TILE) * size
        return copy * (2 if self.settings.method.is_own else 1) + 6 * drivers * self.frame_bytes()

    def start(self) -> Driver:
        past = self.earlier.curve() if self.earlier else None
        return Driver(self.data.X, self.missing, self.settings, self.given, past, self.data.grid, self.notes)


def menu_for(
    data: Data, preset: str, wanted: Mapping[str, Any]
) -> tuple[list[str], dict[str, Any], list[str]]:
    """The algorithms that can take this data, complete settings as near to `wanted` as they can be, and notes."""
    missing = has_missing(data.X)
    usable = [
        name
        for name, method in METHODS.items()
        if not obstacle(name, data.X, missing) and (data.in_time or Aim.IN_TIME not in method.aims)
    ]
    wanted = {name: value for name, value in wanted.items() if name not in ("fixed_w", "fixed_h")}
    notes = []
    if wanted["algorithm"] not in ("auto", *METHODS) or (
        wanted["algorithm"] not in ("auto", *usable) and not missing
    ):
        notes = [
            f"{preset} uses {wanted['algorithm']}, which is not offered here. Run would use Recommended."
        ]
        wanted = {**recommended(data), "tol": wanted.get("tol")}
    options, swapped = advised(data.X, missing, preset, wanted, {"tol": wanted.get("tol")})
    # Values for each component belong to a rank, which the controls can change.
    options = {name: value for name, value in options.items() if not isinstance(value, tuple)}
    return usable, resolve(data.X, missing, 1, options).keywords(), notes + swapped
