"""The separable and volume families against their formulas, written out with NumPy and SciPy alone."""

import itertools

import numpy as np
import pytest
from scipy import optimize

import nmfscope
from reference import low_rank

X, RANK = low_rank(12, 40, 3, noise=0.1), 3


def nonnegative_weights(W, X):
    return np.array([optimize.nnls(W, x)[0] for x in X.T]).T


def simplex_weights(W, X):
    """The best of the least-squares solutions on every face of {h >= 0, sum h <= 1}."""
    rank, best = W.shape[1], []
    for x in X.T:
        found = [np.zeros(rank)]
        for count in range(1, rank + 1):
            for face in map(list, itertools.combinations(range(rank), count)):
                G, b, ones = W[:, face].T @ W[:, face], W[:, face].T @ x, np.ones((count, 1))
                on_bound = np.linalg.solve(np.block([[G, ones], [ones.T, np.zeros((1, 1))]]), np.r_[b, 1])
                for h in (np.linalg.solve(G, b), on_bound[:-1]):
                    if h.min() >= 0 and h.sum() <= 1 + 1e-12:
                        found.append(np.zeros(rank))
                        found[-1][face] = h
        best.append(min(found, key=lambda h: np.linalg.norm(x - W @ h)))
    return np.array(best).T


def spa(X, pool=1):
    R, parts = X.copy(), []
    for _ in range(RANK):
        furthest = R[:, np.linalg.norm(R, axis=0).argmax()]
        parts.append(np.median(X[:, np.argsort(furthest @ R)[-pool:]], axis=1))
        W = np.array(parts).T
        R = X - W @ np.linalg.lstsq(W, X)[0]
    return W, nonnegative_weights(W, X)


def snpa(X):
    R, picks = X, []
    for _ in range(RANK):
        picks.append(np.linalg.norm(R, axis=0).argmax())
        H = simplex_weights(X[:, picks], X)
        R = X - X[:, picks] @ H
    return X[:, picks], H


@pytest.mark.parametrize(
    ("options", "plain"),
    [
        ({"algorithm": "spa"}, spa),
        ({"algorithm": "snpa"}, snpa),
        ({"algorithm": "sspa", "pool": 4}, lambda X: spa(X, 4)),
    ],
)
def test_the_separable_methods(options, plain):
    result, (W, H) = nmfscope.factorize(X, RANK, **options), plain(X)
    np.testing.assert_allclose(result.W, W, rtol=1e-7)
    np.testing.assert_allclose(result.H, H, atol=1e-7)


def onto_simplex(h):
    if np.maximum(h, 0).sum() <= 1:
        return np.maximum(h, 0)
    ordered = np.sort(h)[::-1]
    return np.maximum(h - ((ordered.cumsum() - 1) / np.arange(1, len(h) + 1)).max(), 0)


def fast_gradient(W, X, start):
    step, H, Y, eta = 1 / np.linalg.norm(W, 2) ** 2, start, start, 1.0
    for _ in range(10):
        new = np.array([onto_simplex(h) for h in (Y - step * W.T @ (W @ Y - X)).T]).T
        eta, before = (1 + np.sqrt(1 + 4 * eta**2)) / 2, eta
        H, Y = new, new + (before - 1) / eta * (new - H)
    is_worse = np.linalg.norm(X - W @ H, axis=0) > np.linalg.norm(X - W @ start, axis=0)
    return np.where(is_worse, start, H)


I = np.eye(RANK)  # noqa: E741


def root(G):
    values, vectors = np.linalg.eigh(G + 1e-6 * I)
    return vectors * np.sqrt(values) @ vectors.T


# V, and what W's update adds to HHᵀ where it is HALS, both of G = WᵀW
VOLUMES = {
    "vol-logdet": (lambda G: np.log(np.linalg.det(I + G / 0.1)), lambda G: np.linalg.inv(G + 0.1 * I)),
    "vol-eigen": (
        lambda G: np.log(np.linalg.det(I + G / 0.1)),
        lambda G: I / (np.linalg.eigvalsh(G)[0] + 0.1),
    ),
    "vol-nuclear": (lambda G: np.trace(root(G)), lambda G: np.linalg.inv(root(G)) / 2),
    "vol-sum": (np.trace, lambda G: I),
    "vol-box": (lambda G: np.prod(np.diag(G)), None),
    "vol-det": (np.linalg.det, None),
}


def better_w(name, W, A, B, weight):
    W, bound = W.copy(), VOLUMES[name][1]
    if bound:
        A = A + weight * bound(W.T @ W)
        for _, k in itertools.product(range(10), range(RANK)):
            W[:, k] = np.maximum(W[:, k] + (B[:, k] - W @ A[:, k]) / A[k, k], 0)
        return W
    for k in range(RANK):
        others = np.delete(W, k, axis=1)
        target = B[:, k] - others @ np.delete(A[:, k], k)
        if name == "vol-box":
            W[:, k] = np.maximum(target / (A[k, k] + weight * np.prod((others**2).sum(axis=0))), 0)
            continue
        stiffness, away = (
            weight * np.linalg.det(others.T @ others),
            np.eye(len(W)) - others @ np.linalg.pinv(others),
        )
        for _ in range(10):
            gradient = A[k, k] * W[:, k] - target + stiffness * away @ W[:, k]
            W[:, k] = np.maximum(W[:, k] - gradient / (A[k, k] + stiffness), 0)
    return W


@pytest.mark.parametrize("name", VOLUMES)
def test_the_volume_methods(name):
    result = nmfscope.factorize(
        X, RANK, algorithm=name, volume_weight=0.5, max_iter=30, tol=0, record_every=1
    )
    unit, size = np.sqrt((X**2).sum(axis=0).mean()), VOLUMES[name][0]
    Z = X / unit
    W, H = snpa(Z)
    weight, objectives = 0.5 * np.linalg.norm(Z - W @ H) ** 2 / size(W.T @ W), []
    for _ in range(30):
        H = fast_gradient(W, Z, H)
        W = better_w(name, W, H @ H.T, Z @ H.T, weight)
        objectives.append(unit**2 / 2 * (np.linalg.norm(Z - W @ H) ** 2 + weight * size(W.T @ W)))
    np.testing.assert_allclose(result.objective[1:], objectives, rtol=1e-6)
    np.testing.assert_allclose(result.W, unit * W, rtol=1e-6, atol=1e-7)
