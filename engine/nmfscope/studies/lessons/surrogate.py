"""MU as majorization: along one coordinate, the objective and the bound whose minimum MU steps to."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div

from nmfscope.arrays import Array
from nmfscope.solvers.methods.multiplicative import mu_rule
from nmfscope.solvers.problems.problem import Origin
from nmfscope.solvers.schemes import with_weights
from nmfscope.solvers.steps import State
from nmfscope.studies.lessons.valley import column_task

BEST = 3.0
GRID = np.linspace(0.05, 5.0, 160)
_HELD = 5.0  # h₂. The greater its share of Wh, the looser the bound on h₁.
_W = np.array([[1.0, 0.8], [0.6, 1.0], [0.8, 0.7]])
_X = _W @ (BEST, _HELD)


def _divergence(x: Array, y: Array, beta: float) -> Array:
    if beta == 1:
        return kl_div(x, y)
    return (x**beta + (beta - 1) * y**beta - beta * x * y ** (beta - 1)) / (beta * (beta - 1))


def objective(h: Array, beta: float) -> Array:
    """D(x, Wh) at these values of h₁."""
    return _divergence(_X, np.multiply.outer(h, _W[:, 0]) + _HELD * _W[:, 1], beta).sum(axis=-1)


def bound(h: Array, at: float, beta: float) -> Array:
    """Jensen's inequality, with each component weighted by its share of Wh where h₁ is `at`. For β in [1, 2]."""
    fitted = _W @ (at, _HELD)
    share = _W[:, 0] * at / fitted
    moved = _divergence(_X, np.multiply.outer(h / at, fitted), beta)
    return (share * moved + (1 - share) * _divergence(_X, fitted, beta)).sum(axis=-1)


@dataclass(frozen=True)
class Descent:
    points: Array  # h₁ at the start and after each step
    origins: Array  # where each step's bound touches the objective
    bounds: Array  # each step's bound on GRID
    lowest: Array  # each bound's value where the step ends


def descend(start: float, weight: float, beta: float, steps: int) -> Descent:
    """MUe with a fixed weight, which at 0 is MU. The bound is separable, so h₂ can simply be put back."""
    task, Wt = column_task(_W, _X, beta, {})
    rule, origins = mu_rule(task), []

    def first_coordinate(h: Origin, w: Origin) -> State:
        origins.append(h.point()[0, 0])
        return State(Wt, np.array([rule(h, w).H[0], [_HELD]]))

    states = with_weights(first_coordinate, State(Wt, np.array([[start], [_HELD]])), itertools.repeat(weight))
    points = np.array([state.H[0, 0] for state in itertools.islice(states, steps + 1)])
    bounds = np.array([bound(GRID, at, beta) for at in origins])
    lowest = np.array([bound(end, at, beta) for at, end in zip(origins, points[1:], strict=True)])
    return Descent(points, np.array(origins), bounds, lowest)
