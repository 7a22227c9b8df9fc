"""The most memory that `factorize` holds beyond X itself, beside scikit-learn's, by tracemalloc."""

import tracemalloc

from scipy import sparse

from measuring import Problem, heading, ours, problem, row, scikit_learn


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def measure(case, algorithm, beta):
    peer = scikit_learn(case, case.start(), "cd" if "hals" in algorithm else "mu", beta, 20)
    own = ours(case, "random", algorithm=algorithm, beta=beta, max_iter=20)
    return peak_megabytes(own), peak_megabytes(peer), 4 * sum(case.X.shape) * case.rank / 2**20


if __name__ == "__main__":
    heading("Dense, in MB", "problem", "ours", "X in float32", "the rest, in sets of W and H", "scikit-learn")
    for algorithm, beta in [("mu", 1.0), ("mue", 1.5), ("hals", 2.0), ("e-a-hals", 2.0)]:
        case = problem("Pines")
        (own, peer, factors), copy = measure(case, algorithm, beta), 4 * case.X.size / 2**20
        row(
            f"{case.name}, {algorithm}, β = {beta:g}",
            f"{own:.1f}",
            f"{copy:.1f}",
            f"{(own - copy) / factors:.1f}",
            f"{peer:.1f}",
        )

    heading("Sparse KL by mu, in MB", "problem", "nonzeros", "ours", "bytes a nonzero", "scikit-learn")
    base = problem("hitech")
    for times in (1, 4):
        case = Problem(f"{base.name} x {times}", sparse.block_diag([base.X] * times, "csc"), base.rank)
        own, peer, _ = measure(case, "mu", 1.0)
        row(case.name, f"{case.X.nnz:,}", f"{own:.1f}", f"{own * 2**20 / case.X.nnz:.0f}", f"{peer:.1f}")
