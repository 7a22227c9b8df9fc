"""How the factors make X. The driver knows only that W @ H does; a model says what W's columns are."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nmfscope.arrays import Array
from nmfscope.solvers.problems.problem import Problem
from nmfscope.solvers.steps import State


class Model:
    """One column of W and one row of H for each part."""

    has_ordered_samples = False  # an empty sample then still takes its place

    def lags(self, parameters: Mapping[str, Any]) -> int:
        """How many neighbouring columns of W make one part."""
        return 1

    def start(self, Wt: Array, H: Array, parameters: Mapping[str, Any], seed: int) -> tuple[Array, Array]:
        """From a start with one column for each part."""
        return Wt, H

    def divergence(self, problem: Problem, state: State, beta: float) -> float:
        return problem.divergence(state.Wt, state.H, beta) if state.fit is None else state.fit


class Convolutive(Model):
    """X ≈ Σ_l W_l shift(H, l). Each part's lags stand side by side in W, and its shifted copies are stacked in H."""

    has_ordered_samples = True

    def lags(self, parameters: Mapping[str, Any]) -> int:
        return int(parameters["lags"])

    def start(self, Wt: Array, H: Array, parameters: Mapping[str, Any], seed: int) -> tuple[Array, Array]:
        lags = self.lags(parameters)
        jitter = np.random.default_rng([seed, 2]).uniform(0.1, 1.9, (len(Wt) * lags, Wt.shape[1]))
        return np.repeat(Wt, lags, axis=0) * jitter / lags, shifted_copies(H, lags)


def shifted_copies(H: Array, lags: int) -> Array:
    copies = np.zeros((len(H), lags, H.shape[1]), H.dtype)
    for lag in range(min(lags, H.shape[1])):
        copies[:, lag, lag:] = H[:, : H.shape[1] - lag]
    return copies.reshape(-1, H.shape[1])
