"""Alternating solvers for ½‖X - WH‖²: plain, extrapolated with restarts, and APG."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.methods.least_squares import (
    Method,
    Subproblem,
    accelerated_hals,
    gradient_step,
    hals,
    sweep_limits,
)
from nmfscope.solvers.methods.penalties import Penalty
from nmfscope.solvers.methods.weighted import weighted_hals
from nmfscope.solvers.problems.problem import Block
from nmfscope.solvers.problems.small import SmallProblem
from nmfscope.solvers.problems.weighted import WeightedProblem
from nmfscope.solvers.schemes import nesterov, plain, restarting
from nmfscope.solvers.steps import Solver, State, Task, blockwise, inner_steps


class _Blocks:
    """Forms each block's normal equations once, which under a fixed W is once in all."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.penalty = Penalty.of(task)
        self.latest: Subproblem | None = None

    def subproblem(self, block: Block, other: Array) -> Subproblem:
        if not (self.latest and self.latest.other is other):
            self.latest = None  # frees B before its successor is made
            self.latest = Subproblem(block, other, *self.task.problem.normal_equations(block, other))
        return self.latest

    def improve(self, method: Method, block: Block, other: Array, start: Array) -> tuple[Array, int]:
        if isinstance(self.task.problem, WeightedProblem):  # which only the HALS methods are given
            return weighted_hals(self.task, self.task.problem, block, other, start)
        subproblem = self.subproblem(block, other)
        if self.penalty:
            linear, ridge = self.penalty.bound(block, other, start)
            subproblem = replace(
                subproblem, A=subproblem.A + np.diag(ridge), B=subproblem.B - linear[:, None]
            )
        if not (held := list(self.task.held.get(block, ()))):
            return method(self.task, subproblem, start)
        free, factor, taken = np.setdiff1d(np.arange(len(start)), held), start.copy(), 0
        if len(free):
            A, B = subproblem.A[free], subproblem.B[free]
            smaller = Subproblem(block, other[free], A[:, free], B - A[:, held] @ start[held])
            factor[free], taken = method(self.task, smaller, start[free])
        return factor, taken

    def objective(self, Wt: Array, H: Array) -> float:
        """Free when the block updated last held the other of these two factors."""
        if self.latest:
            fit = self.task.problem.frobenius_fit(Wt, H, self.latest.block, self.latest.A, self.latest.B)
        else:
            fit = self.task.problem.divergence(Wt, H, 2.0)
        return fit + (self.penalty.value(Wt, H) if self.penalty else 0.0)


def _with_shortcuts(task: Task, method: Method) -> SmallProblem | None:
    """The problem, if it is small and its own HALS steps are all that is asked for."""
    is_plain = method in (hals, accelerated_hals) and not (task.fixed_w or task.held or Penalty.of(task))
    return task.problem if is_plain and isinstance(task.problem, SmallProblem) else None


def _small_hals(task: Task, problem: SmallProblem, Wt: Array, H: Array) -> Iterator[State]:
    limits = np.array([sweep_limits(task, Block.H), sweep_limits(task, Block.W)], float)
    Wt, H = problem.checked(Block.W, Wt, len(H)), problem.checked(Block.H, H, len(H))
    yield State(Wt, H)
    while True:
        Wt, H, steps = problem.hals_iteration(Wt, H, limits)
        yield State(Wt, H, inner_steps(task, *steps))


def _small_restarting(task: Task, problem: SmallProblem, Wt: Array, H: Array) -> Iterator[State]:
    limits = {block: sweep_limits(task, block) for block in Block}
    return restarting(
        task,
        lambda block, other, start: problem.hals_block(block, other, start, *limits[block]),
        partial(problem.divergence, beta=2.0),
        problem.checked(Block.W, Wt, len(H)),
        problem.checked(Block.H, H, len(H)),
    )


def alternating(method: Method) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        if small := _with_shortcuts(task, method):
            return _small_hals(task, small, Wt, H)
        blocks = _Blocks(task)
        rule = blockwise(task, partial(blocks.improve, method))
        return plain(task, rule, State(Wt, H))

    return steps


def with_restarts(method: Method) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        if small := _with_shortcuts(task, method):
            return _small_restarting(task, small, Wt, H)
        blocks = _Blocks(task)
        return restarting(task, partial(blocks.improve, method), blocks.objective, Wt, H)

    return steps


def apg(task: Task, Wt: Array, H: Array) -> Iterator[State]:
    """One extrapolated gradient step a block; an iteration that went uphill is redone without (Xu and Yin)."""
    blocks, now = _Blocks(task), State(Wt, H)
    yield now
    before, error = now, blocks.objective(Wt, H)
    constants = {Block.H: 0.0, Block.W: 0.0}

    def attempt(alpha: float) -> tuple[State, dict[Block, float]]:
        found, weights = {}, {}

        def step(block: Block, other: Array, factor: Array, earlier: Array) -> Array:
            subproblem = blocks.subproblem(block, other)
            found[block] = L = subproblem.lipschitz()
            weights[block] = min(alpha, 0.9999 * math.sqrt(constants[block] / L))
            return gradient_step(subproblem, factor, earlier, weights[block], 1 / L)[0]

        H = step(Block.H, now.Wt, now.H, before.H)
        Wt = now.Wt if task.fixed_w else step(Block.W, H, now.Wt, before.Wt)
        return State(Wt, H, {"weight": weights[Block.H]}), found

    for alpha in nesterov():
        state, found = attempt(alpha)
        reached = blocks.objective(state.Wt, state.H)
        redo = reached > error
        if redo:
            state, found = attempt(0.0)
            reached = blocks.objective(state.Wt, state.H)
        before, now, error, constants = now, state, reached, found
        yield replace(state, diagnostics={**state.diagnostics, "restart": redo})
