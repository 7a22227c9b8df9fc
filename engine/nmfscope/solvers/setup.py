"""Sets a run up: the scaled problem, the start, and the way back to the caller's units."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from nmfscope.arrays import Array, Matrix
from nmfscope.errors import InputError
from nmfscope.solvers.penalties import held_by_penalties
from nmfscope.solvers.preparing import Placement, Survey, prepare, survey
from nmfscope.solvers.problem import Block, Problem
from nmfscope.solvers.settings import Settings
from nmfscope.solvers.starts import floored, named_start, random_h

GivenStart = tuple[Array, Array | None]


@dataclass(frozen=True)
class Setup:
    problem: Problem
    scale: float  # the caller's X over the problem's
    outward: Callable[[Array, Array], tuple[Array, Array]]  # a solver's Wt and H -> the caller's W and H
    notes: list[str]


def set_up(
    X: Matrix, missing: bool, settings: Settings, given: GivenStart | None
) -> tuple[Setup, Array, Array]:
    method, fixed_w = settings.method, given[0] if given and settings.fixed_w else None
    found = survey(X, missing, fixed_w)
    keep_sparse = sparse.issparse(X) and settings.beta in (1, 2) and not missing and method.takes_zeros
    problem, notes = prepare(X, found, settings.dtype, settings.beta, keep_sparse)
    mean = method.scaling(problem, settings.rank) if method.scaling else 1.0
    if mean != 1:
        problem.rescale(mean)
    scale = found.mean / mean

    w_unit = scale**0.5
    if method.picks_samples:
        Wt, H = (np.ones((settings.rank, 1)),) * 2
    elif given:
        w_unit = scale if method.held is Block.H else _balancing_unit(given, found, scale)
        Wt = Placement(found.rows, w_unit).inward(given[0].T)
        if given[1] is None:
            H = random_h(Wt, problem.shape[1], mean, np.random.default_rng(settings.seed))
        else:
            H = Placement(found.columns, scale / w_unit).inward(given[1])
    else:
        Wt, H = named_start(
            settings.init, problem, settings.rank, mean, settings.seed, method.only_multiplies
        )
    Wt = floored(Wt, problem.dtype) if fixed_w is None else np.ascontiguousarray(Wt, problem.dtype)

    held = None if settings.fixed_w else method.held or held_by_penalties(settings.parameters)
    w_unit = {Block.W: 1.0, Block.H: scale, None: w_unit}[held]
    outward = partial(
        _outward, Placement(found.rows, w_unit), Placement(found.columns, scale / w_unit), fixed_w
    )
    return Setup(problem, scale, outward, notes), Wt, floored(H, problem.dtype)


def _balancing_unit(given: GivenStart, found: Survey, scale: float) -> float:
    """The part of X's scale that goes to W, such that both factors are of one size and one floor suits them."""
    w_mean = given[0][found.rows].mean()
    h_mean = scale / w_mean if given[1] is None else given[1][:, found.columns].mean()
    if not w_mean * h_mean > 0:
        raise InputError("The given start is zero wherever X is not. Give another, or name a start.")
    return float((scale / h_mean) ** 0.5 * w_mean**0.5)


def _outward(w: Placement, h: Placement, fixed_w: Array | None, Wt: Array, H: Array) -> tuple[Array, Array]:
    return w.outward(Wt).T if fixed_w is None else fixed_w.copy(), h.outward(H)
