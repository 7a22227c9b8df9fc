"""Sets a run up: the scaled problem, the start, and the way back to the caller's units."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.blocks import Blocks
from nmfscope.errors import InputError
from nmfscope.limits import limit
from nmfscope.solvers.catalogue import SPREAD_H
from nmfscope.solvers.methods.penalties import held_by_penalties
from nmfscope.solvers.problems.chunked import prepare_blocks
from nmfscope.solvers.problems.preparing import (
    Placement,
    Survey,
    empty_notes,
    has_missing,
    prepare,
    scaled_copy,
    survey,
)
from nmfscope.solvers.problems.problem import Block, Problem
from nmfscope.solvers.problems.weighted import WeightedProblem
from nmfscope.solvers.robust.materials import Materials, find_materials, narrowed, weights_despite_faults
from nmfscope.solvers.sampling import ENOUGH_PIXELS, most_columns, sample_of
from nmfscope.solvers.settings import Settings
from nmfscope.solvers.starts import floored, named_start, random_h
from nmfscope.solvers.steps import Anchors
from nmfscope.solvers.whole_scene import WholeScene

GivenStart = tuple[Array, Array | None]


@dataclass(frozen=True)
class Outward:
    """From a solver's Wt and H to the caller's W and H. It does not keep the problem alive."""

    w: Placement
    h: Placement
    given: GivenStart | None  # whose held components come back exactly as they were given
    held_w: list[int]
    held_h: list[int]
    set_aside: Array  # the numbers of the outlying samples
    outliers: Array  # those columns of X, in the problem's rows and units

    def __call__(self, Wt: Array, H: Array) -> tuple[Array, Array]:
        H = self.h.outward(np.asarray(H))
        if len(self.set_aside):
            H[:, self.set_aside] = self.outlier_weights(Wt) * self.h.unit
        W = self.w.outward(Wt).T
        if self.given and self.held_w:
            W = W.astype(np.float64)
            W[:, self.held_w] = self.given[0][:, self.held_w]
        if self.given and self.given[1] is not None and self.held_h:
            H = H.astype(np.float64)
            H[self.held_h] = self.given[1][self.held_h]
        return W, H

    def outlier_weights(self, Wt: Array) -> Array:
        return weights_despite_faults(Wt.T.astype(np.float64), self.outliers)


@dataclass(frozen=True)
class Setup:
    problem: Problem
    scale: float  # the caller's X over the problem's
    outward: Outward
    anchors: Anchors | None
    notes: list[str]
    unreached: (
        float  # the problem's squared norm would be this much more with the rows where a fixed W is zero
    )
    unreached_q: float = 0.0  # what those rows add to Q
    expected_q: int = 0
    whole: WholeScene | None = None  # where all the above is of a sample of X

    def unit(self, beta: float) -> float:
        """The caller's objective over the problem's. A weighted one is Q / 2, which has no unit."""
        if isinstance(self.problem, WeightedProblem):
            return self.problem.q_unit / 2
        return float(np.float64(self.scale) ** beta)

    def q_measures(self, fit: float) -> dict[str, float]:
        if not isinstance(self.problem, WeightedProblem):
            return {}
        return {"q": fit * self.problem.q_unit + self.unreached_q, "q_expected": self.expected_q}

    def relative_error(self, Wt: Array, H: Array, squared_error: float | None = None) -> float:
        """‖X - WH‖ / ‖X‖ over all the entries present, whatever the method left out."""
        problem = self.problem
        if isinstance(problem, WeightedProblem):
            problem, squared_error = problem.unweighted, None
        error = 2 * problem.divergence(Wt, H, 2.0) if squared_error is None else squared_error
        size, outliers = problem.squared_norm, self.outward.outliers
        if outliers.size:
            error += np.nansum(np.square(outliers - Wt.T @ self.outward.outlier_weights(Wt)))
            size += np.nansum(np.square(outliers))
        return float(np.sqrt((error + self.unreached) / (size + self.unreached)))


def _robust_start(X: Matrix, found: Survey, grid: Array | None, settings: Settings) -> Materials:
    """Only a method that is anchored to it also leaves the outliers out of its fit."""
    options = settings.parameters
    screen, smooth = options.get("outliers") != "keep", options.get("smoothing") != "off"
    if isinstance(X, Blocks) and X.size > limit("max_values") and not settings.method.anchored:
        sample = sample_of(X, min(ENOUGH_PIXELS, most_columns(X)), grid)
        X, grid = X[:, sample.columns], sample.grid
        found = replace(found, columns=found.columns[sample.columns])
    materials = find_materials(
        scaled_copy(X, found), narrowed(grid, found.columns), settings.rank, screen, smooth
    )
    if settings.method.anchored:
        return materials
    return replace(materials, set_aside=np.zeros_like(materials.set_aside), notes=[])


def _columns(X: Matrix, numbers: Array) -> Array:
    if not len(numbers):
        return np.empty((X.shape[0], 0))
    return (X[:, numbers].toarray() if sparse.issparse(X) else X[:, numbers]).astype(np.float64)


def _problem(X: Matrix, missing: bool, found: Survey, settings: Settings) -> tuple[Any, list[str]]:
    if not isinstance(X, Blocks):
        keep_sparse = sparse.issparse(X) and settings.beta in (1, 2) and not missing
        return prepare(X, found, settings.dtype, settings.beta, keep_sparse and settings.method.takes_zeros)
    spreads_h = settings.algorithm in SPREAD_H and not (settings.own_rule or settings.held_h)
    problem, notes = prepare_blocks(X, found, settings.dtype, settings.beta, spreads_h)
    if X.is_remote and not spreads_h:
        notes.append(
            f"H is held on this machine, and a method or a start that needs all of X fetches it. Only "
            f"{', '.join(SPREAD_H)} leave both on the workers, and only without fixed_h."
        )
    return problem, notes


def _row_squares(rows: Array, scale: float, X: Matrix) -> float:
    rest = X[rows]
    return float(np.nansum(np.square((rest.data if sparse.issparse(rest) else rest) / np.float64(scale))))


def sample_size(X: Matrix, settings: Settings) -> int:
    """How many columns W is learnt from, or 0 for all."""
    if "learn_from" not in settings.parameters or sparse.issparse(X):
        return 0
    count = settings.parameters["learn_from"]
    if not count and isinstance(X, Blocks) and X.size > limit("max_values"):
        count = ENOUGH_PIXELS
    count = count and max(min(count, most_columns(X)), 16 * settings.rank)
    return count if count < X.shape[1] else 0


def _set_up_on_sample(
    X: Matrix, settings: Settings, given: GivenStart | None, grid: Array | None, count: int
) -> tuple[Setup, Array, Array]:
    sample = sample_of(X, count, grid)
    few, on_all = X[:, sample.columns], replace(settings, parameters={**settings.parameters, "learn_from": 0})
    if not np.fmax.reduce(few, axis=None) > 0:
        raise InputError(
            "The sample to learn from is empty. Raise learn_from, or crop X to where it has values."
        )
    if given and given[1] is not None:
        given = given[0], given[1][:, sample.columns]
    setup, Wt, H = set_up(few, has_missing(few), on_all, given, sample.grid)
    noun = "sample" if grid is None else "pixel"
    note = (
        f"The parts were learnt from {few.shape[1]:,} of the {X.shape[1]:,} {noun}s, the most unusual among them, "
        f"and the objective is of those. Every {noun} gets its own weights at a pause and at the end"
        + ("." if grid is None else "; in between, the maps are coarser.")
    )
    whole = WholeScene(X, grid, sample, settings.parameters["outliers"] != "keep")
    return replace(setup, notes=[note, *setup.notes], whole=whole), Wt, H


def set_up(
    X: Matrix, missing: bool, settings: Settings, given: GivenStart | None, grid: Array | None = None
) -> tuple[Setup, Array, Array]:
    """Where the samples are pixels, `grid` is rows x columns, and True at those of X."""
    if count := sample_size(X, settings):
        return _set_up_on_sample(X, settings, given, grid, count)
    method, fixed_w = settings.method, given[0] if given and settings.fixed_w else None
    held_w, held_h = list(settings.held_w), list(settings.held_h)
    rows_too = given is not None and given[0][:, held_w].any(axis=1)
    columns_too = given is not None and given[1] is not None and given[1][held_h].any(axis=0)
    found = survey(X, missing, fixed_w, rows_too, columns_too | method.model.has_ordered_samples)
    notes, materials, set_aside = empty_notes(found), None, np.empty(0, np.int64)
    if method.anchored or (settings.init == "robust" and not given and not method.picks_samples):
        materials = _robust_start(X, found, grid, settings)
        notes += materials.notes
        set_aside = np.flatnonzero(found.columns)[np.flatnonzero(materials.set_aside)]
        found.columns[set_aside] = False
    problem, changes = _problem(X, missing, found, settings)
    mean = method.scaling(problem, settings.rank) if method.scaling else 1.0
    if mean != 1:
        problem.rescale(mean)
    scale = found.mean / mean
    anchors = replace(materials.anchors, Wt=materials.anchors.Wt * mean) if materials else None

    w_unit = scale**0.5
    if method.picks_samples:
        Wt, H = (np.ones((settings.rank, 1)),) * 2
    elif given:
        w_unit = scale if method.held is Block.H else _balancing_unit(given, found, scale)
        Wt = Placement(found.rows, w_unit).inward(given[0].T)
        if given[1] is None:
            H = random_h(Wt, problem, mean, np.random.default_rng(settings.seed))
        else:
            H = Placement(found.columns, scale / w_unit).inward(given[1])
    else:
        Wt, H = named_start(
            settings.init,
            problem,
            settings.rank,
            mean,
            settings.seed,
            method.only_multiplies,
            anchors.Wt if anchors else None,
        )
    if len(Wt) < settings.rank * settings.lags:
        Wt, H = method.model.start(Wt, H, settings.parameters, settings.seed)
    Wt = floored(Wt, problem.dtype) if fixed_w is None else np.ascontiguousarray(Wt, problem.dtype)

    held = (
        None if settings.fixed_w or settings.held else method.held or held_by_penalties(settings.parameters)
    )
    w_unit = {Block.W: 1.0, Block.H: scale, None: w_unit}[held]
    outliers = _columns(X, set_aside)[found.rows] / scale
    outward = Outward(
        Placement(found.rows, w_unit),
        Placement(found.columns, scale / w_unit),
        given if fixed_w is not None or settings.held else None,
        list(range(settings.rank)) if settings.fixed_w else held_w,
        held_h,
        set_aside,
        outliers,
    )
    unreached = 0.0
    if fixed_w is not None and not found.rows.all():
        squares = partial(_row_squares, ~found.rows, scale)
        unreached = sum(X.map(squares)) if isinstance(X, Blocks) else squares(X)
    H = problem.placed(floored(H, problem.dtype))
    return Setup(problem, scale, outward, anchors, notes + changes, unreached), Wt, H


def weighed(setup: Setup, X: Array, uncertainties: Array, settings: Settings) -> Setup:
    """Q is expected to be the number of entries that have a weight, less that of the numbers fitted."""
    rows, columns = setup.outward.w.kept, setup.outward.h.kept
    sigma = np.where(np.isnan(X), np.nan, uncertainties)
    learnt = settings.rank - len(setup.outward.held_w), settings.rank - len(setup.outward.held_h)
    return replace(
        setup,
        problem=WeightedProblem(setup.problem, sigma[np.ix_(rows, columns)] / setup.scale),
        unreached_q=float(np.nansum(np.square(X[~rows] / sigma[~rows]))),
        expected_q=int(np.isfinite(sigma).sum() - learnt[0] * rows.sum() - learnt[1] * columns.sum()),
    )


def _balancing_unit(given: GivenStart, found: Survey, scale: float) -> float:
    """The part of X's scale that goes to W, such that both factors are of one size and one floor suits them."""
    w_mean = given[0][found.rows].mean()
    h_mean = scale / w_mean if given[1] is None else given[1].mean(axis=0)[found.columns].mean()
    if not w_mean * h_mean > 0:
        raise InputError("The given start is zero wherever X is not. Give another, or name a start.")
    return float((scale / h_mean) ** 0.5 * w_mean**0.5)
