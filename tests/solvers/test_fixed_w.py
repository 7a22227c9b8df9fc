"""With W fixed the problem is convex, so every solver of one loss must find the same minimum."""

import numpy as np
import pytest
from scipy import optimize, sparse

import nmfscope
from nmfscope import ALGORITHMS, InputError
from reference import divergence, model

GENERATOR = np.random.default_rng(0)
W = GENERATOR.random((25, 4)) ** 3
X = W @ (GENERATOR.random((4, 12)) * (GENERATOR.random((4, 12)) < 0.7)) + 0.1 * GENERATOR.random((25, 12))


def solvers(beta):
    return [name for name, entry in ALGORITHMS.items() if entry.objective == "plain" and beta in entry.losses]


def solve(X, W, **options):
    options = {"max_iter": 30_000, "tol": 1e-11, **options}
    return nmfscope.factorize(X, W.shape[1], init=(W, None), fixed_w=True, **options)


def nnls(X, W):
    return np.column_stack([optimize.nnls(W, column)[0] for column in X.T])


@pytest.mark.parametrize("storage", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("name", solvers(2))
def test_frobenius_solvers_reach_the_minimum_of_scipy(name, storage):
    result = solve(storage(X), W, algorithm=name, beta=2)
    np.testing.assert_array_equal(result.W, W)
    assert divergence(X, model(result), 2) == pytest.approx(divergence(X, W @ nnls(X, W), 2), rel=1e-6)


@pytest.mark.parametrize("name", solvers(1))
def test_kl_solvers_reach_the_minimum_of_a_general_optimiser(name):
    def value_and_slope(h):
        Y = W @ h.reshape(4, -1)
        return divergence(X, Y, 1), (W.T @ (1 - X / Y)).ravel()

    best = optimize.minimize(value_and_slope, np.ones(48), jac=True, bounds=[(1e-10, None)] * 48, tol=1e-15)
    assert divergence(X, model(solve(X, W, algorithm=name, beta=1)), 1) == pytest.approx(best.fun, rel=1e-6)


@pytest.mark.parametrize("hp", [1, 2, 3])
def test_each_kind_of_restart_does_too(hp):
    np.testing.assert_allclose(solve(X, W, algorithm="e-a-hals", hp=hp).H, nnls(X, W), atol=1e-6)


def test_one_sample_and_a_rank_above_the_size_are_fine():
    wide = np.random.default_rng(1).random((3, 6))
    x = np.array([[1.0], [0.2], [3.0]])
    assert divergence(x, model(solve(x, wide, algorithm="anls")), 2) == pytest.approx(
        divergence(x, wide @ nnls(x, wide), 2)
    )


def test_a_row_of_zeros_in_x_still_counts():
    holed = X.copy()
    holed[3] = 0
    np.testing.assert_allclose(solve(holed, W, algorithm="anls").H, nnls(holed, W), atol=1e-8)


def test_is_refused_without_a_w_and_by_methods_that_choose_it():
    with pytest.raises(InputError, match="init=\\(W, None\\)"):
        nmfscope.factorize(X, 4, fixed_w=True)
    with pytest.raises(InputError, match="can't be fixed"):
        solve(X, W, algorithm="vol-logdet")
