"""Convolutive NMF beside the same updates in plain NumPy, from one start on a drum groove.

Run `python benchmarks/convolutive.py`.
"""

from functools import partial

import numpy as np

import nmfscope
from measuring import describe_machine, divergence, heading, medians, row
from nmfscope.solvers.models import shifted_copies

RANK, LAGS, ITERATIONS = 3, 12, 100


def plain_numpy(X, W, H, beta):
    """With the lags side by side, so that each product is one call of BLAS."""
    exponent, n = 1 / (2 - beta) if beta < 1 else 1, X.shape[1]

    def terms(W, copies):
        Y = W @ copies + np.float32(1e-12)
        return (X / Y, None) if beta == 1 else (X, Y) if beta == 2 else (X * Y ** (beta - 2), Y ** (beta - 1))

    def shifted_back(stacked):
        stacked, total = np.broadcast_to(stacked, (RANK * LAGS, n)), np.zeros_like(H)
        for lag in range(LAGS):
            total[:, : n - lag] += stacked[lag::LAGS, lag:]
        return total

    copies = shifted_copies(H, LAGS)
    for _ in range(ITERATIONS):
        pull, push = terms(W, copies)
        below = W.sum(axis=0)[:, None] if push is None else W.T @ push
        H = np.maximum(H * (shifted_back(W.T @ pull) / shifted_back(below)) ** exponent, 1e-12)
        pull, push = terms(W, copies := shifted_copies(H, LAGS))
        below = copies.sum(axis=1) if push is None else push @ copies.T
        W = np.maximum(W * (pull @ copies.T / below) ** exponent, 1e-12)
    return W, copies


def compare(X, W, H, beta):
    options = {"beta": beta, "lags": LAGS, "init": (W, shifted_copies(H, LAGS)), "tol": 0}
    ours = partial(nmfscope.factorize, X, RANK, **options)
    target, plain = (
        divergence(X, *plain_numpy(X, W, H, beta), beta),
        ours(algorithm="conv-mu", max_iter=ITERATIONS),
    )
    ahead = ours(algorithm="conv-mue", max_iter=2 * ITERATIONS, record_every=1)
    reached = ahead.iterations[ahead.fit <= target]
    calls = [partial(plain_numpy, X, W, H, beta), partial(ours, algorithm="conv-mu", max_iter=ITERATIONS)]
    calls += [partial(ours, algorithm="conv-mue", max_iter=int(count)) for count in reached[:1]]
    theirs, own, *extrapolated = medians(calls, repeats=3)
    row(
        f"{beta:g}",
        f"{theirs:.2f} s",
        f"{own:.2f} s",
        f"{divergence(X, plain.W, plain.H, beta) / target:.4f}",
        f"{extrapolated[0]:.2f} s, {reached[0]:.0f} iterations" if extrapolated else "does not reach it",
    )


def main():
    describe_machine()
    X, generator = nmfscope.load("sample:kit").X, np.random.default_rng(0)
    X = np.ascontiguousarray(X / X.mean() + 1e-3, np.float32)
    W = generator.uniform(0.1, 1, (len(X), RANK * LAGS)).astype(np.float32)
    H = generator.uniform(0.1, 1, (RANK, X.shape[1])).astype(np.float32) / LAGS
    title = f"{X.shape[0]} x {X.shape[1]}, {RANK} patterns of {LAGS} frames, {ITERATIONS} iterations"
    heading(title, "β", "NumPy", "conv-mu", "its objective over NumPy's", "conv-mue to NumPy's objective")
    for beta in (2, 1, 0.5):
        compare(X, W, H, beta)


if __name__ == "__main__":
    main()
