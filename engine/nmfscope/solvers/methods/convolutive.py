"""Convolutive NMF by multiplicative updates.

W's step is MU's against H's shifted copies. For H, each lag's numerator and denominator are shifted back and
added before dividing, which is monotone (Fagot, Wendt, Févotte and Smaragdis). Averaging a step a lag is not.
"""

from collections.abc import Iterator

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.models import shifted_copies
from nmfscope.solvers.problems.problem import Block, Origin, mu_exponent, mu_scaled
from nmfscope.solvers.schemes import Scheme
from nmfscope.solvers.steps import Solver, State, Task


def _shifted_back(terms: Array, lags: int, n: int) -> Array:
    terms = np.broadcast_to(terms, (len(terms), n)).reshape(-1, lags, n)
    total = terms[:, 0].copy()
    for lag in range(1, min(lags, n)):
        total[:, : n - lag] += terms[:, lag, lag:]
    return total


def convolutive(scheme: Scheme) -> Solver:
    def steps(task: Task, Wt: Array, H: Array) -> Iterator[State]:
        problem, lags, exponent = task.problem, task.parameters["lags"], mu_exponent(task.beta)

        def rule(h: Origin, w: Origin) -> State:
            H, Wt = h.point(), w.point()
            terms = problem.gradient_terms(Block.H, w.now, H, task.beta)
            pull, push = (_shifted_back(each, lags, H.shape[1]) for each in terms)
            H = shifted_copies(mu_scaled(H[::lags], pull, push, exponent), lags)
            return State(mu_scaled(Wt, *problem.gradient_terms(Block.W, H, Wt, task.beta), exponent), H)

        return scheme(task, rule, State(Wt, shifted_copies(H[::lags], lags)))

    return steps
