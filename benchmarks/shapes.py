"""Tall, square and wide X at several ranks, beside scikit-learn: a kernel can be slow at one shape alone."""

import numpy as np

from measuring import Problem, heading, median_ratio, medians, ours, row, scikit_learn

SHAPES = [(20_000, 200), (2000, 2000), (200, 20_000), (8, 500_000)]
RANKS = (4, 16, 64)
PAIRS = [("mu", "mu", 1.0), ("hals", "cd", 2.0)]  # ours, scikit-learn's, and beta
ITERATIONS = 40


def speed_up(case, algorithm, solver, beta):
    start = case.start()
    peer = scikit_learn(case, start, solver, beta, ITERATIONS)
    own = ours(case, start, algorithm=algorithm, beta=beta, max_iter=ITERATIONS)
    peer_time, own_time = medians([peer, own], repeats=3)
    return f"{peer_time / own_time:.1f}x"


def over_its_transpose(X, rank, options):
    """Each stored row by row, as NumPy makes them."""
    cases = [Problem("", each, rank) for each in (X, np.ascontiguousarray(X.T))]
    calls = [ours(case, case.start(), max_iter=ITERATIONS, **options) for case in cases]
    return f"{median_ratio(*calls, 7):.2f}x"


def tall():
    methods = {f"{name}, β = {beta:g}": {"algorithm": name, "beta": beta} for name, _, beta in PAIRS}
    methods |= {f"auto, β = {beta}": {"beta": beta} for beta in (1, 2)}
    heading(
        "The time of a tall X over that of its transpose, at the same ranks (target: 1.3x)", "X", *methods
    )
    for m, n in [(20_000, 200), (100_000, 48)]:
        X, ranks = np.random.default_rng(0).random((m, n), np.float32), [rank for rank in RANKS if rank <= n]
        cells = (", ".join(over_its_transpose(X, rank, each) for rank in ranks) for each in methods.values())
        row(f"{m:,} x {n:,}", *cells)


def main():
    heading(
        f"Times faster than scikit-learn over {ITERATIONS} iterations, at ranks {', '.join(map(str, RANKS))}",
        "X",
        *(f"{algorithm}, β = {beta:g}" for algorithm, _, beta in PAIRS),
    )
    for m, n in SHAPES:
        X = np.random.default_rng(0).random((m, n), np.float32)
        cases = [Problem("", X, rank) for rank in RANKS if rank <= min(m, n)]
        row(f"{m:,} x {n:,}", *(", ".join(speed_up(case, *pair) for case in cases) for pair in PAIRS))


if __name__ == "__main__":
    main()
    tall()
