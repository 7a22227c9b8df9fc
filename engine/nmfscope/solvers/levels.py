"""Coarse to fine: the short factor is settled by far fewer of X's lines than there are, so a run starts on a few.

An iteration on a sample is as many steps as cost about one pass over X, so iterations stay a measure of the work.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nmfscope import blocks
from nmfscope.arrays import Array
from nmfscope.kernels.compiling import FLOOR, TILE
from nmfscope.solvers.algorithm import Algorithm
from nmfscope.solvers.catalogue import ALGORITHMS
from nmfscope.solvers.frames import SHARE
from nmfscope.solvers.methods.least_squares import hals_sweeps
from nmfscope.solvers.problems.preparing import as_problem
from nmfscope.solvers.problems.problem import Block, Problem
from nmfscope.solvers.problems.spread import columnwise
from nmfscope.solvers.steps import Sketch, State, Task

_MOST_BLOCKS = 3  # the size of a sample, which is held in memory wherever X is
_PLENTY = 1024  # lines for each component. A quarter of so many gains less than it costs.
# Of the first sample. They count in full: weighed by their true share, rare components get lost.
_UNUSUAL = 1 / 8
_GRAIN = 2 * TILE  # so that two threads share even a small sample evenly
_STEPS, _SWEEPS = (20, 12), 5  # on the first and the second level; of HALS in each step
_HEAD_START = 50  # steps of momentum: a later level is near its solution already
_RIDGE, _LIFT = 0.03, 0.03


def pays(shape: tuple[int, int]) -> bool:
    return max(shape) >= 2048 and math.prod(shape) >= 500_000


def _sizes(shape: tuple[int, int], rank: int, multiplies: bool) -> list[int]:
    """Those of the levels, as far as they can tell the components apart."""
    short, long = sorted(shape)
    # Multiplicative steps want a level of their own, after the one by least squares.
    parts = (16, 4) if long < _PLENTY * rank else (64, 16) if multiplies else (32,)
    most = _MOST_BLOCKS * blocks.BLOCK_VALUES / short
    sizes = {_GRAIN * math.ceil(min(long / part, most) / _GRAIN) for part in parts}
    return sorted(size for size in sizes if 3 * rank <= size <= long // 3)


def coarse_to_fine(
    method: Algorithm, seed: int, is_given: bool, task: Task, Wt: Array, H: Array
) -> Iterator[State | Sketch]:
    """The method's own states, after some on samples of X's longer side. A given start may be too good for that."""
    problem, steps = task.problem, method.solver(task, Wt, H)
    start = next(steps)
    start = replace(start, fit=(fit := problem.divergence(start.Wt, start.H, task.beta)))
    long = Block.H if problem.shape[1] >= problem.shape[0] else Block.W
    length, sizes = problem.length(long), _sizes(problem.shape, len(H), method.only_multiplies)
    yield start
    if reason := _obstacle(task, sizes):
        yield from _noted(steps, f"The run is not coarse to fine, as {reason}.")
        return
    chosen = np.random.default_rng([seed, 3]).choice(length, sizes[-1], replace=False)
    pilot = problem.lines(long, chosen[: sizes[0]])
    if is_given and fit / length < _rank_one_fit(pilot, task.beta):
        yield from _noted(steps, "The run is not coarse to fine, as the given start already fits X.")
        return
    unusual = _most_unusual(problem, long, pilot, len(H), int(_UNUSUAL * sizes[0]))
    lines = problem.lines(long, np.concatenate([unusual, chosen[~np.isin(chosen, unusual)]])[: sizes[-1]])
    short, plan = Wt if long is Block.H else H, _plan(length, sizes)
    task = replace(task, steps_taken=_HEAD_START)
    del steps, start, pilot, Wt, H

    def begun(task: Task, short: Array) -> Iterator[State]:
        completed = _completed(task.problem, long, short, method.only_multiplies)
        return method.solver(task, *((short, completed) if long is Block.H else (completed, short)))

    def whole(short: Array) -> State:
        return next(begun(task, short))

    note = _description(long, length, plan) + " The first of them use least squares." * method.only_multiplies
    for size, iterations, each in plan:
        if method.only_multiplies and size == sizes[0]:
            steps = _by_least_squares(lines[:, :size], long, short, task.beta)
        else:
            part = as_problem(lines[:, :size] if long is Block.H else lines[:, :size].T, task.beta)
            steps = begun(replace(task, problem=part, parameters=_on_a_sample(task.parameters)), short)
        next(steps)
        for iteration in range(1, iterations + 1):
            for state in itertools.islice(steps, each):
                short = state.Wt if long is Block.H else state.H
            diagnostics = {**state.diagnostics, "restart": False, SHARE: size / length}
            if iteration == iterations and method.only_multiplies:
                short = _lifted(short)
            if (size, iteration) != plan[-1][:2]:
                yield Sketch(partial(whole, short), diagnostics, note, iteration == iterations)
    del lines
    steps = begun(task, short)
    start = next(steps)
    yield Sketch(partial(replace, start), diagnostics, note, True)
    del start
    for state in steps:
        yield replace(state, diagnostics={**state.diagnostics, SHARE: 1.0}, note=note)


def _by_least_squares(lines: Array, long: Block, short: Array, beta: float) -> Iterator[State]:
    """From a rough start, multiplicative steps are slow and lose rare components, and E-A-HALS does neither.

    Rows and columns are scaled so that each entry weighs as it does in the divergence from a rank-one fit.
    """
    rows, columns = ((lines.mean(axis, keepdims=True) + _LIFT) ** (1 - beta / 2) for axis in (1, 0))
    problem, short = as_problem(lines / rows / columns, 2.0), short / rows.T
    method = ALGORITHMS["e-a-hals"]
    options = _on_a_sample({name: each.default for name, each in method.parameters.items()})
    start = short, _completed(problem, Block.H, short, False)
    for state in method.solver(Task(problem, 2.0, options), *start):
        factors = np.maximum(state.Wt * rows.T, FLOOR), state.H
        yield State(*(factors if long is Block.H else factors[::-1]))


def _on_a_sample(parameters: Mapping[str, Any]) -> Mapping[str, Any]:
    """Asking after each sweep whether to go on costs more there than the sweep."""
    if "inner_tol" not in parameters:
        return parameters
    return {**parameters, "inner_tol": 0.0, "inner_max": parameters["inner_max"] or _SWEEPS}


def _obstacle(task: Task, sizes: list[int]) -> str:
    if task.fixed_w or task.held:
        return "some parts are held"
    if task.problem.has_missing:
        return "X has missing entries or uncertainties"
    if not 1 <= task.beta <= 2:
        return "its least-squares start suits β from 1 to 2 only"
    return "" if sizes else "X is too small for that at this rank"


def _noted(steps: Iterator[State], note: str) -> Iterator[State]:
    return (replace(state, note=note) for state in steps)


class Level(NamedTuple):
    size: int
    iterations: int
    steps: int  # in each of them


def _plan(length: int, sizes: list[int]) -> list[Level]:
    """Fixed beforehand, so that rounding can't change it."""
    plan = []
    for size, steps in zip(sizes, _STEPS, strict=False):
        iterations = max(1, round(steps * size / length))
        plan.append(Level(size, iterations, round(steps / iterations)))
    return plan


