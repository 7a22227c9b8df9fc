"""A problem needs four operations. Every shortcut has a default that gives the same numbers."""

import numpy as np
import pytest

import nmfscope
from nmfscope.solvers import setup
from nmfscope.solvers.problems import preparing
from nmfscope.solvers.problems.problem import Block, Problem
from reference import divergence, low_rank


class PlainProblem(Problem):
    def __init__(self, X):
        self.X, self.shape, self.dtype = X, X.shape, X.dtype
        self.squared_norm, self.sample_numbers = (X**2).sum(), np.arange(X.shape[1])

    def column(self, index):
        return self.X[:, index].copy()

    def divergence(self, Wt, H, beta):
        return divergence(self.X, Wt.T @ H, beta)

    def product(self, block, other):
        return other @ (self.X if block is Block.H else self.X.T)

    def _gradient_terms(self, block, other, factor, beta):
        X, Y = self.X if block is Block.H else self.X.T, other.T @ factor
        return other @ (X * Y ** (beta - 2)), other @ Y ** (beta - 1)


@pytest.mark.parametrize("name", nmfscope.ALGORITHMS)
def test_every_algorithm_runs_on_those_four(name, monkeypatch):
    options = {"algorithm": name, "beta": 1 if 1 in nmfscope.ALGORITHMS[name].losses else 2, "max_iter": 5}
    compiled, real = nmfscope.factorize(low_rank(), 4, **options), setup.Setup
    monkeypatch.setattr(setup, "Setup", lambda problem, *rest: real(PlainProblem(problem.matrix()), *rest))
    np.testing.assert_allclose(
        nmfscope.factorize(low_rank(), 4, **options).objective, compiled.objective, rtol=1e-6
    )


@pytest.mark.parametrize("name", nmfscope.ALGORITHMS)
def test_a_tall_x_held_as_its_transpose_gives_the_same_numbers(name, monkeypatch):
    X, method = low_rank(), nmfscope.ALGORITHMS[name]
    options = {"algorithm": name, "beta": 1 if 1 in method.losses else 2, "max_iter": 5}
    cases = [X, np.where(np.eye(*X.shape), np.nan, X)][: 1 + method.takes_missing]
    usual = [nmfscope.factorize(each, 4, **options) for each in cases]
    monkeypatch.setattr(preparing, "is_tall", lambda m, n: True)
    for each, expected in zip(cases, usual, strict=True):
        np.testing.assert_allclose(
            nmfscope.factorize(each, 4, **options).objective, expected.objective, rtol=1e-6
        )
        assert np.isfinite(nmfscope.factorize(each, 4, dtype="float32", **options).objective).all()
