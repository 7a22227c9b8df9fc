"""The most memory that `factorize` holds beyond X itself, beside scikit-learn's, by tracemalloc; and
what the server's budget counts for live runs, beside how much the process really grows."""

import gc
import tracemalloc

import psutil
from scipy import sparse

import nmfscope
from measuring import Problem, heading, ours, problem, row, scikit_learn
from nmfscope.domains.registry import samples
from nmfscope.jobs.live import LiveRun, Pace
from nmfscope.runs.plan import Plan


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


def live_run(sample):
    """As if the sample had been uploaded, so that its data counts too, and watched, so that it keeps its frames."""
    run = LiveRun(
        Plan.of(
            nmfscope.load(f"sample:{sample}"), samples()[sample].rank, {"max_iter": 60, "record_every": 1}
        ),
        pace=Pace.FULL,
    )
    run.start()
    run.wait(300)
    return run


def budget_against_growth(count=6):
    heading(f"{count} finished live runs, in MB each", "sample", "the budget counts", "the process grew by")
    kept = []
    for sample in ("indian-pines", "orl-faces", "state-of-the-union", "piano"):
        kept += [live_run(sample) for _ in range(2)]  # these take the imports, and the allocator's spare room
        gc.collect()
        before = psutil.Process().memory_info().rss
        kept += [live_run(sample) for _ in range(count)]
        grown = (psutil.Process().memory_info().rss - before) / count
        row(sample, f"{kept[-1].memory() / 2**20:.0f}", f"{grown / 2**20:.0f}")


if __name__ == "__main__":
    budget_against_growth()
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
