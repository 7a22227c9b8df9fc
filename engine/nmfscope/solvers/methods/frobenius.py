"""Alternating solvers for ½‖X - WH‖²: plain, extrapolated with restarts, and APG."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.quadratic import REVIVAL
from nmfscope.solvers.methods.least_squares import Method, Subproblem, gradient_step
from nmfscope.solvers.methods.penalties import Penalty
from nmfscope.solvers.problems.problem import Block, extrapolate
from nmfscope.solvers.schemes import nesterov, plain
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
        subproblem = self.subproblem(block, other)
        if self.penalty:
            linear, ridge = self.penalty.bound(block, other, start)
            subproblem = replace(
                subproblem, A=subproblem.A + np.diag(ridge), B=subproblem.B - linear[:, None]
            )
        return method(self.task, subproblem, start)

    def objective(self, Wt: Array, H: Array) -> float:
        """Free when the block updated last held the other of these two factors."""
        if self.latest:
            fit = self.task.problem.frobenius_fit(Wt, H, self.latest.block, self.latest.A, self.latest.B)
        else:
            fit = self.task.problem.divergence(Wt, H, 2.0)
        return fit + (self.penalty.value(Wt, H) if self.penalty else 0.0)


def alternating(method: Method) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        blocks = _Blocks(task)
        rule = blockwise(task, lambda block, other, start: blocks.improve(method, block, other, start))
        return plain(task, rule, State(Wt, H))

    return steps


def _imbalance(Wt: Array, H: Array) -> Array | None:
    """Powers of two that level each component's two halves, once some differ a thousandfold.

    Momentum also runs along the rescalings that leave WH as it is, and would end at the floor.
    """
    doublings = np.log2(np.maximum(Wt.max(axis=1), REVIVAL)) - np.log2(np.maximum(H.max(axis=1), REVIVAL))
    return np.exp2(np.round(doublings / 2))[:, None] if np.abs(doublings).max() > 10 else None


def restarting(method: Method) -> Solver:
    """Extrapolate both factors by a weight that grows while the error falls, and restart when it rises.

    `hp` says when H is extrapolated: 1 after W's update, 2 before it, 3 before it and clipped at zero.
    Ang and Gillis, "Accelerating nonnegative matrix factorization algorithms using extrapolation".
    """

    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        yield State(Wt, H)
        blocks, options = _Blocks(task), task.parameters
        hp, weight, cap = options["hp"], options["weight_start"], 1.0
        Wt_ahead, H_ahead, error = Wt, H, blocks.objective(Wt, H)
        for t in itertools.count(1):
            if t % 10 == 0 and not task.fixed_w and (shift := _imbalance(Wt, H)) is not None:
                Wt, Wt_ahead, H, H_ahead = Wt / shift, Wt_ahead / shift, H * shift, H_ahead * shift
            H_new, h_steps = blocks.improve(method, Block.H, Wt_ahead, H_ahead)
            H_ahead = H_new if hp == 1 else extrapolate(H_new, H, weight, 0.0 if hp == 3 else -np.inf)
            Wt_new, w_steps = (Wt, 0) if task.fixed_w else blocks.improve(method, Block.W, H_ahead, Wt_ahead)
            before, error = error, blocks.objective(Wt_new, H_ahead)
            diagnostics = {"weight": weight, "restart": error > before, **inner_steps(task, h_steps, w_steps)}
            state = State(Wt_new, H_ahead if hp == 3 else H_new, diagnostics)
            if error > before:
                Wt_ahead, H_ahead = Wt_new, H_new
                cap, weight = weight, weight / options["weight_shrink"]
            else:
                Wt_ahead = Wt if task.fixed_w else extrapolate(Wt_new, Wt, weight)
                H_ahead = extrapolate(H_new, H, weight) if hp == 1 else H_ahead
                Wt, H = Wt_new, H_new
                weight, cap = (
                    min(cap, options["weight_growth"] * weight),
                    min(1.0, options["cap_growth"] * cap),
                )
            yield state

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
