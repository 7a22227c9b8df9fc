"""Every algorithm against every promise."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import nmfscope
from nmfscope import ALGORITHMS
from reference import divergence, low_rank, model, relative_error

GRID = [
    (name, beta)
    for name, entry in ALGORITHMS.items()
    for beta in (
        (0.0, 1.0, 1.5, 2.0)
        if "conv" in name
        else (0.0, 0.5, 1.0, 1.3, 1.5, 2.0, 3.0)
        if entry.losses.any_other
        else entry.losses.betas
    )
]
pytestmark = pytest.mark.parametrize(("name", "beta"), GRID)


def run(X, name, beta, rank=4, **options):
    if "continuation" in ALGORITHMS[name].parameters:
        options["continuation"] = 1.0  # raising λ raises the objective
    if "lags" in ALGORITHMS[name].parameters:
        options["lags"] = min(3, X.shape[1])
    options = {"max_iter": 15, "tol": 0, "record_every": 1, **options}
    return nmfscope.factorize(X, rank, algorithm=name, beta=beta, **options)


def data_for(name, beta, **shape):
    """With zeros in it, where the method takes them as they are."""
    X = low_rank(**shape)
    if ALGORITHMS[name].takes_zeros and beta > 0:
        X[np.random.default_rng(1).random(X.shape) < 0.3] = 0
        X[0] = X[:, 0] = 1
    return X


# Sizes on both sides of a tile, a block of rows and a vector.
@settings(max_examples=12)
@given(m=st.integers(2, 70), n=st.integers(2, 300), rank=st.integers(1, 20), seed=st.integers(0, 99))
def test_is_nonnegative_reports_its_true_fit_and_descends_where_promised(name, beta, m, n, rank, seed):
    X, rank = data_for(name, beta, m=m, n=n, seed=seed), min(rank, m, n)
    result = run(X, name, beta, rank, seed=seed, max_iter=8)
    assert (result.W.shape, result.H.shape) == (
        (m, rank * result.settings.lags),
        (rank * result.settings.lags, n),
    )
    assert result.W.min() >= 0 and result.H.min() >= 0
    rounding = 1e-9 * (X**beta).sum()
    fitted, WH = (np.delete(each, result.set_aside, axis=1) for each in (X, model(result)))
    if name == "archetypes":  # every sample counts as if it had the mean length
        squares = (X**2).sum(axis=0)
        fitted, WH = (each * np.sqrt(squares.mean() / squares) for each in (X, WH))
    if "robust" in name:  # a residual r counts as r / sqrt(1 + r²/c²)
        WH = X - (X - WH) / np.hypot(1, (X - WH) / (result.diagnostics["cutoff"][-1] * X.mean()))
    assert result.fit[-1] == pytest.approx(divergence(fitted, WH, beta), rel=1e-6, abs=rounding)
    assert result.relative_error == pytest.approx(relative_error(X, result), rel=1e-6, abs=1e-6)
    np.testing.assert_allclose(result.objective, result.fit + result.penalty, rtol=1e-9)
    if ALGORITHMS[name].descends:
        assert (np.diff(result.objective) <= 1e-9 * result.objective[:-1] + rounding).all()


def test_improves_on_its_start(name, beta):
    result = run(data_for(name, beta), name, beta, init="random", max_iter=40)
    assert result.objective[-1] < 0.9 * result.objective[0]


def test_keeps_its_constraints(name, beta):
    X = 1e3 * data_for(name, beta)
    result, family = run(X, name, beta, max_iter=300 if "bpalm" in name else 15), ALGORITHMS[name].objective
    assert np.isfinite(result.W).all() and np.isfinite(result.H).all()
    if family == "minvol":
        np.testing.assert_allclose(result.W.sum(axis=0), 1, rtol=1e-9)
    if family.startswith("vol") or family in ("snpa", "unmix"):
        assert result.H.sum(axis=0).max() <= 1 + 1e-9
    if family in ("spa", "snpa"):
        np.testing.assert_allclose(result.W, X[:, result.diagnostics["pick"][1:].astype(int)])
    if family == "orthogonal":
        error = np.linalg.norm(np.eye(4) - result.H @ result.H.T)
        assert result.diagnostics["orthogonality_error"][-1] == pytest.approx(error)
        assert error < result.diagnostics["orthogonality_error"][0]


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_does_not_depend_on_the_scale(name, beta, scale):
    X = data_for(name, beta)
    plain, scaled = run(X, name, beta), run(X * scale, name, beta)
    np.testing.assert_allclose(model(scaled) / scale, model(plain), rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(scaled.objective / scale**beta, plain.objective, rtol=1e-6)


def test_repeats_itself_exactly(name, beta):
    X = data_for(name, beta, m=80, n=2500)  # large enough for the threads to share it
    first, second = (run(X, name, beta, 6, seed=3, max_iter=4) for _ in range(2))
    np.testing.assert_array_equal(first.W, second.W)
    np.testing.assert_array_equal(first.H, second.H)


@pytest.mark.parametrize("rank", [4, 19])
def test_sparse_equals_dense(name, beta, rank):
    X = data_for(name, beta)
    dense, stored = (run(each, name, beta, rank, max_iter=8) for each in (X, sparse.csr_array(X)))
    np.testing.assert_allclose(model(stored), model(dense), rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(stored.objective, dense.objective, rtol=1e-6)
