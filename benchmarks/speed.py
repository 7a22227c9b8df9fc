"""Times the public `factorize`, set-up included, beside scikit-learn from the same start."""

from functools import partial

import numpy as np
from scipy import sparse

from measuring import (
    Problem,
    describe_machine,
    divergence,
    heading,
    iterations_to,
    median_ratio,
    medians,
    method_of,
    ours,
    problem,
    row,
    scikit_learn,
    seconds,
    verdict,
)

ITERATIONS = 200

# (problem, beta, target for an iteration, target for the time to scikit-learn's objective)
MULTIPLICATIVE = [
    ("Pines", 1.0, None, 28),
    ("Pines", 1.5, 5, 45),
    ("CBCL", 1.0, None, 12),
    ("CBCL", 1.5, 2, 18),
    ("hitech", 1.0, 15, 30),
    ("classic", 1.0, 10, None),
]


def peak_flops():
    square = np.random.default_rng(0).random((2048, 2048), np.float32)
    return 2 * 2048**3 / min(seconds(lambda: square @ square) for _ in range(10))


def race_to(target, case, start, beta):
    """A call of `auto` that ends at or below this objective, and a description of it."""
    needed = iterations_to(target, case, start, beta=beta)
    call = ours(case, start, beta=beta, max_iter=needed or 1000)
    result = call()
    if divergence(case.X, result.W, result.H, beta) > target:
        return None, "not reached"
    return call, f"{needed} of {method_of(result)}"


def report_arrival(name, how, own, peer, target):
    ratio = f"{peer / own:.1f}x" if own else ""
    row(
        name,
        how,
        f"{own:.3f}" if own else "",
        f"{peer:.2f}",
        ratio,
        verdict(f"{target}x", own and peer / own >= target) if target else "",
    )


def against_scikit_learn():
    peak, arrivals = peak_flops(), []
    heading(
        f"An iteration of mu, in ms (float32 peak: {peak / 1e9:.0f} GFLOP/s)",
        "problem",
        "ours",
        "scikit-learn",
        "faster",
        "target",
        "over the products at peak",
        "the products alone would be faster by",
        "objectives differ by",
    )
    for name, beta, iteration_target, arrival_target in MULTIPLICATIVE:
        case = problem(name)
        start, label = case.start(), f"{case.name}, β = {beta:g}"
        peer, mu = (
            scikit_learn(case, start, "mu", beta, ITERATIONS),
            ours(case, start, algorithm="mu", beta=beta, max_iter=ITERATIONS),
        )
        peers_objective = divergence(case.X, *peer(), beta)
        best, how = race_to(peers_objective, case, start, beta)
        peer_time, mu_time, best_time = medians([peer, mu, best or mu])
        arrivals.append((label, how, best and best_time, peer_time, arrival_target))
        bound = most = ""
        if not sparse.issparse(case.X):
            products = ITERATIONS * (4 if beta == 1 else 6) * 2 * case.X.size * case.rank / peak
            over, most = mu_time / products, f"{peer_time / products:.1f}x"
            bound = f"{over:.2f}x ({verdict('2.2x', over <= 2.2)})"
        result, faster = mu(), peer_time / mu_time
        gap = divergence(case.X, result.W, result.H, beta) / peers_objective - 1
        times = (f"{1000 * each / ITERATIONS:.2f}" for each in (mu_time, peer_time))
        row(
            label,
            *times,
            f"{faster:.1f}x",
            verdict(f"{iteration_target}x", faster >= iteration_target) if iteration_target else "",
            bound,
            most,
            f"{gap:+.0e}",
        )

    heading(
        "Seconds to the objective of scikit-learn's 200 iterations",
        "problem",
        "iterations",
        "ours",
        "scikit-learn",
        "faster",
        "target",
    )
    for arrival in arrivals:
        report_arrival(*arrival)
    for case, target in [(problem("Pines"), 25), (problem("CBCL"), 18)]:
        peer = scikit_learn(case, case.start(), "cd", 2.0, ITERATIONS)
        best, how = race_to(divergence(case.X, *peer(), 2.0), case, case.start(), 2.0)
        peer_time, best_time = medians([peer, best or peer])
        report_arrival(f"{case.name}, Frobenius (cd)", how, best and best_time, peer_time, target)


def overheads():
    heading(
        "What extrapolation and recording cost",
        "problem",
        "mue over mu",
        "target",
        "recording's share",
        "target",
    )
    for name, beta, *_ in MULTIPLICATIVE:
        case = problem(name)
        run = partial(ours, case, case.start(), beta=beta, algorithm="mu", max_iter=ITERATIONS)
        dearer = median_ratio(run(algorithm="mue", max_iter=50), run(max_iter=50), 21) - 1
        share = 1 - median_ratio(run(record_every=ITERATIONS), run(), 5)
        row(
            f"{case.name}, β = {beta:g}",
            f"{dearer:+.1%}",
            verdict("5%", dearer <= 0.05),
            f"{share:.0%}",
            verdict("20%", share <= 0.2),
        )


def scaling():
    small, generator = problem("Pines"), np.random.default_rng(0)
    X = small.X[:, generator.integers(small.X.shape[1], size=460 * 460)]
    large = Problem("large", X * generator.uniform(0.9, 1.1, X.shape[1]).astype(np.float32), small.rank)
    heading(
        f"{X.shape[1] / small.X.shape[1]:.2f} times the samples, 100 iterations",
        "algorithm",
        "time",
        "target",
    )
    for algorithm, beta in [("mue", 1.0), ("mue", 1.5), ("e-a-hals", 2.0)]:
        calls = [
            ours(case, case.start(), algorithm=algorithm, beta=beta, max_iter=100) for case in (small, large)
        ]
        before, after = medians(calls)
        row(f"{algorithm}, β = {beta:g}", f"{after / before:.1f}x", verdict("12x", after / before <= 12))


if __name__ == "__main__":
    describe_machine()
    against_scikit_learn()
    overheads()
    scaling()
