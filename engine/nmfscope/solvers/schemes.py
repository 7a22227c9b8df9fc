"""Schemes choose the point from which an update rule takes its next step.

Momentum is that of Hien, Leplat and Gillis (block majorization minimization with extrapolation).
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.problems.problem import Origin
from nmfscope.solvers.steps import Rule, Solver, State, Task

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
    weights = SEQUENCES[task.parameters["momentum"]]()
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
        move = float(np.linalg.norm(now - before if falls else np.maximum(now - before, 0)))
        weight = min(weight, reach / move) if move else weight
    return Origin(now, before, weight, weight if falls else 0.0)


def solver(make_rule: Callable[[Task], Rule], scheme: Scheme) -> Solver:
    return lambda task, Wt, H: scheme(task, make_rule(task), State(Wt, H))
