"""A run that has been checked, but not set up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Matrix
from nmfscope.blocks import Blocks
from nmfscope.domains.data import Data
from nmfscope.domains.kind import RECOMMENDED
from nmfscope.domains.matrix.data import MatrixData
from nmfscope.domains.matrix.encode import bare_or_frame
from nmfscope.domains.parts import Parts
from nmfscope.domains.registry import recommended
from nmfscope.errors import InputError
from nmfscope.kernels.compiling import TILE
from nmfscope.readers.report import Report, counted, listed
from nmfscope.runs.advice import advised
from nmfscope.runs.given import (
    WEIGHING,
    around_known,
    by_label,
    cannot_weigh,
    holding_known,
    is_pair,
    with_uncertainties,
)
from nmfscope.solvers.algorithm import Aim
from nmfscope.solvers.catalogue import METHODS
from nmfscope.solvers.driver import Driver
from nmfscope.solvers.frames import Curve, Frame
from nmfscope.solvers.problems.cleaning import clean
from nmfscope.solvers.problems.preparing import has_missing
from nmfscope.solvers.settings import Settings, check_served, checked_start, fastest, obstacle, resolve
from nmfscope.solvers.setup import GivenStart, sample_size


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
        given_X, about, read = (source.X, {}, []) if isinstance(source, Data) else bare_or_frame(source)
        X, notes = clean(given_X, negatives)
        if not isinstance(source, Data):
            notes = read + notes
            data: Data = MatrixData(X=X, name="matrix", notes=tuple(notes), **about)
        else:
            data, notes = source if X is source.X and not source.task else replace(source, X=X, task=""), []
        cautions = [note for note in notes if "infinite" in note or ("negative" in note and not negatives)]
        cautions += [f"{note} Options are given to load." if "option" in note else note for note in read]
        return cls._on(data, rank, options, Report(notes=notes), cautions)

    @classmethod
    def served(cls, data: Data, rank: int, options: Mapping[str, Any]) -> "Plan":
        """For a visitor to the dashboard, which limits the rank."""
        if rank <= min(data.X.shape) or data.known_names:  # otherwise X's own limit is the one to name
            check_served(rank)
        plan = cls.of(data, rank, options)
        check_served(rank, plan.settings.lags)
        return plan

    @classmethod
    def _on(
        cls, data: Data, rank: Any, options: dict[str, Any], report: Report, cautions: list[str]
    ) -> "Plan":
        if must_weigh := (uncertainties := options.pop("uncertainties", None)) is not None:
            if isinstance(data.X, Blocks):
                data = replace(data, X=np.asarray(data.X))
                report.note("X was read whole, as its uncertainties are.")
            data = with_uncertainties(data, uncertainties, report)
        X, missing, uncertain = data.X, has_missing(data.X), data.uncertainties is not None
        names, has_start = data.known_names, is_pair(options.get("init"))
        if has_start:
            options["init"], names = by_label(data, options["init"], report)
            report.note(
                *["The given start was used, and not the data's known parts."] * bool(data.known_names)
            )
        elif names:
            options = holding_known(data, rank, options)
        advice = {"algorithm": "auto"} if uncertain else recommended(data)
        options, swapped = advised(X, missing and not uncertain, RECOMMENDED, advice, options)
        settings = resolve(X, missing, rank, options, uncertain, bool(data.known_names))
        if uncertain and not settings.weighted:
            if must_weigh:
                raise InputError(f"{cannot_weigh(settings)}; {WEIGHING}. Choose one of those, or give none.")
            cautions.append(f"{cannot_weigh(settings)}, so this run ignores them; {WEIGHING}.")
            report.note(cautions[-1])
        held = range(settings.rank) if settings.fixed_w else settings.held_w
        if names and not has_start:
            known = listed(names[k] for k in held if k < len(names))
            report.note(
                f"Held as given: {known}. Learnt from the data: {counted(settings.rank - len(held), 'part')}."
            )
        given = checked_start(options["init"], X.shape, settings) if has_start else None
        plan = cls(data, missing, settings, given, (*report.notes, *swapped), tuple(cautions))
        if not (names and held):
            return plan
        return replace(
            plan, names=tuple(names[k] if k in held and k < len(names) else "" for k in range(settings.rank))
        )

    def noting(self, notes: Sequence[str]) -> "Plan":
        return replace(self, notes=(*self.notes, *notes))

    def parts(self, frame: Frame, names: Sequence[str] = ()) -> Parts[Any]:
        return Parts.of(self.data, *frame.to_draw(), self.settings.lags, names)

    @property
    def part_count(self) -> int:
        return Parts.count(self.data, self.settings.rank, self.settings.lags)

    @property
    def _solved_shape(self) -> tuple[int, int]:
        return self.data.X.shape[0], sample_size(self.data.X, self.settings) or self.data.X.shape[1]

    def frame_bytes(self) -> int:
        components = self.settings.rank * self.settings.lags
        return sum(self._solved_shape) * components * np.dtype(self.settings.dtype).itemsize

    def working_bytes(self, drivers: int = 1) -> int:
        """About what drivers hold: one copy of X, and a few sets of factors each."""
        X, size = self.data.X, np.dtype(self.settings.dtype).itemsize
        is_sparse = sparse.issparse(X) and self.settings.beta in (1, 2) and not self.missing
        m, n = self._solved_shape
        copy = 2 * X.nnz * (size + 4) if is_sparse else m * (n + TILE) * size
        if n < X.shape[1]:  # the pixels of a sketch, and every pixel's abundances in several forms
            copy += 4 * m * n + (16 * self.settings.rank + 32) * X.shape[1]
        elif isinstance(X, Blocks) and not (self.settings.method.is_own or self.settings.method.anchored):
            copy = 8 * X.block_values * size
        copy += 24 * X.shape[0] * X.shape[1] * self.settings.weighted
        return copy * (2 if self.settings.method.is_own else 1) + 6 * drivers * self.frame_bytes()

    def start(self) -> Driver:
        past, data = self.earlier.curve() if self.earlier else None, self.data
        given = self.given or self._start_from_known_parts()
        return Driver(
            data.X, self.missing, self.settings, given, past, data.grid, self.notes, data.uncertainties
        )

    def _start_from_known_parts(self) -> GivenStart | None:
        known, settings = self.data.known_parts, self.settings
        if known is None or not (settings.fixed_w or settings.held_w):
            return None
        if known.shape[1] == settings.rank:
            return known, None
        # The other starts find no more parts than X has rows or columns.
        init = settings.init if settings.rank <= min(self.data.X.shape) else "random"
        free = replace(settings, fixed_w=False, held_w=(), init=init, max_iter=0)
        usual = replace(self, settings=free).start().frame.W
        return around_known(known, usual), None


def menu_for(
    data: Data, preset: str, wanted: Mapping[str, Any]
) -> tuple[list[str], dict[str, Any], list[str]]:
    """The algorithms that can take this data, complete settings as near to `wanted` as they can be, and notes."""
    missing, uncertain = has_missing(data.X), data.uncertainties is not None
    usable = [
        name
        for name, method in METHODS.items()
        if not obstacle(name, data.X, missing, uncertain)
        and (data.in_time or Aim.IN_TIME not in method.aims)
        and (method.holds_parts or method.holds_spectra or not data.known_names)
    ]
    wanted = {name: value for name, value in wanted.items() if name not in ("fixed_w", "fixed_h")}
    notes = []
    if data.known_names and wanted["algorithm"] not in ("auto", *usable):
        instead = fastest(2.0, missing and not uncertain)
        notes = [
            f"{preset} uses {wanted['algorithm']}, which can't hold the known parts. So {instead} takes its place."
        ]
        wanted = {"algorithm": "auto", "tol": wanted.get("tol")}
    if wanted["algorithm"] not in ("auto", *METHODS) or (
        wanted["algorithm"] not in ("auto", *usable) and not missing
    ):
        notes = [
            f"{preset} uses {wanted['algorithm']}, which is not offered here. Run would use Recommended."
        ]
        wanted = {**recommended(data), "tol": wanted.get("tol")}
    gaps = missing and not (uncertain and wanted["algorithm"] in ("auto", *usable))
    options, swapped = advised(data.X, gaps, preset, wanted, {"tol": wanted.get("tol")})
    # Values for each component belong to a rank, which the controls can change.
    options = {name: value for name, value in options.items() if not isinstance(value, tuple)}
    return (
        usable,
        resolve(data.X, missing, 1, options, uncertain, bool(data.known_names)).keywords(),
        notes + swapped,
    )
