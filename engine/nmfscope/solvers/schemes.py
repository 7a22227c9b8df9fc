"""Schemes choose the point from which an update rule takes its next step.

Momentum is that of Hien, Leplat and Gillis (block majorization minimization with extrapolation).
Restarts are those of Ang and Gillis (accelerating NMF algorithms using extrapolation).
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.kernels.quadratic import REVIVAL
from nmfscope.solvers.problems.problem import Block, Origin, extrapolate, inner
from nmfscope.solvers.steps import Rule, Solver, State, Task, Update, inner_steps

Scheme = Callable[[Task, Rule, State], Iterator[State]]

_LONGEST_MOVE = 1e15  # no factor of a scaled X moves further, so a safeguard beyond this needs no norm


def nesterov() -> Iterator[float]:
    eta = 1.0
    while True:
        following = (1 + math.sqrt(1 + 4 * eta**2)) / 2
        yield (eta - 1) / following
        eta = following


def tseng() -> Iterator[float]:
    return ((t - 1) / t for t in itertools.count(1))


SEQUENCES = {"nesterov": nesterov, "tseng": tseng}


def plain(task: Task, rule: Rule, state: State) -> Iterator[State]:
    while True:
        yield state
        state = rule(Origin.at(state.H), Origin.at(state.Wt))


def momentum(task: Task, rule: Rule, state: State) -> Iterator[State]:
    weights = itertools.islice(SEQUENCES[task.parameters["momentum"]](), task.steps_taken, None)
    falls = task.parameters.get("directions") == "both"
    return with_weights(rule, state, weights, task.parameters["safeguard"], falls)


def with_weights(
    rule: Rule, state: State, weights: Iterator[float], safeguard: float = math.inf, falls: bool = False
) -> Iterator[State]:
    """Each step starts from F + weight max(F - F_before, 0), and with `falls` carries those on too. No restarts."""
    yield state
    before = state
    for t, weight in enumerate(weights, 1):
        reach = safeguard / t**0.75
        h = _origin(state.H, before.H, weight, reach, falls)
        w = _origin(state.Wt, before.Wt, weight, reach, falls)
        before, state = state, rule(h, w)
        yield replace(state, diagnostics={**state.diagnostics, "weight": h.weight})


def _origin(now: Array, before: Array, weight: float, reach: float, falls: bool) -> Origin:
    if reach < _LONGEST_MOVE:
        move = math.sqrt(inner(*[now - before if falls else np.maximum(now - before, 0)] * 2))
        weight = min(weight, reach / move) if move else weight
    return Origin(now, before, weight, weight if falls else 0.0)


def _imbalance(Wt: Array, H: Array) -> Array | None:
    """Powers of two that level each component's two halves, once some differ a thousandfold.

    Momentum also runs along the rescalings that leave WH as it is, and would end at the floor.
    """
    doublings = np.log2(np.maximum(Wt.max(axis=1), REVIVAL)) - np.log2(np.maximum(H.max(axis=1), REVIVAL))
    return np.exp2(np.round(doublings / 2))[:, None] if np.abs(doublings).max() > 10 else None


class NeedsPositive(Exception):
    """An update could not work from a point with negative or zero entries. It says so once at most."""


def _positive_point(now: Array, before: Array, weight: float, floor: float = 0.0) -> Array:
    return Origin(now, before, weight, weight).point()


def restarting(
    task: Task, update: Update, objective: Callable[[Array, Array], float], Wt: Array, H: Array
) -> Iterator[State]:
    """Extrapolate both factors by a weight that grows while the error falls, and restart when it rises.

    `hp` says when H is extrapolated: 1 after W's update, 2 before it, 3 before it and clipped at zero.
    """
    yield State(Wt, H)
    options, note = task.parameters, ""
    ahead: Callable[..., Array] = extrapolate
    hp, weight, cap = options["hp"], options["weight_start"], 1.0
    Wt_ahead, H_ahead, error = Wt, H, objective(Wt, H)
    for t in itertools.count(1):
        if t % 10 == 0 and not (task.fixed_w or task.held) and (shift := _imbalance(Wt, H)) is not None:
            Wt, Wt_ahead, H, H_ahead = Wt / shift, Wt_ahead / shift, H * shift, H_ahead * shift
        while True:
            try:
                H_new, h_steps = update(Block.H, Wt_ahead, H_ahead)
                H_ahead = H_new if hp == 1 else ahead(H_new, H, weight, 0.0 if hp == 3 else -np.inf)
                Wt_new, w_steps = (Wt, 0) if task.fixed_w else update(Block.W, H_ahead, Wt_ahead)
                break
            except NeedsPositive:
                ahead, Wt_ahead, H_ahead = _positive_point, Wt, H
                note = (
                    "The rule failed on a point that was not positive, so extrapolation now stays positive."
                )
        before, error = error, objective(Wt_new, H_ahead)
        diagnostics = {"weight": weight, "restart": error > before, **inner_steps(task, h_steps, w_steps)}
        state = State(Wt_new, H_ahead if hp == 3 else H_new, diagnostics, note=note)
        if error > before:
            Wt_ahead, H_ahead = Wt_new, H_new
            cap, weight = weight, weight / options["weight_shrink"]
        else:
            Wt_ahead = Wt if task.fixed_w else ahead(Wt_new, Wt, weight)
            H_ahead = ahead(H_new, H, weight) if hp == 1 else H_ahead
            Wt, H = Wt_new, H_new
            weight, cap = min(cap, options["weight_growth"] * weight), min(1.0, options["cap_growth"] * cap)
        yield state


def solver(make_rule: Callable[[Task], Rule], scheme: Scheme) -> Solver:
    return lambda task, Wt, H: scheme(task, make_rule(task), State(Wt, H))
