"""Held components, convolutive patterns, and smooth activations."""

import io

import numpy as np
import pytest
from scipy import sparse

import nmfscope
from nmfscope import ALGORITHMS, InputError
from reference import divergence, low_rank, model, relative_error

GENERATOR = np.random.default_rng(0)
W, H = GENERATOR.random((30, 4)) ** 3, GENERATOR.random((4, 90)) ** 3
HOLDERS = [name for name, entry in ALGORITHMS.items() if entry.holds_parts]


@pytest.mark.parametrize("stored", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("name", HOLDERS)
def test_held_components_stay_exactly_while_the_others_learn(name, stored):
    start = W.copy(), H.copy()
    start[0][:, 2:], start[1][:3] = np.random.default_rng(3).random((30, 2)), 0.5
    options = {"smoothness": 0.0} if "smooth" in name else {}
    result = nmfscope.factorize(
        stored(W @ H),
        4,
        algorithm=name,
        init=start,
        fixed_w=[0, 1],
        fixed_h=[3],
        max_iter=600,
        tol=0,
        **options,
    )
    np.testing.assert_array_equal(result.W[:, :2], W[:, :2])
    np.testing.assert_array_equal(result.H[3], H[3])
    assert result.fit[-1] == pytest.approx(
        divergence(W @ H, model(result), result.settings.beta), rel=1e-4, abs=1e-9
    )
    assert relative_error(W @ H, result) < 0.02
    if ALGORITHMS[name].descends:
        assert (np.diff(result.objective) <= 1e-12 * result.objective[0]).all()


def test_a_held_column_counts_in_rows_where_x_is_empty_and_is_saved():
    X = W @ H
    X[:5] = 0
    result = nmfscope.factorize(X, 4, beta=1, init=(W, None), fixed_w=[1], l1_h=0.01, max_iter=20)
    assert result.fit[-1] == pytest.approx(divergence(X, model(result), 1))
    later = nmfscope.open_run(io.BytesIO(result.to_bytes())).continued(5)
    np.testing.assert_array_equal(later.W[:, 1], W[:, 1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fixed_w": [0]}, "needs its values"),
        ({"fixed_w": [4], "init": (W, H)}, "from 0 to 3"),
        ({"fixed_h": [0], "init": (W, None)}, "needs the H"),
        ({"fixed_w": [0], "init": (W, H), "algorithm": "ccd"}, "can't hold some"),
        ({"algorithm": "conv-mu", "lags": 91}, "Lower lags"),
        ({"algorithm": "smooth-mu", "smoothness": [1, 2]}, "one for each of the 4"),
    ],
)
def test_impossible_requests_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        nmfscope.factorize(W @ H, 4, **options)


def sweeps():
    """A rising and a falling one, 8 frames long, with silence between some of them."""
    generator, X = np.random.default_rng(0), np.zeros((24, 300))
    for rows in (np.arange(8) * 2 + 3, 20 - np.arange(8) * 2):
        for onset in generator.choice(np.arange(8, 290), 14, replace=False):
            X[rows, onset + np.arange(8)] += generator.uniform(0.5, 1.5)
    return X


def test_two_patterns_fit_what_two_spectra_cannot():
    X = sweeps()
    runs = [
        nmfscope.factorize(X, 2, algorithm="conv-mue", beta=1, lags=12, max_iter=300, seed=seed)
        for seed in range(5)
    ]
    assert runs[0].W.shape == (24, 24) and runs[0].H.shape == (24, 300)
    assert sorted(relative_error(X, each) for each in runs)[2] < 0.01
    assert nmfscope.factorize(X, 2, beta=1).relative_error > 0.5
    np.testing.assert_array_equal(runs[0].H[5, 5:], runs[0].H[0, :-5])


@pytest.mark.parametrize("beta", [0.5, 1, 2])
def test_a_convolutive_step_is_its_formula(beta):
    X, lags, exponent = low_rank(), 3, 1 / (2 - beta) if beta < 1 else 1
    shifts = [np.eye(90, k=lag) for lag in range(lags)]
    Ws, G = [W[:, :2] + lag for lag in range(lags)], H[:2] + 0.1
    start = np.stack(Ws, 2).reshape(30, -1), np.stack([G @ S for S in shifts], 1).reshape(-1, 90)
    Y = sum(each @ G @ S for each, S in zip(Ws, shifts, strict=True))
    terms = [
        sum(each.T @ Z @ S.T for each, S in zip(Ws, shifts, strict=True))
        for Z in (X * Y ** (beta - 2), Y ** (beta - 1))
    ]
    G = G * (terms[0] / terms[1]) ** exponent
    Y = sum(each @ G @ S for each, S in zip(Ws, shifts, strict=True))
    last = (
        Ws[2]
        * ((X * Y ** (beta - 2)) @ (G @ shifts[2]).T / (Y ** (beta - 1) @ (G @ shifts[2]).T)) ** exponent
    )
    result = nmfscope.factorize(X, 2, algorithm="conv-mu", beta=beta, lags=lags, init=start, max_iter=1)
    np.testing.assert_allclose(result.H[::lags], G, rtol=1e-6)
    np.testing.assert_allclose(result.W[:, 2::lags], last, rtol=1e-6)


def test_a_recordings_patterns_are_its_parts():
    data = nmfscope.load("sample:piano", segment="0-2")
    result = nmfscope.factorize(data, 3, algorithm="conv-mue", lags=4, max_iter=5)
    parts = nmfscope.open_run(io.BytesIO(result.to_bytes())).parts()
    assert parts.rank == len(result.names) == 3
    np.testing.assert_allclose(
        sum(np.matmul(*parts.factors([k])) for k in range(3)), result.W @ result.H, rtol=1e-4
    )


def test_only_the_smooth_component_is_smooth_and_the_penalty_is_its_formula():
    steady, clicks = 1 + 0.3 * np.sin(np.arange(90) / 15), 3.0 * (np.arange(90) % 9 == 0)
    X = np.outer(W[:, 0] + 0.2, steady) + np.outer(W[:, 1] + 0.2, clicks)
    result = nmfscope.factorize(X, 2, algorithm="smooth-mue", smoothness=[0, 10], sparsity=[0.1, 0], tol=0)
    assert np.corrcoef(result.H[0], clicks)[0, 1] > 0.99 and np.corrcoef(result.H[1], steady)[0, 1] > 0.95
    sums = result.W.sum(axis=0)
    penalty = 0.1 * sums[0] * result.H[0].sum() + 10 * sums[1] * (np.diff(result.H[1] ** 0.5) ** 2).sum()
    assert result.penalty[-1] == pytest.approx(penalty)
