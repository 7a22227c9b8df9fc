"""Problems with a known answer."""

import numpy as np
import pytest
from scipy import optimize
from sklearn.metrics import adjusted_rand_score

import nmfscope
from reference import mean_angle, relative_error


def mixtures(seed, purity, m=20, n=600, rank=3):
    generator = np.random.default_rng(seed)
    H = generator.dirichlet(np.full(rank, 0.4), 20 * n)
    return generator.random((m, rank)), H[H.max(axis=1) <= purity][:n].T


@pytest.mark.parametrize("name", ["spa", "snpa"])
@pytest.mark.parametrize("seed", range(3))
def test_separable_data_is_recovered_exactly(name, seed):
    W, H = mixtures(seed, 0.9, rank=5)
    pure = [7, 100, 250, 333, 599]
    H[:, pure] = np.eye(5)
    result = nmfscope.factorize(W @ H, 5, algorithm=name)
    assert sorted(result.diagnostics["pick"][1:]) == pure
    assert relative_error(W @ H, result) < 1e-9
    assert (list(result.iterations), result.stop_reason) == ([0, 1, 2, 3, 4, 5], "finished")


def test_snpa_finds_more_parts_than_there_are_dimensions():
    corners = np.array([[1, 0, 0.5], [0, 1, 0.5], [1, 2, 1.5], [2, 1, 1.5]]).T
    corners = np.vstack([corners, corners[:1]])
    X = np.hstack([corners, corners @ np.random.default_rng(0).dirichlet(np.ones(4), 50).T])
    assert sorted(nmfscope.factorize(X, 4, algorithm="snpa").diagnostics["pick"][1:]) == [0, 1, 2, 3]


def test_snpa_weights_are_the_best_in_the_simplex():
    X = np.random.default_rng(0).random((8, 15))
    result = nmfscope.factorize(X, 4, algorithm="snpa")
    for x, h in zip(X.T, result.H.T, strict=True):
        best = optimize.minimize(
            lambda h, x=x: np.sum((x - result.W @ h) ** 2),
            np.full(4, 0.2),
            bounds=[(0, 1)] * 4,
            constraints={"type": "ineq", "fun": lambda h: 1 - h.sum()},
            tol=1e-14,
        )
        assert np.sum((x - result.W @ h) ** 2) == pytest.approx(best.fun, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_volume_regularisation_finds_parts_that_never_occur_pure(seed):
    W, H = mixtures(seed, 0.75)
    assert mean_angle(nmfscope.factorize(W @ H, 3, algorithm="spa").W, W) > 5
    assert mean_angle(nmfscope.factorize(W @ H, 3, algorithm="vol-logdet").W, W) < 1.5


@pytest.mark.parametrize("seed", range(2))
def test_orthogonal_nmf_finds_the_clusters_of_the_papers_problem(seed):
    generator = np.random.default_rng(seed)
    clusters, H = generator.integers(10, size=2000), np.zeros((10, 2000))
    H[clusters, np.arange(2000)] = generator.random(2000)
    X, noise = (
        generator.random((200, 10)) @ (H / np.linalg.norm(H, axis=1, keepdims=True)),
        generator.random((200, 2000)),
    )
    X += 0.05 * np.linalg.norm(X) / np.linalg.norm(noise) * noise
    result = nmfscope.factorize(X, 10, algorithm="a-bpalm1")
    assert adjusted_rand_score(clusters, result.clusters) >= 0.95
    assert result.diagnostics["fidelity_error"][-1] == pytest.approx(relative_error(X, result))
