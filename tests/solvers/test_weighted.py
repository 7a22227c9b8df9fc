"""Least squares weighted by uncertainties."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import nnls

import nmfscope
from nmfscope import InputError, factorize
from nmfscope.studies.rank_scan import scan_ranks

WEIGHING = ["hals", "a-hals", "e-a-hals", "mu", "mue"]
seeded = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def measured(seed, m=12, n=40, rank=3, gaps=0.1, decades=2):
    """X with noise of a known size, that size, and the truth."""
    generator = np.random.default_rng(seed)
    W = (0.1 + generator.random((m, rank)) ** 3) * 10 ** generator.uniform(-decades, decades, (m, 1))
    truth = W @ (0.05 + generator.random((rank, n)) ** 2)
    sigma = truth * generator.choice([0.01, 0.03, 0.15], truth.shape)
    X = np.abs(generator.normal(truth, sigma))
    return np.where(generator.random(X.shape) < gaps, np.nan, X), sigma, truth


def q_of(X, sigma, W, H):
    return np.nansum(((X - W @ H) / sigma) ** 2)


@st.composite
def problems(draw):
    m, n = draw(st.integers(3, 9)), draw(st.integers(3, 20))
    X, sigma, _ = measured(draw(st.integers(0, 2**30)), m, n, 2, draw(st.sampled_from([0, 0.2])))
    X[1:, 1] *= draw(st.sampled_from([0, 1]))
    X[0] *= draw(st.sampled_from([0, 1]))
    X[2, 2], sigma[2, 2] = 1.0, 0.5
    return X, sigma, draw(st.integers(1, 3))


@seeded
@given(problems(), st.sampled_from(WEIGHING), st.sampled_from([{}, {"l1_h": 0.1}, {"l2_w": 0.1}]))
def test_q_is_that_of_the_factors_and_plain_methods_never_raise_it(problem, algorithm, penalties):
    X, sigma, rank = problem
    result = factorize(
        X, rank, algorithm=algorithm, uncertainties=sigma, max_iter=15, record_every=1, **penalties
    )
    assert min(result.W.min(), result.H.min()) >= 0
    assert result.q == pytest.approx(q_of(X, sigma, result.W, result.H), rel=1e-6, abs=1e-9)
    assert result.q == pytest.approx(2 * result.fit[-1])
    error = np.sqrt(np.nansum((X - result.W @ result.H) ** 2) / np.nansum(X**2))
    assert result.relative_error == pytest.approx(error, abs=1e-7)
    if not nmfscope.ALGORITHMS[algorithm].extrapolates:
        assert (np.diff(result.objective) <= 1e-9 * result.objective[:-1] + 1e-9).all()


@seeded
@given(problems(), st.sampled_from(WEIGHING), st.sampled_from([2.0**-40, 2.0**30]))
def test_units_and_entries_of_no_weight_change_nothing(problem, algorithm, unit):
    X, sigma, rank = problem
    X[0, 0] = np.nan
    options = {"algorithm": algorithm, "max_iter": 8}
    usual = factorize(X, rank, uncertainties=sigma, **options)
    unweighted = np.where(np.isnan(X), np.nan, sigma)
    other = factorize(np.nan_to_num(X, nan=1e6) * unit, rank, uncertainties=unweighted * unit, **options)
    assert (other.q, other.q_expected) == pytest.approx((usual.q, usual.q_expected), abs=1e-9)
    assert_allclose(other.W @ other.H / unit, usual.W @ usual.H, rtol=1e-6)


@seeded
@given(problems())
def test_under_a_fixed_w_it_is_each_columns_weighted_least_squares(problem):
    X, sigma, rank = problem
    W = np.random.default_rng(0).random((len(X), rank)) ** 3 * np.median(sigma, axis=1, keepdims=True)
    W[1] = 0
    result = factorize(X, rank, init=(W, None), fixed_w=True, uncertainties=sigma, max_iter=300, tol=1e-12)
    weights = np.where(np.isnan(X), 0, 1 / sigma)
    best = sum(
        nnls(W * w[:, None], np.nan_to_num(x) * w)[1] ** 2 for x, w in zip(X.T, weights.T, strict=True)
    )
    assert result.q == pytest.approx(best, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("algorithm", WEIGHING)
def test_equal_uncertainties_give_the_unweighted_run(algorithm):
    X = measured(0, gaps=0, decades=0)[0]
    options = {"algorithm": algorithm, "max_iter": 10}
    weighted, usual = (
        factorize(sparse.csc_array(X), 3, uncertainties=0.5, **options),
        factorize(X, 3, **options),
    )
    assert_allclose(weighted.W @ weighted.H, usual.W @ usual.H, rtol=1e-6)
    assert_allclose(weighted.objective, 4 * usual.objective, rtol=1e-6)
    assert usual.q is usual.q_expected is None


@pytest.mark.parametrize("seed", range(3))
def test_at_the_true_rank_q_is_as_expected_and_the_fit_is_nearer_the_truth(seed):
    X, sigma, truth = measured(seed, 15, 120)
    result, usual = factorize(X, 3, uncertainties=sigma), factorize(X, 3)
    assert result.q_expected == np.isfinite(X).sum() - 3 * (15 + 120)
    assert result.q / result.q_expected == pytest.approx(1, abs=0.15)
    assert factorize(X, 2, uncertainties=sigma).q > 5 * result.q
    errors = [np.abs(each.W @ each.H / truth - 1).mean() for each in (result, usual)]
    assert errors[0] < errors[1] / 2


def test_a_method_that_cannot_weigh_says_so():
    X, sigma, _ = measured(0, gaps=0)
    data = factorize(X, 3, uncertainties=sigma, max_iter=1).data
    for options in ({"algorithm": "anls"}, {"beta": 1}):
        with pytest.raises(InputError, match="can't weigh"):
            factorize(X, 3, uncertainties=sigma, **options)
        with pytest.warns(UserWarning, match="can't weigh"):
            result = factorize(data, 3, max_iter=5, **options)
        assert result.q is None and "ignores them" in result.notes[0]
        assert_array_equal(result.W, factorize(X, 3, max_iter=5, **options).W)
    with pytest.raises(InputError, match="anls can't weigh"):
        nmfscope.race(data, 3, "hals,anls")


def test_weights_survive_a_saved_run_and_reach_races_and_the_rank_scan():
    X, sigma, _ = measured(1, 15, 60)
    result = factorize(X, 3, uncertainties=sigma, max_iter=5)
    whole, bare = (nmfscope.open_run(io.BytesIO(result.to_bytes(include))) for include in (True, False))
    assert (whole.q, whole.q_expected) == (bare.q, bare.q_expected) == (result.q, result.q_expected)
    assert bare.data.uncertainties is None
    further = whole.continued(100)
    assert further.q == pytest.approx(q_of(X, sigma, further.W, further.H)) and further.q < result.q
    assert np.isfinite(
        nmfscope.race(whole.data, 3, "hals,mue", seeds=1, max_iter=5).table.relative_error
    ).all()
    assert scan_ranks(whole.data, 4).suggested == 3