def _description(long: Block, length: int, plan: list[Level]) -> str:
    ends = itertools.accumulate(level.iterations for level in plan)
    levels = ", ".join(f"{level.size:,} to iteration {end}" for level, end in zip(plan, ends, strict=True))
    return (
        f"Coarse to fine: of the {length:,} {'samples' if long is Block.H else 'features'}, the run learns from "
        f"{levels}, and then from all. An iteration on a few takes many steps, for the cost of one on all."
    )


def _rank_one_fit(lines: Array, beta: float) -> float:
    """For one line. Any start that is worth keeping beats it."""
    Wt, H = np.maximum(lines.sum(axis=1), FLOOR), np.maximum(lines.sum(axis=0), FLOOR)
    return as_problem(lines, beta).divergence(Wt[None], H[None] / H.sum(), beta) / len(H)


def _most_unusual(problem: Problem, long: Block, pilot: Array, rank: int, count: int) -> Array:
    """The lines that the leading directions of either half of the pilot explain worst.

    A rare component is in those, even if one half happens to have it.
    """
    halves = np.stack(np.split(pilot, 2, axis=1)).astype(np.float64)
    image = np.random.default_rng(0).standard_normal((halves.shape[2], min(rank, max(len(pilot) - 1, 1), 16)))
    bases = np.linalg.qr(halves @ (halves.mT @ (halves @ image)))[0]
    seen = _shorter_half(problem.product(long, np.hstack(list(bases)).T.astype(problem.dtype)))
    unexplained = problem.squares(long) - np.asarray(seen)[0]
    return np.sort(np.argpartition(-unexplained, count)[:count])


@columnwise
def _shorter_half(factor: Array) -> Array:
    """Its squared length, for each column."""
    return np.minimum(*(np.einsum("ij,ij->j", half, half) for half in np.split(factor, 2)))[None]


def _completed(problem: Problem, long: Block, short: Array, multiplies: bool) -> Array:
    """The long factor, by ridge least squares."""
    A, B = problem.normal_equations(long, short)
    ridge = np.diag(np.diag(A) * (_RIDGE if multiplies else _RIDGE / 30) + FLOOR)
    factor = np.maximum(np.linalg.inv(A + ridge).astype(short.dtype) @ B, FLOOR).astype(
        short.dtype, copy=False
    )
    return _lifted(factor) if multiplies else hals_sweeps(A, B, factor, 2, 0.0)[0]


def _lifted(factor: Array) -> Array:
    """Multiplicative steps are slow to leave zero, and what is zero for a sample need not be so for X."""
    return np.maximum(factor, _LIFT * factor.mean(axis=1)[:, None])
